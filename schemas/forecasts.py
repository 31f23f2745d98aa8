from typing import Annotated

from pydantic import Field

from schemas.analysis import AnalysisReply, AnalysisRequest, Interval, MethodChoice
from schemas.base import LARGEST, WHOLE, Positive, Reply, Request, Time, is_unset
from schemas.data import Conditions
from schemas.limits import MAX_COUNT, MAX_PERIODS, MAX_RISKIEST, MAX_SHIPMENTS

# The most entries in a `pmf`, unless it is of running units that fail once at most.
MOST_LISTED = 20_000


class Shipment(Request):
    """New units that are yet to enter service."""

    after: Time = 0
    """How long from now they enter service, in the data's unit."""
    count: Annotated[int, Field(ge=1, le=MAX_COUNT), WHOLE]
    """The number of units."""
    conditions: Conditions | None = Field(default=None, exclude_if=is_unset)
    """What they will run under. A model with `effects` needs them."""


class ForecastQuestion(MethodChoice):
    """How far ahead to count failures among the data's survivors, and any shipments."""

    horizon: Positive
    """The further time that each survivor runs, in the data's unit."""
    periods: Annotated[int, Field(ge=1, le=MAX_PERIODS), WHOLE] | None = None
    """The number of equal parts of the horizon, at the end of each of which to give the count."""
    age_limit: Positive | None = None
    """The end of a warranty: failures after this age do not count."""
    shipments: list[Shipment] | None = Field(default=None, max_length=MAX_SHIPMENTS, fail_fast=True)
    """New units, whose failures count once they enter service."""
    cost_per_failure: Annotated[float, Field(ge=0, le=LARGEST)] | None = None
    """What each failure or repair costs, in any currency."""
    riskiest: Annotated[int, Field(ge=1, le=MAX_RISKIEST), WHOLE] | None = None
    """How many of the records that are still running to list, likeliest to fail first."""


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
    """The number of units that fail; for a model with `repairs`, the number of those."""
    probability: float
    """Of exactly that many; with a `pmf_step`, of any count from it to just below the next."""


class Cost(Reply):
    """The count times `cost_per_failure`."""

    mean: float
    """The expected cost."""
    interval: Interval
    """Equal-tailed; it holds at least `level`."""
    one_sided: Interval
    """Each bound holds with at least the probability `level`. The upper is the reserve."""


class Period(Reply):
    """The number of failures from now to the end of a period."""

    until: float
    """The further time."""
    mean: float
    """The expected number. If it is infinite, a capped one, and the warning `heavy_tail`."""
    interval: CountInterval
    """Equal-tailed; it holds at least `level`."""
    one_sided: CountInterval
    """Each bound holds with at least the probability `level`. The upper is the stock to hold."""
    cost: Cost | None = Field(default=None, exclude_if=is_unset)
    """If the request has `cost_per_failure`."""


class RiskyUnit(Reply):
    """A record or a history whose units are still running."""

    unit: str | None
    """Its name, if it has one."""
    age: float
    """The unit's own age, even if a repair has left it as new."""
    conditions: dict[str, float | str]
    """As in the data."""
    count: int
    """The number of such units."""
    probability: float
    """That one of them fails at least once, within the horizon and any `age_limit`."""


class ForecastReply(AnalysisReply):
    """The distribution of the number of failures within the horizon.

    For a model with `repairs`, every repair counts. Otherwise a unit fails once at most.
    """

    horizon: float
    """As requested."""
    at_risk: int
    """The units still running, and below any `age_limit`."""
    shipped: int | None = Field(default=None, exclude_if=is_unset)
    """If the request has `shipments`: the further units that enter service within the horizon."""
    mean: float
    """The expected number. If it is infinite, a capped one, and the warning `heavy_tail`."""
    median: int
    """The least count whose cumulative probability reaches 0.5."""
    interval: CountInterval
    """Equal-tailed; it holds at least `level`."""
    one_sided: CountInterval
    """Each bound holds with at least the probability `level`. The upper is the stock to hold."""
    cost: Cost | None = Field(default=None, exclude_if=is_unset)
    """If the request has `cost_per_failure`."""
    pmf: list[CountProbability]
    """From 0 failures up, until less than 1e-10 is left or every unit is counted. With `repairs`,
    `shipments` or over two million units it has at most 20,000 entries, and may start above 0."""
    pmf_step: int | None = Field(default=None, exclude_if=is_unset)
    """The counts that each entry of `pmf` holds, if they are too many to list one by one."""
    periods: list[Period] | None = Field(default=None, exclude_if=is_unset)
    """If the request has `periods`. The counts are cumulative."""
    riskiest: list[RiskyUnit] | None = Field(default=None, exclude_if=is_unset)
    """If the request asks for them."""
