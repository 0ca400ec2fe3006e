"""/runs: every run, one run, or several side by side."""

import dash
from dash import dcc

from pages._runs.listing import run_list
from pages._runs.view import run_view
from pages._ui.components import Children, answer
from pages._ui.frame import Visit, framed
from pages._ui.reports import part_card
from spatialddc_core.api import queue
from spatialddc_core.errors import InputError
from spatialddc_core.reports import side_by_side

dash.register_page(__name__, path="/runs", title="Runs · spatialddc")


@framed("/runs")
def layout(visit: Visit) -> Children:
    back = dcc.Link("← All runs", href=visit.link("/runs"), className="note")
    if "run" in visit.query:
        return [back, run_view(visit.query["run"])]
    if "compare" not in visit.query:
        return run_list(visit)
    wanted = visit.query["compare"]
    chosen = [queue.load(run_id) for run_id in (wanted if isinstance(wanted, list) else [wanted])]
    if len(chosen) > side_by_side.MOST:
        raise InputError(f"Choose at most {side_by_side.MOST} runs to compare, not {len(chosen)}.")
    table = side_by_side.compare_runs(chosen)
    datasets = ", ".join(dict.fromkeys(run.dataset_name for run in chosen))
    return [
        back,
        answer(
            "Which run fits better?", side_by_side.runs_headline(chosen), side_by_side.runs_finding(chosen)
        ),
        part_card(table, datasets),
    ]
