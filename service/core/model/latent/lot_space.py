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
from service.core.model.latent.rule import Conditional, Integrand, weighted_nodes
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
# The most values of u that are kept, for the quantities that share their points.
_MOST_KEPT = 4_000_000
# A lot's own score is drawn from the digits of the second score, after so many of them.
_SKIPPED_DIGITS = (1e3, 1e6)


class LotSpace(LatentSpace):
    scores = (FIRST_SCORE, SECOND_SCORE)
    # The lots that a question names, in order. `NO_LEVEL` is a new one.
    _asked: Sequence[int] = ()
    _is_before_data = False

    def about(self, conditions: Iterable[Mapping[str, Value] | None]) -> Self:
        view = copy.copy(self)
        named = (
            self._numbers.get(level_name((x or {}).get(self.latent.of, "\0")), NO_LEVEL)
            for x in conditions
        )
        view._asked, view._kept = self._asked or list(dict.fromkeys(named)), self._kept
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
        level = self._number(conditions, place)
        turn = self._asked.index(level) if level in self._asked else 0

        def u(at: Point) -> Array:
            score = (
                at.get(self.scores[turn], np.zeros(()))
                if turn < len(self.scores)
                else self._own_scores(np.array([level]), at)[0]
            )
            if level == NO_LEVEL or _BEFORE_DATA in at:
                result: Array = np.exp(at[self.latent.of]) * score
                return result
            return np.asarray(self._values((level, turn), np.array([level]), at, lambda: score[None])[0])

        return self._stretched(self.component.regression.covariates(conditions, place), u)

    def law_of(self, records: Lifetimes) -> Family:
        levels, places = np.unique(self.latent.numbers_of(records), return_inverse=True)

        def u(at: Point) -> Array:
            return self._values(
                levels.tobytes(), levels, at, lambda: self._fleet_scores(levels, at)
            )[places]

        return self._stretched(self.component.regression.settings.of(records.settings), u)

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
    def _numbers(self) -> dict[str, int]:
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
                levels=listed([*self._numbers]),
            )
            raise InvalidRequestError(message, *place, of)
        return self._numbers[name]

    @cached_property
    def _kept(self) -> dict[tuple[object, ...], tuple[Point, Array]]:
        """Values of u by their points' identities. Keeping a point keeps its identity its own."""
        return {}

    def _values(self, key: object, levels: Index, at: Point, scores: Callable[[], Array]) -> Array:
        """By level and point: the u at those scores."""
        kept, name = self._kept, (key, *map(id, at.values()))
        if name not in kept:
            groups, nodes = self.groups(levels), np.broadcast(*at.values())
            flat = np.broadcast_to(
                _aligned(scores(), nodes.ndim), (len(levels), *nodes.shape)
            ).reshape(len(levels), -1)

            def find(part: slice, points: slice, integrand: Integrand) -> Array:
                return Conditional.of(integrand, groups.effort).value_at(flat[part, points])

            while (
                sum(x.size * (1 + len(y)) for y, x in kept.values()) > _MOST_KEPT or len(kept) > 64
            ):
                del kept[next(iter(kept))]
            kept[name] = dict(at), groups.each(at, find)
        return kept[name][1]

    def _own_scores(self, levels: Index, at: Point) -> Array:
        """By level and point: as good as independent of each other, and of the two scores."""
        if SECOND_SCORE not in at:
            return np.zeros(len(levels))
        multiples = np.random.default_rng(0).uniform(*_SKIPPED_DIGITS, len(self.latent.levels) + 1)
        shares = np.multiply.outer(multiples[levels], special.ndtr(at[SECOND_SCORE])) % 1
        return np.asarray(special.ndtri(shares.clip(1e-9, 1 - 1e-9)))

    def _fleet_scores(self, levels: Index, at: Point) -> Array:
        """The lots' scores are independent, but their weighted sum is the first score.

        That sum sets most of a fleet's failures, and the Sobol points spread it evenly.
        """
        data, every = self.component.data, np.arange(len(self.latent.levels))
        weight = np.bincount(self.latent.numbers_of(data), data.count)
        weight, own = weight / np.linalg.norm(weight), self._own_scores(every, at)
        shortfall = at.get(FIRST_SCORE, np.zeros(())) - np.tensordot(weight, own, 1)
        result: Array = own[levels] + np.multiply.outer(weight[levels], shortfall)
        return result


def _aligned(by_level: Array, dimensions: int) -> Array:
    """With new axes after the first, so that the rest line up with the points'."""
    return by_level.reshape(
        len(by_level), *[1] * (dimensions + 1 - by_level.ndim), *by_level.shape[1:]
    )
