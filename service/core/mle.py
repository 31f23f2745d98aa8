"""Maximum likelihood, with standard errors from the observed information."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.families.base import Role
from service.core.likelihood import Likelihood
from service.core.numerics import Array, Mask
from service.core.peak import Peak, climb
from service.core.quantities import Quantity
from service.core.space import Space


class WaldEstimate(NamedTuple):
    value: float
    standard_error: float
    lower: float
    upper: float


@dataclass(frozen=True)
class MaximumLikelihood:
    space: Space
    peak: Peak
    units: int

    @property
    def log_likelihood(self) -> float:
        return self.peak.height

    @property
    def aic(self) -> float:
        return 2 * len(self.space.axes) - 2 * self.log_likelihood

    @property
    def aicc(self) -> float | None:
        unknowns = len(self.space.axes)
        spare = self.units - unknowns - 1
        return self.aic + 2 * unknowns * (unknowns + 1) / spare if spare > 0 else None

    @property
    def bic(self) -> float:
        return len(self.space.axes) * math.log(self.units) - 2 * self.log_likelihood

    def estimate(self, quantity: Quantity, level: float) -> WaldEstimate:
        """The delta method. The interval is symmetric in the coordinate, so stays in the domain."""
        step = 1e-4
        offsets = step * np.column_stack(
            [0 * self.peak.position, self.peak.basis, -self.peak.basis]
        )
        at = self.space.point(list(self.peak.position[:, None] + offsets))
        values = np.broadcast_to(quantity.coordinate(at), offsets.shape[1])
        ahead, behind = values[1:].reshape(2, -1)
        spread = np.linalg.norm(np.where(ahead == behind, 0, ahead - behind)) / (2 * step)
        margin = spread * special.ndtri((1 + level) / 2)
        value, lower, upper = quantity.domain.value(values[0] + np.array([0, -margin, margin]))
        error = spread * np.exp(quantity.domain.log_slope(values[0]))
        return WaldEstimate(float(value), float(error), float(lower), float(upper))


def likelihood_peak(
    space: Space, likelihood: Likelihood, start: Array | Peak | None = None
) -> Peak:
    start = space.start(likelihood.data) if start is None else start
    return climb(lambda position: likelihood(space.point(position)), start, space.reach)


def maximise(
    space: Space, likelihood: Likelihood, first: Peak, *others: Peak
) -> MaximumLikelihood | None:
    """None where the likelihood has no single finite maximum.

    `first` is `likelihood_peak`. If that was not found, the search goes on from `others`.
    """
    peaks = [
        first,
        *(likelihood_peak(space, likelihood, each) for each in others if not first.found),
    ]
    best = max(peaks, key=_rank)
    if best.found:
        first_failure = np.log(likelihood.data.upper.min())
        rivals = rival_starts(space, best.position, first_failure)
        best = max(
            [best, *(likelihood_peak(space, likelihood, each) for each in rivals)], key=_rank
        )
    return MaximumLikelihood(space, best, likelihood.data.units) if best.found else None


def _rank(peak: Peak) -> float:
    return float(rank(np.asarray(peak.height), np.asarray(peak.found)))


def rank(height: Array, found: Mask) -> Array:
    """A climb that only stalled beside the peak must not displace it."""
    return np.where(found, height + 1e-7 + 1e-13 * np.abs(height), height)


def rival_starts(space: Space, peak: Array, log_first_failure: Array) -> list[Array]:
    """Starts near the limits of a family with two shapes, where the likelihood may be higher.

    The compound Rayleigh tends to a Weibull as its scale grows, and to a Pareto that begins at
    the first failure as alpha does.
    """
    if [axis.role for axis in space.axes] != list(Role):
        return []
    spread, scale, power = peak
    return [
        np.array([spread, scale + 4 * np.exp(-spread), power - 4]),
        np.array([spread + 5, log_first_failure - 4 * np.exp(-spread - 5), power + 5]),
    ]
