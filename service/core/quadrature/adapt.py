"""Extend and refine a grid until it holds all of an integral and resolves it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from service.core.numerics import Array, Index, Mask, log_sum_exp
from service.core.peak import Field, Peak, climb
from service.core.quadrature import spectrum
from service.core.quadrature.axis import Axis
from service.core.quadrature.centring import Frame
from service.core.quadrature.grid import Grid, Integrand, lay
from service.core.quadrature.hill import Node, hills_around, modes
from service.core.quadrature.precision import Precision

_MAX_ROUNDS = 16
# A product's tails may be cut this much higher than the posterior's, whose grid then serves most.
_PRODUCT_MARGIN = 7.0


class Integral(NamedTuple):
    grid: Grid
    error: float
    # The share of the weight left at the farthest nodes that can be computed.
    overhang: float


class Product(NamedTuple):
    grid: Grid
    # The nodes that count.
    nodes: Mask
    error: float


@dataclass(frozen=True)
class _Goal:
    depth: float
    tolerance: float
    # Quantiles need the density between the nodes, which takes about twice as many.
    interpolated: bool

    def errors(self, weight: Array) -> list[float]:
        found = [spectrum.along(weight, axis) for axis in range(weight.ndim)]
        return [
            float(each.interpolation_error if self.interpolated else each.sum_error)
            for each in found
        ]


def integrate(integrand: Integrand, include: Sequence[float] = ()) -> Integral:
    """A grid for the density itself. Its outermost axis spans the values in `include`."""
    precision = integrand.precision
    goal = _Goal(precision.depth, precision.tolerance / 20, interpolated=True)
    grid = lay(integrand, _first_axes(integrand, include))
    errors: list[float] = []
    for round_number in range(_MAX_ROUNDS):
        if not math.isfinite(grid.log_total):
            return Integral(grid, math.inf, math.inf)
        grid, axes, error, overhang = _review(integrand, grid, grid.log_weight, goal, round_number)
        errors = [*errors[-3:], error] if overhang < math.exp(-goal.depth) else []
        # Rounding noise in the density is not cured by more nodes.
        if axes is None or (len(errors) == 4 and errors[0] / 1.5 < error < 1e-4):
            break
        grid = lay(integrand, axes, grid)
    return Integral(grid, error, overhang)


def suffices(log_product: Array, node_errors: Array | None, precision: Precision) -> float | None:
    """The error of the sum of these log weights, or None if they need a grid of their own."""
    goal, top = _product_goal(precision, 0.0), np.maximum.reduce(log_product, None)
    if not math.isfinite(top):
        return None
    if np.maximum.reduce(log_product.take(_border(log_product.shape))) > top - goal.depth:
        return None
    weight = np.exp(log_product - top)
    error = max(goal.errors(weight)) + (0 if node_errors is None else np.vdot(weight, node_errors))
    error = float(error / np.add.reduce(weight, None))
    return error if error <= goal.tolerance else None


@lru_cache(maxsize=16)
def _border(shape: tuple[int, ...]) -> Index:
    is_border = np.ones(shape, bool)
    is_border[(slice(1, -1),) * len(shape)] = False
    return np.flatnonzero(is_border)


def integrate_product(integrand: Integrand, grid: Grid, log_factor: Field) -> Product | None:
    """A grid for the density times a factor, or None if that has no integral (see `hill`)."""

    def log_product(position: Sequence[Array]) -> Array:
        return _product(integrand.log_density(position), log_factor(position))

    on_grid = _product(grid.log_density, log_factor(grid.position))
    starts = modes(np.where(on_grid > -np.inf, grid.log_weight, -np.inf))
    hills = hills_around(on_grid, starts, integrand.precision.depth)
    if hills is None:
        return None
    top = hills.peaks[0]
    if len(starts) == 1 and any(
        at in (0, size - 1) for at, size in zip(top, on_grid.shape, strict=True)
    ):
        # The product peaks beyond the posterior's nodes, if anywhere.
        edge = Peak(grid.place(top), on_grid[top], integrand.frame.cholesky, found=False)
        peak = climb(log_product, edge, integrand.reach, tolerance=0.05)
        if not peak.found:
            return None
        integrand = replace(integrand, guide=log_product, frame=Frame.at(peak))
        grid = lay(integrand, _first_axes(integrand, ()))
        starts = [tuple(axis.nearest(0) for axis in grid.axes)]
    return _follow_hills(integrand, grid, log_factor, starts)


def _follow_hills(
    integrand: Integrand, grid: Grid, log_factor: Field, starts: list[Node]
) -> Product | None:
    totals: list[float] = []
    round_number = 0
    while True:
        factor = log_factor(grid.position)
        # A hill is measured in density, and the wide cells far out can make up for a low one.
        hills = hills_around(
            _product(grid.log_density, factor), starts, 3 * integrand.precision.depth
        )
        if hills is None:
            return None
        log_weight = np.where(hills.nodes, np.fmax(grid.log_weight + factor, -np.inf), -np.inf)
        goal = _product_goal(integrand.precision, hills.pass_height)
        part, axes, error, overhang = _review(integrand, grid, log_weight, goal, round_number)
        # At a kink the spectrum overstates the error, and three grids that agree are better proof.
        totals = [*totals[-2:], log_sum_exp(log_weight)] if overhang < math.exp(-goal.depth) else []
        if len(totals) == 3 and (change := max(totals) - min(totals)) < error:
            error, axes = change, axes if change > 3 * integrand.precision.tolerance else None
        if axes is None or round_number == _MAX_ROUNDS - 1:
            error = max(error - 10 * hills.pass_height, 0)
            return Product(grid, hills.nodes, error) if overhang < 1e-6 else None
        starts = [
            tuple(
                new.nearest(old.first + old.step * at)
                for old, new, at in zip(grid.axes, axes, peak, strict=True)
            )
            for peak in hills.peaks
        ]
        grid = lay(integrand, axes, part)
        round_number += 1


def _product(log_density: Array, log_factor: Array) -> Array:
    """A product that is still level where its two parts cancel to rounding error never falls."""
    total = np.fmax(log_density + log_factor, -np.inf)
    return np.where((log_factor > 1e10) & (total > -1e-9 * log_factor), np.inf, total)


def _product_goal(precision: Precision, pass_height: float) -> _Goal:
    """Cutting a hill off at a pass leaves a step of that height, which no refinement removes."""
    tolerance = precision.tolerance / 10 + 10 * pass_height
    return _Goal(precision.depth - _PRODUCT_MARGIN, tolerance, interpolated=False)


def _first_axes(integrand: Integrand, include: Sequence[float]) -> list[Axis]:
    axes = []
    for index in range(len(integrand.reach)):
        places = [0.0, *(integrand.even_place(value) for value in include if index == 0)]
        least, greatest = integrand.limits(index)
        first, last = (
            max(min(places) - integrand.first_reach, least),
            min(max(places) + integrand.first_reach, greatest),
        )
        # Another peak may be as narrow as this one, and lie where the nodes have thinned out.
        step = integrand.precision.step / (1 if len(places) == 1 else 8)
        axes.append(Axis.covering(first, last, step))
    return axes


def _review(
    integrand: Integrand, grid: Grid, log_weight: Array, goal: _Goal, round_number: int
) -> tuple[Grid, list[Axis] | None, float, float]:
    """The part of the grid that matters, better axes if any, the error, and the overhang."""
    relative = log_weight - log_weight.max()
    weight = np.exp(relative)
    errors = goal.errors(weight / weight.sum())
    profiles = [
        relative.max(axis=tuple(each for each in range(relative.ndim) if each != axis))
        for axis in range(relative.ndim)
    ]
    overhang = math.exp(max(max(profile[0], profile[-1]) for profile in profiles))
    grid = grid.part([_span(profile > -goal.depth - 6) for profile in profiles])
    extended = [
        _extended(axis, profile, goal.depth, integrand.limits(index), round_number)
        for index, (axis, profile) in enumerate(zip(grid.axes, profiles, strict=True))
    ]
    is_extended = tuple(extended) != grid.axes
    # A cut-off tail is rough in itself, so only an error well above it calls for more nodes.
    floor = max(goal.tolerance, overhang)
    factors = [_refinement(error, goal.tolerance) if error > floor else 1.0 for error in errors]
    refined = refine_within(integrand.node_budget, extended, factors)
    affordable = math.prod(axis.size for axis in extended) < 2 * integrand.node_budget
    axes = refined or (extended if is_extended and affordable else None)
    return grid, axes, max(errors) + overhang, overhang


def _span(matters: Mask) -> slice:
    """From the first node that matters to the last, with a margin, and no fewer than 16."""
    found = np.flatnonzero(matters)
    margin = max(2, (17 - int(found[-1] - found[0])) // 2)
    start, stop = max(int(found[0]) - margin, 0), min(int(found[-1]) + margin + 1, len(matters))
    return slice(min(start, max(stop - 16, 0)), max(stop, min(start + 16, len(matters))))


def _extended(
    axis: Axis, profile: Array, depth: float, limits: tuple[float, float], round_number: int
) -> Axis:
    def steps(edge: float, within: float, room: float) -> int:
        if edge < -depth:
            return 0
        # Carry the last fall on, with some to spare; a level edge doubles the reach each round.
        most = min(4.0 * 2**round_number, 30)
        needed = (edge + depth + 3) / (within - edge) * axis.step if within > edge else most
        return max(min(math.ceil(min(needed, most) / axis.step) + 2, int(room / axis.step)), 0)

    before = steps(profile[0], profile[1], axis.first - limits[0])
    after = steps(profile[-1], profile[-2], limits[1] - axis.last)
    return axis.part(slice(-before, axis.size + after))


def _refinement(error: float, tolerance: float) -> float:
    """The log of the error grows in proportion to the number of nodes."""
    return min(max(math.log(tolerance / 3) / math.log(min(error, 0.1)), 1.3), 2.5)


def refine_within(
    budget: float, axes: Sequence[Axis], factors: Sequence[float]
) -> list[Axis] | None:
    """Finer axes, as far as the budget allows; None if that is too little to matter."""
    wanted = math.prod(factors)
    allowed = budget / math.prod(axis.size for axis in axes)
    if min(wanted, allowed) < 1.25:
        return None
    share = min(1, math.log(allowed) / math.log(wanted))
    return [
        axis if factor == 1 else axis.finer(factor**share)
        for axis, factor in zip(axes, factors, strict=True)
    ]
