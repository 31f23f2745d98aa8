from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Label, Name, Request, is_unset


class EffectBase(Request):
    of: Label
    """The condition, as the records name it."""
    on: Name | None = Field(default=None, exclude_if=is_unset)
    """A positive parameter, such as `shape`, to multiply in place of the lifetime."""


class GroupEffect(EffectBase):
    """A factor for each level but the reference. The coefficient `lot=B` is its logarithm."""

    kind: Literal["group"]
    """Which effect."""


class LinearEffect(EffectBase):
    """The log lifetime is linear in the value."""

    kind: Literal["linear"]
    """Which effect."""


class PowerEffect(EffectBase):
    """The lifetime is a power of the value; the exponent is negative where stress shortens life."""

    kind: Literal["power"]
    """Which effect."""


class _ThermalEffect(EffectBase):
    unit: Literal["celsius", "kelvin", "fahrenheit"]
    """The temperature's unit."""


class ArrheniusEffect(_ThermalEffect):
    """The lifetime goes as exp(E / kT). The coefficient is the activation energy E, in eV."""

    kind: Literal["arrhenius"]
    """Which effect."""


class EyringEffect(_ThermalEffect):
    """The lifetime goes as exp(E / kT) / T. The coefficient is E, in eV."""

    kind: Literal["eyring"]
    """Which effect."""


class RandomEffect(EffectBase):
    """Each level's lifetimes are multiplied by exp(u), where u is normal with mean 0. Its sd is a
    parameter that is named after the condition."""

    kind: Literal["random"]
    """Which effect."""


AnyEffect = GroupEffect | LinearEffect | PowerEffect | ArrheniusEffect | EyringEffect | RandomEffect
Effect = Annotated[AnyEffect, Field(discriminator="kind")]
