"""POST /v1/replacements."""

from typing import Any

import numpy as np

from schemas.messages import Message
from schemas.replacements import CostPoint, ReplacementQuestion, ReplacementReply
from service.analysis.choice import auto
from service.analysis.findings import Figures, finite
from service.analysis.fit import effort
from service.analysis.fit.analysis import Analysis
from service.analysis.fit.shared import SharedFit
from service.analysis.request import questions
from service.core.decisions.overhaul import Overhaul
from service.core.decisions.replacement import Policy, ReplacementCosts
from service.core.model.errors import InvalidModelError
from service.core.model.families.base import Family
from service.core.model.quantities import Quantity, mean_service
from service.core.numerics.arrays import Array
from service.core.numerics.logspace import exp

# The cost rate is an integral, so counts for so many ordinary quantities.
_QUANTITIES = 20
# The curve leaves out ages at which the rate is more than this many times its least.
_HIGHEST_SHOWN = 30
# An overhaul's curve ends at this many times the best age.
_LATEST_SHOWN = 4


def answer(fit: SharedFit, question: ReplacementQuestion, level: float) -> ReplacementReply:
    space = fit.space
    law = questions.law(space, question, ())
    if law.discrete:
        raise InvalidModelError(
            f"{law.name} counts whole cycles, and a replacement age is a time. Choose a continuous"
            " family.",
            *("model", "family"),
        )
    seconds = fit.seconds(question.method)
    effort.expect(
        seconds + effort.summary_seconds(space, _QUANTITIES, 1), "Round the times.", "data"
    )
    analysis, figures = fit.analysis(question.method), Figures()
    costs = ReplacementCosts(question.costs.planned, question.costs.failure)
    find = _overhaul if space.repairs == "as_old" else _replacement
    found = find(analysis, law, costs, figures)
    analysis.observed_range.check_age(question, found["age"] or 0, "the replacement age", "/age")
    analysis.check_parameters()
    figures.explain(analysis.findings, "", "the replacement")
    return ReplacementReply(**found, **analysis.reply_fields(level))


replace = auto.alone(answer)


def _replacement(
    analysis: Analysis, law: Family, costs: ReplacementCosts, figures: Figures
) -> dict[str, Any]:
    policy = Policy(analysis.posterior, law, costs)

    def mean(name: str, quantity: Quantity, power: float = 1, factor: float = 1) -> float | None:
        marginal = analysis.posterior.marginal(quantity)
        log_moment = marginal.moments.log_moment(power)
        analysis.note_error(marginal.error, f"/{name}", quantity.label, slack=10, of=quantity)
        return figures.number(name, None if log_moment is None else factor * exp(log_moment))

    rate = never = mean("run_to_failure_cost_rate", mean_service(law), -1, costs.failure)
    (age, rough_rate), chance = policy.optimum(never), None
    if age is None:
        analysis.findings.warn("no_optimum", "/age", _why_none(costs))
    else:
        rate, gain = mean("cost_rate", policy.cost_rate(age)), policy.gain(age)
        chance, error = analysis.posterior.marginal(gain).chance_above(0, gain.cost)
        analysis.note_error(
            error, "/probability_of_saving", "the chance of saving", slack=100, of=gain
        )
    rates = policy.rates
    if rate and rough_rate:
        # The curve's sums are rougher than the optimum's integral, and share one error, which is
        # divided out. What then still lies below the optimum is a saving too small to be real.
        rates = rate * np.maximum(rates / rough_rate, 1)
    return {
        "age": age,
        "cost_rate": rate,
        "run_to_failure_cost_rate": never,
        "probability_of_saving": chance,
        "curve": _curve(np.exp(policy.log_ages), rates, age, rate),
    }


def _overhaul(
    analysis: Analysis, law: Family, costs: ReplacementCosts, figures: Figures
) -> dict[str, Any]:
    oldest = float(analysis.data.last_seen.max()) or 1.0
    policy, findings = Overhaul(analysis.posterior, law, costs, oldest), analysis.findings
    age, rate = policy.best_age(), None
    if age is None:
        message = "No overhaul pays, since repairs are not known to grow more frequent with age."
        findings.warn("no_optimum", "/age", message)
    else:
        rate, error = policy.rate(age)
        analysis.note_error(error, "/cost_rate", "the cost rate", slack=10)
        rate = figures.number("cost_rate", rate)
    message = Message(
        "A unit that is never overhauled has no steady cost, so that cost and the chance of saving"
        " are {null}."
    )
    findings.warn("not_given", "/run_to_failure_cost_rate", message)
    is_shown = policy.ages < _LATEST_SHOWN * (age or oldest)
    curve = _curve(policy.ages[is_shown], policy.rates[is_shown], age, rate)
    unknown = dict.fromkeys(("run_to_failure_cost_rate", "probability_of_saving"))
    return {"age": age, "cost_rate": rate, "curve": curve, **unknown}


def _curve(ages: Array, rates: Array, age: float | None, rate: float | None) -> list[CostPoint]:
    """With the best `age` and its `rate` among its points."""
    is_shown = rates < _HIGHEST_SHOWN * np.nanmin(rates, initial=np.inf)
    points = dict(zip(ages[is_shown].tolist(), rates[is_shown].tolist(), strict=True))
    points |= {age: rate} if age and rate else {}
    return [CostPoint(age=x, cost_rate=finite(y)) for x, y in sorted(points.items()) if finite(x)]


def _why_none(costs: ReplacementCosts) -> str:
    cause = (
        "a planned replacement costs no less than a failure"
        if costs.planned >= costs.failure
        else "the hazard is not known to rise enough with age to repay an early replacement"
    )
    return f"No replacement age beats running to failure, since {cause}."
