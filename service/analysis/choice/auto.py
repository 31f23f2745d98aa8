"""What the service decides of a model: the family `auto`, and the Weibayes bound."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from schemas.analysis import AnalysisRequest, AnalysisWarning
from schemas.comparisons import ComparisonReply
from schemas.messages import Message
from schemas.model import AUTO, Model, Subpopulations
from schemas.priors import FlatHazardPrior
from service.analysis.choice import ranking
from service.analysis.choice.recommendation import USUAL_FAMILY, name_of
from service.analysis.findings import Findings
from service.analysis.fit.shared import Choice, SharedFit
from service.analysis.request import models
from service.analysis.request.data import observations
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidDataError, NoAnswerError
from service.core.model.families import FAMILIES
from service.core.model.families.base import Family
from service.core.model.observations import Observations
from service.core.numerics.arrays import quietly

_Question = TypeVar("_Question")
_Reply = TypeVar("_Reply")
# The remedies for a poor fit that are a switch on the model, so can be tried without asking.
_SWITCHES = {"defective": True, "threshold": True, "subpopulations": Subpopulations()}
# Whole times are small counts if so many failures in cycle 0 are to be expected among them.
_FEWEST_EXPECTED_ZEROS = 0.01


def alone(
    answer: Callable[[SharedFit, _Question, float], _Reply],
) -> Callable[[AnalysisRequest], _Reply]:
    """The route that puts one question, which is the rest of its request, to a fit of its own."""

    @quietly
    def route(request: AnalysisRequest) -> _Reply:
        fit = fit_for(request.model, observations(request.data))
        return answer(fit, request, request.level)  # type: ignore[arg-type]

    return route


def fit_for(model: Model, observed: Observations) -> SharedFit:
    if model.family != AUTO:
        return _fit(model, observed)
    if (observed.records[1] == 0).any():
        return _as_counts(model, observed)
    usual = usual_for(model)
    fit = _fit(with_weibayes(usual, observed), observed)
    if not fit.posed.data.failed:
        fit.choice = Choice(f"No unit has failed to choose by, so it is the {name_of(usual)}.")
    elif _family_parameters(model):
        fit.choice = Choice(f"It is the {name_of(usual)}, whose parameters the request speaks of.")
    else:
        return _best(model, observed, fit)
    return fit


def usual_for(model: Model) -> Model:
    """The model itself; or for `auto`, the first family that has the parameters which it names."""
    if model.family != AUTO:
        return model
    named, usual = _family_parameters(model), FAMILIES[USUAL_FAMILY]
    families = [usual, *_everyday()]
    return _under(model, next((x for x in families if named <= _names_of(x)), usual))


def with_weibayes(model: Model, observed: Observations) -> Model:
    """If nothing has failed, and all but the time scale is stated, that gets `flat_hazard`."""
    if model.family == AUTO or model.parts or observed.bounds_lives:
        return model
    posed = models.pose(model, observed)
    scale = FAMILIES[model.family].scale
    if scale is None or [each.name for each in posed.model.without_prior] != [scale.name]:
        return model
    flat = {scale.name: FlatHazardPrior(kind="flat_hazard")}
    return model.model_copy(update={"priors": model.priors | flat})


def _best(model: Model, observed: Observations, usual: SharedFit) -> SharedFit:
    rivals = [_under(model, each) for each in _everyday() if each.name != USUAL_FAMILY]
    if usual.space.latent_condition:
        # A family without a closed cdf would take many times as long as all the others together.
        rivals = [each for each in rivals if FAMILIES[each.family].has_paper]
    with suppress(NoAnswerError):
        offered = _remedies_for_poor_fit(usual) or set()
        switches = [x for x in _SWITCHES if x in offered and not (model.parts or getattr(model, x))]
        rivals += [usual.spec.model_copy(update={each: _SWITCHES[each]}) for each in switches]
    advice = Message("Name a {api.family}, or round the times.")
    compared, chosen = ranking.rank(observed, [usual, *rivals], "loo", advice, "model")
    chosen = chosen or usual
    is_poor = _remedies_for_poor_fit(chosen) is not None
    doubts = [] if is_poor else _doubts_of_laws(compared)
    reason = compared.recommended_reason + " The data contradicts it all the same." * is_poor
    chosen.choice = Choice(reason, compared, doubts)
    return chosen


def _doubts_of_laws(compared: ComparisonReply) -> list[AnalysisWarning]:
    """A family can win by tails that hide a wrong law of a stress. Most others then show it."""
    doubts = [
        (each.model, warning)
        for each in compared.models
        for warning in each.warnings
        if warning.code == "poor_fit"
        and any(x.effect and not x.effect.on for x in warning.remedies)
    ]
    if 2 * len(doubts) <= len(compared.models):
        return []
    model, warning = doubts[0]
    opening = "Most other families show a fault that this one may only hide."
    opening += f" Under the {name_of(model)}: "
    return [
        warning.model_copy(update={x: opening + getattr(warning, x) for x in ("message", "plain")})
    ]


def _as_counts(model: Model, observed: Observations) -> SharedFit:
    """Only a discrete family can fail at 0, and it is taken only if the times look like counts."""
    if _are_small_counts(observed.lifetimes):
        family = next(each for each in FAMILIES.values() if each.discrete)
        fit, findings = _fit(_under(model, family), observed), Findings()
        if _remedies_for_poor_fit(fit) is None:
            ranking.warn_of_counts(findings, "/model")
            reason = f"Only the {name_of(fit.spec)} can fail at 0, and the times are small counts."
            fit.choice = Choice(reason, warnings=findings.warnings)
            return fit
    raise InvalidDataError(
        "A unit failed at time 0, which no continuous family can produce, and the other times do"
        " not look like small counts of cycles. If it was dead on arrival, leave it out; if it"
        " failed before a first inspection, give that time as its upper bound.",
        "data",
    )


def _are_small_counts(data: Lifetimes) -> bool:
    """Under the discrete Rayleigh, P(0) is about 1 / E[time^2]."""
    mean_square = np.average(data.last_seen**2, weights=data.count)
    return ranking.are_whole(data) and bool(data.units >= _FEWEST_EXPECTED_ZEROS * mean_square)


def _remedies_for_poor_fit(fit: SharedFit) -> set[str] | None:
    """None if the data does not contradict it."""
    warnings = [each for each in fit.analysis().findings.warnings if each.code == "poor_fit"]
    return {remedy.kind for each in warnings for remedy in each.remedies} if warnings else None


def _fit(model: Model, observed: Observations) -> SharedFit:
    return SharedFit(models.pose(model, observed))


def _under(model: Model, family: Family) -> Model:
    """An effect on any family's shape is on what this one calls the parameter of its scatter."""
    shape = family.shape.name if family.shape else "shape"
    shapes = {each.shape.name for each in _everyday() if each.shape}
    effects = [
        x.model_copy(update={"on": shape}) if x.on in shapes else x for x in model.effects or ()
    ]
    return model.model_copy(update={"family": family.name, "effects": effects or None})


def _everyday() -> list[Family]:
    return [each for each in FAMILIES.values() if each.is_everyday]


def _names_of(family: Family) -> set[str]:
    return {each.name for each in family.parameters}


def _family_parameters(model: Model) -> set[str]:
    """Those that the model gives a value or a prior. Each means something else in each family."""
    parts = [model, *(each for each in model.parts.values() if each.family is None)]
    named = {name.rpartition(":")[2] for each in parts for name in (*each.known, *each.priors)}
    return named & {name for each in _everyday() for name in _names_of(each)}
