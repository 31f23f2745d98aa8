"""The curves that show the data: probability plots, by group and mode, and life against stress."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from schemas.curves import (
    Band,
    CurvesQuestion,
    Estimator,
    LifeStress,
    MeanCumulative,
    PlotPoint,
    ProbabilityPlot,
    RepairsPoint,
    Subsample,
)
from schemas.limits import MAX_POINTS
from service.analysis.checks import adequacy
from service.analysis.findings import Figures, Findings
from service.analysis.fit.analysis import Analysis
from service.analysis.request import questions
from service.core.classical import nonparametric
from service.core.classical.mean_cumulative import mean_cumulative
from service.core.model import quantities
from service.core.model.data import Lifetimes
from service.core.model.families.base import Family
from service.core.model.observations import Value
from service.core.model.quantities import Quantity
from service.core.numerics.arrays import Array

# More groups than this would not be told apart in a plot.
_MOST_GROUPS = 24
# These curves are nearly straight on their own paper, so need few points.
_POINTS = 9
# An age that is carried below 0 becomes this time, multiplied by the fraction failed by that age.
# It then keeps its rank, and is not drawn.
_BELOW_ZERO = 1e-200


def carried_to(analysis: Analysis, law: Family, modes: Sequence[str] | None) -> Lifetimes:
    """The data as one sample from `law`: each time moves to where as many would have failed.

    Failures by modes that do not act become survivors.
    """
    space, data = analysis.space, analysis.data
    acting = space.acting(modes, ())
    if len(acting) < len(space.components):
        is_other = ~np.isin(data.modes, [each.number for each in acting])
        lower = np.where(is_other, np.maximum(data.lower, data.entry), data.lower)
        data = Lifetimes(lower, np.where(is_other, np.inf, data.upper), *data.columns[2:])
    if not (space.scores or any(each.regression.terms for each in acting)):
        return Lifetimes.merged(*data.columns[:4])
    own = space.joined([each.law_in(data.settings) for each in acting])
    # Each lot's times are carried from that lot's own law.
    own = space.law_of(data) if space.scores else own
    at = analysis.exact.mode
    hazards = adequacy.residuals(own, data, at).columns[:3]
    times = np.exp(law.log_time_at(np.log(hazards), at)).clip(0, 1e300)
    if law.is_signed:
        times = np.where(times > 0, times, _BELOW_ZERO * -np.expm1(-hazards))
    lower, upper, entry = np.where((hazards > 0) & (hazards < np.inf), times, hazards)
    return Lifetimes.merged(lower, upper, entry, data.count)


def times_for(analysis: Analysis, data: Lifetimes, law: Family, points: int) -> Array:
    """From before the first failure to a little past the last observation."""
    ends = law.log_quantile(np.array([0.002, 0.995]), analysis.exact.mode)
    early, late = np.exp(ends.ravel().clip(-700, 700))
    if law.is_signed:
        data = data[data.last_seen > _BELOW_ZERO]
    seen = np.concatenate(
        [data.lower[data.lower > 0], data.upper[~data.is_survivor & (data.upper > 0)]]
    )
    latest = seen.max() if len(seen) else late
    first_failure = data.upper.min(where=data.upper > 0, initial=latest)
    first = min(max(early, first_failure / 30), first_failure)
    last = max(min(late, 3 * latest), latest * (1.25 if analysis.space.repairs == "as_old" else 1))
    times = (np.linspace if last < 100 * first or law.is_signed else np.geomspace)(
        first, last, points
    )
    if law.discrete:
        return np.arange(np.ceil(last) + 1) if last < points - 1 else np.unique(np.round(times))
    return times


def of_structure(
    analysis: Analysis, question: CurvesQuestion, level: float, figures: Figures
) -> dict[str, Any]:
    """The fields of `CurvesReply` that only a model with effects or modes has."""
    space, found = analysis.space, dict[str, Any]()
    drawing = _Drawing(analysis, question, level, figures)
    if space.regressors:
        found["life_stress"] = [drawing.life_stress(each) for each in space.regressors]
        if space.settings.size <= _MOST_GROUPS and not (
            space.latent_condition or space.settings.steps
        ):
            found["groups"] = [drawing.group(each) for each in range(space.settings.size)]
    if space.modes:
        found["modes"] = [drawing.mode(each) for each in question.modes or space.modes]
    return found


class _Drawing:
    def __init__(
        self, analysis: Analysis, question: CurvesQuestion, level: float, figures: Figures
    ) -> None:
        self._analysis, self._question, self._level, self._figures = (
            analysis,
            question,
            level,
            figures,
        )
        self._space = space = analysis.space
        acting = {name for each in space.acting(question.modes, ()) for name in each.reference}
        given = question.conditions or {}
        # A condition that only modes left out depend on may be anything.
        usual = {x: y for x, y in space.settings[0].items() if x in space.regressors}
        self._conditions = usual | {
            x: given[x] for x in given if x in acting or x == space.latent_condition
        }

    def group(self, setting: int) -> Subsample:
        data, conditions = self._analysis.data, self._space.settings[setting]
        own = Lifetimes.merged(*data[data.settings == setting].columns[:4])
        return self._subsample(own, conditions, None)

    def mode(self, name: str) -> Subsample:
        law = questions.law_under(self._space, self._conditions, [name], ())
        return self._subsample(carried_to(self._analysis, law, [name]), self._conditions, name)

    def life_stress(self, name: str) -> LifeStress:
        values: list[Value] = self._space.settings.conditions[name].values
        effects = [x.effect for each in self._space.components for x in each.regression.terms]
        if all(each.is_numeric for each in effects if each.of == name):
            numbers = np.array([*values, self._conditions[name]], float)
            values = np.unique(np.linspace(numbers.min(), numbers.max(), _POINTS)).tolist()
        fraction, modes = self._question.life_fraction, self._question.modes
        laws = (
            questions.law_under(self._space, self._conditions | {name: x}, modes, ())
            for x in values
        )
        band = self._band([quantities.life(each, fraction) for each in laws], modes)
        return LifeStress(of=name, fraction=fraction, values=values, life=band)

    def _subsample(
        self, data: Lifetimes, conditions: Mapping[str, Value], mode: str | None
    ) -> Subsample:
        modes = None if mode is None else [mode]
        law = questions.law_under(self._space, conditions, modes, ())
        ends = times_for(self._analysis, data, law, 2)
        times = np.geomspace(ends[0], ends[1], _POINTS).tolist()
        return Subsample(
            conditions=dict(conditions),
            mode=mode,
            units=data.units,
            failed=data.failed,
            # The main plot has warned of whatever these would.
            probability_plot=probability_plot(self._analysis, data, law, Findings()),
            times=times,
            reliability=self._band([quantities.reliability(law, each) for each in times], modes),
        )

    def _band(self, curve: list[Quantity], modes: Sequence[str] | None) -> Band:
        tail, acting = (1 - self._level) / 2, frozenset(modes or self._space.modes)
        found, _ = self._analysis.posterior.bands(
            [replace(each, modes=acting) for each in curve], np.array([0.5, tail, 1 - tail])
        )
        values = curve[0].domain.value(found).T
        median, lower, upper = (self._figures.numbers("bands", each) for each in values)
        return Band(median=median, lower=lower, upper=upper)


def probability_plot(
    analysis: Analysis, data: Lifetimes, law: Family, findings: Findings
) -> ProbabilityPlot:
    """`law` is that of these units. It says how many had failed before any was watched."""
    discrete, entry = law.discrete, data.entry.min()
    unseen = np.exp(law.log_cdf(np.log(entry), analysis.exact.mode)).item() if entry else 0.0
    unseen = entry / _BELOW_ZERO if law.is_signed and entry < _BELOW_ZERO else unseen
    estimator: Estimator = (
        "turnbull" if (~data.is_exact & ~data.is_survivor).any() else "kaplan_meier"
    )
    if analysis.space.repairs == "as_old":
        (ages, repairs), estimator = mean_cumulative(data), "nelson_aalen"
        steps = nonparametric.Steps(
            ages, ages, -np.expm1(-repairs), converged=True, exhausted=False
        )
    else:
        steps = nonparametric.estimate_cdf(data, discrete=discrete)
    if not steps.converged:
        findings.warn(
            "not_converged",
            "/probability_plot",
            "Turnbull's estimate had not settled, so its last digits are wrong.",
        )
    if steps.exhausted:
        findings.warn(
            "few_at_risk",
            "/probability_plot",
            "Every unit under observation had failed before others entered it, so the data's own"
            " cdf reaches 1 early and says nothing of later ages. Judge the fit by other means.",
        )
    is_exact = steps.lower == steps.upper
    positions = np.where(is_exact, steps.cdf - np.diff(steps.cdf, prepend=0) / 2, steps.cdf)
    # A discrete lifetime below `upper` is at most `upper` - 1.
    columns = np.array([steps.lower, steps.upper - discrete, steps.cdf, positions])
    columns = columns[:, steps.upper > _BELOW_ZERO] if law.is_signed else columns
    return ProbabilityPlot(
        estimator=estimator,
        survived_to=entry,
        points=[
            PlotPoint(
                earliest=earliest,
                time=time,
                cdf=cdf,
                position=position,
                fraction_failed=unseen + (1 - unseen) * position,
            )
            for earliest, time, cdf, position in _thinned(columns).T.tolist()
        ],
    )


def repairs_so_far(data: Lifetimes, band: Band) -> MeanCumulative:
    rows = _thinned(np.array(mean_cumulative(data))).T.tolist()
    return MeanCumulative(points=[RepairsPoint(time=x, repairs=y) for x, y in rows], repairs=band)


def _thinned(columns: Array) -> Array:
    """Probability paper magnifies both tails, so most is kept of them."""
    if (count := columns.shape[1]) <= MAX_POINTS:
        return columns
    shares = (1 - np.cos(np.linspace(0, np.pi, MAX_POINTS))) / 2
    return columns[:, np.unique(np.round(shares * (count - 1)).astype(int))]
