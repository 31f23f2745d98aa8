"""A few of a fleet's rows, recounted so that they have the whole fleet's count at every node.

The counts are fitted, by non-negative least squares, to the fleet's cumulants at some probes: an
empirical cubature rule. Nothing is assumed of the law, or of how it differs between settings. The
one test of the result is at other probes, which the fit has not seen.
"""

import numpy as np
from scipy import optimize

from service.core.decisions.forecast.counting import Counting
from service.core.decisions.forecast.fleet import Fleet
from service.core.decisions.forecast.probes import Probes, spread_over
from service.core.numerics.arrays import Array
from service.core.posterior.base import Rule

# The probes that test a fit.
TESTING_PROBES = 16
# For each probe that is fitted to, the rows that are drawn as candidates.
_CANDIDATES_PER_PROBE = 20
# The most rows that are drawn as candidates.
_MOST_CANDIDATES = 1500
# The most equations that are decomposed. More are first mixed at random into this many.
_MOST_EQUATIONS = 600
# A combination of the equations is dropped if its singular value is below this many tolerances.
_LEAST_SINGULAR = 0.003


def stand_in(
    counting: Counting, fleet: Fleet, untils: Array, rule: Rule, size: int, tolerance: float
) -> tuple[Fleet, float]:
    """The rows that `size` probes lead to, and the error that they make in a predictive cdf."""
    probes = Probes.of(rule, size, seed=1)
    target, means = probes.cumulants(counting, fleet, untils)
    # A row that carries much of the count at any probe is sure to be a candidate.
    loads = fleet.count * np.nan_to_num(means / (fleet.count @ means)).max(axis=1)
    shares = np.sum([x / x.sum() for x in (loads, fleet.count, np.ones(len(fleet))) if x.any()], 0)
    drawn = min(_CANDIDATES_PER_PROBE * size, _MOST_CANDIDATES)
    chosen, times = spread_over(shares, drawn)
    candidates = fleet[chosen]
    usual_count = candidates.count * times * shares.sum() / (drawn * shares[chosen])

    scale = probes.sensitivity(target) * np.sqrt(probes.weight / len(untils))
    by_row = [
        np.array([x.cumulants() for x in counting.counts(candidates[rows], untils, probes.at)])
        for rows in probes.row_blocks(len(candidates), counting.cost(untils))
    ]
    columns = np.concatenate(by_row, axis=2).transpose(1, 0, 3, 2) * scale[..., None] * usual_count
    equations = np.column_stack([columns.reshape(scale.size, -1), (target * scale).ravel()])
    factors = _solved(np.nan_to_num(equations), _LEAST_SINGULAR * tolerance)
    if not factors.any():
        return fleet, 0.0
    few, tests = candidates.recounted(factors * usual_count), Probes.of(rule, TESTING_PROBES, 2)
    return few, tests.gap(*(tests.cumulants(counting, each, untils)[0] for each in (few, fleet)))


def _solved(equations: Array, least: float) -> Array:
    """A sparse solution that is not negative. The last column is the right-hand side."""
    if len(equations) > _MOST_EQUATIONS:
        mixing = np.random.default_rng(0).standard_normal((_MOST_EQUATIONS, len(equations)))
        equations = mixing @ equations / np.sqrt(_MOST_EQUATIONS)
    left, singular, right = np.linalg.svd(equations[:, :-1], full_matrices=False)
    # The solution has no more rows than there are equations, so the idle ones go.
    rank = max(np.count_nonzero(singular > least), 1)
    matrix, wanted = singular[:rank, None] * right[:rank], left[:, :rank].T @ equations[:, -1]
    try:
        result: Array = optimize.nnls(matrix, wanted, maxiter=30 * matrix.shape[1])[0]
    except RuntimeError:
        return np.zeros(matrix.shape[1])
    return result
