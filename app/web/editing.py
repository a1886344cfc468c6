"""Forms that change something stored. The second of two saves is told of the first, and keeps what was typed."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import Response

from app.errors import Conflict, Problem
from app.i18n import msg
from app.lab.common.etags import CHANGED_MEANWHILE
from app.web.forms import Field, Group, Rows
from app.web.visit import Visit

Texts = dict[str, str]
"""What the controls of a form hold, by name. Empty ones are left out."""

_MOST_LISTED = 20


@dataclass(frozen=True)
class Stored:
    """A thing as its form shows it. `parts/editing.html` puts `hidden` into the form."""

    form: Sequence[Group]
    data: dict[str, Any]
    etag: str

    @property
    def parts(self) -> list[Field | Rows]:
        return [part for group in self.form for part in group.fields]

    @property
    def texts(self) -> Texts:
        fields = (field for part in self.parts for field, _ in _labelled(part, self.data, {}))
        return {field.name: text for field in fields if (text := field.shown(self.data))}

    @property
    def hidden(self) -> Texts:
        return {"etag": self.etag, "seen": json.dumps(self.texts, ensure_ascii=False)}


S = TypeVar("S", bound=Stored)


def save_edit(
    visit: Visit, load: Callable[[], S], save: Callable[[S], Response], page: Callable[[], Response]
) -> Response:
    """Saves the form, unless someone has changed one of its fields since it was opened.

    `save` passes the tag of what it is given to its use case, which catches a save that comes at the same moment.
    """

    def action() -> Response:
        stored, seen = load(), _seen(visit.form)
        if visit.form.get("etag", stored.etag) == stored.etag or stored.texts == seen:
            try:
                return save(stored)
            except Conflict as error:
                if error.code != CHANGED_MEANWHILE:
                    raise
            stored = load()
        typed, visit.form = visit.form, _merged(stored, seen, visit.form)
        lead = msg(
            "Someone else saved this while you were editing, so yours is not saved yet. "
            "The form now holds their changes and yours. Check it, and save again."
        )
        changes = list(_their_changes(stored, seen, typed))
        if rest := changes[_MOST_LISTED:]:
            changes[_MOST_LISTED:] = [Problem(CHANGED_MEANWHILE, msg("Further changes: {n}.", n=len(rest)))]
        raise Conflict.of([Problem(CHANGED_MEANWHILE, lead), *changes])

    return visit.attempt(action, page)


def _seen(typed: Mapping[str, str]) -> Texts:
    """What the form showed when it was opened. If that is unreadable, every field counts as typed."""
    try:
        return {name: text for name, text in json.loads(typed.get("seen", "")).items() if isinstance(text, str)}
    except (ValueError, AttributeError, RecursionError):
        return {}


def _merged(stored: Stored, seen: Texts, typed: Mapping[str, str]) -> Texts:
    """What was typed, and what is stored now for the rest. A table counts whole, since its rows may have moved."""
    merged, theirs = dict(typed), stored.texts
    for part in stored.parts:
        if _of(part, typed) == _of(part, seen):
            merged = {name: text for name, text in merged.items() if not _holds(part, name)} | _of(part, theirs)
    return merged | stored.hidden


def _their_changes(stored: Stored, seen: Texts, typed: Mapping[str, str]) -> Iterator[Problem]:
    theirs = stored.texts
    for part in stored.parts:
        clashes = _of(part, typed) not in (_of(part, seen), _of(part, theirs))
        for field, label in _labelled(part, stored.data, seen):
            if (old := seen.get(field.name, "")) != (new := theirs.get(field.name, "")):
                said = {"field": label, "old": _worded(field, old), "new": _worded(field, new)}
                if clashes:
                    message = msg("{field}: they changed {old} to {new}. The form holds your entry instead.", **said)
                else:
                    message = msg("{field}: they changed {old} to {new}.", **said)
                yield Problem(CHANGED_MEANWHILE, message, column=field.name if clashes else None)


def _labelled(part: Field | Rows, data: Mapping[str, Any], seen: Texts) -> Iterator[tuple[Field, str]]:
    """Each control of a part that holds something now or did then, with words that tell it from the others."""
    if isinstance(part, Field):
        yield part, part.label
        return
    for index in sorted({*range(len(part.lines(data, {})) - part.spare), *part.indexes(seen)}):
        row = msg("{label}, row {n}", label=part.label, n=index + 1)
        yield from ((each, msg("{whole}: {part}", whole=row, part=each.label)) for each in part.line(index))


def _holds(part: Field | Rows, name: str) -> bool:
    return name == part.name if isinstance(part, Field) else name.startswith(f"{part.name}.")


def _of(part: Field | Rows, texts: Mapping[str, str]) -> Texts:
    """The part's entries. A browser sends a list's first choice where none was made, in a spare row too."""
    fields = [part] if isinstance(part, Field) else [each for n in part.indexes(texts) for each in part.line(n)]
    found = {field.name: texts.get(field.name, "").replace("\r\n", "\n").strip() for field in fields}
    unchosen = {field.name: next(iter(field.choices)) for field in fields if field.choices}
    return {name: text for name, text in found.items() if text and text != unchosen.get(name)}


def _worded(field: Field, text: str) -> str:
    if field.kind == "checkbox":
        return msg("Yes") if text else msg("No")
    shown = (field.choices or {}).get(text, text[:200])
    return msg("“{text}”", text=shown) if shown else msg("an empty field")
