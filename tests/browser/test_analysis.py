import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import stats

from harness.server import Cluster
from harness.synthetic import right_censored
from service import __version__
from tests.browser.helpers import (
    MARKUP,
    answer,
    ask,
    cells,
    choose,
    headline,
    numbers,
    press,
    region,
    settled,
    traces,
    upload,
)
from tests.helpers import NELSON, ROOT
from tests.intake.workbooks import xlsx

CYCLES = "Cycles\n" + "\n".join(map(str, NELSON))


@pytest.fixture
def fitted(page):
    upload(page, CYCLES)
    settled(page)
    return page


def test_a_file_gives_the_recommended_fit_with_no_choice_made(page, client):
    text = (ROOT / "examples/pumps.csv").read_text()
    upload(page, text, "pumps.csv")
    settled(page)
    expect(region(page, "Data")).to_contain_text("9 failed at a known time, 15 still running")
    data = client.post("/v1/data", files={"file": text.encode()}).json()["data"]
    request = {
        "data": data,
        "model": {"family": "auto"},
        "quantities": [{"kind": "life", "fraction": 0.1}],
    }
    (life,) = client.post("/v1/estimates", json=request).json()["quantities"]
    wanted = [life["median"], life["one_sided"]["lower"], *life["equal_tailed"].values()]
    assert cells(page, "B10 life")[:4] == pytest.approx(wanted, rel=1e-3)
    assert numbers(headline(page).inner_text())[0] == cells(page, "B10 life")[0]
    expect(region(page, "The choice of a model")).to_contain_text("The Weibull was chosen")
    ask(page, "Does the model fit?")
    page.get_by_text("Priors and posteriors").click()
    for title in ("Probability plot", "Reliability", "Hazard", "Prior and posterior"):
        assert len(traces(page, title)) > 1


def test_only_the_chosen_question_is_computed_and_only_those_that_apply_are_offered(page):
    asked = []
    page.on(
        "request", lambda each: each.url.endswith("/analyses") and asked.append(each.post_data_json)
    )
    upload(page, CYCLES)
    settled(page)
    assert [set(each) - {"data", "model", "level", "sections"} for each in asked] == [{"estimates"}]
    expect(page.get_by_role("button", name="When will new units fail?")).to_be_visible()
    expect(page.get_by_role("button", name="Which lasts longer?")).to_have_count(0)


def test_an_ambiguous_file_is_asked_about_and_the_keyboard_can_answer(page, refusals):
    refusals.add(422)
    page.get_by_label("Cells from a spreadsheet").fill("hours\tflag\n10\t1\n23\t0\n31\t1\n42\t1")
    press(page, "Read these cells")
    question = page.get_by_role("group", name='does "1" mean failed, or still running?')
    expect(question.get_by_role("button").first).to_be_focused()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(region(page, "Data")).to_contain_text("1 failed at a known time, 3 still running")
    settled(page)


def test_reading_again_guesses_afresh_and_keeps_the_model(page, refusals):
    refusals.add(422)
    sheets = {"A": [["Hours"], [5], [8], [9]], "B": [["Cycles"], *([x] for x in range(1, 10))]}
    file = {"name": "two.xlsx", "mimeType": "", "buffer": xlsx(sheets)}
    page.get_by_label("Choose a file").set_input_files(file)
    page.get_by_role("button", name="A", exact=True).click()
    settled(page)
    choose(page, "gamma")
    page.get_by_label("Reliability at times").fill("3 4")
    page.get_by_text("Change how it is read").click()
    page.get_by_label("Sheet", exact=True).fill("B")
    press(page, "Read again")
    expect(region(page, "Data")).to_contain_text("9 units")
    expect(page.get_by_role("button", name="Read again")).to_be_focused()
    settled(page)
    expect(region(page, "Estimates")).to_contain_text("Gamma")
    expect(region(page, "Estimates")).to_contain_text("Reliability at 4 cycles")


@pytest.mark.parametrize(
    ("text", "said"),
    [("0\n1\n3\n2\n4+", "taken for whole cycles"), ("400\n900+\n900+", "Too few units")],
)
def test_a_ranking_that_means_little_says_so(page, text, said):
    upload(page, f"time\n{text}")
    expect(answer(page)).to_contain_text(said)
    settled(page)


def test_a_key_is_asked_for_until_one_is_right(blank_page, refusals):
    refusals.add(401)
    with Cluster(api_keys="right") as cluster:
        blank_page.goto(str(cluster.serve("--workers", "0").base_url))
        for key, said in (("wrong", "needs a key"), ("right", "did not accept")):
            expect(blank_page.get_by_role("dialog")).to_contain_text(said)
            blank_page.get_by_label("Key", exact=True).fill(key)
            blank_page.keyboard.press("Enter")
        upload(blank_page, CYCLES)
        settled(blank_page)


def test_a_known_shape_gives_the_textbook_interval_at_the_chosen_level(fitted):
    choose(fitted, "weibull")
    model = region(fitted, "Model")
    model.get_by_label("shape β", exact=True).select_option("known")
    model.get_by_label("Value of shape").fill("2")
    model.get_by_label("Level of intervals").fill("90")
    settled(fitted)
    law = stats.invgamma(len(NELSON), scale=np.square(NELSON).sum())
    median, bound, *_ = cells(fitted, "scale")
    assert [median, bound] == pytest.approx(law.ppf([0.5, 0.1]) ** 0.5, rel=1e-3)


def test_a_refusal_shows_its_message_keeps_the_input_and_hides_old_figures(fitted, refusals):
    refusals.add(422)
    choose(fitted, "weibull")
    model = region(fitted, "Model")
    model.get_by_label("shape β", exact=True).select_option("range")
    model.get_by_label("Lowest likely shape").fill("9")
    model.get_by_label("Highest likely shape").fill("8")
    estimates = answer(fitted)
    expect(estimates.get_by_role("alert")).to_contain_text("lower must be below upper")
    expect(estimates.get_by_role("table")).to_have_count(0)
    expect(model.get_by_label("Lowest likely shape")).to_have_value("9")
    model.get_by_label("Highest likely shape").fill("1,000")
    expect(estimates).to_contain_text("is not a number")
    model.get_by_label("Highest likely shape").fill("10")
    settled(fitted)
    expect(estimates).to_contain_text("Your prior for shape")


def test_decisions_come_as_sentences(page):
    upload(page, "time\n120\n340+\n560\n90\n700+\n410")
    settled(page)
    choose(page, "exponential")
    rate = stats.gamma(4, scale=1 / 2220)
    ask(page, "Can I make a claim?")
    for life, outcome in ((20, "Make the claim."), (60, "Do not make the claim.")):
        page.get_by_label("Claimed value").fill(str(life))
        chance = rate.cdf(-np.log(0.9) / life)
        expect(headline(page)).to_contain_text(
            f"{outcome} The probability that the B10 life is at least {life} is {100 * chance:.1f}"
        )
    page.get_by_label("For a unit already aged").fill("100")
    expect(headline(page)).to_contain_text("counted on from an age of 100")
    ask(page, "When will new units fail?")
    expect(headline(page)).to_contain_text(f"before {stats.lomax(4, scale=222).median():.4g} as")
    ask(page, "How many will fail?")
    page.get_by_label("Horizon").fill("300")
    expect(headline(page)).to_contain_text(
        f"expect {2 * stats.lomax(4, scale=2220).cdf(300):.3g} to"
    )


def test_metropolis_shows_its_traces(fitted):
    choose(fitted, "weibull")
    fitted.get_by_text("Losses and method").click()
    region(fitted, "Model").get_by_label("Method").select_option("metropolis")
    assert len(traces(fitted, "Traces of shape")) == 4
    settled(fitted)


@pytest.mark.parametrize(("card", "field"), [("Data", "summary"), ("Answer", "estimates")])
def test_the_snippets_run_and_text_stays_text(page, tmp_path, card, field):
    name, text = f"{MARKUP};.csv", f"Hours,{MARKUP}\n5,a\n8,b\n13,c\n"
    (tmp_path / name).write_text(text)
    upload(page, text, name)
    settled(page)
    expect(region(page, "Data")).to_contain_text(f"Not used“{MARKUP}”")
    expect(page.locator("main img")).to_have_count(0)
    region(page, card).get_by_text("This request as").click()
    environment = {"PATH": os.environ["PATH"]}

    def run(language, *command):
        code = region(page, card).get_by_label(language, exact=True).inner_text()
        return subprocess.check_output([*command, code], cwd=tmp_path, env=environment, text=True)

    by_curl = json.loads(run("curl", "sh", "-c"))
    assert field in by_curl
    assert run("Python", sys.executable, "-c").strip() == str(by_curl)


def test_the_report_has_every_question_that_is_filled_in(page):
    press(page, "Bearings in the field")
    settled(page)
    page.evaluate("window.print = () => dispatchEvent(new Event('beforeprint')); 0")
    press(page, "Print report")
    said = "48 units", "Weibull: S(x)", "prior for shape", "Probability plot", "Failures to come"
    for text in (*said, f"lifebayes {__version__}"):
        expect(page.locator("#report")).to_contain_text(text)
    page.emulate_media(media="print")
    expect(page.locator("main")).to_be_hidden()
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 4


@pytest.mark.parametrize("example", ["Inspected seals", "Cycles to failure"])
def test_a_narrow_window_needs_no_sideways_scrolling(page, example):
    page.set_viewport_size({"width": 360, "height": 700})
    press(page, example)
    settled(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    ask(page, "Does the model fit?")
    traces(page, "Probability plot")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_every_family_can_be_drawn(page, client):
    upload(page, "time\n1\n2\n2\n3\n3\n4+\n5\n2\n1\n3\n4\n2")
    settled(page)
    ask(page, "Does the model fit?")
    for each in client.get("/v1/models").json()["families"]:
        choose(page, each["name"])
        expect(region(page, "The model")).to_contain_text(f"{each['title']}:")
        assert len(traces(page, "Probability plot")[0]["x"]) > 3


def test_large_data_is_thinned_for_the_page(page, rng):
    data = right_censored(100_000, rng)
    rows = [*map(str, data["failures"]), *(f"{each}+" for each in data["right_censored"])]
    upload(page, "\n".join(["time", *rows]))
    expect(region(page, "Data")).to_contain_text("100,000 units")
    choose(page, "weibull")
    assert cells(page, "shape")[0] == pytest.approx(2, rel=0.02)
    ask(page, "Does the model fit?")
    assert len(traces(page, "Probability plot")[0]["x"]) <= 2000
    assert page.locator("*").count() < 6000


def test_the_page_forbids_inline_code_and_the_reference_needs_no_other_host(page, client):
    policy = client.get("/").headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy
    page.get_by_role("link", name="API reference").click()
    expect(page.get_by_text("/v1/estimates/batch").first).to_be_visible()


def test_the_normal_is_on_the_menu_and_has_its_own_paper(fitted):
    choose(fitted, "normal")
    assert cells(fitted, "mu μ")[0] == pytest.approx(np.mean(NELSON), rel=1e-3)
    ask(fitted, "Does the model fit?")
    assert traces(fitted, "Probability plot, on Normal paper")
