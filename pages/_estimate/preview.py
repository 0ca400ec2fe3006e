"""The sample that the form's rules give, shown before anything is run."""

from functools import lru_cache
from typing import Any

import pandas as pd

from pages._ui.components import Children, answer, grid, stat
from pages._ui.reports import part_card
from spatialddc_core.panel.panel import build_panel
from spatialddc_core.records.records import Records
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.reports.estimates_tables import sample_table
from spatialddc_core.reports.formats import Table

QUESTION = "How do replacements spread between neighbors?"


@lru_cache(maxsize=16)
def summarize(records: Records, rules: SampleRules) -> dict[str, Any]:
    return build_panel(records, **dict(rules)).to_dict()


def preview(sample: dict[str, Any], records: Records) -> Children:
    sentence = (
        "The estimate will draw on {replacements:,} replacements and {failures:,} failures at {locations:,} "
        "locations, from {starts} to {ends}.".format(**sample)
    )
    detail = f"{records.name}. Choose a preset and run it; the dataset is chosen in the top bar."
    zones = pd.DataFrame(sample["zones"]).set_index("zone").map("{:,}".format).reset_index()
    by_zone = Table(
        "zones", "The sample by zone", zones.set_axis(["Zone", "Rows", "Replacements", "Failures"], axis=1)
    )
    period = records.profile.period_word
    return [
        answer(QUESTION, sentence, detail),
        grid(
            stat("Rows", f"{sample['observations']:,}", f"One for each location and {period}"),
            stat(
                "Replacement rate", f"{sample['replacements'] / sample['observations']:.2%}", f"In a {period}"
            ),
            stat("Failure rate", f"{sample['failures'] / sample['observations']:.2%}", f"In a {period}"),
            narrowest=140,
        ),
        part_card(sample_table(sample), records.name),
        part_card(by_zone, records.name),
    ]
