"""Turn a request's model into the core's, set to its data, and back again with its defaults."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

import schemas.model as spec
from schemas.messages import Message, api_name
from schemas.priors import AnyPrior, NormalPrior
from service.analysis.request import combinations, latent, priors, signed, translate
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError, Place, WayOut
from service.core.model.families.base import Point, Role
from service.core.model.latent.lot_space import LotSpace
from service.core.model.latent.path_space import PathSpace
from service.core.model.laws.mapped import Mapped
from service.core.model.measurements import MEASURED_UNIT
from service.core.model.model import Model
from service.core.model.observations import MISSING, Observations
from service.core.model.priors import Prior
from service.core.model.scale_priors import Tilted
from service.core.model.space import Space
from service.core.model.structure.component import Blueprint, ComponentWithData
from service.core.model.structure.effects import EFFECTS
from service.core.model.structure.priors import Exchangeable, OfComponent
from service.core.model.structure.space import StructuredSpace
from service.core.model.structure.steps import numbered_with_steps
from service.core.model.structure.subpopulations import SHARE, SHARE_PRIOR, WEAK, SubpopulationSpace

_Part = TypeVar("_Part", bound=spec.LifetimeModel)


class ModelWithData(NamedTuple):
    """A model with the priors that the request gives, and the data as that model sees it."""

    spec: spec.Model
    observed: Observations
    data: Lifetimes
    model: Model

    @property
    def in_order(self) -> Lifetimes:
        """The data with a row for each of the observed records, and in their order."""
        if (space := self.model.space).is_bare:
            return Lifetimes(*self.observed.records)
        return numbered_with_steps(self.observed, [*space.settings.conditions], space.modes)[0]

    @property
    def roughly(self) -> Point:
        """A point of the right order of magnitude, to check a question with before the fit."""
        space = self.model.space
        return space.point(list(space.start(self.data)[:, None]))


def is_bare(model: spec.Model) -> bool:
    """Whether the model is one family with nothing around it, so can be posed without data."""
    terms = model.threshold or model.defective or model.degradation
    if signed.is_signed(model.family):
        # Such a family takes its unit from the data.
        return False
    return not (model.effects or model.reference or model.parts or terms)


def conditions_of(model: spec.Model) -> list[str]:
    """The conditions that the model's effects name."""
    return list(dict.fromkeys(x.of for _, part, _ in _parts(model) for x in part.effects or ()))


def check(model: spec.Model) -> None:
    """Raises the faults that need no data to show."""
    _check_repairs(model)
    combinations.check(model)
    latent.check(model)
    if is_bare(model):
        bare(with_hazard_time(model, lambda: 1.0))
    else:
        _blueprints(model)


def bare(model: spec.Model) -> Model:
    if signed.is_signed(model.family):
        raise signed.refusal(model.family, "a simulation study", ("model", "family"))
    space = Space(translate.family(model.family, "model", "family"), model.known)
    space.repairs = model.repairs
    _check_some_unknown(space)
    return priors.model_with(space, model.priors)


def pose(model: spec.Model, observed: Observations) -> ModelWithData:
    _check_repairs(model, has_histories=observed.log is not None)
    combinations.check(model, has_steps=bool(observed.patterns))
    observed = observed.under(model.repairs)
    latent.check(model)
    observed = latent.with_paths(model, observed, conditions_of(model))
    lower, upper, _, _ = observed.records
    model = with_hazard_time(model, lambda: np.where(np.isinf(upper), lower, upper).max() or 1.0)
    # A bare model's quick likelihoods have no term for untimed repairs.
    if is_bare(model) and not (observed.log and observed.log.histories.untimed.any()):
        given = bare(model)
        return ModelWithData(model, observed, observed.lifetimes, given)
    blueprints = _blueprints(model)
    acting = conditions_of(model) + [MEASURED_UNIT] * bool(model.degradation)
    data, found = numbered_with_steps(observed, acting, list(model.modes or ()))
    if model.subpopulations:
        data = replace(data, mode=0 * data.count + MISSING)
    data = Lifetimes.merged(*data.columns)
    blueprints = signed.in_unit_of(data, blueprints, [part for _, part, _ in _parts(model)])
    if values := latent.latent_of(model, observed, data, found):
        data = Lifetimes.merged(*values.with_lives(data).columns)
        blueprints = [replace(blueprints[0], extra_parameters=values.parameters)]
    components = [
        ComponentWithData(each, number, data, found) for number, each in enumerate(blueprints)
    ]
    _check_names(model, components)
    known: dict[str, float] = {}
    stated: dict[str, Prior] = {}
    for component, (_, part, _) in zip(components, _parts(model), strict=True):
        stated |= _priors_of(component, part)
        known |= {component.prefix + name: value for name, value in part.known.items()}
    if values:
        space: Space = (PathSpace if model.degradation else LotSpace)(
            components[0], found, known, values
        )
    else:
        kind = SubpopulationSpace if model.subpopulations else StructuredSpace
        space = kind(components, found, known)
    space.repairs = model.repairs
    _check_some_unknown(space)
    return ModelWithData(model, observed, data, Model(space, stated))


def with_hazard_time(model: _Part, time: Callable[[], float]) -> _Part:
    """The model with that `time` in each flat_hazard prior that has none."""
    update: dict[str, object] = {}
    timeless = [x for x, y in model.priors.items() if y.kind == "flat_hazard" and y.time is None]
    if timeless:
        filled = {x: model.priors[x].model_copy(update={"time": float(time())}) for x in timeless}
        update["priors"] = model.priors | filled
    if isinstance(model, spec.Model) and model.parts:
        model = model.with_parts({x: with_hazard_time(y, time) for x, y in model.parts.items()})
    return model.model_copy(update=update) if update else model


def without_term(model: spec.Model, mode: str | None, term: str) -> spec.Model:
    """The model less a mode's `threshold` or `defective`, and less the effects on that term."""

    def is_kept(name: str) -> bool:
        return name != term and not name.startswith(f"{term}:")

    parts = {name: part for name, part, _ in _parts(model)}
    part = parts[mode]
    parts[mode] = part.model_copy(
        update={
            term: None,
            "effects": [each for each in part.effects or () if each.on != term],
            "known": {x: y for x, y in part.known.items() if is_kept(x)},
            "priors": {x: y for x, y in part.priors.items() if is_kept(x)},
        }
    )
    if isinstance(whole := parts[mode], spec.Model):
        return whole
    return model.model_copy(update={"modes": parts, "known": {}, "priors": {}})


def echo(model: spec.Model, fitted: Model) -> spec.Model:
    """The request's model, with its defaults and its reference written out."""
    space = fitted.space

    def written(given: spec.LifetimeModel, prefix: str, names: list[str]) -> dict[str, AnyPrior]:
        return {
            name: given.priors.get(name)
            or priors.default_as_spec(
                fitted.priors[prefix + name], space.parameter(prefix + name).domain
            )
            for name in names
            if prefix + name not in space.known
        }

    modes = {}
    for component, (mode, part, _) in zip(space.components, _parts(model), strict=True):
        names = [each.name for each in component.own_parameters]
        update = {
            "priors": written(part, component.prefix, names),
            "reference": component.reference or None,
        }
        if mode is None or isinstance(part, spec.Model):
            return model.model_copy(update=update)
        modes[mode] = part.model_copy(update=update)
    return model.with_parts(modes).model_copy(update={"known": {}, "priors": {}})


def _parts(model: spec.Model) -> Iterator[tuple[str | None, spec.Mode | spec.Model, Place]]:
    """Each mode or subpopulation with what it takes from the top; or else the model itself."""
    if not model.parts:
        yield None, model, ("model",)
    for name, mode in model.parts.items():
        prefix, update = f"{name}:", dict[str, object]()
        for field in ("family", "effects", "reference"):
            if getattr(mode, field) is None:
                update[field] = getattr(model, field)
        for field in ("known", "priors"):
            above = getattr(model, field).items()
            own = {x.removeprefix(prefix): y for x, y in above if _mode_of(x, model) == name}
            update[field] = own | getattr(mode, field)
        yield name, mode.model_copy(update=update), ("model", _parts_field(model), name)


def _parts_field(model: spec.Model) -> str:
    return "modes" if model.modes else "subpopulations"


def _mode_of(parameter: str, model: spec.Model) -> str | None:
    """The mode with the longest name that fits: "seal:outer:shape" is not of the mode "seal"."""
    fitting = (mode for mode in model.parts if parameter.startswith(f"{mode}:"))
    return max(fitting, key=len, default=None)


def _check_names(model: spec.Model, components: list[ComponentWithData]) -> None:
    """A parameter's full name must lead back to its own mode, and so to it alone."""
    for component in components:
        mode = component.blueprint.mode
        for each in component.parameters:
            if (other := _mode_of(each.name, model)) != mode:
                raise InvalidModelError(
                    f"The mode {mode!r} would have a parameter {each.name!r}, which reads as one of"
                    f" the mode {other!r}. Rename one of the modes, or the condition.",
                    *component.blueprint.place,
                )


def _blueprints(model: spec.Model) -> list[Blueprint]:
    translate.family(model.family, "model", "family")
    _check_top(model)
    found = []
    for mode, part, place in _parts(model):
        signed.check(model, part, place)
        effects = [
            EFFECTS[x.kind](on=x.on, **x.model_dump(exclude={"kind", "on"}))
            for x in part.effects or ()
            if x.kind != "random"
        ]
        found.append(
            Blueprint(
                translate.family(part.family or model.family, *place, "family"),
                mode,
                effects,
                part.reference or {},
                has_threshold=bool(part.threshold),
                is_defective=bool(part.defective),
                extra_parameters={SHARE: SHARE_PRIOR}
                if model.subpopulations and mode == WEAK
                else {},
                known=list(part.known),
                with_prior=list(part.priors),
                place=place,
            )
        )
    acting = conditions_of(model)
    for each in found:
        if idle := [name for name in each.reference if name not in acting]:
            raise InvalidModelError(
                Message(
                    "The {api.reference} names {name!r}, which has no effect in this model. Add one"
                    " to {api.effects}, or remove it.",
                    name=idle[0],
                ),
                *(*each.place, "reference", idle[0]),
            )
    return found


def _check_repairs(model: spec.Model, *, has_histories: bool = False) -> None:
    if has_histories and not model.repairs:
        error = InvalidModelError(
            Message(
                "The data has histories, so the model must say what a repair does{aside.repairs}."
                " Take {api.as_old} if it only gets a unit running again, as for a machine of many"
                " parts; or {api.as_new} if the unit is replaced or wholly rebuilt."
            ),
            *("model", "repairs"),
        )
        error.ways_out = (WayOut("as_old"), WayOut("as_new"))
        raise error
    if model.repairs and translate.family(model.family, "model", "family").discrete:
        raise InvalidModelError(
            f"{model.family} counts whole cycles, and repairs come at any age. Choose a continuous"
            " family.",
            *("model", "family"),
        )


def _check_top(model: spec.Model) -> None:
    if not model.parts:
        return
    if "" in model.parts:
        raise InvalidModelError(
            Message(
                "A mode needs a name, since a record whose {api.mode} is empty is a failure of"
                " unknown mode. Name it, in the model and in the records."
            ),
            *("model", "modes"),
        )
    first = next(iter(model.parts))
    for field in ("threshold", "defective"):
        if getattr(model, field):
            raise InvalidModelError(
                Message(
                    "With {api.modes}, {field} belongs to a mode. Put it in each one that has it.",
                    field=api_name(field),
                ),
                *("model", field),
            )
    for field in ("known", "priors"):
        for name in getattr(model, field):
            if _mode_of(name, model) is None:
                raise InvalidModelError(
                    Message(
                        "With {parts}, {name!r} belongs to one of them. Put it in that one's"
                        " {field}, or call it {prefixed!r}.",
                        parts=api_name(_parts_field(model)),
                        name=name[:64],
                        field=api_name(field),
                        prefixed=f"{first}:{name[:64]}",
                    ),
                    *("model", field, name),
                )


def _priors_of(component: ComponentWithData, part: spec.LifetimeModel) -> dict[str, Prior]:
    # Priors and known values go by the parameters' own names, so are checked in a space of those.
    law = Mapped(component.law, lambda at: at)
    law.parameters = component.own_parameters
    space = Space(law, part.known, (*component.blueprint.place, "known"))
    place = (*component.blueprint.place, "priors")
    built = priors.priors_in(space, component.family, part.priors, place)
    centred = {name for name, each in part.priors.items() if each.centred}
    for term in component.regression.terms:
        levels = [x for x in term.names if x in centred and not term.effect.is_numeric]
        for index, name in enumerate(levels):
            given, first = part.priors[name], part.priors[levels[0]]
            sigma = first.sigma if isinstance(first, NormalPrior) else None
            if not isinstance(given, NormalPrior) or (given.mu, given.sigma) != (0, sigma):
                raise InvalidModelError(
                    Message(
                        "The {api.centred} priors of {effect!r} must be one and the same normal,"
                        " with {api.mu} 0. Make them so, or remove {api.centred}.",
                        effect=term.effect.name,
                    ),
                    *(*place, name),
                )
            sd = float(space.parameter(name).domain.coordinate(np.asarray(given.sigma)))
            joint, own = Exchangeable(sd, tuple(levels[:index])), built[name]
            built[name] = replace(own, prior=joint) if isinstance(own, Tilted) else joint
            centred.remove(name)
    for name in centred:
        can_move = space.parameter(name).role <= Role.POWER or name in component.regression.targets
        if not (can_move and component.regression.terms):
            raise InvalidModelError(
                Message(
                    "{api.centred} is for a family's own parameters, a fraction that has effects"
                    " and a group's levels, in a model with effects. Remove it from the prior of"
                    " {name!r}.",
                    name=name,
                ),
                *(*place, name, "centred"),
            )
    return {
        component.prefix + x: OfComponent(y, component, x, x in centred) for x, y in built.items()
    }


def _check_some_unknown(space: Space) -> None:
    if not space.axes:
        raise InvalidModelError(
            Message(
                "Every parameter is known, so there is nothing to estimate. Leave at least one out"
                " of {api.known}."
            ),
            "model",
            "known",
        )
