"""Whole methods, from their files to an approved U and its look-up, in a database of their own."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from decimal import Decimal
from functools import partial
from tempfile import TemporaryDirectory

from app.i18n import Message, msg
from app.lab.common.context import Actor, Lab
from app.lab.evaluations.approval import approve
from app.lab.evaluations.evaluations import evaluate
from app.lab.importing.importer import import_file
from app.lab.lookup.lookup import Query, look_up
from app.lab.methods.method_settings import EvaluationRequest
from app.lab.methods.methods import MethodChange, put_method
from app.lab.samples.batches import import_batches
from app.lab.samples.published import published_methods, set_up_methods
from app.lab.validation.checks import attempt, check
from app.paths import bundled
from app.reports.validation import Check, Example, Part
from app.schema import Strict
from app.settings import Settings

_ACTOR = Actor("validation", "admin")


class PinnedMethod(Strict):
    replicates: int
    """The results in a reported value."""
    expected: dict[str, str]
    """U at each level."""


class Pinned(Strict):
    """What one edition of `auto` gives. Nothing else calculates it, so these figures are Topdown's own."""

    edition: int
    methods: dict[str, PinnedMethod]


def pinned() -> Pinned:
    return Pinned.model_validate_json((bundled("sample_data") / "auto-pinned.json").read_bytes())


def method_parts() -> list[Part]:
    published = msg(
        "Each method's results and stated figures are stored, evaluated by its source's route and approved; then U is "
        "looked up. The expected U was worked out apart from Topdown, from the source's figures."
    )
    auto = msg(
        "The same steps under auto, on the published results and on simulated instrument exports with their "
        "certificate. No publication has these figures: the expected ones are Topdown's own, pinned for edition "
        "{edition}. They show that this installation calculates as the release did, not that the model is right.",
        edition=pinned().edition,
    )
    with TemporaryDirectory(prefix="topdown-validation-") as folder:
        # Constructed, so that none of the laboratory's TOPDOWN_* settings is read.
        settings = Settings.model_construct(database_url=f"sqlite:///{folder}/validation.db")
        with closing(Lab(settings)) as lab:
            _, fault = attempt(partial(_load, lab))
            by_route, by_auto = list(_by_their_routes(lab, fault)), list(_by_auto(lab, fault))
    return [
        Part(key="methods", title=msg("Published methods, from file to look-up"), basis=published, examples=by_route),
        Part(key="auto", title=msg("The auto approach"), basis=auto, examples=by_auto),
    ]


def _load(lab: Lab) -> None:
    lab.migrate()
    for path in sorted(bundled("sample_data").glob("real/*.csv")):
        import_file(lab, _ACTOR, path.read_bytes(), filename=path.name)
    set_up_methods(lab, _ACTOR)
    import_batches(lab, _ACTOR)


def _by_their_routes(lab: Lab, fault: Message | None) -> Iterator[Example]:
    for key, method in published_methods().items():
        found, error = (None, fault) if fault else attempt(partial(_approved_u, lab, key, method.expected))
        checks = _checks(found, method.expected, method.printed)
        yield Example(key=key, title=method.route, where=method.source, checks=checks, note=method.note, error=error)


def _by_auto(lab: Lab, fault: Message | None) -> Iterator[Example]:
    sources = {key: method.source for key, method in published_methods().items()}
    for key, method in pinned().methods.items():
        recipe = EvaluationRequest(replicates=method.replicates)
        found, error = (None, fault) if fault else attempt(partial(_approved_u, lab, key, method.expected, recipe))
        title = msg("Results averaged: {n}", n=method.replicates)
        where = sources.get(key) or msg("Simulated exports")
        yield Example(key=key, title=title, where=where, checks=_checks(found, method.expected, {}), error=error)


def _approved_u(
    lab: Lab, key: str, levels: Mapping[str, str], recipe: EvaluationRequest | None = None
) -> dict[str, float | None]:
    if recipe:
        put_method(lab, _ACTOR, key, MethodChange(recipe=recipe))
    approve(lab, _ACTOR, evaluate(lab, _ACTOR, key).id)
    return {level: look_up(lab, Query(method=key, value=float(level))).expanded for level in levels}


def _checks(
    found: Mapping[str, float | None] | None, expected: Mapping[str, str], printed: Mapping[str, str]
) -> list[Check]:
    """The tolerance is a thousandth of U, since recipes hold the sources' terms to about four digits."""
    return [
        check(
            "expanded",
            level,
            found[level] if found else None,
            printed=printed.get(level),
            expected=figure,
            tolerance=f"{Decimal(f'{float(figure) / 1000:.1e}'):f}",
        )
        for level, figure in expected.items()
    ]
