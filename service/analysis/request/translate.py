"""Turn the parts of a request into the core's objects."""

import schemas.losses as loss_schemas
from schemas.messages import figure
from schemas.methods import MetropolisMethod
from service.core.decisions import losses
from service.core.model.errors import InvalidModelError, InvalidRequestError
from service.core.model.families import FAMILIES
from service.core.model.families.base import Family
from service.core.published.metropolis import ChainSettings


def family(name: str, *place: str | int) -> Family:
    if name not in FAMILIES:
        raise InvalidRequestError(
            f"There is no family {name!r}. Choose from: {', '.join(FAMILIES)}.", *place
        )
    return FAMILIES[name]


def loss(spec: loss_schemas.AnyLoss) -> losses.Loss:
    return losses.LOSSES[spec.kind](**spec.model_dump(exclude={"kind"}))


def chain_settings(spec: MetropolisMethod) -> ChainSettings:
    return ChainSettings(**spec.model_dump(exclude={"kind", "trace_points"}))


def check_hazard_time(family: Family, time: float, *place: str | int) -> None:
    if family.discrete and not time.is_integer():
        raise InvalidModelError(
            f"{family.name} has a hazard at whole cycles only. Round {figure(time, 12)}.", *place
        )
    if not family.discrete and time == 0:
        raise InvalidModelError(
            "A continuous hazard needs a time above 0, where it is finite.", *place
        )


def check_whole_cycles(family: Family, time: float, what: str, *place: str | int) -> None:
    if family.discrete and not time.is_integer():
        raise InvalidModelError(f"{family.name} counts whole cycles. Round the {what}.", *place)
