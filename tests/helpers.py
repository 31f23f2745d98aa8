import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks import synthetic
from schemas.estimates import EstimateRequest
from service.analysis import estimates
from service.core.families.base import Role

ROOT = Path(__file__).parent.parent
NELSON = json.loads((ROOT / "examples/nelson_cycles.json").read_text())["data"]["failures"]
JEFFREYS = {"kind": "jeffreys"}
FLAT = {"kind": "flat"}
B10 = {"kind": "life", "fraction": 0.1}
MEAN_LIFE = {"kind": "mean_life"}


def lognormal(mu, sigma):
    return {"kind": "lognormal", "mu": mu, "sigma": sigma}


def gamma(shape, rate):
    return {"kind": "gamma", "shape": shape, "rate": rate}


def estimate(data, family, *, known=None, priors=None, **options):
    """`data` is a request's `data`, or a list of failures."""
    request = {
        "data": data if isinstance(data, dict) else {"failures": [float(each) for each in data]},
        "model": {"family": family, "known": known or {}, "priors": priors or {}},
        **options,
    }
    return estimates.estimate(EstimateRequest.model_validate(request))


def codes(reply):
    return {each.code for each in reply.warnings}


def point(family, values):
    return {
        each.name: each.domain.coordinate(np.asarray(values[each.name]))
        for each in family.parameters
    }


def has_scale(family):
    return any(each.role is Role.SCALE for each in family.parameters)


def mixed_data(family, truth, rng, size=6):
    """Synthetic records of every kind."""
    schemes = ("complete", "random", "inspected", "once", "truncated")
    parts = [synthetic.observe(family, truth, size, each, rng)["records"] for each in schemes]
    return {"records": [record for part in parts for record in part]}


def every_quantity(family, truth, rng):
    time = float(np.median(synthetic.draw(family, truth, 9, rng)))
    return [{"kind": "reliability", "time": time}, {"kind": "hazard", "time": time}, B10, MEAN_LIFE]


def figures(summary):
    """Every number of a summary that is not null, by its path."""

    def flatten(value, path):
        if isinstance(value, dict | list):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                if key not in ("quantity", "loss"):
                    yield from flatten(item, f"{path}/{key}")
        elif value is not None:
            yield path, value

    return dict(flatten(summary.model_dump(), ""))


def summaries(reply):
    return [*reply.parameters.values(), *reply.quantities]


def assert_same_figures(reply, other, rel):
    for one, two in zip(summaries(reply), summaries(other), strict=True):
        assert figures(one) == pytest.approx(figures(two), rel=rel, abs=0), one.quantity


def bounds(interval):
    return interval.lower, interval.upper
