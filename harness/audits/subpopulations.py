"""Two subpopulations, held to importance sampling that shares no code with the service.

The reference takes the priors that the reply echoes, and works in their normal scores. It tempers
its way from the priors to the posterior, and keeps a share of its points for the priors themselves.
"""

import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from scipy.cluster import vq

from harness import structured
from harness.structured import B10
from harness.synthetic import Json
from schemas.estimates import EstimateRequest
from service.analysis.routes import estimates
from service.core.numerics.arrays import Array, quietly

_PROBABILITIES = np.array([0.025, 0.5, 0.975])
_AXES = 5
_ROUNDS = 11
_ROUND_POINTS = 16_000
_LEAST_EFFECTIVE = 1000  # points, up to which a round's weights are tempered
_KERNELS = 32
_SHARE_BANDS = np.linspace(-2, 2, 9)  # in normal scores
_FREEDOM = 5  # of a kernel's Student t
_PRIOR_SHARE = 0.1  # of the points
_CAUTION = 3  # the reference's standard errors that a difference may owe to it


class Check(NamedTuple):
    # The figure whose difference most exceeds the reference's own error. All are in normal scores.
    figure: str
    difference: float
    reference_error: float
    excess: float
    has_warned: bool
    seconds: float


def random_request(seed: int) -> Json:
    """8 to 60 units. An odd seed's are from one population."""
    rng = np.random.default_rng(seed)
    family, size = ("weibull", "lognormal")[seed // 2 % 2], int(rng.choice([8, 12, 20, 35, 60]))
    is_weak = rng.uniform(size=size) < rng.uniform(0.1, 0.5) * (seed % 2 == 0)
    log_scale = np.where(is_weak, 7 - rng.uniform(1, 4), 7)
    spreads = np.exp(rng.uniform(-1.6, 0.2, 2))
    spread = np.where(is_weak, spreads[0], spreads[1])
    times = structured.lives(family, log_scale, spread, rng)
    stop = np.quantile(times, rng.uniform(0.3, 0.9)) if rng.uniform() < 0.6 else np.inf
    return {
        "data": structured.records(times, stop),
        "model": {"family": family, "subpopulations": {"weak": {}, "sound": {}}},
        "quantities": [B10],
    }


class _Part:
    """ln t = location + spread·z, at each point."""

    def __init__(self, model: Json, scores: Array) -> None:
        self._is_weibull = model["family"] == "weibull"
        names = ("scale", "shape") if self._is_weibull else ("mu", "sigma")
        life, shape = (model["priors"][each] for each in names)
        assert (life["kind"], life["on_life"], shape["kind"]) == ("lognormal", 0.5, "lognormal")
        self.log_median = life["mu"] + life["sigma"] * scores[0]
        shapes = np.exp(shape["mu"] + shape["sigma"] * scores[1])
        self._spread = 1 / shapes if self._is_weibull else shapes
        self._location = self.log_median - self._spread * np.log(np.log(2)) * self._is_weibull
        scales = np.exp(self._location) if self._is_weibull else self._location
        self.parameters = dict(zip(names, (scales, shapes), strict=True))

    def density(self, log_time: float) -> Array:
        z = (log_time - self._location) / self._spread
        log = z - np.exp(z) if self._is_weibull else -(z**2 + np.log(2 * np.pi)) / 2
        return np.asarray(np.exp(log) / self._spread)

    def survival(self, log_time: float) -> Array:
        z = (log_time - self._location) / self._spread
        return np.asarray(np.exp(-np.exp(z)) if self._is_weibull else special.ndtr(-z))


class _Points:
    def __init__(self, model: Json, scores: Array) -> None:
        weak, sound = (model["subpopulations"][each] for each in ("weak", "sound"))
        self.weak, self.sound = _Part(weak, scores[:2]), _Part(sound, scores[2:4])
        prior = weak["priors"]["share"]
        assert prior["a"] == 1, "The beta's quantiles have this form only then."
        self.share = 1 - special.ndtr(-scores[4]) ** (1 / prior["b"])

    def mixed(self, term: Callable[[_Part, float], Array], age: float) -> Array:
        weak, sound = (term(each, np.log(age)) for each in (self.weak, self.sound))
        return np.asarray(self.share * weak + (1 - self.share) * sound)

    def log_likelihood(self, records: list[Json]) -> Array:
        total = np.where(self.weak.log_median < self.sound.log_median, 0, -np.inf)
        ages, counts = np.unique(
            [("upper" in x, x["lower"]) for x in records], False, False, True, 0
        )
        for (has_failed, age), count in zip(ages, counts, strict=True):
            total += count * np.log(
                self.mixed(_Part.density if has_failed else _Part.survival, age)
            )
        return np.nan_to_num(total, nan=-np.inf, neginf=-np.inf)

    def is_below(self, name: str, value: float) -> Array:
        if name == "B10":
            return np.asarray(self.mixed(_Part.survival, value) < 0.9)
        part, own = name.split(":")
        values = self.share if own == "share" else getattr(self, part).parameters[own]
        return np.asarray(values < value)


def _kernels(
    scores: Array, log_weight: Array, rng: np.random.Generator
) -> list[tuple[Array, Array]]:
    """The mean and the Cholesky factor of each cluster of the tempered points."""
    for power in 0.8 ** np.arange(60):
        weight = special.softmax(power * log_weight)
        if 1 / (weight @ weight) > _LEAST_EFFECTIVE:
            break
    # Where one part all but vanishes lies little mass in much room, so such shares get more points.
    band = np.digitize(scores[-1], _SHARE_BANDS)
    weight = weight / (np.bincount(band, weight)[band] + 1e-4) ** 0.7
    drawn = scores[:, rng.choice(len(weight), 6000, p=weight / weight.sum())].T
    with warnings.catch_warnings(action="ignore"):  # An empty cluster gets no kernel.
        _, cluster = vq.kmeans2(drawn / drawn.std(axis=0), _KERNELS, 4, minit="points", rng=rng)
    floor = 0.01 * np.cov(drawn.T)
    return [
        (own.mean(axis=0), np.asarray(np.linalg.cholesky(1.5 * np.cov(own.T) + floor), float))
        for own in (drawn[cluster == each] for each in range(_KERNELS))
        if len(own) > 1
    ]


def _draw(
    kernels: list[tuple[Array, Array]], size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Scores, and the log of the prior's density over the proposal's."""
    each = int(size * (1 - _PRIOR_SHARE)) // len(kernels) if kernels else 0
    from_prior = size - each * len(kernels)
    student = stats.multivariate_t(np.zeros(_AXES), df=_FREEDOM)
    drawn = [x[:, None] + y @ student.rvs(each, rng).T for x, y in kernels]
    scores = np.hstack([rng.standard_normal((_AXES, from_prior)), *drawn])
    log_prior = stats.norm.logpdf(scores).sum(axis=0)
    density = from_prior * np.exp(log_prior)
    for mean, factor in kernels:
        squares = ((np.linalg.inv(factor) @ (scores - mean[:, None])) ** 2).sum(axis=0)
        top = each * student.pdf(np.zeros(_AXES)) / factor.diagonal().prod()
        density += top * (1 + squares / _FREEDOM) ** (-(_FREEDOM + _AXES) / 2)
    return scores, log_prior - np.log(density / size)


def _weighted_points(model: Json, records: list[Json], size: int) -> tuple[_Points, Array]:
    rng, kernels = np.random.default_rng(0), list[tuple[Array, Array]]()

    def batch() -> tuple[Array, Array]:
        scores, log_ratio = _draw(kernels, _ROUND_POINTS, rng)
        return scores, log_ratio + _Points(model, scores).log_likelihood(records)

    latest = list[tuple[Array, Array]]()
    for _ in range(_ROUNDS):
        latest = [*latest[-2:], batch()]
        scores, log_weights = zip(*latest, strict=True)
        kernels = _kernels(np.hstack(scores), np.hstack(log_weights), rng)
    scores, log_weights = zip(*(batch() for _ in range(size // _ROUND_POINTS)), strict=True)
    return _Points(model, np.hstack(scores)), special.softmax(np.hstack(log_weights))


@quietly
def against_importance_sampling(request: Json, size: int) -> Check:
    start = time.process_time()
    reply = estimates.estimate(EstimateRequest.model_validate(request)).model_dump(mode="json")
    seconds = time.process_time() - start
    points, weight = _weighted_points(reply["model"], request["data"]["records"], size)
    has_warned = any(each["code"] == "low_accuracy" for each in reply["warnings"])
    checks = []
    for name, summary in (reply["parameters"] | {"B10": reply["quantities"][0]}).items():
        ends = summary["equal_tailed"]
        stated = ends["lower"], summary["median"], ends["upper"]
        for probability, value in zip(_PROBABILITIES, stated, strict=True):
            is_below, score = points.is_below(name, value), special.ndtri(probability)
            below = weight @ is_below
            difference = abs(special.ndtri(below) - score)
            error = np.linalg.norm(weight * (is_below - below)) / stats.norm.pdf(score)
            figure, excess = f"{name} at {probability:.1%}", difference - _CAUTION * error
            checks.append(Check(figure, difference, error, excess, has_warned, seconds))
    return max(checks, key=lambda each: each.excess)
