"""Choose the model to go on with: the Weibull, unless another clearly beats it.

The best score is often a matter of chance. Acting on it is worst where the winner has a fixed
shape, since its intervals are then far narrower than the data warrants.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from schemas.comparisons import ComparedModel
from schemas.messages import api_name, plain
from schemas.model import Model
from service.analysis.fit.shared import SharedFit
from service.core.model.families import FAMILIES
from service.core.model.families.base import Role
from service.core.numerics.arrays import Array

# A lead in the leave-one-out score is clear if it passes both of these.
_CLEAR_LEAD = 3.0  # in log probability
_CLEAR_IN_ERRORS = 2.0  # in standard errors
# Where a model has no such score, a lead in AIC is clear from this size.
_CLEAR_AIC_LEAD = 10.0
USUAL_FAMILY = "weibull"
_STRUCTURES = {
    "defective": "a defective fraction",
    "modes": "two failure modes",
    "subpopulations": "two subpopulations",
    "threshold": "a threshold",
}


class Candidate(NamedTuple):
    reply: ComparedModel
    fit: SharedFit
    # The leave-one-out log density of each record.
    held_out: Array | None

    @property
    def has_free_shape(self) -> bool:
        return any(each.role is not Role.SCALE for each in self.fit.space.axes)


def name_of(model: Model) -> str:
    """Such as "Weibull with a threshold"."""
    terms = [
        _STRUCTURES[x] for x in ("defective", "threshold", "subpopulations") if getattr(model, x)
    ]
    terms += [f"repairs {plain(api_name(model.repairs)).lower()}"] if model.repairs else []
    return FAMILIES[model.family].title + f" with {' and '.join(terms)}" * bool(terms)


def is_close(model: ComparedModel) -> bool:
    """Whether the data can hardly tell it from the best: whether that one's lead is not clear."""
    behind, error = -(model.loo_difference or 0), model.loo_difference_error or 0
    return model.loo is not None and not _is_clear(behind, error)


def _is_clear(total: float, error: float) -> bool:
    return total > max(_CLEAR_LEAD, _CLEAR_IN_ERRORS * error)


def lead(held_out: Array, other: Array, count: Array) -> tuple[float, float]:
    """How far one leave-one-out score is above another, and that difference's standard error."""
    total, units = float(count @ (held_out - other)), count.sum()
    scatter = count @ (held_out - other - total / units) ** 2
    return total, float(np.sqrt(scatter * units / max(units - 1, 1)))


def recommend(ranked: Sequence[Candidate], count: Array) -> tuple[Candidate | None, str]:
    """`ranked` holds the models that were fitted, best first."""
    if not ranked:
        return None, "No model could be fitted."
    eligible = [each for each in ranked if each.fit.space.family.scale]
    if not eligible:
        return None, "No model has a time scale, so each one's fit depends on the unit of time."
    free = [each for each in eligible if each.has_free_shape]
    usual = [each for each in free if each.reply.model.family == USUAL_FAMILY]
    chosen = (
        min(usual, key=lambda each: len(each.fit.space.axes)) if usual else (free or eligible)[0]
    )
    if len(eligible) == 1:
        reason = "It is the only model that suits the data."
    elif usual:
        reason = "The Weibull is the usual model of lifetimes, and no other clearly beats it."
    else:
        reason = f"It ranks best{' of the models whose shape is free' * bool(free)}."
    for rivals in (free, [each for each in eligible if not each.has_free_shape]):
        for rival in rivals:
            if margin := _clear_margin(rival, chosen, count):
                chosen, reason = (
                    rival,
                    f"It clearly beats the {name_of(chosen.fit.spec)}: {margin}.",
                )
                break
    is_set_aside = bool(usual) and chosen.reply.model.family != USUAL_FAMILY
    return chosen, reason + (_other_way(usual[0]) if is_set_aside else "")


def _other_way(usual: Candidate) -> str:
    """Another family can mimic a bent plot within the data, and be far off beyond it."""
    kinds = {x.kind for y in usual.reply.warnings if y.code == "poor_fit" for x in y.remedies}
    ways = " or ".join(words for kind, words in _STRUCTURES.items() if kind in kinds)
    return ways and (
        f" A Weibull with {ways} may suit as well, and would say very different things beyond the"
        " data, so try that too."
    )


def _clear_margin(rival: Candidate, chosen: Candidate, count: Array) -> str | None:
    if rival.held_out is not None and chosen.held_out is not None:
        total, error = lead(rival.held_out, chosen.held_out, count)
        if _is_clear(total, error):
            return f"its score leads by {total:.3g}, with a standard error of {error:.2g}"
    elif rival.reply.aic is not None and chosen.reply.aic is not None:
        total = chosen.reply.aic - rival.reply.aic
        if total > _CLEAR_AIC_LEAD:
            return f"its AIC is lower by {total:.3g}"
    return None
