"""The work list in the facility's own words."""

import pandas as pd

from spatialddc_core.policy.work_list import WorkList
from spatialddc_core.records.records import Records
from spatialddc_core.reports.formats import DisplayTable

_SHOWN = 8


def top_groups(work: WorkList, records: Records) -> DisplayTable:
    level = records.profile.visit_level
    rows = [
        (records.layout.label(row.place, level), row.reason, f"{row.failures:.2f}", f"{row.replacements:.2f}")
        for row in work.groups.head(_SHOWN).itertuples()
    ]
    cells = pd.DataFrame(
        rows, columns=[level.capitalize(), "Main reason", "Expected failures", "Expected replacements"]
    )
    return DisplayTable("work-groups", f"By {level}", cells, text_columns=(0, 1))


def top_units(work: WorkList, records: Records) -> DisplayTable:
    rows = [
        (
            row.location,
            row.serial,
            row.reason,
            f"{row.age_years:.1f}",
            f"{row.failure_chance:.1%}",
            f"{row.replacement_chance:.1%}",
        )
        for row in work.units.head(_SHOWN).itertuples()
    ]
    cells = pd.DataFrame(rows, columns=["Location", "Serial", "Reason", "Age (years)", "Fails", "Replaced"])
    return DisplayTable("work-units", f"By {records.profile.words.unit}", cells, text_columns=(0, 1, 2))
