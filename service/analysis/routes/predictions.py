"""POST /v1/predictions."""

import numpy as np

from schemas.analysis import Interval
from schemas.messages import Message
from schemas.predictions import PredictionQuestion, PredictionReply, PredictivePoint
from service.analysis.checks.approximations import warn_if_apart
from service.analysis.choice import auto
from service.analysis.findings import Figures, Findings
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.request import questions
from service.core.decisions.order_statistic import OrderStatistic
from service.core.decisions.prediction import Prediction
from service.core.model.families.base import Family
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import limit_at_zero

_POINTS = 41
# A mean above this quantile comes from a far tail; a lognormal's is, from a log sd of 2.1.
_FAR_QUANTILE = 0.85
# Whole cycles are all listed, so that their pmf sums to 1, unless there are more than this.
MAX_CYCLES = 50_000


def answer(fit: SharedFit, question: PredictionQuestion, level: float) -> PredictionReply:
    law = questions.law(fit.space, question, ())
    analysis, discrete = fit.analysis(question.method), law.discrete
    statistic = OrderStatistic(question.rank, question.sample_size)
    findings, figures, tail = analysis.findings, Figures(), (1 - level) / 2
    prediction = Prediction(analysis.posterior, law, statistic, analysis.exact.allowed_error / 30)
    wanted = [0.5, tail, 1 - tail, _FAR_QUANTILE]
    median, lower, upper, far = prediction.quantiles(np.array(wanted)).tolist()
    times = (
        _covering_times(prediction, discrete, findings)
        if not question.at
        else np.array(question.at)
    )
    effort.expect(5e-5 * len(times), "Ask for fewer times.", "at")
    points = (
        _discrete_points(prediction, times)
        if discrete
        else _continuous_points(prediction, times, figures, may_be_far=bool(question.at))
    )
    mean = figures.number("mean", _checked_mean(analysis, law, statistic, median))
    analysis.observed_range.check_age(question, median, "the prediction", "/median")
    if mean is not None and mean > far + discrete:
        findings.warn(
            "heavy_tail",
            "/mean",
            f"The mean is set by a far tail: over {_FAR_QUANTILE:.0%} of the predicted times lie"
            " below it. Use the median and the interval.",
        )
    median, lower, upper = figures.numbers("quantiles", np.array([median, lower, upper]))
    figures.explain(findings, "", "the prediction")
    analysis.note_error(analysis.exact.in_own_measure(prediction.error), "", "the prediction")
    return PredictionReply(
        sample_size=question.sample_size,
        rank=question.rank,
        mean=mean,
        median=median,
        interval=Interval(lower=lower, upper=upper),
        points=points,
        **analysis.reply_fields(level),
    )


predict = auto.alone(answer)


def _checked_mean(
    analysis: Analysis, law: Family, statistic: OrderStatistic, median: float
) -> float | None:
    """An approximation's mean and median are set beside the exact ones."""
    findings = analysis.findings
    given_parameters = statistic.mean(law)
    marginal = analysis.exact.marginal(given_parameters)
    exact = marginal.moments.mean
    analysis.note_error(marginal.error, "/mean", "the mean", of=given_parameters)
    if not analysis.is_approximate:
        return exact
    mean = None if exact is None else analysis.posterior.marginal(given_parameters).moments.mean
    prediction = Prediction(analysis.exact, law, statistic, analysis.exact.allowed_error)
    centre, below, above = prediction.quantiles(np.array([0.5, 0.16, 0.84])).tolist()
    both = {"the median": (median, centre), "the mean": (mean, exact)}
    warn_if_apart(findings, "", "the prediction", max(above - below, law.discrete) / 2, both)
    analysis.check_parameters()
    return mean


def _covering_times(prediction: Prediction, discrete: bool, findings: Findings) -> Array:
    """Of the part that is finite."""
    tail = 1e-10 if discrete else 1e-4
    first, median, last = prediction.quantiles(
        prediction.finite_mass * np.array([tail, 0.5, 1 - tail])
    ).tolist()
    if prediction.law.is_signed:
        return np.linspace(first, last, _POINTS)
    if discrete:
        if last - first < MAX_CYCLES:
            return np.arange(0.0 if first < min(last - first + 10, 1000) else first, last + 1)
        findings.warn(
            "points_thinned",
            "/points",
            Message(
                "The distribution spans more than {most:,} whole cycles, so {api.points} has"
                " only some, and their pmf does not sum to 1. Use the cdf.",
                most=MAX_CYCLES,
            ),
        )
    first, last = np.clip([first, last], 1 if discrete else 1e-300, 1e300).tolist()
    # Even steps suit a plot, unless the distribution spans orders of magnitude.
    times = (np.linspace if last < 8 * median else np.geomspace)(first, last, _POINTS)
    return np.unique(np.floor(times)) if discrete else times


def _discrete_points(prediction: Prediction, times: Array) -> list[PredictivePoint]:
    cycles = np.floor(times)
    edges, which = np.unique(np.append(cycles, cycles + 1), return_inverse=True)
    below = np.zeros(len(edges))
    below[edges > 0] = np.maximum.accumulate(prediction.evaluate(np.log(edges[edges > 0]))[0])
    before, cdf = below[which].reshape(2, -1)
    pmf = np.where(times == cycles, cdf - before, 0)
    return [
        PredictivePoint(time=time, pmf=mass, pdf=None, cdf=total)
        for time, mass, total in zip(times.tolist(), pmf.tolist(), cdf.tolist(), strict=True)
    ]


def _continuous_points(
    prediction: Prediction, times: Array, figures: Figures, *, may_be_far: bool
) -> list[PredictivePoint]:
    cdf, pdf = np.zeros((2, len(times)))
    evaluate = prediction.evaluate_far if may_be_far else prediction.evaluate
    domain = prediction.law.times
    places, is_inside = domain.coordinate(times), times > domain.lower
    cdf[is_inside], pdf[is_inside] = evaluate(places[is_inside])
    pdf /= np.exp(domain.log_slope(places)) if prediction.law.is_signed else times
    if not is_inside.all():
        pdf[~is_inside] = limit_at_zero(
            lambda log_times: prediction.log_density_near_zero(log_times) - log_times
        )
    return [
        PredictivePoint(time=time, pmf=None, pdf=figures.number("pdf", density), cdf=total)
        for time, density, total in zip(times.tolist(), pdf.tolist(), cdf.tolist(), strict=True)
    ]
