"""One lifetime of a model: a family with all that wraps it. Each failure mode has one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress

import numpy as np

from schemas.messages import Either, Message
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError, Place
from service.core.model.families.base import Family, Parameter, Point, Role
from service.core.model.laws.defective import DEFECTIVE, Defective, with_odds_times
from service.core.model.laws.mapped import Mapped
from service.core.model.laws.scaled import STRETCH, Scaled
from service.core.model.laws.stepped import Stepped
from service.core.model.laws.threshold import ODDS, THRESHOLD, Threshold
from service.core.model.observations import Value
from service.core.model.priors import Prior
from service.core.model.structure.effects import Effect, Interaction
from service.core.model.structure.regression import (
    Covariates,
    Regression,
    Term,
    choose_reference,
)
from service.core.model.structure.settings import ONE_SETTING, SettingTable
from service.core.numerics.arrays import Array, Index
from service.core.numerics.domains import POSITIVE

# The most unknown parameters that a model may have.
MAX_UNKNOWNS = 30
# The weight of a unit, in failures, so that a setting without any failure still has some.
_UNIT_WEIGHT = 1e-9
_NO_EFFECTS = Regression([], ONE_SETTING, np.ones(1))


@dataclass(frozen=True)
class Blueprint:
    """A component as it was asked for, which needs no data."""

    family: Family
    # The failure mode's name; None in a model without modes.
    mode: str | None = None
    effects: Sequence[Effect] = ()
    reference: Mapping[str, Value] = field(default_factory=dict)
    has_threshold: bool = False
    is_defective: bool = False
    # The parameters that latent values or a mixture add, each with its default prior.
    extra_parameters: Mapping[Parameter, Prior] = field(default_factory=dict)
    # The parameters that have been given a value.
    known: Sequence[str] = ()
    # The parameters that have been given a prior.
    with_prior: Sequence[str] = ()
    # Where the component is in the request.
    place: Place = ("model",)

    def __post_init__(self) -> None:
        is_wrapped = self.effects or self.has_threshold or self.extra_parameters
        if self.family.discrete and (is_wrapped or self.mode is not None):
            raise InvalidModelError(
                Message(
                    "{family} counts whole cycles, so takes no effects, modes or threshold, and no"
                    " subpopulations. Choose a continuous family, and send a failure in cycle x as"
                    " {span}.",
                    family=self.family.name,
                    span=Either('{"lower": x, "upper": x + 1}', "one between x and x + 1"),
                ),
                *self.place,
                "family",
            )
        positive = [each.name for each in self.law.parameters if each.domain is POSITIVE]
        positive = [each for each in positive if each != STRETCH.name]
        positive += [DEFECTIVE.name] * self.is_defective
        for index, each in enumerate(self.effects):
            if each.on == DEFECTIVE.name and not self.is_defective:
                message = Message(
                    "The effect of {of!r} is on a defective fraction, which the model lacks. Add"
                    " one{aside.defective}.",
                    of=each.of,
                )
                raise InvalidModelError(message, *self.place, "effects", index, "on")
            if each.on is not None and each.on not in positive:
                raise InvalidModelError(
                    Message(
                        "The effect of {of!r} cannot be on {on!r}. Choose one of the model's own"
                        " ({positive}), or leave {api.on} out for the lifetime.",
                        of=each.of,
                        on=each.on,
                        positive=", ".join(positive),
                    ),
                    *(*self.place, "effects", index, "on"),
                )

    @cached_property
    def law(self) -> Family:
        law = self.family if self.family.scale else Scaled(self.family)
        law = Threshold(law) if self.has_threshold else law
        return Defective(law) if self.is_defective else law


class Component:
    """What every component offers. This class alone is a bare family, which needs no data.

    A parameter has two names: its own, and in the model that name with the `prefix` in front.
    """

    def __init__(
        self, blueprint: Blueprint, number: int = 0, regression: Regression = _NO_EFFECTS
    ) -> None:
        """`number` is its place among the model's components, and its mode's number in the data."""
        if blueprint.family.is_signed:
            regression = regression.added_to(blueprint.family.times)
        self.blueprint, self.number, self.regression = blueprint, number, regression
        self.family, self.law = blueprint.family, blueprint.law
        self.prefix = "" if blueprint.mode is None else f"{blueprint.mode}:"
        self.reference = {each.effect.of: each.reference for each in regression.terms}
        own = [each for each in self.law.parameters if each != STRETCH]
        self.own_parameters = (*own, *regression.coefficients, *blueprint.extra_parameters)
        self._names = [*(each.name for each in self.own_parameters), ODDS]

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [replace(each, name=self.prefix + each.name) for each in self.own_parameters]

    @property
    def groups_without_failures(self) -> list[tuple[str, bool]]:
        """A coefficient for each such group, and whether the group is that one's reference."""
        return []

    def own(self, at: Point) -> Point:
        """The component's part of the model's point, by the parameters' own names."""
        prefix = self.prefix
        return {name: at[prefix + name] for name in self._names if prefix + name in at}

    def law_under(self, covariates: Covariates) -> Family:
        """The lifetimes under some conditions, as a law of the model's point."""
        return self.family

    def law_in(self, settings: Index) -> Family:
        """The law in each of some settings, along a first axis."""
        return self.family

    def stepped(
        self, law: Family, ends: Array, phases: Covariates, last: Covariates, place: Place
    ) -> Family:
        """`law` holds under the `last` covariates, and the steps' `phases` come before them."""
        if self.family.is_signed or self.blueprint.has_threshold:
            fault = f"the family {self.family.name}" if self.family.is_signed else "a threshold"
            raise InvalidModelError(
                f"Steps do not combine with {fault}: exposure adds up only for lifetimes that start"
                " at 0. Use a family such as the Weibull or the lognormal, with no threshold.",
                *place,
            )
        regression = self.regression
        changes = (phases.x != last.x).any(axis=tuple(range(phases.x.ndim - 1)))
        for each, target in compress(
            zip(regression.coefficients, regression.targets, strict=True), changes
        ):
            if target is not None:
                raise InvalidModelError(
                    f"The effect {each.name!r} changes between steps, but exposure adds up only"
                    " under effects on the lifetime. Remove that effect.",
                    *place,
                )

        def log_rates(at: Point) -> Array:
            log_factors = regression.log_factors(self.own(at))
            return log_factors(last)[None] - log_factors(phases)[None]

        return Stepped(law, ends, log_rates) if changes.any() else law


class ComponentWithData(Component):
    """A component whose reference, coefficients' units and threshold's range come from the data."""

    def __init__(
        self, blueprint: Blueprint, number: int, data: Lifetimes, settings: SettingTable
    ) -> None:
        self.steps = settings.steps
        data = self.steps.at_ends(data) if self.steps else data
        self.data = as_seen_by(number, data)
        self.has_unknown_modes = bool((data.modes[~data.is_survivor] < 0).any())
        failures = self.data.count * ~self.data.is_survivor
        self.failures = np.bincount(self.data.settings, failures, settings.size)
        # Older units weigh slightly more, so that ties are broken by neither names nor order.
        units = data.count * (2 + np.tanh(np.log(data.last_seen) - data.typical_log_time))
        weight = self.failures + _UNIT_WEIGHT * np.bincount(data.settings, units, settings.size)
        named = [*blueprint.known, *blueprint.with_prior]
        reference = {
            name: blueprint.reference[name]
            if name in blueprint.reference
            else choose_reference(name, blueprint.effects, settings, weight, named)
            for name in dict.fromkeys(each.of for each in blueprint.effects)
        }
        interactions = [each for each in blueprint.effects if isinstance(each, Interaction)]
        terms = [
            Term(each, settings, weight, reference[each.of], blueprint.place)
            for each in blueprint.effects
            if each not in interactions
        ]
        regression = Regression(terms, settings, weight, interactions, blueprint.place)
        super().__init__(blueprint, number, regression)
        if twice := [each for each in self._names if self._names.count(each) > 1]:
            raise InvalidModelError(
                f"Two parameters would be called {twice[0]!r}. Give a condition one effect on the"
                " lifetime and one on each shape at most, and rename one that is called like a"
                " parameter.",
                *(*blueprint.place, "effects"),
            )

    def law_in(self, settings: Index) -> Family:
        covariates, steps = self.regression.settings, self.steps
        law = self.law_under(covariates.of(settings))
        if steps is None or not steps.ends[:, settings].any():
            return law
        phases = covariates.of(steps.phases[:, settings])
        return self.stepped(
            law, steps.ends[:, settings], phases, covariates.of(settings), ("data",)
        )

    @property
    def groups_without_failures(self) -> list[tuple[str, bool]]:
        regression, found = self.regression, []
        places = [each.name for each in regression.coefficients]
        for term in regression.terms:
            if not term.effect.is_numeric and self.acts_on_time(term.effect.on):
                is_in = regression.settings.x[:, [places.index(each) for each in term.names]] != 0
                failures = self.failures @ is_in
                names = [self.prefix + each for each in term.names]
                found += [(x, False) for x, count in zip(names, failures, strict=True) if not count]
                found += [] if self.failures @ ~is_in.any(axis=1) else [(names[0], True)]
        return found

    def under(self, own: Point) -> Callable[[Covariates], Point]:
        """A function from any conditions' covariates to the point of `law` under them."""
        log_factors, scale = self.regression.log_factors(own), self.law.scale
        assert scale is not None
        names = [*(each.name for each in self.law.parameters), ODDS]
        at_reference = {name: own[name] for name in names if name in own}
        at_reference.setdefault(scale.name, np.zeros(()))

        def local(covariates: Covariates) -> Point:
            at, factors = dict(at_reference), log_factors(covariates)
            log_stretch = factors.pop(None, None)
            for name, log_factor in factors.items():
                move = with_odds_times if name == DEFECTIVE.name else np.add
                at[str(name)] = move(at[str(name)], log_factor)
            if log_stretch is not None:
                at[scale.name] = scale.stretched(at, log_stretch)
                if THRESHOLD.name in at:
                    at[THRESHOLD.name] = at[THRESHOLD.name] + log_stretch
            return at

        return local

    def law_under(self, covariates: Covariates) -> Family:
        return Mapped(self.law, lambda at: self.under(self.own(at))(covariates))

    def acts_on_time(self, target: str | None) -> bool:
        """Whether an effect on this target moves the lifetimes, and leaves their shape alone."""
        roles = {each.name: each.role for each in self.law.parameters}
        return target is None or roles[target] is Role.SCALE


def as_seen_by(mode: int, data: Lifetimes) -> Lifetimes:
    """The data as one mode sees it: a failure by another mode is a survivor of this one.

    That is exact for exact failures of known mode. If no failure is known to be this mode's, those
    of unknown mode stand in.
    """
    is_own = data.modes == mode
    is_own = is_own if is_own.any() else data.modes < 0
    if (is_own | data.is_survivor).all():
        return data
    lower = np.where(is_own, data.lower, np.maximum(data.lower, data.entry))
    upper = np.where(is_own, data.upper, np.inf)
    return Lifetimes.merged(
        lower, upper, data.entry, data.count, data.settings.astype(float), 0 * lower + mode
    )
