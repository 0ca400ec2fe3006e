"""Waits that are not the work itself: the command's help, and a launch from the form."""

import statistics
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import click
from playwright.sync_api import Page, expect, sync_playwright

import spatialddc_core as ddc
from benchmarks.timing import Lines, medians, seconds
from tests.support.chromium import launch
from tests.support.processes import COMMAND, Server, serving, wait_until

_ROUNDS = 5
# Timed in the page, from the click to the frame that shows the result.
_LAUNCH = """button => new Promise(resolve => {
  const started = performance.now();
  const look = () => document.querySelector("#run-state")?.textContent === "finished"
    ? resolve((performance.now() - started) / 1000) : requestAnimationFrame(look);
  button.click();
  look();
})"""


def command_help() -> Lines:
    lines = ("--help", "estimate --help", "estimate --hlep")
    commands = [(sys.executable, "-c", "import pandas"), *((*COMMAND, *line.split()) for line in lines)]
    pandas, *ours = medians(*(partial(subprocess.run, one, capture_output=True) for one in commands))
    for line, took in zip(lines, ours, strict=True):
        yield f"spatialddc {line}", f"{took / pandas:.2f} times `import pandas` ({took:.2f} s)"


def launches(file: Path, home: Path) -> Lines:
    """Beside the same estimate from Python, with its sample and its checks of fit, taking turns."""
    records = ddc.read_records(file)
    with sync_playwright() as playwright, serving(home, "--data", file) as server:
        page = launch(playwright).new_page()
        wait_until(lambda: "Job process" in server.log.read_text(), 180)
        for method in ("mle", "hybrid"):
            rounds = [
                (
                    _from_the_form(page, server, method),
                    seconds(
                        lambda method=method: ddc.estimate(ddc.build_panel(records), method=method).to_dict()
                    ),
                )
                for _ in range(_ROUNDS + 1)
            ][1:]
            more = statistics.median(form - direct for form, direct in rounds)
            direct = statistics.median(direct for _, direct in rounds)
            yield (
                f"Launch from the form to the result, {method}",
                f"the estimate's {direct:.2f} s plus {more:.2f} s",
            )


def _from_the_form(page: Page, server: Server, method: str) -> float:
    page.goto(f"{server.url}/estimate?method={method}")
    expect(page.locator("#estimate-count")).to_contain_text("rows", timeout=120_000)
    page.wait_for_load_state("networkidle")
    took = page.get_by_role("button", name="Run the estimation").evaluate(_LAUNCH)
    # The page must not be drawing while the other is timed.
    page.goto("about:blank")
    return took


@click.command()
@click.option(
    "--data", envvar="SPATIALDDC_TEST_DATA", required=True, type=click.Path(exists=True, path_type=Path)
)
def main(data: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for lines in (
            command_help(),
            launches(data.absolute() / "titan" / "gc_full.csv", Path(scratch, "home")),
        ):
            for work, result in lines:
                click.echo(f"{work:<52}{result}")


if __name__ == "__main__":
    main()
