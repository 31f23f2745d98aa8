"""Maximise the likelihood of a regression that has been given more columns.

A setting's likelihood depends on a few *targets* only: the log life, and the law's other
parameters. Each is linear in the coefficients. So one small stencil in the targets gives Newton's
step for any number of columns, as in a generalised linear model.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from service.core.model import records
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point, Role
from service.core.model.laws.competing import Cause, whole_law
from service.core.model.laws.mapped import Mapped
from service.core.model.structure.component import ComponentWithData, as_seen_by
from service.core.numerics.arrays import Array
from service.core.numerics.interruption import checkpoint

# The places among the targets of the log life, and of the shape if the family has one.
LIFE, SHAPE = 0, 1
# The stencil's spacing, in the targets' units.
_SPACING = 1e-3
# The most that one of Newton's steps moves a target, in its units.
_LONGEST_STEP = 2.0
_MOST_STEPS = 25
# A search ends when its next step would add less than this to twice the log-likelihood.
_TOLERANCE = 0.02
# Added to every curvature, since a level without failures has almost none.
_RIDGE = 1e-3
# A column is new if more than this share of its length lies outside the other columns' span.
_NEW_SHARE = 1e-7


@dataclass(frozen=True)
class Expansion:
    """The log-likelihood to second order, about some shifts of the targets from the fit's peak."""

    # By target and setting.
    shifts: Array
    height: float
    # By target and setting.
    slopes: Array
    # By target, target and setting: minus the second derivatives.
    curvatures: Array


class ShiftedLikelihood:
    """One component's likelihood, as a function of its targets in each setting.

    Thresholds and the other modes stay at the peak `at`, which can only lower a likelihood ratio.
    """

    def __init__(
        self,
        component: ComponentWithData,
        components: Sequence[ComponentWithData],
        data: Lifetimes,
        at: Point,
    ) -> None:
        self.component, self.size = component, len(component.failures)
        others = (x for x in component.law.parameters if x.role not in (Role.SCALE, Role.THRESHOLD))
        self.targets = [None, *(each.name for each in others)]
        if (data.is_survivor | (data.is_exact & (data.modes >= 0))).all():
            components, data = [component], as_seen_by(component.number, data)
        self._components = components
        at = {name: np.reshape(each, 1) for name, each in at.items()}
        self._points = [each.under(each.own(at))(each.regression.settings) for each in components]
        central = component.under(component.own(at))(component.regression.centre)
        quartiles = component.family.on_own_axis.log_quantile(np.array([0.25, 0.75]), central)
        # A shift of the log life is counted in interquartile ranges, so one stencil suits any law.
        self.life_unit = float(np.ptp(quartiles))
        kinds = records.record_kinds(component.family, data) * (len(components) + 1)
        kinds += data.modes * (len(components) > 1)
        self._parts = [data[kinds == each] for each in np.unique(kinds)]
        steps = np.eye(len(self.targets))
        self._pairs = list(combinations(range(len(steps)), 2))
        steps = np.array([*steps, *(steps[i] + steps[j] for i, j in self._pairs)])
        self._stencil = _SPACING * np.vstack([0 * steps[:1], steps, -steps]).T

    def expansion(self, shifts: Array) -> Expansion:
        checkpoint()
        values, targets = self._by_setting(shifts), len(self.targets)
        forwards, backwards = np.split(values[1:], 2)
        bends = (2 * values[0] - forwards - backwards) / _SPACING**2
        curvatures = np.eye(targets)[:, :, None] * bends[:targets]
        for (i, j), both in zip(self._pairs, bends[targets:], strict=True):
            curvatures[i, j] = curvatures[j, i] = (both - bends[i] - bends[j]) / 2
        slopes = (forwards - backwards)[:targets] / (2 * _SPACING)
        height = float(values[0].sum()) if np.isfinite(curvatures).all() else -np.inf
        return Expansion(shifts, height, slopes, curvatures)

    def _by_setting(self, shifts: Array) -> Array:
        """The log-likelihood, by the stencil's node and the setting."""
        nodes = {"node": self._stencil[0]}
        total = np.zeros((len(nodes["node"]), self.size))
        for part in self._parts:
            laws = [
                self._law(each, point, part, shifts)
                for each, point in zip(self._components, self._points, strict=True)
            ]
            mode = int(part.modes[0])
            law = Cause(laws, mode) if mode >= 0 and len(laws) > 1 else whole_law(laws)
            chances = records.log_chances(law, part, nodes).T * part.count
            total += [np.bincount(part.settings, each, self.size) for each in chances]
        return total

    def _law(self, of: ComponentWithData, point: Point, part: Lifetimes, shifts: Array) -> Family:
        at = {x: y[part.settings] if y.ndim > 1 else y for x, y in point.items()}
        if of is self.component:
            moves, scale = shifts[:, part.settings, None] + self._stencil[:, None], of.law.scale
            assert scale is not None
            at[scale.name] = scale.stretched(at, self.life_unit * moves[LIFE])
            for name, move in zip(self.targets[1:], moves[1:], strict=True):
                at[str(name)] = at[str(name)] + move
                if name == scale.raised_to:
                    at[scale.name] = at[scale.name] * np.exp(move)
        return Mapped(of.law, lambda _: at)


@dataclass(frozen=True)
class ColumnFit:
    """A regression's columns, and a place in the search for their best coefficients."""

    likelihood: ShiftedLikelihood
    # For each target: orthogonal columns with a mean square of 1, and a row for each setting.
    columns: Sequence[Array]
    at: Expansion

    @classmethod
    def of_intercepts(cls, likelihood: ShiftedLikelihood) -> "ColumnFit":
        shifts = np.zeros((len(likelihood.targets), likelihood.size))
        ones = [np.ones((likelihood.size, 1))] * len(shifts)
        return cls(likelihood, ones, likelihood.expansion(shifts))

    @property
    def unknowns(self) -> int:
        return sum(each.shape[1] for each in self.columns)

    def projected(self, target: int, values: Array) -> Array:
        """The least-squares fit of a target's columns to some values by setting."""
        own = self.columns[target]
        result: Array = own @ (own.T @ values) / len(own)
        return result

    def widened(self, target: int, added: Array) -> "ColumnFit":
        """With whatever is new in the `added` columns, and still at the same place."""
        added = added - added.mean(axis=0)
        added = added / np.maximum(np.linalg.norm(added, axis=0), 1e-300)
        basis, lengths, _ = np.linalg.svd(
            added - self.projected(target, added), full_matrices=False
        )
        columns = [*self.columns]
        new = basis[:, lengths > _NEW_SHARE] * len(basis) ** 0.5
        columns[target] = np.hstack([columns[target], new])
        return replace(self, columns=columns)

    @property
    def score(self) -> float:
        """The score statistic: about twice the log-likelihood that is still to be gained."""
        return self._newton[0]

    def maximised(self) -> "ColumnFit":
        best, has_failures = self, self.likelihood.component.failures > 0
        for _ in range(_MOST_STEPS):
            score, step = best._newton
            if score < _TOLERANCE:
                break
            step = step / max(np.abs(step[:, has_failures]).max() / _LONGEST_STEP, 1)
            trials = (self.likelihood.expansion(best.at.shifts + step / 3**x) for x in range(5))
            higher = next((each for each in trials if each.height > best.at.height), None)
            if higher is None:
                break
            best = replace(best, at=higher)
        return best

    @cached_property
    def _newton(self) -> tuple[float, Array]:
        """The score statistic, and Newton's step in the shifts."""
        if not np.isfinite(self.at.height):
            return 0.0, 0 * self.at.shifts
        x = np.hstack(self.columns)
        target = np.repeat(range(len(self.columns)), [each.shape[1] for each in self.columns])
        slope = np.einsum("cs,sc->c", self.at.slopes[target], x)
        rows = zip(self.columns, self.at.curvatures, strict=True)
        curvature = np.vstack([own.T @ (bends[target].T * x) for own, bends in rows])
        sizes, axes = np.linalg.eigh(curvature)
        step = axes @ (slope @ axes / (np.abs(sizes) + _RIDGE))
        by_target = step * (target == np.arange(len(self.columns))[:, None])
        return float(slope @ step), by_target @ x.T
