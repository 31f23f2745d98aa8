"""A message is written once, as a template with fields, and is said in each reader's words.

A program reads `known`, a person "the known parameters", and the command line --known. A template
is a literal for `str.format`, so users' text goes in its fields and is never reworded:

    Message("{name} is {null}. Leave it out of {api.known}{aside.priors}.", name=name)

`api.NAME` is one of the API's names, and `aside.NAME` the same in brackets, for programs only. A
sentence that has no such part is the same for every reader, and needs no template.

This module imports nothing of the project's, so that the core may use it too.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, Self


class Voice(NamedTuple):
    """How one kind of reader is told of the API."""

    name: Callable[[str], str]
    # Words some fields of a file's `reading`.
    reading: Callable[[Mapping[str, Any]], str]
    knows_json: bool = False


@dataclass(frozen=True)
class Either:
    """A field that programs and people are told in different words."""

    for_programs: str
    for_people: str


@dataclass(frozen=True)
class ReadingFields:
    """A field that holds some of a file's `reading`, which a reader is to add."""

    fields: Mapping[str, Any]


class Message(str):
    """As a string it is in the API's words. An f-string keeps only those, so join with +."""

    template: str
    fields: Mapping[str, object]

    def __new__(cls, template: str, /, **fields: object) -> Self:
        self = super().__new__(cls, _filled(template, fields, API))
        self.template, self.fields = template, fields
        return self

    def __reduce__(self) -> tuple[Callable[[], "Message"], tuple[()]]:
        return partial(Message, self.template, **self.fields), ()

    def __add__(self, other: str) -> "Message":
        return Message("{first}{second}", first=self, second=other)

    def __radd__(self, other: str) -> "Message":
        return Message("{first}{second}", first=other, second=self)


def figure(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, as a person writes it: 17,100 and not 1.71e+04."""
    rounded = Decimal(f"{value + 0.0:.{digits}g}")
    if not rounded.is_finite():
        return str(value)
    if rounded and not -4 <= rounded.adjusted() < 9:
        return f"{rounded.normalize():e}".replace("e+", "e")
    return f"{rounded:,f}"


def api_name(name: str) -> Message:
    """A field that holds one of the API's names, where which one is not known until it is said."""
    return Message(f"{{api[{name}]}}")


def joined(separator: str, parts: Iterable[str]) -> str:
    """Like `str.join`, and keeps the parts' templates."""
    whole = ""
    for index, each in enumerate(parts):
        whole = whole + separator + each if index else each
    return whole


def replaced(text: str, old: str, new: str) -> str:
    """Like `str.replace` within each field, and keeps the templates."""
    if not isinstance(text, Message):
        return text.replace(old, new)
    fields = {x: replaced(y, old, new) if isinstance(y, str) else y for x, y in text.fields.items()}
    return Message(text.template, **fields)


def said(text: str, voice: Voice) -> str:
    if not isinstance(text, Message):
        return text
    whole = _filled(text.template, text.fields, voice)
    return whole[:1].upper() + whole[1:] if text.template.startswith("{api") else whole


def plain(text: str) -> str:
    """For someone who has never seen JSON."""
    return said(text, PLAIN)


class _Names:
    """What a template reaches as `api.known`, or as `api[columns.unit]` for a name with a dot."""

    def __init__(self, word: Callable[[str], str]) -> None:
        self._word = word

    def __getitem__(self, name: str) -> str:
        return self._word(name)

    __getattr__ = __getitem__


def _filled(template: str, fields: Mapping[str, object], voice: Voice) -> str:
    def worded(field: object) -> object:
        if isinstance(field, Either):
            return worded(field.for_programs if voice.knows_json else field.for_people)
        if isinstance(field, ReadingFields):
            return voice.reading(field.fields)
        return _filled(field.template, field.fields, voice) if isinstance(field, Message) else field

    return template.format(
        api=_Names(voice.name),
        aside=_Names(lambda name: f" ({voice.name(name)})" * voice.knows_json),
        null="null" if voice.knows_json else "left blank",
        **{name: worded(each) for name, each in fields.items()},
    )


# The API's names that people would not recognise with only their underscores taken out.
_PLAIN_NAMES = {
    "reading": "the file's settings",
    "where": "the filter on rows",
    "ignore": "the ignored columns",
    "as_of": "closing date",
    "columns": "the columns",
    "columns.unit": "the file's settings",
    "columns.status": "the file's settings",
    "failure_values": "failed",
    "censored_values": "still running",
    "repairs": "what a repair does",
    "mtbf": "MTBF",
    "as_old": "as bad as old",
    "as_new": "as good as new",
    "returns": "the timing of returns",
    "population": "the number of units in all",
    "modes": "failure modes",
    "known": "the known parameters",
    "auto": "that is the default",
    "loo": "leave-one-out prediction",
    "on_life": "B-life",
    "h1": "the alternative",
    "prior_h0": "the claim's prior probability",
}


def _plain_reading(fields: Mapping[str, Any]) -> str:
    columns = {f"{role} column": each for role, each in fields.get("columns", {}).items()}
    return ", ".join(
        f"{name.replace('_', ' ')} {_plain_value(value)}"
        for name, value in {**columns, **fields}.items()
        if name != "columns"
    )


def _plain_value(value: object) -> str:
    if isinstance(value, list):
        return " and ".join(map(_plain_value, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return f'"{value}"' if isinstance(value, str) else str(value)


API = Voice("`{}`".format, partial(json.dumps, ensure_ascii=False), knows_json=True)
PLAIN = Voice(lambda name: _PLAIN_NAMES.get(name, name.replace("_", " ")), _plain_reading)
