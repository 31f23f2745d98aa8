"""Errors and warnings, in terms of flags."""

import json
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError

from schemas import faults
from schemas.effects import AnyEffect
from schemas.messages import PLAIN, Voice, plain, said
from schemas.problems import Fault, Problem
from schemas.remedies import Remedy
from service.analysis.findings import problem_of
from service.cli.arguments import fail
from service.cli.flags import reading_flags
from service.core.model.errors import NoAnswerError
from service.intake.errors import AmbiguousFileError
from service.studies.tables import one_line

_Schema = TypeVar("_Schema", bound=BaseModel)

# By the API's name. A column's role is left out, since messages use it for the header too.
_NAMES = {
    "reading": "the command",
    "columns.unit": "--unit",
    "columns.status": "--status",
    "effects": "--group, --random or --stress",
    "degradation": "--failure-at",
    "degradation.failure_at": "--failure-at",
    "failure_at": "--failure-at",
    "log": "--log-values",
    "varying_start": "--varying-start",
    "conditions": "--at",
    "until": "AGE",
    "threshold": "--threshold",
    "defective": "--defective",
    "subpopulations": "--subpopulations",
    "auto": "auto",
    "sample_size": "--units",
    "shipments": "--ship",
} | {
    name: reading_flags.flag(name)
    for name in (
        *("where", "ignore", "as_of", "repairs", "returns", "header_row", "first_row", "last_row"),
        *("failure_values", "censored_values", "modes", "known", "reference", "rank", "units"),
        *("duration", "confidence", "population", "watched_until", "repair_ages", "exposure"),
        *("steps", "steps_by"),
    )
}
# By the start of a fault's pointer.
_PLACES = {
    "model/family": "--family",
    "model/known": "--known",
    "model/priors": "--prior",
    "model/effects": "--group, --random or --stress",
    "model/degradation/failure_at": "--failure-at",
    "model/degradation": "--failure-at",
    "model/reference": "--reference",
    "model/repairs": "--repairs",
    "model/modes": "--modes",
    "model/subpopulations": "--subpopulations",
    "losses": "--loss",
    "conditions": "--at",
    "sample_size": "--units",
    "shipments": "--ship",
    "cost_per_failure": "--cost-per-failure",
    "riskiest": "--riskiest",
    "h0": "--at-least or --at-most",
    "costs/false_accept": "--cost",
    "sections/unit": "--time-unit",
    "costs/planned": "--planned-cost",
    "costs/failure": "--failure-cost",
    "requirement/time": "--life",
    "requirement/reliability": "--reliability",
    "test/units": "--units",
    "test/duration": "--duration",
    "test/failures": "--allowed-failures",
    "test/conditions": "--test-at",
} | {
    name: reading_flags.flag(name)
    for name in ("method", "level", "rank", "horizon", "periods", "age_limit", "confidence")
}
_QUANTITIES = {"life": "--b-life"} | {
    kind: reading_flags.flag(kind) for kind in ("reliability", "hazard", "weak_share")
}
_REMEDIES = {
    "threshold": "--threshold",
    "defective": "--defective",
    "subpopulations": "--subpopulations",
    "modes": "--modes, if a column says how each unit failed",
    "add_effect": "--group COLUMN",
    "degradation": "--failure-at VALUE",
    "varying_start": "--varying-start",
    "as_old": "--repairs as_old",
    "as_new": "--repairs as_new",
    "free_shape": "--family weibull, with no --known shape",
    "weibayes": "--family weibull --known shape=VALUE, for the Weibayes bound",
}


_FLAGS = Voice(lambda name: _NAMES.get(name) or PLAIN.name(name), reading_flags.as_flags)


def worded(message: str, remedies: Sequence[Remedy] = ()) -> str:
    """Where remedies name the model's flags, the message need not."""
    ways = [f"\n  Try: {one_line(way)}" for each in remedies if (way := _as_flags(each))]
    is_named = any(each.kind != "reading" for each in remedies)
    words = plain(message) if is_named else said(message, _FLAGS)
    return one_line(words) + "".join(ways)


def validated(schema: type[_Schema], value: dict[str, Any], *place: str) -> _Schema:
    """`place` is where the value would lie in a request."""
    try:
        return schema.model_validate_json(json.dumps(value))
    except ValidationError as error:
        refuse(faults.faults_of(error.errors(), value, *place), value)


def refuse(found: Sequence[Fault], asked: dict[str, Any], place: str = "") -> NoReturn:
    """`place` is the pointer to what was `asked`."""
    lines = (_at(each.pointer.removeprefix(place), each.detail, asked) for each in found)
    fail("\n".join(dict.fromkeys(lines)))


def fail_with(problem: Problem, place: str = "") -> NoReturn:
    if problem.remedies:
        fail(worded(problem.detail, problem.remedies))
    # The message names the parameter or the column, so the flag is enough.
    steps = problem.errors[0].pointer.removeprefix(place).split("/")
    fail(_at("/".join(steps[:3]), problem.detail, {}))


@contextmanager
def answering() -> Iterator[None]:
    """Inside, a question without an answer ends the command."""
    try:
        yield
    except AmbiguousFileError as error:
        ways = [f"  {reading_flags.as_flags(x.reading)}    ({x.label})" for x in error.choices]
        question = worded(error.question) + " Add one of these:" * bool(ways)
        fail("\n".join([question, *ways, worded(error.advice)]).rstrip())
    except NoAnswerError as error:
        fail_with(problem_of(error))


def _at(pointer: str, detail: str, request: dict[str, Any]) -> str:
    flag = _flag_at(pointer.removeprefix("/"), request)
    return f"{flag}: {worded(detail)}" if flag else worded(detail)


def _flag_at(path: str, request: dict[str, Any]) -> str:
    steps = path.split("/")
    if "steps" in steps and steps[0] not in ("reading", "data"):
        return "--mission"
    if steps[0] == "reading":
        names = steps[2:] if steps[1:2] == ["columns"] else steps[1:]
        return reading_flags.flag(names[0]) if names else ""
    if steps[0] in ("quantity", "quantities") and steps[1:] and (asked := request.get(steps[0])):
        kind = (asked[int(steps[1])] if isinstance(asked, list) else asked)["kind"]
        return "--age" if "age" in steps else _QUANTITIES.get(kind, "")
    for start, flag in _PLACES.items():
        if f"{path}/".startswith(f"{start}/"):
            rest = [each for each in steps[start.count("/") + 1 :] if not each.isdecimal()]
            return f"{flag} ({', '.join(rest)})" if rest else flag
    return ""


def _as_flags(remedy: Remedy) -> str:
    if remedy.kind == "reading" and remedy.reading:
        return f"{reading_flags.as_flags(remedy.reading.model_dump())}    ({remedy.label})"
    if remedy.effect:
        return _effect_flag(remedy.effect, replaces=remedy.kind == "replace_effect")
    if remedy.kind == "remove_term":
        return f"the same without --{str(remedy.parameter).rpartition(':')[2]}"
    if remedy.kind == "give_prior":
        return f"--prior {shlex.quote(f'{remedy.parameter}=range:LOW,HIGH,0.99')}"
    return _REMEDIES.get(remedy.kind, "")


def _effect_flag(effect: AnyEffect, *, replaces: bool) -> str:
    """A later --stress replaces a column's earlier one, so that flag has only to be added."""
    column = shlex.quote(effect.of)
    if effect.kind == "interaction" and not effect.on:
        return f"--interact {column} {shlex.quote(effect.by)}"
    if effect.kind == "group" and effect.on == "defective":
        return f"--defective-by {column}"
    if effect.kind == "random" and not effect.on:
        return f"--random {column}" + ", in place of its present effect" * replaces
    if effect.kind == "group" and not (effect.on or replaces):
        return f"--group {column}"
    fields = effect.model_dump(exclude={"of", "kind"})
    law = f"{effect.kind}:{','.join(f'{x}={y}' for x, y in fields.items())}".rstrip(":")
    return f"--stress {shlex.quote(f'{effect.of}={law}')}"
