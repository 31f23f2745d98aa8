"""The priors that parameters get when a model has several unknowns and names none for them."""

import math
from collections.abc import Mapping

from service.core.errors import ImproperPosteriorError
from service.core.families.base import Parameter, Role
from service.core.likelihood import Likelihood
from service.core.model import Model
from service.core.peak import Peak, climb
from service.core.priors import Normal, Prior

# The scale's prior is this many times as wide as the data's own uncertainty about it.
_WIDTH_IN_ERRORS = 4.0
_LEAST_WIDTH = 2.0
# Few failures leave a tail so long that a wide prior would set the mean. So the width may grow
# by only this much for each failure.
_WIDTH_PER_FAILURE = 0.5
_GREATEST_WIDTH = 15.0
_PILOT_WIDTH = 30.0


def default_priors(given: Model, likelihood: Likelihood, near: Peak | None) -> Mapping[str, Normal]:
    """Normal priors on the axes that `given` has none for."""
    space = given.space
    missing = [each for each in space.axes if each.name not in given.priors]
    priors = {each.name: _shape_prior(each) for each in missing if each.role is not Role.SCALE}
    scale = next((each for each in missing if each.role is Role.SCALE), None)
    if scale is not None or not given.priors:
        _require_bounds((scale or missing[-1]).name, likelihood)
    if scale is None:
        return priors
    pilot = _pilot_fit(given, scale, likelihood, near)
    axis = space.axes.index(scale)
    error = math.sqrt(pilot.covariance[axis, axis]) if pilot.found else math.inf
    widest = min(_LEAST_WIDTH + _WIDTH_PER_FAILURE * likelihood.data.failed, _GREATEST_WIDTH)
    width = min(max(_WIDTH_IN_ERRORS * error, _LEAST_WIDTH), widest)
    priors[scale.name] = Normal(float(pilot.position[axis]), width)
    return priors


def _shape_prior(parameter: Parameter) -> Normal:
    return Normal(math.log(parameter.typical), parameter.log_sd)


def _pilot_fit(given: Model, scale: Parameter, likelihood: Likelihood, near: Peak | None) -> Peak:
    """The posterior's mode when next to nothing is assumed about the scale."""
    space = given.space
    start = space.start(likelihood.data)
    priors: dict[str, Prior] = {each.name: _shape_prior(each) for each in space.axes}
    priors |= {name: prior for name, prior in given.priors.items() if prior.proper}
    priors[scale.name] = Normal(float(start[space.axes.index(scale)]), _PILOT_WIDTH)
    model = Model(space, priors, frozenset([scale.name]))
    return climb(
        lambda position: model.log_posterior(likelihood, position),
        near or start,
        space.reach,
        tolerance=0.3,
    )


def _require_bounds(name: str, likelihood: Likelihood) -> None:
    data = likelihood.data
    if not data.failed:
        cause = "No unit has failed, so the data sets no upper limit to the lifetimes"
    elif (data.lower <= data.entry).all() and not data.is_exact.any():
        cause = "Every unit had failed when first inspected, so the data sets no lower limit"
    else:
        return
    raise ImproperPosteriorError(
        f"{cause}, and a default prior for {name} would only invent one. Give {name} a proper prior"
        ' of your own, such as {"kind": "range", "lower": ..., "upper": ..., "probability": 0.99}.',
        "model",
        "priors",
        name,
    )
