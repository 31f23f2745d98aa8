"""The replies of POST /v1/analyses and /v1/outlines, with their sections."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from schemas.analyses import (
    QUESTIONS,
    AnalysesOptions,
    AnalysesReply,
    AnalysesRequest,
    ContrastQuestion,
    OutlineReply,
    OutlineRequest,
)
from schemas.catalog import ModelParameter
from schemas.curves import CurvesQuestion
from schemas.estimates import EstimateQuestion
from schemas.growth import GrowthQuestion
from schemas.problems import Problem
from schemas.quantities import LifeQuantity
from schemas.remedies import Remedy
from schemas.sections import Section, SectionOptions
from service import __version__
from service.analysis.fit.shared import SharedFit
from service.analysis.request.data import data_summary, observations
from service.analysis.routes import analyses, catalog
from service.core.numerics.arrays import quietly
from service.core.numerics.domains import POSITIVE
from service.sections import (
    contrasts,
    curves,
    data,
    decisions,
    estimates,
    forecasts,
    model,
    repairs,
    report,
)
from service.sections.labels import Labels, parameter_label
from service.sections.warnings import sorted_out

# By question: the heading for its problem, and what makes its sections from it and its reply.
_ANSWERS: dict[str, tuple[str, Callable[[Labels, Any, Any], Iterable[Section]]]] = {
    "growth": ("Better or worse", repairs.growth),
    "estimates": ("Estimates", estimates.sections),
    "contrasts": ("Comparisons", contrasts.sections),
    "hypothesis_tests": ("The claim", decisions.claim),
    "predictions": ("A future failure", decisions.prediction),
    "forecasts": ("Failures to come", forecasts.sections),
    "replacements": ("When to replace", decisions.replacement),
    "curves": ("Plots", curves.sections),
}
# The fractions failed, for the lives that a report gives unless it is asked something else.
_USUAL_LIVES = (0.01, 0.1, 0.5)


def analyse(request: AnalysesRequest) -> AnalysesReply:
    fit = analyses.fit_for(request.model, observations(request.data))
    reply = analyses.answer_all(fit, request)
    reply.sections = sections_of(fit, request, reply) if request.sections else None
    return reply


def as_report(request: AnalysesRequest) -> str:
    """With no question, it answers the usual ones."""
    fit = analyses.fit_for(request.model, observations(request.data))
    if not (request.faults or any(getattr(request, each) for each in QUESTIONS)):
        conditions = fit.completed(None) or None
        lives = [LifeQuantity(kind="life", fraction=x, conditions=conditions) for x in _USUAL_LIVES]
        offered = analyses.questions_for(fit)
        request.growth = GrowthQuestion() if "growth" in offered else None
        request.estimates = EstimateQuestion(quantities=[] if request.growth else [*lives])
        request.contrasts = ContrastQuestion() if "contrasts" in offered else None
        request.curves = CurvesQuestion(conditions=conditions)
    return report.as_html(sections_of(fit, request, analyses.answer_all(fit, request)))


@quietly
def sections_of(
    fit: SharedFit, request: AnalysesOptions, reply: AnalysesReply, of_file: Sequence[Section] = ()
) -> list[Section]:
    """`of_file` says how the data was read, if that is known."""
    options = request.sections or SectionOptions()
    labels, answers = Labels(fit, options.unit), list[Section]()
    is_model_named = False
    for key in QUESTIONS:
        title, sections = _ANSWERS[key]
        if isinstance(found := getattr(reply, key), Problem):
            answers.append(Section(name=key, title=title, problem=found))
        elif found:
            first, *rest = sections(labels, getattr(request, key), found)
            first.sentences += [model.basis(found.model, found.method)] * (not is_model_named)
            answers += [first, *rest]
            is_model_named = True
    units = of_file or [data.section(data_summary(fit.posed.observed), options.title)]
    rests_on = [model.section(fit, reply.model, request.model), *model.choice(fit)]
    return sorted_out([*units, *answers, *rests_on], partial(_applies, fit))


def _applies(fit: SharedFit, remedy: Remedy) -> bool:
    """A remedy is not offered if it is already in force, or if the data lacks what it needs."""
    if remedy.kind == "modes" and not fit.posed.observed.modes:
        return False
    if remedy.kind == fit.spec.repairs:
        return False
    parts = [fit.spec, *fit.spec.parts.values()]
    return bool(remedy.label) and not any(getattr(each, remedy.kind, None) for each in parts)


@quietly
def outline(request: OutlineRequest) -> OutlineReply:
    fit = analyses.fit_for(request.model, observations(request.data))
    parameters = [
        ModelParameter(
            **dict(catalog.parameter_info(each)),
            label=parameter_label(fit.space, each),
            mode=component.blueprint.mode,
            scale_from=[
                x.name
                for x in component.family.parameters
                if x.domain is POSITIVE and component.prefix + x.name != each.name
            ],
        )
        for component in fit.space.components
        for each in component.parameters
    ]
    return OutlineReply(
        model=fit.spec,
        model_reason=fit.reason,
        parameters=parameters,
        questions=analyses.questions_for(fit),
        sections=[*model.choice(fit)],
        version=__version__,
    )
