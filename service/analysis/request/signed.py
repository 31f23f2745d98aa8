"""The part of a request's model whose family has lifetimes below 0, as the normal has."""

import math
from collections.abc import Sequence
from dataclasses import replace

import schemas.model as spec
from schemas.base import LARGEST
from schemas.messages import Message, api_name
from service.analysis.request import priors
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError, Place
from service.core.model.families import FAMILIES
from service.core.model.families.location_scale import LocationScale, typical_sigma
from service.core.model.structure.component import Blueprint, as_seen_by


def is_signed(family: str | None) -> bool:
    return family in FAMILIES and FAMILIES[family].is_signed


def check(model: spec.Model, part: spec.Mode | spec.Model, place: Place) -> None:
    """Refuses what multiplies a lifetime or sets its least value. `part` is a mode, or `model`."""
    if not is_signed(family := part.family or model.family):
        return
    kinds = {each.kind for each in part.effects or () if each.on is None}
    refused = [
        (part.threshold, "threshold", api_name("threshold")),
        (model.degradation, "degradation", api_name("degradation")),
        (model.subpopulations, "family", api_name("subpopulations")),
        ("random" in kinds, "effects", "a random effect"),
        ("eyring" in kinds, "effects", "an Eyring effect"),
    ]
    for applies, field, subject in refused:
        if applies:
            raise refusal(family, subject, (*place, field))


def refusal(family: str, subject: str, place: Place) -> InvalidModelError:
    message = Message(
        "The family {family} does not combine with {subject}, which needs lifetimes that are all"
        " above 0. Choose a family such as the Weibull or the lognormal.",
        family=family,
        subject=subject,
    )
    return InvalidModelError(message, *place)


def in_unit_of(
    data: Lifetimes, blueprints: Sequence[Blueprint], parts: Sequence[spec.LifetimeModel]
) -> list[Blueprint]:
    """The blueprints, with each signed family in a unit that suits the data as its mode sees it."""
    found = [*blueprints]
    for number, (each, part) in enumerate(zip(blueprints, parts, strict=True)):
        if isinstance(family := each.family, LocationScale):
            seen = typical_sigma(as_seen_by(number, data), is_defective=each.is_defective)
            unit = max(seen or 0, part.known.get("sigma", 0))
            unit = unit or _centre_of_sigma(family, part, each.place)
            found[number] = replace(each, family=family.in_unit(unit))
    return found


def _centre_of_sigma(family: LocationScale, part: spec.LifetimeModel, place: Place) -> float:
    _, sigma = family.parameters
    if (given := part.priors.get(sigma.name)) and given.kind in priors.KINDS[sigma.domain.name]:
        prior = priors.prior_for(sigma, given, (*place, "priors", sigma.name))
        centre = None if prior.depends_on else prior.centre({})
        if centre is not None and abs(centre) < math.log(LARGEST):
            return math.exp(centre)
    raise InvalidModelError(
        f"The sigma of {family.name} is a time, and there are no ages to show its size. Give it a"
        " known value above 0, or a range.",
        *(*place, "priors", sigma.name),
    )
