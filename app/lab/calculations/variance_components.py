from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, StringConstraints

from app.errors import InvalidInput
from app.i18n import msg
from app.lab.calculations.declaration import SAMPLE, Calculation, FromStore, StoredRows
from app.names import tidy_label
from app.schema import LARGEST, MAX_LABEL, MAX_VALUES, SMALLEST, Label, Notice, Probability, Strict
from app.stats.observations import Observations
from app.stats.variance_components import (
    LAB_FACTORS,
    MAX_TERMS,
    SAMPLE_FACTORS,
    Estimator,
    VarianceComponents,
    factors_of,
    variance_components,
)

_MAX_FACTORS = 32
_USUAL_FACTORS = ("lab", "instrument", "reagent_lot", "operator")

# Unlike `Label` and `Number`, these call no Python for each entry, which a long table would spend most of its time on.
_Entry = (
    Annotated[str, StringConstraints(strict=True, strip_whitespace=True, max_length=MAX_LABEL)]
    | Annotated[int, Field(strict=True, ge=-(10**30), le=10**30)]
    | Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
    | None
)
_Factors = Annotated[tuple[Label, ...], Field(max_length=_MAX_FACTORS)]


class VarianceComponentsRequest(Strict):
    """Split the variance among nested and crossed factors, and combine the parts into repeatability, intermediate
    precision and reproducibility, each with its degrees of freedom and confidence interval."""

    rows: Annotated[list[dict[str, _Entry]], Field(max_length=MAX_VALUES)]
    """One object for each result: its `value`, and its label (text or a number) for each factor."""
    terms: Annotated[list[Label], Field(min_length=1, max_length=MAX_TERMS)]
    """`["day", "day:run"]` nests runs in days; `["a", "b", "a:b"]` crosses two factors, with their interaction."""
    estimator: Estimator = "reml"
    confidence: Probability = 0.95
    within: _Factors = ()
    """Factors, such as the control level, whose combinations each have a mean of their own. Variances are pooled."""
    lab_factors: _Factors = LAB_FACTORS
    """Factors that count in reproducibility, but not in intermediate precision."""
    sample_factors: _Factors = SAMPLE_FACTORS
    """Factors that tell the items measured apart. Their variance counts in the total alone."""


def _run(request: VarianceComponentsRequest) -> VarianceComponents:
    names = _factor_names([*request.terms, *request.within])
    values = _values(request.rows)
    as_written = {tidy_label(name): name for row in request.rows[:1] for name in row}
    factors = {name: _labels(request.rows, as_written.get(name, name)) for name in names}
    return variance_components(values, factors, **{name: value for name, value in request if name != "rows"})


def _factor_names(terms: list[str]) -> list[str]:
    names = list(dict.fromkeys(name for term in terms for name in factors_of(term)))
    if "value" in names or len(names) > _MAX_FACTORS:
        message = msg("The terms may name up to {limit} factors, and 'value' is not a factor.", limit=_MAX_FACTORS)
        raise InvalidInput("invalid_term", message, column="terms")
    return names


def _values(rows: list[dict[str, _Entry]]) -> list[float]:
    values = []
    for position, row in enumerate(rows, start=1):
        value = row.get("value")
        if value is None or isinstance(value, str) or 0 < abs(value) < SMALLEST:
            message = msg("Every row needs a number as its value: 0, or at least {least:g} in size.", least=SMALLEST)
            raise InvalidInput("not_a_number", message, row=position, column="value")
        values.append(value)
    return values


def _labels(rows: list[dict[str, _Entry]], name: str) -> NDArray[np.object_]:
    """As text, so that 1, 1.0 and "1" are one level; None where a row has none."""
    codes, distinct = pd.factorize(np.array([row.get(name) for row in rows], dtype=object))
    texts = [label if isinstance(label, str) else str(label).removesuffix(".0") for label in distinct]
    return np.array([*(text or None for text in texts), None], dtype=object)[codes]


def _build(rows: StoredRows) -> dict[str, Any]:
    data = rows.observations
    if rows.group_by and "terms" in rows.options:
        raise InvalidInput("conflicting_options", msg("Give either terms or group_by."), column="group_by")
    nested = [":".join(rows.group_by[: depth + 1]) for depth in range(len(rows.group_by))]
    chosen = rows.options.get("terms") or nested
    terms = chosen or _usual_terms(data)
    columns = {name: data.codes(name) for name in _factor_names(terms)}
    if not chosen and "run" in columns:
        columns["run"] = data.codes(*terms)
    rows.warnings.extend(_unlabelled(data, [name for name in columns if name != "run"]))

    # A term of sample factors alone takes up their differences. Those of any other must be kept out of the variances.
    modelled = {name for term in terms if set(factors_of(term)) <= set(SAMPLE) for name in factors_of(term)}
    within = [name for name in SAMPLE if name not in modelled and data.codes(name).any()]
    if "material" in modelled:
        columns["material"], within = data.codes("material", *within), []
    if within:
        columns |= {name: data.codes(name) for name in within}
        message = msg(
            "The results are of {n} different materials or lots. The variances are pooled within them, which suits "
            "only materials of similar level and spread. Choose one with select.",
            n=int(data.codes(*within).max()) + 1,
        )
        rows.warnings.append(Notice("mixed_materials", message))
    table = zip(data.values.tolist(), *(codes.tolist() for codes in columns.values()), strict=True)
    return {
        "rows": [dict(zip(["value", *columns], row, strict=True)) for row in table],
        "terms": terms,
        "within": within,
        "sample_factors": list(dict.fromkeys([*SAMPLE_FACTORS, *SAMPLE])),
    }


def _usual_terms(data: Observations) -> list[str]:
    """The usual factors that vary within a sample, then the runs within them if the results tell runs apart."""
    samples = data.codes(*SAMPLE).max()
    terms = [name for name in _USUAL_FACTORS if data.codes(*SAMPLE, name).max() > samples]
    return [*terms, "run"] if data.has("run") or data.has("time") or not terms else terms


def _unlabelled(data: Observations, names: list[str]) -> list[Notice]:
    counts = {name: int(pd.isna(data.labels(name)).sum()) for name in names}
    for name, n in counts.items():
        if n == len(data):
            raise InvalidInput("unknown_factor", msg("No selected result has a {factor}.", factor=name), column="terms")
    return [
        Notice("unlabelled_results", msg("{n} results have no {name!r}, and count as one level of it.", n=n, name=name))
        for name, n in counts.items()
        if n
    ]


VARIANCE_COMPONENTS = Calculation(
    name="variance-components",
    title="Variance components of nested and crossed designs (ANOVA, REML)",
    request=VarianceComponentsRequest,
    result=VarianceComponents,
    run=_run,
    example={
        "rows": [
            {"day": day, "run": run, "value": value}
            for day, runs in enumerate(
                [
                    [[10.1, 10.3], [10.6, 10.4]],
                    [[9.7, 9.8], [10.0, 10.2]],
                    [[10.9, 10.6], [10.5, 10.4]],
                    [[10.0, 10.1], [9.6, 9.9]],
                ],
                start=1,
            )
            for run, values in enumerate(runs, start=1)
            for value in values
        ],
        "terms": ["day", "day:run"],
    },
    stored=FromStore(
        build=_build,
        data_fields=("rows", "within"),
        kinds=("control", "crm", "interlab", "replicate"),
        group_by=(),
        example_method="shrinkage",
        example={"terms": ["run"]},
    ),
)
