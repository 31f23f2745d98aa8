"""The units' paths by least squares. They place the default priors, and start the searches."""

from collections.abc import Mapping

import numpy as np
from scipy import optimize

from service.core.model.errors import InvalidDataError
from service.core.model.measurements import Measurements, PilotPaths
from service.core.numerics.arrays import Array, Index

# The exponent is sought within this many powers of e of 1.
_EXPONENT_REACH = 2.5
# Noise below this share of the way to failure is rounding error.
LEAST_NOISE = 1e-8
# A path that has hardly moved is taken to have gone this share of the usual one's way.
_LEAST_PROGRESS = 0.05


def fit_paths(measured: Measurements, kinds: Index, known: Mapping[str, float]) -> PilotPaths:
    """`kinds` numbers the units' conditions.

    Too few measurements for a slope in each unit get one for each kind of unit, or one for all.
    """
    if not (latest := measured.time.max()):
        raise InvalidDataError(
            "Every measurement is at time 0, so none shows any wear. Add later ones.", "data"
        )
    value, choices = measured.value, (measured.unit, kinds[measured.unit], 0 * measured.unit)
    group = next((x for x in choices if len(value) >= 2 * len(np.unique(x)) + 2), choices[-1])

    def line(log_exponent: float) -> tuple[float, Array]:
        """The start, and the residuals."""
        x = (measured.time / latest) ** np.exp(log_exponent)
        squares = np.bincount(group, x * x) + 1e-300
        ones, values = (
            z - (np.bincount(group, x * z) / squares)[group] * x for z in (1 + 0 * x, value)
        )
        # With one age in each group, nothing tells the start from the slopes.
        found = ones @ values / (ones @ ones) if ones @ ones > 1e-9 else 0.0
        start = known.get("start", float(found))
        return start, values - start * ones

    log_exponent = np.log(known.get("exponent", 1.0))
    if "exponent" not in known and len(np.unique(measured.time)) > 2:
        bounds = -_EXPONENT_REACH, _EXPONENT_REACH
        log_exponent = optimize.minimize_scalar(
            lambda x: np.sum(line(x)[1] ** 2), bounds=bounds, options={"xatol": LEAST_NOISE}
        ).x
    (start, residuals), exponent = line(log_exponent), float(np.exp(log_exponent))
    way, x = measured.failure_at - start, np.exp(exponent * measured.log_shares)
    squares = measured.sums(x * x) + 1e-300
    progress = measured.sums(x * (value - start)) / squares / (way or np.nan)
    # Rising values cannot reach a level below their start, nor falling ones a level above it.
    if not progress.sum() > 0:
        raise InvalidDataError(
            measured.moves_away_from(start), "model", "degradation", "failure_at"
        )
    spare = max(len(value) - len(np.unique(group)) - 1, 1)
    noise = max(float(np.sqrt(residuals @ residuals / spare)), LEAST_NOISE * abs(way))
    least = np.maximum(
        noise / abs(way) / np.sqrt(np.maximum(squares, 1)) / 2, _LEAST_PROGRESS * progress.mean()
    )
    lives = measured.last_times * np.maximum(progress, least) ** (-1 / exponent)
    start_spread = max(
        float(value[measured.firsts][measured.time[measured.firsts] == 0].std())
        if (measured.time == 0).any()
        else 0.0,
        noise,
    )
    return PilotPaths(start, exponent, noise, start_spread, progress, lives)
