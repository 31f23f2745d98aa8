from typing import Literal

from pydantic import Field

from schemas.base import Label, Name, Request, is_unset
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
    """One failure mode. Without a `family`, `effects` or `reference`, it has the model's."""

    family: Name | None = Field(default=None, exclude_if=is_unset)
    """Its distribution."""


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
