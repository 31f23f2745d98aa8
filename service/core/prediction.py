"""The predictive distribution of the k-th of m future lifetimes.

It mixes two uncertainties, of the parameters and of the sample. The sum is taken over nodes for
the narrower one, of the exact distribution under the wider one, so that its terms are smooth.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from service.core import quantities
from service.core.domains import POSITIVE
from service.core.families.base import Point
from service.core.numerics import Array, log_sum_exp
from service.core.order_statistic import OrderStatistic, normal_rule
from service.core.posterior.base import Marginal, Posterior, Rule
from service.core.posterior.inversion import Distribution, Inversion

# Takes log times to the cdf and the density of the log time.
_Evaluate: TypeAlias = Callable[[Array], tuple[Array, Array]]

_BLOCK = 200_000
_GOLDEN = (5**0.5 - 1) / 2
_SAMPLE_NODES = (3, 5, 8, 13, 21)


class Prediction:
    """Of the continuous lifetime; a discrete one is its floor."""

    def __init__(self, posterior: Posterior, statistic: OrderStatistic, tolerance: float) -> None:
        self._posterior, self._statistic = posterior, statistic
        self._family = posterior.model.space.family
        self._base = posterior.rule()
        landmarks, ends = self._landmarks()
        rule = posterior.rule(
            lambda at: self._cdf(landmarks[:, None], at), 20 * len(self._base.weight)
        )
        self.evaluate: _Evaluate = lambda log_times: self._over_parameters(rule, log_times)
        # The largest absolute error of the cdf.
        self.error = rule.error
        if self.error > tolerance:
            self._try_over_sample(landmarks, tolerance)
        places = np.unique(np.concatenate([landmarks, ends]))
        cdf, density = self.evaluate(places)
        cdf[0], cdf[-1] = 0, 1
        self._inversion = Inversion(Distribution(POSITIVE, self.evaluate, places, cdf, density))

    def cdf(self, log_times: Array) -> Array:
        return self.evaluate(log_times)[0]

    def log_density_near_zero(self, log_times: Array) -> Array:
        """In logs throughout, for times at which `evaluate` underflows."""
        logs = self._log_density(log_times[:, None], self._base.at) + np.log(self._base.weight)
        return np.array([log_sum_exp(each) for each in logs])

    def log_quantiles(self, probabilities: Array) -> Array:
        return self._inversion.quantiles(probabilities)

    def _landmarks(self) -> tuple[Array, Array]:
        """Rough quantiles, from evenly spread pairs of a node and a sample; and the far ends."""
        at, weight, _ = self._base
        shares = (np.arange(512) + 0.5) / 512
        chosen = np.cumsum(weight).searchsorted(shares).clip(0, len(weight) - 1)
        some = {name: np.broadcast_to(each, weight.shape)[chosen] for name, each in at.items()}
        scores = np.linspace(-3.2, 3.2, 9)
        wanted = special.ndtri((0.3 + _GOLDEN * np.arange(512)) % 1)
        draws = self._family.log_time_at(
            np.interp(wanted, scores, self._statistic.quantiles(scores)), some
        )
        extremes = self._family.log_time_at(
            self._statistic.quantiles(np.array([[-8.0], [8.0]])), at
        )
        return np.quantile(draws, [0.01, 0.1, 0.5, 0.9, 0.99]), np.array(
            [extremes.min(), extremes.max()]
        )

    def _cdf(self, log_times: Array, at: Point) -> Array:
        return self._statistic.cdf(self._family.log_cumulative_hazard(log_times, at))

    def _log_density(self, log_times: Array, at: Point) -> Array:
        per_hazard = self._statistic.log_density_per_hazard(
            self._family.log_cumulative_hazard(log_times, at)
        )
        return np.fmax(per_hazard + self._family.log_hazard(log_times, at), -np.inf)

    def _over_parameters(self, rule: Rule, log_times: Array) -> tuple[Array, Array]:
        cdf, density = np.empty((2, len(log_times)))
        size = max(1, _BLOCK // len(rule.weight))
        for start in range(0, len(log_times), size):
            part = slice(start, start + size)
            cdf[part] = self._cdf(log_times[part, None], rule.at) @ rule.weight
            density[part] = np.exp(self._log_density(log_times[part, None], rule.at)) @ rule.weight
        return np.minimum(cdf, 1), density

    def _try_over_sample(self, landmarks: Array, tolerance: float) -> None:
        """For a large sample: given its cumulative hazard, the statistic is a B-life."""
        previous = None
        for size in _SAMPLE_NODES:
            scores, weights = normal_rule(size)
            lives = [
                self._posterior.marginal(quantities.life_at_hazard(self._family, each))
                for each in self._statistic.quantiles(scores).tolist()
            ]

            def evaluate(
                log_times: Array, lives: list[Marginal] = lives, weights: Array = weights
            ) -> tuple[Array, Array]:
                cdf, density = np.tensordot(
                    weights, [each.evaluate(log_times) for each in lives], 1
                )
                return np.minimum(cdf, 1), density

            cdf = evaluate(landmarks)[0]
            if previous is not None:
                error = np.abs(cdf - previous).max() + weights @ [each.error for each in lives] / 10
                if error < self.error:
                    self.evaluate, self.error = evaluate, float(error)
                if error < tolerance:
                    return
            previous = cdf
