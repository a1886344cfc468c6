"""Settles whether a file's dates are day first or month first, from other files with the same headers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from app.errors import InvalidInput, Problem, TooLarge, Unavailable
from app.i18n import msg
from app.ingest.options import DateOrder, ReadOptions
from app.ingest.table import ColumnReading, Reading
from app.lab.common.context import Actor, Lab
from app.lab.importing.background import import_in_service
from app.schema import Notice

_SWAPPED: dict[DateOrder, DateOrder] = {"dmy": "mdy", "mdy": "dmy"}
_NAMES = {"dmy": msg("day first"), "mdy": msg("month first")}

Headers = frozenset[tuple[str, ...]]


@dataclass(frozen=True)
class OtherFile:
    name: str
    contents: Callable[[], bytes | None]
    """Gives None if the file can no longer be read."""
    reading: Reading | None = None
    """Of its import, where it has one."""


@dataclass(frozen=True)
class ProvenOrder:
    options: ReadOptions
    """Those given, with the order."""
    warning: Notice


def only_dates_are_ambiguous(problems: Sequence[Problem]) -> bool:
    return {problem.code for problem in problems} == {"ambiguous_date"}


class DateOrders:
    """The orders that a set of files proves. The files are looked at only when asked, and nothing is stored.

    A file proves an order if it was read in that order and is refused in the other. One dated 03/03 is read without
    question, but proves nothing; nor does one that was told its order.
    """

    def __init__(self, lab: Lab, actor: Actor, options: ReadOptions, files: Callable[[], Iterable[OtherFile]]) -> None:
        self._lab, self._actor, self._options, self._list_files = lab, actor, options, files
        self._proofs: dict[Headers, dict[DateOrder, str]] = {}

    def settle(self, data: bytes) -> ProvenOrder | None:
        """The order for a file that was refused for its dates, if the files with its headers prove exactly one.

        The file must be readable both ways. Otherwise its doubt is of another sort, such as dates that a spreadsheet
        has swapped, which an order would hide.
        """
        if self._options.date_order:
            return None
        day_first, month_first = (self._try(data, order) for order in _SWAPPED)
        if not (isinstance(day_first, Reading) and isinstance(month_first, Reading)):
            return None
        headers = _headers(day_first)
        if headers not in self._proofs:
            self._proofs[headers] = {order: name for order in _SWAPPED if (name := self._proof(headers, order))}
        if len(self._proofs[headers]) != 1:
            return None
        [(order, name)] = self._proofs[headers].items()
        message = msg(
            "Ambiguous dates were read {order}, the only order that fits {name}, which has the same headers.",
            order=_NAMES[order],
            name=name,
        )
        return ProvenOrder(
            self._options.model_copy(update={"date_order": order}), Notice("date_order_adopted", message)
        )

    def _proof(self, headers: Headers, order: DateOrder) -> str | None:
        """The name of a file with these headers that proves the order."""
        for file in self._witnesses.get((headers, order), ()):
            swapped = self._try(file.contents(), _SWAPPED[order])
            if isinstance(swapped, tuple) and any(problem.code == "bad_date" for problem in swapped):
                return file.name
        return None

    @cached_property
    def _witnesses(self) -> dict[tuple[Headers, object], list[OtherFile]]:
        """The readable files, by their headers and the order in which their dates were read."""
        found: dict[tuple[Headers, object], list[OtherFile]] = defaultdict(list)
        for file in self._list_files():
            if isinstance(reading := file.reading or self._try(file.contents(), None), Reading):
                for order in {column.date_order for columns in _tables(reading) for column in columns}:
                    found[_headers(reading), order].append(file)
        return found

    def _try(self, data: bytes | None, order: DateOrder | None) -> Reading | tuple[Problem, ...]:
        if data is None:
            return ()
        options = self._options.model_copy(update={"date_order": order})
        try:
            return import_in_service(self._lab, self._actor, data, options=options, dry_run=True).reading
        except (InvalidInput, TooLarge) as error:
            return error.problems
        except Exception as error:
            if isinstance(error, Unavailable) and error.code != "work_interrupted":
                raise
            return ()  # it fails again in its own turn, and must not take the other files with it


def _tables(reading: Reading) -> list[tuple[ColumnReading, ...]]:
    return [sheet.columns for sheet in reading.sheets if sheet.columns]


def _headers(reading: Reading) -> Headers:
    return frozenset(tuple(column.header for column in columns) for columns in _tables(reading))
