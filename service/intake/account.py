"""The account that a reply gives of how a file was read."""

import itertools
from collections.abc import Mapping

import numpy as np

from schemas.files import FileFormat, HowRead, IgnoredColumn, SkippedRow
from schemas.reading import Reading
from service.core.numerics.arrays import Index
from service.intake.columns import conditions
from service.intake.records import selection
from service.intake.records.assembly import Interpretation
from service.intake.table import body
from service.intake.table.file_table import LONGEST_LABEL, Column, FileTable
from service.intake.text import cells

_MOST_LISTED_ROWS = 1000


def how_read(
    table: FileTable,
    kind: FileFormat,
    given: Reading,
    found: Interpretation,
    used_rows: Index,
    chosen_rows: Index,
) -> HowRead:
    """`table` has the rows that `where` leaves out too. The rows are indices into its grid."""
    skipped, skipped_count = _skipped(table, used_rows, chosen_rows)
    choosing = selection.columns(found.table, given).values()
    return HowRead(
        format=kind,
        reading=_reading_used(table, given, found),
        skipped_rows=skipped,
        skipped_row_count=skipped_count,
        ignored_columns=[
            IgnoredColumn(column=each.number, header=cells.shown(each.header, LONGEST_LABEL))
            for each in found.ignored
            if each not in choosing
        ],
    )


def _reading_used(table: FileTable, given: Reading, found: Interpretation) -> Reading:
    roles = {} if table.is_list else found.layout
    return Reading.model_validate(
        {
            **table.grid.how,
            **found.settled,
            "columns": {
                **{role: table.name_of(each) for role, each in roles.items()},
                **{name: [*map(table.name_of, each)] for name, each in found.listed.items()},
                "conditions": _names(table, found.conditions) or None,
            },
            "where": given.where or None,
            "as_of": given.as_of if "start_date" in roles else None,
            "all_failed": given.all_failed,
            "keep_names": given.keep_names,
            "exact_labels": given.exact_labels,
            "header_row": table.header.row,
            "first_row": int(table.rows[0]) + 1,
            "last_row": int(table.rows[-1]) + 1,
            "as_list": table.is_list or None,
            "ignore": [table.name_of(each) for each in found.ignored] or None,
        }
    )


def _names(table: FileTable, columns: Mapping[str, Column]) -> list[str | int]:
    """The entries of `columns.conditions` that would give each condition the same name again."""
    return [
        table.name_of(each) if name == conditions.name_of(table, each) else name
        for name, each in columns.items()
    ]


def _skipped(
    table: FileTable, used_rows: Index, chosen_rows: Index
) -> tuple[list[SkippedRow], int]:
    """The first skipped rows, and how many there are. Blank rows at the end do not count."""
    last = max(int(table.rows[-1]), max(table.skipped, default=0))
    is_skipped, is_chosen = np.ones(last + 1, dtype=bool), np.zeros(last + 1, dtype=bool)
    is_skipped[used_rows], is_chosen[chosen_rows] = False, True
    if table.header.row:
        is_skipped[table.header.row - 1] = False
    unused = table.rows[is_skipped[table.rows]][:_MOST_LISTED_ROWS].tolist()
    reasons = table.skipped | {
        x: "no units" if is_chosen[x] else selection.LEFT_OUT for x in unused
    }
    rest = (each for each in np.flatnonzero(is_skipped).tolist() if each not in reasons)
    listed = itertools.islice(itertools.chain(sorted(reasons), rest), _MOST_LISTED_ROWS)
    rows = []
    for index in sorted(listed):
        start = cells.shown(", ".join(map(cells.shown, filter(None, table.grid.row(index)[:20]))))
        reason = reasons.get(index, "outside the data" if start else body.BLANK)
        rows.append(SkippedRow(row=index + 1, reason=reason, text=start))
    return rows, int(is_skipped.sum())
