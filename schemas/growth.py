from schemas.analysis import MethodChoice
from schemas.base import Positive
from schemas.estimates import EstimateReply
from schemas.quantities import OfUnits


class GrowthQuestion(OfUnits, MethodChoice):
    """Whether units that are repaired `as_old` are getting better or worse."""

    age: Positive | None = None
    """The age that counts as now. Unless given, the oldest in the data."""
    horizon: Positive | None = None
    """How far to look ahead. Unless given, about half of `age`."""


class GrowthReply(EstimateReply):
    """Its `quantities` are the MTBF now and after the horizon, and a unit's expected repairs so far
    and within the horizon."""

    age: float
    """The age that counts as now."""
    horizon: float
    """How far ahead it looks."""
    probability_better: float | None
    """That repairs are becoming rarer at that age: for a Weibull, that the shape is below 1. Null
    if the model fixes the trend."""
    probability_worse: float | None
    """That they are becoming more frequent."""
