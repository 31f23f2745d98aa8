"""The flags of each analysis. What runs them is imported late, so that `--help` is quick."""

import argparse
from collections.abc import Callable

from service.cli.flags import model_flags, question_flags, specs

_Group = argparse._ArgumentGroup


def add(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    for name, (text, add_question, examples) in _ANALYSES.items():
        parser = commands.add_parser(name, help=text, description=f"{text.capitalize()}.")
        add_question(parser.add_argument_group("the question"))
        lines = "".join(f"  lifebayes {name} {each}\n" for each in examples)
        model_flags.add(parser, f"For example:\n{lines}", is_plan=name == "plan")
        parser.set_defaults(run=_run, analysis=name)


def _run(options: argparse.Namespace) -> None:
    from service.cli.commands import decisions, fit, plan
    from service.cli.flags import messages

    run = {
        "fit": fit.run,
        "claim": decisions.claim,
        "predict": decisions.predict,
        "forecast": decisions.forecast,
        "plan": plan.run,
        "replace": decisions.replace,
    }
    with messages.answering():
        run[options.analysis](options)


def _fit(group: _Group) -> None:
    question_flags.add_quantities(group)
    group.add_argument(
        "--rank-regression",
        action="store_true",
        help="add the estimates from least squares on probability paper",
    )
    group.add_argument(
        "--loss", action="append", default=[], metavar="SPEC", help="implies --details"
    )
    group.add_argument("--report", metavar="FILE.html", help="also write a report, with plots")


def _claim(group: _Group) -> None:
    question_flags.add_quantities(group)
    group.add_argument("--parameter", metavar="NAME", help="a claim about this, such as shape")
    question_flags.add_conditions(group, "--versus", "a claim about the ratio to these units")
    group.add_argument("--at-least", type=float, metavar="VALUE", help="the claim")
    group.add_argument("--at-most", type=float, metavar="VALUE", help="the claim, or its other end")
    group.add_argument(
        "--cost",
        type=float,
        metavar="RATIO",
        help="of a false claim, to that of a true one held back; adds a decision",
    )


def _predict(group: _Group) -> None:
    group.add_argument("--units", type=int, default=1, metavar="N", help="new units; default: 1")
    group.add_argument("--rank", type=int, default=1, metavar="K", help="default: 1, the first")
    question_flags.add_use(group)


def _forecast(group: _Group) -> None:
    group.add_argument(
        "--horizon", type=float, required=True, metavar="TIME", help="how much longer each runs"
    )
    group.add_argument("--periods", type=int, metavar="N", help="equal parts of the horizon")
    group.add_argument("--age-limit", type=float, metavar="TIME", help="where the warranty ends")
    group.add_argument("--cost-per-failure", type=float, metavar="COST", help="in any currency")
    group.add_argument(
        "--riskiest", type=int, metavar="N", help="list the units that are likeliest to fail"
    )
    group.add_argument(
        "--ship",
        type=specs.shipment,
        action="append",
        default=[],
        metavar="COUNT[@AFTER]",
        help="new units that enter service so long from now; may be repeated",
    )
    question_flags.add_conditions(group, "--at", "what shipped units will run under")
    group.add_argument(
        "--no-file-shipments",
        action="store_true",
        help="leave out the rows of a warranty chart that are yet to be shipped",
    )


def _plan(group: _Group) -> None:
    group.add_argument(
        "--reliability", type=specs.probability, required=True, metavar="R", help="to be shown"
    )
    group.add_argument("--life", type=float, metavar="TIME", help="the age at which it must hold")
    group.add_argument("--confidence", type=specs.probability, metavar="C", help="such as 90%%")
    group.add_argument("--units", type=int, metavar="N", help="on test; unless given, found")
    group.add_argument(
        "--duration", type=float, metavar="TIME", help="found if --units is given; else the life"
    )
    group.add_argument("--allowed-failures", type=int, default=0, metavar="N", help="default: 0")
    question_flags.add_use(group)
    question_flags.add_conditions(group, "--test-at", "the test's stress, if it is not --at")


def _replace(group: _Group) -> None:
    for flag, text in (
        ("--planned-cost", "of replacing a unit that still works"),
        ("--failure-cost", "of a failure, with the replacement"),
    ):
        group.add_argument(flag, type=float, required=True, metavar="COST", help=text)
    question_flags.add_use(group)


_ANALYSES: dict[str, tuple[str, Callable[[_Group], None], list[str]]] = {
    "fit": (
        "estimate lives and reliabilities; compare groups, stresses, modes or families",
        _fit,
        [
            "lives.csv --b-life 10 --report report.html",
            "oven.csv --stress Temp=arrhenius:celsius --at Temp=25 --b-life 10",
            "oven.csv --stress Temp=arrhenius:celsius --mission 48:Temp=85 --at Temp=25",
            "burn_in.csv --subpopulations --weak-share 48",
            "lots.csv --group Lot",
            "field.csv --random Lot --at Lot=B17",
            "wear.csv --failure-at 10 --b-life 10",
            "returns.csv --without surge --mean-life",
        ],
    ),
    "claim": (
        "give the probability that a claim is true",
        _claim,
        [
            "lives.csv --b-life 10 --at-least 1000",
            "lots.csv --group Lot --at Lot=B --versus Lot=A --b-life 50 --at-least 1",
        ],
    ),
    "predict": ("predict when new units will fail", _predict, ["lives.csv --units 20"]),
    "forecast": (
        "forecast failures, repairs, spares or warranty cost",
        _forecast,
        [
            "fleet.csv --horizon 6 --periods 6 --age-limit 24",
            "fleet.csv --horizon 12 --ship 2000@3 --cost-per-failure 80 --riskiest 10",
        ],
    ),
    "plan": (
        "size or rate a demonstration test; needs no file",
        _plan,
        [
            "--reliability 95% --confidence 95%",
            "--reliability 90% --life 1000 --confidence 90% --units 6 --known shape=2",
        ],
    ),
    "replace": (
        "find the replacement age that costs least",
        _replace,
        ["lives.csv --planned-cost 100 --failure-cost 1500"],
    ),
}
