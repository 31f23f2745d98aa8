"""Sentences, tables and figures, as /v1/analyses returns them. All data is synthetic."""

import csv
import io
import re

import numpy as np
import pytest
from scipy import stats

from schemas.analyses import AnalysesRequest
from service.sections import analyses, numbers
from tests.analysis.test_analyses import B10, LOT, PLAIN, WEIBULL, lots
from tests.browser.synthetic import lives

API_MARKS = re.compile(r"[`{}]|\bnull\b|\de\+|\bNone\b|\bnan\b")


def sections(data, model, unit="", **questions):
    request = {"data": data, "model": model, "sections": {"unit": unit}, **questions}
    return {x.name: x for x in analyses.analyse(AnalysesRequest.model_validate(request)).sections}


def words(section):
    cells = (cell for each in section.tables for row in [each.headings, *each.rows] for cell in row)
    return [
        *filter(None, [section.headline, *section.sentences, *cells]),
        *(each.plain for each in section.cautions + section.notes),
        *(each.text for each in section.facts if each.term != "Family"),
    ]


def test_every_family_has_an_answer_in_plain_words_to_every_question(family):
    found = sections(
        {"failures": [1, 2, 2, 3, 3, 5, 2, 1, 3, 4, 2], "right_censored": [4]},
        {"family": family.name},
        estimates={"quantities": [B10, {"kind": "mean_life"}]},
        hypothesis_tests={"quantity": B10, "h0": {"lower": 1}},
        predictions={},
        forecasts={"horizon": 2, "periods": 2},
        curves={"points": 8},
    )
    assert all(found[each].headline for each in ("estimates", "claim", "prediction", "forecast"))
    assert len(found["fit"].figures[0].data[0]["x"]) > 3
    assert (found["fit"].figures[0].layout["xaxis"].get("type") == "log") != family.is_signed
    assert [x for each in found.values() for x in words(each) if API_MARKS.search(x)] == []


def test_a_caution_is_shown_once_and_a_note_is_kept_apart():
    found = sections(
        {"failures": [500], "right_censored": [900]},
        WEIBULL,
        estimates={"quantities": [B10, {"kind": "mean_life"}]},
        predictions={},
        forecasts={"horizon": 100},
    )
    cautions = [x for each in found.values() for x in each.cautions]
    assert len({each.plain for each in cautions}) == len(cautions)
    assert "prior_dominates" in [each.code for each in found["estimates"].cautions]
    assert "undefined_expectation" in [each.code for each in found["losses"].notes]
    assert {each.severity for each in cautions} == {"caution"}


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        ({"kind": "lognormal", "mu": 0.6, "sigma": 0.75}, stats.lognorm(0.75, scale=np.exp(0.6))),
        ({"kind": "gamma", "shape": 4, "rate": 2}, stats.gamma(4, scale=0.5)),
        ({"kind": "inverse_gamma", "shape": 4, "scale": 6}, stats.invgamma(4, scale=6)),
    ],
)
def test_a_prior_is_said_as_a_range(prior, law):
    facts = sections(PLAIN, WEIBULL | {"priors": {"shape": prior}})["model"].facts
    lower, upper = law.interval(0.95)
    wanted = f"the shape is between {lower:.2g} and {upper:.2g}, with 95% probability"
    assert {each.term: each.text for each in facts}["Prior for shape β"] == wanted


@pytest.mark.slow
def test_a_group_without_a_failure_gets_only_bounds():
    data = lots(A=100)
    data["records"].append({"lower": 300, "count": 10, "conditions": {"lot": "B"}})
    asked = {"quantities": [B10 | {"conditions": {"lot": "B"}}]}
    found = sections(data, WEIBULL | {"effects": [LOT]}, estimates=asked, contrasts={})
    assert found["estimates"].headline.startswith("The B10 life at lot = B is at least")
    assert found["groups"].headline.startswith("No unit has failed at lot = B")
    assert found["estimates"].tables[0].rows[0][1] == numbers.MISSING


def test_a_life_that_too_few_can_reach_is_never_reached():
    data = {"failures": lives(20, 100), "records": [{"lower": 2000, "count": 980}]}
    found = sections(data, WEIBULL | {"defective": True}, estimates={"quantities": [B10]})
    assert re.match(r"About 2% of the units can fail.* never reached", found["estimates"].headline)


def test_a_table_s_csv_has_every_digit_and_no_formula():
    name = '=HYPERLINK("x");@SUM(1)'
    data = {
        "records": [
            x | {"conditions": {name: x["conditions"]["lot"]}} for x in lots(A=1, B=2)["records"]
        ]
    }
    table = sections(data, WEIBULL | {"effects": [LOT | {"of": name}]}, estimates={})[
        "estimates"
    ].tables[0]
    header, *rows = csv.reader(io.StringIO(table.csv))
    assert header[1:5] == [
        "Median",
        "95% bound, at least",
        "95% interval, from",
        "95% interval, to",
    ]
    assert rows[-1][0].startswith("'=HYPERLINK(\"x\");'@SUM(1)")
    assert len(rows[0][1]) > 12
    assert float(rows[0][1]) == pytest.approx(float(table.rows[0][1]), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "height"),
    [("weibull", lambda p: np.log(-np.log1p(-p))), ("lognormal", stats.norm.ppf)],
)
def test_the_probability_paper_is_the_family_s_own(name, height):
    points = sections(PLAIN, {"family": name}, curves={})["fit"].figures[0].data[0]
    assert np.corrcoef(points["y"], height(np.array(points["customdata"])))[0, 1] > 1 - 1e-9


def test_numbers_are_written_as_people_write_them():
    assert [numbers.number(each) for each in (17104.2, 0.5, 8.7e63)] == ["17,100", "0.5", "8.7e63"]
    assert numbers.percent(0.9999623) == "99.9962%"
    assert numbers.percent(1.0) == "over 99.999999%"


@pytest.mark.parametrize("padding", [0, 200_000], ids=["light", "heavy"])
def test_the_report_comes_over_http_with_text_as_text(client, padding):
    body = AnalysesRequest.model_validate(
        {"data": lots(**{"A": 100, "<b>B": 200}), "model": WEIBULL | {"effects": [LOT]}}
    ).model_dump_json(exclude_unset=True)
    headers = {"Content-Type": "application/json", "Accept": "text/html, application/json;q=0.9"}
    reply = client.post("/v1/analyses", content=body + " " * padding, headers=headers)
    page, _, scripts = reply.text.partition("<script>")
    assert reply.headers["Content-Type"].startswith("text/html")
    assert "<b>" not in page
    assert all(
        each in page for each in ("lot = &lt;b&gt;B outlasts", "B10 life", "Probability plot")
    )
    assert "plotly.js" in scripts
