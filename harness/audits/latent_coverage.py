"""How often the default priors' 95% intervals hold the truth, for lots and for degradation."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import special

from harness.latent import RANDOM, SCALE, lives, lot_records, paths
from harness.structured import B10
from harness.synthetic import Json
from schemas.estimates import EstimateRequest
from service.analysis.request import models, questions
from service.analysis.request.data import observations
from service.core.model.errors import NoAnswerError
from service.core.numerics.arrays import Array, quietly
from service.core.posterior.fitting import fit
from service.core.posterior.sobol.posterior import SampledPosterior

# A request, and by name some quantities with their true values.
_Sample: TypeAlias = tuple[Json, dict[str, tuple[Json, float]]]
_SHAPE = 2.0
# The points of each scrambling, which place the truth well enough to count it in or out.
_POINTS = 1024


def _lots(
    count: int, size: int, failing: float, spread: float, rng: np.random.Generator
) -> _Sample:
    factors = rng.lognormal(0, spread, count + 1)
    records = lot_records(factors[:-1], size, failing, rng, _SHAPE)
    b10 = SCALE * factors * (-np.log(0.9)) ** (1 / _SHAPE)
    truths: dict[str, tuple[Json, float]] = {
        "spread": ({"kind": "parameter", "name": "lot"}, spread),
        "a new lot's B10": (B10, b10[-1]),
    }
    failed = [x["conditions"]["lot"] for x in records if "upper" in x]
    if sparse := [lot for lot in range(count) if failed.count(f"L{lot}") <= 2]:
        own = B10 | {"conditions": {"lot": f"L{sparse[0]}"}}
        truths["B10 of a lot with 0-2 failures"] = own, b10[sparse[0]]
    return {
        "data": {"records": records},
        "model": {"family": "weibull", "effects": [RANDOM]},
    }, truths


def _paths(count: int, times: Array, noise: float, rng: np.random.Generator) -> _Sample:
    sigma, exponent = rng.choice([0.15, 0.5]), rng.choice([0.5, 1, 2])
    # Whatever its exponent, a usual path has gone the share `times` of the way.
    ages = SCALE * times ** (1 / exponent)
    request = paths(lives(count, sigma, rng), ages, noise, rng, exponent=exponent)
    return request, {"B10": (B10, SCALE * np.exp(sigma * special.ndtri(0.1)))}


DESIGNS: dict[str, Callable[[np.random.Generator], _Sample]] = {
    **{
        f"{count} lots of {size}, {failing:.0%} failing, spread {spread}": partial(
            _lots, count, size, failing, spread
        )
        for count, size, failing, spreads in (
            (5, 200, 0.01, (0.05, 0.4, 1.2)),
            (5, 6, 0.5, (1.2,)),
            (20, 100, 0.01, (0.4,)),
        )
        for spread in spreads
    },
    "6 units, measured 6 times": partial(_paths, 6, np.linspace(0, 0.5, 6), 0.3),
    "16 units, measured once": partial(_paths, 16, np.repeat([0, 0.3, 0.6, 0.9], 4)[:, None], 0.5),
}


@quietly
def places_of_truth(design: str, rng: np.random.Generator) -> dict[str, float] | None:
    """The posterior's cdf at each true value; None if the sample is refused."""
    request, truths = DESIGNS[design](rng)
    parsed = EstimateRequest.model_validate(
        request | {"quantities": [x for x, _ in truths.values()]}
    )
    try:
        posed = models.pose(parsed.model, observations(parsed.data))
        posterior = fit(posed.data, posed.model).exact
    except NoAnswerError:
        return None
    assert isinstance(posterior, SampledPosterior)
    (at, weight), found = posterior.first_points(_POINTS), {}
    for (name, (_, truth)), asked in zip(truths.items(), parsed.quantities, strict=True):
        quantity = questions.quantity(asked, posterior.model.space, posed.roughly, ())
        found[name] = float(weight.sum(where=quantity.coordinate(at) < np.log(truth)))
    return found
