"""What a study and a table of efficiencies share: a grid of truths and sizes, and estimators."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.base import WHOLE, Name, Reply, Request
from schemas.losses import Loss, SquaredErrorLoss
from schemas.methods import AutoMethod, Method
from schemas.priors import StudyPrior


class _Named(Request):
    name: str = Field(min_length=1, max_length=200)
    """Its label in the results; any text."""


class MleEstimator(_Named):
    """Maximum likelihood, with Wald's interval."""

    kind: Literal["mle"]
    """Which estimator."""


class MomentEstimator(_Named):
    """The method of moments, for complete samples. It has no interval."""

    kind: Literal["moments"]
    """Which estimator."""


class BayesEstimator(_Named):
    """The Bayes estimate under a loss, with the HPD interval."""

    kind: Literal["bayes"]
    """Which estimator."""
    priors: dict[Name, StudyPrior] = Field(default={}, max_length=8)
    """Priors by parameter. An unknown parameter without one gets the default."""
    loss: Loss = Field(default_factory=lambda: SquaredErrorLoss(kind="squared_error"))
    """Squared error unless given."""
    method: Method = Field(default_factory=lambda: AutoMethod(kind="auto"))
    """How to compute the posterior; `auto` unless given."""


AnyEstimator = MleEstimator | MomentEstimator | BayesEstimator
Estimator = Annotated[AnyEstimator, Field(discriminator="kind")]
Values = Annotated[dict[Name, float], Field(max_length=8)]


class DesignRequest(Request):
    family: Name
    """The distribution. `GET /v1/models` gives each one's formula and parameters."""
    known: Values = Field(default={})
    """Parameters fixed at a value, which the estimators know."""
    truths: list[Values] = Field(min_length=1, fail_fast=True)
    """Each gives a true value to every parameter that is not `known`."""
    sample_sizes: list[Annotated[int, Field(ge=1), WHOLE]] = Field(min_length=1, fail_fast=True)
    """The numbers of units in a sample."""
    estimators: list[Estimator] = Field(min_length=1, fail_fast=True)
    """All see the same samples. Relative efficiencies are against the first."""

    @model_validator(mode="after")
    def _has_distinct_names(self) -> Self:
        seen = set()
        for each in self.estimators:
            if each.name in seen:
                raise ValueError(f"Two estimators are named {each.name!r}; give each its own name")
            seen.add(each.name)
        return self


class RowLabel(Reply):
    truth: dict[str, float]
    """The true values of the unknown parameters."""
    sample_size: int
    """The number of units in a sample."""
    estimator: str
    """The estimator's name."""
    parameter: str
    """The parameter that is estimated."""


class SamplingFigures(Reply):
    """How an estimate varies from sample to sample. A figure that does not exist is null."""

    mean: float | None
    """The mean of the estimates."""
    bias: float | None
    """Their mean less the truth."""
    variance: float | None
    """Their mean squared distance from their own mean."""
    mse: float | None
    """Their mean squared distance from the truth: the variance plus the squared bias."""
