"""Curved laws, interactions, defective fractions by lot, subpopulations and missions."""

from playwright.sync_api import expect

from tests.browser import synthetic
from tests.browser.helpers import (
    answer,
    cells,
    choose,
    downloaded,
    headline,
    press,
    region,
    settled,
    upload,
)


def reopen(page):
    """Saves the analysis, and opens it after another file has cleared the form."""
    saved = downloaded(page, "Save the analysis").decode()
    upload(page, synthetic.two_lots("Other"))
    expect(region(page, "The data")).to_contain_text("Other")
    settled(page)
    upload(page, saved, "laws.lifebayes.json")
    expect(region(page, "The data")).not_to_contain_text("Other")
    settled(page)


def test_one_click_curves_a_law_and_it_is_saved_with_a_mission(page):
    upload(page, synthetic.curved_law())
    press(page, "Use “volts” as a stress")
    press(page, "Curve the law for “volts”")
    expect(region(page, "The model")).to_contain_text("Power law, degree 2")
    expect(answer(page).locator(".caution", has_text="contradicts")).to_have_count(0)
    _, _, lower, upper, _ = cells(page, "curvature")
    assert lower < 2 < upper
    choose(page, "weibull")
    press(page, "Add a step of a mission")
    page.get_by_label("Step until the age").fill("50")
    page.get_by_label("In this step, “volts”").fill("30")
    expect(headline(page)).to_contain_text("at volts = 30 until 50 and then at volts = 10")
    before = headline(page).inner_text()
    reopen(page)
    expect(headline(page)).to_have_text(before)
    region(page, "Model").get_by_label("Family", exact=True).select_option("normal")
    chosen = page.get_by_label("How “volts” acts").locator("option:checked")
    expect(chosen).to_have_text("mu linear in its log")


def test_one_click_lets_two_stresses_interact(page):
    upload(page, synthetic.interacting())
    choose(page, "weibull")
    for name in ("volts", "load"):
        press(page, f"Use “{name}” as a stress")
        expect(page.get_by_label(f"How “{name}” acts")).to_have_value("power")
    press(page, "Let “volts” and “load” interact")
    expect(answer(page)).to_contain_text("volts*load")
    reopen(page)
    expect(answer(page)).to_contain_text("volts*load")


def test_one_click_gives_each_lot_its_defective_fraction(page):
    upload(page, synthetic.defective_lots())
    choose(page, "weibull")
    press(page, "Let only a fraction fail")
    press(page, "Compare the groups in “Lot”")
    press(page, "Let the defective fraction differ by “Lot”")
    expect(answer(page)).to_contain_text("defective:Lot=B")
    reopen(page)
    expect(answer(page)).to_contain_text("defective:Lot=B")


def test_subpopulations_give_the_weak_share_after_a_burn_in_and_can_be_removed(page):
    upload(page, synthetic.weak_and_sound())
    choose(page, "weibull")
    press(page, "Fit a weak and a sound subpopulation")
    page.get_by_label("Weak share of survivors at ages").fill("20")
    expect(answer(page).get_by_role("row", name="weak").filter(has_text="20")).not_to_have_count(0)
    reopen(page)
    expect(page.get_by_label("Weak share of survivors at ages")).to_have_value("20")
    # Of 25% weak, e^-1 outlast their scale of 20: 9.2 in 84.2.
    median, *_ = cells(page, "weak share")
    assert 8 < median < 14
    upload(page, synthetic.as_csv(["Hours"], [[each] for each in synthetic.lives(30, 100)]))
    choose(page, "weibull")
    page.get_by_text("More terms").click()
    page.get_by_label("A weak and a sound subpopulation").check()
    press(page, "Fit without subpopulations")
    expect(page.get_by_label("Weak share of survivors at ages")).to_be_hidden()
