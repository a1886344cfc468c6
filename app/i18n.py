"""Sentences for people, in English and Simplified Chinese.

Code writes English with `msg`. The files in `locale/zh/` map each English template to its translation. English
that arrives ready made, from a library or a stored record, is `quoted`, and translated by `locale/zh/quoted/`.
"""

import re
import tomllib
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

if TYPE_CHECKING:
    from pydantic_core import core_schema

Language = Literal["en", "zh"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

Subject = Literal["citations", "examples", "help", "places", "reasons", "sample_template"]
"""A file of `locale/zh/quoted/`."""

_LOCALE = Path(__file__).parent / "locale"
_LONGEST_QUOTED = 1000
"""A longer text holds a user's input, and would be slow to match."""

_HAN = re.compile(r"[\u4e00-\u9fff]")

current_language: ContextVar[Language] = ContextVar("current_language", default="en")
"""The language in which a `Message` is serialised."""

EVERY_LANGUAGE = {"every_language": True}
"""Pydantic serialisation context for records: messages keep their wording in each language."""


class Message(str):
    """English text that can also give itself in another language."""

    template: str | None = None
    params: Mapping[str, Any] = {}
    recorded: Mapping[str, str] = {}

    def in_language(self, language: Language) -> str:
        if language in self.recorded:
            return self.recorded[language]
        if language == "en" or self.template is None:
            return str(self)
        params = {name: translate(v, language) if isinstance(v, Message) else v for name, v in self.params.items()}
        template = catalog(language).get(self.template, self.template)
        for name, value in params.items():
            if isinstance(self.params[name], Message) and value != self.params[name]:
                template = _closed_up(template, name, value)
        return template.format(**params)

    def with_params(self, **params: Any) -> "Message":
        return _filled(self.template, {**self.params, **params}) if self.template else self

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> "core_schema.CoreSchema":
        from pydantic_core import core_schema  # not above, so that `--help` does without it

        return core_schema.no_info_plain_validator_function(
            _revive,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(_serialise, info_arg=True),
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "string"}


class _Quoted(Message):
    subject: Subject

    def in_language(self, language: Language) -> str:
        return str(self) if language == "en" else _translate_quoted(str(self), self.subject, language)


class _Citation(Message):
    def in_language(self, language: Language) -> str:
        if language == "en":
            return str(self)
        return "；".join(_translate_quoted(source, "citations", language) for source in self.split("; "))


def msg(template: str, /, **params: Any) -> Message:
    """Fill a literal `str.format` template. Parameters that are messages are translated with it."""
    return _filled(template, params)


def quoted(text: str, subject: Subject) -> Message:
    """Wrap English that `msg` did not write. It is translated if the subject's file has it, and else stays as it is.

    An entry may have placeholders, which stand for any text. What `{reason}` stands for is translated in turn.
    """
    message = _Quoted(text)
    message.subject = subject
    return message


def citation(clause: str) -> Message:
    """Wrap a result's `clause`, which is computed, stored and sealed in English. Each source in it is `quoted`."""
    return _Citation(clause)


def serialise_citation(clause: str, info: "core_schema.SerializationInfo[Any]") -> str:
    """Return the clause in the current language, or in English for a record."""
    return clause if info.context == EVERY_LANGUAGE else citation(clause).in_language(current_language.get())


def _filled(template: str, params: Mapping[str, Any]) -> Message:
    message = Message(template.format(**params))
    message.template, message.params = template, params
    return message


def _closed_up(template: str, name: str, words: str) -> str:
    """Drop a space beside the placeholder where `words` would leave it between two Chinese characters.

    A template has such spaces to set off a user's name or a number. Topdown's own words run on without them.
    """
    before, placeholder, after = template.partition(f"{{{name}}}")
    if placeholder and _HAN.match(words) and _HAN.match(before[-2:]):
        before = before.removesuffix(" ")
    if _HAN.match(words[-1:]) and _HAN.match(after[1:]):
        after = after.removeprefix(" ")
    return before + placeholder + after


def translate(text: str, language: Language) -> str:
    return text.in_language(language) if isinstance(text, Message) else text


@cache
def catalog(language: Language) -> dict[str, str]:
    entries: dict[str, str] = {}
    for path in sorted((_LOCALE / language).glob("*.toml")):
        entries |= tomllib.loads(path.read_text(encoding="utf-8"))
    return entries


@cache
def phrases(subject: Subject, language: Language) -> dict[str, str]:
    return tomllib.loads((_LOCALE / language / "quoted" / f"{subject}.toml").read_text(encoding="utf-8"))


@cache
def _patterns(subject: Subject, language: Language) -> list[tuple[re.Pattern[str], str]]:
    return [
        (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(english)), re.DOTALL), translation)
        for english, translation in phrases(subject, language).items()
        if "{" in english
    ]


def _translate_quoted(text: str, subject: Subject, language: Language) -> str:
    if text in phrases(subject, language):
        return phrases(subject, language)[text]
    for pattern, translation in _patterns(subject, language) if len(text) <= _LONGEST_QUOTED else ():
        if found := pattern.fullmatch(text):
            params = found.groupdict()
            if "reason" in params:
                params["reason"] = _translate_quoted(params["reason"], subject, language)
            return translation.format(**params)
    return text


def _revive(value: Any) -> Message:
    if isinstance(value, Message):
        return value
    if isinstance(value, str):
        return Message(value)
    if not isinstance(value, dict) or "en" not in value:
        raise ValueError("expected text")
    message = Message(value["en"])
    message.recorded = value
    return message


def _serialise(value: str, info: "core_schema.SerializationInfo[Any]") -> Any:
    if info.context == EVERY_LANGUAGE:
        return {language: translate(value, language) for language in LANGUAGES}
    return translate(value, current_language.get())
