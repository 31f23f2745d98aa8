"""The flags that say what is asked, and of which units."""

import argparse
from typing import Any

from service.cli.arguments import fail
from service.cli.flags import specs


def add_use(group: argparse._ArgumentGroup) -> None:
    add_conditions(group, "--at", "the use condition or the group, such as celsius=25")
    group.add_argument(
        "--mission",
        type=specs.step,
        action="append",
        default=[],
        metavar="AGE:COLUMN=VALUE",
        help="the conditions up to that age; repeat it for each step. --at holds after the last",
    )
    group.add_argument(
        "--without",
        action="append",
        default=[],
        metavar="MODE",
        help="as if this failure mode were designed out; implies --modes",
    )


def add_conditions(group: argparse._ArgumentGroup, flag: str, text: str) -> None:
    group.add_argument(
        flag, type=specs.assignment, action="append", default=[], metavar="COLUMN=VALUE", help=text
    )


def add_quantities(group: argparse._ArgumentGroup) -> None:
    for flag, kind, metavar, text in (
        ("--b-life", specs.percent, "PERCENT", "10 gives the B10 life"),
        ("--reliability", float, "TIME", "the chance of lasting that long"),
        ("--hazard", float, "TIME", "the failure rate then"),
        ("--mtbf", float, "TIME", "of repaired units: the mean time between failures at that age"),
        ("--expected-repairs", float, "TIME", "of one repaired unit, within that time"),
        ("--weak-share", float, "TIME", "of the survivors at that age; implies --subpopulations"),
    ):
        group.add_argument(flag, type=kind, action="append", default=[], metavar=metavar, help=text)
    group.add_argument("--mean-life", "--mttf", action="store_true", help="the mean life (MTTF)")
    group.add_argument(
        "--age", type=float, metavar="TIME", help="for the remaining life of a unit this old"
    )
    add_use(group)


def quantities(options: argparse.Namespace) -> list[dict[str, Any]]:
    age = {} if options.age is None else {"age": options.age}
    for name in ("hazard", "mtbf", "weak_share"):
        if age and getattr(options, name):
            flag = "--" + name.replace("_", "-")
            fail(f"--age does not apply to {flag}, whose TIME is an age. Ask for them separately.")
    return [
        *({"kind": "life", "fraction": each / 100, **age} for each in options.b_life),
        *({"kind": "reliability", "time": each, **age} for each in options.reliability),
        *({"kind": "hazard", "time": each} for each in options.hazard),
        *({"kind": "mtbf", "time": each} for each in options.mtbf),
        *({"kind": "expected_repairs", "time": each, **age} for each in options.expected_repairs),
        *({"kind": "weak_share", "time": each} for each in options.weak_share),
        *[{"kind": "mean_life", **age}] * options.mean_life,
    ]
