"""The false alarms and the power of the checks of effects and of idle terms, on simulated tests."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

import schemas.model
from service.analysis.checks import adequacy, idle_terms
from service.analysis.findings import Findings
from service.analysis.request import models
from service.core.classical.departures import Departure
from service.core.classical.mle import likelihood_peak
from service.core.model import quantities
from service.core.model.families import FAMILIES
from service.core.model.observations import Labels, Observations
from service.core.numerics.arrays import Array, quietly
from service.core.posterior.fitting import fit

# By family: the log lifetimes at a unit scale.
_ERRORS: Mapping[str, Callable[[np.random.Generator, int], Array]] = {
    "weibull": lambda rng, size: np.log(rng.exponential(size=size)) / 2,
    "exponential": lambda rng, size: np.log(rng.exponential(size=size)),
    "lognormal": lambda rng, size: rng.normal(size=size) / 2,
    "loglogistic": lambda rng, size: rng.logistic(size=size) / 3,
    "gamma": lambda rng, size: np.log(rng.gamma(3, size=size)),
    # A signed family's lifetimes are these themselves, plus `_SIGNED_ORIGIN`.
    "normal": lambda rng, size: rng.normal(size=size) / 2,
    "smallest_extreme_value": lambda rng, size: -rng.gumbel(size=size) / 2,
    "largest_extreme_value": lambda rng, size: rng.gumbel(size=size) / 2,
}
# It keeps every lifetime above 0.
_SIGNED_ORIGIN = 10.0


@dataclass(frozen=True)
class Design:
    """A life test. The first condition, x0, runs from 0 to 1, and the others are random."""

    levels: int
    units_each: int
    family: str = "weibull"
    kind: str = "linear"
    # The share of all the units that fail before the test stops.
    failing: float = 1.0
    # "exact", "inspected", "rounded" or "truncated".
    records: str = "exact"
    conditions: int = 1
    # What the middle of x0's range adds to the log life, and its top to the log scatter.
    bend: float = 0.0
    fanning: float = 0.0
    terms: Mapping[str, object] = field(default_factory=dict)

    def model(self, *more: Mapping[str, str], kind: str | None = None) -> schemas.model.Model:
        kinds = [kind or self.kind, *["linear"] * (self.conditions - 1)]
        effects = [*({"of": f"x{i}", "kind": each} for i, each in enumerate(kinds)), *more]
        fields = {"family": self.family, "effects": effects, **self.terms}
        return schemas.model.Model.model_validate(fields)

    def sample(self, rng: np.random.Generator) -> Observations:
        x = np.repeat(np.linspace(0, 1, self.levels), self.units_each)
        others = rng.normal(size=(self.conditions - 1, len(x)))
        location = 5 - x + 4 * self.bend * x * (1 - x) + others.sum(axis=0) / 5
        scatter = np.exp(self.fanning * (x - 0.5))
        places = location + scatter * _ERRORS[self.family](rng, len(x))
        times = _SIGNED_ORIGIN + places if FAMILIES[self.family].is_signed else np.exp(places)
        stop, entry = np.quantile(times, self.failing) * (1 + 1e-9), 0 * x
        lower, upper = np.minimum(times, stop), np.where(times < stop, times, np.inf)
        if self.records == "inspected":
            visits = np.array([0, *stop * np.geomspace(0.1, 1, 5), np.inf])
            after = np.searchsorted(visits, times)
            lower, upper = visits[after - 1], visits[after]
        elif self.records == "rounded":
            lower = np.maximum(np.round(lower, -1), 10)
            upper = np.where(times < stop, lower, np.inf)
        elif self.records == "truncated":
            entry = rng.uniform(0, np.median(lower), len(x))
        kept = lower >= entry
        named = {f"x{i}": Labels.of(each[kept].tolist()) for i, each in enumerate([x, *others])}
        return Observations(np.array([lower, upper, entry, 1 + 0 * x])[:, kept], named)


@quietly
def departures_of(model: schemas.model.Model, observed: Observations) -> Sequence[Departure]:
    posed = models.pose(model, observed)
    space, data = posed.model.space, posed.data
    if model.threshold:
        peak = fit(data, posed.model).exact.peak
    else:
        peak = likelihood_peak(space, space.likelihood(data))
    return adequacy.tested_effects(space, data, space.point(list(peak.position)))


def alarms(design: Design, replications: int) -> float:
    rng, model = np.random.default_rng(design.levels), design.model()
    found = [bool(departures_of(model, design.sample(rng))) for _ in range(replications)]
    return float(np.mean(found))


@quietly
def plain_power(design: Design, replications: int) -> float:
    """That of an uncorrected likelihood ratio at 5%, which is told where the fault lies."""
    shape = "sigma" if design.family == "lognormal" else "shape"
    on_shape = {"of": "x0", "kind": design.kind, "on": shape}
    wider = design.model(kind="group") if design.bend else design.model(on_shape)
    rng, found = np.random.default_rng(design.levels), 0
    for _ in range(replications):
        observed = design.sample(rng)
        pair = [models.pose(each, observed) for each in (design.model(), wider)]
        spaces = [(each.model.space, each.data) for each in pair]
        low, high = (likelihood_peak(x, x.likelihood(data)) for x, data in spaces)
        added = len(high.position) - len(low.position)
        found += stats.chi2.sf(2 * (high.height - low.height), added) < 0.05
    return float(found / replications)


@quietly
def unsafe_bounds(shape: float, units: int, replications: int) -> tuple[float, float]:
    """With no true threshold: how often B1's 95% lower bound is too high; and with no warning."""
    rng, model = np.random.default_rng(units), schemas.model.Model(family="weibull", threshold=True)
    truth, outcomes = np.log(-np.log(0.99)) / shape, []
    for _ in range(replications):
        times, findings = rng.weibull(shape, units), Findings()
        posed = models.pose(model, Observations(np.array([times, times, 0 * times, 1 + 0 * times])))
        fitted = fit(posed.data, posed.model)
        life = fitted.exact.marginal(quantities.life(fitted.space.family, 0.01))
        if is_high := life.quantiles(np.array([0.05]))[0] > truth:
            idle_terms.check_terms(fitted, posed, findings)
        outcomes.append((is_high, is_high and not findings.warnings))
    high, silent = np.mean(outcomes, axis=0)
    return float(high), float(silent)
