"""Sentences for people, in English and Simplified Chinese.

Code writes English with `msg`. The files in `locale/zh/` map each English template to its translation.
"""

import tomllib
from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic_core import core_schema

Language = Literal["en", "zh"]
LANGUAGES: tuple[Language, ...] = get_args(Language)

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
        return catalog(language).get(self.template, self.template).format(**params)

    def with_params(self, **params: Any) -> "Message":
        return _filled(self.template, {**self.params, **params}) if self.template else self

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            _revive,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.plain_serializer_function_ser_schema(_serialise, info_arg=True),
        )

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> dict[str, Any]:
        return {"type": "string"}


def msg(template: str, /, **params: Any) -> Message:
    """Fill a literal `str.format` template. Parameters that are messages are translated with it."""
    return _filled(template, params)


def _filled(template: str, params: Mapping[str, Any]) -> Message:
    message = Message(template.format(**params))
    message.template, message.params = template, params
    return message


def translate(text: str, language: Language) -> str:
    return text.in_language(language) if isinstance(text, Message) else text


@cache
def catalog(language: Language) -> dict[str, str]:
    entries: dict[str, str] = {}
    for path in sorted((Path(__file__).parent / "locale" / language).glob("*.toml")):
        entries |= tomllib.loads(path.read_text(encoding="utf-8"))
    return entries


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


def _serialise(value: str, info: core_schema.SerializationInfo[Any]) -> Any:
    if info.context == EVERY_LANGUAGE:
        return {language: translate(value, language) for language in LANGUAGES}
    return translate(value, current_language.get())
