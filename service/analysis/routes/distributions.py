"""POST /v1/distributions and /v1/samples."""

import secrets

import numpy as np

from schemas import distributions as spec
from schemas.base import LARGEST
from schemas.data import Data
from schemas.messages import Message
from service import __version__
from service.analysis.checks import below_zero
from service.analysis.findings import Figures, Findings
from service.analysis.fit import effort
from service.analysis.request import translate
from service.analysis.request.data import data_summary, observations
from service.core.model import distribution, quantities
from service.core.model.errors import NotComputableError
from service.core.model.families.base import Family, Point
from service.core.numerics.arrays import quietly
from service.core.numerics.logspace import exp, limit_at_zero


@quietly
def describe(request: spec.DistributionRequest) -> spec.DistributionReply:
    family, at = _given(request)
    effort.expect(1e-4 * len(request.times), "Ask for fewer times.", "times")
    findings, figures = Findings(), Figures()
    below_zero.check_distribution(family, at, findings)
    found = distribution.describe(family, at)._asdict()
    moments = {
        name: None if value is None else figures.number(name, value)
        for name, value in found.items()
    }
    if missing := [name for name, value in found.items() if value is None]:
        index = exp(float(family.log_tail_index(at)))
        message = Message(
            "Moments from order {index:.4g} up are infinite, so {null}: {names}.",
            index=index,
            names=", ".join(missing),
        )
        findings.warn("undefined_expectation", "", message)
    median, *times = figures.numbers(
        "quantiles", distribution.quantiles(family, at, np.array([0.5, *request.fractions]))
    )
    points = [_point(family, at, time, figures, index) for index, time in enumerate(request.times)]
    figures.explain(findings, "", "this distribution")
    return spec.DistributionReply(
        points=points,
        quantiles=[
            spec.DistributionQuantile(fraction=fraction, time=time)
            for fraction, time in zip(request.fractions, times, strict=True)
        ],
        median=median,
        **moments,
        warnings=findings.warnings,
        version=__version__,
    )


def _point(
    family: Family, at: Point, time: float, figures: Figures, index: int
) -> spec.DistributionPoint:
    def value(quantity: quantities.Quantity) -> float:
        return float(quantity.domain.value(quantity.coordinate(at)))

    if time == 0 and not family.discrete:
        density = hazard = limit_at_zero(
            lambda log_time: family.log_density(log_time, at) - log_time
        )
        if family.is_signed:
            hazard = limit_at_zero(lambda log_time: family.log_hazard(log_time, at) - log_time)
    else:
        translate.check_hazard_time(family, time, "times", index)
        density, hazard = (
            value(quantities.density(family, time)),
            value(quantities.hazard(family, time)),
        )
    end = time + family.discrete
    return spec.DistributionPoint(
        time=time,
        pmf=density if family.discrete else None,
        pdf=None if family.discrete else figures.number("pdf", density),
        cdf=exp(float(family.log_cdf(np.log(np.asarray(end)), at)))
        if end or family.is_signed
        else 0,
        reliability=value(quantities.reliability(family, time)),
        hazard=figures.number("hazard", hazard),
    )


@quietly
def sample(request: spec.SampleRequest) -> spec.SampleReply:
    family, at = _given(request)
    effort.expect(1e-6 * request.size, "Ask for a smaller sample.", "size")
    seed = secrets.randbelow(2**32) if request.seed is None else request.seed
    times = distribution.draw(family, at, request.size, np.random.default_rng(seed))
    if (times < 0).any():
        raise NotComputableError(
            f"{np.count_nonzero(times < 0):,} of this sample's lifetimes are below 0, so it cannot"
            " be data. Choose a greater mu or a smaller sigma, or a family whose lifetimes are all"
            " above 0.",
            "parameters",
        )
    match request.censoring:
        case spec.FailureCensoring(fraction=fraction):
            failures, survivors = distribution.stop_at_fraction(family, times, fraction)
        case spec.TimeCensoring(at=stop):
            translate.check_whole_cycles(family, stop, "time", "censoring", "at")
            failures, survivors = distribution.stop_at_time(family, times, stop)
        case None:
            failures, survivors = times, times[:0]
    if not ((failures < LARGEST).all() and (family.discrete or failures.all())):
        raise NotComputableError(
            "These parameters give lifetimes that are too near 0, or above 1e100, to be data."
            " Choose a less extreme shape or scale.",
            "parameters",
        )
    data = Data(failures=failures.tolist(), right_censored=survivors.tolist())
    return spec.SampleReply(
        data=data,
        summary=data_summary(observations(data)),
        seed=seed,
        version=__version__,
    )


def _given(request: spec.GivenParameters) -> tuple[Family, Point]:
    family = translate.family(request.family, "family")
    return family, distribution.point_of(family, request.parameters, "parameters")
