"""The predictive distribution of the k-th of m future lifetimes.

It mixes two uncertainties, of the parameters and of the sample. The sum is taken over nodes for
the narrower one, of the exact distribution under the wider one, so that its terms are smooth.
For the statistic's own law, see David and Nagaraja, Order Statistics, chapter 2.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from service.core.decisions.order_statistic import OrderStatistic
from service.core.model import quantities
from service.core.model.blocks import blocks
from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import Array
from service.core.numerics.domains import POSITIVE, REAL
from service.core.numerics.logspace import log_chance, log_sum_exp, other_tail
from service.core.posterior.base import Posterior, Rule
from service.core.posterior.marginals.base import Marginal
from service.core.posterior.marginals.inversion import Inversion, TabulatedCdf

# Takes log times to the cdf and the density of the log time. For a signed law, a log time here is
# a place on its own axis.
_Evaluate: TypeAlias = Callable[[Array], tuple[Array, Array]]

# Times are taken in blocks of about this many values, which fit the processor's cache.
_BLOCK = 30_000
# The pairs of a node and a sample, on a golden-ratio lattice, that give rough quantiles.
_PAIRS = 512
_GOLDEN = (5**0.5 - 1) / 2
# A cdf or a density below this is redone on nodes of its own.
_FAR = 1e-6
# The most values that are redone in that way.
_MOST_FAR = 64
# The sizes of the Gauss rules for the sample's variation, tried until two agree.
_SAMPLE_NODES = (3, 5, 8, 13, 21)
# An error of the cdf this large, on the posterior's own nodes, shows that the sample varies far
# less than the parameters do.
_SHARP_ERROR = 2e-3
# The finest grid has this many times the posterior's own nodes.
_MOST_GROWTH = 40
# Below this rank the sample varies widely, so the finest grid is tried before the B-lives are.
_NARROW_RANK = 10
# The nodes that the finest grid may have in any case, for such a rank.
_NODES_IF_WIDE = 400_000
# That grid is kept if its error is within this many tolerances.
_SLACK = 30
# On a posterior of more nodes than this, B-lives take seconds and are hardly any better.
_COSTLY_LIVES = 20_000
# A cumulative hazard at which the reliability underflows.
_NONE_LEFT = 750
# The error that points can reach, which is 0.01 in the normal score of a 5% tail.
_SAMPLED_TOLERANCE = 1e-3


class Prediction:
    """`evaluate` is of the continuous lifetime, whose floor a discrete one is."""

    def __init__(
        self, posterior: Posterior, law: Family, statistic: OrderStatistic, tolerance: float
    ) -> None:
        """`law` is that of the future units."""
        self._posterior, self._statistic, self._family = posterior, statistic, law.on_own_axis
        self.law = law
        self._base = posterior.rule()
        if posterior.is_sampled:
            tolerance = _SAMPLED_TOLERANCE
        # Whether every unit fails in the end.
        self._is_sure = bool(np.isinf(law.log_final_hazard(self._base.at)).all())
        rough_quantiles, ends = self._rough_quantiles()
        self.evaluate: _Evaluate
        # The largest absolute error of the cdf.
        self.error = math.inf
        self._try_over_parameters(rough_quantiles, 0)
        most_nodes = _MOST_GROWTH * len(self._base.weight)
        is_wide = statistic.rank < _NARROW_RANK
        if is_wide and self.error > tolerance:
            self._try_over_parameters(rough_quantiles, max(most_nodes, _NODES_IF_WIDE))
        is_worth_trying = is_wide and len(self._base.weight) < _COSTLY_LIVES
        self._is_sharp = self.error > (_SLACK * tolerance if is_worth_trying else _SHARP_ERROR)
        if self._is_sharp:
            self._try_over_sample(rough_quantiles, tolerance)
        if not is_wide and self.error > tolerance:
            self._try_over_parameters(rough_quantiles, most_nodes)
        # The tails may be long, so quantiles are sought in the asinh of the log time.
        self._centre = float(rough_quantiles[2])
        self._width = float(np.diff(rough_quantiles[1:4]).min()) + 1e-9
        places = np.unique(np.concatenate([rough_quantiles, ends]))
        places = np.arcsinh((places - self._centre) / self._width)
        evaluate = partial(_in_asinh, self.evaluate, self._centre, self._width)
        cdf, density = evaluate(places)
        cdf[0], cdf[-1] = 0, 1 if self._is_sure else cdf[-1]
        self._inversion = Inversion(TabulatedCdf(REAL, evaluate, places, cdf, density))

    @property
    def finite_mass(self) -> float:
        """The chance that so many units ever fail."""
        return self._inversion.finite_mass

    def evaluate_far(self, log_times: Array) -> tuple[Array, Array]:
        """As `evaluate`, but tiny values get nodes of their own, for a small relative error."""
        found = np.array(self.evaluate(log_times))
        if self._is_sharp or self._posterior.is_sampled:
            return found[0], found[1]
        for which, index in np.argwhere(found < _FAR)[:_MOST_FAR].tolist():
            log_value = partial(self._log_given_parameters, which, np.asarray(log_times[index]))
            moments = self._posterior.marginal(quantities.Quantity("", POSITIVE, log_value)).moments
            found[which, index] = moments.mean or found[which, index]
        return found[0], found[1]

    def log_density_near_zero(self, log_times: Array) -> Array:
        """The log density, at times so early that `evaluate` underflows."""
        logs = self._given_parameters(log_times[:, None], self._base.at)[1] + np.log(
            self._base.weight
        )
        return np.array([log_sum_exp(each) for each in logs])

    def quantiles(self, probabilities: Array) -> Array:
        """The least times whose cdf reaches each probability."""
        times = self.law.times.value(
            self._centre + self._width * np.sinh(self._inversion.quantiles(probabilities))
        )
        return np.maximum(np.ceil(times) - 1, 0) if self._family.discrete else times

    def _rough_quantiles(self) -> tuple[Array, Array]:
        """Rough quantiles, from evenly spread pairs of a node and a sample; and the far ends."""
        at, weight, _ = self._base
        shares = (np.arange(_PAIRS) + 0.5) / _PAIRS
        chosen = np.cumsum(weight).searchsorted(shares).clip(0, len(weight) - 1)
        some = {name: np.broadcast_to(each, weight.shape)[chosen] for name, each in at.items()}
        scores = np.linspace(-3.2, 3.2, 9)
        wanted = special.ndtri((0.3 + _GOLDEN * np.arange(_PAIRS)) % 1)
        log_hazards = np.interp(wanted, scores, self._statistic.quantiles(scores))
        draws = np.sort(self._family.log_time_at(log_hazards, some))
        farthest = self._statistic.quantiles(np.array([[-8.0], [8.0]]))
        extremes = self._family.log_time_at(farthest, at)
        if not self._is_sure:
            # Where the statistic is infinite, the lives of those that can fail stand in for it.
            log_ever = log_chance(self._family.log_final_hazard(some))
            own, last = (
                self._family.log_time_at(other_tail(np.log(-special.log_ndtr(x) - log_ever)), some)
                for x in (wanted, np.asarray(7.0))
            )
            draws = np.sort(np.where(np.isfinite(draws), draws, own))
            extremes = np.append(extremes, last)
        extremes = extremes[np.isfinite(extremes)]
        return draws[[4, 50, 256, -51, -5]], np.array([extremes.min(), extremes.max()])

    def _given_parameters(
        self, log_time: Array, at: Point, *, is_far: bool = True
    ) -> tuple[Array, Array]:
        """The cdf and the log density."""
        log_hazard = self._family.log_cumulative_hazard(log_time, at)
        log_density = self._statistic.log_density_per_hazard(log_hazard)
        if is_far:
            log_density = log_density + self._family.log_hazard(log_time, at)
        else:
            # hazard = density / S saves working S out again, wherever the density has not
            # underflowed.
            hazard = np.minimum(np.exp(log_hazard), _NONE_LEFT)
            log_density = log_density + self._family.log_density(log_time, at) + hazard
        return self._statistic.cdf(log_hazard), np.fmax(log_density, -np.inf)

    def _log_given_parameters(self, which: int, log_time: Array, at: Point) -> Array:
        """The log of the cdf (`which` 0) or of the density (1)."""
        cdf, log_density = self._given_parameters(log_time, at)
        return np.maximum(log_density if which else np.log(cdf), -1e9)

    def _try_over_parameters(self, rough_quantiles: Array, max_nodes: int) -> None:
        rule = self._posterior.rule(
            lambda at: self._statistic.cdf(
                self._family.log_cumulative_hazard(rough_quantiles[:, None], at)
            ),
            max_nodes,
        )
        if rule.error < self.error:
            self.evaluate, self.error = partial(self._over_parameters, rule), rule.error

    def _over_parameters(self, rule: Rule, log_times: Array) -> tuple[Array, Array]:
        cdf, density = np.empty((2, len(log_times)))
        for part in blocks(len(log_times), _BLOCK // len(rule.weight)):
            cdfs, log_densities = self._given_parameters(
                log_times[part, None], rule.at, is_far=False
            )
            cdf[part], density[part] = cdfs @ rule.weight, np.exp(log_densities) @ rule.weight
        return np.minimum(cdf, 1), density

    def _try_over_sample(self, rough_quantiles: Array, tolerance: float) -> None:
        """For a large sample: given its cumulative hazard, the statistic is a B-life."""
        previous = None
        for size in _SAMPLE_NODES:
            scores, weights = special.roots_hermitenorm(size)
            weights = weights / math.sqrt(2 * math.pi)
            lives = [
                self._posterior.marginal(quantities.life_at_hazard(self.law, each))
                for each in self._statistic.quantiles(scores).tolist()
            ]
            evaluate = partial(_mixture, lives, weights)
            cdf = evaluate(rough_quantiles)[0]
            inherited = weights @ [each.error for each in lives] / 10
            if inherited > self.error:
                # The B-lives are rougher than what is at hand, and more of them will not mend that.
                return
            if previous is not None:
                error = np.abs(cdf - previous).max() + inherited
                if error < self.error:
                    self.evaluate, self.error = evaluate, float(error)
                if error < tolerance:
                    return
            previous = cdf


def _in_asinh(
    evaluate: _Evaluate, centre: float, width: float, places: Array
) -> tuple[Array, Array]:
    cdf, density = evaluate(centre + width * np.sinh(places))
    return cdf, density * width * np.cosh(places)


def _mixture(parts: list[Marginal], weights: Array, places: Array) -> tuple[Array, Array]:
    cdf, density = np.tensordot(weights, [each.evaluate(places) for each in parts], 1)
    return np.minimum(cdf, 1), density
