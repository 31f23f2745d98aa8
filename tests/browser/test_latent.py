"""Many lots, and measurements of wear."""

import json

from playwright.sync_api import expect

from tests.browser.helpers import (
    answer,
    ask,
    choose,
    downloaded,
    headline,
    numbers,
    press,
    region,
    settled,
    upload,
)


def test_many_lots_become_random_in_one_click_and_answers_are_for_a_new_one(page):
    press(page, "Thirty lots")
    choose(page, "weibull")
    press(page, "vary at random")
    expect(headline(page)).to_contain_text("for a new “Lot”")
    expect(page.get_by_label("Parameters and priors are for")).to_have_count(0)
    expect(region(page, "Each “Lot”")).to_contain_text("L07 (a factor of")
    page.get_by_label("Answers for “Lot” at").select_option(label="L07")
    expect(headline(page)).to_contain_text("at Lot = L07")


def test_measurements_ask_for_their_level_of_failure_and_it_is_saved(page, refusals):
    refusals.add(422)
    press(page, "Measured wear")
    level = page.get_by_label("A unit has failed at")
    expect(level).to_be_focused()
    region(page, "Model").get_by_label("Family", exact=True).select_option("lognormal")
    answer(page).get_by_role("button", name="Give the level of failure").click()
    page.keyboard.type("5")
    settled(page)
    # The example's lives are lognormal, with a B10 life of 2,480 hours.
    *_, lower, upper = numbers(headline(page).inner_text())
    assert lower < 2480 < upper
    saved = downloaded(page, "Save the analysis").decode()
    assert json.loads(saved)["model"]["degradation"]["failure_at"] == "5"
    level.fill("")
    upload(page, saved, "wear.lifebayes.json")
    expect(level).to_have_value("5")
    ask(page, "How many will fail?")
    # One of the eight has worn out already.
    expect(headline(page)).to_contain_text("7 units still running")
