from typing import Literal

from pydantic import Field

from schemas.analysis import AnalysisWarning
from schemas.base import Reply, Request, Wording
from schemas.data import Data, DataSummary
from schemas.limits import MAX_MODELS
from schemas.methods import MethodUsed
from schemas.model import Model
from schemas.remedies import Explained

Criterion = Literal["loo", "aicc", "bic", "log_evidence"]


class ComparisonRequest(Request):
    """Models to fit to the same data."""

    data: Data
    """The observed lifetimes."""
    models: list[Model] | None = Field(default=None, min_length=1, max_length=MAX_MODELS)
    """Unless given, every family that suits the kind of data, with default priors; but not the
    normal and extreme-value ones. For histories, the everyday families under both kinds of
    repair."""
    rank_by: Criterion = "loo"
    """The figure that ranks them."""


class Refusal(Explained):
    """Why a model could not be fitted."""

    code: str
    """The code that `/v1/estimates` would give."""
    detail: Wording
    """The cause, and the way out."""

    def _wording(self) -> str:
        return self.detail


class ComparedModel(Reply):
    """One model's fit. Where a figure is null, `warnings` or `refusal` says why."""

    rank: int | None = None
    """1 is the best; null if the model has no figure to rank by."""
    index: int
    """Its place in the request's `models`, from 0."""
    model: Model
    """With its defaults filled in, if it was fitted."""
    method: MethodUsed | None = None
    """How the posterior was computed."""
    unknowns: int | None = None
    """The number of unknown parameters."""
    loo: float | None = None
    """The sum over units of the log predictive density given all the others. Higher is better."""
    loo_difference: float | None = None
    """`loo` less the highest `loo`."""
    loo_difference_error: float | None = None
    """That difference's standard error. Models within two of them are hard to tell apart."""
    log_likelihood: float | None = None
    """At the maximum."""
    aic: float | None = None
    """Akaike's information criterion. Lower is better."""
    aicc: float | None = None
    """The same, corrected for a small number of units."""
    bic: float | None = None
    """The Bayesian information criterion, with n the number of units. Lower is better."""
    log_evidence: float | None = None
    """The log marginal likelihood, if every prior is proper. Higher is better."""
    warnings: list[AnalysisWarning] = Field(default=[])
    """About this model; their pointers start from this entry."""
    refusal: Refusal | None = None
    """Set if the model could not be fitted."""


class ComparisonReply(Reply):
    """The models, best first."""

    rank_by: Criterion
    """As requested."""
    models: list[ComparedModel]
    """The ranked ones, then those without the figure, then those that could not be fitted."""
    recommended: Model | None
    """The model to go on with: the Weibull unless another clearly beats it. Null if none suits."""
    recommended_reason: str
    """Why, in a sentence."""
    data: DataSummary
    """The data, counted in units."""
    warnings: list[AnalysisWarning]
    """About the comparison as a whole."""
    version: str
    """The service's version."""
