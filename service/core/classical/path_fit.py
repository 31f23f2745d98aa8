"""Tests of whether measurements follow their paths, with independent errors.

They are by least squares, with a slope for each unit, so owe nothing to the law of the lives.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.model.measurements import Measurements
from service.core.numerics.arrays import Array

# A test needs this many degrees of freedom to be left.
_FEWEST_SPARE = 8
# Values of independent errors that are simulated, to find the law of their correlation.
_SIMULATED = 400_000
# The fewest and the most sets of them.
_SETS = (40, 400)
# A column is rounding error if a projection leaves less than this share of it.
_TINY = 1e-7


class PathTests(NamedTuple):
    """The p-values; 1 where there is too little to go on."""

    # That the paths have another form, the same in every unit.
    form: float
    # That the units start apart.
    starts: float
    # That an error resembles the one before it, and their correlation.
    streaks: float
    correlation: float


def path_tests(measured: Measurements, start: float, exponent: float) -> PathTests:
    x = np.exp(exponent * measured.log_shares)[:, None]
    values, log_times = (
        (measured.value - start)[:, None],
        np.log(measured.time / measured.time.max()),
    )
    less_slopes = _without(measured, x)
    less_starts = _without(measured, less_slopes(1 + 0 * x))
    rise = values - less_slopes(values)
    bends = rise * np.where(x > 0, log_times[:, None], 0) ** np.arange(1, 4)
    common, sizes = _basis(less_slopes(np.hstack([1 + 0 * x, bends]))), measured.sizes
    own = _basis(less_starts(less_slopes(bends)))

    def widest(columns: Array) -> Array:
        left = less_starts(less_slopes(columns))
        result: Array = left - own @ (own.T @ left)
        return result

    plain = less_slopes(values)
    bent, spare = plain - common @ (common.T @ plain), int((sizes - 1).sum())
    left = int(np.maximum(sizes - 2, 0).sum()) - own.shape[1]
    is_next = np.diff(measured.unit) == 0

    def correlations(errors: Array) -> Array:
        result: Array = is_next @ (errors[1:] * errors[:-1]) / np.sum(errors**2, axis=0)
        return result

    streaks, correlation = 1.0, 0.0
    if left >= _FEWEST_SPARE:
        sets = int(np.clip(_SIMULATED // len(x), *_SETS))
        null = correlations(widest(np.random.default_rng(0).standard_normal((len(x), sets))))
        correlation = float(correlations(widest(values))[0] - null.mean())
        streaks = float(special.stdtr(sets - 1, -correlation / (null.std() + _TINY)))
    return PathTests(
        _f_test(less_starts(plain), left + own.shape[1], widest(values), left),
        _f_test(bent, spare - common.shape[1], widest(values), left),
        streaks,
        correlation,
    )


def p_value_of_drift(scores: Array, times: Array) -> float:
    """For units that are measured once: whether their lives' normal scores depend on that age.

    Early measurements say less, so each score's own square stands for its variance.
    """
    x = np.log(times / times.max())[:, None] ** np.arange(4)
    terms = _basis(x) * scores[:, None]
    if len(times) < 2 * _FEWEST_SPARE or terms.shape[1] < 2:
        return 1.0
    return float(special.chdtrc(terms.shape[1], np.sum(_basis(terms).sum(axis=0) ** 2)))


def _without(measured: Measurements, column: Array) -> Callable[[Array], Array]:
    """Takes from any columns their least-squares multiples of this one, unit by unit."""
    squares = measured.sums(column**2)
    weights = column / np.where(squares > _TINY**2, squares, np.inf)[measured.unit]
    return lambda others: others - column * measured.sums(weights * others)[measured.unit]


def _basis(columns: Array) -> Array:
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    result: Array = directions[:, sizes > _TINY * max(sizes.max(), 1e-300)]
    return result


def _f_test(narrow: Array, narrow_spare: int, wide: Array, wide_spare: int) -> float:
    """From two nested fits' residuals and degrees of freedom."""
    added, before, after = narrow_spare - wide_spare, np.sum(narrow**2), np.sum(wide**2)
    if added < 1 or wide_spare < _FEWEST_SPARE or not after > 0:
        return 1.0
    return float(special.fdtrc(added, wide_spare, max(before / after - 1, 0) * wide_spare / added))
