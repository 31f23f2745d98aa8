"""Find that a posterior does not exist or cannot be computed; say why, and what would mend it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from schemas.messages import Message
from service.core.model.data import Lifetimes
from service.core.model.defaults import EXAMPLE_RANGE, WEIBAYES
from service.core.model.errors import ImproperPosteriorError, NotComputableError
from service.core.model.families.base import Parameter, Role
from service.core.model.latent.paths import NOISE, START_SPREAD, Paths
from service.core.model.latent.space import LatentSpace
from service.core.model.likelihood import Likelihood, PlainLikelihood
from service.core.model.model import Model
from service.core.model.priors import PowerLaw
from service.core.model.space import Space
from service.core.model.structure.likelihood import StructuredLikelihood
from service.core.model.structure.priors import OfComponent
from service.core.numerics.arrays import Array
from service.core.numerics.domains import PROBABILITY
from service.core.numerics.peak import ROUGH_TOLERANCE, Field, Peak, find_peak
from service.core.quadrature.grid import Integrand
from service.core.quadrature.tails import NARROWEST, Tail, divergent_tail, tail_into_rounding

# Below this log density at the mode, rounding hides the posterior's shape.
_LOWEST = -1e11
# Times that differ by less than this share are taken as equal: their ratio has few digits left.
_SAME_TIME = 1e-12
# In logs: a scatter that is this much below the mode's is as good as none.
_NARROWED = 7.0
# In logs: a level that is this far below the mode holds no mass that any sane prior would show.
_REMOTE = 20.0
# The most steps of the search for that level's height.
_MOST_STEPS = 12
_LOCATIONS = (Role.SCALE, Role.COEFFICIENT)


def check_data(model: Model, likelihood: Likelihood) -> None:
    """Raises if the data's structure shows the posterior to be improper. No search is needed."""
    space, data = model.space, likelihood.data
    if not (model.improper and _is_one_sample(space, likelihood)) or space.family.discrete:
        return
    for tail in _open_ends(model, data):
        slope = _log_slope(model, space.axes[tail.axis])
        if (slope if tail.upward else -slope) >= 0:
            raise improper_posterior(model, data, tail)
    if _common_span(data) > -_SAME_TIME:
        # Whether the priors close this open end depends on the family, so the end is followed.
        log_density = partial(model.log_posterior, likelihood)
        if ridge := tail_into_rounding(log_density, space.start(data)):
            raise improper_posterior(model, data, ridge)


def _is_one_sample(space: Space, likelihood: Likelihood) -> bool:
    """Whether the likelihood is that of one family's lifetimes, with nothing around the family."""
    if space.is_bare:
        return isinstance(likelihood, PlainLikelihood)
    # A signed family is never bare, since its unit comes from the data.
    family = space.components[0].family
    return (
        family.is_signed
        and space.family.parameters == family.parameters
        and isinstance(likelihood, StructuredLikelihood)
        and not likelihood.data.is_untimed.any()
    )


def _open_ends(model: Model, data: Lifetimes) -> Iterator[Tail]:
    """The ends of axes towards which the likelihood does not fall, in any family.

    The posterior is improper unless the prior falls there.
    """
    axes, scale = model.space.axes, model.space.family.scale
    if scale is None or scale not in axes:
        return
    if not data.failed or data.all_failed_unseen:
        # Ever longer lives fit survivors, and ever shorter ones fit failures that nobody saw.
        yield Tail(axes.index(scale), (scale.time_power > 0) == (not data.failed))
    # If one time fits every record, so do lives that scatter ever less about it. The scale may have
    # to move with the shape to keep them there, so its own prior must be level.
    least_span = -_SAME_TIME if data.is_exact.any() else _SAME_TIME
    if _common_span(data) > least_span and _log_slope(model, scale) == 0:
        for shape in [each for each in axes if each != scale][:1]:
            yield Tail(axes.index(shape), not shape.widens)


def _common_span(data: Lifetimes) -> float:
    """The log width of the times that fit every record; negative if there are none."""
    return float(np.log(data.upper.min() / data.lower.max()))


def _log_slope(model: Model, parameter: Parameter) -> float:
    """The slope of the log prior along a coordinate. NaN, which fails every test, if it varies."""
    prior, others = model.priors[parameter.name], model.priors.values()
    is_alone = not any(parameter.name in each.depends_on for each in others)
    prior = prior.prior if isinstance(prior, OfComponent) else prior
    return prior.slope if isinstance(prior, PowerLaw) and is_alone else math.nan


def check_mode(model: Model, likelihood: Likelihood, peak: Peak) -> None:
    beyond = np.abs(peak.position) > model.space.reach
    if beyond.any():
        axis = int(beyond.argmax())
        raise too_long(model, likelihood, Tail(axis, bool(peak.position[axis] > 0)), None)
    if not peak.height > _LOWEST:
        raise not_computable("cannot be computed, as the data is all but impossible under it")
    if (np.abs(peak.basis).max(axis=1) < NARROWEST * np.abs(peak.position)).any() and peak.found:
        raise not_computable("is narrower than rounding error")


def check_tails(model: Model, data: Lifetimes, integrand: Integrand) -> None:
    """Raises if the mass fails to die out along some axis.

    A model with structure is probed in slices through its mode: each family's own axes together,
    and each other axis whose prior is improper by itself.
    """
    space, improper = model.space, set(model.improper)
    for axes in space.slices if improper else ():
        if not improper & {space.axes[each].name for each in axes}:
            continue
        is_probability = space.axes[axes[0]].domain is PROBABILITY
        if tail := divergent_tail(_slice(integrand, axes), is_probability=is_probability):
            raise improper_posterior(model, data, Tail(axes[tail.axis], tail.upward))


def require_proper_priors(model: Model) -> None:
    """For subpopulations, of which either may have no unit in the data, and so no evidence."""
    for name in model.improper:
        message = Message(
            "The posterior is improper: the data may hold no unit of one subpopulation, so cannot"
            " bound {name}. Leave its prior out to get a proper default, or give {example}.",
            name=name,
            example=EXAMPLE_RANGE,
        )
        raise ImproperPosteriorError(message, "model", "priors", name)


def check_latent_tails(model: Model, likelihood: Likelihood, mode: Peak) -> None:
    """For a model with latent values, whose integrals cannot be trusted as far out as a probe goes.

    Its likelihood levels off as any scatter narrows to nothing. An sd between levels then needs a
    prior that falls. For the lives' own scatter and the noise, a remote level is left out.
    """
    space, data = model.space, likelihood.data
    assert isinstance(space, LatentSpace)
    log_density = partial(model.log_posterior, likelihood)
    locations = sum(x.name in model.improper for x in space.axes if x.role in _LOCATIONS)
    for axis, each in enumerate(space.axes):
        prior, is_sd = model.priors[each.name], each.name in space.latent.spreads
        stated = prior.prior if isinstance(prior, OfComponent) else prior
        if not (isinstance(stated, PowerLaw) and (is_sd or each.role is Role.SPREAD)):
            continue
        widening = 1 if is_sd or each.widens else -1
        is_between = each.name in (space.latent.of, START_SPREAD)
        failed = np.unique(space.latent.numbers_of(data[~data.is_survivor]))
        # As a scatter s grows, a failure or a level gives a factor 1 / s, and a flat location s.
        if (len(failed) if is_between else data.failed) - locations <= widening * stated.slope:
            raise improper_posterior(model, data, Tail(axis, widening > 0))
        if widening * stated.slope <= 0 and (
            is_between
            or (each.name == NOISE and _is_rounding(space, mode.position[axis]))
            or _height_at(log_density, mode, axis, -widening * _NARROWED) > mode.height - _REMOTE
        ):
            raise improper_posterior(model, data, Tail(axis, widening < 0))


def _is_rounding(space: LatentSpace, log_noise: float) -> bool:
    """Whether the paths fit exactly, so that nothing but rounding holds their noise above 0."""
    return isinstance(space.latent, Paths) and log_noise < math.log(2 * space.latent.rounding)


def _height_at(log_density: Field, mode: Peak, axis: int, distance: float) -> float:
    """The highest log density with one axis held so far from the mode."""

    def held(position: Sequence[Array]) -> Array:
        along = position[axis] - mode.position[axis]
        others = [
            *position[:axis],
            mode.position[axis] + distance + 0 * along,
            *position[axis + 1 :],
        ]
        result: Array = log_density(others) - along**2
        return result

    reach = np.full(len(mode.position), np.inf)
    return find_peak(held, mode.position, reach, ROUGH_TOLERANCE, _MOST_STEPS).height


def _slice(integrand: Integrand, axes: list[int]) -> Integrand:
    normal = integrand.normal
    if len(axes) == len(normal.mean):
        return integrand

    def log_density(own: Sequence[Array]) -> Array:
        position = [np.asarray(each) for each in normal.mean]
        for axis, along in zip(axes, own, strict=True):
            position[axis] = along
        return integrand.log_density(position)

    peak = Peak(normal.mean[axes], normal.height, normal.cholesky[axes], found=True)
    return replace(integrand.for_density(log_density, peak), reach=integrand.reach[axes])


def too_long(model: Model, likelihood: Likelihood, tail: Tail, mode: Peak | None) -> Exception:
    if model.improper and not (mode and mode.found):
        return improper_posterior(model, likelihood.data, tail)
    name = model.space.axes[tail.axis].name
    return not_computable(f"reaches values of {name} too extreme to compute with")


def not_computable(fault: str) -> NotComputableError:
    return NotComputableError(
        f"The posterior {fault}. Check that the priors and known parameters are in the data's unit"
        " of time. Narrow any prior that is extremely vague, and make known any parameter whose"
        " prior is extremely narrow.",
        "model",
    )


def improper_posterior(model: Model, data: Lifetimes, tail: Tail) -> ImproperPosteriorError:
    parameter = model.space.axes[tail.axis]
    end = parameter.domain.upper if tail.upward else parameter.domain.lower
    limit = f"{end:g}".replace("inf", "infinity")
    culprits = [parameter.name] if parameter.name in model.improper else model.improper
    advice = Message(
        "Give {names} a proper prior, such as {example}",
        names=" and ".join(culprits),
        example=EXAMPLE_RANGE,
    )
    if len(model.space.axes) > 1:
        advice += f", or make {parameter.name} known"
        if data.failed:
            advice += ", or leave the priors out to get proper defaults"
    suits_weibayes = not data.failed and parameter.role is Role.SCALE
    return ImproperPosteriorError(
        f"The posterior is improper, or all but: its mass does not die out as {parameter.name}"
        f" tends to {limit}{_reason(data)}. " + advice + "." + (WEIBAYES if suits_weibayes else ""),
        "model",
        "priors",
        culprits[0],
        suits_weibayes=suits_weibayes,
    )


def _reason(data: Lifetimes) -> str:
    if not data.failed:
        return " (no unit has failed)"
    if not (data.is_exact | data.is_interval).any():
        return " (every unit is left- or right-censored)"
    if (~data.is_survivor).sum() == 1:
        return " (there is only one distinct failure time)"
    return ""
