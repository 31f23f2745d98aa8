"""Hold measurements against their paths, and say how far short of failure they stop."""

import numpy as np

from schemas.messages import Message, figure
from schemas.remedies import Remedy
from service.analysis.checks.pooling import chance
from service.analysis.findings import Findings
from service.core.classical.path_fit import p_value_of_drift, path_tests
from service.core.model.latent.path_space import PathSpace
from service.core.model.latent.paths import EXPONENT, START_SPREAD
from service.core.posterior.fitting import Fitted

# The p-value below which each of the tests finds something.
_SIGNIFICANT = 0.004
# Even if some units fail, the rest are far short of it if half have gone less than this share.
_FAR_SHORT = 1 / 3


def check_paths(fitted: Fitted, findings: Findings) -> None:
    if isinstance(space := fitted.space, PathSpace):
        _check_form(fitted, space, findings)
        _check_reach(fitted, space, findings)


def _check_form(fitted: Fitted, space: PathSpace, findings: Findings) -> None:
    measured, at = space.latent.measured, fitted.exact.mode
    tests = path_tests(measured, float(space.latent.start_in(at)), float(np.exp(at[EXPONENT])))
    is_once, form = (measured.sizes == 1) & (measured.last_times > 0), tests.form
    if is_once.mean() > 0.5:
        form = min(
            form,
            p_value_of_drift(space.own_lives(at).scores[is_once], measured.last_times[is_once]),
        )
    remedies: list[Remedy] = []
    if tests.streaks < _SIGNIFICANT:
        message: str = (
            f"The errors run in streaks: each resembles the one before, with a correlation of"
            f" {figure(tests.correlation, 2)} ({chance(tests.streaks)}). The paths wander, or have"
            " another form. The model takes the errors to be independent, so its intervals are too"
            " narrow, most of all for the units' own lives. Fit only a few measurements of each"
            " unit, far apart, and compare."
        )
    elif form < _SIGNIFICANT:
        message = Message(
            "The paths do not have this model's form ({chance}), so the lives that they point to"
            " may be far off. Try it {other} {api.log}{free}; or leave out an early stage of"
            " running in.",
            chance=chance(form),
            other="without" if measured.is_log else "with",
            free=", or let the exponent be estimated" * (EXPONENT in space.known),
        )
    elif tests.starts < _SIGNIFICANT and START_SPREAD not in at:
        message = Message(
            "The units do not start alike ({chance}), and the model takes that for unlike wear."
            " Give it a {api.varying_start}.",
            chance=chance(tests.starts),
        )
        remedies.append(Remedy(kind="varying_start"))
    else:
        return
    findings.warn("poor_fit", "/model/degradation", message, remedies)


def _check_reach(fitted: Fitted, space: PathSpace, findings: Findings) -> None:
    measured, at = space.latent.measured, fitted.exact.mode
    is_seen = measured.last_times > 0
    log_shares = (np.log(measured.last_times) - space.own_lives(at).log_lives)[is_seen]
    progress = np.exp(np.exp(at[EXPONENT]) * log_shares)
    if progress.max() < 1 or np.median(progress) < _FAR_SHORT:
        findings.warn(
            "extrapolation",
            "/model/degradation",
            f"The measurements stop short of failure. A typical unit has gone"
            f" {figure(100 * np.median(progress), 2)}% of the way, and the farthest"
            f" {figure(100 * progress.max(), 2)}%. A typical life is"
            f" {figure(np.exp(-np.median(log_shares)), 2)} times the age last measured, and holds"
            " only if the paths keep their form, which the intervals do not allow for.",
        )
