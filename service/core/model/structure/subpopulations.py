"""A model of two subpopulations: its space, its likelihood and its default priors.

The two parts could swap places, so the prior is confined to where the weak have the shorter median.
"""

import copy
import math
from collections.abc import Sequence

import numpy as np

from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.model.laws.mapped import Mapped
from service.core.model.laws.mixture import Mixture
from service.core.model.likelihood import Likelihood, check_support
from service.core.model.priors import Beta, Normal, Prior
from service.core.model.records import RecordsByKind, log_chances, record_kinds, records_of
from service.core.model.scale_priors import OnLife
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.likelihood import condensed_by_setting, in_batches, of_settings
from service.core.model.structure.space import StructuredSpace
from service.core.model.weighted_times import CACHE_VALUES, Shape
from service.core.numerics.arrays import Array
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.logspace import weighted_mean

WEAK, SOUND = "weak", "sound"
SHARE = Parameter("share", Role.SHARE, PROBABILITY, meaning="of the units")
SHARE_PRIOR = Beta(1, 1)
WEAK_SHARE = f"{WEAK}:{SHARE.name}"
_HALF = np.asarray(0.5)
# Each further search starts with the weak as this share of the failures, the earliest.
_SPLITS = (0.04, 0.15, 0.35, 0.65, 0.9, 1.0)
# A part's shapes have this log sd. A wider prior would let a part be a spike on a single failure.
_SHAPE_WIDTH = 0.8
# A part is expected to scatter no more than this share of the sd of all the failures' log ages.
_NARROWER = 0.6


class SubpopulationSpace(StructuredSpace):
    """Its components are the weak and the sound. They are no failure modes."""

    is_confined = True

    @property
    def modes(self) -> list[str]:
        return []

    def joined(self, laws: Sequence[Family]) -> Family:
        return Mixture(laws[0], laws[1], WEAK_SHARE)

    @property
    def unconfined(self) -> "SubpopulationSpace":
        found = copy.copy(self)
        found.is_confined = False
        return found

    def is_own_plateau(self, ends: set[tuple[int, bool]]) -> bool:
        """A part vanishes, or the sound outlive the data: all of them, or some by an effect.

        The likelihood is level at any other end too, but only because the other part takes over.
        """
        (index, is_upper), *others = ends
        axis, sound = self.axes[index], self.components[1]
        outlives = is_upper and axis.role is Role.SCALE and axis in sound.parameters
        return not others and (outlives or axis.role in (Role.SHARE, Role.COEFFICIENT))

    def log_jacobian(self, at: Point) -> Array | float:
        """Minus infinity where the parts are out of order."""
        if not self.is_confined:
            return super().log_jacobian(at)
        weak, sound = (
            x.law_under(x.regression.centre).log_quantile(_HALF, at) for x in self.components
        )
        return np.where(weak < sound, super().log_jacobian(at), -np.inf)

    def start(self, data: Lifetimes) -> Array:
        return self._split_at(_SPLITS[2])

    def rival_starts(self, peak: Array) -> list[Array]:
        return [self._split_at(each) for each in _SPLITS]

    def likelihood(self, data: Lifetimes, fineness: int | None = None) -> Likelihood:
        return _MixtureLikelihood(self, data, fineness)

    def log_chances(self, records: Lifetimes, at: Point) -> Array:
        nodes = np.broadcast(*at.values()).shape
        at = {name: np.array(each, ndmin=len(nodes), copy=None) for name, each in at.items()}
        found, kinds = np.empty((len(records.count), *nodes)), record_kinds(self.family, records)
        for chosen in (kinds == each for each in np.unique(kinds)):
            found[chosen] = log_chances(self.law_of(records[chosen]), records[chosen], at)
        return found

    def _split_at(self, share: float) -> Array:
        """A position at which the weak are that share of the failures, and the sound the rest."""
        data = self.components[0].data
        failed = data[~data.is_survivor] if data.failed else data
        failed = failed[np.argsort(failed.last_seen, kind="stable")]
        logs, so_far = np.log(failed.last_seen.clip(1e-300)), np.cumsum(failed.count)
        weak = np.clip(share * failed.units - so_far + failed.count, 0, failed.count)
        rest, chance = failed.count - weak, min(weak.sum() / data.units, 0.95)
        early = weak @ logs / weak.sum()
        late = (
            rest @ logs / rest.sum() if rest.sum() > 0.5 else np.log(data.last_seen.max() or 1) + 1
        )
        position, weak_part = super().start(data), self.components[0]
        for index, axis in enumerate(self.axes):
            if axis.role is Role.SCALE:
                position[index] = early if axis in weak_part.parameters else max(late, early + 0.1)
            elif axis.role is Role.SHARE:
                position[index] = PROBABILITY.coordinate(np.asarray(chance))
        return position


class _MixtureLikelihood(Likelihood):
    def __init__(self, space: SubpopulationSpace, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(data, fineness)
        check_support(space.family, data)
        records, self._offset = records_of(space.family, Lifetimes(*data.columns[:5]))
        fewer = RecordsByKind._make(condensed_by_setting(each, fineness) for each in records)
        self.is_condensed = sum(map(len, fewer)) < sum(map(len, records))
        self._space, self._batches = space, in_batches(fewer)
        self._cost = 4 * (sum(map(len, fewer)) + len(fewer.intervals))

    @property
    def cost(self) -> int:
        return self._cost

    def _sum(self, at: Point, nodes: Shape) -> Array:
        at = {name: np.array(each, ndmin=len(nodes), copy=None) for name, each in at.items()}
        total, parts = self._offset, self._space.components
        for settings, records in self._batches:
            for some in blocks(len(settings), 2 * CACHE_VALUES // math.prod(nodes)):
                points = (
                    x.under(x.own(at))(x.regression.settings.of(settings[some])) for x in parts
                )
                law = self._space.joined(
                    [_at(x.law, y) for x, y in zip(parts, points, strict=True)]
                )
                terms = of_settings(records, some).log_likelihood(
                    law, at, (len(settings[some]), *nodes), np.zeros(())
                )
                total = total + terms.sum(axis=0)
        return total


def _at(law: Family, point: Point) -> Family:
    return Mapped(law, lambda _: point)


def default_priors(part: ComponentWithData) -> dict[str, Prior]:
    """For a part's family. Vaguer ones would put all the mass where a part has vanished."""
    data, family, found = part.data, part.family, dict[str, Prior]()
    failed = data[~data.is_survivor]
    logs = np.log(failed.upper)
    scatter = (
        float(weighted_mean(failed.count, (logs - data.typical_log_failure) ** 2)[1]) ** 0.5
        if data.failed
        else 0.0
    )
    usual = {each.name: np.log(np.asarray(each.typical)) for each in family.parameters}
    # A part that scatters as its family usually does may be wider than all the data.
    excess = float(family.log_scatter(_HALF, usual)) - math.log(_NARROWER * scatter or math.inf)
    for each in family.parameters:
        if each.role is not Role.SCALE:
            shift = max(excess, 0) * (each == family.shape) * (-1 if each.widens else 1)
            found[each.name] = Normal(math.log(each.typical) + shift, _SHAPE_WIDTH)
        elif part.blueprint.mode == WEAK:
            found[each.name] = OnLife(
                Normal(data.typical_log_failure - scatter, 0.3 + 1.5 * scatter), family, each, 0.5
            )
        else:
            # The fewer have failed, the farther the sound may lie beyond the data.
            unseen = math.log(data.units / max(data.failed, 1))
            life = Normal(
                max(data.typical_log_time, data.typical_log_failure) + scatter / 2 + unseen,
                0.3 + 1.5 * scatter + unseen,
            )
            found[each.name] = OnLife(life, family, each, 0.5)
    return found
