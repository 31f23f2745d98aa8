"""POST /v1/forecasts."""

import math
from dataclasses import replace

import numpy as np

from schemas.analysis import Interval
from schemas.forecasts import (
    MOST_LISTED,
    Cost,
    CountInterval,
    CountProbability,
    ForecastQuestion,
    ForecastReply,
    Period,
    RiskyUnit,
    Shipment,
)
from schemas.messages import Either, Message
from service.analysis.checks.approximations import warn_if_apart
from service.analysis.checks.lagging import check_latest_period
from service.analysis.checks.records import check_repair_log
from service.analysis.choice import auto
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.request import questions, translate
from service.core.decisions.forecast import distribution, riskiest
from service.core.decisions.forecast.distribution import MAX_AT_RISK, Demands, Forecast
from service.core.decisions.forecast.fleet import Fleet, Shipments
from service.core.model.errors import TooMuchWorkError
from service.core.model.measurements import MEASURED_UNIT
from service.core.model.observations import MISSING, UNIT, level_name
from service.core.model.space import Space
from service.core.numerics.arrays import Index
from service.core.posterior.base import Posterior

# The listed counts end where this much probability is left.
_LEFT_OUT = 1e-10
# A shortened list is laid out by the middle counts, which leave this probability on either side.
_OUTSIDE_MIDDLE = 0.05
# The list reaches this many times the middle's width beyond it, on either side.
_MARGIN = 2
# Among so many running units that fail once at most, every count is listed, however long the list.
_LISTED_IN_FULL = 2_000_000
# The error allowed in the cdf of replacements, whose law at each node is itself a numerical one.
_RENEWAL_TOLERANCE = 1e-3
# About the nodes of a posterior's rule, by its unknowns; the last is for any more.
_USUAL_NODES = (100, 2000, 8000)
# A mean above the count of this cumulative probability says little of what to expect.
_FAR_MEAN = 0.9

_INFINITE_MEAN = (
    "The expected number of repairs is infinite, so the mean shown is capped at what the worst"
    f" {1 - distribution.MEAN_CAP:.0%} of cases start from."
)
_USE_THE_MEDIAN = (
    " The data leaves a slight chance that repairs speed up enormously. Use the median and the"
    " intervals, or give the shape a prior."
)


def answer(fit: SharedFit, question: ForecastQuestion, level: float) -> ForecastReply:
    _check_cycles(fit.space, question)
    observed, space, horizon = fit.posed.observed, fit.space, question.horizon
    settings = fit.posed.in_order.settings
    running, records = Fleet.running(observed, space, settings, question.age_limit or math.inf)
    shipments = question.shipments or []

    def fleet_in(space: Space) -> Fleet:
        return replace(running, space=space).with_shipments(_by_law(shipments, space.about(None)))

    fleet, counting = fleet_in(space), distribution.counting_for(fit.spec.repairs, space)
    fleet = fleet[fleet.after < horizon]
    _check_size(fleet, running)
    untils = np.linspace(0, horizon, (question.periods or 1) + 1)[1:]
    nodes = _USUAL_NODES[min(len(space.axes), len(_USUAL_NODES)) - 1]
    seconds = distribution.least_seconds(counting, fleet, untils, nodes)
    seconds += riskiest.seconds(len(running)) * bool(question.riskiest)
    work = effort.Work(seconds, *_advice(fit, question, fleet))
    effort.expect(seconds + fit.seconds(question.method), work.advice, work.place)

    analysis = fit.analysis(question.method)
    exact, findings = analysis.exact, analysis.findings
    # The rule may be of another engine than the fit, which then judges its error.
    exact.rule()
    per_error = exact.in_own_measure(1)
    tolerance = exact.allowed_error / per_error
    tolerance = max(tolerance, _RENEWAL_TOLERANCE * (fit.spec.repairs == "as_new"))
    demands = Demands(tolerance, (1 - level) / 2, lambda x: effort.expect(x, *work[1:]))

    def at_horizon(posterior: Posterior) -> Forecast:
        own = fleet_in(posterior.model.space)
        return next(distribution.forecasts(posterior, counting, own, untils[-1:], demands))

    by_period, error = [], 0.0
    for some in effort.paced(distribution.in_passes(untils), work):
        found = distribution.forecasts(analysis.posterior, counting, fleet, some, demands)
        for until, whole in zip(some.tolist(), found, strict=True):
            by_period.append(_period(until, whole, level, question.cost_per_failure))
            error = max(error, whole.error)

    if len(fleet):
        analysis.observed_range.check_fleet(running, shipments, horizon, "the forecast", "/mean")
        if not fit.spec.repairs:
            check_repair_log(analysis.fitted, running, horizon, findings)
        check_latest_period(
            analysis.fitted, fit.posed, settings, lambda x: at_horizon(x).mean, findings
        )
    else:
        findings.warn("none_at_risk", "/at_risk", _why_none(question))
    if whole.is_mean_capped:
        findings.warn("heavy_tail", "/mean", _INFINITE_MEAN + _USE_THE_MEDIAN)
    elif fit.spec.repairs and whole.mean > max(whole.quantiles([_FAR_MEAN])[0], 1):
        findings.warn("heavy_tail", "/mean", "The mean is far above the median." + _USE_THE_MEDIAN)
    if analysis.is_approximate:
        _check(analysis, whole, at_horizon(exact))
    slack = tolerance * per_error / exact.allowed_error
    analysis.note_error(error * per_error, "/pmf", "the forecast", slack)
    ranked = _ranked(analysis, running, records, question) if question.riskiest else None
    is_in_full = counting.is_bounded and not shipments and fleet.units <= _LISTED_IN_FULL
    pmf, step = _listed(whole, is_in_full=is_in_full)
    return ForecastReply(
        horizon=horizon,
        at_risk=running.units,
        shipped=fleet.units - running.units if shipments else None,
        median=whole.quantiles([0.5])[0],
        **{x: getattr(by_period[-1], x) for x in ("mean", "interval", "one_sided", "cost")},
        pmf=pmf,
        pmf_step=step if step > 1 else None,
        periods=by_period if question.periods else None,
        riskiest=ranked,
        **analysis.reply_fields(level),
    )


forecast = auto.alone(answer)


def _check_cycles(space: Space, question: ForecastQuestion) -> None:
    family, period = space.family, question.horizon / (question.periods or 1)
    translate.check_whole_cycles(family, question.horizon, "horizon", "horizon")
    translate.check_whole_cycles(family, period, "length of a period", "periods")
    translate.check_whole_cycles(family, question.age_limit or 1.0, "age limit", "age_limit")
    for index, each in enumerate(question.shipments or ()):
        place = "shipments", index, "after"
        translate.check_whole_cycles(family, each.after, "time to a shipment", *place)


def _check_size(fleet: Fleet, running: Fleet) -> None:
    if fleet.units > MAX_AT_RISK:
        raise TooMuchWorkError(
            f"A forecast can count up to {MAX_AT_RISK:,} units, and this one has {fleet.units:,}."
            " For so many, estimate the reliability at their age and at the horizon.",
            "data" if running.units > MAX_AT_RISK else "shipments",
        )


def _by_law(shipments: list[Shipment], space: Space) -> list[Shipments]:
    """Shipments share a law if they agree in the conditions that the model looks at."""
    places: dict[tuple[object, ...], list[int]] = {}
    for index, each in enumerate(shipments):
        key = tuple((each.conditions or {}).get(name) for name in space.settings.conditions)
        places.setdefault(key, []).append(index)
    return [
        Shipments(
            questions.law_under(space, shipments[own[0]].conditions, None, ("shipments", own[0])),
            *np.array([(shipments[x].after, shipments[x].count) for x in own], float).T,
        )
        for own in places.values()
    ]


def _advice(fit: SharedFit, question: ForecastQuestion, fleet: Fleet) -> tuple[str, str]:
    """What would make this forecast quicker, and the field that it concerns first."""
    ways = {
        "periods": ("ask for fewer periods", (question.periods or 1) > 1),
        "data": ("round the conditions, so that units share them", fit.space.settings.size > 100),
        "horizon": ("shorten the horizon", fit.spec.repairs == "as_new"),
        "shipments": ("join shipments whose conditions are alike", len(fleet.new_laws) > 10),
    }
    fitting = {place: way for place, (way, applies) in ways.items() if applies}
    fitting = fitting or {"data": "round the times, so that equal records merge"}
    return f"{', or '.join(fitting.values()).capitalize()}.", next(iter(fitting))


def _period(until: float, found: Forecast, level: float, price: float | None) -> Period:
    lower, upper, least, most = found.quantiles(
        [(1 - level) / 2, (1 + level) / 2, 1 - level, level]
    )
    cost = None
    if price is not None:
        cost = Cost(
            mean=price * found.mean,
            interval=Interval(lower=price * lower, upper=price * upper),
            one_sided=Interval(lower=price * least, upper=price * most),
        )
    return Period(
        until=until,
        mean=found.mean,
        interval=CountInterval(lower=lower, upper=upper),
        one_sided=CountInterval(lower=least, upper=most),
        cost=cost,
    )


def _listed(found: Forecast, *, is_in_full: bool) -> tuple[list[CountProbability], int]:
    """The reply's `pmf`, and the counts to each of its entries."""
    tails = [_LEFT_OUT, _OUTSIDE_MIDDLE, 1 - _OUTSIDE_MIDDLE, 1 - _LEFT_OUT]
    first, low, high, last = found.quantiles(tails)
    step = 1
    if is_in_full or high < MOST_LISTED / 2:
        first = 0
    else:
        step = math.ceil((1 + 2 * _MARGIN) * (high - low + 1) / MOST_LISTED)
        first = max(first, low - _MARGIN * (high - low + 1))
    if not is_in_full:
        last = min(last, first + step * MOST_LISTED - 1)
    counts = np.arange(first, last + 1, step)
    chances = np.add.reduceat(found.pmf[: last + 1], counts)
    pairs = zip(counts.tolist(), chances.tolist(), strict=True)
    return [CountProbability(failures=x, probability=y) for x, y in pairs], step


def _ranked(
    analysis: Analysis, running: Fleet, records: Index, question: ForecastQuestion
) -> list[RiskyUnit]:
    if not (len(running) and question.riskiest):
        return []
    ranking = riskiest.riskiest(analysis.posterior, running, question.horizon, question.riskiest)
    analysis.note_error(analysis.exact.in_own_measure(ranking.error), "/riskiest", "the ranking")
    observed, found = analysis.posed.observed, []
    for row, probability in zip(ranking.rows, ranking.probability.tolist(), strict=True):
        conditions = {
            name: each.values[code]
            for name, each in observed.conditions.items()
            if (code := each.codes[records[row]]) != MISSING and name != MEASURED_UNIT
        }
        name = conditions.pop(UNIT, None)
        found.append(
            RiskyUnit(
                unit=None if name is None else level_name(name),
                age=running.fitted_at[row] + running.age[row],
                conditions=conditions,
                count=int(running.count[row]),
                probability=probability,
            )
        )
    return found


def _why_none(question: ForecastQuestion) -> str:
    return Message(
        "No unit of the data is still running{where}{shipped}, so none can fail. For new units,"
        " give {api.shipments}, or {advice}.",
        where=" below the age limit" * bool(question.age_limit),
        shipped=", and none is shipped within the horizon" * bool(question.shipments),
        advice=Either("use /v1/predictions", "ask for a prediction"),
    )


def _check(analysis: Analysis, approximate: Forecast, exact: Forecast) -> None:
    counts = np.arange(len(exact.pmf))
    sd = float(exact.pmf @ (counts - exact.pmf @ counts) ** 2) ** 0.5
    both: dict[str, tuple[float | None, float | None]] = {
        "the mean": (approximate.mean, exact.mean)
    }
    warn_if_apart(analysis.findings, "/mean", "the forecast", sd, both)
