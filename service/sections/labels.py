"""What a fit's parameters and quantities are called, and how their values are shown."""

from dataclasses import dataclass

from schemas.estimates import Summary
from schemas.quantities import AnyQuantity, OfUnits
from service.analysis.fit.shared import SharedFit
from service.analysis.request import questions
from service.core.model.families.base import Parameter, Role
from service.core.model.space import Space
from service.core.numerics.domains import PROBABILITY
from service.sections import numbers, tables
from service.sections.tables import Cell


@dataclass(frozen=True)
class Subject:
    """A parameter or a quantity."""

    # As in a sentence: "the B10 life at Lot = B".
    name: str
    # As at the head of a row: "B10 life at Lot = B (hours)".
    heading: str
    unit: str
    is_time: bool
    is_chance: bool
    digits: int

    def show(self, value: float | None) -> str:
        if self.is_chance:
            return numbers.percent(value, self.digits)
        # A time is null where it is infinite.
        return "never" if self.is_time and value is None else numbers.number(value, self.digits)

    def say(self, value: float | None) -> str:
        return numbers.with_unit(self.show(value), self.unit * (value is not None))

    def cells(self, summary: Summary) -> list[Cell]:
        """The median and its interval, unless they are the prior's alone or the method has none."""
        if summary.bound is None or summary.bound.stands_alone:
            return [tables.cell(None), tables.span(None)]
        return [
            tables.cell(summary.median, self.show),
            tables.span(summary.equal_tailed, self.show),
        ]

    def bound(self, summary: Summary) -> Cell:
        if summary.bound is None or summary.bound.value is None:
            return Cell(numbers.MISSING, {})
        side = "at least" if summary.bound.side == "lower" else "at most"
        return Cell(f"{side} {self.show(summary.bound.value)}", {f", {side}": summary.bound.value})


@dataclass(frozen=True)
class Labels:
    fit: SharedFit
    # The unit of time; empty if it is not known.
    unit: str

    def of(self, summary: Summary) -> Subject:
        return self.quantity(summary.quantity, numbers.digits_for(summary.equal_tailed))

    def quantity(self, asked: AnyQuantity, digits: int = 4) -> Subject:
        space = self.fit.space
        if asked.kind == "parameter":
            name = self.parameter(space.parameter(asked.name))
            return Subject(name, name, "", is_time=False, is_chance=False, digits=digits)
        quantity = questions.quantity(asked, space, self.fit.posed.roughly, (), self.unit)
        unit = self.unit * quantity.is_time
        heading = numbers.titled(numbers.capital(quantity.label.removeprefix("the ")), unit)
        is_chance = quantity.domain is PROBABILITY
        return Subject(quantity.label, heading, unit, quantity.is_time, is_chance, digits)

    def parameter(self, parameter: Parameter) -> str:
        """Beside a life at the use condition, a bare scale would be taken for the scale there."""
        component = self.fit.space.component_of(parameter)
        reference, varies = component.reference, "defective" in component.regression.targets
        is_local = parameter.role is Role.SCALE or (parameter.role is Role.FRACTION and varies)
        where = questions.scope(self.fit.space, reference, None, is_of_units=False)
        return parameter_label(self.fit.space, parameter) + where * is_local

    def scope(self, asked: OfUnits) -> str:
        return questions.scope_of(self.fit.space, asked)

    def time(self, value: float | None, digits: int = 4) -> str:
        return numbers.with_unit(numbers.number(value, digits), self.unit)

    def axis(self, title: str) -> str:
        return numbers.titled(title, self.unit)


def parameter_label(space: Space, parameter: Parameter) -> str:
    """Such as "wear: shape β", or "Temp (activation energy, eV)"."""
    prefix = space.component_of(parameter).prefix
    name = f"{prefix} {parameter.name.removeprefix(prefix)}" if prefix else parameter.name
    return numbers.titled(f"{name} {parameter.symbol}".rstrip(), parameter.meaning)
