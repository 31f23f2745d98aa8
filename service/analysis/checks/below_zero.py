"""The warning `mass_below_zero`, where a signed law gives real weight to lives that cannot be."""

import numpy as np

from schemas.messages import figure
from service.analysis.findings import Findings
from service.core.model.families.base import Family, Point
from service.core.posterior.fitting import Fitted

CODE = "mass_below_zero"
# A share of the lifetimes below 0 is warned of from this size.
_REAL_SHARE = 1e-3
# A question's own conditions are warned of if they have this many times the data's share.
_WORSE = 2.0


def share_below_zero(law: Family, at: Point) -> float:
    """The greatest, if the law is that of many settings."""
    return float(np.exp(law.log_cdf(np.asarray(-np.inf), at)).max()) if law.is_signed else 0.0


def check_fit(fitted: Fitted, findings: Findings) -> None:
    if (share := _under_data(fitted)) > _REAL_SHARE:
        where = " under some of the data's conditions" * bool(fitted.space.regressors)
        _warn(findings, "/model", "The fit", share, where)


def check_question(
    fitted: Fitted, law: Family, fraction: float, findings: Findings, at: str
) -> None:
    """`law` is that of the units asked about, and `fraction` that of a life; otherwise 1."""
    share = share_below_zero(law, fitted.exact.mode)
    is_worse = share > _REAL_SHARE and share > _WORSE * _under_data(fitted) * _is_warned(findings)
    if (is_worse or share >= fraction) and not _is_warned(findings, at):
        _warn(findings, at, "For the units asked about, the fit", share, "")


def check_distribution(family: Family, at: Point, findings: Findings) -> None:
    if (share := share_below_zero(family, at)) > _REAL_SHARE:
        _warn(findings, "", "This distribution", share, "")


def _under_data(fitted: Fitted) -> float:
    space = fitted.space
    if not space.family.is_signed:
        return 0.0
    return share_below_zero(space.law_of(fitted.data), fitted.exact.mode)


def _is_warned(findings: Findings, at: str = "/model") -> bool:
    return any((each.code, each.at) == (CODE, at) for each in findings.warnings)


def _warn(findings: Findings, at: str, subject: str, share: float, where: str) -> None:
    findings.warn(
        CODE,
        at,
        f"{subject} puts about {figure(100 * share, 2)}% of the lifetimes below 0{where}. Those"
        " units count as failed from the start, so early lives can be negative, and the reliability"
        " at 0 is below 1. If no unit can be like that, choose a family whose lifetimes are all"
        " above 0, such as the Weibull or the lognormal.",
    )
