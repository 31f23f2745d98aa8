"""What reading a file gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from schemas.analysis import AnalysisWarning
from schemas.files import HowRead
from schemas.forecasts import Shipment
from service.core.model.histories import RepairLog
from service.core.model.measurements import Measurements
from service.core.model.observations import UNIT, Labels, Observations, Step, Value
from service.core.numerics.arrays import Array, Index


@dataclass(frozen=True)
class FileData:
    # The rows `lower`, `upper`, `entry` and `count`, as in `Lifetimes` but in the file's order.
    records: Array
    how: HowRead
    warnings: list[AnalysisWarning]
    conditions: Mapping[str, Labels] = field(default_factory=dict)
    modes: Labels | None = None
    # The ignored columns that may be groups. No record shows them, but they may split the lives.
    left_out: Mapping[str, Labels] = field(default_factory=dict)
    shipments: Sequence[Shipment] = ()
    # The units' names. They are a condition to an analysis, but are never offered as one.
    units: Labels | None = None
    log: RepairLog | None = None
    # The measured units are the last records.
    measurements: Measurements | None = None
    # Whether the reading's `keep_names` would give the records serial numbers.
    has_unkept_names: bool = False
    # For step stress, as in `Observations`.
    patterns: Sequence[Sequence[Step]] = ()
    pattern_of: Index | None = None

    def levels(self, name: str, labels: Labels) -> list[Value]:
        """A condition's distinct values, with those that it has in the steps."""
        steps = (step for each in self.patterns for step in each)
        earlier = [each.conditions[name] for each in steps if name in each.conditions]
        return Labels.of([*earlier, *labels.levels]).levels if earlier else labels.levels

    def observations(self) -> Observations:
        conditions = {
            **self.left_out,
            **self.conditions,
            **({UNIT: self.units} if self.units else {}),
        }
        return Observations(
            self.records,
            conditions,
            self.modes,
            self.log,
            self.measurements,
            self.patterns,
            self.pattern_of,
        )
