"""How often the defaults' equal-tailed 95% intervals hold the truth, in models with structure.

    python -m benchmarks.audit.structured_coverage [REPLICATIONS [WORDS OF A DESIGN]]

An interval holds the truth if the posterior has between 2.5% and 97.5% of its weight below it.
"""

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import optimize, special, stats

from harness import structured
from harness.audits.coverage import weight_below
from harness.structured import B10
from harness.synthetic import Json
from service.core.numerics.arrays import Array, quietly

# A request, and the true value of each of its quantities.
Case: TypeAlias = tuple[Json, dict[str, tuple[Json, float]]]
_B10_HAZARD = -math.log(0.9)


def _parameter(name: str) -> Json:
    return {"kind": "parameter", "name": name}


def oven(family: str, sizes: list[int], stop: float, rng: np.random.Generator) -> Case:
    """The cell at 60 degrees has a scale of 3,980, so most often no failure."""
    data, spread = structured.oven_test(family, sizes, 0.5, stop, rng), 0.5
    scale = 1000 * math.exp(0.7 * float(structured.per_kt(25) - structured.per_kt(80)))
    height = math.log(_B10_HAZARD) if family == "weibull" else -1.2815516
    return {"data": data, "model": {"family": family, "effects": [structured.ARRHENIUS]}}, {
        "energy": (_parameter("celsius"), 0.7),
        "shape": (_parameter("shape"), 2) if family == "weibull" else (_parameter("sigma"), spread),
        "B10": (B10 | {"conditions": {"celsius": 25}}, scale * math.exp(spread * height)),
    }


def lots(size: int, factor: float, rng: np.random.Generator) -> Case:
    """Stopped at the worse lot's scale."""
    lot = np.repeat(["A", "B"], size)
    times = rng.weibull(2, 2 * size) * np.where(lot == "B", factor, 1)
    model = {
        "family": "weibull",
        "effects": [{"of": "lot", "kind": "group"}],
        "reference": {"lot": "A"},
    }
    return {"data": structured.records(times, 1, lot=lot), "model": model}, {
        "contrast": (_parameter("lot=B"), math.log(factor)),
        "shape": (_parameter("shape"), 2),
        "B10": (B10 | {"conditions": {"lot": "B"}}, factor * _B10_HAZARD**0.5),
    }


def threshold(size: int, shape: float, rng: np.random.Generator) -> Case:
    data = structured.records(1 + rng.weibull(shape, size))
    return {"data": data, "model": {"family": "weibull", "threshold": True}}, {
        "threshold": (_parameter("threshold"), 1),
        "shape": (_parameter("shape"), shape),
        "B10": (B10, 1 + _B10_HAZARD ** (1 / shape)),
    }


def defective(size: int, share: float, stop: float, rng: np.random.Generator) -> Case:
    times = np.where(rng.uniform(size=size) < share, rng.weibull(1.5, size), np.inf)
    return {
        "data": structured.records(times, stop),
        "model": {"family": "weibull", "defective": True},
    }, {
        "defective": (_parameter("defective"), share),
        "shape": (_parameter("shape"), 1.5),
        "reliability": ({"kind": "reliability", "time": 1}, 1 + share * math.expm1(-1)),
    }


def modes(size: int, rng: np.random.Generator) -> Case:
    """The early mode has a tenth of the failures or so."""
    times = np.array([rng.weibull(3, size), 20 * rng.weibull(0.8, size)])
    data = structured.records(
        times.min(axis=0), 1.1, [("wear", "early")[x] for x in times.argmin(axis=0)]
    )
    return {"data": data, "model": {"family": "weibull", "modes": {"wear": {}, "early": {}}}}, {
        "early shape": (_parameter("early:shape"), 0.8),
        "wear shape": (_parameter("wear:shape"), 3),
        "reliability": ({"kind": "reliability", "time": 0.5}, math.exp(-(0.5**3) - 0.025**0.8)),
    }


def subpopulations(
    family: str, size: int, share: float, factor: float, stop: float, rng: np.random.Generator
) -> Case:
    """The sound have a scale of 1, and the weak one of 1 / `factor` and twice the scatter."""
    is_weak = rng.uniform(size=size) < share
    log_scale = np.where(is_weak, -math.log(factor), 0)
    times = structured.lives(family, log_scale, np.where(is_weak, 0.7, 0.35), rng)
    cdf = (stats.gumbel_l if family == "weibull" else stats.norm).cdf

    def miss(log_time: float) -> float:
        weak, sound = cdf(log_time, -math.log(factor), 0.7), cdf(log_time, 0, 0.35)
        return float(share * weak + (1 - share) * sound - 0.1)

    model = {"family": family, "subpopulations": {"weak": {}, "sound": {}}}
    return {"data": structured.records(times, stop), "model": model}, {
        "share": (_parameter("weak:share"), share),
        "B10": (B10, math.exp(optimize.brentq(miss, -20, 5))),
    }


def steps(size: int, patterns: int, rng: np.random.Generator) -> Case:
    """25, 35 and then 45 volts, with a power of -4. A second pattern is thrice as quick."""
    volts, found = np.array([25.0, 35, 45]), []
    rates = (volts / 30) ** 4 / 400
    for index, life in enumerate(rng.weibull(2, size)):
        ages = np.array([0, 100, 200, 280]) / 3 ** (index % patterns)
        age = float(np.interp(life, np.append(0, np.cumsum(rates * np.diff(ages))), ages))
        before = [{"until": ages[x + 1], "conditions": {"volts": volts[x]}} for x in (0, 1)]
        record = {"lower": age, "steps": before, "conditions": {"volts": volts[-1]}}
        found.append(record | ({"upper": age} if age < ages[-1] else {}))
    model = {"family": "weibull", "effects": [{"of": "volts", "kind": "power"}]}
    return {"data": {"records": found}, "model": model}, {
        "power": (_parameter("volts"), -4),
        "B10": (B10 | {"conditions": {"volts": 15}}, 400 * 2**4 * _B10_HAZARD**0.5),
    }


def curved(each: int, rng: np.random.Generator) -> Case:
    """Four loads. The lightest has most of its units censored."""

    def log_scale(load: Array) -> Array:
        return np.asarray(-10 * np.log(load / 320) + 20 * np.log(load / 320) ** 2)

    load = np.repeat([270.0, 300, 340, 380], each)
    times = structured.lives("lognormal", log_scale(load), 0.5, rng)
    model = {"family": "lognormal", "effects": [{"of": "load", "kind": "power", "degree": 2}]}
    b10 = math.exp(log_scale(np.asarray(250.0)) - 0.5 * 1.2815516)
    return {"data": structured.records(times, 8, load=load), "model": model}, {
        "square": (_parameter("load^2"), 20),
        "B10": (B10 | {"conditions": {"load": 250}}, b10),
    }


def interaction(each: int, rng: np.random.Generator) -> Case:
    """Two levels of one stress by three of the other. The mildest cell has few failures."""
    heat, volts = np.repeat([0.0, 1], 3 * each), np.tile([0.0, 0.5, 1], 2 * each)
    times = structured.lives("weibull", -heat - volts - heat * volts, 0.5, rng)
    effects = [{"of": x, "kind": "linear"} for x in ("heat", "volts")]
    effects.append({"of": "heat", "kind": "interaction", "by": "volts"})
    data = structured.records(times, 0.6, heat=heat, volts=volts)
    use = {"heat": -0.5, "volts": -0.5}
    return {"data": data, "model": {"family": "weibull", "effects": effects}}, {
        "product": (_parameter("heat*volts"), -1),
        "B10": (B10 | {"conditions": use}, math.exp(0.75) * _B10_HAZARD**0.5),
    }


def defective_lots(size: int, shares: list[float], stop: float, rng: np.random.Generator) -> Case:
    """The first lot is the reference, and the questions are about it and the last."""
    names = "ABCDEFGH"[: len(shares)]
    can_fail = rng.uniform(size=size * len(shares)) < np.repeat(shares, size)
    times = np.where(can_fail, rng.weibull(1.5, len(can_fail)), np.inf)
    model = {
        "family": "weibull",
        "defective": True,
        "effects": [{"of": "lot", "kind": "group", "on": "defective"}],
        "reference": {"lot": "A"},
    }
    first, last = special.logit([shares[0], shares[-1]])
    at_scale = {"kind": "reliability", "time": 1, "conditions": {"lot": names[-1]}}
    return {
        "data": structured.records(times, stop, lot=np.repeat([*names], size)),
        "model": model,
    }, {
        "defective": (_parameter("defective"), shares[0]),
        "contrast": (_parameter(f"defective:lot={names[-1]}"), last - first),
        "reliability": (at_scale, 1 + shares[-1] * math.expm1(-1)),
    }


DESIGNS: dict[str, Callable[[np.random.Generator], Case]] = {
    "oven, Weibull, 5 a cell": partial(oven, "weibull", [5] * 3, 800),
    "oven, lognormal, 5 a cell": partial(oven, "lognormal", [5] * 3, 800),
    "oven, Weibull, 10 a cell, short": partial(oven, "weibull", [10] * 3, 300),
    "oven, Weibull, far apart": partial(oven, "weibull", [8, 0, 0, 8, 0, 8], 20),
    "two lots of 6, 1.5 apart": partial(lots, 6, 1.5),
    "two lots of 8, 4 apart": partial(lots, 8, 4),
    "threshold, 15 units, shape 1.2": partial(threshold, 15, 1.2),
    "threshold, 30 units, shape 3": partial(threshold, 30, 3),
    "defective, 5% of 200, all shown": partial(defective, 200, 0.05, 4),
    "defective, 30% of 50, most shown": partial(defective, 50, 0.3, 1.3),
    "two modes, 25 units": partial(modes, 25),
    "weak, 20% of 40, Weibull": partial(subpopulations, "weibull", 40, 0.2, 10, 1.2),
    "weak, 5% of 60, lognormal": partial(subpopulations, "lognormal", 60, 0.05, 20, 0.9),
    "weak, 15% of 20, overlapping": partial(subpopulations, "weibull", 20, 0.15, 3, np.inf),
    "steps, 12 units, one pattern": partial(steps, 12, 1),
    "steps, 30 units, two patterns": partial(steps, 30, 2),
    "curved, 4 loads of 5": partial(curved, 5),
    "interaction, 6 cells of 4": partial(interaction, 4),
    "fraction by lot, 2 of 50": partial(defective_lots, 50, [0.3, 0.1], 2),
    "fraction by lot, 4 of 60": partial(defective_lots, 60, [0.03, 0.1, 0.2, 0.05], 3),
}


@quietly
def covers(case: Case) -> Array | None:
    """None where there is no answer."""
    below = weight_below(case[0], [*case[1].values()])
    return None if np.isnan(below).any() else np.where(np.abs(below - 0.5) < 0.475, 1.0, 0.0)


def main(count: str = "400", words: str = "") -> None:
    replications = int(count)
    print(f"Percent covered; standard error {100 * (0.95 * 0.05 / replications) ** 0.5:.1f}")
    for name, design in ((x, y) for x, y in DESIGNS.items() if words in x):
        rng = np.random.default_rng(1)
        cases = [design(rng) for _ in range(replications)]
        found = [each for case in cases if (each := covers(case)) is not None]
        shares = (
            f"{x} {100 * y:.1f}" for x, y in zip(cases[0][1], np.mean(found, axis=0), strict=True)
        )
        print(f"{name:34}{', '.join(shares)}; {replications - len(found)} refused", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
