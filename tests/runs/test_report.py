"""The report, driven in headless Chromium as an analyst would use it."""

import re
import tomllib
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from faults import add
from shadow.sample_bills import files
from shadow.sample_bills.calculator import DAILY, NEW_YORK
from support import Desk, move_price, net, read_csv, shadow


@pytest.fixture
def visit(browser):
    """Opens a report. Afterwards, there must have been no console message, error or request."""
    page, trouble = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))

    def open_report(desk, fragment="", name="report.html"):
        page.goto((desk.out / name).as_uri() + fragment)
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
    for hour, amount in zip(range(0, 8, 2), (9000, -8000, 7000, -6000), strict=True):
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
    desk, result, names = hostile
    page = visit(desk)
    assert (page.inner_text("h1"), page.locator("img").count(), page.locator("script").count()) == (names[0], 0, 1)
    page.fill("#search", "<img")
    assert shown(page) == [one["id"] for one in result.findings if one["lines"][0]["entity"] == names[0]] != []


def test_two_thousand_findings_stay_light(tmp_path, worlds, visit):
    desk = Desk(tmp_path, worlds(*(date(2025, 6, 1) + timedelta(days=n) for n in range(27))))
    lines = desk.lines()
    cells = [key[:3] for key in lines if key[3] in (505, 516) and (key[2], key[3]) != ("410003", 505)]
    cells = [cell for cell in cells if cell[1] % 2][:2000]  # neighbouring hours would be one finding
    for n, cell in enumerate(cells):
        total = 520 if (*cell, 516) in lines else 508
        lines[(*cell, total)] += Fraction(n + 600)
        lines[cell[0], None, cell[2], DAILY[total]] += Fraction(n + 600)
    assert len(desk.reconcile(lines=lines).findings) == 2000
    text = (desk.out / "report.html").read_text()
    assert len(text.encode()) < 15_000_000
    assert len(re.findall("<code>shadow explain .* --hour", text)) + text.count('<details class="trace">') == 2000
    page = visit(desk)
    assert len(shown(page)) == 2000
    last = page.locator(".finding").last
    last.locator("summary").first.click()
    assert "shadow explain" in last.locator(".body").inner_text()


def in_view(locator):
    box = locator.bounding_box()
    return box is not None and 0 <= box["y"] < 780


def test_a_reload_keeps_the_finding_and_the_filters(five, visit):
    desk, ids, *_ = five
    page = visit(desk)
    page.select_option("#cause", "footing")
    page.select_option("#sort", "short")
    page.click(f"[id='{ids[2]}'] > summary")
    page.click(f"text=Link to {ids[2]}")
    page.reload()
    assert (shown(page), page.input_value("#cause")) == ([ids[n] for n in (1, 3, 2, 0)], "footing")
    finding = page.locator(f"[id='{ids[2]}']")
    assert (finding.get_attribute("open"), finding.bounding_box()["y"] < 100) == ("", True)


def test_after_back_the_controls_and_the_list_agree(five, visit):
    desk, ids, *_ = five
    page = visit(desk)
    page.select_option("#cause", "footing")
    page.fill("#search", "8000")
    page.goto("about:blank")
    page.go_back()
    assert (page.input_value("#cause"), page.input_value("#search"), shown(page)) == ("footing", "8000", ids[1:2])


def test_back_returns_to_the_map(five, visit):
    desk, ids, *_ = five
    page = visit(desk)
    cell = page.locator(f".map a[href='#{ids[4]}']")
    cell.click()
    page.click(f"[id='{ids[4]}'] .trace > summary")
    assert not in_view(cell)
    page.go_back()
    page.wait_for_timeout(100)
    assert in_view(cell)


def test_accept_lines_are_copied_by_keyboard_and_pasted_together(five, visit):
    desk, ids, *_ = five
    page, pasted = visit(desk), ""
    for id in ids[:2]:
        visit(desk, f"#{id}")
        page.focus(f"[id='{id}'] .plain > summary")
        for key in ("Enter", "Tab", "Enter"):
            page.keyboard.press(key)
        assert page.evaluate("document.activeElement.textContent") == "Copied"
        page.evaluate("document.body.append(document.createElement('textarea'))")
        page.locator("textarea").last.press("Control+V")
        pasted += page.locator("textarea").last.input_value()
    assert [entry["dollars"] for entry in tomllib.loads(pasted)["accepted"]] == [9000, -8000]


def test_a_trace_works_the_implied_mw_through_to_the_bill(desk, visit):
    desk.both(
        lambda world: world.schedules["410001", desk.hour(5)].update(
            dict.fromkeys(("dp", "ds", "rp", "rt"), Fraction(40))
        )
    )
    desk.both(lambda world: setattr(world, "spans", {}))
    desk.path("rt_schedules.csv").write_text("transaction_id,start,end,rt_sched_mw\n")
    desk.plant(mw=12)
    finding = desk.reconcile().finding
    page = visit(desk)
    page.click(".trace > summary")
    assert "With the implied 12 MW" in page.inner_text(".sides thead")
    total = page.locator(".sides tbody tr").last.locator("td").all_inner_texts()
    billed = f"{Decimal(next(line['billed'] for line in finding['lines'] if line['code'] == '520')):,}"
    assert total[2:5] == ["0.00", billed, billed]
    assert page.locator(".implied .moved").count() == 2
    text = page.inner_text(".trace")
    assert not re.search(r"-0(\.0+)?(?![.\d])", text)
    energy, loss, congestion = desk.ours.rt[61844, desk.ends(5)[3]]
    assert f"= {files.number(energy + loss - congestion, 2)} - " in text


def test_the_monthly_totals_add_up(five, visit):
    desk, *_, lines = five
    rows = [row.locator("td").all_inner_texts() for row in visit(desk).locator("#monthly tbody tr").all()]
    *parts, total = ([Decimal(cell.replace(",", "")) for cell in row[3:]] for row in rows)
    assert [sum(column) for column in zip(*parts, strict=True)] == total
    assert total[0] == net(lines)


def test_search_by_date_and_amount(five, visit):
    desk, ids, *_ = five
    page, dollars = visit(desk), desk.reconcile().findings[4]["difference"].lstrip("-")
    searches = {
        "2 November": ids[4:],
        "11/01/2025": ids[:4],
        "Nov 1, 2025": ids[:4],
        "12 November": [],
        dollars: ids[4:],
    }
    for text, found in (searches | {"-$8,000.00": ids[1:2], "7000": ids[2:3], "11/2 410001": ids[4:]}).items():
        page.fill("#search", text)
        assert shown(page) == found, text


def test_every_cell_and_finding_of_the_map_is_reached_by_keyboard(tmp_path, worlds, visit):
    desk = Desk(tmp_path, worlds(*(date(2025, 6, 1) + timedelta(days=n) for n in range(8))))
    lines = desk.lines()
    for day, hour, entity, code in [key for key in lines if key[3] == 515 and key[2] in ("410001", "410002")]:
        add(lines, (100 + hour) * (hour % 2), day, hour, entity, code, 762)  # neighbouring hours would be one finding
    for dataset in ("damlbmp", "realtime"):
        desk.path(f"20250603{dataset}*").unlink()
    findings = desk.reconcile(lines=lines).findings
    page = visit(desk)
    assert (page.locator(".map a").count() > 8 * 12, page.locator(".map [tabindex]").count()) == (True, 0)
    assert page.locator(".map .unchecked", has_text="2025-06-03").count() == page.locator(".map .hatch").count() == 25
    page.locator(".map a", has_text="2025-06-07, hour 3:").focus()
    for key in ("Tab", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    in_cell = [f["id"] for f in findings if (f["lines"][0]["date"], f["lines"][0]["hour"]) == ("2025-06-08", 5)]
    assert shown(page) == in_cell
    assert len(in_cell) == 2
    page.click("#clear")
    assert len(shown(page)) == len(findings)


def test_the_net_of_one_id_is_its_share(desk, visit):
    right = desk.lines()
    move_price(desk.iso.dam, (61845, desk.hour(7)), 2, 50)
    finding = desk.reconcile().finding
    assert len({line["entity"] for line in finding["lines"]}) > 1
    share = net({key: value - right[key] for key, value in desk.lines().items() if key[2] == "410002"})
    page = visit(desk)
    page.fill("#search", "410002")
    assert page.inner_text("#shown") == f"Showing 1 of 1, for a net {'-' * (share < 0)}${abs(share):,} on 410002 alone."


def rebill(desk, visit, old, new):
    for name, lines in (("first.csv", old), ("second.csv", new)):
        (desk.folder / name).write_text(files.long_bill(lines))
    result = shadow("diff", desk.folder / "first.csv", desk.folder / "second.csv", desk.data, "--out", desk.out)
    return result, visit(desk, name="diff.html")


def test_a_finding_that_got_worse_is_changed(desk, visit):
    right = desk.lines()
    desk.plant(mw=300)
    old = desk.lines()
    _, page = rebill(desk, visit, old, add(dict(old), 5000, desk.day, 5, "410001", 520, 767))
    kind, _, _, before, after = page.locator(".movements tbody td").all_inner_texts()
    assert (kind, before, after) == ("Changed", f"{net(old) - net(right):,}", f"{net(old) - net(right) + 5000:,}")


def test_a_diff_warns_of_missing_prices(desk, visit):
    right = desk.lines()
    desk.plant(mw=300)
    desk.path("20251101realtime*").unlink()
    result, page = rebill(desk, visit, desk.lines(), right)
    assert all("unchecked" in text and "RTD" in text for text in (result.text, page.inner_text("header .caution")))


def test_a_diff_names_the_bills_and_leads_with_the_findings(desk, visit):
    old, new = (add(desk.lines(), 90, desk.day, hour, "410002", 515, 762) for hour in (3, 4))
    _, page = rebill(desk, visit, old, new)
    assert "From first.csv to second.csv" in page.inner_text("header")
    assert page.locator(".movements .tag").all_inner_texts() == ["New", "Closed"]
    assert in_view(page.locator(".movements .tag").last)
    assert "Old sum of changed lines" in page.inner_text("main")


def test_a_narrow_window_keeps_file_names_readable(five, visit):
    desk, ids, *_ = five
    page = visit(desk, f"#{ids[4]}")
    page.set_viewport_size({"width": 420, "height": 800})
    page.click(f"[id='{ids[4]}'] .trace > summary")
    assert page.locator(f"[id='{ids[4]}'] td.file").first.bounding_box()["width"] > 200
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_status_page_links_to_the_report_and_keeps_text_as_text(desk, visit):
    name = "=<img src=x onerror=alert(1)>"
    desk.settings(
        f'participant = "{name}"\n[[accepted]]\nreason = "{name}"\nticket = "{name}"\nstatus = "disputed"\n'
        "max_dollars = 1e6"
    )
    desk.plant(mw=300)
    desk.reconcile()
    folder = desk.out.rename(desk.folder / "50% #1 & more")
    assert shadow("status", folder, "--out", desk.out).code == 0
    page = visit(desk, name="status.html")
    assert (page.inner_text("h1"), page.locator("img").count(), page.locator(".bar .disputed").count()) == (name, 0, 1)
    assert read_csv(desk.out / "disputes.csv")[0]["ticket"] == f"'{name}"
    page.click(".months a")
    assert page.title().startswith("Reconciliation")


def test_paper_says_which_filter_was_on_and_focus_stays_on_a_finding(five, visit):
    page = visit(five[0])
    page.fill("#search", "410002")
    page.select_option("#cause", "footing")
    page.locator(".finding:not([hidden]) > summary").last.focus()
    for _ in range(2):
        page.keyboard.press("Enter")
        assert page.evaluate("document.activeElement.matches('.finding > summary')")
    page.emulate_media(media="print")
    assert page.inner_text("#filtered") == "Filter: the search is “410002”, cause is footing."
    assert page.is_visible("#filtered")
