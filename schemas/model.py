from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field

from schemas.base import Label, Name, Number, Request, is_unset
from schemas.data import Conditions
from schemas.effects import Effect
from schemas.limits import MAX_EFFECTS, MAX_MODES, MAX_NAMED_PARAMETERS
from schemas.priors import Prior

AUTO = "auto"


class LifetimeModel(Request):
    known: dict[str, float] = Field(default={}, max_length=MAX_NAMED_PARAMETERS)
    """Parameters fixed at a value. At least one must be left unknown."""
    priors: dict[str, Prior] = Field(default={}, max_length=MAX_NAMED_PARAMETERS)
    """Priors by parameter. An unknown parameter without one gets the default."""
    effects: list[Effect] | None = Field(default=None, max_length=MAX_EFFECTS, exclude_if=is_unset)
    """The conditions that act on the lifetime or on a shape, and how."""
    reference: Conditions | None = Field(default=None, exclude_if=is_unset)
    """The conditions at which the family's parameters hold. Unless given, some in the data."""
    threshold: bool | None = Field(default=None, exclude_if=is_unset)
    """Adds the parameter `threshold`, an age before which nothing fails."""
    defective: bool | None = Field(default=None, exclude_if=is_unset)
    """Adds the parameter `defective`, the fraction of the units that can fail at all."""


class Mode(LifetimeModel):
    """A failure mode or a subpopulation. It takes the model's `family`, `effects` and `reference`
    unless it has its own."""

    family: Name | None = Field(default=None, exclude_if=is_unset)
    """Its distribution."""


class Subpopulations(Request):
    """F = share * F_weak + (1 - share) * F_sound, where the weak have the shorter median life."""

    weak: Mode = Field(default_factory=Mode)
    """It has the further parameter `share`."""
    sound: Mode = Field(default_factory=Mode)
    """The rest of the units."""


class Degradation(Request):
    """value = start + (failure_at - start) * (time / life)^exponent, with an error of sd noise."""

    failure_at: Number
    """The value at which a unit has failed, whether the values rise to it or fall."""
    log: bool = False
    """The formula holds for the values' logarithms. `start` and `noise` are then in logs too."""
    varying_start: bool = False
    """Each unit's start is normal about `start`, with the sd `start_spread`."""


class _Family(Request):
    family: Name
    """The distribution, or `auto` to have one chosen. `GET /v1/models` lists them."""


class Model(LifetimeModel, _Family):
    """A lifetime distribution, and what is known or believed about its parameters."""

    modes: dict[Label, Mode] | None = Field(
        default=None, min_length=1, max_length=MAX_MODES, exclude_if=is_unset
    )
    """Independent failure modes, of which the first ends the unit. Parameters are `wear:scale`."""
    repairs: Literal["as_old", "as_new"] | None = Field(default=None, exclude_if=is_unset)
    """What a repair leaves a unit. `as_old` is a Poisson process whose intensity is the hazard: for
    a Weibull, the power law of Crow and AMSAA. `as_new` is a renewal process."""
    degradation: Degradation | None = Field(default=None, exclude_if=is_unset)
    """For `measurements`: how they show a unit's life. Adds `start`, `exponent` and `noise`."""
    subpopulations: Subpopulations | None = Field(default=None, exclude_if=is_unset)
    """A weak part of the units among the sound. Parameters are `weak:share`, `sound:scale`..."""

    @property
    def parts(self) -> dict[str, Mode]:
        """The modes or the subpopulations, by name."""
        return dict(self.modes or self.subpopulations or {})

    def with_parts(self, parts: Mapping[str, Mode]) -> Self:
        if self.subpopulations:
            return self.model_copy(update={"subpopulations": Subpopulations(**parts)})
        return self.model_copy(update={"modes": dict(parts)})
