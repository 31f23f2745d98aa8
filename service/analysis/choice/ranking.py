"""Fit several models to the same data, and rank them by how well they predict it."""

from collections.abc import Sequence

import numpy as np

from schemas.comparisons import (
    ComparedModel,
    ComparisonReply,
    Criterion,
    Refusal,
)
from schemas.messages import Message, api_name
from schemas.model import Model
from service import __version__
from service.analysis.choice.recommendation import Candidate, lead, recommend
from service.analysis.choice.shared_records import SharedRecords
from service.analysis.findings import Findings, problem_of
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.request.data import data_summary
from service.analysis.request.models import pose
from service.core.decisions import leave_one_out
from service.core.model.data import Lifetimes
from service.core.model.errors import ImproperPosteriorError, NoAnswerError
from service.core.model.observations import Observations
from service.core.numerics.arrays import Array

_HIGHER_IS_BETTER = ("loo", "log_evidence")


def rank(
    observed: Observations,
    models: Sequence[Model | SharedFit],
    rank_by: Criterion,
    advice: str,
    place: str,
) -> tuple[ComparisonReply, SharedFit | None]:
    """With the recommended model's fit. `advice` and `place` are for too much work."""
    fits = [each if isinstance(each, SharedFit) else _fit(each, observed) for each in models]
    fittable = [each.posed for each in fits if isinstance(each, SharedFit)]
    # Leaving each unit out costs about as much again as the fit.
    seconds = sum(2 * effort.fit_seconds(each.data, each.model.space) for each in fittable)
    work, findings = effort.Work(seconds, advice, place), Findings()
    effort.expect(*work)
    is_smooth = not any(each.model.space.family.discrete for each in fittable)
    records = SharedRecords(observed, fittable, can_condense=is_smooth)
    entries = [_entry(index, each, records) for index, each in enumerate(effort.paced(fits, work))]
    fitted = {each.reply.index: each for each in entries if isinstance(each, Candidate)}
    _add_differences([*fitted.values()], records.count)
    ranked = _ranked([x.reply if isinstance(x, Candidate) else x for x in entries], rank_by)
    chosen, reason = recommend([fitted[x.index] for x in ranked if not x.refusal], records.count)
    # What is amiss with the recommended model concerns whoever goes on with it.
    for each in chosen.reply.warnings if chosen else ():
        if each.code in ("pooled_groups", "poor_fit"):
            findings.warn(each.code, "/recommended", each.message, each.remedies)
    if ranked[0].rank is None:
        message = Message(
            "No model has a figure for {criterion}. Each says why.", criterion=api_name(rank_by)
        )
        findings.warn("not_ranked", "/models", message)
    reply = ComparisonReply(
        rank_by=rank_by,
        models=ranked,
        recommended=chosen.reply.model if chosen else None,
        recommended_reason=reason,
        data=data_summary(observed),
        warnings=findings.warnings,
        version=__version__,
    )
    return reply, chosen.fit if chosen else None


def are_whole(data: Lifetimes) -> bool:
    times = np.concatenate([data.lower, data.upper, data.entry])
    return bool((times == np.floor(times)).all())


def warn_of_counts(findings: Findings, at: str) -> None:
    findings.warn(
        "taken_as_counts",
        at,
        "A unit failed at time 0, which no continuous family can produce, so the times were taken"
        " for whole cycles. If it was dead on arrival, leave it out; if it failed before a first"
        " inspection, give that time as its upper bound.",
    )


def _fit(model: Model, observed: Observations) -> SharedFit | tuple[Model, NoAnswerError]:
    try:
        return SharedFit(pose(model, observed))
    except NoAnswerError as error:
        return model, error


def _refused(index: int, model: Model, error: NoAnswerError) -> ComparedModel:
    refusal = Refusal(code=error.code, detail=error.message, remedies=problem_of(error).remedies)
    return ComparedModel(index=index, model=model, refusal=refusal)


def _entry(
    index: int, fit: SharedFit | tuple[Model, NoAnswerError], records: SharedRecords
) -> Candidate | ComparedModel:
    if not isinstance(fit, SharedFit):
        return _refused(index, *fit)
    try:
        analysis = fit.analysis()
    except NoAnswerError as error:
        return _refused(index, fit.spec, error)
    findings = analysis.findings
    held_out, mle = _held_out(analysis, records.seen_by(fit.posed)), analysis.noted_mle("")
    if mle and mle.aicc is None:
        findings.warn(
            "undefined_criterion",
            "/aicc",
            Message("AICc is {null}: it needs at least two more units than unknowns."),
        )
    if analysis.exact.log_evidence is None:
        findings.warn(
            "undefined_criterion",
            "/log_evidence",
            Message("The evidence is {null}: it needs proper priors."),
        )
    reply = ComparedModel.model_validate(
        {
            "index": index,
            "model": analysis.echo(),
            "method": analysis.exact.method,
            "unknowns": len(analysis.space.axes),
            "loo": None if held_out is None else float(records.count @ held_out),
            "log_evidence": analysis.fitted.log_evidence,
            "warnings": findings.warnings,
            **(
                {
                    "log_likelihood": mle.log_likelihood,
                    "aic": mle.aic,
                    "aicc": mle.aicc,
                    "bic": mle.bic,
                }
                if mle
                else {}
            ),
        }
    )
    return Candidate(reply, fit, held_out)


def _held_out(analysis: Analysis, records: Lifetimes) -> Array | None:
    findings = analysis.findings
    try:
        log_density, error = leave_one_out.held_out(analysis.exact, records)
    except NoAnswerError as refusal:
        is_improper = isinstance(refusal, ImproperPosteriorError)
        reason = (
            "Without one of the units there is no posterior. Give proper priors."
            if is_improper
            else refusal.message
        )
        findings.warn(
            "undefined_criterion",
            "/loo",
            Message("The leave-one-out density is {null}. {reason}", reason=reason),
        )
        return None
    allowed = leave_one_out.allowed_error(analysis.exact)
    findings.note_error(error, allowed, "/loo", "the leave-one-out density")
    return log_density


def _add_differences(fitted: list[Candidate], count: Array) -> None:
    scored = [(reply, held_out) for reply, _, held_out in fitted if held_out is not None]
    if scored:
        best = max((held_out for _, held_out in scored), key=lambda each: float(count @ each))
        for reply, held_out in scored:
            reply.loo_difference, reply.loo_difference_error = lead(held_out, best, count)


def _ranked(models: list[ComparedModel], criterion: Criterion) -> list[ComparedModel]:
    scored = [each for each in models if getattr(each, criterion) is not None]
    scored.sort(key=lambda each: getattr(each, criterion), reverse=criterion in _HIGHER_IS_BETTER)
    for rank, each in enumerate(scored, start=1):
        each.rank = rank
    return scored + sorted(
        (each for each in models if each.rank is None), key=lambda each: each.refusal is not None
    )
