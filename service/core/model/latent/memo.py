"""Values that were found at some points, for the next question that takes the same points."""

from collections.abc import Callable

import numpy as np

from service.core.model.families.base import Point
from service.core.numerics.arrays import Array

# The most values that are kept.
_MOST_VALUES = 12_000_000


class Memo:
    """A point is known by a weighted sum of its coordinates, however the points are cut up."""

    def __init__(self, function: Callable[[Point], Array], size: int) -> None:
        """The function gives `size` values at each of some points, along a new first axis."""
        self._function, self._values = function, np.empty((0, size))
        # The keys rise, and end with one that no point has. Each has its row of the values.
        self._keys, self._rows = np.array([np.inf]), np.zeros(1, np.intp)

    def __call__(self, at: Point) -> Array:
        shape, size = np.broadcast(*at.values()).shape, self._values.shape[1]
        flat = {name: np.broadcast_to(each, shape).ravel() for name, each in at.items()}
        keys = np.sum(
            [np.sqrt(index + 2) * flat[x] for index, x in enumerate(sorted(flat))], axis=0
        )
        places = self._keys.searchsorted(keys).clip(0, len(self._keys) - 1)
        is_new = (self._keys[places] != keys) | ~np.isfinite(keys)
        found = np.empty((len(keys), size))
        found[~is_new] = self._values[self._rows[places[~is_new]]]
        if is_new.any():
            found[is_new] = self._function({x: y[is_new] for x, y in flat.items()}).T
            is_new &= np.isfinite(keys)
            self._keep(keys[is_new], found[is_new])
        return np.ascontiguousarray(found.T).reshape(size, *shape)

    def _keep(self, keys: Array, values: Array) -> None:
        used, size = len(self._keys) - 1, self._values.shape[1]
        if (needed := used + len(keys)) * size > _MOST_VALUES:
            return
        if needed > len(self._values):
            self._values = np.resize(self._values, (min(2 * needed, _MOST_VALUES // size), size))
        self._values[used:needed], order = values, np.argsort(keys)
        places = self._keys.searchsorted(keys[order])
        self._keys = np.insert(self._keys, places, keys[order])
        self._rows = np.insert(self._rows, places, used + order)
