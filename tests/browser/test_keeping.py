"""No work is lost: reloads, saved files, downloads and the keyboard's place."""

import csv
import io
import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import synthetic
from tests.browser.helpers import (
    answer,
    ask,
    cells,
    downloaded,
    headline,
    press,
    region,
    settled,
    traces,
    upload,
)

# Saved by the first release of the format, from synthetic data. It must never be rewritten.
FROZEN = Path(__file__).with_name("synthetic_lots_v1.lifebayes.json")


def answers(page):
    found = []
    for question in ("How long will they last?", "Can I make a claim?", "When do I replace it?"):
        ask(page, question)
        settled(page)
        found += answer(page).locator("table, [role=status], dl").all_text_contents()
    return found


def test_an_analysis_survives_a_reload_and_a_saved_file(page):
    upload(page, synthetic.two_lots(), "synthetic_lots.csv")
    press(page, "Compare the groups in “Lot”")
    page.get_by_label("Answers for “Lot” at").select_option(label="B")
    settled(page)
    page.get_by_label("shape β", exact=True).select_option("known")
    page.get_by_label("scale η", exact=True).select_option("range")
    typed = {
        "Value of shape": "3",
        "Lowest likely scale": "50",
        "Highest likely scale": "200",
        "Level of intervals (%)": "90",
        "Unit of time": "laps",
        "Reliability at times": "80; 120",
    }
    for label, text in typed.items():
        page.get_by_label(label, exact=True).fill(text)
    ask(page, "Can I make a claim?")
    page.get_by_label("What the claim is about").select_option("reliability")
    page.get_by_label("Time of the claim").fill("80")
    page.get_by_label("Claimed value").fill("90")
    ask(page, "When do I replace it?")
    page.get_by_label("Cost of a failure").fill("8")
    before, saved = answers(page), downloaded(page, "Save the analysis")
    page.reload()
    assert answers(page) == before
    upload(page, "Hours\n5\n8\n13")
    expect(region(page, "Data")).to_contain_text("3 units")
    upload(page, saved.decode(), "renamed.json")
    expect(region(page, "Data")).to_contain_text("synthetic_lots.csv")
    assert answers(page) == before


def test_the_first_format_still_opens_and_a_later_or_damaged_one_is_refused(page):
    upload(page, FROZEN.read_text())
    expect(headline(page)).to_contain_text("B10 life at Lot = B")
    expect(headline(page)).to_contain_text("laps, and with 90% probability")
    expect(page.get_by_label("Value of shape")).to_have_value("3")
    expect(page.get_by_label("Highest likely scale")).to_have_value("200")
    assert cells(page, "B50 life")[0] == pytest.approx(177, rel=0.05)
    ask(page, "Can I make a claim?")
    expect(headline(page)).to_contain_text("reliability at 80 laps at Lot = B is at least 90%")
    ask(page, "When do I replace it?")
    expect(page.get_by_label("Cost of a failure")).to_have_value("8")
    saved = json.loads(FROZEN.read_text())
    strange = {"model": saved["model"] | {"family": "none"}}
    for change, said in (
        ({"file": None}, "damaged"),
        ({"format_version": 5}, "A newer lifebayes"),
        (strange, "damaged"),
    ):
        upload(page, json.dumps(saved | change))
        expect(region(page, "Data").get_by_role("alert")).to_contain_text(said)
        expect(region(page, "Data")).to_contain_text("still for synthetic_lots.csv")


def test_a_step_that_fails_changes_nothing(page, refusals):
    refusals.add(422)
    upload(page, "Hours\n50\n80\n130\n210")
    settled(page)
    before = headline(page).inner_text()
    page.get_by_text("Use other data").click()
    press(page, "Read these cells")
    expect(region(page, "Data").get_by_role("alert")).to_contain_text("empty")
    expect(headline(page)).to_have_text(before)
    page.reload()
    expect(headline(page)).to_have_text(before)


def test_a_half_typed_prior_survives_a_reload(page):
    upload(page, "Hours\n50\n80\n130\n210")
    settled(page)
    page.get_by_label("shape β", exact=True).select_option("range")
    page.get_by_label("Lowest likely shape").fill("1.5")
    page.reload()
    expect(page.get_by_label("Lowest likely shape")).to_have_value("1.5")
    expect(answer(page)).to_contain_text("Fill in “Highest likely shape”")


def test_tables_download_with_text_as_text_and_plots_as_images(page):
    column = '=HYPERLINK("x");@SUM(1)'
    upload(page, synthetic.two_lots(column))
    press(page, "Compare the groups in")
    ask(page, "Which lasts longer?")
    text = downloaded(page, "Download CSV of Life by group").decode("utf-8-sig")
    header, first, _ = csv.reader(io.StringIO(text))
    assert header[:3] == ["Quantity", "Median", "95% bound, at least"]
    assert first[0] == 'B10 life at =HYPERLINK("x");\'@SUM(1) = A (hours)'
    shown = cells(page, "= A", "Life by group")
    assert [float(each) for each in first[1:]] == pytest.approx(shown, rel=1e-3)
    ask(page, "Does the model fit?")
    traces(page, "Probability plot by group")
    image = downloaded(page, "Download image of Probability plot by group")
    assert image.startswith(b"\x89PNG")
    assert len(image) > 30_000


def test_a_space_between_thousands_never_splits_a_number(page):
    upload(page, "Hours\n5000\n8000\n13000\n21000")
    settled(page)
    times, estimates = page.get_by_label("Reliability at times"), answer(page)
    times.fill("10 000; 500")
    expect(
        estimates.get_by_role("table").first.get_by_role("rowheader", name="Reliability")
    ).to_have_text(["Reliability at 10,000 hours", "Reliability at 500 hours"])
    times.fill("10 500")
    expect(estimates).to_contain_text("one number or two?")


def test_the_focus_and_what_is_open_survive_a_redraw(page):
    upload(page, "Hours\n50\n80\n130\n210")
    settled(page)
    opener = page.get_by_text("Means, HPD intervals")
    opener.click()
    # As a slow reply does, the redraw comes after the focus has moved into the results.
    page.get_by_label("Reliability at times").evaluate(
        "box => { box.value = 77; box.dispatchEvent(new Event('input', {bubbles: true})) }"
    )
    expect(page.get_by_role("table", name="by loss")).to_contain_text("Reliability at 77")
    expect(opener).to_be_focused()
