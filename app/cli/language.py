"""The language of the command line: `--lang` on any command, or else, on a terminal, the environment's locale."""

import copy
import locale
import os
import sys
from collections.abc import Iterator, Sequence
from typing import Any

from typer.core import TyperGroup

from app.i18n import LANGUAGES, Language, current_language

_FLAG = "--lang"
_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
"""In the order in which gettext reads them."""


class BilingualGroup(TyperGroup):
    """The root command. It lends its `--lang` to every command, and sets the language before anything is parsed."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        flag = copy.copy(next(each for each in self.params if _FLAG in each.opts))
        flag.expose_value = False
        for command in every_command(self):
            if not any(_FLAG in each.opts for each in command.params):
                command.params.append(flag)

    def main(self, args: Sequence[str] | None = None, *more: Any, **settings: Any) -> Any:
        language = chosen_language(sys.argv[1:] if args is None else args)
        current_language.set(language)
        if language == "en":
            return super().main(args, *more, **settings)
        from app.cli.translated_help import translated_usage

        settings["standalone_mode"] = False
        with translated_usage(every_command(self)):
            sys.exit(super().main(args, *more, **settings) or 0)


def every_command(command: Any) -> Iterator[Any]:
    """Yield a command and all below it. Typer has no public name for their class."""
    yield command
    for inner in getattr(command, "commands", {}).values():
        yield from every_command(inner)


def chosen_language(words: Sequence[str]) -> Language:
    """Return the language that the last `--lang` names, or else that of the locale."""
    options = list(words[: words.index("--")] if "--" in words else words)
    named = [
        following if word == _FLAG else word.removeprefix(f"{_FLAG}=")
        for word, following in zip(options, [*options[1:], ""], strict=False)
        if word.partition("=")[0] == _FLAG
    ]
    return next((each for each in LANGUAGES if [each] == named[-1:]), None) or _locale_language()


def _is_read_by_a_person() -> bool:
    """A script that reads the output must get the same words under any locale."""
    return sys.stdout.isatty()


def _locale_language() -> Language:
    name = next(filter(None, map(os.environ.get, _VARIABLES)), None)
    if name is None and sys.platform == "win32":
        name = locale.setlocale(locale.LC_CTYPE)  # such as "Chinese (Simplified)_China.936"
    return "zh" if _is_read_by_a_person() and (name or "").lower().startswith(("zh", "chinese")) else "en"
