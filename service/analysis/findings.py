"""Collect a reply's warnings, and keep from it every number that JSON cannot carry."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from schemas import faults
from schemas.analysis import AnalysisWarning, Interval
from schemas.effects import RandomEffect
from schemas.messages import Message, replaced
from schemas.problems import Problem
from schemas.remedies import Remedy
from service.core.model.errors import NoAnswerError, Place
from service.core.model.structure.effects import EFFECTS
from service.core.numerics.arrays import Array
from service.core.numerics.domains import Domain

# By kind: what a button that applies the remedy is called.
_REMEDIES = {
    "threshold": "Add a failure-free period",
    "defective": "Let only a fraction fail",
    "subpopulations": "Fit a weak and a sound subpopulation",
    "modes": "Fit each failure mode",
    "free_shape": "Estimate {parameter}",
    "give_prior": "Give a range for {parameter}",
    "remove_term": "Fit without {parameter}",
    "degradation": "Give the level of failure",
    "varying_start": "Let each unit start elsewhere",
    "as_old": "Take repairs to leave a unit as bad as old",
    "as_new": "Take repairs to leave a unit as good as new",
    "weibayes": "Assume a shape (Weibayes)",
}
# The laws of a stress, as they read for a signed family, where an effect adds to mu.
_ADDED = {
    "linear": "Linear in mu",
    "power": "mu linear in its log",
    "arrhenius": "mu linear in 1/kT",
}


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def problem_of(error: NoAnswerError, place: Place = ()) -> Problem:
    """`place` is where the part of the request that raised it lies in the whole."""
    fault = faults.at((*place, *error.place), error.message)
    remedies = [
        labelled(
            Remedy(
                kind=kind,
                parameter=parameter,
                effect=None if of is None else RandomEffect(of=of, kind="random"),
            )
        )
        for kind, parameter, of in error.ways_out
    ]
    return Problem.of(422, error.code, error.message, [fault], remedies)


def labelled(remedy: Remedy, *, is_signed: bool = False) -> Remedy:
    effect, label = remedy.effect, _REMEDIES.get(remedy.kind)
    if effect is None:
        label = label and label.format(parameter=remedy.parameter or "the shape")
    elif effect.kind == "interaction":
        label = f"Let “{effect.of}” and “{effect.by}” interact"
    elif effect.on:
        label = (
            f"Let the {effect.on}{' fraction' * (effect.on == 'defective')} differ by “{effect.of}”"
        )
    elif effect.kind == "random":
        label = f"Let “{effect.of}” vary at random, with the levels learning from each other"
    elif getattr(effect, "degree", None) == 2:
        label = f"Curve the law for “{effect.of}”"
    elif EFFECTS[effect.kind].is_numeric:
        law = effect_title(effect.model_dump(), is_signed=is_signed)
        label = f"Use “{effect.of}” as a stress: {law}"
    else:
        label = f"Compare the groups in “{effect.of}”"
    return remedy.model_copy(update={"label": label})


def effect_title(fields: Mapping[str, object], *, is_signed: bool = False) -> str:
    """Of an effect's schema: "Arrhenius, celsius"."""
    own = (
        f"by “{each}”" if name == "by" else each if isinstance(each, str) else f"{name} {each}"
        for name, each in fields.items()
        if name not in ("of", "on", "kind")
    )
    kind = str(fields["kind"])
    added = _ADDED.get(kind) if is_signed and not fields.get("on") else None
    return ", ".join([added or EFFECTS[kind].title, *own])


class Findings:
    def __init__(self, *, is_signed: bool = False) -> None:
        """`is_signed` if the model's effects add to mu, so that its laws have other names."""
        self._is_signed = is_signed
        self.warnings: list[AnalysisWarning] = []
        # The largest estimated relative error of any integral so far.
        self.error = 0.0

    def copy(self) -> "Findings":
        found = Findings(is_signed=self._is_signed)
        found.warnings, found.error = [*self.warnings], self.error
        return found

    def warn(self, code: str, at: str, message: str, remedies: Sequence[Remedy] = ()) -> None:
        offered = [labelled(each, is_signed=self._is_signed) for each in remedies]
        self.warnings.append(AnalysisWarning(code=code, message=message, at=at, remedies=offered))

    def reword(self, code: str, ending: str, new_ending: str) -> None:
        """Gives a warning another last sentence, which suits one question better."""
        self.warnings = [
            x.model_copy(
                update={
                    y: replaced(getattr(x, y), ending, new_ending) for y in ("message", "plain")
                }
            )
            if x.code == code and ending and new_ending
            else x
            for x in self.warnings
        ]

    def withdraw(self, code: str, at: str) -> None:
        """Drops a warning, for one that says more."""
        self.warnings = [each for each in self.warnings if (each.code, each.at) != (code, at)]

    def note_error(
        self, error: float, allowed: float, at: str, subject: str, *, in_scores: bool = False
    ) -> None:
        self.error = max(self.error, error)
        if error > allowed:
            measure = "error in standard deviations" if in_scores else "relative error"
            self.warn(
                "low_accuracy",
                at,
                f"The integrals behind {subject} did not reach their usual accuracy: the"
                f" {measure} may be as large as {error:.2g}. A narrower prior usually mends this.",
            )


class Figures:
    """The numbers of one part of a reply. It remembers which became null, and why."""

    def __init__(self, *, is_expansion: bool = False) -> None:
        """An expansion gives NaN for what it cannot give; otherwise NaN comes of an overflow."""
        self._is_expansion = is_expansion
        self.undefined: list[str] = []
        self.infinite: list[str] = []
        self.not_given: list[str] = []

    def number(self, name: str, value: float | None) -> float | None:
        if value is not None and math.isfinite(value):
            return value + 0.0
        if value is None:
            missing = self.undefined
        else:
            missing = self.not_given if self._is_expansion and math.isnan(value) else self.infinite
        if name not in missing:
            missing.append(name)
        return None

    def numbers(self, name: str, values: Array) -> list[float | None]:
        return [self.number(name, each) for each in values.tolist()]

    def interval(self, name: str, domain: Domain, coordinates: tuple[float, float]) -> Interval:
        lower, upper = self.numbers(name, domain.value(np.array(coordinates)))
        return Interval(lower=lower, upper=upper)

    def explain(self, findings: Findings, at: str, subject: str) -> None:
        for code, names in (
            ("undefined_expectation", self.undefined),
            ("out_of_range", self.infinite),
            ("not_given", self.not_given),
        ):
            if names:
                findings.warn(code, at, _why_null(code, subject, ", ".join(names)))


def _why_null(code: str, subject: str, names: str) -> str:
    templates = {
        "undefined_expectation": "For {subject}, these do not exist and are {null}: {names}. The"
        " posterior's tail is too heavy for the expectations that they need. Use the median and the"
        " intervals, or a more informative prior.",
        "out_of_range": "For {subject}, these are {null}, wholly or in part, because they are"
        " infinite or above 1e308: {names}.",
        "not_given": "For {subject}, this method cannot give these, which are {null}: {names}. An"
        " expansion has no quantiles, and in a small sample can imply a negative variance or risk.",
    }
    return Message(templates[code], subject=subject, names=names)
