"""What a reader of the forecast should know, chiefly where the model goes beyond its evidence."""

from collections.abc import Iterator

import numpy as np

from spatialddc_core.failures.exposure import age_edges
from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.records.gaps import gaps_of

_FEW_EVENTS = 30
_MANY_REPEATS = 2
# An age is out of sight once it is this many times the oldest that its batch has reached.
_OUT_OF_SIGHT = 1.5
_WORTH_SAYING = 0.05


def cautions(projection: Projection, periods: int) -> Iterator[str]:
    hazard = projection.hazard
    records = projection.service.records
    gaps = gaps_of(records)
    if gaps.fleet:
        yield gaps.fleet
    if hazard is None:
        yield "The lifetime law is taken as exact, so the bands allow for chance alone, and not for a wrong law."
        return
    word = "failures" if projection.failure else "removals"
    if projection.failure is None:
        yield "The records hold no failure, so removals are forecast instead."
    if (seen := hazard.events.sum()) < _FEW_EVENTS:
        yield f"The records hold only {seen:,.0f} of the {word} that rates are learned from, which is little."
    yield from filter(None, [gaps.dates, gaps.ages])
    yield from _season(projection)
    if gaps.fleet:
        return
    counts = projection.service.failures.events
    if len(counts) and counts.mean() >= _MANY_REPEATS:
        yield (
            f"A unit that fails more than once in a {records.profile.period_word} is forecast as one failure. The "
            f"records hold {counts.mean():.1f} entries for each. A shorter period would tell more of them apart."
        )
    units = projection.standing.units
    reached = np.where(hazard.at_risk.any(axis=0), hazard.reached, 0).reshape(units.zones, -1).max(axis=0)
    oldest = age_edges(int(reached.max()) + 1)[reached + 1]
    beyond = np.clip(units.age + periods - _OUT_OF_SIGHT * oldest[units.batch], 0, periods) / periods
    # Most units of a fleet that turns over quickly are gone before they grow so old.
    service = projection.service
    cut = projection.cut
    turnover = (service.replaced(cut) & (service.stays.end >= cut - periods)).sum() / len(units)
    beyond *= ~projection.given[units.cohort] * np.exp(-turnover * (1 - beyond / 2))
    if beyond.mean() >= _WORTH_SAYING:
        batch = int(np.bincount(units.batch, beyond).argmax())
        who = records.batches[batch] if units.batches > 1 else records.profile.words.units
        years = _OUT_OF_SIGHT * oldest[batch] * records.clock.period_years
        yield (
            f"{beyond.mean():.0%} of the time forecast is at ages that the records have hardly seen, chiefly {who} "
            f"aged {years:.1f} years or more. Their rates are carried on from other ages and batches."
        )


def _season(projection: Projection) -> Iterator[str]:
    season = projection.season
    if season is None or not season.is_found:
        return
    word = projection.service.records.profile.period_word
    year = season.over(projection.cut, round(1 / season.period_years))
    high, low = (
        projection.service.date(projection.cut + period + 0.5) for period in (year.argmax(), year.argmin())
    )
    yield (
        f"Failures follow the seasons, and so does the forecast: {year.max():.1f} times the year's mean rate in the "
        f"{word} around {high:%B}, and {year.min():.1f} times around {low:%B}."
    )
