"""Hold a fitted model against its data: `poor_fit` and `pooled_groups`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import schemas.estimates as spec
from schemas.messages import Message, figure, joined
from schemas.remedies import Remedy
from service.analysis.checks import effects, pooling
from service.analysis.checks.added_terms import check_added_terms
from service.analysis.checks.rivals import Rival
from service.analysis.findings import Findings
from service.analysis.request.models import ModelWithData
from service.core.classical.departures import Departure, departures
from service.core.classical.lack_of_fit import FEWEST_FAILURES, PARTS, LackOfFit, lack_of_fit
from service.core.classical.recurrence import with_ages
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point, Role
from service.core.model.latent.path_space import PathSpace
from service.core.model.latent.space import LatentSpace
from service.core.model.observations import UNIT, Labels
from service.core.model.space import Space
from service.core.numerics.arrays import Array
from service.core.posterior.fitting import Fitted

# The p-value below which a fit is called poor.
SIGNIFICANT = 0.008
# A part of the lifetimes departs from the model if its failures are off by this many sds.
_DEPARTS = 0.8
# Exact times count as rounded if they have fewer distinct values than this share of their number.
_DISTINCT_SHARE = 0.75
# With this share still running, a lack of late failures may mean that they never will.
_MANY_SURVIVORS = 0.2
# It seeds the draws of the lots' values.
_ANY_SCORE = 0.1
_REMEDIES = {
    "defective": Message(
        "a defective fraction{aside.defective}, since failures die out while units remain"
    ),
    "modes": Message(
        "two failure modes{aside.modes}, since an early one seems to be followed by wear-out"
    ),
    "subpopulations": Message(
        "two subpopulations{aside.subpopulations}, if a weak few fail early among sound units"
    ),
    "threshold": Message(
        "a failure-free period{aside.threshold} or the lognormal, since few units fail early"
    ),
}


def check_groups(fitted: Fitted, posed: ModelWithData, findings: Findings) -> None:
    """Warns if a condition that the model leaves out splits the lives, once effects have acted."""
    acting, observed = fitted.space.settings.conditions, posed.observed
    left_out = {name: each for name, each in observed.conditions.items() if name not in acting}
    if observed.log or observed.measurements:
        # Such units have several rows each, and their own checks set them against each other.
        left_out.pop(UNIT, None)
    records, space, at = observed.records, fitted.space, fitted.exact.mode
    if left_out and (acting or observed.log):
        data = posed.in_order
        data = space.latent.with_lives(data) if isinstance(space, LatentSpace) else data
        data, rows = with_ages(space.law_of(data), data, at)
        records = residuals(space.law_of(data), data, at).columns
        left_out = {name: Labels(x.values, x.codes[rows]) for name, x in left_out.items()}
    is_defective = bool(posed.spec.defective)
    pooling.warn_of_pooled_groups(
        records,
        left_out,
        findings,
        is_defective=is_defective,
        takes_random=not space.family.is_signed,
    )


class Adequacy(NamedTuple):
    lack_of_fit: spec.LackOfFit | None = None
    # The model that a warning about an effect offers.
    rival: Rival | None = None


def check_fit(fitted: Fitted, posed: ModelWithData, findings: Findings) -> Adequacy:
    space, best = fitted.space, fitted.likelihood_peak
    if fitted.data.failed < FEWEST_FAILURES and not space.settings.conditions:
        return Adequacy()
    at = space.point(list(best.position)) if best and best.found else fitted.exact.mode
    # Measurements can test the law of the lives only if they show each life closely.
    data = space.as_if_seen(fitted.data, at) if isinstance(space, PathSpace) else fitted.data
    before, rival = len(findings.warnings), None
    if data is None or not _has_plain_regression(space):
        rival = check_added_terms(posed, findings)
    if data is None:
        return Adequacy(rival=rival)
    found = tested(space, data, at) if data.failed >= FEWEST_FAILURES else None
    is_poor = found is not None and found.p_value < SIGNIFICANT
    # A wrong effect distorts the residuals too, and advice drawn from them would then mislead.
    if of_effects := tested_effects(space, data, at):
        doubts_shape = is_poor and not _fits_shape(space)
        rival = effects.warn_of_departures(of_effects, posed, findings, doubts_shape=doubts_shape)
    if found is None:
        return Adequacy(rival=rival)
    if is_poor and len(findings.warnings) == before:
        advice, kinds = _advice(found, fitted)
        findings.warn(
            "poor_fit",
            "/model",
            f"The data contradicts this model (p = {found.p_value:.1g}), so its figures may be far"
            f" off, however narrow their intervals. {_departure(found, space, at)} " + advice,
            [Remedy(kind=each) for each in kinds],
        )
    test = spec.LackOfFit(
        statistic=found.statistic,
        degrees_of_freedom=found.degrees_of_freedom,
        p_value=found.p_value,
    )
    return Adequacy(test, rival)


def tested(space: Space, data: Lifetimes, at: Point) -> LackOfFit | None:
    """`at` is the best fit, or near it."""
    # Given a draw of each lot's value, its residuals are independent and have their true law. Given
    # its median, they would have neither.
    at = {**at, **dict.fromkeys(space.scores, np.asarray(_ANY_SCORE))}
    data = _testable(space, data, at)
    found = residuals(space.law_of(data), data, at)
    fits_scale = any(each.role is Role.SCALE for each in space.axes)
    return lack_of_fit(found, fits_scale=fits_scale, fits_shape=_fits_shape(space))


def tested_effects(space: Space, data: Lifetimes, at: Point) -> list[Departure]:
    if not (space.regressors and _has_plain_regression(space)):
        return []
    return departures(space, _testable(space, data, at), at)


def _has_plain_regression(space: Space) -> bool:
    """Whether each setting's records are independent, and of one family's law throughout."""
    return not (space.settings.steps or space.scores or space.is_confined)


def _testable(space: Space, data: Lifetimes, at: Point) -> Lifetimes:
    if data.is_untimed.any():
        return with_ages(space.law_of(data), data, at)[0]
    return _unrounded(data, space.family)


def _fits_shape(space: Space) -> bool:
    return any(each.role in (Role.SPREAD, Role.POWER) for each in space.axes)


def residuals(law: Family, data: Lifetimes, at: Point) -> Lifetimes:
    """The records, with each time turned into its cumulative hazard at a single point."""

    def hazard(times: Array) -> Array:
        return np.where(times > 0, np.exp(law.log_cumulative_hazard(np.log(times), at)), 0)

    entry = hazard(data.entry) if data.entry.any() else data.entry
    lower = np.maximum(hazard(data.lower), entry * ~data.is_untimed)
    upper = np.where(data.is_survivor, np.inf, lower)
    is_span = ~data.is_survivor & (~data.is_exact | law.discrete)
    if is_span.any():
        ends = np.where(is_span, data.upper + data.is_exact, 0)
        upper = np.where(is_span, np.clip(hazard(ends), lower, 1e300), upper)
    return Lifetimes(lower, upper, entry, data.count)


def _unrounded(data: Lifetimes, law: Family) -> Lifetimes:
    """Times with many ties were rounded, so each stands for the span halfway to its neighbours."""
    is_exact = data.is_exact
    if law.discrete or (data.count[is_exact].max(initial=0) < 2 and data.setting is None):
        return data
    times, which = np.unique(data.lower[is_exact], return_inverse=True)
    if not 1 < len(times) < _DISTINCT_SHARE * data.units_where(is_exact):
        return data
    middles = (times[:-1] + times[1:]) / 2
    edges = np.concatenate(
        [[max(2 * times[0] - middles[0], 0)], middles, [2 * times[-1] - middles[-1]]]
    )
    lower, upper = data.lower.copy(), data.upper.copy()
    lower[is_exact], upper[is_exact] = edges[which], edges[which + 1]
    return replace(data, lower=lower, upper=upper)


def _departure(found: LackOfFit, space: Space, at: Point) -> str:
    part = int(np.abs(found.observed - found.expected).argmax())
    seen, expected = found.observed[part], found.expected[part]
    failed = "repairs were made" if space.repairs == "as_old" else "units failed"
    counts = f"{seen:,.0f} {failed}, where the model expects {expected:,.1f}."
    if space.settings.names:
        stage = ("earliest", "early", "middle", "late", "latest")[part]
        return f"At the {stage} ages for their conditions, {counts}"
    ages = [figure(each) for each in space.family.time_at(np.log(found.ends), at)]
    if part == 0:
        return f"Up to an age of {ages[0]}, {counts}"
    if part == PARTS - 1:
        return f"After an age of {ages[-2]}, {counts}"
    return f"Between the ages of {ages[part - 1]} and {ages[part]}, {counts}"


def _advice(found: LackOfFit, fitted: Fitted) -> tuple[str, list[str]]:
    """What to try instead, in words and as kinds of remedy."""
    if not _fits_shape(fitted.space):
        return "Try a model whose shape is free, such as the Weibull.", ["free_shape"]
    if fitted.space.repairs == "as_old":
        return Message(
            "If the rate of repairs changed at some age, as after a redesign, begin the histories"
            " there{aside.entry}. Two failure modes{aside.modes} give a bathtub curve."
        ), ["modes"]
    first, *middle, last = (found.observed - found.expected) / found.expected**0.5
    has_survivors = fitted.data.failed < (1 - _MANY_SURVIVORS) * fitted.data.units
    is_positive = not fitted.space.family.is_signed
    applies = {
        "defective": has_survivors and last < -_DEPARTS,
        "modes": last > _DEPARTS or (first > _DEPARTS and last > -_DEPARTS),
        # The weak fail early, and a lull follows before the sound do.
        "subpopulations": is_positive and min(middle) < -_DEPARTS and first > -_DEPARTS,
        "threshold": is_positive and first < -_DEPARTS,
    }
    if fitted.space.latent_condition or fitted.space.is_confined:
        return "Try another family.", []
    kinds = [kind for kind in _REMEDIES if applies[kind]]
    usual = Message(
        "failure modes{aside.modes}, or a group{aside.effects} if the units are of two kinds"
    )
    ways = joined("; or ", (_REMEDIES[kind] for kind in kinds)) or usual
    advice = "Try " + ways + ". A comparison shows whether another family suits."
    return advice, kinds or ["modes", "add_effect"]
