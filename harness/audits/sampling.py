"""Quasi-Monte Carlo quantiles, held to exact ones.

Small random cases are held to the grids, which take each failure mode by itself. Many unknowns are
held to the uncensored lognormal regression, whose coefficients have Student's t.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from harness import structured
from harness.synthetic import Json
from schemas.estimates import EstimateReply, EstimateRequest, Summary
from schemas.methods import QuadratureMethod
from service.analysis.fit.shared import SharedFit
from service.analysis.request import models
from service.analysis.request.data import observations
from service.analysis.routes import estimates
from service.core.model.errors import NoAnswerError
from service.core.numerics.arrays import Array, quietly

_SCORES = special.ndtri([0.025, 0.05, 0.5, 0.95, 0.975])


class Check(NamedTuple):
    unknowns: int
    # The largest error of any quantile, in normal scores. `stated` is the reply's own estimate.
    error: float
    stated: float
    has_warned: bool
    # The number of means that are null by one engine and not by the other, out of `means`.
    disputed: int
    means: int
    seconds: float


def _quantiles(summary: Summary) -> Array:
    assert summary.equal_tailed
    assert summary.one_sided
    tails, sides = summary.equal_tailed, summary.one_sided
    return np.array([tails.lower, sides.lower, summary.median, sides.upper, tails.upper], float)


def _sampled(request: Json) -> tuple[EstimateReply, float]:
    parsed = EstimateRequest.model_validate(request | {"method": {"kind": "quasi_monte_carlo"}})
    start = time.process_time()
    return estimates.estimate(parsed), time.process_time() - start


def _check(
    reply: EstimateReply, errors: list[float], disputed: list[bool], seconds: float
) -> Check:
    has_warned = any(each.code == "low_accuracy" for each in reply.warnings)
    stated = reply.fit.quadrature_error or 0
    return Check(
        len(reply.parameters),
        max(errors),
        stated,
        has_warned,
        sum(disputed),
        len(disputed),
        seconds,
    )


@quietly
def against_grids(kind: str, seed: int) -> Check | None:
    """None where there is no posterior, or the grids cannot vouch for one."""
    request = structured.random_request(kind, np.random.default_rng(seed))
    parsed = EstimateRequest.model_validate(request)
    try:
        posed = models.pose(parsed.model, observations(parsed.data))
        exact = SharedFit(posed).analysis(QuadratureMethod(kind="quadrature"))
    except NoAnswerError:
        return None
    try:
        (reply, seconds), errors, disputed = _sampled(request), [0.0], []
    except NoAnswerError as refusal:
        print(f"{kind} {seed} is refused, though the grids answer it: {refusal}")
        return None
    subjects = estimates.subjects(parsed, exact.space, exact.likely)
    for (_, _, quantity), summary in zip(
        subjects, [*reply.parameters.values(), *reply.quantities], strict=True
    ):
        marginal, places = (
            exact.exact.marginal(quantity),
            quantity.domain.coordinate(_quantiles(summary)),
        )
        is_finite = np.isfinite(places)
        found = special.ndtri(marginal.evaluate(places[is_finite])[0])
        if marginal.error < 2e-3:
            errors.append(float(np.abs(found - _SCORES[is_finite]).max(initial=0)))
        # A mean far beyond the intervals is as useless as none.
        means = marginal.moments.mean, summary.mean
        exact_has, has = (
            x is not None and abs(x) < 100 * np.abs(_quantiles(summary)).max() for x in means
        )
        disputed.append(exact_has != has)
    return _check(reply, errors, disputed, seconds)


def against_student(count: int, units: int, seed: int) -> Check:
    request = structured.covariates(np.random.default_rng(seed), count, units, "lognormal", 1.0)
    names = [each["of"] for each in request["model"]["effects"]]
    request["model"]["priors"] = {x: {"kind": "jeffreys"} for x in ["mu", "sigma", *names]}
    rows = request["data"]["records"]
    x = np.array([[1, *each["conditions"].values()] for each in rows])
    fit, (squares,), *_ = np.linalg.lstsq(x, np.log([each["lower"] for each in rows]))
    freedom = units - count - 1
    scales = np.sqrt(squares / freedom * np.linalg.inv(x.T @ x).diagonal())
    reply, seconds = _sampled(request)
    cdfs = [stats.chi2.sf(squares / _quantiles(reply.parameters["sigma"]) ** 2, freedom)]
    for name, centre, scale in zip(names, fit[1:], scales[1:], strict=True):
        cdfs.append(stats.t.cdf(_quantiles(reply.parameters[name]), freedom, centre, scale))
    return _check(reply, [float(np.abs(special.ndtri(cdfs) - _SCORES).max())], [], seconds)
