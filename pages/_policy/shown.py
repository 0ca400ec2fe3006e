"""The scenario on show, as the browser holds it: its dataset under "data", then its flat settings."""

from spatialddc_core.api import datasets, plans
from spatialddc_core.api.plans import Plan, Scenario
from spatialddc_core.settings import Given


def scenario_at(shown: Given) -> tuple[str, Scenario]:
    flat = {name: value for name, value in shown.items() if name != "data"}
    return str(shown["data"]), Scenario.from_flat(flat)


def plan_of(dataset: str, scenario: Scenario) -> Plan:
    return plans.planned(datasets.load_dataset(dataset), scenario)
