"""Forecasts of repairs, shipments and riskiest units, against closed forms and simulation."""

import math

import numpy as np
import pytest
from scipy import special, stats

from harness import fleets
from service.analysis.fit import effort, methods
from service.core.decisions.forecast import distribution
from service.core.model.errors import InvalidRequestError, TooMuchWorkError
from tests.helpers import JEFFREYS, codes
from tests.structured import forecast

LOG = [{"unit": "A", "repairs": [3, 7, 8], "age": 10}, {"unit": "B", "repairs": [5, 11], "age": 14}]
RATE = {"family": "exponential", "priors": {"rate": JEFFREYS}}


def cdf(reply):
    assert reply.pmf[0].failures == 0
    return np.cumsum([each.probability for each in reply.pmf])


def fixed(family, **parameters):
    """A model whose last parameter has so narrow a prior that all are as good as known."""
    *known, (name, value) = parameters.items()
    prior = {"kind": "gamma", "shape": 1e10, "rate": 1e10 / value}
    return {"family": family, "known": dict(known), "priors": {name: prior}, "repairs": "as_new"}


@pytest.mark.parametrize(("repairs", "error"), [("as_old", 1e-7), ("as_new", 1e-4)])
def test_repairs_at_a_constant_rate_are_negative_binomial(repairs, error):
    shipments = [{"after": 5, "count": 3}, {"after": 99, "count": 7}]
    options = {"horizon": 20, "periods": 4, "age_limit": 30, "shipments": shipments}
    reply = forecast(
        {"histories": LOG}, RATE | {"repairs": repairs}, cost_per_failure=80, **options
    )
    assert (reply.at_risk, reply.shipped) == (2, 3)
    for each in reply.periods:
        exposure = each.until + min(each.until, 16) + 3 * (each.until - 5)
        law = stats.nbinom(5, 24 / (24 + exposure))
        assert each.mean == pytest.approx(law.mean(), rel=error)
        assert [each.one_sided.lower, each.one_sided.upper] == law.ppf([0.05, 0.95]).tolist()
    assert cdf(reply) == pytest.approx(law.cdf(np.arange(len(reply.pmf))), abs=error)
    assert reply.cost.one_sided.upper == 80 * law.ppf(0.95)
    assert reply.cost.mean == pytest.approx(80 * law.mean(), rel=error)


@pytest.mark.parametrize("shape", [0.3, 2, 400])
@pytest.mark.parametrize("lives", [0.9, 5, pytest.param(300, marks=pytest.mark.slow)])
def test_renewals_of_a_gamma_life_whose_sums_are_gamma(shape, lives):
    model = fixed("gamma", shape=shape, scale=1 / shape)
    options = {"horizon": lives, "shipments": [{"count": 1}]}
    reply = forecast({"failures": [1, 1.1]}, model, **options)
    exact = special.gammaincc(shape * np.arange(1, len(reply.pmf) + 1), shape * lives)
    assert cdf(reply) == pytest.approx(exact, abs=3e-4)
    assert "low_accuracy" not in codes(reply)


@pytest.mark.parametrize(
    ("shape", "terms", "horizon"),
    [
        (0.3, {}, 30),
        (20, {}, 3.3),
        pytest.param(20, {}, 120, marks=pytest.mark.slow),
        (1.5, {"threshold": 0.4}, 4),
        (2, {"defective": 0.8}, 20),
    ],
)
def test_replacements_of_replacements_match_simulation(shape, terms, horizon, rng):
    model = fixed("weibull", shape=shape, **terms, scale=1) | dict.fromkeys(terms, True)
    ages, draws = [0.2, 0.7, 0.95], 30_000
    reply = forecast({"failures": [1], "right_censored": ages}, model, horizon=horizon, periods=5)

    def lives(size):
        found = terms.get("threshold", 0) + rng.weibull(shape, size)
        return np.where(rng.random(size) < terms.get("defective", 1), found, np.inf)

    counts = np.zeros((2, draws), int)
    for age in ages:
        first = lives(20 * draws)
        clock = first[first > age][:draws] - age
        while clock.min() <= horizon:
            counts += clock <= np.array([[horizon / 5], [horizon]])
            clock = clock + lives(draws)
    simulated = np.cumsum(np.bincount(counts[1], minlength=len(reply.pmf))) / draws
    assert cdf(reply) == pytest.approx(simulated[: len(reply.pmf)], abs=0.01)
    means = [reply.periods[0].mean, reply.mean]
    assert (np.abs(means - counts.mean(axis=1)) < 4 * counts.std(axis=1) / draws**0.5 + 1e-4).all()


def test_too_many_lives_are_refused():
    with pytest.raises(TooMuchWorkError, match="too many of a part's lives"):
        forecast(
            {"failures": [1], "right_censored": [1]},
            fixed("weibull", shape=2, scale=1),
            horizon=1e5,
        )


def test_a_mean_that_is_infinite_is_capped():
    """The shape is gamma(n - 1, sum of ln(T / t)), and the mean is n E((1 + h / T)^shape - 1)."""
    data, rate = {"histories": [{"repairs": [4, 6, 8, 9], "age": 10}]}, -math.log(0.4 * 0.6 * 0.72)
    priors = {"shape": JEFFREYS, "scale": JEFFREYS}
    model = {"family": "weibull", "repairs": "as_old", "priors": priors}
    near, far = (forecast(data, model, horizon=each, level=0.8) for each in (20, 55))
    assert near.mean == pytest.approx(4 * ((1 - math.log(3) / rate) ** -3 - 1), rel=1e-4)
    assert any(x.code == "heavy_tail" and "is infinite" in x.message for x in far.warnings)
    shapes = stats.gamma(3, scale=1 / rate).ppf((np.arange(20_000) + 0.5) / 20_000)
    assert cdf(far)[far.median] == pytest.approx(
        stats.nbinom.cdf(far.median, 4, 6.5**-shapes).mean(), abs=1e-4
    )


def test_shipments_alone_run_under_their_own_conditions():
    records = [
        {"lower": x, "upper": x, "conditions": {"load": y}} for x, y in [(4, 1), (6, 1), (1, 2)]
    ]
    model = RATE | {"effects": [{"of": "load", "kind": "linear"}], "known": {"load": -math.log(2)}}
    model["reference"] = {"load": 1}
    shipments = [{"count": 10, "after": x, "conditions": {"load": y}} for x, y in [(0, 1), (1, 4)]]
    reply = forecast({"records": records}, model, horizon=2, shipments=shipments)
    assert reply.mean == pytest.approx(sum(10 - 10 * (1 + x / 12) ** -3 for x in (2, 8)), rel=1e-7)
    assert "none_at_risk" not in codes(reply)
    assert "4 is" in next(x.message for x in reply.warnings if x.code == "extrapolation")
    with pytest.raises(InvalidRequestError, match="Say at which 'load'") as raised:
        forecast({"records": records}, model, horizon=2, shipments=[{"count": 1}])
    assert raised.value.place == ("shipments", 0, "conditions")


def test_a_fleet_in_which_each_unit_has_its_own_usage(rng):
    """With the rate alone unknown, it has a gamma law, and each unit's chance a closed form."""
    request = fleets.own_usage(8000, rng)
    records = request["data"]["records"]
    model = RATE | {"effects": request["model"]["effects"], "known": {"usage": -1}}
    model["reference"] = {"usage": 1}
    reply = forecast(request["data"], model, horizon=12, periods=12, age_limit=40, riskiest=15)
    age, usage = np.array([(x["lower"], x["conditions"]["usage"]) for x in records]).T
    is_running = np.array([x.get("upper") is None for x in records])

    def chances(until):
        hazards = np.minimum(until, 40 - age) * usage / (age @ usage)
        return is_running * (1 - (1 + hazards) ** -(~is_running).sum())

    assert [x.mean for x in reply.periods] == pytest.approx(
        [chances(x).sum() for x in range(1, 13)], rel=1e-6
    )
    order = np.argsort(-chances(12))[:15]
    assert [x.unit for x in reply.riskiest] == [records[x]["unit"] for x in order]
    assert [x.probability for x in reply.riskiest] == pytest.approx(chances(12)[order], rel=1e-6)


@pytest.mark.parametrize("repairs", [None, pytest.param("as_new", marks=pytest.mark.slow)])
def test_a_stand_in_has_the_count_of_the_whole_fleet(repairs, rng, monkeypatch):
    request = fleets.own_usage(250, rng)
    model = request["model"] | {"repairs": repairs, "known": {"usage": -1}}
    found = []
    for seconds in (0, math.inf):
        monkeypatch.setattr(distribution, "_WORTH_REPLACING", seconds)
        found.append(cdf(forecast(request["data"], model, horizon=30))[:100])
    assert found[0] == pytest.approx(found[1], abs=1e-4 if repairs else 1e-6)


def test_a_ranking_gives_a_unit_s_own_age_and_its_part_s_chance():
    model = fixed("weibull", shape=2, scale=6)
    first, second = forecast({"histories": LOG}, model, horizon=1, riskiest=5).riskiest
    assert (first.unit, first.age, second.unit, second.age) == ("B", 14, "A", 10)
    assert first.probability == pytest.approx(1 - math.exp(-(16 - 9) / 36), rel=1e-6)


def test_ten_million_units_get_a_list_of_a_sane_size():
    data = {"records": [{"lower": 1, "upper": 1, "count": 400}, {"lower": 1, "count": 10**7}]}
    reply = forecast(data, RATE, horizon=5000)
    rate = stats.gamma(400, scale=1 / (10**7 + 400))
    assert len(reply.pmf) <= 20_000
    assert reply.pmf[1].failures - reply.pmf[0].failures == reply.pmf_step > 1
    assert sum(each.probability for each in reply.pmf) == pytest.approx(1, abs=1e-8)
    upper = -(10**7) * math.expm1(-5000 * rate.ppf(0.95))
    assert reply.one_sided.upper == pytest.approx(upper, rel=1e-4)


@pytest.mark.parametrize("make", [fleets.warranty_chart, fleets.counts_by_period])
def test_a_latest_period_that_lags_is_doubted(make):
    whole, lagging = (
        forecast(horizon=6, **make(np.random.default_rng(3), reported=each)) for each in (1, 0.4)
    )
    assert "lagging_reports" not in codes(whole)
    (message,) = (each.message for each in lagging.warnings if each.code == "lagging_reports")
    without = float(message.split("mean is ")[1].split(". ")[0].replace(",", ""))
    assert lagging.mean < without == pytest.approx(whole.mean, rel=0.15)


@pytest.mark.parametrize("layout", ["summed by age", "sorted by age", "youngest first", "named"])
def test_a_chart_s_layout_raises_no_false_alarm(layout, rng):
    """Only the last two layouts still show the latest period."""

    def is_doubted(reported):
        request = fleets.warranty_chart(np.random.default_rng(3), reported, size=20_000)
        records = request["data"]["records"]
        returns, survivors = records[:-12], records[-12:]
        ages = 13 - np.cumsum([each["lower"] == 0 for each in returns])
        if layout == "summed by age":
            sums = np.bincount([x["lower"] for x in returns], [x["count"] for x in returns])
            returns = [
                {"lower": x, "upper": x + 1, "count": y} for x, y in enumerate(sums.tolist())
            ]
        elif layout == "sorted by age":
            returns.sort(key=lambda each: (each["lower"], each["count"]))
        elif layout == "youngest first":
            returns, survivors = (
                [returns[x] for x in np.argsort(ages, kind="stable")],
                survivors[::-1],
            )
        else:
            for each, age in zip(records, [*ages.tolist(), *range(12, 0, -1)], strict=True):
                each["conditions"] = {"cohort": age}
            rng.shuffle(returns)
        reply = forecast({"records": returns + survivors}, request["model"], horizon=1)
        return "lagging_reports" in codes(reply)

    assert (is_doubted(1), is_doubted(0.5)) == (False, layout in ("youngest first", "named"))


def test_too_much_work_is_refused_before_the_fit_with_advice_that_applies(rng, monkeypatch):
    request = fleets.own_usage(3000, rng)
    monkeypatch.delattr(methods, "fit_for")
    advice = "Ask for fewer periods, or round the conditions"
    with effort.judged_by(effort.within(5)), pytest.raises(TooMuchWorkError, match=advice):
        forecast(**request, horizon=12, periods=240)
