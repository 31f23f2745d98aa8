"""Each level's own posterior: its latent value's conditional law, averaged over the points."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from service.core.model.blocks import blocks
from service.core.model.latent.rule import Conditional
from service.core.model.latent.space import LatentSpace
from service.core.numerics.arrays import Array
from service.core.posterior.sobol.posterior import SampledPosterior
from service.core.sampling.histogram import per_score
from service.core.sampling.sample import SCRAMBLINGS, error_of

# The points of each scrambling that are tried first. A level takes four times as many, if need be.
_FIRST_POINTS = 32
# The most points of each scrambling.
_MOST_POINTS = 8_192
# The controls' means come from this many times as many points.
_MORE_POINTS = 8
# The fewest points that are fitted for each control.
_POINTS_PER_CONTROL = 16
# The most terms times points for one round.
_MOST_WORK = 6e8
# Levels times points in a block, which bounds the memory.
_BLOCK = 60_000
# Its multiples have evenly spread fractional parts.
_GOLDEN_RATIO = 1.618033988749895
# The most steps towards a quantile.
_MOST_STEPS = 30
# In normal scores: a step from this near to a quantile is the last.
_NEAR = 0.02
# The chance that u is below 0 is given to this absolute error in a tail, and not to a relative one.
_LEAST_TAIL = 0.05


class LevelFigures(NamedTuple):
    # By probability and level.
    quantiles: Array
    # By level: the chance that u is below 0, and the largest error, in normal scores.
    below_zero: Array
    error: Array


def level_figures(posterior: SampledPosterior, probabilities: Array) -> LevelFigures:
    space = posterior.model.space
    assert isinstance(space, LatentSpace)
    levels, size = np.arange(len(space.latent.levels)), _FIRST_POINTS
    found = LevelFigures(np.empty((len(probabilities), len(levels))), *np.empty((2, len(levels))))
    cost = space.groups(levels).cost / len(levels)
    while True:
        at, weight = posterior.first_points(size)
        means = _calibrated(posterior, space, weight)
        for part in (levels[each] for each in blocks(len(levels), _BLOCK // weight.size)):
            own = _figures(space.conditional(part, at), weight, means, special.ndtri(probabilities))
            found.quantiles[:, part], found.below_zero[part], found.error[part] = own
        levels, size = levels[~(found.error[levels] < posterior.allowed_error)], 4 * size
        work = cost * len(levels) * size * SCRAMBLINGS
        if not len(levels) or size > _MOST_POINTS or work > _MOST_WORK:
            return found


def _calibrated(posterior: SampledPosterior, space: LatentSpace, weight: Array) -> Array:
    """By point and scrambling: the weights that take any values at the first points to their mean.

    A point costs far more for all the levels than for the posterior. So polynomials of the
    position, whose means are known from many more points, serve as control variates.
    """
    size = weight.shape[1]
    at, whole = posterior.first_points(int(np.clip(_MORE_POINTS * size, 1024, _MOST_POINTS)))
    scores = []
    for along in space.positions(at):
        order, below = np.argsort(along, axis=None), np.empty(whole.size)
        below[order] = np.cumsum(whole.ravel()[order])
        scores.append(special.ndtri(below.clip(1e-3, 1 - 1e-3)).reshape(whole.shape))
    terms = [np.ones(whole.shape), *(x**k for k in range(1, 5) for x in scores)]
    terms += [x * y for x, y in combinations(scores, 2)]
    controls = np.array(terms[: weight.size // _POINTS_PER_CONTROL])
    own, shares = controls[..., :size], weight / weight.sum(axis=1, keepdims=True)
    gaps = (controls * whole).sum(axis=2) / whole.sum(axis=1) - (own * shares).sum(axis=2)
    design, flat = own.reshape(len(own), -1), weight.ravel()
    slopes = np.linalg.lstsq((design * flat) @ design.T, gaps)[0]
    result: Array = linalg.block_diag(*shares).T + (design * flat).T @ slopes
    return result


def _figures(law: Conditional, weight: Array, means: Array, wanted: Array) -> LevelFigures:
    """`weight` is by scrambling and point, and `wanted` holds normal scores."""
    flat = weight.ravel()

    def cdf(values: Array) -> tuple[Array, Array]:
        """By level, with its absolute error."""
        below = np.nan_to_num(special.ndtr(law.score_of(values[:, None]))) @ means
        return below.mean(axis=1).clip(1e-15, 1 - 1e-15), error_of(below.T)

    # The searches start from the quantiles of one draw of u at each of some points.
    some = slice(None, None, weight.shape[1] // _FIRST_POINTS | 1)
    scores = special.ndtri((np.arange(len(flat[some])) * _GOLDEN_RATIO + 0.5) % 1)
    draws = np.nan_to_num(Conditional(*(x[..., some] for x in law)).value_at(scores[None]))
    quantiles, errors = [], []
    for score in wanted:
        around = special.ndtr(score + np.array([-0.5, 0, 0.5]))
        low, place, high = np.quantile(draws, around, 1, method="inverted_cdf", weights=flat[some])
        quantile, error = _solve(
            cdf, score, place, high - low + np.ptp(draws, axis=1).clip(0, 1) / 1e3
        )
        quantiles.append(quantile)
        errors.append(error)
    below, error = cdf(np.zeros(len(draws)))
    errors.append(error / per_score(np.clip(below, _LEAST_TAIL, 1 - _LEAST_TAIL)))
    return LevelFigures(np.array(quantiles), below, np.max(errors, axis=0))


def _solve(
    cdf: Callable[[Array], tuple[Array, Array]], score: float, place: Array, slope: Array
) -> tuple[Array, Array]:
    """Each level's quantile at a normal score, and its error, by secants within a bracket.

    A secant alone can cycle, since a spread near 0 puts a spike in the law of u.
    """
    low, high, last = place - np.inf, place + np.inf, None
    for _ in range(_MOST_STEPS):
        below, error = cdf(place)
        short = score - special.ndtri(below)
        low, high = np.where(short > 0, place, low), np.where(short < 0, place, high)
        if last is not None:
            secant = (place - last[0]) / (last[1] - short)
            slope = np.where(secant > 0, np.fmin(secant, 10 * slope), slope)
        is_near = np.abs(short) < _NEAR
        trial = place + np.clip(short, -2, 2) * slope
        is_inside = (low <= trial) & (trial <= high)
        trial = np.where(is_inside, trial, np.where(is_near, place, (low + high) / 2))
        if is_near.all() and last is not None:
            break
        last, place = (place, short), trial
    return trial, error / per_score(below) + np.abs(short) / 4
