"""The small languages inside flags: NAME=VALUE, percentages, and a kind with its fields."""

import argparse
import re
from typing import Any

from service.cli.arguments import fail, json_object

# A coefficient's name may hold = too, as in lot=B=normal:0,1.
_NAMED_SPEC = re.compile(r"(.+?)=\s*(\{.*|\w+\s*(?::.*)?)", re.DOTALL)
# A comma with no = after it is part of a value.
_BETWEEN_CONDITIONS = re.compile(r",(?=[^,]*=)")


def assignment(text: str) -> tuple[str, str]:
    name, equals, given = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"write a name, = and a value, not {text!r}")
    return name.strip(), given.strip()


def named_number(text: str) -> tuple[str, str]:
    name, _, given = text.rpartition("=")
    return (name.strip(), given.strip()) if name else assignment(text)


def named_spec(text: str) -> tuple[str, str]:
    found = _NAMED_SPEC.fullmatch(text)
    return (found[1].strip(), found[2].strip()) if found else assignment(text)


def percent(text: str) -> float:
    given = value(text.lstrip("Bb").rstrip("%"))
    if not (isinstance(given, float) and 0 < given < 100):
        raise argparse.ArgumentTypeError(f"give a percentage between 0 and 100, not {text!r}")
    return given


def probability(text: str) -> float:
    given = percent(text) / 100 if text.endswith("%") else value(text)
    if not (isinstance(given, float) and 0 < given < 1):
        raise argparse.ArgumentTypeError(f"write it as 0.95 or 95%, not {text!r}")
    return given


def value(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text.lower(), text)


def spec(text: str, union: Any) -> dict[str, Any]:
    """`union` holds the schemas of the kinds, which give the order of their fields."""
    from schemas.effects import EffectBase
    from schemas.priors import PriorBase

    if text.lstrip().startswith("{"):
        try:
            return json_object(text)
        except argparse.ArgumentTypeError as error:
            fail(f"{text}: {error}.")
    kind, _, rest = text.partition(":")
    orders = {
        each.model_fields["kind"].annotation.__args__[0]: list(each.model_fields)
        for each in union.__args__
    }
    if kind not in orders:
        fail(f"There is no kind {kind!r}. Choose from: {', '.join(orders)}.")
    only_by_name = ("kind", "degree", *PriorBase.model_fields, *EffectBase.model_fields)
    names = [each for each in orders[kind] if each not in only_by_name]
    found: dict[str, Any] = {"kind": kind}
    for place, field in enumerate(filter(None, rest.split(","))):
        name, _, given = field.rpartition("=")
        if not name and place >= len(names):
            fail(f"{text} has too many values. {kind} takes: {', '.join(names) or 'none'}.")
        found[name.strip() or names[place]] = value(given.strip())
    return found


def step(text: str) -> tuple[float, list[tuple[str, str]]]:
    """The age at which it ends, and its conditions."""
    until, colon, conditions = text.partition(":")
    age = value(until)
    if not (colon and isinstance(age, float)):
        raise argparse.ArgumentTypeError(
            f"{text!r} should be an age and the conditions until then, such as 100:volts=25"
        )
    return age, [assignment(each) for each in _BETWEEN_CONDITIONS.split(conditions)]


def shipment(text: str) -> dict[str, float]:
    count, _, after = text.partition("@")
    try:
        return {"count": int(count), "after": float(after or 0)}
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} should be a number of units and when they enter service, such as 2000@3"
        ) from None
