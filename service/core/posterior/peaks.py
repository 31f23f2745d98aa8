"""Find every peak of a posterior that holds some of its mass.

A prior at odds with the data can give a second peak, at which a wide spread explains the gap
between them. Along a scale, the usual likelihoods and priors are log-concave, so peaks differ in
the outermost axis. The marginal along it is scanned, and Newton's method finishes each maximum.

A model that contains a simpler one may also have mass on a plateau, where no search would stop.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from service.core.model.families.base import Parameter
from service.core.model.likelihood import Likelihood
from service.core.model.model import Model
from service.core.numerics.arrays import Array
from service.core.numerics.peak import ROUGH_TOLERANCE, SKEWED_TOLERANCE, Field, Peak, find_peak
from service.core.numerics.plateaus import Plateau, held_on, plateaus
from service.core.quadrature.centring import ROUGHLY, NormalApproximation, centre_rows

_CONFLICT = 6  # in logs: priors this far below their best at the mode are at odds with the data
_PULLED = 3.5  # in the likelihood's sds: priors that pull the mode so far are at odds with the data
_LIGHTEST_PEAK = 27  # in logs: another peak counts if its mass is within this of the highest one's
_APART = 3  # in standard deviations: the least distance between two distinct peaks
_SCAN_MARGIN = 8  # in coordinates: how far the scan runs past the places that priors or data favour
_SCAN_STEPS = 161
_MOST_SCANNED = 3  # unknowns, since the scan's rows are nested
_LEAST_SHARE = 1e-3  # of the mass, in a peak that matters to the user
_VALLEY = 0.7  # two peaks are separate if the density between falls to this share of the lower
LIGHTEST_PLATEAU = 10  # in logs: a plateau counts if its mass is within this of the mode's
_ON_PLATEAU = 1.0  # in logs: the most by which the likelihood there differs from its level
_MOST_PLATEAUS = 12  # that are searched; a model of many parts has a great many combinations
_LINE = np.linspace(-6, 6, 121)  # in the prior's sds: the places at which a plateau is looked for


class SeparatePeaks(NamedTuple):
    # The parameter in which the peaks differ.
    parameter: Parameter
    # Each peak's coordinate, and its share of the mass.
    peaks: list[tuple[float, float]]


def find_peaks(model: Model, likelihood: Likelihood, near: Peak | None) -> list[Peak]:
    """The peaks, with the mode first. `near` is the likelihood's peak, if it has a sharp one."""
    space, log_density = model.space, partial(model.log_posterior, likelihood)
    start = space.start(likelihood.data)
    first = find_peak(log_density, near or start, space.reach, ROUGH_TOLERANCE)
    starts = space.rival_starts(first.position if first.found else start)
    if is_at_odds(model, first, near):
        centre = model.prior_centre(first.position if first.found else start)
        starts.append(centre)
        favoured = [centre[0], first.position[0], near.position[0] if near else start[0]]
        if first.found and len(space.axes) <= _MOST_SCANNED:
            starts += _scan(log_density, first, favoured, float(space.reach[0]))
    found = [first, *(find_peak(log_density, x, space.reach, SKEWED_TOLERANCE) for x in starts)]
    return distinct_peaks(found) if starts else found


def find_plateaus(
    model: Model, likelihood: Likelihood, peaks: Sequence[Peak], log_factor: Field | None = None
) -> list[Peak]:
    """The plateaus that hold some mass away from the `peaks`, each as a peak that is not `found`.

    Where two plateaus meet, as when two modes are absent, lies another. With a `log_factor`, the
    peaks and plateaus are those of the posterior times that factor.
    """
    space, mode = model.space, peaks[0]
    if space.is_bare:
        return []

    # A search cannot settle on the edge of a confined prior, where a plateau's top may lie.
    smooth = replace(model, space=space.unconfined)

    def log_prior(position: Sequence[Array]) -> Array:
        return smooth.log_prior(space.point(position)) + (log_factor(position) if log_factor else 0)

    log_likelihood = space.field(likelihood)
    untried: list[tuple[Plateau, Peak]] = [({}, mode)]
    if space.is_confined:
        # A narrow weak part cannot explain all the data, so shows no level. The last start's can.
        untried.insert(0, ({}, replace(mode, position=space.rival_starts(mode.position)[-1])))
    tried, found = list[set[tuple[int, bool]]](), list(peaks)
    while untried:
        wider, start = untried.pop(0)
        for end in plateaus(held_on(wider, log_likelihood), start.position, space.reach):
            plateau = {**end, **wider}
            ends = {(axis, far > mode.position[axis]) for axis, far in plateau.items()}
            if ends in tried or len(tried) == _MOST_PLATEAUS or not space.is_own_plateau(ends):
                continue
            tried.append(ends)
            own = _on_plateau(plateau, log_likelihood, log_prior, start.position, space.reach)
            if own and own.log_mass > mode.log_mass - LIGHTEST_PLATEAU:
                untried.append((plateau, own))
                # A subpopulation's peak is wide enough to touch a plateau, yet does not cover it.
                found += [own] if space.is_confined or _stands_apart(own, found) else []
    return found[len(peaks) :]


def _on_plateau(
    plateau: Plateau, log_likelihood: Field, log_prior: Field, start: Array, reach: Array
) -> Peak | None:
    """The simpler model's posterior, cut down to where the likelihood is indeed level."""
    simpler = held_on(plateau, log_likelihood)
    top = find_peak(lambda x: simpler(x) + log_prior(x), start, reach, ROUGH_TOLERANCE)
    if not top.found:
        return None
    position, covariance, log_mass = top.position, top.covariance, top.log_mass
    for axis in plateau:
        # Along this line, the other axes keep to their means given this one.
        step = top.covariance[axis] / np.sqrt(top.covariance[axis, axis])
        line = list(top.position[:, None] + step[:, None] * _LINE)
        others = {each: far for each, far in plateau.items() if each != axis}
        level = simpler(line)
        is_level = np.abs(held_on(others, log_likelihood)(line) - level) < _ON_PLATEAU
        weight = np.where(is_level, np.exp(level + log_prior(line) - top.height), 0)
        if not (np.count_nonzero(weight) > 1 and np.isfinite(total := weight.sum())):
            return None
        mean = weight @ _LINE / total
        variance = weight @ (_LINE - mean) ** 2 / total + np.diff(_LINE)[0] ** 2
        position = position + mean * step
        covariance = covariance + (variance - 1) * np.outer(step, step)
        log_mass += np.log(total / np.exp(-(_LINE**2) / 2).sum())
    variances, directions = np.linalg.eigh(covariance)
    sds = np.sqrt(np.abs(variances))
    return Peak(position, float(log_mass - np.log(sds).sum()), directions * sds, found=False)


def is_at_odds(model: Model, peak: Peak, near: Peak | None) -> bool:
    """Whether the priors and the data disagree, so that the posterior may have another peak."""
    if not peak.found:
        return True
    both = np.array([model.prior_centre(peak.position), peak.position]).T
    at_centre, at_peak = model.log_prior(model.space.point(list(both)))
    is_pulled = near is not None and near.distance(peak.position[:, None])[0] > _PULLED
    return bool(is_pulled or not at_centre - at_peak < _CONFLICT)


def distinct_peaks(found: list[Peak]) -> list[Peak]:
    """The highest peak, and each of the others that stands apart and is not negligible."""
    kept = [max(found, key=lambda each: each.height)]
    for each in found:
        is_heavy = each.found and each.log_mass > kept[0].log_mass - _LIGHTEST_PEAK
        if is_heavy and _stands_apart(each, kept):
            kept.append(each)
    return kept


def _stands_apart(peak: Peak, others: Sequence[Peak]) -> bool:
    return all(each.distance(peak.position[:, None])[0] > _APART for each in others)


def _scan(log_density: Field, peak: Peak, favoured: list[float], reach: float) -> Iterator[Array]:
    """A position near each local maximum of the outermost axis's marginal."""
    ends = np.clip([min(favoured) - _SCAN_MARGIN, max(favoured) + _SCAN_MARGIN], -reach, reach)
    position, normal = [np.linspace(ends[0], ends[1], _SCAN_STEPS)], NormalApproximation.at(peak)
    marginals = []
    while len(position) < len(peak.position):
        rows = centre_rows(log_density, normal, position, ROUGHLY)
        position.append(rows.centre)
        marginals.append(rows.log_mass)
    heights = marginals[0] if marginals else log_density(position)
    is_top = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    tops = sorted(np.flatnonzero(is_top) + 1, key=lambda index: -heights[index])
    # Only the highest few are taken, since far down rounding makes maxima of its own.
    return (np.array([each[index] for each in position]) for index in tops[:4])


def separate_masses(
    places: Array, weight: Array, least: float = _LEAST_SHARE
) -> list[tuple[float, float]]:
    """The place and the share of each peak that matters, from the weights at rising places."""
    gaps = places[1:] - places[:-1]
    density = 2 * weight / (np.concatenate([gaps[:1], gaps]) + np.concatenate([gaps, gaps[-1:]]))
    before, after = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    depth = np.fmin(density / np.minimum(before, after), 1)
    below = np.cumsum(weight)
    depth[np.minimum(below, below[-1] - below) < least] = 1
    if depth.min() > _VALLEY:
        return [(float(places[density.argmax()]), float(below[-1]))]
    valley = int(depth.argmin())
    sides = slice(valley + 1), slice(valley, None)
    return [found for side in sides for found in separate_masses(places[side], weight[side], least)]
