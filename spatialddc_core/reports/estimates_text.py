"""An estimation result in plain words."""

from spatialddc_core.estimation.results import EstimateResult
from spatialddc_core.reports.estimates_tables import misfit, moment_rows, tables
from spatialddc_core.reports.formats import span
from spatialddc_core.wording import counted

METHODS = {"mle": "maximum likelihood", "hybrid": "likelihood and simulated moments"}


def headline(result: EstimateResult) -> str:
    if not result.converged:
        return "The estimation did not converge, so these figures are not a finding."
    odds = [effect.odds_ratio for effect in result.effects if effect.family == "gamma_lag"]
    if not odds:
        return (
            "This model has no neighbors in it: age, zone and a unit's own failure explain each replacement."
        )
    opening = f"When a neighbor was replaced last {result.words.period}, the odds of replacing a {result.words.unit}"
    if len(odds) > 1:
        ends = span([min(ratio.value for ratio in odds), max(ratio.value for ratio in odds)], ".2f")
        return f"{opening} are {ends} times as high, depending on the zone."
    (ratio,) = odds
    interval = f"95% interval {span([ratio.low, ratio.high], '.2f')}"
    if ratio.holds(1):
        return (
            "The data do not show that a neighbor's replacement changes the odds of one "
            f"(x{ratio.value:.2f}, {interval})."
        )
    return f"{opening} are {ratio.value:.2f} times as high ({interval})."


def reading(result: EstimateResult) -> list[str]:
    sentences = []
    for effect in result.effects:
        ratio = effect.odds_ratio
        share = effect.cost_share
        ends = (
            [share.low, share.high] if share.value >= 0 else [end and -end for end in (share.high, share.low)]
        )
        sentences.append(
            f"{effect.label}: multiplies the odds of replacing by {ratio.value:.2f} "
            f"({span([ratio.low, ratio.high], '.2f')}), as if the replacement cost {abs(share.value):.1%} "
            f"{'less' if share.value >= 0 else 'more'} ({span(ends, '.1%')})."
        )
    wald = result.comparison.tests.get("wald")
    if wald and wald.p_value is not None:
        p_value = "p < 0.001" if wald.p_value < 0.001 else f"p = {wald.p_value:.3f}"
        sentences.append(
            f"The neighbor effects are more than chance ({p_value}). That alone does not prove that neighbors "
            "cause them: shared shocks and batch swaps look the same."
            if wald.p_value <= 0.05
            else f"The neighbor effects together could be chance ({p_value})."
        )
    missed = [misfit(result, values) is not None for _, values in moment_rows(result)]
    if any(missed):
        sentences.append(
            f"Simulated, the model misses {sum(missed)} of {len(missed)} checks against the data by more than a fifth."
        )
    return sentences


def provenance(result: EstimateResult) -> str:
    state = "Converged" if result.converged else "Stopped without converging"
    return (
        f"{result.sample.dataset}, {result.sample.observations:,} rows. The {result.settings.model} model "
        f"by {METHODS[result.settings.method]}. {state} after {counted(result.evaluations, 'evaluation')} in "
        f"{result.seconds:.1f} s; log-likelihood {result.loglik:,.2f}."
    )


def as_text(result: EstimateResult) -> str:
    shown = [table for name, table in tables(result).items() if name in ("parameters", "fit", "tests")]
    opening = "\n".join([headline(result), *reading(result), provenance(result)])
    return "\n\n".join([opening, *map(str, shown), *(f"Note: {note}" for note in result.notes)])
