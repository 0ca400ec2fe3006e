"""Saved scenarios: the settings to reopen one, and the plan as it stood, which outlives its dataset."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from spatialddc_core.errors import InputError, StorageError
from spatialddc_core.store import files
from spatialddc_core.version import __version__


@dataclass(frozen=True)
class SavedScenario:
    """`settings` are a `Scenario`'s flat fields. `problem` says why a stored one cannot be opened."""

    id: str
    name: str
    dataset: str = ""
    created: str = ""
    version: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    plan: Mapping[str, Any] = field(default_factory=dict)
    problem: str | None = None


def save(name: object, dataset: str, settings: Mapping[str, Any], plan: Mapping[str, Any]) -> str:
    scenario_id = files.new_id()
    about = {
        "name": files.checked_name(name),
        "dataset": dataset,
        "created": files.now(),
        "version": __version__,
    }
    with files.new_folder(files.entry("scenarios", scenario_id)) as draft:
        files.write_document(draft / "scenario.json", {**about, "settings": settings, "plan": plan})
    return scenario_id


def load(scenario_id: str) -> SavedScenario:
    folder, keys = (
        files.entry("scenarios", scenario_id),
        ("name", "dataset", "created", "version", "settings", "plan"),
    )
    if not folder.is_dir():
        raise InputError(f"There is no scenario {scenario_id}. It may have been deleted.")
    try:
        document = files.read_document(folder / "scenario.json", *keys)
    except StorageError as error:
        return SavedScenario(scenario_id, scenario_id, problem=str(error))
    return SavedScenario(scenario_id, **{key: document[key] for key in keys})


def listing() -> list[SavedScenario]:
    """Oldest first."""
    return sorted(map(load, files.entry_ids("scenarios")), key=lambda saved: saved.created)


def delete(scenario_id: str) -> None:
    files.remove_folder(files.entry("scenarios", load(scenario_id).id))
