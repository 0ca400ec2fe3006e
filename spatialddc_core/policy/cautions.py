"""Where a forecast goes beyond its evidence."""

import numpy as np
import pandas as pd

from spatialddc_core.panel.moments import Count
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.forecaster import Forecast
from spatialddc_core.policy.settings import Levers
from spatialddc_core.simulation.fleet import Fleet

# Fewer rows than this cannot show a failure rate of a percent or so.
_THIN_ROWS = 100
_WORTH_SAYING = 0.05


def cautions(
    fitted: Fitted, fleet: Fleet, start: pd.Timestamp, levers: Levers, forecast: Forecast
) -> list[str]:
    model, notes = fitted.model, list(fitted.notes)
    records, panel = model.panel.records, model.panel
    notes += _thin_cells(fitted, fleet, forecast.counts.shape[1])
    if len(records.batches) > model.space.batches and fleet.batch.max() >= model.space.batches:
        notes.append(
            f"The fit does not tell {records.batches[-1]} from older hardware, so it expects both to fail alike."
        )
    if start < records.clock.date(panel.last):
        notes.append(
            "The model was fitted on records from after the as-of date, so this is hindsight, not a test."
        )
    oldest = panel.rules.max_age * panel.rules.age_step_years
    if max(*levers.age_limit, *levers.warning_age) > oldest:
        notes.append(
            f"The model does not tell ages above {oldest:g} years apart, so a rule set higher never applies."
        )
    left = forecast.counts[..., Count.FAILED] - forecast.counts[..., Count.FAILED_REPLACED]
    if levers.cap is not None and left.sum() > 0.1 * forecast.counts[..., Count.FAILED].sum():
        notes.append(
            "The cap leaves failed units in place. The model lets them fail again only as often as such units "
            "did in the records, and keeps no backlog, so it understates downtime if a failure is final."
        )
    if not forecast.settled:
        notes.append(
            "Beliefs about neighbors did not settle under these levers, so the forecast is approximate."
        )
    return notes


def _thin_cells(fitted: Fitted, fleet: Fleet, periods: int) -> list[str]:
    """Follows today's units as they age, and finds the time they spend where the sample has few rows."""
    model, space = fitted.model, fitted.model.space
    seen = model.failure_counts()[0].sum(axis=(3, 4))
    cohort, visited = (
        (fleet.zone * space.batches + space.batch_of(fleet.batch)) * space.ages,
        np.zeros(seen.size),
    )
    for period in np.linspace(0, periods - 1, min(periods, 12)):
        age = np.minimum(fleet.age + period * space.ageing, space.ages - 1).astype(np.int64)
        visited += np.bincount(cohort + age, minlength=seen.size)
    thin = visited.reshape(seen.shape) * (seen < _THIN_ROWS) / visited.sum()
    if thin.sum() < _WORTH_SAYING:
        return []
    records, batch = model.panel.records, int(thin.sum(axis=(0, 2)).argmax())
    by_age = thin[:, batch].sum(axis=0)
    age = np.flatnonzero(by_age >= 0.1 * by_age.max())[0] * model.panel.rules.age_step_years
    who = records.batches[batch] if space.batches > 1 else records.profile.words.units
    return [
        f"{thin.sum():.0%} of this forecast rests on ages that the sample has hardly seen, chiefly {who} aged "
        f"{age:g} or more. Their failure rates are borrowed from other ages and batches."
    ]
