"""Compute a posterior by the method that a request names."""

from schemas.messages import Message, api_name
from schemas.methods import (
    AnyMethod,
    AutoMethod,
    BetaApproximationMethod,
    LindleyMethod,
    MetropolisMethod,
    QuadratureMethod,
    QuasiMonteCarloMethod,
)
from service.analysis.request import translate
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError
from service.core.model.model import Model
from service.core.posterior.base import Posterior
from service.core.posterior.fitting import Engine, Fitted, fit
from service.core.published.lindley import LindleyPosterior
from service.core.published.metropolis import MetropolisPosterior
from service.core.published.migdadi import BetaApproximation


def fit_for(method: AnyMethod, data: Lifetimes, model: Model) -> Fitted:
    """The exact posterior, which a paper's own method runs beside."""
    if isinstance(method, QuasiMonteCarloMethod):
        return fit(data, model, Engine.POINTS)
    is_published = not isinstance(method, AutoMethod | QuadratureMethod)
    if is_published and len(model.space.components) == 1 and model.space.family.is_signed:
        message = Message(
            "The method {kind} is not offered for the family {family}. Use the method {api.auto}.",
            kind=api_name(method.kind),
            family=model.space.family.name,
        )
        raise InvalidModelError(message, "method")
    if is_published and not model.space.is_bare:
        raise InvalidModelError(
            Message(
                "The method {kind} is for one sample from one family, with no effects, modes,"
                " threshold or defective fraction. Use the method {api.auto}.",
                kind=api_name(method.kind),
            ),
            "method",
        )
    return fit(data, model, Engine.GRID if isinstance(method, QuadratureMethod) else Engine.AUTO)


def posterior_by(method: AnyMethod, fitted: Fitted) -> Posterior:
    exact = fitted.exact
    match method:
        case MetropolisMethod():
            return MetropolisPosterior(exact, translate.chain_settings(method))
        case LindleyMethod():
            return LindleyPosterior(exact.model, exact.likelihood, fitted.mle)
        case BetaApproximationMethod():
            return BetaApproximation(exact)
    return exact
