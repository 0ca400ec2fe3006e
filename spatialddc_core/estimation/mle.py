"""Maximum likelihood for a facility model."""

from spatialddc_core.estimation import identification
from spatialddc_core.model.bellman import Array
from spatialddc_core.model.facility_model import FacilityModel
from spatialddc_core.model.likelihood import Likelihood
from spatialddc_core.model.maximize import Maximum, maximize, reduced_form
from spatialddc_core.progress import Progress, Step, silent


def fit_likelihood(
    model: FacilityModel, weights: Array | None = None, start: Array | None = None, report: Progress = silent
) -> Maximum:
    """Estimate transitions, then utilities. `weights` pick a resample; the default start is a plain logit."""
    if weights is None:
        identification.check_sample(model)
    beliefs = model.beliefs(weights)
    problem = model.problem(beliefs)
    cells = model.cells(beliefs, weights)
    steps = 0

    def watch(at: Likelihood) -> None:
        nonlocal steps
        steps += 1
        point = {"objective": -at.penalized, **dict(zip(model.names, at.theta.tolist(), strict=True))}
        report(Step("Maximizing the likelihood", steps, point=point))

    found = maximize(problem, cells, reduced_form(problem, cells) if start is None else start, watch)
    identification.check_maximum(model, found)
    return found
