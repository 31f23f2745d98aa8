"""How often a model of repairs is doubted: when it is right, and when it is not. And its coverage.

python -m benchmarks.audit.repairs [REPLICATIONS]
"""

import sys

import numpy as np

from harness.histories import by_period, histories
from schemas.estimates import EstimateRequest
from service.analysis.routes.estimates import estimate
from service.core.model.errors import NoAnswerError

DOUBTS = {"poor_fit", "pooled_groups", "outlier", "heaped_times"}
# Each fleet: its units, and about how many scales long each was watched.
FLEETS = ((1, 2), (1, 6), (5, 3), (40, 1))
# By title: the true repairs, shape and spread of the units' scales; the model's repairs; periods.
CASES = {
    "as old, wearing": ("as_old", 2.0, 0, "as_old", 0),
    "as old, growing": ("as_old", 0.6, 0, "as_old", 0),
    "as old, in 4 periods": ("as_old", 2.0, 0, "as_old", 4),
    "as new": ("as_new", 2.5, 0, "as_new", 0),
    "as old, taken as new": ("as_old", 2.0, 0, "as_new", 0),
    "as new, taken as old": ("as_new", 2.5, 0, "as_old", 0),
    "unlike units": ("as_old", 1.5, 0.5, "as_old", 0),
}


def main(replications: int = 200) -> None:
    print("Percent doubted / percent whose 95% upper bound on the next repairs is too low")
    print(f"{'Units, age':24}", *(f"{f'{units}, {age}':>14}" for units, age in FLEETS))
    for title, (truth, shape, spread, repairs, periods) in CASES.items():
        cells = []
        for units, age in FLEETS:
            rng, outcomes = np.random.default_rng([units, age]), []
            for _ in range(replications):
                data = histories(truth, shape, units, age, rng, spread)
                outcomes += _outcome(
                    by_period(data, periods) if periods else data, repairs, age, shape
                )
            doubted, missed = 100 * np.mean(outcomes, axis=0)
            is_right = truth == repairs == "as_old" and not spread
            cells.append(f"{doubted:.1f}" + f" / {missed:.1f}" * is_right)
        print(f"{title:24}", *(f"{each:>14}" for each in cells), flush=True)


def _outcome(
    data: list[dict[str, object]], repairs: str, age: float, shape: float
) -> list[tuple[bool, bool]]:
    """Nothing, for a fleet without a repair."""
    ahead = [{"kind": "expected_repairs", "age": age, "time": age / 2}] * (repairs == "as_old")
    model = {"family": "weibull", "repairs": repairs}
    request = {"data": {"histories": data}, "model": model, "quantities": ahead}
    try:
        reply = estimate(EstimateRequest.model_validate(request))
    except NoAnswerError:
        return []
    bounds = [each.one_sided.upper or np.inf for each in reply.quantities if each.one_sided]
    is_doubted = any(each.code in DOUBTS for each in reply.warnings)
    return [(is_doubted, any(each < (1.5**shape - 1) * age**shape for each in bounds))]


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
