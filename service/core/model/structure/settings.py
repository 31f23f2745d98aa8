"""Sort the records by their *setting*: the values of the conditions that a model looks at."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from schemas.messages import Message, figure
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidDataError, TooMuchWorkError
from service.core.model.measurements import MEASURED_UNIT
from service.core.model.observations import MISSING, Labels, Observations, Value, level_name
from service.core.numerics.arrays import Array, Index

# The most distinct sets of conditions that the data may have.
MAX_SETTINGS = 250_000
# The condition that numbers the patterns of steps in a model. No header can be so called.
PATTERN = "\0steps"
# The most names that a message lists.
_MOST_LISTED = 12


class Steps(NamedTuple):
    """By step and setting: the age at which the step ends, and the setting of its conditions."""

    ends: Array
    phases: Index

    def at_ends(self, data: Lifetimes) -> Lifetimes:
        """Each record in the setting that it was last seen in, for the defaults and the starts."""
        passed = (self.ends[:, data.settings] < data.last_seen).sum(axis=0)
        every = np.vstack([self.phases, np.arange(self.phases.shape[1])])
        labels = np.array([every[passed, data.settings], data.modes], float)
        return Lifetimes.merged(*data.columns[:4], *labels)


@dataclass(frozen=True)
class SettingTable:
    size: int
    # By condition: its value in each setting.
    conditions: Mapping[str, Labels]
    steps: Steps | None = None

    @property
    def names(self) -> list[str]:
        """Those of the conditions that users know of."""
        return [each for each in self.conditions if each not in (MEASURED_UNIT, PATTERN)]

    def __getitem__(self, index: int) -> dict[str, Value]:
        columns = ((name, self.conditions[name]) for name in self.names)
        return {name: each.values[each.codes[index]] for name, each in columns}


# The settings of a model that looks at no condition.
ONE_SETTING = SettingTable(1, {})


def listed(names: Sequence[str]) -> str:
    """Names that a user gave, quoted and cut short for a message."""
    more = f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    return ", ".join(repr(each[:64]) for each in names[:_MOST_LISTED]) + more


def label(
    observed: Observations, conditions: Sequence[str], modes: Sequence[str]
) -> tuple[Lifetimes, SettingTable]:
    """The data with its settings and modes numbered, whatever the order of the records."""
    data, settings = numbered(observed, conditions, modes)
    return Lifetimes.merged(*data.columns), settings


def numbered(
    observed: Observations, conditions: Sequence[str], modes: Sequence[str]
) -> tuple[Lifetimes, SettingTable]:
    """The data with its settings and modes numbered, and the records left in their order."""
    columns = {name: _sorted(_complete(observed, name)) for name in conditions}
    setting = np.zeros(observed.records.shape[1], np.intp)
    first = np.zeros(1, np.intp)
    for each in columns.values():
        joint = setting * len(each.values) + each.codes
        _, first, setting = np.unique(joint, return_index=True, return_inverse=True)
        if len(first) > MAX_SETTINGS:
            raise TooMuchWorkError(
                f"The records have more than {MAX_SETTINGS:,} distinct sets of conditions, which is"
                f" the limit. Round the values of {listed(conditions)}.",
                "data",
            )
    settings = SettingTable(
        len(first), {x: Labels(y.values, y.codes[first]) for x, y in columns.items()}
    )
    lower, upper, entry, count = observed.records
    mode = np.where(np.isinf(upper), MISSING, _mode_numbers(observed, modes))
    return Lifetimes(lower, upper, entry, count, *np.array([setting, mode], float)), settings


def _complete(observed: Observations, name: str) -> Labels:
    column = observed.conditions.get(name)
    if column is None:
        given = f" They have: {listed([*observed.conditions])}." * bool(observed.conditions)
        raise InvalidDataError(
            Message(
                "The model has an effect of {name!r}, but no record has that among its"
                " {api.conditions}.{given}",
                name=name,
                given=given,
            ),
            "data",
        )
    if (is_missing := column.codes == MISSING).any():
        lower, upper, _, _ = observed.records[:, is_missing.argmax()]
        raise InvalidDataError(
            f"The condition {name!r} is missing from {np.count_nonzero(is_missing):,} of the"
            f" records, such as the one at time {figure(lower or upper, 12)}. Give it for every"
            " unit, or leave those units out.",
            "data",
        )
    return column


def _sorted(column: Labels) -> Labels:
    """The values in order, numbers first. A number and the text that spells it are one value."""
    names = [level_name(each) for each in column.values]
    order = sorted(range(len(names)), key=[*map(_order, column.values)].__getitem__)
    # By level: the first of its values in that order.
    firsts: dict[str, Value] = {}
    for each in order:
        firsts.setdefault(names[each], column.values[each])
    values, places = [*firsts.values()], {name: index for index, name in enumerate(firsts)}
    codes = np.array([places[each] for each in names], np.intp)[column.codes]
    used, codes = np.unique(codes, return_inverse=True)
    return Labels([values[each] for each in used], codes)


def _order(value: Value) -> tuple[bool, Value]:
    return isinstance(value, str), value


def _mode_numbers(observed: Observations, modes: Sequence[str]) -> Index | int:
    column = observed.modes
    if column is None or not modes:
        return 0 if len(modes) < 2 else MISSING
    names = [level_name(each) for each in column.values]
    used = np.unique(column.codes[np.isfinite(observed.records[1]) & (column.codes != MISSING)])
    if others := [names[each] for each in used if names[each] not in modes]:
        raise InvalidDataError(
            Message(
                "Some units failed by {others}, but the model's modes are {modes}. Add the mode to"
                " the model, or check its spelling. To ask what life would be without a mode, fit"
                " it too, and give a quantity the {api.modes} that are to act.",
                others=listed(others),
                modes=listed(modes),
            ),
            "data",
        )
    unknown = 0 if len(modes) == 1 else MISSING
    numbers = np.array([*(modes.index(x) if x in modes else unknown for x in names), unknown])
    result: Index = numbers[column.codes]
    return result
