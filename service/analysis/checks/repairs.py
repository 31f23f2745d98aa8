"""Hold histories against what the model takes a repair to do, and against each other."""

import numpy as np

from schemas.effects import RandomEffect
from schemas.messages import Message, api_name, figure
from schemas.remedies import Remedy
from service.analysis.checks.pooling import chance
from service.analysis.findings import Findings
from service.analysis.request import models
from service.analysis.request.models import ModelWithData
from service.core.classical import recurrence
from service.core.classical.lack_of_fit import lack_of_fit
from service.core.classical.mle import likelihood_peak
from service.core.model.data import Lifetimes
from service.core.model.errors import NoAnswerError
from service.core.model.families.base import Family, Point, Role
from service.core.model.histories import NO_HISTORY, RepairLog
from service.core.model.observations import UNIT
from service.core.numerics.arrays import Array, Index
from service.core.numerics.logspace import exp

# The lead in log-likelihood from which the other kind of repair is called for.
_CLEAR_LEAD = 4.0
# The two kinds are compared only with this many repairs for each unknown.
_REPAIRS_PER_UNKNOWN = 4


def check_histories(posed: ModelWithData, at: Point, findings: Findings) -> None:
    """`at` is the best fit."""
    if (log := posed.observed.log) is None:
        return
    _state_assumptions(log, findings)
    if _warn_of_other_kind(posed, at, findings):
        return
    is_own = log.source != NO_HISTORY
    spans, source = posed.in_order[is_own], log.source[is_own]
    law, lengths = posed.model.space.law_of(spans), spans.last_seen - spans.entry
    # If the model is right, these are the times of a Poisson process with a rate of 1.
    hazards = np.where(lengths > 0, np.exp(law.log_hazard_over(spans.entry, lengths, at)), 0)
    if not np.isfinite(hazards).all():
        return
    if log.is_renewed:
        is_whole = spans.is_exact & (spans.entry == 0)
        if _warn_of_trend(hazards[is_whole], log.histories.units[source[is_whole]], findings):
            return
    are_unlike = _warn_of_unlike_units(log, spans, hazards, source, findings, law)
    if not are_unlike and not log.is_renewed:
        is_timed = log.histories.untimed[source] == 0
        ends = np.where(spans.is_survivor, np.inf, hazards)
        gaps = Lifetimes(hazards, ends, 0 * hazards, np.ones(len(hazards)))
        _warn_of_rhythm(gaps[is_timed], findings)


def _state_assumptions(log: RepairLog, findings: Findings) -> None:
    histories = log.histories
    for applies, template in (
        (
            (histories.count > 1) & (histories.sizes > 0),
            "{subject} stands for several units, and each was taken to have had all its repairs."
            " If they had them between them, give the repairs to one unit, and none to the others.",
        ),
        (
            log.is_renewed & histories.has_unseen_past,
            "{subject} was not watched at all its ages, and was taken to have had no repair while"
            " it was not. If it had one, its part is younger: count its ages from then.",
        ),
    ):
        if others := int(applies.sum()):
            message = template.format(subject=histories.subject(int(applies.argmax())))
            more = f" The same holds for {others - 1:,} more." * (others > 1)
            findings.warn("assumed_reading", "/data", message + more)


def _warn_of_other_kind(posed: ModelWithData, at: Point, findings: Findings) -> bool:
    """The two kinds of repair have the same unknowns, so their likelihoods can be compared."""
    kind, space = "as_old" if posed.spec.repairs == "as_new" else "as_new", posed.model.space
    # With a threshold, or with very few repairs, a likelihood may have no maximum.
    has_threshold = any(each.role is Role.THRESHOLD for each in space.axes)
    if has_threshold or posed.data.failed < _REPAIRS_PER_UNKNOWN * len(space.axes):
        return False
    try:
        other = models.pose(posed.spec.model_copy(update={"repairs": kind}), posed.observed)
        own, rival = (
            likelihood_peak(x.model.space, x.model.space.likelihood(x.data, 1), start).height
            for x, start in ((posed, space.position(at)), (other, None))
        )
    except NoAnswerError:
        # Tied or untimed repairs rule out that they leave a unit as new.
        return False
    if is_found := rival - own > _CLEAR_LEAD:
        message = Message(
            "The data contradicts that a repair leaves a unit {own}: it is {odds} times as likely"
            " if repairs leave it {other}. Forecasts under the two differ widely.",
            own=api_name(str(posed.spec.repairs)),
            odds=figure(exp(rival - own), 2) if rival - own < np.log(1e6) else "over a million",
            other=api_name(kind),
        )
        findings.warn("poor_fit", "/model/repairs", message, [Remedy(kind=kind)])
    return is_found


def _warn_of_trend(gaps: Array, unit: Index, findings: Findings) -> bool:
    order = np.argsort(unit, kind="stable")
    found = recurrence.trend(gaps[order], unit[order])
    if is_found := found.p_value < recurrence.SIGNIFICANT:
        message = Message(
            "The data contradicts that a repair leaves a unit as good as new ({chance}): the times"
            " between a unit's repairs {change} as it ages. Take repairs to leave it {api.as_old}.",
            chance=chance(found.p_value),
            change="shrink" if found.is_shrinking else "grow",
        )
        findings.warn("poor_fit", "/model/repairs", message, [Remedy(kind="as_old")])
    return is_found


def _warn_of_unlike_units(
    log: RepairLog, spans: Lifetimes, hazards: Array, source: Index, findings: Findings, law: Family
) -> bool:
    histories, unit = log.histories, log.histories.units[source]
    seen = np.bincount(unit, spans.count * ~spans.is_survivor).astype(float)
    expected = np.bincount(unit, spans.count * hazards).astype(float)
    p_value = recurrence.p_value_of_like_units(seen, expected * seen.sum() / expected.sum())
    if is_found := p_value < recurrence.SIGNIFICANT:
        worst = int(np.nanargmax((seen - expected) / np.sqrt(expected + 1)))
        is_named = bool(histories.is_named.all())
        advice = Message(
            " {first} the condition {unit!r} a {api.random} effect.",
            first="Give" if is_named else "Name the units, and give",
            unit=UNIT,
        )
        if law.is_signed:
            advice, is_named = advice + " That needs a family such as the Weibull.", False
        findings.warn(
            "pooled_groups",
            "/data",
            f"The numbers of repairs differ more than chance allows ({chance(p_value)})."
            f" {histories.subject(int(np.argmax(histories.units == worst)))} had"
            f" {seen[worst]:,.0f}, where the model expects {figure(expected[worst], 2)}. Intervals"
            " that take all units to be alike are too narrow." + advice,
            [Remedy(kind="add_effect", effect=RandomEffect(of=UNIT, kind="random"))] * is_named,
        )
    return is_found


def _warn_of_rhythm(gaps: Lifetimes, findings: Findings) -> None:
    found = lack_of_fit(gaps, fits_scale=True, fits_shape=False)
    if found is None or not found.p_value < recurrence.SIGNIFICANT:
        return
    seen, expected = found.observed[0], found.expected[0]
    advice = (
        Message("A repair may do more than that: try {api.as_new}, and compare the two.")
        if seen < expected
        else "Repairs come in bursts, so forecasts' intervals are too narrow. If several were for"
        " one fault, count them as one; if their ages are rounded, count them by period."
    )
    message = Message(
        "The data contradicts that a repair leaves a unit as it was ({chance}): {seen:,.0f} repairs"
        " came soon after the last, where the model expects {expected:,.0f}. {advice}",
        chance=chance(found.p_value),
        seen=seen,
        expected=expected,
        advice=advice,
    )
    findings.warn(
        "poor_fit", "/model/repairs", message, [Remedy(kind="as_new")] * int(seen < expected)
    )
