from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Fraction, Label, Positive, Request, Time, is_unset
from schemas.data import Conditions, Steps
from schemas.limits import MAX_MODES


class UnderConditions(Request):
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """What the units run under. A model with effects needs every condition that they name."""
    steps: Steps | None = Field(default=None, exclude_if=is_unset)
    """For a mission: the conditions that come first. `conditions` hold after the last step."""


class OfUnits(UnderConditions):
    modes: list[Label] | None = Field(
        default=None, min_length=1, max_length=MAX_MODES, exclude_if=is_unset
    )
    """Only these failure modes act, as once the others are fixed. Unless given, all do."""


class OfSurvivors(OfUnits):
    age: Time | None = Field(default=None, exclude_if=is_unset)
    """For a unit that has survived to this age: times are then its *further* time."""


class ParameterQuantity(Request):
    """One of the model's parameters."""

    kind: Literal["parameter"]
    """Which quantity."""
    name: Annotated[str, Field(max_length=1024)]
    """The parameter's name."""


class ReliabilityQuantity(OfSurvivors):
    """The probability that a unit lasts until a time."""

    kind: Literal["reliability"]
    """Which quantity."""
    time: Time
    """The age, in the data's unit."""


class HazardQuantity(OfUnits):
    """The failure rate at a time; for a discrete family, the chance of failing in that cycle."""

    kind: Literal["hazard"]
    """Which quantity."""
    time: Time
    """The age, in the data's unit; above 0 for a continuous family."""


class LifeQuantity(OfSurvivors):
    """The time by which a fraction of all units has failed."""

    kind: Literal["life"]
    """Which quantity."""
    fraction: Fraction
    """The fraction failed: 0.1 gives the B10 life."""


class MeanLifeQuantity(OfSurvivors):
    """The mean time to failure."""

    kind: Literal["mean_life"]
    """Which quantity."""


class IncidenceQuantity(UnderConditions):
    """The probability of failing by one mode by a time, with all the modes acting."""

    kind: Literal["incidence"]
    """Which quantity."""
    mode: Label
    """The failure mode."""
    time: Time
    """The age, in the data's unit."""


class OutlivesQuantity(OfUnits):
    """The probability that a unit under `conditions` outlives another: strength against stress."""

    kind: Literal["outlives"]
    """Which quantity."""
    versus: Conditions
    """What the other unit runs under."""


class ExpectedRepairsQuantity(OfUnits):
    """The mean number of one unit's repairs within a time, if they leave it `as_old`."""

    kind: Literal["expected_repairs"]
    """Which quantity."""
    time: Positive
    """The further time, in the data's unit."""
    age: Time | None = Field(default=None, exclude_if=is_unset)
    """The age from which they are counted; 0 unless given."""


class MtbfQuantity(OfUnits):
    """The mean time between failures at an age, if repairs leave a unit `as_old`: 1 / hazard."""

    kind: Literal["mtbf"]
    """Which quantity."""
    time: Positive
    """The age, in the data's unit."""


class WeakShareQuantity(UnderConditions):
    """With subpopulations: the probability that a unit which has survived to an age is weak."""

    kind: Literal["weak_share"]
    """Which quantity."""
    time: Time
    """The age, such as the length of a burn-in."""


SingleQuantity = (
    ParameterQuantity
    | ReliabilityQuantity
    | HazardQuantity
    | LifeQuantity
    | MeanLifeQuantity
    | IncidenceQuantity
    | OutlivesQuantity
    | ExpectedRepairsQuantity
    | MtbfQuantity
    | WeakShareQuantity
)
_Part = Annotated[SingleQuantity, Field(discriminator="kind")]


class RatioQuantity(Request):
    """One positive quantity over another, such as an acceleration factor."""

    kind: Literal["ratio"]
    """Which quantity."""
    of: _Part
    """The numerator."""
    to: _Part
    """The denominator."""


class DifferenceQuantity(Request):
    """One quantity less another."""

    kind: Literal["difference"]
    """Which quantity."""
    of: _Part
    """The first."""
    minus: _Part
    """The second."""


AnyQuantity = SingleQuantity | RatioQuantity | DifferenceQuantity
Quantity = Annotated[AnyQuantity, Field(discriminator="kind")]
