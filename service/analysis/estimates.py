"""POST /v1/estimates."""

from schemas.analysis import Interval
from schemas.estimates import (
    EstimateOptions,
    EstimateReply,
    EstimateRequest,
    Fit,
    Summary,
)
from schemas.quantities import AnyQuantity, ParameterQuantity
from service.analysis import effort, translate
from service.analysis.fitted import Fitted
from service.analysis.fitting import fit, space_of
from service.analysis.report import Report
from service.analysis.summary import summarise
from service.core.data import Lifetimes
from service.core.numerics import quietly
from service.core.posterior.migdadi import Bounds
from service.core.quantities import Quantity
from service.core.space import Space


def estimate(request: EstimateRequest) -> EstimateReply:
    return estimate_from(translate.lifetimes(request.data), request)


@quietly
def estimate_from(data: Lifetimes, request: EstimateOptions) -> EstimateReply:
    space = space_of(request.model)
    wanted, advice = subjects(request, space), "Ask for fewer quantities or losses at a time."
    work = effort.Work(likely_seconds(data, request, space), advice, "quantities")
    effort.expect(*work)
    fitted = fit(data, space, request.model.priors, request.method)
    report = fitted.new_report()
    summaries = [summarise(fitted, request, report, *each) for each in effort.paced(wanted, work)]
    if request.bounds:
        _add_bounds(summaries[0], Bounds(fitted.exact))
    return EstimateReply(
        parameters={
            each.name: found for each, found in zip(space.unknown, summaries, strict=False)
        },
        quantities=summaries[len(space.unknown) :],
        fit=_fit(fitted, report),
        **fitted.common_fields(request.level, report),
    )


def subjects(request: EstimateOptions, space: Space) -> list[tuple[str, AnyQuantity, Quantity]]:
    """The parameters and then the quantities, each with its place in the reply."""
    own = [ParameterQuantity(kind="parameter", name=each.name) for each in space.unknown]
    return [
        *((f"/parameters/{spec.name}", spec, translate.quantity(spec, space)) for spec in own),
        *(
            (f"/quantities/{index}", spec, translate.quantity(spec, space, "quantities", index))
            for index, spec in enumerate(request.quantities)
        ),
    ]


def likely_seconds(data: Lifetimes, request: EstimateOptions, space: Space) -> float:
    summaries = effort.summary_seconds(space, len(request.quantities), len(request.losses))
    return effort.fit_seconds(data, space, request.method) + summaries


def _add_bounds(summary: Summary, bounds: Bounds) -> None:
    for each in summary.estimates:
        if each.loss.kind == "squared_error" or each.loss.kind == "general_entropy":
            lower, upper = bounds.on_estimate(
                1 if each.loss.kind == "squared_error" else -each.loss.power
            )
            each.bounds = Interval(lower=lower, upper=upper)


def _fit(fitted: Fitted, report: Report) -> Fit:
    mle = fitted.noted_mle(report, "/fit")
    return Fit(
        log_likelihood=mle.log_likelihood if mle else None,
        aic=mle.aic if mle else None,
        bic=mle.bic if mle else None,
        log_evidence=fitted.exact.log_evidence,
        quadrature_error=report.error,
    )
