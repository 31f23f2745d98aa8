"""How far an answer moves under the model that a warning offers. Both are taken at their MLEs."""

from typing import NamedTuple

import numpy as np

import schemas.model
from schemas.messages import figure
from schemas.quantities import AnyQuantity, LifeQuantity
from schemas.remedies import Remedy
from service.analysis.request import models, questions
from service.analysis.request.models import ModelWithData
from service.core.classical.mle import likelihood_peak
from service.core.model.errors import NoAnswerError
from service.core.model.families.base import Point
from service.core.model.space import Space


class _Best(NamedTuple):
    space: Space
    at: Point


class Rival(NamedTuple):
    own: _Best
    offered: _Best

    @classmethod
    def of(cls, posed: ModelWithData, remedy: Remedy) -> "Rival | None":
        """None if either model has no maximum, or if the remedy is for one of several modes."""
        if remedy.effect is None or len(posed.model.space.components) > 1:
            return None
        try:
            own, offered = (
                _best(posed),
                _best(models.pose(mended(posed.spec, remedy), posed.observed)),
            )
        except NoAnswerError:
            return None
        return cls(own, offered) if own and offered else None

    def change(self, asked: AnyQuantity) -> str:
        """A sentence, with a space before it; none if the quantity is not finite under both."""
        try:
            both = [(questions.quantity(asked, x.space, x.at, ()), x.at) for x in self]
        except NoAnswerError:
            return ""
        now, then = (float(x.domain.value(x.coordinate(at)).item()) for x, at in both)
        if not np.isfinite([now, then]).all():
            return ""
        label = both[0][0].label
        return f" With the first remedy, {label} is about {figure(then)} in place of {figure(now)}."

    def change_at_mildest(self) -> str:
        """Of the B10 life, under the data's conditions where lives are longest."""
        space, at = self.own
        component = space.components[0]
        log_factors = component.regression.log_factors(at)(component.regression.settings)
        conditions = space.settings[int(np.argmax(log_factors.get(None, 0)))]
        return self.change(LifeQuantity(kind="life", fraction=0.1, conditions=conditions))


def _best(posed: ModelWithData) -> _Best | None:
    space = posed.model.space
    peak = likelihood_peak(space, space.likelihood(posed.data, 1))
    return _Best(space, space.point(list(peak.position))) if peak.found else None


def mended(model: schemas.model.Model, remedy: Remedy) -> schemas.model.Model:
    new = remedy.effect
    assert new is not None
    kept = [
        each
        for each in model.effects or ()
        if remedy.kind == "add_effect"
        or each.kind == "interaction"
        or (each.of, each.on) != (new.of, new.on)
    ]
    return model.model_copy(update={"effects": [*kept, new], "priors": {}})
