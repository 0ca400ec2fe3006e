"""The dashboard through real gunicorn. `python -m benchmarks.dashboard OTHER` compares it with another checkout."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click
import psutil
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.crowd import GIVE_UP_SECONDS, SLIDER, USERS, Site
from benchmarks.replay import PAGES, Call, slider_call, visit_pages
from benchmarks.timing import Lines, ms, seconds
from tests.support.chromium import launch
from tests.support.processes import Server, serving

_ROUNDS = 3
_HERE = Path(__file__).resolve().parent.parent


def slider_times(calls: dict[str, list[Call]]) -> list[float]:
    """Each move is to a new value, so nothing comes from a cache."""
    return [seconds(slider_call(calls).with_values(sequential=1.05 + step / 20).send) for step in range(21)]


def with_server(home: Path, file: Path, study: Callable[[Page, Server, float], Lines]) -> Lines:
    """The study also gets the time at which the server was started, with the file already stored."""
    with serving(home, "--data", file):
        pass
    with _browser_page() as page:
        started = time.perf_counter()
        with _serving_stored(home) as server:
            yield from study(page, server, started)


def on_titan(page: Page, server: Server, started: float) -> Lines:
    healthy = time.perf_counter() - started
    page.goto(server.url)
    expect(page.locator("#answer")).to_be_visible()
    yield (
        "Start to first page in Chromium",
        f"{time.perf_counter() - started:.1f} s (answering after {healthy:.1f} s)",
    )
    calls = visit_pages(page, server)
    times = slider_times(calls)
    yield (
        "Policy slider, request to response",
        f"median {ms(statistics.median(times))}, slowest {ms(max(times))}",
    )
    yield from _under_load(page, [Site(server, calls)])


def at_scale(page: Page, server: Server, started: float) -> Lines:
    calls = visit_pages(page, server)
    for path, made in calls.items():
        size = max(len(call.send()) for call in made)
        yield (
            f"  page {path}",
            f"{ms(seconds(lambda made=made: [call.send() for call in made]))}, largest payload {size / 1e3:,.0f} kB",
        )
    yield "  slider", ms(statistics.median(slider_times(calls)))
    status = Path(f"/proc/{psutil.Process(server.process.pid).children()[0].pid}/status").read_text()
    yield "  web worker's peak memory", f"{int(status.split('VmHWM:')[1].split()[0]) / 1e6:.2f} GB"


def _under_load(page: Page, sites: list[Site]) -> Lines:
    """The first site is this checkout's. With a second, they take turns, and each line ends with their ratio."""
    for turn in range(_ROUNDS):
        for site in sites[:: -1 if turn % 2 else 1]:
            site.crowd(page, turn)
    own = sites[0]
    with _serving_stored(own.server.home) as fresh:
        visit_pages(page, fresh)
        wrong = own.wrong_answers(fresh)
    yield f"{USERS} users during an estimation", f"{len(own.seen)} actions, {wrong} wrong"
    yield "  median", _compared([site.percentile(50) for site in sites])
    yield "  95th percentile", _compared([site.percentile(95) for site in sites])
    for name in (*PAGES, SLIDER):
        yield f"    {name}", _compared([site.percentile(95, name) for site in sites])
    yield "Two people nudging the largest simulation", ""
    labels = ("slowest page of a third person", "slowest /healthz", "server idle, after they leave")
    for label, *times in zip(labels, *(site.nudged() for site in sites), strict=True):
        yield f"  {label}", _compared(times)


def _compared(times: list[float]) -> str:
    words = " against ".join(
        ms(one) if one <= GIVE_UP_SECONDS else f"over {GIVE_UP_SECONDS} s" for one in times
    )
    has_ratio = len(times) == 2 and 0 < min(times) <= max(times) <= GIVE_UP_SECONDS
    return f"{words}: {times[0] / times[1]:.2f} times" if has_ratio else words


@contextmanager
def _browser_page() -> Iterator[Page]:
    expect.set_options(timeout=180_000)
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        page.set_default_timeout(180_000)
        yield page


@contextmanager
def _serving_stored(home: Path) -> Iterator[Server]:
    with serving(home, SPATIALDDC_DATASET=next((home / "datasets").iterdir()).name) as server:
        yield server


@click.command()
@click.argument("other", type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path))
@click.option(
    "--data", envvar="SPATIALDDC_TEST_DATA", required=True, type=click.Path(exists=True, path_type=Path)
)
def main(other: Path, data: Path) -> None:
    """Put this checkout and the OTHER under the same loads on Titan, taking turns."""
    file = data.absolute() / "titan" / "gc_full.csv"
    with tempfile.TemporaryDirectory() as scratch, _browser_page() as page, ExitStack() as stack:
        sites = []
        for name, root in (("own", _HERE), ("other", other)):
            started = serving(Path(scratch, name), "--data", file, cwd=root, PYTHONPATH=str(root))
            server = stack.enter_context(started)
            sites.append(Site(server, visit_pages(page, server)))
        for work, result in _under_load(page, sites):
            click.echo(f"{work:<52}{result}")


if __name__ == "__main__":
    main()
