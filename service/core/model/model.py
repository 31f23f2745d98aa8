"""A model: the space of its parameters, with a prior on each unknown one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from service.core.model.data_facts import DataFacts
from service.core.model.families.base import Parameter, Point, Role
from service.core.model.likelihood import Likelihood
from service.core.model.priors import Prior
from service.core.model.space import Space
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import LOG_SQRT_2PI

# Takes a model to its posterior's mode and sds, by axis. The sds are infinite where it has no mode.
PilotFit: TypeAlias = Callable[["Model"], tuple[Array, Array]]
# Gives default priors to the axes of a bare family with several unknowns.
DefaultRule: TypeAlias = Callable[["Model", DataFacts, PilotFit], dict[str, Prior]]


@dataclass(frozen=True)
class Model:
    space: Space
    priors: Mapping[str, Prior]
    # For a study that an earlier release began: that release's defaults.
    former_rule: DefaultRule | None = None

    @property
    def without_prior(self) -> list[Parameter]:
        """The axes that are left to the defaults."""
        return [each for each in self.space.axes if each.name not in self.priors]

    @property
    def scale_without_prior(self) -> Parameter | None:
        return next((each for each in self.without_prior if each.role is Role.SCALE), None)

    def has_prior_given(self, parameter: Parameter) -> bool:
        """Whether another parameter's prior is conditional on this one."""
        return any(parameter.name in each.depends_on for each in self.priors.values())

    @property
    def untilted(self) -> "Model":
        return replace(self, priors={name: each.untilted for name, each in self.priors.items()})

    @property
    def improper(self) -> list[str]:
        return [each.name for each in self.space.unknown if not self.priors[each.name].proper]

    def log_prior(self, at: Point) -> Array:
        """The joint log density of the position whose point is `at`."""
        total: Array = np.asarray(self.space.log_jacobian(at))
        for each in self.space.axes:
            total = total + self.priors[each.name].log_density(at[each.name], at)
        for name in self.space.scores:
            total = total - at[name] ** 2 / 2 - LOG_SQRT_2PI if name in at else total
        return total

    def log_posterior(self, likelihood: Likelihood, position: Sequence[Array]) -> Array:
        """The log posterior, not normalised. Its integral over all positions is the evidence."""
        at = self.space.point(position)
        return np.fmax(likelihood(at) + self.log_prior(at), -np.inf)

    def prior_centre(self, otherwise: Array) -> Array:
        """A position in the bulk of the proper priors, and `otherwise` along the other axes."""
        space = self.space
        at = dict(space.point(list(otherwise)))
        # A conditional prior goes last, after the parameters that it depends on.
        for each in sorted(space.axes, key=lambda each: len(self.priors[each.name].depends_on)):
            if (centre := self.priors[each.name].centre(at)) is not None:
                at[each.name] = np.asarray(centre)
        is_proper = [self.priors[each.name].proper for each in space.axes]
        return np.where(is_proper, space.position(at), otherwise)
