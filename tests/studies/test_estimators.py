"""A study's estimate from a sample is the one that `/v1/estimates` gives for it."""

import numpy as np
import pytest
from scipy import stats

from harness.synthetic import random_truth
from schemas.studies import StudyRequest
from service.core.model.errors import NoAnswerError
from service.core.numerics.arrays import quietly
from service.core.simulation.life_test import Replications
from service.studies.design import Design
from service.studies.estimators import single
from tests.helpers import BOTH_JEFFREYS, FLAT, JEFFREYS, estimate, gamma, lognormal
from tests.reference import law_of
from tests.studies.helpers import HALF, MLE, MOMENTS, bayes, design

LOSSES = [
    {"kind": "squared_error"},
    {"kind": "absolute_error"},
    {"kind": "precautionary"},
    {"kind": "quadratic"},
    {"kind": "de_groot"},
    {"kind": "general_entropy", "power": 2},
    {"kind": "linex", "c": 0.7},
    {"kind": "nlinex", "c": 0.7},
]


@quietly
def outcomes(request, count):
    """The replications, and by estimator and parameter what was made of them."""
    request = StudyRequest.model_validate(request)
    cell = Design(request, request.censoring).cell(0)
    batch, found = Replications.drawn(cell.test, 1, 0, count), {}
    for places, group in cell.groups:
        found |= dict(zip(places, group.outcomes(batch, 0.9), strict=True))
    return batch, [found[each] for each in sorted(found)]


@quietly
def data_of(batch, row):
    data = batch.samples.lifetimes(row)
    rows = zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True)
    return {
        "records": [{"lower": x, "upper": None if y > x else y, "count": n} for x, y, n in rows]
    }


def assert_as_the_api(family, truth, size, count, losses, known=None, priors=None, **options):
    method = options.pop("method", "auto")
    estimators = [bayes(str(n), x, method, **priors or {}) for n, x in enumerate(losses)]
    request = design(family, truth, size, MLE, *estimators, known=known or {}, **options)
    batch, (mles, *found) = outcomes(request, count)
    for row in sorted({0, 1, count // 2, count - 1} if count > 20 else range(count)):
        try:
            asked = {"losses": losses, "level": 0.9, "method": {"kind": method}}
            reply = estimate(data_of(batch, row), family, known=known, priors=priors, **asked)
        except NoAnswerError:
            assert all(np.isnan(one.value[row]) for each in found for one in each)
            continue
        for index, summary in enumerate(reply.parameters.values()):
            mle, hpd = summary.mle, summary.hpd
            wanted = [
                [mle and mle.value, None, mle and mle.interval.lower, mle and mle.interval.upper]
            ]
            wanted += [
                [each.value, each.posterior_risk, hpd and hpd.lower, hpd and hpd.upper]
                for each in summary.estimates
            ]
            own = [each[index] for each in (mles, *found)]
            got = np.array([[x.value[row], x.risk[row], x.lower[row], x.upper[row]] for x in own])
            got[np.isinf(got)] = np.nan
            np.testing.assert_allclose(got, np.array(wanted, float), rtol=2e-5, atol=1e-12)


@pytest.mark.parametrize("censoring", [None, HALF])
@pytest.mark.usefixtures("positive_only")
def test_every_family_with_every_parameter_unknown(family, rng, censoring):
    truth = random_truth(family, rng)
    count, losses = (1, LOSSES[:1]) if len(truth) == 3 else (3, LOSSES[:2] + LOSSES[5:7])
    assert_as_the_api(family.name, truth, 36, count, losses, censoring=censoring)


@pytest.mark.usefixtures("positive_only")
def test_every_family_with_one_parameter_known_or_one_unknown_and_a_time_limit(family, rng):
    truth = random_truth(family, rng)
    stop = float(law_of(family)(**truth).ppf(0.6))
    censoring = {"kind": "time", "at": float(np.ceil(stop)) if family.discrete else stop}
    for unknown in [{x} for x in truth] + [set(truth) - {x} for x in truth if len(truth) == 3]:
        known = {name: value for name, value in truth.items() if name not in unknown}
        assert_as_the_api(family.name, truth, 20, 2, LOSSES[:2], known, censoring=censoring)


@pytest.mark.parametrize(
    ("family", "truth", "known", "prior"),
    [
        ("exponentiated_rayleigh", {"shape": 2}, {}, gamma(3, 0.8)),
        ("exponentiated_rayleigh", {"shape": 2}, {}, lognormal(0, 1)),
        ("exponential", {"rate": 0.5}, {}, JEFFREYS),
        ("weibull", {"scale": 3}, {"shape": 1.7}, FLAT),
        (
            "generalized_compound_rayleigh",
            {"gamma": 0.8},
            {"alpha": 1, "beta": 0.5},
            {"kind": "inverse_gamma", "shape": 2, "scale": 3},
        ),
    ],
)
@pytest.mark.parametrize("losses", [LOSSES[:6], LOSSES[6:]])
def test_every_loss_on_a_conjugate_parameter(family, truth, known, prior, losses):
    assert_as_the_api(family, truth, 7, 200, losses, known, dict.fromkeys(truth, prior))


@pytest.mark.parametrize(
    ("size", "priors", "options"),
    [
        (3, None, {}),
        (6, None, {"censoring": {"kind": "time", "at": 0.45}}),
        (12, BOTH_JEFFREYS, {}),
        (12, {"shape": gamma(4, 2)}, {"censoring": HALF}),
        (12, {"scale": lognormal(3, 0.4)}, {}),
        (25, {"shape": JEFFREYS, "scale": FLAT}, {}),
        (25, None, {"method": "lindley"}),
    ],
)
@pytest.mark.slow
def test_awkward_weibull_samples_and_priors(size, priors, options):
    truth = {"shape": 1.2, "scale": 1}
    assert_as_the_api("weibull", truth, size, 8, LOSSES[:1] + LOSSES[3:4], None, priors, **options)


def test_the_beta_approximation():
    priors = {"theta": {"kind": "beta", "a": 2, "b": 1}}
    truth, method = {"theta": 0.9}, "beta_approximation"
    assert_as_the_api("discrete_rayleigh", truth, 10, 3, LOSSES[:1], None, priors, method=method)


@pytest.mark.slow
def test_a_compound_rayleigh_has_an_mle_in_just_the_samples_where_an_analysis_finds_one():
    family, truth = "generalized_compound_rayleigh", {"alpha": 1, "beta": 0.5, "gamma": 0.8}
    batch, ((alpha, _, _),) = outcomes(design(family, truth, 15, MLE), 8)
    found = [estimate(data_of(batch, row), family).parameters["alpha"].mle for row in range(8)]
    assert 0 < sum(each is None for each in found) < 8
    np.testing.assert_allclose(alpha.value, [x.value if x else np.nan for x in found], rtol=1e-4)


def test_ordinary_samples_do_not_need_the_general_engine(monkeypatch):
    monkeypatch.delattr(single, "estimate")
    request = design("weibull", {"shape": 2, "scale": 5000}, 30, bayes(), censoring=HALF)
    assert np.isfinite([each.upper for each in outcomes(request, 60)[1][0]]).all()


def test_chains_differ_between_replications_and_land_near_the_exact_answer():
    chain = {"kind": "metropolis", "draws": 4000, "chains": 16, "burn_in": 100}
    request = design("exponential", {"rate": 2}, 20, bayes(), bayes("chain", method=chain))
    (exact,), (sampled,) = outcomes(request, 4)[1]
    ratios = sampled.value / exact.value
    assert ratios == pytest.approx(1, abs=0.04)
    assert ratios.std() > 1e-3


@pytest.mark.usefixtures("positive_only")
def test_moment_estimates_have_the_sample_s_moments(family, rng):
    truth = random_truth(family, rng)
    known = {"gamma": 0.1} if len(truth) == 3 else {}
    # So that the variance is finite, as the method assumes.
    truth |= {"shape": 4.0} if "shape" in truth else known
    batch, (found,) = outcomes(design(family.name, truth, 40, MOMENTS, known=known), 60)
    names = [name for name in truth if name not in known]
    for row in (0, 59):
        times = np.exp(quietly(lambda: batch.samples.log_times)()[row])
        law = law_of(family)(
            **known, **{x: y.value[row] for x, y in zip(names, found, strict=True)}
        )
        if family.discrete:
            assert law.sf(np.arange(1, 20_000)).sum() == pytest.approx(times.mean())
            continue
        scores = np.linspace(-8, 8, 4001)
        values, weight = law.ppf(stats.norm.cdf(scores)), stats.norm.pdf(scores) * 0.004
        assert weight @ values == pytest.approx(times.mean(), rel=1e-5)
        if len(names) == 2:
            assert weight @ (values - times.mean()) ** 2 == pytest.approx(times.var(), rel=1e-3)


@pytest.mark.parametrize("sigma", [1e-7, 0.02, 1, 3])
def test_lognormal_moment_estimates_are_the_textbook_s_however_wide_the_spread(sigma):
    batch, ((_, found),) = outcomes(
        design("lognormal", {"mu": 0, "sigma": sigma}, 50, MOMENTS), 200
    )
    wanted = np.sqrt(np.log1p(stats.variation(np.exp(batch.samples.log_times), axis=1) ** 2))
    np.testing.assert_allclose(found.value, wanted, rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "law"), [("gamma", stats.gamma), ("weibull", stats.weibull_min)]
)
def test_lifetimes_that_span_dozens_of_decades_have_an_mle(family, law):
    batch, ((shape, scale),) = outcomes(design(family, {"shape": 0.05, "scale": 1}, 10, MLE), 100)
    times, nudges = (
        np.exp(batch.samples.log_times).T,
        [(1, 1), (1.01, 1), (0.99, 1), (1, 2), (1, 0.5)],
    )
    heights = [
        law.logpdf(times, x * shape.value, 0, y * scale.value).sum(axis=0) for x, y in nudges
    ]
    assert (np.array(heights[1:]) < heights[0]).all()
