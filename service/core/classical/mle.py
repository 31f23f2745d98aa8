"""Maximum likelihood, with standard errors from the observed information."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.classical.profile import ProfileLikelihood
from service.core.model.families.base import Point, Role
from service.core.model.likelihood import Likelihood
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.numerics.arrays import Array, Mask
from service.core.numerics.peak import MAX_STEPS, Peak, find_peak

# The step for the delta method's slopes, in standard errors.
DELTA_STEP = 1e-4
# The number of Newton's steps within which a sharp peak is found.
_FIRST_STEPS = 40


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
        values = quantity.coordinate(self._around).ravel().tolist()
        centre, unknowns = values[0], len(self.space.axes)
        # A quantity that is known has one value, and so no pairs.
        pairs = zip(values[1 : 1 + unknowns], values[1 + unknowns :], strict=True)
        spread = math.hypot(*(0 if one == other else one - other for one, other in pairs))
        spread /= 2 * DELTA_STEP
        margin = spread * float(special.ndtri((1 + level) / 2))
        places = np.array([centre, centre - margin, centre + margin])
        value, lower, upper = quantity.domain.value(places).tolist()
        error = spread * float(np.exp(quantity.domain.log_slope(places[0])))
        return WaldEstimate(value, error, lower, upper)

    @cached_property
    def _around(self) -> Point:
        """The peak, and then a small step forwards and backwards along each axis of curvature."""
        return self.space.around(self.peak.position, DELTA_STEP * self.peak.basis)


def likelihood_peak(
    space: Space, likelihood: Likelihood, start: Array | Peak | None = None
) -> Peak:
    """Without a `start` the search is short, and `maximise` goes on with it if that is needed."""
    steps = _FIRST_STEPS if start is None else MAX_STEPS
    if start is None:
        profile = ProfileLikelihood.of(space, likelihood)
        profiled = profile.peak() if profile else None
        if profiled and profiled.found:
            return profiled
        start = profiled or space.start(likelihood.data)
    return find_peak(
        lambda position: likelihood(space.point(position)), start, space.reach, max_steps=steps
    )


def maximise(
    space: Space, likelihood: Likelihood, first: Peak, *others: Peak
) -> MaximumLikelihood | None:
    """A bare model's MLE; None where the likelihood has no single finite maximum.

    `first` is `likelihood_peak`. If that was not found, the search goes on from it and `others`.
    """

    def highest(best: Peak, starts: Iterable[Array | Peak]) -> Peak:
        return max(
            [best, *(likelihood_peak(space, likelihood, each) for each in starts)], key=_rank
        )

    best = first if first.found else highest(first, [first, *others])
    if best.found:
        best = highest(
            best, rival_starts(space, best.position, np.log(likelihood.data.upper.min()))
        )
    return MaximumLikelihood(space, best, likelihood.data.units) if best.found else None


def maximise_structured(
    space: Space, likelihood: Likelihood, mode: Peak
) -> MaximumLikelihood | None:
    """The MLE, sought from the posterior's mode and wherever else the model may have a peak.

    A threshold's likelihood rises without limit at the first failure. There the highest interior
    maximum is taken, as is usual (Smith, 1985).
    """
    starts: list[Array | Peak] = [
        mode,
        *([] if space.is_confined else space.rival_starts(mode.position)),
    ]
    peaks = [likelihood_peak(space, likelihood, each) for each in starts]
    if space.is_confined:
        # A subpopulation's likelihood also rises without limit, as it narrows on one failure.
        peaks = [x for x in peaks if np.isfinite(space.log_jacobian(space.point(list(x.position))))]
        return (
            MaximumLikelihood(space, peaks[0], likelihood.data.units)
            if peaks and peaks[0].found
            else None
        )
    if any(each.role is Role.THRESHOLD for each in space.axes):
        peaks = [each for each in peaks if each.found] or peaks
    best = max(peaks, key=_rank)
    return MaximumLikelihood(space, best, likelihood.data.units) if best.found else None


def _rank(peak: Peak) -> float:
    return float(rank(np.asarray(peak.height), np.asarray(peak.found)))


def rank(height: Array, found: Mask) -> Array:
    """Orders peaks by height, with a margin so that a stalled search does not beat a found peak."""
    return np.where(found, height + 1e-7 + 1e-13 * np.abs(height), height)


def rival_starts(space: Space, peak: Array, log_first_failure: Array) -> list[Array]:
    """Starts near the limits of a family with two shapes, where the likelihood may be higher.

    The compound Rayleigh tends to a Weibull as its scale grows, and to a Pareto that begins at
    the first failure as alpha does.
    """
    if [axis.role for axis in space.axes] != [Role.SPREAD, Role.SCALE, Role.POWER]:
        return []
    spread, scale, power = peak
    return [
        np.array([spread, scale + 4 * np.exp(-spread), power - 4]),
        np.array([spread + 5, log_first_failure - 4 * np.exp(-spread - 5), power + 5]),
    ]
