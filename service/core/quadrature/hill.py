"""The convention that decides whether an expectation exists.

Climb the product of integrand and posterior from the posterior's mode. If it falls below 1e-6 of
its peak all round, the expectation is its integral out to where it is negligible, or least.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from service.core.numerics import Array, Index, Mask

_FALL = math.log(1e6)


class Hill(NamedTuple):
    nodes: Mask
    peak: tuple[int, ...]
    # The height, relative to the peak, of the pass at which it was cut off from another hill.
    pass_height: float


def hill_around(log_product: Array, start: tuple[int, ...], depth: float) -> Hill | None:
    """None if the product becomes infinite before it has fallen far enough."""
    peak = _ascend(log_product, start)
    while True:
        height = float(log_product[peak])
        if not math.isfinite(height):
            return None
        summit = _region(log_product, peak, height - _FALL)
        highest = argmax(np.where(summit, log_product, -np.inf))
        if log_product[highest] <= height:
            break
        peak = highest
    others = (log_product >= height - _FALL) & ~summit
    whole = _region(log_product, peak, height - depth)
    if not (whole & others).any():
        return Hill(whole, peak, 0.0)
    beyond = whole & others.ravel()[_uphill_ends(log_product)]
    nodes = whole & ~beyond
    border = nodes & ndimage.binary_dilation(beyond, np.ones([3] * nodes.ndim))
    return Hill(nodes, peak, math.exp(log_product.max(where=border, initial=-np.inf) - height))


def argmax(values: Array) -> tuple[int, ...]:
    return tuple(int(each) for each in np.unravel_index(values.argmax(), values.shape))


def _ascend(values: Array, node: tuple[int, ...]) -> tuple[int, ...]:
    while True:
        around = tuple(slice(max(each - 1, 0), each + 2) for each in node)
        best = tuple(
            side.start + each for side, each in zip(around, argmax(values[around]), strict=True)
        )
        if values[best] <= values[node]:
            return node
        node = best


def _region(values: Array, node: tuple[int, ...], level: float) -> Mask:
    """The nodes that can be reached from `node` without going below `level`."""
    labels, _ = ndimage.label(values >= level, structure=np.ones([3] * values.ndim))
    result: Mask = np.equal(labels, labels[node])
    return result


def _uphill_ends(values: Array) -> Index:
    """For each node, the flat index of the peak that the steepest way up from it leads to."""
    ends, best = np.arange(values.size).reshape(values.shape), values
    # The highest node of a box is found one axis at a time.
    for axis, size in enumerate(values.shape):
        first_ends, first_best = ends, best
        for shift in (-1, 1):
            beside = (np.arange(size) + shift).clip(0, size - 1)
            candidate = first_best.take(beside, axis)
            ends = np.where(candidate > best, first_ends.take(beside, axis), ends)
            best = np.maximum(candidate, best)
    while not np.array_equal(further := ends.ravel()[ends], ends):
        ends = further
    return ends
