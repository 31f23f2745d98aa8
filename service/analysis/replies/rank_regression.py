"""The rank-regression figures of an estimate, or the reason why it has none."""

from collections.abc import Sequence

import numpy as np

from schemas.estimates import RankRegression, Summary
from schemas.messages import Message
from service.analysis.findings import finite
from service.analysis.fit.analysis import Analysis
from service.core.classical.rank_regression import NotApplicableError, RankLines, rank_regression
from service.core.model.data import Lifetimes
from service.core.model.quantities import Quantity
from service.core.model.space import Space
from service.core.model.structure.component import as_seen_by


def add(analysis: Analysis, summaries: Sequence[Summary], quantities: Sequence[Quantity]) -> None:
    try:
        lines = _lines(analysis.space, analysis.data)
    except NotApplicableError as reason:
        message = Message(
            "The rank regression is {null}: {reason}. Compare the MLE instead.", reason=str(reason)
        )
        analysis.findings.warn("no_rank_regression", "/parameters", message)
        return
    for summary, quantity in zip(summaries, quantities, strict=True):
        on_x, on_y = (finite(float(quantity.domain.value(quantity.coordinate(x)))) for x in lines)
        summary.rank_regression = RankRegression(on_x=on_x, on_y=on_y)


def _lines(space: Space, data: Lifetimes) -> RankLines:
    if space.latent_condition:
        raise NotApplicableError("a random effect and degradation are not lines")
    if space.repairs == "as_old":
        raise NotApplicableError("ranks are of lives, and these units go on after a repair")
    known = {x: space.parameter(x).domain.coordinate(np.asarray(y)) for x, y in space.known.items()}
    is_rankable = (data.is_survivor | (data.is_exact & (data.modes >= 0))).all()
    on_x, on_y = dict(known), dict(known)
    for each in space.components:
        if len(each.own_parameters) > len(each.family.parameters):
            raise NotApplicableError("effects, a threshold and a defective fraction are not lines")
        if space.modes and not is_rankable:
            raise NotApplicableError("a mode's ranks need each failure's exact time and its mode")
        sample = Lifetimes.merged(*as_seen_by(each.number, data).columns[:4])
        for whole, own in zip(
            (on_x, on_y), rank_regression(each.family, each.own(known), sample), strict=True
        ):
            whole.update({each.prefix + name: value for name, value in own.items()})
    return RankLines(on_x, on_y)
