"""The part of a request's model that has latent values: a random effect, or degradation."""

from dataclasses import replace

import numpy as np

import schemas.model as spec
from schemas.messages import Message
from service.core.model.data import Lifetimes
from service.core.model.errors import InvalidModelError, TooMuchWorkError, WayOut
from service.core.model.latent.base import MAX_LATENT_LEVELS, NO_LEVEL, Latent
from service.core.model.latent.lots import Lots
from service.core.model.latent.paths import Paths
from service.core.model.latent.pilot import fit_paths
from service.core.model.measurements import MEASURED_UNIT
from service.core.model.observations import Labels, Observations
from service.core.model.structure.settings import SettingTable, listed, numbered


def check(model: spec.Model) -> None:
    """Refuses a random effect that is not as it must be."""
    effects = model.effects or []
    randoms = [each for each in effects if each.kind == "random"]
    faults = {
        "A model has one random effect at most. Give {of!r} a group effect.": len(randoms) > 1,
        "A random effect is on the lifetime. Leave {api.on} out of that of {of!r}.": any(
            x.on for x in randoms
        ),
        "{of!r} has a random effect, so cannot have another. Keep one.": any(
            x.of == y.of for x in randoms for y in effects if y is not x
        ),
        "A random effect needs no {api.reference}: the parameters are a typical level's. Leave"
        " {of!r} out of it.": any(x.of in (model.reference or {}) for x in randoms),
    }
    for template in (x for x, applies in faults.items() if applies and randoms):
        raise InvalidModelError(Message(template, of=randoms[-1].of), "model", "effects")


def with_paths(model: spec.Model, observed: Observations, conditions: list[str]) -> Observations:
    """The data with its measurements as the model sees them, and its measured units numbered."""
    measured, wear = observed.measurements, model.degradation
    if measured is None and wear is None:
        return observed
    if wear is None:
        error = InvalidModelError(
            Message(
                "The data has measurements, so the model must say at which value a unit has failed"
                "{aside[degradation.failure_at]}."
            ),
            *("model", "degradation"),
        )
        error.ways_out = (WayOut("degradation"),)
        raise error
    if measured is None:
        message = Message(
            "The data has no {api.measurements}. Add them, or leave out {api.degradation}."
        )
        raise InvalidModelError(message, "model", "degradation")
    count, measured = len(measured.names), measured.towards(wear.failure_at, is_log=wear.log)
    _check_levels(count, "measured units")
    others = observed.records.shape[1] - count
    numbers = Labels(
        np.arange(NO_LEVEL, count, dtype=float).tolist(),
        np.append([0] * others, np.arange(count) + 1).astype(np.intp),
    )
    pilot = fit_paths(
        measured, numbered(observed, conditions, ())[0].settings[others:], model.known
    )
    return replace(
        observed,
        conditions={**observed.conditions, MEASURED_UNIT: numbers},
        measurements=replace(measured, pilot=pilot),
    )


def latent_of(
    model: spec.Model, observed: Observations, data: Lifetimes, settings: SettingTable
) -> Latent | None:
    if model.degradation and observed.measurements:
        return Paths(
            observed.measurements, settings, has_varying_start=model.degradation.varying_start
        )
    of = next((each.of for each in model.effects or () if each.kind == "random"), None)
    if of is None:
        return None
    levels = len(settings.conditions[of].values)
    _check_levels(levels, f"levels of {listed([of])}")
    if levels < 2 and of not in {*model.known, *model.priors}:
        raise InvalidModelError(
            f"Every unit has the same {of!r}, so the data cannot show how its levels differ. Remove"
            " that effect, or give its spread a value or a prior.",
            *("model", "effects"),
        )
    return Lots(of, data, settings)


def _check_levels(count: int, what: str) -> None:
    if count > MAX_LATENT_LEVELS:
        raise TooMuchWorkError(
            f"The data has {count:,} {what}, and the limit is {MAX_LATENT_LEVELS:,}. Use a part of"
            " them, chosen at random.",
            "data",
        )
