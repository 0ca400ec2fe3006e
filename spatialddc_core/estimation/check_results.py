"""What the placebo and the coordination checks say, as typed results. Early files lack `rules` and `settings`."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from spatialddc_core.estimation.settings import PlaceboSettings, RobustnessSettings
from spatialddc_core.model.descriptions import Gamma
from spatialddc_core.panel.summary import PanelSummary
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.results import AsGiven, Number, Ranged, Result, Sparse, Trace, same_keys


class PlaceboResult(Sparse):
    """By parameter: the real estimate in `params`, and how those from made-up neighbors are spread."""

    kind: ClassVar[str] = "placebo"

    params: dict[str, float]
    mean: dict[str, float]
    sd: dict[str, float]
    low: dict[str, float]
    high: dict[str, float]
    p_value: dict[str, float]
    draws: int
    failed: int
    dataset: str
    rules: AsGiven[SampleRules] | None = None
    settings: AsGiven[PlaceboSettings] | None = None
    trace: Trace = ()
    workers: int = 1

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        same_keys(self.params, self.mean, self.sd, self.low, self.high, self.p_value)
        return self


class Check(Sparse):
    """It has both gammas, or a `problem`. The rest depends on the kind of check."""

    group: str
    label: str
    problem: str | None = None
    gamma_lag: Ranged | None = None
    gamma_fail: Ranged | None = None
    loglik: float | None = None
    observations: int | None = None
    beta: float | None = None
    equal_p_value: dict[Gamma, Number] | None = None
    p_value: dict[str, float] | None = None
    shuffles: int = 0
    detail: str = ""
    better_maximum: bool = False

    def gamma(self, name: Gamma) -> Ranged | None:
        return self.gamma_lag if name == "gamma_lag" else self.gamma_fail


VerdictLevel = Literal["not shown", "opposite", "fragile", "robust"]


class Verdict(Result):
    level: VerdictLevel
    reasons: tuple[str, ...]


class RobustnessResult(Sparse):
    kind: ClassVar[str] = "robustness"

    checks: tuple[Check, ...]
    labels: dict[Gamma, str]
    verdict: dict[Gamma, Verdict]
    sample: PanelSummary
    credit: str
    rules: AsGiven[SampleRules] | None = None
    settings: AsGiven[RobustnessSettings] | None = None
    trace: Trace = ()
    workers: int = 1
