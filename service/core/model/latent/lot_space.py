"""The laws of a lot, of a new lot, and of a whole fleet of lots.

Each depends on a u as well as on the parameters. So the Sobol points have two further axes, which
are standard normal *scores*, and a lot's u is the value of its conditional law at a score.
"""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from schemas.messages import Message
from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidRequestError, Place
from service.core.model.families.base import Family, Point
from service.core.model.latent.base import NO_LEVEL
from service.core.model.latent.memo import Memo
from service.core.model.latent.rule import Conditional, weighted_nodes
from service.core.model.latent.space import LatentSpace
from service.core.model.laws.mapped import Mapped
from service.core.model.observations import Value, level_name
from service.core.model.records import log_chances, record_kinds
from service.core.model.structure.component import Component
from service.core.model.structure.regression import Covariates
from service.core.model.structure.settings import listed
from service.core.numerics.arrays import Array, Index

FIRST_SCORE, SECOND_SCORE = "\0first score", "\0second score"
# In a point of the prior, where a lot is as unknown as a new one.
_BEFORE_DATA = "\0before data"
# The most sets of lots whose values of u are remembered.
_MOST_MEMOS = 4
# The most lots whose scores add up to the first score.
_MOST_IN_SUM = 64
# A lot's own score is the fractional part of the second score's cdf, times a number in this range.
_MULTIPLES = (1e3, 1e6)


class LotSpace(LatentSpace):
    scores = (FIRST_SCORE, SECOND_SCORE)
    # The lots that a question names, in order, where `NO_LEVEL` is a new one. None for the fleet.
    _asked: Sequence[int] | None = ()
    _is_before_data = False

    def about(self, conditions: Iterable[Mapping[str, Value] | None] | None) -> Self:
        if self._asked:
            return self
        view, of = copy.copy(self), self.latent.of
        view._asked, view._kept = None, self._kept
        if conditions is not None:
            names = (level_name(x[of]) if x and of in x else None for x in conditions)
            view._asked = list(dict.fromkeys(self._numbers.get(x, NO_LEVEL) for x in names))
        return view

    def before_data(self) -> Self:
        return self._of_prior

    @cached_property
    def _of_prior(self) -> Self:
        view = copy.copy(self)
        view._is_before_data = True
        return view

    def point(self, position: Sequence[Array]) -> Point:
        scores = dict(zip(self.scores, position[len(self.axes) :], strict=False))
        return {
            **super().point(position),
            **scores,
            **({_BEFORE_DATA: np.zeros(())} if self._is_before_data else {}),
        }

    def law(
        self, conditions: Mapping[str, Value], acting: Sequence[Component], place: Place
    ) -> Family:
        levels = np.array([self._number(conditions, place)])

        def u(at: Point) -> Array:
            if levels[0] == NO_LEVEL or _BEFORE_DATA in at:
                return np.asarray(np.exp(at[self.latent.of]) * self._scores(levels, at)[0])
            return np.asarray(self._values(levels, at)[0])

        return self._stretched(self.component.regression.covariates(conditions, place), u)

    def law_of(self, records: Lifetimes) -> Family:
        levels, places = np.unique(self.latent.numbers_of(records), return_inverse=True)
        fleet, covariates = (
            self.about(None),
            self.component.regression.settings.of(records.settings),
        )
        return self._stretched(covariates, lambda at: fleet._values(levels, at)[places])

    def log_chances(self, records: Lifetimes, at: Point) -> Array:
        """Of one unit, given the rest of its lot: 1 / E[1 / chance], over the law of its u."""
        levels, places = np.unique(self.latent.numbers_of(records), return_inverse=True)
        groups, nodes, component = self.groups(levels), np.broadcast(*at.values()), self.component
        flat = {x: np.broadcast_to(y, nodes.shape).reshape(1, -1) for x, y in at.items()}
        found, kinds = np.empty((len(places), nodes.size)), record_kinds(component.family, records)
        for part, points, integrand in groups.integrands(at):
            u, weight, _ = weighted_nodes(integrand, groups.effort._replace(nodes=8))
            some = {x: np.broadcast_to(y[:, points], u.shape[1:]) for x, y in flat.items()}
            is_here = (places >= part.start) & (places < part.start + len(u))
            for kind in np.unique(kinds[is_here]):
                own = np.flatnonzero(is_here & (kinds == kind))
                for rows in (own[x] for x in blocks(len(own), 100_000 // u[0].size)):
                    lots, covariates = (
                        places[rows] - part.start,
                        component.regression.settings.of(records.settings[rows]),
                    )
                    law = self._stretched(covariates, lambda _, u=u[lots]: u)  # type: ignore[misc]
                    chances = log_chances(law, records[rows], some)
                    found[rows, points] = -np.log(np.sum(weight[lots] * np.exp(-chances), axis=1))
        return found.reshape(-1, *nodes.shape)

    def _stretched(self, covariates: Covariates, u: Callable[[Point], Array]) -> Family:
        component, scale = self.component, self.component.law.scale
        assert scale is not None

        def local(at: Point) -> Point:
            typical = component.under(component.own(at))(covariates)
            return {**typical, scale.name: scale.stretched(typical, u(at))}

        return Mapped(component.law, local)

    @cached_property
    def _numbers(self) -> dict[str | None, int]:
        return {level_name(each): index for index, each in enumerate(self.latent.levels)}

    def _number(self, conditions: Mapping[str, Value], place: Place) -> int:
        if (of := self.latent.of) not in conditions:
            return NO_LEVEL
        if (name := level_name(conditions[of])) not in self._numbers:
            message = Message(
                "The data has no unit whose {of!r} is {name!r:.64}. Its levels are {levels}. For a"
                " new one, leave {of!r} out of the {api.conditions}.",
                of=of,
                name=name,
                levels=listed([*map(str, self._numbers)]),
            )
            raise InvalidRequestError(message, *place, of)
        return self._numbers[name]

    @cached_property
    def _kept(self) -> dict[tuple[bytes, str], Memo]:
        """By levels and by the question that names them. All of a space's views share it."""
        return {}

    def _values(self, levels: Index, at: Point) -> Array:
        """The u, by level and point."""
        kept, name = self._kept, (levels.tobytes(), str(self._asked))
        if name not in kept:
            groups = self.groups(levels)

            def at_scores(flat: Point) -> Array:
                scores = self._scores(levels, flat)
                return groups.each(
                    flat, lambda x, y, z: Conditional.of(z, groups.effort).value_at(scores[x, y])
                )

            if len(kept) == _MOST_MEMOS:
                del kept[next(iter(kept))]
            kept[name] = Memo(at_scores, len(levels))
        kept[name] = kept.pop(name)
        return kept[name](at)

    def _scores(self, levels: Index, at: Point) -> Array:
        """By level and point. At a point that has no scores, each lot is at its median."""
        shape = np.broadcast(*at.values()).shape
        if FIRST_SCORE not in at:
            return np.zeros((len(levels), *shape))
        first, second = (np.broadcast_to(at[each], shape) for each in self.scores)
        if self._asked is not None:
            turn = self._asked.index(levels[0]) if levels[0] in self._asked else 0
            return [first, second][turn][None] if turn < 2 else self._own_scores(levels, second)
        if levels[0] == NO_LEVEL:
            return second[None]
        # The fleet's scores are independent, but a weighted sum of them is the first score. That
        # sum sets most of the fleet's failures, and the Sobol points spread it evenly.
        data = self.component.data
        weight = np.bincount(self.latent.numbers_of(data), data.count).astype(float)
        largest = np.argsort(-weight, kind="stable")
        weight[largest[_MOST_IN_SUM:]], largest = 0, largest[:_MOST_IN_SUM]
        weight /= np.linalg.norm(weight)
        shortfall = first - np.tensordot(weight[largest], self._own_scores(largest, second), 1)
        result: Array = self._own_scores(levels, second) + np.multiply.outer(
            weight[levels], shortfall
        )
        return result

    def _own_scores(self, levels: Index, second: Array) -> Array:
        """By level and point: as good as independent of each other, and of the two scores."""
        multiples = np.random.default_rng(0).uniform(*_MULTIPLES, len(self.latent.levels) + 1)
        shares = np.multiply.outer(multiples[levels], special.ndtr(second)) % 1
        return np.asarray(special.ndtri(shares.clip(1e-9, 1 - 1e-9)))
