"""A model description applied to one panel: the bridge from panels to the engine."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta

import numpy as np

from spatialddc_core import limits
from spatialddc_core.errors import InputError
from spatialddc_core.model import age_line, descriptions
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.descriptions import DESCRIPTIONS, ModelName, NeighborRule, Term
from spatialddc_core.model.evidence import Evidence, gather_evidence
from spatialddc_core.model.hazard import HazardRule
from spatialddc_core.model.likelihood import Cells
from spatialddc_core.model.states import Beliefs, StateSpace
from spatialddc_core.model.structure import Structure
from spatialddc_core.panel.panel import Panel
from spatialddc_core.records.records import Clock
from spatialddc_core.settings import Settings, setting

_GROUP = "Model"


class ModelSettings(Settings):
    model: ModelName = setting(
        "paper", "Model", "baseline has no neighbors; operations adds batches.", group=_GROUP
    )
    beta: float = setting(
        0.9, "Discount factor", "Discount factor for one period.", group=_GROUP, ge=0, le=0.9999
    )
    p_nbr: NeighborRule | None = setting(
        None,
        "Expectation of neighbors (p_nbr)",
        "The chance the agent gives to a neighbor's replacement (default: the model's own).",
        group=_GROUP,
    )
    zone_gammas: bool = setting(
        False, "Coordination by zone", "Give each zone its own coordination strengths.", group=_GROUP
    )
    decommission: date | None = setting(
        None, "Decommissioning date", "The agent plans up to this date and no further.", group=_GROUP
    )


@dataclass(frozen=True, eq=False)
class FacilityModel(Structure):
    """Methods that take `weights` (one for each cluster) work on that bootstrap resample."""

    panel: Panel
    settings: ModelSettings
    evidence: Evidence
    hazard_rule: HazardRule
    age_is_held: bool = False

    def with_neighbors_of(self, panel: Panel) -> "FacilityModel":
        """The same model on the same locations and periods, with other neighbors."""
        evidence = gather_evidence(panel, self.space, by_period=self.periods is not None)
        return replace(self, panel=panel, evidence=evidence)

    def with_coordination(self, present: bool) -> "FacilityModel":
        """The same model with or without its neighbor terms."""
        return replace(self, terms=_terms(self.panel, self.settings, self.space, present, self.age_is_held))

    def failure_counts(self, weights: Array | None = None) -> tuple[Array, Array]:
        """Kept rows by (zone, batch, age, part of the age bin, fail), and the failures in the period after them."""
        return self.evidence.failure_counts(self._or_ones(weights), self.space)

    def counts(self, weights: Array | None = None) -> Array:
        """The data's `moments.Count` totals."""
        return self.evidence.counts @ self._or_ones(weights)

    def beliefs(self, weights: Array | None = None) -> Beliefs:
        hazard = self.hazard_rule.rates(*self.failure_counts(weights))
        beliefs = self.beliefs_from(hazard, self.counts(weights))
        if not DESCRIPTIONS[self.settings.model].replacements_can_fail:
            return beliefs
        return replace(beliefs, renewal_risk=self.renewal_risk(hazard, weights))

    def renewal_risk(self, hazard: Array, weights: Array | None = None) -> float:
        """Failures in the period after a replacement, over those expected of young units. Few rows give 1."""
        weights = self._or_ones(weights)
        expected = hazard[:, :, 0, 0].ravel() @ (self.evidence.renewed @ weights)
        return float(((self.evidence.renewed_failed @ weights).sum() + 0.5) / (expected + 0.5))

    def cells(self, beliefs: Beliefs, weights: Array | None = None) -> Cells:
        """The engine's cells. A row's choice sees its own number of failed neighbors."""
        evidence = self.evidence
        weights = self._or_ones(weights)
        per_neighbor = self.designs["per_failed_neighbor"].reshape(self.space.size, -1)[evidence.cell_state]
        return Cells(
            evidence.cell_stage * self.space.size + evidence.cell_state,
            (evidence.cell_f_now - beliefs.mean_f_now)[:, None] * per_neighbor,
            evidence.cell_rows @ weights,
            evidence.cell_replaced @ weights,
        )

    def _or_ones(self, weights: Array | None) -> Array:
        return np.ones(self.evidence.clusters) if weights is None else weights


def describe(panel: Panel, settings: ModelSettings) -> FacilityModel:
    description = DESCRIPTIONS[settings.model]
    records = panel.records
    rules = panel.rules
    # Only batches seen by the end of the window exist for the model, so a backtest cannot peek.
    batches = int(panel.rows["batch"].max()) + 1 if description.tells_batches_apart else 1
    ageing = records.clock.period_years / rules.age_step_years
    space = StateSpace(
        len(records.zones), batches, rules.max_age + 1, ageing, min(_stock(panel), batches - 1)
    )
    terms = _terms(panel, settings, space, description.spatial)
    periods = None if settings.decommission is None else _periods_until(settings.decommission, panel)
    evidence = gather_evidence(panel, space, by_period=periods is not None)
    p_nbr = settings.p_nbr or description.p_nbr
    hazard_rule = description.hazard_rule(*evidence.failure_counts(np.ones(evidence.clusters), space))
    model = FacilityModel(space, terms, settings.beta, p_nbr, periods, panel, settings, evidence, hazard_rule)
    if description.checks_age_line and not _age_line_fits(model):
        return replace(model, age_is_held=True).with_coordination(description.spatial)
    return model


def _stock(panel: Panel) -> int:
    """The commonest batch among the latest tenth of replacements, which need not be the newest batch."""
    period, batch = (panel.rows[name].to_numpy() for name in ("period", "batch"))
    renewed = panel.rows["replaced_before"].to_numpy()
    if not renewed.any():
        return int(batch.max())
    return int(np.bincount(batch[renewed & (period >= np.quantile(period[renewed], 0.9))]).argmax())


def _age_line_fits(model: FacilityModel) -> bool:
    bends = age_line.bends(model.space, age_line.rows_by_age(model.panel.rows, model.space))
    beliefs = model.beliefs()
    variants = (model, replace(model, terms=model.terms + bends))
    return not bends or age_line.line_fits(*((one.problem(beliefs), one.cells(beliefs)) for one in variants))


def _terms(
    panel: Panel, settings: ModelSettings, space: StateSpace, spatial: bool, age_is_held: bool = False
) -> tuple[Term, ...]:
    records = panel.records
    rows = panel.rows
    failed_units_kept = bool((rows["fail"].to_numpy() & ~rows["replace"].to_numpy()).any())
    period = records.profile.period_word
    age = age_line.held_age(space, age_line.rows_by_age(rows, space)) if age_is_held else space.grid.age
    return (
        *descriptions.own_terms(space, records.zones, age, panel.rules.age_step_years, failed_units_kept),
        *(descriptions.neighbor_terms(space, records.zones, period, settings.zone_gammas) if spatial else ()),
        *descriptions.batch_terms(space, records.zones, age, records.batches),
    )


def _period_of(day: date, clock: Clock) -> int:
    """The period that holds the end of the day."""
    # Plain datetimes, because a mistyped year would overflow numpy's silently.
    return math.floor(
        (datetime.combine(day, time.max) - clock.start.to_pydatetime()) / timedelta(clock.period_days)
    )


def _periods_until(decommission: date, panel: Panel) -> int:
    """From the window's first period through the one that holds the date."""
    clock = panel.records.clock
    final = _period_of(decommission, clock)
    if final < panel.last:
        raise InputError(
            f"The decommissioning date {decommission} is before the window's last period, which starts on "
            f"{clock.date(panel.last):%Y-%m-%d}. End the window earlier or choose a later date."
        )
    limits.check(final - panel.first + 1, limits.PERIODS, "periods before decommissioning", "Check the year.")
    return final - panel.first + 1
