"""Lots and degradation: their quantiles held to chains that draw every latent value."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from harness import latent
from harness.audits import chains
from harness.histories import by_period, histories
from harness.latent import SCALE, lives, lots, paths, with_model
from harness.synthetic import Json
from schemas.estimates import EstimateRequest
from schemas.forecasts import ForecastRequest
from service.analysis.routes.estimates import estimate
from service.analysis.routes.forecasts import forecast
from service.core.numerics.arrays import Array, Mask, quietly

B10 = {"kind": "life", "fraction": 0.1}
_PROBABILITIES = np.array([0.025, 0.5, 0.975])
_TIMES = np.linspace(0, 600, 5)
_STRAIGHT = {"start": 0, "exponent": 1}
# The chains' standard errors that are taken off a difference, before it counts as the service's.
_CAUTION = 3
_Rng = np.random.Generator


def _around(median: float, sigma: float) -> Json:
    return {"kind": "lognormal", "mu": float(np.log(median)), "sigma": sigma}


def _normal(mu: float, sigma: float) -> Json:
    return {"kind": "normal", "mu": mu, "sigma": sigma}


def _stated(request: Json, **priors: Json) -> Json:
    """With a wide prior on every unknown that `priors` leaves out."""
    model, spread = request["model"], {"kind": "gamma", "shape": 1, "rate": 1.5}
    found = {
        "lognormal": {"mu": _normal(7, 3), "sigma": _around(0.5, 1)},
        "exponential": {"rate": _around(1, 3)},
    }.get(model["family"], {"shape": _around(2, 1), "scale": _around(SCALE, 3)})
    found |= {x["of"]: spread for x in model.get("effects", []) if x["kind"] == "random"}
    if wear := model.get("degradation"):
        found |= {"start": _normal(0, 5), "exponent": _around(1, 0.5), "noise": _around(0.3, 2)}
        found |= {"start_spread": _around(0.3, 1.5)} if wear["varying_start"] else {}
    unknown = {x: y for x, y in (found | priors).items() if x not in model.get("known", {})}
    return with_model(request, priors=unknown)


def _inspected(rng: _Rng) -> Json:
    """Failures found at inspections, some at the first, and every third record entered late."""
    request = lots(4, 6, 0.6, 0.5, rng)
    for index, each in enumerate(request["data"]["records"]):
        if "upper" in each:
            each["lower"] = each["lower"] // 300 * 300
            each["upper"] = each["lower"] + 300
        each["entry"] = each["lower"] / 2 * (index % 3 == 0)
    return _stated(request)


def _crowded(rng: _Rng) -> Json:
    """Its ages are rounded, so that the chains have few records to work through."""
    request = lots(4, 4, 0.5, 0.4, rng)
    ages = SCALE * stats.weibull_min.ppf((np.arange(8) + 0.5) / 8, 2)
    request["data"]["records"] += [
        {"lower": x, "upper": x, "count": 500, "conditions": {"lot": "L0"}} for x in ages.tolist()
    ]
    return _stated(request)


def _on_shape(rng: _Rng) -> Json:
    request = lots(4, 8, 0.7, 0.4, rng)
    for index, each in enumerate(request["data"]["records"]):
        each["conditions"]["x"] = index % 2
    effects = [latent.RANDOM, {"of": "x", "kind": "linear", "on": "shape"}]
    request = with_model(request, effects=effects, reference={"x": 0})
    return _stated(request, **{"shape:x": _normal(0, 0.5)})


def _repaired(rng: _Rng, periods: int = 0) -> Json:
    timed = histories("as_old", 1.5, 5, 2, rng, 0.5)
    model = {"family": "weibull", "repairs": "as_old", "effects": [latent.RANDOM | {"of": "unit"}]}
    data = {"histories": by_period(timed, periods) if periods else timed}
    return _stated({"data": data, "model": model}, scale=_around(1, 2))


def _measured_once(rng: _Rng) -> Json:
    return paths(lives(12, 0.3, rng), np.repeat([0.0, 300, 600], 4)[:, None], 0.4, rng)


def _falling(rng: _Rng) -> Json:
    request = paths(lives(5, 0.4, rng), _TIMES, 0.02, rng, (4.6, 4.2), 0.6, 0.03)
    for each in request["data"]["measurements"]:
        each["value"] = float(np.exp(each["value"]))
    wear = {"failure_at": float(np.exp(4.2)), "log": True, "varying_start": True}
    request = with_model(request, family="weibull", degradation=wear)
    small = _around(0.03, 1)
    return _stated(request, start=_normal(4.6, 1), noise=small, start_spread=small)


def _beside_lifetimes(rng: _Rng) -> Json:
    request = with_model(paths(lives(4, 0.4, rng), _TIMES, 0.5, rng), family="weibull")
    request["data"]["records"] = [{"lower": 700, "upper": 700}, {"lower": 1200, "count": 3}]
    return _stated(request)


def _straight(request: Json, family: str = "lognormal", **priors: Json) -> Json:
    return _stated(with_model(request, known=_STRAIGHT, family=family), **priors)


CASES: dict[str, Callable[[_Rng], Json]] = {
    "three lots": lambda x: _stated(lots(3, 5, 0.6, 0.4, x)),
    "lots without failures": lambda x: _stated(lots(6, 30, 0.02, 0.7, x)),
    "like lots": lambda x: _stated(lots(8, 50, 0.06, 0, x)),
    "steep and far apart": lambda x: _stated(lots(5, 4, 0.9, 1.5, x, 15), shape=_around(10, 1)),
    "the same, lognormal": lambda x: _stated(
        lots(5, 4, 0.9, 1.5, x, 15, "lognormal"), sigma=_around(0.1, 1)
    ),
    "one crowded lot": _crowded,
    "inspected, late entry": _inspected,
    "loglogistic lots": lambda x: _stated(lots(4, 5, 0.5, 0.6, x, family="loglogistic")),
    "a defective fraction": lambda x: _stated(
        with_model(lots(4, 10, 0.5, 0.4, x), defective=True),
        defective={"kind": "beta", "a": 2, "b": 2},
    ),
    "an effect on the shape": _on_shape,
    "timed repairs": _repaired,
    "untimed repairs": lambda x: _repaired(x, 2),
    "five bent paths": lambda x: _stated(paths(lives(5, 0.3, x), _TIMES, 0.3, x, exponent=1.5)),
    "measured once": lambda x: _straight(_measured_once(x)),
    "the same, bent": lambda x: _stated(_measured_once(x)),
    "almost no noise": lambda x: _straight(
        paths(lives(5, 0.3, x), _TIMES, 1e-5, x), noise=_around(1e-4, 3)
    ),
    "unmoved and backwards": lambda x: _straight(
        paths(np.array([700, 1500, 4e3, 1e5, 1e5, 1e5]), _TIMES, 1, x), "weibull"
    ),
    "varying starts": lambda x: _stated(paths(lives(5, 0.3, x), _TIMES, 0.3, x, start_spread=0.6)),
    "falling, in logs": _falling,
    "beside lifetimes": _beside_lifetimes,
}


class Check(NamedTuple):
    # In normal scores: the largest difference, and the chains' standard error there.
    difference: float
    chains_error: float
    # The figure that has it.
    figure: str
    # The most by which any difference passes `_CAUTION` of its standard errors.
    excess: float
    has_warned: bool
    seconds: float


@quietly
def against_chains(name: str, sweeps: int, seed: int = 0) -> Check:
    rng = np.random.default_rng(seed)
    request = CASES[name](rng)
    has_lots = "degradation" not in request["model"]
    model = (chains.LotHierarchy if has_lots else chains.PathHierarchy)(request)
    usual = request["model"].get("reference", {})
    quantities: list[Json] = [B10 | {"conditions": usual}]
    if isinstance(model, chains.LotHierarchy):
        first, second = (B10 | {"conditions": usual | {model.of: x}} for x in model.names[:2])
        quantities += [first, {"kind": "ratio", "of": first, "to": second}]
    # A defective fraction below a tenth has no B10 life.
    quantities = [] if request["model"].get("defective") else quantities
    begun = time.process_time()
    reply = estimate(EstimateRequest.model_validate(request | {"quantities": quantities}))
    seconds = time.process_time() - begun

    forward: dict[str, Callable[[float], float]] = {"normal": float, "beta": special.logit}
    start = [
        forward.get(prior["kind"], np.log)(reply.parameters[x].median or 0)
        for x, prior in request["model"]["priors"].items()
    ]
    at, values = chains.draws(model, np.array(start), sweeps, rng)
    summaries = [(x, y, at[x]) for x, y in reply.parameters.items()]
    life = model.law.ppf(
        0.1, **{x: y.reshape(values[0].shape) for x, y in _plain(model, at).items()}
    )
    drawn = [life]
    if isinstance(model, chains.LotHierarchy):
        new = rng.normal(0, at[model.of])
        drawn = [life * np.exp(new), life * np.exp(values[0]), np.exp(values[0] - values[1])]
    summaries += zip(("new B10", "own B10", "ratio"), reply.quantities, drawn, strict=False)
    found = {}
    for label, summary, each in summaries:
        assert summary.equal_tailed
        ends = summary.equal_tailed.lower, summary.median, summary.equal_tailed.upper
        found[label] = _differences(each < np.array(ends, float)[:, None, None], _PROBABILITIES)
    for level in reply.levels or []:
        own, u = level.factor or level.life, values[model.names.index(level.level)]
        assert own
        logs = np.log(np.array([own.lower, own.median, own.upper], float))[:, None, None]
        found[level.level] = _differences(u < logs, _PROBABILITIES)
        if 0.02 < (chance := level.probability_worse or 0) < 0.98:
            found[f"{level.level} worse"] = _differences(u[None] < 0, np.array([chance]))
    found |= dict(_forecast(request, model, at, values))
    rows = [(abs(x), error, label) for label, each in found.items() for x, error in each.T]
    excess = max(x - _CAUTION * error for x, error, _ in rows)
    has_warned = any(each.code == "low_accuracy" for each in reply.warnings)
    return Check(*max(rows), max(excess, 0), has_warned, seconds)


def _plain(model: chains.Hierarchy, at: chains.Values) -> chains.Values:
    """SciPy's arguments at the reference conditions, with the draws in one row."""
    return model.lifetime({x: y.ravel() for x, y in at.items()}, [{}])


def _forecast(
    request: Json, model: chains.Hierarchy, at: chains.Values, values: Array
) -> Iterator[tuple[str, Array]]:
    """The mean number of the survivors that fail next, as a difference in its sds."""
    if not (isinstance(model, chains.LotHierarchy) and "records" in request["data"]):
        return
    flat, rng = {x: y.ravel() for x, y in at.items()}, np.random.default_rng(0)
    count, horizon = np.zeros(values[0].size), 500
    for row, lot in zip(model.rows, model.lot, strict=True):
        if "upper" not in row:
            later = row | {"entry": row["lower"], "lower": row["lower"] + horizon, "count": 1}
            log_survival = model.log_chances(flat, [later], values[lot].ravel())[0]
            count += rng.binomial(row["count"], -np.expm1(np.fmin(log_survival, 0)))
    reply = forecast(ForecastRequest.model_validate(request | {"horizon": horizon}))
    assert reply.mean is not None
    means = (count.reshape(values[0].shape).mean(axis=0) - reply.mean) / count.std()
    yield "forecast", np.array([[means.mean()], [stats.sem(means)]])


def _differences(is_below: Mask, probabilities: Array) -> Array:
    """In normal scores, and then their standard errors, from the scatter between the chains."""
    shares, scores = is_below.mean(axis=1), special.ndtri(probabilities)
    errors = stats.sem(shares, axis=1) / stats.norm.pdf(scores)
    return np.array([special.ndtri(shares.mean(axis=1)) - scores, errors])
