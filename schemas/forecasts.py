from schemas.analysis import AnalysisReply, AnalysisRequest
from schemas.base import Positive, Reply


class ForecastRequest(AnalysisRequest):
    """How far ahead to count failures among the data's survivors."""

    horizon: Positive
    """The further time that each survivor runs, in the data's unit."""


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


class ForecastReply(AnalysisReply):
    """The distribution of the number of failures within the horizon."""

    horizon: float
    """As requested."""
    at_risk: int
    """The units still running."""
    mean: float
    """The expected number of failures."""
    median: int
    """The least count whose cumulative probability reaches 0.5."""
    interval: CountInterval
    """Equal-tailed; it holds at least `level`."""
    pmf: list[CountProbability]
    """From 0 failures up, until less than 1e-10 is left or every unit is counted."""
