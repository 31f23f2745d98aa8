"""Samples from life tests that stopped at a failure or at a time, and their likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from service.core.data import Lifetimes
from service.core.errors import NotComputableError
from service.core.families.base import Family, Point
from service.core.interruption import checkpoint
from service.core.likelihood import log_between
from service.core.numerics import Array, Index, Mask
from service.core.space import Space

# Failures are taken in blocks of about this many values, which fit the processor's cache.
_BLOCK = 32_000


@dataclass(frozen=True)
class Samples:
    family: Family
    size: int
    # By replication and rank. Past a replication's failures, its stopping time.
    log_times: Array
    failed: Array
    # The age of each replication's survivors.
    log_stop: Array

    def __len__(self) -> int:
        return len(self.failed)

    def __getitem__(self, rows: Index) -> "Samples":
        return Samples(
            self.family, self.size, self.log_times[rows], self.failed[rows], self.log_stop[rows]
        )

    @property
    def has_failed(self) -> Mask:
        return np.arange(self.log_times.shape[1]) < self.failed[:, None]

    @property
    def has_distinct_times(self) -> Mask:
        """Whether a unit is known to have outlived another's failure."""
        return np.greater(self.log_stop, self.log_times[:, 0]) & (self.failed > 0)

    def lifetimes(self, row: int) -> Lifetimes:
        failed = int(self.failed[row])
        lower = np.exp(np.append(self.log_times[row, :failed], self.log_stop[row]))
        if self.family.discrete:
            lower = np.rint(lower)
        if not (np.isfinite(lower).all() and (self.family.discrete or lower.all())):
            raise NotComputableError("A lifetime lies beyond the range of floating-point numbers.")
        count = np.append(np.ones(failed), self.size - failed)
        return Lifetimes.merged(lower, np.append(lower[:-1], np.inf), 0 * count, count)

    def start(self, space: Space) -> Array:
        """Each replication's `Space.start`, as a row."""
        log_times = np.column_stack([self.log_times, self.log_stop])
        count = np.column_stack([self.has_failed, self.size - self.failed]) * (log_times > -np.inf)
        typical = np.sum(count * log_times, axis=1, where=count > 0) / np.fmax(count.sum(axis=1), 1)
        return space.start_at(typical).T

    def log_likelihood(self, at: Point) -> Array:
        """Less a constant. The unknowns in `at` have three axes, the first by replication."""
        checkpoint()
        family = self.family
        times = self.log_times.T[:, :, None, None]
        count = self.has_failed.T[:, :, None, None].astype(float)
        varying = (at[name] for name in at if family.discrete or not family.is_summed_out(name))
        nodes = np.broadcast(*at.values()).shape
        each_time = math.prod(np.broadcast(times[0], *varying).shape)
        # Every block costs a pass over all the nodes, so it should be more work than that.
        size = max(10, _BLOCK // each_time, 4 * (math.prod(nodes) // each_time - 1))
        total: Array = np.zeros(())
        for start in range(0, int(self.failed.max()), size):
            block = slice(start, start + size)
            total = total + self._failures(times[block], count[block], at)
        survivors = (self.size - self.failed)[:, None, None]
        if survivors.any():
            log_survival = family.log_survival(self.log_stop[:, None, None], at)
            total = total + survivors * log_survival
        return np.fmax(total, -np.inf, out=np.empty(nodes))

    def _failures(self, log_times: Array, count: Array, at: Point) -> Array:
        if not self.family.discrete:
            return self.family.log_density_sum(log_times, count, at)
        chances = log_between(self.family, log_times, np.logaddexp(log_times, 0), at=at)
        result: Array = np.add.reduce(count * chances)
        return result
