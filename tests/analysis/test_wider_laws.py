"""Curved laws, interactions, steps, defective fractions by lot, and two subpopulations."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from schemas.analyses import AnalysesRequest
from service.core.model.errors import NoAnswerError
from service.sections.analyses import analyse
from tests.helpers import B10, codes

VOLTS = {"of": "volts", "kind": "power"}
LOT = {"of": "lot", "kind": "group"}
FLAT = {"kind": "flat"}
MIXED = {"family": "weibull", "subpopulations": {"weak": {}, "sound": {}}}
# Each pattern's ends, and its volts with the last step's.
PATTERNS = [([100, 200], [10, 20, 40]), ([30], [40, 15])]
MISSION = {"steps": [{"until": 50, "conditions": {"volts": 30}}], "conditions": {"volts": 10}}
STEPPED = {"family": "weibull", "effects": [VOLTS], "reference": {"volts": 10}}


def ask(data, model, **questions):
    return analyse(AnalysesRequest.model_validate({"data": data, "model": model, **questions}))


def estimates(records, model, *quantities):
    return ask({"records": records}, model, estimates={"quantities": [*quantities]}).estimates


def record(time, end=np.inf, **fields):
    return {"lower": time, "upper": time, **fields} if time < end else {"lower": end, **fields}


def best_fit(log_likelihood, start):
    found = optimize.minimize(
        lambda x: -log_likelihood(*x), start, method="Nelder-Mead", options={"xatol": 1e-7}
    )
    return found.x


@pytest.mark.parametrize(
    ("effects", "name", "column"),
    [
        ([VOLTS | {"degree": 2}], "volts^2", lambda x, _: x**2),
        ([VOLTS, {"of": "volts", "kind": "interaction", "by": "lot"}], "volts*lot=B", np.multiply),
    ],
)
def test_a_curve_and_an_interaction_are_least_squares(effects, name, column, rng):
    """With a known sigma and flat priors, a lognormal regression's posterior is normal."""
    volts, is_b = np.tile([10.0, 20, 40, 80], 6), np.arange(24) >= 8
    x = np.log(volts / 20)
    design = np.column_stack([1 + 0 * x, x, is_b, column(x, is_b)])
    logs = design @ [5, -1, 0.5, 0.3] + rng.normal(0, 0.4, 24)
    records = [
        record(time, conditions={"volts": stress, "lot": "AB"[lot]})
        for time, stress, lot in zip(np.exp(logs), volts, is_b.tolist(), strict=True)
    ]
    model = {
        "family": "lognormal",
        "effects": [LOT, *effects],
        "reference": {"volts": 20, "lot": "A"},
        "known": {"sigma": 0.4},
        "priors": dict.fromkeys(["mu", "volts", "lot=B", name], FLAT),
    }
    reply = estimates(
        records, model, {"kind": "life", "fraction": 0.5, "conditions": {"volts": 5, "lot": "B"}}
    )
    mean, covariance = np.linalg.lstsq(design, logs)[0], 0.16 * np.linalg.inv(design.T @ design)
    at_use = np.array([1, np.log(1 / 4), 1, column(np.log(1 / 4), 1)])
    for weights, summary, undo in [
        (np.eye(4)[3], reply.parameters[name], float),
        (at_use, reply.quantities[0], np.log),
    ]:
        law = stats.norm(weights @ mean, (weights @ covariance @ weights) ** 0.5)
        found = [undo(x) for x in (summary.equal_tailed.lower, summary.median)]
        assert found == pytest.approx(law.ppf([0.025, 0.5]), abs=0.02 * law.std())


@pytest.mark.parametrize(("volts", "has_turned"), [(7, False), (1, True), (400, False)])
def test_a_curve_that_turns_back_says_so(volts, has_turned):
    """These lives would be longest at 4 volts."""
    records = [
        record(float(np.exp(9 - np.log(x / 4) ** 2 + error)), conditions={"volts": x})
        for x in (10, 20, 40, 80)
        for error in (-0.1, 0, 0.1)
    ]
    model = {"family": "lognormal", "effects": [VOLTS | {"degree": 2}]}
    reply = estimates(records, model, B10 | {"conditions": {"volts": volts}})
    (warning,) = (each for each in reply.warnings if each.code == "extrapolation")
    assert ("turned back" in warning.message) == has_turned


def test_each_lot_has_its_own_defective_fraction():
    """All that can fail have, so under flat log odds each fraction has a beta posterior."""
    records = [
        each | {"conditions": {"lot": lot}}
        for lot, failed in (("A", 29), ("B", 11))
        for each in (
            {"lower": 1, "upper": 2, "count": failed},
            {"lower": 99, "count": 100 - failed},
        )
    ]
    model = {
        "family": "exponential",
        "defective": True,
        "effects": [LOT | {"on": "defective"}],
        "reference": {"lot": "A"},
        "known": {"rate": 1},
        "priors": {
            "defective": {"kind": "beta", "a": 1, "b": 1},
            "defective:lot=B": {"kind": "normal", "mu": 0, "sigma": 300},
        },
    }
    lots = [{"kind": "reliability", "time": 99, "conditions": {"lot": x}} for x in "AB"]
    found = [each.median for each in estimates(records, model, *lots).quantities]
    assert found == pytest.approx([stats.beta(72, 30).median(), stats.beta(89, 11).median()], 1e-5)


def exposure(time, ends, volts, exponent):
    """The age at 10 volts that wears a unit as much."""
    spans = np.diff(np.minimum([0, *ends, np.inf], time))
    return spans @ (np.array(volts) / 10) ** -exponent


@cache
def step_test():
    rng, records = np.random.default_rng(1), []
    for ends, volts in PATTERNS:
        steps = [
            {"until": x, "conditions": {"volts": y}} for x, y in zip(ends, volts, strict=False)
        ]
        for life in 1000 * rng.weibull(2, 25):
            time = optimize.brentq(
                lambda t, *x: exposure(t, *x[1:]) - x[0], 0, 1e5, (life, ends, volts, -2)
            )
            records.append(record(time, 260, steps=steps, conditions={"volts": volts[-1]}))
    return records


@pytest.mark.parametrize(
    ("family", "law", "start"),
    [
        ("weibull", lambda a, b: stats.weibull_min(a, scale=b), [2, 1000]),
        ("lognormal", lambda a, b: stats.lognorm(b, scale=np.exp(a)), [6.6, 0.6]),
    ],
)
def test_a_step_test_is_fitted_by_cumulative_exposure(family, law, start):
    def log_likelihood(first, second, exponent):
        ages, rates = [], []
        for index, each in enumerate(step_test()):
            ends, volts = PATTERNS[index // 25]
            ages.append(exposure(each["lower"], ends, volts, exponent))
            rates.append((volts[np.searchsorted(ends, each["lower"])] / 10) ** -exponent)
        own, has_failed = law(first, second), ["upper" in each for each in step_test()]
        return np.where(has_failed, own.logpdf(ages) + np.log(rates), own.logsf(ages)).sum()

    reply = estimates(step_test(), STEPPED | {"family": family})
    found = [each.mle.value for each in reply.parameters.values()]
    assert found == pytest.approx(best_fit(log_likelihood, [*start, -2]), rel=1e-4)
    assert "confounded" not in codes(reply)


@pytest.mark.slow
def test_a_ramp_of_steps_cannot_tell_the_effect_from_the_shape(rng):
    ends = np.arange(10, 300, 10)
    volts = [*ends.tolist(), 300]
    steps = [{"until": x, "conditions": {"volts": x}} for x in volts[:-1]]
    times = 200 * rng.weibull(6, 30)
    records = [record(x, steps=steps, conditions={"volts": 300}) for x in times.tolist()]
    assert "confounded" in codes(estimates(records, STEPPED))


def test_steps_that_the_model_ignores_are_warned_of():
    assert "ignored_condition" in codes(estimates(step_test(), {"family": "weibull"}))


@cache
def burn_in():
    rng = np.random.default_rng(3)
    times = np.append(20 * rng.weibull(1.5, 12), 1000 * rng.weibull(3, 68))
    return times, [record(each, 1100) for each in times.tolist()]


def test_the_weak_share_and_that_of_the_survivors():
    """With each part's law known, the share's posterior is one integral."""
    times, records = burn_in()
    weak, sound = stats.weibull_min(1.5, scale=20), stats.weibull_min(3, scale=1000)
    parts = {
        "weak": {"known": {"shape": 1.5, "scale": 20}},
        "sound": {"known": {"shape": 3, "scale": 1000}},
    }
    reply = estimates(
        records, MIXED | {"subpopulations": parts}, {"kind": "weak_share", "time": 30}
    )
    shares = np.linspace(0, 1, 20001)[:, None]
    of_weak, of_sound = (np.where(times < 1100, x.pdf(times), x.sf(1100)) for x in (weak, sound))
    log_density = special.xlogy(1, shares * of_weak + (1 - shares) * of_sound).sum(axis=1)
    cdf = integrate.cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    share = np.interp(0.5, cdf / cdf[-1], shares[:, 0])
    survivors = share * weak.sf(30) / (share * weak.sf(30) + (1 - share) * sound.sf(30))
    found = [reply.parameters["weak:share"].median, reply.quantities[0].median]
    assert found == pytest.approx([share, survivors], rel=1e-4)


@pytest.mark.slow
def test_one_population_is_said_to_be_one():
    times = stats.weibull_min(2, scale=100).ppf(np.arange(0.5, 30) / 30)
    reply = estimates([record(each) for each in times.tolist()], MIXED)
    remedies = [x.parameter for each in reply.warnings for x in each.remedies]
    assert "subpopulations" in remedies


def on_mission(time):
    return stats.weibull_min(2, scale=1000).sf(exposure(time, [50], [30, 10], -2))


def of_mixture(time):
    return 0.2 * stats.weibull_min(1.5, scale=20).sf(time) + 0.8 * stats.weibull_min(
        3, scale=1000
    ).sf(time)


# Models whose one unknown is as good as known.
SHARP = {"kind": "lognormal", "mu": np.log(1000), "sigma": 1e-5}
SHARP_STEPS = STEPPED | {"known": {"shape": 2, "volts": -2}, "priors": {"scale": SHARP}}
SHARP_MIXTURE = MIXED | {
    "known": {"weak:shape": 1.5, "weak:scale": 20, "weak:share": 0.2, "sound:shape": 3},
    "priors": {"sound:scale": SHARP},
}


@pytest.mark.parametrize("has_steps", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_mission_and_a_mixture_reach_every_question(has_steps):
    records, model, under, reliability = (
        (step_test(), SHARP_STEPS, MISSION, on_mission)
        if has_steps
        else (burn_in()[1], SHARP_MIXTURE, {}, of_mixture)
    )
    asked = [{"kind": "reliability", "time": 300}, B10, {"kind": "mean_life"}]
    reply = ask(
        {"records": records},
        model,
        estimates={"quantities": [each | under for each in asked]},
        predictions={"sample_size": 5, "rank": 1, **under},
        replacements={"costs": {"planned": 1, "failure": 3}, **under},
        curves={"times": [300], **under},
    )

    def time_in_service(age):
        return integrate.quad(reliability, 0, age, points=[50])[0]

    def falls_to(share):
        return optimize.brentq(lambda x: reliability(x) - share, 0, 9000)

    expected = [reliability(300), falls_to(0.9), time_in_service(9000)]
    assert [each.median for each in reply.estimates.quantities] == pytest.approx(expected, rel=1e-5)
    assert reply.predictions.median == pytest.approx(falls_to(0.5**0.2), rel=1e-5)
    assert reply.curves.reliability.median == pytest.approx([reliability(300)], rel=1e-4)
    best = optimize.minimize_scalar(
        lambda x: (3 - 2 * reliability(x)) / time_in_service(x), bounds=(100, 3000)
    )
    assert reply.replacements.age == pytest.approx(best.x, rel=1e-3)


def test_a_survivor_goes_on_through_its_own_steps():
    running = {"lower": 20, "count": 100, **MISSION}
    records = [running, record(40, **MISSION)]
    reply = ask({"records": records}, SHARP_STEPS, forecasts={"horizon": 100}).forecasts
    assert reply.mean == pytest.approx(100 * (1 - on_mission(120) / on_mission(20)), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (STEPPED | {"threshold": True}, "Steps do not combine with a threshold"),
        (STEPPED | {"family": "normal"}, "Steps do not combine with the family normal"),
        (STEPPED | {"effects": [VOLTS, VOLTS | {"on": "shape"}]}, "changes between steps"),
        (STEPPED | {"effects": [VOLTS | {"on": "defective"}]}, "which the model lacks"),
        (STEPPED | MIXED, "both `?subpopulations`? and records with"),
    ],
)
def test_what_does_not_combine_with_steps_is_refused_by_name(model, words):
    with pytest.raises(NoAnswerError, match=words):
        estimates(step_test(), model)


@pytest.mark.parametrize("change", [{"threshold": True}, {"family": "normal"}])
def test_what_does_not_combine_with_subpopulations_is_refused_by_name(change):
    with pytest.raises(NoAnswerError, match="subpopulations"):
        estimates(burn_in()[1], MIXED | change)
