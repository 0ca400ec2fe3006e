"""An estimation result in plain words."""

from spatialddc_core.reports.estimates_tables import Document, misfit, moment_rows, tables
from spatialddc_core.reports.formats import counted, span

METHODS = {"mle": "maximum likelihood", "hybrid": "likelihood and simulated moments"}


def headline(result: Document) -> str:
    words = result["words"]
    if not result["converged"]:
        return "The estimation did not converge, so these figures are not a finding."
    lags = [effect for effect in result["effects"] if effect["family"] == "gamma_lag"]
    if not lags:
        return (
            "This model has no neighbors in it: age, zone and a unit's own failure explain each replacement."
        )
    odds, opening = (
        [effect["odds_ratio"] for effect in lags],
        f"When a neighbor was replaced last {words['period']}",
    )
    if len(lags) > 1:
        ends = span([min(ratio[0] for ratio in odds), max(ratio[0] for ratio in odds)], ".2f")
        return f"{opening}, the odds of replacing a {words['unit']} are {ends} times as high, depending on the zone."
    ratio, low, high = odds[0]
    interval = f"95% interval {span([low, high], '.2f')}"
    if low <= 1 <= high:
        return f"The data do not show that a neighbor's replacement changes the odds of one (x{ratio:.2f}, {interval})."
    return f"{opening}, the odds of replacing a {words['unit']} are {ratio:.2f} times as high ({interval})."


def reading(result: Document) -> list[str]:
    sentences = []
    for effect in result["effects"]:
        (ratio, *ratios), (share, *shares) = effect["odds_ratio"], effect["cost_share"]
        sentences.append(
            f"{effect['label']}: multiplies the odds of replacing by {ratio:.2f} ({span(ratios, '.2f')}), as if "
            f"the replacement cost {abs(share):.1%} {'less' if share >= 0 else 'more'} "
            f"({span(shares if share >= 0 else [-end for end in shares[::-1]], '.1%')})."
        )
    wald = result["comparison"]["tests"].get("wald")
    if wald and wald["p_value"] is not None:
        p_value = "p < 0.001" if wald["p_value"] < 0.001 else f"p = {wald['p_value']:.3f}"
        sentences.append(
            f"The neighbor effects are more than chance ({p_value}). That alone does not prove that neighbors "
            "cause them: shared shocks and batch swaps look the same."
            if wald["p_value"] <= 0.05
            else f"The neighbor effects together could be chance ({p_value})."
        )
    gaps = [gap for _, values in moment_rows(result) if (gap := misfit(result, values)) is not None]
    if gaps:
        sentences.append(
            f"Simulated, the model misses {len(gaps)} of {len(list(moment_rows(result)))} checks against the data "
            "by more than a fifth."
        )
    return sentences


def provenance(result: Document) -> str:
    settings, state = result["settings"], "Converged" if result["converged"] else "Stopped without converging"
    return (
        f"{result['sample']['dataset']}, {result['sample']['observations']:,} rows. The {settings['model']} model "
        f"by {METHODS[settings['method']]}. {state} after {counted(result['evaluations'], 'evaluation')} in "
        f"{result['seconds']:.1f} s; log-likelihood {result['loglik']:,.2f}."
    )


def as_text(result: Document) -> str:
    shown = [table for name, table in tables(result).items() if name in ("parameters", "fit", "tests")]
    opening = "\n".join([headline(result), *reading(result), provenance(result)])
    return "\n\n".join([opening, *map(str, shown), *(f"Note: {note}" for note in result["notes"])])
