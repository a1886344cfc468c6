"""Runs a declared calculation on numbers given, or on a method's stored results."""

from dataclasses import replace
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field, create_model

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations import calculations
from app.lab.calculations._factors import factors_named, further_columns, merged_factors
from app.lab.calculations._rows import names
from app.lab.calculations.declaration import Calculation, FromStore, RequestT, ResultT, StoredRows
from app.lab.common.context import Lab
from app.lab.control.limits import limits_history
from app.lab.methods.methods import method_row, settings_of
from app.lab.observations.evidence import load_evidence
from app.lab.observations.selection import Selection
from app.schema import Label, Notice, Strict
from app.stats.observations import LABELS, Observations
from app.store.methods import all_keys
from app.validation import checked

_AS_STORED = {
    "log": msg("The method is on a log scale, but this calculation takes the results and not their logarithms."),
    "ordinal": msg("The method's results are grades, but this calculation takes them as measured numbers."),
}


class AnalysisRequest(Strict):
    select: Selection = Selection()


def calculate(calculation: Calculation[RequestT, ResultT], request: RequestT) -> ResultT:
    # A last guard: arithmetic that fails must end in a refusal, never in a NaN shown as null.
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise"):
            return calculation.run(request)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        message = msg("These numbers are too extreme or too degenerate to compute with.")
        raise InvalidInput("not_computable", message) from error


@cache
def stored_request(name: str) -> type[AnalysisRequest]:
    """The calculation's request without its data, all optional, with `select` and `group_by`."""
    calculation = calculations()[name]
    stored = _from_store(calculation)
    fields: dict[str, Any] = {}
    for field_name, original in calculation.request.model_fields.items():
        if field_name not in stored.data_fields:
            described = Field(alias=original.alias, description=original.description)
            annotation = Annotated[original.rebuild_annotation(), described]  # type: ignore[valid-type]
            fields[field_name] = (annotation, Field(default_factory=lambda: None))
    for field_name, own in stored.options.model_fields.items() if stored.options else ():
        fields[field_name] = (own.annotation, own)
    if stored.group_by is not None:
        fields["group_by"] = (list[Label], Field(list(stored.group_by), max_length=8))
    title = calculation.request.__name__.removesuffix("Request")
    no_source = {"use_attribute_docstrings": False}  # or Pydantic searches the whole call stack for it
    return create_model(f"{title}Analysis", __base__=AnalysisRequest, __cls_kwargs__=no_source, **fields)


def analyse(lab: Lab, key: str, calculation: Calculation[Any, ResultT], request: AnalysisRequest) -> ResultT:
    built, rows = from_stored_results(lab, key, calculation, request)
    result = calculate(calculation, built)
    return replace(result, warnings=(*rows.warnings, *result.warnings))


def from_stored_results(
    lab: Lab, key: str, calculation: Calculation[RequestT, Any], request: AnalysisRequest
) -> tuple[RequestT, StoredRows]:
    """The calculation's own request, and the results and warnings behind it."""
    stored, select = _from_store(calculation), request.select
    if stored.censored and not select.kind:
        select = select.model_copy(update={"kind": list(stored.kinds)})
    with lab.db.read() as tx:
        method = method_row(tx, key)
        evidence = load_evidence(tx, lab, method, select, keep_censored=stored.censored)
        history = limits_history(tx, method)
    options = request.model_dump(exclude={"select", "group_by"}, exclude_unset=True, by_alias=True)
    warnings = list(evidence.left_out.warnings())
    observations = evidence.observations if request.select.kind else _usual_kind(evidence.observations, stored)
    if not len(observations):
        kinds = ", ".join(request.select.filter(None, lab.zone).one_of.get("kind", stored.kinds))
        raise InvalidInput(
            "no_results", msg("No numeric results of the kind {kinds} match the selection.", kinds=kinds)
        )
    if len(observations) < len(evidence.observations) and not stored.all_kinds:
        message = msg(
            "Only the {kind} results were used. Choose others with select.", kind=observations.labels("kind")[0]
        )
        warnings.append(Notice("one_kind_used", message))
    asked = getattr(request, "group_by", ())
    group_by = tuple(map(factors_named(observations, asked, warnings).__getitem__, asked))
    settings = settings_of(method)
    rows = StoredRows(observations, group_by, options, settings.plain_scale, method.unit, warnings, history.at)
    if settings.scale in _AS_STORED:
        rows.warnings.append(Notice("scale_not_used", _AS_STORED[settings.scale]))
    rows.reporting_limit = settings.reporting_limit
    fields = stored.build(rows)
    own = {
        name: value for name, value in options.items() if not stored.options or name not in stored.options.model_fields
    }
    built = checked(calculation.request, {**fields, **own})
    for name in () if stored.censored else merged_factors(rows.observations, {*group_by, *rows.told_apart}):
        message = msg(
            "The results differ in {name} ({levels}), which this calculation does not tell apart. Choose one with "
            "select, or use it as a factor of variance-components.",
            name=name,
            levels=names(list(dict.fromkeys(rows.observations.labels(name)))),
        )
        rows.warnings.append(Notice("merged_factor", message))
    return built, rows


def method_keys(lab: Lab) -> list[str]:
    with lab.db.read() as tx:
        return all_keys(tx)


def stored_factors(lab: Lab, key: str) -> dict[str, list[str]]:
    """The labels that a method's results have, by factor, further columns included."""
    with lab.db.read() as tx:
        results = load_evidence(tx, lab, method_row(tx, key), Selection()).observations
    found = {
        name: [*dict.fromkeys(filter(None, results.labels(name)))] for name in (*LABELS, *further_columns(results))
    }
    return {name: labels for name, labels in found.items() if labels}


def _from_store(calculation: Calculation[Any, Any]) -> FromStore:
    assert calculation.stored is not None, f"{calculation.name} takes no stored data"
    return calculation.stored


def _usual_kind(observations: Observations, stored: FromStore) -> Observations:
    present = set(observations.labels("kind"))
    kinds = [kind for kind in stored.kinds if kind in present] or list(stored.kinds)
    return observations.of_kind(*(kinds if stored.all_kinds else kinds[:1]))
