"""The warning `prior_dominates`, for a threshold or a defective fraction that may be absent.

The default prior of such a term takes it to be there, so the answers lean to longer lives.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schemas.messages import figure
from schemas.remedies import Remedy
from service.analysis.checks.cautions import place_of_prior
from service.analysis.checks.pooling import quoted
from service.analysis.findings import Findings
from service.analysis.request import models
from service.analysis.request.models import ModelWithData
from service.core.classical.mle import likelihood_peak
from service.core.model import quantities
from service.core.model.errors import NoAnswerError
from service.core.model.families.base import Role
from service.core.model.structure.component import Component
from service.core.model.structure.subpopulations import WEAK_SHARE
from service.core.posterior.base import ExactPosterior
from service.core.posterior.fitting import Fitted, fit

# The data shows a term if it adds this to twice the log-likelihood, as 1% of samples do without it.
# A fraction's ratio is then 0 or a chi-square on 1 degree of freedom. A threshold's is nearer a
# chi-square on 2, which is its limit for an exponential law, and a subpopulation's one on 4.
_SHOWN = {Role.THRESHOLD: 9.21, Role.FRACTION: 5.41, Role.SHARE: 13.0}
# By the term's role: the finding, and the fraction failed at the life that the warning quotes.
_WORDING = {
    Role.THRESHOLD: (
        "The data cannot tell {name} from 0, so the early lives rest on its default prior. That is"
        " the unsafe side: if there is no failure-free period, they and their lower bounds are too"
        " long.",
        0.01,
    ),
    Role.FRACTION: (
        "The data cannot tell {name} from 1, so the share that never fails rests on its default"
        " prior. That is the unsafe side: if every unit can fail, the later lives and reliabilities"
        " are too high.",
        0.1,
    ),
}


@dataclass(frozen=True)
class _Simpler:
    """The model without the term. It is integrated only if need be, and then once."""

    posed: ModelWithData

    @cached_property
    def exact(self) -> ExactPosterior | None:
        try:
            return fit(self.posed.data, self.posed.model).exact
        except NoAnswerError:
            return None


def check_terms(fitted: Fitted, posed: ModelWithData, findings: Findings) -> None:
    space = fitted.space
    if space.is_confined:
        _check_subpopulations(fitted, posed, findings)
    for term in space.axes:
        if term.role not in _WORDING or term.name not in fitted.defaulted:
            continue
        component = space.component_of(term)
        own_name = term.name.removeprefix(component.prefix)
        spec = models.without_term(posed.spec, component.blueprint.mode, own_name)
        finding, fraction = _WORDING[term.role]
        try:
            simpler = _Simpler(models.pose(spec, posed.observed))
        except NoAnswerError:
            # The term was the only unknown, or a prior is stated on it.
            continue
        if _likelihood_ratio(fitted, simpler) > _SHOWN[term.role]:
            continue
        place = place_of_prior(space, term.name)
        findings.withdraw("prior_dominates", place)
        findings.warn(
            "prior_dominates",
            place,
            f"{finding.format(name=term.name)}{_answer(simpler, component, fraction)} Remove the"
            " term, or give it a prior that you can defend.",
            [Remedy(kind=each, parameter=term.name) for each in ("remove_term", "give_prior")],
        )


def _check_subpopulations(fitted: Fitted, posed: ModelWithData, findings: Findings) -> None:
    assert posed.spec.subpopulations is not None
    sound, share = posed.spec.subpopulations.sound, WEAK_SHARE
    if share not in fitted.defaulted:
        return
    own = {x: y for x in ("family", "effects", "reference") if (y := getattr(sound, x)) is not None}
    spec = posed.spec.model_copy(update={"subpopulations": None, "known": {}, "priors": {}, **own})
    try:
        single = models.pose(spec, posed.observed)
        height = likelihood_peak(
            single.model.space, single.model.space.likelihood(single.data, 1)
        ).height
    except NoAnswerError:
        return
    reached = (
        fitted.mle.log_likelihood
        if fitted.mle
        else float(fitted.exact.likelihood(fitted.exact.mode))
    )
    if not 2 * (reached - height) > _SHOWN[Role.SHARE]:
        findings.withdraw("prior_dominates", place := place_of_prior(fitted.space, share))
        findings.warn(
            "prior_dominates",
            place,
            "The data cannot tell two subpopulations from one, so the weak share and each"
            " part's parameters rest on the priors. Fit one population, or give priors that you"
            " can defend.",
            [
                Remedy(kind="remove_term", parameter="subpopulations"),
                Remedy(kind="give_prior", parameter=share),
            ],
        )


def _likelihood_ratio(fitted: Fitted, simpler: _Simpler) -> float:
    """Twice the log-likelihood that the term adds."""
    space, likelihood, mode = fitted.space, fitted.exact.likelihood, fitted.exact.peak
    at = fitted.exact.mode
    height = float(likelihood(at))
    # A threshold's likelihood rises without limit at the first failure, so is taken at the mode.
    if all(each.role is not Role.THRESHOLD for each in space.axes):
        height = max(height, likelihood_peak(space, likelihood, mode.position).height)
    space, data = simpler.posed.model.space, simpler.posed.data
    likelihood = space.likelihood(data, likelihood.fineness)
    if any(each.role is Role.THRESHOLD for each in space.axes):
        exact = simpler.exact
        return 2 * (height - (float(exact.likelihood(exact.mode)) if exact else -np.inf))
    starts = space.start(data), space.position(at)
    return 2 * (height - max(likelihood_peak(space, likelihood, each).height for each in starts))


def _answer(simpler: _Simpler, component: Component, fraction: float) -> str:
    """A sentence with a life of that component, at its reference; none if there is no answer."""
    if simpler.exact is None:
        return ""
    space = simpler.exact.model.space
    mode, reference = component.blueprint.mode, component.reference
    life = quantities.life(space.law(reference, [space.components[component.number]], ()), fraction)
    life = replace(life, modes=None if mode is None else frozenset([mode]))
    try:
        marginal = simpler.exact.marginal(life)
        lower, median = life.domain.value(marginal.quantiles(np.array([0.05, 0.5]))).tolist()
    except NoAnswerError:
        return ""
    if not np.isfinite(median):
        return ""
    subject = life.label + ("" if mode is None else f" of the mode {quoted(mode)} alone")
    if reference:
        subject += " at " + ", ".join(f"{quoted(x)} = {quoted(y)}" for x, y in reference.items())
    return (
        f" Without the term, {subject} is about {figure(median, 3)}, with a 95% lower bound of"
        f" {figure(lower, 3)}."
    )
