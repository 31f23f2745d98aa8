import re

from playwright.sync_api import expect

MARKUP = "<img src=x onerror=alert(1)><b>'\"$(id)"


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def upload(page, text, name="lives.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("Choose a file").set_input_files(file)


def answer(page):
    return region(page, "Answer")


def settled(page):
    """Once there is an answer, and nothing is being worked on."""
    expect(region(page, "The model")).to_be_visible()
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


def ask(page, question):
    page.get_by_role("group", name="Questions").get_by_role("button", name=question).click()


def choose(page, family):
    region(page, "Model").get_by_label("Family", exact=True).select_option(family)
    settled(page)


def headline(page):
    return answer(page).get_by_role("status").first


def bound_in(text):
    return numbers(text.partition("at least")[2])[0]


def numbers(text):
    return [
        float(each.replace(",", "")) for each in re.findall(r"(?<![\w.,])\d[\d,]*(?:\.\d+)?", text)
    ]


def cells(page, heading, table="Estimates"):
    """The numbers in a row."""
    row = page.get_by_role("table", name=table, exact=True).get_by_role("row", name=heading)
    return numbers(" ".join(row.first.get_by_role("cell").all_inner_texts()))


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.path().read_bytes()


def traces(page, title):
    """A running study redraws its plots, so one that was just visible may have been replaced."""
    plot = page.get_by_role("img", name=title).first
    for _ in range(5):
        expect(plot.locator(".main-svg").first).to_be_visible()
        if (data := plot.evaluate("box => box.data")) is not None:
            return data
    raise AssertionError(f"The plot {title!r} is never at rest.")
