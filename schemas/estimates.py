from typing import Literal

from pydantic import Field, field_validator

from schemas.analysis import AnalysisOptions, AnalysisReply, AnalysisRequest, Interval, MethodChoice
from schemas.base import Reply, is_unset
from schemas.limits import MAX_LOSSES, MAX_QUANTITIES
from schemas.losses import Loss, SquaredErrorLoss
from schemas.quantities import Quantity


def _squared_error() -> list[Loss]:
    return [SquaredErrorLoss(kind="squared_error")]


class EstimateQuestion(MethodChoice):
    """What to estimate, and under which losses."""

    losses: list[Loss] = Field(default_factory=_squared_error, max_length=MAX_LOSSES)
    """The losses to give an estimate under; squared error if there are none."""
    quantities: list[Quantity] = Field(default=[], max_length=MAX_QUANTITIES)
    """What to estimate besides the unknown parameters."""
    bounds: bool = False
    """Add Migdadi's bounds on theta's estimates; for the discrete Rayleigh with complete data."""
    rank_regression: bool = False
    """Add the estimates from least squares on probability paper, which other tools often give."""

    @field_validator("losses")
    @classmethod
    def _at_least_one(cls, losses: list[Loss]) -> list[Loss]:
        """Generated clients send an empty list for one that was never set."""
        return losses or _squared_error()


class EstimateOptions(EstimateQuestion, AnalysisOptions):
    """A model to estimate from."""


class EstimateRequest(EstimateOptions, AnalysisRequest):
    """Data and a model to estimate from."""


class LossEstimate(Reply):
    """The Bayes estimate under one loss."""

    loss: Loss
    """The loss, as requested."""
    value: float | None
    """The value with the least expected loss; null where there is none."""
    posterior_risk: float | None
    """The expected loss at that value; null where it is infinite."""
    bounds: Interval | None = None
    """On request, for theta under the squared-error and entropy losses; otherwise null."""


class MleEstimate(Reply):
    """The maximum-likelihood estimate."""

    value: float | None
    """The value at the maximum; null where that is infinite."""
    standard_error: float | None
    """From the observed information, by the delta method."""
    interval: Interval
    """Wald's interval at `level`, on the log scale (log-log for a probability, plain for `mu`)."""


class RankRegression(Reply):
    """From least squares on probability paper, with Johnson's ranks and Benard's positions."""

    on_x: float | None
    """From the regression of the log time on the position."""
    on_y: float | None
    """From the regression of the position on the log time."""


class Bound(Reply):
    """The one of `one_sided` that a specification asks for."""

    side: Literal["lower", "upper"]
    """The upper where less is better: for a hazard, a rate, or a fraction that fails."""
    value: float | None
    """Null where it is infinite."""
    stands_alone: bool
    """Whether no such unit has failed, so that the median and the other side are the prior's."""


class Summary(Reply):
    """The posterior of one parameter or quantity."""

    quantity: Quantity
    """What is estimated."""
    mean: float | None
    """The posterior mean; null where there is none."""
    sd: float | None
    """The posterior standard deviation; null where there is none."""
    median: float | None
    """The posterior median; null where it is infinite, or the method gives none."""
    hpd: Interval | None
    """The shortest interval that holds `level`. Null only for a method that gives no intervals."""
    equal_tailed: Interval | None
    """The interval that leaves equal mass on either side."""
    one_sided: Interval | None
    """A lower and an upper bound, each of which holds at `level` by itself."""
    bound: Bound | None = None
    """The side of `one_sided` to act on. Null where that is."""
    estimates: list[LossEstimate]
    """In the order of `losses`."""
    mle: MleEstimate | None
    """Null where the likelihood has no maximum."""
    method_of_moments: float | None
    """For the discrete Rayleigh's `theta` with complete data; otherwise null."""
    rank_regression: RankRegression | None = None
    """On request, where it applies; otherwise null."""


class LackOfFit(Reply):
    """A likelihood-ratio test of the model's hazard against smooth departures from it."""

    statistic: float
    """About chi-square, if the model is right."""
    degrees_of_freedom: int
    """Of that chi-square."""
    p_value: float
    """Below 0.008, the reply warns with `poor_fit`."""


class Fit(Reply):
    """How well the model fits, and how well it was computed."""

    log_likelihood: float | None
    """At the maximum; null where there is none."""
    aic: float | None
    """Akaike's information criterion."""
    bic: float | None
    """The Bayesian information criterion, with n the number of units."""
    log_evidence: float | None
    """The log marginal likelihood; null unless every prior is proper."""
    quadrature_error: float | None
    """A cautious estimate of the largest relative error of any integral behind this reply. For
    `quasi_monte_carlo`, of the largest error in a quantile's normal score."""
    lack_of_fit: LackOfFit | None
    """Null where too few units have failed to tell."""


class MedianAndInterval(Interval):
    """A posterior median, and the equal-tailed interval at `level`."""

    median: float | None
    """Null where it is infinite or out of range."""


class LevelEstimate(Reply):
    """One level of a random effect, or one measured unit."""

    level: str
    """Its name. A measurement without a unit is called by its place: `#7`."""
    units: int | None = Field(default=None, exclude_if=is_unset)
    """A lot's units."""
    failures: int | None = Field(default=None, exclude_if=is_unset)
    """A lot's failures, or its repairs."""
    factor: MedianAndInterval | None = Field(default=None, exclude_if=is_unset)
    """A lot's lifetimes, as a multiple of a typical lot's."""
    probability_worse: float | None = Field(default=None, exclude_if=is_unset)
    """That a lot's factor is below 1."""
    life: MedianAndInterval | None = Field(default=None, exclude_if=is_unset)
    """The age at which a measured unit's path reaches the level of failure."""


class EstimateReply(AnalysisReply):
    """Estimates, posterior risks and intervals."""

    parameters: dict[str, Summary]
    """Each unknown parameter, by name."""
    quantities: list[Summary]
    """In the order of the request's `quantities`."""
    fit: Fit
    """Likelihood, information criteria, evidence and numerical error."""
    levels: list[LevelEstimate] | None = Field(default=None, exclude_if=is_unset)
    """With a random effect or degradation: each lot or unit, the shortest-lived first."""
