"""What a run found, in a line, and which of several estimations fits better."""

from collections.abc import Sequence
from functools import lru_cache

from spatialddc_core.errors import SpatialDDCError
from spatialddc_core.estimation.check_results import PlaceboResult, RobustnessResult
from spatialddc_core.estimation.results import EstimateResult, ModelFit
from spatialddc_core.policy.optimum.results import OptimumResult
from spatialddc_core.policy.results import SearchResult
from spatialddc_core.reports import optimum_text, robustness_text, search_text
from spatialddc_core.reports.estimates_text import odds_words
from spatialddc_core.reports.formats import span
from spatialddc_core.store import runs

# The usual reading of a difference in AIC or BIC: under the first it is none, and over the second it is clear.
_NO_DIFFERENCE = 2
_CLEAR_DIFFERENCE = 10


def outcome(run: runs.Run) -> str:
    """Of a finished run."""
    try:
        return _outcome(run.id)
    except SpatialDDCError as error:
        return str(error)


@lru_cache(maxsize=10_000)
def _outcome(run_id: str) -> str:
    match result := runs.load(run_id).result():
        case EstimateResult():
            return _estimate_outcome(result)
        case RobustnessResult():
            return robustness_text.headline(result)
        case PlaceboResult():
            return robustness_text.placebo_headline(result)
        case SearchResult():
            return search_text.headline(result)
        case OptimumResult():
            return optimum_text.headline(result)


def _estimate_outcome(result: EstimateResult) -> str:
    if not result.converged:
        return "Did not converge."
    odds = [effect.odds_ratio for effect in result.effects if effect.family == "gamma_lag"]
    if not odds:
        return f"No neighbors in the model. Log-likelihood {result.loglik:,.1f}."
    opening = (
        f"A neighbor's replacement multiplies the odds of one by {odds_words([one.value for one in odds])}"
    )
    return (
        f"{opening} ({span([odds[0].low, odds[0].high], '.2f')})."
        if len(odds) == 1
        else f"{opening}, by zone."
    )


def best_fit(result: EstimateResult) -> ModelFit | None:
    """The run's model at its maximum likelihood, which AIC and BIC need whatever method the run used."""
    return result.comparison.models.get("baseline" if result.settings.model == "baseline" else "spatial")


def why_incomparable(names: Sequence[str], results: Sequence[EstimateResult]) -> str | None:
    """Likelihoods compare only where they explain the same decisions."""
    if len({result.data_sha256 for result in results}) > 1:
        return "they use different records"
    samples = [result.sample for result in results]
    if len({(sample.starts, sample.ends) for sample in samples}) > 1:
        return "they cover different dates"
    if len({(sample.observations, sample.zones, sample.mass_days, sample.tally) for sample in samples}) > 1:
        return "their sample rules keep different rows"
    for name, result in zip(names, results, strict=True):
        if not result.converged:
            return f"“{name}” did not converge"
        if best_fit(result) is None:
            return f"“{name}” has no maximum-likelihood fit"
    return None


def fit_verdict(names: Sequence[str], results: Sequence[EstimateResult]) -> str:
    if len(results) < 2:
        return "There is no other run to set this one against."
    if reason := why_incomparable(names, results):
        return f"These runs cannot be ranked by fit: {reason}."
    fits = [(name, fit) for name, result in zip(names, results, strict=True) if (fit := best_fit(result))]
    ranked = sorted(fits, key=lambda pair: pair[1].aic)
    best, fit = ranked[0]
    level = [name for name, other in ranked if other.aic - fit.aic < _NO_DIFFERENCE]
    if len(level) == len(ranked):
        return f"These runs fit the records equally well (AIC within {_NO_DIFFERENCE})."
    lead = ranked[len(level)][1].aic - fit.aic
    subject = " and ".join(f"“{name}”" for name in level)
    how = f"{'a little ' * (lead < _CLEAR_DIFFERENCE)}better than the other{'s' * (len(ranked) - len(level) > 1)}"
    sentence = (
        f"{subject} {'fits' if len(level) == 1 else 'fit'} the records {how} (AIC lower by {lead:,.1f})."
    )
    simpler, sparing = min(fits, key=lambda pair: pair[1].bic)
    if simpler not in level and dict(fits)[best].bic - sparing.bic >= _NO_DIFFERENCE:
        sentence += f" BIC, which charges more for each parameter, prefers “{simpler}”."
    return sentence
