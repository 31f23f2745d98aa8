"""The warning `poor_fit`, where the data contradicts an effect's law or one shape for all."""

import json
import math
from dataclasses import asdict, replace

import numpy as np
from pydantic import TypeAdapter

import schemas.effects
from schemas.messages import Either, Message, figure, joined
from schemas.remedies import Remedy
from service.analysis.checks.pooling import chance, quoted
from service.analysis.checks.rivals import Rival
from service.analysis.checks.suggestions import temperature_unit
from service.analysis.findings import Findings, effect_title
from service.analysis.request.models import ModelWithData
from service.core.classical.departures import Departure
from service.core.classical.wider_models import SHAPE
from service.core.model.laws.defective import DEFECTIVE
from service.core.model.structure.effects import (
    Arrhenius,
    Effect,
    Group,
    Interaction,
    Linear,
    NumericEffect,
    Power,
)

CLOSING = "As it stands, the model's figures may be far off, however narrow their intervals."
_SCHEMA = TypeAdapter[schemas.effects.AnyEffect](schemas.effects.Effect)


def warn_of_departures(
    found: list[Departure], posed: ModelWithData, findings: Findings, *, doubts_shape: bool
) -> Rival | None:
    """One warning for them all. `doubts_shape` if the residuals contradict a fixed shape too."""
    sentences, remedies = [], []
    for each in found:
        is_pair = len(each.widening.terms) > 1
        describe = _interaction if is_pair else _shape if each.widening.target == SHAPE else _law
        text, ways = (_fraction if each.widening.target == each.tests.fraction else describe)(each)
        sentences.append(text)
        remedies += [way for way in ways if way not in remedies]
    if doubts_shape:
        sentences.append(
            "The model's fixed shape is in doubt too, and could be the cause: free it."
        )
        remedies.append(Remedy(kind="free_shape"))
    rival = Rival.of(posed, remedies[0]) if remedies else None
    closing = CLOSING + (rival.change_at_mildest() if rival else "")
    findings.warn("poor_fit", "/model", joined(" ", [*sentences, closing]), remedies)
    return rival


def law_claim(condition: str) -> str:
    return f"the law for {quoted(condition)}"


def separate_effects_claim(one: str, other: str) -> str:
    return f"separate effects of {quoted(one)} and {quoted(other)}"


def _law(found: Departure) -> tuple[str, list[Remedy]]:
    tests, term = found.tests, found.widening.terms[0]
    effect, name = term.effect, quoted(term.effect.of)
    level, factor = tests.farthest_level(found)
    how = "no unit failed, where that law expects failures"
    if math.isfinite(factor) and (family := tests.component.family).is_signed:
        shift = float(family.times.value(np.log(np.asarray(factor))))
        way = "longer" if shift > 0 else "shorter"
        how = f"lives are about {figure(abs(shift), 3)} {way} than the rest of the data implies"
    elif math.isfinite(factor):
        how = f"lives are about {figure(factor, 3)} times what the rest of the data implies"
    finding = f"{_opening(found, law_claim(effect.of))}: at {quoted(level)}, {how}."
    unit = effect.unit if isinstance(effect, Arrhenius) else temperature_unit(effect.of)
    others: list[Effect] = [Power(effect.of, None), Linear(effect.of, None)]
    if unit:
        # A power of a temperature would depend on the zero of its scale.
        others = [Arrhenius(effect.of, None, unit), Linear(effect.of, None)]
    narrower = "leave out the values at which units fail in another way"
    curved: list[Effect] = []
    if isinstance(effect, NumericEffect) and effect.degree == 1:
        curved.append(replace(effect, degree=2))
    can_be_groups = bool(effect.is_numeric and tests.can_be_groups(term))
    if laws := tests.laws_that_fit(found, others + curved if effect.is_numeric else []):
        title = effect_title({"kind": laws[0].kind}, is_signed=tests.component.family.is_signed)
        which = "A curved law fits" if laws[0] in curved else f"Another law fits ({title})"
        advice = f"{which}, and may extrapolate very differently."
    elif curved or can_be_groups:
        laws = curved + [Group(effect.of, None)] * can_be_groups
        ways = ["curve the law, which fits better though not well"] * bool(curved)
        ways += ["take its values as groups, which cannot extrapolate"] * can_be_groups
        advice = f"{'; or '.join([*ways, narrower]).capitalize()}."
    else:
        return f"{finding} Fit a narrower range of {name}, or {narrower}.", []
    return _with_remedies(f"{finding} {advice}", "replace_effect", laws, found)


def _shape(found: Departure) -> tuple[str, list[Remedy]]:
    component, effect = found.tests.component, found.widening.terms[0].effect
    assert component.family.shape is not None
    shape, name = component.family.shape.name, quoted(effect.of)
    most, least, ratio = found.tests.scatter(found)
    acting = any(x.of == effect.of and x.on == shape for x in component.blueprint.effects)
    claim = f"the law of {shape} in {name}" if acting else f"one {shape} for every {name}"
    text = (
        f"{_opening(found, claim)}: lives scatter most at {quoted(most)} and least at"
        f" {quoted(least)}, and {shape} differs between them by a factor of about"
        f" {figure(ratio, 2)}. Let it differ by {name}."
    )
    wanted = Group(effect.of, shape) if found.widening.is_by_level else replace(effect, on=shape)
    return _with_remedies(text, "replace_effect" if acting else "add_effect", [wanted], found)


def _interaction(found: Departure) -> tuple[str, list[Remedy]]:
    one, other = (each.effect.of for each in found.widening.terms)
    opening = _opening(found, separate_effects_claim(one, other))
    text = f"{opening}: what one does depends on the other. Let them interact."
    return _with_remedies(text, "add_effect", [Interaction(one, None, other)], found)


def _fraction(found: Departure) -> tuple[str, list[Remedy]]:
    effect = replace(found.widening.terms[0].effect, on=DEFECTIVE.name)
    name = quoted(effect.of)
    text = (
        f"{_opening(found, f'one defective fraction for every {name}')}. Let it differ by {name}."
    )
    return _with_remedies(text, "add_effect", [effect], found)


def _opening(found: Departure, claim: str) -> str:
    return f"The data contradicts {claim}{_in_mode(found)} ({chance(found.p_value)})"


def _in_mode(found: Departure) -> str:
    mode = found.tests.component.blueprint.mode
    return "" if mode is None else f" in the mode {quoted(mode)}"


def _with_remedies(
    text: str, kind: str, effects: list[Effect], found: Departure
) -> tuple[str, list[Remedy]]:
    fields = [asdict(each) | {"kind": each.kind} for each in effects]
    specs = [
        _SCHEMA.validate_python({x: y for x, y in each.items() if (x, y) != ("degree", 1)})
        for each in fields
    ]
    for_programs = Message(
        " Put {effect} in the {api.effects}{mode}{instead}.",
        effect=json.dumps(specs[0].model_dump(), ensure_ascii=False),
        mode=_in_mode(found),
        instead=", in place of the present one" * (kind == "replace_effect"),
    )
    message = Message("{text}{how}", text=text, how=Either(for_programs, ""))
    return message, [Remedy(kind=kind, effect=each) for each in specs]
