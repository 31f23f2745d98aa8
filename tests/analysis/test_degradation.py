"""Lifetimes from measurements of wear: their answers, their warnings, and their refusals."""

import numpy as np
import pytest
from scipy import special, stats

from schemas.analyses import AnalysesRequest
from service.core.model.errors import NoAnswerError
from service.sections.analyses import analyse
from tests.helpers import B10, FLAT, JEFFREYS, codes

TIMES = np.linspace(0, 600, 11)
LIVES = 1000 * np.exp(0.3 * special.ndtri((np.arange(12) + 0.5) / 12))
WEAR = {"family": "lognormal", "degradation": {"failure_at": 8}}
STRAIGHT = WEAR | {"known": {"start": 0, "exponent": 1}}


def measured(noise=0.05, starts=0.0, form=lambda share: 8 * share, *, wanders=False):
    rng = np.random.default_rng(3)
    errors = rng.normal(0, noise, (len(LIVES), len(TIMES)))
    values = form(TIMES / LIVES[:, None]) + (errors.cumsum(axis=1) if wanders else errors)
    values += rng.normal(0, starts, (len(LIVES), 1)) * (1 - TIMES / LIVES[:, None])
    return [
        {"unit": f"U{unit}", "time": time, "value": value}
        for unit, row in enumerate(values.tolist())
        for time, value in zip(TIMES.tolist(), row, strict=True)
    ]


def ask(measurements, model, more=None, **questions):
    request = {"data": {"measurements": measurements, **(more or {})}, "model": model}
    return analyse(AnalysesRequest.model_validate(request | (questions or {"estimates": {}})))


def doubts(reply):
    return [each for each in reply.estimates.warnings if each.code == "poor_fit"]


def test_exact_paths_are_as_good_as_failures_beside_other_lives():
    model = STRAIGHT | {"priors": {"mu": FLAT, "sigma": JEFFREYS}}
    reply = ask(measured(noise=1e-5), model, {"failures": [700, 1500]}).estimates
    logs = np.log([*LIVES, 700, 1500])
    mu, found = stats.t(len(logs) - 1, logs.mean(), stats.sem(logs)), reply.parameters["mu"]
    ends = [found.equal_tailed.lower, found.median, found.equal_tailed.upper]
    assert special.ndtri(mu.cdf(ends)) == pytest.approx([-1.96, 0, 1.96], abs=0.02)
    assert [each.life.median for each in reply.levels] == pytest.approx(LIVES, rel=1e-5)
    assert (reply.data.units, reply.data.failures, reply.data.measurements) == (14, 2, 132)


@pytest.mark.slow
def test_the_defaults_ignore_the_units_and_the_direction():
    def b10(measurements, level):
        model = WEAR | {"degradation": {"failure_at": level}}
        found = ask(measurements, model, estimates={"quantities": [B10]}).estimates.quantities[0]
        return np.array([found.median, found.one_sided.lower])

    falling = [
        x | {"time": 3600 * x["time"], "value": 1e-3 - 1e-6 * x["value"]} for x in measured()
    ]
    assert b10(falling, 1e-3 - 8e-6) == pytest.approx(3600 * b10(measured(), 8), rel=3e-3)


def test_a_forecast_counts_the_units_that_will_cross():
    asked = {"horizon": 400, "periods": 2, "riskiest": 12}
    reply = ask(measured(noise=1e-3), STRAIGHT, forecasts=asked).forecasts
    assert reply.at_risk == np.sum(LIVES > 600)
    crossing = [np.sum((LIVES > 600) & (each > LIVES)) for each in (800, 1000)]
    assert [each.mean for each in reply.periods] == pytest.approx(crossing, abs=1e-3)
    sure = {each.unit for each in reply.riskiest if each.probability > 0.5}
    assert sure == {f"U{x}" for x in np.flatnonzero((LIVES > 600) & (LIVES < 1000))}


@pytest.mark.slow
def test_the_bands_hold_the_true_paths():
    reply = ask(measured(), STRAIGHT, curves={"points": 2}, sections={})
    paths, true = reply.curves.paths, 8 * reply.curves.paths.times[-1] / LIVES
    held = [x.path.lower[-1] < y < x.path.upper[-1] for x, y in zip(paths.units, true, strict=True)]
    assert sum(held) >= 10
    assert paths.new_unit.lower[-1] < true.min() < true.max() < paths.new_unit.upper[-1]
    assert "The paths to failure" in [x.title for each in reply.sections for x in each.figures]


def test_paths_of_the_right_form_draw_no_doubt():
    assert not doubts(ask(measured(), WEAR))


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [
        (measured(wanders=True), WEAR, "streaks"),
        (measured(noise=0.2, form=lambda share: 8 * share**1.4), STRAIGHT, "form"),
        (measured(starts=0.3), STRAIGHT, "do not start alike"),
    ],
)
def test_a_wrong_model_of_the_paths_is_doubted(data, model, words):
    (doubt,) = doubts(ask(data, model))
    assert words in doubt.message


def test_a_varying_start_mends_unlike_starts():
    model = STRAIGHT | {"degradation": {"failure_at": 8, "varying_start": True}}
    reply = ask(measured(starts=0.3), model)
    assert not doubts(reply)
    spread = reply.estimates.parameters["start_spread"].equal_tailed
    assert spread.lower < 0.3 < spread.upper


def test_the_warning_says_how_far_short_the_measurements_stop():
    reply = ask(measured(), STRAIGHT | {"degradation": {"failure_at": 80}}).estimates
    (far,) = [each for each in reply.warnings if each.code == "extrapolation"]
    assert "6%" in far.message
    assert "17 times" in far.message
    assert "extrapolation" not in codes(ask(measured(), STRAIGHT).estimates)


def test_a_stress_that_the_model_leaves_out_is_found():
    data = [x | {"conditions": {"oven": "AB"[int(x["unit"][1:]) // 6]}} for x in measured()]
    assert "pooled_groups" in codes(ask(data, STRAIGHT).estimates)


@pytest.mark.parametrize(
    ("change", "more", "words"),
    [
        ({"degradation": None}, None, "failure_at"),
        ({"degradation": {"failure_at": -5}}, None, "do not move towards -5"),
        ({"degradation": {"failure_at": 8, "log": True}}, None, "'U1'.*no logarithm"),
        ({"defective": True}, None, "defective"),
        ({"repairs": "as_new"}, None, "repairs"),
        ({"effects": [{"of": "unit", "kind": "random"}]}, None, "random effect"),
        ({}, {"records": [{"unit": "U3", "lower": 900}]}, "'U3'.*twice"),
        ({}, {"histories": [{"age": 5}]}, "histories"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(change, more, words):
    with pytest.raises(NoAnswerError, match=words):
        ask(measured(), WEAR | change, more)


def test_a_question_about_one_unit_is_sent_to_the_levels():
    asked = {"quantities": [B10 | {"conditions": {"unit": "U1"}}]}
    assert "levels" in ask(measured(), STRAIGHT, estimates=asked).estimates.detail
