"""The exact posterior, by the cheapest means."""

from service.core.likelihood import Likelihood
from service.core.model import Model
from service.core.peak import Peak
from service.core.posterior.base import ExactPosterior
from service.core.posterior.closed_form import ClosedFormPosterior, conjugate_law
from service.core.posterior.quadrature import QuadraturePosterior


def exact_posterior(
    model: Model, likelihood: Likelihood, near: Peak | None = None
) -> ExactPosterior:
    law = conjugate_law(model, likelihood)
    if law is None:
        return QuadraturePosterior(model, likelihood, near=near)
    return ClosedFormPosterior(model, likelihood, law)
