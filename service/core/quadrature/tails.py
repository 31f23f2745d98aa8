"""Look far out along every axis for a tail that does not die.

An improper posterior can fall by a factor of 1e20 around its mode and then level off for ever. No
grid that stops where the density is negligible would notice.
"""

from typing import NamedTuple

import numpy as np

from service.core.numerics import Array
from service.core.quadrature.centring import locate, log_marginal
from service.core.quadrature.grid import Integrand

# Two distances from the centre on each side. The exponent of a spread is computable only so far.
_SPREAD_DISTANCES = np.array([-18.0, -12.0, 12.0, 18.0])
_DISTANCES = np.array([-1e6, -1e3, 1e3, 1e6])


class Tail(NamedTuple):
    axis: int
    upward: bool


def endless_tail(integrand: Integrand) -> Tail | None:
    function, frame = integrand.log_density, integrand.frame
    centre = float(frame.mean[0])
    if integrand.reach[0] < _DISTANCES[-1]:
        # A spread is extreme by its own size, wherever the mode is.
        distances = _SPREAD_DISTANCES
        probes = distances + np.where(distances < 0, min(centre, 0), max(centre, 0))
    else:
        distances, probes = _DISTANCES, centre + _DISTANCES
    outermost = np.append(probes, centre)
    if len(frame.mean) == 1:
        return _tail(0, function([outermost[None, :-1]]), distances)
    outer = [outermost]
    for axis in range(1, len(frame.mean)):
        rows = locate(function, frame, outer, tolerance=0.1)
        if rows.endless.any():
            return Tail(axis, bool(rows.centre[rows.endless][0] > 0))
        if axis == 1 and (tail := _tail(0, rows.log_mass[None, :-1], distances)):
            return tail
        probes = rows.centre[:, None] + np.maximum(rows.scale, 1)[:, None] * _DISTANCES
        log_mass = log_marginal(function, frame, [*(each[:, None] for each in outer), probes])
        if tail := _tail(axis, log_mass, _DISTANCES):
            return tail
        outer.append(rows.centre)
    return None


def _tail(axis: int, log_mass: Array, distances: Array) -> Tail | None:
    """A tail has a finite integral only if it falls faster than 1 / distance."""
    log_share = log_mass + np.log(np.abs(distances))
    for upward, far, near in ((False, 0, 1), (True, 3, 2)):
        # Below -1e12, rounding decides which of two values is the greater.
        if ((log_share[:, far] > log_share[:, near] - 0.1) & (log_share[:, far] > -1e12)).any():
            return Tail(axis, upward)
    return None
