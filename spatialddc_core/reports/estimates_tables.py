"""The tables of an estimation result, for the page, the terminal, LaTeX and the HTML report."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from spatialddc_core.reports.formats import Table, number, p_value, span

Document = Mapping[str, Any]

SOURCES = {"data": "Data", "baseline": "Baseline", "spatial": "Spatial"}
# A simulated rate this far from the data's, relative to it, is called out.
_MISFIT = 0.2
_TESTS = {
    "likelihood_ratio": "No coordination: likelihood ratio (takes rows as independent)",
    "wald": "No coordination: clustered Wald",
    "equal_gamma_lag": "gamma_lag equal in all zones: clustered Wald",
    "equal_gamma_fail": "gamma_fail equal in all zones: clustered Wald",
}


def tables(result: Document) -> dict[str, Table]:
    makers = (_parameters, _effects, _fit, _tests, _moments, _moments_by_zone, _published)
    return {table.name: table for make in makers for table in make(result)} | {
        "sample": sample_table(result["sample"])
    }


def uncertainty_words(result: Document) -> str:
    clusters = "{cluster} ({clusters:,} of them)".format(**result["sample"])
    resamples = (
        "{replications:,} resamples, {failed} failed".format(**result["bootstrap"])
        if "bootstrap" in result
        else ""
    )
    fixed = (
        "with failure rates held fixed. That makes the thetas' intervals too narrow; a bootstrap does not."
    )
    return {
        "hessian": f"Standard errors from the Hessian, {fixed}",
        "cluster": f"Standard errors clustered by {clusters}, {fixed}",
        "bootstrap": f"Block bootstrap by {clusters}, re-estimating failure rates: {resamples}.",
    }[result["settings"]["se"]]


def _parameters(result: Document) -> Iterator[Table]:
    rows = [
        (
            row["label"],
            row["name"],
            number(row["estimate"], ".4f"),
            number(row["se"], ".4f"),
            span([row["low"], row["high"]]),
        )
        for row in result["table"]
    ]
    cells = pd.DataFrame(rows, columns=["Effect", "Name", "Estimate", "SE", "95% interval"])
    note = (
        f"Utility of keeping (of replacing, for theta_replace), in logit units. {uncertainty_words(result)}"
    )
    yield Table("parameters", "Estimates", cells, note, (0, 1))


def _effects(result: Document) -> Iterator[Table]:
    rows = [
        (
            effect["label"].removesuffix(f", {zone['zone']}"),
            zone["zone"],
            number(zone["without"], ".2%"),
            number(zone["with"], ".2%"),
            span([100 * end for end in zone["rise"][1:]], ".2f"),
        )
        for effect in result["effects"]
        for zone in effect["zones"]
    ]
    if rows:
        words = result["words"]
        cells = pd.DataFrame(
            rows, columns=["Neighbor", "Zone", "With none", "With one", "Rise in points, 95%"]
        )
        title = f"Chance that a working {words['unit']} is replaced in a {words['period']}"
        yield Table("effects", title, cells, "Averaged over each zone's working rows.", (0, 1))


def _columns(result: Document, ours: Document, key: str) -> dict[str, Any]:
    """Our figures under their titles, then the published ones if there are any."""
    published = (result["published"] or {}).get(key, {})
    columns = {SOURCES[side]: figures for side, figures in ours.items()}
    return columns | {f"{SOURCES[side]}, published": figures for side, figures in published.items()}


def _fit(result: Document) -> Iterator[Table]:
    measures = {
        "Parameters": ("parameters", ".0f"),
        "Log-likelihood": ("loglik", ",.2f"),
        "AIC": ("aic", ",.2f"),
        "BIC": ("bic", ",.2f"),
        "Pseudo-R2": ("pseudo_r2", ".3f"),
    }
    comparison = result["comparison"]
    columns = {
        title: [number(figures[key], pattern) for key, pattern in measures.values()]
        for title, figures in _columns(result, comparison["models"], "models").items()
    }
    note = comparison["problem"] or "Both by maximum likelihood. Lower AIC and BIC are better."
    yield Table("fit", "Baseline against spatial", pd.DataFrame({"Measure": list(measures), **columns}), note)


def _tests(result: Document) -> Iterator[Table]:
    rows = [
        (_TESTS[name], number(test["statistic"], ",.2f"), str(test["df"]), p_value(test["p_value"]))
        for name, test in result["comparison"]["tests"].items()
    ]
    if rows:
        note = f"Rows in a {result['sample']['cluster']} are not independent, so rely on the clustered tests."
        if result["published"]:
            note += f" The published likelihood ratio is {result['published']['likelihood_ratio']}."
        yield Table(
            "tests", "Tests", pd.DataFrame(rows, columns=["Hypothesis", "Statistic", "df", "p"]), note
        )


def moment_rows(result: Document) -> Iterator[tuple[str, dict[str, float | None]]]:
    """Each validation moment's label, and its value under each column title."""
    period, validation = result["words"]["period"], result["validation"]
    labels = {
        "overall": "All rows",
        "failed": "Failed",
        "working": "Working",
        "neighbor_replaced": f"A neighbor replaced last {period}",
        "no_neighbor_replaced": f"No neighbor replaced last {period}",
        "neighbor_failed": "Working, with a failed neighbor",
        "no_neighbor_failed": "Working, with no failed neighbor",
        "m1": f"M1: replaced last {period} too",
        "m3": f"M3: rise after a neighbor failed last {period}",
        "m4": f"M4: rise when a neighbor fails this {period}",
    }
    columns = _columns(result, validation["sources"], "sources")
    for key, label in labels.items():
        yield label, {title: source["rates"].get(key) for title, source in columns.items()}
    for index, zone in enumerate(validation["zones"]):
        yield zone, {title: source["by_zone"]["rate"][index] for title, source in columns.items()}


def misfit(result: Document, values: Mapping[str, float | None]) -> float | None:
    """How far the fitted model's value is from the data's, as a share of it, if that is far."""
    data, model = (
        values["Data"],
        values.get("Baseline" if result["settings"]["model"] == "baseline" else "Spatial"),
    )
    gap = model / data - 1 if data and data > 0 and model is not None else 0
    return gap if abs(gap) > _MISFIT else None


def _moments(result: Document) -> Iterator[Table]:
    rows = []
    for label, values in moment_rows(result):
        gap, cells = misfit(result, values), {title: number(value, ".2%") for title, value in values.items()}
        flag = "" if gap is None else f"{abs(gap):.0%} too {'high' if gap > 0 else 'low'}"
        ours = {title: cell for title, cell in cells.items() if title in SOURCES.values()}
        rows.append({"Replacement rate among": label, **ours, "Our misfit": flag, **cells})
    note = result["validation"]["problem"] or (
        f"Models are simulated {result['settings']['draws']} times from the window's first period. "
        f"Misfit marks where the fitted model is more than {_MISFIT:.0%} from the data."
    )
    yield Table("moments", "Does the model reproduce the data?", pd.DataFrame(rows), note)


def _moments_by_zone(result: Document) -> Iterator[Table]:
    sources = _columns(result, result["validation"]["sources"], "sources")
    columns = {title: source["by_zone"] for title, source in sources.items() if "m3" in source["by_zone"]}
    rows = [
        {
            "Moment": f"{key.upper()}, {zone}",
            **{
                title: number(part[key][index] if key in part else None, ".2%")
                for title, part in columns.items()
            },
        }
        for key in ("m1", "m3", "m4")
        for index, zone in enumerate(result["validation"]["zones"])
    ]
    yield Table("moments-by-zone", "Moments by zone", pd.DataFrame(rows))


def _published(result: Document) -> Iterator[Table]:
    if not (published := result["published"]):
        return
    ours, names = result["comparison"]["models"], list(published["models"]["spatial"]["params"])
    columns: dict[str, list[str]] = {"Name": names}
    for side, theirs in published["models"].items():
        columns[SOURCES[side]] = [number(ours.get(side, {}).get("params", {}).get(name)) for name in names]
        columns[f"{SOURCES[side]}, published (SE)"] = [
            f"{theirs['params'][name]:.3f} ({theirs['se'][name]:.3f})" if name in theirs["params"] else "–"
            for name in names
        ]
    note = (
        f"Published by {published['source']}, on {published['observations']:,} rows. Their panel code is "
        "unpublished and their optimizer did not converge, so the figures cannot match digit for digit."
    )
    yield Table("published", "Beside the published estimates", pd.DataFrame(columns), note)


def sample_table(sample: Document) -> Table:
    rows = [
        (step["rule"], *(f"{step[key]:,}" for key in ("units", "locations", "stays")))
        for step in sample["tally"]
    ]
    note = (
        "{observations:,} rows from {starts} to {ends}, with {replacements:,} replacements and {failures:,} "
        "failures. Neighborhood: {neighborhood}. ".format(**sample)
    ) + f"Mass days: {', '.join(sample['mass_days']) or 'none'}."
    return Table(
        "sample",
        "What each sample rule leaves",
        pd.DataFrame(rows, columns=["Rule", "Units", "Locations", "Stays"]),
        note,
    )


def settings_table(result: Document) -> Table:
    def listed(values: Document) -> str:
        given = {name: value for name, value in values.items() if value not in (None, [])}
        return "; ".join(f"{name} {', '.join(v) if isinstance(v, list) else v}" for name, v in given.items())

    rows = [("Sample", listed(result["rules"])), ("Model and method", listed(result["settings"]))]
    return Table("settings", "Settings", pd.DataFrame(rows, columns=["Part", "Values"]), text_columns=(0, 1))
