"""One replication by the general engine, as `/v1/estimates` would answer it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from schemas.methods import AnyMethod
from schemas.priors import AnyPrior
from service.analysis import priors
from service.analysis.fitting import fit, with_defaults
from service.core import quantities
from service.core.data import Lifetimes
from service.core.likelihood import likelihood_of
from service.core.losses import Estimate, Loss
from service.core.mle import MaximumLikelihood, likelihood_peak
from service.core.model import Model
from service.core.peak import Peak
from service.core.posterior import diagnostics
from service.core.posterior.lindley import LindleyPosterior
from service.core.posterior.metropolis import MetropolisPosterior
from service.core.simulation.outcome import Outcome


@dataclass
class _Parameter:
    # By loss.
    estimates: list[Estimate]
    interval: Sequence[float] = (math.nan, math.nan)
    doubt: str | None = None


@dataclass
class Result:
    parameters: list[_Parameter] = field(default_factory=list)
    # Why there are none.
    cause: str | None = None

    def record(self, outcomes: list[list[Outcome]], row: int) -> None:
        """`outcomes` are by loss and parameter."""
        for loss, each in enumerate(outcomes):
            for index, outcome in enumerate(each):
                if self.cause:
                    outcome.record(row, Estimate())
                    outcome.causes[self.cause] += 1
                    continue
                found = self.parameters[index]
                estimate = found.estimates[loss]
                outcome.record(row, estimate)
                outcome.lower[row], outcome.upper[row] = found.interval
                if estimate.value is not None and math.isnan(estimate.value):
                    outcome.causes["not_given"] += 1
                elif estimate.value is not None and found.doubt:
                    outcome.doubts[found.doubt] += 1


def estimate(
    data: Lifetimes,
    partial: Model,
    given: dict[str, AnyPrior],
    method: AnyMethod,
    losses: Sequence[Loss],
    level: float | None,
) -> Result:
    """`partial` is built from `given`."""
    fitted, result = fit(data, partial.space, given, method), Result()
    posterior = fitted.posterior
    for parameter in partial.space.unknown:
        quantity = quantities.parameter(parameter)
        marginal = posterior.marginal(quantity)
        found = _Parameter([each.estimate(marginal) for each in losses])
        if level is not None and (intervals := marginal.intervals(level)):
            found.interval = parameter.domain.value(np.array(intervals.shortest)).tolist()
        if max(marginal.error, fitted.exact.error) > fitted.allowed_error:
            found.doubt = "low_accuracy"
        if isinstance(posterior, MetropolisPosterior):
            exact = fitted.exact.marginal(quantity)
            found.estimates = [
                each.where_defined(loss.estimate(exact))
                for each, loss in zip(found.estimates, losses, strict=True)
            ]
            chains = partial.space.point(list(posterior.chains))[parameter.name]
            found.doubt = None if diagnostics.mixing(chains).converged else "not_converged"
        result.parameters.append(found)
    return result


def by_lindley(
    data: Lifetimes, partial: Model, given: dict[str, AnyPrior], losses: Sequence[Loss], best: Peak
) -> Result:
    """It is a formula in the MLE, `best`, so the posterior itself is never computed."""
    space, likelihood = partial.space, likelihood_of(partial.space.family, data)
    model = partial
    if len(given) < len(space.axes):
        peak = likelihood_peak(space, likelihood)
        model = priors.model_with(space, with_defaults(partial, given, likelihood, peak))
    posterior = LindleyPosterior(model, likelihood, MaximumLikelihood(space, best, data.units))
    marginals = [posterior.marginal(quantities.parameter(each)) for each in space.unknown]
    return Result([_Parameter([loss.estimate(each) for loss in losses]) for each in marginals])
