"""POST /v1/estimates/batch."""

import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np

from schemas import faults
from schemas.batches import BatchReply, BatchRequest, BatchResult
from schemas.estimates import EstimateOptions, EstimateReply
from schemas.model import AUTO
from schemas.problems import Fault, Problem
from service import __version__
from service.analysis.choice import auto
from service.analysis.findings import problem_of
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis, CheckedFit
from service.analysis.request import models
from service.analysis.request.data import observations
from service.analysis.routes import estimates
from service.core.batches import fitting
from service.core.model.errors import NoAnswerError
from service.core.model.model import Model
from service.core.model.observations import Observations
from service.core.model.space import Space
from service.core.numerics.arrays import quietly
from service.core.posterior.fitting import Fitted

log = logging.getLogger("lifebayes")

_Job: TypeAlias = tuple[int, str, Observations]
# By index, a `BatchResult` as JSON, and whether it is a problem. A process hands that to another in
# a tenth of the time that the object takes.
_Results: TypeAlias = dict[int, tuple[str, bool]]
# Like `map`, and given the seconds that the whole is likely to take.
Spread: TypeAlias = Callable[
    [Callable[[list[_Job]], _Results], list[list[_Job]], float], Iterable[_Results]
]

_GROUP = 64  # data sets that are fitted together
_FEWEST_TOGETHER = 20  # data sets; fewer would gain little
_SHARE_TOGETHER = 0.5  # of its lone time, which a set then takes
_FITS_TO_CHOOSE = 10  # about what ranking the everyday families costs


@quietly
def estimate_batch(request: BatchRequest, spread: Spread) -> str:
    """A `BatchReply` as JSON."""
    options = EstimateOptions.model_construct(
        **{name: getattr(request, name) for name in EstimateOptions.model_fields}
    )
    given = _shared_model(options)
    results: _Results = {}
    together: list[_Job] = []
    groups: list[list[_Job]] = []
    seconds, may_share = 0.0, given is not None and _may_share(options, given)
    for index, each in enumerate(request.data_sets):
        if each.faults:
            problem = faults.problem_of(_placed(index, each.faults))
            results[index] = _written(BatchResult(name=each.name, result=None, problem=problem))
            continue
        try:
            observed = observations(each.data)
        except NoAnswerError as error:
            results[index] = _written(_refused(index, each.name, error))
            continue
        job, alone = (index, each.name, observed), _likely_seconds(options, observed, given)
        if may_share and observed.has_only_records and fitting.suits_data(observed.lifetimes):
            together.append(job)
            seconds += _SHARE_TOGETHER * alone
        else:
            groups.append([job])
            seconds += alone
    effort.expect(seconds, "Send fewer data sets at a time.", "data_sets")
    # Sets of one size waste the least on padding.
    together.sort(key=lambda job: len(job[2].lifetimes.count))
    count = -(-len(together) // _GROUP)
    groups += [
        together[len(together) * x // count : len(together) * (x + 1) // count]
        for x in range(count)
    ]
    for found in spread(partial(_estimate_group, options), groups, seconds):
        results |= found
    texts, are_problems = zip(*(results[index] for index in range(len(results))), strict=True)
    empty = BatchReply(results=[], problems=sum(are_problems), version=__version__)
    return empty.model_dump_json().replace("[]", f"[{','.join(texts)}]", 1)


def _shared_model(options: EstimateOptions) -> Model | None:
    """If it is the same whatever the data. A fault that every set would share is the request's."""
    models.check(auto.usual_for(options.model))
    if options.model.family == AUTO or not models.is_bare(options.model):
        return None
    given = models.bare(models.with_hazard_time(options.model, lambda: 1.0))
    _subjects(options, given.space)
    return given


def _subjects(options: EstimateOptions, space: Space) -> list[estimates.Subject]:
    return estimates.subjects(options, space, space.point(list(space.start_at(np.zeros(1)))))


def _may_share(options: EstimateOptions, given: Model) -> bool:
    """A difference takes its unit from each set's own posterior."""
    return (
        options.method.kind in ("auto", "quadrature")
        and all(each.kind != "difference" for each in options.quantities)
        and fitting.suits_model(given)
    )


def _likely_seconds(options: EstimateOptions, observed: Observations, given: Model | None) -> float:
    data = observed.lifetimes
    if given is None:
        try:
            _, _, data, given = models.pose(auto.usual_for(options.model), observed)
        except NoAnswerError:
            return 0.0
    fits = _FITS_TO_CHOOSE if options.model.family == AUTO else 1
    seconds = fits * effort.fit_seconds(data, given.space, options.method)
    return seconds + estimates.summary_seconds(options, given.space)


@quietly
def _estimate_group(options: EstimateOptions, jobs: list[_Job]) -> _Results:
    found: _Results = {}
    if len(jobs) >= _FEWEST_TOGETHER:
        try:
            found.update((index, _written(each)) for index, each in _together(options, jobs))
        except Exception:
            log.exception("Data sets of a batch failed together, and are fitted one by one.")
    for job in jobs:
        if job[0] not in found:
            found[job[0]] = _written(
                _result(job, partial(estimates.estimate_from, job[2], options))
            )
    return found


def _together(options: EstimateOptions, jobs: list[_Job]) -> Iterator[tuple[int, BatchResult]]:
    given = models.bare(options.model)
    wanted, work = _subjects(options, given.space), effort.Work(0, "Ask for less.", "quantities")

    def reply(observed: Observations, fitted: Fitted) -> EstimateReply:
        posed = models.ModelWithData(options.model, observed, observed.lifetimes, given)
        analysis = Analysis(CheckedFit(posed, fitted), options.method)
        return estimates.reply_to(options, options.level, analysis, wanted, work)

    sets, cheap = [x.lifetimes for _, _, x in jobs], [x for _, _, x in wanted if x.cost == 1]
    for place, fitted in fitting.fit_together(sets, given, cheap):
        index, _, observed = job = jobs[place]
        yield index, _result(job, partial(reply, observed, fitted))


def _written(result: BatchResult) -> tuple[str, bool]:
    return result.model_dump_json(), result.problem is not None


def _result(job: _Job, estimate: Callable[[], EstimateReply]) -> BatchResult:
    index, name, _ = job
    try:
        return BatchResult(name=name, result=estimate(), problem=None)
    except NoAnswerError as error:
        return _refused(index, name, error)
    except Exception:
        log.exception("A data set of a batch failed.")
        return BatchResult(name=name, result=None, problem=Problem.internal())


def _refused(index: int, name: str, error: NoAnswerError) -> BatchResult:
    problem = problem_of(error)
    problem.errors = _placed(index, problem.errors)
    return BatchResult(name=name, result=None, problem=problem)


def _placed(index: int, found: list[Fault]) -> list[Fault]:
    """With the pointers into a set's data made to start from the batch request."""
    return [
        x.model_copy(
            update={"pointer": f"/data_sets/{index}" * x.pointer.startswith("/data") + x.pointer}
        )
        for x in found
    ]
