"""Records whose conditions changed with their age, set to a model's settings.

The conditions of each step are a setting like any other, which needs no record of its own. A
record's own setting has its last conditions, and the number of its *pattern* of steps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from service.core.model.data import Lifetimes
from service.core.model.errors import TooMuchWorkError
from service.core.model.observations import Labels, Observations, Value
from service.core.model.structure.settings import PATTERN, SettingTable, Steps, numbered

# The most steps in all, over the distinct patterns and last conditions.
_MOST_STEPS = 100_000


def numbered_with_steps(
    observed: Observations, conditions: Sequence[str], modes: Sequence[str]
) -> tuple[Lifetimes, SettingTable]:
    """As `numbered`. A step keeps those of its record's conditions that it does not name."""
    if observed.pattern_of is None or not conditions:
        return numbered(observed, conditions, modes)
    size, conditions = observed.records.shape[1], [each for each in conditions if each != PATTERN]
    patterns = Labels([*map(float, range(len(observed.patterns)))], observed.pattern_of)
    given = {x: y for x, y in observed.conditions.items() if x in conditions} | {PATTERN: patterns}
    _, firsts = np.unique([each.codes for each in given.values()], axis=1, return_index=True)
    steps = {x: observed.patterns[patterns.codes[x]] for x in firsts.tolist()}
    owners = np.array([record for record, own in steps.items() for _ in own], np.intp)
    if len(owners) > _MOST_STEPS:
        raise TooMuchWorkError(
            f"The records have {len(owners):,} distinct steps, and the limit is {_MOST_STEPS:,}."
            " Round their ages and conditions, so that more units share them.",
            "data",
        )

    # Each step is added as a record of no units, so that its conditions get a setting.
    every, rows = (
        [step for own in steps.values() for step in own],
        np.append(np.arange(size), owners),
    )
    columns = {}
    for name, column in given.items():
        values: list[Value | None] = [*column.values, None]
        stated = (
            0.0 if name == PATTERN else step.conditions.get(name, values[code])
            for step, code in zip(every, column.codes[owners], strict=True)
        )
        added = Labels.of([*column.values, *stated])
        columns[name] = Labels(
            added.values, np.append(column.codes, added.codes[len(column.values) :])
        )
    named = observed.modes and Labels(observed.modes.values, observed.modes.codes[rows])
    whole = Observations(observed.records[:, rows], columns, named)
    data, settings = numbered(whole, [*conditions, PATTERN], modes)

    # A pattern with fewer steps than the most repeats its last end, in steps of no length.
    most, first = max(map(len, steps.values())), size
    ends, phases = np.zeros((most, settings.size)), np.tile(np.arange(settings.size), (most, 1))
    for record, own in steps.items():
        if own:
            ranks, setting = np.minimum(np.arange(most), len(own) - 1), data.settings[record]
            ends[:, setting] = np.array([each.until for each in own])[ranks]
            phases[:, setting], first = data.settings[first + ranks], first + len(own)
    return data[:size], replace(settings, steps=Steps(ends, phases))
