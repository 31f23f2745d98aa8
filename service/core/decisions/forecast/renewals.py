"""The number of replacements, with those of replacements: a delayed renewal process.

Let g(s) be the Laplace transform of the life that a unit has left, and f(s) that of a new part's.
The chance of k or more replacements by the time t has the transform g f^(k-1) / s. That is inverted
by a damped Fourier series (Abate and Whitt, 1992, The Fourier-series method for inverting
transforms of probability distributions), with a filter in place of their Euler sums. Only the
reliability is asked of a law, so any law will do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from service.core.decisions.forecast.counting import Counting, FleetCounts
from service.core.decisions.forecast.fleet import Fleet
from service.core.model.families.base import Point
from service.core.numerics.arrays import Array, Complex, Index
from service.core.numerics.interruption import checkpoint

# The most replacements of one unit that are ever followed.
MAX_REPLACEMENTS = 4000
# One series serves the spans from its own, T, down to T over this ratio. Its period is 2 T.
_SPAN_RATIO = 4.0
# Spans shorter than the longest by that ratio to this power share the last series.
_MOST_SERIES = 8
# The real part of s, times T. Later periods leak in by exp(-2 * this).
_DAMPING = 9.0
# The filter falls as an erfc over the frequencies. This is its argument at both ends.
_FILTER_REACH = 4.0
# Lives are integrated over x = knee * ln(1 + exp(y)), at even steps in y. This is the knee over T.
_KNEE = 1 / 24
# The range of y. It takes x from 1e-7 T to 1.5 T.
_FIRST_Y = -13.0
_LAST_Y = 36.0
# Counts are followed until the chance of more is below this, which is above the series' noise.
_NEGLIGIBLE = 1e-7
# Replacements that are followed at first; each further batch doubles the total.
_FIRST_BATCH = 4
# A window's length over the tail that it must hold, as it is centred only roughly on the mean.
_WINDOW_PER_TAIL = 2.3
# The fraction failed whose life puts the nodes in order of about how many replacements they have.
_TELLING_FRACTION = 0.3


@dataclass(frozen=True)
class Renewals(Counting):
    """Every replacement, where each leaves the unit as new."""

    # The terms of each series. The steps of the transforms' integrals shrink in proportion.
    terms: int
    # The most replacements of one unit that are followed.
    most: int = MAX_REPLACEMENTS
    # About how many are followed at an ordinary node.
    usual: int = _FIRST_BATCH

    # Whether rows differ in their new parts' laws, which doubles the work.
    has_many_parts: bool = False

    is_bounded = False

    def cost(self, untils: Array) -> float:
        series = 1 + math.floor(math.log(untils[-1] / untils[0], _SPAN_RATIO))
        transforms = series * self.terms * (0.6 + self.terms / 400)
        counts = len(untils) * (6 + self.usual * (0.2 + self.terms / 400))
        return (transforms + counts) * (1 + self.has_many_parts)

    def counts(self, fleet: Fleet, untils: Array, at: Point) -> Sequence["Replacements"]:
        spans, first = fleet.spans(untils), -np.expm1(-fleet.hazards(untils, at))
        ranks = np.floor(np.log(spans.max() / spans) / math.log(_SPAN_RATIO) + 1e-9)
        ranks = np.where(spans > 0, np.minimum(ranks, _MOST_SERIES), -1)
        found = []
        for rank in np.unique(ranks[ranks >= 0]):
            is_own = ranks == rank
            times, rows = (np.flatnonzero(is_own.any(axis=each)) for each in (1, 0))
            own = np.where(is_own, spans, 0)[np.ix_(times, rows)]
            found.append((times, rows, self._later(fleet[rows], own, at)))
        counts = []
        for time, chance in enumerate(first):
            parts = [(y, z[:, :, x.searchsorted(time)]) for x, y, z in found if time in x]
            at_least = np.zeros((*chance.shape, 1 + max([0, *(x.shape[2] for _, x in parts)])))
            at_least[:, :, 0] = chance
            for rows, later in parts:
                at_least[rows, :, 1 : 1 + later.shape[2]] += later
            counts.append(Replacements(at_least, fleet.count, self.most))
        return counts

    def _later(self, fleet: Fleet, spans: Array, at: Point) -> Array:
        """P(2, 3, ... or more replacements), by row, node, further time and number.

        It is 0 for a span of 0.
        """
        longest = spans.max()
        s, times, to_transform, weights = self._series
        parts, places = fleet.new_parts()

        def transform(units: Fleet) -> Complex:
            """By row, node and term."""
            reliability = units.reliabilities(longest * times, at)
            flat = reliability.reshape(len(times), -1).T @ to_transform
            result: Complex = 1 - flat.view(complex).reshape(*reliability.shape[1:], -1)
            return result

        new, shares = transform(parts), (spans.T / longest)[:, None, :, None]
        inversion = weights * np.exp(s * shares) * (shares > 0)
        # Re(a b) is the dot product of conj(a) and b, each as a pair of reals.
        pairs = np.multiply(transform(fleet).conj()[:, :, None], inversion.conj(), order="C")
        # A poor integral could make a transform exceed 1, and its powers overflow.
        powers = (new / np.maximum(np.abs(new), 1))[:, :, None]
        while powers.shape[2] < _FIRST_BATCH:
            powers = np.concatenate([powers, powers * powers[:, :, -1:]], axis=2)
        batch, found = powers, list[Array]()
        while True:
            checkpoint()
            found.append(_products(pairs.view(float), batch.view(float), places))
            # The chances fall as the number rises, so their least is the test: noise may follow it.
            is_done = found[-1].min(axis=3).max() < _NEGLIGIBLE
            if is_done or sum(each.shape[3] for each in found) + 1 >= self.most:
                return np.concatenate(found, axis=3)
            if len(found) > 1:
                powers = np.concatenate([powers, batch], axis=2)
            batch = powers[:, :, : self.most - 1 - powers.shape[2]] * powers[:, :, -1:]

    @cached_property
    def _series(self) -> tuple[Complex, Array, Array, Complex]:
        """For T = 1: each term's s, the times x, the matrix from S(x) to 1 - f(s), and weights.

        1 - f(s) = s * the integral of exp(-s x) S(x). The matrix has a pair of reals for each term.
        """
        numbers = np.arange(self.terms)
        s = _DAMPING + 1j * math.pi * numbers
        step = 1 / (_KNEE * self.terms)
        y = np.arange(_FIRST_Y, _LAST_Y, step)
        times, widths = _KNEE * np.logaddexp(0, y), _KNEE * step * special.expit(y)
        # The first point also stands for the geometric series of those before it.
        widths[0] /= -math.expm1(-step)
        to_transform = widths[:, None] * s * np.exp(-np.outer(times, s))
        fade = special.erfc(_FILTER_REACH * (2 * numbers / self.terms - 1)) / 2
        return (
            s,
            times,
            to_transform.view(float),
            np.asarray(np.where(numbers, fade, 0.5) / s, complex),
        )

    def _order(self, fleet: Fleet, at: Point) -> Index:
        """A block costs what its busiest node does, so like nodes go together."""
        return np.argsort(fleet[:1].log_lives(_TELLING_FRACTION, at)[0], kind="stable")


def _products(units: Array, parts: Array, places: Index) -> Array:
    """By row, node, time and number: the dot products of a row's vectors and its own part's."""
    if len(parts) > 1:
        return np.asarray(units @ parts[places].swapaxes(2, 3))
    rows, nodes, times, size = units.shape
    flat = units.swapaxes(0, 1).reshape(nodes, rows * times, size) @ parts[0].swapaxes(1, 2)
    return np.asarray(flat.reshape(nodes, rows, times, -1).swapaxes(0, 1))


class Replacements(FleetCounts):
    def __init__(self, at_least: Array, count: Array, most: int) -> None:
        """`at_least` is one unit's chance of 1, 2, ... or more, by row, node and number."""
        at_least = np.minimum.accumulate(at_least.clip(0, 1), axis=2)
        self._cut_off = count @ at_least[:, :, -1] * (at_least.shape[2] >= most)
        followed = (at_least > _NEGLIGIBLE).sum(axis=2).max(axis=0)
        # By node: the most replacements that a unit may have.
        self.reach = np.maximum(followed, 1)
        at_least = at_least[:, :, : self.reach.max() + 1]
        self._pmf, self._count = -np.diff(at_least, prepend=1, append=0), count
        self._means = at_least.sum(axis=2)
        squares = at_least @ (2.0 * np.arange(at_least.shape[2]) + 1)
        self._variances = np.maximum(squares - self._means**2, 0)
        self.mean, self.variance = count @ self._means, count @ self._variances

    @property
    def doubt(self) -> Array:
        result: Array = np.minimum(self._cut_off, 1)
        return result

    @property
    def width(self) -> Array:
        """One unit's count may have a far longer tail than its standard deviation suggests."""
        tails = _WINDOW_PER_TAIL * (self.reach - self._means.min(axis=0))
        result: Array = np.maximum(super().width, tails)
        return result

    def cumulants(self) -> Array:
        means, variances = self._means, self._variances
        cubes = self._pmf @ np.arange(self._pmf.shape[2]) ** 3.0
        return np.array([means, variances, cubes - 3 * means * variances - means**3])

    def log_characteristic(self, chosen: Index, omega: Array) -> Complex:
        pmf, angles = self._pmf[:, chosen], np.outer(np.arange(self._pmf.shape[2]), omega)
        flat, shape = pmf.reshape(-1, len(angles)), (*pmf.shape[:2], -1)
        real, imaginary = ((flat @ each(angles)).reshape(shape) for each in (np.cos, np.sin))
        # For a fractional count the phase's branch matters: it is the one nearest to omega * mean.
        phase = np.arctan2(imaginary, real)
        turns = np.round((self._means[:, chosen, None] * omega - phase) / (2 * math.pi))
        size = np.log(np.maximum(real * real + imaginary * imaginary, 1e-300)) / 2
        sums = [np.tensordot(self._count, x, 1) for x in (size, phase + 2 * math.pi * turns)]
        result: Complex = sums[0] + 1j * sums[1]
        return result
