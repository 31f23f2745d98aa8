"""POST /v1/curves."""

import numpy as np

from schemas.curves import (
    Band,
    CurvesReply,
    CurvesRequest,
    ParameterCurve,
    PlotPoint,
    ProbabilityPlot,
)
from schemas.limits import MAX_POINTS
from service.analysis import translate
from service.analysis.fitted import Fitted
from service.analysis.fitting import fit_request, space_of
from service.analysis.report import Figures, Report
from service.core import nonparametric, quantities
from service.core.data import Lifetimes
from service.core.errors import NotComputableError
from service.core.families.base import Parameter
from service.core.numerics import Array, quietly
from service.core.posterior import bands
from service.core.prior_law import PriorLaw

_CURVES = {
    "reliability": quantities.reliability,
    "density": quantities.density,
    "hazard": quantities.hazard,
}
_DENSITY_POINTS = 61


@quietly
def curves(request: CurvesRequest) -> CurvesReply:
    space = space_of(request.model)
    for index, time in enumerate(request.times or []):
        if time:
            translate.check_hazard_time(space.family, time, "times", index)
    fitted = fit_request(request, space)
    times = request.times or _times(fitted, request.points).tolist()
    report, figures, tail = fitted.new_report(), Figures(), (1 - request.level) / 2
    drawn, error = _bands(fitted, times, tail, figures, report)
    parameters = {
        each.name: _parameter_curve(fitted, each, request.level, report, figures)
        for each in space.unknown
    }
    fitted.check_parameters(report)
    figures.explain(report, "", "the curves")
    return CurvesReply(
        times=times,
        band_error=error,
        parameters=parameters,
        probability_plot=_probability_plot(fitted.data, space.family.discrete, report),
        reliability=drawn["reliability"],
        density=drawn["density"],
        hazard=drawn["hazard"],
        **fitted.common_fields(request.level, report),
    )


def _bands(
    fitted: Fitted, times: list[float], tail: float, figures: Figures, report: Report
) -> tuple[dict[str, Band], float]:
    family = fitted.space.family
    usable = [time for time in times if time or family.discrete]
    if len(usable) < len(times):
        message = "At time 0 a continuous density and hazard may be 0 or infinite, so are null."
        report.warn("out_of_range", "/times", message)
    drawn, errors = {}, []
    for name, curve in _CURVES.items():
        found, error = fitted.posterior.bands(
            [curve(family, time) for time in usable], np.array([0.5, tail, 1 - tail])
        )
        values = curve(family, 1).domain.value(found.reshape(-1, 3))
        by_time = {
            time: figures.numbers(name, row) for time, row in zip(usable, values, strict=True)
        }
        at_zero = [1.0 if name == "reliability" else None] * 3
        median, lower, upper = zip(*(by_time.get(time, at_zero) for time in times), strict=True)
        drawn[name] = Band(median=list(median), lower=list(lower), upper=list(upper))
        errors.append(error)
    report.note_error(
        max(errors) / tail, 3 * bands.TOLERANCE, "/band_error", "the bands' tail probabilities"
    )
    return drawn, max(errors)


def _times(fitted: Fitted, points: int) -> Array:
    """From before the first failure to a little past the last observation."""
    data, family = fitted.data, fitted.space.family
    at = fitted.space.point(list(fitted.exact.peak.position))
    early, late = np.exp(family.log_quantile(np.array([0.002, 0.995]), at).clip(-700, 700))
    seen = np.concatenate(
        [data.lower[data.lower > 0], data.upper[~data.is_survivor & (data.upper > 0)]]
    )
    latest = seen.max() if len(seen) else late
    first_failure = data.upper.min(where=data.upper > 0, initial=latest)
    first = min(max(early, first_failure / 30), first_failure)
    last = max(min(late, 3 * latest), latest)
    times = (np.linspace if last < 100 * first else np.geomspace)(first, last, points)
    if family.discrete:
        return np.arange(np.ceil(last) + 1) if last < points - 1 else np.unique(np.round(times))
    return times


def _parameter_curve(
    fitted: Fitted, parameter: Parameter, level: float, report: Report, figures: Figures
) -> ParameterCurve:
    quantity, domain, name = quantities.parameter(parameter), parameter.domain, parameter.name
    marginal = fitted.posterior.marginal(quantity)
    intervals = marginal.intervals(level)
    assert intervals is not None, "a method without intervals has no bands either"
    tail = min(0.001, (1 - level) / 4)
    first, last = marginal.quantiles(np.array([tail, 1 - tail])).tolist()
    places = np.linspace(first, last, _DENSITY_POINTS)
    per_value = np.exp(-domain.log_slope(places))
    try:
        prior = PriorLaw(fitted.exact, quantity).densities(places)
    except NotComputableError:
        prior = None
    if prior is None:
        message = f"The prior of {name} is not drawn: it is improper, or too vague to integrate."
        report.warn("no_prior_density", f"/parameters/{name}/prior", message)
    curve = ParameterCurve(
        values=figures.numbers(name, domain.value(places)),
        posterior=figures.numbers(name, marginal.evaluate(places)[1] * per_value),
        prior=None if prior is None else figures.numbers(name, prior * per_value),
        hpd=figures.interval(name, domain, intervals.shortest),
    )
    report.note_error(marginal.error, 10 * fitted.allowed_error, f"/parameters/{name}", name)
    return curve


def _probability_plot(data: Lifetimes, discrete: bool, report: Report) -> ProbabilityPlot:
    steps = nonparametric.estimate_cdf(data, discrete=discrete)
    if not steps.converged:
        report.warn(
            "not_converged",
            "/probability_plot",
            "Turnbull's estimate had not settled, so its last digits are wrong.",
        )
    if steps.exhausted:
        report.warn(
            "few_at_risk",
            "/probability_plot",
            "Every unit under observation had failed before others entered it, so the data's own"
            " cdf reaches 1 early and says nothing of later ages. Judge the fit by other means.",
        )
    is_exact = steps.lower == steps.upper
    positions = np.where(is_exact, steps.cdf - np.diff(steps.cdf, prepend=0) / 2, steps.cdf)
    # A discrete lifetime below `upper` is at most `upper` - 1.
    columns = np.array([steps.lower, steps.upper - discrete, steps.cdf, positions])
    if len(positions) > MAX_POINTS:
        # Probability paper magnifies both tails, so most is kept of them.
        shares = (1 - np.cos(np.linspace(0, np.pi, MAX_POINTS))) / 2
        columns = columns[:, np.unique(np.round(shares * (len(positions) - 1)).astype(int))]
    return ProbabilityPlot(
        estimator="kaplan_meier" if (data.is_exact | data.is_survivor).all() else "turnbull",
        survived_to=data.entry.min(),
        points=[
            PlotPoint(earliest=earliest, time=time, cdf=cdf, position=position)
            for earliest, time, cdf, position in columns.T.tolist()
        ],
    )
