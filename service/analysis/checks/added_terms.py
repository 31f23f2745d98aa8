"""`poor_fit` for the effects of a model whose records are not independent, or not of one law.

The tests of `departures.py` do not hold there, so each curve and interaction is fitted in turn, and
its coefficients are tested at the posterior's mode.
"""

from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np
from scipy import special

from schemas.effects import InteractionEffect
from schemas.remedies import Remedy
from service.analysis.checks.effects import CLOSING, law_claim, separate_effects_claim
from service.analysis.checks.pooling import chance
from service.analysis.checks.rivals import Rival, mended
from service.analysis.findings import Findings
from service.analysis.request import models
from service.analysis.request.models import ModelWithData
from service.core.classical.departures import FALSE_ALARMS
from service.core.model.errors import NoAnswerError
from service.core.model.latent.space import LatentSpace
from service.core.posterior.fitting import with_default_priors
from service.core.posterior.peaks import find_peaks

# Each term takes a search of its own, so no more than these are tried.
_MOST_TERMS = 4


def check_added_terms(posed: ModelWithData, findings: Findings) -> Rival | None:
    """If it warns, the model that it offers; or None if that cannot be set against this one."""
    tests = [
        (found, *each)
        for each in islice(_terms(posed), _MOST_TERMS)
        if (found := _p_value(posed, each[0])) is not None
    ]
    if not tests:
        return None
    p_value, remedy, claim = min(tests, key=lambda each: each[0])
    if p_value > FALSE_ALARMS / len(tests):
        return None
    rival = Rival.of(posed, remedy)
    advice = "Let them interact." if remedy.kind == "add_effect" else "A curved law fits better."
    findings.warn(
        "poor_fit",
        "/model",
        f"The data contradicts {claim} ({chance(p_value)}). {advice} {CLOSING}"
        + (rival.change_at_mildest() if rival else ""),
        [remedy],
    )
    return rival


def _terms(posed: ModelWithData) -> Iterator[tuple[Remedy, str]]:
    """Each term that the model could add, with the claim that it would contradict."""
    on_life = [x for x in posed.spec.effects or () if x.on is None and x.kind != "random"]
    for each in on_life:
        if getattr(each, "degree", 2) != 2:
            curved = each.model_copy(update={"degree": 2})
            yield Remedy(kind="replace_effect", effect=curved), law_claim(each.of)
    paired = [{x.of, x.by} for x in on_life if isinstance(x, InteractionEffect)]
    for one, other in combinations(dict.fromkeys(each.of for each in on_life), 2):
        if {one, other} not in paired:
            product = InteractionEffect(kind="interaction", of=one, by=other)
            yield Remedy(kind="add_effect", effect=product), separate_effects_claim(one, other)


def _p_value(posed: ModelWithData, remedy: Remedy) -> float | None:
    """Wald's test, referred to Fisher's F; None if the data cannot show the term."""
    try:
        wider = models.pose(mended(posed.spec, remedy), posed.observed)
        space = wider.model.space
        likelihood = space.likelihood(wider.data, 1)
        peak = find_peaks(with_default_priors(wider.model, likelihood), likelihood, None)[0]
    except NoAnswerError:
        return None
    old = {each.name for each in posed.model.space.axes}
    new = [index for index, each in enumerate(space.axes) if each.name not in old]
    # The units of a lot tell of an effect between lots as one unit does.
    size = len(space.latent.levels) if isinstance(space, LatentSpace) else wider.data.failed
    spare = size - sum(1 + len(each.regression.coefficients) for each in space.components)
    if not (new and peak.found and spare > 0):
        return None
    values = peak.position[new]
    wald = values @ np.linalg.solve(peak.covariance[np.ix_(new, new)], values)
    return float(special.fdtrc(len(new), spare, wald * spare / size / len(new)))
