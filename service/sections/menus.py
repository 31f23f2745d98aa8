"""The menus of GET /v1/models, from which a front end builds its forms."""

import itertools
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from schemas.catalog import EffectChoice, Menu, MenuItem, Menus, ReadingField
from schemas.effects import AnyEffect, InteractionEffect
from schemas.reading import Columns, Reading
from service.analysis.findings import effect_title
from service.core.model.structure.effects import EFFECTS

_TERMS = {
    "threshold": "A failure-free period (threshold)",
    "defective": "Only a fraction can fail (defective)",
}
_WIDER = {
    "curve": "Curve the law for “{of}”",
    "interaction": "“{of}” and “{by}” interact",
    "shape": "The shape, by “{of}”",
    "defective": "The defective fraction, by “{of}”",
    "curve_shape": "Curve the shape's law for “{of}”",
    "curve_defective": "Curve the fraction's law for “{of}”",
    "subpopulations": "A weak and a sound subpopulation",
}
_DEGRADATION = {
    "failure_at": "A unit has failed at the value",
    "log": "The paths are in the values' logarithms",
    "varying_start": "Each unit starts at a value of its own",
}
# The fields of a reading whose own names would not do as labels.
_TITLES = {
    "lower": "Last seen working",
    "upper": "First seen failed",
    "entry": "Age at entry",
    "mode": "Failure mode",
    "unit": "Name of the unit",
    "last_seen": "Age when last seen",
    "repair_ages": "Ages at repairs",
    "value": "Measured value",
    "values": "Measurements side by side",
    "repairs": "Repair log",
    "failure_values": "Means failed",
    "censored_values": "Means still running",
    "decimal": "Decimal mark",
    "day_first": "Dates",
    "as_of": "Still running on",
    "returns": "Warranty returns",
    "inspected": "Number inspected",
    "watched_until": "Test or warranty ended at age",
    "population": "Number of units in all",
    "where": "Only rows where",
}
_CHOICES: dict[object, str] = {
    ".": "Point",
    ",": "Comma",
    True: "Day first",
    False: "Month first",
    "histories": "Each unit's history",
    "as_new": "As good as new",
    "as_old": "As bad as old",
    "interval": "Within their period",
    "exact": "At the end of their period",
    "mid_period": "Within their period, shipped in mid-period",
    "once": "One for each unit",
    "repeated": "Repeated on the same units",
}
# The parts that several columns may play.
_SEVERAL = "conditions", "repair_ages", "systems", "values"
# The fields of a reading that a form offers, each with what is typed in it.
_READING = {
    "failure_values": "texts",
    "censored_values": "texts",
    "where": "rows",
    **dict.fromkeys(("decimal", "day_first", "repairs", "returns", "inspections"), "choice"),
    **dict.fromkeys(("watched_until", "population"), "number"),
    "as_of": "date",
    **dict.fromkeys(("sheet", "header_row", "first_row", "last_row"), "column"),
    "encoding": "text",
}


def menus() -> Menus:
    roles = {x: "columns" if x in _SEVERAL else "column" for x in Columns.model_fields}
    return Menus(
        effects=[*_effects()],
        terms=[MenuItem(value=name, title=title) for name, title in _TERMS.items()],
        wider=_WIDER,
        repairs=Menu(
            title="What a repair does",
            unset="Nothing is repaired or replaced",
            choices=[MenuItem(value=x, title=choice_title(x)) for x in ("as_old", "as_new")],
        ),
        degradation=[MenuItem(value=name, title=title) for name, title in _DEGRADATION.items()],
        roles=[_field(Columns, *each) for each in roles.items()],
        reading=[_field(Reading, *each) for each in _READING.items()],
    )


def title_of(field: str) -> str:
    return _TITLES.get(field, field.replace("_", " ").capitalize())


def choice_title(value: object) -> str:
    return _CHOICES.get(value, str(value).replace("_", " ").capitalize())


def _effects() -> Iterator[EffectChoice]:
    """One for each kind, and each choice of its fields. Saved analyses hold their values."""
    for schema in (each for each in get_args(AnyEffect) if each is not InteractionEffect):
        fields = {x: y for x, y in schema.model_fields.items() if x != "of" and y.is_required()}
        for values in itertools.product(*(_choices(each.annotation) for each in fields.values())):
            effect = dict(zip(fields, values, strict=True))
            effect = {"kind": effect["kind"], **effect}
            is_numeric = EFFECTS[effect["kind"]].is_numeric
            value, title = " ".join(effect.values()), effect_title(effect)
            signed_title = effect_title(effect, is_signed=True)
            yield EffectChoice(
                value=value,
                title=title,
                signed_title=signed_title,
                effect=effect,
                is_numeric=is_numeric,
            )
            if effect["kind"] == "random":
                continue
            too = "on the shape too" if is_numeric else "each with its own shape"
            yield EffectChoice(
                value=f"{value}_and_shape",
                title=f"{title}, {too}",
                signed_title=f"{signed_title}, {too}",
                effect=effect | {"on": "shape"},
                is_numeric=is_numeric,
            )


def _field(schema: type[BaseModel], name: str, takes: str) -> ReadingField:
    field = schema.model_fields[name]
    choices = _choices(field.annotation) if takes == "choice" else []
    return ReadingField.model_validate(
        {
            "value": name,
            "title": title_of(name),
            "description": (field.description or "").replace("`", ""),
            "takes": takes,
            "choices": [MenuItem(value=json.dumps(x), title=choice_title(x)) for x in choices],
        }
    )


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return [*get_args(annotation)]
    if annotation is bool:
        return [True, False]
    return [each for member in get_args(annotation) for each in _choices(member)]
