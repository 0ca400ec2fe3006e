"""The search for the cheapest policy in plain words and tables."""

from collections.abc import Iterator

import pandas as pd

from spatialddc_core.reports import policy_text
from spatialddc_core.reports.formats import Table, number
from spatialddc_core.reports.policy_text import Document, lever_words

# A policy is listed if it has this share fewer failures than the one listed before.
_WORTH_A_ROW = 0.05


def headline(search: Document) -> str:
    """Only what the rules save: levers that the user had moved already get no credit here."""
    plan, held = search["plan"], search.get("held")
    if search["levers"] == (held["levers"] if held else {}):
        start = "your other levers alone" if held else "the status quo"
        return f"No rule that was tried is cheaper than {start} at these prices."
    if not held:
        return policy_text.headline(plan, "the cheapest policy found")
    subject = "on top of the levers you had set, the cheapest policy found"
    return policy_text.headline({**plan, "change": held["change"]}, subject)


def reading(search: Document) -> Iterator[str]:
    zones = search["plan"]["zones"]
    yield f"The policy: {lever_words(search['levers'], zones)}."
    if held := search.get("held"):
        yield (
            f"Held as you set them, and not priced: {lever_words(held['levers'], zones)}. The tables and charts "
            "below include their effect."
        )
    yield (
        f"It was the cheapest of {len(search['tried'])} tried, changing one rule at a time. Its saving was then "
        "measured on fresh random numbers, so the luck that helped it win is not counted."
    )
    if "backtest" in search:
        yield policy_text.trust(search, search["plan"]["words"]["period"])


def frontier_table(search: Document) -> Table:
    listed = [next(row for row in search["tried"] if row["levers"] == search["levers"])]
    for row in search["tried"]:
        if row["failures"] < listed[-1]["failures"] * (1 - _WORTH_A_ROW):
            listed.append(row)
    rows = [
        (
            lever_words(row["levers"], search["plan"]["zones"]),
            *(number(row[key], ",.0f") for key in ("cost", "failures", "replacements")),
        )
        for row in listed
    ]
    note = "The chosen policy, then the cheapest with clearly fewer failures, on the search's own random numbers."
    cells = pd.DataFrame(rows, columns=["Policy", "Cost", "Failures", "Replacements"])
    return Table("frontier", "What fewer failures would cost", cells, note)
