"""Overhaul: a repair leaves a unit as worn as it was, and an overhaul at the age t makes it new.

    cost per unit of time = (planned + failure·H(t)) / t

That is Barlow and Hunter's (1960) second policy. The best age minimises its posterior mean.
"""

import numpy as np
from scipy import optimize

from service.core.decisions.replacement import ReplacementCosts
from service.core.model import quantities
from service.core.model.families.base import Family
from service.core.numerics.arrays import Array
from service.core.posterior.base import Posterior

# The ages to try lie within this many powers of e of the data's oldest.
_REACH = 9.0
# The step between them, in logs.
_STEP = 0.15


class Overhaul:
    def __init__(
        self, posterior: Posterior, law: Family, costs: ReplacementCosts, oldest: float
    ) -> None:
        self._posterior, self._law, self._costs = posterior, law, costs
        self._at, self._weight, _ = posterior.rule()
        self.ages: Array = oldest * np.exp(np.arange(-_REACH, _REACH, _STEP))
        # The posterior mean of the cost rate at each age, as the nodes give it.
        self.rates = np.array([self._rough_rate(each) for each in np.log(self.ages)])

    def best_age(self) -> float | None:
        """None if the cost goes on falling with the age."""
        best = int(np.nanargmin(self.rates))
        if best == len(self.ages) - 1:
            return None
        log_age = np.log(self.ages[best])
        bounds = log_age - (_STEP if best else _REACH), log_age + _STEP
        found = optimize.minimize_scalar(self._rough_rate, bounds=bounds, options={"xatol": 1e-7})
        return float(np.exp(found.x))

    def rate(self, age: float) -> tuple[float | None, float]:
        """The fully integrated cost rate, which may not exist, and its error."""
        marginal = self._posterior.marginal(quantities.expected_repairs(self._law, age))
        repairs, (planned, failure) = marginal.moments.mean, self._costs
        return None if repairs is None else (planned + failure * repairs) / age, marginal.error

    def _rough_rate(self, log_age: float) -> float:
        repairs = np.exp(self._law.log_cumulative_hazard(np.asarray(log_age), self._at))
        mean = np.sum(self._weight * repairs)
        return float((self._costs.planned + self._costs.failure * mean) * np.exp(-log_age))
