"""The axes along which a component's unknowns are searched, chosen to make the posterior round.

A threshold's axis is the log odds of its share of the first failure.

A shape's axis is its log at the data's centre, since the reference may be far away.

The scale's axis is the log of a life that the data has seen, since the scale itself swings about
with the shape. In a signed family it is that life's own coordinate.

A level's axis is its contrast with the level that the data knows best, whichever is the reference.
"""

import math
from collections.abc import Sequence

import numpy as np

from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.families.base import Parameter, Point, Role
from service.core.model.laws.defective import DEFECTIVE
from service.core.model.laws.threshold import ODDS, THRESHOLD
from service.core.model.observations import level_name
from service.core.model.structure.component import ComponentWithData
from service.core.numerics.arrays import Array
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.logspace import log_one_minus_exp, softplus

# The values in a block of settings, when the first failures bound the threshold.
_BLOCK = 200_000
# A search starts with a defective fraction of this many times the share that has failed.
_FIRST_DEFECTIVE = 1.3
# The greatest defective fraction that a search starts with.
_MOST_DEFECTIVE = 0.9


class ComponentAxes:
    """Takes a position to a point, and back. Parameters go by the component's own names."""

    def __init__(self, component: ComponentWithData, fixed: Point) -> None:
        self._component, self._fixed, data = component, fixed, component.data
        regression = component.regression
        targets = dict(zip(regression.coefficients, regression.targets, strict=True))

        def nesting(parameter: Parameter) -> int:
            if parameter.role is Role.COEFFICIENT:
                return 4 if component.acts_on_time(targets[parameter]) else 2
            return {Role.THRESHOLD: 0, Role.FRACTION: 0, Role.SCALE: 3}.get(parameter.role, 1)

        unknown = [each for each in component.own_parameters if each.name not in fixed]
        self.axes = sorted(unknown, key=nesting)
        self.shape_axes = [nesting(each) < 3 for each in self.axes]
        self._shapes = {each.name: each.origin for each in self.axes if nesting(each) == 1}
        self._scale = next((each for each in unknown if each.role is Role.SCALE), None)
        # The data shows the weak of two subpopulations best at their median.
        is_weak = any(each.role is Role.SHARE for each in component.own_parameters)
        self._share = 1.0 if is_weak else max(data.failed, 1) / data.units
        self._groups = [
            term
            for term in regression.terms
            if not term.effect.is_numeric and not set(term.names) & set(fixed)
        ]
        firsts = np.full(len(component.failures), np.inf)
        np.minimum.at(firsts, data.settings, data.upper if data.failed else np.inf)
        if not data.failed:
            firsts[data.settings[data.lower.argmax()]] = data.lower.max()
        self._bounding = np.flatnonzero(np.isfinite(firsts))
        self._log_firsts = np.log(firsts[self._bounding])

    def point(self, position: Sequence[Array]) -> Point:
        at = {
            **self._fixed,
            **{x.name: along for x, along in zip(self.axes, position, strict=True)},
        }
        for term in self._groups:
            # The axes hold the levels in the order of their weights, from the second on.
            levels = dict(zip(term.levels_by_weight, [0.0, *map(at.get, term.names)], strict=True))
            reference = levels.pop(level_name(term.reference))
            for level, contrast in levels.items():
                at[str(term.effect.name_at(level))] = np.subtract(contrast, reference)
        regression = self._component.regression
        to_centre = regression.log_factors(at)(regression.centre)
        for name, origin in self._shapes.items():
            at[name] = at[name] - (to_centre.get(name, 0.0) - origin)
        if self._scale:
            log_life, at[self._scale.name] = at[self._scale.name], np.zeros(())
            central = self._central(at)
            log_stretch = log_life - self._log_life(central)
            change = self._scale.stretched(central, log_stretch) - central[self._scale.name]
            at[self._scale.name] = change
        if THRESHOLD in self.axes:
            at[ODDS] = at[THRESHOLD.name]
            at[THRESHOLD.name] = self._log_first_failure(at) - softplus(-at[ODDS])
        return at

    def position(self, at: Point) -> list[float]:
        """The inverse of `point`, for a single one."""
        return [*map(float, self.positions(at))]

    def positions(self, at: Point) -> list[Array]:
        found, central = dict(at), self._central(at)
        found |= {x: central[x] - origin for x, origin in self._shapes.items() if x in central}
        if self._scale:
            found[self._scale.name] = self._log_life(central)
        if THRESHOLD in self.axes:
            log_share = np.minimum(at[THRESHOLD.name] - self._log_first_failure(at), -1e-3)
            found[THRESHOLD.name] = log_share - log_one_minus_exp(log_share)
        for term in self._groups:
            best, *rest = (at.get(str(term.effect.name_at(x)), 0.0) for x in term.levels_by_weight)
            found |= {x: np.subtract(y, best) for x, y in zip(term.names, rest, strict=True)}
        return [found[each.name] for each in self.axes]

    def log_jacobian(self, at: Point) -> Array | float:
        """ln |d coordinates / d position|."""
        total: Array | float = -softplus(at[ODDS]) if THRESHOLD in self.axes else 0.0
        if self._scale and self._scale.raised_to:
            return total + self._central(at)[self._scale.raised_to]
        return total + math.log(abs(self._scale.time_power)) if self._scale else total

    def start(self, whole: Lifetimes | None = None) -> list[float]:
        """`whole` is the likelihood's data, which may have a planned test's units too."""
        defective = min(_FIRST_DEFECTIVE * self._share, _MOST_DEFECTIVE)
        log_life = np.asarray(self._component.data.typical_log_failure)
        if (
            self._component.family.is_signed
            and whole is not None
            and not self._component.data.failed
        ):
            # Survival is all but impossible a few sigmas past mu, and no search starts well there.
            log_life = np.log(whole.last_seen.max())
        by_role = {
            Role.SCALE: float(self._component.family.place_of(log_life)) - (THRESHOLD in self.axes),
            Role.FRACTION: float(PROBABILITY.coordinate(np.asarray(defective))),
        }
        extra = self._component.blueprint.extra_parameters
        return [
            extra[x].centre({}) or 0.0
            if x in extra
            else by_role.get(x.role, math.log(x.typical) - x.origin)
            for x in self.axes
        ]

    def _central(self, at: Point) -> Point:
        return self._component.under(at)(self._component.regression.centre)

    def _log_life(self, central: Point) -> Array:
        """The family's own log life, at about the share of the units that could fail and did."""
        able = PROBABILITY.value(central[DEFECTIVE.name]) if DEFECTIVE.name in central else 1.0
        fraction = np.asarray(self._share / (self._share + able))
        return self._component.family.on_own_axis.log_quantile(np.minimum(fraction, 0.99), central)

    def _log_first_failure(self, at: Point) -> Array:
        """The greatest threshold, at the reference, under which every failure could have come."""
        regression = self._component.regression
        log_factors, nodes = regression.log_factors(at), np.broadcast(0.0, *at.values())
        least: Array = np.asarray(np.inf)
        for part in blocks(len(self._bounding), _BLOCK // nodes.size):
            factors = log_factors(regression.settings.of(self._bounding[part]))
            firsts = self._log_firsts[part].reshape(-1, *[1] * nodes.ndim)
            firsts = firsts - factors.get(None, 0.0) - factors.get(THRESHOLD.name, 0.0)
            least = np.minimum(least, firsts.min(axis=0))
        return least
