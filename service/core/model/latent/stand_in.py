"""A polynomial in place of a costly likelihood, across the region that the posterior holds.

It is fitted by least squares to a few hundred values, and is used only if it matches others, which
it has not seen. A likelihood is smooth in a variance and not in the log of an sd that may be near
0, so such an axis is *warped* into ln(variance + the variance at the mode).
"""

import math
from collections.abc import Iterable
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg, special

from service.core.model.blocks import blocks
from service.core.model.families.base import Point
from service.core.model.latent.space import LatentSpace
from service.core.model.likelihood import Likelihood
from service.core.model.model import Model
from service.core.model.weighted_times import Shape
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import log_one_minus_exp, softplus
from service.core.numerics.peak import Peak

# A likelihood of fewer terms than this is as quick by itself.
_FEWEST_TERMS = 600
# The first polynomial that is tried has no more coefficients than this, nor a higher degree.
_FIRST_SIZE = (220, 6)
# The same for the second.
_SECOND_SIZE = (800, 10)
# The values that are fitted, for each coefficient.
_VALUES_PER_COEFFICIENT = 3
# The values that find the posterior's place and size, and later check the fit, for each unknown.
_CHECKS_PER_UNKNOWN = 64
# In standard deviations: the radius of the region.
_RADIUS = 6.0
# The greatest root-mean-square error of the log-likelihood, over the posterior.
_TOLERANCE = 0.005
# A first polynomial with a greater error than this is not followed by a second.
_HOPELESS = 0.3
# In logs: the posterior is negligible this far below its peak.
_NEGLIGIBLE = 8.0
# Past this many terms, the likelihood is not computed where the posterior is negligible.
_COSTLY = 20_000
# Points whose powers are held at a time.
_BLOCK = 2_048


class StandIn(Likelihood):
    def __init__(self, model: Model, exact: Likelihood, mode: Peak) -> None:
        super().__init__(exact.data, exact.fineness)
        assert isinstance(model.space, LatentSpace)
        self._model, self._space, self._exact, self._mode = model, model.space, exact, mode
        self.is_condensed, size = exact.is_condensed, len(mode.position)
        # By axis: the power of the parameter that is a variance; 0 if it is not warped.
        self._variance_powers = np.array(
            [[self._space.variance_power(x)] for x in self._space.axes]
        )
        self._is_warped = self._variance_powers != 0
        self.error, self._is_closed = math.inf, False

        rng = np.random.default_rng(0)
        scores = rng.standard_normal((size, _CHECKS_PER_UNKNOWN * size))
        position = mode.position[:, None] + 1.2 * mode.basis @ scores
        values, log_posterior = self._evaluated(position)
        weight = special.softmax(log_posterior + (scores**2).sum(axis=0) / 2)
        if not 1 / (weight @ weight) > 8 * size:
            return
        warped = self._warped(position)
        self._centre = (warped @ weight)[:, None]
        self._basis = np.linalg.cholesky(np.atleast_2d(np.cov(warped, aweights=weight)))
        for most, highest in (_FIRST_SIZE, _SECOND_SIZE):
            degrees = (x for x in range(highest + 1) if math.comb(size + x, x) <= most)
            self._fit(max(degrees), rng)
            misfit = np.where(weight > 1e-12, self._by_region(position) - values, 0)
            self.error = float(np.sqrt(weight @ misfit**2))
            if not _TOLERANCE <= self.error < _HOPELESS:
                return

    @property
    def cost(self) -> int:
        return len(self._steps)

    def agrees_with(self, whole: Likelihood, at: Point, allowed: float) -> bool:
        return self._exact.agrees_with(whole, at, allowed)

    def _sum(self, at: Point, nodes: Shape) -> Array:
        position = [np.broadcast_to(each, nodes).ravel() for each in self._space.positions(at)]
        return self._by_region(np.array(position)).reshape(nodes)

    def _fit(self, degree: int, rng: np.random.Generator) -> None:
        size = len(self._basis)
        factors = [
            x for k in range(degree + 1) for x in combinations_with_replacement(range(size), k)
        ]
        places = {each: index for index, each in enumerate(factors)}
        # Each power is an earlier one times one axis.
        self._steps = [(places[each[:-1]], each[-1]) for each in factors[1:]]
        count = _VALUES_PER_COEFFICIENT * len(factors)
        scores = rng.standard_normal((size, count))
        lengths = np.linalg.norm(scores, axis=0)
        # Half the points follow the posterior, and half reach out to the region's edge.
        reaching = np.minimum(rng.uniform(0.4, 1.1, count), 1) * _RADIUS
        scores *= (
            np.where(np.arange(count) % 2, np.minimum(1.2 * lengths, _RADIUS), reaching) / lengths
        )
        warped = self._centre + self._basis @ scores
        warped = np.where(self._is_warped, np.maximum(warped, 1e-3), warped)
        log_odds = warped + log_one_minus_exp(-np.abs(warped))
        position = np.where(
            self._is_warped, self._mode.position[:, None] + log_odds / self._variance_powers, warped
        )
        values, log_posterior = self._evaluated(position)
        scores, is_finite = self._scores(position), np.isfinite(log_posterior)
        # A spread near 0 is deep in the prior's tail, but next to the bulk once it is warped.
        log_posterior += (self._is_warped * softplus(-log_odds)).sum(axis=0) / 2
        fall = log_posterior.max() - log_posterior
        weight, self._height = np.where(is_finite, (1 + fall / 4) ** -3, 0), values.max()
        design = self._powers(scores / _RADIUS).T * weight[:, None]
        heights = np.where(is_finite, values - self._height, 0) * weight
        self._coefficients = linalg.lstsq(design, heights, lapack_driver="gelsy")[0]
        is_at_edge = np.linalg.norm(scores, axis=0) > 0.95 * _RADIUS
        self._is_closed = self._exact.cost > _COSTLY and bool(
            (fall[is_at_edge] > _NEGLIGIBLE).all()
        )

    def _by_region(self, position: Array) -> Array:
        scores = self._scores(position)
        radius = np.fmax(np.linalg.norm(scores, axis=0), _RADIUS)
        found = np.empty(len(radius))
        for part in blocks(len(radius), _BLOCK):
            found[part] = self._coefficients @ self._powers(scores[:, part] / radius[part])
        found += self._height
        if self._is_closed:
            # Past the edge it falls as a normal would.
            found -= (radius**2 - _RADIUS**2) / 2
        elif (is_outside := radius > _RADIUS).any():
            found[is_outside] = self._exact(self._space.point(list(position[:, is_outside])))
        return found

    def _evaluated(self, position: Array) -> tuple[Array, Array]:
        """The log-likelihood and the log posterior."""
        at = self._space.point(list(position))
        values = self._exact(at)
        return values, np.fmax(values + self._model.log_prior(at), -np.inf)

    def _warped(self, position: Array) -> Array:
        log_odds = self._variance_powers * (position - self._mode.position[:, None])
        return np.where(self._is_warped, softplus(log_odds), position)

    def _scores(self, position: Array) -> Array:
        result: Array = np.linalg.inv(self._basis) @ (self._warped(position) - self._centre)
        return result

    def _powers(self, x: Array) -> Array:
        powers = np.ones((len(self._steps) + 1, x.shape[1]))
        for row, (earlier, axis) in enumerate(self._steps, start=1):
            np.multiply(powers[earlier], x[axis], out=powers[row])
        return powers


def cheapest(model: Model, exact: Likelihood, peaks: Iterable[Peak]) -> Likelihood:
    """A stand-in if one matches the likelihood, and otherwise the likelihood itself."""
    mode, *rivals = peaks
    if exact.cost < _FEWEST_TERMS or rivals or not mode.found:
        return exact
    found = StandIn(model, exact, mode)
    return found if found.error < _TOLERANCE else exact
