"""What reading a file gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from schemas.analysis import AnalysisWarning
from schemas.files import HowRead
from schemas.forecasts import Shipment
from service.core.model.observations import Labels, Observations
from service.core.numerics.arrays import Array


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

    def observations(self) -> Observations:
        return Observations(self.records, {**self.left_out, **self.conditions}, self.modes)
