"""How often the default priors' 95% intervals hold the truth, with two unknowns and 15 failures.

python -m benchmarks.coverage [REPLICATIONS]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.synthetic import draw
from schemas.methods import AutoMethod
from service.analysis.fitting import fit
from service.core import quantities
from service.core.data import Lifetimes
from service.core.families import FAMILIES
from service.core.numerics import Array, quietly
from service.core.space import Space

_FAILURES = 15
# The share of the units that have failed when the test stops.
_FAILED = (1.0, 0.3, 0.02)
_TRUTHS: dict[str, list[dict[str, float]]] = {
    "weibull": [{"shape": each, "scale": 1} for each in (0.4, 2, 12)],
    "lognormal": [{"mu": 0, "sigma": each} for each in (0.1, 0.7, 3)],
    "loglogistic": [{"shape": each, "scale": 1} for each in (0.6, 3, 15)],
    "gamma": [{"shape": each, "scale": 1} for each in (0.4, 3, 30)],
    "generalized_rayleigh": [{"shape": each, "rate": 1} for each in (0.25, 1.5, 8)],
    "exponentiated_inverse_rayleigh": [{"shape": each, "scale": 1} for each in (0.25, 1.5, 8)],
}


class Cell(NamedTuple):
    family: str
    truth: dict[str, float]
    failed: float
    replications: int
    seed: int


@quietly
def coverage(cell: Cell) -> Array:
    """For each parameter, of the shortest and of the equal-tailed interval."""
    space, rng = Space(FAMILIES[cell.family], {}), np.random.default_rng(cell.seed)
    units = round(_FAILURES / cell.failed)
    hits = np.zeros((len(space.unknown), 2))
    for _ in range(cell.replications):
        times = np.sort(draw(space.family, cell.truth, units, rng))
        lower = np.minimum(times, times[_FAILURES - 1])
        upper = np.where(times == lower, times, np.inf)
        data = Lifetimes.merged(lower, upper, np.zeros(units), np.ones(units))
        posterior = fit(data, space, {}, AutoMethod(kind="auto")).exact
        for index, each in enumerate(space.unknown):
            truth = each.domain.coordinate(np.asarray(cell.truth[each.name]))
            found = posterior.marginal(quantities.parameter(each)).intervals(0.95)
            assert found is not None
            hits[index] += [
                low <= truth <= high for low, high in (found.shortest, found.equal_tailed)
            ]
    return hits / cell.replications


def main(replications: int = 400) -> None:
    designs = [
        (name, truth, failed) for name in _TRUTHS for truth in _TRUTHS[name] for failed in _FAILED
    ]
    cells = [Cell(*design, replications, seed) for seed, design in enumerate(designs)]
    error = 100 * (0.95 * 0.05 / replications) ** 0.5
    print(f"Percent covered, HPD/equal-tailed; standard error {error:.1f}")
    with ProcessPoolExecutor() as pool:
        for cell, shares in zip(cells, pool.map(coverage, cells), strict=True):
            parts = [
                f"{name} {value:<4g} {100 * hpd:4.1f}/{100 * equal:4.1f}"
                for (name, value), (hpd, equal) in zip(cell.truth.items(), shares, strict=True)
            ]
            print(f"{cell.family:31}{cell.failed:5.0%} failed  {'  '.join(parts)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
