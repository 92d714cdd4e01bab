"""The report, driven in headless Chromium as an analyst would use it."""

import re
from datetime import date, datetime, timedelta
from fractions import Fraction

import pytest
from shadow.sample_bills.calculator import DAILY, NEW_YORK
from support import Desk, net

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards, there must have been no console message, error or request."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_report(desk, fragment=""):
        page.goto((desk.out / "report.html").as_uri() + fragment)
        return page

    yield open_report
    page.close()
    assert trouble == []


def shown(page):
    return page.eval_on_selector_all(".finding:not([hidden])", "all => all.map(finding => finding.id)")


@pytest.fixture
def five(desk):
    """Four large footing errors, and one small run of intervals."""
    ends = desk.plant(label=2, day=1, count=3)
    lines = desk.lines()
    for hour, amount in enumerate((9000, -8000, 7000, -6000)):
        for key in ((desk.day, hour, "410002", 515), (desk.day, None, "410002", 762)):
            lines[key] += amount
    return desk, [finding["id"] for finding in desk.reconcile(lines=lines).findings], ends, lines


def test_filter_search_and_sort(five, visit):
    desk, ids, _, lines = five
    page = visit(desk)
    assert page.locator("section > h2").all_inner_texts() == ["Bridge", "Fix first", "Findings", "Totals", "Basis"]
    assert f"{net(lines):,}" in page.inner_text("#bridge")
    page.select_option("#cause", "footing")
    assert (shown(page), page.inner_text("#shown")) == (ids[:4], "Showing 4 of 5, for a net $2,000.00.")
    page.select_option("#sort", "short")
    assert shown(page) == [ids[n] for n in (1, 3, 2, 0)]
    page.select_option("#cause", "")
    page.fill("#search", "410001 2025-11-02")
    assert shown(page) == ids[4:]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_follow_the_map_to_a_finding_and_open_its_trace_by_keyboard(five, visit):
    desk, ids, ends, _ = five
    page = visit(desk)
    finding = page.locator(f"[id='{ids[4]}']")
    assert finding.get_attribute("open") is None
    page.select_option("#cause", "footing")
    page.click(f".map a[href='#{ids[4]}']")
    finding.locator(".body").wait_for()
    assert not finding.locator(".differs").first.is_visible()
    finding.locator(".trace > summary").focus()
    page.keyboard.press("Enter")
    times = [datetime.fromtimestamp(end, NEW_YORK).strftime("%H:%M:%S EST").replace(":00 ", " ") for end in ends]
    assert finding.locator(".slots .differs td:first-child").all_inner_texts() == times
    assert finding.locator(".slots .differs .theirs").all_inner_texts() == ["7"] * 3
    assert finding.locator(".chart .band").count() == 3
    assert "20251102realtime_zone.csv" in finding.inner_text()


def test_a_link_opens_its_finding_and_printing_opens_all(five, visit):
    desk, ids, *_ = five
    page = visit(desk, f"#{ids[4]}")
    assert page.locator(".finding[open]").count() == 2
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".finding[open]").count() == 5


def test_hostile_names_are_only_text(hostile, visit):
    desk, _, names = hostile
    page = visit(desk)
    assert (page.inner_text("h1"), page.locator("img").count(), page.locator("script").count()) == (names[0], 0, 1)
    page.fill("#search", "<img")
    assert len(shown(page)) >= 1


def test_five_thousand_findings_stay_light(tmp_path, worlds, visit):
    desk = Desk(tmp_path, worlds(*(date(2025, 6, 1) + timedelta(days=n) for n in range(27))))
    lines = desk.lines()
    cells = [key[:3] for key in lines if key[3] in (505, 516) and (key[2], key[3]) != ("410003", 505)][:5000]
    for n, cell in enumerate(cells):
        total = 520 if (*cell, 516) in lines else 508
        lines[(*cell, total)] += Fraction(n + 600)
        lines[cell[0], None, cell[2], DAILY[total]] += Fraction(n + 600)
    assert len(desk.reconcile(lines=lines).findings) == 5000
    text = (desk.out / "report.html").read_text()
    assert len(text.encode()) < 25_000_000
    assert len(re.findall("<code>shadow explain .* --hour", text)) + text.count('<details class="trace">') == 5000
    page = visit(desk)
    assert len(shown(page)) == 5000
    last = page.locator(".finding").last
    last.locator("summary").first.click()
    assert "shadow explain" in last.locator(".body").inner_text()
