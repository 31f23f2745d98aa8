"""The section of a forecast."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from schemas.forecasts import ForecastQuestion, ForecastReply, Period, RiskyUnit
from schemas.sections import Figure, Section, Table
from service.core.model.observations import UNIT, level_name
from service.sections import drawing, numbers, tables
from service.sections.labels import Labels
from service.sections.numbers import number, percent, share

_MOST_BARS = 300
# A count gets a bar if it has this share of the likeliest one's probability.
_LEAST_BAR = 0.002


class _Words(NamedTuple):
    # What is counted.
    events: str
    # The headline's opening.
    expect: str


# By the model's `repairs`.
_WORDS = {
    None: _Words("failures", "Of {units}, expect {expected} to fail"),
    "as_old": _Words("repairs", "For {units}, expect {expected} repairs"),
    "as_new": _Words("replacements", "For {units}, expect {expected} replacements"),
}


def sections(labels: Labels, question: ForecastQuestion, reply: ForecastReply) -> Iterator[Section]:
    words, periods = _WORDS[reply.model.repairs], reply.periods or []
    yield Section(
        name="forecast",
        title=f"{words.events.capitalize()} to come",
        headline=_headline(labels, question, reply, words),
        sentences=[*_sentences(labels, question, reply, words)],
        cautions=reply.warnings,
        tables=[
            *([_by_period(labels, periods, reply.level, words)] if periods else []),
            *([_ranked(labels, reply.riskiest)] if reply.riskiest else []),
        ],
        figures=[
            _so_far(labels, periods, reply.level, words) if periods[1:] else _counts(reply, words)
        ],
    )


def _headline(
    labels: Labels, question: ForecastQuestion, reply: ForecastReply, words: _Words
) -> str:
    limit, (lower, upper) = question.age_limit, (reply.interval.lower, reply.interval.upper)
    below = f" below an age of {labels.time(limit, 12)}" if limit else ""
    units = f"the {numbers.counted(reply.at_risk, 'unit')} still running{below}"
    if reply.shipped and reply.at_risk:
        units += f" and the {reply.shipped:,} yet to be shipped"
    elif reply.shipped:
        units = f"the {numbers.counted(reply.shipped, 'unit')} yet to be shipped"
    is_skewed = any((each.code, each.at) == ("heavy_tail", "/mean") for each in reply.warnings)
    expected = f"a median of {reply.median:,}" if is_skewed else _expected(reply.mean)
    ahead = f"{'the next' if labels.unit else 'a further time of'} {labels.time(reply.horizon, 12)}"
    count = f"{lower:,}" if lower == upper else f"from {lower:,} to {upper:,}"
    return (
        f"{words.expect.format(units=units, expected=expected)} within {ahead}. With at least"
        f" {share(reply.level)} probability the number is {count}."
    )


def _sentences(
    labels: Labels, question: ForecastQuestion, reply: ForecastReply, words: _Words
) -> Iterator[str]:
    level, first = share(reply.level), reply.pmf[0]
    if stock := reply.one_sided.upper:
        yield f"A stock of {numbers.counted(stock, 'spare')} is enough with {level} probability."
    if cost := reply.cost:
        yield (
            f"At {number(question.cost_per_failure, 12)} each, the expected cost is"
            f" {_money(cost.mean)}, and a reserve of {_money(cost.one_sided.upper)} is enough with"
            f" {level} probability."
        )
    if first.failures == 0 and not reply.pmf_step and first.probability > 1e-3:
        yield f"The probability that none fails is {percent(first.probability)}."
    if reply.shipped:
        times = [each.after for each in question.shipments or () if each.after < reply.horizon]
        when = labels.time(max(times), 12)
        if min(times) < max(times):
            when = f"{number(min(times), 12)} to {when}"
        when = f"{when} from now" if max(times) else "now"
        yield f"This counts {numbers.counted(len(times), 'shipment')}, entering service {when}."
    if reply.model.repairs == "as_new":
        yield "Replacements of replacements are counted."
    if not (question.age_limit or reply.model.repairs):
        yield "Failures at any age count, as no end of a warranty was given."


def _money(amount: float | None) -> str:
    return number(amount, max(4, len(str(round(amount or 0)))))


def _ranked(labels: Labels, units: list[RiskyUnit]) -> Table:
    """A condition gets a column if the model looks at it."""
    names = [each for each in labels.fit.space.settings.names if each != UNIT]
    rows: list[list[str | tables.Cell]] = [
        [
            each.unit or f"Rank {rank}",
            *(level_name(each.conditions[name]) for name in names),
            tables.cell(each.age, lambda x: number(x, 6)),
            tables.Cell(f"{each.count:,}", {"": each.count}),
            tables.cell(each.probability, percent),
        ]
        for rank, each in enumerate(units, 1)
    ]
    headings = ["Unit", *names, labels.axis("Age"), "Units", "Chance that one fails"]
    return tables.table("The units likeliest to fail", headings, rows)


def _expected(mean: float | None) -> str:
    return number(mean, max(3, len(str(round(mean or 0)))))


def _by_period(labels: Labels, periods: list[Period], level: float, words: _Words) -> Table:
    headings = ["Period", labels.axis("Further time"), "Expected in it", "Expected so far"]
    headings += [f"{share(level)} interval so far", f"Stock for {share(level)}"]
    headings += ["Expected cost", f"Reserve for {share(level)}"] * bool(periods[0].cost)
    rows = []
    for index, each in enumerate(periods):
        before, interval = periods[index - 1].mean if index else 0, each.interval
        row: list[str | tables.Cell] = [
            f"Period {index + 1}",
            tables.cell(each.until, lambda x: number(x, 6)),
            tables.cell(max(each.mean - before, 0), _expected),
            tables.cell(each.mean, _expected),
            tables.Cell(
                f"{interval.lower:,} to {interval.upper:,}",
                {", from": interval.lower, ", to": interval.upper},
            ),
            tables.Cell(f"{each.one_sided.upper:,}", {"": each.one_sided.upper}),
        ]
        if each.cost:
            row += [tables.cell(x, _money) for x in (each.cost.mean, each.cost.one_sided.upper)]
        rows.append(row)
    return tables.table(f"{words.events.capitalize()} by period", headings, rows)


def _so_far(labels: Labels, periods: list[Period], level: float, words: _Words) -> Figure:
    rows = [(x.until, x.mean, x.interval.lower, x.interval.upper) for x in periods]
    times, means, lower, upper = zip((0, 0, 0, 0), *rows, strict=True)
    traces = [
        drawing.line(times, means, "Expected") | {"mode": "lines+markers"},
        drawing.band(times, lower, upper, f"{share(level)} interval"),
    ]
    events = words.events.capitalize()
    axes = {"title": labels.axis("Further time")}, {"title": events, "rangemode": "tozero"}
    return drawing.figure(f"{events} so far, by period", traces, *axes)


def _counts(reply: ForecastReply, words: _Words) -> Figure:
    least, interval = _LEAST_BAR * max(each.probability for each in reply.pmf), reply.interval
    likely = [x for x in reply.pmf if x.probability > least or x.failures == interval.upper + 1]
    stride = math.ceil(len(likely) / _MOST_BARS)
    shown = likely[::stride]
    width = stride * (reply.pmf_step or 1) * (1 if len(shown) > 60 else 0.8)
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
    title = words.events.capitalize()
    counts: drawing.Axis = {"title": title, **({"dtick": 1} if len(shown) < 12 else {})}
    chances = {"title": "Probability", "tickformat": "~%"}
    return drawing.figure("The chance of each number", traces, counts, chances)
