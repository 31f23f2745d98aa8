"""Flat sets of points and weights, from a grid refined until it resolves some given functions."""

import math

import numpy as np

from service.core.posterior.base import Functions, Rule
from service.core.posterior.sections import Grids
from service.core.quadrature import adapt, spectrum
from service.core.quadrature.grid import lay
from service.core.space import Space


def rule_for(grids: Grids, space: Space, functions: Functions | None, max_nodes: float) -> Rule:
    grid, tolerance = grids.base, grids.integrand.precision.tolerance
    while True:
        # Together the nodes left out weigh far less than the tolerance.
        kept = grid.weight > 1e-4 * tolerance / math.sqrt(grid.weight.size)
        weight = grid.weight[kept] / grid.weight[kept].sum()
        at = space.point([np.broadcast_to(each, kept.shape)[kept] for each in grid.position])
        if functions is None:
            return Rule(at, weight, 0.0)
        values = functions(at)
        weighted = np.zeros((len(values), *kept.shape))
        weighted[:, kept] = np.nan_to_num(values) * weight
        errors = [
            float(spectrum.along(weighted, axis + 1, keep=1).sum_error.max())
            for axis in range(kept.ndim)
        ]
        # An inner axis that is too coarse makes the outer ones look rough too, so it goes first.
        factors = [
            2.0 if error > max(tolerance / 2, max(errors[axis:]) / 2) else 1.0
            for axis, error in enumerate(errors)
        ]
        axes = adapt.refine_within(max_nodes, grid.axes, factors)
        if axes is None:
            return Rule(at, weight, sum(errors))
        grid = lay(grids.integrand, axes, grid)
