"""The curves of a degradation model: the measurements, and the bands of the true paths."""

import numpy as np

from schemas.curves import Band, MeasuredPoint, PathCurves, UnitPath
from schemas.limits import MAX_POINTS
from service.analysis.findings import Figures
from service.analysis.fit.analysis import Analysis
from service.core.decisions.path_bands import PathBands
from service.core.model.families.base import Family
from service.core.model.latent.path_space import PathSpace
from service.core.numerics.arrays import Array
from service.core.posterior.sobol.posterior import SampledPosterior

# More units' bands than this would hide each other.
_MOST_UNITS = 24
_TIMES = 30
# The paths are drawn to the typical life, but to no more than this many times the last measurement.
_FARTHEST = 4


def path_curves(
    analysis: Analysis, law: Family, level: float, figures: Figures
) -> PathCurves | None:
    space, posterior = analysis.space, analysis.exact
    if not (isinstance(space, PathSpace) and isinstance(posterior, SampledPosterior)):
        return None
    measured, tail = space.latent.measured, (1 - level) / 2
    lives, latest = np.exp(space.own_lives(posterior.mode).log_lives), measured.time.max()
    times = (
        np.linspace(0, 1, _TIMES) ** 1.5
        * 1.1
        * np.clip(np.median(lives), latest, _FARTHEST * latest)
    )
    ranked = np.argsort(lives, kind="stable")
    ranked = ranked[((measured.sizes > 1) & (measured.last_times > 0))[ranked]]
    units = np.sort(
        ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_UNITS)).astype(int)]
    )
    shown = measured.of_units(units) if len(units) and len(measured.time) > MAX_POINTS else measured
    rows = np.linspace(0, len(shown.time) - 1, min(len(shown.time), MAX_POINTS)).astype(int)
    bands = PathBands(posterior, space, np.array([0.5, tail, 1 - tail]))

    def band(values: Array) -> Band:
        median, lower, upper = (figures.numbers("the paths", each) for each in values)
        return Band(median=median, lower=lower, upper=upper)

    return PathCurves(
        points=[
            MeasuredPoint(unit=shown.names[unit], time=time, value=value)
            for unit, time, value in zip(
                shown.unit[rows], shown.time[rows], shown.as_given(shown.value[rows]), strict=True
            )
        ],
        times=times.tolist(),
        units=[
            UnitPath(unit=measured.names[unit], path=band(values))
            for unit, values in zip(
                units, bands.of_units(units, times) if len(units) else [], strict=True
            )
        ],
        new_unit=band(bands.of_new_unit(law, times)),
    )
