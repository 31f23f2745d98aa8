"""The gamma posterior of a power family's conjugate parameter."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from service.core import incomplete_gamma, quantities
from service.core.domains import POSITIVE
from service.core.errors import NotComputableError
from service.core.likelihood import Likelihood, PowerLikelihood
from service.core.model import Model
from service.core.numerics import Array, exp, exp_remainder, log_gamma_gap
from service.core.peak import Peak
from service.core.posterior.base import (
    ExactPosterior,
    Functions,
    Intervals,
    Marginal,
    Measure,
    Rule,
)
from service.core.posterior.improper import improper_posterior
from service.core.posterior.inversion import LANDMARKS, Distribution, Inversion
from service.core.posterior.moments import Follow, Function, Moments, Nodes
from service.core.posterior.quadrature import QuadraturePosterior
from service.core.quadrature.grid import Grid
from service.core.quadrature.tails import Tail
from service.core.quantities import Quantity


@dataclass(frozen=True)
class GammaLaw:
    """parameter^exponent is Gamma(shape, rate)."""

    shape: float
    log_rate: float
    exponent: float

    def log_standard(self, coordinate: Array) -> Array:
        return self.exponent * coordinate + self.log_rate

    def log_density(self, coordinate: Array) -> Array:
        standard = incomplete_gamma.log_density(
            np.asarray(self.shape), self.log_standard(coordinate)
        )
        return standard + math.log(abs(self.exponent))

    def evaluate(self, coordinate: Array) -> tuple[Array, Array]:
        return self.cdf(coordinate), np.exp(self.log_density(coordinate))

    def cdf(self, coordinate: Array) -> Array:
        log_standard = self.log_standard(coordinate)
        if self.shape > 0.1:
            tail = special.gammainc if self.exponent > 0 else special.gammaincc
            return np.asarray(tail(self.shape, np.exp(log_standard)), dtype=np.float64)
        # So small a shape has mass where the variable itself underflows.
        return np.exp(
            incomplete_gamma.log_tails(np.asarray(self.shape), log_standard)[self.exponent < 0]
        )

    def quantiles(self, probabilities: Array) -> Array:
        cumulative = -np.log1p(-probabilities) if self.exponent > 0 else -np.log(probabilities)
        log_standard = incomplete_gamma.log_inverse(np.asarray(self.shape), np.log(cumulative))
        return (log_standard - self.log_rate) / self.exponent

    @property
    def mode(self) -> float:
        return (math.log(self.shape) - self.log_rate) / self.exponent


def conjugate_law(model: Model, likelihood: Likelihood) -> GammaLaw | None:
    """None where the posterior has no closed form."""
    space = model.space
    if len(space.axes) > 1 or not isinstance(likelihood, PowerLikelihood) or likelihood.cost:
        return None
    (parameter,) = space.axes
    if parameter.name != likelihood.family.conjugate or parameter.domain is not POSITIVE:
        return None
    at = space.point([np.zeros(())])
    offset = float(likelihood.family.log_power(at))
    exponent = float(likelihood.family.log_power(space.point([np.ones(())]))) - offset
    kernel = model.priors[parameter.name].gamma_kernel(at)
    if kernel is None or (kernel.sign and abs(kernel.sign - exponent) > 1e-14):
        return None
    shape = likelihood.failures + kernel.slope / exponent
    log_exposure = float(likelihood.log_exposure(at))
    log_rate = float(np.logaddexp(kernel.log_rate, log_exposure + offset))
    if shape < 1e-12 or log_rate == -math.inf:
        upward = (shape < 1e-12) == (exponent < 0)
        raise improper_posterior(model, likelihood.data, Tail(0, upward))
    return GammaLaw(shape, log_rate, kernel.sign or exponent)


class ClosedFormPosterior(ExactPosterior):
    """Exact for the parameter. What is derived from it takes one-dimensional integrals."""

    method = "closed_form"

    def __init__(self, model: Model, likelihood: Likelihood, law: GammaLaw) -> None:
        super().__init__(model, likelihood)
        self.law = law
        if not abs(law.log_rate) < 1e6:
            raise NotComputableError(
                f"The posterior of {model.space.axes[0].name} lies far beyond the range of"
                " floating-point numbers. Rescale the times to match the known parameters, or"
                " choose a model with an unknown scale.",
                "model",
            )

    def marginal(self, quantity: Quantity) -> Marginal:
        if quantity.parameter == self.model.space.axes[0].name:
            return _ConjugateMarginal(self)
        return self.numerical.marginal(quantity)

    @cached_property
    def numerical(self) -> QuadraturePosterior:
        return QuadraturePosterior(self.model, self.likelihood, near=self.peak)

    @property
    def log_normaliser(self) -> float:
        # Bayes' rule holds at any point, and loses the fewest digits at the mode.
        mode = self.peak.position
        return float(
            (self.model.log_posterior(self.likelihood, [mode]) - self.law.log_density(mode))[0]
        )

    @property
    def error(self) -> float:
        return 0.0

    @cached_property
    def peak(self) -> Peak:
        law, mode = self.law, np.array([self.law.mode])
        height = float(self.model.log_posterior(self.likelihood, [mode])[0])
        return Peak(mode, height, np.array([[law.shape**-0.5 / law.exponent]]), found=True)

    @property
    def grid(self) -> Grid:
        return self.numerical.grid

    def rule(self, functions: Functions | None = None, max_nodes: float = 0) -> Rule:
        return self.numerical.rule(functions, max_nodes)

    def tail(self, quantity: Quantity, place: float, *, upper: bool) -> Measure:
        if quantity.parameter != self.model.space.axes[0].name:
            return self.numerical.tail(quantity, place, upper=upper)
        law = self.law
        tails = incomplete_gamma.log_tails(
            np.asarray(law.shape), law.log_standard(np.asarray(place))
        )
        return Measure(float(tails[upper == (law.exponent > 0)]))

    def density(self, quantity: Quantity, place: float) -> Measure:
        return self.numerical.density(quantity, place)

    def bands(self, quantities: list[Quantity], probabilities: Array) -> tuple[Array, float]:
        return self.numerical.bands(quantities, probabilities)


class _ConjugateMarginal(Marginal):
    domain = POSITIVE

    def __init__(self, posterior: ClosedFormPosterior) -> None:
        self._posterior = posterior
        self._law = posterior.law

    @cached_property
    def moments(self) -> Moments:
        return _GammaMoments(self._law, self._follow)

    def intervals(self, level: float) -> Intervals:
        law = self._law
        places = law.quantiles(np.concatenate([[1e-15], LANDMARKS, [1 - 1e-15]]))
        return Inversion(
            Distribution(POSITIVE, law.evaluate, places, *law.evaluate(places))
        ).intervals(level)

    def quantiles(self, probabilities: Array) -> Array:
        return self._law.quantiles(probabilities)

    def evaluate(self, places: Array) -> tuple[Array, Array]:
        return self._law.evaluate(places)

    def shortfall(self, median: float) -> float:
        law, mean = self._law, self.moments.mean
        if mean is None:
            return math.inf
        # Weighting a gamma density by a power of its variable gives another gamma density.
        weighted = GammaLaw(law.shape + 1 / law.exponent, law.log_rate, law.exponent)
        return exp(median) / 2 - mean * float(weighted.cdf(np.asarray(median)))

    def _follow(self, log_factor: Function) -> Nodes | None:
        (parameter,) = self._posterior.model.space.axes
        numerical = self._posterior.numerical.marginal(quantities.parameter(parameter))
        nodes = numerical.moments.follow(log_factor)
        self.error = max(self.error, numerical.error)
        return nodes


class _GammaMoments(Moments):
    def __init__(self, law: GammaLaw, follow: Follow) -> None:
        super().__init__(POSITIVE, follow, law.quantiles(np.array([0.25, 0.5, 0.75])))
        self._law = law

    def log_moment(self, power: float) -> float | None:
        law, gap = self._law, self.power_gap(power)
        mean_log = (float(special.digamma(law.shape)) - law.log_rate) / law.exponent
        return None if gap is None else gap + power * mean_log

    def power_gap(self, power: float) -> float | None:
        shape, order = self._law.shape, power / self._law.exponent
        return log_gamma_gap(shape, order) if shape + order > 1e-12 * shape else None

    def relative_variance(self, power: float) -> float | None:
        first, second = self.power_gap(power), self.power_gap(2 * power)
        return None if first is None or second is None else float(np.expm1(second - 2 * first))

    def log_laplace(self, c: float) -> float | None:
        law = self._law
        if law.exponent != 1:
            return super().log_laplace(c)
        if c > 0:
            return -law.shape * float(np.logaddexp(0, math.log(c) - law.log_rate))
        ratio = c * exp(-law.log_rate)
        return -law.shape * math.log1p(ratio) if ratio > -1 else None

    def laplace_gap(self, c: float, log_laplace: float) -> float | None:
        law = self._law
        if law.exponent != 1:
            return super().laplace_gap(c, log_laplace)
        return law.shape * float(exp_remainder(np.asarray(-log_laplace / law.shape)))
