"""Synthetic lots and measurements of wear."""

from collections.abc import Sequence

import numpy as np

from harness.synthetic import Json
from service.core.numerics.arrays import Array

RANDOM = {"of": "lot", "kind": "random"}
# The Weibull scale of a typical lot, and the median life of a measured unit.
SCALE = 1000.0


def lot_records(
    factors: Array,
    sizes: int | Sequence[int],
    failing: float,
    rng: np.random.Generator,
    shape: float = 2.0,
) -> list[Json]:
    """Weibull lots, watched until the share `failing` of a typical lot has failed."""
    end, records = SCALE * float(-np.log1p(-failing)) ** (1 / shape), list[Json]()
    for lot, size in enumerate(np.broadcast_to(sizes, len(factors)).tolist()):
        lives = SCALE * factors[lot] * rng.weibull(shape, size)
        named, failed = {"conditions": {"lot": f"L{lot}"}}, lives[lives < end].tolist()
        records += [{"lower": x, "upper": x, **named} for x in failed]
        if size > len(failed):
            records.append({"lower": end, "count": size - len(failed), **named})
    return records


def lots(
    count: int,
    sizes: int | Sequence[int],
    failing: float,
    spread: float,
    rng: np.random.Generator,
    shape: float = 2.0,
    family: str = "weibull",
) -> Json:
    records = lot_records(rng.lognormal(0, spread, count), sizes, failing, rng, shape)
    return {"data": {"records": records}, "model": {"family": family, "effects": [RANDOM]}}


def paths(
    lives: Array,
    times: Array,
    noise: float,
    rng: np.random.Generator,
    ends: tuple[float, float] = (0.0, 10.0),
    exponent: float = 1.0,
    start_spread: float = 0.0,
) -> Json:
    """`times` is by unit and measurement, or the same for all. `ends` are the start and failure."""
    start, level = rng.normal(ends[0], start_spread, (len(lives), 1)), ends[1]
    true = start + (level - start) * (times / lives[:, None]) ** exponent
    times, values = np.broadcast_arrays(times, rng.normal(true, noise))
    measurements = [
        {"unit": f"U{unit}", "time": float(times[unit, each]), "value": float(value)}
        for (unit, each), value in np.ndenumerate(values)
    ]
    degradation = {"failure_at": level, "varying_start": start_spread > 0}
    return {
        "data": {"measurements": measurements},
        "model": {"family": "lognormal", "degradation": degradation},
    }


def lives(count: int, sigma: float, rng: np.random.Generator) -> Array:
    return SCALE * rng.lognormal(0, sigma, count)


def with_model(request: Json, **changes: object) -> Json:
    return request | {"model": request["model"] | changes}


def forty_lots(rng: np.random.Generator) -> Json:
    """About three failures in each lot of 300."""
    return lots(40, 300, 0.008, 0.4, rng)


def lasers(rng: np.random.Generator) -> Json:
    """Fifteen straight paths from 0, each measured 16 times, of which a few reach failure."""
    request = paths(lives(15, 0.2, rng), np.linspace(50, 800, 16), 0.2, rng)
    return with_model(request, known={"start": 0, "exponent": 1})
