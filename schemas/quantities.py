from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Fraction, Name, Request, Time


class ParameterQuantity(Request):
    """One of the family's parameters."""

    kind: Literal["parameter"]
    """Which quantity."""
    name: Name
    """The parameter's name."""


class ReliabilityQuantity(Request):
    """The probability that a unit lasts until a time."""

    kind: Literal["reliability"]
    """Which quantity."""
    time: Time
    """The age, in the data's unit."""


class HazardQuantity(Request):
    """The failure rate at a time; for a discrete family, the chance of failing in that cycle."""

    kind: Literal["hazard"]
    """Which quantity."""
    time: Time
    """The age, in the data's unit; above 0 for a continuous family."""


class LifeQuantity(Request):
    """The time by which a fraction of all units has failed."""

    kind: Literal["life"]
    """Which quantity."""
    fraction: Fraction
    """The fraction failed: 0.1 gives the B10 life."""


class MeanLifeQuantity(Request):
    """The mean time to failure."""

    kind: Literal["mean_life"]
    """Which quantity."""


AnyQuantity = (
    ParameterQuantity | ReliabilityQuantity | HazardQuantity | LifeQuantity | MeanLifeQuantity
)
Quantity = Annotated[AnyQuantity, Field(discriminator="kind")]
