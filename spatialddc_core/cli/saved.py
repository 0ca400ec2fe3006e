"""`spatialddc runs` and `scenarios`"""

from pathlib import Path

import click

from spatialddc_core import api
from spatialddc_core.cli import output, saving
from spatialddc_core.cli.options import json_flag
from spatialddc_core.jobs import requests
from spatialddc_core.reports import policy_text, side_by_side
from spatialddc_core.store import runs as stored_runs
from spatialddc_core.store import scenarios as stored_scenarios


@click.group()
def runs() -> None:
    """List, show, compare, rerun and delete saved runs."""


@runs.command("list")
@json_flag
def list_runs(as_json: bool) -> None:
    """Newest first."""
    found = stored_runs.listing()
    lines = [
        f"{run.id}  {run.state:<11}  {run.name}  [{run.request.get('dataset_name', '?')}]" for run in found
    ]
    output.show({"runs": [run.to_dict() for run in found]}, "\n".join(lines) or "No saved runs.", as_json)


@runs.command("show")
@click.argument("run")
@saving.result_flags
def show_run(run: str, exports: tuple[Path, ...], as_json: bool) -> None:
    """Print or export a finished run."""
    saving.deliver(stored_runs.load(run).result(), exports, as_json)


@runs.command()
@click.argument("run")
@saving.result_flags
def rerun(run: str, exports: tuple[Path, ...], as_json: bool) -> None:
    """Compute a run again from its own settings and seed, as a new run."""
    saving.deliver(saving.compute_saved(requests.again(stored_runs.load(run))), exports, as_json)


@runs.command("compare")
@click.argument("run", nargs=-1, required=True)
def compare_runs(run: tuple[str, ...]) -> None:
    """Show estimations side by side."""
    click.echo(side_by_side.compare_runs([stored_runs.load(run_id) for run_id in run]))


@runs.command()
@click.argument("run")
@click.argument("name")
def rename(run: str, name: str) -> None:
    """Give a run another name."""
    stored_runs.rename(run, name)


@runs.command()
@click.argument("run")
def cancel(run: str) -> None:
    """Stop a run that is waiting or running."""
    if (state := stored_runs.load(run).state) not in stored_runs.ACTIVE:
        click.echo(f"Run {run} is {state}, so there is nothing to cancel.", err=True)
    stored_runs.cancel(run)


@runs.command("delete")
@click.argument("run")
def delete_run(run: str) -> None:
    """Delete a run for good."""
    stored_runs.delete(run)


@click.group()
def scenarios() -> None:
    """List, show, compare and delete saved scenarios."""


@scenarios.command("list")
@json_flag
def list_scenarios(as_json: bool) -> None:
    """Oldest first."""
    found = api.scenarios.listing()
    lines = [f"{saved['id']}  {saved['problem'] or '{name}  [{dataset}]'.format(**saved)}" for saved in found]
    output.show({"scenarios": found}, "\n".join(lines) or "No saved scenarios.", as_json)


@scenarios.command("show")
@click.argument("scenario")
@json_flag
def show_scenario(scenario: str, as_json: bool) -> None:
    """Print a scenario's plan as it was saved."""
    plan = api.scenarios.load(scenario)
    output.show(plan, policy_text.as_text(plan), as_json)


@scenarios.command("compare")
@click.argument("scenario", nargs=-1, required=True)
def compare_scenarios(scenario: tuple[str, ...]) -> None:
    """Show scenarios side by side."""
    click.echo(side_by_side.compare_scenarios([stored_scenarios.load(saved) for saved in scenario]))


@scenarios.command("delete")
@click.argument("scenario")
def delete_scenario(scenario: str) -> None:
    """Delete a scenario for good."""
    stored_scenarios.delete(scenario)
