"""One quantity on one grid: its values, and the distribution that the grid's lines give it."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from service.core.domains import Domain
from service.core.numerics import Array
from service.core.peak import Field
from service.core.posterior.inversion import LANDMARKS, QUARTILES, Distribution, Inversion
from service.core.posterior.moments import Nodes
from service.core.quadrature import adapt, spectrum
from service.core.quadrature.grid import Grid, Integrand, lay
from service.core.quadrature.lines import Lines

# Coordinates closer than this are equal, to the digits that we keep.
RESOLUTION = 1e-11


class Grids:
    """A density's grid, and the finer ones that its marginals ask for and share."""

    def __init__(self, integrand: Integrand, integral: adapt.Integral, mass: float = 1.0) -> None:
        """`mass` is the share of the posterior that the density stands for."""
        # Where the density itself could not be resolved, nothing derived from it will be.
        tolerance = max(integrand.precision.tolerance, 20 * integral.error)
        self.integrand = replace(
            integrand, precision=replace(integrand.precision, tolerance=tolerance)
        )
        self.base, self.mass = integral.grid, mass
        self._finer: dict[object, Grid] = {}

    def coarser(self, tolerance: float) -> "Grids":
        """The same grids, for a use that needs fewer digits."""
        precision, twin = self.integrand.precision, copy.copy(self)
        precision = replace(precision, tolerance=max(tolerance, precision.tolerance))
        twin.integrand = replace(self.integrand, precision=precision)
        return twin

    def finer(self, grid: Grid, factors: Sequence[float], *, search: bool = True) -> Grid | None:
        """None once the budget is spent. For `search`, see `lay`."""
        wanted = adapt.refine_within(self.integrand.node_budget / 3, grid.axes, factors)
        if wanted is None:
            return None
        if (key := (*wanted, search)) not in self._finer:
            self._finer[key] = lay(self.integrand, wanted, grid, search=search)
        return self._finer[key]


class View:
    """A grid as a quantity sees it: summed over the inner axes that the quantity ignores."""

    def __init__(self, grid: Grid, function: Field, mass: float) -> None:
        self.grid, self.function = grid, function
        values = np.array(function(grid.position), copy=None, ndmin=len(grid.axes))
        depth = max([0, *(axis for axis, size in enumerate(values.shape) if size > 1)]) + 1
        first = (slice(None),) * depth + (0,) * (len(grid.axes) - depth)
        self.weight: Array = mass * grid.weight.sum(axis=tuple(range(depth, len(grid.axes))))
        self.values: Array = np.fmin(values[first], np.inf)
        self.position = [each[first] for each in grid.position]
        self.nodes = Nodes(self.values + np.zeros(self.weight.shape), np.log(self.weight))
        # A light row counts for little in the whole, so its sum may be crude: its relative error.
        errors = [
            spectrum.along(grid.weight, axis, keep=depth).sum_error
            for axis in range(depth, len(grid.axes))
        ]
        self.inner_error: Array | None = (
            np.fmin(mass * sum(errors) / self.weight, 1) if errors else None
        )

    @cached_property
    def landmarks(self) -> Array:
        return _landmarks(self.nodes.coordinate, self.weight)


class Errors(NamedTuple):
    """Relative errors, by what would mend them: more lines, more nodes on each, or finer sums."""

    across: float
    along: float
    inner: float = 0.0

    def plus(self, other: "Errors") -> "Errors":
        return Errors(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Section:
    """A view cut into lines along one axis."""

    def __init__(self, view: View, axis: int, domain: Domain, depth: float) -> None:
        negligible = math.exp(-depth - 2)
        self._view = view
        self.lines = Lines(view.weight, view.values, axis, view.position, view.function, negligible)
        self._places = _table_places(view, self.lines, negligible)
        self._survey = survey = self.lines.survey(self._places)
        self._interpolation_error = spectrum.along(self.lines.weight, 1).interpolation_error
        self.inversion = Inversion(
            Distribution(domain, self.lines.evaluate, self._places, survey.cdf, survey.density)
        )

    def cdf_errors(self, places: Array, scales: Array) -> Errors:
        """The largest errors of the cdf at finite places, each relative to its scale."""
        is_finite = np.isfinite(places)
        places, scales = places[is_finite], scales[is_finite]
        # Each place is judged by the landmarks on either side of it.
        above = np.minimum(np.maximum(self._places.searchsorted(places), 1), len(self._places) - 1)
        sides = np.array([above - 1, above])
        # Where the density is huge, an error in the cdf moves a quantile by nothing.
        scales = scales + 1e-3 * self._survey.density[sides].min(axis=0)
        across = np.fmin(self._survey.cdf_error[sides].max(axis=0) / scales, 1)
        along = self._interpolation_error / scales
        return Errors(float(across.max(initial=0)), float(along.max(initial=0)))

    def density_errors(self, places: Array, weights: Array) -> Errors:
        """The largest relative errors of the density at finite places, each times its weight."""
        survey = self._survey
        weights = weights / (1 + 1e-3 * np.interp(places, self._places, survey.density))

        def largest(error: Array) -> float:
            logs = np.log(np.fmin(np.abs(error / survey.density), 1) + 1e-16)
            return float((weights * np.exp(np.interp(places, self._places, logs))).max(initial=0))

        # A few places tell as much as many.
        some = slice(None, None, 1 + len(places) // 8)
        inner = [
            self._inner_error(place) * each
            for place, each in zip(places[some], weights[some], strict=True)
        ]
        return Errors(
            largest(survey.density_error), largest(survey.density_doubt), max(inner, default=0)
        )

    def _inner_error(self, place: float) -> float:
        """The mean over the nodes whose values are nearest to `place`."""
        view = self._view
        if view.inner_error is None:
            return 0.0
        distance = np.abs(view.nodes.coordinate - place).ravel()
        count = 2 * len(self.lines.weight)
        nearest = np.argpartition(distance, count)[:count]
        weight = view.weight.take(nearest) + 1e-300
        return float(weight @ view.inner_error.take(nearest) / weight.sum())


def _table_places(view: View, lines: Lines, negligible: float) -> Array:
    values = lines.knot_values
    marks = _landmarks(values, lines.weight) if lines.has_turns else view.landmarks
    # The grid's own edge would bend the density at the farthest ones.
    marks = marks[np.abs(LANDMARKS - 0.5) < 0.5 - 300 * negligible]
    # At a turning point the density is infinite from one side only, so stay just inside.
    inset = 1e-10 * (view.landmarks[QUARTILES[2]] - view.landmarks[QUARTILES[0]])
    marks = np.minimum(np.maximum(marks, marks[0] + inset), marks[-1] - inset)
    marks[-1] = max(marks[-1], marks[0] + RESOLUTION)
    is_finite = np.isfinite(values)
    first = values.min(where=is_finite, initial=marks[0])
    last = values.max(where=is_finite, initial=marks[-1])
    ends = [first - RESOLUTION * (1 + abs(first)), last + RESOLUTION * (1 + abs(last))]
    return np.unique(np.concatenate([marks, ends]))


def _landmarks(values: Array, weight: Array) -> Array:
    """From the sorted nodes, to two or three digits; always finite."""
    usable = np.isfinite(values) & (weight > 0)
    values, weight = values[usable], weight[usable]
    order = np.argsort(values)
    weight = weight[order]
    result: Array = np.interp(
        LANDMARKS * weight.sum(), np.cumsum(weight) - weight / 2, values[order]
    )
    return result
