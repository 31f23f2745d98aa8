"""The likelihood with latent values integrated out, and the posterior in awkward corners."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from harness import latent
from harness.audits.latent import against_chains
from schemas.estimates import EstimateRequest
from service.analysis.request import models
from service.analysis.request.data import observations
from service.analysis.request.signed import is_signed
from service.analysis.routes.estimates import estimate
from service.core.model.errors import ImproperPosteriorError, TooMuchWorkError
from service.core.model.families import FAMILIES
from service.core.numerics.arrays import quietly
from tests import reference
from tests.helpers import B10, JEFFREYS, codes

CONTINUOUS = [x for x in FAMILIES.values() if not (x.discrete or is_signed(x.name))]
LOTS = {
    "A": [{"lower": x, "upper": x} for x in (0.4, 0.7, 0.8, 0.9, 1.0, 1.2, 1.3)],
    "B": [{"lower": 0.9, "count": 40}],
    "C": [{"upper": 0.6}, {"lower": 0.8, "upper": 1.4}, {"lower": 1.5, "entry": 0.5, "count": 2}],
}
# By unit: its times and values, on the way from about 1 to 10.
PATHS = {
    "sharp": ([0, 0.3, 0.6, 0.9], [1.2, 2.9, 5.6, 9.1]),
    "backwards": ([0.2, 0.5], [0.9, 0.5]),
    "once": ([0.7], [4.0]),
    "new": ([0], [1.3]),
}
TIMES = np.linspace(0, 600, 7)


def values_of(family):
    return {each.name: 0.2 if each.name == "mu" else 1.3 for each in family.parameters}


@quietly
def log_likelihood(data, model, values):
    request = EstimateRequest.model_validate({"data": data, "model": model})
    posed = models.pose(request.model, observations(request.data))
    space = posed.model.space
    at = space.point(list(space.start(posed.data)[:, None]))
    at |= {x.name: x.domain.coordinate(np.array([values[x.name]])) for x in space.axes}
    return space.likelihood(posed.data, 1)(at)[0]


@quietly
def log_integral(log_density, lower, upper):
    """The log density takes arrays."""
    places = np.linspace(lower, upper, 2001)
    heights = np.nan_to_num(log_density(places), nan=-np.inf, posinf=-np.inf)
    top, inside = heights.max(), places[heights > heights.max() - 25]
    area = integrate.fixed_quad(lambda x: np.exp(log_density(x) - top), *inside[[0, -1]], n=400)
    return top + np.log(area[0])


@pytest.mark.parametrize("spread", [0.01, 0.8])
@pytest.mark.parametrize("family", CONTINUOUS, ids=lambda each: each.name)
def test_the_likelihood_of_lots_is_scipy_s_integral(family, spread):
    values = values_of(family)
    law = reference.law_of(family)(**values)

    def of_lot(records):
        def log_density(u):
            total, shrink = stats.norm.logpdf(u, 0, spread), np.exp(-u)
            for each in records:
                lower, upper = each.get("lower", 1e-9), each.get("upper", 1e9)
                if lower == upper:
                    total += np.log(law.pdf(lower * shrink) * shrink)
                    continue
                chance = law.sf(lower * shrink) - ("upper" in each and law.sf(upper * shrink))
                entered = law.sf(each["entry"] * shrink) if "entry" in each else 1
                total += each.get("count", 1) * np.log(chance / entered)
            return total

        return log_integral(log_density, -8 * spread, 8 * spread)

    records = [x | {"conditions": {"lot": lot}} for lot, own in LOTS.items() for x in own]
    model = {"family": family.name, "effects": [latent.RANDOM]}
    found = log_likelihood({"records": records}, model, values | {"lot": spread})
    assert found == pytest.approx(sum(map(of_lot, LOTS.values())), abs=2e-3)


@pytest.mark.parametrize("start_spread", [0, 0.4])
@pytest.mark.parametrize("family", CONTINUOUS, ids=lambda each: each.name)
def test_the_likelihood_of_paths_is_scipy_s_integral(family, start_spread):
    values, known = values_of(family), {"start": 1, "exponent": 1.4}
    law = reference.law_of(family)(**values)

    def of_unit(times, measured):
        def log_density(log_life):
            life = np.exp(log_life)
            share = np.divide.outer(times, life).T ** known["exponent"]
            errors, left = measured - (1 + 9 * share), 1 - share
            # The covariance is 0.3²·I + start_spread²·left·left', inverted by hand.
            ratio = (start_spread / 0.3) ** 2
            widening = 1 + ratio * np.sum(left**2, axis=-1)
            explained = ratio * np.sum(left * errors, axis=-1) ** 2 / widening / 0.3**2
            plain = stats.norm.logpdf(errors, 0, 0.3).sum(axis=-1)
            return np.log(law.pdf(life) * life) + plain + (explained - np.log(widening)) / 2

        return log_integral(log_density, -5 if max(times) else -25, 25)

    measurements = [
        {"unit": unit, "time": x, "value": y}
        for unit, path in PATHS.items()
        for x, y in zip(*path, strict=True)
    ]
    wear = {"failure_at": 10, "varying_start": start_spread > 0}
    model = {"family": family.name, "degradation": wear, "known": known}
    at = values | {"noise": 0.3, "start_spread": start_spread}
    found = log_likelihood({"measurements": measurements}, model, at)
    assert found == pytest.approx(sum(of_unit(*each) for each in PATHS.values()), abs=5e-3)


def estimated(request, **model):
    request = latent.with_model(request, **model) | {"quantities": [B10]}
    return estimate(EstimateRequest.model_validate(request))


@pytest.mark.parametrize(("noise", "start_spread"), [(0, 0), (1e-5, 0.5)])
def test_paths_without_noise_give_the_lives(noise, start_spread):
    rng = np.random.default_rng(0)
    lives = latent.lives(6, 0.3, rng)
    request = latent.paths(lives, TIMES, noise, rng, start_spread=start_spread)
    reply = estimated(request, priors={"mu": {"kind": "flat"}, "sigma": JEFFREYS})
    assert "low_accuracy" not in codes(reply)
    assert [each.life.median for each in reply.levels] == pytest.approx(np.sort(lives), rel=1e-4)
    mu, ends = stats.t(5, np.log(lives).mean(), stats.sem(np.log(lives))), reply.parameters["mu"]
    scores = special.ndtri(mu.cdf([ends.equal_tailed.lower, ends.equal_tailed.upper]))
    assert scores == pytest.approx([-1.96, 1.96], abs=0.02)


def test_exact_paths_leave_an_improper_noise_improper():
    rng = np.random.default_rng(0)
    request = latent.paths(latent.lives(6, 0.3, rng), TIMES, 0, rng)
    with pytest.raises(ImproperPosteriorError, match="noise tends to 0"):
        estimated(request, priors={"noise": JEFFREYS})


def test_a_spread_with_a_shoulder_towards_0_keeps_its_accuracy():
    reply = estimated(latent.lots(40, 300, 0.008, 0.4, np.random.default_rng(0)))
    spread = reply.parameters["lot"]
    assert spread.equal_tailed.lower < spread.median / 4
    assert "low_accuracy" not in codes(reply)


def test_too_many_terms_are_refused():
    request = latent.lots(1000, 60, 0.8, 0.3, np.random.default_rng(0), family="loglogistic")
    with pytest.raises(TooMuchWorkError, match="terms at each point"):
        estimated(request)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lots without failures", "the same, bent", "varying starts"])
def test_the_quantiles_are_those_of_chains_that_draw_every_latent_value(name):
    check = against_chains(name, sweeps=400)
    assert not check.has_warned
    assert check.excess < 0.02


@pytest.mark.parametrize(
    ("family", "values"),
    [
        ("weibull", {"shape": 5e3, "scale": 1}),
        ("loglogistic", {"shape": 5e3, "scale": 1}),
        ("lognormal", {"sigma": 2e-4, "mu": 0}),
        ("gamma", {"shape": 1e7, "scale": 1e-7}),
    ],
)
def test_lots_without_scatter_of_their_own_have_lognormal_lives(family, values):
    failures, survivors = [0.2, 0.9, 3.0], [0.3, 2.0]
    records = [{"lower": x, "upper": x} for x in failures] + [{"lower": x} for x in survivors]
    data = {"records": [x | {"conditions": {"lot": str(x)}} for x in records]}
    model, law = {"family": family, "effects": [latent.RANDOM]}, stats.lognorm(0.7)
    expected = law.logpdf(failures).sum() + law.logsf(survivors).sum()
    assert log_likelihood(data, model, values | {"lot": 0.7}) == pytest.approx(expected, abs=0.03)
    with pytest.raises(ImproperPosteriorError):
        estimated({"data": data, "model": model}, priors={next(iter(values)): JEFFREYS})
