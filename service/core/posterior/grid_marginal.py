"""A quantity's distribution on a grid, which is refined until the figures hold."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeVar

import numpy as np

from service.core.domains import Domain
from service.core.numerics import Array
from service.core.peak import Field
from service.core.posterior.base import Intervals, Marginal
from service.core.posterior.constant import Constant
from service.core.posterior.inversion import LANDMARKS, QUARTILES, Inversion
from service.core.posterior.moments import Function, Moments, Nodes
from service.core.posterior.sections import RESOLUTION, Errors, Grids, Section, View
from service.core.posterior.smooth_section import SmoothSection, smooth_sections
from service.core.quadrature import adapt
from service.core.quadrature.direction import directions
from service.core.quadrature.grid import Grid

_Answer = TypeVar("_Answer")


def marginal_on(grids: Grids, domain: Domain, function: Field) -> Marginal:
    view = View(grids.base, function, grids.mass)
    values = view.nodes.coordinate[view.weight > 1e-12 * grids.mass]
    least, greatest = float(values.min()), float(values.max())
    if least == greatest or greatest - least < RESOLUTION:
        return Constant(domain, least)
    return GridMarginal(grids, view, domain)


class GridMarginal(Marginal):
    def __init__(self, grids: Grids, view: View, domain: Domain) -> None:
        self.domain = domain
        self._grids, self._base = grids, view
        self._precision = grids.integrand.precision
        self._sections: dict[tuple[object, int], Section] = {}
        self._smooth = smooth_sections(grids, view, domain) if grids.mass == 1 else iter(())
        self._error, self._products = 0.0, _Products(grids, view)

    @property
    def error(self) -> float:
        return max(self._error, self._products.error)

    @cached_property
    def moments(self) -> Moments:
        smooth = next(self._smooth_sections(), None)
        quartiles = (
            self._base.landmarks[QUARTILES]
            if smooth is None
            else np.interp(LANDMARKS[QUARTILES], smooth.cdf, smooth.places)
        )
        return Moments(self.domain, self._products.follow, quartiles)

    def intervals(self, level: float) -> Intervals:
        nearer, half = min(level, 1 - level), (1 - level) / 2
        scales = np.array([nearer, nearer, 0.5, half, half, nearer, nearer])

        def solve(section: Section | SmoothSection) -> tuple[Intervals, Errors]:
            found = section.inversion.intervals(level)
            places = np.array(
                [*found.shortest, found.median, *found.equal_tailed, *found.one_sided]
            )
            errors = section.cdf_errors(places, scales)
            if not all(map(math.isfinite, found.shortest)):
                return found, errors
            # An end far out in a tail, where the value is next to nothing, hardly matters.
            ends = places[:2]
            size = np.exp(self.domain.log_slope(ends)) / self.domain.difference(ends[1], ends[0])
            return found, errors.plus(section.density_errors(ends, np.fmin(0.2, 200 * size)))

        return self._quickly(solve) or self._checked(
            solve, self._rough(np.array([half / 5, 1 - half / 5]))
        )

    def quantiles(self, probabilities: Array) -> Array:
        return self._quantiles(probabilities)[0]

    def evaluate(self, places: Array) -> tuple[Array, Array]:
        if not len(places):
            return places, places

        def solve(section: Section) -> tuple[tuple[Array, Array], Errors]:
            cdf, density = section.lines.evaluate(places)
            cdf = np.minimum(np.maximum(cdf, 0), 1)
            errors = section.cdf_errors(places, np.maximum(np.minimum(cdf, 1 - cdf), 0.02))
            heights = section.density_errors(places, np.fmin(0.2, density * self._spread))
            return (cdf, np.maximum(density, 0)), errors.plus(heights)

        return self._checked(solve, places)

    @property
    def _spread(self) -> float:
        first, _, third = self._base.landmarks[QUARTILES]
        return float(third - first)

    def shortfall(self, median: float) -> float:
        return self._quantiles(np.array([0.1, 0.2, 0.35]))[1].shortfall(median)

    def _quantiles(self, probabilities: Array) -> tuple[Array, Inversion]:
        def solve(section: Section | SmoothSection) -> tuple[tuple[Array, Inversion], Errors]:
            found = section.inversion.quantiles(probabilities)
            errors = section.cdf_errors(found, np.minimum(probabilities, 1 - probabilities))
            return (found, section.inversion), errors

        return self._quickly(solve) or self._checked(solve, self._rough(probabilities))

    def _quickly(self, solve: Callable[[SmoothSection], tuple[_Answer, Errors]]) -> _Answer | None:
        """None unless a series meets the tolerance."""
        for section in self._smooth_sections():
            answer, errors = solve(section)
            if sum(errors) <= self._precision.tolerance:
                self._error = max(self._error, sum(errors))
                return answer
            if not sum(errors) < 1:
                # The answer lies further out in a tail than any series reaches.
                break
        return None

    def _smooth_sections(self) -> Iterator[SmoothSection]:
        self._smooth, sections = itertools.tee(self._smooth)
        return sections

    def _rough(self, probabilities: Array) -> Array:
        return np.interp(probabilities, LANDMARKS, self._base.landmarks)

    def _checked(
        self, solve: Callable[[Section], tuple[_Answer, Errors]], places: Array
    ) -> _Answer:
        """Solve on finer grids, in the most promising direction, until the error is small.

        `places` says roughly where the answer will lie.
        """
        tolerance, base = self._precision.tolerance, self._base
        untried = directions(base.weight, base.values, places, tolerance)
        # By axis: the last grid, and how much finer the next should be for each kind of error.
        plans = {each.axis: (base.grid, [each.first_factor, 1.0, 1.0]) for each in untried}
        attempts: list[tuple[float, _Answer]] = []
        while untried:
            direction = min(untried, key=lambda each: each.outlook)
            enough = tolerance * (1 if direction.outlook < 30 else 4)
            if any(error <= enough for error, _ in attempts):
                break
            grid = self._finer(direction.axis, *plans[direction.axis])
            if grid is None and direction.last_error < np.inf:
                untried.remove(direction)
                continue
            grid = grid or base.grid
            answer, errors = solve(self._section(grid, direction.axis))
            attempts.append((sum(errors), answer))
            growth = grid.log_weight.size / base.grid.log_weight.size
            direction.learn(sum(errors), tolerance, growth, base.weight.ndim - 1)
            plans[direction.axis] = grid, [2.0 if each > tolerance / 3 else 1.0 for each in errors]
        error, answer = min(attempts, key=lambda attempt: attempt[0])
        self._error = max(self._error, error)
        return answer

    def _finer(self, axis: int, grid: Grid, factors: list[float]) -> Grid | None:
        across, along, inner = factors
        seen = [along if each == axis else across for each in range(self._base.weight.ndim)]
        return self._grids.finer(grid, seen + [inner] * (len(grid.axes) - len(seen)))

    def _section(self, grid: Grid, axis: int) -> Section:
        key, base = (grid.axes, axis), self._base
        if key not in self._sections:
            view = base if grid is base.grid else View(grid, base.function, self._grids.mass)
            self._sections[key] = Section(view, axis, self.domain, self._precision.depth)
        return self._sections[key]


class _Products:
    """Apart from its marginal, so that the moments hold no cycle, and grids are freed at once."""

    def __init__(self, grids: Grids, view: View) -> None:
        self._grids, self._base, self.error = grids, view, 0.0

    def follow(self, log_factor: Function) -> Nodes | None:
        integrand, base, function = self._grids.integrand, self._grids.base, self._base.function
        coordinate, log_weight = self._base.nodes
        log_product = np.fmax(log_weight + log_factor(self._base.values), -np.inf)
        error = adapt.suffices(log_product, self._base.inner_error, integrand.precision)
        if error is not None:
            counted = log_product > log_product.max() - 60
        else:
            integral = adapt.integrate_product(integrand, base, lambda at: log_factor(function(at)))
            if integral is None:
                return None
            grid, counted, error = integral
            coordinate = np.broadcast_to(function(grid.position), counted.shape)
            log_weight = grid.log_weight - base.log_total + math.log(self._grids.mass)
        self.error = max(self.error, error)
        return Nodes(coordinate[counted], log_weight[counted])
