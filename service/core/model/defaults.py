"""The priors that parameters get when a model names none for them.

They are wide lognormals, and the scale's is tilted by the share of the units that the calendar
censored. A request and a study's thousands of replications take them from the same lines.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from schemas.messages import Either, Message
from service.core.model.data import Lifetimes
from service.core.model.data_facts import DataFacts
from service.core.model.errors import ImproperPosteriorError
from service.core.model.families.base import Parameter, Role
from service.core.model.likelihood import Likelihood
from service.core.model.model import Model, PilotFit
from service.core.model.priors import JEFFREYS, Normal, Prior
from service.core.model.scale_priors import EitherBySample, OnLife, OnTimeScale, Tilted
from service.core.model.space import Space
from service.core.numerics.arrays import Array, Mask
from service.core.numerics.peak import ROUGH_TOLERANCE, Peak, find_peak

# A lone shape's log sd is this multiple of its `log_sd`. Two shapes need more holding.
_SHAPE_WIDENING = 1.8
# How far failures that all share one time may push a shape from its typical value, in logs.
_TIED_PUSH = 5.0
# The log sd of a prior on a life, which is wide enough to say nothing.
_LIFE_WIDTH = 15.0
# The log sd of the scale in a pilot fit, which assumes next to nothing of it.
_PILOT_WIDTH = 30.0
# The log sd of a prior on the scale itself, in the pilot fit's standard errors.
_WIDTH_IN_ERRORS = 6.0
# That log sd is at least this, and with few failures little more: a wide tail would set the means.
_LEAST_WIDTH = 2.0
# Such a prior says next to nothing if its sd is this many standard errors, and no less than the
# half-width of the scale's 99% interval. Few failures give that a long tail, like Student's t.
_SILENT_WIDTH = 4.0
# Fewer failures than this leave the scale a tail that any such prior would cut.
_FEWEST_FOR_SCALE = 3

# Advice for data that does not bound a parameter.
EXAMPLE_RANGE = Either(
    '{"kind": "range", "lower": ..., "upper": ..., "probability": 0.99}',
    "a range that you are 99% sure of",
)
WEIBAYES = Message(
    " Or give the time scale the prior {flat}, and the shape a known value or a range, for the"
    " classical Weibayes bound.",
    flat=Either('{"kind": "flat_hazard"}', "that is flat in the hazard"),
)


def default_model(given: Model, likelihood: Likelihood, near: Peak | None) -> Model:
    """For one data set. `near` only shortens the pilot fit."""
    space, data, missing = given.space, likelihood.data, given.without_prior
    if not missing:
        return given
    scale = given.scale_without_prior
    if len(space.axes) > 1 and (scale or not given.priors):
        require_bounds((scale or missing[-1]).name, data)

    def pilot_fit(model: Model) -> tuple[Array, Array]:
        log_posterior = partial(model.log_posterior, likelihood)
        peak = find_peak(log_posterior, near or space.start(data), space.reach, ROUGH_TOLERANCE)
        return peak.position, np.where(peak.found, np.sqrt(peak.covariance.diagonal()), np.inf)

    return with_defaults(given, DataFacts.of(data), pilot_fit)


def with_defaults(given: Model, facts: DataFacts, pilot_fit: PilotFit) -> Model:
    """`given` with a prior on every axis. A lone one gets Jeffreys'."""
    axes, rule = given.space.axes, given.former_rule or _rule
    found = {axes[0].name: JEFFREYS} if len(axes) == 1 else rule(given, facts, pilot_fit)
    return replace(given, priors={**found, **given.priors})


def _rule(given: Model, facts: DataFacts, pilot_fit: PilotFit) -> dict[str, Prior]:
    """The scale's prior is on the scale itself where it is silent there, since means then exist."""
    space, scale = given.space, given.scale_without_prior
    shapes = shape_priors(space, facts)
    if scale is None:
        return shapes
    prior: Prior = on_life(space, scale, facts)
    # A prior on a life depends on the shapes, so theirs must not depend on the scale.
    must_be_on_scale = given.has_prior_given(scale)
    if must_be_on_scale or (facts.failed >= _FEWEST_FOR_SCALE).any():
        itself, width = on_scale(given, scale, shapes, facts, pilot_fit)
        is_silent = width >= np.fmax(_SILENT_WIDTH, special.stdtrit(facts.failed - 1, 0.995))
        is_silent &= facts.failed >= _FEWEST_FOR_SCALE
        prior = either(is_silent | must_be_on_scale, itself, prior)
    if np.any(facts.calendar_share):
        prior = Tilted(prior, space.family, facts.calendar_share[()], facts.fraction[()])
    return shapes | {scale.name: prior}


def shape_priors(
    space: Space, facts: DataFacts, widening: Array | float | None = None
) -> dict[str, Prior]:
    shapes = [each for each in space.axes if each.role is not Role.SCALE]
    if widening is None:
        widening = _SHAPE_WIDENING if len(space.axes) <= 2 else 1.0
    found: dict[str, Prior] = {}
    for each in shapes:
        # Where one time fits every record, each failure at it is a further pull towards no spread.
        pulls = np.maximum(facts.exact_failures * (each.role is Role.SPREAD), 1)
        if_tied = np.minimum(each.log_sd, np.sqrt(_TIED_PUSH / pulls))
        log_sd = np.where(facts.is_tied, if_tied, each.log_sd * widening)
        found[each.name] = Normal(math.log(each.typical), log_sd[()])
    return found


def on_life(space: Space, scale: Parameter, facts: DataFacts) -> OnLife:
    """A very wide prior on the life by which the data's own share has failed."""
    life = Normal(space.family.place_of(facts.typical_log_failure)[()], _LIFE_WIDTH)
    return OnLife(life, space.family, scale, facts.fraction)


def on_scale(
    given: Model,
    scale: Parameter,
    shapes: Mapping[str, Prior],
    facts: DataFacts,
    pilot_fit: PilotFit,
) -> tuple[Prior, Array]:
    """A prior on the scale itself at a pilot fit's mode, and its width in standard errors."""
    space = given.space

    def stated(mu: Array, sigma: Array | float) -> Prior:
        normal = Normal(mu, sigma)
        return OnTimeScale(normal, space.family, scale) if scale.raised_to else normal

    proper = {name: prior for name, prior in given.priors.items() if prior.proper}
    vague = stated(scale.time_power * facts.typical_log_time, _PILOT_WIDTH)
    modes, errors = pilot_fit(Model(space, {**shapes, **proper, scale.name: vague}))
    axis, growth = space.axes.index(scale), facts.plenty**2
    widest = _LEAST_WIDTH + (_LIFE_WIDTH - _LEAST_WIDTH) * growth
    width = np.minimum(np.maximum(_WIDTH_IN_ERRORS * errors[axis], _LEAST_WIDTH + growth), widest)
    return stated(modes[axis], width), width / errors[axis]


def either(takes_first: Mask, first: Prior, second: Prior) -> Prior:
    """One prior or the other, sample by sample."""
    if takes_first.all() or not takes_first.any():
        return first if takes_first.all() else second
    return EitherBySample(takes_first, first, second)


def require_bounds(name: str, data: Lifetimes) -> None:
    if not data.failed:
        cause = "No unit has failed, so the data sets no upper limit to the lifetimes"
    elif data.all_failed_unseen:
        cause = "Every unit had failed when first inspected, so the data sets no lower limit"
    else:
        return
    raise ImproperPosteriorError(
        Message(
            "{cause}, and a default prior for {name} would only invent one. Give {name} a proper"
            " prior of your own, such as {example}.{weibayes}",
            cause=cause,
            name=name,
            example=EXAMPLE_RANGE,
            weibayes="" if data.failed else WEIBAYES,
        ),
        "model",
        "priors",
        name,
        suits_weibayes=not data.failed,
    )
