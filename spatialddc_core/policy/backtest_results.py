"""What a backtest of replacements says, as typed results."""

from datetime import date
from typing import ClassVar

from pydantic import Field

from spatialddc_core.forecasting.results import Baseline
from spatialddc_core.results import Number, Result, Sparse


class BacktestRow(Sparse):
    """One zone after one cut. `naive` repeats the stretch before, and the whole fleet has two more baselines."""

    cut: int
    starts: date = Field(alias="from")
    zone: str
    actual: float
    forecast: float
    low: float
    high: float
    naive: float
    paper: Number
    last_rate: Number = None
    mean_rate: Number = None

    def baseline(self, name: Baseline) -> Number:
        return {"repeat": self.naive, "last_rate": self.last_rate, "mean_rate": self.mean_rate}[name]


class Errors(Result):
    """Absolute errors as a share of what happened, and the share of outcomes inside the bands."""

    wape: Number
    naive_wape: Number
    paper_wape: Number
    coverage: float


class _OfZone(Result):
    zone: str


class ZoneErrors(Errors, _OfZone):
    """Its JSON opens with the zone."""


class Scored(Errors, Sparse):
    cuts: tuple[int, ...]
    zones: tuple[ZoneErrors, ...]
    rows: tuple[BacktestRow, ...]
    baselines: dict[Baseline, Number] | None = None
    best_baseline: Baseline = "repeat"

    @property
    def best_error(self) -> Number:
        return self.baselines[self.best_baseline] if self.baselines else self.naive_wape


class BacktestResult(Scored):
    """Its own scores are on the estimation sample, unless `on_sample` is false: they then repeat the fleet's."""

    kind: ClassVar[str] = "backtest"

    fleet: Scored | None = None
    model: str
    horizon: int
    skipped: dict[str, str]
    dataset: str
    on_sample: bool = True


class Untested(Result):
    kind: ClassVar[str] = "backtest"

    problem: str
