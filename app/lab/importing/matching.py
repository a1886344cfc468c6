"""Decides, for one method, which incoming rows are new, which are repeats and which are corrections.

Rows are compared field by field, not by a stored hash: there can be no collision, and no index to slow an import.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.compute as pc

from app.lab.importing import rereading
from app.store import observations as store
from app.store.tables.methods import MethodRow
from app.store.tables.observations import CONTENT
from app.store.transaction import Transaction

_ABOUT = ("id", "import_id", "state", "external_id", "exclusion_id")
_ALWAYS_COMPARED = ("material", "measured_at", "run", "value", "attributes")


class _Stored(NamedTuple):
    id: int
    import_id: int
    state: str
    external_id: str | None
    exclusion_id: int | None


class _Reading(NamedTuple):
    stored: _Stored
    result: rereading.Result
    equals: list[_Stored]
    """The pool's list that holds it."""


@dataclass
class Matches:
    """Which incoming rows are new, repeats or corrections. Incoming rows are named by their position."""

    keep: Sequence[int] = ()
    corrects: dict[int, int] = field(default_factory=dict)
    """Position to the id of the observation that it replaces."""
    still_excluded: dict[int, int] = field(default_factory=dict)
    """Position to the exclusion that it takes over, because the value itself has not changed."""
    repeated_ids: list[int] = field(default_factory=list)
    doubts: Counter[str] = field(default_factory=Counter)
    """Rows that deserve a warning, by its code."""


@dataclass(frozen=True)
class Provenance:
    """How a delivery stands to the imports before it."""

    same_file: Collection[int]
    """The standing imports of the very same bytes."""
    earlier: rereading.EarlierImports
    zone: ZoneInfo
    is_batch: bool
    is_stored_whole: bool
    """An earlier edition read these bytes with these options. Whatever it made of them stands."""

    def periods(self, first: int, last: int) -> list[tuple[int, int] | None]:
        """Return the periods in which results of these times may be stored.

        An earlier edition may have missed the time, or the date.
        """
        return [(rereading.start_of_day(first, self.zone), last), None] if self.earlier.exist else [(first, last)]


def match(tx: Transaction, method: MethodRow, rows: pa.Table, provenance: Provenance) -> Matches:
    """Sort one method's incoming rows into new ones, repeats and corrections. `rows` has the store's column names."""
    matches = _match(tx, method, rows, provenance)
    if provenance.is_stored_whole and matches.keep:
        doubts = Counter(read_differently=len(matches.keep) + matches.doubts["read_differently"])
        return Matches(repeated_ids=matches.repeated_ids, doubts=doubts)
    return matches


def _match(tx: Transaction, method: MethodRow, rows: pa.Table, provenance: Provenance) -> Matches:
    ids = rows["external_id"].drop_null() if "external_id" in rows.column_names else pa.array([], pa.string())
    distinct, names = ids.unique(), _compared(method, rows)
    is_asked = method.filled_columns and len(distinct)
    known = store.with_external_ids(tx, [*_ABOUT, *names], method.id, distinct.to_pylist()) if is_asked else []
    if known or len(distinct) < len(ids) or _may_overlap(tx, method, rows, provenance):
        return _Matcher(tx, method, rows, names, provenance).run(known)
    return Matches(keep=range(len(rows)))


def _compared(method: MethodRow, rows: pa.Table) -> list[str]:
    """Return the columns in which a stored result and an incoming one may differ."""
    used = {*_ALWAYS_COMPARED, *rows.column_names, *(method.filled_columns or ())}
    return [name for name in CONTENT if name in used]


def _may_overlap(tx: Transaction, method: MethodRow, rows: pa.Table, provenance: Provenance) -> bool:
    if not method.filled_columns:
        return False
    if "measured_at" not in rows.column_names or rows["measured_at"].null_count:
        return True
    span = pc.min_max(rows["measured_at"]).as_py()
    return any(store.any_in_period(tx, method.id, period) for period in provenance.periods(span["min"], span["max"]))


class _Matcher:
    def __init__(
        self, tx: Transaction, method: MethodRow, rows: pa.Table, names: list[str], provenance: Provenance
    ) -> None:
        self.tx, self.method, self.provenance, self.same_file = tx, method, provenance, provenance.same_file
        self.names, self.columns = names, [*_ABOUT, *names]
        self.material, self.time, self.run_label, self.value = map(
            names.index, ("material", "measured_at", "run", "value")
        )
        *content, self.ids = (
            rows[name].to_pylist() if name in rows.column_names else [None] * len(rows)
            for name in [*names, "external_id"]
        )
        self.content: list[store.Values] = list(zip(*content, strict=True))
        self.keep: list[int] = []
        self.matches = Matches(self.keep)

    def run(self, known: Sequence[store.Values]) -> Matches:
        """`known` holds the stored versions of the results whose ids the rows carry."""
        self._match_by_content(self._match_by_id(known))
        self.keep.sort()
        return self.matches

    def _match_by_id(self, known: Sequence[store.Values]) -> list[int]:
        """Settle the rows whose id is known, and return the others."""
        versions: dict[str | None, list[tuple[_Stored, store.Values]]] = defaultdict(list)
        for row in known:
            stored, content = _split(row)
            versions[stored.external_id].append((stored, content))
        unknown, seen = [], set()
        for position, sender_id in enumerate(self.ids):
            if sender_id in seen:
                continue
            if sender_id is not None:
                seen.add(sender_id)
            if sender_id in versions:
                self._settle(position, versions[sender_id])
            else:
                unknown.append(position)
        return unknown

    def _settle(self, position: int, versions: list[tuple[_Stored, store.Values]]) -> None:
        content = self.content[position]
        current, was = max(versions, key=lambda version: version[0].id)
        equal = [stored.id for stored, earlier in versions if earlier == content]
        # A file sent again must not undo a correction that came after it.
        if was == content or (equal and self.same_file):
            self.matches.repeated_ids.append(max(equal))
            return
        if self.provenance.is_batch and current.import_id in self.provenance.earlier:
            old, new = self._result(was), self._result(content)
            if rereading.measurement(old) == rereading.measurement(new) and rereading.is_same(old, new):
                self._repeat(current, old, new)
                return
        self._replace(position, current, was)
        self.matches.doubts["earlier_value_restored"] += bool(equal)
        self.matches.doubts["id_reused"] += (
            any(was[i] != content[i] for i in (self.material, self.time, self.run_label))
            and was[self.value] != content[self.value]
        )

    def _replace(self, position: int, stored: _Stored, was: store.Values) -> None:
        self.keep.append(position)
        self.matches.corrects[position] = stored.id
        if stored.exclusion_id is not None and was[self.value] == self.content[position][self.value]:
            self.matches.still_excluded[position] = stored.exclusion_id
        elif stored.exclusion_id is not None:
            self.matches.doubts["exclusion_lifted"] += 1

    def _match_by_content(self, positions: Sequence[int]) -> None:
        """Match these rows to stored results by their content.

        Each stored result answers for one incoming row, so equal replicates are counted.
        """
        pool = self._candidates(positions) if self.method.filled_columns else {}
        unmatched = []
        for position in positions:
            content, has_id = self.content[position], self.ids[position] is not None
            equals = pool.get(content, [])
            # Two different ids are two results, however alike.
            index = next((i for i, stored in enumerate(equals) if not (has_id and stored.external_id)), None)
            if index is None:
                unmatched.append(position)
            elif has_id:
                self._replace(position, equals.pop(index), content)
            else:
                self.matches.repeated_ids.append(equals.pop(index).id)
        unmatched = self._match_other_readings(unmatched, pool)
        self.keep += unmatched
        left = {self._essence(content) for content, equals in pool.items() if equals}
        if left:
            lookalikes = (p for p in unmatched if self.ids[p] is None and self._essence(self.content[p]) in left)
            self.matches.doubts["possible_duplicates"] += sum(1 for _ in lookalikes)

    def _match_other_readings(self, positions: list[int], pool: dict[store.Values, list[_Stored]]) -> list[int]:
        """Settle the rows that are stored under other labels, take those from the pool, and return the other rows."""
        left: dict[object, list[_Reading]] = defaultdict(list)
        for content, equals in pool.items() if positions else ():
            for stored in equals:
                if self.provenance.is_batch or stored.import_id in self.provenance.earlier:
                    was = self._result(content)
                    left[rereading.measurement(was)].append(_Reading(stored, was, equals))
        unmatched = [] if left else positions
        for position in positions if left else ():
            new = self._result(self.content[position])
            alike = left.get(rereading.measurement(new), []) + [
                each
                for key in rereading.earlier_measurements(new, self.provenance.zone)
                for each in left.get(key, ())
                if each.stored.import_id in self.provenance.earlier
            ]
            free = (each for each in alike if not (each.stored.external_id and self.ids[position]))
            if found := next((each for each in free if rereading.is_same(each.result, new)), None):
                left[rereading.measurement(found.result)].remove(found)
                found.equals.remove(found.stored)
                self._repeat(found.stored, found.result, new)
            else:
                unmatched.append(position)
        return unmatched

    def _repeat(self, stored: _Stored, was: rereading.Result, new: rereading.Result) -> None:
        self.matches.repeated_ids.append(stored.id)
        is_earlier = stored.import_id in self.provenance.earlier
        self.matches.doubts["read_differently"] += rereading.differs(was, new, is_earlier=is_earlier)

    def _result(self, content: store.Values) -> rereading.Result:
        return dict(zip(self.names, content, strict=True))

    def _essence(self, content: store.Values) -> store.Values:
        when = content[self.time] if content[self.time] is not None else content[self.run_label]
        return content[self.material], when, content[self.value]

    def _candidates(self, positions: Sequence[int]) -> dict[store.Values, list[_Stored]]:
        """The stored results that could equal one of these rows, by their content."""
        times = [time for position in positions if (time := self.content[position][self.time]) is not None]
        periods = self.provenance.periods(min(times), max(times)) if times else []
        periods += [None] if len(times) < len(positions) and None not in periods else []
        pool: dict[store.Values, list[_Stored]] = defaultdict(list)
        for period in periods:
            for stored, content in map(_split, store.in_period(self.tx, self.columns, self.method.id, period)):
                placed = period is not None or content[self.run_label] is not None
                if (placed or stored.import_id in self.same_file) and (stored.state == "current" or stored.external_id):
                    pool[content].append(stored)
        return pool


def _split(row: store.Values) -> tuple[_Stored, store.Values]:
    return _Stored._make(row[: len(_ABOUT)]), row[len(_ABOUT) :]
