"""An estimate's `levels`: each lot's factor, or each measured unit's life."""

import numpy as np

from schemas.estimates import LevelEstimate, MedianAndInterval
from service.analysis.findings import Figures
from service.analysis.fit.analysis import Analysis
from service.core.decisions.levels import level_figures
from service.core.model.latent.lot_space import LotSpace
from service.core.model.latent.space import LatentSpace
from service.core.model.observations import level_name
from service.core.posterior.sobol.posterior import SampledPosterior


def levels_of(analysis: Analysis, level: float) -> list[LevelEstimate] | None:
    space, posterior, figures = analysis.space, analysis.exact, Figures()
    if not (isinstance(space, LatentSpace) and isinstance(posterior, SampledPosterior)):
        return None
    tail = (1 - level) / 2
    found = level_figures(posterior, np.array([0.5, tail, 1 - tail]))
    analysis.note_error(float(np.nan_to_num(found.error, nan=1).max()), "/levels", "the levels")
    levels = []
    for name, values in zip(space.latent.levels, np.exp(found.quantiles).T, strict=True):
        median, lower, upper = figures.numbers("their intervals", values)
        figure = MedianAndInterval(median=median, lower=lower, upper=upper)
        kind = "factor" if isinstance(space, LotSpace) else "life"
        levels.append(LevelEstimate.model_validate({"level": level_name(name), kind: figure}))
    if isinstance(space, LotSpace):
        for each, units, failures, chance in zip(
            levels, *_counts(analysis, space), found.below_zero.tolist(), strict=True
        ):
            each.units, each.failures, each.probability_worse = units, failures, chance
    figures.explain(analysis.findings, "/levels", "the levels")
    return [levels[each] for each in np.argsort(found.quantiles[0], kind="stable")]


def _counts(analysis: Analysis, space: LotSpace) -> tuple[list[int], list[int]]:
    """By lot: its units, and its failures or repairs."""
    records, observed = analysis.posed.in_order, analysis.posed.observed
    units, failures = (
        np.bincount(space.latent.numbers_of(records), each).astype(int).tolist()
        for each in (observed.units, records.count * ~records.is_survivor)
    )
    return units, failures
