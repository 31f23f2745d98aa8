from schemas.analysis import AnalysisWarning
from schemas.base import Reply
from schemas.designs import DesignRequest, RowLabel, SamplingFigures


class EfficiencyRequest(DesignRequest):
    """Estimators of a conjugate parameter, from complete samples."""


class EfficiencyRow(SamplingFigures, RowLabel):
    """One estimator's exact sampling properties, at one truth and sample size."""

    relative_efficiency: float | None
    """The first estimator's variance over this one's."""


class EfficiencyReply(Reply):
    """Exact sampling properties."""

    rows: list[EfficiencyRow]
    """By truth, then sample size, then estimator."""
    warnings: list[AnalysisWarning]
    """Why a value is null."""
    version: str
    """The service's version."""
