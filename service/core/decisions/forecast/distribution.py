"""The predictive distribution of a fleet's count: its law at each node, mixed over the nodes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.decisions.forecast.counting import BLOCK, Counting, MinimalRepairs, nodes_of
from service.core.decisions.forecast.fleet import Fleet
from service.core.decisions.forecast.probes import ROUNDING_VARIANCE, Probes, quantiles, spread_over
from service.core.decisions.forecast.renewals import MAX_REPLACEMENTS, Renewals
from service.core.decisions.forecast.stand_in import TESTING_PROBES, stand_in
from service.core.model.blocks import blocks
from service.core.model.errors import TooMuchWorkError
from service.core.model.families.base import Point
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.numerics.arrays import Array
from service.core.numerics.count_mixture import CountMixture
from service.core.numerics.domains import POSITIVE
from service.core.posterior.base import Posterior, Rule

# The most units that a forecast can count, and the greatest count that it follows.
MAX_AT_RISK = 20_000_000
# The further times that share one pass over the nodes.
_PERIODS_AT_ONCE = 12
# The terms of a renewal count's series, in the order tried.
RENEWAL_TERMS = (48, 68, 96, 136, 192, 272, 384, 544, 768, 1088, 1536)
# The probes at which a series' length and the sharpest period are found.
_PROBES = 32
# The rows with which a series' length is found.
_TRIED_ROWS = 24
# The probes that a stand-in is fitted to, in the order tried.
_FITTING_PROBES = (24, 72, 216)
# A fleet with no more rows than this gets no stand-in.
_FEWEST_TO_REPLACE = 100
# A fleet that would take no more seconds than this gets no stand-in.
_WORTH_REPLACING = 0.5
# A series is not lengthened past where the forecast would take this many seconds.
_MOST_SERIES_SECONDS = 25.0
# The nodes are refined until one further time takes about this many seconds.
_MOST_RULE_SECONDS = 3.6
# The most nodes of the posterior.
_MAX_NODES = 1_500_000
# The share of the tolerance that each short cut may use up.
_SHORT_CUT_SHARE = 0.1
# A forecast with a greater error in its cdf is refused.
_USELESS_ERROR = 0.02
# The cdf is checked at the counts that have about these probabilities.
_CHECKED_AT = [0.003, 0.05, 0.3, 0.7, 0.95, 0.997]
# Counts without a bound are followed this far beyond twice the greatest that is needed.
_SPARE_COUNTS = 50_000
# The total weight of the nodes with the greatest counts, which make up a mean's tail.
_TAIL_WEIGHT = 1e-4
# A mean rests on its tail if that gives more than this share of it.
_TAIL_SHARE = 0.003
# A greater mean counts as infinite.
_GREATEST_MEAN = 1e100
# In place of an infinite mean, each node's is capped at their quantile of this probability.
MEAN_CAP = 0.99
# The seconds that a node takes for each further time, whatever the fleet.
_SECONDS_PER_NODE = 3e-6


class Forecast(NamedTuple):
    mean: float
    # The chance of each count, from no failure up to the most that were followed.
    pmf: Array
    # The largest absolute error of a cumulative probability.
    error: float
    # The chance of a greater count than any that was followed.
    beyond: float = 0.0
    # Whether the true mean is infinite, so that `mean` is capped at the probability `MEAN_CAP`.
    is_mean_capped: bool = False

    def quantiles(self, probabilities: list[float]) -> list[int]:
        """A probability that is not reached gets the greatest count that was followed."""
        cdf = np.cumsum(self.pmf)
        wanted = np.minimum(np.array(probabilities) * (cdf[-1] + self.beyond), cdf[-1])
        return [int(each) for each in cdf.searchsorted(wanted)]


class Demands(NamedTuple):
    # The error to aim for in a cumulative probability.
    tolerance: float
    # The least probability of an upper tail whose count is wanted.
    tail: float
    # Hears of the seconds that each step will take, and may raise.
    expect: Callable[[float], None] = lambda _: None


def counting_for(repairs: str | None, space: Space) -> Counting:
    if repairs == "as_new":
        return Renewals(RENEWAL_TERMS[0], has_many_parts=space.settings.size > 1)
    return MinimalRepairs() if repairs else Counting()


def least_seconds(counting: Counting, fleet: Fleet, untils: Array, nodes: int) -> float:
    """For a posterior with so many nodes, if every short cut works at the first try."""
    if not len(fleet):
        return 0.0
    rows, probes = len(fleet.condensed(untils[-1:])), _FITTING_PROBES[0] + TESTING_PROBES
    return sum(
        counting.seconds(rows, each, probes)
        + counting.seconds(min(rows, _FEWEST_TO_REPLACE // 2), each, nodes)
        + _SECONDS_PER_NODE * nodes * len(each)
        for each in in_passes(untils)
    )


def forecasts(
    posterior: Posterior, counting: Counting, fleet: Fleet, untils: Array, demands: Demands
) -> Iterator[Forecast]:
    """The count from now until each further time."""
    for some in in_passes(untils):
        active = fleet[fleet.spans(some[-1:])[0] > 0]
        if len(active):
            yield from _Pass(posterior, counting, active.condensed(some), some, demands).forecasts()
        else:
            yield from [Forecast(0.0, np.ones(1), 0.0)] * len(some)


def in_passes(untils: Array) -> list[Array]:
    return np.array_split(untils, math.ceil(len(untils) / _PERIODS_AT_ONCE))


class _Pass:
    """The forecasts until a few further times, which share their nodes."""

    def __init__(
        self,
        posterior: Posterior,
        counting: Counting,
        fleet: Fleet,
        untils: Array,
        demands: Demands,
    ) -> None:
        self._posterior, self._counting, self._fleet = posterior, counting, fleet
        self._untils, self._demands, self._base = untils, demands, posterior.rule()
        self._probes, self._aim = (
            Probes.of(self._base, _PROBES),
            demands.tolerance * _SHORT_CUT_SHARE,
        )
        self._error = 0.0
        if isinstance(counting, Renewals):
            self._lengthen_series(counting)
        if len(fleet) > _FEWEST_TO_REPLACE and self._seconds(len(fleet)) > _WORTH_REPLACING:
            self._replace_fleet()

    def forecasts(self) -> Iterator[Forecast]:
        counting, fleet, untils = self._counting, self._fleet, self._untils
        self._demands.expect(self._seconds(len(fleet)))
        rule, most = self._rule()
        self._demands.expect(self._seconds(len(fleet), rule))
        mixtures = [CountMixture(most) for _ in untils]
        means, doubts = np.empty((len(untils), len(rule.weight))), np.zeros(len(untils))
        for nodes, by_time in counting.in_blocks(fleet, untils, rule.at):
            for time, counts in enumerate(by_time):
                mixtures[time].add(rule.weight[nodes], counts)
                means[time, nodes] = counts.mean
                doubts[time] += rule.weight[nodes] @ counts.doubt
        if self._error + doubts.max() > _USELESS_ERROR:
            raise _too_many_replacements()
        for time, mixture in enumerate(mixtures):
            if mixture.left_out > self._demands.tail / 2:
                raise _too_great()
            pmf = mixture.pmf()
            error = rule.error + self._error + doubts[time] - pmf[pmf < 0].sum()
            pmf = np.maximum(pmf[: fleet.units + 1] if counting.is_bounded else pmf, 0)
            mean = self._mean(untils[time : time + 1], means[time], rule.weight)
            if is_infinite := not math.isfinite(mean):
                cap = quantiles(means[time], rule.weight, [MEAN_CAP])
                mean = float(np.minimum(means[time], cap) @ rule.weight)
            yield Forecast(mean, pmf, float(error), mixture.left_out, is_infinite)

    def _seconds(self, rows: int, rule: Rule | None = None) -> float:
        nodes = len((rule or self._base).weight)
        fixed = _SECONDS_PER_NODE * nodes * len(self._untils)
        return fixed + self._counting.seconds(rows, self._untils, nodes)

    def _lengthen_series(self, renewals: Renewals) -> None:
        """Takes the shortest series that agrees with one twice as long, on a sample of the rows."""
        fleet, untils, probes = self._fleet, self._untils, self._probes
        if len(fleet) > _TRIED_ROWS:
            chosen, times = spread_over(fleet.count, _TRIED_ROWS)
            fleet = fleet[chosen].recounted(times * fleet.count.sum() / _TRIED_ROWS)
        found: list[Array] = []
        for terms, longer in zip(RENEWAL_TERMS, RENEWAL_TERMS[2:], strict=False):
            finer = replace(renewals, terms=longer)
            reach = np.concatenate(
                [
                    finer.counts(fleet, untils[-1:], nodes_of(probes.at, each))[0].reach
                    for each in np.arange(len(probes.weight))[:, None]
                ]
            )
            usual, most = int(np.median(reach)), min(4 * int(reach.max()) + 16, MAX_REPLACEMENTS)
            trial = replace(renewals, terms=terms, most=most, usual=usual)
            rows = min(len(self._fleet), _FEWEST_TO_REPLACE // 2)
            if found and trial.seconds(rows, untils, len(self._base.weight)) > _MOST_SERIES_SECONDS:
                break
            found = [
                probes.cumulants(replace(trial, terms=x), fleet, untils)[0] for x in (terms, longer)
            ]
            self._counting, self._error = trial, probes.gap(*found)
            if self._error < self._aim:
                return
        if self._error > _USELESS_ERROR:
            raise _too_many_replacements()

    def _replace_fleet(self) -> None:
        """Takes a stand-in if it passes its test. Otherwise every row is counted."""
        counting, fleet, untils = self._counting, self._fleet, self._untils
        for size in _FITTING_PROBES:
            self._demands.expect(counting.seconds(len(fleet), untils, size + TESTING_PROBES))
            few, error = stand_in(counting, fleet, untils, self._base, size, self._aim)
            if error < (self._demands.tolerance / 2 if size == _FITTING_PROBES[-1] else self._aim):
                self._fleet, self._error = few, self._error + error
                return

    def _rule(self) -> tuple[Rule, float]:
        """Nodes that resolve the cdfs, and the greatest count that is worth following.

        A normal cdf stands in for each node's, at a few counts. It is checked at the last time, and
        at the one where the posterior's spread is greatest beside a node's.
        """
        counting, fleet, base, probes = self._counting, self._fleet, self._base, self._probes
        untils = self._untils
        if len(untils) > 1:
            mean, variance, _ = probes.cumulants(counting, fleet, untils)[0]
            spread = np.abs(mean - (mean @ probes.weight)[:, None])
            sharpness = spread / np.sqrt(variance + ROUNDING_VARIANCE) @ probes.weight
            untils = untils[np.unique([sharpness.argmax(), len(untils) - 1])]

        def moments(at: Point) -> Array:
            found = np.empty((2, len(untils), np.broadcast(*at.values()).size))
            for nodes, by_time in counting.in_blocks(fleet, untils, at):
                found[:, :, nodes] = [[x.mean for x in by_time], [x.variance for x in by_time]]
            return found

        at_base, tail = moments(base.at), self._demands.tail
        levels = np.array([quantiles(each, base.weight, _CHECKED_AT) for each in at_base[0]])
        likely, needed = quantiles(at_base[0, -1], base.weight, [1 - tail, 1 - tail / 100])
        if likely > MAX_AT_RISK:
            raise _too_great()

        def rough_cdfs(at: Point) -> Array:
            is_base = all(np.array_equal(each, base.at[name]) for name, each in at.items())
            mean, variance = (at_base if is_base else moments(at))[:, :, None]
            scores = (levels[:, :, None] - mean) / np.sqrt(variance + ROUNDING_VARIANCE)
            result: Array = special.ndtr(scores).reshape(levels.size, -1)
            return result

        most_nodes = _MOST_RULE_SECONDS / counting.seconds(len(fleet), untils[-1:], 1)
        rule = self._posterior.rule(rough_cdfs, min(most_nodes, _MAX_NODES))
        most = min(2 * needed + _SPARE_COUNTS, MAX_AT_RISK)
        return rule, math.inf if counting.is_bounded else most

    def _mean(self, until: Array, means: Array, weight: Array) -> float:
        """A mean that rests on the posterior's tail gets nodes of its own, and may be infinite."""
        mean = float(means @ weight)
        if not isinstance(self._counting, MinimalRepairs):
            return mean
        order = np.argsort(-means)
        tail = order[: np.cumsum(weight[order]).searchsorted(_TAIL_WEIGHT) + 1]
        if means[tail] @ weight[tail] <= max(_TAIL_SHARE, 5 * weight[tail].sum()) * mean:
            return mean

        def log_mean(at: Point) -> Array:
            shape = np.broadcast(*at.values()).shape
            flat = {name: np.broadcast_to(each, shape).ravel() for name, each in at.items()}
            fleet, nodes = self._fleet, np.arange(math.prod(shape))
            logs = [
                special.logsumexp(
                    fleet.log_hazards(until, nodes_of(flat, nodes[part]))[0],
                    0,
                    fleet.count[:, None],
                )
                for part in blocks(len(nodes), BLOCK // len(fleet))
            ]
            return np.concatenate(logs).reshape(shape)

        quantity = Quantity("the repairs", POSITIVE, log_mean, cost=len(self._fleet))
        found = self._posterior.marginal(quantity).moments.mean
        return found if found is not None and found < _GREATEST_MEAN else math.inf


def _too_great() -> TooMuchWorkError:
    return TooMuchWorkError(
        f"The count could well exceed {MAX_AT_RISK:,}, which is as far as a forecast follows it."
        " Shorten the horizon. If the data has few repairs, give the shape a prior.",
        "horizon",
    )


def _too_many_replacements() -> TooMuchWorkError:
    return TooMuchWorkError(
        "The horizon may hold too many of a part's lives for their number to be computed"
        " accurately. Shorten it. If the data has few failures, give the shape a prior.",
        "horizon",
    )
