"""The stays that a location-by-period panel describes, dated so that they give that panel back."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core.records.quality import Log
from spatialddc_core.records.records import DAYS_PER_YEAR, FACTOR, Clock

_YEAR = DAYS_PER_YEAR * 86_400


def stays_from_panel(panel: pd.DataFrame, clock: Clock, log: Log) -> pd.DataFrame:
    """`panel` has location, period, replaced, failure, age and optionally batch. Times are in seconds."""
    panel = panel.sort_values(["location", "period"])
    edges = np.ceil(np.arange(-1, panel["period"].max() + 2) * clock.period_days * 86_400)

    def opens(period: pd.Series) -> NDArray[np.float64]:
        return edges[period.to_numpy() + 1]

    same_place = panel["location"] == panel["location"].shift()
    after_swap = same_place & panel["replaced"].shift(fill_value=False)
    skips = same_place & (panel["period"].diff() > 1)
    what = "Periods are missing before this row, though nothing was replaced."
    log.add(
        "panel_gap", "warning", what, "The unit counts as kept and working.", panel.index[skips & ~after_swap]
    )
    panel = panel.assign(
        stay=(~same_place | after_swap).cumsum(),
        follows=after_swap & ~skips,
        born=(opens(panel["period"]) - panel["age"] * _YEAR).round().where(panel["age"] > 0),
    )
    first = panel.drop_duplicates("stay").set_index("stay")
    last = panel.drop_duplicates("stay", keep="last").set_index("stay")

    # Ages may be rounded down or capped, so the earliest install that any row implies is the closest.
    begins = opens(first["period"])
    before = opens(first["period"] - 1)
    unstated = np.where(first["follows"] & first["age"].isna(), (before + begins) // 2, begins)
    installed = panel.groupby("stay")["born"].min().fillna(pd.Series(unstated, index=first.index))
    earliest = np.where(first["follows"], before + 1, np.where(first["period"] == 0, -np.inf, begins))
    installed = installed.clip(earliest, opens(first["period"] + 1) - 3)

    ends = opens(last["period"] + 1)
    final = opens(last["period"])
    handed_over = first["follows"].shift(-1, fill_value=False)
    removed = installed.shift(-1).where(handed_over, (final + ends) // 2).where(last["replaced"], ends)
    # Every stay lasts at least a second, so that the outgoing unit is its period's earliest.
    removed = np.maximum(removed.clip(final + 1, ends - 1), installed + 1)
    installed = installed.mask(first["follows"], np.maximum(installed, removed.shift()))
    _report_ages(panel, (opens(panel["period"]) - installed[panel["stay"]].to_numpy()) / _YEAR, clock, log)

    at_end = last["period"] == panel["period"].max()
    left = ~last["replaced"] & ~at_end
    what = "The location has no later rows, though its unit was not replaced."
    closing = panel.drop_duplicates("stay", keep="last").index
    log.add("panel_exit", "note", what, "Its history stops there, with no removal.", closing[left])
    stays = first.filter(regex=f"^(location$|batch$|{FACTOR})").assign(
        installed=installed,
        removed=removed.mask(at_end & ~last["replaced"]),
        failure=last["failure"].where(last["replaced"], ""),
        censored=left,
    )
    rows = pd.concat([stays, _successors(stays[at_end & last["replaced"]], stays)])
    rows["unit"] = rows["location"] + " #" + (rows.groupby("location").cumcount() + 1).astype("str")
    failed = panel[(panel["failure"] != "") & ~panel["replaced"]]
    midway = (opens(failed["period"]) + opens(failed["period"] + 1)) // 2
    failures = failed[["location", "failure"]].assign(
        unit=rows["unit"].iloc[failed["stay"] - 1].to_numpy(),
        removed=np.maximum(midway, installed[failed["stay"]].to_numpy()),
        censored=False,
    )
    rows = pd.concat([rows, failures], ignore_index=True)
    origin = clock.start.as_unit("s")
    return rows.assign(
        **{
            name: (origin + pd.to_timedelta(rows[name], unit="s")).dt.as_unit("s")
            for name in ("installed", "removed")
        }
    )


def _successors(replaced: pd.DataFrame, stays: pd.DataFrame) -> pd.DataFrame:
    """The units installed in the last period, which no row shows. They are of the latest batch."""
    new = replaced.assign(installed=replaced["removed"], removed=np.nan, failure="")
    return new.assign(batch=stays.at[stays["installed"].idxmax(), "batch"]) if "batch" in stays else new


def _report_ages(panel: pd.DataFrame, years: NDArray[np.float64], clock: Clock, log: Log) -> None:
    # Whole years may be rounded down, and the oldest may stand for all above it.
    binned = (panel["age"].dropna() % 1 == 0).all()
    excess = np.maximum(years, 0) - panel["age"]
    too_young = (excess > clock.period_years + binned) & ~(binned & (panel["age"] == panel["age"].max()))
    log.add(
        "panel_age",
        "warning",
        "The age does not follow from the location's rows, as when a used unit is installed or joins late.",
        "Age counts from the last replacement, or from the location's first row if that is after period 0.",
        panel.index[too_young | (-excess > clock.period_years)],
    )
