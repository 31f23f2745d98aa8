"""A family and an effect that the product has never seen, each defined here by one class."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, special, stats

from schemas.effects import LinearEffect
from schemas.estimates import EstimateRequest
from schemas.messages import figure
from service.analysis.routes import estimates
from service.core.model.errors import InvalidModelError
from service.core.model.families import FAMILIES
from service.core.model.families.base import Family, Parameter, Role
from service.core.model.structure.effects import EFFECTS, EffectColumn, NumericEffect
from tests.helpers import B10, MEAN_LIFE, codes, point
from tests.structured import LOT, estimate, normal


class InverseGaussian(Family):
    name = "inverse_gaussian"
    title = "Inverse Gaussian"
    formula = "f(x) = sqrt(shape * mean / (2 pi x^3)) * exp(-shape * (x - mean)^2 / (2 * mean * x))"
    parameters = (Parameter("shape", Role.SPREAD, typical=2.0), Parameter("mean", Role.SCALE))

    def log_density(self, log_time, at):
        y = log_time - at["mean"]
        exponent = 2 * np.exp(at["shape"]) * np.sinh(y / 2) ** 2
        return (at["shape"] - y - np.log(2 * np.pi)) / 2 - exponent

    def log_cdf(self, log_time, at):
        half, root = (log_time - at["mean"]) / 2, 2 * np.exp(at["shape"] / 2)
        below, above = root * np.sinh(half), root * np.cosh(half)
        reflected = np.log(special.erfcx(above / np.sqrt(2)) / 2) - below**2 / 2
        return np.logaddexp(special.log_ndtr(below), reflected)


def inverse_gaussian(shape, mean):
    return stats.invgauss(1 / shape, scale=shape * mean)


def best_fit(log_likelihood, start):
    options = {"xatol": 1e-8, "fatol": 1e-11, "maxiter": 5000, "maxfev": 5000}
    return optimize.minimize(
        lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options=options
    ).x


def records(times, stop, **conditions):
    return [
        {"lower": min(time, stop), "upper": time if time < stop else None}
        | {"conditions": {name: each[index] for name, each in conditions.items()}}
        for index, time in enumerate(times.tolist())
    ]


def censored(law, times, stop):
    return np.where(times < stop, law.logpdf(times), law.logsf(stop)).sum()


@pytest.mark.parametrize("shape", [0.05, 2, 300])
def test_the_fallbacks_keep_their_digits_in_both_tails(shape):
    family, law = InverseGaussian(), inverse_gaussian(shape, 700)
    at = point(family, {"shape": shape, "mean": 700.0})
    early, late = np.array([-200.0, -30, -3]), np.array([0.0, 2, 2.6, 4, 7])
    with np.errstate(all="ignore"):
        first, last = (np.exp(family.log_time_at(each, at)) for each in (early, late))
        assert law.logcdf(first) == pytest.approx(np.log(-np.expm1(-np.exp(early))), rel=1e-10)
        assert law.logsf(last) == pytest.approx(-np.exp(late), rel=1e-9)
        assert family.log_survival(np.log(last), at) == pytest.approx(law.logsf(last), rel=1e-9)
        assert np.exp(family.log_mean(at)) == pytest.approx(700, rel=1e-8)


def test_the_fallback_s_mean_is_infinite_under_a_heavy_tail():
    family, shapes = (
        FAMILIES["loglogistic"],
        np.append(np.geomspace(0.5, 0.99, 99), np.geomspace(1.01, 9, 900)),
    )
    with np.errstate(all="ignore"):
        found = Family.log_mean(family, {"shape": np.log(shapes), "scale": np.zeros(())})
    means = np.where(shapes > 1, np.pi / shapes / np.sin(np.pi / shapes), np.inf)
    assert np.exp(found) == pytest.approx(means, rel=1e-6)


@pytest.mark.parametrize("effects", [[], [LOT]], ids=["alone", "with an effect"])
def test_a_family_with_only_a_density_and_a_cdf_is_fitted(effects, monkeypatch, rng):
    monkeypatch.setitem(FAMILIES, InverseGaussian.name, InverseGaussian())
    is_b = (np.arange(60) % 2) * len(effects)
    times = inverse_gaussian(3, 700 * 1.5**is_b).rvs(random_state=rng)
    data = {"records": records(times, 1200, lot=["AB"[each] for each in is_b])}
    model = {"family": "inverse_gaussian", "effects": effects}
    where = {"conditions": {"lot": "A"}} if effects else {}
    if effects:
        model["reference"] = {"lot": "A"}
    reply = estimate(data, model, quantities=[B10 | where, MEAN_LIFE | where])

    def log_likelihood(shape, mean, change=0):
        return censored(inverse_gaussian(np.exp(shape), np.exp(mean + change * is_b)), times, 1200)

    shape, mean = np.exp(best_fit(log_likelihood, [1, 6.5, 0.4][: 2 + len(effects)])[:2])
    life, mean_life = reply.quantities
    assert life.mle.value == pytest.approx(inverse_gaussian(shape, mean).ppf(0.1), rel=1e-5)
    assert mean_life.mle.value == pytest.approx(mean, rel=1e-5)
    assert life.median == pytest.approx(life.mle.value, rel=0.05)
    # The mean life is also a parameter, whose posterior needs no fallback.
    assert mean_life.median == pytest.approx(reply.parameters["mean"].median, rel=1e-5)


@pytest.fixture
def fit_humidity():
    @dataclass(frozen=True)
    class Humidity(NumericEffect):
        kind = "humidity"
        title = "Humidity"

        def columns(self, values, reference, levels):
            x = self.positions(values)
            return [
                EffectColumn(self.name, "slope", x),
                EffectColumn(f"{self.name}^2", "curvature", x**2),
            ]

    def fit(data, quantities=(), **model):
        request = {"data": {"records": data}, "model": {"family": "weibull", **model}}
        asked = EstimateRequest.model_validate(request | {"quantities": [*quantities]})
        asked.model.effects = [LinearEffect.model_construct(kind="humidity", of="rh")]
        return estimates.estimate(asked)

    yield fit
    del EFFECTS["humidity"]


def test_an_effect_with_two_columns(fit_humidity, rng):
    rh = np.repeat([0.2, 0.4, 0.6, 0.8], 40)
    times = np.exp(7 + rh - 3 * rh**2) * rng.weibull(2, len(rh))
    data, dry = records(times, 1500, rh=rh.tolist()), B10 | {"conditions": {"rh": 0.01}}
    reply = fit_humidity(data, [dry], reference={"rh": 0.4})

    def scale(at, log_scale, slope, curvature):
        return np.exp(log_scale + slope * (at - 0.4) + curvature * (at**2 - 0.16))

    def log_likelihood(shape, *rest):
        return censored(stats.weibull_min(shape, scale=scale(rh, *rest)), times, 1500)

    shape, *rest = best_fit(log_likelihood, [2, 7, 1, -3])
    life = stats.weibull_min(shape, scale=scale(0.01, *rest)).ppf(0.1)
    found = [reply.parameters["rh"], reply.parameters["rh^2"], *reply.quantities]
    for summary, expected in zip(found, [*rest[1:], life], strict=True):
        assert summary.mle.value == pytest.approx(expected, rel=1e-4)
        assert summary.median == pytest.approx(expected, abs=0.3 * summary.mle.standard_error)
    assert "extrapolation" in codes(reply)
    echoed = {name: each.model_dump() for name, each in reply.model.priors.items()}
    again = fit_humidity(data, reference={"rh": 0.4}, priors=echoed)
    assert again.parameters["rh^2"].median == pytest.approx(found[1].median, rel=1e-3)

    # Two values cannot show a curvature, unless a prior stands in for the data.
    with pytest.raises(InvalidModelError, match=r"cannot tell the effects of 'rh', 'rh\^2' apart"):
        fit_humidity(data[:80])
    held = fit_humidity(data[:80], priors={"rh^2": normal(-3, 0.01)}).parameters["rh^2"]
    assert (held.median, held.sd) == pytest.approx((-3, 0.01), rel=0.02)


def test_a_figure_reads_as_a_person_writes_it():
    values = [17149.0, 0.00012345, 1.2e-5, 8.7e63, 999.96, 999.9e6, -0.0, 2.5, -1234, np.inf]
    assert " ".join(map(figure, values)) == (
        "17,100 0.000123 1.2e-5 8.7e63 1,000 1e9 0 2.5 -1,230 inf"
    )
    assert figure(1234567.1, 12) == "1,234,567.1"
