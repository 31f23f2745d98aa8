"""The sections of units that are repaired as bad as old: their trend, plots and overhaul."""

from collections.abc import Iterator

import numpy as np

from schemas.curves import CurvesReply, MeanCumulative
from schemas.growth import GrowthQuestion, GrowthReply
from schemas.sections import Figure, Section
from service.sections import drawing, estimates, numbers
from service.sections.labels import Labels
from service.sections.numbers import percent

# A trend is called likely from this probability.
_LIKELY = 0.9
# The plot of cumulative repairs ends at this multiple of the age at the last one.
_SHOWN_BEYOND = 1.4


def growth(labels: Labels, question: GrowthQuestion, reply: GrowthReply) -> Iterator[Section]:
    now, later = reply.quantities[:2]
    rows = {f"/quantities/{index}": each for index, each in enumerate(reply.quantities)}
    sentences = [estimates.headline(labels, reply, later)] if later.equal_tailed else []
    if reply.model.family == "exponential" and not reply.model.modes:
        sentences = ["The exponential has one MTBF at every age, so cannot show a trend."]
    if reply.model.family == "weibull" and not reply.model.modes:
        sentences.append(
            "This is the power law of Crow and AMSAA. Duane's growth rate is 1 less the shape."
        )
    mtbf = estimates.headline(labels, reply, now) if now.equal_tailed else ""
    yield Section(
        name="growth",
        title="Better or worse",
        headline=f"{_trend(labels, reply)} {mtbf}".strip() or None,
        sentences=sentences,
        cautions=estimates.cautions(labels, reply, now),
        tables=[estimates.table_of(labels, reply, rows, "The MTBF and the repairs of one unit")],
    )


def _trend(labels: Labels, reply: GrowthReply) -> str:
    better, worse = reply.probability_better, reply.probability_worse
    if better is None or worse is None:
        return ""
    units = f"At an age of {labels.time(reply.age)}, the units"
    if max(better, worse) < _LIKELY:
        return (
            f"{units} may be getting better ({percent(better, 2)}) or worse ({percent(worse, 2)})."
        )
    way, chance = ("better", better) if better > worse else ("worse", worse)
    return f"{units} are getting {way}, with a probability of {percent(chance)}."


def plots(labels: Labels, scope: str, reply: CurvesReply, mcf: MeanCumulative) -> list[Figure]:
    ages, repairs = [x.time for x in mcf.points], [x.repairs for x in mcf.points]
    band, name = f"{numbers.share(reply.level)} band", labels.axis("Age")
    size = 3.5 if len(ages) > 200 else 6.5
    carried = f" The model has carried each age to what it would be{scope}." * bool(scope)
    totals = [
        drawing.points(ages, repairs, "Data (Nelson)", size=size),
        drawing.line(reply.times, mcf.repairs.median, "Posterior median"),
        drawing.band(reply.times, mcf.repairs.lower, mcf.repairs.upper, band),
    ]
    # The curves run on until few first lives are left, which would crowd the data into a corner.
    end = max(ages, default=reply.times[-1]) * _SHOWN_BEYOND
    edges = zip(reply.times, mcf.repairs.upper, strict=True)
    top = max([*repairs, *(y for x, y in edges if y and x <= end)], default=1)
    so_far = (np.array(ages) / repairs).tolist()
    median, lower, upper = (
        _ratios([1.0] * len(reply.times), each)
        for each in (reply.hazard.median, reply.hazard.upper, reply.hazard.lower)
    )
    means = [
        drawing.points(ages, so_far, "Cumulative: data", size=size),
        drawing.line(
            reply.times, _ratios(reply.times, mcf.repairs.median), "Cumulative: fit", dash="dash"
        ),
        drawing.line(reply.times, median, "At that age", drawing.VERMILION),
        drawing.band(reply.times, lower, upper, band, drawing.VERMILION),
    ]
    return [
        drawing.figure(
            f"Mean cumulative repairs{scope}",
            totals,
            {"title": name, "range": [0, min(end, reply.times[-1] * 1.02)]},
            {"title": "Repairs of one unit", "range": [0, 1.05 * top]},
            "A curve that bends upwards shows wear, and one that levels off growth." + carried,
            is_large=True,
        ),
        drawing.figure(
            f"Duane plot{scope}",
            means,
            drawing.log_axis(name, [*ages, reply.times[-1]]),
            drawing.log_axis(labels.axis("MTBF"), [*so_far, lower[-1], upper[-1]]),
            "Under a power law the points follow a straight line. The cumulative MTBF averages"
            " over the past, so plan by the MTBF at that age.",
            is_large=True,
        ),
    ]


def _ratios(above: list[float], below: list[float | None]) -> list[float | None]:
    return [x / y if y and y > x / 1e300 else None for x, y in zip(above, below, strict=True)]
