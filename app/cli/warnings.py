"""The warnings of many files, each said once."""

from collections.abc import Hashable, Iterable, Iterator

from app.cli.files import Outcome
from app.cli.terminal import say
from app.i18n import msg
from app.schema import Notice


def warning_lines(outcomes: Iterable[Outcome], *, leave_out: str | None = None) -> Iterator[str]:
    """Yield a line for each warning of the files.

    Warnings that differ only in their counts are one line: the first file's, with the number of the others.
    """
    alike: dict[Hashable, list[tuple[str, Notice]]] = {}
    for outcome in outcomes:
        seen: list[Hashable] = []
        for warning in outcome.warnings:
            seen.append(key := _wording(warning))
            if warning.code != leave_out:
                alike.setdefault((key, seen.count(key)), []).append((outcome.name, warning))
    for (name, warning), *others in alike.values():
        line = say(msg("{whole}: {part}", whole=name, part=warning.message)) + f" [{warning.code}]"
        if len(others) == 1:
            line += " " + say(msg("(likewise {name})", name=others[0][0]))
        elif others:
            line += " " + say(msg("(likewise {n} more files)", n=len(others)))
        yield line


def _wording(warning: Notice) -> Hashable:
    message = warning.message
    names = tuple(str(value) for value in message.params.values() if not isinstance(value, int))
    return warning.code, message.template or str(message), names
