"""The characteristic function of a sum of binomials."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial

from service.core.numerics.arrays import Array, Complex
from service.core.numerics.interruption import checkpoint

_SERIES_VARIANCE = 20.0  # from this variance up, the cumulant series is exact where it matters
_CUMULANTS = 10  # terms of the cumulant series
_SERIES_LIMIT = 1.7  # in radians: the series diverges above it, where the function is nothing
_SMALL_CHANCE = 0.1  # below it, the series in powers of the chance is exact at every frequency
_POWERS = 18  # terms of that series


def log_characteristic(chance: Array, count: Array, omega: Array) -> Complex:
    """By sum and frequency. `chance` has a row for each `count`, and a column for each sum."""
    is_wide = count @ (chance * (1 - chance)) >= _SERIES_VARIANCE
    logs = np.empty((len(is_wide), len(omega)), dtype=complex)
    if is_wide.any():
        logs[is_wide] = _by_cumulants(chance[:, is_wide], count, omega)
    if not is_wide.all():
        narrow = chance[:, ~is_wide]
        is_small = narrow.max(axis=1) < _SMALL_CHANCE
        logs[~is_wide] = _by_powers(narrow[is_small], count[is_small], omega)
        logs[~is_wide] += _directly(narrow[~is_small], count[~is_small], omega)
    return logs


def _by_powers(chance: Array, count: Array, omega: Array) -> Complex:
    """ln(1 - p w) = -sum of (p w)^k / k, where w = 1 - exp(i omega)."""
    sums, power = [], chance
    for _ in range(_POWERS):
        sums.append(count @ power)
        power = power * chance
    orders = np.arange(1, _POWERS + 1)[:, None]
    result: Complex = -np.array(sums).T @ ((1 - np.exp(1j * omega)) ** orders / orders)
    return result


def _directly(chance: Array, count: Array, omega: Array) -> Complex:
    size, phase = np.zeros((2, chance.shape[1], len(omega)))
    fall, sine = 1 - np.cos(omega), np.sin(omega)
    for units, each in zip(count, chance[:, :, None], strict=True):
        checkpoint()
        size += units / 2 * np.log1p(np.maximum(-2 * each * (1 - each) * fall, -1 + 1e-16))
        phase += units * np.arctan2(each * sine, 1 - each * fall)
    return size + 1j * phase


def _by_cumulants(chance: Array, count: Array, omega: Array) -> Complex:
    variance, skew = chance * (1 - chance), 1 - 2 * chance
    sums, power = [count @ chance], variance
    for _ in range(_CUMULANTS // 2):
        sums += [count @ power, count @ (power * skew)]
        power = power * variance
    orders = np.arange(1, _CUMULANTS + 1)[:, None]
    terms = (1j * omega) ** orders / np.cumprod(orders, axis=0)
    logs = np.array(sums).T @ (_cumulant_table() @ terms)
    return np.where(omega < _SERIES_LIMIT, logs, -1e3)


@cache
def _cumulant_table() -> Array:
    """A Bernoulli's cumulants (columns) in terms of p, v, v d, v^2, v^2 d, ...

    Here v = p (1 - p) and d = 1 - 2p, and each cumulant is v times the last one's derivative in p.
    """
    table, v = np.zeros((_CUMULANTS + 1, _CUMULANTS)), Polynomial([0, 1])
    table[0, 0], factor = 1, v
    for order in range(2, _CUMULANTS + 1):
        table[1 + order % 2 :: 2, order - 1][: factor.degree()] = factor.coef[1:]
        factor = v * (
            factor.deriv() if order % 2 == 0 else (1 - 4 * v) * factor.deriv() - 2 * factor
        )
    return table
