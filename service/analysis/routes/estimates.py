"""POST /v1/estimates."""

from typing import TypeAlias

from schemas.analysis import Interval
from schemas.estimates import (
    EstimateOptions,
    EstimateQuestion,
    EstimateReply,
    Fit,
    Summary,
)
from schemas.faults import pointer
from schemas.quantities import AnyQuantity, ParameterQuantity
from service.analysis.choice import auto
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.replies import rank_regression
from service.analysis.replies.levels import levels_of
from service.analysis.replies.summary import summarise
from service.analysis.request import questions
from service.core.model.errors import Place
from service.core.model.families.base import Point
from service.core.model.observations import Observations
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.numerics.arrays import quietly
from service.core.published.migdadi import Bounds

# A parameter or a quantity, with its place in the reply.
Subject: TypeAlias = tuple[str, AnyQuantity, Quantity]


def answer(fit: SharedFit, question: EstimateQuestion, level: float) -> EstimateReply:
    # A faulty quantity is refused before the fit.
    subjects(question, fit.space, fit.posed.roughly)
    advice = "Ask for fewer quantities or losses at a time."
    seconds = fit.seconds(question.method) + summary_seconds(question, fit.space)
    work = effort.Work(seconds, advice, "quantities")
    effort.expect(*work)
    analysis = fit.analysis(question.method)
    return reply_to(question, level, analysis, subjects(question, fit.space, analysis.likely), work)


estimate = auto.alone(answer)


@quietly
def estimate_from(observed: Observations, options: EstimateOptions) -> EstimateReply:
    return answer(auto.fit_for(options.model, observed), options, options.level)


def reply_to(
    request: EstimateQuestion,
    level: float,
    analysis: Analysis,
    wanted: list[Subject],
    work: effort.Work,
) -> EstimateReply:
    space = analysis.space
    summaries = [
        summarise(analysis, request.losses, level, *each) for each in effort.paced(wanted, work)
    ]
    if (rival := analysis.adequacy.rival) and request.quantities:
        analysis.findings.reword(
            "poor_fit", rival.change_at_mildest(), rival.change(request.quantities[0])
        )
    if request.rank_regression:
        rank_regression.add(analysis, summaries, [quantity for _, _, quantity in wanted])
    if request.bounds:
        _add_bounds(summaries[0], Bounds(analysis.exact))
    return EstimateReply(
        parameters={
            each.name: found for each, found in zip(space.unknown, summaries, strict=False)
        },
        quantities=summaries[len(space.unknown) :],
        levels=levels_of(analysis, level),
        fit=_fit(analysis),
        **analysis.reply_fields(level),
    )


def subjects(request: EstimateQuestion, space: Space, likely: Point) -> list[Subject]:
    """The parameters and then the quantities."""
    asked: dict[Place, AnyQuantity] = {
        ("parameters", each.name): ParameterQuantity(kind="parameter", name=each.name)
        for each in space.unknown
    }
    asked |= {("quantities", index): each for index, each in enumerate(request.quantities)}
    return [
        (pointer(place, whole=True), each, questions.quantity(each, space, likely, place))
        for place, each in asked.items()
    ]


def summary_seconds(question: EstimateQuestion, space: Space) -> float:
    return effort.summary_seconds(space, len(question.quantities), len(question.losses))


def _add_bounds(summary: Summary, bounds: Bounds) -> None:
    for each in summary.estimates:
        if each.loss.kind == "squared_error" or each.loss.kind == "general_entropy":
            lower, upper = bounds.on_estimate(
                1 if each.loss.kind == "squared_error" else -each.loss.power
            )
            each.bounds = Interval(lower=lower, upper=upper)


def _fit(analysis: Analysis) -> Fit:
    mle = analysis.noted_mle("/fit")
    return Fit(
        log_likelihood=mle.log_likelihood if mle else None,
        aic=mle.aic if mle else None,
        bic=mle.bic if mle else None,
        log_evidence=analysis.fitted.log_evidence,
        quadrature_error=analysis.findings.error,
        lack_of_fit=analysis.adequacy.lack_of_fit,
    )
