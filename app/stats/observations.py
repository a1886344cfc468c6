"""A method's results as columns, and the rule that sorts them into runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from app.errors import InvalidInput
from app.i18n import msg
from app.stats._arrays import Codes, Floats
from app.stats._frames import frame_columns

Kind = Literal["control", "replicate", "crm", "recovery", "pt", "interlab", "blank"]
KINDS: tuple[Kind, ...] = get_args(Kind)

LABELS = ("kind", "material", "lot", "reagent_lot", "run", "replicate", "operator", "instrument", "lab")
NUMBERS = (
    *("value", "time", "reference", "u_reference", "s_reference_pct", "labs", "robust", "sigma_pt", "unspiked"),
    "overruled_reference",  # the material's own value, on rows that state another
    "reference_withheld",  # 1 on rows that none of the material's values holds for, so that they borrow none
)

RUN_GAP_SECONDS = 12 * 3600
"""Results that share a run label but lie further apart than this are different runs: labels restart each day."""

_PERIODS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}


@dataclass(frozen=True)
class Observations:
    """Numeric results of one method, oldest first.

    Columns in `NUMBERS` are float arrays with NaN where a row has none (`time` is in POSIX seconds, `robust` is
    0 or 1); `id` is an integer array; those in `LABELS`, and a file's further columns, are object arrays of text or
    None. Only `value` must be there.
    """

    columns: Mapping[str, NDArray[Any]]
    timezone: str = field(default="UTC")

    @classmethod
    def of(cls, value: Any, **columns: Any) -> Self:
        """Build from lists. A single value stands for the whole column.

        >>> len(Observations.of([5.1, 5.3], kind="control", run=["1", "2"]))
        2
        """
        arrays = {}
        for name, column in {"value": value, "id": np.arange(1, len(value) + 1), **columns}.items():
            dtype = np.int64 if name == "id" else np.float64 if name in NUMBERS else object
            arrays[name] = np.array(np.broadcast_to(np.asarray(column, dtype=dtype), len(value)))
        return cls(arrays)

    @classmethod
    def from_frame(cls, table: pd.DataFrame, *, timezone: str = "UTC", factors: Sequence[str] = ()) -> Self:
        """Build from a pandas table of one method's results, one a row, with the columns of a tidy file.

        `value` and `kind` must be filled. `measured_at` holds times or ISO 8601 text; a time with no zone is in
        `timezone`. `factors` names further columns of labels. Any other column that varies is refused, since it may be
        the analyte or the run under another name. As in the service, blanks and rows with an `exclusion_reason` are
        left out. A result's `id` is its row, counted from 1.

        >>> table = pd.DataFrame({"value": [5.1, 5.3], "kind": "control", "measured_at": ["2026-03-02", "2026-03-01"]})
        >>> Observations.from_frame(table).values
        array([5.3, 5.1])
        """
        columns = frame_columns(table, timezone, kinds=KINDS, labels=(*LABELS, *factors), numbers=NUMBERS)
        time = np.nan_to_num(columns.get("time", np.zeros(len(columns["id"]))), nan=-np.inf)
        return cls(columns, timezone).where(np.argsort(time, kind="stable"))

    def __len__(self) -> int:
        return len(self.columns["value"])

    @property
    def values(self) -> Floats:
        return self.columns["value"]

    def numbers(self, name: str) -> Floats:
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def labels(self, name: str) -> NDArray[np.object_]:
        """A label column, a further column, or the local `day`, `week`, `month` or `year` of each result."""
        if name in self.columns:
            return self.columns[name]
        if name in LABELS:
            return np.full(len(self), None, dtype=object)
        if name in _PERIODS:
            local = pd.to_datetime(self.numbers("time"), unit="s", utc=True).tz_convert(self.timezone)
            return np.where(local.isna(), np.array(None), local.strftime(_PERIODS[name]).to_numpy(dtype=object))
        known = ", ".join(sorted({*LABELS, *_PERIODS, *self.columns} - {"id", *NUMBERS}))
        raise InvalidInput(
            "unknown_factor", msg("The results have no factor {name!r}. They have: {known}.", name=name, known=known)
        )

    def has(self, name: str) -> bool:
        """Whether any result fills this column."""
        return name in self.columns and not pd.isna(self.columns[name]).all()

    def where(self, rows: NDArray[Any]) -> Self:
        """The results picked by a mask or by positions."""
        return type(self)({name: column[rows] for name, column in self.columns.items()}, self.timezone)

    def of_kind(self, *kinds: Kind) -> Self:
        labels = self.labels("kind")
        return self.where(np.logical_or.reduce([labels == kind for kind in kinds]))

    def codes(self, *factors: str) -> Codes:
        """Number each combination of the factors from 0, in order of appearance. `run` means `runs`.

        Results without a label share one level.
        """
        combined = np.zeros(len(self), dtype=np.intp)
        for name in factors:
            if name in LABELS and name != "run" and name not in self.columns:
                continue
            codes = self.runs if name == "run" else pd.factorize(self.labels(name))[0] + 1
            combined = pd.factorize(combined * (len(self) + 1) + codes)[0]
        return combined

    def split(self, *factors: str) -> list[Self]:
        """One part for each combination of the factors, in order of appearance."""
        return [self.where(rows) for rows in self._positions(factors)]

    def groups(self, *factors: str) -> list[Floats]:
        """The values of `split`."""
        return [self.values[rows] for rows in self._positions(factors)]

    @cached_property
    def runs(self) -> Codes:
        """Number the runs from 0, in order of appearance. A run may hold several materials.

        Results with one run label are a run (see `RUN_GAP_SECONDS`). Without a label, results at one time are a run;
        a routine sample's replicates need only be within the gap. With neither, a routine sample's replicates and a
        laboratory's results in a study are a run, and any other result is a run of its own.
        """
        if not len(self):
            return np.zeros(0, dtype=np.intp)
        time, kinds = self.numbers("time"), self.labels("kind")
        key = pd.factorize(self.labels("run"))[0]
        labelled = key >= 0
        together = ~labelled & ((kinds == "replicate") | (kinds == "interlab"))
        if together.any():
            key = np.where(together, len(self) + self.codes("kind", "material", "lab"), key)
        alone = (key < 0) & np.isnan(time)
        key = np.where(alone, -2 - np.arange(len(self)), key)
        order = np.lexsort((time, key))
        gap = np.where(labelled | together, RUN_GAP_SECONDS, 0)[order]
        starts = (np.diff(key[order]) != 0) | (np.diff(time[order]) > gap[1:])
        runs = np.empty(len(self), dtype=np.intp)
        runs[order] = np.concatenate(([0], np.cumsum(starts)))
        return pd.factorize(runs)[0]

    def _positions(self, factors: tuple[str, ...]) -> list[Codes]:
        if not len(self):
            return []
        codes = self.codes(*factors)
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
