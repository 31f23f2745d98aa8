"""The warnings about records with steps: the model ignores them, or they can show little."""

import numpy as np

from schemas.messages import figure
from schemas.remedies import Remedy
from service.analysis.checks.cautions import place_of_prior
from service.analysis.checks.pooling import quoted
from service.analysis.checks.suggestions import stresses_for
from service.analysis.findings import Findings
from service.analysis.request.models import ModelWithData
from service.core.model.families.base import Role
from service.core.posterior.fitting import Fitted

# An effect is confounded with the shape if knowing the shape would narrow it by this factor.
_CONFOUNDED = 2.0


def check_steps(fitted: Fitted, posed: ModelWithData, findings: Findings) -> None:
    space, steps = fitted.space, [x for each in posed.observed.patterns for x in each]
    for name in dict.fromkeys(x for each in steps for x in each.conditions):
        if name not in space.settings.conditions:
            values = [each.conditions[name] for each in steps if name in each.conditions]
            findings.warn(
                "ignored_condition",
                "/data",
                f"The records have steps of {quoted(name)}, of which the model has no effect. It"
                " takes the quicker failures of the harsher steps for wear. Give it an effect.",
                [Remedy(kind="add_effect", effect=each) for each in stresses_for(name, values)],
            )
    if space.settings.steps is None:
        return
    covariance = fitted.exact.peak.covariance
    roles = np.array([each.role for each in space.axes])
    for shape, effect in np.argwhere(np.outer(roles == Role.SPREAD, roles == Role.COEFFICIENT)):
        share = covariance[shape, effect] ** 2 / (
            covariance[shape, shape] * covariance[effect, effect]
        )
        if share > 1 - _CONFOUNDED**-2:
            one, other = space.axes[effect].name, space.axes[shape].name
            findings.warn(
                "confounded",
                place_of_prior(space, other),
                f"These steps can hardly tell {one} from {other}: failures come faster in a harsher"
                f" step under either. With {other} known, the interval of {one} would be"
                f" {figure((1 - share) ** -0.5, 2)} times narrower. What parts them now is the"
                " family's form and the priors. Add units under another pattern of steps, or give"
                f" {other} a range.",
                [Remedy(kind="give_prior", parameter=other)],
            )
            return
