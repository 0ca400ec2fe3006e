"""The levers, prices and outlook, as a form."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, State, html
from dash.development.base_component import Component

from pages._ui.fields import control, field_id, fold, in_words, typed_box
from spatialddc_core.errors import InputError, SpatialDDCError
from spatialddc_core.policy.conduct import Conduct, age_range
from spatialddc_core.policy.observed import AGENT_LEVERS, Observed
from spatialddc_core.policy.settings import Levers, Outlook, Prices, Scenario
from spatialddc_core.policy.sources import conduct_for
from spatialddc_core.records.records import Records
from spatialddc_core.store import runs

FORM = "policy"
VALUES = (State(field_id(FORM, ALL, ALL), "value"), State("policy-dataset", "data"))
_FIELDS = Levers.model_fields | Outlook.model_fields | Prices.model_fields
_GROUPS = {
    "Coordination": {"sequential": "Sequential coordination", "batching": "Failure batching"},
    "Incentives and cooling": {
        "replacement_cost": "Replacement cost",
        "failure_penalty": "Failure penalty",
        "hazard": "Failure rate (cooling)",
        "beta": "Discount factor",
    },
    "Rules": {
        "age_limit": "Age limit",
        "warning_neighbors": "Early warning",
        "warning_age": "Early warning: from age",
        "window": "Maintenance window",
        "replace_failed": "Replace failed units at once",
        "discretionary": "Discretionary replacements",
        "cap": "Cap on replacements",
        "decommission": "Decommissioning date",
    },
    "Prices (examples until you change them)": {
        "part_price": "Part",
        "failure_price": "Failure",
        "downtime_price": "Period left failed",
        "visit_price": "Visit",
        "interest_rate": "Interest rate",
    },
    "Outlook": {
        "as_of": "As of",
        "horizon": "Horizon",
        "lifetime": "Lifetime law",
        "draws": "Simulated futures",
        "seed": "Seed",
    },
}
LABELS = {name: label for group in _GROUPS.values() for name, label in group.items()}
_BY_ZONE = {name for name in Levers.model_fields if name not in ("beta", "decommission")}


def is_by_zone(levers: Levers) -> bool:
    return any(len(getattr(levers, name) or ()) > 1 for name in _BY_ZONE)


def scenario_of(values: Mapping[str, Any]) -> Scenario:
    flat = dict(values)
    source, _, which = str(flat.pop("fit", None)).partition(":")
    if isinstance(flat.get("cap"), list) and None in flat["cap"]:
        if any(cap is not None for cap in flat["cap"]):
            raise InputError(f"{LABELS['cap']}: give every zone a number, or leave them all blank.")
        flat["cap"] = None
    elif isinstance(flat.get("cap"), str):
        # One box is one number, and "1,500" is no list of two.
        flat["cap"] = [flat["cap"]]
    try:
        return Scenario.from_flat({**flat, "run" if source == "run" else "model": which})
    except InputError as error:
        raise InputError(in_words(error, LABELS)) from None


def controls(records: Records, dataset: str, scenario: Scenario, by_zone: bool) -> list[Component]:
    zones, levers = len(records.zones), scenario.levers
    # The page has a slider for each kind of coordination, and none for both at once.
    both = levers.by_zone("coordination", zones)
    levers = levers.replace(
        coordination=1, **{n: (levers.by_zone(n, zones) * both).tolist() for n in _GROUPS["Coordination"]}
    )
    values = levers.to_dict() | scenario.outlook.to_dict() | scenario.prices.to_dict()
    values["lifetime"] = "; ".join(scenario.outlook.lifetime)
    conduct = _conduct(records, scenario)
    changed, folds = levers.changes().keys() | scenario.flat().keys(), list[Component]()
    for title, names in _GROUPS.items():
        parts = [
            _lever(records, conduct, levers, name, by_zone)
            if name in _BY_ZONE
            else control(FORM, name, _FIELDS[name], label, values[name])
            for name, label in names.items()
        ]
        if title == "Outlook":
            parts.insert(0, _fit(dataset, scenario))
        idle = isinstance(conduct, Observed) and not set(AGENT_LEVERS).isdisjoint(names)
        if idle:
            parts.insert(
                0,
                html.P(
                    "Only the failure rate acts without the choice model, which this plan lacks.",
                    className="note",
                ),
            )
        leads = title == ("Rules" if isinstance(conduct, Observed) else "Coordination")
        folds.append(fold(title, *parts, opened=leads or not changed.isdisjoint(names)))
    return folds


def _conduct(records: Records, scenario: Scenario) -> Conduct | None:
    """None if there is no such fit, which the answer beside the form explains."""
    with suppress(SpatialDDCError):
        return conduct_for(records, scenario)
    return None


def _fit(dataset: str, scenario: Scenario) -> Component:
    choices = {f"model:{model}": f"Fit the {model} model" for model in ("operations", "paper", "baseline")}
    choices["model:observed"] = "Use the observed removal rates"
    for run in runs.listing():
        if run.state == "finished" and (run.request["kind"], run.request["dataset"]) == ("estimate", dataset):
            choices[f"run:{run.id}"] = f"{run.name} ({run.request['created'][:16].replace('T', ' ')})"
    chosen = f"run:{scenario.run}" if scenario.run else f"model:{scenario.model}"
    choices.setdefault(chosen, f"Run {scenario.run}")
    about = "A fit made on the spot, or a saved run."
    return control(FORM, "fit", Scenario.model_fields["model"], "Model", chosen, choices, description=about)


def _lever(records: Records, conduct: Conduct | None, levers: Levers, name: str, by_zone: bool) -> Component:
    zones = records.zones
    if name == "cap":
        caps: list[Any] = [""] if levers.cap is None else list(levers.cap)
        # A cap on the facility does not divide among its zones, so it stays one box.
        by_zone = by_zone and (levers.cap is None or len(caps) > 1)
        values = caps * len(zones) if len(caps) == 1 else caps if by_zone else [sum(caps)]
    else:
        values = levers.by_zone(name, len(zones)).tolist()
    rows: list[Component] = [
        html.Div(
            [
                html.Span(zone, className="note"),
                _input(records, conduct, name, str(index), values[index], f", {zone}"),
            ],
            className="lever-zone",
        )
        for index, zone in enumerate(zones if by_zone else ())
    ]
    heading = [
        html.Div(LABELS[name], className="lever-name"),
        html.P(_FIELDS[name].description, className="note"),
    ]
    return html.Div(
        [*heading, *(rows or [_input(records, conduct, name, "all", values[0], "")])], className="lever"
    )


def _input(
    records: Records, conduct: Conduct | None, name: str, zone: str, value: Any, where: str
) -> Component:
    own_id, spoken = field_id(FORM, name, zone), LABELS[name] + where
    if name == "cap":
        named: dict[str, Any] = {"aria-label": spoken}
        return typed_box(value, id=own_id, placeholder="No cap", size="xs", **named)
    if isinstance(value, bool):
        options: Any = [{"value": "true", "label": "Yes"}, {"value": "false", "label": "No"}]
        named = {"aria-label": spoken}
        return dmc.SegmentedControl(id=own_id, value=str(value).lower(), data=options, size="xs", **named)
    rules = records.profile.sample
    age_step, steps = age_range(records, conduct) if conduct else (rules.age_step_years, rules.max_age)
    ages = (0, steps * age_step, age_step)
    ranges = {"age_limit": ages, "warning_age": ages, "warning_neighbors": (0, 8, 1), "window": (1, 8, 1)}
    low, high, step = ranges.get(name, (0, 2 if name in ("replacement_cost", "hazard") else 3, 0.05))
    marks: Any = [{"value": Levers.model_fields[name].default[0]}]
    return dmc.Slider(
        id=own_id,
        value=value,
        min=low,
        max=max(high, value),
        step=step,
        marks=marks,
        labelAlwaysOn=True,
        thumbLabel=spoken,
        size="sm",
    )
