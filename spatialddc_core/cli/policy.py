"""`spatialddc policy` and `backtest`"""

from pathlib import Path
from typing import Any

import click

from spatialddc_core import api
from spatialddc_core.cli import output, saving
from spatialddc_core.cli.options import flags_for, json_flag
from spatialddc_core.cli.source import Source, takes_file
from spatialddc_core.errors import InputError
from spatialddc_core.panel.panel import build_panel
from spatialddc_core.policy.backtest import BacktestSettings
from spatialddc_core.policy.presets import TITLES, PresetName
from spatialddc_core.policy.settings import Levers, Outlook, Prices, Scenario
from spatialddc_core.records.sample_rules import SampleRules
from spatialddc_core.reports import policy_text
from spatialddc_core.reports.export import to_csv
from spatialddc_core.store import scenarios


@click.command()
@takes_file
@click.option(
    "--preset", type=click.Choice(list(TITLES)), help="Start from this policy; other flags adjust it."
)
@flags_for(Levers, "levers")
@flags_for(Outlook, "outlook")
@flags_for(Prices, "prices")
@flags_for(Scenario, "fit", only=("model", "run"))
@flags_for(SampleRules, "sample")
@click.option("--search", is_flag=True, help="Find the cheapest rules at these prices.")
@click.option("--work-list", type=click.Path(path_type=Path), help="Write next period's ranked units as CSV.")
@saving.save_flag
@json_flag
def policy(
    source: Source,
    preset: PresetName | None,
    sample: dict[str, Any],
    search: bool,
    work_list: Path | None,
    save: str | None,
    as_json: bool,
    **parts: dict[str, Any],
) -> None:
    """Forecast a scenario beside the status quo.

    A lever takes one value, or one for each zone: --hazard 1,1,0.5
    """
    flat = {name: value for part in parts.values() for name, value in part.items()}
    scenario = Scenario.from_flat(flat)
    if sample and (scenario.run or (save and not search)):
        raise InputError(
            "Sample flags belong to a fit. Save one with `estimate --save`, then pass --run alone."
        )
    output.check_csv_name(work_list, "work list")
    if search:
        if preset or work_list:
            raise InputError("--search finds its own rules, so it takes no --preset or --work-list.")
        saving.deliver(saving.compute("search", source, sample, scenario.to_dict(), save), (), as_json)
        return
    records = source.read()
    plan = api.plan(build_panel(records, **sample) if sample else records, preset=preset, **flat)
    document = plan.with_backtest()
    output.show(document, policy_text.as_text(document), as_json)
    if work_list:
        output.save(work_list, to_csv(plan.work_list(), document["dataset"]))
    if save is not None:
        saved = scenarios.save(save, source.keep(), scenario.replace(levers=plan.levers).flat(), document)
        click.echo(f"Saved as scenario {saved}", err=True)


@click.command()
@takes_file
@flags_for(BacktestSettings, "settings")
@flags_for(SampleRules, "sample")
@json_flag
def backtest(source: Source, settings: dict[str, Any], sample: dict[str, Any], as_json: bool) -> None:
    """Forecast from past cuts, and compare with what happened."""
    with output.progress_bar() as progress:
        result = api.backtest(build_panel(source.read(), **sample), progress=progress, **settings)
    tables = (policy_text.backtest_table(result), policy_text.backtest_rows(result))
    output.show(result, "\n\n".join([policy_text.backtest_sentence(result), *map(str, tables)]), as_json)
