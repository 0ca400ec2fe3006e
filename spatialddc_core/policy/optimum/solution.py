"""One plan: tuned on a sample, then measured beside its rivals on fresh random numbers."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from spatialddc_core.forecasting.cautions import cautions
from spatialddc_core.forecasting.planned import dated_work
from spatialddc_core.forecasting.results import Band
from spatialddc_core.forecasting.settings import periods_in_a_year
from spatialddc_core.forecasting.sources import hindsight_for
from spatialddc_core.policy.optimum import futures, tuning
from spatialddc_core.policy.optimum.bound import lower_bound
from spatialddc_core.policy.optimum.futures import Futures, Trial
from spatialddc_core.policy.optimum.kernel import Tactics, Work
from spatialddc_core.policy.optimum.problem import FleetProblem
from spatialddc_core.policy.optimum.results import (
    OptimumResult,
    Overrun,
    PlannedPeriod,
    Rival,
    RuleClause,
    SwapAges,
    ZoneValue,
)
from spatialddc_core.policy.optimum.rules import AgeRule, RuleSearch, todays_practice
from spatialddc_core.policy.optimum.settings import Request
from spatialddc_core.policy.optimum.studies import study
from spatialddc_core.policy.optimum.work_order import work_order
from spatialddc_core.progress import Runner, Step
from spatialddc_core.records.gaps import require_fleet
from spatialddc_core.records.planned_work import PlannedSource, read_planned
from spatialddc_core.records.records import Records

_STEPS = 1.6e7
_DOUBTS = 40
# In standard errors.
_CLEARLY = 3
_SHOWN_YEARS = 3
_FEWEST_SHOWN = 10


def pose(
    records: Records, request: Request, planned: PlannedSource | None = None, runner: Runner | None = None
) -> tuple[FleetProblem, list[str]]:
    """With notes on the planned work."""
    require_fleet(records)
    rows = None if planned is None else read_planned(planned, records)
    year = periods_in_a_year(records.clock.period_days)
    hindsight = hindsight_for(records, request.as_of, request.lifetime)
    hindsight.prepare([0], runner or Runner())
    projection = hindsight.projection(0, year, _DOUBTS, request.seed)
    listed, notes = (None, []) if rows is None else dated_work(rows, projection, 10**6)
    return FleetProblem.posed(projection, request, listed), notes


class Solution:
    def __init__(
        self,
        records: Records,
        request: Request,
        planned: PlannedSource | None = None,
        runner: Runner | None = None,
    ) -> None:
        self.runner = runner = runner or Runner()
        runner.report(Step("Fitting the failure model"))
        self.problem, self._notes = pose(records, request, planned, runner)
        self._trial = Trial(self.problem)
        self.dials = tuning.tune_plan(
            self.problem, self._trial, lambda done, total: runner.report(Step("Tuning the plan", done, total))
        )
        self._tuned = tuning.Tuned(self.problem)
        self._chosen = tuning.hurried(self.problem, self._tuned, self.dials)
        self.tactics = self._tuned.tactics(self._chosen, tuning.EXACTLY)
        self._seed = self._trial.seed + 1
        # Those of the plan's first years and of today's practice's, once there is a `result`.
        self.tallies: tuple[np.ndarray, ...] = ()

    @cached_property
    def studied(self) -> OptimumResult:
        """`result`, with other budgets and prices tried."""
        return self.result.replace(studies=study(self.problem, self.dials, self.runner))

    @cached_property
    def result(self) -> OptimumResult:
        problem = self.problem
        projection = problem.projection
        records = projection.service.records
        self.runner.report(Step("Looking for a simple rule"))
        rules = RuleSearch(problem, self._trial)
        rule = rules.simplest(self._tuned.tactics(self.dials))
        rivals: dict[Rival, Tactics] = {
            "today's practice": todays_practice(problem),
            "run to failure": rules.never.tactics(problem),
            "best age limit": rules.age_limit.tactics(problem),
            "each unit alone": tuning.tune_alone(problem, self._trial),
            "simplest rule": rule.tactics(problem),
        }
        policies = [self.tactics, *rivals.values()]
        draws = futures.draws_for(problem, _STEPS, 4)

        def measure(number: int) -> float | np.ndarray:
            if number == 0:
                return lower_bound(problem)
            return futures.simulate(problem, policies[number - 1], draws, self._seed).by_zone

        bound, plan, *others = self.runner.repeat(
            "Measuring the plan and its rivals", 1 + len(policies), measure
        )
        measured = dict(zip(rivals, others, strict=True))
        tactics = self.tactics
        # The program's terms are only tuned, so a rule is now and then better still, and then is the plan.
        for name in list(rivals)[1:]:
            gain = (plan - measured[name]).sum(axis=1)
            if gain.mean() > _CLEARLY * gain.std(ddof=1) / draws**0.5 + 1e-9 * plan.sum(axis=1).mean():
                plan, tactics = measured[name], rivals[name]
        doubted, savings = self._in_doubt(tactics, rivals["today's practice"], draws)
        units = np.bincount(problem.sites.zone, minlength=len(records.zones))
        alone = measured["each unit alone"]
        return OptimumResult(
            # The true costs are at least the bound, so a simulated one below it is only luck.
            cost=max(plan.sum(axis=1).mean(), bound),
            cost_error=plan.sum(axis=1).std(ddof=1) / draws**0.5,
            lower_bound=bound,
            rivals={name: max(costs.sum(axis=1).mean(), bound) for name, costs in measured.items()},
            cost_in_doubt=Band.from_draws(doubted.by_draw),
            saving=Band.from_draws(savings),
            beats_today=(savings > 1e-9 * doubted.cost).mean(),
            rule=tuple(self._clauses(rule)),
            repairs=(problem.kinds.repair < problem.kinds.part).any(),
            ages=tuple(self._ages()),
            by_zone=[
                ZoneValue(
                    zone=name,
                    units=units[zone],
                    cost=plan[:, zone].mean(),
                    alone=alone[:, zone].mean(),
                    error=(alone - plan)[:, zone].std(ddof=1) / draws**0.5,
                )
                for zone, name in enumerate(records.zones)
                if units[zone]
            ],
            schedule=tuple(self._schedule(doubted)),
            overruns=tuple(self._overruns(doubted)),
            work_order=work_order(problem, tactics, self._chosen.failed[problem.kinds.group]),
            request=problem.request.in_full(),
            zones=records.zones,
            units=projection.standing.occupied.sum(),
            level=records.profile.visit_level,
            notes=(*self._notes, *self._cautions(), *cautions(projection, problem.year)),
            dataset=records.name,
            words=records.profile.wording,
        )

    def _in_doubt(self, tactics: Tactics, today: Tactics, steady_draws: int) -> tuple[Futures, np.ndarray]:
        """The plan's futures, and its expected saving under each failure model that the doubt allows."""
        problem = self.problem
        each = max(steady_draws // _DOUBTS, 1)
        years = max(_SHOWN_YEARS, -(-_FEWEST_SHOWN // problem.year))
        shown = min(years * problem.year, len(futures.weights(problem)))

        def simulate(number: int) -> list[np.ndarray]:
            policy = (tactics, today)[number]
            found = futures.simulate(problem, policy, each * _DOUBTS, self._seed, shown=shown, doubtful=True)
            return [found.by_unit, found.by_zone, found.tallies]

        simulated = self.runner.repeat("Allowing for doubt about the failure model", 2, simulate)
        plan, before = (Futures(*parts) for parts in simulated)
        self.tallies = (plan.tallies, before.tallies)
        return plan, (before.by_draw - plan.by_draw).reshape(each, _DOUBTS).mean(axis=0)

    def _clauses(self, rule: AgeRule) -> Iterator[RuleClause]:
        for name, due, crew in zip(rule.names, rule.due, rule.crew, strict=True):
            yield RuleClause(
                named=name, due_years=self._years(due), crew_years=self._years(crew if crew < due else np.inf)
            )

    def _ages(self) -> Iterator[SwapAges]:
        problem = self.problem
        kinds = problem.kinds
        service = problem.projection.service
        swap = self.tactics.swap[0].reshape(kinds.hazard.shape)
        units = pd.DataFrame(
            {"kind": problem.sites.kind, "risk": kinds.hazard.sum(axis=1)[problem.sites.kind]}
        )
        for cohort, own in units.sort_values("risk").groupby(kinds.cohort[units.sort_values("risk")["kind"]]):
            kind = own["kind"].iloc[len(own) // 2]
            zone, batch = divmod(cohort, service.batches)
            alone, crew = (
                self._years(1 + np.append(np.flatnonzero(swap[kind] > least), np.inf)[0])
                for least in (self.tactics.threshold[kind], 0)
            )
            yield SwapAges(
                zone=service.records.zones[zone],
                batch=service.records.batches[batch],
                units=len(own),
                alone_years=alone,
                crew_years=crew,
            )

    def _years(self, periods: float) -> float | None:
        return float(periods * self.problem.period_years) if np.isfinite(periods) else None

    def _schedule(self, simulated: Futures) -> Iterator[PlannedPeriod]:
        for period, mean in enumerate(simulated.tallies.mean(axis=0)):
            yield PlannedPeriod(
                starts=self.problem.projection.service.date(period).date(),
                planned=mean[:, Work.PLANNED].tolist(),
                after_failure=mean[:, Work.AFTER_FAILURE].tolist(),
                repairs=mean[:, Work.REPAIRED].sum(),
                left_failed=mean[:, Work.LEFT_FAILED].sum(),
                failures=mean[:, Work.FAILED].sum(),
                spent=mean[:, Work.SPENT].sum(),
            )

    def _overruns(self, simulated: Futures) -> Iterator[Overrun]:
        request = self.problem.request
        totals = simulated.tallies.sum(axis=2)
        spent = np.add.reduceat(
            totals[..., Work.SPENT], np.arange(0, totals.shape[1], self.problem.year), axis=1
        )
        parts = totals[..., Work.PLANNED] + totals[..., Work.AFTER_FAILURE]
        for name, limit, used in (("cap", request.cap, parts), ("budget", request.budget, spent)):
            if limit is not None:
                excess = np.maximum(used.max(axis=1) - limit, 0).round(6)
                yield Overrun(limit=name, chance=(excess > 0).mean(), worst=excess.max())

    def _cautions(self) -> Iterator[str]:
        problem = self.problem
        practice = problem.projection.practice
        if problem.request.repair_price is None and practice.repairs:
            yield (
                "Failed units are usually repaired here, and no repair price was given, so a repair costs "
                "only its visit."
            )
        elif problem.request.repair_price is None and practice.replaced_share < 0.95:
            yield (
                f"{1 - practice.replaced_share:.0%} of failed units were kept in the records. With no repair price, "
                "every policy here replaces them, today's practice too."
            )
        if practice.refilled < 1:
            yield (
                f"Only {practice.refilled:.0%} of emptied positions were refilled in the records. The plan "
                "refills them all."
            )
