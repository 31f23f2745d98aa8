"""The section of a forecast."""

import math
from collections.abc import Iterator

from schemas.forecasts import ForecastQuestion, ForecastReply, Period
from schemas.sections import Figure, Section, Table
from service.sections import drawing, numbers, tables
from service.sections.labels import Labels
from service.sections.numbers import number, percent, share

_MOST_BARS = 300
# A count gets a bar if it has this share of the likeliest one's probability.
_LEAST_BAR = 0.002


def sections(labels: Labels, question: ForecastQuestion, reply: ForecastReply) -> Iterator[Section]:
    limit, (lower, upper) = question.age_limit, (reply.interval.lower, reply.interval.upper)
    below = f" below an age of {labels.time(limit, 12)}" if limit else ""
    ahead = f"{'the next' if labels.unit else 'a further time of'} {labels.time(reply.horizon, 12)}"
    count = f"{lower:,}" if lower == upper else f"from {lower:,} to {upper:,}"
    none, periods = reply.pmf[0].probability, reply.periods or []
    sentences = [f"The probability that none fails is {percent(none)}."] * (none > 1e-3)
    sentences += ["Failures at any age count, as no end of a warranty was given."] * (not limit)
    yield Section(
        name="forecast",
        title="Failures to come",
        headline=f"Of the {numbers.counted(reply.at_risk, 'unit')} still running{below}, expect"
        f" {_expected(reply.mean)} to fail within {ahead}. With at least {share(reply.level)}"
        f" probability the number is {count}.",
        sentences=sentences,
        cautions=reply.warnings,
        tables=[_by_period(labels, periods, reply.level)] if periods else [],
        figures=[_so_far(labels, periods, reply.level) if periods[1:] else _counts(reply)],
    )


def _expected(mean: float | None) -> str:
    return number(mean, max(3, len(str(round(mean or 0)))))


def _by_period(labels: Labels, periods: list[Period], level: float) -> Table:
    rows = [
        (
            f"Period {index + 1}",
            tables.cell(each.until, lambda x: number(x, 6)),
            tables.cell(max(each.mean - (periods[index - 1].mean if index else 0), 0), _expected),
            tables.cell(each.mean, _expected),
            tables.Cell(
                f"{each.interval.lower:,} to {each.interval.upper:,}",
                {", from": each.interval.lower, ", to": each.interval.upper},
            ),
        )
        for index, each in enumerate(periods)
    ]
    headings = ["Period", labels.axis("Further time"), "Expected in it", "Expected so far"]
    return tables.table("Failures by period", [*headings, f"{share(level)} interval so far"], rows)


def _so_far(labels: Labels, periods: list[Period], level: float) -> Figure:
    rows = [(x.until, x.mean, x.interval.lower, x.interval.upper) for x in periods]
    times, means, lower, upper = zip((0, 0, 0, 0), *rows, strict=True)
    traces = [
        drawing.line(times, means, "Expected") | {"mode": "lines+markers"},
        drawing.band(times, lower, upper, f"{share(level)} interval"),
    ]
    axes = {"title": labels.axis("Further time")}, {"title": "Failures", "rangemode": "tozero"}
    return drawing.figure("Failures so far, by period", traces, *axes)


def _counts(reply: ForecastReply) -> Figure:
    least, interval = _LEAST_BAR * max(each.probability for each in reply.pmf), reply.interval
    likely = [x for x in reply.pmf if x.probability > least or x.failures == interval.upper + 1]
    stride = math.ceil(len(likely) / _MOST_BARS)
    shown = likely[::stride]
    width = stride * (1 if len(shown) > 60 else 0.8)
    traces = []
    for is_inside, name, colour in (
        (True, f"{share(reply.level)} interval", drawing.BLUE),
        (False, "Outside it", "#b4bec7"),
    ):
        bars = [x for x in shown if (interval.lower <= x.failures <= interval.upper) == is_inside]
        x, y = [each.failures for each in bars], [each.probability for each in bars]
        size = {"width": width, "offset": -width / 2}
        traces.append(
            {"type": "bar", "x": x, "y": y, "name": name, "marker": {"color": colour}} | size
        )
    counts: drawing.Axis = {"title": "Failures", **({"dtick": 1} if len(shown) < 12 else {})}
    chances = {"title": "Probability", "tickformat": "~%"}
    return drawing.figure("The chance of each number", traces, counts, chances)
