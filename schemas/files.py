"""The replies to an uploaded file."""

from typing import Literal

from pydantic import Field

from schemas.analysis import AnalysisWarning
from schemas.base import Reply, Wording
from schemas.data import Data, DataSummary
from schemas.estimates import EstimateReply
from schemas.forecasts import Shipment
from schemas.reading import Reading
from schemas.remedies import Remedy
from schemas.sections import Section

FileFormat = Literal["text", "json", "xlsx", "xls", "ods"]


class SkippedRow(Reply):
    """A row that is not a unit."""

    row: int
    """Its number from 1, as a spreadsheet shows it."""
    reason: Wording
    """Why it was skipped."""
    text: str
    """How it begins."""


class IgnoredColumn(Reply):
    """A column that was not used."""

    column: int
    """Its number from 1."""
    header: str
    """Empty if it has none."""


class HowRead(Reply):
    """How a file was read, and what was left out."""

    format: FileFormat
    """The kind of file, judged by its content."""
    reading: Reading
    """What was used. Sending it back reads the same data."""
    skipped_rows: list[SkippedRow]
    """The rows that are neither data nor the header, up to 1,000; blank ones give way first."""
    skipped_row_count: int
    """The number of such rows, listed or not."""
    ignored_columns: list[IgnoredColumn]
    """The columns that were not used, less the empty ones."""


class ConditionValues(Reply):
    """One of the data's conditions."""

    name: str
    """As an effect names it."""
    values: list[float | str]
    """The distinct ones: numbers in order, and text as the file has it. Thinned past 2,000."""


class DataReply(HowRead):
    """A file as data."""

    data: Data
    """Ready to send to any analysis."""
    summary: DataSummary
    """The same, counted in units."""
    warnings: list[AnalysisWarning]
    """Read these before using the data."""
    conditions: list[ConditionValues] = Field(default=[])
    """What the records ran under."""
    modes: list[str] = Field(default=[])
    """The ways in which they failed."""
    shipments: list[Shipment] = Field(default=[])
    """A warranty chart's rows that have no period yet, ready to send to a forecast."""
    offers: list[Remedy] = Field(default=[])
    """What the columns suggest: effects, failure modes, a level of failure, or names to keep."""
    time_unit: str = ""
    """The unit of time, if the file shows it."""
    typical_time: float = 1
    """A round time amid the data, for a form to start from."""
    sections: list[Section] = Field(default=[])
    """All this, as people read it."""


class FileEstimateReply(HowRead, EstimateReply):
    """Estimates from a file, and how it was read."""
