"""Which one-sided bound an engineer acts on, and when it is the only figure to be had."""

import numpy as np

from schemas.analysis import Interval
from schemas.estimates import Bound
from schemas.quantities import AnyQuantity
from service.analysis.fit.analysis import Analysis
from service.core.model.families.base import Role
from service.core.model.observations import level_name


def to_act_on(analysis: Analysis, asked: AnyQuantity, one_sided: Interval) -> Bound:
    is_upper, stands_alone = _is_less_better(analysis, asked), _is_unfailed(analysis, asked)
    if asked.kind == "ratio" and _is_unfailed(analysis, asked.to):
        if _is_unfailed(analysis, asked.of):
            return Bound(side="lower", value=None, stands_alone=True)
        is_upper, stands_alone = not is_upper, True
    if is_upper:
        return Bound(side="upper", value=one_sided.upper, stands_alone=stands_alone)
    return Bound(side="lower", value=one_sided.lower, stands_alone=stands_alone)


def _is_less_better(analysis: Analysis, asked: AnyQuantity) -> bool:
    if asked.kind == "ratio" or asked.kind == "difference":
        return _is_less_better(analysis, asked.of)
    if asked.kind != "parameter":
        return asked.kind in ("hazard", "incidence", "expected_repairs", "weak_share")
    parameter = analysis.space.parameter(asked.name)
    return (
        parameter.role in (Role.FRACTION, Role.SHARE)
        or parameter.name == analysis.space.latent_condition
        or parameter.time_power < 0
    )


def _is_unfailed(analysis: Analysis, asked: AnyQuantity) -> bool:
    """Whether it is of units that have had no failure, under a prior that nobody believes in."""
    spec, data, space = analysis.posed.spec, analysis.data, analysis.space
    if asked.kind == "ratio" or asked.kind == "difference":
        return _is_unfailed(analysis, asked.of)
    if not data.failed:
        is_of_life = asked.kind != "parameter" or space.parameter(asked.name).role is Role.SCALE
        return is_of_life and any(each.kind == "flat_hazard" for each in spec.priors.values())
    conditions = getattr(asked, "conditions", None) or {}
    for term in (term for each in space.components for term in each.regression.terms):
        name, is_stated = term.effect.of, {*term.names} & {*spec.priors, *spec.known}
        if name in conditions and not (term.effect.is_numeric or term.effect.on or is_stated):
            column = space.settings.conditions[name]
            failed = np.unique(column.codes[data.settings[~data.is_survivor]])
            if level_name(conditions[name]) not in [level_name(column.values[x]) for x in failed]:
                return True
    return False
