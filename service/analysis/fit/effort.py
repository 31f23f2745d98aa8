"""How long an analysis is likely to take, said before it starts, so that its caller can refuse it.

Times are seconds of one ordinary core, for a well-behaved posterior. Very few failures can cost
far more, which `paced` notices on the way.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

import numpy as np

from schemas.messages import figure
from schemas.methods import AnyMethod, MetropolisMethod, QuasiMonteCarloMethod
from service.analysis.request import translate
from service.core.model.data import Lifetimes
from service.core.model.errors import TooMuchWorkError
from service.core.model.latent.likelihood import LatentLikelihood
from service.core.model.latent.space import LatentSpace
from service.core.model.space import Space
from service.core.published.metropolis import MAX_WORK

_Item = TypeVar("_Item")


class Work(NamedTuple):
    seconds: float
    # What to reduce, and where that is in the request.
    advice: str
    place: str


class _Rates(NamedTuple):
    fit: float
    # More for each distinct interval, since those are not condensed.
    interval: float
    quantity: float
    # For one loss and one quantity.
    loss: float


# The seconds that a grid takes, by the number of unknowns.
_RATES = {
    1: _Rates(fit=1e-3, interval=2e-5, quantity=5e-4, loss=2e-4),
    2: _Rates(fit=3.5e-3, interval=2e-4, quantity=1.3e-3, loss=1e-3),
    3: _Rates(fit=0.1, interval=5e-3, quantity=0.1, loss=0.05),
}
_SAMPLED_RATES = _Rates(fit=0, interval=0, quantity=0.04, loss=0.01)
# About the number of times that many of one kind condense to.
_CONDENSED = 200
# The fewest Sobol points that a fit takes, as it does for large data.
_FEWEST_POINTS = 16_000
# The Sobol points that a fit to small data takes.
_USUAL_POINTS = 130_000
# Between those two, the points times the likelihood's terms come to about this.
_USUAL_WORK = 5e7
# The further points of Newton's stencils, as a multiple of unknowns².
_STENCIL_POINTS = 30
# The seconds that one point takes for each unknown.
_SECONDS_PER_AXIS = 2e-7
# The seconds that one point takes for each term of the likelihood.
_SECONDS_PER_TERM = 1e-8
# With latent values: the seconds of the smallest fit, the values of the likelihood that a large one
# takes, and the seconds for each of its terms.
_LATENT_SECONDS = 0.5
_LATENT_POINTS = 3_000
_SECONDS_PER_LATENT_TERM = 8e-9
# The seconds that sorting one record takes.
_SECONDS_PER_RECORD = 5e-7
# The seconds that one unit of a Metropolis chain's work takes.
_SECONDS_PER_STEP = 1e-4

_judge: ContextVar[Callable[[Work], None]] = ContextVar("judge", default=lambda work: None)


@contextmanager
def judged_by(judge: Callable[[Work], None]) -> Iterator[None]:
    """Inside, `judge` hears of the work to come, and may raise."""
    token = _judge.set(judge)
    try:
        yield
    finally:
        _judge.reset(token)


def within(budget: float) -> Callable[[Work], None]:
    def judge(work: Work) -> None:
        if work.seconds > budget:
            raise TooMuchWorkError(
                f"This request would take about {figure(work.seconds)} seconds of one core, or"
                f" more, and the budget is {figure(budget, 12)}. " + work.advice,
                work.place,
            )

    return judge


def expect(seconds: float, advice: str, place: str) -> None:
    _judge.get()(Work(seconds, advice, place))


def paced(items: Sequence[_Item], work: Work) -> Iterator[_Item]:
    """The items that make up some work, whose time is told again once their pace shows."""
    start = time.thread_time()
    for done, item in enumerate(items):
        if done and (spent := time.thread_time() - start) > 1:
            # The first items may be the costliest, so get the benefit of the doubt.
            _judge.get()(work._replace(seconds=spent * (len(items) - done) / done / 2))
        yield item


def fit_seconds(data: Lifetimes, space: Space, method: AnyMethod | None = None) -> float:
    if isinstance(space, LatentSpace):
        return _with_latent_values(space)
    spans = data.is_interval | (data.is_exact & space.family.discrete)
    intervals = int(np.count_nonzero(spans))
    seconds = _SECONDS_PER_RECORD * len(data.count)
    if not space.is_bare or isinstance(method, QuasiMonteCarloMethod):
        return seconds + _with_structure(data, space, intervals)
    rates = _RATES[len(space.axes)]
    seconds += rates.fit + rates.interval * intervals
    if isinstance(method, MetropolisMethod):
        terms = min(len(data.count), _CONDENSED) + intervals
        # The chains refuse more than their own limit, and say so better.
        seconds += _SECONDS_PER_STEP * min(translate.chain_settings(method).work(terms), MAX_WORK)
    return seconds


def _with_structure(data: Lifetimes, space: Space, intervals: int) -> float:
    unknowns, modes = len(space.axes), max(len(space.modes), 1)
    terms = modes * (np.minimum(np.bincount(data.settings), 2 * _CONDENSED).sum() + 2 * intervals)
    # Large data needs few points, and then Newton's stencils are much of the work.
    points = (
        np.clip(_USUAL_WORK / terms, _FEWEST_POINTS, _USUAL_POINTS) + _STENCIL_POINTS * unknowns**2
    )
    per_point = _SECONDS_PER_AXIS * unknowns + _SECONDS_PER_TERM * terms
    return float(points * per_point) * (0.1 if unknowns < 3 else 1)


def _with_latent_values(space: LatentSpace) -> float:
    likelihood = space.likelihood(space.component.data, 1)
    assert isinstance(likelihood, LatentLikelihood)
    likelihood.check_cost()
    return _LATENT_SECONDS + _LATENT_POINTS * _SECONDS_PER_LATENT_TERM * likelihood.cost


def summary_seconds(space: Space, quantities: int, losses: int) -> float:
    rates = (
        _SAMPLED_RATES if space.latent_condition else _RATES.get(len(space.axes), _SAMPLED_RATES)
    )
    return (quantities + len(space.axes)) * (rates.quantity + rates.loss * max(losses - 1, 0))
