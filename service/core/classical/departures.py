"""Test a regression against itself with a few more columns: a bend, unlike shapes, an interaction.

Each test is a likelihood ratio, corrected for small samples as for a normal or exponential law.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.classical.wider_models import LIFE, SHAPE, ColumnFit, ShiftedLikelihood
from service.core.model.data import Lifetimes
from service.core.model.families.base import Point
from service.core.model.laws.defective import DEFECTIVE
from service.core.model.observations import Labels, Value
from service.core.model.space import Space
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.effects import MAX_LEVELS, Effect
from service.core.model.structure.regression import Product, Term
from service.core.numerics.arrays import Array

# The chance of a false alarm, which all of a model's tests share.
FALSE_ALARMS = 0.015
# A test needs this many more failures than the wider model has unknowns.
_SPARE_FAILURES = 3
# A level gets a shape of its own from this many failures.
_FAILURES_FOR_SHAPE = 3
# A quantity with more values than this is tested for a smooth departure only.
_MOST_FREE_VALUES = 12
# The shares of the false alarms, where a smooth departure has 1. A departure of single levels is
# the rarer where a smooth one is tested too, and so is an interaction.
_LESSER_SHARE = 0.2
# A wider model is fitted only if its score statistic reaches this share of the critical value.
_PROMISING = 0.35
# Another law fits if the wider model does not beat it at this p-value.
_FITS = 0.05
# Among the laws that fit, each further unknown must gain this much log-likelihood.
_PER_UNKNOWN = 2.0
_MOST_DEPARTURES = 3
# Two fits explain the data equally well if their log-likelihoods differ by less than this.
_EQUAL_HEIGHTS = 0.1
# A score statistic above this shows that a search stopped short, so would inflate every ratio.
_UNSETTLED = 0.5


@dataclass(frozen=True)
class Widening:
    """More columns for one target. It has two terms if it is their interaction."""

    terms: tuple[Term, ...]
    target: int
    # A row for each setting.
    columns: Array
    # Whether each column marks one level of the condition.
    is_by_level: bool = False
    share: float = 1.0


class Departure(NamedTuple):
    """A widening that the data calls for, with the best fits before and after it."""

    tests: "RegressionTests"
    widening: Widening
    before: ColumnFit
    after: ColumnFit
    p_value: float


class Level(NamedTuple):
    value: Value
    # Its lives as a multiple of those that the law would give; infinite if it has no failure.
    factor: float


def departures(space: Space, data: Lifetimes, at: Point) -> list[Departure]:
    """Each mode's strongest departure, and those that remain beside it. `at` is near the peak."""
    tests = [
        RegressionTests(each, space, data, at)
        for each in space.components
        if isinstance(each, ComponentWithData)
        and each.regression.terms
        and each.failures.sum() > _SPARE_FAILURES + len(each.regression.coefficients)
    ]
    shares = sum(each.share for one in tests for each in one.widenings)
    return [each for one in tests if shares for each in one.departures(FALSE_ALARMS / shares)]


class RegressionTests:
    """The tests of one component. Its scale and shapes are free in them, even if they are known."""

    def __init__(
        self, component: ComponentWithData, space: Space, data: Lifetimes, at: Point
    ) -> None:
        self.component, self._space, self._at = component, space, component.own(at)
        components = [each for each in space.components if isinstance(each, ComponentWithData)]
        self._likelihood = ShiftedLikelihood(component, components, data, at)
        self._failures, terms = component.failures, component.regression.parts
        ends = np.cumsum([len(each.names) for each in terms])[:-1]
        self._x = dict(zip(terms, np.hsplit(component.regression.settings.x, ends), strict=True))
        targets = self._likelihood.targets
        # The defective fraction's place among the targets, if there is one.
        self.fraction = targets.index(DEFECTIVE.name) if DEFECTIVE.name in targets else None
        self._intercepts = ColumnFit.of_intercepts(self._likelihood)
        self._model = self._with_terms(terms)
        self.widenings = [*self._widenings()]

    def departures(self, level: float) -> Iterator[Departure]:
        """`level` is that of a test whose share is 1."""
        fit = self._model.maximised() if self.widenings else self._model
        for _ in range(_MOST_DEPARTURES):
            if fit.score > _UNSETTLED:
                return
            found = [x for each in self.widenings if (x := self._test(fit, each, level))]
            if not found:
                return
            yield (strongest := min(found, key=lambda each: each.p_value / each.widening.share))
            fit = strongest.after

    def levels(self, term: Term) -> Labels:
        return self._space.settings.conditions[term.effect.of]

    def can_be_groups(self, term: Term) -> bool:
        return len(term.levels) <= min(MAX_LEVELS, self._failures.sum() / 2)

    def farthest_level(self, found: Departure) -> Level:
        """The level that best explains a contradicted law, set against the law of the others.

        With too many values for that, it is the one that the bend takes farthest from the law.
        """
        term, before = found.widening.terms[0], found.before
        levels, unit = self.levels(term), self._likelihood.life_unit
        failures = np.bincount(levels.codes, self._failures)
        if not self.can_be_groups(term):
            shifts = unit * (found.after.at.shifts - before.at.shifts)[LIFE]
            far = int((np.abs(shifts) * (self._failures > 0)).argmax())
            return Level(levels.values[levels.codes[far]], float(np.exp(shifts[far])))
        indicators = self._indicators(term).T
        fits = [before.widened(LIFE, each[:, None]).maximised() for each in indicators]
        heights = np.array([each.at.height for each in fits])
        # Any one of three levels explains a bend. The middle one is judged without extrapolating.
        off_centre = np.abs(np.arange(len(fits)) - (len(fits) - 1) / 2)
        far = int(np.where(heights > heights.max() - _EQUAL_HEIGHTS, off_centre, np.inf).argmin())
        new = indicators[far] - before.projected(LIFE, indicators[far])
        shift = unit * new @ (fits[far].at.shifts - before.at.shifts)[LIFE] / (new @ new)
        return Level(levels.values[far], float(np.exp(shift)) if failures[far] else math.inf)

    def scatter(self, found: Departure) -> tuple[Value, Value, float]:
        """The levels that scatter most and least, and the ratio of their shapes, above 1."""
        levels, shape = self.levels(found.widening.terms[0]), self.component.family.shape
        assert shape is not None
        regression = self.component.regression
        own = regression.log_factors(self._at)(regression.settings).get(shape.name, 0.0)
        log_shapes = (found.after.at.shifts[SHAPE] + own) * (-1 if shape.widens else 1)
        is_seen = self._failures > 0
        if found.widening.is_by_level:
            is_seen &= found.widening.columns.any(axis=1)
        codes, weight = levels.codes[is_seen], self._failures[is_seen]
        seen, codes = np.unique(codes, return_inverse=True)
        means = np.bincount(codes, weight * log_shapes[is_seen]) / np.bincount(codes, weight)
        most, least = (levels.values[seen[each]] for each in (means.argmin(), means.argmax()))
        return most, least, float(np.exp(np.ptp(means)))

    def laws_that_fit(self, found: Departure, others: Sequence[Effect]) -> list[Effect]:
        """Those that could replace the contradicted law, the best first."""
        term, regression = found.widening.terms[0], self.component.regression
        levels = self.levels(term)
        own = self._x[term] @ np.array([self._at[each] for each in term.names])
        own = own + regression.settings.offsets[:, regression.terms.index(term)]
        rest = self._with_terms([each for each in regression.parts if each is not term])
        fitting = []
        for effect in others:
            columns = effect.columns(levels.values, term.reference, term.levels)
            x = np.column_stack([each.x for each in columns])[levels.codes]
            if not np.isfinite(x).all():
                continue
            fit, shifts = rest.widened(LIFE, x), 0 * rest.at.shifts
            shifts[LIFE] = (fit.projected(LIFE, own) - own) / self._likelihood.life_unit
            fit = replace(fit, at=self._likelihood.expansion(shifts)).maximised()
            wider = fit.widened(
                LIFE, self._indicators(term) if self.can_be_groups(term) else x * x[:, :1]
            )
            if not np.isfinite(fit.at.height):
                continue
            # A law with a coefficient for each level fits by construction.
            is_tested = wider.unknowns > fit.unknowns
            if not is_tested or self._p_value(found.widening, fit, wider.maximised()) > _FITS:
                fitting.append((fit.at.height - _PER_UNKNOWN * fit.unknowns, effect))
        return [effect for _, effect in sorted(fitting, key=lambda pair: -pair[0])]

    def _target(self, term: Term | Product) -> int | None:
        on, targets = term.effect.on, self._likelihood.targets
        if self.component.acts_on_time(on):
            return LIFE
        return targets.index(on) if on in targets else None

    def _with_terms(self, terms: Sequence[Term | Product]) -> ColumnFit:
        fit = self._intercepts
        for term in terms:
            is_free = [each not in self.component.blueprint.known for each in term.names]
            if (target := self._target(term)) is not None and any(is_free):
                fit = fit.widened(target, self._x[term][:, is_free])
        return fit

    def _indicators(self, term: Term, fewest_failures: int = 0) -> Array:
        codes = self.levels(term).codes
        chosen = np.flatnonzero(np.bincount(codes, self._failures) >= fewest_failures)
        return np.equal(codes[:, None], chosen).astype(float)

    def _widenings(self) -> Iterator[Widening]:
        on_life = [each for each in self.component.regression.terms if self._target(each) == LIFE]
        for term in on_life:
            x = self._x[term] - self._failures @ self._x[term] / self._failures.sum()
            is_numeric, first = term.effect.is_numeric, x[:, :1]
            smooth = {LIFE: first ** (x.shape[1] + 1), SHAPE: first}
            if self.fraction and self._added(
                by_fraction := Widening((term,), self.fraction, first if is_numeric else x)
            ):
                yield by_fraction
            has_levels = not is_numeric or len(term.levels) <= _MOST_FREE_VALUES
            for target in (LIFE, SHAPE) if self.component.family.shape else (LIFE,):
                ways = [Widening((term,), target, smooth[target])] * is_numeric
                if has_levels:
                    columns = self._indicators(term, _FAILURES_FOR_SHAPE * (target == SHAPE))
                    ways.append(Widening((term,), target, columns, is_by_level=True))
                # With few values, a smooth departure and one of single levels are the same.
                distinct = {added: x for x in reversed(ways) if (added := self._added(x))}
                for rank, added in enumerate(sorted(distinct)):
                    yield replace(distinct[added], share=_LESSER_SHARE if rank else 1.0)
        pairs = [(x, y) for x, y in combinations(on_life, 2) if x.effect.of != y.effect.of]
        for pair in pairs:
            one, other = (self._x[x][:, : 1 if x.effect.is_numeric else None] for x in pair)
            if one.shape[1] * other.shape[1] < MAX_LEVELS:
                columns = (one[:, :, None] * other[:, None]).reshape(len(one), -1)
                share = _LESSER_SHARE * len(on_life) / len(pairs)
                if self._added(widening := Widening(pair, LIFE, columns, share=share)):
                    yield widening

    def _added(self, widening: Widening) -> int:
        """How many unknowns it adds to the model; 0 if the failures are too few to test it."""
        if widening.columns.shape[1] < 1 + widening.is_by_level:
            return 0
        unknowns = self._model.widened(widening.target, widening.columns).unknowns
        is_testable = self._failures.sum() >= unknowns + _SPARE_FAILURES
        return (unknowns - self._model.unknowns) * bool(is_testable)

    def _test(self, fit: ColumnFit, widening: Widening, level: float) -> Departure | None:
        wider, level = fit.widened(widening.target, widening.columns), level * widening.share
        added = wider.unknowns - fit.unknowns
        if not added or self._failures.sum() < wider.unknowns + _SPARE_FAILURES:
            return None
        if wider.score < _PROMISING * special.chdtri(added, level):
            return None
        wider = wider.maximised()
        p_value = self._p_value(widening, fit, wider)
        return Departure(self, widening, fit, wider, p_value) if p_value < level else None

    def _p_value(self, widening: Widening, fit: ColumnFit, wider: ColumnFit) -> float:
        ratio, added = 2 * (wider.at.height - fit.at.height), wider.unknowns - fit.unknowns
        failures, locations = self._failures.sum(), wider.columns[LIFE].shape[1]
        if widening.target == self.fraction:
            return float(special.chdtrc(added, ratio))
        if widening.target == SHAPE:
            inflation = failures / max(failures - locations - 3, 1)
            if widening.is_by_level:
                inflation = self._bartlett_factor(widening.columns, wider.columns[LIFE])
            return float(special.chdtrc(added, ratio / inflation))
        if not self.component.family.shape:
            # Bartlett's correction for exponential samples of equal size.
            return float(special.chdtrc(added, ratio / (1 + (locations + 1) / (6 * failures))))
        # For a normal law, ratio = n·ln(1 + F·added/spare), where F has Fisher's law.
        spare = max(failures - locations - wider.columns[SHAPE].shape[1] + 1, 1)
        return float(special.fdtrc(added, spare, np.expm1(ratio / failures) * spare / added))

    def _bartlett_factor(self, indicators: Array, locations: Array) -> float:
        """The mean of the ratio for equal normal variances, for each of its degrees of freedom."""
        weighted = locations * np.sqrt(self._failures)[:, None]
        leverage = np.einsum("sc,cs->s", weighted, np.linalg.pinv(weighted, 1e-9))
        sizes = self._failures @ indicators
        spare = np.maximum(sizes - leverage @ indicators, 1)

        def bias(size: Array, freedom: Array) -> float:
            return float(np.sum(size * (np.log(size / 2) - special.digamma(freedom / 2))))

        return (bias(sizes, spare) - bias(sizes.sum(), spare.sum())) / (len(sizes) - 1)
