"""The priors that parameters get when a model has several unknowns and names none for them."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from service.core.data import Lifetimes
from service.core.errors import ImproperPosteriorError
from service.core.families.base import Parameter, Role
from service.core.likelihood import Likelihood
from service.core.model import Model
from service.core.numerics import Array
from service.core.peak import Peak, climb
from service.core.priors import Normal
from service.core.space import Space

# With few failures a wide prior's tail, not the data, would set the means. With many, only a wide
# one leaves the intervals their coverage. So the priors widen until this many units have failed.
_MANY_FAILURES = 15
_SHAPE_WIDENING = 0.8
# The scale's log sd is this many times the data's own uncertainty about it, within limits.
_WIDTH_IN_ERRORS = 6.0
_LEAST_WIDTH, _GREATEST_WIDTH = 2.0, 15.0
PILOT_WIDTH, PILOT_TOLERANCE = 30.0, 0.3
# How far failures that all share one time may push a log spread from its typical value.
_TIED_PUSH = 5.0


def default_priors(given: Model, likelihood: Likelihood, near: Peak | None) -> Mapping[str, Normal]:
    """Normal priors on the axes that `given` has none for. `near` only shortens a search."""
    space, data = given.space, likelihood.data
    shapes = {
        each.name: _shape_prior(each, space, data)
        for each in space.axes
        if each.role is not Role.SCALE
    }
    missing = [each for each in space.axes if each.name not in given.priors]
    priors = {each.name: shapes[each.name] for each in missing if each.name in shapes}
    scale = next((each for each in missing if each.role is Role.SCALE), None)
    if scale is not None or not given.priors:
        _require_bounds((scale or missing[-1]).name, data)
    if scale is None:
        return priors

    # The scale's prior is centred on the posterior's mode when next to nothing is assumed of it.
    axis, start = space.axes.index(scale), space.start(data)
    proper = {name: prior for name, prior in given.priors.items() if prior.proper}
    vague = {scale.name: Normal(float(start[axis]), PILOT_WIDTH)}
    model = Model(space, {**shapes, **proper, **vague}, frozenset(vague))
    pilot = climb(
        partial(model.log_posterior, likelihood), near or start, space.reach, PILOT_TOLERANCE
    )
    error = np.sqrt(pilot.covariance[axis, axis]) if pilot.found else np.asarray(np.inf)
    width = float(scale_log_sd(error, np.asarray(data.failed)))
    return priors | {scale.name: Normal(float(pilot.position[axis]), width)}


def scale_log_sd(error: Array, failed: Array) -> Array:
    """`error` is the data's own uncertainty about the log scale."""
    widening = _widening(failed) ** 2
    widest = _LEAST_WIDTH + (_GREATEST_WIDTH - _LEAST_WIDTH) * widening
    return np.minimum(np.maximum(_WIDTH_IN_ERRORS * error, _LEAST_WIDTH + widening), widest)


def shape_log_sd(parameter: Parameter, space: Space, failed: Array) -> Array:
    """For data whose times differ."""
    return parameter.log_sd * (1 + _SHAPE_WIDENING * _widening(failed) * (len(space.axes) == 2))


def _widening(failed: Array) -> Array:
    return np.minimum(failed / _MANY_FAILURES, 1)


def _shape_prior(parameter: Parameter, space: Space, data: Lifetimes) -> Normal:
    if data.lower.max() <= data.upper.min():
        # One time fits every record, and each failure at it is a further pull towards no spread.
        tied = data.units_where(data.is_exact) if parameter.role is Role.SPREAD else 0
        log_sd = min(parameter.log_sd, math.sqrt(_TIED_PUSH / max(tied, 1)))
    else:
        log_sd = float(shape_log_sd(parameter, space, np.asarray(data.failed)))
    return Normal(math.log(parameter.typical), log_sd)


def _require_bounds(name: str, data: Lifetimes) -> None:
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
