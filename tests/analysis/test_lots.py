"""A random effect: the lots' ranking, questions about one lot or a new one, and refusals."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

from harness.histories import by_period, histories
from schemas.analyses import AnalysesRequest
from schemas.comparisons import ComparisonRequest
from schemas.test_plans import TestPlanRequest as PlanRequest
from service.analysis.routes.comparisons import compare
from service.analysis.routes.demonstrations import plan
from service.core.model.errors import NoAnswerError
from service.sections.analyses import analyse
from tests.helpers import B10, JEFFREYS, codes

RANDOM = {"of": "lot", "kind": "random"}
SIGMA, SPREAD, SIZE, LOTS = 0.5, 0.4, 3, 6
# With a known sigma and spread, and a flat mu, everything about these lots is normal.
NORMAL = {
    "family": "lognormal",
    "effects": [RANDOM],
    "known": {"sigma": SIGMA, "lot": SPREAD},
    "priors": {"mu": {"kind": "flat"}},
}
LOGS = 5 + np.random.default_rng(2).normal(0, 0.7, (LOTS, SIZE))
COMPLETE = {
    "records": [
        {"lower": x, "upper": x, "conditions": {"lot": f"L{lot}"}}
        for lot, row in enumerate(np.exp(LOGS).tolist())
        for x in row
    ]
}
MEAN_VARIANCE = SPREAD**2 + SIGMA**2 / SIZE
SHRINKAGE = SPREAD**2 / MEAN_VARIANCE
MU = stats.norm(LOGS.mean(), (MEAN_VARIANCE / LOTS) ** 0.5)
OWN_VARIANCE = SHRINKAGE * SIGMA**2 / SIZE
MEDIAN = {"kind": "life", "fraction": 0.5}


def ask(data, model, **questions):
    return analyse(AnalysesRequest.model_validate({"data": data, "model": model, **questions}))


@cache
def field_lots(count, bad_factor=1.0):
    """Lots of 200 that were watched to one age. Only the first may differ."""
    rng, records = np.random.default_rng(count), []
    for lot in range(count):
        lives = 1000 * rng.weibull(2, 200) * (bad_factor if lot == 0 else 1)
        named, failed = {"conditions": {"lot": f"L{lot}"}}, lives[lives < 110].tolist()
        records += [{"lower": x, "upper": x, **named} for x in failed]
        records.append({"lower": 110, "count": 200 - len(failed), **named})
    return {"records": records}


def centre_of(lot):
    """The posterior of mu plus that lot's u."""
    mean = MU.mean() + SHRINKAGE * (LOGS[lot].mean() - MU.mean())
    return stats.norm(mean, (OWN_VARIANCE + (1 - SHRINKAGE) ** 2 * MU.var()) ** 0.5)


def assert_quantiles(law, median, interval):
    scores = special.ndtri(law.cdf(np.log([interval.lower, median, interval.upper])))
    assert scores == pytest.approx([-1.96, 0, 1.96], abs=0.02)


def test_a_lot_a_new_lot_and_their_ratios_are_normal():
    first, second = ({**MEDIAN, "conditions": {"lot": x}} for x in ("L0", "L1"))
    ratios = [{"kind": "ratio", "of": first, "to": each} for each in (second, MEDIAN)]
    reply = ask(COMPLETE, NORMAL, estimates={"quantities": [first, MEDIAN, *ratios]}).estimates
    u_variance = OWN_VARIANCE + SHRINKAGE**2 * MU.var()
    laws = [
        centre_of(0),
        stats.norm(MU.mean(), (MU.var() + SPREAD**2) ** 0.5),
        stats.norm(SHRINKAGE * (LOGS[0].mean() - LOGS[1].mean()), (2 * OWN_VARIANCE) ** 0.5),
        stats.norm(centre_of(0).mean() - MU.mean(), (u_variance + SPREAD**2) ** 0.5),
    ]
    for law, found in zip(laws, reply.quantities, strict=True):
        assert_quantiles(law, found.median, found.equal_tailed)
    assert [x.level for x in reply.levels] == [f"L{x}" for x in np.argsort(LOGS.mean(axis=1))]
    for each in reply.levels:
        u = stats.norm(centre_of(int(each.level[1:])).mean() - MU.mean(), u_variance**0.5)
        assert_quantiles(u, each.factor.median, each.factor)
        assert each.probability_worse == pytest.approx(u.cdf(0), abs=0.005)
        assert (each.units, each.failures) == (SIZE, SIZE)


def test_a_prediction_and_a_claim_for_one_lot():
    own, level = {"conditions": {"lot": "L2"}}, float(np.exp(centre_of(2).ppf(0.2)))
    claim = {"quantity": MEDIAN | own, "h0": {"lower": level}}
    reply = ask(COMPLETE, NORMAL, predictions=own, hypothesis_tests=claim)
    life = stats.norm(centre_of(2).mean(), (centre_of(2).var() + SIGMA**2) ** 0.5)
    assert_quantiles(life, reply.predictions.median, reply.predictions.interval)
    assert reply.hypothesis_tests.probability_h0 == pytest.approx(0.8, abs=0.005)


def test_before_the_data_a_lot_is_like_any_other():
    model = NORMAL | {"priors": {"mu": {"kind": "normal", "mu": 4, "sigma": 1}}}
    claim = {"quantity": MEDIAN | {"conditions": {"lot": "L2"}}, "h0": {"lower": float(np.exp(5))}}
    found = ask(COMPLETE, model, hypothesis_tests=claim).hypothesis_tests.prior_h0
    assert found == pytest.approx(stats.norm(4, np.hypot(1, SPREAD)).sf(5), abs=0.005)


@pytest.mark.slow
def test_shipments_of_one_lot_share_its_fate():
    shipments = [{"after": 0, "count": 500, "conditions": {"lot": "L2"}}] * 2
    reply = ask(COMPLETE, NORMAL, forecasts={"horizon": 100, "shipments": shipments}).forecasts
    centres = centre_of(2).ppf((np.arange(2000) + 0.5) / 2000)
    chances = stats.norm.cdf(np.log(100), centres, SIGMA)
    ends = reply.interval.lower, reply.interval.upper
    found = [stats.binom.cdf(each, 1000, chances).mean() for each in ends]
    assert found == pytest.approx([0.025, 0.975], abs=0.003)


def test_a_test_of_a_new_lot_is_evidence_about_that_lot():
    asked = {"requirement": {"time": 50, "reliability": 0.95}, "test": {"units": 8, "duration": 70}}
    reply = plan(PlanRequest.model_validate({"data": COMPLETE, "model": NORMAL, **asked}))
    centres = stats.norm(MU.mean(), (MU.var() + SPREAD**2) ** 0.5).ppf(
        (np.arange(4000) + 0.5) / 4000
    )
    passes = stats.norm.sf(np.log(70), centres, SIGMA) ** 8
    is_met = stats.norm.sf(np.log(50), centres, SIGMA) > 0.95
    assert reply.assurance == pytest.approx(passes.mean(), abs=0.005)
    assert reply.confidence == pytest.approx(passes @ is_met / passes.sum(), abs=0.005)


def test_leaving_a_unit_out_keeps_the_rest_of_its_lot():
    request = ComparisonRequest.model_validate({"data": COMPLETE, "models": [NORMAL]})
    covariance = SIGMA**2 * np.eye(LOGS.size) + SPREAD**2 * np.kron(np.eye(LOTS), np.ones((3, 3)))
    precision, logs = np.linalg.inv(covariance + 1e6), LOGS.ravel()
    errors, sds = precision @ logs / precision.diagonal(), precision.diagonal() ** -0.5
    expected = np.sum(stats.norm.logpdf(errors, 0, sds) - logs)
    assert compare(request).models[0].loo == pytest.approx(expected, abs=0.1)


def test_like_lots_come_out_alike_and_a_bad_one_stands_out():
    model, asked = {"family": "weibull", "effects": [RANDOM]}, {"estimates": {}, "sections": {}}
    alike = ask(field_lots(30), model, **asked).estimates.levels
    assert alike[-1].factor.median < 1.3 * alike[0].factor.median
    reply = ask(field_lots(30, bad_factor=0.35), model, **asked)
    worst, second = reply.estimates.levels[:2]
    assert (worst.level, worst.probability_worse > 0.99) == ("L0", True)
    assert worst.factor.median < 0.7 * second.factor.median
    (section,) = [each for each in reply.sections if each.name == "levels"]
    assert "L0" in section.headline
    again = ask(field_lots(30, bad_factor=0.35), reply.model.model_dump(), estimates={}).estimates
    assert again.parameters["lot"].median == pytest.approx(reply.estimates.parameters["lot"].median)


@pytest.mark.parametrize(("family", "is_poor"), [("weibull", False), ("lognormal", True)])
def test_the_family_is_tested_within_the_lots(family, is_poor):
    """Lots of two are where a test at each lot's median would see too little scatter."""
    rng = np.random.default_rng(0)
    lives = np.exp(rng.normal(0, 0.4, (300, 1))) * rng.weibull(2, (300, 2 + 4 * is_poor))
    records = [
        {"lower": x, "upper": x, "conditions": {"lot": lot}}
        for lot, row in enumerate(lives.tolist())
        for x in row
    ]
    reply = ask({"records": records}, {"family": family, "effects": [RANDOM]}, estimates={})
    assert ("poor_fit" in codes(reply.estimates)) == is_poor


def test_many_lots_are_offered_the_effect():
    data = field_lots(40, bad_factor=0.25)
    warnings = ask(data, {"family": "weibull"}, estimates={}).estimates.warnings
    (pooled,) = [each for each in warnings if each.code == "pooled_groups"]
    assert [each.effect.kind for each in pooled.remedies] == ["random"]
    with pytest.raises(NoAnswerError, match="random") as raised:
        ask(data, {"family": "weibull", "effects": [RANDOM | {"kind": "group"}]}, estimates={})
    assert [each.random_of for each in raised.value.ways_out] == ["lot"]


def test_unlike_repaired_units_lead_to_a_random_effect_on_them():
    data = {
        "histories": by_period(histories("as_old", 1, 12, 10, np.random.default_rng(5), 0.8), 1)
    }
    model = {"family": "exponential", "repairs": "as_old"}
    (doubt,) = ask(data, model, estimates={}).estimates.warnings
    reply = ask(data, model | {"effects": [doubt.remedies[0].effect.model_dump()]}, estimates={})
    assert "pooled_groups" not in codes(reply.estimates)
    assert sum(x.failures for x in reply.estimates.levels) == reply.estimates.data.repairs
    assert {each.units for each in reply.estimates.levels} == {1}


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"threshold": True}, "invalid_model", "threshold"),
        ({"modes": {"wear": {}}}, "invalid_model", "modes"),
        ({"effects": [RANDOM, RANDOM | {"of": "site"}]}, "invalid_model", "one random effect"),
        ({"effects": [RANDOM | {"on": "shape"}]}, "invalid_model", "on the lifetime"),
        ({"effects": [RANDOM, RANDOM | {"kind": "group"}]}, "invalid_model", "Keep one"),
        ({"reference": {"lot": "L0"}}, "invalid_model", "typical"),
        ({"family": "discrete_rayleigh"}, "invalid_model", "continuous"),
        ({"priors": {"lot": JEFFREYS}}, "improper_posterior", "lot tends to 0"),
    ],
)
def test_what_does_not_combine_is_refused_by_name(change, code, words):
    with pytest.raises(NoAnswerError, match=words) as raised:
        ask(COMPLETE, {"family": "weibull", "effects": [RANDOM]} | change)
    assert raised.value.code == code


def test_a_mission_cannot_change_a_units_lot():
    mission = {"conditions": {"lot": "L0"}, "steps": [{"until": 5, "conditions": {"lot": "L1"}}]}
    reply = ask(COMPLETE, NORMAL, estimates={"quantities": [B10 | mission]})
    assert "a step cannot change it" in reply.estimates.detail


def test_an_unknown_lot_is_not_taken_for_a_new_one():
    asked = {"quantities": [B10 | {"conditions": {"lot": "L9"}}]}
    reply = ask(COMPLETE, NORMAL, estimates=asked, predictions={"method": {"kind": "quadrature"}})
    assert "For a new one" in reply.estimates.detail
    assert "Quadrature" in reply.predictions.detail
