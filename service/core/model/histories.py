"""The histories of repaired units, as records: one for each span between a unit's repairs.

A span that ends in a repair is a failure, which entered at the repair before. The last span is a
survivor. The product of their likelihoods is then that of a Poisson process whose intensity is the
hazard. Counted from the last repair, the same spans are the lives of a renewal process.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schemas.messages import Message, figure
from service.core.model.errors import InvalidDataError
from service.core.numerics.arrays import Array, Index, Mask

# The number of a record that comes from no history.
NO_HISTORY = -1


@dataclass(frozen=True)
class Histories:
    """Each array has an entry for each history, but `repairs` has all their repairs in turn."""

    entry: Array
    age: Array
    count: Array
    untimed: Array
    # The number of each one's timed repairs.
    sizes: Index
    repairs: Array
    names: list[str | None]
    # Equal for histories that may be spans of the same units: by name, or else by conditions.
    kin: Index

    @cached_property
    def is_named(self) -> Mask:
        return np.array([each is not None for each in self.names])

    @cached_property
    def units(self) -> Index:
        """A number for each named unit, and for each history without a name."""
        return np.where(self.is_named, self.kin, self.kin.max() + 1 + np.arange(len(self.kin)))

    @cached_property
    def successions(self) -> tuple[Index, Index]:
        """Each history that a later span of its unit follows, and that span, earliest first."""
        order = np.lexsort([self.age, self.entry, self.units])
        follows = np.diff(self.units[order]) == 0
        return order[:-1][follows], order[1:][follows]

    @property
    def has_unseen_past(self) -> Mask:
        """Whether the unit was unwatched just before the history began."""
        seen_until, (earlier, later) = np.zeros(len(self.age)), self.successions
        seen_until[later] = self.age[earlier]
        return self.entry > seen_until

    def subject(self, history: int) -> str:
        """What a sentence about the history begins with."""
        name = self.names[history]
        return f"History {history + 1:,}" if name is None else f"The unit {name[:64]!r}"

    def fault(self, history: int, text: str) -> InvalidDataError:
        message = Message("{subject} {text}", subject=self.subject(history), text=text)
        return InvalidDataError(message, "data", "histories", history)


@dataclass(frozen=True)
class RepairLog:
    """What the records do not show of their histories. Each array has an entry for each record."""

    histories: Histories
    # The history that the record comes from, or `NO_HISTORY`.
    source: Index
    # The unit's age at its last repair before the record; 0 if none is known.
    repaired_at: Array
    # How many of the record's units are still running. A later span may go on from a survivor.
    running: Array
    # If the records' times are counted from `repaired_at`: the records by their units' own ages.
    by_age: Array | None = None

    @property
    def is_renewed(self) -> bool:
        return self.by_age is not None

    def renewed(self, records: Array) -> tuple[Array, "RepairLog"]:
        """The records as lives of parts that were new at each repair."""
        lives = records - np.array([[1], [1], [1], [0]]) * self.repaired_at
        is_own = self.source != NO_HISTORY
        if (is_tied := is_own & (lives[1] == 0)).any():
            age = figure(self.repaired_at[is_tied.argmax()], 12)
            raise self.histories.fault(
                int(self.source[is_tied.argmax()]),
                Message(
                    "has two repairs at the age {age}, and a part that is as new cannot last for no"
                    " time. Count them as one, or if they were of different parts, take the repairs"
                    " to leave it {api.as_old}.",
                    age=age,
                ),
            )
        if (has_untimed := self.histories.untimed > 0).any():
            raise self.histories.fault(
                int(has_untimed.argmax()),
                Message(
                    "has repairs at unknown ages, so the lives of its parts are unknown too. Give"
                    " their ages, or take the repairs to leave it {api.as_old}: for the"
                    " exponential family, that is the same model."
                ),
            )
        return lives, replace(self, by_age=records)


def as_records(histories: Histories, before: Array) -> tuple[Array, RepairLog]:
    """The rows of `Observations.records`: those of other units `before`, and then the spans."""
    entry, age, count, untimed = histories.entry, histories.age, histories.count, histories.untimed
    sizes, repairs = histories.sizes, histories.repairs
    numbers = np.arange(len(age))
    owner = np.repeat(numbers, sizes)
    repairs = repairs[np.lexsort([repairs, owner])]
    _check_ages(histories, owner, repairs)

    source = np.repeat(numbers, sizes + 1)
    is_last = np.append(np.diff(source) > 0, True)
    is_first = np.append(True, is_last[:-1])
    ends, starts = age[source], entry[source]
    ends[~is_last] = starts[~is_first] = repairs
    spans = np.array([ends, np.where(is_last, np.inf, ends), starts, count[source]])
    last_repairs = np.where(sizes > 0, starts[is_last], 0)
    repaired_at = np.where(is_first, _earlier_repairs(histories, last_repairs)[source], starts)

    counted = np.flatnonzero(untimed)
    nothing = np.zeros(len(counted))
    log = RepairLog(
        histories,
        np.concatenate([np.full(before.shape[1], NO_HISTORY), source, counted]),
        np.concatenate([0 * before[3], repaired_at, nothing]),
        np.concatenate(
            [before[3] * np.isinf(before[1]), _running(histories)[source] * is_last, nothing]
        ),
    )
    return np.hstack([before, spans, np.array([entry, age, age, untimed])[:, counted]]), log


def _check_ages(histories: Histories, owner: Index, repairs: Array) -> None:
    entry, age = histories.entry, histories.age
    if (is_wrong := (age < entry) | ((age == entry) & (histories.untimed > 0))).any():
        history = int(is_wrong.argmax())
        raise histories.fault(
            history,
            Message(
                "is watched for no time: its {api.entry} is {entry}, and its {api.age} is {age}."
                " Both are ages of the unit, so add the first to a time counted from it.",
                entry=figure(entry[history], 12),
                age=figure(age[history], 12),
            ),
        )
    for is_wrong, template in (
        (
            repairs > age[owner],
            "has a repair at {repair}, after its age of {age}. Repairs are given by the unit's"
            " running age, and {api.age} is how far it has run by now: correct one of them.",
        ),
        (
            repairs < entry[owner],
            "has a repair at {repair}, before it was first watched at {entry}. Repairs are given by"
            " the unit's running age: correct it or the {api.entry}, or leave it out.",
        ),
        (repairs == 0, "has a repair at the age 0. If it was dead on arrival, leave that out."),
    ):
        if is_wrong.any():
            history = int(owner[is_wrong.argmax()])
            ages = {
                "repair": repairs[is_wrong.argmax()],
                "age": age[history],
                "entry": entry[history],
            }
            raise histories.fault(
                history, Message(template, **{x: figure(y, 12) for x, y in ages.items()})
            )


def _earlier_repairs(histories: Histories, last_repairs: Array) -> Array:
    """By history: the age at the last repair in the same unit's earlier spans, or 0."""
    found = np.zeros(len(last_repairs))
    for earlier, later in np.transpose(histories.successions).tolist():
        found[later] = last_repairs[earlier] or found[earlier]
    return found


def _running(histories: Histories) -> Array:
    """By history: how many of its units no later span goes on with."""
    entry, age, count = histories.entry, histories.age, histories.count
    earlier, later = histories.successions
    if (overlaps := entry[later] < age[earlier]).any():
        first, second = int(earlier[overlaps.argmax()]), int(later[overlaps.argmax()])
        raise histories.fault(
            second,
            Message(
                "has two histories that overlap, as one ends at {age} and the next has the"
                " {api.entry} {entry}. Join them, or give each unit a name of its own.",
                age=figure(age[first], 12),
                entry=figure(entry[second], 12),
            ),
        )
    running = count.copy()
    running[earlier] = 0
    # Counts by period have no names. Units that enter at the age where like ones left are the same.
    is_tally = ~histories.is_named & (histories.sizes == 0) & (age > entry)
    entering: dict[tuple[int, float], float] = {}
    for each in np.flatnonzero(is_tally & (entry > 0)).tolist():
        start = histories.kin[each], entry[each]
        entering[start] = entering.get(start, 0) + count[each]
    for each in np.flatnonzero(is_tally).tolist() if entering else ():
        if going_on := min(entering.get(end := (histories.kin[each], age[each]), 0), count[each]):
            running[each] -= going_on
            entering[end] -= going_on
    return running
