"""Data and a model become a posterior: the likelihood, its peak, the defaults, the integral."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from schemas.messages import Message
from service.core.classical.mle import (
    MaximumLikelihood,
    likelihood_peak,
    maximise,
    maximise_structured,
)
from service.core.model.data import Lifetimes
from service.core.model.defaults import default_model
from service.core.model.errors import InvalidModelError, NotComputableError, TooMuchWorkError
from service.core.model.latent import stand_in
from service.core.model.latent.likelihood import LatentLikelihood
from service.core.model.latent.space import LatentSpace
from service.core.model.likelihood import Likelihood, NoEvidence
from service.core.model.model import Model
from service.core.model.space import Space
from service.core.model.structure.defaults import with_structure_defaults
from service.core.model.structure.identifiability import check_aliasing, check_flat_priors
from service.core.numerics.peak import Peak
from service.core.posterior.base import ExactPosterior
from service.core.posterior.closed_form import ClosedFormPosterior, conjugate_law
from service.core.posterior.composite import CompositePosterior
from service.core.posterior.grid.posterior import QuadraturePosterior
from service.core.posterior.improper import check_latent_tails, require_proper_priors
from service.core.posterior.peaks import find_peaks
from service.core.posterior.sobol.posterior import SampledPosterior
from service.core.quadrature.precision import STANDARD

# Large data is condensed ever less, until its likelihood matches the whole's. None keeps it all.
_FINENESSES = (1, 4, 16, None)
# The two likelihoods are compared this far from the mode, in standard deviations.
_CHECKED_AT = 3
# The share of the allowed error by which they may differ.
_CONDENSING_SHARE = 0.01


@dataclass(frozen=True)
class Fitted:
    exact: ExactPosterior
    # The parameters whose priors are defaults.
    defaulted: frozenset[str]
    # The likelihood's peak, which a bare model finds on the way to its default priors.
    likelihood_peak: Peak | None

    @property
    def space(self) -> Space:
        return self.exact.model.space

    @property
    def data(self) -> Lifetimes:
        return self.exact.likelihood.data

    @property
    def allowed_error(self) -> float:
        return self.exact.allowed_error

    def for_question(self) -> "Fitted":
        """A view that answers one question as a fresh fit would."""
        return replace(self, exact=self.exact.for_question())

    @property
    def log_evidence(self) -> float | None:
        exact, found = self.exact, self.exact.log_evidence
        if found is None or not self.space.is_confined:
            return found
        prior = SampledPosterior(exact.model, NoEvidence(self.data, None), near=exact.peak)
        return found - prior.log_normaliser

    @cached_property
    def mle(self) -> MaximumLikelihood | None:
        space, likelihood = self.space, self.exact.likelihood
        if self.likelihood_peak is not None:
            return maximise(space, likelihood, self.likelihood_peak, self.exact.peak)
        return maximise_structured(space, likelihood.as_recorded(), self.exact.peak)


class Engine(Enum):
    AUTO = auto()
    GRID = auto()
    POINTS = auto()


def fit(data: Lifetimes, given: Model, engine: Engine = Engine.AUTO) -> Fitted:
    """Axes that `given` has no prior for get the defaults."""
    space, defaulted = given.space, frozenset(each.name for each in given.without_prior)
    for fineness in _FINENESSES:
        likelihood = space.likelihood(data, fineness)
        peak = None
        if space.is_bare:
            likelihood.check_work(len(space.axes))
            peak = likelihood_peak(space, likelihood)
        near = peak.if_sharp if peak else None
        model = with_default_priors(given, likelihood, near)
        fitted = Fitted(exact_posterior(model, likelihood, near, engine), defaulted, peak)
        if _is_faithful(fitted):
            break
    return fitted


def with_default_priors(given: Model, likelihood: Likelihood, near: Peak | None = None) -> Model:
    if given.space.is_bare:
        return default_model(given, likelihood, near)
    check_aliasing(given)
    return with_structure_defaults(given, likelihood.data, factorises=likelihood.factorises)


def exact_posterior(
    model: Model, likelihood: Likelihood, near: Peak | None = None, engine: Engine = Engine.AUTO
) -> ExactPosterior:
    """The posterior by the cheapest means, unless the `engine` is named."""
    space = model.space
    if space.is_confined and not isinstance(likelihood, NoEvidence):
        require_proper_priors(model)
    has_effects = any(each.regression.terms for each in space.components)
    if has_effects and not isinstance(likelihood, NoEvidence):
        check_flat_priors(model)
    if isinstance(space, LatentSpace):
        return _with_latent_values(model, likelihood, near, engine)
    parts = [(model, likelihood)]
    if len(space.components) > 1 and likelihood.factorises:
        spaces = space.factors
        if all(each.axes for each in spaces):
            data, fineness, near = likelihood.data, likelihood.fineness, None
            parts = [(Model(x, model.priors), x.likelihood(data, fineness)) for x in spaces]
    if engine is Engine.POINTS:
        return SampledPosterior(model, likelihood, near=near, factors=parts if parts[1:] else ())
    factors = [_of_factor(*each, near, engine) for each in parts]
    # A composite draws points for what a grid cannot give. A bare model has no such quantity.
    if len(factors) == 1 and (factors[0].is_sampled or space.is_bare):
        return factors[0]
    is_smooth = not any(each.blueprint.has_threshold for each in space.components)
    return CompositePosterior(model, likelihood, factors, is_smooth=is_smooth)


def _with_latent_values(
    model: Model, likelihood: Likelihood, near: Peak | None, engine: Engine
) -> ExactPosterior:
    if engine is Engine.GRID:
        raise InvalidModelError(
            Message("Quadrature takes no random effect or degradation. Use the method {api.auto}."),
            "method",
        )
    if isinstance(likelihood, LatentLikelihood):
        likelihood.check_cost()
        peaks = find_peaks(model, likelihood, near)
        check_latent_tails(model, likelihood, peaks[0])
        likelihood, near = stand_in.cheapest(model, likelihood, peaks), peaks[0].if_sharp
    return SampledPosterior(model, likelihood, near=near)


def _of_factor(
    model: Model, likelihood: Likelihood, near: Peak | None, engine: Engine
) -> ExactPosterior:
    unknowns = len(model.space.axes)
    if engine is Engine.GRID and unknowns > len(STANDARD):
        raise InvalidModelError(
            Message(
                "Quadrature takes up to {most} unknowns, and this model has {unknowns}."
                " Use the method {api.auto}.",
                most=len(STANDARD),
                unknowns=unknowns,
            ),
            "method",
        )
    if engine is Engine.AUTO and (law := conjugate_law(model, likelihood)) is not None:
        return ClosedFormPosterior(model, likelihood, law)
    suits_grid = unknowns <= len(STANDARD) - likelihood.has_kinks and not model.space.is_confined
    if engine is Engine.GRID or (suits_grid and model.space.is_bare):
        return QuadraturePosterior(model, likelihood, near=near)
    if suits_grid:
        # A grid has the more digits, but points cope better with kinks and with costly data.
        with suppress(NotComputableError, TooMuchWorkError):
            on_grid = QuadraturePosterior(model, likelihood, near=near)
            if on_grid.error < on_grid.allowed_error:
                return on_grid
    return SampledPosterior(model, likelihood, near=near)


def _is_faithful(fitted: Fitted) -> bool:
    """Whether condensed data gives the likelihood of the whole, across the posterior."""
    likelihood, peak = fitted.exact.likelihood, fitted.exact.peak
    if not likelihood.is_condensed:
        return True
    at = fitted.space.around(peak.position, _CHECKED_AT * peak.basis)
    whole = fitted.space.likelihood(fitted.data)
    return likelihood.agrees_with(whole, at, _CONDENSING_SHARE * fitted.allowed_error)
