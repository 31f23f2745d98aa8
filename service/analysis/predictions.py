"""POST /v1/predictions."""

import numpy as np

from schemas.analysis import Interval
from schemas.predictions import PredictionReply, PredictionRequest, PredictivePoint
from service.analysis.approximations import warn_if_apart
from service.analysis.fitting import fit_request, space_of
from service.analysis.report import Figures, Report
from service.core.numerics import Array, limit_at_zero, quietly
from service.core.order_statistic import OrderStatistic
from service.core.prediction import Prediction

_POINTS = 41
# Whole cycles are all listed, so that their pmf sums to 1, unless there are more than this.
MAX_CYCLES = 50_000


@quietly
def predict(request: PredictionRequest) -> PredictionReply:
    fitted = fit_request(request, space_of(request.model))
    family, statistic = fitted.space.family, OrderStatistic(request.rank, request.sample_size)
    report, figures, tail = fitted.new_report(), Figures(), (1 - request.level) / 2
    tolerance = fitted.allowed_error / 30
    prediction = Prediction(fitted.posterior, statistic, tolerance)
    probabilities, mean_given_parameters = np.array([0.5, tail, 1 - tail]), statistic.mean(family)
    median, lower, upper = _quantiles(prediction, probabilities, family.discrete).tolist()
    marginal = fitted.exact.marginal(mean_given_parameters)
    mean = marginal.moments.mean
    if fitted.is_approximate:
        exact = _quantiles(
            Prediction(fitted.exact, statistic, tolerance),
            np.array([0.5, 0.16, 0.84]),
            family.discrete,
        )
        exact_mean, mean = (
            mean,
            None if mean is None else fitted.posterior.marginal(mean_given_parameters).moments.mean,
        )
        both = {"the median": (median, float(exact[0])), "the mean": (mean, exact_mean)}
        warn_if_apart(
            report, "", "the prediction", max(exact[2] - exact[1], family.discrete) / 2, both
        )
    times = (
        _covering_times(prediction, family.discrete, report)
        if request.at is None
        else np.array(request.at)
    )
    points = (
        _discrete_points(prediction, times)
        if family.discrete
        else _continuous_points(prediction, times, figures)
    )
    shown_mean, shown_median = figures.number("mean", mean), figures.number("median", median)
    interval = Interval(
        lower=figures.number("interval", lower), upper=figures.number("interval", upper)
    )
    fitted.check_parameters(report)
    figures.explain(report, "", "the prediction")
    report.note_error(
        max(prediction.error, marginal.error), fitted.allowed_error, "", "the prediction"
    )
    return PredictionReply(
        sample_size=request.sample_size,
        rank=request.rank,
        points=points,
        mean=shown_mean,
        median=shown_median,
        interval=interval,
        **fitted.common_fields(request.level, report),
    )


def _quantiles(prediction: Prediction, probabilities: Array, discrete: bool) -> Array:
    times = np.exp(prediction.log_quantiles(probabilities))
    return np.maximum(np.ceil(times) - 1, 0) if discrete else times


def _covering_times(prediction: Prediction, discrete: bool, report: Report) -> Array:
    if discrete:
        first, last = _quantiles(prediction, np.array([1e-10, 1 - 1e-10]), discrete)
        first = 0 if first < last - first + 10 else first
        if last - first < MAX_CYCLES:
            return np.arange(first, last + 1)
        report.warn(
            "points_thinned",
            "/points",
            f"The distribution spans more than {MAX_CYCLES:,} whole cycles, so `points` has only"
            " some, and their pmf does not sum to 1. Use the cdf.",
        )
    first, last = np.exp(prediction.log_quantiles(np.array([1e-4, 1 - 1e-4])).clip(-700, 700))
    # Even steps suit a plot, unless the distribution spans orders of magnitude.
    middle = np.exp(prediction.log_quantiles(np.array([0.5]))[0])
    times = (np.linspace if last < 8 * middle else np.geomspace)(first, last, _POINTS)
    return np.unique(np.floor(times)) if discrete else times


def _discrete_points(prediction: Prediction, times: Array) -> list[PredictivePoint]:
    cycles = np.floor(times)
    edges, which = np.unique(np.append(cycles, cycles + 1), return_inverse=True)
    below = np.zeros(len(edges))
    below[edges > 0] = np.maximum.accumulate(prediction.cdf(np.log(edges[edges > 0])))
    before, cdf = below[which].reshape(2, -1)
    pmf = np.where(times == cycles, cdf - before, 0)
    return [
        PredictivePoint(time=time, pmf=mass, pdf=None, cdf=total)
        for time, mass, total in zip(times.tolist(), pmf.tolist(), cdf.tolist(), strict=True)
    ]


def _continuous_points(
    prediction: Prediction, times: Array, figures: Figures
) -> list[PredictivePoint]:
    cdf, pdf = np.zeros((2, len(times)))
    cdf[times > 0], pdf[times > 0] = prediction.evaluate(np.log(times[times > 0]))
    pdf /= times
    if not times.all():
        pdf[times == 0] = limit_at_zero(
            lambda log_times: prediction.log_density_near_zero(log_times) - log_times
        )
    return [
        PredictivePoint(time=time, pmf=None, pdf=figures.number("pdf", density), cdf=total)
        for time, density, total in zip(times.tolist(), pdf.tolist(), cdf.tolist(), strict=True)
    ]
