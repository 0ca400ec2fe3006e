"""The plan behind an address."""

from pages._plan import form
from spatialddc_core.api import datasets, optimum, queue
from spatialddc_core.api.datasets import Records
from spatialddc_core.api.optimum import Optimum, OptimumResult, Request
from spatialddc_core.errors import InputError
from spatialddc_core.settings import Given


def plan_at(shown: Given, studies: bool = False) -> OptimumResult:
    if shown.get("run"):
        return queue.found_plan(queue.load(str(shown["run"])))
    records, request = _asked(shown)
    if optimum.is_long(records, request):
        raise InputError("A fleet this large is planned in the background. Press Find the plan.")
    return optimum.solved(records, request, studies)


def solved_at(shown: Given) -> Optimum:
    """A saved run keeps no simulated futures, so it is solved again from its own settings and seed."""
    if shown.get("run"):
        run = queue.load(str(shown["run"]))
        return optimum.remembered(datasets.load_dataset(run.request.dataset), queue.found_plan(run).request)
    return optimum.remembered(*_asked(shown))


def _asked(shown: Given) -> tuple[Records, Request]:
    records = datasets.load_dataset(str(shown["data"]))
    return records, form.request_of(
        records, {name: value for name, value in shown.items() if name in form.LABELS}
    )
