"""Next period's work: each unit's chance of being replaced under a policy, and why."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.policy.forecaster import Forecast
from spatialddc_core.simulation.fleet import Fleet

_UNLIKELY = 1e-9


@dataclass(frozen=True, eq=False)
class WorkList:
    """`units` and `groups` are ranked tables; `by_location` has each location's chance, for the floor map."""

    units: pd.DataFrame
    groups: pd.DataFrame
    by_location: NDArray


def work_list(model: FacilityModel, fleet: Fleet, units: NDArray[np.int64], forecast: Forecast) -> WorkList:
    """Chances are before any cap, and take the number of failed neighbors to be binomial."""
    space, records, response = model.space, model.panel.records, forecast.response
    hazard = forecast.behavior.hazard[0]
    duds = space.renewal_hazard(hazard, forecast.behavior.renewal_risk)
    fails = np.where(fleet.is_new(space), duds[fleet.zone], hazard.ravel()[fleet.hazard_cell(space)])
    age = np.minimum(fleet.age, space.ages - 1).astype(np.int64)
    state = np.ravel_multi_index(
        (fleet.zone, space.batch_of(fleet.batch), age, 0, fleet.r_lag > 0), space.shape
    )
    table = expit(forecast.behavior.log_odds[0, 0])
    if_working, if_failed = _over_failed_neighbors(table, np.array([state, state + 2]), fleet, fails)
    planned, after_failure = (1 - fails) * if_working, fails * if_failed

    period, working_alone = records.profile.period_word, table[state, 0]
    reasons = {
        "Over the age limit": response.over_limit.ravel()[state] & (working_alone == 1),
        f"Failed last {period} and was kept": fleet.failed_before & ~fleet.replaced_before,
        "Likely to fail": after_failure >= planned,
        "Early warning is likely": response.watched.ravel()[state] & (if_working > 2 * working_alone),
        f"A neighbor was replaced last {period}": working_alone > 1.5 * table[state & ~1, 0],
        "Neighbors are likely to fail": if_working > 1.5 * working_alone,
    }
    level = records.profile.neighborhood
    group, chance = records.layout.groups(level)[fleet.location], planned + after_failure
    rows = pd.DataFrame(
        {
            "location": records.layout.names[fleet.location],
            "serial": records.serials[units],
            "zone": pd.Categorical.from_codes(fleet.zone, records.zones),
            "batch": pd.Categorical.from_codes(fleet.batch, records.batches),
            "age_years": fleet.age * model.panel.rules.age_step_years,
            "failure_chance": fails,
            "replacement_chance": chance,
            "planned_chance": planned,
            "reason": pd.Categorical.from_codes(
                np.select(list(reasons.values()), range(len(reasons)), len(reasons)),
                [*reasons, "Age and zone"],
            ),
        }
    )
    groups = _by_group(rows, group, fleet.location)
    rows["neighborhood_rank"] = groups.index.get_indexer(group) + 1
    ranked = rows.sort_values(["replacement_chance", "failure_chance", "age_years"], ascending=False)
    return WorkList(
        _numbered(ranked), _numbered(groups), np.bincount(fleet.location, chance, len(records.layout))
    )


def _over_failed_neighbors(
    table: NDArray, states: NDArray, fleet: Fleet, fails: NDArray
) -> NDArray[np.float64]:
    size = fleet.neighbors.sizes()
    each = np.clip(fleet.neighbors.total(fails) / np.maximum(size, 1), 1e-300, 1 - 1e-12)
    log_mass, log_odds = size * np.log1p(-each), np.log(each / (1 - each))
    mean, left = np.zeros(states.shape), np.ones(len(size))
    for count in range(table.shape[1]):
        mass = np.exp(log_mass) * (count <= size)
        mean, left = mean + mass * table[:, count][states], left - mass
        if left.max() < _UNLIKELY:
            break
        log_mass += log_odds + np.log(np.maximum(size - count, 1) / (count + 1))
    return mean


def _by_group(rows: pd.DataFrame, group: NDArray[np.int64], location: NDArray[np.int64]) -> pd.DataFrame:
    """`place` is one of the group's locations, from which the layout can name it."""
    grouped = rows.assign(place=location).groupby(group)
    totals = grouped.agg(
        place=("place", "first"),
        units=("place", "size"),
        replacements=("replacement_chance", "sum"),
        failures=("failure_chance", "sum"),
    )
    reasons = rows["reason"].cat
    weight = np.zeros((group.max() + 1, len(reasons.categories)))
    np.add.at(weight, (group, reasons.codes), rows["replacement_chance"] + _UNLIKELY)
    totals["reason"] = reasons.categories[weight[totals.index].argmax(axis=1)]
    return totals.sort_values(["replacements", "failures"], ascending=False)


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank")).reset_index()
