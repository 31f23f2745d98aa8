"""The sections of a model with latent values: each lot or measured unit, and the paths."""

from collections.abc import Iterator, Sequence

from schemas.curves import CurvesReply, PathCurves
from schemas.estimates import EstimateReply, LevelEstimate, MedianAndInterval
from schemas.sections import Figure, Section, Table
from service.sections import drawing, numbers, tables
from service.sections.labels import Labels
from service.sections.numbers import counted, number, percent, share

# A lot is called worse than a typical one from this probability.
_SURE = 0.95
_MOST_NAMED = 5
# The rows of the table that is in the open. The whole of a longer one is a detail.
_MOST_ROWS = 10
# Levels in a plot whose axis still names each one.
_MOST_TICKS = 40


def sections(labels: Labels, reply: EstimateReply) -> Iterator[Section]:
    if not (levels := reply.levels):
        return
    of, is_cut = labels.fit.space.latent_condition, len(levels) > _MOST_ROWS
    noun = f"“{of}”" if levels[0].factor else "unit"
    yield Section(
        name="levels",
        title=f"Each {noun}",
        headline=_of_lots(noun, levels) if levels[0].factor else _of_units(labels, levels[0]),
        sentences=["A factor multiplies the lifetimes of a typical one."] * bool(levels[0].factor),
        tables=[
            _table(
                labels,
                reply,
                levels[:_MOST_ROWS],
                "The shortest-lived" if is_cut else f"Each {noun}",
            )
        ],
        figures=[_ranked(labels, reply, levels, noun)],
    )
    if is_cut:
        title = f"Every {noun}"
        yield Section(
            name="all_levels",
            title=title,
            is_detail=True,
            tables=[_table(labels, reply, levels, title)],
        )


def _figure_of(level: LevelEstimate) -> MedianAndInterval:
    found = level.factor or level.life
    assert found is not None
    return found


def _of_lots(noun: str, levels: Sequence[LevelEstimate]) -> str:
    worse = [each for each in levels if (each.probability_worse or 0) >= _SURE]
    among = f"Of the {counted(len(levels), 'level')} of {noun}"
    if not worse:
        likeliest = max(levels, key=lambda each: each.probability_worse or 0)
        return (
            f"{among}, none is clearly worse than a typical one. The likeliest to be is"
            f" {likeliest.level}, with a probability of {percent(likeliest.probability_worse, 2)}."
        )
    names = [
        f"{x.level} (a factor of {number(_figure_of(x).median, 2)})" for x in worse[:_MOST_NAMED]
    ]
    names += [f"{len(worse) - _MOST_NAMED:,} more"] * (len(worse) > _MOST_NAMED)
    return (
        f"{among}, {len(worse):,} {'has' if len(worse) == 1 else 'have'} shorter lives than a"
        f" typical one, with a probability of {share(_SURE)} or more: {numbers.in_prose(names)}."
    )


def _of_units(labels: Labels, first: LevelEstimate) -> str:
    life = _figure_of(first)
    return (
        f"The shortest life is that of the unit {first.level}: {labels.time(life.median)}, from"
        f" {number(life.lower)} to {number(life.upper)}."
    )


def _table(
    labels: Labels, reply: EstimateReply, levels: Sequence[LevelEstimate], title: str
) -> Table:
    interval, rows = f"{share(reply.level)} interval", []
    for each in levels:
        row: list[str | tables.Cell] = [
            each.level,
            tables.cell(_figure_of(each).median),
            tables.span(_figure_of(each)),
        ]
        if each.factor:
            row.append(
                tables.cell(
                    each.probability_worse,
                    lambda x: (
                        "under 0.1%"
                        if (x or 0) < 1e-3
                        else "over 99.9%"
                        if (x or 0) > 0.999
                        else percent(x, 2)
                    ),
                )
            )
            row += [tables.cell(x, lambda y: number(y, 12)) for x in (each.units, each.failures)]
        rows.append(row)
    if levels[0].factor:
        return tables.table(
            title,
            ["Level", "Factor", interval, "Chance that it is worse", "Units", "Failures"],
            rows,
        )
    return tables.table(title, ["Unit", labels.axis("Life"), interval], rows)


def _ranked(
    labels: Labels, reply: EstimateReply, levels: Sequence[LevelEstimate], noun: str
) -> Figure:
    ranks, figures = list(range(1, len(levels) + 1)), [*map(_figure_of, levels)]
    names, is_few = [drawing.as_text(each.level) for each in levels], len(levels) <= _MOST_TICKS
    ends = [y for x in figures for y in (x.lower, x.upper, None)]
    traces = [
        drawing.line(
            [x for x in ranks for _ in range(3)],
            ends,
            f"{share(reply.level)} interval",
            width=2 if is_few else 0.5,
        )
        | {"hoverinfo": "skip", "hovertemplate": ""},
        drawing.points(
            ranks, [each.median for each in figures], "Median", size=6.5 if is_few else 3
        )
        | {"text": names, "hovertemplate": "%{text}: %{y:.3~g}<extra></extra>"},
    ]
    if levels[0].factor:
        traces.append(
            drawing.line(
                [0.5, len(levels) + 0.5], [1, 1], "Typical", drawing.VERMILION, dash="dash"
            )
        )
    x = (
        {"title": numbers.capital(noun), "tickvals": ranks, "ticktext": names}
        if is_few
        else {"title": "Rank"}
    )
    y = drawing.log_axis(
        "Factor on the lifetimes" if levels[0].factor else labels.axis("Life"), ends
    )
    return drawing.figure(f"Each {noun}, ranked", traces, x, y, is_large=True)


def paths(labels: Labels, scope: str, reply: CurvesReply, curves: PathCurves) -> Figure:
    assert reply.model.degradation is not None
    times, level, traces = curves.times, reply.model.degradation.failure_at, []
    colours = {each.unit: drawing.look(index)[0] for index, each in enumerate(curves.units)}
    for each in curves.units:
        own = [
            drawing.line(times, each.path.median, each.unit, colours[each.unit], width=1),
            drawing.band(times, each.path.lower, each.path.upper, each.unit, colours[each.unit]),
        ]
        traces += [trace | {"showlegend": False} for trace in own]
    new, points = curves.new_unit, curves.points
    values, name = [each.value for each in points], f"A new unit{scope}"
    marker = {"color": [colours.get(each.unit, drawing.INK) for each in points], "size": 4.5}
    traces += [
        drawing.points([each.time for each in points], values, "Measured") | {"marker": marker},
        drawing.line(times, new.median, name, drawing.INK),
        *(
            drawing.line(
                times, edge, f"Its {share(reply.level)} band", drawing.INK, dash="dot", width=1
            )
            | {"showlegend": edge is new.lower}
            for edge in (new.lower, new.upper)
        ),
        drawing.line([0, times[-1]], [level] * 2, "Failure", drawing.VERMILION, dash="dash"),
    ]
    low, high = min(level, *values), max(level, *values)
    y = {"title": "Value", "range": [low - 0.08 * (high - low), high + 0.08 * (high - low)]}
    bands = f"A shaded band holds a unit's true path, with {share(reply.level)} probability."
    mixed = f"The points are of all conditions, and the black line only{scope}."
    caption = " ".join([bands] * bool(curves.units) + [mixed] * bool(scope))
    x = {"title": labels.axis("Time"), "range": [0, times[-1]]}
    return drawing.figure("The paths to failure", traces, x, y, caption, is_large=True)
