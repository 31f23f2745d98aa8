"""Least squares on probability paper, as other tools do it: for comparison, and with no interval.

The positions are Benard's, (rank - 0.3) / (n + 0.4), and the ranks are adjusted for survivors by
Johnson's method (Abernethy, The New Weibull Handbook, chapter 2).
"""

from typing import NamedTuple

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.families.base import Family, Point, Role
from service.core.numerics.arrays import Array

MOST_FAILURES = 2_000_000


class NotApplicableError(Exception):
    """The message is the reason."""


class RankLines(NamedTuple):
    # `on_x` regresses the log time on the plotting position, and `on_y` the other way round.
    on_x: Point
    on_y: Point


def rank_regression(family: Family, known: Point, data: Lifetimes) -> RankLines:
    """On its paper a family is the line: log time = location + spread * height.

    A signed family has the time in place of its log.
    """
    scale = family.scale
    if not (family.has_paper and scale):
        raise NotApplicableError(f"{family.name} has no probability paper")
    if not (data.is_exact | data.is_survivor).all() or data.entry.any():
        raise NotApplicableError("ranks need exact failure times, and no late entry")
    if data.failed > MOST_FAILURES:
        raise NotApplicableError(f"it takes up to {MOST_FAILURES:,} failures")
    shape = next(
        (x for x in family.parameters if x.role is Role.SPREAD and x.name not in known), None
    )
    log_times, positions = _plotting_positions(data)
    log_times = family.place_of(log_times)
    if len(np.unique(log_times)) < (shape is not None) + (scale.name not in known):
        raise NotApplicableError("there are too few distinct failure times to fix a line")
    standard = {each.name: known.get(each.name, np.zeros(())) for each in family.parameters}
    unit = standard | {scale.name: np.zeros(())}
    heights = family.on_own_axis.log_quantile(positions, unit)
    # The line goes through the points' centre, or through a known scale.
    is_pinned = scale.name in known
    height = 0.0 if is_pinned else heights.mean()
    log_time = scale.time_power * known[scale.name] if is_pinned else log_times.mean()
    rises, runs = log_times - log_time, heights - height
    if shape and not rises @ runs > 0:
        raise NotApplicableError("no rising line through the known scale fits the points")

    def point(spread: float) -> Point:
        at = unit | {scale.name: scale.stretched(unit, np.asarray(log_time - spread * height))}
        return at | {shape.name: np.log(spread) * (1 if shape.widens else -1)} if shape else at

    if shape is None:
        return RankLines(point(1), point(1))
    return RankLines(point(rises @ runs / (runs @ runs)), point(rises @ rises / (rises @ runs)))


def _plotting_positions(data: Lifetimes) -> tuple[Array, Array]:
    """Each failed unit's log time and position. A failure ranks before a survivor of its age."""
    count, is_exact = data.count, data.is_exact
    at_risk, ties = (
        (data.units - np.cumsum(count) + count)[is_exact],
        count[is_exact].astype(np.intp),
    )
    earlier_ties = np.arange(ties.sum()) - np.repeat(np.cumsum(ties) - ties, ties)
    reverse_ranks = np.repeat(at_risk, ties) - earlier_ties
    # Each failure takes 1 / (its reverse rank + 1) of the ranks that are left.
    ranks = (data.units + 1) * -np.expm1(np.cumsum(np.log1p(-1 / (reverse_ranks + 1))))
    return np.repeat(np.log(data.lower[is_exact]), ties), (ranks - 0.3) / (data.units + 0.4)
