"""The flags that every analysis shares: the file and the model."""

import argparse
import shlex
from typing import Any

from service.cli.arguments import fail
from service.cli.flags import reading_flags, specs

_SPECS = """\
A SPEC is a kind, then its fields in order or by name; or the API's JSON:
  --prior shape=range:1.5,3,0.99   --prior scale=jeffreys   --prior rate=gamma:shape=2,rate=900
  --prior scale=range:1000,10000,0.99,on_life=0.1   (a range for the B10 life)
  --loss linex:0.5   --loss absolute_error   --method metropolis:seed=1
A LAW is the SPEC of an effect. A wrong kind gets a list of them all:
  --stress Temp=arrhenius:celsius   --stress volts=power   --stress lot=group:on=shape
"""
_CANNOT_BEND = "group", "random", "interaction"


def add(parser: argparse.ArgumentParser, examples: str, *, is_plan: bool = False) -> None:
    """A plan needs no file, and has no intervals."""
    parser.epilog = f"{examples}\n{_SPECS}"
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.usage = f"%(prog)s {'[FILE]' if is_plan else 'FILE'} [flags]"
    parser.add_argument(
        "file",
        nargs="?" if is_plan else None,
        metavar="FILE",
        help="CSV, text, XLSX, XLS, ODS, JSON; - is stdin",
    )
    parser.add_argument("--json", action="store_true", help="print the API's reply")
    parser.add_argument(
        "--details",
        action="store_true",
        help="add means, HPD intervals, the ranking of families, and notes",
    )
    parser.add_argument(
        "--time-unit", default="", metavar="WORD", help="such as hours; only a label"
    )
    model = parser.add_argument_group("the model", "A flag that names something can be repeated.")
    model.add_argument("--family", help="such as weibull; unless given, the data chooses")
    for flag, kind, metavar, text in (
        ("--known", specs.named_number, "NAME=VALUE", "fix a parameter, such as shape=2"),
        ("--prior", specs.named_spec, "NAME=SPEC", "a parameter's prior"),
        ("--group", str, "COLUMN", "a column of lots, designs or other groups"),
        ("--random", str, "COLUMN", "a column of many lots or units, which learn from each other"),
        ("--stress", specs.named_spec, "COLUMN=LAW", "a column of stresses, and how they act"),
        ("--curve", str, "COLUMN", "a stress whose law bends"),
        ("--defective-by", str, "COLUMN", "groups, each with its own fraction that can fail"),
        ("--reference", specs.assignment, "COLUMN=VALUE", "where the family's parameters hold"),
        ("--mode-family", specs.named_spec, "MODE=FAMILY", "a failure mode's own family"),
    ):
        model.add_argument(flag, type=kind, action="append", default=[], metavar=metavar, help=text)
    model.add_argument(
        "--interact",
        nargs=2,
        action="append",
        default=[],
        metavar="COLUMN",
        help="what one of these stresses or groups does depends on the other",
    )
    for flag, text in (
        ("--modes", "give each failure mode in the file a lifetime of its own"),
        ("--threshold", "add an age before which nothing fails"),
        ("--defective", "only a fraction of the units can fail at all"),
        ("--subpopulations", "a weak few among the sound, each with a lifetime of their own"),
    ):
        model.add_argument(flag, action="store_true", help=text)
    model.add_argument(
        "--repairs",
        choices=["as_new", "as_old"],
        help="a repair leaves a unit as good as new, or as bad as old; a log is read as histories",
    )
    wear = parser.add_argument_group("measurements of wear")
    wear.add_argument(
        "--failure-at", type=float, metavar="VALUE", help="the value at which a unit has failed"
    )
    wear.add_argument("--log-values", action="store_true", help="the paths are in logarithms")
    wear.add_argument("--varying-start", action="store_true", help="each unit has its own start")
    if not is_plan:
        model.add_argument("--method", default="auto", metavar="SPEC", help="default: %(default)s")
        model.add_argument(
            "--level", type=specs.probability, default=0.95, help="of intervals; default: 0.95"
        )
    reading_flags.add(parser)


def model(options: argparse.Namespace) -> dict[str, Any]:
    """Less the modes and the reference, which wait for the file."""
    from schemas.priors import AnyPrior

    effects = _effects(options)
    has_weak = options.subpopulations or getattr(options, "weak_share", None)
    return {
        "family": options.family or "auto",
        "known": {name: specs.value(text) for name, text in options.known},
        "priors": {name: specs.spec(text, AnyPrior) for name, text in options.prior},
        "effects": effects or None,
        "threshold": options.threshold or None,
        "defective": options.defective or any(x.get("on") == "defective" for x in effects) or None,
        "subpopulations": {} if has_weak else None,
        "repairs": options.repairs,
        "degradation": _degradation(options),
    }


def _effects(options: argparse.Namespace) -> list[dict[str, Any]]:
    effects = [{"of": each, "kind": "group"} for each in options.group]
    effects += [{"of": each, "kind": "random"} for each in options.random]
    # A later law replaces an earlier, so that a warning's flag can be added to the same command.
    stresses = [_effect(*each) for each in options.stress]
    effects += {str([x["of"], x.get("on"), x.get("by")]): x for x in stresses}.values()
    for column in options.curve:
        laws = [x for x in effects if x["of"] == column and x.get("kind") not in _CANNOT_BEND]
        if not (laws := [x for x in laws if not x.get("on")]):
            needed = shlex.quote(f"{column}=LAW")
            fail(f'--curve names "{column}", which has no law to bend. Add --stress {needed}.')
        laws[0]["degree"] = 2
    effects += [{"of": x, "kind": "group", "on": "defective"} for x in options.defective_by]
    return effects + [{"of": x, "kind": "interaction", "by": y} for x, y in options.interact]


def _degradation(options: argparse.Namespace) -> dict[str, Any] | None:
    switches = {"log": options.log_values, "varying_start": options.varying_start}
    if options.failure_at is not None:
        return {"failure_at": options.failure_at, **switches}
    if any(switches.values()):
        fail("--log-values and --varying-start need --failure-at VALUE, the level of failure.")
    return None


def has_modes(options: argparse.Namespace) -> bool:
    return bool(options.modes or options.mode_family or getattr(options, "without", None))


def method(options: argparse.Namespace) -> dict[str, Any]:
    from schemas.methods import AnyMethod

    return specs.spec(options.method, AnyMethod)


def _effect(column: str, law: str) -> dict[str, Any]:
    from schemas.effects import AnyEffect
    from service.analysis.checks.suggestions import temperature_unit

    effect = {"of": column, **specs.spec(law, AnyEffect)}
    kind = effect.get("kind")
    if kind in ("arrhenius", "eyring") and not effect.setdefault("unit", temperature_unit(column)):
        fail(f"--stress {column}={kind} needs a unit: {kind}:celsius, :kelvin or :fahrenheit.")
    return effect
