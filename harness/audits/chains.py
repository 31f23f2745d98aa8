"""Many Metropolis-within-Gibbs chains that draw every latent value, from SciPy's densities alone.

They read a request as the API's documentation does, and share no code with the service. Arrays
have the chains on their last axis. Every prior must be stated, and every effect be linear from 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import special, stats

from harness.synthetic import Json
from service.core.numerics.arrays import Array

Values = dict[str, Array]
# Takes the parameters to a centre and a width. A move holds (latent value - centre) / width.
_Frame = Callable[[Values], tuple[Array | float, Array | float]]

_CHAINS = 500
# The sweeps between two tunings of the proposals, while the chains settle.
_TUNING_GAP = 15
# By family: SciPy's law, its shape, and the log of its scale.
_FAMILIES: dict[str, tuple[Any, str | None, Callable[[Values], Array]]] = {
    "weibull": (stats.weibull_min, "shape", lambda x: np.log(x["scale"])),
    "loglogistic": (stats.fisk, "shape", lambda x: np.log(x["scale"])),
    "gamma": (stats.gamma, "shape", lambda x: np.log(x["scale"])),
    "lognormal": (stats.lognorm, "sigma", lambda x: x["mu"]),
    "exponential": (stats.expon, None, lambda x: -np.log(x["rate"])),
}


def _column(rows: list[Json], key: str, missing: float = 0) -> Array:
    return np.array([x.get(key, x.get("conditions", {}).get(key, missing)) for x in rows])[:, None]


class Hierarchy(ABC):
    """Its latent values are by kind, level and chain. The first kind is a log scale or life."""

    names: list[str]

    def __init__(self, request: Json) -> None:
        self.model = request["model"]
        self.law, self._shape, self._log_scale = _FAMILIES[self.model["family"]]
        self._effects = [x for x in self.model.get("effects", []) if x["kind"] == "linear"]

    def values(self, position: Array) -> Values:
        back: dict[str, Callable[[Array], Array]] = {"normal": np.asarray, "beta": special.expit}
        priors = self.model["priors"]
        found = {
            x: back.get(priors[x]["kind"], np.exp)(y) for x, y in zip(priors, position, strict=True)
        }
        return found | {x: y + 0 * position[0] for x, y in self.model.get("known", {}).items()}

    def log_prior(self, position: Array) -> Array:
        total = np.zeros(position.shape[1])
        for prior, x in zip(self.model["priors"].values(), position, strict=True):
            if prior["kind"] == "gamma":
                total += prior["shape"] * x - prior["rate"] * np.exp(x)
            elif prior["kind"] == "beta":
                total += prior["a"] * special.log_expit(x) + prior["b"] * special.log_expit(-x)
            else:
                total -= ((x - prior["mu"]) / prior["sigma"]) ** 2 / 2
        return total

    def lifetime(self, at: Values, rows: list[Json], log_factor: Array | float = 0) -> Values:
        """SciPy's arguments, under each row's conditions."""
        logs = {"": self._log_scale(at) + log_factor, "shape": np.zeros(())}
        for each in self._effects:
            on = each.get("on", "")
            slope = at[f"{on}:{each['of']}".lstrip(":")]
            logs[on] = logs[on] + slope * _column(rows, each["of"])
        shape = {self.law.shapes: at[self._shape] * np.exp(logs["shape"])} if self._shape else {}
        return {"scale": np.exp(logs[""]), **shape}

    def log_chances(self, at: Values, rows: list[Json], log_factor: Array | float = 0) -> Array:
        """By record."""
        lower, upper = _column(rows, "lower"), _column(rows, "upper", np.inf)
        entry, repairs = _column(rows, "entry"), _column(rows, "untimed_repairs", -1)
        found = np.zeros((len(rows), len(self._log_scale(at))))
        arguments, share = self.lifetime(at, rows, log_factor), at.get("defective")

        def of(method: str, times: Array, is_own: Any) -> Array:
            own = {x: np.broadcast_to(y, found.shape)[is_own[:, 0]] for x, y in arguments.items()}
            logs: Array = getattr(self.law, method)(times[is_own[:, 0]], **own)
            if share is None:
                return logs
            return np.log1p(share * np.expm1(logs)) if method == "logsf" else logs + np.log(share)

        if (own := lower == upper).any():
            found[own[:, 0]] = of("logpdf", lower, own)
        if (own := lower < upper).any():
            found[own[:, 0]] = of("logsf", lower, own)
        if (own := (lower < upper) & (upper < np.inf)).any():
            found[own[:, 0]] += np.log(-np.expm1(of("logsf", upper, own) - found[own[:, 0]]))
        if (own := entry > 0).any():
            found[own[:, 0]] -= of("logsf", entry, own)
        if (own := repairs[:, 0] > 0).any():
            found[own] += repairs[own] * np.log(-found[own])
        return found * _column(rows, "count", 1)

    @abstractmethod
    def start(self, at: Values) -> Array: ...

    @abstractmethod
    def by_level(self, at: Values, latent: Array) -> Array:
        """The log density of each level's latent values and data."""

    @abstractmethod
    def frames(self) -> list[list[_Frame]]:
        """For each move of the parameters, a frame for each kind of latent value."""

    def others(self, at: Values) -> Array | float:
        """The log-likelihood of the data that has no level."""
        return 0


class LotHierarchy(Hierarchy):
    def __init__(self, request: Json) -> None:
        super().__init__(request)
        data = request["data"]
        self.rows: list[Json] = data.get("records") or [
            row for each in data["histories"] for row in _as_old(each)
        ]
        (self.of,) = (x["of"] for x in self.model["effects"] if x["kind"] == "random")
        names, self.lot = np.unique(_column(self.rows, self.of)[:, 0], return_inverse=True)
        self.names, self._adder = names.tolist(), np.eye(len(names))[self.lot].T

    def start(self, at: Values) -> Array:
        return np.zeros((1, len(self.names), _CHAINS))

    def by_level(self, at: Values, latent: Array) -> Array:
        chances = np.fmax(self.log_chances(at, self.rows, latent[0, self.lot]), -1e200)
        return np.asarray(self._adder @ chances + stats.norm.logpdf(latent[0], 0, at[self.of]))

    def frames(self) -> list[list[_Frame]]:
        return [[lambda at: (-self._log_scale(at), 1)], [lambda at: (0, at[self.of])]]


def _as_old(history: Json) -> Iterator[Json]:
    """A Poisson process: each repair gives its hazard, and the whole watch exp(-hazard over it)."""
    unit, entry = {"unit": history["unit"]}, history.get("entry", 0)
    for age in history.get("repairs", []):
        yield unit | {"lower": age, "upper": age, "entry": age}
    counted = history.get("untimed_repairs", 0)
    yield unit | {"lower": history["age"], "entry": entry, "untimed_repairs": counted}


class PathHierarchy(Hierarchy):
    """The second kind of latent value, if there is one, is a unit's own start."""

    def __init__(self, request: Json) -> None:
        super().__init__(request)
        rows, wear = request["data"]["measurements"], self.model["degradation"]
        names, firsts, self._unit = np.unique(
            _column(rows, "unit")[:, 0], return_index=True, return_inverse=True
        )
        self.names, self._adder = names.tolist(), np.eye(len(names))[self._unit].T
        self._firsts, self._records = [rows[x] for x in firsts], request["data"].get("records")
        scaled: Callable[[Any], Any] = np.log if wear.get("log") else np.asarray
        self._time, self._value = _column(rows, "time"), scaled(_column(rows, "value"))
        self._level, self._kinds = scaled(wear["failure_at"]), 1 + wear["varying_start"]
        self.last = np.max(self._adder * self._time.T, axis=1, keepdims=True)

    def start(self, at: Values) -> Array:
        found = np.broadcast_arrays(self._log_scale(at), at["start"], self.last)
        return np.array(found[: self._kinds])

    def by_level(self, at: Values, latent: Array) -> Array:
        life, start = np.exp(latent[0]), at["start"]
        total = self.law.logpdf(life, **self.lifetime(at, self._firsts)) + latent[0]
        if self._kinds > 1:
            total += stats.norm.logpdf(latent[1], start, at["start_spread"])
            start = latent[1, self._unit]
        true = start + (self._level - start) * (self._time / life[self._unit]) ** at["exponent"]
        errors = np.fmax(stats.norm.logpdf(self._value, true, at["noise"]), -1e200)
        # SciPy's density is infinite at a life that has underflowed to 0.
        return np.where(life > 0, total + self._adder @ errors, -np.inf)

    def others(self, at: Values) -> Array | float:
        return self.log_chances(at, self._records).sum(axis=0) if self._records else 0

    def frames(self) -> list[list[_Frame]]:
        def standard(at: Values) -> tuple[Array, Array]:
            centre = np.log(self.lifetime(at, self._firsts)["scale"])
            return centre, at["sigma"] if "sigma" in at else 1 / at["shape"]

        def progress(at: Values) -> tuple[Array, Array]:
            return np.log(np.maximum(self.last, self._time.mean())), 1 / at["exponent"]

        frames: list[list[_Frame]] = [
            [progress, lambda _: (0, 1)],
            [standard, lambda at: (at["start"], at["start_spread"])],
        ]
        return [each[: self._kinds] for each in frames]


def draws(
    model: Hierarchy, start: Array, sweeps: int, rng: np.random.Generator
) -> tuple[Values, Array]:
    """The parameters and the first latent values, by sweep and chain, after half as many more."""
    position = start[:, None] + 0.01 * rng.standard_normal((len(start), _CHAINS))
    latent = model.start(model.values(position))
    latent = latent + 0.01 * rng.standard_normal(latent.shape)
    heights, frames = model.by_level(model.values(position), latent), model.frames()
    kept, settling = [], sweeps // 2

    def placed(frame: list[_Frame], position: Array) -> tuple[Array, Array]:
        """The centres and the widths."""
        both = [np.broadcast_arrays(*each(model.values(position)), heights)[:2] for each in frame]
        return np.array(both)[:, 0], np.array(both)[:, 1]

    def rest(position: Array, widths: Array) -> Array:
        total = model.log_prior(position) + model.others(model.values(position))
        return np.asarray(total + np.log(widths).sum(axis=(0, 1)))

    def lengths(*shape: int) -> Array:
        """Steps of many lengths suit both the neck and the mouth of a funnel."""
        return rng.lognormal(0, 0.7, shape)

    for sweep in range(settling + sweeps):
        if sweep < settling and sweep % _TUNING_GAP == 0:
            steps = [
                _given(position, (latent - x) / y) for x, y in (placed(z, position) for z in frames)
            ]
            own_steps = np.array([_given(x, position) for x in latent.swapaxes(0, 1)])
        for frame, step in zip(frames, steps, strict=True):
            for _ in range(2):
                moves = np.einsum("lij,jlc->ilc", own_steps, rng.standard_normal(latent.shape))
                trial = latent + moves * lengths(*heights.shape)
                tried = model.by_level(model.values(position), trial)
                is_taken = tried - heights > -rng.exponential(size=heights.shape)
                latent, heights = (
                    np.where(is_taken, trial, latent),
                    np.where(is_taken, tried, heights),
                )
            for _ in range(2):
                moved = position + step @ rng.standard_normal(position.shape) * lengths(_CHAINS)
                (centre, width), (new_centre, new_width) = (
                    placed(frame, position),
                    placed(frame, moved),
                )
                trial = new_centre + new_width * (latent - centre) / width
                tried = model.by_level(model.values(moved), trial)
                gain = (
                    (tried - heights).sum(axis=0) + rest(moved, new_width) - rest(position, width)
                )
                is_taken = gain > -rng.exponential(size=_CHAINS)
                position = np.where(is_taken, moved, position)
                latent, heights = (
                    np.where(is_taken, trial, latent),
                    np.where(is_taken, tried, heights),
                )
        kept.append((position, latent[0]))
    positions, latents = (np.stack(each[settling:], axis=1) for each in zip(*kept, strict=True))
    return model.values(positions), latents


def _given(moving: Array, held: Array) -> Array:
    """A random walk's step: the chains' scatter in `moving`, less what `held` explains of it."""
    design = np.vstack([held.reshape(-1, _CHAINS), np.ones(_CHAINS)]).T
    residuals = moving.T - design @ np.linalg.lstsq(design, moving.T)[0]
    return np.asarray(
        np.transpose(np.linalg.qr(residuals, "r")) * 2 / np.sqrt(_CHAINS * len(moving))
    )
