"""Runs and scenarios as format 1 wrote them. These samples never change; a new format adds its own."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from spatialddc_core.jobs import requests
from spatialddc_core.jobs.execution import run_now
from spatialddc_core.policy.settings import Scenario
from spatialddc_core.policy.sources import planner_for
from spatialddc_core.reports import policy_text, run_files, side_by_side
from spatialddc_core.store import runs, scenarios

STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture(autouse=True)
def stored(home):
    for collection in ("runs", "scenarios"):
        shutil.copytree(STORED / collection, home / collection)


@pytest.mark.parametrize("kind", requests.KINDS)
def test_each_kind_of_run_opens_exports_and_can_be_asked_for_again(kind):
    run = runs.load(f"{kind}-format-1")
    assert all(
        "synthetic" in run_files.render(run.result(), extension).lower() for extension in run_files.FORMATS
    )
    again, asked = (pd.json_normalize(one["settings"]).iloc[0] for one in (requests.again(run), run.request))
    assert again.to_dict().items() >= asked.to_dict().items()


def test_an_unfinished_run_opens():
    assert runs.load("interrupted-format-1").state == "interrupted"


def test_an_estimation_reruns_to_its_stored_numbers_and_drives_the_planner(synthetic):
    run = runs.load("estimate-format-1")
    assert run_now(requests.again(run)).result()["params"] == pytest.approx(run.result()["params"], abs=1e-4)
    assert planner_for(synthetic, Scenario(run=run.id)).conduct.theta.tolist() == list(
        run.result()["params"].values()
    )


def test_a_scenario_opens():
    (saved,) = scenarios.listing()
    assert Scenario.from_flat(saved.settings).levers.hazard == (1, 1, 0.5)
    assert "Failure rate ×0.5 in Hot" in policy_text.as_text(saved.plan)
    assert side_by_side.compare_scenarios([saved]).cells["Cooler hot zone"].tolist()[-2:] == ["–", "–"]
