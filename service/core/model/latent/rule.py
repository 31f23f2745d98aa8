"""Nodes for many integrals over u at once, each laid out around its own integrand's peak.

An integrand may be a spike, or a normal with a cliff on one side. So each side of the peak gets
nodes of its own, out to where the integrand has died away.

Arrays are by level, node and point of the parameters.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.numerics.arrays import Array, Mask

# In logs: how far below its peak an integrand is followed, for its integral.
_DROP = 12.0
# The same for its cdf, whose tails must keep their digits.
_CDF_DROP = 16.0
# The evenly spaced nodes on each side of the peak, for a cdf.
_CDF_NODES = 18
# The halvings that find the end of a side.
_BISECTIONS = 6
# In widths of the peak: the nearest that an end is looked for.
_NEAREST_END = 0.5
# In widths of the peak: the distance from which the nodes spread out, over a long shoulder.
_EVEN_SPAN = 4.0
_SIDES = np.array([[-1.0], [1.0]])


class Integrand(NamedTuple):
    """A level's prior for u, times the likelihood of its data."""

    log_density: Callable[[Array], Array]
    # By level and point: the log of a factor that does not depend on u.
    log_factor: Array
    # A guess at the peak, and at its standard deviation.
    centre: Array
    width: Array
    # A distance from the peak within which the integrand has surely died away.
    reach: Array
    # Whether the guess is the peak itself.
    is_centred: bool = False


class Effort(NamedTuple):
    # On each side of the peak.
    nodes: int
    newton_steps: int


# By the likelihood's fineness.
EFFORTS = {1: Effort(10, 3), 4: Effort(16, 6), 16: Effort(26, 9), None: Effort(40, 12)}


def weighted_nodes(integrand: Integrand, effort: Effort) -> tuple[Array, Array, Array]:
    """The nodes, each one's share of the integral, and the integral's log."""
    shares, weights = _gauss_rule(effort.nodes)
    u, slopes, top = _nodes(integrand, effort, _DROP, shares)
    mass = np.exp(integrand.log_density(u) - top) * slopes * weights
    total = np.fmax(mass, 0, out=mass).sum(axis=1, keepdims=True)
    log_total = (np.log(total) + top)[:, 0] + integrand.log_factor
    # The peak is lost only where the parameters are too extreme to compute with.
    return u, mass / total, np.where(log_total < np.inf, log_total, -np.inf)


class Conditional(NamedTuple):
    """The law of each level's u given the parameters: the odds of being below some rising values.

    Between those, u is taken to be linear in its normal score, and past them the last line goes on.
    """

    values: Array
    odds: Array

    @classmethod
    def of(cls, integrand: Integrand, effort: Effort) -> "Conditional":
        """Between two nodes the log density is taken as a line, corrected for its bend."""
        shares = np.arange(0.5, _CDF_NODES) / (_CDF_NODES - 0.5)
        u, _, top = _nodes(integrand, effort, _CDF_DROP, shares)
        heights = np.fmin(np.fmax(integrand.log_density(u) - top, -200), 200)
        gaps, rises = np.diff(u, axis=1), np.diff(heights, axis=1) + 1e-300
        bends = 2 * np.diff(rises / gaps, axis=1) / (gaps[:, 1:] + gaps[:, :-1])
        bends = np.concatenate([bends[:, :1], bends, bends[:, -1:]], axis=1)
        bulge = np.fmax(np.fmin(-(bends[:, 1:] + bends[:, :-1]) * gaps**2 / 24, 1), -1)
        mass = np.exp(heights[:, :-1] + bulge) * np.expm1(rises) / rises * gaps
        # Beyond each end, the density is taken to fall as it did in the last step.
        first, last = (
            np.exp(heights[:, end]) * gaps[:, end] / np.fmax(np.abs(rises[:, end]), 0.1)
            for end in (slice(1), slice(-1, None))
        )
        below = np.concatenate([first, mass], axis=1).cumsum(axis=1)
        above = np.concatenate([last, mass[:, ::-1]], axis=1).cumsum(axis=1)[:, ::-1]
        return cls(u, below / above)

    def value_at(self, scores: Array) -> Array:
        """It takes one score for each level and point."""
        odds = special.ndtr(scores) / special.ndtr(-scores)
        low, high, first, last = self._around(self.odds < odds[:, None])
        result: Array = low + (high - low) * (scores - first) / np.fmax(last - first, 1e-300)
        return result

    def score_of(self, values: Array) -> Array:
        low, high, first, last = self._around(self.values < values[:, None])
        result: Array = first + (last - first) * (values - low) / np.fmax(high - low, 1e-300)
        return result

    def _around(self, is_below: Mask) -> tuple[Array, ...]:
        """The values on either side of a place, and then their scores."""
        after = is_below.sum(axis=1, keepdims=True, dtype=np.int8).clip(1, is_below.shape[1] - 1)
        values, odds = (np.take_along_axis(x, np.hstack([after - 1, after]), axis=1) for x in self)
        scores = np.copysign(special.ndtri(np.minimum(odds, 1) / (1 + odds)), odds - 1)
        return values[:, 0], values[:, 1], scores[:, 0], scores[:, 1]


def _nodes(
    integrand: Integrand, effort: Effort, drop: float, shares: Array
) -> tuple[Array, Array, Array]:
    """The rising u at some `shares` of either side, du / d share, and the peak's height."""
    centre, width, top = _peak(integrand, 0 if integrand.is_centred else effort.newton_steps)
    span = _EVEN_SPAN * width
    ends = np.arcsinh(_ends(integrand, centre, width, top, drop) / span).repeat(len(shares), axis=1)
    stretch = np.exp(ends * np.append(-shares[::-1], shares)[:, None])
    shrink = 1 / stretch
    return centre + span / 2 * (stretch - shrink), span / 2 * ends * (stretch + shrink), top


def _peak(integrand: Integrand, steps: int) -> tuple[Array, Array, Array]:
    """Newton's method, which backs off from a step that loses. The peak, its sd and its height."""
    centre, width = integrand.centre, integrand.width
    if not steps:
        return centre, width, integrand.log_density(centre)
    top, step = np.full_like(centre, -np.inf), np.zeros_like(centre)
    for _ in range(steps):
        heights = integrand.log_density(centre + step + width * np.array([[-0.5], [0], [0.5]]))
        before, height, after = heights[:, :1], heights[:, 1:2], heights[:, 2:]
        bend = np.fmin(np.fmax(4 * (2 * height - before - after), 0.25), 1e4)
        is_higher = height >= top
        centre, top = centre + step * is_higher, np.fmax(height, top)
        newton = np.fmin(
            np.fmax(width * (after - before) / bend, -integrand.reach), integrand.reach
        )
        step = np.where(is_higher, newton, step / 3)
        width = np.where(is_higher, np.fmin(width / np.sqrt(bend), integrand.reach / 4), width)
    return centre, width, top


def _ends(integrand: Integrand, centre: Array, width: Array, top: Array, drop: float) -> Array:
    """How far to each side the integrand has fallen by `drop`. It is sought in logs of both."""
    near = np.log(_NEAREST_END * width) + 0 * _SIDES
    gap = np.fmax(np.log(integrand.reach) - near, 3)
    short, excess = np.full_like(near, -5), np.zeros_like(near)
    for _ in range(_BISECTIONS):
        gap = gap / 2
        fall = top - integrand.log_density(centre + _SIDES * np.exp(near + gap))
        trial = np.fmin(np.log(np.maximum(fall / drop, 1e-9)), 20)
        is_short = trial < 0
        near, short, excess = (
            near + gap * is_short,
            *np.where(is_short, [trial, excess], [short, trial]),
        )
    result: Array = np.exp(near + gap * short / (short - excess))
    return result


@cache
def _gauss_rule(size: int) -> tuple[Array, Array]:
    """The shares of one side, and the weights of both sides' nodes."""
    shares, weights = special.roots_sh_legendre(size)
    return shares, np.tile(weights, 2)[:, None]
