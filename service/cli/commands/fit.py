"""`lifebayes fit`."""

import argparse
from pathlib import Path
from typing import Any

from schemas.estimates import EstimateReply
from schemas.limits import MAX_QUANTITIES
from schemas.losses import AnyLoss
from service.analysis.request import models
from service.analysis.routes import analyses, comparisons
from service.cli import terminal
from service.cli.arguments import fail
from service.cli.commands.case import Case
from service.cli.flags import conditions, question_flags, specs
from service.cli.flags.conditions import Conditions
from service.intake import replies
from service.sections import report

_USUAL_LIFE: dict[str, Any] = {"kind": "life", "fraction": 0.1}


def run(options: argparse.Namespace) -> None:
    if options.report:
        _check_path(options.report)
    case = Case.read(options)
    settings = conditions.every(case.found, case.model, options.at)
    lacking, kinds = conditions.lacking(case.model, settings[0]), question_flags.quantities(options)
    is_asked = bool(
        kinds or options.at or options.mission or options.without or options.age is not None
    )
    if is_asked:
        conditions.require(case.model, settings[0])
    is_built = bool(settings[0] or options.random or case.model.degradation)
    # Repaired units are told by their trend, unless the answer is to be a life in JSON.
    tells_growth = case.model.repairs == "as_old" and not (kinds or lacking or options.json)
    if not (kinds or lacking or tells_growth) and (is_asked or is_built or not options.json):
        kinds = [_USUAL_LIFE | {"age": options.age}]
    if options.json:
        is_stated = (
            options.family
            or options.known
            or options.prior
            or options.random
            or options.subpopulations
            or case.model.degradation
        )
        if is_stated or is_asked or options.loss or options.report:
            _print_estimates(case, kinds, settings)
        else:
            _print_ranking(case)
    if options.report or not options.json:
        _tell(case, kinds, settings, lacking)


def _tell(
    case: Case, kinds: list[dict[str, Any]], settings: list[Conditions], lacking: str
) -> None:
    options, mission = case.options, _mission(case)
    acting = conditions.acting(case.model, options.without) | mission
    questions = {"estimates": _estimates(case, kinds, settings)}
    case.request(**questions)
    base, others = _base_and_others(case, settings)
    fraction = next((each["fraction"] for each in kinds if "fraction" in each), 0.1)
    if not (kinds or lacking) and "growth" in analyses.questions_for(case.fit):
        questions["growth"] = {"conditions": base or None, "age": options.age, **acting}
    if not lacking and (others or "contrasts" in analyses.questions_for(case.fit)):
        compared = {"conditions": base, "versus": others, "fraction": fraction}
        questions["contrasts"] = compared | mission
    if options.report:
        where = case.fit.completed(base) or None
        questions["curves"] = {"conditions": where, "life_fraction": fraction, **acting}
    request = case.request(**questions)
    sections = case.sections(request, case.answers(request))
    if not options.json:
        terminal.show(sections, in_detail=options.details or bool(options.loss))
        if lacking:
            terminal.say(f"For the life under your conditions of use, add {lacking}.")
        if len(replies.modes_in(case.found)) > 1 and not case.model.modes:
            terminal.say(
                "The failure modes are pooled. --modes fits each, and --without removes one."
            )
    if options.report:
        try:
            Path(options.report).write_text(report.as_html(sections), encoding="utf-8")
        except OSError as error:
            fail(f"{options.report} cannot be written: {error.strerror}.")
        if not options.json:
            terminal.say(f"The report is in {options.report}.")


def _print_estimates(case: Case, kinds: list[dict[str, Any]], settings: list[Conditions]) -> None:
    """One reply holds all, so the ratios of lives are among its quantities."""
    question, (base, others) = _estimates(case, kinds, settings), _base_and_others(case, settings)
    life = next((each for each in kinds if each["kind"] in ("life", "mean_life")), _USUAL_LIFE)
    life = life | conditions.acting(case.model, case.options.without) | _mission(case)
    question["quantities"] += [
        {"kind": "ratio", "of": life | {"conditions": each}, "to": life | {"conditions": base}}
        for each in others * bool(kinds)
    ]
    reply = case.answers(case.request(estimates=question)).estimates
    assert isinstance(reply, EstimateReply)
    print(replies.with_reading(case.found, reply).model_dump_json(indent=2))


def _print_ranking(case: Case) -> None:
    """For a bare model the reply ranks every family, and not only those that are chosen from."""
    chosen, choice = case.fit.analysis().echo(), case.fit.choice
    assert choice is not None
    ranking = choice.ranking
    if ranking is None or models.is_bare(case.model):
        ranking = comparisons.compare_on(case.found.observations(), None, "loo")
    ranking.recommended, ranking.recommended_reason = chosen, choice.reason
    ranking.warnings[:0] = case.found.warnings
    print(ranking.model_dump_json(indent=2))


def _estimates(
    case: Case, kinds: list[dict[str, Any]], settings: list[Conditions]
) -> dict[str, Any]:
    options = case.options
    # Life without a mode means little unless life with it stands beside it.
    modes = [{}, *filter(None, [conditions.acting(case.model, options.without)])]
    quantities = [
        kind | {"conditions": setting or None} | _mission(case) | acting
        for kind in kinds
        for setting in settings
        for acting in modes
    ]
    if (count := len(quantities) + (len(settings) - 1) * bool(kinds)) > MAX_QUANTITIES:
        fail(
            f"That makes {count} answers, and {MAX_QUANTITIES} is the most at a time. Ask for"
            " fewer, or choose some groups with --at COLUMN=VALUE."
        )
    return {
        "quantities": quantities,
        "losses": [specs.spec(each, AnyLoss) for each in options.loss or ["squared_error"]],
        "rank_regression": options.rank_regression,
    }


def _mission(case: Case) -> dict[str, Any]:
    return conditions.mission(case.found, case.model, case.options)


def _base_and_others(case: Case, settings: list[Conditions]) -> tuple[Conditions, list[Conditions]]:
    reference = (case.model.reference or {}).items()
    base = next((each for each in settings if reference <= each.items()), settings[0])
    return base, [each for each in settings if each != base]


def _check_path(path: str) -> None:
    """The suffix also keeps a slip of the hand from overwriting the data."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        fail(f"--report needs a name that ends in .html, not {path}.")
    if not Path(path).parent.is_dir():
        fail(f"{path} cannot be written: there is no such folder.")
