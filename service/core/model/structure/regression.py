"""A lifetime's effects, set to the data: their coefficients, and the x's of any conditions.

An x is counted from the reference, and in units of its own range in the data. So a coefficient's
coordinate is the change in log life across that range, whatever the condition's unit.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from schemas.messages import Message
from service.core.model.errors import (
    InvalidDataError,
    InvalidModelError,
    InvalidRequestError,
    NoAnswerError,
    Place,
)
from service.core.model.families.base import Parameter, Point, Role
from service.core.model.observations import Value, level_name
from service.core.model.structure.effects import Effect, Interaction
from service.core.model.structure.settings import SettingTable
from service.core.numerics.arrays import Array, Index
from service.core.numerics.domains import Domain, Real

# The least range of an x. A coefficient is per unit of x, and its variance must not overflow.
_LEAST_RANGE = 1e-120


class Covariates(NamedTuple):
    """What the effects make of one setting, or of many along a first axis."""

    # Along the last axis, by coefficient.
    x: Array
    # Along the last axis, by effect: the part that has no coefficient.
    offsets: Array

    def of(self, settings: Index) -> "Covariates":
        return Covariates(self.x[settings], self.offsets[settings])


class Term:
    """An effect, set to the data: its reference, and a coefficient for each of its columns."""

    def __init__(
        self, effect: Effect, settings: SettingTable, weight: Array, reference: Value, place: Place
    ) -> None:
        """`weight` is what each setting counts for. `place` is the component's, for errors."""
        self.effect, self.reference, condition = effect, reference, settings.conditions[effect.of]
        self.levels = [level_name(each) for each in condition.values]
        effect.check_levels(self.levels, (*place, "effects"))
        self._check(condition.values, InvalidDataError, ("data",))
        self._check([reference], InvalidModelError, (*place, "reference", effect.of))
        columns = effect.columns([reference], reference, self.levels)
        self.names = [each.name for each in columns]
        self._origin = np.concatenate([each.x for each in columns])
        x = self._from_reference(condition.values)
        self.ranges = np.array([np.ptp(each) or np.abs(each).max() or 1 for each in x.T])
        if (self.ranges < _LEAST_RANGE).any():
            raise InvalidDataError(
                f"The values of {effect.of!r} differ too little for a coefficient to be stated per"
                " unit of them. Give them in another unit.",
                "data",
            )
        self.coefficients = [
            Parameter(each.name, Role.COEFFICIENT, Real(1 / span), meaning=each.meaning)
            for each, span in zip(columns, self.ranges.tolist(), strict=True)
        ]
        # The levels that the data knows best come first, whatever they are called.
        order = np.argsort(-np.bincount(condition.codes, weight), kind="stable")
        self.levels_by_weight = [self.levels[each] for each in order]

    def covariates(self, values: Sequence[Value], place: Place) -> tuple[Array, Array]:
        """A row of x's for each value, and each value's offset."""
        self._check(values, InvalidRequestError, place)
        offsets = self.effect.log_factor(values) - self.effect.log_factor([self.reference])
        return self._from_reference(values) / self.ranges, offsets

    def _from_reference(self, values: Sequence[Value]) -> Array:
        columns = self.effect.columns(values, self.reference, self.levels)
        return np.column_stack([each.x for each in columns]) - self._origin

    def _check(self, values: Sequence[Value], error: type[NoAnswerError], place: Place) -> None:
        if objection := self.effect.objection(values, self.levels):
            raise error(objection, *place)


class Product:
    """An interaction, set to the data: each column of one term times each of another.

    Of a curved law only the first column takes part.
    """

    def __init__(self, effect: Interaction, x: Mapping[Term, Array], place: Place) -> None:
        """`x` has each term's columns, by setting."""
        found = {each.effect.of: each for each in x if each.effect.on == effect.on}
        if effect.of == effect.by or not {effect.of, effect.by} <= found.keys():
            message = Message(
                "An interaction is of two conditions that each have an effect of their own, with"
                " the same {api.on}, and neither random. Give {of!r} and {by!r} such effects. To"
                " curve one condition's law, give it a {api.degree} of 2.",
                of=effect.of,
                by=effect.by,
            )
            raise InvalidModelError(message, *place, "effects")
        self.effect, self.terms = effect, (found[effect.of], found[effect.by])
        one, other = (range(1 if y.effect.is_numeric else len(y.names)) for y in self.terms)
        self._pairs = np.array(list(product(one, other))).T
        first, second = self.terms
        self.names = [
            f"{first.names[i]}*{second.names[j].removeprefix(f'{effect.on}:')}"
            for i, j in self._pairs.T
        ]
        units = first.ranges[self._pairs[0]] * second.ranges[self._pairs[1]]
        self._ranges: Array | float = 1.0
        self._ranges = np.array([np.ptp(each) or 1.0 for each in self.columns(x).T])
        self.coefficients = [
            Parameter(name, Role.COEFFICIENT, Real(1 / unit), meaning="interaction")
            for name, unit in zip(self.names, (units * self._ranges).tolist(), strict=True)
        ]

    def columns(self, x: Mapping[Term, Array]) -> Array:
        one, other = (x[y][..., z] for y, z in zip(self.terms, self._pairs, strict=True))
        return one * other / self._ranges


class Regression:
    def __init__(
        self,
        terms: Sequence[Term],
        settings: SettingTable,
        weight: Array,
        interactions: Sequence[Interaction] = (),
        place: Place = (),
    ) -> None:
        x, offsets = dict[Term, Array](), [np.zeros((settings.size, 0))]
        for term in terms:
            column = settings.conditions[term.effect.of]
            own, offset = term.covariates(column.values, ("data",))
            x[term] = own[column.codes]
            offsets.append(offset[column.codes, None])
        self.terms, self.products = terms, [Product(each, x, place) for each in interactions]
        # All that has coefficients, in the order of the columns.
        self.parts: list[Term | Product] = [*terms, *self.products]
        self.coefficients = [each for part in self.parts for each in part.coefficients]
        # What each coefficient multiplies: a parameter, or for None the lifetime.
        self.targets = [part.effect.on for part in self.parts for _ in part.coefficients]
        self.settings = Covariates(self._joined(x, offsets[0]), np.hstack(offsets))
        # The centre is where the data knows the lifetimes best, whatever the reference.
        self.centre = Covariates(*(weight @ each / weight.sum() for each in self.settings))
        self.reference = Covariates(*(0 * each for each in self.centre))
        self._by_target = {
            target: (
                [index for index, each in enumerate(self.targets) if each == target],
                [index for index, each in enumerate(terms) if each.effect.on == target],
            )
            for target in dict.fromkeys(self.targets)
        }

    def covariates(self, conditions: Mapping[str, Value], place: Place) -> Covariates:
        """The covariates of the conditions that a question gives."""
        x, offsets = dict[Term, Array](), [np.zeros(0)]
        for term in self.terms:
            if (name := term.effect.of) not in conditions:
                raise InvalidRequestError(
                    Message(
                        "Lifetimes depend on {name!r} in this model, so the answer does too. Say at"
                        " which {name!r} it is wanted, in {api.conditions}.",
                        name=name,
                    ),
                    *place,
                )
            own, offset = term.covariates([conditions[name]], (*place, name))
            x[term] = own[0]
            offsets.append(offset)
        return Covariates(self._joined(x, offsets[0]), np.concatenate(offsets))

    def _joined(self, x: Mapping[Term, Array], no_columns: Array) -> Array:
        return np.hstack([no_columns, *x.values(), *(each.columns(x) for each in self.products)])

    def added_to(self, times: Domain) -> "Regression":
        """For a signed family, whose effects on the lifetime add times to mu."""

        def as_time(each: Parameter) -> Parameter:
            unit = float(times.value(each.domain.value(np.ones(()))))
            return replace(each, domain=Real(unit), meaning="change in mu, in the data's unit")

        found, pairs = copy.copy(self), zip(self.coefficients, self.targets, strict=True)
        found.coefficients = [as_time(each) if on is None else each for each, on in pairs]
        return found

    def log_factors(self, at: Point) -> Callable[[Covariates], dict[str | None, Array]]:
        """A function from covariates to the log of the factor on each target.

        Many settings go along a new first axis.
        """
        dimensions = max(np.ndim(each) for each in at.values()) if at else 0
        values = [at[each.name] for each in self.coefficients]
        stacks = {
            target: np.array(
                np.broadcast_arrays(*(values[each] for each in own), np.zeros([1] * dimensions))
            )[:-1]
            for target, (own, _) in self._by_target.items()
        }

        def of(covariates: Covariates) -> dict[str | None, Array]:
            found, many = {}, covariates.x.shape[:-1]
            layout = (*many, *[1] * dimensions)
            for target, (own, terms) in self._by_target.items():
                stack = stacks[target]
                flat = covariates.x[..., own] @ stack.reshape(len(own), -1)
                total = flat.reshape(many + stack.shape[1:])
                offset = covariates.offsets[..., terms].sum(axis=-1).reshape(layout)
                found[target] = total + offset if offset.any() else total
            return found

        return of


def choose_reference(
    name: str,
    effects: Sequence[Effect],
    settings: SettingTable,
    weight: Array,
    named: Sequence[str],
) -> Value:
    """A condition's reference: the value nearest the data's centre, or its best-known level.

    A level whose coefficient has been `named`, for a prior or a value, cannot be the reference.
    """
    column = settings.conditions[name]
    weights = np.bincount(column.codes, weight)
    own = [each for each in effects if each.of == name]
    scores = -weights
    for effect in own:
        if np.isfinite(x := effect.positions(column.values)).all():
            scores = np.abs(x - weights @ x / weights.sum())
    ranked = [column.values[each] for each in np.argsort(scores, kind="stable").tolist()]
    free = (x for x in ranked if not any(effect.name_at(x) in named for effect in own))
    chosen: Value = next(free, ranked[0])
    return chosen
