"""The plan behind an address."""

from pages._plan import form
from spatialddc_core.api import datasets, optimum, queue
from spatialddc_core.api.optimum import OptimumResult
from spatialddc_core.errors import InputError
from spatialddc_core.settings import Given


def plan_at(shown: Given, studies: bool = False) -> OptimumResult:
    if shown.get("run"):
        return queue.found_plan(queue.load(str(shown["run"])))
    records = datasets.load_dataset(str(shown["data"]))
    request = form.request_of(records, {name: value for name, value in shown.items() if name in form.LABELS})
    if optimum.is_long(records, request):
        raise InputError("A fleet this large is planned in the background. Press Find the plan.")
    return optimum.solved(records, request, studies)
