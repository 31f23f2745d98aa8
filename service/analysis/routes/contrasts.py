"""The question `contrasts`: groups or stresses side by side, and life without each failure mode.

Units are compared by the ratio of one life, which is the B10 life unless another is asked for.
"""

from schemas.analyses import ContrastQuestion
from schemas.estimates import EstimateQuestion, EstimateReply
from schemas.messages import Message
from schemas.quantities import AnyQuantity, LifeQuantity, RatioQuantity
from service.analysis.fit.shared import SharedFit
from service.analysis.routes import estimates
from service.core.model.errors import InvalidModelError
from service.core.model.observations import level_name


def applies_to(fit: SharedFit) -> bool:
    return bool(fit.groups) or len(fit.space.modes) > 1


def answer(fit: SharedFit, question: ContrastQuestion, level: float) -> EstimateReply:
    base = fit.completed(question.conditions)
    life = LifeQuantity(
        kind="life",
        fraction=question.fraction,
        conditions=base or None,
        modes=question.modes,
        steps=question.steps,
    )
    changes = question.versus or [
        {name: each}
        for name, levels in fit.groups.items()
        for each in levels
        if level_name(each) != level_name(base[name])
    ]
    compared = [
        RatioQuantity(kind="ratio", of=life.model_copy(update={"conditions": base | each}), to=life)
        for each in changes
    ]
    acting = question.modes or fit.space.modes
    without = [[x for x in acting if x != fixed] for fixed in acting if len(acting) > 1]
    if not (compared or without):
        raise InvalidModelError(
            Message(
                "The model has no groups to compare, and no second failure mode. Give it"
                " {api.effects} or {api.modes}; for stresses, say which in {api.versus}."
            ),
            "versus",
        )
    quantities: list[AnyQuantity] = [life, *(each.of for each in compared), *compared]
    quantities += [life.model_copy(update={"modes": each}) for each in without]
    # The limit on a request's quantities is not for those that the service itself asks.
    asked = EstimateQuestion.model_construct(
        method=question.method, losses=[], quantities=quantities
    )
    return estimates.answer(fit, asked, level)
