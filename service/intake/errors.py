"""Why a file gives no data, and the parts that the reader's messages share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from schemas.messages import Either, Message, ReadingFields, joined
from service.core.model.errors import NoAnswerError


class Alternative(NamedTuple):
    """An answer to a question about a file, and the fields of `reading` that give it."""

    label: str
    reading: dict[str, Any]


class FileError(NoAnswerError):
    """`row` and `column` count from 1."""

    def __init__(self, message: str, row: int | None = None, column: int | None = None) -> None:
        super().__init__(message, "file")
        self.row, self.column = row, column


class InvalidFileError(FileError):
    code = "invalid_file"


class NoHistoriesError(InvalidFileError):
    """A repair log says more than histories can hold, though it could be cut into records."""


class InvalidReadingError(InvalidFileError):
    """The `reading` does not fit the file."""

    def __init__(self, message: str, *place: str) -> None:
        super().__init__(message)
        self.place = ("reading", *place)


class TooLargeError(FileError):
    code = "too_large"


class AmbiguousFileError(FileError):
    code = "ambiguous_file"

    def __init__(
        self,
        question: str,
        choices: Sequence[Alternative],
        row: int | None = None,
        column: int | None = None,
        advice: str = "",
    ) -> None:
        ways = [
            Message("{x} ({label})", x=ReadingFields(x.reading), label=x.label) for x in choices
        ]
        listed = Message(" Add to {api.reading}: {ways}.", ways=joined("; or ", ways))
        # People are offered the answers as choices, so only a program is told them in the message.
        answers = Message("{ways}", ways=Either(listed if ways else "", ""))
        super().__init__(question + answers + (advice and " " + advice), row, column)
        self.question, self.choices, self.advice = question, list(choices), advice

    def with_first(self, choice: Alternative) -> "AmbiguousFileError":
        return type(self)(
            self.question, [choice, *self.choices], self.row, self.column, self.advice
        )


class AmbiguousStatusError(AmbiguousFileError):
    code = "ambiguous_status"


def in_reading(**fields: object) -> Message:
    """Follows "add to" or "name it in", in advice."""
    return Message("{api.reading}: {fields}", fields=ReadingFields(fields))
