"""Models with many unknowns, against PyMC with nutpie at an equal error.

The peer's time for an error of e posterior sds in a 2.5% quantile is its sampling time, times
(5.34 / e)^2, over its least tail ESS. It is compiled beforehand, and gets standardised covariates.

python -m benchmarks.speed.sampler
"""

import statistics
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import httpx
import numpy as np

from harness import structured
from harness.server import running_server, seconds_for
from harness.synthetic import Json
from service.core.numerics.arrays import Array

_RUNS = 7
# Two standard errors of a 2.5% quantile, in sds, from one independent draw.
ERROR_OF_ONE_DRAW = 5.34
# The error that the service holds each quantile to, in sds.
_CASES: dict[str, tuple[Callable[[np.random.Generator], Json], float]] = {
    "Two stresses, 64 units": (structured.two_stresses, 0.01),
    "Seven covariates, 432 units": (structured.covariates, 0.02),
}
_X_OF: dict[str, Callable[[Array], Array]] = {
    "arrhenius": structured.per_kt,
    "power": np.log,
    "linear": np.asarray,
}


def _columns(request: Json) -> dict[str, Array]:
    records = request["data"]["records"]
    x = np.column_stack(
        [
            _X_OF[effect["kind"]](np.array([each["conditions"][effect["of"]] for each in records]))
            for effect in request["model"]["effects"]
        ]
    )
    log_time = np.log([each["lower"] for each in records])
    return {
        "x": (x - x.mean(axis=0)) / x.std(axis=0),
        "log_time": log_time - log_time.mean(),
        "failed": np.array([each.get("upper") is not None for each in records], float),
    }


def _compiled(columns: dict[str, Array]) -> Any:
    import nutpie
    import pymc as pm

    with pm.Model() as model:
        x, log_time, failed = (pm.Data(name, each) for name, each in columns.items())
        log_shape = pm.Normal("log_shape", np.log(1.8), 2.25)
        slopes = pm.Normal("slopes", 0, 5, shape=columns["x"].shape[1])
        log_scale = pm.Normal("log_scale", 0, 15) + pm.math.dot(x, slopes)
        log_hazard = pm.math.exp(log_shape) * (log_time - log_scale)
        pm.Potential("weibull", (failed * (log_shape + log_hazard) - pm.math.exp(log_hazard)).sum())
    return nutpie.compile_pymc_model(model)


def sampled(compiled: Any, columns: dict[str, Array], seed: int) -> tuple[float, float]:
    """The seconds and the least tail ESS of four chains, of 1,000 draws after their tuning."""
    import arviz
    import nutpie

    with_data, start = compiled.with_data(**columns), time.perf_counter()
    trace = nutpie.sample(with_data, draws=1000, tune=1000, chains=4, seed=seed, progress_bar=False)
    seconds = time.perf_counter() - start
    return seconds, float(arviz.ess(trace, method="tail").to_array().min())


def _compare(client: httpx.Client, name: str, rng: np.random.Generator) -> None:
    make, error = _CASES[name]
    first, start = make(rng), time.perf_counter()
    compiled = _compiled(_columns(first))
    compiling = time.perf_counter() - start
    sampled(compiled, _columns(first), 0), seconds_for(client, "estimates", first)
    rows = []
    for seed in range(_RUNS):
        request = make(rng)
        seconds, ess = sampled(compiled, _columns(request), seed)
        at_error = seconds * (ERROR_OF_ONE_DRAW / error) ** 2 / ess
        rows.append((seconds_for(client, "estimates", request), seconds, ess, at_error))
    ours, plain, ess, at_error = map(statistics.median, zip(*rows, strict=True))
    print(
        f"{name}: {ours:.2f} s, which is {at_error / ours:.0f} times the peer's speed at an error"
        f" of {error} ({at_error:.1f} s).\n  Its plain run takes {plain:.2f} s for a tail ESS of"
        f" {ess:,.0f}, after {compiling:.0f} s of compiling.",
        flush=True,
    )


def main() -> None:
    if find_spec("nutpie") is None:
        sys.exit("The peer is not installed. Run `make bench`, or: pip install '.[bench]'")
    rng = np.random.default_rng(1)
    with running_server("--workers", "0") as client:
        for name in _CASES:
            _compare(client, name, rng)


if __name__ == "__main__":
    main()
