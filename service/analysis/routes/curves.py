"""POST /v1/curves."""

import numpy as np

from schemas.curves import (
    Band,
    CurvesQuestion,
    CurvesReply,
    ParameterCurve,
)
from schemas.faults import pointer
from schemas.messages import Message
from schemas.quantities import ParameterQuantity
from service.analysis.choice import auto
from service.analysis.findings import Figures
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.replies import plots
from service.analysis.replies.paths import path_curves
from service.analysis.request import questions, translate
from service.core.decisions.prior_law import PriorLaws
from service.core.model import quantities
from service.core.model.errors import NotComputableError
from service.core.model.families.base import Family, Parameter
from service.core.posterior.grid import bands

_CURVES = {
    "reliability": quantities.reliability,
    "density": quantities.density,
    "hazard": quantities.hazard,
}
_OF_REPAIRS = {"repairs": quantities.expected_repairs}
_AT_TIME_ZERO = {"reliability": 1.0, "repairs": 0.0}
_DENSITY_POINTS = 61


def answer(fit: SharedFit, question: CurvesQuestion, level: float) -> CurvesReply:
    space = fit.space
    law = questions.law(space, question, ())
    for index, time in enumerate(question.times or []):
        if time:
            translate.check_hazard_time(law, time, "times", index)
    analysis = fit.analysis(question.method)
    findings, figures, tail = analysis.findings, Figures(), (1 - level) / 2
    carried = plots.carried_to(analysis, law, question.modes)
    times = question.times or plots.times_for(analysis, carried, law, question.points).tolist()
    drawn, error = _bands(analysis, law, times, tail, figures)
    parts = plots.of_structure(analysis, question, level, figures)
    if "repairs" in drawn:
        parts["mcf"] = plots.repairs_so_far(carried, drawn["repairs"])
    parts["paths"] = path_curves(analysis, law, level, figures)
    prior_law = PriorLaws(analysis.exact)
    parameters = {
        each.name: _parameter_curve(analysis, prior_law, each, level, figures)
        for each in space.unknown
    }
    analysis.check_parameters()
    analysis.observed_range.check_age(question, max(question.times or [0]), "the curves", "/times")
    figures.explain(findings, "", "the curves")
    return CurvesReply(
        times=times,
        band_error=error,
        parameters=parameters,
        probability_plot=plots.probability_plot(analysis, carried, law, findings),
        **parts,
        reliability=drawn["reliability"],
        density=drawn["density"],
        hazard=drawn["hazard"],
        **analysis.reply_fields(level),
    )


curves = auto.alone(answer)


def _bands(
    analysis: Analysis, family: Family, times: list[float], tail: float, figures: Figures
) -> tuple[dict[str, Band], float]:
    findings = analysis.findings
    usable = [time for time in times if time or family.discrete]
    if len(usable) < len(times):
        message = Message(
            "At time 0 a continuous density and hazard may be 0 or infinite, so are {null}."
        )
        findings.warn("out_of_range", "/times", message)
    drawn, errors = {}, []
    curves = _CURVES | (_OF_REPAIRS if analysis.space.repairs == "as_old" else {})
    for name, curve in curves.items():
        # A signed law's units may have failed by time 0.
        own = times if family.is_signed and name in _AT_TIME_ZERO else usable
        found, error = analysis.posterior.bands(
            [curve(family, time) for time in own], np.array([0.5, tail, 1 - tail])
        )
        values = curve(family, 1).domain.value(found.reshape(-1, 3))
        by_time = {time: figures.numbers(name, row) for time, row in zip(own, values, strict=True)}
        at_zero = [_AT_TIME_ZERO.get(name)] * 3
        median, lower, upper = zip(*(by_time.get(time, at_zero) for time in times), strict=True)
        drawn[name] = Band(median=list(median), lower=list(lower), upper=list(upper))
        errors.append(error)
    findings.note_error(
        max(errors) / tail, 3 * bands.TOLERANCE, "/band_error", "the bands' tail probabilities"
    )
    return drawn, max(errors)


def _parameter_curve(
    analysis: Analysis, prior_law: PriorLaws, parameter: Parameter, level: float, figures: Figures
) -> ParameterCurve:
    domain, name = parameter.domain, parameter.name
    asked, at = (
        ParameterQuantity(kind="parameter", name=name),
        pointer(["parameters", name], whole=True),
    )
    quantity = questions.quantity(asked, analysis.space, analysis.likely, ())
    marginal, findings = analysis.posterior.marginal(quantity), analysis.findings
    intervals = marginal.intervals(level)
    assert intervals is not None, "a method without intervals has no bands either"
    tail = min(0.001, (1 - level) / 4)
    first, last = marginal.plotted_range(tail).tolist()
    places = np.linspace(first, last, _DENSITY_POINTS)
    per_value = np.exp(-domain.log_slope(places))
    try:
        prior = prior_law.of(quantity).densities(places)
    except NotComputableError:
        prior = None
    if prior is None:
        message = f"The prior of {name} is not drawn: it is improper, or too vague to integrate."
        findings.warn("no_prior_density", f"{at}/prior", message)
    curve = ParameterCurve(
        values=figures.numbers(name, domain.value(places)),
        posterior=figures.numbers(name, marginal.plotted_density(places) * per_value),
        prior=None if prior is None else figures.numbers(name, prior * per_value),
        hpd=figures.interval(name, domain, intervals.shortest),
    )
    analysis.note_error(marginal.error, at, name, slack=10, of=quantity)
    return curve
