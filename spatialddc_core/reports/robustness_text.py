"""The coordination checks and the placebo in plain words and tables."""

import pandas as pd

from spatialddc_core.reports.estimates_tables import Document
from spatialddc_core.reports.formats import Table, number, p_value, span

_SUBJECTS = {
    "gamma_lag": "Following a neighbor's replacement",
    "gamma_fail": "batching with failed neighbors",
}
_LEVELS = {
    "robust": "holds up",
    "opposite": "is absent, and the records show the opposite",
    "fragile": "is in the data but fragile",
    "not shown": "is not shown to be real",
}


def headline(result: Document) -> str:
    return (
        "; ".join(f"{_SUBJECTS[name]} {_LEVELS[part['level']]}" for name, part in result["verdict"].items())
        + "."
    )


def reading(result: Document) -> list[str]:
    reasons = [
        f"{result['labels'][name]}. {' '.join(part['reasons'])}" for name, part in result["verdict"].items()
    ]
    return [
        *reasons,
        "No check here can rule out a shock that hits one neighborhood and is not in the records.",
    ]


def checks_frame(result: Document) -> pd.DataFrame:
    rows = []
    for check in result["checks"]:
        rows.append({key: check.get(key) for key in ("group", "label", "loglik", "observations", "problem")})
        for name in result["labels"]:
            rows[-1] |= dict(
                zip((name, f"{name}_low", f"{name}_high"), check.get(name, [None] * 3), strict=True)
            )
    return pd.DataFrame(rows)


def checks_table(result: Document) -> Table:
    def with_interval(values: list[float] | None) -> str:
        return "–" if values is None else f"{number(values[0])} ({span(values[1:], '.2f')})"

    rows = [
        {
            "Check": check["group"],
            "Variant": check["label"],
            **{name: with_interval(check.get(name)) for name in result["labels"]},
            "Log-likelihood": number(check.get("loglik"), ",.1f"),
            "Note": check.get("problem") or check.get("detail", ""),
        }
        for check in result["checks"]
    ]
    note = "Maximum likelihood, with clustered 95% intervals. Log-likelihoods compare only on the same rows."
    return Table("checks", "Every check", pd.DataFrame(rows), note, (0, 1, 5))


def placebo_headline(result: Document) -> str:
    name = next(name for name in result["params"] if name.startswith("gamma_lag"))
    return (
        f"With made-up neighbors {name} averages {result['mean'][name]:.2f}, against {result['params'][name]:.2f} "
        f"with the real ones (p = {result['p_value'][name]:.2g})."
    )


def placebo_table(result: Document) -> Table:
    rows = [
        (
            name,
            *(number(result[key][name], ".4f") for key in ("params", "mean", "sd")),
            p_value(result["p_value"][name]),
        )
        for name in result["params"]
    ]
    note = "{dataset}: locations shuffled within their zone {draws} times; {failed} fits failed.".format(
        **result
    )
    return Table(
        "placebo", "Placebo", pd.DataFrame(rows, columns=["Name", "Real", "Placebo mean", "SD", "p"]), note
    )
