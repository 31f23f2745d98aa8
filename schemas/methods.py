from typing import Annotated, Literal

from pydantic import Field

from schemas.base import Request


class AutoMethod(Request):
    """The closed form where one exists, and otherwise quadrature."""

    kind: Literal["auto"]
    """Which method."""


class QuadratureMethod(Request):
    """Deterministic numerical integration, even where a closed form exists."""

    kind: Literal["quadrature"]
    """Which method."""


AnyMethod = AutoMethod | QuadratureMethod
Method = Annotated[AnyMethod, Field(discriminator="kind")]
MethodUsed = Literal["closed_form", "quadrature"]
