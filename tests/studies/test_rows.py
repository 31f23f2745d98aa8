import numpy as np
import pytest
from scipy import integrate, special, stats

from schemas.efficiencies import EfficiencyRequest
from service.studies.efficiencies import efficiencies
from service.studies.presets import presets
from tests.helpers import JEFFREYS, codes, gamma, lognormal
from tests.studies.helpers import HALF, MLE, MOMENTS, bayes, design, run


def exact(*arguments, **options):
    return efficiencies(EfficiencyRequest.model_validate(design(*arguments, **options)))


@pytest.mark.parametrize("n", [3, 4, 15, 1000, 250_000])
def test_exact_values_of_a_ratio_are_the_inverse_gamma_s(n):
    entropy = bayes(loss={"kind": "general_entropy", "power": 1})
    rows = exact("generalized_rayleigh", {"shape": 2.5}, n, MLE, entropy, known={"rate": 7}).rows
    for row, top in zip(rows, (n, n - 1), strict=True):
        law = stats.invgamma(n, scale=top * 2.5)
        assert (row.mean, row.variance) == pytest.approx((law.mean(), law.var()), rel=1e-9)
        assert row.mse == pytest.approx(row.variance + row.bias**2)
        assert row.relative_efficiency == pytest.approx((n / top) ** 2, rel=1e-9)
    assert rows[1].bias == 0


@pytest.mark.parametrize(("shape", "n"), [(0.2, 1), (0.2, 30), (2, 1), (40, 5)])
def test_exact_values_of_a_weibull_scale(shape, n):
    (row,) = exact("weibull", {"scale": 3}, n, MLE, known={"shape": shape}).rows
    first, second = (3**k * special.poch(n, k / shape) / n ** (k / shape) for k in (1, 2))
    assert (row.mean, row.variance) == pytest.approx((first, second - first**2), rel=1e-8)


def test_exact_values_where_the_estimate_itself_is_an_integral():
    def estimate(total):
        log_rate = np.linspace(-9, 9, 2001)
        weight = np.exp(6 * log_rate - np.exp(log_rate) * total) * stats.norm.pdf(log_rate, 1, 0.5)
        return weight @ np.exp(log_rate) / weight.sum()

    (row,) = exact("exponential", {"rate": 2}, 6, bayes(rate=lognormal(1, 0.5))).rows
    total = stats.gamma(6, scale=0.5)
    mse = integrate.quad(lambda x: (estimate(x) - 2) ** 2 * total.pdf(x), 0, 30, epsabs=1e-12)[0]
    assert row.mse == pytest.approx(mse, rel=1e-7)


def test_exact_values_that_do_not_exist_are_null():
    linex = bayes("LINEX", {"kind": "linex", "c": -1})
    one, two = (exact("exponential", {"rate": 2}, n, MLE, linex) for n in (1, 2))
    assert [row.mean for row in one.rows + two.rows] == [None, None, pytest.approx(4), None]
    assert two.rows[0].variance is None
    assert codes(two) == {"undefined_expectation"}


@pytest.mark.parametrize("censoring", [None, HALF])
def test_simulated_figures_lie_within_their_errors_of_the_exact_ones(censoring):
    estimators = MLE, bayes(), bayes("LINEX", {"kind": "linex", "c": 1}, rate=gamma(3, 1))
    request = design("exponential", {"rate": 2}, 24, *estimators, censoring=censoring, level=0.9)
    runs = [run({**request, "replications": 2000, "seed": seed}).rows for seed in range(40)]
    for name in ("mean", "bias", "variance", "mse"):
        scores = [
            (getattr(row, name) - getattr(row.exact, name)) / getattr(row.standard_errors, name)
            for _, _, row in runs
        ]
        assert abs(np.mean(scores)) < 0.6
        assert 0.7 < np.std(scores) < 1.4
    # Under Jeffreys' prior, a pivot makes the coverage exact; the risk is d / M^2.
    failures, rows = 12 if censoring else 24, [row for _, row, _ in runs]
    assert np.mean([row.coverage for row in rows]) == pytest.approx(0.9, abs=0.004)
    assert rows[0].standard_errors.coverage == pytest.approx((0.09 / 2000) ** 0.5, rel=0.1)
    assert np.mean([row.posterior_risk for row in rows]) == pytest.approx(
        4 * failures / ((failures - 1) * (failures - 2)), rel=0.01
    )


def test_wald_s_width_and_coverage():
    (row,) = run(design("exponential", {"rate": 2}, 5, MLE, replications=40_000)).rows
    factor, total = np.exp(stats.norm.ppf(0.975) / 5**0.5), stats.gamma(5)
    assert row.interval_width == pytest.approx(row.mean * (factor - 1 / factor))
    assert row.coverage == pytest.approx(total.cdf(5 * factor) - total.cdf(5 / factor), abs=0.005)
    assert row.posterior_risk is None


def test_replications_without_an_estimate_are_counted_by_cause():
    estimators = MLE, bayes("quadratic", "quadratic"), bayes("proper", rate=gamma(3, 1))
    censoring = {"kind": "time", "at": 0.2}
    reply = run(design("exponential", {"rate": 1}, 10, *estimators, censoring=censoring))
    mle, quadratic, proper = reply.rows
    failures = stats.binom(10, -np.expm1(-0.2))
    assert mle.failed_replications == pytest.approx(1000 * failures.pmf(0), abs=45)
    assert mle.failure_causes == {"no_mle": mle.failed_replications}
    assert quadratic.failure_causes["improper_posterior"] == mle.failed_replications
    assert quadratic.failed_replications == pytest.approx(1000 * failures.cdf(2), abs=55)
    assert (proper.failed_replications, proper.exact) == (0, None)
    assert [each.at for each in reply.warnings] == ["/rows/0", "/rows/1"]


def test_a_row_with_no_estimate_at_all_is_null():
    request = design("lognormal", {"mu": 0, "sigma": 1}, 15, bayes(loss="de_groot"), replications=3)
    mu, sigma = run(request).rows
    assert (mu.mean, mu.coverage, mu.failure_causes) == (None, None, {"undefined_expectation": 3})
    assert sigma.mean > 0


def test_rows_are_ordered_and_do_not_depend_on_what_else_is_asked():
    truths = [{"scale": 2, "shape": 3}, {"shape": 1, "scale": 5}]
    request = {**design("weibull", {}, 0, MLE, MOMENTS), "truths": truths, "sample_sizes": [20, 8]}
    rows = run({**request, "replications": 50}).rows
    assert [(x.truth, x.sample_size, x.estimator, x.parameter) for x in rows] == [
        (truth, size, estimator, parameter)
        for truth in truths
        for size in (20, 8)
        for estimator in ("MLE", "moments")
        for parameter in ("shape", "scale")
    ]
    alone = run(design("weibull", truths[1], 8, MLE, replications=50)).rows
    assert [x.mse for x in alone] == pytest.approx([x.mse for x in rows[12:14]], rel=1e-9)


def test_estimators_that_need_lifetimes_see_the_samples_of_those_that_need_only_totals():
    estimators = MLE, MOMENTS, bayes(method="quadrature", rate=JEFFREYS)
    rows = run(design("exponential", {"rate": 2}, 9, *estimators, replications=80)).rows
    assert [x.mse for x in rows] == pytest.approx([rows[0].mse] * 3, rel=1e-7)


@pytest.mark.parametrize("scale", [1e-90, 1e90])
def test_an_extreme_unit_of_time_keeps_every_figure(scale):
    reply = run(design("rayleigh", {"scale": scale}, 10, bayes()))
    (row,) = reply.rows
    assert abs(row.mse - row.exact.mse) < 4 * row.standard_errors.mse < row.mse
    assert 0 < row.standard_errors.posterior_risk < row.posterior_risk
    assert reply.warnings == []


@pytest.mark.parametrize("preset", presets().presets, ids=lambda each: each.name)
def test_every_preset_runs(preset):
    request = preset.request.model_dump()
    reply = run({**request, "replications": 4, "sample_sizes": request["sample_sizes"][-1:]})
    assert all(row.mean for row in reply.rows)
    assert not preset.efficiencies or all(x.mse for x in efficiencies(preset.efficiencies).rows)


def test_a_prior_whose_mode_is_the_truth_follows_each_truth():
    sure = bayes(theta={"kind": "beta_mode", "mode": "truth", "a": 1e5})
    request = design("discrete_rayleigh", {}, 5, sure, replications=5)
    rows = run({**request, "truths": [{"theta": 0.4}, {"theta": 0.9}]}).rows
    assert [row.mean for row in rows] == pytest.approx([0.4, 0.9], abs=1e-3)


def test_a_slight_share_of_an_infinite_variance_is_infinite():
    """A part of this estimate is the posterior mean, 2 / total, whose square has no mean."""
    loss = {"kind": "nlinex", "c": 1e6, "linearized": True}
    request = design("exponential", {"rate": 1e-6}, 2, bayes(loss=loss))
    (row,) = efficiencies(EfficiencyRequest.model_validate(request)).rows
    assert (row.mean > 0, row.variance) == (True, None)
