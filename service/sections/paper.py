"""Probability plots.

On a family's own paper, the height of a fraction failed is the log of the family's quantile, so
that its fit is a straight line. A signed family's paper has the quantile itself, and linear time.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from schemas.curves import Band, CurvesQuestion, CurvesReply, ProbabilityPlot
from schemas.sections import Figure
from service.analysis.request import questions
from service.core.model.families import FAMILIES
from service.core.model.families.base import Family, Point
from service.sections import drawing, numbers
from service.sections.labels import Labels

# More points would only overlap. So many at each end are kept all the same.
_MOST_POINTS = 400
_TAIL_POINTS = 30
# More bands than this would hide each other.
_MOST_BANDS = 3
# The axis holds the data, and as much of the fits as lies between these fractions failed.
_SHOWN = (1e-3, 0.99)
# Fractions failed, by importance: one gets a tick only if it leaves room for those before it.
_TICKS = (
    *(0.1, 0.5, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 0.9999, 0.99999),
    *(0.05, 0.2, 0.02, 0.7, 0.3, 5e-3, 2e-3, 0.95, 0.8, 5e-4, 2e-4, 0.4, 0.6, 0.03),
)


class _Paper(NamedTuple):
    family: Family
    at: Point

    def heights(self, fractions: Sequence[float | None]) -> list[float | None]:
        inside = np.array(fractions, float).clip(1e-12, 1 - 1e-12)
        found = self.family.on_own_axis.log_quantile(inside, self.at).tolist()
        return [each if math.isfinite(each) else None for each in found]


class _Sample(NamedTuple):
    name: str
    plot: ProbabilityPlot
    times: list[float]
    reliability: Band


def probability_plots(
    labels: Labels, question: CurvesQuestion, reply: CurvesReply
) -> Iterator[Figure]:
    """By group and by mode, where the model has them; and otherwise of all the units."""
    paper, space = _paper_for(labels, question), labels.fit.space
    for by, parts in (("group", reply.groups), ("mode", reply.modes)):
        samples = [
            _Sample(
                each.mode or questions.scope(space, each.conditions, None).removeprefix(" at "),
                *(each.probability_plot, each.times, each.reliability),
            )
            for each in parts or ()
        ]
        if samples:
            caption = "Where the model suits the data, each set of points follows its own line."
            caption += " A failure by another mode counts as a survivor." * (by == "mode")
            yield _plot(labels, paper, f" by {by}", samples, reply.level, caption)
    if not (reply.groups or reply.modes):
        plot, scope = reply.probability_plot, labels.scope(question)
        name = "Data (Turnbull)" if plot.estimator == "turnbull" else "Data (Kaplan-Meier)"
        caption = "Where the family suits the data, the points follow the line."
        caption += f" The model has carried each time to what it would be{scope}." * bool(scope)
        caption += " A point is where a unit's least-squares path would fail." * bool(reply.paths)
        whole = _Sample(name, plot, reply.times, reply.reliability)
        yield _plot(labels, paper, "", [whole], reply.level, caption)


def _paper_for(labels: Labels, question: CurvesQuestion) -> _Paper:
    """The first mode rules the paper for all. The Weibull's stands in for one that overflows."""
    component = labels.fit.space.components[0]
    own = _Paper(component.family, component.own(labels.fit.analysis(question.method).exact.mode))
    heights = own.heights(_TICKS)
    if None not in heights and len(set(heights)) == len(heights) and not own.family.discrete:
        return own
    return _Paper(FAMILIES["weibull"], dict.fromkeys(("shape", "scale"), np.zeros(())))


def _plot(
    labels: Labels, paper: _Paper, by: str, samples: list[_Sample], level: float, caption: str
) -> Figure:
    is_discrete, traces = labels.fit.space.family.discrete, []
    times: list[float] = []
    fractions: list[float] = []
    for index, (name, plot, ages, reliability) in enumerate(samples):
        stride, count = math.ceil(len(plot.points) / _MOST_POINTS), len(plot.points)
        kept = [
            (each.time + is_discrete, each.fraction_failed)
            for place, each in enumerate(plot.points)
            if not place % stride or min(place, count - place) < _TAIL_POINTS
        ]
        kept = [(time, failed) for time, failed in kept if time > 0 and 0 < failed < 1 - 1e-9]
        x, failed = [each[0] for each in kept], [each[1] for each in kept]
        median, lower, upper = (
            [None if each is None else 1 - each for each in edge]
            for edge in (reliability.median, reliability.upper, reliability.lower)
        )
        colour, symbol, dash = drawing.look(index)
        size = 3.5 if len(x) > 200 else 6.5
        own = [
            drawing.points(
                x,
                paper.heights(failed),
                name,
                colour if by else drawing.INK,
                symbol=symbol,
                size=size,
            )
            | _hover(failed)
            | {"zorder": 1},
            drawing.line(
                ages, paper.heights(median), name if by else "Posterior median", colour, dash=dash
            )
            | _hover(median),
        ]
        if len(samples) <= _MOST_BANDS:
            edges = paper.heights(lower), paper.heights(upper)
            own.append(drawing.band(ages, *edges, f"{numbers.share(level)} band", colour))
        # Of several samples each has one entry in the legend: its points, or else its line.
        entry = own[0 if x else 1]
        traces += [
            each | {"legendgroup": index, "showlegend": each is entry} if by else each
            for each in own
        ]
        times += x + ages
        fractions += failed + [min(max(each, _SHOWN[0]), _SHOWN[1]) for each in median if each]
    if by and len(samples) <= _MOST_BANDS:
        caption += f" The bands hold {numbers.share(level)}."
    if any(x.fraction_failed >= 1 - 1e-9 for each in samples for x in each.plot.points[-1:]):
        caption += " A point at 100% failed cannot be drawn on this paper."
    if any(each.plot.survived_to for each in samples):
        caption += " The points add what the fit says had failed before any unit was watched."
    caption += " A failure in a cycle is drawn at that cycle's end." * is_discrete
    title = f"Probability plot{by}, on {paper.family.title} paper"
    name = labels.axis("Time")
    axes = (
        {"title": name} if paper.family.is_signed else drawing.log_axis(name, times),
        _fraction_axis(paper, fractions or [*_SHOWN]),
    )
    return drawing.figure(title, traces, *axes, caption, is_large=True)


def _hover(fractions: Sequence[float | None]) -> drawing.Trace:
    text = "%{x:,.4~r}: %{customdata:.3~p} failed<extra></extra>"
    return {"customdata": [*fractions], "hovertemplate": text}


def _fraction_axis(paper: _Paper, fractions: list[float]) -> drawing.Axis:
    least, most = (each or 0.0 for each in paper.heights([min(fractions), max(fractions)]))
    margin, ticks = 0.06 * (most - least) or 1, dict[float, float]()
    for fraction, height in zip(_TICKS, paper.heights(_TICKS), strict=True):
        if height is not None and all(abs(height - each) > margin for each in ticks.values()):
            ticks[fraction] = height
    return {
        "title": "Fraction failed",
        "range": [least - margin, most + margin],
        "tickvals": [*ticks.values()],
        "ticktext": [*map(numbers.share, ticks)],
    }
