"""POST /v1/estimates."""

import numpy as np

from schemas.analysis import Interval
from schemas.estimates import (
    EstimateReply,
    EstimateRequest,
    Fit,
    LossEstimate,
    MleEstimate,
    Summary,
)
from schemas.losses import AnyLoss
from schemas.quantities import AnyQuantity, ParameterQuantity
from service.analysis import translate
from service.analysis.fitting import Fitted, fit_request, space_of
from service.analysis.report import Figures, Report
from service.core.domains import PROBABILITY, AboveZero
from service.core.numerics import quietly
from service.core.posterior.base import Marginal
from service.core.quantities import Quantity


@quietly
def estimate(request: EstimateRequest) -> EstimateReply:
    space = space_of(request.model)
    own = [ParameterQuantity(kind="parameter", name=each.name) for each in space.unknown]
    wanted: list[tuple[str, AnyQuantity, Quantity]] = [
        *((f"/parameters/{spec.name}", spec, translate.quantity(spec, space)) for spec in own),
        *(
            (f"/quantities/{index}", spec, translate.quantity(spec, space, "quantities", index))
            for index, spec in enumerate(request.quantities)
        ),
    ]
    fitted = fit_request(request, space)
    report = fitted.new_report()
    summaries = [_summary(fitted, request, report, *each) for each in wanted]
    return EstimateReply(
        parameters={spec.name: summary for spec, summary in zip(own, summaries, strict=False)},
        quantities=summaries[len(own) :],
        fit=_fit(fitted, report),
        **fitted.common_fields(request.level, report),
    )


def _summary(
    fitted: Fitted,
    request: EstimateRequest,
    report: Report,
    at: str,
    spec: AnyQuantity,
    quantity: Quantity,
) -> Summary:
    marginal, figures, domain = fitted.posterior.marginal(quantity), Figures(), quantity.domain
    intervals = marginal.intervals(request.level)
    summary = Summary(
        quantity=spec,
        mean=figures.number("mean", marginal.moments.mean),
        sd=figures.number("sd", marginal.moments.sd),
        median=figures.value("median", domain, intervals.median),
        hpd=figures.interval("hpd", domain, intervals.shortest),
        equal_tailed=figures.interval("equal_tailed", domain, intervals.equal_tailed),
        one_sided=figures.interval("one_sided", domain, intervals.one_sided),
        estimates=[
            _under_loss(marginal, loss, figures, report, at, quantity) for loss in request.losses
        ],
        mle=_mle(fitted, quantity, request.level, figures),
        method_of_moments=_moment_estimate(fitted, quantity),
    )
    figures.explain(report, at, quantity.label)
    report.note_error(marginal.error, fitted.allowed_error, at, quantity.label)
    if quantity.parameter and isinstance(domain, AboveZero) and summary.median is not None:
        _warn_if_rounded(report, at, quantity, summary.median)
    return summary


def _under_loss(
    marginal: Marginal, spec: AnyLoss, figures: Figures, report: Report, at: str, quantity: Quantity
) -> LossEstimate:
    loss = translate.loss(spec)
    if loss.is_ratio and not isinstance(quantity.domain, AboveZero):
        report.warn(
            "undefined_expectation",
            at,
            f"The {spec.kind} loss compares by ratio, and {quantity.label} can be negative, so that"
            " estimate is null. Ask for a life quantity, which is positive.",
        )
        return LossEstimate(loss=spec, value=None, posterior_risk=None)
    value, risk = loss.estimate(marginal)
    return LossEstimate(
        loss=spec,
        value=figures.number(f"the {spec.kind} estimate", value),
        posterior_risk=figures.number(f"the {spec.kind} risk", risk),
    )


def _mle(fitted: Fitted, quantity: Quantity, level: float, figures: Figures) -> MleEstimate | None:
    if fitted.mle is None:
        return None
    value, error, lower, upper = (
        figures.number("mle", each) for each in fitted.mle.estimate(quantity, level)
    )
    return MleEstimate(
        value=value, standard_error=error, interval=Interval(lower=lower, upper=upper)
    )


def _moment_estimate(fitted: Fitted, quantity: Quantity) -> float | None:
    data = fitted.data
    if quantity.parameter is None or not data.is_complete:
        return None
    found = fitted.space.family.moment_estimate(float(np.average(data.lower, weights=data.count)))
    return None if found is None else found[quantity.parameter]


def _warn_if_rounded(report: Report, at: str, quantity: Quantity, median: float) -> None:
    """A parameter that rounds to the end of its domain cannot be used to compute anything else."""
    if median < 1e-300 or (quantity.domain is PROBABILITY and median > 1 - 1e-10):
        report.warn(
            "out_of_range",
            at,
            f"{quantity.label} is too near {round(median)} for floating-point numbers to carry its"
            " digits. Ask for `quantities`, which keep theirs, or change the unit of time.",
        )


def _fit(fitted: Fitted, report: Report) -> Fit:
    mle = fitted.mle
    if mle is None:
        report.warn(
            "no_mle",
            "/fit",
            "The likelihood has no single maximum at finite parameters: it rises or stays level"
            " towards a limit of the family. The maximum-likelihood figures are null; the Bayesian"
            " ones stand, and lean on the priors.",
        )
    return Fit(
        log_likelihood=mle.log_likelihood if mle else None,
        aic=mle.aic if mle else None,
        bic=mle.bic if mle else None,
        log_evidence=fitted.posterior.log_evidence,
        quadrature_error=report.error,
    )
