"""The laws of a degradation model: the family's for a new unit, and each measured unit's own."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from schemas.messages import Message
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidRequestError, Place
from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.model.latent.base import NO_LEVEL
from service.core.model.latent.paths import EXPONENT, NOISE, Paths
from service.core.model.latent.rule import Conditional, weighted_nodes
from service.core.model.latent.space import LatentSpace
from service.core.model.observations import UNIT, Value
from service.core.model.structure.component import Component
from service.core.numerics.arrays import Array, Mask
from service.core.numerics.logspace import log_one_minus_exp

# Lives are as good as seen if most are known to this share of their scatter.
_SHARP = 0.25
# How far from 0 the log of the noise can go, in any unit of the values.
_NOISE_REACH = 300.0
# The step in log time for a measured unit's density.
_STEP = 1e-4


class OwnLives(NamedTuple):
    """By measured unit, at one point."""

    log_lives: Array
    # Each life's normal score in its family.
    scores: Array
    are_sharp: bool


class PathSpace(LatentSpace):
    """A unit that is measured once shows (time / life)^exponent, and not its life.

    So the axes are those of that power of the life, along which the posterior is far rounder.
    """

    latent: Paths

    @cached_property
    def reach(self) -> Array:
        """The integrals do not hold where a search for a plateau would take the noise."""
        return np.where([each.name == NOISE for each in self.axes], _NOISE_REACH, super().reach)

    def point(self, position: Sequence[Array]) -> Point:
        return super().point(self._powered(position, -1))

    def positions(self, at: Point) -> list[Array]:
        return self._powered(super().positions(at), 1)

    def position(self, at: Point) -> Array:
        return np.array(self.positions(at), float)

    def start(self, data: Lifetimes) -> Array:
        """The exponent starts from the least-squares one, to which the first lives belong."""
        is_exponent = [each.name == EXPONENT for each in self.axes]
        start = np.where(is_exponent, math.log(self.latent.pilot.exponent), super().start(data))
        return np.array(self._powered(list(start), 1))

    def log_jacobian(self, at: Point) -> Array | float:
        return super().log_jacobian(at) - len(self._origins) * at[EXPONENT]

    @cached_property
    def _origins(self) -> dict[Parameter, float]:
        """The axes that are linear in a log life, each with the value that a power leaves alone."""
        component, times = self.component, self.latent.measured.last_times
        regression, unknown = component.regression, {each.name for each in self.axes}
        if EXPONENT not in unknown or (self.latent.level_of == NO_LEVEL).any():
            return {}
        targets = zip(regression.coefficients, regression.targets, strict=True)
        found = {x: 0.0 for x, target in targets if x.name in unknown and target is None}
        log_time = float(np.log(times[times > 0]).mean())
        return found | {each: log_time for each in self.axes if each.role is Role.SCALE}

    def _powered(self, position: Sequence[Array], sign: int) -> list[Array]:
        """A position for the life becomes one for its power; or the reverse, if `sign` is -1."""
        if not self._origins:
            return list(position)
        found = dict(zip(self.axes, position, strict=True))
        log_power = sign * next(along for x, along in found.items() if x.name == EXPONENT)
        for axis, origin in self._origins.items():
            found[axis] = origin + (found[axis] - origin) * np.exp(log_power)
        for axis in (each for each in self.axes if each.role is Role.SPREAD):
            found[axis] = found[axis] + (log_power if axis.widens else -log_power)
        return list(found.values())

    def law(
        self, conditions: Mapping[str, Value], acting: Sequence[Component], place: Place
    ) -> Family:
        if UNIT in conditions and UNIT not in self.component.reference:
            message = Message(
                "With measurements, a question is about new units. Each measured unit's own life is"
                " among an estimate's {api.levels}, and a forecast ranks the {api.riskiest}."
            )
            raise InvalidRequestError(message, *place, UNIT)
        return super().law(conditions, acting, place)

    def variance_power(self, parameter: Parameter) -> int:
        """Noise can hide the scatter of the lives."""
        if parameter.role is Role.SPREAD:
            return 2 if parameter.widens else -2
        return super().variance_power(parameter)

    def law_of(self, records: Lifetimes) -> Family:
        """A measured unit that is still running has a law of its own."""
        units, family = self.latent.numbers_of(records), super().law_of(records)
        is_own = (units != NO_LEVEL) & records.is_survivor & (records.lower > 0)
        return _OfMeasured(self, family, records, is_own) if is_own.any() else family

    def own_lives(self, at: Point) -> OwnLives:
        law = self.conditional(np.arange(len(self.latent.levels)), at)
        early, median, late = (law.value_at(np.full((1, 1), x))[:, 0] for x in (-1.0, 0.0, 1.0))
        family = self.component.law_under(
            self.component.regression.settings.of(self.latent.settings)
        )
        below, scores, above = (
            -special.ndtri_exp(family.log_survival(x, at)) for x in (early, median, late)
        )
        return OwnLives(
            median, scores.clip(-8, 8), bool(np.quantile(above - below, 0.8) < 2 * _SHARP)
        )

    def as_if_seen(self, records: Lifetimes, at: Point) -> Lifetimes | None:
        """The records with each measured unit's life in place; None if those are too uncertain."""
        own = self.own_lives(at)
        return self.latent.with_lives(records, np.exp(own.log_lives)) if own.are_sharp else None

    def log_chances(self, records: Lifetimes, at: Point) -> Array:
        """For a measured unit, that of all its measurements."""
        units = self.latent.numbers_of(records)
        is_measured = units != NO_LEVEL
        levels, places = np.unique(units[is_measured], return_inverse=True)
        groups, found = (
            self.groups(levels),
            np.empty((len(units), *np.broadcast(*at.values()).shape)),
        )
        found[is_measured] = groups.each(at, lambda _, __, x: weighted_nodes(x, groups.effort)[2])[
            places
        ]
        found[~is_measured] = super().log_chances(records[~is_measured], at)
        return found


class _OfMeasured(Family):
    """Each record's law, where a measured unit's is that of its life given its measurements.

    A unit that has not been seen to fail may yet have crossed. That counts as a failure just after
    its last measurement.
    """

    def __init__(self, space: PathSpace, others: Family, records: Lifetimes, is_own: Mask) -> None:
        self.name, self.parameters, self._space, self._others = others.name, (), space, others
        self._is_own, self._log_ages = is_own, np.log(records.lower[is_own])[:, None]
        self._units, self._places = np.unique(
            space.latent.numbers_of(records)[is_own], return_inverse=True
        )
        self._last: tuple[Point, Conditional] | None = None

    def log_survival(self, log_time: Array, at: Point) -> Array:
        found, nodes = np.array(self._others.log_survival(log_time, at)), np.broadcast(*at.values())
        if self._last is None or self._last[0] is not at:
            law = self._space.conditional(self._units, at)
            self._last = at, Conditional(*(each[self._places] for each in law))
        layout = (-1, len(self._is_own), nodes.size)
        found = np.broadcast_to(found, np.broadcast_shapes(found.shape, nodes.shape)).copy()
        for row, times in zip(
            found.reshape(layout),
            np.broadcast_to(log_time, found.shape).reshape(layout),
            strict=True,
        ):
            own = special.log_ndtr(-self._last[1].score_of(times[self._is_own]))
            row[self._is_own] = np.where(times[self._is_own] > self._log_ages, own, 0)
        return found

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return log_one_minus_exp(self.log_survival(log_time, at))

    def log_density(self, log_time: Array, at: Point) -> Array:
        return self.log_between(log_time - _STEP, log_time + _STEP, at) - math.log(2 * _STEP)
