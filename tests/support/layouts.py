"""One synthetic fleet, written in each layout."""

import numpy as np
import pandas as pd

START = pd.Timestamp("2021-03-15")
PLACE = ["rack", "slot"]


def stays(seed, racks=3, slots=4, days=150, life=60):
    """Every position is filled on the first day, and each unit is replaced on the day it fails or is swapped."""
    rng = np.random.default_rng(seed)
    rows = []
    for rack in range(1, racks + 1):
        for slot in range(1, slots + 1):
            ends = np.cumsum(2 + rng.geometric(1 / life, days))
            ends = ends[ends < days].tolist()
            for first, last in zip([0, *ends], [*ends, None], strict=True):
                failed = last is not None and rng.random() < 0.7
                rows.append((f"U{len(rows):05}", rack, slot, first, last, "yes" if failed else ""))
    table = pd.DataFrame(rows, columns=["unit", *PLACE, "installed", "removed", "failure"])
    return table.assign(
        **{end: START + pd.to_timedelta(table[end].astype(float), "D") for end in ("installed", "removed")}
    )


def failure_log(table):
    return table.loc[table["failure"] != "", ["removed", *PLACE]].rename(columns={"removed": "date"})


def replacement_log(table):
    return table[["installed", *PLACE]].rename(columns={"installed": "replaced on"})


def work_orders(table):
    ended = table.dropna(subset="removed")
    orders = ended[["removed", *PLACE]].assign(
        action=np.where(ended["failure"] != "", "Replace", "Preventive swap")
    )
    inspections = orders.assign(action="Inspect", removed=orders["removed"] - pd.Timedelta(days=1))
    return pd.concat([orders, inspections]).rename(columns={"removed": "date"}).sort_values("date")


def inventory(table):
    return table.loc[table["installed"] == START, ["unit", *PLACE, "installed"]]


def snapshots(table, end):
    """A failed unit is seen, flagged, on its last day. One that was swapped is already gone."""
    days = pd.DataFrame({"date": pd.date_range(START, end)})
    seen = table.merge(days, how="cross")
    failing = (seen["date"] == seen["removed"]) & (seen["failure"] != "")
    seen = seen.assign(failure=failing.astype(int))[
        (seen["date"] >= seen["installed"]) & (~(seen["date"] >= seen["removed"]) | failing)
    ]
    hours = (seen["date"] - seen["installed"]).dt.days * 24
    return seen.assign(hours=hours)[["date", "unit", *PLACE, "hours", "failure"]].sort_values(
        ["date", "unit"]
    )


def durations(table, end):
    return pd.DataFrame(
        {
            "days": (table["removed"].fillna(end) - table["installed"]).dt.days,
            "failed": (table["failure"] != "").astype(int),
        }
    )


def history(records):
    """Each stay's place, dates and ending, whatever its unit is called."""
    table = records.stays
    place = records.layout.fields.iloc[table["location"]][PLACE].astype(str).agg("/".join, axis="columns")
    ends = table["removed"].mask(table["in_service"]).astype(str).fillna("")
    return sorted(zip(place, table["installed"].astype(str), ends, table["failure"] != "", strict=True))
