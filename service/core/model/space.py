"""A model's parameters: which are known, the axes of the rest, and the laws that they give.

A model is a list of components, one for each failure mode. `Space` is what every model offers. By
itself it is the model of one bare family; `structure.space` extends it to all the others.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from schemas.messages import Message, figure
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError, InvalidRequestError, Place
from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.model.laws.competing import whole_law
from service.core.model.likelihood import Likelihood, likelihood_of
from service.core.model.observations import Step, Value
from service.core.model.records import log_chances
from service.core.model.structure.component import Blueprint, Component
from service.core.model.structure.regression import Covariates
from service.core.model.structure.settings import ONE_SETTING, listed
from service.core.numerics.arrays import Array, Mask

# How far from 0 a spread's coordinate can go before rounding swamps the likelihood.
_SPREAD_REACH = 24.0
# How far from 0 any other coordinate can go.
_REACH = 1e14


class Space:
    """A *position* holds one array for each unknown parameter, in the order of `axes`.

    It is the parameter's coordinate, except for a time scale raised to a power (the compound
    Rayleigh's beta). That axis is the log of the time scale itself, so that the shape of the
    posterior does not depend on the unit of time.
    """

    # Whether the model is one family for one sample, with nothing wrapped around it. Then its
    # space holds no data, so many samples can share it.
    is_bare = True
    # The distinct sets of conditions in the data.
    settings = ONE_SETTING
    # What a repair leaves a unit, "as_old" or "as_new"; None for units that are not repaired.
    repairs: str | None = None
    # The condition whose levels each have a latent value, if there is one (see `latent`).
    latent_condition: str | None = None
    # Whether the priors are cut off to a part of the space, and so no longer integrate to 1.
    is_confined = False
    # The names of further standard normal axes, which a position may have after the unknowns'.
    scores: tuple[str, ...] = ()

    def __init__(
        self,
        family: Family,
        known: Mapping[str, float],
        place: Sequence[str | int] = ("model", "known"),
    ) -> None:
        """`place` is where `known` came from, for errors."""
        self.family = family
        self.known = dict(known)
        self._fixed: dict[str, Array] = {}
        for name, value in known.items():
            parameter = self.parameter(name, *place, name)
            check_value(parameter, value, *place, name)
            self._fixed[name] = parameter.domain.coordinate(np.asarray(value))
        self.unknown = tuple(each for each in family.parameters if each.name not in known)
        self.axes = tuple(sorted(self.unknown, key=lambda parameter: parameter.role))

    @cached_property
    def reach(self) -> Array:
        return np.array([_SPREAD_REACH if x.role is Role.SPREAD else _REACH for x in self.axes])

    @property
    def shape_axes(self) -> Mask:
        """The axes that bear on how widely the posterior spreads along the others."""
        return np.array([each.role is not Role.SCALE for each in self.axes])

    @cached_property
    def components(self) -> Sequence[Component]:
        return [Component(Blueprint(self.family))]

    @property
    def modes(self) -> list[str]:
        return [each.blueprint.mode for each in self.components if each.blueprint.mode is not None]

    @property
    def factors(self) -> Sequence["Space"]:
        """A space for each component alone."""
        return [self]

    @property
    def regressors(self) -> list[str]:
        """The conditions that have coefficients."""
        return [each for each in self.settings.names if each != self.latent_condition]

    def about(self, conditions: Iterable[Mapping[str, Value] | None] | None) -> Self:
        """The space for a question about units under these conditions; for None, the fleet."""
        return self

    def before_data(self) -> Self:
        """The space of the prior."""
        return self

    def component_of(self, parameter: Parameter) -> Component:
        return next(each for each in self.components if parameter in each.parameters)

    def acting(self, modes: Sequence[str] | None, place: Place) -> list[Component]:
        """The components of the modes named; all of them for None."""
        if modes and not self.modes:
            raise InvalidRequestError(
                Message("The model has no failure modes. Give it {api.modes}."), *place
            )
        if unknown := [each for each in modes or () if each not in self.modes]:
            raise InvalidRequestError(
                f"The model has no mode {unknown[0]!r}. Its modes are {listed(self.modes)}.", *place
            )
        return [x for x in self.components if not modes or x.blueprint.mode in modes]

    def law(
        self, conditions: Mapping[str, Value], acting: Sequence[Component], place: Place
    ) -> Family:
        """The lifetimes under some conditions. `place` is where the conditions came from."""
        return self.joined(
            [x.law_under(x.regression.covariates(conditions, place)) for x in acting]
        )

    def joined(self, laws: Sequence[Family]) -> Family:
        """The lifetime of a unit, from those of some components."""
        return whole_law(laws)

    def law_after(
        self,
        steps: Sequence[Step],
        conditions: Mapping[str, Value],
        acting: Sequence[Component],
        place: Place,
    ) -> Family:
        """The same as `law`, for units that first go through some steps."""
        of = self.latent_condition or ""
        if any(x.conditions.get(of, conditions.get(of)) != conditions.get(of) for x in steps):
            raise InvalidRequestError(
                f"A unit keeps its {of!r} for life, so a step cannot change it. Give it only among"
                " the last conditions.",
                *(*place, "steps"),
            )
        if not (steps and self.regressors):
            return self.law(conditions, acting, (*place, "conditions"))
        laws, ends = [], np.array([each.until for each in steps])
        for each in acting:
            last = each.regression.covariates(conditions, (*place, "conditions"))
            phases = [
                each.regression.covariates(
                    {**conditions, **step.conditions}, (*place, "steps", index, "conditions")
                )
                for index, step in enumerate(steps)
            ]
            law = (
                self.law(conditions, acting, place)
                if len(self.components) == 1
                else each.law_under(last)
            )
            stacked = Covariates(*map(np.array, zip(*phases, strict=True)))
            laws.append(each.stepped(law, ends, stacked, last, (*place, "steps")))
        return self.joined(laws)

    @property
    def slices(self) -> list[list[int]]:
        """The axes, in sets of three at most, along which to look for an improper tail."""
        return [list(range(len(self.axes)))]

    def likelihood(self, data: Lifetimes, fineness: int | None = None) -> Likelihood:
        return likelihood_of(self.family, data, fineness)

    def law_of(self, records: Lifetimes) -> Family:
        """The law of each record's units, along a first axis in front of those of the nodes."""
        return self.family

    def log_chances(self, records: Lifetimes, at: Point) -> Array:
        """The likelihood of one unit of each record, along a new first axis."""
        return log_chances(self.family, records, at)

    def parameter(self, name: str, *place: str | int) -> Parameter:
        """`place` is where the name came from, for the error."""
        for parameter in self.family.parameters:
            if parameter.name == name:
                return parameter
        own = ", ".join(parameter.name for parameter in self.family.parameters)
        raise InvalidModelError(
            f"{self.family.name} has no parameter {name[:64]!r}. It has: {own[:600]}.", *place
        )

    def point(self, position: Sequence[Array]) -> Point:
        at = dict(self._fixed)
        for parameter, along in zip(self.axes, position, strict=True):
            power = parameter.raised_to
            at[parameter.name] = along if power is None else along * np.exp(at[power])
        return at

    def position(self, at: Point) -> Array:
        """The inverse of `point`, for a single one."""
        return np.array(
            [
                at[each.name] * np.exp(-at[each.raised_to]) if each.raised_to else at[each.name]
                for each in self.axes
            ]
        )

    def log_jacobian(self, at: Point) -> Array | float:
        """ln |d coordinates / d position|."""
        return sum((at[each.raised_to] for each in self.axes if each.raised_to), 0.0)

    def around(self, position: Array, steps: Array) -> Point:
        """The points at a position, and a step forwards and backwards along each of `steps`."""
        return self.point(
            list(position[:, None] + np.hstack([0 * position[:, None], steps, -steps]))
        )

    def field(self, function: Callable[[Point], Array]) -> Callable[[Sequence[Array]], Array]:
        """A function of the point, as one of the position."""
        return lambda position: function(self.point(position))

    def start(self, data: Lifetimes) -> Array:
        """A position of the right order of magnitude."""
        return self.start_at(np.asarray(data.typical_log_time))

    @property
    def unconfined(self) -> "Space":
        """The same space, with a prior that goes on smoothly past any edge of its support."""
        return self

    def is_own_plateau(self, ends: set[tuple[int, bool]]) -> bool:
        """False if a likelihood that is level there only repeats another plateau.

        Each of the `ends` is an axis, and whether it is that axis's upper end.
        """
        return True

    def rival_starts(self, peak: Array) -> list[Array]:
        """Other positions to search from, if the likelihood is of a kind with several peaks."""
        return []

    def alone(self, parameter: Parameter) -> "Space":
        """A space with that parameter as its only axis, and nothing else in its points."""
        lone = Space(self.family, {})
        lone.unknown = lone.axes = (replace(parameter, raised_to=None),)
        lone.reach = lone.reach + abs(parameter.origin)
        return lone

    def start_at(self, typical_log_time: Array) -> Array:
        return np.array(
            [
                each.time_power * typical_log_time
                if each.role is Role.SCALE
                else np.log(each.typical) + 0 * typical_log_time
                for each in self.axes
            ]
        )


def check_value(parameter: Parameter, value: float, *place: str | int) -> None:
    domain = parameter.domain
    if not domain.contains(value):
        limits = "above 0" if domain.upper > 1 else "between 0 and 1"
        raise InvalidModelError(
            f"{parameter.name} must be {limits}, not {figure(value, 12)}.", *place
        )
