"""Turn what a request asks about into the core's quantities and laws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import schemas.quantities as spec
from schemas.messages import Message, figure
from service.analysis.request import translate
from service.analysis.request.data import steps_of
from service.core.model import contrasts, quantities
from service.core.model.errors import InvalidModelError, InvalidRequestError, Place, WayOut
from service.core.model.families.base import Family, Point
from service.core.model.laws.competing import Cause, Competing
from service.core.model.laws.mixture import Mixture
from service.core.model.laws.remaining import Remaining
from service.core.model.observations import Value, level_name
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.numerics.domains import AboveZero

# The most steps that a label spells out.
_MOST_STEPS_SAID = 3


def law(space: Space, asked: spec.UnderConditions, place: Place) -> Family:
    """The law of the units that a quantity, a prediction or a curve is about."""
    acting = space.acting(getattr(asked, "modes", None), (*place, "modes"))
    return space.law_after(steps_of(asked.steps), asked.conditions or {}, acting, place)


def law_under(
    space: Space,
    conditions: Mapping[str, Value] | None,
    modes: Sequence[str] | None,
    place: Place,
    field: str = "conditions",
) -> Family:
    return space.law(conditions or {}, space.acting(modes, (*place, "modes")), (*place, field))


def quantity(
    asked: spec.AnyQuantity, space: Space, likely: Point, place: Place, unit: str = ""
) -> Quantity:
    """`likely` holds a few points of about the posterior's place and size. `unit` is of time."""
    compared: list[spec.AnyQuantity] = [x for _, x in parts(asked)] or [asked]
    space = space.about(
        getattr(x, y) for x in compared for y in ("conditions", "versus") if hasattr(x, y)
    )
    if isinstance(asked, spec.RatioQuantity | spec.DifferenceQuantity):
        first, second = (
            quantity(x, space, likely, (*place, field), unit) for field, x in parts(asked)
        )
        if isinstance(asked, spec.DifferenceQuantity):
            found = contrasts.difference(first, second, likely)
        else:
            _check_positive(first, (*place, "of"))
            _check_positive(second, (*place, "to"))
            found = contrasts.ratio(first, second)
        return replace(
            found,
            modes=(first.modes or frozenset()) | (second.modes or frozenset()),
            cost=first.cost + second.cost,
        )
    if isinstance(asked, spec.ParameterQuantity):
        parameter = space.parameter(asked.name, *place, "name")
        found = quantities.parameter(parameter)
        mode = space.component_of(parameter).blueprint.mode
        return found if mode is None else replace(found, modes=frozenset([mode]))
    found, modes = _of_units(asked, space, likely, place), getattr(asked, "modes", None)
    # The label of a quantity at a time ends with that time.
    unit, age = unit and f" {unit}", getattr(asked, "age", None)
    label = found.label + unit * hasattr(asked, "time")
    if space.repairs == "as_old" and isinstance(asked, spec.OfSurvivors):
        label += f" until the {'next' if age else 'first'} repair"
    label += scope_of(space, asked)
    label += f", counted on from an age of {figure(age, 12)}{unit}" if age else ""
    return replace(found, label=label, modes=frozenset(modes or space.modes))


def parts(asked: spec.AnyQuantity) -> Iterator[tuple[str, spec.SingleQuantity]]:
    """The two quantities of a ratio or a difference, each with its field's name."""
    for field in ("of", "to", "minus"):
        if part := getattr(asked, field, None):
            yield field, part


def _of_units(asked: spec.SingleQuantity, space: Space, likely: Point, place: Place) -> Quantity:
    if isinstance(asked, spec.IncidenceQuantity):
        (mode,) = space.acting([asked.mode], (*place, "mode"))
        whole = law(space, asked, place)
        cause = Cause(whole.modes, mode.number) if isinstance(whole, Competing) else whole
        return quantities.incidence(cause, asked.mode, asked.time)
    assert not isinstance(asked, spec.ParameterQuantity)
    own = law(space, asked, place)
    if isinstance(asked, spec.OfSurvivors) and asked.age:
        translate.check_whole_cycles(own, asked.age, "age", *place, "age")
        own = Remaining(own, asked.age)
    match asked:
        case spec.WeakShareQuantity(time=time):
            if not isinstance(own, Mixture):
                error = InvalidModelError(
                    Message("A weak share needs {api.subpopulations} in the model."), *place
                )
                error.ways_out = (WayOut("subpopulations"),)
                raise error
            return quantities.weak_share(own, time)
        case spec.ExpectedRepairsQuantity(time=time, age=age):
            require_as_old(space, "A mean number of repairs", place)
            return quantities.expected_repairs(own, time, age or 0)
        case spec.MtbfQuantity(time=time):
            require_as_old(space, "The MTBF at an age", place)
            return quantities.mtbf(own, time)
        case spec.ReliabilityQuantity(time=time):
            return quantities.reliability(own, time)
        case spec.HazardQuantity(time=time):
            translate.check_hazard_time(own, time, *place, "time")
            return quantities.hazard(own, time)
        case spec.LifeQuantity(fraction=fraction):
            return quantities.life(own, fraction)
        case spec.MeanLifeQuantity():
            return quantities.mean_life(own)
        case spec.OutlivesQuantity(versus=versus):
            if not space.settings.names:
                raise InvalidModelError(
                    Message(
                        "{api.outlives} compares two sets of conditions, and this model has no"
                        " effects. Add one, such as a group for the two kinds of unit."
                    ),
                    *place,
                )
            other = law_under(space, versus, asked.modes, place, "versus")
            return contrasts.outlives(own, other, likely)


def require_as_old(space: Space, subject: str, place: Place) -> None:
    if space.repairs != "as_old":
        error = InvalidModelError(
            Message(
                "{subject} is for units that a repair leaves {api.as_old}, which this model does"
                " not say. If a repair leaves them as new, their MTBF is the mean life, and a"
                " forecast counts their repairs.",
                subject=subject,
            ),
            *place,
        )
        error.ways_out = (WayOut("as_old"),)
        raise error


def scope_of(space: Space, asked: spec.UnderConditions) -> str:
    """The same as `scope`, after a question's steps."""
    steps = [
        f"{scope(space, each.conditions, None, is_of_units=False)} until {figure(each.until, 12)}"
        for each in asked.steps or ()
    ]
    said = ",".join(steps) if len(steps) <= _MOST_STEPS_SAID else f" through {len(steps)} steps"
    return (said + " and then") * bool(steps) + scope(
        space, asked.conditions, getattr(asked, "modes", None)
    )


def scope(
    space: Space,
    conditions: Mapping[str, Value] | None,
    modes: Sequence[str] | None,
    *,
    is_of_units: bool = True,
) -> str:
    """What sets some units apart, to follow a noun: ' at Lot = B with “surge” fixed'."""
    pairs = ", ".join(f"{name} = {level_name(each)}" for name, each in (conditions or {}).items())
    fixed = " and ".join(f"“{each}”" for each in space.modes if modes and each not in modes)
    is_new = space.scores and space.latent_condition not in (conditions or {})
    new = f" for a new “{space.latent_condition}”" * bool(is_new and is_of_units)
    return new + f" at {pairs}" * bool(pairs) + f" with {fixed} fixed" * bool(fixed)


def _check_positive(part: Quantity, place: Place) -> None:
    if not isinstance(part.domain, AboveZero):
        raise InvalidRequestError(
            Message(
                "A ratio needs positive quantities, and {label} can be negative. Ask for a"
                " {api.difference}{other}.",
                label=part.label,
                other=", or for a ratio of lives" * (not part.is_time),
            ),
            *place,
        )
