"""Default priors, and priors on a life."""

import numpy as np
import pytest
from scipy import stats

from harness import structured
from harness.audits import coverage
from service.core.model.errors import InvalidModelError
from service.core.model.families import FAMILIES
from tests import reference
from tests.helpers import B10, bounds, digits, estimate, gamma, has_scale, lognormal, name_of
from tests.structured import estimate as estimate_model

SCALED = [each for each in FAMILIES.values() if has_scale(each)]
TWO_UNKNOWNS = [each for each in FAMILIES.values() if len(each.parameters) == 2]
EARLY_LIFE = {"kind": "life", "fraction": 1e-4}
BY_LOT = {"family": "weibull", "effects": [{"of": "lot", "kind": "group"}]}
FEW_OF_MANY = {"failures": [12, 150, 900], "records": [{"lower": 1000, "count": 20_000}]}


@pytest.mark.parametrize("family", SCALED, ids=name_of)
def test_a_prior_on_a_life_is_that_life_s_law_whatever_the_shapes(family):
    priors = {each.name: lognormal(0.3, 0.3) for each in family.parameters}
    stated = lognormal(3, 0.5) | ({"kind": "normal"} if family.is_signed else {})
    priors[family.scale.name] = stated | {"on_life": 0.1}
    nothing = {"right_censored": [0]}
    reply = estimate(nothing, family.name, priors=priors, quantities=[B10])
    law = stats.norm(3, 0.5) if family.is_signed else stats.lognorm(0.5, scale=np.exp(3))
    assert bounds(reply.quantities[0].equal_tailed) == pytest.approx(
        law.interval(0.95), rel=digits(family)
    )
    assert reply.fit.log_evidence == pytest.approx(0, abs=digits(family))


def test_a_prior_on_a_life_with_data_matches_a_plain_grid():
    data = {"records": [{"lower": x, "upper": x} for x in (2, 5, 6)] + [{"lower": 7, "count": 50}]}
    priors = {"shape": lognormal(0.5, 0.4), "scale": gamma(4, 0.5) | {"on_life": 0.1}}
    (shape, of_shape), (life, of_life) = (reference.gauss_nodes(0, x, 40) for x in (20, 120))
    shape, of_shape = shape[:, None], of_shape[:, None]
    weight = of_shape * stats.lognorm.pdf(shape, 0.4, scale=np.exp(0.5))
    weight = weight * of_life * stats.gamma.pdf(life, 4, scale=2)
    with np.errstate(all="ignore"):
        values = {"shape": shape, "scale": life / (-np.log(0.9)) ** (1 / shape)}
        likelihood = np.exp(reference.log_likelihood(FAMILIES["weibull"], values, data))
    weight = np.nan_to_num(weight * likelihood)
    reply = estimate(data, "weibull", priors=priors, quantities=[B10])
    assert reply.fit.log_evidence == pytest.approx(np.log(weight.sum()), abs=1e-6)
    assert reply.quantities[0].mean == pytest.approx(np.sum(weight * life) / weight.sum())


@pytest.mark.parametrize(
    ("family", "name", "prior", "says"),
    [
        ("weibull", "shape", lognormal(0, 1), "Put it on scale"),
        ("exponentiated_rayleigh", "shape", lognormal(0, 1), "has none"),
        ("lognormal", "mu", {"kind": "normal", "mu": 0, "sigma": 1}, "support of a life"),
    ],
)
def test_a_prior_on_a_life_is_refused_where_it_means_nothing(family, name, prior, says):
    with pytest.raises(InvalidModelError, match=says):
        estimate([1, 2], family, priors={name: prior | {"on_life": 0.1}})


@pytest.mark.parametrize("family", TWO_UNKNOWNS, ids=name_of)
def test_few_failures_get_a_default_on_a_life_that_can_be_sent_back_in_any_unit(family):
    first = estimate(FEW_OF_MANY, family.name, quantities=[EARLY_LIFE])
    assert first.model.priors[family.scale.name].on_life == 3 / 20_003
    priors = first.model.model_dump()["priors"]
    again = estimate(FEW_OF_MANY, family.name, priors=priors, quantities=[EARLY_LIFE])
    assert (again.parameters, again.quantities) == (first.parameters, first.quantities)
    in_seconds = {
        "failures": [3600 * each for each in FEW_OF_MANY["failures"]],
        "records": [{"lower": 3.6e6, "count": 20_000}],
    }
    moved = estimate(in_seconds, family.name, quantities=[EARLY_LIFE]).quantities[0]
    assert moved.median == pytest.approx(3600 * first.quantities[0].median, rel=1e-4)


def test_few_failures_among_many_leave_the_shape_to_the_failures_places_before_the_stop():
    # Given their number, the failures' log ratios to the stop are exponential with rate shape.
    shapes = np.exp(np.linspace(-9, 5, 40_001))
    weight = stats.gamma.pdf(shapes, 4, scale=1 / np.log(1000 / np.array([12, 150, 900])).sum())
    # The life's wide prior tells only where the lives scatter enormously.
    weight *= stats.norm.pdf(np.log(shapes), np.log(1.8), 2.25) / np.hypot(15, 0.63 / shapes)
    cdf = np.cumsum(weight)
    expected = np.interp([0.025, 0.975], cdf / cdf[-1], shapes)
    found = bounds(estimate(FEW_OF_MANY, "weibull").parameters["shape"].equal_tailed)
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("family", TWO_UNKNOWNS, ids=name_of)
@pytest.mark.usefixtures("quiet_overflow")
def test_the_scatter_is_the_slope_of_the_log_life(family):
    at = {each.name: np.array([-0.7, 0.2, 1.5]) for each in family.parameters}
    log_hazard = np.log(-np.log1p(-0.03))
    before, after = (family.on_own_axis.log_time_at(log_hazard + x, at) for x in (-1e-4, 1e-4))
    found = np.exp(family.log_scatter(np.asarray(0.03), at))
    assert found == pytest.approx((after - before) / 2e-4, rel=1e-5)


@pytest.mark.parametrize(
    ("survivors", "power"),
    [({5: 6}, None), ({2: 3, 5: 3}, None), ({6: 6}, 0.6), ({5: 5, 6: 1}, 0.1), ({}, None)],
)
def test_the_tilt_is_the_share_censored_other_than_at_a_failure(survivors, power):
    records = [{"lower": age, "count": count} for age, count in survivors.items()]
    tilt = (
        estimate({"failures": [1, 2, 4, 5], "records": records}, "weibull")
        .model.priors["scale"]
        .tilt
    )
    assert (tilt and tilt.power) == pytest.approx(power)


def test_a_tilt_is_refused_on_a_shape():
    tilted = lognormal(0, 1) | {"tilt": {"power": 1, "fraction": 0.1}}
    with pytest.raises(InvalidModelError, match="Remove it from shape"):
        estimate([1, 2], "weibull", priors={"shape": tilted})


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize(("failures", "units"), [(5, 10), (8, 32), (15, 200)])
def test_one_more_survivor_hardly_moves_a_bound(family, failures, units):
    times = (-np.log1p(-np.arange(1, failures + 1) / (units + 1))) ** 0.7

    def b10(survivors):
        stop = {"lower": 1.05 * times[-1], "count": survivors}
        reply = estimate({"failures": times.tolist(), "records": [stop]}, family, quantities=[B10])
        return np.log(bounds(reply.quantities[0].equal_tailed))

    steps = np.diff([b10(units - failures + more) for more in (-1, 0, 1, 2)], axis=0)
    assert np.abs(np.diff(steps, axis=0)).max() < 0.06


def test_the_two_places_of_the_scale_s_prior_give_the_same_bounds():
    times = (-np.log1p(-np.arange(1, 6) / 11)) ** 0.5
    data = {"failures": times.tolist(), "records": [{"lower": times[-1], "count": 5}]}
    first = estimate(data, "weibull", quantities=[B10])
    assert first.model.priors["scale"].on_life is None
    on_life = {"scale": lognormal(0, 15) | {"on_life": 0.5}}
    other = estimate(data, "weibull", priors=on_life, quantities=[B10])
    for one, two in zip(
        *([x.parameters["shape"], *x.quantities] for x in (first, other)), strict=True
    ):
        assert bounds(one.equal_tailed) == pytest.approx(bounds(two.equal_tailed), rel=0.05)


def test_like_lots_as_groups_give_the_shape_that_they_give_as_one_and_can_be_sent_back():
    rng = np.random.default_rng(3)
    times = rng.weibull(2, 1600)
    data = structured.records(times, 0.15, lot=[f"L{x % 8}" for x in range(1600)])
    pooled = estimate(structured.records(times, 0.15), "weibull").parameters["shape"]
    first = estimate_model(data, BY_LOT)
    assert first.parameters["shape"].median == pytest.approx(pooled.median, rel=0.02)
    again = estimate_model(data, first.model.model_dump())
    assert again.parameters["shape"].median == pytest.approx(first.parameters["shape"].median)


def test_inspections_do_not_narrow_a_coefficient_s_prior():
    cells = [("A", 0, 500, 42), ("A", 500, 1000, 16), ("A", 1000, None, 242)]
    cells += [("B", 0, 500, 4), ("B", 500, 1000, 2), ("B", 1000, None, 294)]
    records = [
        {"lower": lower, "upper": upper, "count": count, "conditions": {"lot": lot}}
        for lot, lower, upper, count in cells
    ]
    reply = estimate_model({"records": records}, BY_LOT)
    ratio = reply.parameters["lot=B"]
    assert ratio.median == pytest.approx(ratio.mle.value, abs=0.3 * ratio.sd)


def test_a_shape_whose_prior_depends_on_the_scale_keeps_the_default_on_the_scale():
    priors = {"shape": {"kind": "conditional_gamma", "shape": 2, "scale_from": "scale"}}
    reply = estimate({"failures": [1, 2], "right_censored": [3] * 9}, "weibull", priors=priors)
    assert reply.model.priors["scale"].on_life is None


@pytest.mark.slow
@pytest.mark.parametrize("design", ["at the 2nd failure of 1,000", "at a time, 3 of 1,000"])
def test_one_sided_bounds_hold_from_two_failures(design):
    shares, refused = coverage.misses("weibull", coverage.DESIGNS[design], 450)
    assert not refused
    assert shares.max() < 0.09
