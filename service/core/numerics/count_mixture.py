"""The pmf of a mixture of counts, through their characteristic functions.

Each component is concentrated within a window about its mean, so a few dozen frequencies describe
it however large it is. Components that share a window are added in the frequency domain, and each
window is transformed back once. See Hong (2013), On computing the distribution function for the
Poisson binomial distribution.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from service.core.numerics.arrays import Array, Complex, Index
from service.core.numerics.interruption import checkpoint

_WINDOW_SDS = 20  # a window's least length, in its component's standard deviations
_WINDOW_MARGIN = 24  # counts added to a window's length, for the skew of a small mean
_WINDOW_STARTS = 8  # places within its own length at which a window may start; few, to be shared
_FREQUENCIES = 17  # taken at a time, until the characteristic function has died out
_LOG_DEAD = -28.0  # the log of a characteristic function's size, once it has died out


class Counts(ABC):
    """Several random counts, which are a mixture's components. Each array has an entry for each."""

    mean: Array
    variance: Array

    @property
    def width(self) -> Array:
        """The length of a window about the mean that holds all the probability."""
        result: Array = _WINDOW_SDS * np.sqrt(self.variance) + _WINDOW_MARGIN
        return result

    @abstractmethod
    def log_characteristic(self, chosen: Index, omega: Array) -> Complex:
        """ln E exp(i omega count), by chosen component and frequency."""


class CountMixture:
    def __init__(self, most: float = math.inf) -> None:
        """Components whose mean is above `most` are left out, and only their weight is kept."""
        self._most, self.left_out = most, 0.0
        # By a window's length and first count, and then by the number of the first frequency.
        self._spectra: dict[tuple[int, int], dict[int, Complex]] = {}

    def add(self, weight: Array, counts: Counts) -> None:
        is_kept = counts.mean <= self._most
        self.left_out += float(weight[~is_kept].sum())
        lengths = 2 ** np.ceil(np.log2(counts.width))
        for length in np.unique(lengths[is_kept]).astype(int).tolist():
            chosen = np.flatnonzero(is_kept & (lengths == length))
            self._add_alike(weight, counts, chosen[np.argsort(counts.mean[chosen])], length)

    def _add_alike(self, weight: Array, counts: Counts, chosen: Index, length: int) -> None:
        """The chosen components have windows of one length, and are in order of their means."""
        spacing, frequencies = length // _WINDOW_STARTS, np.arange(length // 2 + 1, dtype=float)
        for first in range(0, len(frequencies), _FREQUENCIES):
            checkpoint()
            omega = 2 * math.pi / length * frequencies[first : first + _FREQUENCIES]
            starts = np.round(counts.mean[chosen] / spacing).astype(int) * spacing - length // 2
            logs = counts.log_characteristic(chosen, omega) - 1j * np.outer(starts, omega)
            windows, places = np.unique(starts, return_index=True)
            sums = np.add.reduceat(weight[chosen, None] * np.exp(logs), places)
            for start, each in zip(windows.tolist(), sums, strict=True):
                spectrum = self._spectra.setdefault((length, start), {})
                spectrum[first] = spectrum[first] + each if first in spectrum else each
            chosen = chosen[logs.real[:, -3:].max(axis=1) > _LOG_DEAD]
            if not len(chosen):
                return

    def pmf(self) -> Array:
        """From the count 0 up. Rounding leaves some entries slightly negative."""
        pmf = np.zeros(max((start + length for length, start in self._spectra), default=1))
        for (length, start), parts in self._spectra.items():
            checkpoint()
            window = np.fft.irfft(np.concatenate([*parts.values()]).conj(), length)
            pmf[max(start, 0) : start + length] += window[max(-start, 0) :]
        return pmf
