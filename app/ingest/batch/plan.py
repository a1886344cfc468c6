"""The QC plan of a file: what the fifth stage hands on."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from app.errors import InvalidInput
from app.i18n import msg
from app.ingest.batch.groups import sample_groups
from app.ingest.batch.kinds import OUTCOMES, Outcomes, decide_kinds
from app.ingest.batch.marks import KINDS, PAIRED, Samples, distinct
from app.ingest.batch.names import material_names
from app.ingest.batch.pairs import Draft, pair_duplicates, pair_spikes
from app.ingest.batch.parents import find_parents
from app.ingest.batch.runs import find_batches, with_runs
from app.ingest.formats.grid import Indices, Mask
from app.ingest.options import ReadOptions
from app.ingest.table import SCHEMA, SampleGroup
from app.schema import Notice


@dataclass(frozen=True)
class QcPlan:
    rows: pa.Table
    """The results to store, with the columns of `SCHEMA`."""
    sources: Indices
    """For each of the rows, the file's result that it comes from."""
    outcomes: Outcomes
    needed: Mask
    """The file's results that are stored, or are a spike's parent."""
    groups: tuple[SampleGroup, ...]
    warnings: list[Notice]
    refusals: list[InvalidInput]


def plan_qc(rows: pa.Table, options: ReadOptions, certified: Collection[str], timezone: str) -> QcPlan:
    """The QC plan of a file: which results are stored, and as what.

    `rows` are all of a file's results, as `with_header` gives them.
    """
    samples = Samples(rows, options, frozenset(certified))
    batches = cache(partial(find_batches, samples, timezone))
    has_samples = any(mark.may_be_routine for mark in samples.marks)
    children = samples.having(lambda mark: mark.kind in PAIRED and (mark.said_by != "kind" or has_samples))
    parents = find_parents(samples, children, batches().numbers if children.any() else samples.codes)
    outcomes = decide_kinds(samples, parents, batches)
    children &= (parents.places >= 0) | ~samples.having(lambda mark: mark.tentative)
    warnings = list(_left_out(samples, outcomes))
    changes: dict[str, pa.Array] = {}
    materials, partners = None, None
    if outcomes.is_batch or children.any() or options.samples or "partner" in rows.column_names:
        draft = Draft(
            *(samples, outcomes, parents, batches().numbers, material_names(samples, outcomes)),
            *(_references(samples), samples.numbers("unspiked"), samples.numbers("partner")),
            withheld=np.full(len(rows), np.nan),
        )
        warnings += [*pair_spikes(draft, children), *pair_duplicates(draft, children)]
        changes, materials, partners = (
            _changed_fields(draft, samples.numbers("partner")),
            draft.materials,
            draft.partners,
        )
    if outcomes.is_batch:
        warnings += _recurring(samples, outcomes)
        is_whole, telling = outcomes.are("routine", "calibration").any(), ~outcomes.are("calibration", "rinse", "blank")
        changes["run"] = with_runs(samples, batches(), is_whole=bool(is_whole), telling=telling)
    needed = outcomes.stored
    needed[parents.places[outcomes.stored & (parents.places >= 0)]] = True
    changes["kind"] = pa.array(OUTCOMES).take(outcomes.codes)
    stored, sources = _stored(rows, changes, outcomes.stored, partners)
    groups = sample_groups(samples, outcomes, materials)
    return QcPlan(stored, sources, outcomes, needed, groups, warnings, list(_refusals(samples, outcomes)))


def _references(samples: Samples) -> np.ndarray:
    by_rule = [mark.rule.reference if mark.rule else None for mark in samples.marks]
    own = samples.numbers("reference")
    return np.where(np.isnan(own), np.array(by_rule, float)[samples.codes], own)


def _changed_fields(draft: Draft, beside: np.ndarray) -> dict[str, pa.Array]:
    """The material, attributes, reference and unspiked value of each result after pairing.

    A result that is stored under another name keeps its label as an attribute.
    """
    samples, outcomes = draft.samples, draft.outcomes
    labels = samples.field("material", pa.string()).to_numpy(zero_copy_only=False)
    attributes = samples.field("attributes", pa.string()).to_numpy(zero_copy_only=False)
    for place in np.flatnonzero(outcomes.stored & pd.notna(labels) & (labels != draft.materials)).tolist():
        attributes[place] = _with_attribute(attributes[place], "label", labels[place])
    for place in np.flatnonzero(~np.isnan(draft.withheld)).tolist():
        attributes[place] = _with_attribute(attributes[place], "spike amount", f"{draft.withheld[place]:.15g}")
    reference = np.where(np.isnan(draft.reference) & outcomes.are("control", "crm", "pt"), beside, draft.reference)
    return {
        "material": pa.array(draft.materials, pa.string()),
        "attributes": pa.array(attributes, pa.string()),
        "reference": pa.array(reference, from_pandas=True),
        "unspiked": pa.array(draft.unspiked, from_pandas=True),
    }


def _with_attribute(attributes: str | None, name: str, text: str) -> str:
    return json.dumps({name: text} | json.loads(attributes or "{}"), sort_keys=True, ensure_ascii=False)


def _stored(
    rows: pa.Table, changes: dict[str, pa.Array], stored: Mask, partners: np.ndarray | None
) -> tuple[pa.Table, Indices]:
    """The rows to store, and the place that each comes from. A duplicate whose row holds both results becomes two."""
    fields = {name: rows[name] for name in rows.column_names} | changes
    table = pa.table({name: fields[name] for name in SCHEMA.names if name in fields})
    twice = np.zeros(len(rows), bool) if partners is None else stored & ~np.isnan(partners)
    sources = np.repeat(np.arange(len(rows), dtype=np.int32), stored.astype(np.int8) + twice)
    if len(sources) != len(rows) or twice.any():
        table = table.take(sources)
    if partners is not None and twice.any():
        second = np.append(False, sources[1:] == sources[:-1])
        others = {"value": pa.array(partners[sources]), "qualifier": pa.scalar(None, pa.string())}
        others |= {"id": pc.binary_join_element_wise(table["id"], "2", "/")} if "id" in fields else {}
        for name in others.keys() & set(table.column_names):
            table = table.set_column(
                table.column_names.index(name), name, pc.if_else(second, others[name], table[name])
            )
    return table, sources


def _left_out(samples: Samples, outcomes: Outcomes) -> Iterator[Notice]:
    """Warn of results that are not stored although the caller gave a kind.

    The caller who gives a kind may expect it to go to every row.
    """
    left = ~outcomes.stored & samples.having(lambda mark: mark.said_by in (None, "label")) if samples.default else None
    if left is not None and left.any():
        labels = samples.column("material").take(np.flatnonzero(left)).texts[:5].to_pylist()
        message = msg(
            "{n} results were taken for routine samples or standards and not stored, such as {labels}. If some are "
            "QC materials, name them in a rule of samples.",
            n=int(left.sum()),
            labels=", ".join(filter(None, labels)),
        )
        yield Notice("samples_not_stored", message)


def _recurring(samples: Samples, outcomes: Outcomes) -> Iterator[Notice]:
    """Warn of routine samples that recur with nearly the same result.

    Such a sample is probably the laboratory's own control.
    """
    labels = samples.column("material")
    places = np.flatnonzero(outcomes.are("routine") & labels.filled)
    methods = samples.column("method").codes
    if np.bincount(distinct([labels.codes[places], methods[places]])[0]).max(initial=0) < 3:
        return
    rows = pd.DataFrame({"label": labels.codes, "method": methods, "value": samples.numbers("value")})
    rows["returns"] = rows["label"] != rows.groupby("method")["label"].shift()
    series = (
        rows.iloc[places]
        .groupby(["label", "method"])
        .agg(n=("returns", "sum"), s=("value", "std"), mean=("value", "mean"))
    )
    steady = ((series["n"] >= 3) & (series["s"] < 0.1 * series["mean"])).groupby("label").mean()
    if names := labels.texts.take(steady.index[steady > 0.5].to_numpy()[:5]).to_pylist():
        message = msg(
            "The samples {labels} recur with steady results, but were taken for routine work and not stored. If they "
            "are controls, name them in a rule of samples.",
            labels=", ".join(names),
        )
        yield Notice("samples_recur", message)


def _refusals(samples: Samples, outcomes: Outcomes) -> Iterator[InvalidInput]:
    unknown = outcomes.are("unknown")
    typed = samples.having(lambda mark: mark.kind == "unknown")
    typed |= ~outcomes.stored & samples.column("header").where("^record$") & _is_own_column(samples)
    if typed.any():
        codes = samples.column("kind").take(np.flatnonzero(typed)).texts[:50].to_pylist()
        message = msg(
            "The type {codes} is not known. The kinds are control, replicate, crm, recovery, pt, interlab and blank. "
            "Say in a rule of samples what such rows are.",
            codes=", ".join(repr(code[:40]) for code in codes[:10]),
        )
        choices = ({"samples": [{"match": code, "kind": kind} for code in codes]} for kind in ("ignore", "control"))
        yield _at(samples, typed, InvalidInput("bad_kind", message)).suggesting(*choices)
    if (unknown := unknown & ~typed).any():
        message = msg("The kind of result is not stated. Give kind: control, replicate, crm, recovery, pt or interlab.")
        error = InvalidInput("missing_kind", message, column="kind")
        error = (
            _at(samples, unknown, error)
            if not unknown.all() or samples.column("header").at([0]) == ["record"]
            else error
        )
        yield error.suggesting(*({"kind": kind} for kind in _likely_kinds(samples, unknown)))


def _is_own_column(samples: Samples) -> Mask:
    """Which results state their kind in the type column as one lower-case word.

    Records that state their kinds mean all of them to be stored.
    """
    return samples.having(lambda mark: mark.said_by == "type") & samples.column("kind").where("^[a-z]+$")


def _likely_kinds(samples: Samples, unknown: Mask) -> list[str]:
    fields = set(samples.rows.column_names)
    labels = samples.column("material").codes[unknown]
    per_label = len(labels) / len(np.unique(labels)) / len(samples.column("method").texts)
    signs = {
        "recovery": "unspiked" in fields,
        "pt": bool(fields & {"labs", "sigma_pt", "s_reference_pct"}),
        "interlab": len(samples.column("lab").texts) > 2,
        "replicate": samples.having(lambda mark: mark.may_be_routine)[unknown].any() and 1 < per_label <= 3,
    }
    return sorted((kind for kind in KINDS if kind != "blank"), key=lambda kind: not signs.get(kind, False))


def _at(samples: Samples, results: Mask, error: InvalidInput) -> InvalidInput:
    first = samples.rows.slice(int(np.argmax(results)), 1).to_pylist()[0]
    return InvalidInput(error.code, error.problems[0].message, first["row"], "kind", first.get("sheet"))
