"""A fit's answers do not depend, in any bit, on what it was asked before."""

import numpy as np
import pytest

from harness import structured, synthetic
from schemas.estimates import EstimateRequest
from schemas.quantities import ParameterQuantity
from service.analysis.request import models, questions
from service.analysis.request.data import observations
from service.core.model import quantities
from service.core.posterior.fitting import fit
from tests.helpers import B10, NELSON
from tests.structured import estimate

pytestmark = pytest.mark.usefixtures("quiet_overflow")


def request_of(kind):
    rng = np.random.default_rng(3)
    if kind == "plain":
        return synthetic.plain_request(23, rng)
    if kind == "few failures":
        data = {"failures": NELSON[:2], "right_censored": [5000] * 9}
        return {"data": data, "model": {"family": "weibull"}}
    if kind == "three unknowns":
        data = structured.oven_test("weibull", [6, 6, 6], 0.5, 2000, rng)
        return {"data": data, "model": {"family": "weibull", "effects": [structured.ARRHENIUS]}}
    if kind == "modes":
        modes = {name: {"family": "weibull"} for name in ("m0", "m1")}
        return {
            "data": structured.competing(rng, 30, [1, 3]),
            "model": {"family": "weibull", "modes": modes},
        }
    return structured.two_stresses(rng)


def posterior_of(kind):
    request = EstimateRequest.model_validate(request_of(kind))
    posed = models.pose(request.model, observations(request.data))
    return fit(posed.data, posed.model).exact


def parameter(space, index):
    asked = ParameterQuantity(kind="parameter", name=space.axes[index].name)
    return questions.quantity(asked, space, {}, ())


def questions_on(space):
    """Each takes a posterior to some figures. They refine its grids or its points differently."""
    first, last = (parameter(space, index) for index in (0, -1))
    mixed = quantities.Quantity(
        "both", last.domain, lambda at: np.hypot(first.coordinate(at), 1) + last.coordinate(at)
    )

    def summary(quantity, level):
        def ask(posterior):
            marginal = posterior.marginal(quantity)
            found = marginal.intervals(level), marginal.moments.mean, marginal.moments.sd
            return found, marginal.error, posterior.engine_for(quantity).allowed_error

        return ask

    def rule(posterior):
        found = posterior.rule(lambda at: np.tanh(9 * first.coordinate(at))[None], 1e5)
        return found.weight.tolist(), found.error

    return [
        summary(first, 0.95),
        lambda x: x.bands([mixed, last], np.array([0.05, 0.95]))[0].tolist(),
        summary(mixed, 0.9),
        rule,
        summary(last, 0.999),
        lambda x: x.tail(last, float(x.marginal(last).quantiles(np.array([0.1]))[0]), upper=False),
        summary(first, 0.5),
    ]


@pytest.mark.parametrize("kind", ["plain", "few failures", "three unknowns", "modes", "sampled"])
def test_neither_other_questions_nor_other_quantities_change_an_answer(kind):
    forwards, backwards, together = (posterior_of(kind) for _ in range(3))
    asked = questions_on(forwards.model.space)

    def answer(posterior, question):
        view = posterior.for_question()
        return question(view), view.method, view.allowed_error

    expected = [answer(forwards, each) for each in asked]
    assert [answer(backwards, each) for each in asked[::-1]][::-1] == expected
    one_view = together.for_question()
    for index in (4, 2, 6, 0, 5, 3, 1):
        assert asked[index](one_view) == expected[index][0]


def test_a_mode_s_own_figures_keep_the_grid_s_allowance_beside_points():
    posterior = posterior_of("modes")
    own, view = parameter(posterior.model.space, 0), posterior.for_question()
    view.rule()
    assert (view.method, posterior.for_question().method) == ("quasi_monte_carlo", "quadrature")
    assert view.engine_for(own).allowed_error == 1e-5 < view.allowed_error


@pytest.mark.parametrize("kind", ["plain", "few failures", "modes"])
def test_a_summary_is_the_same_whatever_stands_beside_it(kind):
    request = request_of(kind)
    others = [{"kind": "hazard", "time": 90}, {"kind": "life", "fraction": 0.9}]
    alone, beside = (
        estimate(request["data"], request["model"], quantities=x) for x in ([B10], [*others, B10])
    )
    assert (beside.parameters, beside.quantities[-1]) == (alone.parameters, alone.quantities[0])
