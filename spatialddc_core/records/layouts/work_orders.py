"""What each entry of a log means, and the stays that its replacements begin."""

import pandas as pd

from spatialddc_core.records.answers import LogFacts
from spatialddc_core.records.quality import Log
from spatialddc_core.records.row_filter import matches
from spatialddc_core.records.tables.table import InputTable
from spatialddc_core.records.values.flags import read_failures
from spatialddc_core.records.values.text import commonest, is_blank

_CALLED_OFF = ("cancel*", "void*", "duplicate", "rejected")


def read_meanings(
    table: InputTable,
    kind: str | None,
    action: str | None,
    facts: LogFacts,
    not_failures: tuple[str, ...],
    log: Log,
) -> pd.DataFrame:
    """By row, its `failure` ("" for none) and whether it `renews` the unit. Rows that mean neither are dropped."""
    cells = table.column(kind)
    failure = read_failures(cells, not_failures, log)
    renews = pd.Series(facts.rows_are == "replacements", cells.index)
    if facts.rows_are == "failures":
        failure = failure.mask(is_blank(cells), "Failure")
        renews = (failure != "") & (facts.after_failure == "replaced")
    if action and (facts.failures or facts.repairs or facts.replacements):
        actions = table.column(action)
        failed, repaired, planned = (
            matches(actions, listed) for listed in (facts.failures, facts.repairs, facts.replacements)
        )
        failure = failure.mask(failure == "", "Failure").where(failed | repaired, "")
        renews = planned | failed & (facts.after_failure == "replaced" or facts.rows_are == "replacements")
        cells = actions
    idle = (failure == "") & ~renews
    what = f"{cells.name!r} holds {commonest(cells[idle])}."
    log.add(
        "no_event", "note", what, "Neither a failure nor a replacement, so not counted.", cells.index[idle]
    )
    _report_called_off(table, ~idle, log)
    return pd.DataFrame({"failure": failure, "renews": renews})[~idle]


def _report_called_off(table: InputTable, counted: pd.Series, log: Log) -> None:
    for header in table.headers:
        if "status" in header.lower():
            rows = table.cells.index[matches(table.cells[header], _CALLED_OFF) & counted]
            what = f"{header!r} says that the entry was called off."
            log.add("called_off", "warning", what, "Counted. Filter such rows out if nothing happened.", rows)


def renewed(stays: pd.DataFrame, entries: pd.DataFrame) -> pd.DataFrame:
    """Rows of stays and failures, where each entry that `renews` ends a unit's stay and begins a new unit's.

    `entries` has the index of its `stay`, a `time`, a `failure` and `renews`. Further columns describe the new unit.
    """
    entries = entries.astype({"stay": "int64"}).sort_values(["stay", "time", "renews"], kind="stable")
    first = stays.loc[entries["stay"]].set_axis(entries.index)
    turn = entries.groupby("stay")["renews"].cumsum()
    unit = first["unit"].mask(turn > 0, first["unit"] + " #" + (turn + 1).astype("str"))
    kept = ~entries["renews"]
    failures = pd.DataFrame(
        {
            "unit": unit,
            "location": first["location"],
            "removed": entries["time"],
            "failure": entries["failure"],
        }
    )[kept]

    swaps = entries[~kept]
    described = {name: swaps[name] for name in swaps if name in stays and name != "failure"}
    successors = first[~kept].assign(
        unit=unit[~kept], installed=swaps["time"], stay=swaps["stay"], **described
    )
    if "prior_years" in stays:
        successors["prior_years"] = 0.0
    chain = pd.concat([stays.assign(stay=stays.index), successors], ignore_index=True)
    chain = chain.sort_values("stay", kind="stable")
    ended = chain["stay"].duplicated(keep="last")
    chain.loc[ended, "removed"] = swaps["time"].to_numpy()
    chain.loc[ended, "failure"] = swaps["failure"].to_numpy()
    return pd.concat([chain.drop(columns="stay"), failures], ignore_index=True)
