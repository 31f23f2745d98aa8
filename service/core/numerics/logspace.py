"""Elementary functions in log space, accurate in both tails."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from service.core.numerics.arrays import Array

LOG_2 = math.log(2)
LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
# Below this, exp(x) vanishes beside 1 in double precision.
LOG_EPSILON = -37.0
# From so many values it pays to pick out each branch's, and not to compute all branches for all.
_MANY = 600


def exp(x: float) -> float:
    """Like `math.exp`, but overflows to infinity."""
    return float(np.exp(x))


def log_one_minus_exp(x: Array) -> Array:
    """ln(1 - e^x), for x <= 0. This form is accurate at both ends, with no branch."""
    # Unlike -x, the difference is never -0.0.
    return -np.log1p(1 / np.expm1(0.0 - x))


def log_chance(log_hazard: Array) -> Array:
    """ln(1 - exp(-H)) from ln H: the chance of an event under a cumulative hazard H."""
    return np.where(log_hazard < LOG_EPSILON, log_hazard, log_one_minus_exp(-np.exp(log_hazard)))


def other_tail(x: Array) -> Array:
    """ln(-ln(1 - p)) from x = ln(-ln p). It is its own inverse."""
    if np.size(x) < _MANY:
        size = np.exp(x)
        other = np.where(x < LOG_EPSILON, -x, np.log1p(1 / np.expm1(size)))
        return np.where(size > -LOG_EPSILON, -size, np.log(other))
    is_low, is_high = x < LOG_EPSILON, x > math.log(-LOG_EPSILON)
    result, is_between = np.empty(x.shape), ~(is_low | is_high)
    result[is_low], result[is_high] = np.log(-x[is_low]), -np.exp(x[is_high])
    result[is_between] = np.log(np.log1p(1 / np.expm1(np.exp(x[is_between]))))
    return result


def softplus(x: Array) -> Array:
    """ln(1 + e^x); several times faster than `np.logaddexp`."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def log_add(x: Array, y: Array) -> Array:
    """ln(e^x + e^y); several times faster than `np.logaddexp`."""
    # Equal infinities differ by NaN, which `fmin` takes as 0. An exp that underflows is slow.
    gap = np.maximum(np.fmin(-np.abs(x - y), 0), -700)
    result: Array = np.maximum(x, y) + np.log1p(np.exp(gap))
    return result


def exp_remainder(x: Array) -> Array:
    """e^x - 1 - x, without cancellation near 0."""
    series = x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return np.where(np.abs(x) < 0.01, series, np.expm1(x) - x)


def log_sum_exp(x: Array) -> float:
    top = float(np.maximum.reduce(x, None))
    return top + math.log(np.add.reduce(np.exp(x - top), None)) if math.isfinite(top) else top


def log_weighted_sum(count: Array, logs: Array) -> Array:
    """ln of the sum of count * exp(logs), over the first axis."""
    top = np.maximum.reduce(logs)
    result: Array = top + np.log(np.add.reduce(count * np.exp(logs - top)))
    return result


def weighted_mean(count: Array, values: Array) -> tuple[Array, Array]:
    """The total count and the mean, over the first axis. The mean of nothing is 0."""
    total = np.add.reduce(count)
    return total, np.add.reduce(count * values) / np.maximum(total, 1e-300)


def log_gamma_gap(shape: float, power: float) -> float:
    """ln E v^power - E ln v^power for a gamma variable v, exact however large its shape."""
    if abs(power) > 0.1 * shape:
        ratio = special.gammaln(shape + power) - special.gammaln(shape)
        return float(ratio - power * special.digamma(shape))
    orders = np.arange(2.0, 18.0)
    return float(np.sum((-power) ** orders * special.zeta(orders, shape) / orders))


def limit_at_zero(log_function: Callable[[Array], Array]) -> float:
    """The limit, as time tends to 0, of a function given in logs of the log time."""
    far, near = log_function(np.array([-2e4, -1e4])).tolist()
    if far < near - 1e-6 or far == -math.inf:
        return 0.0
    return exp(near) if far < near + 1e-6 else math.inf
