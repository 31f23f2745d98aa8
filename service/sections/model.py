"""What an answer rests on: the model and its priors, and why the service chose it."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel
from scipy import special

from schemas.comparisons import ComparedModel, ComparisonReply
from schemas.model import Degradation, Model
from schemas.priors import AnyPrior
from schemas.sections import Fact, Section
from service.analysis.choice.recommendation import is_close, name_of
from service.analysis.findings import effect_title
from service.analysis.fit.shared import SharedFit
from service.analysis.request import priors, questions, signed
from service.analysis.routes.catalog import kind_title
from service.core.model.families.base import Parameter, Role
from service.core.model.priors import Beta, GammaPrior, Normal
from service.core.numerics.arrays import quietly
from service.core.numerics.domains import POSITIVE, Domain
from service.sections import numbers, tables
from service.sections.labels import parameter_label

_METHODS = {
    "closed_form": "exact, in closed form",
    "quadrature": "exact, by integration",
    "quasi_monte_carlo": "by quasi-Monte Carlo integration",
}
# A prior is told as the range between these quantiles.
_TAILS = np.array([0.025, 0.975])
# A range whose ends differ by more than this factor says next to nothing.
_VAGUE = 1e10
_FEWEST_TO_RANK = 3  # failures
_MOST_NAMED = 3  # models


def basis(model: Model, method: str) -> str:
    """The model in one line, to stand under a headline."""
    parts = [name_of(model)]
    parts += [f"“{x.of}”: {effect_text(x, model.family)}" for x in model.effects or ()]
    parts += [_path_text(model.degradation)] if model.degradation else []
    parts += [f"{len(model.modes)} failure modes"] if model.modes else []
    how = _METHODS.get(method, f"approximate: {kind_title(method)}")
    return f"Model: {'; '.join(parts)} ({how})."


def section(fit: SharedFit, echoed: Model, asked: Model) -> Section:
    """`echoed` is the model that was `asked` for, with its defaults filled in."""
    facts = []
    for component in fit.space.components:
        mode, family = component.blueprint.mode, component.family
        part, given = (x.parts.get(mode or "", x) for x in (echoed, asked))
        kind = "Mode" if echoed.modes else "Subpopulation"
        facts.append(
            (f"{kind} “{mode}”" if mode else "Family", f"{family.title}: {family.formula}")
        )
        facts += [(f"Effect of “{x.of}”", effect_text(x, family.name)) for x in part.effects or ()]
        facts += [("Measurements", _path_text(echoed.degradation))] if echoed.degradation else []
        if where := questions.scope(fit.space, part.reference, None, is_of_units=False):
            facts.append(("The parameters hold", where.lstrip()))
        for each in component.parameters:
            label, name = parameter_label(fit.space, each), each.name.removeprefix(component.prefix)
            if name in part.known:
                facts.append((f"Known {label}", numbers.given(part.known[name])))
            elif name in part.priors:
                is_own = name in given.priors or each.name in asked.priors
                term = f"{'Prior' if is_own else 'Default prior'} for {label}"
                is_tilted = getattr(part.priors[name], "tilt", None) is not None
                tilt = "; corrected for censoring by the calendar" * is_tilted
                facts.append((term, prior_text(part.priors[name], each, family.times) + tilt))
    return Section(name="model", title="The model", facts=[Fact(term=x, text=y) for x, y in facts])


def _path_text(wear: Degradation) -> str:
    paths = "paths" + " of the logs" * wear.log + ", each from its own start," * wear.varying_start
    return f"{paths} that fail at {numbers.given(wear.failure_at)}"


def effect_text(effect: BaseModel, family: str) -> str:
    fields = effect.model_dump()
    title = effect_title(fields, is_signed=signed.is_signed(family))
    return title + (f", on the {fields['on']}" if "on" in fields else "")


def spec_text(spec: BaseModel) -> str:
    """Of a loss, a method or a prior: "LINEX (c 0.5)"."""
    fields = spec.model_dump(exclude_defaults=True)
    title = kind_title(fields.pop("kind"))
    values = (
        name
        if value is True
        else f"{name} {value if isinstance(value, str) else numbers.number(value, 6)}"
        for name, value in fields.items()
    )
    return numbers.titled(title, "; ".join(values).replace("_", " "))


@quietly
def prior_text(prior: AnyPrior, parameter: Parameter, times: Domain = POSITIVE) -> str:
    """As a person would say it: "the shape is between 0.4 and 8, with 95% probability"."""
    is_own = parameter.role <= Role.POWER
    subject = f"the {parameter.name.rpartition(':')[2]}" if is_own else "it"
    if prior.on_life or prior.on:
        life = prior.on_life and f"the B{numbers.number(100 * prior.on_life, 3)} life"
        subject, parameter = life or "the time scale", Parameter("", Role.SCALE, times)
    subject += " amid the data's conditions" * bool(prior.centred and is_own)
    if prior.kind == "flat_hazard":
        return f"flat in the cumulative hazard at an age of {numbers.number(prior.time)}"
    if prior.kind == "flat" and parameter.role is Role.THRESHOLD:
        return "anywhere from 0 to the first failure"
    if prior.kind == "range":
        ends, chance = [*map(numbers.given, (prior.lower, prior.upper))], prior.probability
    elif found := _central_range(prior, parameter):
        if parameter.role is Role.SCALE and found[1] > _VAGUE * found[0] >= 0:
            return f"next to nothing is assumed of {subject}"
        narrowness = max(map(abs, found)) / (found[1] - found[0] or 1e-12)
        digits = 2 + min(max(int(np.log10(narrowness or 1)), 0), 10)
        ends, chance = [numbers.number(each, digits) for each in found], float(np.ptp(_TAILS))
    else:
        return spec_text(prior)
    return f"{subject} is between {ends[0]} and {ends[1]}, with {numbers.share(chance)} probability"


def _central_range(prior: AnyPrior, parameter: Parameter) -> list[float] | None:
    match priors.prior_for(parameter, prior, ()):
        case Normal(mu=mu, sigma=sigma):
            ends = parameter.domain.value(mu + sigma * special.ndtri(_TAILS))
        case GammaPrior(shape=shape, rate=rate, sign=sign):
            ends = (special.gammaincinv(shape, _TAILS) / rate) ** sign
        case Beta(a=a, b=b) if a > 0:
            ends = special.betaincinv(a, b, _TAILS)
        case _:
            return None
    return sorted(ends.tolist()) if np.isfinite(ends).all() else None


def choice(fit: SharedFit) -> Iterator[Section]:
    if fit.choice is None:
        return
    ranking = fit.choice.ranking
    sentences = [f"The {name_of(fit.spec)} was chosen. {fit.choice.reason}"]
    sentences += _verdict(ranking) if ranking else []
    yield Section(
        name="choice",
        title="The choice of a model",
        sentences=sentences,
        cautions=fit.choice.warnings,
    )
    if ranking:
        yield _ranking(ranking)


def _verdict(ranking: ComparisonReply) -> list[str]:
    best, *others = ranking.models
    data = ranking.data
    if data.units - data.right_censored + (data.repairs or 0) < _FEWEST_TO_RANK:
        return [
            "Too few units have failed to tell the families apart. Choose one from what you know"
            " of the product."
        ]
    close = [f"the {name_of(each.model)}" for each in others if is_close(each)]
    close[_MOST_NAMED:] = [f"{len(close) - _MOST_NAMED} more"] * (len(close) > _MOST_NAMED)
    rivals = f", but can hardly be told from {numbers.in_prose(close)}" * bool(close)
    return [f"The {name_of(best.model)} predicts the data best{rivals}."] * bool(best.rank)


def _ranking(ranking: ComparisonReply) -> Section:
    def fixed(value: float | None) -> str:
        return (
            f"{value:,.2f}" if value is not None and abs(value) < 1e8 else numbers.number(value, 3)
        )

    def figures(each: ComparedModel) -> list[float | None]:
        behind = each.loo_difference and -each.loo_difference
        return [behind, each.loo_difference_error, each.aicc, each.bic]

    names = [numbers.capital(name_of(each.model)) for each in ranking.models]
    remarks = [
        Fact(term=name, text=each.plain)
        for name, model in zip(names, ranking.models, strict=True)
        for each in (
            [model.refusal]
            if model.refusal
            else [x for x in model.warnings if x.code == "poor_fit" or x.at == "/loo"]
        )
    ]
    rows: list[list[str | tables.Cell]] = [
        [name, tables.cell(each.rank), *(tables.cell(x, fixed) for x in figures(each))]
        for name, each in zip(names, ranking.models, strict=True)
    ]
    headings = ["Model", "Rank", "Score behind the best", "Standard error", "AICc", "BIC"]
    return Section(
        name="ranking",
        title="The models, ranked",
        is_detail=True,
        sentences=[
            "The score is the log probability of each unit given all the others (leave-one-out)."
        ],
        facts=remarks,
        tables=[tables.table("Models compared", headings, rows)],
    )
