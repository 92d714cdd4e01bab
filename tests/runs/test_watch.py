"""`reconcile --watch`: a rerun equals a fresh run, and only a changed input sets it off."""

import os
import signal
import sys
import threading
from fractions import Fraction

import pytest
from support import packet, shadow
from watched import watching

from shadow import pipeline
from shadow.common.problems import InputError
from shadow.inputs.kept import Kept
from shadow.inputs.recognise.sheets import Sheets
from shadow.inputs.watch import Watcher
from shadow.report.reconciliation.results import result_files

SAME = ("findings.json", "discrepancies.csv", "report.html", "junit.xml", "reconciliation.xlsx")


def results(desk, kept):
    out = desk.folder / ("again" if kept else "fresh")
    try:
        pipeline.reconcile(desk.bill, pipeline.Request([desk.data], kept=kept)).write(out)
    except InputError as refusal:
        return refusal.problems
    sources = (packet(out)[1] / "source-rows.csv").read_text()
    return [sources, *((out / name).read_bytes() for name in SAME)]


def test_a_rerun_equals_a_fresh_run(desk):
    desk.plant()
    desk.write_bill(stacked=True)
    prices, tccs = desk.path("20251102realtime*"), desk.path("tccs.csv").read_text()
    hourly = desk.path("hourly.csv").read_text()
    steps = {
        "nothing": lambda: None,
        "a table is edited": lambda: desk.set_cell("schedules.csv", 9, "dam_sched_mw", "3.14159"),
        "a value is out of bounds": lambda: desk.set_cell("tccs.csv", 2, "winter_mw", "-5"),
        "it is still there": lambda: desk.set_cell("loads.csv", 3, "dam_load_mw", "7"),
        "it is mended, with another sink": lambda: desk.path("tccs.csv").write_text(tccs.replace("61761", "61757")),
        "a price is out of bounds": lambda: desk.set_cell(prices.name, 2, 3, "900000"),
        "that is still there too": lambda: desk.path("tccs.csv").write_text(tccs),
        "a file is removed": prices.unlink,
        "part of the bill is added again": lambda: (desk.bill / "again.csv").write_text(hourly),
        "the first of the two is saved again": lambda: desk.path("again.csv").write_text(hourly),
        "a setting for the verdict": lambda: desk.settings("[tolerance]\ndollars = 5"),
        "a setting for the readers": lambda: desk.settings('[files]\n"rt_schedules.csv" = "ignore"'),
        "the bill is shorter": lambda: [
            desk.drop_lines(p.name, lambda line: "11/02/" in line) for p in desk.bill.iterdir()
        ],
    }
    kept, seen = Kept(), []
    for name, step in steps.items():
        step()
        seen.append(results(desk, None))
        assert results(desk, kept) == seen[-1], name
    assert sum(len(some) == 1 for some in seen) == 4  # those that are refused


def test_a_rerun_reads_only_what_changed(desk, monkeypatch):
    desk.plant()
    desk.write_bill()
    kept, read = Kept(), []
    results(desk, kept)
    real = Sheets.read
    monkeypatch.setattr(Sheets, "read", lambda sheets, file: read.append(file.name) or real(sheets, file))
    desk.set_cell("loads.csv", 2, "dam_load_mw", "5")
    desk.settings('participant = "Acme"')
    results(desk, kept)
    assert read == ["data/loads.csv"]


def test_lock_files_and_our_own_results_do_not_set_it_off(desk):
    desk.plant()
    desk.write_bill()
    out = desk.data / "results"
    watcher = Watcher([(desk.bill, "bill"), (desk.data, "data")], result_files(out))
    assert shadow("reconcile", desk.bill, desk.data, "--out", out).code == 1
    assert shadow("dispute", out, "--out", desk.data / "packet.zip").code == 0
    assert shadow("status", out, "--out", desk.data / "status").code == 0
    for name in ("~$schedules.xlsx", ".~lock.tccs.csv#", "notes.pdf"):
        (desk.data / name).write_bytes(b"x")
    desk.path("rates.csv").unlink()
    assert watcher.wait() == [desk.data / "rates.csv"]
    threading.Timer(0.2, lambda: os.replace(desk.data / "notes.pdf", desk.data / "tccs.csv")).start()
    assert watcher.wait() == [desk.data / "tccs.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_fix_a_row_save_half_a_file_and_stop(desk):
    desk.iso.schedules["410002", desk.hour(9)]["ds"] += Fraction(3)
    id = desk.reconcile().finding["id"]
    with watching(desk.bill, desk.folder) as (process, next_run):
        assert "1 open finding" in next_run()
        before, whole = (desk.out / "findings.json").read_bytes(), desk.path("tccs.csv").read_text()
        for text, message in (("", "tccs.csv: It is empty"), (whole[:-9], "tccs.csv, line")):
            desk.path("tccs.csv").write_text(text)
            said = next_run()
            assert all(words in said for words in (message, "The last results are unchanged")), said
            assert (desk.out / "findings.json").read_bytes() == before
        desk.ours = desk.iso
        desk.save()
        while "The bill ties." not in (said := next_run()):  # it may have woken before the last file was saved
            pass
        assert all(words in said for words in (f"Closed:\n  {id}", "Net difference: $0.00, from")), said
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert sorted(desk.out.iterdir()) == sorted([desk.out / ".shadow", *result_files(desk.out)])
