"""The coverage of forecasts under default priors, and the caution for reports that lag.

python -m benchmarks.audit.forecasts [REPLICATIONS]
"""

import sys
from collections.abc import Callable
from functools import partial

from harness import fleets
from harness.audits.forecasts import LEVEL, SCENARIOS, coverage, lags_found
from harness.synthetic import Json

# The shares of the latest period's failures that have been reported.
REPORTED = (1, 0.75, 0.5)
COUNTED: dict[str, Callable[..., Json]] = {
    "A chart, about 75 in the period": fleets.warranty_chart,
    "A chart, about 15": partial(fleets.warranty_chart, size=600),
    "Counts by period, about 90": fleets.counts_by_period,
    "Counts by period, about 18": partial(fleets.counts_by_period, size=80),
}


def main(replications: int = 400) -> None:
    print(f"{f'Percent held, at the level {LEVEL}':42}{'interval':>14}{'stock':>14}  answered")
    for name, scenario in SCENARIOS.items():
        answered, *shares = coverage(scenario, replications)
        print(f"{name:42}", *(_share(x, answered) for x in shares), f"{answered:9}", flush=True)
    print(f"{'Percent cautioned, by share reported':42}", *(f"{each:13}" for each in REPORTED))
    for name, make in COUNTED.items():
        shares = [lags_found(partial(make, reported=x), replications) for x in REPORTED]
        print(f"{name:42}", *(_share(each, replications) for each in shares), flush=True)


def _share(share: float, trials: int) -> str:
    """With its standard error."""
    return f"{100 * share:7.1f} ± {100 * (share * (1 - share) / trials) ** 0.5:3.1f}"


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
