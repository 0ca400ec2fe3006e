"""Replay the forecast at past cuts, each knowing only the records of its day, and score it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np
from scipy.special import bdtrc

from spatialddc_core.failures.service import Flags, Floats, Ints
from spatialddc_core.forecasting import baselines
from spatialddc_core.forecasting.chances import unit_chances
from spatialddc_core.forecasting.hindsight import Hindsight
from spatialddc_core.forecasting.results import BAND, PastForecast, TrackRecord
from spatialddc_core.forecasting.spares import unlisted_parts
from spatialddc_core.progress import Runner
from spatialddc_core.results import Result

_CUTS = 12
_DRAWS = 100
_TOP = 0.1
# A ranking beats chance if its top tenth is this unlikely by luck, and holds at least this share of the failures.
_BY_LUCK = 0.01
_WORTH_ACTING_ON = 0.125


class ReplayedCuts(Result):
    """The record, and by cut the parts (draw, period) that were forecast, against which spares are checked."""

    record: TrackRecord
    parts: dict[int, list[list[int]]]


def _alone(hindsight: Hindsight, horizon: int, periods: int) -> AbstractContextManager[Runner]:
    return nullcontext(Runner())


# On a cluster, `jobs` puts here one that calls in the workers.
runner_for: Callable[[Hindsight, int, int], AbstractContextManager[Runner]] = _alone


def testable_horizon(hindsight: Hindsight, horizon: int) -> int:
    """A short history tests a shorter horizon."""
    return min(horizon, max(hindsight.service.periods // 3, 1))


def replay(hindsight: Hindsight, horizon: int, periods: int, runner: Runner | None = None) -> ReplayedCuts:
    """`horizon` periods are scored, and `periods`, which is no fewer, simulated."""
    service = hindsight.service
    steps = _steps(hindsight, horizon)
    with nullcontext(runner) if runner else runner_for(hindsight, horizon, periods) as runner:
        hindsight.prepare(steps, runner)
        cuts = runner.repeat(
            "Replaying past cuts",
            len(steps),
            lambda number: _at_cut(hindsight, steps[number], horizon, periods),
        )
    rows = [PastForecast.model_validate(row) for zones, _, _ in cuts for row in zones]
    parts = {step * hindsight.step_periods: cut[1].tolist() for step, cut in zip(steps, cuts, strict=True)}
    ranked = sum((cut[2] for cut in cuts), np.zeros(2))

    if not rows or not any(row.actual for row in rows):
        problem = "Nothing happened after the past cuts." if rows else "The records are too short to replay."
        problem = (
            problem if service.records.profile.has_dates else "The records have no dates to replay it at."
        )
        return ReplayedCuts(record=TrackRecord(horizon=horizon, problem=problem), parts={})
    # Cuts overlap, so one failure can count at several.
    repeats = min(len(steps), horizon / (hindsight.step_periods * _spacing(hindsight, horizon)))
    ranked *= service.records.profile.knows_fleet
    return ReplayedCuts(record=_scored(rows, horizon, *_ranking(ranked, repeats)), parts=parts)


def _at_cut(hindsight: Hindsight, step: int, horizon: int, periods: int) -> tuple[list[object], Ints, Floats]:
    """A `PastForecast` for each zone, the parts, and the units that failed: in the top tenth, and in all."""
    service = hindsight.service
    events = hindsight.events(0)
    then = hindsight.projection(step, periods, _DRAWS, 0)
    cut = then.cut
    standing = then.standing
    policy = then.policy(periods)
    counts = then.counts(policy, periods, _DRAWS, 0)
    actual = baselines.followed(service, events, cut, horizon).sum(axis=0)
    simple = baselines.baselines(service, hindsight.events(cut), standing, cut, horizon)
    rows: list[object] = [
        PastForecast.from_draws(
            counts[:, :horizon, zone, then.subject].sum(axis=1),
            zone=service.records.zones[zone],
            starts=service.date(cut).date(),
            actual=actual[zone],
            baselines={name: values[zone] for name, values in simple.items()},
        ).to_dict()
        for zone in np.unique(service.zone[service.begun(cut)])
    ]
    chance = unit_chances(standing.units, then.modelled, horizon, then.rival(policy))[standing.occupied]
    within = (events[1] >= cut) & (events[1] < cut + horizon)
    failed = np.isin(service.stays.unit[standing.stay], service.stays.unit[events[0][within]])[
        standing.occupied
    ]
    return (
        rows,
        unlisted_parts(counts, then.practice, 0),
        np.array([in_top_tenth(chance, failed), failed.sum()]),
    )


def in_top_tenth(chance: Floats, failed: Flags) -> float:
    """How many of the failed units ranked in the riskiest tenth. Units that tie share its last places evenly."""
    places = _TOP * len(chance)
    edge = np.sort(chance)[-int(np.ceil(places))]
    above = chance > edge
    tied = chance == edge
    return float(failed[above].sum() + failed[tied].mean() * (places - above.sum()))


def _spacing(hindsight: Hindsight, horizon: int) -> int:
    return max(horizon // hindsight.step_periods // 4, 1)


def _steps(hindsight: Hindsight, horizon: int) -> list[int]:
    """The latest cuts that have a whole horizon after them, and a fair share of the records before."""
    length = hindsight.step_periods
    periods = hindsight.service.periods
    spacing = _spacing(hindsight, horizon)
    steps = [-horizon // length - number * spacing for number in reversed(range(_CUTS))]
    return [
        step
        for step in steps
        if periods + step * length >= periods // 4
        and hindsight.can_forecast(step)
        and (hindsight.laws.cohorts.all() or hindsight.events(step * length)[0].size)
    ]


def _scored(
    rows: list[PastForecast], horizon: int, top_tenth: float | None, beats_chance: bool
) -> TrackRecord:
    actual, mean, low, high = np.array([(row.actual, row.mean, row.low, row.high) for row in rows]).T
    missed = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    errors = {
        name: baselines.wape(np.array([row.baselines[name] for row in rows]), actual)
        for name in rows[0].baselines
    }
    return TrackRecord(
        horizon=horizon,
        cuts=tuple(dict.fromkeys(row.starts for row in rows)),
        wape=baselines.wape(mean, actual),
        baselines=errors,
        best_baseline=baselines.strongest(errors),
        coverage=(missed == 0).mean(),
        width=(high - low).sum() / actual.sum(),
        interval_score=(high - low + missed * 100 / BAND[0]).sum() / actual.sum(),
        top_tenth=top_tenth,
        ranking_beats_chance=beats_chance,
        rows=rows,
    )


def _ranking(ranked: Floats, repeats: float) -> tuple[float | None, bool]:
    """The top tenth, and whether it beats chance."""
    if not ranked[1]:
        return None, False
    share = ranked[0] / ranked[1]
    (hits, failed) = np.rint(ranked / max(repeats, 1)).astype(int)
    beats = hits > 0 and share >= _WORTH_ACTING_ON and bdtrc(hits - 1, failed, _TOP) < _BY_LUCK
    return share, bool(beats)
