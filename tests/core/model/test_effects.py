"""Models with effects, against brute force and against themselves in other units."""

import numpy as np
import pytest
from scipy import stats

from harness import structured
from schemas.estimates import EstimateRequest
from service.analysis.request import models
from service.analysis.request.data import observations
from service.core.model.errors import (
    ImproperPosteriorError,
    InvalidDataError,
    InvalidModelError,
    InvalidRequestError,
    TooMuchWorkError,
)
from service.core.model.families import FAMILIES
from tests import reference
from tests.helpers import B10, FLAT, JEFFREYS, lognormal, mixed_data, name_of, summaries
from tests.structured import LOT, estimate, mean, normal, normal_grid, quantiles

# An effect adds to a signed family's lives, and tests/analysis/test_signed.py covers that.
LISTED = [FAMILIES[each] for each in reference.DISTRIBUTIONS]
CONTINUOUS = [each for each in LISTED if not (each.discrete or each.is_signed)]
KELVIN = np.array([300.0, 340])
# The effect; two values of its condition; their x's; and the part with no coefficient.
KINDS = [
    ({"kind": "group"}, ["A", "B"], [0, 1], [1, 1]),
    ({"kind": "linear"}, [2, 3.5], [2, 3.5], [1, 1]),
    ({"kind": "power"}, [10, 30], np.log([10, 30]), [1, 1]),
    ({"kind": "arrhenius", "unit": "celsius"}, KELVIN - 273.15, 11604.518 / KELVIN, [1, 1]),
    (
        {"kind": "eyring", "unit": "fahrenheit"},
        1.8 * KELVIN - 459.67,
        11604.518 / KELVIN,
        1 / KELVIN,
    ),
]


def under(data, **conditions):
    return [each | {"conditions": conditions} for each in data["records"]]


def stretched(data, factor):
    return {"records": [{x: y and y * factor for x, y in each.items()} for each in data["records"]]}


@pytest.mark.parametrize("family", CONTINUOUS, ids=name_of)
def test_evidence_and_means_match_a_plain_grid(family, truth, rng):
    effect, values, xs, factors = KINDS[CONTINUOUS.index(family) % len(KINDS)]
    values, rise = np.asarray(values).tolist(), xs[1] - xs[0]
    known = dict(list(truth.items())[2:])
    priors, normals = reference.priors_about(family, truth, 0.15)
    free = [name for name in truth if name not in known]
    (*axes, change), weight = normal_grid(*(normals[name][1] for name in free), 0.4)
    parameters = known | {x: normals[x][0](y) for x, y in zip(free, axes, strict=True)}
    acceleration = np.exp(change) * factors[1] / factors[0]
    here, there = (
        mixed_data(family, truth, rng, 1),
        stretched(mixed_data(family, truth, rng, 1), 1.5),
    )

    name = "c=B" if effect["kind"] == "group" else "c"
    model = {
        "family": family.name,
        "known": known,
        "effects": [effect | {"of": "c"}],
        "reference": {"c": values[0]},
        "priors": {x: priors[x] for x in free} | {name: normal(0.4 / rise, 0.15 / abs(rise))},
    }
    data = {"records": under(here, c=values[0]) + under(there, c=values[1])}
    reply = estimate(data, model, quantities=[B10 | {"conditions": {"c": values[1]}}])

    with np.errstate(all="ignore"):
        # Each acceleration brings those records back to the reference.
        back = [
            reference.log_likelihood(
                family,
                {x: np.asarray(y)[..., 0] if np.ndim(y) else y for x, y in parameters.items()},
                stretched(there, 1 / each),
            )
            - np.log(each) * sum(x["lower"] == x["upper"] for x in there["records"])
            for each in acceleration.ravel()
        ]
        total = reference.log_likelihood(family, parameters, here) + np.stack(back, axis=-1)
        weight = np.nan_to_num(weight * np.exp(total))
        life = acceleration * reference.quantity(family, parameters, B10)
    assert reply.fit.log_evidence == pytest.approx(np.log(weight.sum()), abs=2e-4)
    assert reply.parameters[name].mean == pytest.approx(mean(weight, change / rise), rel=2e-4)
    assert reply.quantities[0].mean == pytest.approx(mean(weight, life), rel=2e-4)


def test_groups_with_their_own_shape_and_scale_are_separate_samples(rng):
    lots = np.repeat(["A", "B"], 12)
    times = structured.lives("weibull", np.repeat([1.0, 2], 12), np.repeat([0.3, 1], 12), rng)
    model = {
        "family": "weibull",
        "effects": [LOT, LOT | {"on": "shape"}],
        "reference": {"lot": "A"},
        "priors": {"shape": JEFFREYS, "scale": JEFFREYS, "lot=B": FLAT, "shape:lot=B": FLAT},
    }
    asked = [B10 | {"conditions": {"lot": each}} for each in "AB"]
    reply = estimate(structured.records(times, lot=lots), model, quantities=asked)
    assert reply.method == "quasi_monte_carlo"
    for lot, summary in zip("AB", reply.quantities, strict=True):
        exact = reference.WeibullWithJeffreys(times[lots == lot].tolist())
        scores = stats.norm.ppf([exact.cdf(B10, each) for each in quantiles(summary)])
        assert scores == pytest.approx([-1.96, 0, 1.96], abs=0.01)


@pytest.mark.slow
def test_defaults_depend_on_no_unit_and_no_reference_and_can_be_sent_back(rng):
    volts, lots = np.tile([1.0, 2, 4], 6), np.repeat(["A", "B", "C"], 6)
    times = structured.lives("lognormal", -volts / 2 + 9 * (lots == "C"), 0.5, rng)

    def fit(unit, lot, **more):
        model = {"family": "lognormal", "effects": [LOT, {"of": "v", "kind": "linear"}]} | more
        data = structured.records(times, 5, v=unit * (volts + 100), lot=lots)
        asked = [B10 | {"conditions": {"v": unit * 101, "lot": each}} for each in "AC"]
        return estimate(
            data, model if more.get("priors") else model | {"reference": lot}, quantities=asked
        )

    first, moved = fit(1, None), fit(1e13, {"lot": "C", "v": 0})
    assert [x.at for x in first.warnings if x.code == "prior_dominates"] == ["/model/priors/lot=C"]
    assert any("the reference group" in each.message for each in moved.warnings)
    for one, other in zip(first.quantities, moved.quantities, strict=True):
        assert np.log(quantiles(other)) == pytest.approx(np.log(quantiles(one)), abs=1e-3)
    assert 1e13 * quantiles(moved.parameters["v"]) == pytest.approx(
        quantiles(first.parameters["v"]), rel=1e-3
    )
    again = fit(1, None, **first.model.model_dump(mode="json"))
    for one, other in zip(summaries(first), summaries(again), strict=True):
        assert quantiles(other) == pytest.approx(quantiles(one), rel=1e-6)


def test_ratio_difference_and_outlives_of_two_exponentials():
    """Each rate is a gamma, so their ratio is an F."""
    data = {
        "records": [
            {"lower": x, "upper": x, "count": y, "conditions": {"lot": z}}
            for x, y, z in ((2e12, 6, "A"), (5e12, 9, "B"))
        ]
    }
    model = {"family": "exponential", "effects": [LOT], "priors": {"rate": JEFFREYS, "lot=B": FLAT}}
    a, b = ({"conditions": {"lot": each}} for each in "AB")
    hazard = {"kind": "hazard", "time": 1e12}
    asked = [
        {"kind": "ratio", "of": B10 | b, "to": B10 | a},
        {"kind": "outlives", "versus": a["conditions"]} | b,
        {"kind": "difference", "of": hazard | a, "minus": hazard | b},
    ]
    ratio, outlives, difference = estimate(data, model, quantities=asked).quantities
    exact = 2.5 * stats.f.ppf([0.025, 0.5, 0.975], 12, 18)
    assert quantiles(ratio) == pytest.approx(exact, rel=1e-6)
    assert quantiles(outlives) == pytest.approx(exact / (1 + exact), rel=1e-5)
    assert 1e12 * difference.mean == pytest.approx(1 / 2 - 1 / 5, rel=1e-6)
    assert 1e12 * difference.sd == pytest.approx(np.hypot(6**0.5 / 12, 3 / 45), rel=1e-6)


@pytest.mark.slow
def test_a_hundred_thousand_records_match_least_squares(rng):
    celsius = np.repeat(np.linspace(40, 135, 20), 5000)
    x = structured.per_kt(celsius)
    times = structured.lives("lognormal", 0.6 * x - 12, 0.8, rng)
    model = {"family": "lognormal", "effects": [structured.ARRHENIUS]}
    energy = estimate(structured.records(times, celsius=celsius), model).parameters["celsius"]
    line = stats.linregress(x, np.log(times))
    assert (energy.mean, energy.sd) == pytest.approx((line.slope, line.stderr), rel=1e-4)


FAILED = [
    (90, 20, "a"),
    (140, 20, "a"),
    (110, 20, "a"),
    (30, 30, "b"),
    (45, 30, "b"),
    (60, 30, "b"),
]
RECORDS = [{"lower": x, "upper": x, "conditions": {"kv": y, "lot": z}} for x, y, z in FAILED]
KV = {"of": "kv", "kind": "power"}
ALL_FLAT = {"shape": JEFFREYS, "scale": JEFFREYS, "lot=b": FLAT, "lot=c": FLAT}


def one_more(**record):
    return [*RECORDS, {"lower": 50, "conditions": {"kv": 25, "lot": "c"}} | record]


@pytest.mark.parametrize(
    ("records", "model", "error", "says"),
    [
        (one_more(conditions={"lot": "a"}), {"effects": [KV]}, InvalidDataError, "'kv' is missing"),
        (one_more(conditions={"kv": 0}), {"effects": [KV]}, InvalidDataError, "above 0"),
        (one_more(conditions={"kv": "high"}), {"effects": [KV]}, InvalidDataError, "`group`"),
        (RECORDS, {"effects": [KV | {"of": "kV"}]}, InvalidDataError, "They have: 'kv', 'lot'"),
        (RECORDS, {"effects": [KV, LOT]}, InvalidModelError, "'kv', 'lot' apart"),
        (RECORDS, {"effects": [KV, KV | {"on": "scale"}]}, InvalidModelError, "'kv'"),
        (RECORDS[:3], {"effects": [KV]}, InvalidModelError, "does not vary"),
        (RECORDS, {"effects": [KV, KV | {"kind": "linear"}]}, InvalidModelError, "called 'kv'"),
        (RECORDS, {"effects": [KV | {"on": "mu"}]}, InvalidModelError, "shape, scale"),
        (RECORDS, {"effects": [LOT], "reference": {"lot": "z"}}, InvalidModelError, "'a', 'b'"),
        (RECORDS, {"effects": [LOT], "reference": {"kv": 1}}, InvalidModelError, "no effect"),
        (RECORDS, {"effects": [KV], "family": "discrete_rayleigh"}, InvalidModelError, "cycles"),
        (one_more(), {"effects": [LOT], "priors": ALL_FLAT}, ImproperPosteriorError, "'lot=c'"),
        (
            RECORDS[2:4],
            {"effects": [KV], "priors": {"shape": JEFFREYS, "scale": JEFFREYS, "kv": FLAT}},
            ImproperPosteriorError,
            "too few",
        ),
        (
            one_more(upper=50),
            {"effects": [LOT, LOT | {"on": "shape"}], "priors": ALL_FLAT | {"shape:lot=c": FLAT}},
            ImproperPosteriorError,
            "'c'",
        ),
        (
            [RECORDS[0] | {"conditions": {"lot": x}} for x in range(31)],
            {"effects": [LOT]},
            TooMuchWorkError,
            "31 levels",
        ),
    ],
)
def test_a_refusal_names_the_condition(records, model, error, says):
    with pytest.raises(error, match=says):
        estimate({"records": records}, {"family": "weibull"} | model)


def test_a_proper_prior_stands_in_for_a_condition_that_does_not_vary():
    model = {
        "family": "weibull",
        "effects": [KV],
        "priors": {"kv": normal(-3, 0.5), "shape": lognormal(1, 1)},
    }
    exponent = estimate({"records": RECORDS[:3]}, model).parameters["kv"]
    assert (exponent.mean, exponent.sd) == pytest.approx((-3, 0.5), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "error", "says"),
    [
        ({"quantities": [B10]}, InvalidRequestError, "at which 'lot'"),
        ({"quantities": [B10 | {"conditions": {"lot": "c"}}]}, InvalidRequestError, "'a', 'b'"),
        ({"method": {"kind": "lindley"}}, InvalidModelError, "one sample"),
        (
            {
                "quantities": [
                    {
                        "kind": "ratio",
                        "of": {"kind": "parameter", "name": "lot=b"},
                        "to": {"kind": "parameter", "name": "shape"},
                    }
                ]
            },
            InvalidRequestError,
            "can be negative",
        ),
    ],
)
def test_a_question_that_does_not_fit_the_model(options, error, says):
    model = {"family": "weibull", "effects": [LOT], "reference": {"lot": "a"}}
    with pytest.raises(error, match=says):
        estimate({"records": RECORDS}, model, **options)


@pytest.mark.parametrize("name", ["weibull", "rayleigh", "exponential"])
def test_a_weibull_regression_s_matrix_product_is_the_sum_over_its_records(name, rng):
    request = structured.covariates(rng, count=3, units=60)
    records = request["data"]["records"]
    for each in records:
        each["conditions"]["celsius"] = float(rng.uniform(20, 90))
    records[0]["upper"] = 2 * records[0]["lower"]
    effects = [*request["model"]["effects"], {"of": "celsius", "kind": "eyring", "unit": "celsius"}]
    for entry in (None, 0.5 * records[1]["lower"]):
        records[1]["entry"] = entry
        asked = EstimateRequest.model_validate(
            {"data": {"records": records}, "model": {"family": name, "effects": effects}}
        )
        with np.errstate(all="ignore"):
            posed = models.pose(asked.model, observations(asked.data))
            space, data = posed.model.space, posed.data
            steps = rng.normal(0, 0.2, (len(space.axes), 300))
            at, likelihood = (
                space.point([*space.start(data)[:, None] + steps]),
                space.likelihood(data),
            )
            expected = data.count @ space.log_chances(data, at)
            assert likelihood(at) == pytest.approx(expected, rel=1e-12)
