"""Whether forecasts hold what simulated fleets go on to do, and how often reports seem to lag."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from harness import fleets
from harness.synthetic import Json
from schemas.forecasts import ForecastReply, ForecastRequest
from service.analysis.routes import forecasts
from service.core.model.errors import NoAnswerError

LEVEL = 0.9
# A request, and the count that its fleet goes on to have.
Scenario = Callable[[np.random.Generator], tuple[Json, int]]


class Coverage(NamedTuple):
    answered: int
    # The shares of those answered in which the interval held the count, and the stock was enough.
    interval: float
    stock: float


def _lives(rng: np.random.Generator, shipments: int = 0) -> tuple[Json, int]:
    """300 units of staggered ages, of which about 20 have failed."""
    ages, lives = rng.uniform(0, 24, 300), 52 * rng.weibull(2, 300)
    data = {
        "failures": lives[lives <= ages].tolist(),
        "right_censored": ages[lives > ages].tolist(),
    }
    count = int(np.sum((lives > ages) & (lives <= np.minimum(ages + 12, 30))))
    count += sum(int(np.sum(52 * rng.weibull(2, 200) <= 12 - x)) for x in range(shipments))
    later = [{"after": after, "count": 200} for after in range(shipments)]
    options = {"horizon": 12, "age_limit": 30, "shipments": later}
    return {"data": data, "model": {"family": "weibull"}, **options}, count


def _repaired(
    units: int, shape: float, scale: float, repairs: str, rng: np.random.Generator
) -> tuple[Json, int]:
    """Units are 60 to 100 old, and run for a further 40."""
    ages, histories, count = rng.uniform(60, 100, units).tolist(), [], 0
    for age in ages:
        times = fleets.repair_ages(age + 40, shape, scale, repairs, rng)
        histories.append({"age": age, "repairs": times[times <= age].tolist()})
        count += int(np.sum(times > age))
    model = {"family": "weibull", "repairs": repairs}
    return {"data": {"histories": histories}, "model": model, "horizon": 40}, count


def _by_period(rng: np.random.Generator) -> tuple[Json, int]:
    request = fleets.counts_by_period(rng, periods=12, size=20)
    spans = request["data"]["histories"]
    request["data"]["histories"] = spans[:8]
    return request | {"horizon": 4}, sum(each["untimed_repairs"] for each in spans[8:])


SCENARIOS: dict[str, Scenario] = {
    "No repairs: 300 units, 20 failures": _lives,
    "The same, and 1,200 to be shipped": partial(_lives, shipments=6),
    "As old: one system, 6 repairs": partial(_repaired, 1, 1.5, 24, "as_old"),
    "As old: 40 units, 110 repairs": partial(_repaired, 40, 1.5, 40, "as_old"),
    "As old: 28 repairs counted in 8 periods": _by_period,
    "As new: 5 units, 14 replacements": partial(_repaired, 5, 2.5, 28, "as_new"),
}


def _forecast(request: Json) -> ForecastReply:
    return forecasts.forecast(ForecastRequest.model_validate(request | {"level": LEVEL}))


def coverage(scenario: Scenario, replications: int) -> Coverage:
    rng, held = np.random.default_rng(0), []
    for _ in range(replications):
        request, count = scenario(rng)
        try:
            reply = _forecast(request)
        except NoAnswerError:
            continue
        is_inside = reply.interval.lower <= count <= reply.interval.upper
        held.append((is_inside, count <= reply.one_sided.upper))
    return Coverage(len(held), *np.mean(held, axis=0).tolist())


def lags_found(make: Callable[[np.random.Generator], Json], replications: int) -> float:
    rng = np.random.default_rng(0)
    replies = (_forecast(make(rng) | {"horizon": 3}) for _ in range(replications))
    return float(np.mean([any(x.code == "lagging_reports" for x in y.warnings) for y in replies]))
