"""The predictive density of each unit given all the others: 1 / E[1 / p(unit | parameters)].

That is the conditional predictive ordinate (Gelfand, Dey and Chang, 1992). It needs no refit,
except for a unit whose integrand peaks outside the posterior's nodes.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from service.core.model.blocks import blocks
from service.core.model.data import Lifetimes
from service.core.model.errors import NotComputableError, TooMuchWorkError
from service.core.model.life_space import life_space
from service.core.numerics.arrays import Array
from service.core.numerics.condense import FEWEST_TO_CONDENSE, condense
from service.core.posterior.base import ExactPosterior
from service.core.posterior.fitting import Engine, exact_posterior
from service.core.posterior.grid.posterior import QuadraturePosterior
from service.core.posterior.sobol.posterior import SampledPosterior
from service.core.sampling.sample import error_of

# Records are taken in blocks of about this many values, to bound the memory.
_BLOCK = 100_000
# The most values (records times nodes) that one model may take.
_MAX_WORK = 2e8
# The most refits that one model may take.
_MAX_REFITS = 60
# The error allowed to Sobol points in one unit's log density. Models differ by whole numbers.
_SAMPLED_ERROR = 0.05
# With latent values: the points of each scrambling, the most records times points, and the error
# allowed in the whole score.
_LATENT_POINTS = 128
_MAX_LATENT_WORK = 1e7
_LATENT_ERROR = 1.0


class HeldOut(NamedTuple):
    # For each record, the log predictive density of one of its units.
    log_density: Array
    error: float


def representatives(data: Lifetimes) -> Lifetimes:
    """Records over which a smooth function has the sum that it has over the data.

    Large data has a few hundred, with fractional counts.
    """
    untruncated = data.entry == 0
    is_kept = np.ones(len(data.count), dtype=bool)
    parts = []
    kinds = np.select([data.is_exact, data.is_survivor, data.is_left_censored], [1, 2, 3], 0)
    groups = 4 * (data.settings * (data.modes.max() + 2) + data.modes + 1) + kinds
    groups = np.where((kinds > 0) & untruncated & (data.last_seen > 0), groups, 0)
    numbers, sizes = np.unique(groups, return_counts=True)
    for group in numbers[(numbers > 0) & (sizes >= 5 * FEWEST_TO_CONDENSE)]:
        own = data[groups == group]
        logs = np.log(own.last_seen)
        few, count = condense(logs, own.count, fineness=1)
        # A time that was kept must stay exactly itself, so that a refit can leave it out.
        nearest = logs.searchsorted(few).clip(0, len(logs) - 1)
        few = np.where(logs[nearest] == few, own.last_seen[nearest], np.exp(few))
        columns = own.columns[:, nearest]
        columns[:2] = np.where(columns[:2] == own.last_seen[nearest], few, columns[:2])
        columns[3] = count
        parts.append(columns)
        is_kept &= groups != group
    return Lifetimes(*np.hstack([data.columns[:, is_kept], *parts]))


def allowed_error(posterior: ExactPosterior) -> float:
    if _has_costly_refits(posterior):
        return _LATENT_ERROR
    return _SAMPLED_ERROR if posterior.is_sampled else posterior.allowed_error


def held_out(posterior: ExactPosterior, records: Lifetimes) -> HeldOut:
    """Raises what a refit raises: without some unit there may be no posterior."""
    if records.is_untimed.any():
        raise NotComputableError("Untimed repairs cannot be left out one by one. Rank by the BIC.")
    (at, log_weight, sum_errors), space = posterior.nodes, posterior.model.space
    if _has_costly_refits(posterior) and isinstance(posterior, SampledPosterior):
        return _without_refits(posterior, records)
    if len(records.count) * log_weight.size > _MAX_WORK:
        raise TooMuchWorkError(
            "There are too many distinct truncated or interval records. Round the times."
        )
    axes = tuple(range(1, log_weight.ndim + 1))
    log_density, errors = np.empty((2, len(records.count)))
    for part in blocks(len(log_density), _BLOCK // log_weight.size):
        chances = space.log_chances(records[part], at)
        # Where the posterior is nothing beside rounding error, so is the one without this unit.
        log_product = np.where(log_weight > -1e9, log_weight - chances, -np.inf)
        top = log_product.max(axis=axes, keepdims=True)
        product = np.exp(log_product - top)
        total = product.sum(axis=axes)
        log_density[part], errors[part] = -top.ravel() - np.log(total), sum_errors(product) / total
    # For an outlier the product peaks outside the posterior's nodes.
    tolerance = allowed_error(posterior) / (1 if posterior.is_sampled else 10)
    doubtful = np.flatnonzero(~(errors < tolerance))
    if len(doubtful) > _MAX_REFITS:
        raise TooMuchWorkError(
            f"{len(doubtful)} records would each need a refit. Give narrower priors."
        )
    for index in doubtful.tolist():
        without = _without(posterior, records.columns[:, index])
        log_density[index], errors[index] = (
            posterior.log_normaliser - without.log_normaliser,
            without.error,
        )
    return HeldOut(
        log_density, float(errors.max()) if math.isfinite(log_density.sum()) else math.inf
    )


def _has_costly_refits(posterior: ExactPosterior) -> bool:
    return bool(posterior.model.space.latent_condition) or posterior.model.space.is_confined


def _without_refits(posterior: SampledPosterior, records: Lifetimes) -> HeldOut:
    """The error is the sum's. With latent values each chance is an integral, so points are few."""
    is_latent = posterior.model.space.latent_condition
    at, weight = posterior.first_points(_LATENT_POINTS * (1 if is_latent else 8))
    if len(records.count) * weight.size > _MAX_LATENT_WORK:
        raise TooMuchWorkError("There are too many records for that. Rank by the BIC.")
    log_products = np.log(weight) - posterior.model.space.log_chances(records, at)
    sums = np.asarray(special.logsumexp(log_products, axis=2))
    totals = records.count @ (np.log(weight.sum(axis=1)) - sums)
    return HeldOut(-np.asarray(special.logsumexp(sums, axis=1)), float(error_of(totals)))


def _without(posterior: ExactPosterior, record: Array) -> ExactPosterior:
    model, whole = posterior.model, posterior.likelihood
    # A new unit that is still running tells nothing, and keeps the data from being empty.
    changes = np.column_stack([record, record])
    changes[3, 0], changes[:4, 1] = -1, [0, np.inf, 0, 1]
    rest = Lifetimes.merged(*np.hstack([whole.data.columns, changes]))
    likelihood = model.space.likelihood(rest, whole.fineness)
    if isinstance(posterior, QuadraturePosterior) and life_space(model, whole) and not rest.failed:
        # Survivors alone leave a cliff beside a plateau. The whole posterior sits on the cliff.
        return QuadraturePosterior(model, likelihood, near=posterior.peak, guide=whole)
    engine = Engine.POINTS if posterior.is_sampled else Engine.AUTO
    return exact_posterior(model, likelihood, posterior.peak, engine)
