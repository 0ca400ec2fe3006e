"""The dashboard through real gunicorn, with the requests that a real browser made."""

import json
import re
import statistics
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import Page, expect, sync_playwright

from benchmarks.timing import Lines, ms, seconds
from tests.support.chromium import launch
from tests.support.forms import ENDLESS, expect_state, launch_estimation
from tests.support.processes import Server, direct, serving

_PAGES = {
    "/": "#answer",
    "/explore": "#explore-floor .hm",
    "/forecast": "#forecast-units-table",
    "/estimate": "#zones-table",
    "/policy": "#backtest-table",
}
_USERS = 20
_ROUNDS = 3
_THINKING_SECONDS = 5
# The one part of a page that is new at each visit.
_PAGE_KEY = re.compile(rb'"key":"[0-9a-f]{16}"')


@dataclass(frozen=True)
class Call:
    """One callback request, to be sent again."""

    url: str
    body: dict[str, Any]

    def send(self) -> bytes:
        request = urllib.request.Request(
            self.url, json.dumps(self.body).encode(), {"Content-Type": "application/json"}
        )
        with direct.open(request, timeout=120) as response:
            return _PAGE_KEY.sub(b"", response.read())

    def with_slider(self, value: float) -> "Call":
        body = json.loads(json.dumps(self.body))
        next(entry for entry in body["inputs"][0] if entry["id"]["name"] == "sequential")["value"] = value
        return Call(self.url, body)


def visit_pages(page: Page, server: Server) -> dict[str, list[Call]]:
    expect.set_options(timeout=180_000)
    calls: dict[str, list[Call]] = {}
    for path, ready in _PAGES.items():
        made = calls[path] = []

        def note(request: Any, made: list[Call] = made) -> None:
            if request.method == "POST":
                made.append(Call(request.url, request.post_data_json))

        page.on("request", note)
        page.goto(server.url + path)
        expect(page.locator(ready).first).to_be_attached()
        page.wait_for_load_state("networkidle")
        page.remove_listener("request", note)
    return calls


def slider_times(calls: dict[str, list[Call]]) -> list[float]:
    """Each move is to a new value, so nothing comes from a cache."""
    call = next(call for call in calls["/policy"] if "policy-schedule" in call.body["output"])
    return [seconds(call.with_slider(1.05 + step / 20).send) for step in range(21)]


def with_server(home: Path, file: Path, study: Callable[[Page, Server, float], Lines]) -> Lines:
    """The study also gets the time at which the server was started, with the file already stored."""
    with serving(home, "--data", file):
        dataset = next((home / "datasets").iterdir()).name
    with sync_playwright() as playwright:
        page = launch(playwright).new_page()
        started = time.perf_counter()
        page.set_default_timeout(180_000)
        with serving(home, SPATIALDDC_DATASET=dataset) as server:
            yield from study(page, server, started)


def on_titan(page: Page, server: Server, started: float) -> Lines:
    healthy = time.perf_counter() - started
    page.goto(server.url)
    expect(page.locator("#answer")).to_be_visible(timeout=60_000)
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
    yield from _crowd(page, server, calls)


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


def _crowd(page: Page, server: Server, calls: dict[str, list[Call]]) -> Lines:
    """Users open pages and move a slider, pausing in between. Each answer must equal the one given at rest."""
    slider = next(call for call in calls["/policy"] if "policy-schedule" in call.body["output"])
    actions = [*calls.values(), *([slider.with_slider(step / 10)] for step in range(_USERS))]
    expected = [[call.send() for call in action] for action in actions]
    launch_estimation(page, server, ENDLESS)
    expect_state(page, "running")

    def browse(user: int) -> list[tuple[float, bool]]:
        rng = np.random.default_rng(user)
        seen = []
        for index in rng.permutation([*range(len(calls)), len(calls) + user] * _ROUNDS):
            time.sleep(rng.uniform(0, 2 * _THINKING_SECONDS))
            began = time.perf_counter()
            right = [call.send() for call in actions[index]] == expected[index]
            seen.append((time.perf_counter() - began, right))
        return seen

    with ThreadPoolExecutor(_USERS) as pool:
        times, right = np.concatenate(list(pool.map(browse, range(_USERS)))).T
    expect_state(page, "running")
    median, slow = np.percentile(times, [50, 95])
    summary = f"{len(times)} actions, {int((right == 0).sum())} wrong; median {ms(median)}, 95th percentile {ms(slow)}"
    yield f"{_USERS} users during an estimation", summary
