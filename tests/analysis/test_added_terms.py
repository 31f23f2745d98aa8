"""A wrong law of a stress is found with steps, with lots, and with units measured once."""

import numpy as np
import pytest

from schemas.estimates import EstimateRequest
from service.analysis.routes.estimates import estimate

VOLTS = {"of": "volts", "kind": "power"}
LEVELS = [10, 20, 40]


def life_factor(volts, curvature):
    x = np.log(np.array(volts) / 20)
    return np.exp(-2 * x + curvature * x**2)


def failures(times, **fields):
    return [{"lower": each, "upper": each, **fields} for each in times.tolist()]


def in_steps(rng, curvature):
    records = []
    for ends, volts in [([600, 900], LEVELS), ([40, 300], [40, 20, 10]), ([1500], [10, 40])]:
        steps = [
            {"until": x, "conditions": {"volts": y}} for x, y in zip(ends, volts, strict=False)
        ]
        ages = np.array([0, *ends, 1e7])
        exposures = np.append(0, np.cumsum(np.diff(ages) / life_factor(volts, curvature)))
        times = np.interp(500 * rng.weibull(2, 40), exposures, ages)
        records += failures(times, steps=steps, conditions={"volts": volts[-1]})
    return {"records": records}, {"effects": [VOLTS]}


def in_lots(rng, curvature):
    records = []
    for lot, volts in enumerate(LEVELS * 6):
        scale = 1000 * life_factor(volts, curvature) * np.exp(rng.normal(0, 0.3))
        records += failures(scale * rng.weibull(2, 5), conditions={"lot": lot, "volts": volts})
    return {"records": records}, {"effects": [VOLTS, {"of": "lot", "kind": "random"}]}


def measured_once(rng, curvature):
    rows = []
    for unit, volts in enumerate(LEVELS * 15):
        life, time = 1000 * life_factor(volts, curvature) * rng.weibull(6), 100 * 2 ** (unit % 4)
        value = 10 * time / life + rng.normal(0, 0.3)
        rows.append(
            {"unit": str(unit), "time": time, "value": value, "conditions": {"volts": volts}}
        )
    model = {"degradation": {"failure_at": 10}, "known": {"start": 0, "exponent": 1}}
    return {"measurements": rows}, {"effects": [VOLTS], **model}


@pytest.mark.parametrize("curvature", [0, 2])
@pytest.mark.parametrize(
    "design",
    [in_steps, *(pytest.param(x, marks=pytest.mark.slow) for x in (in_lots, measured_once))],
)
def test_a_curve_is_offered_only_if_the_law_bends(design, curvature):
    data, model = design(np.random.default_rng(0), curvature)
    reply = estimate(
        EstimateRequest.model_validate({"data": data, "model": {"family": "weibull", **model}})
    )
    offered = [x.effect.model_dump() for each in reply.warnings for x in each.remedies if x.effect]
    assert offered == [VOLTS | {"degree": 2}] * bool(curvature)
