from pydantic import Field

from schemas.base import Name, Request
from schemas.priors import Prior


class Model(Request):
    """A lifetime distribution, and what is known or believed about its parameters."""

    family: Name
    """The distribution. `GET /v1/models` gives each one's formula and parameters."""
    known: dict[str, float] = Field(default={}, max_length=8)
    """Parameters fixed at a value. At least one must be left unknown."""
    priors: dict[str, Prior] = Field(default={}, max_length=8)
    """Priors by parameter. An unknown parameter without one gets the default."""
