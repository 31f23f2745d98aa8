"""`lifebayes claim`, `predict`, `forecast` and `replace`."""

import argparse
import sys
from typing import Any

from service.cli.arguments import fail
from service.cli.commands.case import Case
from service.cli.flags import conditions, question_flags


def claim(options: argparse.Namespace) -> None:
    least, most = options.at_least, options.at_most
    if least is None and most is None:
        fail("State the claim with --at-least VALUE, --at-most VALUE or both.")
    if least is not None and most is not None and least >= most:
        fail("--at-least must be below --at-most.")
    case = Case.read(options)
    asked = {"quantity": _subject(case, options), "h0": {"lower": least, "upper": most}}
    costs = {} if options.cost is None else {"costs": {"false_accept": options.cost}}
    case.ask("hypothesis_tests", asked | costs)


def _subject(case: Case, options: argparse.Namespace) -> dict[str, Any]:
    kinds = question_flags.quantities(options)
    if len(kinds) + bool(options.parameter) != 1:
        fail(
            "A claim is about one thing. Give one of --b-life, --reliability, --hazard,"
            " --mean-life, --mtbf, --expected-repairs, --weak-share and --parameter."
        )
    if options.parameter:
        of_units = options.at or options.mission or options.versus or options.without
        if of_units or options.age is not None:
            fail(
                "--at, --mission, --versus, --without and --age do not apply to --parameter. Leave"
                " them out."
            )
        return {"kind": "parameter", "name": options.parameter}
    subject = kinds[0] | conditions.of_units(case.found, case.model, options)
    if not options.versus:
        return subject
    other = conditions.one(case.found, case.model, options.versus, "--versus")
    versus = subject | {"conditions": (subject["conditions"] or {}) | other}
    return {"kind": "ratio", "of": subject, "to": versus}


def predict(options: argparse.Namespace) -> None:
    case = Case.read(options)
    asked = {"sample_size": options.units, "rank": options.rank}
    case.ask("predictions", asked | conditions.of_units(case.found, case.model, options))


def forecast(options: argparse.Namespace) -> None:
    case, names = Case.read(options), ("horizon", "periods", "age_limit", "cost_per_failure")
    asked = {name: getattr(options, name) for name in (*names, "riskiest")}
    of_file = [] if options.no_file_shipments else case.found.shipments
    if options.at and not (options.ship or of_file):
        fail("--at is for units that --ship adds. Those still running keep their own conditions.")
    at = conditions.one(case.found, case.model, options.at, "--at") if options.at else {}
    shipments = [each.model_dump() for each in of_file] + options.ship
    if of_file:
        print(
            "lifebayes: The chart's later rows are counted as shipments. To leave them out, add"
            " --no-file-shipments.",
            file=sys.stderr,
        )
    shipments = [each | {"conditions": at | each.get("conditions", {})} for each in shipments]
    case.ask("forecasts", asked | {"shipments": shipments or None})


def replace(options: argparse.Namespace) -> None:
    case = Case.read(options)
    asked = {"costs": {"planned": options.planned_cost, "failure": options.failure_cost}}
    case.ask("replacements", asked | conditions.of_units(case.found, case.model, options))
