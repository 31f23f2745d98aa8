"""Each replication's likelihood and posterior as functions of the position, and their peaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.core import defaults, mle
from service.core.families.base import Point, Role
from service.core.model import Model
from service.core.numerics import Array, Index, Mask
from service.core.priors import PowerLaw, Prior
from service.core.simulation.peaks import Fields, Peaks, climb_all
from service.core.simulation.samples import Samples
from service.core.space import Space


def likelihood_peaks(space: Space, samples: Samples, start: Peaks | None = None) -> Peaks:
    def log_likelihood(rows: Index, position: Sequence[Array]) -> Array:
        return samples[rows].log_likelihood(space.point(position))

    # Without a failure the likelihood only rises, and needs no search to say so.
    start = start or Peaks.starting_at(samples.start(space)).only(samples.failed > 0)
    return climb_all(log_likelihood, start, space.reach)


def likelihood_maxima(space: Space, samples: Samples, first: Peaks) -> Peaks:
    """As `mle.maximise` finds them under default priors. `first` is `likelihood_peaks`."""

    def better(best: Peaks, start: Peaks) -> Peaks:
        other = likelihood_peaks(space, samples, start)
        is_higher = mle.rank(other.height, other.found) > mle.rank(best.height, best.found)
        return other.where(is_higher, best)

    is_open = ~first.found & (samples.failed > 0)
    best = better(first, posteriors(Model(space, {}), samples, first, is_open)[1])
    is_found = best.found
    for rival in mle.rival_starts(space, best.position.T, samples.log_times[:, 0]):
        best = better(best, Peaks.starting_at(rival.T).only(is_found))
    return best


@dataclass(frozen=True)
class _Normals(Prior):
    """A normal for each replication, not normalised."""

    mu: Array
    sigma: Array

    def __getitem__(self, rows: Index) -> "_Normals":
        return _Normals(self.mu[rows, None, None], self.sigma[rows, None, None])

    def log_density(self, coordinate: Array, at: Point) -> Array:
        return -0.5 * ((coordinate - self.mu) / self.sigma) ** 2

    def centre(self, at: Point) -> None:
        return None


def posteriors(
    given: Model, samples: Samples, likelihood: Peaks, wanted: Mask
) -> tuple[Fields, Peaks]:
    """With the default prior on each axis that `given` has none for."""
    space = given.space
    cold = Peaks.starting_at(samples.start(space))
    start = likelihood.where(likelihood.is_sharp, cold).only(wanted)
    if len(space.axes) == 1:
        model = replace(given, priors=given.priors or {space.axes[0].name: PowerLaw(0)})
        own: Mapping[str, _Normals] = {}
    else:
        model = given
        own, start = _defaults(given, samples, start.only(samples.has_distinct_times))
    function = _log_posterior(model, own, samples)
    return function, climb_all(function, start, space.reach, tolerance=0.3)


def _defaults(given: Model, samples: Samples, start: Peaks) -> tuple[dict[str, _Normals], Peaks]:
    """As `defaults.default_priors` chooses them; and `start`, less any that it cannot follow."""
    space, failed = given.space, samples.failed
    shapes = {
        each.name: _Normals(
            np.full(len(samples), np.log(each.typical)), defaults.shape_log_sd(each, space, failed)
        )
        for each in space.axes
        if each.role is not Role.SCALE
    }
    chosen = {name: prior for name, prior in shapes.items() if name not in given.priors}
    for axis, scale in enumerate(space.axes):
        if scale.role is Role.SCALE and scale.name not in given.priors:
            proper = {name: prior for name, prior in given.priors.items() if prior.proper}
            vague = _Normals(samples.start(space)[:, axis], defaults.PILOT_WIDTH + 0 * failed)
            others = {name: prior for name, prior in shapes.items() if name not in proper}
            function = _log_posterior(Model(space, proper), {**others, scale.name: vague}, samples)
            pilot = climb_all(function, start, space.reach, defaults.PILOT_TOLERANCE)
            width = defaults.scale_log_sd(pilot.sd[:, axis], failed)
            chosen[scale.name] = _Normals(pilot.position[:, axis], width)
            start = start.only(pilot.found)
    return chosen, start


def _log_posterior(given: Model, own: Mapping[str, _Normals], samples: Samples) -> Fields:
    def function(rows: Index, position: Sequence[Array]) -> Array:
        priors = {**given.priors, **{name: prior[rows] for name, prior in own.items()}}
        model = Model(given.space, priors, given.on_time_scale | frozenset(own))
        at = model.space.point(position)
        total = samples[rows].log_likelihood(at)
        total += model.log_prior(position, at)
        return np.fmax(total, -np.inf, out=total)

    return function
