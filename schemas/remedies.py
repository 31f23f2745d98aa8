"""What a warning or an error adds for a program that speaks to people."""

from typing import Self

from pydantic import Field, model_validator

from schemas import messages
from schemas.base import Reply, is_unset
from schemas.effects import Effect
from schemas.reading import Reading


class Remedy(Reply):
    """A change to the model, or to how a file is read, that may mend a warning or an error."""

    kind: str
    """`add_effect`, `replace_effect`, `threshold`, `defective`, `remove_term` (the term that
    `parameter` names), `modes`, `free_shape`, `give_prior`, `as_old` or
    `as_new` (the model's `repairs`), `degradation` (say at which value a unit fails),
    `varying_start`, `subpopulations`, or `weibayes` (make the shape known, and give the time scale
    `flat_hazard`); or `reading`, which only reads the file another way. New kinds may be added."""
    effect: Effect | None = Field(default=None, exclude_if=is_unset)
    """For `add_effect`, where the condition is known: what to add to the model's `effects`.
    For `replace_effect`: what to put in place of the effect with the same `of` and `on`."""
    parameter: str | None = Field(default=None, exclude_if=is_unset)
    """The parameter that it concerns, as a reply's `parameters` would name it."""
    reading: Reading | None = Field(default=None, exclude_if=is_unset)
    """For a file: what to add to the `reading` first, as for an answer to a question."""
    label: str | None = Field(default=None, exclude_if=is_unset)
    """What to call a button that applies it."""


class Explained(Reply):
    plain: str = ""
    """The same message for someone who has never seen JSON."""
    remedies: list[Remedy] = Field(default=[])
    """What to try, the likeliest first."""

    def _wording(self) -> str:
        raise NotImplementedError

    @model_validator(mode="after")
    def _has_plain_words(self) -> Self:
        self.plain = self.plain or messages.plain(self._wording())
        return self
