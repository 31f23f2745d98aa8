"""A file's `reading` as flags, and back."""

import argparse
import shlex
from collections.abc import Mapping
from typing import Any

from service.cli.arguments import json_object
from service.cli.flags.conditions import as_value
from service.core.model.observations import level_name

_COLUMNS = {
    "time": "the ages at failure, or when last seen",
    "status": "whether each unit failed",
    "count": "the number of units in each row",
    "lower": "the intervals' lower ends",
    "upper": "their upper ends",
    "entry": "the ages at which observation began",
    "start_date": "the dates on which life began",
    "end_date": "the dates of failure, or when last seen",
    "failures": "a list of failure times",
    "survivors": "a list of survivors' ages",
    "inspected": "the numbers of units seen at each time, failed or not",
    "mode": "the failure modes; with no status, a blank is a survivor",
    "unit": "the units' names or serial numbers",
    "exposure": "the time that a row's units ran, beside their number of --failures",
    "last_seen": "in a repair log, each unit's age when last seen",
    "value": "measurements of wear, one to a row",
}
# By the field of `columns`: its flag's name, and what one column in it is.
_SEVERAL = {
    "conditions": ("condition", "a column to keep as a condition"),
    "repair_ages": ("repair_ages", "a column of a row's ages at its repairs"),
    "systems": ("system", "a column of one system's ages at its repairs"),
    "values": ("values", "a column of one unit's measurements, or of those at one time"),
}
# By the reading's `repairs`: a flag and its help. Its other values follow from the model's flag.
_LOGS = {
    "histories": ("--histories", "the file is a repair log, though it may not look like one"),
    "none": ("--separate-lives", "it is no repair log, though it may look like one"),
}
_LISTS = {
    "failure_values": ("VALUE", "a status that means a failure"),
    "censored_values": ("VALUE", "a status that means a survivor"),
    "ignore": ("COLUMN", "a column to leave out"),
}
_OTHERS: dict[str, dict[str, Any]] = {
    "sheet": {"help": "a workbook's sheet"},
    "decimal": {"choices": ".,", "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "as_of": {"metavar": "YYYY-MM-DD", "help": "when units with no end date were still running"},
    "encoding": {"help": "such as cp1251"},
    "delimiter": {"help": "comma, semicolon, tab, pipe, spaces, comma_space or none"},
    "header_row": {"type": int, "metavar": "ROW", "help": "from 1; 0 if there is no header"},
    "first_row": {"type": int, "metavar": "ROW", "help": "the first row of data"},
    "last_row": {"type": int, "metavar": "ROW", "help": "the last row of data"},
    "returns": {
        "choices": ["interval", "exact", "mid_period"],
        "help": "a warranty chart's returns failed within their period, at its end, or within it"
        " after shipping in mid-period",
    },
    "inspections": {
        "choices": ["once", "repeated", "none"],
        "help": "failures were found at each unit's one inspection, at repeated ones, or at once",
    },
    "watched_until": {"type": float, "metavar": "AGE", "help": "when the test or warranty ended"},
    "steps_by": {"metavar": "COLUMN", "help": "the pattern of --steps that each row followed"},
    "population": {"type": int, "metavar": "UNITS", "help": "in all, with unlisted survivors"},
    "all_failed": {"action": "store_const", "const": True, "help": "there are truly no survivors"},
    "keep_names": {"action": "store_const", "const": True, "help": "keep serial numbers"},
    "exact_labels": {"action": "store_const", "const": True, "help": "Wear and wear are two names"},
    "as_list": {"action": "store_const", "const": True, "help": "every cell is a time"},
    "day_first": {"action": "store_const", "const": True, "help": "01/02/2024 is in February"},
}


def add(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reading the file", "These override any guess. A COLUMN is a header, or a number from 1."
    )
    for name, text in _COLUMNS.items():
        group.add_argument(flag(name), metavar="COLUMN", help=text)
    for name, (_, text) in _SEVERAL.items():
        group.add_argument(
            flag(name),
            dest=name,
            action="append",
            metavar="COLUMN",
            help=f"{text}; repeat for more",
        )
    for value, (own, text) in _LOGS.items():
        group.add_argument(own, dest="log", action="store_const", const=value, help=text)
    group.add_argument(
        "--where",
        type=_choice,
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows; repeat for more values or columns",
    )
    group.add_argument(
        "--steps",
        type=_steps,
        action="extend",
        metavar="[PATTERN:]NAME=VALUE@UNTIL,...",
        help="step stress, such as volts=25@100,volts=30@200,volts=35; repeat for more patterns",
    )
    for name, (metavar, text) in _LISTS.items():
        group.add_argument(
            flag(name), action="append", metavar=metavar, help=f"{text}; repeat for more"
        )
    for name, details in _OTHERS.items():
        group.add_argument(flag(name), **details)
    group.add_argument(
        "--month-first", dest="day_first", action="store_const", const=False, help="or in January"
    )
    group.add_argument(
        "--reading", type=json_object, default={}, metavar="JSON", help="the API's `reading`"
    )


def reading(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name, value in vars(options).items() if value is not None}
    found: dict[str, Any] = options.reading | {x: given[x] for x in _LISTS | _OTHERS if x in given}
    if "steps" in given:
        found["steps"] = given["steps"]
    if "log" in given:
        found["repairs"] = given["log"]
    columns = found.get("columns", {})
    if isinstance(columns, dict):
        found["columns"] = columns | {x: given[x] for x in [*_COLUMNS, *_SEVERAL] if x in given}
    where: dict[str, list[str]] = {}
    for column, value in given.get("where", []):
        where.setdefault(column, []).append(value)
    if where and isinstance(earlier := found.get("where") or {}, dict):
        found["where"] = earlier | where
    return found


def as_flags(fields: Mapping[str, Any]) -> str:
    words = []
    for name, value in {**fields.get("columns", {}), **fields}.items():
        if isinstance(value, bool):
            words.append(flag(name if value else "month_first"))
        elif name == "where":
            pairs = (f"{column}={each}" for column, values in value.items() for each in values)
            words += [_with_value("where", each) for each in pairs]
        elif name == "steps":
            words += [_with_value(name, each) for each in _steps_as_text(value)]
        elif name == "repairs" and value in _LOGS:
            words.append(_LOGS[value][0])
        elif name != "columns":
            for each in map(str, value if isinstance(value, list) else [value]):
                words.append(_with_value(name, each))
    return " ".join(words)


def _with_value(name: str, value: str) -> str:
    return flag(name) + ("=" if value[:1] == "-" else " ") + shlex.quote(value)


def _choice(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"write a column, = and a value, not {text!r}")
    return column.strip(), value


def _steps(text: str) -> list[dict[str, Any]]:
    """The conditions up to each @ are one step."""
    if text == "none":
        return []
    pattern = text.partition("=")[0].rpartition(":")[0]
    steps: list[dict[str, Any]] = []
    for each in text.removeprefix(f"{pattern}:").split(","):
        setting, _, until = each.partition("@")
        name, value = _choice(setting)
        if not steps or steps[-1]["until"] is not None:
            steps.append({"pattern": pattern.strip() or None, "conditions": {}})
        if name in steps[-1]["conditions"]:
            raise argparse.ArgumentTypeError(f"write @ and the age at its end before {each!r}")
        steps[-1]["conditions"][name] = as_value(value.strip())
        steps[-1]["until"] = as_value(until) if until else None
    return steps


def _steps_as_text(steps: list[dict[str, Any]]) -> list[str]:
    patterns: dict[str, list[str]] = {}
    for step in steps:
        held = ",".join(f"{name}={level_name(x)}" for name, x in step["conditions"].items())
        name = f"{level_name(step['pattern'])}:" if "pattern" in step else ""
        until = f"@{level_name(step['until'])}" if "until" in step else ""
        patterns.setdefault(name, []).append(held + until)
    return [name + ",".join(each) for name, each in patterns.items()] or ["none"]


def flag(name: str) -> str:
    return "--" + _SEVERAL.get(name, (name,))[0].replace("_", "-")
