"""Each level's own posterior: its latent value's conditional law, averaged over the points."""

from typing import NamedTuple

import numpy as np
from scipy import special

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
# The most terms times points for one round.
_MOST_WORK = 6e8
# Levels times points in a block, which bounds the memory.
_BLOCK = 60_000
# The secant steps towards a quantile.
_STEPS = 4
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
        for part in (levels[each] for each in blocks(len(levels), _BLOCK // weight.size)):
            own = _figures(space.conditional(part, at), weight, special.ndtri(probabilities))
            found.quantiles[:, part], found.below_zero[part], found.error[part] = own
        levels, size = levels[~(found.error[levels] < posterior.allowed_error)], 4 * size
        work = cost * len(levels) * size * SCRAMBLINGS
        if not len(levels) or size > _MOST_POINTS or work > _MOST_WORK:
            return found


def _figures(law: Conditional, weight: Array, wanted: Array) -> LevelFigures:
    """`weight` is by scrambling and point, and `wanted` holds normal scores."""
    flat = weight.ravel()

    def cdf(values: Array) -> tuple[Array, Array]:
        """By level, with its absolute error."""
        below = np.nan_to_num(special.ndtr(law.score_of(values[:, None]))).reshape(
            -1, *weight.shape
        )
        sums = (below * weight).sum(axis=2)
        return sums.sum(axis=1).clip(1e-15, 1 - 1e-15), error_of((sums / weight.sum(axis=1)).T)

    medians, early, late = (
        np.nan_to_num(law.value_at(np.full((1, 1), x))) for x in (0.0, -1.0, 1.0)
    )
    mean = medians @ flat
    sd = np.sqrt(((medians - mean[:, None]) ** 2 + ((late - early) / 2) ** 2) @ flat)
    quantiles, errors = [], []
    for score in wanted:
        place, slope, last = mean + score * sd, sd, None
        for _ in range(_STEPS):
            below, error = cdf(place)
            reached = special.ndtri(below)
            if last is not None:
                secant = (place - last[0]) / (reached - last[1])
                slope = np.where(secant > 0, np.clip(secant, sd / 10, 20 * sd), slope)
            last, place = (place, reached), place + np.clip(score - reached, -2, 2) * slope
        quantiles.append(place)
        errors.append(error / per_score(below) + np.abs(score - reached) / 4)
    below, error = cdf(0 * mean)
    errors.append(error / per_score(np.clip(below, _LEAST_TAIL, 1 - _LEAST_TAIL)))
    return LevelFigures(np.array(quantiles), below, np.max(errors, axis=0))
