"""Which of an evaluation's curves holds for a result of a given matrix and instrument, and with what caveats."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from app.errors import InvalidInput
from app.i18n import Message, msg
from app.lab.common.rows import from_json
from app.lab.methods.method_settings import EvaluationRequest
from app.schema import Notice
from app.stats.evaluation.curve import Scale
from app.stats.evaluation.results import Assessment
from app.stats.evaluation.scope import FACTOR_NAMES, FACTORS, Factor, Scope, Widest
from app.store.tables.evaluations import EvaluationRow

_DIFFER: dict[Factor, str] = {"matrix": "matrices_differ", "instrument": "instruments_differ"}


@dataclass(frozen=True)
class Choice:
    """The groups that a result may belong to. It gets the widest of their U."""

    scopes: tuple[Scope, ...]
    widest: Widest
    warnings: tuple[Notice, ...] = ()
    differing: tuple[Notice, ...] = ()
    """The findings that the matrices or the instruments within these groups differ."""

    @classmethod
    def of(cls, assessment: Assessment, asked: Scope) -> Self:
        found = [each for each in assessment.findings if each.scope is None or each.scope.fits(asked)]
        warnings = [
            Notice(each.code, each.message)
            for each in found
            if each.severity == "serious" or each.code == "scope_not_evaluated"
        ]
        if missing := tuple(factor for factor in assessment.by if not asked.of(factor)):
            message = msg("No {factor} was given, so this is the widest U of any.", factor=FACTOR_NAMES[missing])
            warnings.append(Notice("scope_not_given", message))
        differing = (Notice(each.code, each.message) for each in found if each.code in _DIFFER.values())
        return cls(tuple(assessment.parts(asked)), assessment.widest(asked), tuple(warnings), tuple(differing))


@dataclass(frozen=True, kw_only=True)
class StatedEvaluation:
    """All that a look-up needs from an evaluation, worked out once."""

    evaluation_id: int
    approach: str
    scale: Scale
    replicates: int
    bias_corrected: bool
    by: tuple[Factor, ...]
    unscoped: Choice
    choices: Mapping[Scope, Choice]
    """By folded scope, like `refusals`."""
    refusals: Mapping[Scope, Message]
    selected: Mapping[Factor, Sequence[str]]
    """The names to which the recipe narrowed the results."""
    named: frozenset[Scope]
    """Each matrix and each instrument that the results name, folded."""

    @classmethod
    def of(cls, row: EvaluationRow) -> Self:
        assessment, inputs = from_json(Assessment, row.result), row.inputs
        keys = {scope.folded(given) for scope in assessment.parts() for given in ((), *FACTOR_NAMES)}
        choices = {key: Choice.of(assessment, key) for key in keys}
        named = [Scope(matrix=x) for x in (inputs["matrix"], *inputs.get("matrices", ()))]
        named += [Scope(instrument=x) for x in inputs.get("instruments", ())]
        return cls(
            evaluation_id=row.id,
            approach=assessment.approach,
            scale=assessment.curve.scale,
            replicates=assessment.replicates,
            bias_corrected=assessment.bias_corrected,
            by=assessment.by,
            unscoped=choices[Scope()],
            choices=choices,
            refusals={each.scope.folded(): each.refusal.message for each in assessment.groups if each.refusal},
            selected=EvaluationRequest.model_validate(row.recipe).selected_scopes(),
            named=frozenset(each.folded() for each in named),
        )

    def choose(self, scope: Scope | None) -> Choice:
        """Return the groups that a result of this scope may belong to.

        Raises `InvalidInput` for a matrix or instrument that has no U, or that the recipe left out.
        """
        if scope is None:
            return self.unscoped
        if (choice := self.choices.get(scope.folded(self.by))) is None:
            raise self._unknown(scope)
        pooled = [factor for factor in FACTORS if scope.of(factor) and factor not in self.by]
        caveats = [notice for factor in pooled for notice in self._caveats(choice, scope, factor)]
        return replace(choice, warnings=(*choice.warnings, *caveats)) if caveats else choice

    def work(self, scope: Scope | None) -> int:
        """The sizes of the budgets that a look-up in this scope reads, added up."""
        if not (budget := self.unscoped.widest.curves[0].budget):
            return 0
        choice = self.choices.get(scope.folded(self.by)) if scope else self.unscoped
        return budget.size * len(choice.scopes) if choice else 0

    def _caveats(self, choice: Choice, scope: Scope, factor: Factor) -> Iterator[Notice]:
        """Yield the warnings for a factor by which the evaluation does not go."""
        asked, name, selected = scope.folded([factor]), scope.of(factor) or "", self.selected[factor]
        if not scope.is_among(factor, selected):
            raise _no_u(name, selected, factor)
        if not selected and asked not in self.named:
            message = msg(
                "The evaluation shows no results for the {factor} {name!r}, and gives one U for all.",
                factor=FACTOR_NAMES[factor,],
                name=name,
            )
            yield Notice("scope_not_covered", message)
        yield from (each for each in choice.differing if each.code == _DIFFER[factor])

    def _unknown(self, scope: Scope) -> InvalidInput:
        given = [factor for factor in self.by if scope.of(factor)]
        at_fault = next((factor for factor in given if scope.folded([factor]) not in self.choices), given[-1])
        name = Scope(**{factor: scope.of(factor) for factor in given}).name
        known = [each.name for each in self.unscoped.scopes]
        return _no_u(name, known, at_fault, self.refusals.get(scope.folded(self.by)))


def _no_u(name: str, known: Sequence[str], factor: Factor, reason: Message | None = None) -> InvalidInput:
    message = msg("The evaluation has no U for {name!r}, only for: {known}.", name=name, known=", ".join(known))
    if reason:
        message = msg("{first} {second}", first=message, second=reason)
    return InvalidInput("unknown_scope", message, column=factor)
