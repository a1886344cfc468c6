"""A result as Markdown tables, which is how a notebook shows it."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

from app.i18n import current_language, translate

_MOST_ROWS = 20
_MARKUP = re.compile(r"[\\`*\[\]<>|$~&]|(?<!\w)_|_(?!\w)")


def as_markdown(result: Any, *, only: Collection[str] | None = None) -> str:
    """The result's figures in one table, then a table for each record or list of records that it holds.

    Fields that are None or empty are left out. Others that no table shows are named at the end.
    """
    held = {each.name: getattr(result, each.name) for each in fields(result) if each.name != "clause"}
    held = {name: value for name, value in held.items() if not _is_empty(value)}
    shown = {name: value for name, value in held.items() if only is None or name in only}
    figures = {name: value for name, value in shown.items() if _fits_a_cell(value)}
    blocks = [f"**{type(result).__name__}**: {_cell(result.clause)}"]
    if figures:
        blocks.append(_table(["field", "value"], [[f"`{name}`", _cell(value)] for name, value in figures.items()]))
    tables = {name: list(_records(value)) for name, value in shown.items() if name not in figures}
    blocks += [block for name, table in tables.items() if table for block in (f"`{name}`", *table)]
    if others := [name for name in held if name not in figures and not tables.get(name)]:
        blocks.append("… " + ", ".join(f"`{name}`" for name in others))
    return "\n\n".join(blocks)


def _records(value: Any) -> Iterator[str]:
    records = value if isinstance(value, tuple | list) else [value]
    if not is_dataclass(records[0]):
        return
    first = records[:_MOST_ROWS]
    columns = {each.name: [getattr(record, each.name, None) for record in first] for each in fields(records[0])}
    columns = {
        name: cells
        for name, cells in columns.items()
        if all(map(_fits_a_cell, cells)) and not all(map(_is_empty, cells))
    }
    if columns:
        yield _table(list(columns), [list(map(_cell, row)) for row in zip(*columns.values(), strict=True)])
        if len(records) > len(first):
            yield f"… {len(first)} / {len(records)}"


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))


def _is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, tuple | list | dict) and not value)


def _fits_a_cell(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return len(value) <= _MOST_ROWS and all(isinstance(each, str | int | float) for each in value)
    return value is None or isinstance(value, str | int | float)


def _cell(value: Any) -> str:
    """A figure below 1 keeps four digits, and any other three decimals. Text is escaped, since labels are users'."""
    if isinstance(value, tuple | list):
        return ", ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1 else f"{value:.3f}".rstrip("0").rstrip(".")
    text = "" if value is None else translate(value, current_language.get()) if isinstance(value, str) else str(value)
    return _MARKUP.sub(r"\\\g<0>", " ".join(text.split()))
