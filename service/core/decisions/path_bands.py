"""Bands for true paths, well enough to plot: of some measured units, and of a new one."""

import numpy as np
from scipy import special

from service.core.model.families.base import Family
from service.core.model.latent.path_space import PathSpace
from service.core.model.latent.paths import EXPONENT, NOISE, START_SPREAD
from service.core.numerics.arrays import Array, Index
from service.core.posterior.sobol.posterior import SampledPosterior

# The points of each scrambling.
_POINTS = 512


class PathBands:
    """A band is by probability and time, on the scale that the values were given in."""

    def __init__(self, posterior: SampledPosterior, space: PathSpace, probabilities: Array) -> None:
        at, weight = posterior.first_points(_POINTS)
        self._at = {x: np.broadcast_to(y, weight.shape).ravel() for x, y in at.items()}
        self._space, self._weight, self._probabilities = space, weight.ravel(), probabilities
        # Each point gets a life and a start, from scores that are evenly spread and then shuffled.
        even = special.ndtri((np.arange(weight.size) + 0.5) / weight.size)
        self._of_life, self._of_start = np.random.default_rng(0).permuted([even, even], axis=1)

    def of_new_unit(self, law: Family, times: Array) -> Array:
        log_life = law.log_quantile(np.asarray(special.ndtr(self._of_life)), self._at)
        return self._band(
            times, log_life, np.exp(self._at.get(START_SPREAD, -np.inf)) * self._of_start
        )

    def of_units(self, units: Index, times: Array) -> list[Array]:
        paths, at = self._space.latent, self._at
        log_lives = self._space.conditional(units, at).value_at(self._of_life[None])
        measured = paths.measured.of_units(units)
        progress = np.exp(np.exp(at[EXPONENT]) * (np.log(measured.last_times)[:, None] - log_lives))
        sums = paths.sums_of(measured, {x: y[None] for x, y in at.items()})
        mean, sd = (x[:, 0] * np.exp(at[NOISE]) for x in sums.own_start(progress[:, None]))
        return [
            self._band(times, x, y)
            for x, y in zip(log_lives, mean + sd * self._of_start, strict=True)
        ]

    def _band(self, times: Array, log_life: Array, offset: Array) -> Array:
        paths = self._space.latent
        start = paths.start_in(self._at) + offset
        share = np.exp(np.exp(self._at[EXPONENT]) * (np.log(times)[:, None] - log_life))
        values = np.nan_to_num(start + (paths.measured.failure_at - start) * share)
        found = np.quantile(
            values, self._probabilities, axis=1, method="inverted_cdf", weights=self._weight
        )
        return paths.measured.as_given(found)
