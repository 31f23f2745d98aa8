"""Say when an answer lies far outside what the data has seen, so rests on the model's form."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import schemas.quantities as spec
from schemas.forecasts import Shipment
from schemas.messages import Message, figure
from service.analysis.checks import below_zero
from service.analysis.findings import Findings
from service.analysis.request import questions
from service.core.decisions.forecast.fleet import Fleet
from service.core.model.data import Lifetimes
from service.core.model.latent.path_space import PathSpace
from service.core.model.laws.stepped import Stepped
from service.core.model.observations import Value
from service.core.model.structure.component import Component, as_seen_by
from service.core.numerics.arrays import Array
from service.core.posterior.fitting import Fitted

# An age is far from the data if it is this many times the oldest.
_FAR_AGE = 3.0
# An age is also far if its cumulative hazard, which is about the fraction failed, is this factor
# above that at the oldest age or below that at the first failure.
_FAR_HAZARD = 30.0
# A condition is far if it lies beyond those with failures by this share of their range, in x.
_FAR_CONDITION = 0.25
# The same share under a curved law.
_FAR_FOR_CURVE = 0.1
# A law's slope is taken over this share of the way back to the data.
_SLOPE_STEP = 0.01
# The most settings of a fleet, and the most shipments, that are checked.
_MOST_CHECKED = 24


class ObservedRange:
    """What the data has seen. Fractions and accelerations are those at the posterior's mode."""

    def __init__(self, fitted: Fitted, findings: Findings, *, is_renewed: bool = False) -> None:
        self._fitted, self._is_renewed = fitted, is_renewed
        self._data, self._space, self._report = fitted.data, fitted.space, findings
        self._at = fitted.exact.mode
        self._samples = {x: self._exposed(x) for x in fitted.space.components}

    def _exposed(self, component: Component) -> Lifetimes:
        """The data as a component sees it, with any steps as time under their last conditions."""
        data = as_seen_by(component.number, self._data)
        if not isinstance(law := component.law_in(data.settings), Stepped):
            return data
        lower, upper = (np.exp(law.log_exposure(np.log(x), self._at)) for x in data.columns[:2])
        return replace(data, lower=lower, upper=upper)

    def _of_question(
        self, asked: spec.UnderConditions, at: str, age: float = 0, log_hazard: float | None = None
    ) -> list[str]:
        """Each step's conditions are checked too, and an age counts as the exposure by then."""
        conditions, modes, reasons = asked.conditions or {}, getattr(asked, "modes", None), []
        for each in asked.steps or ():
            reasons += self._of_units(conditions | each.conditions, modes, at)
        if asked.steps and age:
            own, last = (
                questions.law(self._space, asked, ()),
                questions.law_under(self._space, conditions, modes, ()),
            )
            log_cumulative = own.log_cumulative_hazard(np.log(np.asarray(age)), self._at)
            age = float(np.exp(last.log_time_at(log_cumulative, self._at)))
        return reasons + self._of_units(conditions, modes, at, age, log_hazard)

    def check_quantity(
        self, asked: spec.AnyQuantity, label: str, median: float | None, at: str
    ) -> None:
        """A `median` of None stands for the value at the mode."""
        self._warn(label, at, self._of_quantity(asked, median, at))

    def check_age(self, asked: spec.OfUnits, age: float, label: str, at: str) -> None:
        self._warn(label, at, self._of_question(asked, at, age))

    def check_fleet(
        self, running: Fleet, shipments: Sequence[Shipment], horizon: float, label: str, at: str
    ) -> None:
        """Checks the shipments, and each setting's oldest units as they run on for `horizon`."""
        space, reasons = self._space, []
        ends = np.zeros(space.settings.size)
        reached = running.age + running.spans(np.array([horizon]))[0]
        np.maximum.at(ends, running.setting.astype(np.intp), reached)
        # With very many settings, those that reach the greatest ages speak for the rest.
        for setting in np.argsort(-ends)[: min(np.count_nonzero(ends), _MOST_CHECKED)].tolist():
            conditions = space.settings[setting]
            age = self._reached(conditions, float(ends[setting]))
            if how := self._of_age(conditions, None, age, None):
                reasons.append(how)
                break
        # Of the shipments with the same conditions, the first runs for the longest.
        firsts = {
            frozenset((each.conditions or {}).items()): each
            for each in sorted(shipments, key=lambda each: -each.after)
            if each.after < horizon
        }
        for each in sorted(firsts.values(), key=lambda each: -each.count)[:_MOST_CHECKED]:
            conditions = each.conditions or {}
            age = self._reached(conditions, min(horizon - each.after, running.age_limit))
            used = {x: y for x, y in conditions.items() if x in space.settings.conditions}
            if found := self._of_units(used, None, at, age):
                reasons += found
                break
        self._warn(label, at, reasons)

    def _reached(self, conditions: Mapping[str, Value], age: float) -> float:
        """A part that is renewed seldom outlives its B99 life, however long the horizon."""
        if not self._is_renewed:
            return age
        law = questions.law_under(self._space, conditions, None, ())
        return float(np.fmin(age, np.exp(law.log_quantile(np.asarray(0.99), self._at)).item()))

    def _warn(self, label: str, at: str, reasons: list[str]) -> None:
        if reasons:
            self._report.warn(
                "extrapolation",
                at,
                f"For {label}, the answer lies far outside the data:"
                f" {'; '.join(dict.fromkeys(reasons))}. It holds only if the model still describes"
                " the units there, which the data cannot show and the intervals do not allow for.",
            )

    def _of_quantity(self, asked: spec.AnyQuantity, median: float | None, at: str) -> list[str]:
        if isinstance(asked, spec.ParameterQuantity):
            return []
        if isinstance(asked, spec.RatioQuantity | spec.DifferenceQuantity):
            return [
                how for _, x in questions.parts(asked) for how in self._of_quantity(x, None, at)
            ]
        conditions, modes = asked.conditions, getattr(asked, "modes", None)
        if isinstance(asked, spec.OutlivesQuantity):
            return self._of_units(conditions, modes, at) + self._of_units(asked.versus, modes, at)
        age = getattr(asked, "age", None) or 0.0
        if not isinstance(asked, spec.LifeQuantity | spec.MeanLifeQuantity):
            return self._of_question(asked, at, age + asked.time)
        if median is None:
            life = questions.quantity(asked, self._space, self._at, ())
            median = float(life.domain.value(life.coordinate(self._at)))
        log_hazard = (
            math.log(-math.log1p(-asked.fraction)) if asked.kind == "life" and not age else None
        )
        return self._of_question(asked, at, age + median, log_hazard)

    def _of_units(
        self,
        conditions: Mapping[str, Value] | None,
        modes: Sequence[str] | None,
        at: str,
        age: float = 0.0,
        log_hazard: float | None = None,
    ) -> list[str]:
        conditions, acting = conditions or {}, self._space.acting(modes, ())
        if idle := set(conditions) - set(self._space.settings.conditions):
            self._report.warn(
                "ignored_condition",
                at,
                Message(
                    "The model has no effect of {names}, so this answer is the same whatever its"
                    " value. Add one to {api.effects} if it matters.",
                    names=", ".join(map(repr, sorted(idle))),
                ),
            )
        if self._space.family.is_signed:
            law = questions.law_under(self._space, conditions, modes, ())
            fraction = 1.0 if log_hazard is None else -math.expm1(-math.exp(log_hazard))
            below_zero.check_question(self._fitted, law, fraction, self._report, at)
        reasons = [how for each in acting for how in self._of_conditions(each, conditions)]
        how = self._of_age(conditions, modes, age, log_hazard) if 0 < age < math.inf else None
        return reasons + ([how] if how else [])

    def _of_conditions(self, component: Component, conditions: Mapping[str, Value]) -> list[str]:
        reasons, sample, steps = [], self._samples[component], self._space.settings.steps
        sample = steps.at_ends(as_seen_by(component.number, self._data)) if steps else sample
        for term in component.regression.terms:
            if not (effect := term.effect).is_numeric or not sample.failed:
                continue
            column, value = self._space.settings.conditions[effect.of], float(conditions[effect.of])
            seen = np.array(column.values, float)[
                column.codes[sample.settings[~sample.is_survivor]]
            ]
            ends, x = effect.positions([seen.min(), seen.max()]), effect.positions([value])[0]
            beyond, width = max(ends.min() - x, x - ends.max()), np.ptp(ends)
            # A parabola strays from the truth much sooner than a line.
            if beyond > (_FAR_CONDITION if len(term.names) == 1 else _FAR_FOR_CURVE) * width:
                far = "not that"
                if width:
                    far = f"{figure(beyond / width, 2)} times that range beyond it"
                reasons.append(
                    f"units have failed at {effect.of} from {figure(seen.min(), 12)} to"
                    f" {figure(seen.max(), 12)}, and {figure(value, 12)} is {far}"
                )
                if self._turns_back(component, conditions, effect.of, seen):
                    reasons.append(
                        f"the curved law for {effect.of} has turned back by then, against the"
                        " data's trend, as real lives seldom do"
                    )
        return reasons

    def _turns_back(
        self, component: Component, conditions: Mapping[str, Value], name: str, seen: Array
    ) -> bool:
        """Whether lives change with a condition one way across the data, and the other way here."""
        regression, value = component.regression, float(conditions[name])
        log_factors = regression.log_factors(component.own(self._at))
        nearer = value + _SLOPE_STEP * (seen.mean() - value)
        low, high, before, here = (
            log_factors(regression.covariates({**conditions, name: float(x)}, ())).get(None, 0)
            for x in (seen.min(), seen.max(), nearer, value)
        )
        return bool((high - low) * (here - before) * (value - nearer) < 0)

    def _of_age(
        self,
        conditions: Mapping[str, Value],
        modes: Sequence[str] | None,
        age: float,
        log_hazard: float | None,
    ) -> str | None:
        """`log_hazard` is the log cumulative hazard at that age, if the question gives it."""
        law = questions.law_under(self._space, conditions, modes, ())
        first, oldest = self._ages_seen(conditions, modes)
        carried = " under these conditions" * bool(conditions)
        if age > _FAR_AGE * oldest > 0:
            return (
                f"an age of {figure(age)} is {figure(age / oldest, 2)} times the oldest{carried},"
                f" {figure(oldest, 4)}"
            )
        if not oldest or first <= age <= oldest or (age <= oldest and first == math.inf):
            return None
        edge = oldest if age > oldest else first
        there, seen = law.log_cumulative_hazard(np.log([age, edge]), self._at).ravel().tolist()
        there = there if log_hazard is None else log_hazard
        if not (there - seen) * (1 if age > oldest else -1) > math.log(_FAR_HAZARD):
            return None
        earliest = "shortest life" if isinstance(self._space, PathSpace) else "first failure"
        where = "the oldest age" if age > oldest else f"the {earliest}"
        return (
            f"by an age of {figure(age)} about {_percent(there)} of the units fail, against"
            f" {_percent(seen)} by {where}{carried}, {figure(edge, 4)}"
        )

    def _ages_seen(
        self, conditions: Mapping[str, Value], modes: Sequence[str] | None
    ) -> tuple[float, float]:
        """The first failure and the oldest age, as they would have been under these conditions."""
        samples = []
        for each in self._space.acting(modes, ()):
            regression, sample = each.regression, self._samples[each]
            log_factors = regression.log_factors(each.own(self._at))
            there, here = (
                log_factors(x).get(None, np.zeros(()))
                for x in (regression.covariates(conditions, ()), regression.settings)
            )
            move, times = np.asarray(there - here), each.family.times
            move = move[sample.settings] if move.ndim else move
            ages = np.array([sample.upper, sample.last_seen])
            is_added = each.family.is_signed
            samples.append(ages + times.value(move) if is_added else ages * np.exp(move))
        step = self._space.family.discrete
        first = max(min(float(uppers.min()) for uppers, _ in samples), 0)
        oldest = max(min(float(last_seen.max()) for _, last_seen in samples), 0)
        return first + step, oldest + step


def _percent(log_hazard: float) -> str:
    return f"{figure(-100 * np.expm1(-np.exp(log_hazard)))}%"
