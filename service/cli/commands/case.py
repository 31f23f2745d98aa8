"""From the shared flags to a file's data and its model, and from questions to what is printed."""

import argparse
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from schemas.analyses import QUESTIONS, AnalysesOptions, AnalysesReply
from schemas.forecasts import ForecastReply
from schemas.model import Mode, Model
from schemas.problems import Problem
from schemas.reading import Reading
from schemas.sections import Section
from service.analysis.choice import auto
from service.analysis.fit.shared import SharedFit
from service.analysis.request import models
from service.analysis.routes import analyses
from service.cli import terminal
from service.cli.arguments import content_of, fail
from service.cli.flags import conditions, messages, model_flags, reading_flags
from service.intake import limits, reader, replies
from service.intake.found import FileData
from service.sections.analyses import sections_of


@dataclass
class Case:
    options: argparse.Namespace
    found: FileData
    model: Model

    @classmethod
    def read(cls, options: argparse.Namespace) -> "Case":
        model = messages.validated(Model, model_flags.model(options), "model")
        reading = messages.validated(Reading, reading_flags.reading(options), "reading")
        if getattr(options, "riskiest", None):
            reading.keep_names = True
        models.check(auto.usual_for(model.model_copy(update={"known": {}, "priors": {}})))
        content, has_modes = (
            content_of(options.file, limits.MAX_BYTES),
            model_flags.has_modes(options),
        )
        found = reader.read(
            content,
            reading,
            models.conditions_of(model),
            has_modes,
            model.repairs,
            has_wear=bool(model.degradation),
        )
        if options.reference:
            model.reference = conditions.one(found, model, options.reference, "--reference")
        if has_modes:
            _add_modes(model, replies.modes_in(found), dict(options.mode_family))
        return cls(options, found, model)

    @cached_property
    def fit(self) -> SharedFit:
        return analyses.fit_for(self.model, self.found.observations())

    @property
    def wording(self) -> dict[str, str]:
        """A request's `sections`."""
        unit = self.options.time_unit or replies.time_unit(self.found)
        return {"unit": unit, "title": Path(self.options.file).name.strip("-")}

    def request(self, **questions: dict[str, Any]) -> AnalysesOptions:
        method = model_flags.method(self.options)
        asked = {key: each | {"method": method} for key, each in questions.items()}
        shared = {
            "model": self.model.model_dump(),
            "level": self.options.level,
            "sections": self.wording,
        }
        request = messages.validated(AnalysesOptions, asked | shared)
        for key, faults in request.faults.items():
            messages.refuse(faults, asked[key], f"/{key}")
        return request

    def answers(self, request: AnalysesOptions) -> AnalysesReply:
        """The first question's problem ends the command. Any other's is shown in its place."""
        reply = analyses.answer_all(self.fit, request)
        if isinstance(forecast := reply.forecasts, ForecastReply) and not (
            self.model.repairs or any(each.code == "repeated_units" for each in forecast.warnings)
        ):
            forecast.warnings += replies.for_forecast(self.found)
        key = next(each for each in QUESTIONS if getattr(request, each))
        if isinstance(problem := getattr(reply, key), Problem):
            messages.fail_with(problem, f"/{key}")
        if self.options.json and self.fit.spec.priors.keys() - self.model.priors.keys():
            print("lifebayes: No unit has failed, so this is the Weibayes bound.", file=sys.stderr)
        return reply

    def sections(self, request: AnalysesOptions, reply: AnalysesReply) -> list[Section]:
        return sections_of(
            self.fit, request, reply, replies.sections(self.found, self.wording["title"])
        )

    def ask(self, key: str, question: dict[str, Any]) -> None:
        request = self.request(**{key: question})
        reply = self.answers(request)
        if self.options.json:
            answer = getattr(reply, key)
            answer.warnings[:0] = self.found.warnings
            print(answer.model_dump_json(indent=2))
        else:
            terminal.show(self.sections(request, reply), in_detail=self.options.details)


def _add_modes(model: Model, names: list[str], families: dict[str, str]) -> None:
    conditions.check_modes(families, names, "--mode-family")
    if not names:
        fail("No failure in the file has a mode. Leave out --modes, or name a column with --mode.")
    # In the API these two belong to a mode, and a flag speaks for them all.
    shared = {"threshold": model.threshold, "defective": model.defective}
    model.threshold = model.defective = None
    model.modes = {
        name: messages.validated(Mode, {"family": families.get(name), **shared}, "model", "modes")
        for name in names
    }
