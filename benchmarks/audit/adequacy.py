"""How often `poor_fit` warns: of data from the model itself, and where a tenth die early.

python -m benchmarks.audit.adequacy [REPLICATIONS]
"""

import sys

from harness.audits.adequacy import SCHEMES, false_alarms, power
from service.core.model.families import FAMILIES

# Each mixture: the sound units' Weibull shape at a scale of 1; the early ones' shape and scale.
EARLY = ((3, 1, 0.05), (2, 1, 0.02), (2, 1, 0.05), (1.5, 1, 0.01), (3, 1, 0.2), (2, 3, 0.1))


def main(replications: int = 1000) -> None:
    print(f"{'False alarms, percent':36}", *(f"{each:>9}" for each in SCHEMES))
    for name in (
        "weibull",
        "exponential",
        "lognormal",
        "loglogistic",
        "gamma",
        "discrete_rayleigh",
        "normal",
        "smallest_extreme_value",
        "largest_extreme_value",
    ):
        for size in (25, 100, 1000):
            count = replications if size < 1000 else replications // 4
            shares = (false_alarms(FAMILIES[name], size, each, count) for each in SCHEMES)
            print(
                f"{name:20}{size:10} units", *(f"{100 * each:9.1f}" for each in shares), flush=True
            )
    for shape, early_shape, scale in EARLY:
        found = power(shape, early_shape, scale, replications)
        print(f"Shape {shape}; early ones of shape {early_shape}, scale {scale}: {found:.0%} found")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
