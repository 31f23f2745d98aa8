"""The likelihood of a model with structure.

Survivors, and exact failures of known mode, give each mode a factor of its own. Within a factor the
settings are taken many at a time, as a study takes its samples. The other records tie the modes
together, and are taken one by one, as untimed repairs and records with steps are.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from service.core.model import records as plain
from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point
from service.core.model.laws.competing import Cause, whole_law
from service.core.model.laws.threshold import THRESHOLD
from service.core.model.likelihood import Likelihood, check_support
from service.core.model.records import RecordsByKind
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.log_linear import LogLinear
from service.core.model.structure.rounding import with_ties_as_intervals
from service.core.model.weighted_times import CACHE_VALUES, Shape, WeightedTimes, weighted_sum
from service.core.numerics.arrays import Array, Index
from service.core.numerics.condense import FEWEST_TO_CONDENSE

# The cost, in terms, of the integral for a failure of known mode in an interval.
_INCIDENCE_COST = 20
_NOTHING = RecordsByKind(*[WeightedTimes.none()] * len(RecordsByKind._fields))


class StructuredLikelihood(Likelihood):
    def __init__(
        self,
        components: Sequence[ComponentWithData],
        data: Lifetimes,
        fineness: int | None,
        *,
        rounds_ties: bool = True,
    ) -> None:
        """Given one of a model's several components, this is that mode's factor alone."""
        super().__init__(data, fineness)
        check_support(components[0].family, data)
        self._components, self._offset = components, 0.0
        if rounds_ties:
            data, self._offset, self.resolution = with_ties_as_intervals(components, data)
        is_joint = ~data.is_survivor & ~(data.is_exact & (data.modes >= 0)) & (len(components) > 1)
        is_joint |= data.is_untimed
        self._steps = components[0].steps
        is_joint |= self._steps.ends[0, data.settings] > 0 if self._steps else False
        self._joint = data[is_joint]
        self._log_linear: dict[ComponentWithData, LogLinear] = {}
        self._factors = [(each, self._batches(each, data[~is_joint])) for each in components]

    def as_recorded(self) -> Likelihood:
        if self.resolution is None:
            return self
        return StructuredLikelihood(self._components, self.data, self.fineness, rounds_ties=False)

    @property
    def has_kinks(self) -> bool:
        """A threshold makes one where it passes a record's time, or changes what bounds it."""
        data = self.data
        for each in self._components:
            if each.blueprint.has_threshold and THRESHOLD.name not in each.blueprint.known:
                times = np.concatenate([data.lower, data.entry])
                is_passed = (times > 0) & (times < each.data.upper.min())
                if self.resolution or is_passed.any() or each.regression.terms:
                    return True
        return False

    @property
    def factorises(self) -> bool:
        return not len(self._joint.count)

    @property
    def cost(self) -> int:
        joint = self._joint
        is_incidence = ~joint.is_exact & ~joint.is_untimed & (joint.modes >= 0)
        is_incidence &= len(self._components) > 1
        total = np.where(is_incidence, _INCIDENCE_COST, 2).sum()
        total *= 1 + len(self._steps.ends) if self._steps else 1
        total = total * len(self._components) + sum(map(len, self._log_linear.values()))
        for component, batches in self._factors:
            scale = component.law.scale
            is_summed = scale is not None and component.law.is_summed_out(scale.name)
            for settings, (exact, early, intervals, survivors) in batches:
                rows = len(early) + 2 * len(intervals) + len(survivors)
                total += len(settings) * (rows + (min(len(exact), 2) if is_summed else len(exact)))
        return int(total)

    @property
    def terms(self) -> int:
        exact = (len(x) * len(y.exact) for _, batches in self._factors for x, y in batches)
        return self.cost + sum(exact)

    def _sum(self, at: Point, nodes: Shape) -> Array:
        total, size = np.asarray(self._offset), 2 * CACHE_VALUES // math.prod(nodes)
        for component, batches in self._factors:
            # The settings' axis goes in front of all the nodes', even those of other modes.
            own = {
                x: np.array(y, ndmin=len(nodes), copy=None) for x, y in component.own(at).items()
            }
            if component in self._log_linear:
                total = total + self._log_linear[component].log_likelihood(own)
            under, covariates = component.under(own), component.regression.settings
            for settings, records in batches:
                for part in blocks(len(settings), size):
                    local = under(covariates.of(settings[part]))
                    shape = (len(settings[part]), *nodes)
                    total = total + _sum_of(of_settings(records, part), component.law, local, shape)
        for part in blocks(len(self._joint.count), size):
            some = self._joint[part]
            total = total + weighted_sum(some.count, log_chances(self._components, some, at))
        return total

    def _batches(
        self, component: ComponentWithData, data: Lifetimes
    ) -> list[tuple[Index, RecordsByKind]]:
        """Those that a `LogLinear` takes are left out."""
        upper = np.where(data.modes == component.number, data.upper, np.inf)
        own = Lifetimes(data.lower, upper, data.entry, data.count, data.settings.astype(float))
        records, offset = plain.records_of(component.family, own)
        self._offset += float(offset)
        fewer = RecordsByKind._make(condensed_by_setting(x, self.fineness) for x in records)
        self.is_condensed |= sum(map(len, fewer)) < sum(map(len, records))
        records = fewer
        if LogLinear.suits(component):
            self._log_linear[component] = LogLinear(component, records.exact, records.survivors)
            records = records._replace(exact=WeightedTimes.none(), survivors=WeightedTimes.none())
        return in_batches(records)


def in_batches(records: RecordsByKind) -> list[tuple[Index, RecordsByKind]]:
    """Records whose last column is the setting: by kind, from settings with about as many each."""
    return [
        (settings, _NOTHING._replace(**{kind: terms}))
        for kind, whole in records._asdict().items()
        if len(whole)
        for settings, terms in _by_setting(whole)
    ]


def condensed_by_setting(terms: WeightedTimes, fineness: int | None) -> WeightedTimes:
    """Single times are condensed within each setting, which is their last column."""
    *times, setting = terms.log_times
    sizes = np.bincount(setting.astype(np.intp))
    if len(times) > 1 or sizes.max(initial=0) < FEWEST_TO_CONDENSE:
        return terms
    is_kept = sizes[setting.astype(np.intp)] < FEWEST_TO_CONDENSE
    parts = [WeightedTimes([times[0][is_kept], setting[is_kept]], terms.count[is_kept])]
    for each in np.flatnonzero(sizes >= FEWEST_TO_CONDENSE):
        own = WeightedTimes([times[0][setting == each]], terms.count[setting == each])
        own = own.condensed(fineness)
        parts.append(WeightedTimes([*own.log_times, 0 * own.count + each], own.count))
    return WeightedTimes.net(*parts)


def _by_setting(terms: WeightedTimes) -> Iterator[tuple[Index, WeightedTimes]]:
    """The times by rank and setting. A setting with fewer repeats its last, with a count of 0."""
    *times, setting = terms.log_times
    order = np.argsort(setting, kind="stable")
    settings, firsts, sizes = np.unique(setting[order], return_index=True, return_counts=True)
    classes = np.ceil(np.log2(sizes))
    for each in np.unique(classes):
        chosen = classes == each
        ranks = np.arange(sizes[chosen].max())[:, None]
        rows = order[firsts[chosen] + np.minimum(ranks, sizes[chosen] - 1)]
        count = terms.count[rows] * (ranks < sizes[chosen])
        yield (
            settings[chosen].astype(np.intp),
            WeightedTimes([column[rows] for column in times], count),
        )


def of_settings(records: RecordsByKind, settings: slice) -> RecordsByKind:
    return RecordsByKind(
        *(
            WeightedTimes([x[:, settings] for x in each.log_times], each.count[:, settings])
            if len(each)
            else each
            for each in records
        )
    )


def _sum_of(records: RecordsByKind, law: Family, local: Point, nodes: Shape) -> Array:
    """The log-likelihood, summed over the settings, which are the first of the nodes' axes."""
    for terms, function in (
        (records.exact, law.log_density),
        (records.survivors, law.log_survival),
    ):
        if len(terms) == 1:
            # A continuous covariate gives every unit a setting of its own.
            log_times = terms.log_times[0].reshape(-1, *[1] * (len(nodes) - 1))
            return weighted_sum(terms.count[0], function(log_times, local))
    total: Array = records.log_likelihood(law, local, nodes, np.zeros(())).sum(axis=0)
    return total


def log_chances(components: Sequence[ComponentWithData], data: Lifetimes, at: Point) -> Array:
    """The likelihood of one unit of each record, along a new first axis."""
    nodes = np.broadcast(*at.values()).shape
    at = {name: np.array(each, ndmin=len(nodes), copy=None) for name, each in at.items()}
    result = np.empty((len(data.count), *nodes))
    kinds = plain.record_kinds(components[0].family, data) * (len(components) + 1) + data.modes
    for kind in np.unique(kinds):
        some = data[kinds == kind]
        laws = [each.law_in(some.settings) for each in components]
        mode = int(some.modes[0])
        law = Cause(laws, mode) if mode >= 0 and len(laws) > 1 else whole_law(laws)
        result[kinds == kind] = plain.log_chances(law, some, at)
    return result
