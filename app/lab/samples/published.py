"""The methods of the published examples, each with the recipe that its source follows."""

from typing import Any

from pydantic import TypeAdapter

from app.i18n import Message
from app.lab.budgets.budgets import BudgetDefinition, save_budget
from app.lab.common.context import Actor, Lab
from app.lab.importing.importer import import_file
from app.lab.methods.methods import MethodChange, put_method
from app.lab.samples import Sample
from app.paths import bundled
from app.schema import Strict


class PublishedMethod(Strict):
    source: Message
    route: Message
    """How the source arrives at U, in a few words."""
    settings: dict[str, Any]
    printed: dict[str, str]
    """U at each level, with the digits that the source prints."""
    expected: dict[str, str]
    """U at each level by the source's route, worked out apart from Topdown and without rounding on the way."""
    note: Message | None = None
    """Why the figures differ."""


def published_methods() -> dict[str, PublishedMethod]:
    """Return the methods by key, in the order of their sources."""
    text = (bundled("sample_data") / "published" / "methods.json").read_bytes()
    return TypeAdapter(dict[str, PublishedMethod]).validate_json(text)


def set_up_methods(lab: Lab, actor: Actor) -> None:
    """Save the sample budgets, and give the published methods their results and recipes."""
    folder = bundled("sample_data")
    for path in sorted(folder.glob("budgets/*.json")):
        save_budget(lab, actor, path.stem, BudgetDefinition.model_validate_json(path.read_bytes()))
    results = folder / "published" / "results.csv"
    import_file(lab, actor, results.read_bytes(), filename=results.name)
    for key, method in published_methods().items():
        put_method(lab, actor, key, MethodChange.model_validate(method.settings))


PUBLISHED = Sample(30, set_up_methods)
