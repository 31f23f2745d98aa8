from schemas.analysis import AnalysisReply, AnalysisRequest, MethodChoice
from schemas.base import Positive, Reply, Request
from schemas.quantities import OfUnits


class ReplacementCosts(Request):
    """What one replacement costs, in any one currency."""

    planned: Positive
    """Of a unit that still works."""
    failure: Positive
    """Of one that has failed, with all that the failure costs."""


class ReplacementQuestion(OfUnits, MethodChoice):
    """At what age to replace a unit that has not failed; under `as_old` repairs, to overhaul it."""

    costs: ReplacementCosts
    """Only their ratio sets the age."""


class ReplacementRequest(ReplacementQuestion, AnalysisRequest):
    """Data, a model, and the costs of replacement."""


class CostPoint(Reply):
    """The cost of replacing at one age."""

    age: float
    """The age."""
    cost_rate: float | None
    """The posterior mean of the long-run cost per unit of time."""


class ReplacementReply(AnalysisReply):
    """The age that costs least, and what it saves."""

    age: float | None
    """It minimises the posterior mean of the cost rate. Null if none beats running to failure."""
    cost_rate: float | None
    """At `age`; without one, that of running to failure."""
    run_to_failure_cost_rate: float | None
    """The posterior mean of the cost of a failure over the mean life."""
    probability_of_saving: float | None
    """That replacing at `age` costs less than running to failure."""
    curve: list[CostPoint]
    """In order of age."""
