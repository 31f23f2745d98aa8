"""The rows of a fleet whose units are likeliest to fail within a horizon."""

from typing import NamedTuple

import numpy as np

from service.core.decisions.forecast.counting import Counting, nodes_of
from service.core.decisions.forecast.fleet import Fleet
from service.core.decisions.forecast.probes import Probes
from service.core.model.blocks import blocks
from service.core.model.families.base import Point
from service.core.numerics.arrays import Array, Index
from service.core.posterior.base import Posterior

# The probes in each round of the screening.
SCREENING_PROBES = (24, 192, 1536)
# A row is dropped if it is this many standard errors below the last that would be listed.
_STANDARD_ERRORS = 6
# The values (rows times nodes) that a round always takes, however clear the ranking is.
_FREE_VALUES = 2e6
# The most values in any round after the first.
MOST_VALUES = 4e7
# The values in one block.
_BLOCK = 100_000
# The rows for whose chances the nodes are refined.
_CHECKED_ROWS = 8


class Ranking(NamedTuple):
    rows: Index
    # The posterior mean of one unit's chance of at least one failure.
    probability: Array
    # The largest absolute error of one, or the most by which a row left out may exceed the last.
    error: float


def riskiest(posterior: Posterior, fleet: Fleet, horizon: float, size: int) -> Ranking:
    """Rows are screened at a few nodes, and then at more. Those that are left get all the nodes."""
    until, base = np.array([horizon]), posterior.rule()

    def chances(rows: Index, at: Point) -> Array:
        result: Array = -np.expm1(-fleet[rows].hazards(until, at)[0])
        return result

    rows, error = np.arange(len(fleet)), 0.0
    rounds = [each for each in SCREENING_PROBES if each < len(base.weight)]
    for count, following in zip(rounds, [*rounds[1:], len(base.weight)], strict=False):
        fewest = max(2 * size, int(_FREE_VALUES / following))
        if len(rows) <= fewest:
            continue
        at, weight = Probes.of(base, count)
        parts = [rows[each] for each in blocks(len(rows), _BLOCK // count)]
        means = np.concatenate([chances(each, at) @ weight for each in parts])
        last = chances(rows[np.argsort(-means, kind="stable")[size - 1 : size]], at)
        # The rows rise and fall together, so their differences are known far better than they are.
        leads = np.concatenate([_most_lead(chances(each, at) - last, weight) for each in parts])
        kept = int(np.count_nonzero(leads > 0))
        kept = max(min(kept, int(MOST_VALUES / following)), fewest)
        leads[np.argsort(-means, kind="stable")[:fewest]] = np.inf
        order = np.argsort(-leads, kind="stable")
        rows, error = np.sort(rows[order[:kept]]), max(error, leads[order[kept:]].max(initial=0))

    def means_of(rows: Index, at: Point, weight: Array) -> Array:
        total = np.zeros(len(rows))
        for nodes in blocks(len(weight), _BLOCK // len(rows)):
            total += chances(rows, nodes_of(at, nodes)) @ weight[nodes]
        return total

    means = means_of(rows, base.at, base.weight)
    rows = np.sort(rows[np.argsort(-means, kind="stable")[: 2 * size]])
    checked = rows[:: max(len(rows) // _CHECKED_ROWS, 1)]
    rule = posterior.rule(lambda at: chances(checked, at), _FREE_VALUES / max(len(rows), 16))
    means = means_of(rows, rule.at, rule.weight)
    order = np.argsort(-means, kind="stable")[:size]
    return Ranking(rows[order], means[order].clip(0, 1), rule.error + float(error))


def seconds(rows: int) -> float:
    return Counting().seconds(rows, np.ones(1), SCREENING_PROBES[0])


def _most_lead(differences: Array, weight: Array) -> Array:
    """By row: an upper bound on the posterior mean of its differences."""
    mean = differences @ weight
    result: Array = mean + _STANDARD_ERRORS * np.sqrt(
        (differences - mean[:, None]) ** 2 @ weight**2
    )
    return result
