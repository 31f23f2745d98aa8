"""Records that are not what they seem: `heaped_times`, `outlier`, a forecast's `repeated_units`."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from schemas.messages import Message, figure
from service.analysis.findings import Findings
from service.analysis.request import models, questions
from service.analysis.request.models import ModelWithData
from service.core.classical.heaps import Heaps, find_heaps
from service.core.classical.outliers import Outlier, find_outlier
from service.core.classical.recurrence import is_repair_log
from service.core.classical.refits import PeakFit
from service.core.decisions.forecast.fleet import Fleet
from service.core.model import quantities
from service.core.model.data import Lifetimes
from service.core.model.errors import NoAnswerError
from service.core.model.observations import Value
from service.core.numerics.arrays import Array
from service.core.posterior import fitting
from service.core.posterior.fitting import Fitted

# The most heaps whose times a message lists.
_MOST_LISTED = 4

ONE_FAILURE_EACH = Message(
    "A forecast counts at most one failure a unit, so it says how many units will need a repair,"
    " and not how many repairs are due. To count those, give the data as {api.histories}, and say"
    " what a repair does with {api.repairs}."
)


def check_records(fitted: Fitted, posed: ModelWithData, findings: Findings) -> None:
    # These checks take each record to be a life of its own.
    if fitted.data.is_untimed.any() or fitted.space.latent_condition:
        return
    # The priors stay out of it where they can, so that a wrong one is not blamed on a record.
    sharp = fitted.likelihood_peak.if_sharp if fitted.likelihood_peak else None
    fit = PeakFit(fitted.exact.model, fitted.data, sharp or fitted.exact.peak, sharp is None)
    found = suspect_records(fit)
    if isinstance(found, Heaps):
        findings.warn("heaped_times", "/data", _of_heaps(found, fit, fitted, posed))
    elif found:
        findings.warn("outlier", "/data", _of_outlier(found, fit, fitted, posed))


def suspect_records(fit: PeakFit) -> Heaps | Outlier | None:
    """Heaps come first, since beside them any lone time looks far out."""
    try:
        return find_heaps(fit) or find_outlier(fit)
    except NoAnswerError:
        # The model cannot take the altered records, which is no fault of the real ones.
        return None


def check_repair_log(fitted: Fitted, running: Fleet, horizon: float, findings: Findings) -> None:
    """For a forecast under a model without `repairs`."""
    if not (len(running) and is_repair_log(fitted.data)):
        return
    mode = {name: np.atleast_1d(each) for name, each in fitted.exact.mode.items()}
    hazards = running.hazards(np.array([horizon]), mode).ravel()
    message: str = (
        "Records enter at the ages of others' failures, as in a repair log. " + ONE_FAILURE_EACH
    )
    if np.isfinite(repairs := float(hazards @ running.count)):
        message += (
            f" If a repair leaves a unit as worn as it was, about {figure(repairs, 2)} repairs are"
            " due at the best fit."
        )
    findings.warn("repeated_units", "/mean", message)


def _of_heaps(heaps: Heaps, fit: PeakFit, fitted: Fitted, posed: ModelWithData) -> str:
    largest = np.sort(np.argsort(-heaps.counts, kind="stable")[:_MOST_LISTED])
    example = heaps.counts.argmax()
    conditions = posed.model.space.settings[int(np.bincount(fit.data.settings).argmax())]
    return Message(
        "{heaped:,.0f} of the {exact:,} exact failures are at {times}, as if they were found at"
        " inspections. If so, they happened earlier: give each as an interval from the inspection"
        " before, such as {api.lower} {start} and {api.upper} {end}.{change}",
        heaped=heaps.counts[largest].sum(),
        exact=fit.data.units_where(fit.data.is_exact),
        times=" or ".join(figure(each, 12) for each in heaps.times[largest]),
        start=figure(heaps.starts[example], 12),
        end=figure(heaps.times[example], 12),
        change=_change(
            "As intervals",
            heaps.as_intervals(posed.observed.records),
            conditions,
            fit,
            fitted,
            posed,
        ),
    )


def _of_outlier(outlier: Outlier, fit: PeakFit, fitted: Fitted, posed: ModelWithData) -> str:
    space, record = fitted.space, fit.data[outlier.record : outlier.record + 1]
    conditions = space.settings[int(record.settings[0])]
    records = posed.observed.records.copy()
    given = posed.in_order.columns
    count_row = 3
    records[count_row, np.delete(given == record.columns, count_row, axis=0).all(axis=0)] = 0
    mode = f" by “{space.modes[record.modes[0]]}”" if space.modes and record.modes[0] >= 0 else ""
    scope = questions.scope(space, conditions, None)
    return (
        f"The {_named(record)}{mode}{scope and ','}{scope}{scope and ','} is far"
        f" {'earlier' if outlier.is_early else 'later'} than the other records predict"
        f" (p = {max(outlier.p_value, 1e-300):.1g})."
        + _change("Without it", records, conditions, fit, fitted, posed)
        + " Check it for a slip, such as a decimal point or a unit. If it is right, keep it: it may"
        " show another way to fail, or another kind of unit."
    )


def _named(record: Lifetimes) -> str:
    lower, upper = (figure(each[0], 12) for each in (record.lower, record.upper))
    several = f"record of {record.units:,} units with a " * (record.units > 1)
    if record.is_survivor[0]:
        return f"{several}survival to {lower}"
    if record.is_exact[0]:
        return f"{several}failure at {lower}"
    return f"{several}failure between {lower} and {upper}"


def _change(
    opening: str,
    records: Array,
    conditions: Mapping[str, Value],
    fit: PeakFit,
    fitted: Fitted,
    posed: ModelWithData,
) -> str:
    """A sentence on the B10 life's median, as a request with those records would give it."""
    fraction = fit.telling_fraction(questions.law_under(fitted.space, conditions, None, ()))

    def median(of: Fitted) -> float:
        life = quantities.life(questions.law_under(of.space, conditions, None, ()), fraction)
        return float(life.domain.value(np.asarray(of.exact.marginal(life).median())))

    try:
        altered = models.pose(posed.spec, replace(posed.observed, records=records))
        now, then = median(fitted.for_question()), median(fitting.fit(altered.data, altered.model))
    except NoAnswerError:
        return ""
    if not np.isfinite([now, then]).all():
        return ""
    life = f"B{100 * fraction:g} life{questions.scope(fitted.space, conditions, None)}"
    return f" {opening}, the {life} is {figure(then)} in place of {figure(now)}."
