"""Lots and degradation over HTTP, `levels` included: against PyMC with nutpie, and at large sizes.

The peer is timed as in `sampler`, at the service's error, on the parameters and latent values.

python -m benchmarks.speed.latent [peer | large]
"""

import statistics
import sys
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import httpx
import numpy as np

from benchmarks.speed.sampler import ERROR_OF_ONE_DRAW, sampled
from harness import latent
from harness.server import Cluster, seconds_for
from harness.structured import B10
from harness.synthetic import Json
from service.core.numerics.arrays import Array

_RUNS = 5
# The error that the service holds each quantile to, in sds.
_ERROR = 0.02
_FIFTY_TIMES = np.linspace(0, 600, 50)
_LARGE: dict[str, Callable[[np.random.Generator], Json]] = {
    "2,000 unlike lots, 100,000 records": lambda x: latent.lots(2000, 61, 0.82, 0.3, x),
    "The same, alike": lambda x: latent.lots(2000, 60, 0.82, 0, x),
    "Unlike, lognormal": lambda x: latent.lots(2000, 61, 0.82, 0.3, x, family="lognormal"),
    "1,000 units, 50 measurements each": lambda x: latent.paths(
        latent.lives(1000, 0.3, x), _FIFTY_TIMES, 0.2, x
    ),
    "The same, with varying starts": lambda x: latent.paths(
        latent.lives(1000, 0.3, x), _FIFTY_TIMES, 0.2, x, start_spread=0.3
    ),
}


def _lot_columns(request: Json) -> dict[str, Array]:
    records = request["data"]["records"]
    log_time = np.log([each["lower"] for each in records])
    return {
        "log_time": log_time - log_time.mean(),
        "failed": np.array(["upper" in each for each in records], float),
        "count": np.array([each.get("count", 1) for each in records], float),
        "lot": np.array([int(each["conditions"]["lot"][1:]) for each in records], np.int32),
    }


def _lot_model(pm: Any, log_time: Any, failed: Any, count: Any, lot: Any) -> None:
    """Not centred, which suits lots with few failures."""
    log_shape = pm.Normal("log_shape", np.log(1.8), 2.25)
    u = pm.Exponential("spread", 1) * pm.Normal("scores", shape=40)
    log_hazard = pm.math.exp(log_shape) * (log_time - pm.Normal("log_scale", 0, 15) - u[lot])
    terms = failed * (log_shape + log_hazard) - count * pm.math.exp(log_hazard)
    pm.Potential("weibull", terms.sum())


def _laser_columns(request: Json) -> dict[str, Array]:
    rows = request["data"]["measurements"]
    return {
        "time": np.array([each["time"] for each in rows]) / latent.SCALE,
        "value": np.array([each["value"] for each in rows]),
        "unit": np.array([int(each["unit"][1:]) for each in rows], np.int32),
    }


def _laser_model(pm: Any, time: Any, value: Any, unit: Any) -> None:
    """Centred, which suits well-measured units."""
    lives = pm.LogNormal("lives", pm.Normal("mu", 0, 15), pm.LogNormal("sigma", 0, 2), shape=15)
    pm.Normal("values", 10 * time / lives[unit], pm.LogNormal("noise", -1, 2.5), observed=value)


def _against_peer(
    client: httpx.Client,
    make: Callable[[np.random.Generator], Json],
    columns_of: Callable[[Json], dict[str, Array]],
    describe: Callable[..., None],
) -> None:
    import nutpie
    import pymc as pm

    rng, rows = np.random.default_rng(1), []
    with pm.Model() as model:
        describe(pm, **{x: pm.Data(x, y) for x, y in columns_of(make(rng)).items()})
    compiled = nutpie.compile_pymc_model(model)
    for seed in range(_RUNS + 1):
        request = make(rng) | {"quantities": [B10]}
        seconds, ess = sampled(compiled, columns_of(request), seed)
        at_error = seconds * (ERROR_OF_ONE_DRAW / _ERROR) ** 2 / ess
        rows.append((seconds_for(client, "estimates", request), seconds, ess, at_error))
    # The first run only warms both up.
    ours, plain, ess, at_error = map(statistics.median, zip(*rows[1:], strict=True))
    print(
        f"{make.__name__}: {ours:.2f} s, which is {at_error / ours:.0f} times the peer's speed"
        f" ({at_error:.1f} s). Its plain run takes {plain:.2f} s for a tail ESS of {ess:,.0f}.",
        flush=True,
    )


def main(part: str = "") -> None:
    if part != "large" and find_spec("nutpie") is None:
        sys.exit("The peer is not installed. Run `make bench`, or: pip install '.[bench]'")
    with Cluster() as cluster:
        client = cluster.serve("--workers", "0")
        if part != "large":
            _against_peer(client, latent.forty_lots, _lot_columns, _lot_model)
            _against_peer(client, latent.lasers, _laser_columns, _laser_model)
        for name, make in _LARGE.items() if part != "peer" else ():
            request = make(np.random.default_rng(0)) | {"quantities": [B10]}
            with cluster.memory_watch(every=0.2) as seen:
                seconds = seconds_for(client, "estimates", request)
            print(f"{name:40}{seconds:6.1f} s{max(seen):8.0f} MB", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
