from typing import Annotated, Literal

from pydantic import Field

from schemas.base import WHOLE, Label, Name, Request, is_unset


class EffectBase(Request):
    of: Label
    """The condition, as the records name it."""
    on: Name | None = Field(default=None, exclude_if=is_unset)
    """A positive parameter, such as `shape`, to multiply in place of the lifetime. Or `defective`,
    to whose log odds the effect adds."""


class _NumericEffect(EffectBase):
    degree: Annotated[int, Field(ge=1, le=2), WHOLE] | None = Field(
        default=None, exclude_if=is_unset
    )
    """2 curves the law: it adds the coefficient `volts^2`, of (x - x at the reference) squared."""


class GroupEffect(EffectBase):
    """A factor for each level but the reference. The coefficient `lot=B` is its logarithm."""

    kind: Literal["group"]
    """Which effect."""


class LinearEffect(_NumericEffect):
    """The log lifetime is linear in the value."""

    kind: Literal["linear"]
    """Which effect."""


class PowerEffect(_NumericEffect):
    """The lifetime is a power of the value; the exponent is negative where stress shortens life."""

    kind: Literal["power"]
    """Which effect."""


class _ThermalEffect(_NumericEffect):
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


class InteractionEffect(EffectBase):
    """The coefficient `celsius*volts`, of the product of those two effects' x's, each counted from
    the reference. With a group, a slope for each level."""

    kind: Literal["interaction"]
    """Which effect."""
    by: Label
    """The other condition. Each of the two needs an effect of its own, with the same `on`."""


AnyEffect = (
    GroupEffect
    | LinearEffect
    | PowerEffect
    | ArrheniusEffect
    | EyringEffect
    | RandomEffect
    | InteractionEffect
)
Effect = Annotated[AnyEffect, Field(discriminator="kind")]
