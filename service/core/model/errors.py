"""The reasons for which a well-formed question has no answer."""

from typing import ClassVar, NamedTuple, TypeAlias

# The path of some input in a request.
Place: TypeAlias = tuple[str | int, ...]


class WayOut(NamedTuple):
    """What the wire contract calls a remedy."""

    kind: str
    parameter: str | None = None
    # The condition that is to have a random effect.
    random_of: str | None = None


class NoAnswerError(Exception):
    """The message names the cause and the way out; `place` is the path of the input at fault."""

    code: ClassVar[str]
    ways_out: tuple[WayOut, ...] = ()

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.message, self.place = message, place


class InvalidRequestError(NoAnswerError):
    code = "invalid_request"


class InvalidModelError(NoAnswerError):
    code = "invalid_model"


class InvalidDataError(NoAnswerError):
    code = "invalid_data"


class ImproperPosteriorError(NoAnswerError):
    """`place` ends in the parameter that needs a prior."""

    code = "improper_posterior"

    def __init__(self, message: str, *place: str | int, suits_weibayes: bool = False) -> None:
        super().__init__(message, *place)
        name = str(place[-1]) if place else None
        kinds = ["weibayes"] * suits_weibayes + ["give_prior"]
        self.ways_out = tuple(WayOut(kind, name) for kind in kinds)


class NotComputableError(NoAnswerError):
    """The posterior may exist, but cannot be integrated to a useful accuracy."""

    code = "not_computable"


class TooMuchWorkError(NoAnswerError):
    code = "too_much_work"
