from typing import Annotated, Literal

from pydantic import Field

from schemas.analysis import AnalysisWarning
from schemas.base import WHOLE, Fraction, Name, Positive, Reply, Request, Seed, Time
from schemas.data import Data, DataSummary
from schemas.limits import MAX_POINTS, MAX_RECORDS


class GivenParameters(Request):
    family: Name
    """The distribution. `GET /v1/models` gives each one's formula and parameters."""
    parameters: dict[str, float] = Field(max_length=8)
    """A value for every parameter."""


class DistributionRequest(GivenParameters):
    """A family at given parameters, and where to evaluate it."""

    times: list[Time] = Field(default=[], max_length=MAX_POINTS)
    """Times at which to give the density, cdf, reliability and hazard."""
    fractions: list[Fraction] = Field(default=[], max_length=MAX_POINTS)
    """Fractions failed, for which to give the quantiles."""


class DistributionPoint(Reply):
    """The distribution's functions at one time."""

    time: float
    """The time."""
    pmf: float | None
    """The probability of exactly this time, for a discrete family."""
    pdf: float | None
    """The density, for a continuous family."""
    cdf: float
    """The probability of failing at this time or before."""
    reliability: float
    """The probability of lasting until this time, so of failing at it or later."""
    hazard: float | None
    """The failure rate; for a discrete family, the chance of failing in that cycle."""


class DistributionQuantile(Reply):
    """A quantile."""

    fraction: float
    """The fraction failed."""
    time: float | None
    """The least time whose cdf reaches it."""


class DistributionReply(Reply):
    """A family's functions and moments. A moment that does not exist is null."""

    points: list[DistributionPoint]
    """In the order of `times`."""
    quantiles: list[DistributionQuantile]
    """In the order of `fractions`."""
    median: float | None
    """The least time whose cdf reaches 0.5."""
    mean: float | None
    """The mean life."""
    variance: float | None
    """The variance."""
    sd: float | None
    """The standard deviation."""
    skewness: float | None
    """The third standardised moment."""
    excess_kurtosis: float | None
    """The fourth standardised moment, less 3."""
    warnings: list[AnalysisWarning]
    """Why a value is null."""
    version: str
    """The service's version."""


class FailureCensoring(Request):
    """Stop the test when a fraction of the units has failed (type II)."""

    kind: Literal["failures"]
    """Which censoring."""
    fraction: float = Field(gt=0, le=1)
    """Rounded up to whole units."""


class TimeCensoring(Request):
    """Stop the test at a time (type I)."""

    kind: Literal["time"]
    """Which censoring."""
    at: Positive
    """The time."""


Censoring = Annotated[FailureCensoring | TimeCensoring, Field(discriminator="kind")]


class SampleRequest(GivenParameters):
    """A family at given parameters, and how to draw from it."""

    size: Annotated[int, Field(ge=1, le=MAX_RECORDS), WHOLE]
    """The number of units."""
    seed: Seed | None = None
    """The same seed gives the same sample. Unless given, one is chosen and returned."""
    censoring: Censoring | None = None
    """Unless given, every unit is run until it fails."""


class SampleReply(Reply):
    """Synthetic data."""

    data: Data
    """Ready to send to any analysis."""
    summary: DataSummary
    """The same, counted in units."""
    seed: int
    """The seed that was used."""
    version: str
    """The service's version."""
