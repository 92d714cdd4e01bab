"""Shadow replaces only what it wrote, and nothing of the user's leaves in a packet or an archive."""

import gzip
import io
import shlex
import shutil
import zipfile
from datetime import date

import openpyxl
import pytest
from filelock import FileLock
from support import RELEASED, Desk, packet, read_csv, reconcile, shadow

from shadow.inputs.intake import Intake

ACCOUNTS = '[accounts]\ncounterparty = "1200"\ndefault = "5000"\n'


def test_a_result_is_replaced_only_by_its_own_kind(desk):
    desk.settings(ACCOUNTS)
    desk.write_bill()
    theirs, ours = desk.folder / "theirs.csv", desk.folder / "ours.csv"
    shutil.copy(desk.path("bill.csv"), theirs)
    assert shadow("settle", desk.data, "--out", theirs).refused("no record of writing it")
    assert not (desk.folder / ".shadow").exists()
    assert [shadow("settle", desk.data, "--out", ours).code for _ in range(2)] == [0, 0]
    assert shadow("journal", desk.bill, desk.data, "--out", ours).refused("expected bill")
    assert sorted(path.name for path in desk.folder.glob("*.csv")) == ["ours.csv", "theirs.csv"]


def test_an_edited_workbook_is_kept_and_never_read_back(desk):
    desk.out = desk.data / "out"
    for note in ("first", "second"):
        assert desk.reconcile().ties()
        book = openpyxl.load_workbook(desk.out / "reconciliation.xlsx")
        book.active["F1"] = note
        book.save(desk.out / "reconciliation.xlsx")
    assert "was kept as" in desk.reconcile().text
    kept = desk.out.glob("reconciliation (kept *")
    assert {openpyxl.load_workbook(path).active["F1"].value for path in kept} == {"first", "second"}
    assert desk.reconcile().ties()


def test_an_expected_bill_does_not_fill_in_what_the_real_one_lacks(desk):
    desk.write_bill({key: value for key, value in desk.lines().items() if key[2] != "TCC-1"})
    assert shadow("settle", desk.data, "--out", desk.bill / "expected.csv").code == 0
    assert desk.reconcile().code == 1


@pytest.mark.parametrize("has_manifest", [True, False])
def test_another_months_results_are_not_replaced(desk, worlds, has_manifest):
    desk.reconcile()
    if not has_manifest:
        shutil.rmtree(desk.out / ".shadow")
    march = Desk(desk.folder / "march", worlds(date(2025, 3, 9)))
    march.out = desk.out
    assert march.reconcile().refused("2025-11", "2025-03")
    assert desk.reconcile().ties()


def test_a_released_archive_among_the_data_is_passed_over(desk):
    shutil.copy(RELEASED / "0.2.0/run.zip", desk.data / "old.zip")
    assert desk.reconcile().ties()


def test_one_run_writes_at_a_time_and_what_a_crash_left_is_no_input(desk, monkeypatch):
    desk.out = desk.data
    desk.reconcile()
    (desk.out / ".shadow/staging").mkdir()
    (desk.out / ".shadow/staging/loads.csv").write_text(desk.path("loads.csv").read_text().replace("LOAD-1", "X"))
    monkeypatch.setattr("shadow.disk.publish._LOCK_SECONDS", 0)
    with FileLock(desk.out / ".shadow/lock"):
        assert desk.reconcile().refused("Another run")
    assert desk.reconcile().ties()


def test_a_file_that_changes_after_it_was_read_stops_the_run(desk, monkeypatch):
    load = Intake.load

    def saved_meanwhile(*arguments):
        desk.set_cell("loads.csv", 2, "dam_load_mw", "1")
        return load(*arguments)

    monkeypatch.setattr(Intake, "load", saved_meanwhile)
    assert desk.reconcile().refused("loads.csv", "changed while")


def test_the_archive_repeats_the_run_without_the_ignored_files(desk, monkeypatch):
    desk.plant()
    desk.settings('[files]\n"*hedges.csv" = "ignore"')
    other = desk.folder / "other/.my data"
    other.mkdir(parents=True)
    with zipfile.ZipFile(other / "desk.zip", "w") as packed:
        packed.writestr("hedges.csv", "Quiet Harbor,1,2.5")
        packed.writestr("loads.csv.gz", gzip.compress(desk.path("loads.csv").read_bytes()))
    desk.path("loads.csv").unlink()
    desk.data = desk.data.rename(desk.folder / ".my data")
    first = desk.reconcile(other, "--archive", desk.folder / "run.zip")
    zipfile.ZipFile(desk.folder / "run.zip").extractall(desk.folder / "kept")
    monkeypatch.chdir(desk.folder / "kept")
    assert not [path for path in (desk.folder / "kept").rglob("*") if path.is_file() and b"Quiet" in path.read_bytes()]
    again = reconcile(desk.folder / "again", *shlex.split((desk.folder / "kept/command.txt").read_text())[2:])
    assert (again.findings, again.summary) == (first.findings, first.summary)


def test_a_packet_names_no_file_and_the_key_lies_beside_it(desk):
    desk.plant()
    desk.reconcile()
    folder = packet(desk.out)[1]
    with zipfile.ZipFile(io.BytesIO((folder / "calculation.xlsx").read_bytes())) as book:
        held = book.read("xl/sharedStrings.xml") + (folder / "letter.txt").read_bytes()
    key = {row["source"]: row["file"] for row in read_csv(desk.out / "packet-sources.csv")}
    assert {row["file"] for row in read_csv(folder / "source-rows.csv")} <= key.keys()
    assert {"bill/bill.csv", "data/schedules.csv"} <= set(key.values())
    assert (b"Source 1" in held, [file for file in key.values() if file.split("/")[-1].encode() in held]) == (True, [])
