"""One set of records, fitted at its end and at earlier cuts. Each fit is made once, and teaches the later ones."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spatialddc_core.errors import IdentificationError
from spatialddc_core.failures import exposure
from spatialddc_core.failures.exposure import Exposure
from spatialddc_core.failures.hazard import Hazard, fit_hazard
from spatialddc_core.failures.places import Grouping, groupings
from spatialddc_core.failures.rate_ratios import RateRatio, rate_ratios
from spatialddc_core.failures.season import Season, fit_season, flat
from spatialddc_core.failures.service import Floats, Ints, before, service_of
from spatialddc_core.failures.traits import Trait, traits_of
from spatialddc_core.forecasting import learning, practice
from spatialddc_core.forecasting.baselines import followed
from spatialddc_core.forecasting.constant_fleet import constant_fleet
from spatialddc_core.forecasting.drift import mean_curves
from spatialddc_core.forecasting.learning import Lesson, Swings
from spatialddc_core.forecasting.lifetimes import GivenLaws
from spatialddc_core.forecasting.members import BY_AGE_ALONE, Views, views
from spatialddc_core.forecasting.practice import Practice
from spatialddc_core.forecasting.projection import Projection
from spatialddc_core.forecasting.standing import Standing, standing_at
from spatialddc_core.progress import Runner
from spatialddc_core.records.gaps import require_fleet
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.renewal import Rates

_LESSONS = 16


@dataclass(frozen=True, eq=False)
class _Fit:
    """What was known before a step, and the time at risk and events of the steps that followed.

    Time at risk is weighted by the `season` throughout, so that the views are of the year's mean rate.
    """

    hazard: Hazard
    season: Season
    practice: Practice
    views: Views
    later_at_risk: Floats
    later_events: Floats


class Hindsight:
    """Steps are counted from the end of the records, so step 0 is the present and the others are negative."""

    def __init__(self, records: Records, lifetimes: Sequence[str] = ()) -> None:
        if lifetimes:
            require_fleet(records)
        self.service = service = service_of(
            records if records.profile.knows_fleet else constant_fleet(records)
        )
        self.records = records
        self.lifetimes = tuple(lifetimes)
        self.laws = GivenLaws.read(service, lifetimes)
        self.step_periods = exposure.step_periods(records.clock.period_days)
        self._step_years = self.step_periods * records.clock.period_years
        # Members are judged about a year ahead.
        self._tested_steps = max(round(1 / self._step_years), 2)
        self.of_failures = bool(lifetimes) or bool((service.failures.time >= service.opens).any())
        self._fits = dict[int, _Fit]()
        self._taught = dict[int, Sequence[Floats]]()
        self._lock = threading.RLock()
        if not self.events(0)[0].size and not self.laws.cohorts.all():
            raise IdentificationError(
                f"Nothing had failed or been replaced by {records.clock.end:%Y-%m-%d}, so there is no rate to "
                "forecast from. Give a lifetime law for the fleet, such as weibull:3,5 (shape 3, scale 5 years)."
            )

    def events(self, cut: int) -> tuple[Ints, Floats]:
        """The stay and the time of each event that is forecast, as known at a cut."""
        service = self.service
        if self.of_failures:
            stay = service.failures.stay
            time = service.failures.time
        else:
            stay = np.flatnonzero(service.replaced(cut))
            time = service.stays.end[stay]
        known = before(time, cut) & (time >= service.opens)
        return stay[known], time[known]

    def can_forecast(self, step: int) -> bool:
        """Whether a whole step had been watched by then, with units in place."""
        cut = step * self.step_periods
        stays = self.service.stays
        watched = cut - max(self.service.opens, stays.start.min()) >= self.step_periods - 1e-6
        return (
            self.service.records.profile.has_dates
            and watched
            and bool(((stays.start < cut) & (stays.end >= cut)).any())
        )

    def prepare(self, steps: Iterable[int], runner: Runner) -> None:
        """Have the runner make the earlier fits that projections from these steps learn from."""
        if not self.laws.cohorts.all():
            before = {step - ago for step in steps for ago in range(1, _LESSONS + 1)}
            earlier = sorted(filter(self.can_forecast, before))
            taught = runner.repeat(
                "Fitting the failure model", len(earlier), lambda number: self._teaching(earlier[number])
            )
            self._taught.update(zip(earlier, taught, strict=True))

    def projection(self, step: int, periods: int, draws: int, seed: int) -> Projection:
        service = self.service
        cut = step * self.step_periods
        standing = standing_at(service, cut)
        if self.laws.cohorts.all():
            work = self._practice(step)
            law = Rates(self.laws.over(None))
            return Projection(
                service, cut, standing, work, law, work.removal(law), None, None, self.laws.cohorts
            )

        fit = self._fit(step)
        lessons = self._lessons(step)
        steps = max(-(-periods // self.step_periods), self._tested_steps)
        drift, seen = self._views(fit.hazard, standing, fit.practice, steps)
        weights = (
            learning.member_weights(seen.priors(fit.season.is_found), lessons, self._tested_steps)
            if service.records.profile.has_dates
            else BY_AGE_ALONE
        )
        rates = learning.combined(seen, weights)
        place, own = (
            fit.hazard.place(len(service.locations), part)[standing.position] for part in (False, True)
        )
        units = standing.units
        given = self.laws.cohorts
        at_risk = np.bincount(units.cohort, place * own, service.cohorts)

        used = np.unique(units.zone)
        shock = np.ones((draws, steps, service.zones))
        share = (rates[0] * at_risk).reshape(service.zones, -1).sum(axis=1)[used]
        swings = Swings.learned(lessons, weights, self._tested_steps, self._step_years)
        unsure = learning.doubt(seen, weights, at_risk)[:, used]
        shock[..., used] = swings.shocks(unsure, share, self._tested_steps, draws, seed)
        level = (rates / drift).repeat(self.step_periods, axis=0)
        modelled = Rates(
            cumulative=self.laws.over(fit.hazard.cumulative),
            level=np.where(given, 1, level * fit.season.over(cut, len(level))[:, None]),
            shock=shock.repeat(self.step_periods, axis=1),
            place=place,
            own=np.where(given[units.cohort], 1, np.where(standing.occupied, own, 1)),
            doubt=self._stock_doubt(cut, standing, draws, seed),
            past=fit.hazard.past,
        )
        failure, removal = (
            (modelled, fit.practice.removal(modelled)) if self.of_failures else (None, modelled)
        )
        return Projection(
            service, cut, standing, fit.practice, failure, removal, fit.hazard, weights, given, fit.season
        )

    @cached_property
    def _removals(self) -> Exposure:
        return exposure.expose(self.service, exposure.removal_spells(self.service))

    @cached_property
    def _exposure(self) -> Exposure:
        if not self.of_failures:
            return self._removals
        return exposure.expose(self.service, exposure.failure_spells(self.service))

    @cached_property
    def _groupings(self) -> list[Grouping]:
        return groupings(self.service)

    @cached_property
    def _traits(self) -> list[Trait]:
        return traits_of(self.service.records)

    @cached_property
    def rate_ratios(self) -> tuple[RateRatio, ...]:
        if not self._traits or not len(self._exposure.event_cell):
            return ()
        return tuple(rate_ratios(self._exposure, self._traits))

    def _practice(self, step: int) -> Practice:
        service = self.service
        if not service.records.profile.has_dates:
            return practice.without_dates(service)
        cut = step * self.step_periods
        found = practice.after_failures(service, cut)
        if self.of_failures and (service.replaced(cut) & ~service.stays.after_failure).any():
            return practice.with_routine(found, self._removals, step)
        return found

    def _views(self, hazard: Hazard, standing: Standing, work: Practice, steps: int) -> tuple[Floats, Views]:
        service = self.service
        weight = hazard.place(len(service.locations))[standing.position]
        drift = mean_curves(hazard, standing.units, weight, work, steps, self.step_periods)
        return drift, views(
            hazard, drift, service.zones, self._tested_steps, service.records.clock.period_years
        )

    def _fit(self, step: int) -> _Fit:
        # Requests that arrive together wait for one fit, and do not each make their own.
        with self._lock:
            if step not in self._fits:
                self._fits[step] = self._new_fit(step)
            return self._fits[step]

    def _new_fit(self, step: int) -> _Fit:
        service = self.service
        cut = step * self.step_periods
        work = self._practice(step)
        weights = None if self.of_failures else practice.for_good(self._removals, step)
        hazard = fit_hazard(self._exposure, step, self._groupings, work.repairs, weights, self._traits)
        season = self._season(cut)
        past = season.by_step(step - len(hazard.events), len(hazard.events), self.step_periods)
        hazard = replace(hazard, expected=hazard.expected * past, at_risk=hazard.at_risk * past)
        seen = self._views(hazard, standing_at(service, cut), work, self._tested_steps)[1]
        last = min(step + self._tested_steps, 0)
        begun = service.begun(cut)
        events = followed(service, self.events(0), cut, (last - step) * self.step_periods)
        by_step = events.reshape(-1, self.step_periods, service.zones).sum(axis=1)
        later = hazard.at_risk_between(self._exposure, step, last, begun)
        later = later * season.by_step(step, last - step, self.step_periods)
        return _Fit(hazard, season, work, seen, later, by_step)

    def _season(self, cut: int) -> Season:
        service = self.service
        period_years = service.records.clock.period_years
        if not (self.of_failures and service.records.profile.has_dates):
            return flat(period_years)
        whole = slice(int(service.opens + service.periods > 1e-6), service.periods + cut)
        events = service.by_period(*self.events(cut))[whole].sum(axis=1)
        return fit_season(events, service.presence[whole].sum(axis=1), cut, period_years)

    def _lessons(self, step: int) -> list[Lesson]:
        lessons = []
        for ago in range(1, _LESSONS + 1):
            if self.can_forecast(step - ago):
                rates, noise, at_risk, events = self._teaching(step - ago)
                lessons.append(Lesson(ago, Views(rates, noise), at_risk[:ago], events[:ago]))
        return lessons

    def _teaching(self, step: int) -> Sequence[Floats]:
        """All that later steps need of a fit. It is small, and laid out alike whichever worker made it."""
        if step not in self._taught:
            fit = self._fit(step)
            parts = (fit.views.rates, fit.views.noise, fit.later_at_risk, fit.later_events)
            self._taught[step] = list(map(np.ascontiguousarray, parts))
        return self._taught[step]

    def _stock_doubt(self, cut: int, standing: Standing, draws: int, seed: int) -> Floats:
        """By draw, how much more often new units fail than estimated, given how few of their kind have."""
        stock = np.bincount(standing.units.stock).argmax()
        if self.laws.laws[stock]:
            return np.ones(draws)
        seen = (self.service.stays.batch[self.events(cut)[0]] == stock).sum()
        doubt = np.random.default_rng([seed, 8]).gamma(seen + 2, size=draws)
        return doubt / doubt.mean()
