"""The log-likelihood of lifetime data under a family, at many points at once."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from schemas.messages import Either, Message, figure
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidDataError, TooMuchWorkError
from service.core.model.families.base import Family, Point
from service.core.model.families.power import PowerFamily
from service.core.model.records import RecordsByKind, records_of
from service.core.model.weighted_times import Shape, WeightedTimes, weighted_sum
from service.core.numerics.arrays import Array
from service.core.numerics.interruption import checkpoint
from service.core.numerics.logspace import log_chance, log_one_minus_exp

# The greatest `Likelihood.cost` allowed on a grid, in terms, by the number of unknowns.
MAX_COST = {1: 200_000, 2: 20_000, 3: 1_000}
# The greatest `Likelihood.cost` allowed with more unknowns, in terms.
MAX_SAMPLED_COST = 250_000


class Likelihood(ABC):
    # The rounding step, if tied first failures were taken as rounded (see `structure.rounding`).
    resolution: float | None = None

    def __init__(self, data: Lifetimes, fineness: int | None) -> None:
        """With a `fineness`, large data is condensed, and the result is all but exact."""
        self.data, self.fineness, self.is_condensed = data, fineness, False

    def __call__(self, at: Point) -> Array:
        """Minus infinity, never NaN, where the parameters are too extreme to compute with."""
        checkpoint()
        nodes = np.broadcast(*at.values()).shape
        return np.fmax(self._sum(at, nodes), -np.inf, out=np.empty(nodes))

    def as_recorded(self) -> "Likelihood":
        """The likelihood with tied first failures as the exact times that they were given as."""
        return self

    @property
    def has_kinks(self) -> bool:
        """Whether the slope jumps somewhere, which a grid resolves poorly."""
        return False

    @property
    def factorises(self) -> bool:
        """Whether the likelihood is known to be a product, with a factor for each failure mode."""
        return False

    def agrees_with(self, whole: "Likelihood", at: Point, allowed: float) -> bool:
        """Whether it gives the values of the `whole`, for which nothing was condensed."""
        values = whole(at)
        return not (np.abs(self(at) - values) > allowed + 1e-14 * np.abs(values)).any()

    def check_work(self, unknowns: int) -> None:
        most = MAX_COST.get(unknowns, MAX_SAMPLED_COST)
        if self.cost > most:
            raise TooMuchWorkError(
                f"This model can work through {most:,} terms at each node, and the"
                f" data has {self.cost:,}: each distinct interval is a term or two. Round the times"
                " so that equal records merge, or make a parameter known.",
                "data",
            )

    def _condensed(self, terms: WeightedTimes) -> WeightedTimes:
        fewer = terms.condensed(self.fineness)
        self.is_condensed |= len(fewer) < len(terms)
        return fewer

    @property
    @abstractmethod
    def cost(self) -> int:
        """The number of records that are worked through again for every node."""

    @property
    def terms(self) -> int:
        """The cost where every node has a shape of its own, so that no sum is shared."""
        return self.cost

    @abstractmethod
    def _sum(self, at: Point, nodes: Shape) -> Array: ...


class NoEvidence(Likelihood):
    """A likelihood of 1, so that the posterior is the prior. `data` only starts the search."""

    @property
    def cost(self) -> int:
        return 0

    def _sum(self, at: Point, nodes: Shape) -> Array:
        return np.zeros(nodes)


class PlainLikelihood(Likelihood):
    """One family's likelihood for one sample. It sees the data only through sums over records."""

    def __init__(self, family: Family, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(data, fineness)
        check_support(family, data)
        self.family = family
        self.records, self.offset = records_of(family, data)

    @property
    def terms(self) -> int:
        return self.cost + len(self.records.exact)

    @property
    def sums(self) -> list[WeightedTimes]:
        """All that the likelihood uses of the data. Constants come first, as timeless counts."""
        return [WeightedTimes([], self.offset[None]), *self.records]

    def of_many(self, sums: Sequence[WeightedTimes]) -> Self:
        """The likelihoods of many data sets, from `sums` that have a second axis by data set.

        The nodes must then have that axis first.
        """
        many = copy.copy(self)
        many.offset, many.records = sums[0].count[0, :, None, None], RecordsByKind._make(sums[1:5])
        return many


class GeneralLikelihood(PlainLikelihood):
    def __init__(self, family: Family, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(family, data, fineness)
        exact, early, intervals, survivors = self.records
        self.records = RecordsByKind(
            self._condensed(exact), self._condensed(early), intervals, self._condensed(survivors)
        )

    @property
    def cost(self) -> int:
        return sum(map(len, self.records)) + len(self.records.intervals)

    def _sum(self, at: Point, nodes: Shape) -> Array:
        return self.records.log_likelihood(self.family, at, nodes, self.offset)


class PowerLikelihood(PlainLikelihood):
    """power^failures * exp(-power * exposure), times the records that do not take that form."""

    family: PowerFamily

    def __init__(self, family: PowerFamily, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(family, data, fineness)
        exact, early, intervals, survivors = self.records
        self.failures = float(exact.count.sum())
        self._failures: Array = np.asarray(self.failures)
        if family.of_cdf:
            exposed, complements = WeightedTimes.net(exact, early, intervals.end(1)), survivors
        else:
            exposed, complements = WeightedTimes.net(exact, survivors, intervals.end(0)), early
        self._exposed, self._complements = self._condensed(exposed), self._condensed(complements)
        self.records = self.records._replace(exact=self._condensed(exact))

    @property
    def cost(self) -> int:
        """Zero when the likelihood is a gamma kernel in the power."""
        return len(self._complements) + len(self.records.intervals)

    @property
    def sums(self) -> list[WeightedTimes]:
        failures = WeightedTimes([], self._failures[None])
        return [*super().sums, failures, self._exposed, self._complements]

    def of_many(self, sums: Sequence[WeightedTimes]) -> Self:
        many = super().of_many(sums)
        failures, many._exposed, many._complements = sums[5:]
        many._failures = failures.count[0, :, None, None]
        return many

    def log_exposure(self, at: Point, nodes: Shape = ()) -> Array:
        """ln Σ count·base(time), summed in log space and block by block."""
        if not len(self._exposed):
            return np.full(nodes, -np.inf)
        top: Array = np.asarray(-1e300)
        scaled: Array | None = None
        for (log_time,), count in self._exposed.blocks(nodes):
            log_base = self.family.log_base(log_time, at)
            previous, top = top, np.maximum(top, np.maximum.reduce(log_base))
            part = weighted_sum(count, np.exp(log_base - top))
            scaled = part if scaled is None else scaled * np.exp(previous - top) + part
        assert scaled is not None
        return top + np.log(scaled)

    def _sum(self, at: Point, nodes: Shape) -> Array:
        family, log_power = self.family, self.family.log_power(at)
        # The base is needed only once for all the nodes along the conjugate parameter.
        others = np.broadcast(0.0, *[at[name] for name in at if name != family.conjugate]).shape
        rows = (1,) * (len(nodes) - len(others)) + others

        def complement(log_time: Array) -> Array:
            return log_chance(log_power + family.log_base(log_time, at))

        def interval(start: Array, end: Array) -> Array:
            first, last = family.log_base(start, at), family.log_base(end, at)
            log_rise = np.maximum(first, last) + log_one_minus_exp(-np.abs(first - last))
            return log_chance(log_power + log_rise)

        exact, _, intervals, _ = self.records
        total = exact.add(self.offset, lambda time: family.log_base_slope(time, at), rows)
        total = total + self._failures * log_power - np.exp(log_power + self.log_exposure(at, rows))
        if not self.cost:
            return total
        return intervals.add(self._complements.add(total, complement, nodes), interval, nodes)


def likelihood_of(family: Family, data: Lifetimes, fineness: int | None = None) -> PlainLikelihood:
    if isinstance(family, PowerFamily):
        return PowerLikelihood(family, data, fineness)
    return GeneralLikelihood(family, data, fineness)


def check_support(family: Family, data: Lifetimes) -> None:
    if family.discrete:
        times = np.concatenate([data.lower, data.upper[~data.is_survivor], data.entry])
        fractions = times[times != np.floor(times)]
        if len(fractions):
            other_way = "" if (data.upper == 0).any() else ", or choose a continuous family"
            raise InvalidDataError(
                f"{family.name} counts whole cycles, but the data has the time"
                f" {figure(fractions[0], 15)}. Round the times{other_way}.",
                "data",
            )
    elif (data.upper == 0).any():
        raise InvalidDataError(
            Message(
                "{family} cannot produce a failure at time 0. If the unit failed before the first"
                " inspection, {early}; if it was dead on arrival, leave it out.",
                family=family.name,
                early=Either(
                    'send it as {"upper": time of that inspection}',
                    "give it as failed between 0 and the time of that inspection",
                ),
            ),
            "data",
        )
