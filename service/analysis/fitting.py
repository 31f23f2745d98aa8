"""The first steps of every analysis: data and a model become a posterior."""

import numpy as np

import schemas.model
from schemas.analysis import AnalysisRequest
from schemas.methods import (
    AnyMethod,
    QuadratureMethod,
)
from schemas.priors import AnyPrior, JeffreysPrior
from service.analysis import effort, priors, translate
from service.analysis.fitted import Fitted
from service.core.data import Lifetimes
from service.core.defaults import default_priors
from service.core.errors import InvalidModelError
from service.core.likelihood import Likelihood, likelihood_of
from service.core.mle import likelihood_peak
from service.core.model import Model
from service.core.peak import Peak
from service.core.posterior.exact import exact_posterior
from service.core.posterior.quadrature import QuadraturePosterior
from service.core.space import Space


def space_of(spec: schemas.model.Model) -> Space:
    space = Space(translate.family(spec.family, "model", "family"), spec.known)
    if not space.axes:
        raise InvalidModelError(
            "Every parameter is known, so there is nothing to estimate. Leave at least one out of"
            " `known`.",
            "model",
            "known",
        )
    return space


def fit_request(request: AnalysisRequest, space: Space) -> Fitted:
    data = translate.lifetimes(request.data)
    effort.expect(effort.fit_seconds(data, space, request.method), "Round the times.", "data")
    return fit(data, space, request.model.priors, request.method)


def fit(data: Lifetimes, space: Space, given: dict[str, AnyPrior], method: AnyMethod) -> Fitted:
    partial = priors.model_with(space, given)
    for fineness in (1, 4, 16):
        fitted = _fit_with(likelihood_of(space.family, data, fineness), partial, given, method)
        if _is_faithful(fitted):
            return fitted
    return _fit_with(likelihood_of(space.family, data), partial, given, method)


def _is_faithful(fitted: Fitted) -> bool:
    """Whether condensed data gives the likelihood of the whole, across the posterior."""
    likelihood, peak = fitted.exact.likelihood, fitted.exact.peak
    if not likelihood.is_condensed:
        return True
    offsets = 3 * np.column_stack([0 * peak.position, peak.basis, -peak.basis])
    at = fitted.space.point(list(peak.position[:, None] + offsets))
    whole = likelihood_of(fitted.space.family, fitted.data)(at)
    allowed = fitted.allowed_error / 100 + 1e-14 * np.abs(whole)
    return not (np.abs(likelihood(at) - whole) > allowed).any()


def _fit_with(
    likelihood: Likelihood, partial: Model, given: dict[str, AnyPrior], method: AnyMethod
) -> Fitted:
    space = partial.space
    likelihood.check_work(len(space.axes))
    peak = likelihood_peak(space, likelihood)
    specs = with_defaults(partial, given, likelihood, peak)
    # The posterior is built from the echo, so that sending that back cannot give another.
    model = priors.model_with(space, specs)
    echo = schemas.model.Model(family=space.family.name, known=space.known, priors=specs)
    compute = QuadraturePosterior if isinstance(method, QuadratureMethod) else exact_posterior
    exact = compute(model, likelihood, near=peak.if_sharp)
    return Fitted(exact, method, echo, frozenset(specs.keys() - given), peak)


def with_defaults(
    partial: Model, given: dict[str, AnyPrior], likelihood: Likelihood, peak: Peak
) -> dict[str, AnyPrior]:
    """A prior for every unknown. `partial` is built from `given`; `peak` is the likelihood's."""
    specs = given | _defaults(partial, likelihood, peak.if_sharp)
    return {each.name: specs[each.name] for each in partial.space.unknown}


def _defaults(partial: Model, likelihood: Likelihood, near: Peak | None) -> dict[str, AnyPrior]:
    space = partial.space
    if len(partial.priors) == len(space.axes):
        return {}
    if len(space.axes) == 1:
        return {space.axes[0].name: JeffreysPrior(kind="jeffreys")}
    chosen = default_priors(partial, likelihood, near)
    return {name: priors.as_spec(space.parameter(name), prior) for name, prior in chosen.items()}
