"""The estimates and intervals of one parameter or quantity."""

import math
from typing import NamedTuple

import numpy as np

from schemas.analysis import Interval
from schemas.estimates import (
    LossEstimate,
    MleEstimate,
    Summary,
)
from schemas.losses import AnyLoss
from schemas.messages import Message
from schemas.quantities import AnyQuantity
from service.analysis.checks.approximations import posterior_spread, warn_if_apart
from service.analysis.findings import Figures, Findings
from service.analysis.fit.analysis import Analysis
from service.analysis.replies import bounds
from service.analysis.request import translate
from service.core.decisions.losses import Estimate, Loss
from service.core.model.quantities import Quantity
from service.core.numerics.domains import PROBABILITY, AboveZero
from service.core.posterior.marginals.base import Marginal
from service.core.posterior.marginals.moments import Moments

# A tail is heavy if the sd passes the first of these, or the mean's distance from the median the
# second. A lognormal's do from a log sd of 2.2 and 2.3.
_HEAVY = 30  # interquartile ranges
_DRAGGED = 3  # interquartile ranges
# An estimate has strayed if it is this far outside the quartiles: for a lognormal, 4.7 sds out.
_STRAYED = 3  # interquartile ranges, in logs


class _Points(NamedTuple):
    """A marginal's point figures."""

    mean: float | None
    sd: float | None
    median: float
    estimates: list[Estimate]

    @classmethod
    def of(cls, marginal: Marginal, losses: list[Loss], median: float) -> "_Points":
        value = float(marginal.domain.value(np.asarray(median)))
        return cls(
            marginal.moments.mean,
            marginal.moments.sd,
            value,
            [each.estimate(marginal) for each in losses],
        )

    def where_defined(self, exact: "_Points") -> "_Points":
        mean, sd = Estimate(self.mean, self.sd).where_defined(Estimate(exact.mean, exact.sd))
        estimates = list(map(Estimate.where_defined, self.estimates, exact.estimates))
        return _Points(mean, sd, self.median, estimates)


def summarise(
    analysis: Analysis,
    asked: list[AnyLoss],
    level: float,
    at: str,
    spec: AnyQuantity,
    quantity: Quantity,
) -> Summary:
    marginal, domain = analysis.posterior.marginal(quantity), quantity.domain
    findings, figures = (
        analysis.findings,
        Figures(is_expansion=analysis.posterior.method == "lindley"),
    )
    losses = [translate.loss(each) for each in asked]
    intervals = marginal.intervals(level)
    points = _Points.of(marginal, losses, intervals.median if intervals else math.nan)
    if analysis.is_approximate:
        points = _checked(points, analysis, quantity, asked, at)
    applies = [isinstance(domain, AboveZero) or not each.is_ratio for each in losses]
    if not all(applies):
        findings.warn(
            "undefined_expectation",
            at,
            Message(
                "{label} can be negative, so its estimates are {null} under the losses that"
                " compare by ratio.{advice}",
                label=quantity.label,
                advice=" Ask for a life quantity, which is positive."
                * (not analysis.space.family.is_signed),
            ),
        )
    summary = Summary(
        quantity=spec,
        mean=figures.number("mean", points.mean),
        sd=figures.number("sd", points.sd),
        median=figures.number("median", points.median),
        hpd=intervals and figures.interval("hpd", domain, intervals.shortest),
        equal_tailed=intervals and figures.interval("equal_tailed", domain, intervals.equal_tailed),
        one_sided=intervals and figures.interval("one_sided", domain, intervals.one_sided),
        estimates=[
            _under_loss(loss, found, figures if does else Figures())
            for loss, found, does in zip(asked, points.estimates, applies, strict=True)
        ],
        mle=_mle(analysis, quantity, level, figures),
        method_of_moments=_moment_estimate(analysis, quantity),
    )
    if summary.one_sided:
        summary.bound = bounds.to_act_on(analysis, spec, summary.one_sided)
    if intervals is None:
        figures.not_given.append("the intervals")
    figures.explain(findings, at, quantity.label)
    analysis.note_error(marginal.error, at, quantity.label, of=quantity)
    if intervals is not None and domain is not PROBABILITY:
        if summary.mean is not None and _is_heavy(quantity, marginal.moments):
            _warn_of_heavy(findings, at, quantity)
        else:
            by_ratio = [y for x, y in zip(losses, summary.estimates, strict=True) if x.is_ratio]
            _warn_if_strayed(findings, at, quantity, marginal.moments, by_ratio)
    if spec.kind == "mean_life" and analysis.space.repairs == "as_old":
        message = Message(
            "This mean life is only the time until one repair. It is not the mean time between"
            " failures, which changes with age: ask for the {api.mtbf}."
        )
        findings.warn("repeated_units", at, message)
    if not quantity.parameter:
        centre = None if intervals is None else points.median
        analysis.observed_range.check_quantity(spec, quantity.label, centre, at)
    if quantity.parameter and isinstance(domain, AboveZero) and summary.median is not None:
        _warn_if_rounded(findings, at, quantity, summary.median)
    return summary


def _checked(
    points: _Points, analysis: Analysis, quantity: Quantity, asked: list[AnyLoss], at: str
) -> _Points:
    """An approximation's figures, after setting them beside the exact ones."""
    marginal = analysis.exact.marginal(quantity)
    exact = _Points.of(marginal, [translate.loss(each) for each in asked], marginal.median())
    if analysis.posterior.method == "metropolis":
        points = points.where_defined(exact)
    both = {
        f"the {name}": (getattr(points, name), getattr(exact, name))
        for name in ("mean", "sd", "median")
    }
    for index, (loss, one, other) in enumerate(
        zip(asked, points.estimates, exact.estimates, strict=True)
    ):
        both[f"estimate {index} ({loss.kind})"] = one.value, other.value
    warn_if_apart(analysis.findings, at, quantity.label, posterior_spread(marginal), both)
    return points


def _under_loss(spec: AnyLoss, found: Estimate, figures: Figures) -> LossEstimate:
    return LossEstimate(
        loss=spec,
        value=figures.number(f"the {spec.kind} estimate", found.value),
        posterior_risk=figures.number(f"the {spec.kind} risk", found.risk),
    )


def _mle(
    analysis: Analysis, quantity: Quantity, level: float, figures: Figures
) -> MleEstimate | None:
    if analysis.fitted.mle is None:
        return None
    value, error, lower, upper = (
        figures.number("mle", each) for each in analysis.fitted.mle.estimate(quantity, level)
    )
    return MleEstimate(
        value=value, standard_error=error, interval=Interval(lower=lower, upper=upper)
    )


def _moment_estimate(analysis: Analysis, quantity: Quantity) -> float | None:
    data = analysis.data
    if quantity.parameter is None or not data.is_complete or not analysis.space.is_bare:
        return None
    found = analysis.space.family.moment_estimate(float(np.average(data.lower, weights=data.count)))
    return None if found is None else found[quantity.parameter]


def _is_heavy(quantity: Quantity, moments: Moments) -> bool:
    first, median, third = moments.quartiles
    width = quantity.domain.difference(third, first)
    excess = abs((moments.mean or 0) - quantity.domain.value(median))
    return bool(width > 0 and ((moments.sd or 0) > _HEAVY * width or excess > _DRAGGED * width))


def _warn_of_heavy(findings: Findings, at: str, quantity: Quantity) -> None:
    findings.warn(
        "heavy_tail",
        at,
        f"The mean and sd of {quantity.label} are set by a far tail, which the priors shape"
        " more than the data does. So are estimates such as the squared-error one. Use the"
        " median and the intervals.",
    )


def _warn_if_strayed(
    findings: Findings, at: str, quantity: Quantity, moments: Moments, estimates: list[LossEstimate]
) -> None:
    """A negative power can be ruled by the lower tail, of which the mean and sd show nothing."""
    values = [(each.loss.kind, math.log(each.value)) for each in estimates if each.value]
    if not values or not isinstance(quantity.domain, AboveZero):
        return
    first, _, third = quantity.domain.log_value(moments.quartiles)
    margin = _STRAYED * (third - first)
    strays = {kind for kind, value in values if value < first - margin or value > third + margin}
    if strays and margin > 0:
        findings.warn(
            "heavy_tail",
            at,
            f"For {quantity.label}, these estimates are set by a far tail, and lie well outside the"
            f" bulk of the posterior: {', '.join(sorted(strays))}. Use the median and the"
            " intervals.",
        )


def _warn_if_rounded(findings: Findings, at: str, quantity: Quantity, median: float) -> None:
    """A parameter that rounds to the end of its domain cannot be used to compute anything else."""
    if median < 1e-300 or (quantity.domain is PROBABILITY and median > 1 - 1e-10):
        findings.warn(
            "out_of_range",
            at,
            Message(
                "{label} is too near {end} for floating-point numbers to carry its digits. Ask"
                " for {api.quantities}, which keep theirs, or change the unit of time.",
                label=quantity.label,
                end=round(median),
            ),
        )
