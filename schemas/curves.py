from typing import Annotated, Literal

from pydantic import Field

from schemas.analysis import AnalysisReply, AnalysisRequest, Interval, MethodChoice
from schemas.base import WHOLE, Fraction, Reply, Time, is_unset
from schemas.limits import MAX_CURVE_POINTS
from schemas.quantities import OfUnits

Estimator = Literal["kaplan_meier", "turnbull", "nelson_aalen"]


class CurvesQuestion(OfUnits, MethodChoice):
    """Where to evaluate the curves."""

    times: list[Time] | None = Field(default=None, min_length=1, max_length=MAX_CURVE_POINTS)
    """Whole numbers for a discrete family. Unless given, they span the data and the fit."""
    points: Annotated[int, Field(ge=2, le=MAX_CURVE_POINTS), WHOLE] = 40
    """How many times to choose when `times` is not given."""
    life_fraction: Fraction = 0.1
    """Which life the life-stress curves are of: 0.1 is the B10 life."""


class CurvesRequest(CurvesQuestion, AnalysisRequest):
    """Data, a model, and where to evaluate the curves."""


class Band(Reply):
    """A curve and its pointwise equal-tailed band, at each of `times`; null on overflow."""

    median: list[float | None]
    """The posterior median."""
    lower: list[float | None]
    """The band's lower edge."""
    upper: list[float | None]
    """The band's upper edge."""


class ParameterCurve(Reply):
    """A parameter's density before and after the data."""

    values: list[float | None]
    """Values of the parameter that span its posterior."""
    posterior: list[float | None]
    """The posterior density at each."""
    prior: list[float | None] | None
    """The prior density at each; null for an improper prior."""
    hpd: Interval
    """The shortest interval that holds `level`."""


class PlotPoint(Reply):
    """A step of the data's own cdf."""

    earliest: float
    """The step lies between this and `time`; they are equal at an exact failure."""
    time: float
    """Where to plot it."""
    cdf: float
    """The estimated fraction failed by `time`."""
    position: float
    """The middle of the step at an exact failure, and `cdf` otherwise."""
    fraction_failed: float = 0
    """The fraction to plot: `position`, with those added that the fit says had failed before
    `survived_to`."""


class ProbabilityPlot(Reply):
    """The fraction failed, estimated without a model."""

    estimator: Estimator
    """Turnbull's if any unit is left- or interval-censored. Under `as_old` repairs Nelson and
    Aalen's: 1 - exp(-mean cumulative repairs), the chance of a first repair."""
    survived_to: float
    """The estimate is for units that reached this age: the earliest `entry`."""
    points: list[PlotPoint]
    """In order of time; thinned if there are more than 2,000."""


class Subsample(Reply):
    """The units under one set of conditions, or one failure mode, for a probability plot."""

    conditions: dict[str, float | str]
    """Theirs. For a mode, those of the request."""
    mode: str | None
    """For a mode: its name. Failures by the others count as survivors."""
    units: int
    """How many there are."""
    failed: int
    """How many of them have failed."""
    probability_plot: ProbabilityPlot
    """Their own points."""
    times: list[float]
    """Where their reliability is evaluated."""
    reliability: Band
    """The model's, for them."""


class LifeStress(Reply):
    """A B-life against one condition, from the data's values to the request's."""

    of: str
    """The condition. The others are as in the request."""
    fraction: float
    """The fraction failed."""
    values: list[float | str]
    """Values of the condition: a range of them, or a group's levels."""
    life: Band
    """At each of `values`."""


class RepairsPoint(Reply):
    """A step of the data's own mean cumulative function."""

    time: float
    """An age of repair; for untimed repairs, the end of their span."""
    repairs: float
    """The mean number of a unit's repairs until then."""


class MeanCumulative(Reply):
    """The repairs so far of an average unit, by its age."""

    points: list[RepairsPoint]
    """Nelson's estimate, from the earliest `entry` on; thinned if there are more than 2,000."""
    repairs: Band
    """The model's, at each of `times`."""


class MeasuredPoint(Reply):
    """One measurement."""

    unit: str
    """Its unit, as an estimate's `levels` name it."""
    time: float
    """The unit's age."""
    value: float
    """What was measured."""


class UnitPath(Reply):
    """One measured unit."""

    unit: str
    """Its name."""
    path: Band
    """Its true path, free of noise."""


class PathCurves(Reply):
    """The paths to failure. Their bands are good to about two digits."""

    points: list[MeasuredPoint]
    """The data. If there are more than 2,000, only those of `units`, or a part of them."""
    times: list[float]
    """Where the bands are evaluated."""
    units: list[UnitPath]
    """Up to 24 of those that were measured more than once, from all through their ranking."""
    new_unit: Band
    """The true path of a new unit, under the request's `conditions`."""


class CurvesReply(AnalysisReply):
    """What a plot needs."""

    times: list[float]
    """Where the bands are evaluated."""
    reliability: Band
    """The probability of lasting until each time."""
    density: Band
    """The density; for a discrete family, the probability of each time."""
    hazard: Band
    """The failure rate; for a discrete family, the chance of failing in that cycle."""
    band_error: float
    """A cautious estimate of the largest error in the probability below any point of a band."""
    parameters: dict[str, ParameterCurve]
    """By unknown parameter."""
    probability_plot: ProbabilityPlot
    """The data's own points. With effects, carried to `conditions` by the likeliest parameters."""
    groups: list[Subsample] | None = Field(default=None, exclude_if=is_unset)
    """With effects: each distinct set of conditions, if there are 24 or fewer."""
    modes: list[Subsample] | None = Field(default=None, exclude_if=is_unset)
    """With modes: each of them."""
    life_stress: list[LifeStress] | None = Field(default=None, exclude_if=is_unset)
    """With effects: one for each condition."""
    mcf: MeanCumulative | None = Field(default=None, exclude_if=is_unset)
    """With `as_old` repairs. With effects, the ages are carried to `conditions`."""
    paths: PathCurves | None = Field(default=None, exclude_if=is_unset)
    """With degradation. The probability plot then shows where least-squares paths would fail."""
