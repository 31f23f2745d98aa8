"""The question `growth`: whether repaired units are getting better or worse, and their MTBF."""

import math

from schemas.estimates import EstimateQuestion
from schemas.growth import GrowthQuestion, GrowthReply
from schemas.quantities import AnyQuantity, ExpectedRepairsQuantity, MtbfQuantity
from service.analysis.fit.shared import SharedFit
from service.analysis.request import questions
from service.analysis.routes import estimates
from service.core.model import quantities
from service.core.model.errors import InvalidRequestError
from service.core.posterior.marginals.constant import Constant

# Unless it is given, the horizon is this share of the age, to two digits.
_USUAL_HORIZON = 0.5


def applies_to(fit: SharedFit) -> bool:
    return fit.space.repairs == "as_old"


def answer(fit: SharedFit, question: GrowthQuestion, level: float) -> GrowthReply:
    questions.require_as_old(fit.space, "Growth", ())
    age = question.age or float(fit.posed.data.last_seen.max())
    if not age:
        raise InvalidRequestError("No unit has run yet, so say at which age it is wanted.", "age")
    horizon = question.horizon or float(f"{_USUAL_HORIZON * age:.2g}")
    units = {
        "conditions": fit.completed(question.conditions) or None,
        "modes": question.modes,
        "steps": question.steps,
    }
    now = MtbfQuantity.model_validate({"kind": "mtbf", "time": age, **units})
    so_far = ExpectedRepairsQuantity.model_validate(now.model_dump() | {"kind": "expected_repairs"})
    asked: list[AnyQuantity] = [
        now,
        now.model_copy(update={"time": age + horizon}),
        so_far,
        so_far.model_copy(update={"time": horizon, "age": age}),
    ]
    slope = quantities.hazard_slope(questions.law(fit.space, now, ()), age)
    reply = estimates.answer(
        fit,
        EstimateQuestion.model_construct(method=question.method, losses=[], quantities=asked),
        level,
    )
    analysis, better, worse = fit.analysis(question.method), None, None
    findings, marginal = analysis.findings, analysis.exact.marginal(slope)
    findings.warnings = reply.warnings
    if isinstance(marginal, Constant):
        message = "This model fixes how repairs change with age. To see a trend, free its shape."
        findings.warn("not_given", "/probability_worse", message)
    else:
        # The lesser chance is integrated by itself, so that it keeps its digits.
        is_rising = marginal.median() > 0
        found = analysis.exact.tail(slope, 0, upper=not is_rising)
        analysis.note_error(found.error, "/probability_worse", slope.label, slack=10, of=slope)
        lesser = math.exp(found.log)
        better, worse = (lesser, 1 - lesser) if is_rising else (1 - lesser, lesser)
    return GrowthReply(
        **dict(reply), age=age, horizon=horizon, probability_better=better, probability_worse=worse
    )
