"""POST /v1/analyses, the family `auto`, and what else the service decides. Data is synthetic."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.browser.synthetic import lives

B10 = {"kind": "life", "fraction": 0.1}
AUTO, WEIBULL = {"family": "auto"}, {"family": "weibull"}
LOT = {"of": "lot", "kind": "group"}
PLAIN = {"failures": lives(12, 1000), "right_censored": [900] * 5}


def records(times, **more):
    return [{"lower": each, "upper": each, **more} for each in times]


def lots(**scales):
    rows = [x for y, z in scales.items() for x in records(lives(10, z), conditions={"lot": y})]
    return {"records": [*rows, {"lower": 90, "count": 4, "conditions": {"lot": "A"}}]}


MODES = {
    "records": [
        *records(lives(8, 100, 1), mode="surge"),
        *records(lives(8, 300, 5), mode="wear"),
        {"lower": 250, "count": 5},
    ]
}


def analyse(client, data, model, **questions):
    reply = client.post("/v1/analyses", json={"data": data, "model": model, **questions})
    assert reply.status_code == 200, reply.text
    return reply.json()


@pytest.mark.parametrize(
    ("data", "model", "units"),
    [
        (PLAIN, WEIBULL, {}),
        (PLAIN, {"family": "exponential"}, {}),
        (lots(A=100, B=200), WEIBULL | {"effects": [LOT]}, {"conditions": {"lot": "B"}}),
        pytest.param(
            MODES, WEIBULL | {"modes": {"surge": {}, "wear": {}}}, {}, marks=pytest.mark.slow
        ),
    ],
)
def test_each_answer_is_that_of_its_own_route(client, data, model, units):
    questions = {
        "estimates": {"quantities": [B10 | units]},
        "hypothesis_tests": {"quantity": B10 | units, "h0": {"lower": 40}},
        "predictions": {"sample_size": 5, **units},
        "forecasts": {"horizon": 100, "periods": 2},
        "replacements": {"costs": {"planned": 1, "failure": 9}, **units},
        "curves": {"points": 8, **units},
    }
    together = analyse(client, data, model, level=0.9, **questions)
    for key, question in questions.items():
        request = {"data": data, "model": model, "level": 0.9, **question}
        assert together[key] == client.post(f"/v1/{key.replace('_', '-')}", json=request).json()


def test_a_bad_question_does_not_cost_the_others(client):
    reply = analyse(
        client,
        PLAIN,
        WEIBULL,
        estimates={},
        forecasts={"horizon": -1},
        hypothesis_tests={"quantity": {"kind": "parameter", "name": "rate"}, "h0": {"lower": 1}},
    )
    assert reply["estimates"]["parameters"]["shape"]["median"] > 1
    assert "predictions" not in reply
    problems = [reply[key] for key in ("forecasts", "hypothesis_tests")]
    assert [(each["code"], each["errors"][0]["pointer"]) for each in problems] == [
        ("invalid_request", "/forecasts/horizon"),
        ("invalid_model", "/hypothesis_tests/quantity/name"),
    ]


@pytest.mark.parametrize(
    ("change", "code"),
    [({"data": {"right_censored": [5]}}, "improper_posterior"), ({"level": 2}, "invalid_request")],
)
def test_a_fault_that_all_questions_share_is_the_request_s(client, change, code):
    request = {"data": PLAIN, "model": AUTO, "estimates": {}, "forecasts": {"horizon": 0}}
    reply = client.post("/v1/analyses", json=request | change)
    assert (reply.status_code, reply.json()["code"]) == (422, code)


def test_auto_keeps_the_weibull_unless_it_is_clearly_beaten(client):
    def chosen(data):
        reply = client.post("/v1/estimates", json={"data": data, "model": AUTO}).json()
        again = client.post("/v1/estimates", json={"data": data, "model": reply["model"]}).json()
        shape = next(iter(reply["parameters"]))
        assert again["parameters"][shape]["median"] == pytest.approx(
            reply["parameters"][shape]["median"], rel=1e-3
        )
        assert "model_reason" not in again
        return reply["model"]["family"], reply["model"].get("defective"), reply["model_reason"]

    skewed = stats.lognorm(1).ppf((np.arange(300) + 0.5) / 300).tolist()
    few_can = {"failures": lives(40, 100), "records": [{"lower": 2000, "count": 500}]}
    assert chosen(PLAIN)[:2] == ("weibull", None)
    assert chosen({"failures": skewed})[:2] == ("lognormal", None)
    family, is_defective, reason = chosen(few_can)
    assert (family, is_defective) == ("weibull", True)
    assert "clearly beats the Weibull" in reason


def test_auto_finds_two_subpopulations(client):
    two_kinds = {"failures": lives(40, 10, 8) + lives(80, 1000, 8)}
    found = analyse(client, two_kinds, AUTO, estimates={})["estimates"]["parameters"]
    assert found["weak:share"]["median"] == pytest.approx(1 / 3, abs=0.01)


def test_auto_says_so_when_nothing_suits(client):
    three_kinds = {"failures": [x for scale in (10, 300, 9000) for x in lives(50, scale, 8)]}
    reply = analyse(client, three_kinds, AUTO, estimates={})
    assert "contradicts" in reply["model_reason"]
    assert "poor_fit" in [each["code"] for each in reply["estimates"]["warnings"]]


def test_a_zero_is_a_count_only_among_small_counts(client):
    reply = analyse(client, {"failures": [0, 1, 2, 2, 3, 3, 4, 6]}, AUTO, estimates={})
    assert reply["model"]["family"] == "discrete_rayleigh"
    assert reply["estimates"]["warnings"][0]["code"] == "taken_as_counts"
    for times in ([0, 12, 35, 61, 140, 290], [0, 1.5, 2, 3]):
        refused = client.post("/v1/estimates", json={"data": {"failures": times}, "model": AUTO})
        assert refused.json()["code"] == "invalid_data"


def test_auto_works_in_every_route_that_fits(client):
    shared = {"data": PLAIN, "model": AUTO}
    plan = {"requirement": {"time": 300, "reliability": 0.9}, "test": {"units": 5, "duration": 600}}
    batch = {"model": AUTO, "data_sets": [{"name": "a", "data": PLAIN}]}
    replies = [
        client.post("/v1/predictions", json=shared).json(),
        client.post("/v1/test-plans", json=shared | plan).json(),
        client.post("/v1/test-plans", json={"model": AUTO} | plan).json(),
        client.post("/v1/estimates/batch", json=batch).json()["results"][0]["result"],
        client.post("/v1/estimates/file", files={"file": b"5\n8\n13\n9"}, data=AUTO).json(),
    ]
    assert [each["model"]["family"] for each in replies] == ["weibull"] * 5


@pytest.mark.parametrize("family", ["auto", "weibull"])
def test_no_failure_and_a_shape_give_the_weibayes_bound(client, family):
    model = {"family": family, "known": {"shape": 2}}
    reply = analyse(client, {"right_censored": [1000] * 8}, model, estimates={"quantities": [B10]})
    wanted = 1000 * math.sqrt(8 * math.log(0.9) / math.log(0.05))
    assert reply["estimates"]["quantities"][0]["bound"] == {
        "side": "lower",
        "value": pytest.approx(wanted, rel=1e-6),
        "stands_alone": True,
    }


def test_the_bound_is_the_upper_one_where_less_is_better(client):
    asked = {"quantities": [{"kind": "hazard", "time": 5}, B10]}
    reply = analyse(client, PLAIN, {"family": "exponential"}, estimates=asked)["estimates"]
    found = [reply["parameters"]["rate"], *reply["quantities"]]
    assert [each["bound"]["side"] for each in found] == ["upper", "upper", "lower"]
    exact = stats.gamma(12, scale=1 / (sum(PLAIN["failures"]) + 4500)).ppf(0.95)
    assert found[0]["bound"]["value"] == pytest.approx(exact, rel=1e-6)


def test_groups_are_compared_by_the_b10_life_of_the_first(client):
    reply = analyse(client, lots(A=100, B=200, C=400), WEIBULL | {"effects": [LOT]}, contrasts={})
    ratios = [x for x in reply["contrasts"]["quantities"] if x["quantity"]["kind"] == "ratio"]
    assert [each["quantity"]["to"] for each in ratios] == [B10 | {"conditions": {"lot": "A"}}] * 2
    assert ratios[1]["median"] / ratios[0]["median"] == pytest.approx(2, rel=0.05)


def test_a_plot_adds_those_that_failed_before_they_could_be_watched(client):
    data = {"records": records([520, 640, 700, 910, 1300, 1500], entry=500)}
    model = {"family": "exponential"}
    plot = analyse(client, data, model, curves={})["curves"]["probability_plot"]
    unseen = stats.expon(scale=2570 / 6).cdf(500)
    assert plot["points"][0]["fraction_failed"] == pytest.approx(
        unseen + (1 - unseen) / 12, rel=1e-4
    )


def test_an_outline_lists_the_parameters_and_the_questions_without_a_posterior(client):
    request = {"data": {"right_censored": [5, 9]}, "model": AUTO}
    outline = client.post("/v1/outlines", json=request).json()
    assert [each["label"] for each in outline["parameters"]] == ["shape β", "scale η"]
    assert "forecasts" in outline["questions"]
    assert "contrasts" not in outline["questions"]


@pytest.mark.parametrize(
    ("header", "values", "wanted"),
    [
        ("Temp (°C)", [80, 100], {"kind": "arrhenius", "unit": "celsius"}),
        ("kv", [20, 30, 40], {"kind": "power"}),
        ("offset", [-1, 0, 1], {"kind": "linear"}),
        ("Lot", ["A", "B"], {"kind": "group"}),
    ],
)
def test_an_offer_and_a_warning_suggest_the_same_effect(client, header, values, wanted):
    rows = [f"{x},{each}" for at, each in enumerate(values) for x in lives(12, 1000 / 5**at)]
    file = "\n".join([f"Hours,{header}", *rows]).encode()
    read = client.post("/v1/data", files={"file": file}).json()
    (warning,) = (each for each in read["warnings"] if each["code"] == "pooled_groups")
    assert read["offers"][0] == warning["remedies"][0]
    assert read["offers"][0]["effect"] == {"of": header, **wanted}
    assert read["offers"][0]["reading"] == {"columns": {"conditions": [header]}}
