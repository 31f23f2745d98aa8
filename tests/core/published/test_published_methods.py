"""Metropolis-Hastings, Lindley's approximation, and Migdadi's approximation and bounds."""

import numpy as np
import pytest
from scipy import integrate, signal, stats

from harness import synthetic
from service.core.model.errors import ImproperPosteriorError, InvalidModelError, TooMuchWorkError
from service.core.model.families import FAMILIES
from service.core.published import diagnostics
from tests.helpers import (
    B10,
    BOTH_JEFFREYS,
    FLAT,
    NELSON,
    THOUSANDS,
    bounds,
    codes,
    decide,
    draw_curves,
    estimate,
    forecast,
    gamma,
    mixed_data,
    predict,
    summaries,
)

LINDLEY, BETA = {"kind": "lindley"}, {"kind": "beta_approximation"}
ENTROPY = {"kind": "general_entropy", "power": 1}
SQUARED = {"kind": "squared_error"}
CONTINUOUS = [each for each in FAMILIES.values() if not each.discrete]


def chain(**settings):
    return {"kind": "metropolis", "chains": 16, "burn_in": 200, **settings}


@pytest.mark.slow
@pytest.mark.usefixtures("positive_only")
def test_metropolis_agrees_with_the_exact_answer(family, rng):
    data = mixed_data(family, synthetic.random_truth(family, rng), rng)
    exact, sampled = (
        estimate(data, family.name, quantities=[B10], method=each)
        for each in ({"kind": "auto"}, chain(draws=24_000))
    )
    assert 0.15 < sampled.diagnostics.acceptance_rate < 0.6
    # Three unknowns may mix badly, but must then say so.
    if not sampled.diagnostics.converged:
        assert len(family.parameters) == 3
        assert "not_converged" in codes(sampled)
        return
    for one, other in zip(summaries(sampled), summaries(exact), strict=True):
        width = other.equal_tailed.upper - other.equal_tailed.lower
        assert (one.median, *bounds(one.hpd)) == pytest.approx(
            (other.median, *bounds(other.hpd)), abs=0.12 * width
        )


def test_a_seed_fixes_the_chain_and_traces_are_thinned():
    first, again, other = (
        estimate(NELSON, "weibull", method=chain(draws=1600, seed=seed, trace_points=30))
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert np.shape(first.diagnostics.parameters["scale"].traces) == (16, 25)
    assert first.diagnostics.thinning == 4


@pytest.mark.parametrize(
    "settings",
    [
        {"draws": 64},
        {"draws": 4000, "proposal_scale": 0.001},
        {"draws": 4000, "proposal_scale": 1e9},
    ],
)
def test_a_chain_that_has_not_converged_says_so(settings):
    reply = estimate(NELSON, "weibull", method=chain(**settings))
    assert "not_converged" in codes(reply)
    assert not reply.diagnostics.converged


def test_draws_do_not_invent_what_does_not_exist():
    reply = estimate(
        [1, 2], "exponential", losses=[{"kind": "quadratic"}], method=chain(draws=1600)
    )
    assert reply.parameters["rate"].estimates[0].value is None
    with pytest.raises(ImproperPosteriorError):
        estimate([10, 10, 10], "weibull", priors=BOTH_JEFFREYS, method=chain())
    with pytest.raises(TooMuchWorkError):
        estimate(NELSON, "weibull", method=chain(draws=10**6, chains=1))


def test_draws_serve_every_route():
    data, method = {"failures": NELSON, "right_censored": [3000] * 20}, chain(draws=32_000)
    for route, options, figure in [
        (decide, {"quantity": B10, "h0": {"upper": 2000}}, lambda reply: reply.probability_h0),
        (predict, {"sample_size": 5, "rank": 2}, lambda reply: (reply.mean, reply.median)),
        (forecast, {"horizon": 1000}, lambda reply: reply.mean),
        (draw_curves, {"times": [3000]}, lambda reply: reply.hazard.upper),
    ]:
        sampled = route(data, "weibull", **options, method=method)
        assert sampled.method == "metropolis"
        assert figure(sampled) == pytest.approx(figure(route(data, "weibull", **options)), rel=0.05)


def test_diagnostics_of_known_chains(rng):
    noise = rng.standard_normal((4, 20_000))
    correlated = signal.lfilter([1], [1, -0.8], noise)
    assert diagnostics.mixing(correlated).effective_size == pytest.approx(
        80_000 * 0.2 / 1.8, rel=0.1
    )
    assert diagnostics.mixing(correlated).converged
    for fault in (
        noise + np.array([[0], [0], [0], [1]]),
        noise * np.array([[1], [1], [1], [3]]),
        noise + np.linspace(0, 2, 20_000),
    ):
        assert diagnostics.mixing(fault).r_hat > 1.03


def test_lindley_by_hand():
    """Under a Gamma(a, b) prior, E u = u + (u''/2 + u' (a/rate - b)) rate^2/n."""
    rate, n, c = 3.5, 7, 0.4

    def expected(u, slope, bend):
        return u + (bend / 2 + slope * (3 / rate - 1)) * rate**2 / n

    reply = estimate(
        [2 / 7] * n,
        "exponential",
        priors={"rate": gamma(3, 1)},
        losses=[SQUARED, ENTROPY, {"kind": "linex", "c": c}],
        method=LINDLEY,
    )
    mean, entropy = expected(rate, 1, 0), 1 / expected(1 / rate, -(rate**-2), 2 * rate**-3)
    linex = -np.log(expected(1, -c, c * c) * np.exp(-c * rate)) / c
    risks = [
        expected(rate**2, 2 * rate, 2) - mean**2,
        expected(np.log(rate / entropy), 1 / rate, -(rate**-2)),
        c * (mean - linex),
    ]
    summary = reply.parameters["rate"]
    assert [each.value for each in summary.estimates] == pytest.approx(
        [mean, entropy, linex], rel=1e-6
    )
    assert [each.posterior_risk for each in summary.estimates] == pytest.approx(risks, rel=1e-5)
    assert (summary.hpd, summary.median, reply.method) == (None, None, "lindley")


@pytest.mark.parametrize("family", CONTINUOUS, ids=lambda family: family.name)
@pytest.mark.usefixtures("positive_only")
def test_lindley_removes_most_of_the_mle_s_distance_in_a_large_sample(family, rng):
    data = synthetic.observe(family, synthetic.random_truth(family, rng), 5000, "random", rng)
    exact, approximate = (
        estimate(data, family.name, quantities=[B10], method=each)
        for each in ({"kind": "auto"}, LINDLEY)
    )
    for one, other in zip(summaries(approximate), summaries(exact), strict=True):
        slack = 10.0 ** (len(family.parameters) - 6) * 3 * other.sd
        assert abs(one.mean - other.mean) <= 0.2 * abs(other.mle.value - other.mean) + slack
    assert "approximation_differs" not in codes(approximate) or len(family.parameters) == 3


def test_lindley_s_negative_variance_is_null_but_its_estimates_stand():
    reply = estimate(
        [1, 2],
        "exponential",
        priors={"rate": gamma(6, 1)},
        losses=[SQUARED, {"kind": "precautionary"}],
        method=LINDLEY,
    )
    summary = reply.parameters["rate"]
    assert all(each.value > 0 and each.posterior_risk is None for each in summary.estimates)
    assert summary.sd is None
    assert {"not_given", "approximation_differs"} <= codes(reply)


def test_the_beta_approximation_is_that_beta_and_gives_the_exact_value():
    options = {"priors": {"theta": {"kind": "beta", "a": 2, "b": 3}}, "method": BETA}
    law, reply = (
        stats.beta(np.sum(np.square(THOUSANDS)) + 2, 17 + 3),
        estimate(THOUSANDS, "discrete_rayleigh", **options),
    )
    summary = reply.parameters["theta"]
    assert (summary.mean, summary.sd, *bounds(summary.equal_tailed)) == pytest.approx(
        (law.mean(), law.std(), *law.interval(0.95)), rel=1e-8
    )
    exact = (
        estimate(THOUSANDS, "discrete_rayleigh", priors=options["priors"]).parameters["theta"].mean
    )
    assert any(
        each.code == "approximation_differs" and f"{exact:.6g}" in each.message
        for each in reply.warnings
    )
    prediction = predict(THOUSANDS, "discrete_rayleigh", **options, at=[2])
    assert prediction.points[0].cdf == pytest.approx(1 - law.moment(9), rel=1e-7)
    assert "approximation_differs" in codes(prediction)


@pytest.mark.parametrize("times", [THOUSANDS, [3, 3, 3, 3], [6, 6, 7]])
def test_migdadi_s_bounds(times):
    def integral(power, value):
        def integrand(theta):
            return theta ** (np.sum(np.square(times)) + power) * (
                1 - theta ** (2 * value + 1)
            ) ** len(times)

        return integrate.tanhsinh(integrand, 0, 1, rtol=1e-12, atol=0).integral

    summary = estimate(
        times, "discrete_rayleigh", priors={"theta": FLAT}, losses=[SQUARED, ENTROPY], bounds=True
    ).parameters["theta"]
    least, most = min(times), max(times)
    for each, power in zip(summary.estimates, (1, -1), strict=True):
        expected = sorted(
            min((integral(power, top) / integral(0, bottom)) ** power, 1)
            for top, bottom in ((least, most), (most, least))
        )
        assert bounds(each.bounds) == pytest.approx(expected, rel=1e-7)
        assert each.bounds.lower - 1e-9 <= each.value <= each.bounds.upper + 1e-9


@pytest.mark.parametrize(
    ("data", "family", "options", "reason"),
    [
        ([10, 10, 10], "weibull", {"method": LINDLEY}, "this data has none"),
        (THOUSANDS, "discrete_rayleigh", {"method": LINDLEY}, "continuous families"),
        (THOUSANDS, "discrete_rayleigh", {"method": BETA}, "needs a beta prior"),
        (THOUSANDS, "rayleigh", {"method": BETA}, "only for the discrete Rayleigh"),
        (
            {"failures": [1], "right_censored": [2]},
            "discrete_rayleigh",
            {"method": BETA, "priors": {"theta": FLAT}},
            "every failure time exact",
        ),
        (THOUSANDS, "rayleigh", {"bounds": True}, "only for the discrete Rayleigh"),
    ],
)
def test_a_method_that_does_not_apply(data, family, options, reason):
    with pytest.raises(InvalidModelError, match=reason):
        estimate(data, family, **options)


@pytest.mark.parametrize(("lower", "strays"), [(1200, False), (3000, True)])
def test_a_small_probability_that_draws_miss_is_flagged(lower, strays):
    reply = decide(NELSON, "weibull", quantity=B10, h0={"lower": lower}, method=chain(draws=32_000))
    assert ("approximation_differs" in codes(reply)) == strays
