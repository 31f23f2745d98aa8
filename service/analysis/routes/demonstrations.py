"""POST /v1/test-plans."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import schemas.model
from schemas.data import Data, Record
from schemas.messages import Message
from schemas.priors import FlatHazardPrior
from schemas.quantities import ReliabilityQuantity
from schemas.remedies import Remedy
from schemas.test_plans import TestPlanReply, TestPlanRequest
from service import __version__
from service.analysis.checks.extrapolation import ObservedRange
from service.analysis.choice import auto
from service.analysis.findings import Findings
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.request import models, questions, translate
from service.analysis.request.data import data_summary, observations
from service.analysis.request.models import ModelWithData
from service.core.decisions.demonstration import Chance, Demonstration, DemonstrationPlan, Verdict
from service.core.model.errors import ImproperPosteriorError
from service.core.model.families.base import Family, Role
from service.core.model.model import Model
from service.core.model.observations import Observations
from service.core.numerics.arrays import quietly
from service.core.posterior.fitting import with_default_priors

_TO_SIZE = 16  # about how many posteriors it takes to size a test
_TO_RATE = 4  # about how many it takes to rate one


def plan(request: TestPlanRequest) -> TestPlanReply:
    return planned(request)[1]


@quietly
def planned(request: TestPlanRequest) -> tuple[SharedFit, TestPlanReply]:
    """With the model that the plan rests on."""
    test, goal, observed = request.test, request.requirement, _observed(request)
    has_failures = observed.bounds_lives
    spec = request.model if has_failures else _with_scale_prior(request)
    # Without data, the oldest age will be the test's own.
    first_time = test.duration or goal.time
    timed = spec if request.data else models.with_hazard_time(spec, lambda: first_time)
    fit = auto.fit_for(timed, observed)
    posed = fit.posed
    space = posed.model.space.about([goal.conditions, test.conditions])
    asked = ReliabilityQuantity(kind="reliability", **goal.model_dump(exclude={"reliability"}))
    quantity = questions.quantity(asked, space, posed.roughly, ("requirement",))
    tested = questions.law(space, test, ("test",))
    translate.check_whole_cycles(tested, test.duration or 1.0, "duration", "test", "duration")
    fits = _TO_RATE if test.units and test.duration else _TO_SIZE
    seconds = effort.fit_seconds(posed.data, space) + effort.summary_seconds(
        space, 1 - len(space.axes), 1
    )
    effort.expect(
        fits * seconds,
        Message("Round the times, or give both {api.units} and {api.duration}."),
        "data",
    )

    analysis = None
    with suppress(ImproperPosteriorError):
        analysis = fit.analysis()
    likelihood = analysis.exact.likelihood if analysis else space.likelihood(posed.data, 1)
    model = analysis.exact.model if analysis else with_default_priors(posed.model, likelihood)
    model_for = _by_duration(spec, observed, model) if request.data is None else lambda _: model
    place = float(quantity.domain.coordinate(np.asarray(goal.reliability)))
    tests = Demonstration(model_for, likelihood, tested, (quantity, place))
    before = tests.chance(analysis.exact) if analysis else None
    findings = analysis.findings if analysis and request.data else Findings()
    # By itself, a test that lasts just the required life shows the same whatever the shape.
    is_success_run = test.duration == goal.time and not space.settings.names
    if request.data is None and (request.model.priors or not is_success_run):
        _warn_of_defaults(posed, findings)
    elif request.data and analysis:
        ObservedRange(analysis.fitted, findings).check_quantity(
            asked, quantity.label, None, "/confidence"
        )

    guess = _equivalent_duration(request, posed, analysis, tested)
    figures, last = _figures(request, tests, before, guess, tested, findings)
    if last.error > 10 * last.posterior.allowed_error:
        findings.note_error(
            last.error, 0, "/confidence", "the confidence", in_scores=last.posterior.is_sampled
        )
    duration = figures["duration"] or first_time
    echoed = posed.spec if request.data else models.with_hazard_time(spec, lambda: duration)
    return fit, TestPlanReply.model_validate(
        {
            **dict.fromkeys(("confidence", "assurance", "consumer_risk", "producer_risk")),
            **figures,
            "failures": test.failures,
            "confidence_before": before and before.probability,
            "model": models.echo(echoed, model),
            "model_reason": fit.reason,
            "method": last.posterior.method,
            "data": data_summary(posed.observed) if request.data else None,
            "warnings": findings.warnings,
            "version": __version__,
        }
    )


def _figures(
    request: TestPlanRequest,
    tests: Demonstration,
    before: Chance | None,
    guess: float,
    tested: Family,
    findings: Findings,
) -> tuple[dict[str, Any], Chance]:
    """The reply's fields that describe the plan, and the posterior that its confidence is from."""
    test, wanted = request.test, request.confidence or 0.0
    if test.units and test.duration:
        found, is_reached = DemonstrationPlan(test.units, test.duration, test.failures), True
    elif before and before.probability >= wanted and not test.failures:
        summary = (
            f"No test is needed: the requirement is already met with {before.probability:.1%}"
            " confidence."
        )
        findings.warn("already_met", "/summary", summary)
        sizes = {"units": test.units or 0, "duration": test.duration or 0}
        return sizes | {"summary": summary, "confidence": before.probability}, before
    elif test.units:
        found, is_reached = tests.least_duration(test.units, test.failures, wanted, guess)
        found = found._replace(duration=math.ceil(found.duration)) if tested.discrete else found
    else:
        found, is_reached = tests.least_units(test.duration or 0, test.failures, wanted)
    after = tests.after(found, Verdict.EXACTLY)
    run = f"{found.units:,} unit{'s' * (found.units > 1)} for {found.duration:.6g}"
    if not is_reached:
        other = "more units" if test.units else "a longer test"
        summary = (
            f"No such test can give {100 * wanted:g}% confidence: the most is about"
            f" {after.probability:.1%}, from {run}. Allow {other}, or say more about the shape."
        )
        findings.warn("unreachable", "/summary", summary)
        return {"units": test.units, "duration": test.duration, "summary": summary}, after
    allowed = f"at most {test.failures:,}" if test.failures else "none"
    figures = {
        "summary": f"Run {run}. If {allowed} of them fail, the requirement is met with"
        f" {'at least ' * bool(test.failures)}{after.probability:.1%} confidence.",
        "units": found.units,
        "duration": found.duration,
        "confidence": after.probability,
    }
    if before is None:
        findings.warn(
            "no_assurance",
            "/assurance",
            Message(
                "The chance of passing and the two risks are {null}, as they need to know how"
                " good the product is likely to be. Give earlier data with a failure, or a range"
                " for a life."
            ),
        )
        return figures, after
    assurance, consumer, producer = tests.risks(found, before)
    return figures | {
        "assurance": assurance,
        "consumer_risk": consumer,
        "producer_risk": producer,
    }, after


def _observed(request: TestPlanRequest) -> Observations:
    """With no data, new units under the two sets of conditions, which tell nothing."""
    both = request.requirement.conditions, request.test.conditions
    if request.data is None:
        # A question that lacks a condition is refused for that, and not for its stand-in's lack.
        filled = (
            dict.fromkeys(models.conditions_of(request.model), 1.0)
            | (both[0] or {})
            | (both[1] or {})
        )
        records = [Record(lower=0, conditions=filled | (each or {})) for each in both]
        return observations(Data(records=records))
    return observations(request.data)


def _with_scale_prior(request: TestPlanRequest) -> schemas.model.Model:
    """Where nothing bounds the scale, flat_hazard, which holds under the test's conditions."""
    model = auto.usual_for(request.model)
    scale = translate.family(model.family, "model", "family").scale
    if model.parts or scale is None:
        return model
    is_open = scale.name not in {*model.priors, *model.known}
    update: dict[str, object] = {}
    if is_open:
        update["priors"] = model.priors | {scale.name: FlatHazardPrior(kind="flat_hazard")}
    if request.data is None and (acting := models.conditions_of(model)):
        given = (request.test if is_open else request.requirement).conditions or {}
        update["reference"] = {x: y for x, y in given.items() if x in acting} | (
            model.reference or {}
        )
    return model.model_copy(update=update)


def _by_duration(
    spec: schemas.model.Model, observed: Observations, model: Model
) -> Callable[[float], Model]:
    def model_for(duration: float) -> Model:
        stated = models.pose(models.with_hazard_time(spec, lambda: duration), observed).model
        return replace(model, priors={**model.priors, **stated.priors})

    return model_for


def _equivalent_duration(
    request: TestPlanRequest, posed: ModelWithData, analysis: Analysis | None, tested: Family
) -> float:
    """About the time on test that wears a unit as much as the requirement's time does."""
    space, goal = posed.model.space, request.requirement
    position = analysis.exact.peak.position if analysis else space.start(posed.data)
    at, law = space.point(list(position)), questions.law(space, goal, ("requirement",))
    log_time = tested.log_time_at(law.log_cumulative_hazard(np.log(np.asarray(goal.time)), at), at)
    return float(np.exp(log_time)) if abs(log_time - math.log(goal.time)) < 30 else goal.time


def _warn_of_defaults(posed: ModelWithData, findings: Findings) -> None:
    names = [each.name for each in posed.model.without_prior if each.role is not Role.SCALE]
    if names:
        findings.warn(
            "prior_dominates",
            "/model/priors",
            f"With no data, all that is known of {', '.join(names)} is a default prior, and the"
            " plan may depend much on it. Give a known value or a range.",
            [Remedy(kind="give_prior", parameter=each) for each in names],
        )
