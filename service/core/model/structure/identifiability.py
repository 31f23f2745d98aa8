"""Whether the data and the priors can settle a regression, decided from its design.

No search can be trusted with this in many dimensions. Effects are aliased if the design matrix
lacks rank. Under flat priors the posterior is improper if some direction lengthens survivors' lives
and leaves the failures' alone (Silvapulle and Burridge, 1986), or if too few failures are left to
bound the spread.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from service.core.model.errors import ImproperPosteriorError, InvalidModelError
from service.core.model.families.base import Parameter, Role
from service.core.model.model import Model
from service.core.model.priors import PowerLaw
from service.core.model.structure.component import ComponentWithData
from service.core.model.structure.priors import OfComponent
from service.core.model.structure.settings import listed
from service.core.model.structure.space import StructuredSpace
from service.core.numerics.arrays import Array, Mask

# A singular value or an entry below this is rounding error, as the x's have a range of 1.
_TINY = 1e-9


class _Design(NamedTuple):
    """A design matrix, by setting and parameter. The intercept, if it is there, comes first."""

    x: Array
    names: list[str]
    # Each column's condition; None for the intercept.
    conditions: list[str | None]

    def involved(self, direction: Array) -> tuple[list[str], list[str]]:
        chosen = np.flatnonzero(np.abs(direction) > 1e3 * _TINY * np.abs(direction).max())
        conditions = dict.fromkeys(self.conditions[each] for each in chosen)
        return [self.names[each] for each in chosen], [x for x in conditions if x is not None]


def check_aliasing(given: Model) -> None:
    """Raises if the data cannot settle a coefficient that has no proper prior of the user's own."""
    space = given.space
    assert isinstance(space, StructuredSpace)

    def is_free(parameter: Parameter) -> bool:
        prior = given.priors.get(parameter.name)
        is_open = prior is None or not prior.proper or parameter.role is not Role.COEFFICIENT
        return parameter.name not in space.known and is_open

    for component in space.components:
        for parameter in _targets(component):
            design = _design(component, parameter, is_free)
            if (unseen := _null_space(design.x)).size:
                _, conditions = design.involved(unseen[:, 0])
                fault = (
                    f"The data cannot tell the effects of {listed(conditions)} apart, since they"
                    " change together. Remove one"
                    if len(conditions) > 1
                    else f"The data cannot show the effect of {listed(conditions)}, since that does"
                    " not vary enough. Remove the effect"
                )
                raise InvalidModelError(
                    f"{fault}, add units under other conditions, or give a coefficient a known"
                    " value or a proper prior.",
                    *(*component.blueprint.place, "effects"),
                )


def check_flat_priors(model: Model) -> None:
    space, improper = model.space, set(model.improper)
    assert isinstance(space, StructuredSpace)
    for component in space.components:
        scale, *shapes = _targets(component)
        locations = _design(component, scale, lambda each: each.name in improper)
        if any(locations.conditions):
            _check_separation(component, locations)
        for shape in shapes:
            spreads = _design(component, shape, lambda each: each.name in improper)
            if any(locations.conditions) or any(spreads.conditions):
                _check_spread(model, component, shape, spreads, locations)


def _targets(component: ComponentWithData) -> list[Parameter]:
    """The parameters that an effect can be on, by their own names, with the scale first."""
    own = (each for each in component.law.parameters if each.role is not Role.FRACTION)
    return sorted(own, key=lambda each: each.role is not Role.SCALE)


def _design(
    component: ComponentWithData, target: Parameter, is_chosen: Callable[[Parameter], bool]
) -> _Design:
    regression, by_name = component.regression, {x.name: x for x in component.parameters}
    columns: list[tuple[Array, str, str | None]] = []
    intercept = by_name.get(component.prefix + target.name)
    if intercept and is_chosen(intercept):
        columns.append((np.ones(len(component.failures)), intercept.name, None))
    # Counted from the data's centre, a far reference costs no digits.
    x = iter((regression.settings.x - regression.centre.x * bool(columns)).T)
    for term in regression.parts:
        on = term.effect.on
        is_on = component.acts_on_time(on) if target.role is Role.SCALE else on == target.name
        for name, column in zip(term.names, x, strict=False):
            if is_on and is_chosen(by_name[component.prefix + name]):
                is_plain = name == term.names[0] == term.effect.name or term.effect.kind == "group"
                columns.append(
                    (column, component.prefix + name, term.effect.of if is_plain else name)
                )
    matrix = np.array([each[0] for each in columns]).reshape(-1, len(component.failures)).T
    return _Design(matrix, [each[1] for each in columns], [each[2] for each in columns])


def _null_space(x: Array) -> Array:
    if not x.size:
        return np.eye(x.shape[1])
    _, values, directions = linalg.svd(np.linalg.qr(x, mode="r"))
    result: Array = directions[np.count_nonzero(values > _TINY * len(x) ** 0.5) :].T
    return result


def _settings_with(component: ComponentWithData, chosen: Mask) -> Array:
    """The number of such units in each setting."""
    data = component.data
    return np.bincount(data.settings, data.count * chosen, len(component.failures)).astype(float)


def _check_separation(component: ComponentWithData, design: _Design) -> None:
    data = component.data
    is_early = ~data.is_survivor & ~data.is_exact & (data.lower <= data.entry)
    has_lower = _settings_with(component, ~is_early & (data.lower > 0)) > 0
    has_upper = component.failures > 0
    free = _null_space(design.x[has_lower & has_upper])
    if not free.size:
        return
    # Each row must not fall: a survivor's life, or minus that of a unit found failed.
    rows = np.vstack([design.x[has_lower & ~has_upper], -design.x[has_upper & ~has_lower]]) @ free
    if (unseen := _null_space(rows)).size:
        direction = unseen[:, 0]
    else:
        best = optimize.linprog(-rows.sum(axis=0), -rows, np.zeros(len(rows)), bounds=(-1, 1))
        if best.x is None or best.fun is None or best.fun > -1e3 * _TINY:
            return
        direction = best.x
    names, conditions = design.involved(free @ direction)
    culprit = names[-1]
    where = f" at some value of {listed(conditions)}" * bool(conditions)
    raise ImproperPosteriorError(
        f"The posterior is improper: no unit has failed{where} (or all had when first inspected),"
        f" so the data does not bound {culprit!r}, and nor does its flat prior. Leave that prior"
        " out to get a proper default, or give a range.",
        *("model", "priors", culprit),
    )


def _check_spread(
    model: Model,
    component: ComponentWithData,
    shape: Parameter,
    spreads: _Design,
    locations: _Design,
) -> None:
    """Raises if too few failures are left to bound a shape under flat priors.

    As the scatter s of the log lives grows, each failure gives the integral a factor 1/s, and each
    location with a flat prior a factor s.
    """
    data = component.data
    is_bracketed = data.is_interval & ((data.lower > data.entry) | data.is_untimed)
    timed = _settings_with(component, data.is_exact | is_bracketed)
    subsets = {"in the data": np.ones(len(timed), bool)}
    space = model.space
    assert isinstance(space, StructuredSpace)
    for term in component.regression.terms:
        if not term.effect.is_numeric and term.effect.on == shape.name:
            codes = space.settings.conditions[term.effect.of].codes
            subsets |= {
                f"whose {term.effect.of!r} is {level!r}": codes == index
                for index, level in enumerate(term.levels)
            }
    prior = model.priors.get(component.prefix + shape.name)
    stated = prior.prior if isinstance(prior, OfComponent) else None
    slope = stated.slope * (-1 if shape.widens else 1) if isinstance(stated, PowerLaw) else 0
    for where, chosen in subsets.items():
        direction = np.linalg.lstsq(spreads.x, chosen + 0.0)[0].astype(float)
        if not spreads.names or np.abs(spreads.x @ direction - chosen).max() > 1e3 * _TINY:
            continue
        free = _null_space(locations.x[(timed > 0) & ~chosen]).shape[1]
        if timed[chosen].sum() + slope * chosen.all() <= free:
            culprit = spreads.involved(direction)[0][-1]
            raise ImproperPosteriorError(
                f"The posterior is improper: the units {where} have {timed[chosen].sum():,.0f}"
                f" failures at known times, too few to bound {culprit!r} under these flat priors."
                " Leave its prior out to get a proper default, or give a range.",
                *("model", "priors", culprit),
            )
