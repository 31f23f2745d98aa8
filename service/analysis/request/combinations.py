"""Which parts of a model, and of its data, do not combine."""

import schemas.model as spec
from schemas.messages import Message, api_name
from service.core.model.errors import InvalidModelError

_RANDOM, _STEPS, _AS_OLD, _AS_NEW = "random", "steps", "as_old", "as_new"
# Each part, and those that a model with it cannot have.
_EXCLUDES = {
    "degradation": ("modes", "threshold", "defective", _AS_OLD, _AS_NEW, _RANDOM, _STEPS),
    _RANDOM: ("modes", "threshold", _STEPS),
    "subpopulations": ("modes", "threshold", "defective", "degradation", _AS_OLD, _RANDOM, _STEPS),
    _STEPS: (_AS_NEW,),
}
_NAMES = {
    _RANDOM: "a random effect",
    _STEPS: Message("records with {api.steps}"),
    _AS_OLD: Message("repairs {api.as_old}"),
    _AS_NEW: Message("repairs {api.as_new}"),
}


def check(model: spec.Model, *, has_steps: bool = False) -> None:
    parts = [model, *model.parts.values()]
    present = {x for each in parts for x in ("threshold", "defective") if getattr(each, x)}
    present |= {x for x in ("modes", "degradation", "subpopulations") if getattr(model, x)}
    present |= {x.kind for each in parts for x in each.effects or ()} | {str(model.repairs)}
    present |= {_STEPS} if has_steps else set()
    for one, others in _EXCLUDES.items():
        for other in (each for each in others if {one, each} <= present):
            first, second = (_NAMES.get(each) or api_name(each) for each in (one, other))
            message = Message(
                "A model cannot have both {first} and {second}. Leave one of them out.",
                first=first,
                second=second,
            )
            raise InvalidModelError(message, "model", *[other] * (other in spec.Model.model_fields))
