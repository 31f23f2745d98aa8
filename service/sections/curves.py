"""The sections of plots: the data against the fit, the fitted curves, and the parameters."""

import math
from collections.abc import Iterator

import numpy as np

from schemas.curves import Band, CurvesQuestion, CurvesReply, LifeStress, ParameterCurve
from schemas.sections import Figure, Section
from service.core.numerics.arrays import quietly
from service.sections import drawing, levels, numbers, paper, repairs
from service.sections.labels import Labels

_MOST_FAILURES_DRAWN = 500


@quietly
def sections(labels: Labels, question: CurvesQuestion, reply: CurvesReply) -> list[Section]:
    def traces(curve: Band) -> list[drawing.Trace]:
        return [
            drawing.line(reply.times, curve.median, "Posterior median"),
            drawing.band(
                reply.times, curve.lower, curve.upper, f"{numbers.share(reply.level)} band"
            ),
        ]

    space, scope = labels.fit.space, labels.scope(question)
    time = {"title": labels.axis("Time"), "rangemode": "tozero"}
    working = {"title": "Fraction still working", "tickformat": "~%"}
    if reply.mcf:
        fit = repairs.plots(labels, scope, reply, reply.mcf)
    elif reply.paths:
        fit = [levels.paths(labels, scope, reply, reply.paths)]
        # One noisy measurement a unit gives no life that is worth plotting.
        fit += paper.probability_plots(labels, question, reply) if reply.paths.units else []
    else:
        fit = [*paper.probability_plots(labels, question, reply)]
    fit += [
        x
        for each in reply.life_stress or ()
        for x in _life_stress(labels, question, each, reply.level)
    ]
    curves = [
        drawing.figure(
            f"Reliability{' until the first repair' * bool(reply.mcf)}{scope}",
            traces(reply.reliability),
            time,
            working,
        ),
        drawing.figure(
            f"Hazard{scope}", traces(reply.hazard), time, _hazard_axis(labels, reply.hazard)
        ),
    ]
    densities = [
        figure
        for name, each in reply.parameters.items()
        for figure in _densities(labels.parameter(space.parameter(name)), each, reply.level)
    ]
    return [
        Section(name="fit", title="The data against the fit", cautions=reply.warnings, figures=fit),
        Section(name="curves", title="Curves", figures=curves),
        Section(
            name="parameters", title="Priors and posteriors", is_detail=True, figures=densities
        ),
    ]


def _hazard_axis(labels: Labels, hazard: Band) -> drawing.Axis:
    """A hazard that plunges from a pole at 0, or a band that soars, would flatten all else."""
    title = numbers.titled("Hazard", labels.unit and f"per {numbers.singular(labels.unit)}")
    title = "Chance of failing in a cycle" if labels.fit.space.family.discrete else title
    values, highest = [*filter(None, hazard.median)], max(filter(None, hazard.upper), default=0)
    if not values:
        return {"title": title}
    if values[0] > 30 * values[-1]:
        return drawing.log_axis(title, [min(values) / 2, highest])
    return {"title": title, "range": [0, 1.04 * min(highest, 3 * max(values))]}


def _life_stress(
    labels: Labels, question: CurvesQuestion, curve: LifeStress, level: float
) -> Iterator[Figure]:
    space, data, of, life = labels.fit.space, labels.fit.posed.data, curve.of, curve.life
    terms = (x for each in space.components for x in each.regression.terms)
    effects = [each.effect for each in terms if each.effect.of == of]
    if not all(each.is_numeric for each in effects):
        return
    name, is_alone = (
        f"B{numbers.given(100 * curve.fraction)} life",
        len(space.regressors) == 1,
    )
    traces = [
        drawing.line(curve.values, life.median, name),
        drawing.band(curve.values, life.lower, life.upper, f"{numbers.share(level)} band"),
    ]
    times = [*filter(None, life.lower + life.upper)]
    # Another condition or mode would set the failures apart from the line.
    if is_alone and not (space.modes or space.settings.steps) and data.failed:
        failed, column = data[~data.is_survivor], space.settings.conditions[of]
        failed = failed[:: math.ceil(len(failed.count) / _MOST_FAILURES_DRAWN)]
        stresses = [column.values[each] for each in column.codes[failed.settings]]
        traces.append(drawing.points(stresses, failed.upper.tolist(), "Failed by", size=5))
        times += failed.upper.tolist()
    if times and (use := (question.conditions or {}).get(of)) is not None:
        ends, said = [min(times), max(times)], f"Use, at {numbers.given(float(use))}"
        traces.append(drawing.line([use] * 2, ends, said, drawing.VERMILION, dash="dash"))
    is_log = any(each.has_log_axis for each in effects)
    x = drawing.log_axis(of, map(float, curve.values)) if is_log else {"title": of}
    caption = "The other conditions are as for the answers. " * (not is_alone)
    caption += "The band holds only if the units fail in the same way at every stress."
    title = labels.axis("Time")
    y = {"title": title} if space.family.is_signed else drawing.log_axis(title, times)
    yield drawing.figure(f"Life against “{of}”", traces, x, y, caption, is_large=True)


def _densities(name: str, curve: ParameterCurve, level: float) -> Iterator[Figure]:
    rows = np.array([curve.values, curve.posterior, curve.prior or curve.posterior], float)
    values, posterior, prior = rows[:, np.isfinite(rows).all(axis=0)]
    if len(values) < 2:
        return
    # A long tail would squeeze the bulk into a sliver.
    is_wide = values[0] > 0 and values[-1] > 200 * values[0]
    posterior, prior = (each * (values if is_wide else 1) for each in (posterior, prior))
    lower = max(-math.inf if curve.hpd.lower is None else curve.hpd.lower, values[0])
    upper = min(math.inf if curve.hpd.upper is None else curve.hpd.upper, values[-1])
    inside = np.array([lower, *values[(values > lower) & (values < upper)], upper])
    heights = np.interp(inside, values, posterior).tolist()
    traces = [
        drawing.line(values.tolist(), posterior.tolist(), "Posterior"),
        drawing.band(inside.tolist(), [0] * len(inside), heights, f"{numbers.share(level)} HPD"),
    ]
    if curve.prior:
        traces.append(
            drawing.line(values.tolist(), prior.tolist(), "Prior", drawing.VERMILION, dash="dash")
        )
    x = drawing.log_axis(name, values.tolist()) if is_wide else {"title": name}
    y = {"title": "Density of its logarithm" if is_wide else "Density", "rangemode": "tozero"}
    yield drawing.figure(f"Prior and posterior of {name}", traces, x, y)
