"""Tell what separates a text file's cells. Commas and spaces can also be parts of numbers."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from schemas.reading import Decimal, Delimiter
from service.intake.errors import Alternative, AmbiguousFileError
from service.intake.formats import spaced
from service.intake.text import cells
from service.intake.text.lines import is_comment
from service.intake.text.vocabulary import Meaning, flag_of, meaning_of, tokens

CHARACTERS: dict[Delimiter, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_RIVALS: Sequence[Delimiter] = ("comma", "spaces")
_SEPARATORS: Sequence[Delimiter] = (*CHARACTERS, "spaces")
# The header is looked for in this many lines from the top.
_HEADER_LINES = 30
_THOUSANDS = re.compile(r"[<>]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\+?")
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 200_000
_MOST_LINE_CHARACTERS = 5000


def split(line: str, delimiter: Delimiter) -> list[str]:
    if delimiter in CHARACTERS:
        parts = next(csv.reader([line], delimiter=CHARACTERS[delimiter], skipinitialspace=True))
    elif delimiter == "spaces":
        parts = spaced.tokens(line)
    else:
        parts = line.split(", ") if delimiter == "comma_space" else [line]
    return [each.strip().strip('"') for each in parts]


def detect(text: str, decimal: Decimal | None) -> Delimiter:
    lines = [
        each[:_MOST_LINE_CHARACTERS].strip(" ")
        for each in text[:_SAMPLE_CHARACTERS].lstrip("\n").split("\n", _SAMPLE_LINES)[:-1]
        if each.strip() and not is_comment(each.strip())
    ]
    lines = lines[_header_place(lines) :]
    # Titles and notes may hold any punctuation, so only lines that are mostly values count.
    data = list(filter(_is_data, lines)) or lines
    is_table = bool(lines) and len(split(lines[0], "comma")) > 2 and _is_rectangular(lines)
    for delimiter in ("tab", "semicolon", "pipe"):
        # Under a header of commas alone, another mark only parts a list in a cell.
        if is_table and CHARACTERS[delimiter] not in lines[0] and not _is_data(lines[0]):
            continue
        holding = [each for each in data if CHARACTERS[delimiter] in each]
        found = sum(_explained(each, delimiter) for each in data)
        if any(_explained(each, delimiter) for each in holding) and (
            2 * len(holding) > len(data)
            or found >= max(sum(_explained(each, one) for each in data) for one in _RIVALS)
        ):
            return "spaces" if delimiter == "tab" and _mixes_blanks(holding) else delimiter
    above = lines[: lines.index(data[0])] if data else []
    header = above[-1] if above else _comment_before(text, data[0]) if data else ""
    holding = [each for each in data if "," in each]
    if any(_explained(each, "comma") for each in holding) or 2 * len(holding) > len(data):
        if with_commas := _with_commas(data, header, decimal):
            return with_commas
    elif _names_columns(header, "comma"):
        return "comma"
    return _without_commas(data, header)


def _header_place(lines: list[str]) -> int:
    """The index of the first line that has a known name, and data below it; or else 0."""
    for place, (line, following) in enumerate(pairwise(lines[:_HEADER_LINES])):
        names = (name for each in _SEPARATORS for name in split(line, each))
        is_named = any(meaning_of(each) is not Meaning.UNKNOWN for each in names)
        if is_named and not _is_data(line) and _is_data(following):
            return place
    return 0


def _is_data(line: str) -> bool:
    return any(_explained(line, each) for each in CHARACTERS) or _is_spaced_data(line)


def _explained(line: str, delimiter: Delimiter) -> int:
    """The number of digits that fall into values."""
    values = filter(cells.is_value, split(line, delimiter))
    return sum(map(str.isdigit, "".join(values)))


def _is_spaced_data(line: str) -> bool:
    parts = split(line, "spaces")
    values = sum(map(cells.is_value, parts))
    return values > 0 and (cells.is_value(parts[0]) or len(parts) > 1) and not _is_title(parts)


def _is_title(parts: list[str]) -> bool:
    return sum(each.isalpha() and len(each) > 2 for each in parts) > 2 * sum(
        map(cells.is_value, parts)
    ) + 1 or parts[0].endswith(":")


def _mixes_blanks(lines: list[str]) -> bool:
    """Whether tabs only pad, as typed text does, and spaces separate cells too."""
    parts = [part for each in lines for part in split(each, "tab") if not cells.is_value(part)]
    return any(len(each.split()) > 1 and all(map(cells.is_value, each.split())) for each in parts)


def _comment_before(text: str, line: str) -> str:
    before = text[: text.find(line)].rstrip().rpartition("\n")[2]
    return before.lstrip("#/% ")


def _with_commas(data: list[str], header: str, decimal: Decimal | None) -> Delimiter | None:
    """The delimiter of lines that hold commas. None if the commas are parts of numbers."""
    holding = [each for each in data if "," in each]
    inside = [
        each
        for each in holding
        if all(
            cells.is_value(part) and part[-1] != ","
            for part in split(each, "spaces")
            if "," in part
        )
    ]
    if 2 * len(inside) <= len(holding):
        return _comma_or_list(holding, decimal)
    if any('"' in each for each in inside) and all(len(split(x, "comma")) == 1 for x in inside):
        return "comma" if all(len(split(x, "spaces")) == 1 for x in inside) else None
    if sum(_explained(x, "spaces") - _explained(x, "comma") for x in inside) > 0:
        return None
    # pandas heads a column that has no name ",0".
    if _names_columns(header, "comma") or data[0] == ",0":
        return "comma"
    if len(inside) < len(holding) and _is_rectangular(data):
        return "comma"
    if decimal == "," or (_names_one_time(header) and len(data) > 1):
        return None
    is_grouped = all(_THOUSANDS.fullmatch(each) for each in inside)
    if is_grouped and decimal:
        return None
    rows = [split(each, "comma") for each in data]
    if (
        _is_rectangular(data)
        and not is_grouped
        and any(
            all(flag_of(row[place]) is not None or row[place] == "2" for row in rows)
            for place in (0, -1)
        )
    ):
        return "comma"
    raise _one_number_or_two(inside[0], "none", "comma")


def _comma_or_list(lines: list[str], decimal: Decimal | None) -> Delimiter:
    """A list such as "1,5, 2,25, 3" has commas of both kinds."""
    parts = [part.rstrip(",") for each in lines for part in split(each, "comma_space")]
    inner = next((each for each in parts if "," in each and cells.is_value(each)), None)
    if not (inner and any(", " in each for each in lines)) or any('"' in x for x in lines):
        return "comma"
    if any("," in each and not cells.is_value(each) for each in parts):
        return "comma"
    if decimal == ",":
        return "comma_space"
    raise _one_number_or_two(inner, "comma_space", "comma")


def _without_commas(data: list[str], header: str) -> Delimiter:
    whole = [each for each in data if cells.is_value(each.strip('"'))]
    # Only a space before a group of three digits can be read both ways, as in "1 250".
    grouped = [each for each in whole if re.search(r"\d \d{3}", each)]
    several = [each for each in data if each not in whole and len(split(each, "spaces")) > 1]
    if 2 * len(several) >= len(data) > 0:
        return "spaces"
    if _names_columns(header, "spaces") and not _names_one_time(header):
        return "spaces"
    if any(all(map(cells.is_value, split(each, "spaces"))) for each in several):
        return "spaces"
    if not grouped or (_names_one_time(header) and len(data) > 1):
        return "none"
    if len(data) == 1:
        return "spaces"
    raise _one_number_or_two(grouped[0], "none", "spaces")


def _one_number_or_two(text: str, keeping: Delimiter, parting: Delimiter) -> AmbiguousFileError:
    mark = "space" if parting == "spaces" else "comma"
    return AmbiguousFileError(
        f'Is "{cells.shown(text)}" one number, or does the {mark} separate cells?',
        [
            Alternative("one number", {"delimiter": keeping}),
            Alternative("separate cells", {"delimiter": parting}),
        ],
    )


def _is_rectangular(lines: list[str]) -> bool:
    return len({len(split(each, "comma")) for each in lines}) == 1


def _names_columns(header: str, delimiter: Delimiter) -> bool:
    """Whether the header names several columns. "Time, h" and "Failure time" name only one."""
    names = split(header, delimiter) if header else []
    if len(names) < 2:
        return False
    meanings = {meaning_of(each) for each in names} - {Meaning.UNKNOWN}
    return len(meanings) > 1 or (delimiter == "comma" and ", " not in header)


def _names_one_time(header: str) -> bool:
    meanings = {meaning_of(each) for each in header.split()}
    is_time = meaning_of(header) in (Meaning.TIME, Meaning.FAILURE_TIME)
    others = meanings - {Meaning.TIME, Meaning.UNKNOWN, Meaning.END, Meaning.FAILED}
    return is_time and not others and "failed" not in tokens(header) and len(header.split()) < 5
