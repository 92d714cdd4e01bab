"""Settings, notes, files and results outlive a second tab, an editor, a bad file and a run that stops."""

import json
import socket
import threading
import time
import tomllib
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import openpyxl
from support import ROOT
from tab import TOKEN, Tab

from shadow import pipeline
from shadow.workbench.app import create_app

SETTINGS = b'# Agreed with audit\r\nparticipant = "Old name"  # as invoiced\r\n\r\n[tolerance]\r\ndollars = 0.02\r\n'


def results_of(month):
    return {path.name: path.read_bytes() for path in (month / "results").iterdir() if path.is_file()}


def test_a_change_is_shown_first_keeps_the_comments_and_can_be_undone(tab, folder):
    (settings := folder / "shadow.toml").write_bytes(SETTINGS)
    tab.show("/")
    asked = tab.post("/participant", participant="New name")
    assert "+participant = &#34;New name&#34;" in asked["dialog"]
    assert settings.read_bytes() == SETTINGS
    tab.agree(asked)
    assert settings.read_bytes() == SETTINGS.replace(b"Old", b"New")
    assert "Last change: Name your company." in tab.show("/")
    tab.post("/undo")
    assert settings.read_bytes() == SETTINGS


def test_two_tabs_cannot_lose_each_others_settings(app, folder):
    first, second = Tab(app), Tab(app)
    first.show("/")
    second.show("/")
    waiting = second.post("/participant", participant="Second")
    first.agree(first.post("/participant", participant="First"))
    assert "another tab" in second.agree(waiting)["message"]
    assert "another tab" in second.post("/participant", participant="Second")["message"]
    assert "another tab" in second.post("/undo")["message"]
    second.agree(second.post("/accounts", counterparty="2100", default="5000"))  # which the first did not touch
    assert tomllib.loads((folder / "shadow.toml").read_text()) == {
        "participant": "First",
        "accounts": {"counterparty": "2100", "default": "5000"},
    }


def test_an_edit_made_outside_shows_and_is_never_overwritten(tab, folder):
    tab.show("/")
    tab.agree(tab.post("/participant", participant="Typed here"))
    tab.show("/")
    waiting = tab.post("/accounts", counterparty="2100", default="5000")
    (folder / "shadow.toml").write_bytes(SETTINGS)
    assert "outside Shadow" in tab.agree(waiting)["message"]
    assert "Old name" in tab.show("/")
    assert "outside Shadow" in tab.post("/undo")["message"]
    assert (folder / "shadow.toml").read_bytes() == SETTINGS


def test_settings_that_cannot_be_read_are_a_message_on_every_screen(tab, month, folder):
    tab.run()
    (folder / "shadow.toml").write_text("participant = = 1")
    for path in ("/", "/2025-11/files", "/2025-11/codes", "/2025-11/findings", "/2025-11/close"):
        assert "shadow.toml, line 1" in tab.show(path), path
    assert "shadow.toml" in tab.post("/participant", participant="New")["message"]
    assert (folder / "shadow.toml").read_text() == "participant = = 1"


def test_two_tabs_cannot_lose_each_others_note(app, month):
    first, second = Tab(app), Tab(app)
    first.run()
    note = f"/2025-11/findings/{first.findings[0]}/note"
    assert first.post(note, owner="Scheduling", text="First")["saved"]
    assert "another tab" in second.post(note, owner="Finance", text="Second")["message"]
    assert second.post(note, owner="Finance", text="Second", owner_seen="Scheduling", text_seen="First")["saved"]
    stored = json.loads((month / "notes.json").read_text())
    assert (stored["format"], [(one["owner"], one["text"]) for one in stored["notes"]]) == (1, [("Finance", "Second")])


def test_a_note_follows_its_lines_through_a_rebill_into_the_report_and_the_workbook(tab, month, desk):
    tab.run()
    tab.post(f"/2025-11/findings/{tab.findings[0]}/note", owner="Scheduling", text="=ask for the tags")
    desk.plant(mw=9, first=1, count=6)  # the same hour is wrong in another way
    desk.write_bill()
    tab.agree(tab.drop({"rebill.csv": desk.path("bill.csv").read_bytes()}, "/2025-11/bill"))
    assert "=ask for the tags" in tab.show("/2025-11/findings")
    assert "=ask for the tags" in (month / "results/report.html").read_text()
    header, row = openpyxl.load_workbook(month / "results/reconciliation.xlsx")["Findings"].iter_rows()
    note = row[[cell.value for cell in header].index("Note")]
    assert (note.value, note.data_type) == ("=ask for the tags", "s")
    assert (month / "earlier/1/bill/bill.csv").exists()


def test_notes_that_are_damaged_or_of_a_later_format_are_left_as_they_are(tab, month):
    tab.run()
    note = f"/2025-11/findings/{tab.findings[0]}/note"
    for text, cause in (('{"format": 2}', "a later version"), ('{"format": 1, "notes": [', "damaged")):
        (month / "notes.json").write_text(text)
        assert cause in tab.show("/")
        assert cause in tab.post(note, text="New")["message"]
        assert (month / "notes.json").read_text() == text


def test_a_bad_file_has_its_message_beside_it_and_the_last_results_stand(tab, month, desk):
    tab.run()
    before = results_of(month)
    desk.set_cell("tccs.csv", 3, "winter_mw", "twelve")
    (month / "data/tccs.csv").write_bytes(desk.path("tccs.csv").read_bytes())
    (month / "data/cut.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert "The last run stopped, so the results below are from before it" in tab.run()
    assert results_of(month) == before
    tab.show("/2025-11/files")
    beside = {one["data-file"]: one.select_one(".failing") for one in tab.page.select("[data-file]")}
    assert {name for name, message in beside.items() if message} == {"tccs.csv", "cut.xlsx"}
    assert all(words in beside["tccs.csv"].text for words in ("Line 3", "winter_mw", "twelve"))


def test_a_cancelled_run_leaves_the_last_results(tab, month, monkeypatch):
    tab.run()
    before, diagnose = results_of(month), pipeline.bills.diagnose

    def cancel_midway(*arguments):
        tab.post("/cancel")
        return diagnose(*arguments)

    (month / "bill/bill.csv").write_text((month / "bill/bill.csv").read_text() + "\n")
    monkeypatch.setattr(pipeline.bills, "diagnose", cancel_midway)
    assert "The last run was cancelled" in tab.run()
    assert results_of(month) == before


def test_a_drop_replaces_nothing_unasked_and_keeps_what_it_replaces(tab, month):
    old = (month / "data/tccs.csv").read_bytes()
    assert tab.drop({"tccs.csv": old}, month="2025-11") == {"go": "/2025-11/files"}
    tab.agree(tab.drop({"tccs.csv": old + b"\n"}, month="2025-11"))
    assert (month / "data/tccs.csv").read_bytes() == old
    tab.agree(tab.drop({"tccs.csv": old + b"\n"}, month="2025-11"), replace="tccs.csv")
    assert (month / "data/tccs.csv").read_bytes() == old + b"\n"
    assert (month / "removed/tccs.csv").read_bytes() == old


def test_results_that_are_out_of_date_cannot_be_signed(tab, month):
    tab.run()
    tab.show("/2025-11/close")
    run = tab.page.select_one("[name=run]")["value"]
    assert "checklist is not complete" in tab.post("/2025-11/sign", by="Controller", run=run)["message"]
    (month / "data/rt_schedules.csv").unlink()
    assert "out of date" in tab.post("/2025-11/sign", by="Controller", run=run, regardless="on")["message"]
    assert not (month / "signed").exists()


def test_a_fetch_that_hangs_blocks_no_other_button_and_is_cancelled_at_once(month, folder, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        tab = Tab(create_app(folder, TOKEN, f"http://127.0.0.1:{silent.getsockname()[1]}"))
        tab.post("/2025-11/fetch")
        assert "1 open finding" in tab.run()
        assert not tab.page.select_one("#download").has_attr("hidden")
        tab.press("Cancel", tab.page.select_one("#download"))
        assert tab.get("/state").json["download"] is None


def test_prices_are_fetched_with_a_button_and_a_failure_is_a_message(month, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (tmp_path / "site/damlbmp").mkdir(parents=True)
    name = "20251101damlbmp_zone_csv.zip"
    (tmp_path / "site/damlbmp" / name).write_bytes(content := (ROOT / "sample_bills/prices" / name).read_bytes())
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "site")) as site:
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        tab = Tab(create_app(folder, TOKEN, f"http://127.0.0.1:{site.server_port}"))
        tab.post("/2025-11/fetch")
        while tab.bench.jobs.download:
            time.sleep(0.01)
        shown = tab.show("/2025-11/files")
        site.shutdown()
    assert (folder / "prices/2025-11" / name).read_bytes() == content
    assert "20251101realtime_zone_csv.zip" in shown
    assert "404" in shown
