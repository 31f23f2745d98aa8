"""The time of models with structure and of planning, over HTTP, beside a plain fit's.

python -m benchmarks.speed.structured [WORDS OF A CASE ...]
"""

import statistics
import sys
from collections.abc import Callable

import numpy as np

from benchmarks.audit.structured_coverage import (
    Case,
    curved,
    defective_lots,
    interaction,
    steps,
    subpopulations,
)
from harness import structured, synthetic
from harness.server import Cluster, seconds_for
from harness.structured import ARRHENIUS, B10
from harness.synthetic import Json

_RUNS = 5
_GOAL = {"time": 30, "reliability": 0.9}


def _plain(rng: np.random.Generator) -> Json:
    return {"data": synthetic.right_censored(23, rng), "model": {"family": "weibull"}}


def _oven(rng: np.random.Generator) -> Json:
    return {
        "data": structured.oven_test("lognormal", [100, 45, 20], 1.0, 700, rng),
        "model": {"family": "lognormal", "effects": [ARRHENIUS]},
        "quantities": [B10 | {"conditions": {"celsius": 10}}],
    }


def _large(rng: np.random.Generator, effects: list[Json]) -> Json:
    celsius, volts = np.repeat(np.linspace(60, 140, 5), 20_000), np.tile([1.0, 2, 3, 4], 25_000)
    log_scale = 0.5 * (structured.per_kt(celsius) - structured.per_kt(100))
    log_scale -= np.log(volts) * (len(effects) > 1)
    times = structured.lives("weibull", log_scale, 0.5, rng)
    data = structured.records(
        times, rng.uniform(1, 4, len(times)), celsius=celsius + volts, volts=volts
    )
    return {"data": data, "model": {"family": "weibull", "effects": effects}}


def _fleet(rng: np.random.Generator) -> Json:
    """A million units in 60 monthly cohorts, with their returns by month."""
    records, size = [], 1_000_000 // 60
    for age in range(1, 61):
        counts = rng.multinomial(
            size, np.diff([*(-np.expm1(-((np.arange(age + 1) / 600) ** 1.3))), 1])
        )
        records += [
            {"lower": x, "upper": x + 1, "count": y}
            for x, y in enumerate(counts[:-1].tolist())
            if y
        ]
        records.append({"lower": age, "count": int(counts[-1])})
    options = {"horizon": 12, "periods": 12, "age_limit": 60}
    return {"data": {"records": records}, "model": {"family": "weibull"}, **options}


def _with(**options: object) -> Callable[[np.random.Generator], Json]:
    return lambda rng: _plain(rng) | options


def _asked(design: Callable[..., Case], *sizes: object) -> Callable[[np.random.Generator], Json]:
    """A design of the coverage audit, with its life or reliability as the quantity."""

    def make(rng: np.random.Generator) -> Json:
        request, truths = design(*sizes, rng)
        return request | {"quantities": [x for x, _ in truths.values() if x["kind"] != "parameter"]}

    return make


_CASES: dict[str, tuple[str, Callable[[np.random.Generator], Json]]] = {
    "A plain Weibull, 23 units": ("estimates", _plain),
    "A plain normal, 23 units": ("estimates", _with(model={"family": "normal"})),
    "Arrhenius, 165 units, 3 unknowns": ("estimates", _oven),
    "Two stresses, 64 units, 4 unknowns": ("estimates", structured.two_stresses),
    "Seven covariates, 432 units, 9 unknowns": ("estimates", structured.covariates),
    "A curved law, 120 units": ("estimates", _asked(curved, 30)),
    "An interaction, 60 units": ("estimates", _asked(interaction, 10)),
    "Steps in two patterns, 60 units": ("estimates", _asked(steps, 60, 2)),
    "A fraction for each of two lots, 300 units": (
        "estimates",
        _asked(defective_lots, 150, [0.3, 0.1], 3),
    ),
    "A weak fifth, 100 units": ("estimates", _asked(subpopulations, "weibull", 100, 0.2, 10, 1.2)),
    "100,000 records, 20 conditions, 3 unknowns": ("estimates", lambda x: _large(x, [ARRHENIUS])),
    "The same with 4 unknowns": (
        "estimates",
        lambda x: _large(x, [ARRHENIUS, {"of": "volts", "kind": "power"}]),
    ),
    "Remaining life": (
        "estimates",
        _with(quantities=[{"kind": "mean_life", "age": 60}, B10 | {"age": 60}]),
    ),
    "Rank regression": ("estimates", _with(rank_regression=True)),
    "A test's units": (
        "test-plans",
        _with(requirement=_GOAL, test={"duration": 40}, confidence=0.95),
    ),
    "A test's duration": (
        "test-plans",
        _with(requirement=_GOAL, test={"units": 60}, confidence=0.95),
    ),
    "A replacement age": ("replacements", _with(costs={"planned": 1, "failure": 10})),
    "A million units in 60 cohorts, 12 periods": ("forecasts", _fleet),
}


def main(*words: str) -> None:
    rng, plain = np.random.default_rng(0), 0.0
    with Cluster() as cluster:
        client = cluster.serve("--workers", "0")
        for name, (route, make) in _CASES.items():
            if plain and words and not any(each in name for each in words):
                continue
            _, *times = (seconds_for(client, route, make(rng)) for _ in range(_RUNS + 1))
            median = statistics.median(times)
            plain = plain or median
            with cluster.memory_watch() as seen:
                seconds_for(client, route, make(rng))
            memory = max(seen, default=0)
            print(
                f"{name:46}{median:8.3f} s{median / plain:8.1f} times{memory:8.0f} MB", flush=True
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
