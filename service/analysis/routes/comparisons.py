"""POST /v1/comparisons."""

from schemas.comparisons import ComparisonReply, ComparisonRequest, Criterion
from schemas.messages import Either, Message
from schemas.model import Model
from service.analysis.choice import ranking
from service.analysis.findings import Findings
from service.analysis.request import translate
from service.analysis.request.data import observations
from service.core.model.errors import InvalidModelError
from service.core.model.families import FAMILIES
from service.core.model.observations import Observations
from service.core.numerics.arrays import quietly


def compare(request: ComparisonRequest) -> ComparisonReply:
    return compare_on(observations(request.data), request.models, request.rank_by)


@quietly
def compare_on(
    observed: Observations, models: list[Model] | None, rank_by: Criterion
) -> ComparisonReply:
    findings = Findings()
    models = models or _suitable_models(observed, findings)
    _check_same_evidence(models, observed)
    advice = "Compare fewer models at a time, or round the times."
    reply, _ = ranking.rank(observed, models, rank_by, advice, "models")
    reply.warnings[:0] = findings.warnings
    return reply


def _suitable_models(observed: Observations, findings: Findings) -> list[Model]:
    """Whole numbers may be rounded times; only a failure at 0 shows that they are counts.

    Beside fractions it shows no such thing, and the continuous families say what is wrong with it.
    """
    data = observed.lifetimes
    discrete = bool((data.upper == 0).any()) and ranking.are_whole(data)
    if discrete:
        ranking.warn_of_counts(findings, "/models")
    if observed.measurements:
        message = Message("For measurements, give {api.models} that each have a {api.failure_at}.")
        raise InvalidModelError(message, "models")
    if observed.log:
        everyday = [name for name, family in FAMILIES.items() if family.is_everyday]
        return [Model(family=x, repairs=y) for y in ("as_old", "as_new") for x in everyday]
    suitable = (x for x in FAMILIES.values() if x.discrete == discrete and not x.is_signed)
    return [Model(family=each.name) for each in suitable]


def _check_same_evidence(models: list[Model], observed: Observations) -> None:
    kinds = {
        translate.family(each.family, "models", index, "family").discrete
        for index, each in enumerate(models)
    }
    if observed.modes and len({len(each.modes or ()) > 1 for each in models}) > 1:
        message = Message(
            "A model with {api.modes} predicts how each unit fails, and one without only when, so"
            " they cannot be ranked together. Compare them apart, or leave the modes out of the"
            " records."
        )
        raise InvalidModelError(message, "models")
    if len(kinds) > 1 and observed.lifetimes.is_exact.any():
        message = Message(
            "A discrete family gives a failure a probability, and a continuous one a density, so"
            " they cannot be ranked together. Compare them apart, or send a failure in cycle x as"
            " {span}.",
            span=Either('{"lower": x, "upper": x + 1}', "one between x and x + 1"),
        )
        raise InvalidModelError(message, "models")
