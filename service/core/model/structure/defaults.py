"""Default priors for a model with structure: proper, and tied to no unit and no reference."""

from dataclasses import replace

import numpy as np

from service.core.model import defaults
from service.core.model.data import Lifetimes
from service.core.model.data_facts import DataFacts
from service.core.model.families.base import Role
from service.core.model.laws.defective import DEFECTIVE
from service.core.model.laws.threshold import THRESHOLD
from service.core.model.measurements import MEASURED_UNIT
from service.core.model.model import Model
from service.core.model.priors import JEFFREYS, Beta, Normal, Prior
from service.core.model.scale_priors import Tilted
from service.core.model.space import Space
from service.core.model.structure import subpopulations
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.priors import Exchangeable, OfComponent, UpToFirstFailure
from service.core.model.structure.regression import Product, Regression, Term
from service.core.model.structure.space import StructuredSpace
from service.core.numerics.arrays import Array

# The least prior sd of a change in log life, where the failures' times show its size.
_LEAST_LIFE_CHANGE = 1.0
# The least such sd where they do not: nothing has failed, or inspections hide when.
_UNSEEN_CHANGE = 5.0
# The prior sd of a change in a log shape: that between two draws from the shape's usual prior.
_SHAPE_CHANGE = 1.75
# The prior sd of a change in a defective fraction's log odds.
_ODDS_CHANGE = 3.0
# A defective fraction's prior is Beta(this, 1). A flat one would favour the reading that all units
# can fail, with a falling hazard.
_DEFECTIVE_SHAPE = 0.2


def with_structure_defaults(given: Model, data: Lifetimes, *, factorises: bool) -> Model:
    space, priors = given.space, dict(given.priors)
    assert isinstance(space, StructuredSpace)
    missing = {each.name for each in given.without_prior}
    for each in given.without_prior:
        if each.role is Role.SCALE or not given.priors:
            defaults.require_bounds(each.name, data)
    for component in space.components:
        prefix, has_effects = component.prefix, bool(component.regression.terms)
        own = {each.name for each in component.own_parameters if prefix + each.name in missing}
        if isinstance(space, subpopulations.SubpopulationSpace):
            found = subpopulations.default_priors(component)
        else:
            found = _of_family(given, component, factorises=factorises)
        at_centre = set(found) if has_effects else set()
        at_centre |= {DEFECTIVE.name} & set(component.regression.targets)
        found |= {THRESHOLD.name: UpToFirstFailure(), DEFECTIVE.name: Beta(_DEFECTIVE_SHAPE, 1)}
        found |= _of_coefficients(component, own)
        found |= {x.name: y for x, y in component.blueprint.extra_parameters.items()}
        found = {name: prior for name, prior in found.items() if name in own}
        for name, prior in (found | _tilt(given, component, found)).items():
            priors[prefix + name] = OfComponent(prior, component, name, name in at_centre)
    return replace(given, priors=priors)


def _of_family(given: Model, component: ComponentWithData, *, factorises: bool) -> dict[str, Prior]:
    prefix, family, data = component.prefix, component.family, component.data
    names = [each.name for each in family.parameters]
    known = {x: given.space.known[prefix + x] for x in names if prefix + x in given.space.known}
    space = Space(family, known)
    is_bare = len(component.own_parameters) == len(names)
    if is_bare and family.is_signed and len(given.space.axes) == len(given.space.components) == 1:
        # A lone unknown gets the prior that it does in any other family.
        return {each.name: JEFFREYS for each in space.axes}
    if is_bare and not family.is_signed and factorises and len(space.axes) > 1 and data.failed:
        # The mode is a sample of its own, and gets that sample's defaults.
        stated = (given.priors.get(prefix + each) for each in names)
        own = {each.name: each.prior for each in stated if isinstance(each, OfComponent)}
        likelihood = space.likelihood(Lifetimes.merged(*data.columns[:4]), 1)
        return dict(defaults.default_model(Model(space, own), likelihood, None).priors)
    facts = DataFacts.of(data)._replace(is_tied=np.asarray(_is_tied(component)))
    scales = (each for each in space.axes if each.role is Role.SCALE)
    on_life = {each.name: defaults.on_life(space, each, facts) for each in scales}
    # Noise competes with the lives' own scatter, which then needs as much holding as two shapes do.
    widening = 1.0 if given.space.latent_condition == MEASURED_UNIT else None
    return defaults.shape_priors(space, facts, widening) | on_life


def _tilt(given: Model, component: ComponentWithData, found: dict[str, Prior]) -> dict[str, Prior]:
    """The first default that places the lives, tilted once for each life that the failures fix.

    A threshold, a defective fraction or a subpopulation gives the survivors' ages another meaning,
    so none takes a tilt.
    """
    family, regression, blueprint = component.family, component.regression, component.blueprint
    shapes = (each for each in family.parameters if each != family.scale)
    if all(component.prefix + each.name in given.space.known for each in shapes):
        return {}
    on_time = (x for x in regression.parts if component.acts_on_time(x.effect.on))
    names = [*([family.scale.name] if family.scale else []), *(y for x in on_time for y in x.names)]
    names = [each for each in names if each in found]
    if not names or blueprint.has_threshold or blueprint.is_defective or given.space.is_confined:
        return {}
    columns = [each.name in names for each in regression.coefficients]
    design = regression.settings.x[component.failures > 0][:, columns]
    if family.scale and family.scale.name in names:
        design = np.column_stack([design, np.ones(len(design))])
    facts, first = DataFacts.of(component.data), found[names[0]].untilted
    power = float(facts.calendar_share) * (np.linalg.matrix_rank(design) if design.size else 0)
    return {names[0]: Tilted(first, family, power, float(facts.fraction))} if power else {}


def _is_tied(component: ComponentWithData) -> bool:
    """Whether the effects can give one time in each setting that fits every record there."""
    data, size = component.data, len(component.failures)
    latest, earliest = np.zeros(size), np.full(size, np.inf)
    np.maximum.at(latest, data.settings, data.lower)
    np.minimum.at(earliest, data.settings, data.upper)
    is_free = np.count_nonzero(component.failures) <= len(component.regression.coefficients) + 1
    return bool(is_free and (latest <= earliest).all())


def _of_coefficients(component: ComponentWithData, missing: set[str]) -> dict[str, Prior]:
    found: dict[str, Prior] = {}
    life_change = _life_change(component)
    for term in component.regression.parts:
        sigma = _ODDS_CHANGE if term.effect.on == DEFECTIVE.name else _SHAPE_CHANGE
        sigma = life_change if component.acts_on_time(term.effect.on) else sigma
        sigmas = sigma * _overlaps(component.regression, term)
        names = [each for each in term.names if each in missing]
        for index, name in enumerate(names):
            found[name] = (
                Exchangeable(float(sigmas.max()), tuple(names[:index]))
                if term.effect.kind == "group"
                else Normal(
                    0, sigmas[term.names.index(name)] * _unseen_range(component, name) ** 0.5
                )
            )
    return found


def _overlaps(regression: Regression, part: Term | Product) -> Array:
    """By column: its range over that of what the other columns leave of it.

    With a square or a product, a far reference makes the columns alike, and coefficients large.
    """
    is_curved = part.effect.is_numeric and len(part.names) > 1
    if not (is_curved or any(part in (each, *each.terms) for each in regression.products)):
        return np.ones(len(part.names))
    names, found = [each.name for each in regression.coefficients], []
    for column in map(names.index, part.names):
        x, others = regression.settings.x[:, column], regression.settings.x.copy()
        others[:, column] = 1
        others[:, [each != part.effect.on for each in regression.targets]] = 1
        found.append(1 / max(np.ptp(x - others @ np.linalg.lstsq(others, x)[0]), 1e-6))
    return np.maximum(found, 1)


def _life_change(component: ComponentWithData) -> float:
    """The prior sd of the change in log life between two levels, or across a condition's range.

    It is as wide as the differences that the data could show, in its ages and in its shares failed.
    A far wider one would put a group without failures so far off that its lower bound failed.
    """
    data, failures = component.data, component.failures
    # Steps crowd the failures together, however much the conditions matter.
    if not data.failed or component.steps:
        return _UNSEEN_CHANGE
    ends = np.concatenate([data.upper[~data.is_survivor], [data.last_seen.max()]])
    units = np.bincount(data.settings, data.count, len(failures))
    shares = failures[failures > 0] / units[failures > 0]
    least = _LEAST_LIFE_CHANGE if data.units_where(data.is_exact) == data.failed else _UNSEEN_CHANGE
    places = component.family.place_of(np.log(ends))
    return least + float(np.ptp(places) + np.ptp(np.log(shares)))


def _unseen_range(component: ComponentWithData, name: str) -> float:
    """A condition's whole range, divided by the part of it that has failures.

    The failure times show how far lives change over that part only. It counts as at least the step
    to the next value.
    """
    regression = component.regression
    x = regression.settings.x[:, [each.name for each in regression.coefficients].index(name)]
    seen = x[component.failures > 0]
    if not len(seen) or not np.ptp(x):
        return 1.0
    return float(np.ptp(x) / (np.ptp(seen) or np.abs(x[x != seen[0]] - seen[0]).min()))
