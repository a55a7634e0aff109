"""The report in headless Chromium, opened from disk."""

import pytest
from playwright.sync_api import sync_playwright

from browser import CHROMIUM, QUIET

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


@pytest.fixture
def page(campaign):
    """The front page. Whatever a test goes on to open must raise no error or dialog, and ask only for our files."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, trouble, requests = browser.new_context(offline=True).new_page(), [], []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((campaign / "report/index.html").as_uri())
        yield page
        browser.close()
    assert trouble == [] and requests
    assert [url for url in requests if not url.startswith(((campaign / "report").as_uri(), "data:"))] == []


def column(page, number):
    return page.locator(f"#films tbody tr:visible td:nth-child({number})").all_inner_texts()


def test_every_link_leads_to_its_page_and_back_and_every_picture_shows(page, runs):
    for name in [*runs, "rotameter"]:
        page.get_by_role("link", name=name, exact=True).first.click()
        page.wait_for_load_state()
        assert page.locator("h1").inner_text().startswith(name)
        assert page.evaluate("document.images.length && [...document.images].every(i => i.naturalWidth > 0)")
        anchors = "[...document.links].filter(a => a.hash)"
        assert page.evaluate(f"{anchors}.every(a => document.getElementById(decodeURIComponent(a.hash.slice(1))))")
        assert page.evaluate("document.scripts.length") == 1
        page.get_by_role("link", name="Front page").click()
    assert "<img src=x onerror=alert(1)>" in column(page, 8)


def test_the_table_sorts_by_number_with_the_unmeasured_last_and_filters(page):
    page.get_by_role("button", name="gas (m/s)").click()
    assert column(page, 7) == ["9", "10", "20", "20", "30", "100"]
    for descending in (False, True):
        page.get_by_role("button", name="wave speed").click()
        *speeds, ring, still = column(page, 5)
        values = [float(text.split()[0]) for text in speeds]
        assert values == sorted(values, reverse=descending) and min(values) < 0 and ring == still == "not measured"
    page.get_by_role("searchbox").fill("TWO top")
    assert column(page, 2) == ["top"]
