"""POST /v1/analyses: many questions to one fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

from schemas import faults
from schemas.analyses import QUESTIONS, AnalysesOptions, AnalysesReply
from schemas.analysis import AnalysisReply
from schemas.model import Model
from schemas.problems import Problem
from service import __version__
from service.analysis.choice import auto
from service.analysis.findings import problem_of
from service.analysis.fit.shared import SharedFit
from service.analysis.routes import (
    contrasts,
    curves,
    estimates,
    forecasts,
    growth,
    hypothesis_tests,
    predictions,
    replacements,
)
from service.core.model.errors import NoAnswerError
from service.core.model.observations import Observations
from service.core.numerics.arrays import quietly


class _Route(NamedTuple):
    # Takes the fit, the question and the level.
    answer: Callable[[SharedFit, Any, float], AnalysisReply]
    # Whether the question has a meaning for that data and model.
    applies_to: Callable[[SharedFit], bool] = lambda _: True


_ROUTES = {
    "growth": _Route(growth.answer, growth.applies_to),
    "estimates": _Route(estimates.answer),
    "contrasts": _Route(contrasts.answer, contrasts.applies_to),
    "hypothesis_tests": _Route(hypothesis_tests.answer),
    "predictions": _Route(predictions.answer),
    "forecasts": _Route(forecasts.answer),
    "replacements": _Route(replacements.answer, lambda fit: not fit.space.family.discrete),
    "curves": _Route(curves.answer),
}


@quietly
def fit_for(model: Model, observed: Observations) -> SharedFit:
    """Unlike a lone route, it takes the Weibayes bound wherever that is all that can be had."""
    return auto.fit_for(auto.with_weibayes(model, observed), observed)


def questions_for(fit: SharedFit) -> list[str]:
    return [key for key in QUESTIONS if _ROUTES[key].applies_to(fit)]


@quietly
def answer_all(fit: SharedFit, request: AnalysesOptions) -> AnalysesReply:
    """A model that has no posterior is the whole request's problem, and raises."""
    found: dict[str, AnalysisReply | Problem] = {
        key: faults.problem_of(each) for key, each in request.faults.items()
    }
    for key in QUESTIONS:
        if (question := getattr(request, key)) is not None:
            try:
                found[key] = _ROUTES[key].answer(fit, question, request.level)
            except NoAnswerError as error:
                is_shared = error.place[:1] in (("data",), ("model",))
                found[key] = problem_of(error, () if is_shared else (key,))
    echoes = [each.model for each in found.values() if isinstance(each, AnalysisReply)]
    return AnalysesReply.model_validate(
        {
            "model": echoes[0] if echoes else fit.analysis().echo(),
            "model_reason": fit.reason,
            "version": __version__,
            **found,
        }
    )
