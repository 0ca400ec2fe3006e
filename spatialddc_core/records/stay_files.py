"""A file of stays, with its optional file of failures, to checked rows."""

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records import checks, events, stays
from spatialddc_core.records.file_format import answered_in
from spatialddc_core.records.locations import find_locations, read_locations
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.quality import Log, QualityReport
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.text import is_among
from spatialddc_core.records.values.times import on_one_clock


def read_stay_files(
    table: InputTable, second: InputTable | None, profile: Profile
) -> tuple[pd.DataFrame, pd.DataFrame, QualityReport]:
    """The rows and places that `assemble` takes, and what was found on the way."""
    log = table.new_log()
    logs = [log, second.new_log()] if second else [log]
    written = stays.read_stay_times(table, profile, log)
    if second:
        with answered_in("events_file"):
            written.append(events.read_event_times(second, profile, logs[1]))
    installed, removed, *event_time = on_one_clock(written, log)
    rows = stays.read_stay_values(table, profile, log).assign(installed=installed, removed=removed)
    location, places = read_locations(table, profile, log)
    parts = [checks.check_rows(rows.loc[location.index].assign(location=location), log)]
    if second:
        where = find_locations(second, profile.events.location, profile, places.index)
        parts.append(events.read_events(second, event_time[0], where, rows["unit"], profile, logs[1]))

    rows = _joined(_within_dates(parts, profile, logs), profile, logs)
    checks.report_end(rows, profile, logs)
    checks.report_quiet_start(rows, profile, log)
    checks.report_missing_survivors(rows, profile, log)
    if (rows["failure"] == "").all():
        log.add("no_failures", "warning", "No row is a failure.", "Every removal counts as planned.")
    return (
        rows.reset_index(drop=True),
        places[is_among(places.index, rows["location"])],
        QualityReport.from_logs(logs),
    )


def _within_dates(parts: list[pd.DataFrame], profile: Profile, logs: list[Log]) -> list[pd.DataFrame]:
    span = checks.plausible_span(pd.concat([part[end] for part in parts for end in ("installed", "removed")]))
    parts = [
        checks.cut_to_dates(checks.leave_out_strays(part, span, log), profile, log)
        for part, log in zip(parts, logs, strict=True)
    ]
    if parts[0]["installed"].isna().all():
        causes = [f" {found}" for found in logs[0].findings if found.level == "left out"]
        raise InputError(f"{logs[0].file} has no stay that can be used.{''.join(causes[:2])}")
    return parts


def _joined(parts: list[pd.DataFrame], profile: Profile, logs: list[Log]) -> pd.DataFrame:
    """Stays and failures in one table, indexed by file and row."""
    rows = stays.name_unnamed_units(parts[0], profile, logs[0])
    checks.report_overlaps(rows, logs[0])
    is_stay = rows["installed"].notna()
    what = "The row has a failure and its date but no install date."
    logs[0].add(
        "event_rows", "note", what, "Read as a failure that did not end a stay.", rows.index[~is_stay]
    )
    kept = rows[is_stay]
    failures = [events.place_events(rows[~is_stay], rows[is_stay], logs[0])]
    if len(parts) > 1:
        placed = events.place_events(parts[1], kept, logs[1])
        if len(parts[1]) - len(placed) > max(len(parts[1]) / 2, 2):
            raise InputError(
                f"Most rows of {logs[1].file} fit no stay of {logs[0].file}. "
                "Check that the two name units or locations alike, and cover the same years."
            )
        kept, others = events.end_stays(kept, placed, logs[1])
        failures.append(others)
    files = [0, *range(len(failures))]
    rows = pd.concat([kept, *failures], keys=files, names=["file", "row"]).drop(columns="stay")
    # A failure listed in both files is one failure.
    return rows[~rows.duplicated(["unit", "location", "installed", "removed", "failure"])]
