"""Reads a method's stored results into the columns that the statistics work on."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.lab.certificates.doubts import doubts_on_references
from app.lab.certificates.standing import StandingReferences as StandingReferences
from app.lab.certificates.standing import references_by_method as references_by_method
from app.lab.certificates.standing import references_of
from app.lab.common.context import Lab
from app.lab.observations.left_out import LeftOut
from app.lab.observations.references import References, ReferenceValue, all_values, fill_references
from app.lab.observations.selection import Selection
from app.names import MATRIX_HEADERS
from app.schema import Record
from app.stats.observations import LABELS, NUMBERS, Observations
from app.store import observations as store
from app.store.seals import digest_of_results
from app.store.tables.methods import MethodRow
from app.store.tables.observations import exclusions
from app.store.transaction import Transaction, batches

_BOOKKEEPING = ("exclusion_id", "qualifier", "served_by")


@dataclass(frozen=True)
class Excluded(Record):
    observation_id: int
    material: str | None
    value: float | None
    reason: str
    excluded_by: str


@dataclass(frozen=True)
class Evidence:
    observations: Observations
    """Numeric results that are not excluded."""
    references: References
    certified: tuple[ReferenceValue, ...]
    excluded: tuple[Excluded, ...]
    left_out: LeftOut
    columns: Sequence[str]
    rows: Sequence[store.Values]
    """As they were read, with those that were then left out."""

    def digest(self) -> str:
        """Return the SHA-256 digest of the stored rows behind `observations`."""
        if len(self.rows) == len(self.observations):
            return digest_of_results(self.columns, self.rows)
        ids = set(self.observations.columns["id"].tolist())
        return digest_of_results(self.columns, (row for row in self.rows if row[0] in ids))


def load_evidence(
    tx: Transaction,
    lab: Lab,
    method: MethodRow,
    selection: Selection,
    *,
    references: StandingReferences | None = None,
    keep_censored: bool = False,
) -> Evidence:
    """Read a method's selected results, with their reference values and what was left out.

    Blanks count only if the selection names their kind. With `keep_censored`, results such as `<0.05` stay among the
    others, and the column `qualifier` tells them apart.

    `references` spares a query where the caller has read them already, in this transaction.
    """
    where, columns = selection.filter(method.id, lab.zone), [*columns_of(method), "exclusion_id"]
    standing = references or references_of(tx, method)
    rows = store.values_of(tx, columns, where)
    read = as_observations(rows, columns, standing.by_hand, lab.settings.timezone, standing.certified)
    selected = _with_attributes(read, selection)
    untimed = selected.where(np.zeros(0, dtype=np.intp))
    if where.since or where.before:
        timeless = store.values_of(tx, columns, replace(where, since=None, before=None, untimed=True))
        untimed = as_observations(timeless, columns, {}, lab.settings.timezone)
        has_attributes = selection.wanted_attributes().keys() <= untimed.columns.keys()
        untimed = _with_attributes(untimed, selection) if has_attributes else untimed.where(np.zeros(0, dtype=np.intp))

    takes_blanks = "kind" in where.one_of
    is_blank = (selected.labels("kind") == "blank") & (not takes_blanks)
    is_excluded = ~is_blank & ~np.isnan(selected.numbers("exclusion_id"))
    is_censored = ~(is_blank | is_excluded) & pd.notna(
        selected.columns.get("qualifier", np.full(len(selected), np.nan))
    )
    is_censored &= not keep_censored
    counts = ~(is_blank | is_excluded | is_censored)
    has_certificates = standing.certified or standing.unconverted
    left_out = LeftOut(
        blanks=selected.where(is_blank),
        excluded=selected.where(is_excluded),
        censored=selected.where(is_censored),
        untimed=untimed,
        doubts=doubts_on_references(selected.where(counts), standing, lab.zone) if has_certificates else (),
    )
    excluded = _excluded(tx, left_out.excluded) if is_excluded.any() else ()
    kept = _numeric(selected, counts)
    if keep_censored and "qualifier" in selected.columns:
        kept = replace(kept, columns={**kept.columns, "qualifier": selected.columns["qualifier"][counts]})
    return Evidence(kept, standing.by_hand, standing.certified, excluded, left_out, columns, rows)


def _with_attributes(results: Observations, selection: Selection) -> Observations:
    for name, wanted in selection.wanted_attributes().items() if len(results) else ():
        results = results.where(pd.Index(results.labels(name)).isin(wanted))
    return results


def recorded_observations(
    tx: Transaction,
    method: MethodRow,
    ids: Sequence[int],
    references: References,
    timezone: str,
    certified: Sequence[ReferenceValue] = (),
) -> Observations:
    """The very results that an evaluation used, whatever has become of them since."""
    columns = columns_of(method)
    recorded = as_observations(store.values_by_id(tx, columns, ids), columns, references, timezone, certified)
    return _numeric(recorded, np.ones(len(recorded), dtype=bool))


def columns_of(method: MethodRow) -> list[str]:
    """The stored columns worth reading for this method."""
    return ["id", *sorted({"kind", "value", *(method.filled_columns or ())})]


def as_observations(
    rows: Sequence[store.Values],
    names: Sequence[str],
    references: References,
    timezone: str,
    certified: Sequence[ReferenceValue] = (),
) -> Observations:
    """Bare tuples, with `id` among their columns, as columns in order of time.

    `served_by` says which of `all_values` serves each result, as `fill_references` does.
    """
    cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * len(names)).reshape(len(rows), len(names))
    columns: dict[str, NDArray[Any]] = {}
    for name, column in zip(names, cells.T, strict=True):
        if name == "measured_at":
            columns["time"] = column.astype(np.float64) / 1e6
        elif name == "id":
            columns[name] = column.astype(np.int64)
        else:
            columns[name] = column.astype(np.float64) if name in NUMBERS or name == "exclusion_id" else column
    if "attributes" in columns:
        columns |= _attribute_columns(columns.pop("attributes"))
    if values := all_values(references, certified):
        columns["served_by"] = fill_references(columns, values)
    time = np.nan_to_num(columns.get("time", np.zeros(len(rows))), nan=-np.inf)
    return Observations(columns, timezone).where(np.lexsort((columns["id"], time)))


def _numeric(observations: Observations, rows: NDArray[np.bool_]) -> Observations:
    chosen = slice(None) if rows.all() else rows
    kept = {name: column[chosen] for name, column in observations.columns.items() if name not in _BOOKKEEPING}
    return Observations(kept, observations.timezone)


def _attribute_columns(texts: NDArray[np.object_]) -> dict[str, NDArray[np.object_]]:
    codes, distinct = pd.factorize(texts)
    parsed = [{_factor_name(name): value for name, value in json.loads(text).items()} for text in distinct] + [{}]
    names = sorted({name for attributes in parsed for name in attributes})
    return {name: np.array([attributes.get(name) for attributes in parsed], dtype=object)[codes] for name in names}


def _factor_name(header: str) -> str:
    if header.casefold() in MATRIX_HEADERS:
        return "matrix"
    taken = header in (*LABELS, *NUMBERS, "id", *_BOOKKEEPING)
    return f"attributes.{header}" if taken else header


def _excluded(tx: Transaction, results: Observations) -> tuple[Excluded, ...]:
    ids = results.numbers("exclusion_id").astype(int).tolist()
    reasons = {row.id: row for batch in batches(ids) for row in tx.find(exclusions, id=batch)}
    return tuple(
        Excluded(row.observation_id, material, None if np.isnan(value) else value, row.reason, row.created_by)
        for row, material, value in zip(
            map(reasons.__getitem__, ids), results.labels("material"), results.values.tolist(), strict=True
        )
    )
