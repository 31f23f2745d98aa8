"""The convention that decides whether an expectation exists.

Climb the product of integrand and posterior from each of the posterior's modes. If it falls below
1e-6 of its peak all round, the expectation is its integral out to where it is negligible, or least.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage

from service.core.numerics import Array, Index, Mask

_FALL = math.log(1e6)


Node: TypeAlias = tuple[int, ...]


class Hills(NamedTuple):
    nodes: Mask
    peaks: list[Node]
    # The height, relative to its peak, of the highest pass at which one was cut off from the rest.
    pass_height: float


def modes(log_weight: Array) -> list[Node]:
    """The heaviest node, and any other that stands well apart and is not negligible."""
    found, top = [argmax(log_weight)], log_weight.max()
    for level in top - np.array([10, 17, 24, 31]):
        labels, count = ndimage.label(log_weight >= level, np.ones([3] * log_weight.ndim))
        for label in range(1, min(count, 8) + 1):
            peak = argmax(np.where(labels == label, log_weight, -np.inf))
            if log_weight[peak] > level + 3 and peak not in found:
                found.append(peak)
    return found


def hills_around(log_product: Array, starts: Sequence[Node], depth: float) -> Hills | None:
    """None if the product becomes infinite before it has fallen far enough."""
    hills = [each for start in starts if (each := _hill(log_product, start, depth))]
    if len(hills) < len(starts):
        return None
    nodes = np.logical_or.reduce([each.nodes for each in hills])
    return Hills(nodes, [each.peaks[0] for each in hills], max(each.pass_height for each in hills))


def _hill(log_product: Array, start: Node, depth: float) -> Hills | None:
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
        return Hills(whole, [peak], 0.0)
    beyond = whole & others.ravel()[_uphill_ends(log_product)]
    nodes = whole & ~beyond
    border = nodes & ndimage.binary_dilation(beyond, np.ones([3] * nodes.ndim))
    return Hills(nodes, [peak], math.exp(log_product.max(where=border, initial=-np.inf) - height))


def argmax(values: Array) -> Node:
    return tuple(int(each) for each in np.unravel_index(values.argmax(), values.shape))


def _ascend(values: Array, node: Node) -> Node:
    while True:
        around = tuple(slice(max(each - 1, 0), each + 2) for each in node)
        best = tuple(
            side.start + each for side, each in zip(around, argmax(values[around]), strict=True)
        )
        if values[best] <= values[node]:
            return node
        node = best


def _region(values: Array, node: Node, level: float) -> Mask:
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
