"""Groups, stresses, modes and the remedies that warnings offer."""

import json
from base64 import b64encode

import pytest
from playwright.sync_api import expect

from tests.browser import synthetic
from tests.browser.helpers import (
    MARKUP,
    answer,
    ask,
    cells,
    choose,
    downloaded,
    headline,
    numbers,
    press,
    region,
    settled,
    traces,
    upload,
)


def median_of(client, text, columns, model, quantity):
    form = {"reading": json.dumps({"columns": columns})}
    data = client.post("/v1/data", files={"file": text.encode()}, data=form).json()["data"]
    request = {"data": data, "model": {"family": "weibull", **model}, "quantities": [quantity]}
    return client.post("/v1/estimates", json=request).json()["quantities"][0]["median"]


def test_pooled_groups_are_compared_in_one_click_and_their_names_stay_text(page):
    page.set_viewport_size({"width": 340, "height": 700})
    column, longer = "Lot/<i>(", f"z{MARKUP}%{{x}}"
    upload(page, synthetic.two_lots(column, ("A", longer)))
    settled(page)
    press(page, f"Compare the groups in “{column}”")
    ask(page, "Which lasts longer?")
    expect(headline(page)).to_contain_text(f"{column} = {longer} outlasts {column} = A")
    lower, upper, median = numbers(headline(page).inner_text())[-3:]
    assert lower < 2 < upper
    assert median == pytest.approx(2, rel=0.05)
    expect(page.get_by_text("The lives differ by")).to_have_count(0)
    page.get_by_label(f"Answers for “{column}” at").select_option(label=longer)
    settled(page)
    assert numbers(headline(page).inner_text())[-3:] == pytest.approx(
        [lower, upper, median], abs=0.011
    )
    ask(page, "Does the model fit?")
    traces(page, "Probability plot by group")
    legend = page.get_by_role("img", name="Probability plot by group").locator(".legendtext")
    expect(legend).to_have_text([f"{column} = A", f"{column} = {longer}"])
    expect(page.locator("main img")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == 340


def test_a_temperature_gives_the_life_at_the_use_condition(page, client):
    text, name = synthetic.oven_test(), "Temp (°C)"
    upload(page, text)
    press(page, "as a stress: Arrhenius, celsius")
    page.get_by_label(f"Answers for “{name}” at").fill("40")
    expect(headline(page)).to_contain_text(f"B10 life at {name} = 40")
    settled(page)
    model = {"effects": [{"of": name, "kind": "arrhenius", "unit": "celsius"}]}
    life = {"kind": "life", "fraction": 0.1, "conditions": {name: 40}}
    wanted = median_of(client, text, {"conditions": [name]}, model, life)
    assert cells(page, "B10 life")[0] == pytest.approx(wanted, rel=2e-3)
    assert cells(page, "activation energy")[0] == pytest.approx(0.7, rel=0.03)
    expect(region(page, "Estimates")).to_contain_text("far outside the data")
    ask(page, "Does the model fit?")
    line, band, *_ = traces(page, "Life against")
    assert (min(band["x"]), max(band["x"])) == (40, 120)
    assert line["y"][0] == pytest.approx(wanted, rel=0.02)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("#report")).to_contain_text("Arrhenius, celsius")


def test_a_mode_can_be_supposed_fixed(page, client):
    early = "<b>surge:1/2"
    text = synthetic.two_modes(early)
    upload(page, text)
    press(page, "Fit each failure mode")
    ask(page, "Which lasts longer?")
    expect(region(page, "If a failure mode were fixed")).to_contain_text(f"with “{early}” fixed")
    choose(page, "weibull")
    life = {"kind": "life", "fraction": 0.1, "modes": ["wear"]}
    wanted = median_of(client, text, {"mode": "Mode"}, {"modes": {early: {}, "wear": {}}}, life)
    assert cells(page, early, "Life with a mode fixed")[0] == pytest.approx(wanted, rel=5e-3)
    ask(page, "Does the model fit?")
    points = [each for each in traces(page, "plot by mode") if each["mode"] == "markers"]
    assert [len(each["x"]) for each in points] == [10, 10]
    ask(page, "How long will they last?")
    page.get_by_label(f"Suppose “{early}” is fixed").check()
    expect(headline(page)).to_contain_text(f"with “{early}” fixed")
    assert cells(page, "B10 life")[0] == pytest.approx(wanted, rel=5e-3)
    page.get_by_label("Suppose “wear” is fixed").check()
    expect(answer(page)).to_contain_text("With every mode fixed")


def test_a_term_that_the_data_does_not_show_can_be_removed(page):
    rows = [[x, "failed", 1] for x in (230, 334, 423, 990, 1009)] + [[1050, "running", 200]]
    upload(page, synthetic.as_csv(["Hours", "Status", "Count"], rows))
    settled(page)
    choose(page, "weibull")
    page.get_by_text("More terms").click()
    page.get_by_label("Only a fraction can fail").check()
    press(page, "Fit without defective")
    expect(page.get_by_label("Only a fraction can fail")).not_to_be_checked()
    settled(page)


def test_a_poor_fit_offers_its_remedy(page):
    rows = [[x, "failed", 1] for x in synthetic.lives(40, 100)] + [[2000, "running", 160]]
    upload(page, synthetic.as_csv(["Hours", "Status", "Count"], rows))
    settled(page)
    choose(page, "weibull")
    press(page, "Let only a fraction fail")
    expect(page.get_by_label("Only a fraction can fail")).to_be_focused()
    expect(headline(page)).to_contain_text("of the units can fail")
    assert cells(page, "defective")[0] == pytest.approx(0.2, abs=0.01)
    settled(page)


def test_a_doubt_about_the_reading_is_mended_in_one_click(page):
    upload(page, synthetic.as_csv(["Cycles"], [[x] for x in (12e4, 34e4, 56e4, 81e4, *[1e6] * 4)]))
    settled(page)
    expect(region(page, "Data")).to_contain_text("8 failed")
    press(page, "Units that reached it were still running")
    expect(region(page, "Data")).to_contain_text("4 failed")
    expect(region(page, "Data")).not_to_contain_text("looks like the end of a test")


def test_a_repair_log_asks_what_a_repair_does_and_the_answer_is_saved(page, refusals):
    refusals.add(422)
    press(page, "A log of repairs (synthetic)")
    expect(region(page, "Data")).to_contain_text("12 units, with 33 repairs")
    press(page, "Take repairs to leave a unit as bad as old")
    choose(page, "weibull")
    control = page.get_by_label("What a repair does")
    expect(control).to_have_value("as_old")
    before, saved = headline(page).inner_text(), downloaded(page, "Save the analysis")
    control.select_option("as_new")
    expect(headline(page)).not_to_have_text(before)
    upload(page, saved.decode(), "saved.json")
    expect(control).to_have_value("as_old")
    expect(headline(page)).to_have_text(before)

    # Format 1 read failures beside an exposure as lifetimes, and must still.
    old = json.loads(saved) | {"format_version": 1}
    del old["model"]["structure"]["repairs"]
    old["file"]["base64"] = b64encode(b"Pump,Exposure,Failures\nA,81,4\nB,12,1\nC,56,7").decode()
    upload(page, json.dumps(old), "old.json")
    expect(region(page, "Data")).to_contain_text("12 units: 12 failed at a known time")


def test_a_files_schedule_of_steps_reaches_the_fit(page, client):
    lives = "".join(f"{each}\n" for each in (62, 118, 151, 177, 196, 207, 214, 226, 233, "240+"))
    text = f"Hours\n{lives}\nUntil,Volts\n100,25\n200,30\n,35\n"
    upload(page, text)
    settled(page)
    expect(page.get_by_text("Volts 25 until 100, then Volts 30").first).to_be_visible()
    with page.expect_request(lambda x: '"power"' in (x.post_data or "")) as sent:
        page.get_by_role("group", name="Offers").get_by_role("button").first.click()
    data = client.post("/v1/data", files={"file": text.encode()}).json()["data"]
    assert data["records"][0]["steps"]
    assert sent.value.post_data_json["data"] == data
    settled(page)
    expect(page.get_by_text("of which the model has no effect")).to_have_count(0)
