"""The warning `pooled_groups`: a condition that the model leaves out splits the lives."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from schemas.effects import AnyEffect
from schemas.messages import Either, Message
from schemas.remedies import Remedy
from service.analysis.checks import restatements
from service.analysis.checks.suggestions import groups_for, stresses_for, temperature_unit
from service.analysis.findings import Findings
from service.core.classical.splits import Split, Splits, has_groups
from service.core.model.observations import MISSING, Labels, Value, level_name
from service.core.numerics.arrays import Array, Index, quietly
from service.core.numerics.interruption import checkpoint

# Shared among a file's conditions. It is half the 2% that is promised, since the tests' tails are
# approximate.
_FALSE_ALARMS = 0.01
# Conditions that go together split the lives together, and the strongest few say enough.
_MOST_WARNINGS = 5
_LONGEST_SHOWN = 60  # characters of a name or a level, in a message
_LONGEST_NAMED = 256  # characters of a name, in an effect


class _Candidate(NamedTuple):
    name: str
    # In order, if they are numbers.
    values: list[Value]
    levels: Index

    @property
    def is_ordered(self) -> bool:
        return not isinstance(self.values[0], str)


@quietly
def warn_of_pooled_groups(
    records: Array,
    conditions: Mapping[str, Labels],
    findings: Findings,
    *,
    is_defective: bool = False,
    takes_random: bool = True,
) -> None:
    """`records` as in `Observations`. Only the order of its times matters, and that 0 stays 0."""
    if not conditions or np.isinf(records[1]).all():
        return
    candidates = [x for name, each in conditions.items() if (x := _candidate(name, each, records))]
    if not candidates:
        return
    splits, found = Splits(records), []
    for each in candidates:
        checkpoint()
        split = splits.of(each.levels, is_ordered=each.is_ordered)
        if split.p_value * len(candidates) < _FALSE_ALARMS:
            found.append((split, each))
    for split, each in sorted(found, key=lambda pair: pair[0].p_value)[:_MOST_WARNINGS]:
        _warn(each, split, findings, is_defective=is_defective, takes_random=takes_random)


def _candidate(name: str, labels: Labels, records: Array) -> _Candidate | None:
    if restatements.is_named_as_outcome(name):
        return None
    rows = np.bincount(labels.codes[labels.codes != MISSING], minlength=len(labels.values))
    present = np.flatnonzero(rows)
    if len(present) < 2:
        return None
    if any(isinstance(each, str) for each in labels.values):
        if not has_groups(rows):
            return None
        values: list[Value] = [level_name(labels.values[each]) for each in present]
    else:
        numbers = np.array(labels.values, dtype=float)
        present = present[np.argsort(numbers[present])]
        values = numbers[present].tolist()
    places = np.full(len(rows) + 1, MISSING)
    places[present] = np.arange(len(present))
    found = _Candidate(name, values, places[labels.codes])
    return None if restatements.restates(*found, records) else found


def _warn(
    condition: _Candidate,
    split: Split,
    findings: Findings,
    *,
    is_defective: bool,
    takes_random: bool,
) -> None:
    name = quoted(condition.name)
    shortest, longest = (quoted(condition.values[x]) for x in (split.shortest, split.longest))
    if split.is_trend:
        how = f"they are {'shorter' if split.shortest else 'longer'} where it is higher"
    else:
        how = f"they are shortest at {shortest} and longest at {longest}"
    finding = (
        f"The lives differ by {name}: {how} ({chance(split.p_value)}). Pooled, they give a fit"
        " with too much scatter, which describes no one group."
    )
    effects: list[AnyEffect] = []
    # A header can be too long for an effect to name.
    if len(condition.name) <= _LONGEST_NAMED:
        # Two values show no trend, but two temperatures are a stress all the same.
        is_thermal = len(condition.values) == 2 and temperature_unit(condition.name)
        is_stress = split.is_trend or is_thermal
        stresses = stresses_for(condition.name, condition.values) if is_stress else []
        effects = stresses or groups_for(condition.name, len(condition.values))
        effects = [each for each in effects if takes_random or each.kind != "random"]
        if is_defective and effects and effects[0].kind != "random":
            effects.insert(0, effects[0].model_copy(update={"on": "defective"}))
    for_programs = Message(
        "Add {effect}{others} to the model's {api.effects}; or fit one group at a time, as"
        " {api.where} in a file's {api.reading} does.",
        effect=json.dumps(effects[0].model_dump(), ensure_ascii=False) if effects else "it",
        others=", or another kind," * split.is_trend,
    )
    advice = Either(for_programs, f"Put {name} in the model, or fit one group at a time.")
    findings.warn(
        "pooled_groups",
        "/data",
        Message("{finding} {advice}", finding=finding, advice=advice),
        [Remedy(kind="add_effect", effect=each) for each in effects] or [Remedy(kind="add_effect")],
    )


def chance(p_value: float) -> str:
    return "p < 1e-6" if p_value < 1e-6 else f"p = {p_value:.1g}"


def quoted(value: Value) -> str:
    if not isinstance(value, str):
        return level_name(value)
    start = "".join(each if each.isprintable() else " " for each in value[:_LONGEST_SHOWN])
    return f'"{start}{"…" * (len(value) > _LONGEST_SHOWN)}"'
