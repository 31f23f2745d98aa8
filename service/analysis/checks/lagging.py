"""`lagging_reports`: the latest period has far fewer failures than the others predict."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from schemas.messages import figure
from service.analysis.findings import Findings
from service.analysis.request import models
from service.analysis.request.models import ModelWithData
from service.core.classical.latest_period import LatestPeriod, latest_period
from service.core.decisions.forecast.counting import Counting, MinimalRepairs
from service.core.decisions.forecast.distribution import Demands, forecasts
from service.core.decisions.forecast.fleet import Fleet
from service.core.model.errors import NoAnswerError
from service.core.numerics.arrays import Index
from service.core.posterior import fitting
from service.core.posterior.base import Posterior
from service.core.posterior.fitting import Fitted

# The period is doubted if the others give so few failures no more than this probability.
_SIGNIFICANCE = 0.015
# It must also have no more than this share of those predicted, which matters for large counts.
_GREATEST_SHARE = 0.85
# The model is fitted again only if that probability is below this at the whole data's best fit.
_WORTH_REFITTING = 0.25
_DEMANDS = Demands(tolerance=1e-3, tail=0.1)


def check_latest_period(
    fitted: Fitted,
    posed: ModelWithData,
    settings: Index,
    mean_under: Callable[[Posterior], float],
    findings: Findings,
) -> None:
    """`settings` has each record's. `mean_under` gives the forecast's mean for a posterior."""
    if (latest := latest_period(posed.observed, settings)) is None:
        return
    counting, until = MinimalRepairs() if posed.observed.log else Counting(), latest.span.max()
    untils, fleet = np.array([until]), _fleet(latest, fitted, settings)
    mode = {name: np.atleast_1d(each) for name, each in fitted.exact.mode.items()}
    expected = counting.counts(fleet, untils, mode)[0].mean[0]
    if not special.pdtr(latest.failures, expected) < _WORTH_REFITTING:
        return
    try:
        altered = models.pose(posed.spec, replace(posed.observed, records=latest.earlier))
        before = fitting.fit(altered.data, altered.model)
        fleet = replace(fleet, space=before.space)
        (predicted,) = forecasts(before.exact, counting, fleet, untils, _DEMANDS)
        chance, (median,) = predicted.pmf[: latest.failures + 1].sum(), predicted.quantiles([0.5])
        if chance > _SIGNIFICANCE or latest.failures > _GREATEST_SHARE * median:
            return
        mean = mean_under(before.exact)
    except NoAnswerError:
        # The earlier periods predict nothing by themselves.
        return
    findings.warn(
        "lagging_reports",
        "/mean",
        f"The latest period has {latest.failures:,} failures, where the earlier ones predict about"
        f" {median:,} (p = {max(chance, 1e-6):.1g}{' or less' * bool(chance < 1e-6)}). If it is not"
        " over, or its reports are still coming in, the forecast is too low. Fitted without it, the"
        f" forecast's mean is {figure(mean)}. Leave that period out until it is complete.",
    )


def _fleet(latest: LatestPeriod, fitted: Fitted, settings: Index) -> Fleet:
    """Units that ran for less of the period enter it later."""
    setting, after = settings[latest.records].astype(float), latest.span.max() - latest.span
    return Fleet(fitted.space, np.inf, (), setting, latest.age, 0 * after, after, latest.units)
