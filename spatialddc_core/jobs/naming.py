"""Names for runs that were given none, which tell them apart."""

from collections.abc import Iterator, Mapping

from spatialddc_core.settings import Given, Settings
from spatialddc_core.store import runs

_LONGEST = 110
# A form's label leans on its group's heading, which a name lacks.
_LABELS = {
    "first": "from period",
    "last": "through period",
    **{f"{what}_price": f"{what} price" for what in ("part", "failure", "downtime", "visit")},
}
_CHOICES = {
    ("model", "paper"): "paper's model",
    ("model", "operations"): "planning model",
    ("model", "baseline"): "no neighbors",
    ("method", "mle"): "likelihood",
    ("method", "hybrid"): "likelihood and moments",
    ("weighting", "efficient"): "efficient weighting",
    ("optimizer", "gauss-newton"): "Gauss-Newton",
    ("se", "bootstrap"): "bootstrap",
    ("se", "hessian"): "Hessian errors",
}


def usual_name(title: str, departures: list[str]) -> str:
    name = f"{title}: {', '.join(departures)}" if departures else title
    return untaken(name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…")


def departures(chosen: Settings, usual: Given) -> Iterator[str]:
    """In words, each setting that is not as in `usual`, and the model and method whatever they are."""
    for key, field in type(chosen).model_fields.items():
        value = getattr(chosen, key)
        label = (field.title or key.replace("_", " ")).partition(" (")[0]
        label = _LABELS.get(key, label[0].lower() + label[1:])
        before = usual.get(key)
        if isinstance(value, Settings):
            yield from departures(value, before if isinstance(before, Mapping) else {})
        elif value is None:
            continue
        elif key in ("model", "method") or chosen.to_dict()[key] != before:
            yield _CHOICES.get((key, str(value))) or _phrase(label, value)


def untaken(name: str) -> str:
    """The name, numbered if a run already has it."""
    taken = {run.name for run in runs.listing()}
    stem, _, copy = name.rpartition(" #")
    stem = stem if stem and copy.isdecimal() else name
    candidates = (name, *(f"{stem[:_LONGEST]} #{number}" for number in range(2, len(taken) + 3)))
    return next(candidate for candidate in candidates if candidate not in taken)


def _phrase(label: str, value: object) -> str:
    if isinstance(value, bool):
        return label if value else f"{label} off"
    return f"{label} {_text(value)}"


def _text(value: object) -> str:
    if isinstance(value, tuple | list):
        return "/".join(map(_text, value))
    return f"{value:,.10g}" if isinstance(value, float) else "none" if value is None else str(value)
