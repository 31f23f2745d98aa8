"""The records over which several models' leave-one-out scores are summed and set side by side.

Each model sorts the data by its own conditions, so these are sorted by all the models' at once.
"""

from collections.abc import Sequence

from service.analysis.request.models import ModelWithData, conditions_of
from service.core.decisions.leave_one_out import representatives
from service.core.model.data import Lifetimes
from service.core.model.observations import MISSING, Labels, Observations
from service.core.model.structure import settings


class SharedRecords:
    def __init__(
        self, observed: Observations, posed: Sequence[ModelWithData], *, can_condense: bool
    ) -> None:
        """A discrete likelihood is not smooth between whole numbers, so cannot be condensed."""
        names = list(dict.fromkeys(name for each in posed for name in conditions_of(each.spec)))
        self._modes = list(dict.fromkeys(x for each in posed for x in each.spec.modes or ()))
        # Records that look alike may differ in their measurements or steps, or by a repair.
        self._is_as_given = not observed.has_only_records
        if self._is_as_given:
            data = Lifetimes(*observed.records)
        elif all(each.model.space.is_bare for each in posed):
            data, self._settings = observed.lifetimes, settings.ONE_SETTING
        else:
            # One more name keeps a failure of unknown mode from being taken for the only one.
            modes = [*self._modes, ""] if self._modes else []
            data, self._settings = settings.label(observed, names, modes)
        self._records = representatives(data) if can_condense and not self._is_as_given else data
        self.count = self._records.count

    def seen_by(self, posed: ModelWithData) -> Lifetimes:
        """The same records in the same order, with that model's numbers for settings and modes."""
        records = self._records
        if self._is_as_given:
            return posed.in_order
        if posed.model.space.is_bare:
            return Lifetimes(*records.columns[:4])
        conditions = {
            name: Labels(each.values, each.codes[records.settings])
            for name, each in self._settings.conditions.items()
        }
        modes = Labels(
            [*self._modes], records.modes if self._modes else 0 * records.modes + MISSING
        )
        own = Observations(records.columns[:4], conditions, modes)
        return settings.numbered(own, conditions_of(posed.spec), list(posed.spec.modes or ()))[0]
