import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# The browser itself logs every reply with an error status, however well the page handles it.
_STATUS_LINE = re.compile(r"Failed to load resource: the server responded with a status of (\d+)")


@pytest.fixture(scope="session")
def browser():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.exit("Install Chromium, or set CHROMIUM to its path.", 1)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_FLAGS)


@pytest.fixture
def refusals():
    """The error statuses that a test means to cause."""
    return set()


@pytest.fixture
def blank_page(browser, refusals):
    """It fails its test on any error in the console, or any request to another host."""
    context, errors, urls = browser.new_context(viewport={"width": 1280, "height": 900}), [], []
    page = context.new_page()
    page.on("console", lambda each: each.type == "error" and errors.append(each.text))
    page.on("pageerror", lambda each: errors.append(each.stack))
    page.on("request", lambda each: urls.append(each.url))
    yield page
    context.close()
    statuses = [_STATUS_LINE.match(each) for each in errors]
    assert [each for each, status in zip(errors, statuses, strict=True) if not status] == []
    assert {int(each[1]) for each in statuses} == refusals
    assert [each for each in urls if not re.match(r"(blob:)?http://127.0.0.1:|data:", each)] == []


@pytest.fixture
def page(blank_page, client):
    blank_page.goto(str(client.base_url))
    return blank_page
