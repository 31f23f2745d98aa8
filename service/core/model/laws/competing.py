"""Independent failure modes, of which the first ends the unit: their hazards add.

See Crowder, Classical Competing Risks, for the sub-distributions that `Cause` gives.
"""

from collections.abc import Iterable, Sequence
from functools import partial, reduce
from itertools import pairwise

import numpy as np
from scipy import special

from service.core.model.families import fallbacks
from service.core.model.families.base import Family, Point
from service.core.model.laws.on_axis import OnAxis
from service.core.numerics.arrays import Array
from service.core.numerics.domains import POSITIVE
from service.core.numerics.logspace import log_chance, log_one_minus_exp, other_tail

# Gauss's rule for each panel of the mean life.
_MEAN_RULE = special.roots_sh_legendre(6)
# The longest such panel, in log time, where a signed mode's lives reach down to 0.
_LONGEST_PANEL = 2.5
# An incidence is integrated in panels, since the other modes' reliability may fall steeply. The
# panels end where another mode's cumulative hazard has risen by these amounts, in logs.
_LOG_RISES = np.log([0.15, 1.5, 16.0])


def _crowded_rule(size: int) -> tuple[Array, Array]:
    """Gauss's rule on (0, 1), crowded towards both ends, where the integrand has power laws."""
    nodes, weights = special.roots_sh_legendre(size)
    weights = weights * (nodes * (1 - nodes)) ** 2
    return np.asarray(special.betainc(3, 3, nodes), float), weights / weights.sum()


_SHARES, _WEIGHTS = _crowded_rule(10)


def _log_total(logs: Iterable[Array]) -> Array:
    return reduce(np.logaddexp, logs)


def whole_law(modes: Sequence[Family]) -> Family:
    """The lifetime of a unit in which all these modes act."""
    return modes[0] if len(modes) == 1 else Competing(modes)


class Competing(Family):
    has_linear_tail_index = False
    mean_cost = len(fallbacks.PANELS) * (len(_MEAN_RULE[0]) + 1)

    def __init__(self, modes: Sequence[Family]) -> None:
        self.modes, self.parameters = modes, ()
        self.name = "the model of the modes"
        self.times = next((each.times for each in modes if each.is_signed), POSITIVE)

    @property
    def on_own_axis(self) -> Family:
        return Competing(self._modes_on_axis) if self.is_signed else self

    @property
    def _modes_on_axis(self) -> list[Family]:
        return [OnAxis(each, self.times) for each in self.modes]

    def log_density(self, log_time: Array, at: Point) -> Array:
        return self.log_hazard(log_time, at) + self.log_survival(log_time, at)

    def log_hazard(self, log_time: Array, at: Point) -> Array:
        return _log_total(each.log_hazard(log_time, at) for each in self.modes)

    def log_survival(self, log_time: Array, at: Point) -> Array:
        return reduce(np.add, (each.log_survival(log_time, at) for each in self.modes))

    def log_cumulative_hazard(self, log_time: Array, at: Point) -> Array:
        return _log_total(each.log_cumulative_hazard(log_time, at) for each in self.modes)

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return log_chance(self.log_cumulative_hazard(log_time, at))

    def log_tail_index(self, at: Point) -> Array:
        return _log_total(each.log_tail_index(at) for each in self.modes)

    def log_final_hazard(self, at: Point) -> Array:
        return _log_total(each.log_final_hazard(at) for each in self.modes)

    def log_time_at(self, log_cumulative: Array, at: Point) -> Array:
        """The modes' own quantiles bracket the search."""
        if self.is_signed:
            return np.log(np.maximum(self.time_at(log_cumulative, at), 0))
        return fallbacks.search_log_time(
            partial(self.log_cumulative_hazard, at=at),
            partial(self.log_hazard, at=at),
            log_cumulative,
            self._soonest(log_cumulative - np.log(len(self.modes)), at),
            self._latest(log_cumulative, at),
        )

    def log_mean(self, at: Point) -> Array:
        edges = [self._soonest(np.asarray(each), at) for each in fallbacks.PANELS]
        for index in reversed(range(len(edges) - 1) if self.is_signed else ()):
            edges[index] = np.maximum(edges[index], edges[index + 1] - _LONGEST_PANEL)
        survival = partial(self.log_survival, at=at)
        total = fallbacks.log_survival_integral(survival, edges, _MEAN_RULE)
        return np.where(self.log_tail_index(at) > 0, total, np.inf)

    def signed_mean(self, at: Point) -> Array:
        """The mean time in service, less the integral of the cdf up to 0."""
        below: Array = np.zeros(())
        if signed := [OnAxis(each, self.times) for each in self.modes if each.is_signed]:
            law = Competing(signed)
            edges = [np.minimum(law._soonest(np.asarray(x), at), 0) for x in fallbacks.PANELS]
            for start, end in pairwise([*edges, np.zeros(())]):
                for share, weight in zip(*_MEAN_RULE, strict=True) if start.any() else ():
                    failed = -np.expm1(law.log_survival(start + share * (end - start), at))
                    below = below + self.times.value(weight * (end - start) * failed)
        return np.exp(self.log_mean(at)) - below

    def _soonest(self, log_cumulative: Array, at: Point) -> Array:
        """The first log time at which any one mode's log cumulative hazard reaches a value."""
        return reduce(np.fmin, (each.log_time_at(log_cumulative, at) for each in self.modes))

    def _latest(self, log_cumulative: Array, at: Point) -> Array:
        """A log time by which the modes' total is sure to have reached a value, if it ever does."""
        soonest, final = self._soonest(log_cumulative, at), self.log_final_hazard(at)
        if np.isinf(final).all():
            return soonest
        # Where no mode reaches the value alone, the total does once each mode has reached the same
        # share of its own final hazard.
        times = (
            each.log_time_at(log_cumulative - final + each.log_final_hazard(at), at)
            for each in self.modes
        )
        return np.where(np.isfinite(soonest), soonest, reduce(np.maximum, times))


class Cause(Competing):
    """The same units, where only failures by one mode count. Reliability is still the unit's."""

    def __init__(self, modes: Sequence[Family], index: int) -> None:
        super().__init__(modes)
        self._index = index
        self._own, self._others = modes[index], Competing([*modes[:index], *modes[index + 1 :]])

    def log_density(self, log_time: Array, at: Point) -> Array:
        return self._own.log_density(log_time, at) + self._others.log_survival(log_time, at)

    def log_cdf(self, log_time: Array, at: Point) -> Array:
        return self._log_incidence(None, log_time, at)

    def log_between(self, start: Array, end: Array, at: Point) -> Array:
        return self._log_incidence(start, end, at)

    def _log_incidence(self, start: Array | None, end: Array, at: Point) -> Array:
        if self.is_signed:
            between = partial(Cause(self._modes_on_axis, self._index)._log_incidence, at=at)
            if start is not None:
                return between(self.place_of(start), self.place_of(end))
            # A positive mode sets in at 0, so no panel may span it.
            zero = np.zeros(np.shape(end))
            return np.logaddexp(between(None, zero), between(zero, self.place_of(end)))
        nothing = np.asarray(-np.inf)
        own, others = (
            nothing if start is None else each.log_cumulative_hazard(start, at)
            for each in (self._own, self._others)
        )
        total, at_start = nothing, np.exp(others)
        for log_rise in _LOG_RISES:
            stop = np.fmin(end, self._others._soonest(np.logaddexp(others, log_rise), at))
            reached = np.fmax(self._own.log_cumulative_hazard(stop, at), own)
            total, own = np.logaddexp(total, self._log_panel(own, reached, at_start, at)), reached
            if (stop == end).all():
                break
        result: Array = np.fmax(total - at_start, -np.inf)
        return result

    def _log_panel(self, first: Array, last: Array, others: Array, at: Point) -> Array:
        """The chance that this mode would strike, times the others' mean reliability when it does.

        The panel runs between two of this mode's log cumulative hazards, `first` and `last`. The
        other modes' cumulative hazard is counted from `others`.
        """
        log_strikes = np.fmax(log_chance(last + log_one_minus_exp(first - last)), -np.inf)
        mean: Array = np.zeros(())
        for share, weight in zip(_SHARES, _WEIGHTS, strict=True):
            log_rise = other_tail(np.log(-np.log(share) - log_strikes))
            log_time = self._own.log_time_at(np.logaddexp(first, log_rise), at)
            mean = mean + weight * np.exp(self._others.log_survival(log_time, at) + others)
        result: Array = np.fmax(log_strikes + np.log(mean) - np.exp(first), -np.inf)
        return result
