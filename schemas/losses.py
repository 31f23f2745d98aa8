from typing import Annotated, Literal

from pydantic import Field

from schemas.base import NonZero, Positive, Request


class SquaredErrorLoss(Request):
    """(d - x)^2, for an estimate d of x. The estimate is the posterior mean."""

    kind: Literal["squared_error"]
    """Which loss."""


class AbsoluteErrorLoss(Request):
    """|d - x|. The estimate is the posterior median."""

    kind: Literal["absolute_error"]
    """Which loss."""


class PrecautionaryLoss(Request):
    """(d - x)^2 / d, which guards against underestimates."""

    kind: Literal["precautionary"]
    """Which loss."""


class QuadraticLoss(Request):
    """((x - d) / x)^2: the squared error relative to the truth."""

    kind: Literal["quadratic"]
    """Which loss."""


class DeGrootLoss(Request):
    """((d - x) / d)^2: the squared error relative to the estimate."""

    kind: Literal["de_groot"]
    """Which loss."""


class GeneralEntropyLoss(Request):
    """(d / x)^power - power ln(d / x) - 1."""

    kind: Literal["general_entropy"]
    """Which loss."""
    power: NonZero
    """Not 0. Above 0, an overestimate costs more than an underestimate."""


class LinexLoss(Request):
    """exp(c (d - x)) - c (d - x) - 1."""

    kind: Literal["linex"]
    """Which loss."""
    c: NonZero
    """Not 0, in the reciprocal of the quantity's unit. Above 0, an overestimate costs more."""


class NlinexLoss(Request):
    """LINEX plus c (d - x)^2."""

    kind: Literal["nlinex"]
    """Which loss."""
    c: Positive
    """The asymmetry, in the reciprocal of the quantity's unit."""
    linearized: bool = False
    """Give the published estimate, which is near the loss's minimum but not at it."""


AnyLoss = (
    SquaredErrorLoss
    | AbsoluteErrorLoss
    | PrecautionaryLoss
    | QuadraticLoss
    | DeGrootLoss
    | GeneralEntropyLoss
    | LinexLoss
    | NlinexLoss
)
Loss = Annotated[AnyLoss, Field(discriminator="kind")]
