import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harness import synthetic
from schemas.curves import CurvesRequest
from schemas.estimates import EstimateRequest
from schemas.forecasts import ForecastRequest
from schemas.hypothesis_tests import HypothesisTestRequest
from schemas.predictions import PredictionRequest
from service.analysis.request import models
from service.analysis.request.data import observations
from service.analysis.request.priors import default_as_spec
from service.analysis.routes import curves, estimates, forecasts, hypothesis_tests, predictions
from service.core.model.defaults import default_model
from service.core.model.families.base import Role
from service.core.model.former_defaults import RELEASE_0_2
from service.core.numerics.arrays import quietly

ROOT = Path(__file__).parent.parent
NELSON = json.loads((ROOT / "examples/nelson_cycles.json").read_text())["data"]["failures"]
JEFFREYS = {"kind": "jeffreys"}
FLAT = {"kind": "flat"}
B10 = {"kind": "life", "fraction": 0.1}
BOTH_JEFFREYS = {"shape": JEFFREYS, "scale": JEFFREYS}
THOUSANDS = [round(each / 1000) for each in NELSON]
MEAN_LIFE = {"kind": "mean_life"}


def lognormal(mu, sigma):
    return {"kind": "lognormal", "mu": mu, "sigma": sigma}


def gamma(shape, rate):
    return {"kind": "gamma", "shape": shape, "rate": rate}


def _asker(schema, analysis):
    def ask(data, family, *, known=None, priors=None, **options):
        """`data` is a request's `data`, or a list of failures."""
        request = {
            "data": data
            if isinstance(data, dict)
            else {"failures": [float(each) for each in data]},
            "model": {"family": family, "known": known or {}, "priors": priors or {}},
            **options,
        }
        return analysis(schema.model_validate(request))

    return ask


estimate = _asker(EstimateRequest, estimates.estimate)
decide = _asker(HypothesisTestRequest, hypothesis_tests.decide)
predict = _asker(PredictionRequest, predictions.predict)
forecast = _asker(ForecastRequest, forecasts.forecast)
draw_curves = _asker(CurvesRequest, curves.curves)


@quietly
def former_defaults(data, family):
    """Release 0.2.0's default priors, which clients may send back. They make long posteriors."""
    request = EstimateRequest.model_validate({"data": data, "model": {"family": family}})
    posed = models.pose(request.model, observations(request.data))
    given = replace(posed.model, former_rule=RELEASE_0_2)
    found = default_model(given, given.space.likelihood(posed.data), None).priors
    return {x.name: default_as_spec(found[x.name], x.domain) for x in given.space.axes}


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
                if key not in ("quantity", "loss", "bound"):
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


def name_of(family):
    return family.name


def digits(family):
    return 1e-3 if len(family.parameters) == 3 else 3e-6


def reply_differences(one, other, tolerance, at=""):
    """The places where two replies, as JSON, differ but for rounding and for their own errors."""
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        pairs = [(key, one[key], other[key]) for key in one if key != "quadrature_error"]
    elif isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        pairs = list(zip(range(len(one)), one, other, strict=True))
    else:
        expected = pytest.approx(one, rel=tolerance) if isinstance(one, float) else one
        return [] if other == expected else [(at, one, other)]
    return [x for key, a, b in pairs for x in reply_differences(a, b, tolerance, f"{at}/{key}")]
