"""A model's peak on altered data: a cheap stand-in for a whole refit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point
from service.core.model.model import Model
from service.core.numerics.arrays import Array
from service.core.numerics.peak import Peak, find_peak

# In standard deviations: enough for Laplace's approximation.
_TOLERANCE = 0.05
_MOST_STEPS = 60
# The B10 life stands for "the answer"; a lower life does where too few units can ever fail.
_FRACTIONS = (0.1, 0.01, 0.001, 0.0001)


@dataclass(frozen=True)
class PeakFit:
    model: Model
    data: Lifetimes
    peak: Peak
    # Whether the peak is the posterior's. If not, it is the likelihood's.
    uses_priors: bool

    @property
    def at(self) -> Point:
        return self.model.space.point(list(self.peak.position))

    def refitted(self, data: Lifetimes) -> "PeakFit":
        model, space = self.model, self.model.space
        likelihood = space.likelihood(data, fineness=1)

        def height(position: Sequence[Array]) -> Array:
            if self.uses_priors:
                return model.log_posterior(likelihood, position)
            return likelihood(space.point(position))

        start = replace(self.peak, height=height(list(self.peak.position[:, None])).item())
        peak = find_peak(height, start, space.reach, _TOLERANCE, _MOST_STEPS)
        return PeakFit(model, data, peak, self.uses_priors)

    def place_of_life(self, law: Family, fraction: float) -> float:
        return float(law.on_own_axis.log_quantile(np.asarray(fraction), self.at).item())

    def telling_fraction(self, law: Family) -> float:
        """The fraction failed whose life shows a change in the fit."""
        reached = (x for x in _FRACTIONS if np.isfinite(self.place_of_life(law, 2 * x)))
        return next(reached, _FRACTIONS[-1])

    def change_in_life(self, other: "PeakFit", law: Family) -> float:
        """How far the telling life differs between two fits, in logs or as a share."""
        fraction = self.telling_fraction(law)
        one, two = (each.place_of_life(law, fraction) for each in (self, other))
        return abs(one - two) / (max(abs(one), abs(two), 1e-300) if law.is_signed else 1)
