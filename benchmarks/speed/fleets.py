"""The time of forecasts for large fleets over 12 periods, fit included, beside a plain fit's.

python -m benchmarks.speed.fleets
"""

import statistics
from collections.abc import Callable

import numpy as np

from harness import fleets, synthetic
from harness.server import Cluster, seconds_for
from harness.synthetic import Json

_PLAIN_RUNS = 30
_CASES: dict[str, Callable[[np.random.Generator], Json]] = {
    "20,000 units, each with its own usage": lambda x: fleets.own_usage(20_000, x),
    "The same, lognormal": lambda x: fleets.own_usage(20_000, x, "lognormal"),
    "200,000 such units, and the 20 riskiest": lambda x: (
        fleets.own_usage(200_000, x) | {"riskiest": 20}
    ),
    "Ten million units in 60 cohorts": lambda x: fleets.warranty_chart(x, 1, 60, 167_000),
    "10,000 histories, 100,000 repairs as old": lambda x: fleets.histories(10_000, "as_old", x),
    "The same, as new": lambda x: fleets.histories(10_000, "as_new", x),
}


def main() -> None:
    rng = np.random.default_rng(0)
    with Cluster() as cluster:
        client = cluster.serve("--workers", "0")
        plain = statistics.median(
            seconds_for(client, "estimates", {"data": data, "model": {"family": "weibull"}})
            for data in (synthetic.right_censored(23, rng) for _ in range(_PLAIN_RUNS))
        )
        print(f"{'A plain Weibull, 23 units':46}{plain:8.3f} s")
        for name, make in _CASES.items():
            request = make(rng) | {"horizon": 12, "periods": 12}
            seconds = seconds_for(client, "forecasts", request)
            # Watching the memory takes time of its own.
            with cluster.memory_watch() as seen:
                seconds = min(seconds, seconds_for(client, "forecasts", request))
            memory = max(seen, default=0)
            print(
                f"{name:46}{seconds:8.3f} s{seconds / plain:8.0f} times{memory:8.0f} MB", flush=True
            )


if __name__ == "__main__":
    main()
