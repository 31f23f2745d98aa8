"""The likelihood's peak, where a conjugate parameter can be maximised analytically."""

import math

import numpy as np

from service.core.likelihood import Likelihood, PowerLikelihood
from service.core.numerics import Array
from service.core.peak import Peak
from service.core.space import Space

_RUNG = 0.125
_LADDER = _RUNG * np.arange(-12.0, 13)
_ZERO_AND_ONE = np.array([[0.0], [1.0]])


def profile_peak(space: Space, likelihood: Likelihood) -> Peak | None:
    """Exact if that parameter is the only unknown; beside one other, a close start for a climb."""
    if not isinstance(likelihood, PowerLikelihood) or likelihood.cost or not likelihood.failures:
        return None
    if space.axes[-1].name != likelihood.family.conjugate or len(space.axes) > 2:
        return None
    outer = [space.start(likelihood.data)[0] + _LADDER] if len(space.axes) == 2 else []
    best, sd, heights = _ridge(space, likelihood, outer)
    top = int(heights.argmax())
    if not (np.isfinite(heights).all() and np.abs(best).max() < space.reach[-1]):
        return None
    if not outer:
        return Peak(best, float(heights[0]), sd[None], found=True)
    if top in (0, len(_LADDER) - 1):
        return None
    # Parabolas through the highest three, in rungs from the middle one.
    (slope, bend), (drift, curve) = (
        ((after - before) / 2, after - 2 * at + before)
        for before, at, after in (each[top - 1 : top + 2].tolist() for each in (heights, best))
    )
    if not bend < -(_RUNG**2):
        return None
    shift, spread = -slope / bend, 1 / math.sqrt(-bend)
    position = [outer[0][top] + shift * _RUNG, best[top] + shift * (drift + shift * curve / 2)]
    basis = [[spread * _RUNG, 0], [spread * (drift + shift * curve), sd[top]]]
    return Peak(np.array(position), float(heights[top]), np.array(basis), found=False)


def _ridge(
    space: Space, likelihood: PowerLikelihood, outer: list[Array]
) -> tuple[Array, Array, Array]:
    """At each outer position: the best conjugate coordinate, its sd, and the height there."""
    nodes = outer[0].shape if outer else (1,)
    at = space.point([*outer, _ZERO_AND_ONE])
    offset, at_one = likelihood.family.log_power(at)
    log_power = math.log(likelihood.failures) - likelihood.log_exposure(at, nodes)
    slope = at_one - offset + np.zeros(nodes)
    best = (log_power - offset) / slope
    sd = likelihood.failures**-0.5 / np.abs(slope)
    return best, sd, likelihood(space.point([*outer, best]))
