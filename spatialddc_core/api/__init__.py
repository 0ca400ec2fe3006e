"""The public functions. Their keywords are the command line's flags, with underscores."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spatialddc_core.api import runs, scenarios
from spatialddc_core.api.forecasts import Forecast, forecast
from spatialddc_core.errors import IdentificationError, InputError, SpatialDDCError
from spatialddc_core.estimation.estimator import run_estimation
from spatialddc_core.estimation.placebo import PlaceboSettings, run_placebo
from spatialddc_core.estimation.result import Estimate
from spatialddc_core.estimation.robustness import RobustnessSettings, run_robustness
from spatialddc_core.estimation.settings import EstimationSettings
from spatialddc_core.panel.panel import Panel, build_panel
from spatialddc_core.policy.backtest import BacktestSettings, run_backtest
from spatialddc_core.policy.conduct import fit_conduct, named_model
from spatialddc_core.policy.fitted import Fitted
from spatialddc_core.policy.planner import Plan, Planner
from spatialddc_core.policy.presets import PresetName, with_preset
from spatialddc_core.policy.search import find_cheapest
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.policy.sources import planner_for
from spatialddc_core.progress import Progress, Runner, silent
from spatialddc_core.records.reading import ProfileSource, read_records
from spatialddc_core.records.records import Records
from spatialddc_core.reports import run_files
from spatialddc_core.store import datasets, files

__all__ = [
    "Estimate",
    "Forecast",
    "IdentificationError",
    "InputError",
    "Plan",
    "SpatialDDCError",
    "add_dataset",
    "backtest",
    "build_panel",
    "cheapest",
    "estimate",
    "export",
    "forecast",
    "load_dataset",
    "placebo",
    "plan",
    "read_records",
    "robustness",
    "runs",
    "scenarios",
]


def add_dataset(path: str | Path, profile: ProfileSource = None, events: str | Path | None = None) -> str:
    """Keep a copy of a file, for the dashboard and for saved runs and scenarios, and return its id."""
    return datasets.add(path, profile, events)


def load_dataset(dataset: str) -> Records:
    """The records of a stored dataset. The bundled one is "synthetic"."""
    return datasets.load(dataset)


def estimate(panel: Panel, *, progress: Progress = silent, **settings: Any) -> Estimate:
    """Fit a model: by default the paper's, minimizing -loglik + 5 * sum of squared moment gaps."""
    return run_estimation(_checked(panel), EstimationSettings(**settings), Runner(progress))


def placebo(panel: Panel, *, progress: Progress = silent, **settings: Any) -> dict[str, Any]:
    """Re-estimate with locations shuffled in their zone. Has `mean`, `sd` and `p_value` by parameter."""
    return run_placebo(_checked(panel), PlaceboSettings(**settings), Runner(progress))


def robustness(panel: Panel, *, progress: Progress = silent, **settings: Any) -> dict[str, Any]:
    """Every check on the coordination parameters. Has `checks` and a `verdict` for each parameter."""
    return run_robustness(_checked(panel), RobustnessSettings(**settings), Runner(progress))


def backtest(panel: Panel, *, progress: Progress = silent, **settings: Any) -> dict[str, Any]:
    """Forecast from past cuts. Has `wape`, `naive_wape`, `paper_wape`, `coverage`, `zones` and `rows`."""
    return run_backtest(_checked(panel), BacktestSettings(**settings), Runner(progress))


def plan(fit: Estimate | Panel | Records, *, preset: PresetName | None = None, **settings: Any) -> Plan:
    """A scenario beside the status quo. Given records or a panel, it fits `model` (operations) or uses a saved `run`.

    Where that model cannot be estimated, observed removal rates stand in for it.
    """
    planner, scenario = _prepare(fit, preset, settings)
    return planner.plan(scenario.levers, scenario.prices)


def cheapest(
    fit: Estimate | Panel | Records, *, progress: Progress = silent, **settings: Any
) -> dict[str, Any]:
    """Search the rule levers at the given prices. Has the best `levers`, their `plan` and all `tried`."""
    planner, scenario = _prepare(fit, None, settings)
    return find_cheapest(planner, scenario.levers, scenario.prices, Runner(progress))


def export(result: Estimate | Mapping[str, Any], path: str | Path) -> None:
    """Write what `estimate`, `placebo`, `robustness` or `cheapest` returned as .csv, .json, .tex or .html."""
    document = result.to_dict() if isinstance(result, Estimate) else result
    if not isinstance(document, Mapping) or not {"params", "checks", "tried"} & document.keys():
        raise InputError("export takes what estimate, placebo, robustness or cheapest returned.")
    files.write_bytes(Path(path), run_files.render(document, run_files.format_of(Path(path))).encode())


def _checked(panel: Panel) -> Panel:
    if not isinstance(panel, Panel):
        raise InputError(f"Expected a panel, not {type(panel).__name__}. Make one with build_panel(records).")
    return panel


def _prepare(
    fit: Estimate | Panel | Records, preset: PresetName | None, settings: Mapping[str, Any]
) -> tuple[Planner, Scenario]:
    scenario = Scenario.from_flat(settings)
    if isinstance(fit, Estimate):
        if scenario.run or settings.get("model", fit.settings.model) != fit.settings.model:
            raise InputError("An estimate brings its own model. Pass its panel to plan with another.")
        planner = Planner(fit.model.panel.records, Fitted.of(fit), scenario.outlook)
    elif isinstance(fit, Records) or scenario.run:
        planner = planner_for(fit if isinstance(fit, Records) else _checked(fit).records, scenario)
    else:
        conduct = fit_conduct(_checked(fit), named_model(scenario.model))
        planner = Planner(fit.records, conduct, scenario.outlook)
    return planner, with_preset(preset, planner, settings)
