"""The prior distribution of a quantity, which Bayes factors and plots need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.core.model.life_space import life_space
from service.core.model.likelihood import NoEvidence
from service.core.model.model import Model
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.numerics.arrays import Array
from service.core.numerics.peak import Peak
from service.core.posterior.base import ExactPosterior, Measure
from service.core.posterior.fitting import Engine, exact_posterior
from service.core.posterior.grid.far_tail import log_density_on_a_line
from service.core.quadrature.centring import row_integrals

# The error allowed in a plotted density, as a share of its greatest height.
_PLOT_ERROR = 1e-5


class PriorLaws:
    """The priors of several quantities, well enough to plot. They share one integral."""

    def __init__(self, posterior: ExactPosterior) -> None:
        self._posterior, self._integrals = posterior, list[tuple[Model, ExactPosterior]]()

    def of(self, quantity: Quantity) -> "PriorLaw":
        return PriorLaw(self._posterior, quantity, self._integrals)


class PriorLaw:
    """Each method gives None where an improper prior leaves its answer undefined."""

    def __init__(
        self,
        posterior: ExactPosterior,
        quantity: Quantity,
        integrals: list[tuple[Model, ExactPosterior]] | None = None,
    ) -> None:
        self._engine = Engine.AUTO if integrals is None else Engine.POINTS
        self._quantity, self._integrals = quantity, [] if integrals is None else integrals
        stated = replace(posterior.model.untilted, space=posterior.model.space.before_data())
        self._model = _alone(stated, quantity.parameter) or stated
        centre = self._model.prior_centre(self._model.space.start(posterior.likelihood.data))
        self._nothing = NoEvidence(posterior.likelihood.data, None)
        self._near = Peak(centre, 0.0, np.eye(len(centre)), found=False)

    @property
    def is_proper(self) -> bool:
        return not self._model.improper

    @property
    def allowed_error(self) -> float:
        """The error allowed in the prior's own integral, if one has been needed."""
        return max((each.allowed_error for _, each in self._integrals), default=0.0)

    def tail(self, place: float, *, upper: bool) -> Measure | None:
        return self._integrated.tail(self._quantity, place, upper=upper) if self.is_proper else None

    def density(self, place: float) -> Measure | None:
        """The coordinate's density. An improper prior on one axis gives it up to a constant."""
        model, space = self._model, self._model.space
        if len(space.axes) + len(space.scores) > 1:
            return self._integrated.density(self._quantity, place) if self.is_proper else None
        field = space.field(self._quantity.coordinate)
        return Measure(
            log_density_on_a_line(space.field(model.log_prior), field, place, self._near)
        )

    def densities(self, places: Array) -> Array | None:
        """The density of a parameter's coordinate, to a small absolute error."""
        if not self.is_proper:
            return None
        model, (parameter, *others) = self._model, self._model.space.axes
        if (found := self._over_shape(places)) is not None:
            return found
        if others or not model.space.is_bare:
            return self._integrated.marginal(self._quantity).plotted_density(places)
        at, raised_to = model.space.point([np.zeros(())]), parameter.raised_to
        power = float(np.exp(at[raised_to])) if raised_to else 1
        return np.exp(model.log_prior(model.space.point([places / power]))) / power

    def _over_shape(self, places: Array) -> Array | None:
        """A scale whose prior is on a life: one integral over the shape for each place."""
        model, space = self._model, life_space(self._model, self._nothing)
        if space is None or space.axes[-1].name != self._quantity.parameter:
            return None
        shape, scale = (each.name for each in space.axes)
        known = space.point([np.zeros(()), np.zeros(())])
        centre = float(model.space.point(list(self._near.position))[shape])

        def log_density(position: Sequence[Array]) -> Array:
            at = {**known, scale: position[0], shape: position[1]}
            return np.fmax(model.log_prior(at) - model.space.log_jacobian(at), -np.inf)

        found, errors = row_integrals(log_density, places, centre)
        return found if np.max(errors * found) < _PLOT_ERROR * found.max() else None

    @property
    def _integrated(self) -> ExactPosterior:
        for model, integral in self._integrals:
            if model.space is self._model.space:
                return integral
        engine = Engine.GRID if self._model.space.is_bare else self._engine
        self._integrals.append(
            (self._model, exact_posterior(self._model, self._nothing, self._near, engine))
        )
        return self._integrals[-1][1]


def _alone(model: Model, name: str | None) -> Model | None:
    """The model of one unknown parameter, if its prior does not depend on the other unknowns."""
    space = model.space
    if name is None or name in space.known:
        return None
    prior = model.priors[name]
    if prior.alone:
        return Model(space.alone(space.parameter(name)), {name: prior.alone})
    if not (space.is_bare and all(each in space.known for each in prior.depends_on)):
        return None
    others = {
        each.name: float(each.domain.value(np.zeros(())))
        for each in space.unknown
        if each.name != name
    }
    return Model(Space(space.family, space.known | others), {name: prior})
