"""`lifebayes plan`."""

import argparse

from schemas.model import Model
from schemas.test_plans import TestPlanRequest
from service.analysis.request import models
from service.cli import terminal
from service.cli.arguments import fail
from service.cli.commands.case import Case
from service.cli.flags import conditions, messages, model_flags
from service.intake import replies
from service.sections import plan


def run(options: argparse.Namespace) -> None:
    if options.life is None and (options.file or options.prior or options.duration is not None):
        fail("Give --life: the age at which the reliability must hold.")
    # A plan must not turn on a choice that the data made unseen.
    options.family = options.family or "weibull"
    case = Case.read(options) if options.file else None
    model = case.model if case else _model_without_data(options)
    found = case.found if case else None
    use = conditions.of_units(found, model, options)
    stressed = (use["conditions"] or {}) | conditions.one(
        found, model, options.test_at, "--test-at"
    )
    life, duration = 1.0 if options.life is None else options.life, options.duration
    if duration is None and (options.units is None or options.confidence is None):
        duration = life
    asked = {
        "model": model.model_dump(),
        "data": replies.as_data(case.found) if case else None,
        "requirement": {"time": life, "reliability": options.reliability, **use},
        "test": use
        | {
            "units": options.units,
            "duration": duration,
            "failures": options.allowed_failures,
            "conditions": stressed or None,
            "steps": None if options.test_at else use.get("steps"),
        },
        "confidence": options.confidence,
        "sections": None if options.json else case.wording if case else {"unit": options.time_unit},
    }
    reply = plan.plan(messages.validated(TestPlanRequest, asked))
    if options.json:
        reply.warnings[:0] = case.found.warnings + replies.pooled(case.found) if case else []
        print(reply.model_dump_json(indent=2))
        return
    sections = reply.sections or []
    if case:
        sections[:1] = replies.sections(
            case.found, case.wording["title"], replies.pooled(case.found)
        )
    terminal.show(sections, in_detail=options.details)
    if options.life is None:
        terminal.say("Times are in multiples of the required life. --life gives it in your unit.")


def _model_without_data(options: argparse.Namespace) -> Model:
    if model_flags.has_modes(options):
        fail("Failure modes are taken from a file. Name one, or leave out their flags.")
    model = messages.validated(Model, model_flags.model(options), "model")
    if options.life is None and not (models.is_bare(model) and set(model.known) <= {"shape"}):
        fail("Give --life: the age at which the reliability must hold.")
    model.reference = conditions.one(None, model, options.reference, "--reference") or None
    return model
