"""The posterior by quasi-Monte Carlo importance sampling: for more unknowns than a grid takes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from service.core.model.families.base import Parameter, Point, Role
from service.core.model.likelihood import MAX_COST, Likelihood
from service.core.model.model import Model
from service.core.model.quantities import Quantity
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import LOG_SQRT_2PI
from service.core.numerics.peak import FIRST_SD, Field, Peak, joint_peak
from service.core.posterior import soft_step
from service.core.posterior.base import ExactPosterior, Functions, Measure, OwnNodes, Rule
from service.core.posterior.improper import (
    check_data,
    check_mode,
    check_tails,
    not_computable,
    too_long,
)
from service.core.posterior.marginals.base import Marginal
from service.core.posterior.peaks import SeparatePeaks, find_peaks, find_plateaus, separate_masses
from service.core.posterior.sobol.marginal import sampled_marginal
from service.core.quadrature.centring import NormalApproximation
from service.core.quadrature.grid import Integrand
from service.core.quadrature.precision import STANDARD
from service.core.quadrature.tails import Tail
from service.core.sampling.histogram import per_score
from service.core.sampling.proposal import Target
from service.core.sampling.sample import SCRAMBLINGS, Sample, error_of
from service.core.sampling.transport import AxisKind

_FINE = 0.01  # the error allowed in a quantile's normal score, with few unknowns
_COARSE = 0.02  # the error allowed in a quantile's normal score, with many unknowns
_FEW_UNKNOWNS = 6  # the most unknowns that count as few
_AIM = 0.85  # the share of the allowed error to aim for, since the error is itself an estimate
_LATENT_AIM = 0.65  # the same with latent values, whose own integrals take up some of the error
_EVIDENCE_SHARE = 0.4  # the share of the allowed error that the log evidence aims for
_USELESS_ERROR = 0.2  # a posterior whose log evidence has a larger error is refused
_BAND_TOLERANCE = 0.025  # the error to aim for in a plotted band's normal score
_FREE_POINTS = 2**16  # the most points for a band, or for a rule that names no greater number
_MOST_WORK = 3e7  # points times a quantity's `cost`
LEAST_IN_BULK = 0.01  # a lighter tail probability gets points of its own
_UNSURE_SDS = (FIRST_SD / 10, 3.0)  # the limits on the sds from a search that found no peak
_PEAK_BINS = 60  # in the histogram that tells separate peaks apart
_CAUTION = 3  # standard errors by which a sum of weights may be too high


def allowed_error(unknowns: int) -> float:
    return _FINE if unknowns <= _FEW_UNKNOWNS else _COARSE


class SampledPosterior(ExactPosterior):
    method = "quasi_monte_carlo"
    is_sampled = True

    def __init__(
        self,
        model: Model,
        likelihood: Likelihood,
        *,
        near: Peak | None = None,
        factors: Sequence[tuple[Model, Likelihood]] = (),
    ) -> None:
        """`near` only shortens the search for the mode. `factors` share out the axes, in order."""
        super().__init__(model, likelihood)
        likelihood.check_work(len(MAX_COST) + 1)
        found = [_target(*each, None) for each in factors] or [_target(model, likelihood, near)]
        modes, parts = zip(*found, strict=True)
        self._peak = joint_peak(modes)
        target, log_density = parts[0], partial(model.log_posterior, likelihood)
        if len(parts) > 1:
            kinds = [each for part in parts for each in part.kinds]
            target = Target(log_density, [joint_peak([x.peaks[0] for x in parts])], kinds)
        self._reach = np.append(model.space.reach, [np.inf] * len(model.space.scores))
        if model.space.scores:
            target = _with_scores(target, len(model.space.scores))
        self._sample = Sample(target, likelihood.terms, parts if parts[1:] else ())
        aim = _LATENT_AIM if model.space.latent_condition else _AIM
        self._tolerance, self._blocks = aim * self.allowed_error, 1
        self._points: list[Point] = []
        while not self.error < _EVIDENCE_SHARE * self.allowed_error:
            if not self._sample.has(self._blocks + 1):
                break
            self._blocks += 1
        self._check_points()

    @property
    def allowed_error(self) -> float:
        space = self.model.space
        # Two subpopulations' quantiles often lie in a valley, where 0.01 takes millions of points.
        is_hard = space.latent_condition or space.is_confined
        return _COARSE if is_hard else allowed_error(len(space.axes))

    def marginal(self, quantity: Quantity) -> Marginal:
        return self._marginal(quantity, self._tolerance, _MOST_WORK / quantity.cost)

    def rule(self, functions: Functions | None = None, max_nodes: float = 0) -> Rule:
        sample, blocks, error = self._sample, 0, 0.0
        sums: Array = np.zeros(())
        totals = np.zeros(SCRAMBLINGS)
        # The absolute error that meets the tolerance at a tail of 2.5%.
        allowed = _AIM * self.allowed_error * float(per_score(np.asarray(0.025)))
        most = max(max_nodes, _FREE_POINTS)
        while functions and (not blocks or (error > allowed and sample.size(blocks + 1) <= most)):
            if not sample.has(blocks + 1):
                break
            weight = sample.weights[blocks]
            values = np.nan_to_num(functions(self._at(blocks))).reshape(-1, *weight.shape)
            sums, totals = sums + np.sum(values * weight, axis=2), totals + weight.sum(axis=1)
            means, blocks = (sums / totals).T, blocks + 1
            # Nearer the middle, a greater absolute error moves a quantile no more.
            slack = np.maximum(per_score(means.mean(axis=0)) / per_score(np.asarray(0.025)), 1)
            error = float((error_of(means) / slack).max()) + sample.unseen(blocks)
        at, weight = self._joined(max(blocks, 1))
        is_kept = weight > 1e-6 / weight.size
        kept = {name: each[is_kept] if each.ndim else each for name, each in at.items()}
        return Rule(kept, weight[is_kept] / weight[is_kept].sum(), error)

    def first_points(self, size: int) -> tuple[Point, Array]:
        """So many of each scrambling, or all that there can be, and their normalised weights."""
        blocks = 1
        while self._sample.size(blocks) < SCRAMBLINGS * size and self._sample.has(blocks + 1):
            blocks += 1
        at, weight = self._joined(blocks)
        some = {name: each[:, :size] if each.ndim else each for name, each in at.items()}
        return some, weight[:, :size] / weight[:, :size].sum()

    def tail(self, quantity: Quantity, place: float, *, upper: bool) -> Measure:
        marginal = self.marginal(quantity)
        cdf = float(marginal.evaluate(np.array([place]))[0][0])
        if (mass := 1 - cdf if upper else cdf) > LEAST_IN_BULK:
            return Measure(math.log(mass), marginal.error)
        found = self._beyond(quantity, marginal, place, upper=upper)
        return Measure(found.log_tail, found.error)

    def density(self, quantity: Quantity, place: float) -> Measure:
        marginal = self.marginal(quantity)
        cdf, height = (float(each[0]) for each in marginal.evaluate(np.array([place])))
        if min(cdf, 1 - cdf) > LEAST_IN_BULK:
            return Measure(float(np.log(height)), marginal.error)
        found = self._beyond(quantity, marginal, place, upper=cdf > 0.5)
        return Measure(found.log_density, found.error)

    def bands(self, quantities: list[Quantity], probabilities: Array) -> tuple[Array, float]:
        marginals = [self._marginal(each, _BAND_TOLERANCE, _FREE_POINTS) for each in quantities]
        found = np.array([each.quantiles(probabilities) for each in marginals])
        error = max((each.error for each in marginals), default=0.0)
        return found, error * float(per_score(probabilities).min())

    @property
    def log_normaliser(self) -> float:
        return self._sample.log_total(self._blocks)[0]

    @property
    def error(self) -> float:
        return self._sample.log_total(self._blocks)[1]

    @property
    def peak(self) -> Peak:
        return self._peak

    @cached_property
    def nodes(self) -> OwnNodes:
        at, weight = self._joined(self._blocks)
        totals = weight.sum(axis=1)
        return OwnNodes(at, np.log(weight), lambda x: error_of((x.sum(axis=2) / totals).T))

    @property
    def separate_masses(self) -> SeparatePeaks:
        space, (first, *others) = self.model.space, self._sample.peaks
        found = [SeparatePeaks(space.axes[0], [(0.0, 1.0)])]
        for other in (each for each in others if each.found):
            # Two peaks are told apart along the axis on which they differ most.
            sds = np.sqrt(first.covariance.diagonal()) + np.sqrt(other.covariance.diagonal())
            axis = int(np.argmax(np.abs(other.position - first.position) / sds))
            found.append(self._masses_along(space.axes[axis]))
        return max(found, key=lambda each: len(each.peaks))

    def _masses_along(self, parameter: Parameter) -> SeparatePeaks:
        at, weight = self._joined(self._blocks)
        values, weight = at[parameter.name].ravel(), weight.ravel()
        order = np.argsort(values)
        ends = np.interp([1e-4, 1 - 1e-4], np.cumsum(weight[order]), values[order])
        masses, edges = np.histogram(values, _PEAK_BINS, (ends[0], ends[1]), weights=weight)
        return SeparatePeaks(
            parameter, separate_masses((edges[:-1] + edges[1:]) / 2, masses, least=0.02)
        )

    def _marginal(self, quantity: Quantity, tolerance: float, most_points: float) -> Marginal:
        return sampled_marginal(
            self._sample,
            quantity.domain,
            self.model.space.field(quantity.coordinate),
            tolerance,
            lambda block: quantity.coordinate(self._at(block)),
            most_points,
        )

    def _at(self, block: int) -> Point:
        while len(self._points) <= block:
            position = self._sample.positions[len(self._points)]
            at = self.model.space.point(list(position))
            # A known parameter has one value for all the points.
            self._points.append({x: y.reshape(()) if y.size == 1 else y for x, y in at.items()})
        return self._points[block]

    def _joined(self, blocks: int) -> tuple[Point, Array]:
        """The first blocks' points and their normalised weights, by scrambling and point."""
        points = [self._at(each) for each in range(blocks)]
        at = {
            name: _by_scrambling([each[name] for each in points]) if first.ndim else first
            for name, first in points[0].items()
        }
        weight = _by_scrambling(self._sample.weights[:blocks])
        return at, weight / weight.sum()

    def _beyond(
        self, quantity: Quantity, marginal: Marginal, place: float, *, upper: bool
    ) -> soft_step.FarTail:
        sample, field = self._sample, self.model.space.field(quantity.coordinate)

        def integrate(log_density: Field, peak: Peak) -> soft_step.SteppedPosterior | None:
            own, blocks = sample.for_density(log_density, _tamed(peak), is_thorough=True), 1
            while own.log_total(blocks)[1] > self._tolerance and own.has(blocks + 1):
                blocks += 1
            log_total, error = own.log_total(blocks)
            if not error < _USELESS_ERROR:
                return None
            cut = sampled_marginal(own, quantity.domain, field, 2 * self._tolerance)
            return soft_step.SteppedPosterior(cut, log_total - self.log_normaliser, error)

        whole = soft_step.Integrable(sample.log_density, sample.peaks[0], self._reach, integrate)
        position = np.hstack(sample.positions[: self._blocks])
        weight = np.concatenate([each.ravel() for each in sample.weights[: self._blocks]])
        weight = weight / weight.sum() * ((field(list(position)) > place) == upper)
        likeliest = position[:, weight.argmax()] if weight.any() else None
        found = soft_step.beyond(whole, marginal, field, place, upper=upper, likeliest=likeliest)
        # The posterior's own points may have seen a part of the tail that the others have not.
        least = weight.sum() - _CAUTION * np.linalg.norm(weight)
        if least > math.exp(found.log_tail):
            return found._replace(log_tail=math.log(weight.sum()), error=1 - least / weight.sum())
        # Out there, a relative error in a probability moves its normal score by far less.
        return found._replace(error=found.error / 2)

    def _check_points(self) -> None:
        """Points that cannot settle have most often followed a tail that does not end."""
        position, weight = self._sample.positions[0], self._sample.weights[0].ravel()
        beyond = (np.abs(position) > self._reach[:, None]) @ weight / weight.sum()
        beyond = np.where(beyond < self._tolerance / 100, 0, beyond)
        if self.error < _USELESS_ERROR and not beyond.any():
            return
        drift = position[: len(self._peak.position)] @ weight / weight.sum() - self._peak.position
        axis = int(np.argmax(beyond if beyond.any() else np.nan_to_num(np.abs(drift))))
        if beyond.any() or self.model.improper:
            raise too_long(self.model, self.likelihood, Tail(axis, bool(drift[axis] > 0)), None)
        raise not_computable("is too irregular for its points to settle")


def _target(model: Model, likelihood: Likelihood, near: Peak | None) -> tuple[Peak, Target]:
    """The mode, and the density to be sampled. Raises if the posterior is improper."""
    space, log_density = model.space, partial(model.log_posterior, likelihood)
    check_data(model, likelihood)
    mode, *rivals = find_peaks(model, likelihood, near)
    check_mode(model, likelihood, mode)
    normal = NormalApproximation.at(mode)
    integrand = Integrand(log_density, log_density, normal, space.reach, STANDARD[3], 0)
    if not space.latent_condition:
        check_tails(model, likelihood.data, integrand)
    kinds = [
        (AxisKind.SPREAD if axis.role is Role.SPREAD else AxisKind.OTHER)
        if is_shape
        else AxisKind.LOCATION
        for axis, is_shape in zip(space.axes, space.shape_axes, strict=True)
    ]
    peaks = [_tamed(mode), *rivals]
    plateaus = partial(find_plateaus, model, likelihood)
    return mode, Target(log_density, peaks + plateaus(peaks), kinds, plateaus)


def _with_scores(target: Target, count: int) -> Target:
    """The same density with further standard normal axes, which its `log_density` knows."""
    standard = Peak(np.zeros(count), -count * LOG_SQRT_2PI, np.eye(count), found=True)
    peaks = [joint_peak([each, standard]) for each in target.peaks]
    return Target(target.log_density, peaks, [*target.kinds, *[AxisKind.LOCATION] * count])


def _by_scrambling(blocks: Sequence[Array]) -> Array:
    return np.hstack([each.reshape(SCRAMBLINGS, -1) for each in blocks])


def _tamed(peak: Peak) -> Peak:
    """A search that found no peak leaves no curvature to trust, so its sds are kept in bounds."""
    if peak.found:
        return peak
    directions, sds, _ = np.linalg.svd(np.nan_to_num(peak.basis))
    return replace(peak, basis=directions * sds.clip(*_UNSURE_SDS))
