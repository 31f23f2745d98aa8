import csv

import pytest
from playwright.sync_api import expect

from tests.browser.helpers import MARKUP, press, region, traces


@pytest.fixture
def design(page):
    page.get_by_role("link", name="Studies").click()
    return region(page, "Design")


def open_study(page, client):
    page.wait_for_url("**/#studies/*")
    return client.get(f"/v1/studies/{page.url.rsplit('/', 1)[1]}").json()


def test_a_study_is_plotted_downloaded_and_kept_over_a_reload(page, design, client):
    design.get_by_text("MLE", exact=True).click()
    design.get_by_label("Name").first.fill(MARKUP)
    design.get_by_label("Replications").fill("200")
    press(page, "Run the study")
    study = open_study(page, client)
    page.reload()
    for title in ("Mean squared error", "Bias", "Relative efficiency"):
        assert [each["x"] for each in traces(page, title)] == [[10, 20, 50]] * 2
    rows = client.get(f"/v1/studies/{study['id']}/results").json()["rows"]
    wanted = [x["mse"] for x in rows if (x["estimator"], x["parameter"]) == (MARKUP, "shape")]
    assert traces(page, "Mean squared error")[0]["y"] == wanted
    expect(page.get_by_role("rowheader", name=MARKUP)).to_have_count(3)
    page.get_by_role("img", name="Relative efficiency").locator(".point").first.hover(force=True)
    expect(page.locator(".hoverlayer", has_text="1")).to_have_count(1)
    expect(page.locator("main img")).to_have_count(0)
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert len(list(csv.DictReader(download.value.path().read_text().splitlines()))) == len(rows)


def test_a_long_study_shows_progress_and_can_be_cancelled(page, design, client):
    design.get_by_label("Replications").fill("1000000")
    press(page, "Run the study")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(region(page, "Study")).to_contain_text("Running")
    press(page, "Cancel")
    expect(region(page, "Study")).to_contain_text("Cancelled")
    assert open_study(page, client)["status"] == "cancelled"


def test_every_preset_passes_through_the_form_unchanged(page, design, client):
    for preset in client.get("/v1/study-presets").json()["presets"]:
        design.get_by_label("Start from").select_option(preset["name"])
        with page.expect_response(lambda each: each.request.method == "POST") as submitted:
            press(page, "Run the study")
        study = submitted.value.json()
        client.post(f"/v1/studies/{study['id']}/cancel")
        assert study["request"] == preset["request"]


def test_a_refused_design_says_why_and_is_kept(page, design, refusals):
    refusals.add(422)
    design.get_by_label("True shape").fill("-2")
    press(page, "Run the study")
    expect(design.get_by_role("alert")).to_contain_text("shape must be above 0")
    expect(design.get_by_label("True shape")).to_have_value("-2")
