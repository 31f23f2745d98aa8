"""The normal and extreme-value families, where a real share of the lifetimes is below 0."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

from schemas.distributions import DistributionRequest, SampleRequest
from schemas.studies import StudyRequest
from service.analysis.routes import distributions
from service.core.model.errors import InvalidModelError, NoAnswerError, NotComputableError
from service.core.model.families import FAMILIES
from service.core.model.laws.competing import Cause, Competing
from service.core.model.laws.mapped import Mapped
from service.core.numerics.arrays import quietly
from service.studies.design import Design
from tests import reference
from tests.helpers import B10, FLAT, JEFFREYS, MEAN_LIFE, bounds, codes, name_of, point, summaries
from tests.structured import (
    LOT,
    compare,
    decide,
    draw_curves,
    estimate,
    forecast,
    plan_replacement,
    plan_test,
    predict,
)

WIDE = np.array([0.3, 0.9, 1.4, 2.2, 2.6, 3.9, 5.1, 7.5])
DATA = {"failures": WIDE.tolist()}
TEXTBOOK = {"family": "normal", "priors": {"mu": FLAT, "sigma": JEFFREYS}}
MEAN, SD, SIZE = WIDE.mean(), WIDE.std(ddof=1), len(WIDE)


@pytest.fixture(params=[each for each in FAMILIES.values() if each.is_signed], ids=name_of)
def family(request):
    return request.param


def nearly_known(family, mu=3.0, sigma=2.0):
    """A model whose posterior is all but one point, and SciPy's law there."""
    prior = {"kind": "normal", "mu": mu, "sigma": 1e-5}
    model = {"family": family.name, "known": {"sigma": sigma}, "priors": {"mu": prior}}
    return model, reference.law_of(family)(mu, sigma)


def in_lots(**lots):
    rows = ((name, x) for name, times in lots.items() for x in times.tolist())
    return {"records": [{"lower": x, "upper": x, "conditions": {"lot": y}} for y, x in rows]}


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (0, 1e-9), (0, 1e12), (1000, 0.004)])
def test_the_normal_gives_student_s_intervals_in_any_unit(origin, unit):
    data = {"failures": (origin + unit * WIDE).tolist()}
    mu, sigma, life, mean = summaries(estimate(data, TEXTBOOK, quantities=[B10, MEAN_LIFE]))
    law = stats.t(SIZE - 1, MEAN, SD / SIZE**0.5)
    tolerance = stats.nct(SIZE - 1, stats.norm.ppf(0.1) * SIZE**0.5, MEAN, SD / SIZE**0.5)
    for found, exact in ((mu, law), (mean, law), (life, tolerance)):
        figures = (np.array([*bounds(found.equal_tailed), found.mean]) - origin) / unit
        assert figures == pytest.approx([*exact.interval(0.95), exact.mean()], abs=1e-5)
    ends = unit * SD * np.sqrt((SIZE - 1) / stats.chi2(SIZE - 1).ppf([0.975, 0.025]))
    assert_allclose(bounds(sigma.equal_tailed), ends, rtol=1e-6)


def test_a_life_below_zero_is_signed_tested_and_has_no_ratio_loss():
    losses = [{"kind": "squared_error"}, {"kind": "general_entropy", "power": 1}]
    reply = estimate(DATA, TEXTBOOK, quantities=[B10], losses=losses)
    (life,) = reply.quantities
    assert life.median < 0
    assert [each.value for each in life.estimates] == [pytest.approx(life.mean), None]
    assert {"undefined_expectation", "mass_below_zero"} <= codes(reply)
    claim = decide(DATA, TEXTBOOK, quantity=B10, h0={"lower": life.one_sided.lower})
    assert claim.probability_h0 == pytest.approx(0.95, abs=1e-5)


def test_a_prediction_is_student_s_on_both_sides_of_zero():
    law = stats.t(SIZE - 1, MEAN, SD * (1 + 1 / SIZE) ** 0.5)
    reply = predict(DATA, TEXTBOOK)
    assert bounds(reply.interval) == pytest.approx(law.interval(0.95), abs=1e-5)
    assert reply.mean == pytest.approx(MEAN)
    for each in [*reply.points, *predict(DATA, TEXTBOOK, at=[0, 2]).points]:
        exact = law.cdf(each.time), law.pdf(each.time)
        assert (each.cdf, each.pdf) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize(("rank", "size"), [(1, 20), (50, 1000)])
def test_an_order_statistic_is_signed(family, rank, size):
    model, law = nearly_known(family, mu=1)
    reply, share = (
        predict(DATA, model, rank=rank, sample_size=size),
        stats.beta(rank, size + 1 - rank),
    )
    assert bounds(reply.interval) == pytest.approx(law.ppf(share.interval(0.95)), abs=1e-5)
    assert reply.mean == pytest.approx(reference.expectation(share, law.ppf), abs=1e-5)


def test_units_below_zero_have_failed_from_the_start(family):
    model, law = nearly_known(family)
    asked = [{"kind": "reliability", "time": 0}, MEAN_LIFE, MEAN_LIFE | {"age": 1}]
    found = [each.median for each in estimate(DATA, model, quantities=asked).quantities]
    remaining = integrate.quad(law.sf, 1, 80)[0] / law.sf(1)
    assert found == pytest.approx([law.sf(0), law.mean(), remaining], rel=1e-5)
    drawn = draw_curves(DATA, model, times=[0, 2]).reliability.median
    assert drawn == pytest.approx(law.sf([0, 2]), rel=1e-4)
    data = DATA | {"records": [{"lower": 0, "count": 10}, {"lower": 1, "count": 5}]}
    expected = 10 * law.cdf(2) + 5 * (1 - law.sf(3) / law.sf(1))
    assert forecast(data, model, horizon=2).mean == pytest.approx(expected, rel=1e-5)


def test_replacement_counts_only_the_time_in_service(family):
    model, law = nearly_known(family, mu=4)
    reply = plan_replacement(DATA, model, costs={"planned": 1, "failure": 5})
    best = optimize.minimize_scalar(
        lambda age: (1 + 4 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0], bounds=(0.5, 9)
    )
    assert (reply.age, reply.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)
    never = 5 / integrate.quad(law.sf, 0, 80)[0]
    assert reply.run_to_failure_cost_rate == pytest.approx(never, rel=1e-5)


@pytest.mark.parametrize("z", [-50, -2, 0, 3, 6.3, 6.5, 8])
@quietly
def test_the_time_in_service_keeps_its_digits(family, z):
    law = reference.law_of(family)(0, 1)
    cuts = np.unique([z, max(z, -3), max(z, 0) + 0.1, max(z, 0) + 3, 60])
    pieces = integrate.tanhsinh(lambda x: np.exp(law.logsf(x) - law.logsf(z)), cuts[:-1], cuts[1:])
    exact = np.log(pieces.integral.sum()) + law.logsf(z)
    assert family.log_excess(np.asarray(z, float)) == pytest.approx(exact, abs=1e-7)


def test_a_group_s_effect_is_the_difference_of_means():
    data, other = in_lots(A=1e6 * WIDE, B=1e6 * (WIDE[:5] + 4)), WIDE[:5] + 4
    model = TEXTBOOK | {"effects": [LOT], "reference": {"lot": "A"}}
    model["priors"] = model["priors"] | {"lot=B": FLAT}
    found = estimate(data, model).parameters["lot=B"]
    exact = stats.ttest_ind(other, WIDE).confidence_interval()
    assert np.array(bounds(found.equal_tailed)) / 1e6 == pytest.approx(exact, abs=2e-3)


def test_effects_on_mu_and_sigma_have_scipy_s_maximum(family, rng):
    volts, law = np.repeat([10.0, 20, 40], 12), reference.law_of(family)

    def under(mu, log_sigma, slope, widening):
        x = np.log(volts / 20)
        return law(mu + slope * x, np.exp(log_sigma + widening * x))

    times = under(500, 3, -90, 0.3).rvs(random_state=rng)
    records = [{"lower": x, "upper": x, "conditions": {"v": y}} for x, y in np.c_[times, volts]]
    effects = [{"of": "v", "kind": "power"}, {"of": "v", "kind": "power", "on": "sigma"}]
    model = {"family": family.name, "effects": effects, "reference": {"v": 20}}
    found = [x.mle.value for x in estimate({"records": records}, model).parameters.values()]
    best = optimize.minimize(lambda x: -under(*x).logpdf(times).sum(), [500, 3, -90, 0.3]).x
    assert found == pytest.approx([best[0], np.exp(best[1]), *best[2:]], rel=1e-3)


def test_the_defaults_of_a_group_can_be_sent_back_and_ignore_the_unit():
    def fitted(unit, model):
        return estimate(in_lots(A=unit * WIDE, B=unit * (WIDE + 4)), model)

    first, moved = (fitted(x, {"family": "normal", "effects": [LOT]}) for x in (1e-9, 1e12))
    again = fitted(1e12, moved.model.model_dump(mode="json"))
    for one, two, three in zip(*map(summaries, (first, moved, again)), strict=True):
        assert [1e21 * one.median, three.median] == pytest.approx([two.median] * 2, rel=1e-5)


def test_the_chance_to_outlive_counts_lives_below_zero():
    near = {"kind": "normal", "mu": 1, "sigma": 1e-5}
    model = {"family": "normal", "effects": [LOT], "reference": {"lot": "A"}}
    model |= {"known": {"sigma": 3}, "priors": {"mu": near, "lot=B": near}}
    asked = {"kind": "outlives", "conditions": {"lot": "B"}, "versus": {"lot": "A"}}
    (found,) = estimate(in_lots(A=WIDE, B=WIDE), model, quantities=[asked]).quantities
    assert found.median == pytest.approx(stats.norm.cdf(1 / 18**0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "values"),
    [("weibull", {"shape": 0.6, "scale": 9}), ("normal", {"mu": 2, "sigma": 3})],
)
@quietly
def test_a_signed_mode_beside_another(family, name, values):
    parts = [(family.in_unit(0.7), {"mu": 3, "sigma": 2}), (FAMILIES[name], values)]
    modes = [Mapped(x, lambda _, x=x, y=y: point(x, y)) for x, y in parts]
    one, other = (reference.law_of(x)(**y) for x, y in parts)
    law, fractions = Competing(modes), np.array([1e-4, 0.05, 0.5, 0.99])

    def area(function, start, end):
        return integrate.quad(function, start, end, points=[0], limit=200)[0]

    def survival(x):
        return one.sf(x) * other.sf(x)

    times = law.time_at(np.log(-np.log1p(-fractions)), {})
    assert_allclose(1 - survival(times), fractions, rtol=1e-6)
    in_service = area(survival, 0, 60)
    assert np.exp(law.log_mean({})) == pytest.approx(in_service, rel=1e-4)
    assert law.signed_mean({}) == pytest.approx(area(survival, -60, 60) - 60, abs=2e-4)
    for index, (own, rest) in enumerate([(one, other), (other, one)]):
        exact = area(lambda x, own=own, rest=rest: own.pdf(x) * rest.sf(x), -60, 2)
        found = Cause(modes, index).log_cdf(np.log(np.asarray(2.0)), {})
        assert np.exp(found) == pytest.approx(exact, rel=5e-4)


def test_rank_regression_is_a_line_in_linear_time(family):
    reply = estimate(DATA, {"family": family.name}, rank_regression=True)
    heights = reference.law_of(family)(0, 1).ppf((np.arange(SIZE) + 0.7) / (SIZE + 0.4))
    found = [reply.parameters[each].rank_regression.on_x for each in ("sigma", "mu")]
    assert found == pytest.approx(np.polyfit(heights, WIDE, 1))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_plan_without_data_is_the_success_run_once_sigma_has_a_size(family, unit):
    asked = {
        "requirement": {"time": 100 * unit, "reliability": 0.9},
        "test": {"duration": 100 * unit},
        "confidence": 0.9,
    }
    sigma = {"kind": "range", "lower": 5 * unit, "upper": 20 * unit, "probability": 0.99}
    for given in ({"known": {"sigma": unit}}, {"priors": {"sigma": sigma}}):
        assert plan_test(None, {"family": family.name} | given, **asked).units == 22
    with pytest.raises(InvalidModelError, match="no ages to show its size"):
        plan_test(None, {"family": family.name}, **asked)


def test_only_real_mass_below_zero_is_warned_of():
    def warned(data, model, **options):
        found = estimate(data, model, **options).warnings
        return [each.at for each in found if each.code == "mass_below_zero"]

    assert warned(DATA, TEXTBOOK) == ["/model"]
    assert not warned({"failures": (WIDE + 20).tolist()}, TEXTBOOK, quantities=[B10])
    rows = [(x + 60 - 2 * y, y) for x in WIDE for y in (10, 15)]
    data = {"records": [{"lower": x, "upper": x, "conditions": {"v": y}} for x, y in rows]}
    model = {"family": "normal", "effects": [{"of": "v", "kind": "linear"}]}
    asked = [B10 | {"conditions": {"v": each}} for each in (12, 30)]
    assert warned(data, model, quantities=asked) == ["/quantities/1"]


def test_a_time_that_is_carried_below_zero_counts_but_is_not_drawn():
    near = {"kind": "normal", "mu": -1, "sigma": 1e-5}
    model = {"family": "normal", "effects": [LOT], "reference": {"lot": "A"}}
    data = in_lots(A=WIDE, B=WIDE[3:] - 1)
    reply = draw_curves(data, model | {"priors": {"lot=B": near}}, conditions={"lot": "B"})
    first = reply.probability_plot.points[0]
    assert (first.time, first.cdf) == pytest.approx((0.4, 3 / 13), rel=1e-4)
    assert "few_at_risk" not in codes(reply)


def test_many_lots_are_not_offered_a_random_effect():
    data = in_lots(**{f"L{number}": WIDE + 9 * number for number in range(1, 7)})
    (warning,) = (x for x in estimate(data, TEXTBOOK).warnings if x.code == "pooled_groups")
    assert [each.effect.kind for each in warning.remedies] == ["group"]


def test_they_are_compared_only_when_named(family):
    assert family.name not in [each.model.family for each in compare(DATA, None).models]
    named = compare(DATA, [{"family": family.name}, {"family": "weibull"}])
    assert [each.rank for each in named.models] == [1, 2]


def test_a_distribution_is_untruncated_and_its_sample_cannot_be_data(family):
    given = {"family": family.name, "parameters": {"mu": 1, "sigma": 2}}
    law = reference.law_of(family)(1, 2)
    reply = distributions.describe(DistributionRequest(**given, times=[0, 3], fractions=[0.01]))
    moments = reply.mean, reply.variance, reply.skewness, reply.excess_kurtosis
    assert moments == pytest.approx(law.stats("mvsk"))
    assert reply.quantiles[0].time == pytest.approx(law.ppf(0.01))
    for each in reply.points:
        pdf, sf = law.pdf(each.time), law.sf(each.time)
        found = each.pdf, each.cdf, each.reliability, each.hazard
        assert found == pytest.approx((pdf, 1 - sf, sf, pdf / sf))
    assert "mass_below_zero" in codes(reply)
    with pytest.raises(NotComputableError, match="below 0, so it cannot be data"):
        distributions.sample(SampleRequest(**given, size=100, seed=1))


@pytest.mark.parametrize(
    ("model", "options", "named"),
    [
        ({"threshold": True}, {}, "threshold"),
        ({"modes": {"a": {"threshold": True}, "b": {}}}, {}, "threshold"),
        ({"effects": [{"of": "lot", "kind": "random"}]}, {}, "a random effect"),
        ({"effects": [{"of": "lot", "kind": "eyring", "unit": "kelvin"}]}, {}, "Eyring"),
        ({}, {"method": {"kind": "lindley"}}, "lindley"),
        ({}, {"method": {"kind": "metropolis"}}, "metropolis"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(model, options, named):
    with pytest.raises(InvalidModelError, match=named) as refusal:
        estimate(in_lots(A=WIDE, B=WIDE), {"family": "normal"} | model, **options)
    assert "normal" in str(refusal.value)


def test_a_study_is_refused_by_name():
    request = {"family": "normal", "truths": [{"mu": 9, "sigma": 1}], "sample_sizes": [5]}
    request |= {"replications": 10, "estimators": [{"kind": "mle", "name": "MLE"}]}
    with pytest.raises(NoAnswerError, match="normal does not combine with a simulation study"):
        Design(StudyRequest.model_validate(request))
