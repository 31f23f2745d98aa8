"""The log-likelihood of lifetime data under a family, at many points at once."""

from abc import ABC, abstractmethod

import numpy as np

from service.core.data import Lifetimes
from service.core.errors import InvalidDataError, TooMuchWorkError
from service.core.families.base import Family, Point
from service.core.families.power import PowerFamily
from service.core.interruption import checkpoint
from service.core.numerics import Array, Mask, log_chance, log_one_minus_exp
from service.core.terms import Shape, Terms, weighted_sum

# Across an interval this narrow, relative to its time, the difference of two cdfs has fewer
# correct digits than the density times the width.
_NARROW = 1e-6
# The greatest `Likelihood.cost` allowed, by the number of unknowns.
MAX_COST = {1: 200_000, 2: 20_000, 3: 1_000}


class Likelihood(ABC):
    def __init__(self, family: Family, data: Lifetimes, fineness: int | None) -> None:
        """With a `fineness`, large data is condensed, and the result is all but exact."""
        _check_support(family, data)
        self.data, self.fineness, self.is_condensed = data, fineness, False
        lower, width, is_point, is_bounded = _spans(family, data)

        def terms(chosen: Mask, *times: Array, sign: int = 1) -> Terms:
            return Terms([np.log(each[chosen]) for each in times], sign * data.count[chosen])

        self.exact = terms(is_point, lower + width / 2)
        self.early = terms(is_bounded & (lower == 0), width)
        self.intervals = terms(is_bounded & (lower > 0), lower, lower + width)
        self.survivors = Terms.net(
            terms(data.is_survivor & (lower > 0), lower),
            terms(data.entry > 0, data.entry, sign=-1),
        )
        # The families give densities of the log time; this turns them into what was observed.
        log_widths = np.log(np.where(width > 0, width, 1.0)[is_point])
        self.offset = np.asarray(self.exact.count @ (log_widths - self.exact.log_times[0]))

    def __call__(self, at: Point) -> Array:
        """Minus infinity, never NaN, where the parameters are too extreme to compute with."""
        checkpoint()
        nodes = np.broadcast(*at.values()).shape
        return np.fmax(self._sum(at, nodes), -np.inf, out=np.empty(nodes))

    def check_work(self, unknowns: int) -> None:
        if self.cost > MAX_COST[unknowns]:
            raise TooMuchWorkError(
                f"This model can work through {MAX_COST[unknowns]:,} terms at each node, and the"
                f" data has {self.cost:,}: each distinct interval is a term or two. Round the times"
                " so that equal records merge, or make a parameter known.",
                "data",
            )

    def _condensed(self, terms: Terms) -> Terms:
        fewer = terms.condensed(self.fineness)
        self.is_condensed |= len(fewer) < len(terms)
        return fewer

    @property
    @abstractmethod
    def cost(self) -> int:
        """The number of records that are worked through again for every node."""

    @abstractmethod
    def _sum(self, at: Point, nodes: Shape) -> Array: ...


class GeneralLikelihood(Likelihood):
    def __init__(self, family: Family, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(family, data, fineness)
        self.family = family
        self.exact, self.early, self.survivors = map(
            self._condensed, (self.exact, self.early, self.survivors)
        )

    @property
    def cost(self) -> int:
        return len(self.exact) + len(self.early) + len(self.survivors) + 2 * len(self.intervals)

    def _sum(self, at: Point, nodes: Shape) -> Array:
        family = self.family
        total = self.exact.add(self.offset, lambda time: family.log_density(time, at), nodes)
        total = self.early.add(total, lambda time: family.log_cdf(time, at), nodes)
        total = self.survivors.add(total, lambda time: family.log_survival(time, at), nodes)
        return self.intervals.add(total, lambda *ends: log_between(family, *ends, at=at), nodes)


class PowerLikelihood(Likelihood):
    """power^failures * exp(-power * exposure), times the records that do not take that form."""

    def __init__(self, family: PowerFamily, data: Lifetimes, fineness: int | None) -> None:
        super().__init__(family, data, fineness)
        self.family = family
        self.failures = float(self.exact.count.sum())
        if family.of_cdf:
            self._exposed = Terms.net(self.exact, self.early, self.intervals.end(1))
            self._complements = self.survivors
        else:
            self._exposed = Terms.net(self.exact, self.survivors, self.intervals.end(0))
            self._complements = self.early
        self.exact, self._exposed, self._complements = map(
            self._condensed, (self.exact, self._exposed, self._complements)
        )

    @property
    def cost(self) -> int:
        """Zero when the likelihood is a gamma kernel in the power."""
        return len(self._complements) + len(self.intervals)

    def log_exposure(self, at: Point, nodes: Shape = ()) -> Array:
        """Summed in log space, block by block."""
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

        total = self.exact.add(self.offset, lambda time: family.log_base_slope(time, at), rows)
        total = total + self.failures * log_power - np.exp(log_power + self.log_exposure(at, rows))
        if not self.cost:
            return total
        return self.intervals.add(self._complements.add(total, complement, nodes), interval, nodes)


def likelihood_of(family: Family, data: Lifetimes, fineness: int | None = None) -> Likelihood:
    if isinstance(family, PowerFamily):
        return PowerLikelihood(family, data, fineness)
    return GeneralLikelihood(family, data, fineness)


def log_chances(family: Family, data: Lifetimes, at: Point) -> Array:
    """The likelihood of one unit of each record, along a new first axis."""
    nodes = np.broadcast(*at.values()).shape
    lower, width, is_point, is_bounded = _spans(family, data)
    result = np.zeros((len(lower), *nodes))

    def logs(times: Array, chosen: Mask) -> Array:
        return np.log(times[chosen]).reshape(-1, *[1] * len(nodes))

    middle = logs(lower + width / 2, is_point)
    result[is_point] = (
        family.log_density(middle, at) - middle + logs(np.where(width > 0, width, 1), is_point)
    )
    chosen = is_bounded & (lower == 0)
    result[chosen] = family.log_cdf(logs(width, chosen), at)
    chosen = is_bounded & (lower > 0)
    result[chosen] = log_between(family, logs(lower, chosen), logs(lower + width, chosen), at=at)
    chosen = data.is_survivor & (lower > 0)
    result[chosen] = family.log_survival(logs(lower, chosen), at)
    chosen = data.entry > 0
    result[chosen] -= family.log_survival(logs(data.entry, chosen), at)
    return result


def _spans(family: Family, data: Lifetimes) -> tuple[Array, Array, Mask, Mask]:
    """Each record's continuous start and width, and whether it is a point or a span."""
    lower = np.maximum(data.lower, data.entry)
    width = np.where(data.is_exact & family.discrete, 1.0, data.upper - lower)
    is_point = width <= _NARROW * lower
    return lower, width, is_point, ~is_point & ~data.is_survivor


def log_between(family: Family, start: Array, end: Array, *, at: Point) -> Array:
    """The log probability of a failure between two log times."""
    before, after = family.log_survival(start, at), family.log_survival(end, at)
    result: Array = before + log_one_minus_exp(after - before)
    is_early = after > -1e-250
    if is_early.any():
        before, after = family.log_cdf(start, at), family.log_cdf(end, at)
        result = np.where(is_early, after + log_one_minus_exp(before - after), result)
    return result


def _check_support(family: Family, data: Lifetimes) -> None:
    if family.discrete:
        times = np.concatenate([data.lower, data.upper[~data.is_survivor], data.entry])
        fractions = times[times != np.floor(times)]
        if len(fractions):
            raise InvalidDataError(
                f"{family.name} counts whole cycles, but the data has the time {fractions[0]:.15g}."
                " Round the times, or choose a continuous family.",
                "data",
            )
    elif (data.upper == 0).any():
        raise InvalidDataError(
            f"{family.name} cannot produce a failure at time 0. If the unit failed before the first"
            ' inspection, send it as {"upper": time of that inspection}; if it was dead on'
            " arrival, leave it out.",
            "data",
        )
