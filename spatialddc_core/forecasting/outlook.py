"""One forecast: the simulation, and everything that is read from it."""

import math
from concurrent.futures import Future
from functools import cached_property

import numpy as np
import pandas as pd

from spatialddc_core import limits
from spatialddc_core.failures.service import Floats, Ints
from spatialddc_core.forecasting import ranking, spares
from spatialddc_core.forecasting.cautions import cautions
from spatialddc_core.forecasting.chances import expected_by_position, unit_chances
from spatialddc_core.forecasting.members import MEMBERS
from spatialddc_core.forecasting.planned import dated_work
from spatialddc_core.forecasting.results import (
    Assumed,
    Band,
    Counted,
    ForecastResult,
    PeriodBand,
    ZoneBand,
    ZoneFan,
)
from spatialddc_core.forecasting.settings import ForecastSettings, periods_in_a_year
from spatialddc_core.forecasting.sources import hindsight_for, replay_for
from spatialddc_core.forecasting.track_record import ReplayedCuts
from spatialddc_core.records.gaps import require_fleet
from spatialddc_core.records.planned_work import PlannedSource, read_planned
from spatialddc_core.records.records import Records
from spatialddc_core.simulation.renewal import DatedWork
from spatialddc_core.simulation.renewal_tables import Tally

_HISTORY_PERIODS = 24
_HISTORY_HORIZONS = 3


class FailureOutlook:
    """`result` is ready at once. The track record follows in the background, and `tested` waits for it."""

    def __init__(
        self, records: Records, settings: ForecastSettings, planned: PlannedSource | None = None
    ) -> None:
        self.records = records
        self.settings = settings
        period_days = records.clock.period_days
        self.horizon = settings.horizon or periods_in_a_year(period_days)
        self._periods = max(self.horizon, math.ceil(spares.cover_periods(settings, period_days) - 1e-9))
        limits.check(self._periods, limits.HORIZON, "periods in the lead time", "Choose a shorter lead time.")
        if planned is not None:
            require_fleet(records)
        rows = None if planned is None else read_planned(planned, records)
        self.hindsight = hindsight_for(records, settings.as_of, settings.lifetime)
        self.projection = now = self.hindsight.projection(0, self._periods, settings.draws, settings.seed)
        self._listed, self._notes = (
            (DatedWork(), list[str]()) if rows is None else dated_work(rows, now, self.horizon)
        )
        self._policy = now.policy(self._periods, self._listed, settings.routine)
        self._counts = now.counts(self._policy, self._periods, settings.draws, settings.seed)
        self._zones = np.unique(now.standing.units.zone)

    @cached_property
    def result(self) -> ForecastResult:
        now = self.projection
        records = self.records
        horizon = self.horizon
        service = now.service
        known = records.profile.knows_fleet
        counts = self._counts[:, :horizon].copy()
        counts[..., Tally.REPLACED] *= known or records.profile.log.after_failure == "replaced"
        counted = counts[..., now.subject]
        totals = counts.sum(axis=(1, 2))
        parts = spares.unlisted_parts(self._counts, now.practice, self.settings.seed)
        shown = min(max(_HISTORY_PERIODS, _HISTORY_HORIZONS * horizon), math.floor(-service.opens + 1e-6))
        shown *= records.profile.has_dates
        history = (
            service.by_period(*self.hindsight.events(0))
            .reshape(service.periods, service.zones, -1)
            .sum(axis=2)
        )
        weights = (
            {}
            if now.weights is None or not records.profile.has_dates
            else dict(zip((m.label for m in MEMBERS), now.weights, strict=True))
        )
        zones = [(zone, records.zones[zone]) for zone in self._zones]
        return ForecastResult(
            dataset=records.name,
            words=records.profile.wording,
            as_of=service.date(0).date(),
            until=service.date(horizon).date(),
            horizon=horizon,
            units=int(now.standing.occupied.sum()) if known else None,
            counted="failures" if now.failure else "removals",
            failures=Band.from_draws(totals[:, Tally.FAILED]),
            replacements=Band.from_draws(totals[:, Tally.REPLACED]),
            by_zone=tuple(
                ZoneBand.from_draws(counted[..., zone].sum(axis=1), zone=name) for zone, name in zones
            ),
            schedule=tuple(
                PeriodBand.from_draws(
                    counted[:, period].sum(axis=1),
                    starts=service.date(period).date(),
                    replacements=counts[:, period, :, Tally.REPLACED].sum(axis=1).mean(),
                    by_zone=tuple(
                        ZoneFan.from_draws(counted[:, period, zone], zone=name) for zone, name in zones
                    ),
                )
                for period in range(horizon)
            ),
            history=self._counted(history[len(history) - shown :], -shown),
            actual=self._counted(self._happened(), 0),
            spares=spares.plan_spares(
                parts, self._listed, now.practice, self.settings, horizon, records.clock.period_days
            ),
            assumed=self._assumed(totals.mean(axis=0)),
            effects=ranking.effects(self.factors) if known else (),
            weights=weights,
            notes=(*self._notes, *cautions(now, horizon)),
        )

    @property
    def futures(self) -> Ints:
        """What is counted, by (draw, period)."""
        return self._counts[:, : self.horizon, :, self.projection.subject].sum(axis=2)

    @property
    def replay(self) -> Future[ReplayedCuts]:
        return replay_for(self.hindsight, self.horizon, self._periods)

    @cached_property
    def tested(self) -> ForecastResult:
        """`result` with its track record, and with how often its spares would have been enough."""
        found = self.replay.result()
        past_parts = {cut: np.array(parts) for cut, parts in found.parts.items()}
        checked = spares.with_past_checks(self.result.spares, self.projection.service, past_parts)
        return self.result.model_copy(update={"backtest": found.record, "spares": checked})

    @cached_property
    def factors(self) -> list[ranking.Factor]:
        require_fleet(self.records)
        return ranking.factors(self.projection, self.horizon)

    @cached_property
    def chance(self) -> Floats:
        """By position."""
        require_fleet(self.records)
        now = self.projection
        return unit_chances(
            now.standing.units, now.modelled, self.horizon, now.rival(self._policy), self._listed
        )

    @cached_property
    def expected(self) -> Floats:
        """By position. It adds up to each zone's forecast."""
        now = self.projection
        by_zone = self._counts[:, : self.horizon, :, now.subject].sum(axis=1).mean(axis=0)
        return expected_by_position(now.standing.units, now.modelled, self.chance, by_zone)

    @property
    def expected_by_location(self) -> Floats:
        location = self.projection.service.locations[self.projection.standing.position]
        return np.bincount(location, self.expected, len(self.records.layout)).astype(float)

    def _counted(self, counts: Floats, first: int) -> tuple[Counted, ...]:
        date = self.projection.service.date
        return tuple(
            Counted(starts=date(first + period).date(), total=row.sum(), by_zone=row[self._zones].tolist())
            for period, row in enumerate(counts)
        )

    def _happened(self) -> Floats:
        """By (period, zone), for the whole periods that the records hold after the as-of date."""
        records = self.records
        service = self.projection.service
        start = service.date(0)
        length = pd.Timedelta(days=records.clock.period_days)
        counts = np.zeros((np.clip((records.clock.end - start) // length, 0, self.horizon), service.zones))
        if not len(counts):
            return counts
        events = records.events if self.projection.failure else records.replacements
        events = events.assign(period=(events["time"] - start) // length)
        events = events[events["period"].between(0, len(counts) - 1)]
        if records.profile.knows_fleet:
            events = events[events["location"].isin(service.locations)]
            events = events.sort_values("time").drop_duplicates(["unit", "period"])
        np.add.at(counts, (events["period"], records.layout.zone[events["location"]]), 1)
        return counts

    def _assumed(self, means: Floats) -> Assumed:
        now = self.projection
        return Assumed(
            replaced_share=now.practice.replaced_share,
            routine=max(
                means[Tally.REPLACED] - means[Tally.REPLACED_FAILED] - means[Tally.REPLACED_BY_LIST], 0
            ),
            listed=int((self._listed.time < self.horizon).sum()),
            empty_positions=int((~now.standing.occupied).sum()),
            refilled=now.practice.refilled,
            stock=now.stock,
            lifetime=self.settings.lifetime,
        )
