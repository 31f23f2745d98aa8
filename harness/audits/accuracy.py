"""Random small data sets, fitted under default priors and again on much finer grids."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple
from unittest import mock

import numpy as np

from harness.synthetic import Json, random_request
from schemas.estimates import EstimateReply, EstimateRequest, Summary
from service.analysis.routes.estimates import estimate
from service.core.model.errors import NoAnswerError
from service.core.model.families import FAMILIES
from service.core.posterior import fitting
from service.core.posterior.grid import posterior as quadrature
from service.core.posterior.grid.marginals import grid_marginal
from service.core.quadrature import interpolant
from service.core.quadrature.precision import STANDARD

_FINER = {
    unknowns: replace(
        usual,
        tolerance=usual.tolerance / 20,
        depth=usual.depth + 4,
        step=usual.step / 1.7,
        max_nodes=3 * usual.max_nodes,
        max_work=3 * usual.max_work,
    )
    for unknowns, usual in STANDARD.items()
}


_BOUNDS = {1: (1e-6, 1e-5, 1e-4), 2: (1e-6, 1e-5, 1e-4), 3: (1e-4, 1e-3)}


class Outcome(NamedTuple):
    seed: int
    unknowns: int
    verdict: str
    difference: float = 0.0
    where: str = ""
    seconds: float = 0.0


def request_for(seed: int) -> Json:
    """Tests name their seeds, so a change to the list of families changes their cases."""
    families = [each for each in FAMILIES.values() if not each.is_signed]
    family = families[seed % len(families)]
    request = random_request(family, np.random.default_rng(seed))
    if len(family.parameters) - len(request["model"]["known"]) == 3:
        # Fits with three unknowns are slow, so take the kinds of quantity in turn.
        request["quantities"] = [request["quantities"][seed // len(families) % 4]]
    return request


def on_finer_grids(request: EstimateRequest) -> EstimateReply:
    """The reply from finer grids, with no series, polynomial, closed form or axis of a life."""
    with (
        mock.patch.dict(STANDARD, _FINER),
        mock.patch.object(grid_marginal, "series_cdfs", return_value=iter(())),
        mock.patch.object(quadrature, "life_space", return_value=None),
        mock.patch.object(interpolant, "interpolant", return_value=None),
        mock.patch.object(fitting, "conjugate_law", return_value=None),
    ):
        return estimate(request)


def differences(reply: EstimateReply, finer: EstimateReply) -> Iterator[tuple[float, str]]:
    """The relative difference in each figure that the reply does not flag as inaccurate."""
    flagged = {each.at for each in reply.warnings if each.code == "low_accuracy"}
    yield abs((reply.fit.log_evidence or 0) - (finer.fit.log_evidence or 0)), "log_evidence"
    places = [f"/parameters/{name}" for name in reply.parameters]
    places += [f"/quantities/{index}" for index in range(len(reply.quantities))]
    summaries = ([*each.parameters.values(), *each.quantities] for each in (reply, finer))
    for place, one, other in zip(places, *summaries, strict=True):
        if not flagged & {place, ""}:
            for (name, value, floor), (_, reference, _) in zip(
                _figures(one), _figures(other), strict=True
            ):
                yield _relative(value, reference, floor), f"{place}/{name}"


def _figures(summary: Summary) -> Iterator[tuple[str, float | None, float]]:
    """Each figure's name, its value, and a size below which it counts as zero."""
    for name in ("hpd", "equal_tailed", "one_sided"):
        interval = getattr(summary, name)
        is_real = (interval.lower or 0) < 0
        width = abs((interval.upper or 0) - (interval.lower or 0))
        floor = width if is_real else 1e-3 * width * (name == "hpd")
        yield f"{name}/lower", interval.lower, floor
        yield f"{name}/upper", interval.upper, floor
    yield "median", summary.median, floor
    yield "sd", summary.sd, 0
    for index, each in enumerate(summary.estimates):
        yield f"estimates/{index}/value", each.value, floor
        yield f"estimates/{index}/posterior_risk", each.posterior_risk, 0


def _relative(value: float | None, reference: float | None, floor: float) -> float:
    if value is None or reference is None:
        return 0.0 if value is reference else np.inf
    return abs(value - reference) / max(abs(reference), floor, 1e-300)


def check(seed: int) -> Outcome:
    request = EstimateRequest.model_validate(request_for(seed))
    unknowns = len(FAMILIES[request.model.family].parameters) - len(request.model.known)
    start = time.perf_counter()
    try:
        reply = estimate(request)
    except NoAnswerError as refusal:
        return Outcome(seed, unknowns, f"422 {refusal.code}: {_justification(request)}")
    seconds = time.perf_counter() - start
    found = list(differences(reply, on_finer_grids(request)))
    difference, where = max(each for each in found if each[0] < np.inf)
    bound = next((each for each in _BOUNDS[unknowns] if difference <= each), None)
    verdict = "200, DIFFERS" if bound is None else f"200, holds to {bound:.0e}"
    if max(found)[0] == np.inf:
        verdict, where = verdict + "; DIFFERS on whether a moment exists", max(found)[1]
    if any(each.code == "low_accuracy" for each in reply.warnings):
        verdict += ", apart from what it flags as low_accuracy"
    return Outcome(seed, unknowns, verdict, difference, where, seconds)


def _justification(request: EstimateRequest) -> str:
    """Why a refusal is right, judged from the records alone and not by the engine's reasons."""
    records = request.data.records
    discrete = FAMILIES[request.model.family].discrete
    if all(each.upper is None for each in records):
        return "no failure"
    if all(
        (each.lower or 0) <= (each.entry or 0) and (discrete or each.lower != each.upper)
        for each in records
    ):
        return "no unit known to have survived any time"
    if len(FAMILIES[request.model.family].parameters) - len(request.model.known) == 1:
        if not any(each.lower and each.upper for each in records):
            return "Jeffreys' prior, with only left- and right-censored units"
        if all(each.entry for each in records if each.upper):
            return "Jeffreys' prior, with every failure truncated"
        if max(each.lower or 0 for each in records) <= min(
            each.upper or np.inf for each in records
        ):
            return "Jeffreys' prior, with one time that fits every record"
    return "UNEXPLAINED"
