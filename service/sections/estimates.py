"""The sections of an estimate: the headline and its table, the losses, and a sampler's traces."""

from collections.abc import Iterator

from schemas.analysis import AnalysisWarning
from schemas.estimates import EstimateQuestion, EstimateReply, Summary
from schemas.faults import pointer
from schemas.methods import Diagnostics
from schemas.sections import Section, Table
from service.analysis.request import questions
from service.sections import drawing, levels, numbers, tables
from service.sections.labels import Labels
from service.sections.model import spec_text

# These warnings are about means and risks, so go only where those are shown.
OF_MOMENTS = ("heavy_tail", "undefined_expectation")


def sections(labels: Labels, question: EstimateQuestion, reply: EstimateReply) -> Iterator[Section]:
    rows = by_place(reply)
    has_intervals = all(each.equal_tailed for each in rows.values())
    leading = _leading(reply)
    yield Section(
        name="estimates",
        title="Estimates",
        headline=headline(labels, reply, leading) if leading and has_intervals else None,
        cautions=cautions(labels, reply, leading),
        tables=[
            table_of(labels, reply, rows, "Estimates"),
            *_rank_regression(labels, [*rows.values()]),
        ],
    )
    yield from levels.sections(labels, reply)
    yield Section(
        name="losses",
        title="Means, HPD intervals and estimates by loss",
        # An expansion gives means, and nothing else.
        is_detail=has_intervals,
        sentences=["The risk is the expected loss at the estimate."] * bool(question.losses),
        cautions=[each for each in reply.warnings if each.code in OF_MOMENTS],
        tables=[*_by_loss(labels, reply, [*rows.values()])],
    )
    if reply.diagnostics and any(x.traces for x in reply.diagnostics.parameters.values()):
        yield _traces(reply.diagnostics)


def by_place(reply: EstimateReply) -> dict[str, Summary]:
    """By the pointer that its warnings carry."""
    found = {f"/quantities/{index}": each for index, each in enumerate(reply.quantities)}
    return found | {pointer(["parameters", x], whole=True): y for x, y in reply.parameters.items()}


def cautions(
    labels: Labels, reply: EstimateReply, leading: Summary | None
) -> list[AnalysisWarning]:
    """An unusual condition makes every row an extrapolation, so one is given in full."""
    rows, found = by_place(reply), [x for x in reply.warnings if x.code not in OF_MOMENTS]
    far = [each for each in found if each.code == "extrapolation" and each.at in rows]
    if len(far) < 2:
        return found
    first = next((each for each in far if rows[each.at] is leading), far[0])
    others = [labels.of(rows[each.at]).name for each in far if each is not first]
    more = f" Also far outside the data: {'; '.join(others)}."
    merged = first.model_copy(update={"message": first.message + more, "plain": first.plain + more})
    return [merged if x is first else x for x in found if x is first or x not in far]


def _leading(reply: EstimateReply) -> Summary | None:
    """The B10 life if it was asked for, or else the first quantity."""
    usual = (each for each in reply.quantities if getattr(each.quantity, "fraction", None) == 0.1)
    return next(usual, reply.quantities[0] if reply.quantities else None)


def headline(labels: Labels, reply: EstimateReply, summary: Summary) -> str:
    subject, level = labels.of(summary), numbers.share(reply.level)
    name = numbers.capital(subject.name) if subject.name.startswith("the ") else subject.name
    if summary.bound and summary.bound.stands_alone:
        bound = numbers.with_unit(subject.bound(summary).text, subject.unit)
        why = (
            "No such unit has failed"
            if labels.fit.posed.data.failed
            else "This is the Weibayes bound. Nothing has failed"
        )
        return f"{name} is {bound}, with {level} confidence. {why}, so rely only on the bounds."
    shares = " ".join(_shares(labels, reply))
    if subject.is_time and summary.median is None:
        how = "probably never" if summary.bound and summary.bound.value else "never"
        return f"{shares} {name} is {how} reached.".lstrip()
    interval = tables.span(summary.equal_tailed, subject.show).text
    is_finite = summary.equal_tailed and summary.equal_tailed.upper is not None
    return (
        f"{name} is {subject.say(summary.median)}, and with {level} probability from"
        f" {numbers.with_unit(interval, subject.unit * bool(is_finite))}. {shares}"
    ).rstrip()


def _shares(labels: Labels, reply: EstimateReply) -> Iterator[str]:
    if weak := reply.parameters.get("weak:share") if reply.model.subpopulations else None:
        ends = tables.span(weak.equal_tailed, lambda x: numbers.percent(x, 2)).text
        yield f"About {numbers.percent(weak.median, 2)} of the units are weak ({ends})."
    for each in labels.fit.space.components:
        if found := reply.parameters.get(f"{each.prefix}defective"):
            by = f" by “{each.blueprint.mode}”" * bool(each.prefix)
            ends = tables.span(found.equal_tailed, lambda x: numbers.percent(x, 2)).text
            about = numbers.percent(found.median, 2)
            varies = "defective" in each.regression.targets
            where = (
                questions.scope(labels.fit.space, each.reference, None, is_of_units=False) * varies
            )
            yield f"About {about} of the units{where} can fail{by} at all ({ends})."


def table_of(labels: Labels, reply: EstimateReply, rows: dict[str, Summary], title: str) -> Table:
    level, cells, said = numbers.share(reply.level), [], []
    for place, each in rows.items():
        subject = labels.of(each)
        median, interval = subject.cells(each)
        mle = tables.cell(each.mle.value, subject.show) if each.mle else tables.cell(None)
        cells.append((subject.heading, median, subject.bound(each), interval, mle))
        own = (x for x in reply.warnings if x.at == place or x.at not in rows)
        said.append(
            " ".join(x.plain for x in own if x.severity == "caution" and x.code not in OF_MOMENTS)
        )
    headings = ["Quantity", "Median", f"{level} bound", f"{level} interval", "Maximum likelihood"]
    return tables.table(title, headings, cells, said)


def _rank_regression(labels: Labels, summaries: list[Summary]) -> Iterator[Table]:
    rows = [
        (
            subject.heading,
            tables.cell(ranks.on_x, subject.show),
            tables.cell(ranks.on_y, subject.show),
        )
        for subject, ranks in ((labels.of(each), each.rank_regression) for each in summaries)
        if ranks
    ]
    if rows:
        yield tables.table("Rank regression", ["Quantity", "On X (RRX)", "On Y (RRY)"], rows)


def _by_loss(labels: Labels, reply: EstimateReply, summaries: list[Summary]) -> Iterator[Table]:
    """With six digits, and a probability as a fraction, which is the scale of its risk."""

    def show(value: float | None) -> str:
        return numbers.number(value, 6)

    named = [(labels.of(each).heading, each) for each in summaries]
    yield tables.table(
        "Means and HPD intervals",
        ["Quantity", "Mean", "Standard deviation", f"{numbers.share(reply.level)} HPD interval"],
        [
            (x, tables.cell(y.mean, show), tables.cell(y.sd, show), tables.span(y.hpd, show))
            for x, y in named
        ],
    )
    rows = [
        (name, spec_text(x.loss), tables.cell(x.value, show), tables.cell(x.posterior_risk, show))
        for name, each in named
        for x in each.estimates
    ]
    if rows:
        yield tables.table(
            "Estimates by loss", ["Quantity", "Loss", "Estimate", "Posterior risk"], rows
        )


def _traces(diagnostics: Diagnostics) -> Section:
    figures = []
    for name, each in diagnostics.parameters.items():
        steps = [step * diagnostics.thinning for step in range(len(each.traces[0]))]
        chains = [
            drawing.line(steps, chain, f"Chain {index + 1}", drawing.look(index)[0], width=1)
            for index, chain in enumerate(each.traces)
        ]
        caption = (
            f"R-hat {numbers.number(each.r_hat)}; worth"
            f" {numbers.number(each.effective_sample_size, 3)} independent draws."
        )
        axes = {"title": "Step after the burn-in"}, {"title": name}
        figures.append(drawing.figure(f"Traces of {name}", chains, *axes, caption))
    accepted = f"{numbers.percent(diagnostics.acceptance_rate)} of the proposals were accepted."
    return Section(name="traces", title="The chains", sentences=[accepted], figures=figures)
