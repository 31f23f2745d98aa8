"""Turn a request's priors into the core's, for the domain of the parameter at hand."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

import schemas.priors as spec
from schemas.messages import Message, figure
from service.core.model import priors
from service.core.model.errors import InvalidModelError, Place
from service.core.model.families.base import Family, Parameter, Role
from service.core.model.model import Model
from service.core.model.scale_priors import FlatHazard, OnLife, OnTimeScale, Tilted
from service.core.model.space import Space, check_value
from service.core.model.structure.priors import Exchangeable, OfComponent, UpToFirstFailure
from service.core.numerics.domains import POSITIVE, PROBABILITY, REAL, Domain, Real

_EVERYWHERE = ("jeffreys", "flat", "range")
# The kinds of prior that a parameter can take, by the name of its domain.
KINDS: dict[str, tuple[str, ...]] = {
    POSITIVE.name: (
        *_EVERYWHERE,
        "extended_jeffreys",
        "gamma",
        "inverse_gamma",
        "conditional_gamma",
        "lognormal",
    ),
    REAL.name: (*_EVERYWHERE, "normal"),
    PROBABILITY.name: (*_EVERYWHERE, "extended_jeffreys", "beta", "beta_moments", "beta_mode"),
}


def model_with(space: Space, specs: Mapping[str, spec.AnyPrior]) -> Model:
    """Axes that `specs` does not name are left without a prior."""
    for name, each in specs.items():
        if each.centred:
            raise InvalidModelError(
                Message(
                    "{api.centred} is for a model with effects. Remove it from the prior of"
                    " {name}.",
                    name=name,
                ),
                *("model", "priors", name, "centred"),
            )
    return Model(space, priors_in(space, space.family, specs, ("model", "priors")))


def priors_in(
    space: Space, family: Family, specs: Mapping[str, spec.AnyPrior], place: Place
) -> dict[str, priors.Prior]:
    """`family` is the one whose lives a prior may be on: that of `space`, less what wraps it."""
    built: dict[str, priors.Prior] = {}
    for name, each in specs.items():
        own = *place, name
        parameter = space.parameter(name, *own)
        _check_placing(space, parameter, each, own)
        if isinstance(each, spec.FlatHazardPrior):
            built[name] = _flat_hazard(family, parameter, each, own)
            continue
        stated_on = Parameter("a life", Role.SCALE, family.times) if each.on_life else parameter
        _check_support(space, stated_on, each, own)
        built[name] = prior_for(stated_on, each, own)
        if each.on_life:
            built[name] = OnLife(built[name], family, parameter, each.on_life)
        elif each.on:
            built[name] = OnTimeScale(built[name], family, parameter)
        if isinstance(each, spec.TiltablePrior) and each.tilt:
            built[name] = _tilted(built[name], family, parameter, each.tilt, own)
    for name, each in specs.items():
        if isinstance(each, spec.ConditionalGammaPrior):
            _check_no_circle(name, built, place)
    return built


def _tilted(
    prior: priors.Prior, family: Family, parameter: Parameter, tilt: spec.Tilt, place: Place
) -> Tilted:
    if parameter.role not in (Role.SCALE, Role.COEFFICIENT):
        raise InvalidModelError(
            f"A tilt is for a time scale or a coefficient. Remove it from {parameter.name}.",
            *place,
            "tilt",
        )
    return Tilted(prior, family, tilt.power, tilt.fraction)


def _flat_hazard(
    family: Family, parameter: Parameter, given: spec.FlatHazardPrior, place: Place
) -> FlatHazard:
    if parameter.role is not Role.SCALE or given.on or given.on_life:
        way_out = f"Give it to {family.scale.name}" if family.scale else f"{family.name} has none"
        raise InvalidModelError(
            Message(
                "A flat_hazard prior is for the time scale itself, with no {api.on} or"
                " {api.on_life}. {way_out}.",
                way_out=way_out,
            ),
            *place,
        )
    if given.time is None:
        raise InvalidModelError(
            Message(
                "Here a flat_hazard prior needs its {api.time}, as there is no oldest age to take."
            ),
            *place,
        )
    return FlatHazard(family, parameter, math.log(given.time))


def default_as_spec(prior: priors.Prior, domain: Domain) -> spec.AnyPrior:
    """A prior as a client could have sent it, so that `model_with` builds the same one again."""
    match prior:
        case Tilted():
            tilt = spec.Tilt(power=float(prior.power), fraction=float(prior.fraction))
            return default_as_spec(prior.prior, domain).model_copy(update={"tilt": tilt})
        case OnLife():
            stated = default_as_spec(prior.prior, prior.family.times)
            return stated.model_copy(update={"on_life": float(prior.fraction)})
        case OnTimeScale():
            return default_as_spec(prior.prior, POSITIVE).model_copy(update={"on": "time_scale"})
        case OfComponent():
            stated = default_as_spec(prior.prior, domain)
            return stated.model_copy(update={"centred": True}) if prior.is_centred else stated
        case Exchangeable():
            sigma = float(domain.value(np.asarray(prior.sigma)))
            return spec.NormalPrior(kind="normal", mu=0, sigma=sigma, centred=True)
        case priors.Beta(a=a, b=b):
            return spec.BetaPrior(kind="beta", a=a, b=b)
        case priors.GammaPrior(shape=shape, rate=rate):
            return spec.GammaPrior(kind="gamma", shape=shape, rate=rate)
        case UpToFirstFailure():
            return spec.FlatPrior(kind="flat")
        case priors.Normal() if isinstance(domain, Real):
            mu, sigma = (float(domain.value(np.asarray(x))) for x in (prior.mu, prior.sigma))
            return spec.NormalPrior(kind="normal", mu=mu, sigma=sigma)
        case priors.Normal():
            mu, sigma = float(prior.mu), float(prior.sigma)
            return spec.LognormalPrior(kind="lognormal", mu=mu, sigma=sigma)
    return spec.JeffreysPrior(kind="jeffreys")


def _check_placing(space: Space, parameter: Parameter, given: spec.AnyPrior, place: Place) -> None:
    name = parameter.name
    if name in space.known:
        raise InvalidModelError(f"{name} is both known and given a prior. Remove one.", *place)
    if given.on and not parameter.raised_to:
        raise InvalidModelError(
            Message(
                "{api.on} is only for the compound Rayleigh's beta. Remove it from the prior of"
                " {name}.",
                name=name,
            ),
            *place,
            "on",
        )
    if given.on_life and parameter.role is not Role.SCALE:
        scale = space.family.scale
        advice = f"Put it on {scale.name}" if scale else f"{space.family.name} has none"
        raise InvalidModelError(
            f"A prior on a life stands in for that of the time scale, and {name} is not one."
            f" {advice}.",
            *place,
            "on_life",
        )


def _check_support(space: Space, parameter: Parameter, given: spec.AnyPrior, place: Place) -> None:
    name, kinds = parameter.name, KINDS[parameter.domain.name]
    if given.kind not in kinds:
        raise InvalidModelError(
            f"A {given.kind} prior does not have the support of {name} ({parameter.domain.name})."
            f" Choose from: {', '.join(kinds)}.",
            *place,
        )
    if isinstance(given, spec.ConditionalGammaPrior):
        source = space.parameter(given.scale_from, *place, "scale_from")
        if source.domain is not POSITIVE:
            raise InvalidModelError(
                f"{source.name} can be negative, so cannot be a gamma's scale. Use a gamma prior.",
                *place,
                "scale_from",
            )


def _check_no_circle(name: str, built: Mapping[str, priors.Prior], place: Place) -> None:
    reached = set(built[name].depends_on)
    for _ in built:
        reached |= {other for each in reached & set(built) for other in built[each].depends_on}
    if name in reached:
        raise InvalidModelError(
            f"The prior of {name} depends on {name} itself. Take its scale from a parameter"
            " whose prior stands alone.",
            *(*place, name, "scale_from"),
        )


def prior_for(parameter: Parameter, given: spec.AnyPrior, place: Place) -> priors.Prior:
    match given:
        case spec.JeffreysPrior():
            return priors.JEFFREYS
        case spec.FlatPrior() if parameter.role is Role.THRESHOLD:
            return UpToFirstFailure()
        case spec.FlatPrior():
            return _power(parameter.domain, 0)
        case spec.ExtendedJeffreysPrior(r=r):
            return _power(parameter.domain, r)
        case spec.GammaPrior(shape=shape, rate=rate):
            return priors.GammaPrior(shape, rate)
        case spec.InverseGammaPrior(shape=shape, scale=scale):
            return priors.GammaPrior(shape, scale, sign=-1)
        case spec.ConditionalGammaPrior(shape=shape, scale_from=source):
            return priors.ConditionalGamma(shape, source)
        case spec.BetaPrior(a=a, b=b):
            return priors.Beta(a, b)
        case spec.BetaMomentsPrior(mean=mean, variance=variance):
            size = mean * (1 - mean) / variance - 1
            if not 0 < size < math.inf:
                raise InvalidModelError(
                    f"No beta has the mean {figure(mean, 12)} and the variance"
                    f" {figure(variance, 12)}. The variance must be below"
                    f" {figure(mean * (1 - mean), 6)}.",
                    *place,
                    "variance",
                )
            return priors.Beta(mean * size, (1 - mean) * size)
        case spec.BetaModePrior(mode=mode, a=a):
            return priors.Beta(a, 1 + (a - 1) * (1 - mode) / mode)
        case spec.LognormalPrior(mu=mu, sigma=sigma):
            return priors.Normal(mu, sigma)
        case spec.NormalPrior(mu=mu, sigma=sigma):
            return priors.Normal(*parameter.domain.coordinate(np.array([mu, sigma])).tolist())
        case spec.RangePrior():
            return _range(parameter, given, place)
    raise AssertionError("The priors that need a family are built apart.")


def _power(domain: Domain, r: float) -> priors.Prior:
    """x^(-r)."""
    if domain is PROBABILITY:
        return priors.Beta(1 - r, 1)
    return priors.PowerLaw(1 - r if domain is POSITIVE else 0)


def _range(parameter: Parameter, given: spec.RangePrior, place: Place) -> priors.Prior:
    check_value(parameter, given.lower, *place, "lower")
    check_value(parameter, given.upper, *place, "upper")
    lower, upper = given.lower, given.upper
    if parameter.domain is PROBABILITY:
        logits = float(special.logit(lower)), float(special.logit(upper))
        return priors.LogitNormal(priors.normal_between(*logits, given.probability))
    lower, upper = parameter.domain.coordinate(np.array([lower, upper])).tolist()
    return priors.normal_between(lower, upper, given.probability)
