from typing import Annotated

from pydantic import Field

from schemas.analysis import AnalysisReply, AnalysisRequest, MethodChoice
from schemas.base import WHOLE, Positive, Reply, Request, Time, is_unset
from schemas.data import Conditions
from schemas.limits import MAX_COUNT, MAX_PERIODS


class Shipment(Request):
    """New units that are yet to enter service."""

    after: Time = 0
    """How long from now they enter service, in the data's unit."""
    count: Annotated[int, Field(ge=1, le=MAX_COUNT), WHOLE]
    """The number of units."""
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """What they will run under. A model with `effects` needs them."""


class ForecastQuestion(MethodChoice):
    """How far ahead to count failures among the data's survivors."""

    horizon: Positive
    """The further time that each survivor runs, in the data's unit."""
    periods: Annotated[int, Field(ge=1, le=MAX_PERIODS), WHOLE] | None = None
    """The number of equal parts of the horizon, at the end of each of which to give the count."""
    age_limit: Positive | None = None
    """The end of a warranty: failures after this age do not count."""


class ForecastRequest(ForecastQuestion, AnalysisRequest):
    """Data, a model, and how far ahead to count failures."""


class CountInterval(Reply):
    """Two counts."""

    lower: int
    """The least count whose cumulative probability reaches the lower tail."""
    upper: int
    """The least count that leaves no more than the upper tail above it."""


class CountProbability(Reply):
    """The probability of one count."""

    failures: int
    """The number of units that fail."""
    probability: float
    """Of exactly that many."""


class Period(Reply):
    """The number of failures from now to the end of a period."""

    until: float
    """The further time."""
    mean: float
    """The expected number."""
    interval: CountInterval
    """Equal-tailed; it holds at least `level`."""


class ForecastReply(AnalysisReply):
    """The distribution of the number of failures within the horizon."""

    horizon: float
    """As requested."""
    at_risk: int
    """The units still running, and below any `age_limit`."""
    mean: float
    """The expected number of failures."""
    median: int
    """The least count whose cumulative probability reaches 0.5."""
    interval: CountInterval
    """Equal-tailed; it holds at least `level`."""
    pmf: list[CountProbability]
    """From 0 failures up, until less than 1e-10 is left or every unit is counted."""
    periods: list[Period] | None = Field(default=None, exclude_if=is_unset)
    """If the request has `periods`. The counts are cumulative."""
