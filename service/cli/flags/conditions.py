"""Which units a question is about: `--at` and `--without`, held against the file and the model."""

import argparse
import itertools
import math
import shlex
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from schemas.model import Model
from service.analysis.request import models
from service.cli.arguments import fail
from service.core.model.observations import Value
from service.intake.found import FileData

Conditions: TypeAlias = dict[str, Value]
_Pairs: TypeAlias = Sequence[tuple[str, str]]


def groups_of(model: Model) -> list[str]:
    return list(dict.fromkeys(x.of for x in model.effects or () if x.kind == "group"))


def _random_of(model: Model) -> list[str]:
    """A question that leaves these out is about a new lot."""
    return [each.of for each in model.effects or () if each.kind == "random"]


def given(found: FileData | None, model: Model, pairs: _Pairs, flag: str) -> dict[str, list[Value]]:
    """A flag's values, by column."""
    values: dict[str, list[Value]] = {}
    for column, text in pairs:
        if column not in models.conditions_of(model):
            fail(
                f'{flag} names "{column}", which is not in the model. Add --group'
                f" {shlex.quote(column)}, --random {shlex.quote(column)} or --stress"
                f" {shlex.quote(f'{column}=LAW')}, spelt the"
                " same; or keep only some rows with --where."
            )
        labels = found.observations().conditions.get(column) if found else None
        value = text if labels and text in labels.values else as_value(text)
        if isinstance(value, str) and column not in groups_of(model) + _random_of(model):
            fail(f'{flag} needs a plain number for "{column}", not "{text}".')
        values.setdefault(column, []).append(value)
    return values


def one(found: FileData | None, model: Model, pairs: _Pairs, flag: str) -> Conditions:
    values = given(found, model, pairs, flag)
    for column, each in values.items():
        if len(each) > 1:
            fail(f'{flag} takes one value for "{column}" here. Run the command once for each.')
    return {column: each[0] for column, each in values.items()}


def every(found: FileData, model: Model, pairs: _Pairs) -> list[Conditions]:
    """Each combination of the values. A group that has none takes all its levels."""
    values = given(found, model, pairs, "--at")
    for column in groups_of(model):
        if column not in values and (labels := found.observations().conditions.get(column)):
            values[column] = labels.levels
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]


def lacking(model: Model, conditions: Conditions) -> str:
    """The flags that would complete the conditions."""
    names = (x for x in models.conditions_of(model) if x not in [*conditions, *_random_of(model)])
    return " ".join(f"--at {shlex.quote(f'{each}=VALUE')}" for each in names)


def require(model: Model, conditions: Conditions) -> None:
    if flags := lacking(model, conditions):
        fail(f"The answer depends on the conditions of use. Add {flags}.")


def acting(model: Model, without: Sequence[str]) -> dict[str, Any]:
    """A question's `modes`, if some are designed out."""
    names = list(model.modes or ())
    check_modes(without, names, "--without")
    left = [each for each in names if each not in without]
    if without and not left:
        fail("--without leaves no way to fail. Keep at least one mode.")
    return {"modes": left} if without else {}


def mission(found: FileData | None, model: Model, options: argparse.Namespace) -> dict[str, Any]:
    """A question's `steps`, if other conditions come before those of --at."""
    steps = [
        {"until": until, "conditions": one(found, model, pairs, "--mission")}
        for until, pairs in options.mission
    ]
    return {"steps": steps} if steps else {}


def of_units(found: FileData | None, model: Model, options: argparse.Namespace) -> dict[str, Any]:
    """For a question about one kind of unit."""
    conditions = one(found, model, options.at, "--at")
    require(model, conditions)
    steps = mission(found, model, options)
    return {"conditions": conditions or None, **steps, **acting(model, options.without)}


def check_modes(named: Iterable[str], modes: Sequence[str], flag: str) -> None:
    for each in named:
        if each not in modes:
            listed = ", ".join(f'"{mode}"' for mode in modes) or "none"
            fail(f'{flag} names "{each}", which is no failure mode. The file has: {listed}.')


def as_value(text: str) -> Value:
    try:
        number = float(text)
    except ValueError:
        return text
    return number if math.isfinite(number) else text
