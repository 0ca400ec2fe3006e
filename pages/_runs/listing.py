"""Every run, with the queue."""

import hashlib
from collections import Counter
from typing import TypedDict

import dash_mantine_components as dmc
import pandas as pd
from dash import Input, State, callback, dcc, html
from dash.development.base_component import Component

from pages._runs.view import badge
from pages._ui.components import Children, answer, card, empty, table, table_download
from pages._ui.frame import Visit, link
from pages._ui.polling import News, Poll
from pages._ui.shell import navigate
from spatialddc_core.api import datasets, queue
from spatialddc_core.errors import InputError
from spatialddc_core.wording import counted

_PAGE = 50


class ListView(TypedDict):
    dataset: str
    page: int
    seen: str


def run_list(visit: Visit) -> Children:
    found = queue.listing()
    page = str(visit.query.get("page", "1"))
    if not (page.isdecimal() and len(page) < 9 and int(page) > 0):
        raise InputError("page: should be a whole number from 1 up.")
    view = ListView(dataset=visit.dataset, page=int(page), seen=_fingerprint(found))
    return [
        answer("What has been run?", _sentence(found)),
        dmc.CheckboxGroup(_cards(found, view), id="runs-chosen", value=[]),
        dcc.Store(id="runs-dataset", data=visit.dataset),
        *_POLL.parts(view),
    ]


def _sentence(found: list[queue.Run]) -> str:
    states = ", ".join(
        f"{count} {state}" for state, count in Counter(run.state for run in found).most_common()
    )
    return f"{counted(len(found), 'run')}: {states}." if found else "Nothing yet."


def _fingerprint(found: list[queue.Run]) -> str:
    return hashlib.sha256(
        repr([(run.id, run.name, _progress(run, [])) for run in found]).encode()
    ).hexdigest()


def _progress(run: queue.Run, waiting: list[str]) -> tuple[str, str]:
    if run.id in waiting:
        return run.state, f"Number {waiting.index(run.id) + 1} in the queue"
    return run.state, run.status.stage if run.status and run.state == "running" else run.problem or ""


def _cards(found: list[queue.Run], view: ListView) -> Component:
    dataset = view["dataset"]
    page = view["page"]
    if not found:
        start = dcc.Link("Start an estimation", href=link("/estimate", dataset), className="button")
        return empty("No runs yet", html.P("Estimations, checks and policy searches are kept here."), start)
    waiting = [run.id for run in reversed(found) if run.state == "queued"]
    known = {one.id for one in datasets.listing() if not one.problem}
    rows = []
    for run in found[(page - 1) * _PAGE : page * _PAGE]:
        comparable = run.state == "finished" and run.request.kind == "estimate"
        own = run.stored_request.dataset if run.stored_request else ""
        rows.append(
            (
                dmc.Checkbox(value=run.id, size="xs", **{"aria-label": f"Compare {run.name}"})
                if comparable
                else "",
                dcc.Link(run.name, href=link("/runs", own if own in known else dataset, run=run.id)),
                run.dataset_name,
                run.created[:16].replace("T", " "),
                badge(run.state),
                _progress(run, waiting)[1],
            )
        )
    cells = pd.DataFrame(rows, columns=["Compare", "Run", "Dataset", "Launched (UTC)", "State", ""])
    steps = (("Newer", page - 1, page > 1), ("Older", page + 1, len(found) > page * _PAGE))
    pages = [dcc.Link(text, href=link("/runs", dataset, page=to)) for text, to, exists in steps if exists]
    plain = pd.DataFrame(
        [run.summary() for run in found], columns=["id", "name", "kind", "dataset_name", "created", "state"]
    )
    tools = [
        dmc.Button("Compare chosen", id="runs-compare", size="xs", variant="default"),
        *table_download("runs", plain, None),
    ]
    return card("Runs", table(cells, range(6), "runs-table"), html.Div(pages, className="row"), actions=tools)


def _refresh(view: ListView) -> News | None:
    if (seen := _fingerprint(found := queue.listing())) == view["seen"]:
        return None
    return News({**view, "seen": seen}, {"runs-chosen": _cards(found, view), "answer": _sentence(found)})


_POLL = Poll("runs-poll", 2_000, _refresh)


@callback(
    Input("runs-compare", "n_clicks"),
    State("runs-chosen", "value"),
    State("runs-dataset", "data"),
    prevent_initial_call=True,
)
def compare(clicks: int | None, chosen: list[str], dataset: str) -> None:
    if clicks and len(chosen) < 2:
        raise InputError("Tick two or more finished estimations to compare.")
    if clicks:
        navigate(link("/runs", dataset, compare=chosen), only_from=["/runs"])
