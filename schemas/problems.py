from schemas.base import Reply


class Fault(Reply):
    """One thing that is wrong with the request."""

    pointer: str
    """Its place in the request's body, as a JSON pointer."""
    detail: str
    """What is wrong there."""


class Problem(Reply):
    """An error, as RFC 9457 describes."""

    type: str
    """Always `about:blank`; use `code`."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status."""
    code: str
    """Stable, for programs. New codes may be added."""
    detail: str
    """The cause, and the way out."""
    errors: list[Fault]
    """The first faults found."""
