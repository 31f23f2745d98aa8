"""The kinds of effect: how a condition, such as a temperature or a lot, changes the lifetimes.

An effect turns its condition into columns x₁, x₂, ..., each with a coefficient b:

    ln(life) = ln(life at the reference) + Σ b·(x - x at the reference) + a part with no coefficient

To add a kind, write one class here and a schema with the same `kind` and fields.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from schemas.messages import Message
from service.core.model.errors import InvalidModelError, Place, TooMuchWorkError, WayOut
from service.core.model.observations import Value, level_name
from service.core.model.structure.settings import listed
from service.core.numerics.arrays import Array

# Boltzmann's constant, in eV per kelvin.
BOLTZMANN = 8.617333262e-5
# Each unit's (factor, offset), where kelvin = factor·(reading + offset).
TEMPERATURE_UNITS = {"kelvin": (1.0, 0.0), "celsius": (1.0, 273.15), "fahrenheit": (5 / 9, 459.67)}
# The most levels that a group may have.
MAX_LEVELS = 30

# Every effect's class, by its `kind`.
EFFECTS: dict[str, type["Effect"]] = {}


class EffectColumn(NamedTuple):
    """One coefficient of an effect, and the x that it multiplies at each of some values."""

    name: str
    meaning: str
    x: Array


@dataclass(frozen=True)
class Effect(ABC):
    """Where a method takes `levels`, they name the condition's distinct values in the data."""

    # The name in the API. A class that sets one is entered in `EFFECTS`.
    kind: ClassVar[str]
    # The name in a menu.
    title: ClassVar[str]
    # Whether the condition is a quantity. If it is not, each coefficient belongs to one level.
    is_numeric: ClassVar[bool]
    # Whether a plot of life against the condition puts the condition on a log axis.
    has_log_axis: ClassVar[bool] = False

    # The condition's name.
    of: str
    # The parameter that the effect multiplies; None for the lifetime.
    on: str | None

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            EFFECTS[cls.kind] = cls

    @property
    def name(self) -> str:
        return self.of if self.on is None else f"{self.on}:{self.of}"

    @abstractmethod
    def columns(
        self, values: Sequence[Value], reference: Value, levels: Sequence[str]
    ) -> list[EffectColumn]:
        """The columns at values that the effect accepts. The reference's x is taken off later."""

    @abstractmethod
    def objection(self, values: Sequence[Value], levels: Sequence[str]) -> str | None:
        """Why the effect does not accept one of the values; None if it accepts them all."""

    def log_factor(self, values: Sequence[Value]) -> Array:
        """The part of the effect that has no coefficient."""
        return np.zeros(len(values))

    def check_levels(self, levels: Sequence[str], place: Place) -> None:  # noqa: B027 - optional
        """Raises if the effect cannot be fitted to data with these levels."""

    def positions(self, values: Sequence[Value]) -> Array:
        """Where the values lie on the scale that distances are measured on; NaN for none."""
        return np.full(len(values), math.nan)

    def name_at(self, level: Value) -> str | None:
        """The name of a level's own coefficient, if the effect gives each level one."""
        return None


@dataclass(frozen=True)
class Group(Effect):
    """A coefficient for each level but the reference."""

    kind = "group"
    title = "Groups"
    is_numeric = False

    def columns(
        self, values: Sequence[Value], reference: Value, levels: Sequence[str]
    ) -> list[EffectColumn]:
        compared = {None: "lives", "defective": "the odds"}.get(self.on, f"{self.on}s")
        meaning = f"ln of the ratio of {compared}"
        names = [level_name(each) for each in values]
        return [
            EffectColumn(self.name_at(level), meaning, np.array([x == level for x in names], float))
            for level in levels
            if level != level_name(reference)
        ]

    def objection(self, values: Sequence[Value], levels: Sequence[str]) -> str | None:
        for name in map(level_name, values):
            if name not in levels:
                return (
                    f"The data has no unit whose {self.of!r} is {name!r:.64}. Its levels are"
                    f" {listed(levels)}."
                )
        return None

    def check_levels(self, levels: Sequence[str], place: Place) -> None:
        if len(levels) > MAX_LEVELS:
            raise too_many_levels(self.of, f"a group may have {MAX_LEVELS}", len(levels), place)
        if len(levels) == 1:
            raise InvalidModelError(
                f"Every unit has the same {self.of!r}, so there are no groups to compare. Remove"
                " that effect.",
                *place,
            )

    def name_at(self, level: Value) -> str:
        return f"{self.name}={level_name(level)}"


@dataclass(frozen=True)
class _WithoutColumns(Effect):
    is_numeric = False

    def columns(
        self, values: Sequence[Value], reference: Value, levels: Sequence[str]
    ) -> list[EffectColumn]:
        return []

    def objection(self, values: Sequence[Value], levels: Sequence[str]) -> None:
        return None


@dataclass(frozen=True)
class Random(_WithoutColumns):
    """A factor for each level, drawn from one law: see `latent.lots`."""

    kind = "random"
    title = "Random, as for many lots"


@dataclass(frozen=True)
class Interaction(_WithoutColumns):
    """Its columns are the products of two other effects': see `regression.Product`."""

    kind = "interaction"
    title = "Interaction"

    by: str


@dataclass(frozen=True)
class NumericEffect(Effect):
    """An effect of a quantity. Its columns are `x`, and for a curved law its square."""

    is_numeric = True
    # The values that the effect accepts, in words.
    needs: ClassVar[str] = "a number"

    # With 2, the law is a parabola in x.
    degree: int = field(default=1, kw_only=True)

    @property
    def meaning(self) -> str:
        """What the coefficient of `x` measures."""
        return f"slope of ln {'odds' if self.on == 'defective' else self.on or 'life'}"

    def x(self, numbers: Array) -> Array:
        """The condition on the effect's own scale. It is not finite for a number not accepted."""
        return numbers

    def positions(self, values: Sequence[Value]) -> Array:
        return self.x(np.array([math.nan if isinstance(each, str) else each for each in values]))

    def columns(
        self, values: Sequence[Value], reference: Value, levels: Sequence[str]
    ) -> list[EffectColumn]:
        x = self.positions(values)
        bend = EffectColumn(
            f"{self.name}^2", "curvature of the law", (x - self.positions([reference])) ** 2
        )
        meaning = self.meaning + ", at the reference" * (self.degree > 1)
        return [EffectColumn(self.name, meaning, x), bend][: self.degree]

    def objection(self, values: Sequence[Value], levels: Sequence[str]) -> str | None:
        if (is_accepted := np.isfinite(self.positions(values))).all():
            return None
        value = values[int(is_accepted.argmin())]
        advice = Message(", or give it an effect of the kind {api.group}")
        return Message(
            "The effect of {of!r} needs {needs}, and not {value!r:.64}."
            " Correct that value{advice}.",
            of=self.of,
            needs=self.needs,
            value=value,
            advice=advice if isinstance(value, str) else "",
        )


@dataclass(frozen=True)
class Linear(NumericEffect):
    """life ∝ exp(b·value)."""

    kind = "linear"
    title = "Linear in the log life"


@dataclass(frozen=True)
class Power(NumericEffect):
    """life ∝ value^b."""

    kind = "power"
    title = "Power law"
    has_log_axis = True
    needs = "a number above 0"

    @property
    def meaning(self) -> str:
        return "exponent of the power law" + (f" for {self.on}" if self.on else "")

    def x(self, numbers: Array) -> Array:
        return np.log(numbers)


@dataclass(frozen=True)
class Arrhenius(NumericEffect):
    """life ∝ exp(b/kT), where T is the absolute temperature."""

    kind = "arrhenius"
    title = "Arrhenius"
    needs = "a temperature above absolute zero"

    unit: str

    @property
    def meaning(self) -> str:
        return f"slope of ln {self.on} against 1/kT, eV" if self.on else "activation energy, eV"

    def kelvin(self, numbers: Array) -> Array:
        factor, offset = TEMPERATURE_UNITS[self.unit]
        return np.where(numbers + offset > 0, factor * (numbers + offset), math.nan)

    def x(self, numbers: Array) -> Array:
        return 1 / (BOLTZMANN * self.kelvin(numbers))


@dataclass(frozen=True)
class Eyring(Arrhenius):
    """life ∝ exp(b/kT)/T."""

    kind = "eyring"
    title = "Eyring"

    def log_factor(self, values: Sequence[Value]) -> Array:
        return -np.log(self.kelvin(np.array(values, float)))


def too_many_levels(of: str, limit: str, levels: int, place: Place) -> TooMuchWorkError:
    message = Message(
        "{of!r} has {levels:,} levels, and {limit}. Give it a {api.random} effect, under which the"
        " levels learn from each other; or if it is a quantity, a linear or power effect.",
        of=of,
        levels=levels,
        limit=limit,
    )
    error = TooMuchWorkError(message, *place)
    error.ways_out = (WayOut("replace_effect", random_of=of),)
    return error
