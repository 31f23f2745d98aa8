import numpy as np
import pytest
from scipy import optimize, stats

from harness import synthetic
from schemas.data import Data
from service.analysis.request.data import observations
from service.core.classical.nonparametric import estimate_cdf
from service.core.model.families import FAMILIES
from service.core.numerics.arrays import quietly
from tests import reference
from tests.helpers import (
    BOTH_JEFFREYS,
    JEFFREYS,
    NELSON,
    THOUSANDS,
    bounds,
    codes,
    draw_curves,
    estimate,
    gamma,
    lognormal,
    mixed_data,
)

LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}


@pytest.mark.parametrize("name", reference.DISTRIBUTIONS)
def test_bands_match_simulation(name, rng):
    family = FAMILIES[name]
    truth = {"theta": 0.99} if family.discrete else synthetic.random_truth(family, rng)
    data, (priors, own) = (
        mixed_data(family, truth, rng, size=2),
        reference.priors_about(family, truth, 0.25),
    )
    values = reference.posterior_draws(family, data, own, 20_000, rng)
    times = np.unique(reference.DISTRIBUTIONS[name](**truth).ppf([0.05, 0.3, 0.5, 0.7, 0.95]))
    times = np.floor(times) if family.discrete else times
    reply = draw_curves(data, name, priors=priors, times=times.tolist())
    for index, time in enumerate(times):
        draws = {
            kind: reference.quantity(family, values, {"kind": kind, "time": time})
            for kind in ("reliability", "hazard")
        }
        for kind, simulated in (
            draws | {"density": draws["reliability"] * draws["hazard"]}
        ).items():
            for edge, level in LEVELS.items():
                found = getattr(getattr(reply, kind), edge)[index]
                assert (simulated <= found).mean() == pytest.approx(
                    level, abs=5 * (level * (1 - level) / 20_000) ** 0.5
                )


@pytest.mark.parametrize(("failures", "survivors"), [(NELSON, []), (NELSON[:3], [5000] * 200)])
def test_bands_are_within_their_stated_error(failures, survivors):
    exact = reference.WeibullWithJeffreys(failures, survivors)
    reply = draw_curves(
        {"failures": failures, "right_censored": survivors},
        "weibull",
        priors=BOTH_JEFFREYS,
        points=12,
    )
    assert reply.band_error < 1e-3
    for kind in ("reliability", "hazard"):
        for edge, level in LEVELS.items():
            pairs = zip(reply.times, getattr(getattr(reply, kind), edge), strict=True)
            assert [
                exact.cdf({"kind": kind, "time": time}, value) for time, value in pairs
            ] == pytest.approx([level] * 12, abs=reply.band_error)


def test_every_family_has_curves_under_defaults(family, rng):
    truth = synthetic.random_truth(family, rng)
    data = mixed_data(family, truth, rng)
    reply, estimates = draw_curves(data, family.name, points=10), estimate(data, family.name)
    assert reply.times[-1] >= max(each["lower"] for each in data["records"]) * (1 - 1e-12)
    assert (np.diff(reply.reliability.median) <= 0).all()
    assert "low_accuracy" not in codes(reply)
    for name, curve in reply.parameters.items():
        assert bounds(curve.hpd) == pytest.approx(bounds(estimates.parameters[name].hpd))
        domain = next(each.domain for each in family.parameters if each.name == name)
        places = domain.coordinate(np.array(curve.values))
        assert np.trapezoid(
            curve.posterior * np.exp(domain.log_slope(places)), places
        ) == pytest.approx(0.998, abs=1e-3)
        assert (curve.prior is None) == (len(truth) == 1)


def test_prior_and_posterior_densities():
    curve = draw_curves([2 / 7] * 7, "exponential", priors={"rate": gamma(3, 1)}).parameters["rate"]
    assert curve.posterior == pytest.approx(
        stats.gamma(10, scale=1 / 3).pdf(curve.values), rel=1e-9
    )
    assert curve.prior == pytest.approx(stats.gamma(3).pdf(curve.values), rel=1e-9)
    logs = np.log(NELSON)
    curve = draw_curves(NELSON, "lognormal", priors={"mu": JEFFREYS, "sigma": JEFFREYS}).parameters[
        "mu"
    ]
    assert curve.posterior == pytest.approx(
        stats.t(16, logs.mean(), stats.sem(logs)).pdf(curve.values), rel=1e-5
    )


@pytest.mark.parametrize("on_time_scale", [False, True])
def test_the_prior_of_a_scale_raised_to_a_known_power(on_time_scale):
    prior = lognormal(0, 1) | ({"on": "time_scale"} if on_time_scale else {})
    reply = draw_curves(
        THOUSANDS,
        "generalized_compound_rayleigh",
        known={"alpha": 3},
        priors={"beta": prior},
        points=2,
    )
    curve = reply.parameters["beta"]
    assert curve.prior == pytest.approx(
        stats.lognorm(3 if on_time_scale else 1).pdf(curve.values), rel=1e-9
    )


def test_a_conditional_prior_is_drawn_as_its_marginal():
    priors = {
        "shape": {"kind": "conditional_gamma", "shape": 2, "scale_from": "scale"},
        "scale": {"kind": "inverse_gamma", "shape": 3, "scale": 5},
    }
    curve = draw_curves(THOUSANDS, "weibull", priors=priors, points=2).parameters["shape"]
    assert curve.prior == pytest.approx(stats.betaprime(2, 3, scale=5).pdf(curve.values), rel=1e-5)


@quietly
def steps(data):
    return estimate_cdf(observations(Data.model_validate(data)).lifetimes, discrete=False)


def test_kaplan_meier_matches_scipy_with_ties(rng):
    failures, survivors = rng.integers(1, 15, 30).tolist(), rng.integers(1, 20, 30).tolist()
    plot = draw_curves(
        {"failures": failures, "right_censored": survivors}, "weibull", points=2
    ).probability_plot
    expected = stats.ecdf(stats.CensoredData(failures, right=survivors)).cdf.evaluate(
        sorted(set(failures))
    )
    assert plot.estimator == "kaplan_meier"
    assert [each.time for each in plot.points] == sorted(set(failures))
    assert [each.cdf for each in plot.points] == pytest.approx(expected)
    assert [each.position for each in plot.points] == pytest.approx(
        expected - np.diff(expected, prepend=0) / 2
    )


def test_kaplan_meier_counts_only_those_that_have_entered():
    records = [
        {"lower": 2, "upper": 2},
        {"lower": 5},
        {"lower": 4, "upper": 4, "entry": 2},
        {"lower": 6, "entry": 3, "count": 2},
    ]
    assert steps({"records": records}).cdf == pytest.approx([1 / 2, 1 - 1 / 2 * 3 / 4])
    gap = {"failures": [1], "records": [{"lower": 4, "upper": 4, "entry": 2}]}
    assert "few_at_risk" in codes(draw_curves(gap, "exponential"))


def test_one_look_at_each_unit_gives_the_isotonic_fractions(rng):
    times = np.sort(rng.uniform(0.1, 2, 400))
    failed = rng.weibull(2, 400) < times
    found = steps(
        {
            "records": [
                {"upper" if each else "lower": time}
                for time, each in zip(times.tolist(), failed, strict=True)
            ]
        }
    )
    expected = optimize.isotonic_regression(failed).x
    assert np.append(0, found.cdf)[found.upper.searchsorted(times, side="right")] == pytest.approx(
        expected, abs=1e-7
    )


@pytest.mark.parametrize("seed", range(5))
def test_turnbull_is_the_most_likely_distribution(seed):
    """Against plain self-consistency on a fine lattice, with each truncated unit's unseen peers."""
    rng = np.random.default_rng(seed)
    lower, width = rng.integers(0, 10, 60), rng.choice([0, 1, 2, 5, np.inf], 60)
    lower += (lower == 0) & (width == 0)
    entry = np.where(
        (rng.uniform(size=60) < 0.3) & (lower > 1), rng.integers(0, 9, 60) % np.maximum(lower, 1), 0
    )
    records = [
        {"lower": float(a), "upper": a + b if b < np.inf else None, "entry": float(c)}
        for a, b, c in zip(lower, width, entry, strict=True)
    ]
    lattice = np.arange(0.5, 16, 0.5)
    inside = np.where(
        (width == 0)[:, None],
        lattice == lower[:, None],
        (lattice > lower[:, None]) & (lattice <= (lower + width)[:, None]),
    )
    seen, mass = lattice > entry[:, None], np.full(len(lattice), 1 / len(lattice))
    for _ in range(5000):
        mass *= (1 / (inside @ mass)) @ inside + (1 / (seen @ mass)) @ ~seen
        mass /= mass.sum()
    found = steps({"records": records})
    assert found.converged
    assert found.cdf == pytest.approx(np.cumsum(mass)[lattice.searchsorted(found.upper)], abs=1e-4)


def test_a_discrete_plot_is_at_whole_cycles():
    plot = draw_curves(
        {"failures": [0, 1, 1, 3], "right_censored": [1]}, "discrete_rayleigh"
    ).probability_plot
    assert [each.time for each in plot.points] == [0, 1, 3]
    # The survivor at 1 is known only to have reached that cycle, so was not at risk in it.
    assert [each.cdf for each in plot.points] == pytest.approx([1 / 5, 1 - 4 / 5 / 3, 1])


@pytest.mark.parametrize("times", [[0], [0, 2000]])
def test_a_plot_may_start_at_zero(times):
    reply = draw_curves(NELSON, "weibull", times=times)
    assert (reply.reliability.lower[0], reply.hazard.median[0], reply.density.upper[0]) == (
        1,
        None,
        None,
    )
    assert all(reply.hazard.median[1:])
