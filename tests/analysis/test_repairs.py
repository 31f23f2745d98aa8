"""Histories of repaired units: their likelihood, their questions, and their faults."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from harness import synthetic
from harness.histories import by_period, histories
from schemas.analyses import AnalysesRequest
from schemas.comparisons import ComparisonRequest
from schemas.problems import Problem
from service.analysis.request import models
from service.analysis.request.data import observations
from service.analysis.routes.comparisons import compare
from service.core.model.errors import NoAnswerError
from service.core.model.families import FAMILIES
from service.core.numerics.arrays import quietly
from service.sections.analyses import analyse, as_report
from tests.helpers import BOTH_JEFFREYS, JEFFREYS, assert_same_figures, codes, name_of, point

AGES = [12.0, 47.0, 130.0, 171.0, 360.0, 612.0, 890.0]
END = 1000.0
ONE_SYSTEM = [{"unit": "P7", "repairs": AGES, "age": END}]
PERIODS = [
    {"entry": start, "age": end, "count": 4, "untimed_repairs": repairs}
    for start, end, repairs in ((0, 100, 17), (100, 300, 12), (300, 700, 11))
]


def request(data, repairs="as_old", model=None, **questions):
    return AnalysesRequest.model_validate(
        {
            "data": data if isinstance(data, dict) else {"histories": data},
            "model": {"family": "weibull", "repairs": repairs, **(model or {})},
            **(questions or {"estimates": {}}),
        }
    )


def ask(*given, **questions):
    return analyse(request(*given, **questions))


def fleet(repairs, shape, units, age, spread=0):
    return histories(repairs, shape, units, age, np.random.default_rng(5), spread)


def test_one_system_has_the_gamma_posterior_of_the_power_law():
    reply = ask(ONE_SYSTEM, model={"priors": BOTH_JEFFREYS}, growth={}).growth
    shape = stats.gamma(len(AGES) - 1, scale=1 / np.log(END / np.array(AGES)).sum())
    assert reply.parameters["shape"].median == pytest.approx(shape.median(), rel=1e-5)
    assert reply.probability_better == pytest.approx(shape.cdf(1), rel=1e-5)
    assert reply.probability_worse == pytest.approx(shape.sf(1), rel=1e-4)
    mtbf, _, so_far, _ = reply.quantities
    assert so_far.median == pytest.approx(stats.gamma(len(AGES)).median(), rel=1e-5)
    assert mtbf.mean == pytest.approx(END / (len(AGES) - 1) * shape.expect(lambda x: 1 / x), 1e-5)
    assert (reply.data.units, reply.data.repairs, reply.data.right_censored) == (1, 7, 1)


def test_the_default_prior_gives_crows_bounds_on_the_shape():
    data = fleet("as_old", 0.6, 1, 100)
    ages, end = np.array(data[0]["repairs"]), data[0]["age"]
    exact = stats.chi2(2 * len(ages)).ppf([0.025, 0.975]) / (2 * np.log(end / ages).sum())
    found = ask(data).estimates.parameters["shape"].equal_tailed
    assert (found.lower, found.upper) == pytest.approx(exact, rel=0.045)


def test_counts_by_period_against_the_multinomial():
    reply = ask(PERIODS, model={"priors": BOTH_JEFFREYS}).estimates

    def density(shape):
        shares = np.diff((np.array([0, 100, 300, 700]) / 700) ** shape)
        return stats.multinomial.pmf([17, 12, 11], 40, shares) / shape**2

    total = integrate.quad(density, 0, 3)[0]
    mean = integrate.quad(lambda x: x * density(x), 0, 3)[0] / total
    assert reply.parameters["shape"].mean == pytest.approx(mean, rel=1e-5)
    assert (reply.data.units, reply.data.repairs) == (4, 40)


def test_repairs_in_an_exposure_give_a_gamma_rate():
    data = [{"age": 50, "untimed_repairs": 3}, {"age": 30, "count": 2, "untimed_repairs": 5}]
    reply = ask(data, model={"family": "exponential", "priors": {"rate": JEFFREYS}}).estimates
    assert reply.parameters["rate"].median == pytest.approx(stats.gamma(8).median() / 110, rel=1e-5)


def test_renewals_are_the_lives_between_them():
    spans = [
        {"unit": "A", "repairs": [30, 75], "age": 90},
        {"unit": "A", "entry": 90, "repairs": [140], "age": 150},
        {"unit": "B", "repairs": [55], "age": 120},
    ]
    lives = {"failures": [30, 45, 65, 55], "right_censored": [10, 65]}
    stated = {"priors": BOTH_JEFFREYS}
    reply = ask(spans, "as_new", stated).estimates
    assert_same_figures(reply, ask(lives, None, stated).estimates, rel=1e-6)
    assert reply.data.units == 2
    assert "assumed_reading" not in codes(reply)


@pytest.mark.parametrize("family", [x for x in FAMILIES.values() if not x.discrete], ids=name_of)
@quietly
def test_the_likelihood_is_a_poisson_process_in_every_family(family):
    truth = synthetic.random_truth(family, np.random.default_rng(1))
    data = [{"repairs": [0.4, 0.9, 0.9], "entry": 0.2, "age": 1.5, "untimed_repairs": 2}]
    asked = request(data, model={"family": family.name})
    posed = models.pose(asked.model, observations(asked.data))
    if family.is_signed:
        # Its coordinates are in a unit that it takes from the data.
        family, truth = posed.model.space.components[0].family, {"mu": 1.0, "sigma": 0.5}
    at = point(family, truth)

    def hazard(age):
        log_age = np.log(np.asarray(age))
        return np.exp(family.log_density(log_age, at) - family.log_survival(log_age, at)) / age

    mean = integrate.quad(hazard, 0.2, 1.5)[0]
    expected = np.log(hazard(np.array([0.4, 0.9, 0.9]))).sum() + 2 * np.log(mean) - mean
    assert posed.model.space.likelihood(posed.data)(at) == pytest.approx(expected, rel=1e-6)


def test_an_effect_acts_on_counted_repairs():
    data = [
        {"age": 10, "untimed_repairs": count, "conditions": {"site": site}}
        for site, count in (("A", 12), ("B", 30))
    ]
    model = {
        "family": "exponential",
        "effects": [{"of": "site", "kind": "group"}],
        "reference": {"site": "A"},
        "priors": {"rate": JEFFREYS, "site=B": {"kind": "flat"}},
    }
    found = ask(data, model=model).estimates.parameters["site=B"].mean
    assert found == pytest.approx(special.digamma(12) - special.digamma(30), rel=1e-5)


def test_the_overhaul_minimises_the_mean_cost():
    data = fleet("as_old", 2.5, 1, 4)
    ages, end = np.array(data[0]["repairs"]), data[0]["age"]
    asked = {"costs": {"planned": 5, "failure": 2}}
    reply = ask(data, model={"priors": BOTH_JEFFREYS}, replacements=asked).replacements
    rate = np.log(end / ages).sum()

    def cost(age):
        """E H(age), by the gamma law's generating function."""
        repairs = len(ages) * (1 - np.log(age / end) / rate) ** (1 - len(ages))
        return (5 + 2 * repairs) / age

    best = optimize.minimize_scalar(cost, bounds=(0.1, end), options={"xatol": 1e-9})
    assert (reply.age, reply.cost_rate) == pytest.approx((best.x, best.fun), rel=1e-4)


def test_a_steady_rate_needs_no_overhaul_and_has_no_trend():
    asked = {"costs": {"planned": 5, "failure": 2}}
    reply = ask(ONE_SYSTEM, model={"family": "exponential"}, replacements=asked, growth={})
    assert reply.replacements.age is None
    assert reply.growth.probability_better is None


def test_the_mean_cumulative_function_counts_only_units_that_are_watched():
    data = [
        {"repairs": [2, 2, 6], "age": 7},
        {"repairs": [4], "age": 4},
        {"entry": 3, "repairs": [9], "age": 10},
    ]
    points = ask(data, curves={}).curves.mcf.points
    expected = np.column_stack([[2, 4, 6, 9], np.cumsum([2 / 2, 1 / 3, 1 / 2, 1])])
    assert np.array([(x.time, x.repairs) for x in points]) == pytest.approx(expected)
    counted = ask(PERIODS, curves={}).curves.mcf.points
    assert [x.repairs for x in counted] == pytest.approx([17 / 4, 29 / 4, 10])


@pytest.mark.parametrize(("truth", "other"), [("as_old", "as_new"), ("as_new", "as_old")])
def test_the_wrong_kind_of_repair_is_doubted_and_ranked_last(truth, other):
    data = fleet(truth, 3, 12, 2.5 if truth == "as_old" else 8)
    assert not codes(ask(data, truth).estimates) & {"poor_fit", "pooled_groups"}
    (doubt,) = [x for x in ask(data, other).estimates.warnings if x.at == "/model/repairs"]
    assert [each.kind for each in doubt.remedies] == [truth]
    reply = compare(ComparisonRequest.model_validate({"data": {"histories": data}}))
    assert reply.models[0].model.repairs == reply.recommended.repairs == truth


def test_unlike_units_and_a_wrong_law_show_in_counts():
    unlike = by_period(fleet("as_old", 1, 12, 10, spread=0.8), 1)
    assert "pooled_groups" in codes(ask(unlike).estimates)
    wearing = by_period(fleet("as_old", 2, 6, 4), 4)
    assert "poor_fit" in codes(ask(wearing, model={"family": "exponential"}).estimates)
    assert not codes(ask(wearing).estimates) & {"poor_fit", "pooled_groups"}


@pytest.mark.parametrize(
    ("history", "repairs", "words"),
    [
        ({"repairs": [50, 900], "age": 600}, "as_old", "after its age"),
        ({"repairs": [50], "entry": 80, "age": 600}, "as_old", "before it was first watched"),
        ({"repairs": [0], "age": 600}, "as_old", "dead on arrival"),
        ({"entry": 700, "age": 600}, "as_old", "for no time"),
        ({"repairs": [50, 50], "age": 600}, "as_new", "two repairs at the age 50"),
        ({"untimed_repairs": 2, "age": 600}, "as_new", "as_old"),
    ],
)
def test_a_faulty_history_is_named(history, repairs, words):
    with pytest.raises(NoAnswerError, match=f"'X9'.*{words}") as raised:
        ask([*ONE_SYSTEM, {"unit": "X9", **history}], repairs)
    assert (raised.value.code, raised.value.place) == ("invalid_data", ("data", "histories", 1))


def test_spans_of_one_unit_must_not_overlap():
    with pytest.raises(NoAnswerError, match=r"'P7'.*overlap"):
        ask(ONE_SYSTEM * 2)


@pytest.mark.parametrize(
    ("history", "repairs"),
    [({"count": 3}, "as_old"), ({"entry": 5}, "as_new")],
)
def test_what_is_assumed_of_a_history_is_said(history, repairs):
    assert "assumed_reading" in codes(ask([ONE_SYSTEM[0] | history], repairs).estimates)


def test_a_question_without_a_meaning_names_the_way_out():
    asked = {"quantities": [{"kind": "mtbf", "time": 100}]}
    reply = ask(ONE_SYSTEM, "as_new", estimates=asked, growth={})
    for problem in (reply.estimates, reply.growth):
        assert isinstance(problem, Problem)
        assert [each.kind for each in problem.remedies] == ["as_old"]
    mean_life = ask(ONE_SYSTEM, estimates={"quantities": [{"kind": "mean_life"}]}).estimates
    assert "repeated_units" in codes(mean_life)


def test_the_usual_report_tells_of_growth():
    asked = request(PERIODS)
    asked.estimates = None
    page = as_report(asked)
    for words in ("4 units", "are getting better", "Crow", "Duane plot", "Mean cumulative repairs"):
        assert words in page
