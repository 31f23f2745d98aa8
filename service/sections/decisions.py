"""The sections of a claim, a prediction and a replacement age."""

import math
from collections.abc import Iterator

from schemas.hypothesis_tests import Hypothesis, HypothesisTestQuestion, HypothesisTestReply
from schemas.predictions import PredictionQuestion, PredictionReply
from schemas.replacements import ReplacementQuestion, ReplacementReply
from schemas.sections import Figure, Section
from service.sections import drawing, numbers
from service.sections.estimates import OF_MOMENTS
from service.sections.labels import Labels, Subject
from service.sections.numbers import number, percent, share


def claim(
    labels: Labels, question: HypothesisTestQuestion, reply: HypothesisTestReply
) -> Iterator[Section]:
    """The claim is H0, unless that is a single value: nobody claims those."""
    subject, costs = labels.quantity(question.quantity, digits=12), question.costs
    null, other = _said(subject, question.h0), question.h1 and _said(subject, question.h1)
    chance, prior, factor = reply.probability_h1, reply.prior_h0, reply.bayes_factor
    if question.h0.value is None:
        claimed, rival, chance, factor = null, other, reply.probability_h0, factor and 1 / factor
        odds, is_made = costs.false_accept / costs.false_reject, reply.decision == "accept_h0"
    else:
        claimed, rival, prior = other or f"not {null}", other and null, prior and 1 - prior
        odds, is_made = costs.false_reject / costs.false_accept, reply.decision == "reject_h0"
    headline = f"The probability that {subject.name} is {claimed} is {percent(chance)}."
    sentences = [f"That is if it is either so or {rival}."] if rival else []
    if "costs" in question.model_fields_set:
        headline = f"{'Make' if is_made else 'Do not make'} the claim. {headline}"
        needed = percent(odds / (1 + odds))
        sentences.append(f"At costs of {number(odds)} to 1, it needs a probability above {needed}.")
    if prior is not None:
        sentences.append(f"Before the data it had {percent(prior)}.")
    if factor:
        sentences.append(f"The Bayes factor in its favour is {number(factor, 3)}.")
    yield Section(
        name="claim",
        title="The claim",
        headline=headline,
        sentences=sentences,
        cautions=reply.warnings,
    )


def _said(subject: Subject, hypothesis: Hypothesis) -> str:
    ends = {"exactly": hypothesis.value, "at least": hypothesis.lower, "at most": hypothesis.upper}
    return " and ".join(f"{x} {subject.say(y)}" for x, y in ends.items() if y is not None)


def prediction(
    labels: Labels, question: PredictionQuestion, reply: PredictionReply
) -> Iterator[Section]:
    digits = numbers.digits_for(reply.interval)
    subject = Subject("", "", labels.unit, is_time=True, is_chance=False, digits=digits)
    which = "the first failure" if reply.rank == 1 else f"failure number {reply.rank:,}"
    when = f"is as likely to come before {subject.say(reply.median)} as after"
    headline = (
        f"Among {numbers.counted(reply.sample_size, 'new unit')}{labels.scope(question)}, {which}"
        f" {'probably never comes' if reply.median is None else when}."
    )
    if reply.interval.lower is not None:
        ends = f"{subject.show(reply.interval.lower)} to {subject.say(reply.interval.upper)}"
        headline += f" With {share(reply.level)} probability it comes from {ends}."
    yield Section(
        name="prediction",
        title="A future failure",
        headline=headline,
        cautions=[each for each in reply.warnings if each.code not in OF_MOMENTS],
        figures=[_arrival(labels, reply)] if reply.points else [],
    )


def _arrival(labels: Labels, reply: PredictionReply) -> Figure:
    times, cdf = zip(*sorted((each.time, each.cdf) for each in reply.points), strict=True)
    lower, upper = reply.interval.lower or times[0], reply.interval.upper or times[-1]
    title = labels.axis("Time")
    if times[0] > 0 and upper > 8 * (reply.median or math.inf):
        x = drawing.log_axis(title, [times[0], min(times[-1], 10 * upper)])
    else:
        x = {
            "title": title,
            "range": [times[0], min(times[-1], 2 * upper - lower if lower < 0 else 1.6 * upper)],
        }
    traces = [
        drawing.line(
            times, cdf, "Probability", shape="hv" if labels.fit.space.family.discrete else "spline"
        ),
        drawing.band([lower, upper], [0, 0], [1, 1], f"{share(reply.level)} interval"),
    ]
    y = {"title": "Probability", "tickformat": "~%", "range": [0, 1.02]}
    return drawing.figure("The chance that it has come", traces, x, y)


def replacement(
    labels: Labels, question: ReplacementQuestion, reply: ReplacementReply
) -> Iterator[Section]:
    units, never = f"the units{labels.scope(question)}", number(reply.run_to_failure_cost_rate, 3)
    per = f"per {numbers.singular(labels.unit) or 'unit of time'}"
    is_overhaul = reply.model.repairs == "as_old"
    sentences = [each.plain for each in reply.warnings if each.code == "no_optimum"]
    if reply.age is None:
        headline = f"Run {units} to failure. That costs {never} {per}."
        headline = f"Go on repairing {units}." if is_overhaul else headline
    elif is_overhaul:
        headline = (
            f"Overhaul {units} at an age of {labels.time(reply.age, 3)}. With their repairs, that"
            f" costs {number(reply.cost_rate, 3)} {per}."
        )
        sentences = ["An overhaul is taken to leave a unit as good as new."]
    else:
        headline = (
            f"Replace {units} at an age of {labels.time(reply.age, 3)}. That costs"
            f" {number(reply.cost_rate, 3)} {per}, against {never} for running to failure."
        )
        sentences = [
            f"The probability that it saves money is {percent(reply.probability_of_saving)}."
        ]
    yield Section(
        name="replacement",
        title="When to overhaul" if is_overhaul else "When to replace",
        headline=headline,
        sentences=sentences,
        cautions=[each for each in reply.warnings if each.code != "no_optimum"],
        figures=[_costs(labels, reply)] if reply.curve else [],
    )


def _costs(labels: Labels, reply: ReplacementReply) -> Figure:
    ages, never = [each.age for each in reply.curve], reply.run_to_failure_cost_rate
    traces = [drawing.line(ages, [each.cost_rate for each in reply.curve], "Replace at this age")]
    if never:
        ends = [0, ages[-1]]
        traces.append(
            drawing.line(ends, [never] * 2, "Run to failure", drawing.VERMILION, dash="dash")
        )
    if reply.age is not None:
        traces.append(drawing.points([reply.age], [reply.cost_rate], "Least cost", size=9))
    x = {"title": labels.axis("Age at replacement"), "range": [0, ages[-1]]}
    # The cost soars at young ages, and would flatten the dip.
    usual = never or reply.curve[-1].cost_rate
    y: drawing.Axis = {
        "title": "Cost per unit of time",
        **({"range": [0, 2 * usual]} if usual else {}),
    }
    return drawing.figure("The cost of each replacement age", traces, x, y)
