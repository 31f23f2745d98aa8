"""Test plans, the Weibayes bound, replacement ages and returns by period."""

import math

import pytest
from playwright.sync_api import expect
from scipy import stats

from tests.browser import synthetic
from tests.browser.helpers import (
    answer,
    ask,
    bound_in,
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


def test_a_test_is_planned_without_data(page):
    page.get_by_role("link", name="Plan a test").click()
    planner = region(page, "Plan a demonstration test")
    planner.get_by_label("Reliability to show").fill("95")
    planner.get_by_label("Confidence", exact=True).fill("95")
    expect(planner.get_by_role("status")).to_contain_text("Test 59 units")
    planner.get_by_label("What to find").select_option("duration")
    expect(planner).to_contain_text("all that is known of shape is a default prior")
    planner.get_by_label("Weibull shape").fill("2")
    duration = math.ceil(1000 * math.sqrt(math.log(0.05) / (10 * math.log(0.95))))
    expect(planner.get_by_role("status")).to_contain_text(f"Test 10 units for {duration:,}")
    page.reload()
    expect(planner.get_by_role("status")).to_contain_text(f"Test 10 units for {duration:,}")


def test_without_a_failure_the_shape_is_asked_for_and_gives_the_weibayes_bound(page, refusals):
    refusals.add(422)
    upload(page, "Hours\n" + "1000+\n" * 8)
    press(page, "Assume a shape")
    expect(page.get_by_label("Value of shape")).to_be_focused()
    page.keyboard.type("2")
    expect(headline(page)).to_contain_text("Weibayes")
    bound = 1000 * math.sqrt(8 * math.log(0.9) / math.log(0.05))
    assert bound_in(headline(page).inner_text()) == pytest.approx(bound, rel=1e-3)


def test_a_plan_keeps_its_shape_when_it_counts_the_data(page, refusals):
    refusals.add(422)
    upload(page, "Hours\n" + "1500+\n" * 8)
    expect(answer(page)).to_contain_text("No unit has failed")
    page.get_by_role("link", name="Plan a test").click()
    page.get_by_label("Reliability to show").fill("95")
    page.get_by_label("Confidence", exact=True).fill("95")
    page.get_by_label("What to find").select_option("duration")
    page.get_by_label("Weibull shape").fill("2")
    page.get_by_label("Count the data and model").check()
    duration = math.ceil(1000 * math.sqrt((math.log(0.05) / math.log(0.95) - 8 * 1.5**2) / 10))
    expect(region(page, "The test").get_by_role("status")).to_contain_text(f"for {duration:,}")
    page.reload()
    expect(region(page, "The test").get_by_role("status")).to_contain_text(f"for {duration:,}")


def test_the_replacement_age_is_the_lowest_point_of_its_curve_and_can_be_planned_from(page):
    upload(page, synthetic.as_csv(["Hours"], [[each] for each in synthetic.lives(30, 1000)]))
    ask(page, "When do I replace it?")
    card = answer(page)
    card.get_by_label("Cost of a failure").fill("10")
    expect(card.get_by_role("status")).to_contain_text("Replace the units at an age of")
    curve, _, best = traces(page, "The cost of each replacement age")
    assert best["y"][0] <= min(curve["y"]) * (1 + 1e-6)
    assert numbers(card.get_by_role("status").inner_text())[0] == round(best["x"][0])
    card.get_by_label("Cost of a failure").fill("1")
    expect(card.get_by_role("status")).to_contain_text("Run the units to failure.")
    page.get_by_role("link", name="Plan a test").click()
    page.get_by_label("Required life").fill("400")
    page.get_by_label("Count the data and model").check()
    expect(region(page, "Plan a demonstration test")).to_contain_text("lives.csv has 30 units")


def test_returns_are_counted_by_period_up_to_the_warranty_s_end(page):
    upload(page, "Months,Status,Count\n2,failed,5\n3,running,100\n20,running,50")
    settled(page)
    choose(page, "exponential")
    ask(page, "How many will fail?")
    card = answer(page)
    for label, value in (("Horizon", "6"), ("Periods", "3"), ("End of the warranty", "7")):
        card.get_by_label(label, exact=True).fill(value)
    expect(card).to_contain_text("Of the 100 units still running below an age of 7")
    first, second = 100 * stats.lomax(5, scale=1310).cdf([2, 4])
    rows = [cells(page, f"Period {each}", "Failures by period")[:3] for each in (2, 3)]
    assert rows[0] == pytest.approx([4, second - first, second], rel=5e-3)
    assert rows[1] == pytest.approx([6, 0, second], rel=5e-3, abs=1e-6)
    assert traces(page, "Failures so far")[0]["x"] == [0, 2, 4, 6]


def test_a_chart_s_later_rows_are_shipments_unless_they_are_left_out(page):
    upload(page, "Month,Shipped,Feb,Mar,Apr\nJan,900,3,5,8\nFeb,900,,4,7\nMar,900,,,2\nApr,700,,,")
    settled(page)
    ask(page, "How many will fail?")
    card = answer(page)
    for label, value in (("Horizon", "6"), ("Cost of each", "80"), ("Units to list", "2")):
        card.get_by_label(label, exact=True).fill(value)
    expect(card).to_contain_text("and the 700 yet to be shipped")
    expect(card).to_contain_text("At 80 each, the expected cost is")
    expect(card).to_contain_text("Chance that one fails")
    card.get_by_label("later rows as shipments").uncheck()
    card.get_by_label("New units at the start of each period").fill("250")
    expect(card).to_contain_text("and the 250 yet to be shipped")
