"""Driving the pages' forms."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

# Keeps a job busy until it is cancelled or killed.
ENDLESS = "se=bootstrap&replications=10000"
# A job shares the cores with every other test, so a wait for one only guards against a hang.
JOB_MILLISECONDS = 600_000


def launch_estimation(page, server=None, query=""):
    """Launch from the form, and return the new run's id."""
    if server:
        page.goto(f"{server.url}/estimate?{query}")
    expect(page.locator("#estimate-count")).to_contain_text("rows")
    before = run_in_view(page)
    page.get_by_role("button", name="Run the estimation").click()
    page.wait_for_url(lambda url: "run=" in url and f"run={before}" not in url)
    return run_in_view(page)


def run_in_view(page):
    return parse_qs(urlsplit(page.url).query).get("run", [None])[0]


def address_with(page, *parts):
    """The address, once it has these parts. It is written a moment after the answer shows."""
    page.wait_for_function("parts => parts.every(part => location.search.includes(part))", arg=list(parts))
    return page.evaluate("location.href")


def expect_state(page, state):
    expect(page.locator("#run-state")).to_have_text(state, timeout=JOB_MILLISECONDS)


def type_in(page, label, text):
    page.get_by_label(label, exact=True).fill(text)
    page.keyboard.press("Enter")


def pick(page, label, option):
    page.get_by_role("textbox", name=label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def upload(page, content, name="records.csv", zone="data-upload"):
    content = content.encode() if isinstance(content, str) else content
    page.locator(f"#{zone} input").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})


def slide(page, label, key, times=1):
    handle = page.get_by_role("slider", name=label, exact=True)
    for _ in range(times):
        handle.press(key)


def rows_of(page, table_id):
    """The text of each row of a plain table, or of the page of a list that is on show."""
    page.locator(f"#{table_id} :is(tbody tr, .list-cell)").first.wait_for()
    return page.locator(f"#{table_id} :is(tbody tr, .ag-center-cols-container .ag-row)").evaluate_all(
        "rows => rows.map(row => [...row.children].map(cell => cell.innerText.trim()))"
    )


def cells(page, table_id):
    """A table's rows by their first cell."""
    return {row[0]: row[1:] for row in rows_of(page, table_id)}


def column_of(page, table_id, index):
    """The cells of a list's column, on the page of it that is on show."""
    return page.locator(f"#{table_id} .ag-cell[col-id=k{index}] .list-cell")


def _heading(page, table_id, title):
    return page.locator(f"#{table_id} .ag-header-cell").filter(has=page.get_by_text(title, exact=True))


def sort_by(page, table_id, title):
    """Text from A on, and numbers from the largest down."""
    _heading(page, table_id, title).get_by_text(title, exact=True).click()


def filter_by(page, table_id, title, value):
    """Keep the text that contains the value, or the numbers that are at least as large."""
    heading = _heading(page, table_id, title)
    heading.locator(".ag-header-cell-filter-button").click()
    page.get_by_label("Filter Value").first.fill(value)
    expect(heading).to_have_class(re.compile("ag-header-cell-filtered"))
    page.keyboard.press("Escape")


def download(page, locator):
    with page.expect_download() as started:
        locator.click()
    return started.value.path().read_text(encoding="utf-8-sig")
