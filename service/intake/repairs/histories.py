"""Join the spans of each unit into its history, as a request's JSON would give it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from schemas.messages import Message
from service.core.model import histories
from service.core.model.errors import InvalidDataError
from service.core.model.observations import UNIT, Labels
from service.core.numerics.arrays import Mask
from service.intake.columns import conditions
from service.intake.errors import InvalidFileError, InvalidReadingError
from service.intake.found import FileData
from service.intake.records.assembly import Interpretation, Owners


def of(data: FileData, found: Interpretation, owners: Owners, is_kept: Mask) -> FileData:
    """`data` has a record for each span that `is_kept`. A change of conditions starts a history."""
    codes = owners.codes[is_kept]
    lower, upper, entry, _ = data.records
    order = np.lexsort([np.isinf(upper), lower, entry, codes])
    (lower, upper, entry, count), codes = data.records[:, order], codes[order]
    goes_on = (entry[1:] == lower[:-1]) & (found.untimed is None)
    for each in [codes, count, *(x.codes[order] for x in data.conditions.values())]:
        goes_on &= each[1:] == each[:-1]
    is_first, is_repair = np.append(True, ~goes_on), np.isfinite(upper)
    first, last = np.flatnonzero(is_first), np.flatnonzero(np.append(~goes_on, True))
    history, firsts = np.cumsum(is_first) - 1, order[first]
    rows = found.table.columns[0].rows[found.records.source[is_kept][firsts]]

    # Only a name shows that several histories are of one unit.
    is_split = (np.bincount(codes[first]) > 1).tolist()
    names = [
        owners.names[each] or (f"unit {each + 1}" if is_split[each] else None)
        for each in codes[first].tolist()
    ]
    settings = np.column_stack([0 * first, *(x.codes[firsts] for x in data.conditions.values())])
    alike = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
    given = histories.Histories(
        entry=entry[first],
        age=lower[last],
        count=count[first],
        untimed=0 * count[first] if found.untimed is None else found.untimed[is_kept][firsts],
        sizes=np.bincount(history[is_repair], minlength=len(first)),
        repairs=lower[is_repair],
        names=names,
        kin=np.where([each is None for each in names], -1 - alike, codes[first]),
    )
    try:
        records, log = histories.as_records(given, np.empty((4, 0)))
    except InvalidDataError as error:
        row = int(rows[int(error.place[-1])])
        raise InvalidFileError(f"From row {row}: " + error.message, row) from None

    def by_record(columns: Mapping[str, Labels]) -> dict[str, Labels]:
        return {x: conditions.picked(each, firsts[log.source]) for x, each in columns.items()}

    # A column that changes within a history, as a repair's cost does, is no group of units.
    steady = {
        name: each
        for name, each in data.left_out.items()
        if name != UNIT and (each.codes[order] == each.codes[firsts][history]).all()
    }
    units = conditions.picked(Labels.of(names), log.source) if any(names) else None
    kept = by_record(data.conditions)
    if units and UNIT in kept and found.conditions[UNIT] is not found.layout.get("unit"):
        message = Message(
            "The units' names are the condition {api.unit}, so no other column can have that name."
            " Give {column} another header.",
            column=str(found.conditions[UNIT]),
        )
        raise InvalidReadingError(message, "columns", "conditions")
    return replace(
        data,
        records=records,
        conditions=kept,
        modes=None,
        left_out=by_record(steady),
        units=units,
        log=log,
    )
