"""Which effects a column suggests, from its header and its values."""

import re
from collections.abc import Sequence

from schemas.effects import (
    AnyEffect,
    ArrheniusEffect,
    GroupEffect,
    LinearEffect,
    PowerEffect,
    RandomEffect,
)
from service.core.model.observations import Value

# A unit is taken only from a header that names it, since a wrong one gives a wrong life.
_TEMPERATURES = {
    "celsius": r"celsius|centigrade|(°|deg\w*)[ _]?c\b|temp.*[^a-z]c\b",
    "kelvin": r"kelvin|temp.*[^a-z]k\b",
    "fahrenheit": r"fahrenheit|(°|deg\w*)[ _]?f\b|temp.*[^a-z]f\b",
}
_NUMBERING = r"(^|[^a-z])(id|serial|no|number|index|row|unit|s/n)($|[^a-z])|#"
_MODES = r"(^|[^a-z])(modes?|causes?|mechanisms?|failure.?type)($|[^a-z])"
_MOST_GROUPS = 12
# Fewer levels than this say too little of their own law.
_FEWEST_RANDOM = 5


def effects_for(name: str, values: Sequence[Value], units: int) -> list[AnyEffect]:
    """The likeliest first. `values` are the column's distinct ones, among so many units."""
    found = [] if _says(_NUMBERING, name) or len(values) < 2 else stresses_for(name, values)
    is_label = not found or len(values) <= _MOST_GROUPS
    return found + (
        groups_for(name, len(values)) if is_label and 2 <= len(values) <= units / 2 else []
    )


def groups_for(name: str, levels: int) -> list[AnyEffect]:
    """A few levels are groups, and many are better drawn from one law."""
    group, random = GroupEffect(of=name, kind="group"), RandomEffect(of=name, kind="random")
    if levels < _FEWEST_RANDOM:
        return [group]
    return [group, random] if levels <= _MOST_GROUPS else [random]


def stresses_for(name: str, values: Sequence[Value]) -> list[AnyEffect]:
    """Arrhenius for a temperature, a power law for what is positive, and otherwise a line."""
    numbers = [each for each in values if not isinstance(each, str)]
    if len(numbers) < len(values):
        return []
    named = temperature_unit(name)
    if units := [named] if named else list(_TEMPERATURES) * _says("temp", name):
        thermal = {"of": name, "kind": "arrhenius"}
        return [ArrheniusEffect.model_validate(thermal | {"unit": each}) for each in units]
    if min(numbers) > 0:
        return [PowerEffect(of=name, kind="power")]
    return [LinearEffect(of=name, kind="linear")] * (len(numbers) > 2)


def temperature_unit(name: str) -> str | None:
    return next((unit for unit, words in _TEMPERATURES.items() if _says(words, name)), None)


def names_modes(name: str) -> bool:
    return _says(_MODES, name)


def _says(pattern: str, name: str) -> bool:
    return bool(re.search(pattern, name, re.IGNORECASE))
