"""What every schema shares. The string under a field becomes its OpenAPI description."""

from collections.abc import Sized
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator

from schemas.messages import Message

# Times and other inputs stay this far inside the range of floating-point numbers.
LARGEST = 1e100


class Request(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, strict=True, use_attribute_docstrings=True
    )


class Reply(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


def is_unset(value: object) -> bool:
    """For `exclude_if`: an option that the client left out stays out of the echo."""
    return value is None


def is_empty(value: Sized) -> bool:
    """For `exclude_if`: a list that only some data has stays out of the others' replies."""
    return not len(value)


def _not_zero(value: float) -> float:
    if abs(value) < 1 / LARGEST:
        raise ValueError("Input should not be 0")
    return value


def _whole(value: object) -> object:
    """JSON does not tell 3 from 3.0, and data frames write counts as the latter."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
NonZero = Annotated[Number, AfterValidator(_not_zero)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Time = Annotated[float, Field(ge=0, le=LARGEST)]
Name = Annotated[str, Field(max_length=64)]
# Users' own text: a header, a condition, a level or a mode.
Label = Annotated[str, Field(max_length=256)]
# Pydantic would turn a `Message` into a bare string, which can be said in only one way.
Wording = Annotated[
    str, WrapValidator(lambda text, check: text if isinstance(text, Message) else check(text))
]
WHOLE = BeforeValidator(_whole)
# Up to the largest integer that every JSON reader keeps.
Seed = Annotated[int, Field(ge=0, lt=2**53), WHOLE]
