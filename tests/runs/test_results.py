"""The result folder: the workbook, JUnit, the archive, hostile names, and writing whole or not at all."""

import hashlib
import html
import os
import re
import shlex
import signal
import subprocess
import sys
import zipfile
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from xml.etree import ElementTree

import openpyxl
import pytest
from shadow.sample_bills.calculator import Calculator
from shadow.sample_bills.files import long_bill
from support import money, net, read_csv, reconcile, shadow

RESULTS = {"report.html", "findings.json", "discrepancies.csv", "reconciliation.xlsx", "junit.xml", "evidence.npz"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def faulty(desk):
    desk.plant(mw=0)
    desk.plant("410002", label=9, mw=300)
    return desk


def test_the_csv_has_every_mismatched_line_with_its_finding_and_its_place(faulty):
    right, billed, result = Calculator(faulty.ours).bill(), faulty.lines(), faulty.reconcile()
    rows = read_csv(faulty.out / "discrepancies.csv")
    wanted = {
        (str(d), "" if h is None else str(h), e, str(c)): (v, right[d, h, e, c])
        for (d, h, e, c), v in billed.items()
        if abs(v - right[d, h, e, c]) > Fraction(1, 100)
    }
    assert {
        (r["date"], r["hour"], r["entity"], r["code"]): (Fraction(r["billed"]), Fraction(r["expected"])) for r in rows
    } == wanted
    assert {row["finding"] for row in rows} == {finding["id"] for finding in result.findings}
    bill = faulty.path("bill.csv").read_text().splitlines()
    assert all(bill[int(row["line"]) - 1].endswith(f"{row['code']},{row['billed']}") for row in rows)
    assert {
        "file": "bill/bill.csv",
        "role": "bill",
        "sha256": hashlib.sha256(faulty.path("bill.csv").read_bytes()).hexdigest(),
    } in result.json["inputs"]


def test_the_workbook(faulty):
    faulty.drop_lines("rates.csv", lambda line: "ferc" in line)
    faulty.settings('[[accepted]]\nreason = "Sent"\nmax_dollars = 1e6\nentity = "410002"\nstatus = "disputed"')
    result, book = faulty.reconcile(), openpyxl.load_workbook(faulty.out / "reconciliation.xlsx")
    assert all(sheet.freeze_panes == "A2" and sheet.auto_filter.ref for sheet in book)
    assert [(row[0], row[1]) for row in book["Findings"].values][1:] == [
        (f["id"], float(f["difference"])) for f in result.findings
    ]
    assert book["Mismatched lines"].max_row - 1 == result.lines["mismatched"]
    header, *rows = book["Accounting"].values
    assert header == ("Month", "Entity", "Code", "Billed", "Expected", "Unchecked", "Disputed", "Name", "Charge")
    assert {row[0] for row in rows} == {datetime(2025, 11, 1)}
    billed, expected, unchecked, disputed = (sum(Decimal(str(row[n])) for row in rows) for n in range(3, 7))
    assert (billed, unchecked) == (net(faulty.lines()), money(sum(v for k, v in faulty.lines().items() if k[3] == 905)))
    assert (expected, abs(disputed)) == (Decimal(result.summary["expected"]), Decimal(result.summary["disputed"]))


@pytest.mark.parametrize(
    ("options", "settings", "counts"),
    [
        ((), "", (2, 0)),
        (("--fail-above", 10**6), "", (0, 2)),
        ((), '[[accepted]]\nreason = "x"\nmax_dollars = 1e6\nentity = "410001"', (1, 1)),
    ],
)
def test_junit_fails_when_the_run_does(faulty, options, settings, counts):
    faulty.settings(settings)
    result, suite = faulty.reconcile(*options), ElementTree.parse(faulty.out / "junit.xml").find("testsuite")
    assert (len(suite.findall(".//failure")), len(suite.findall(".//skipped"))) == counts
    assert all(failure.get("message") in failure.text for failure in suite.iter("failure"))
    assert {element.get("time") for element in (suite, *suite.iter("testcase"))} == {"0"}
    assert (suite.get("failures"), suite.get("tests"), result.code) == (
        str(counts[0]),
        str(len(suite.findall("testcase"))),
        min(counts[0], 1),
    )


def test_junit_shows_unchecked_lines_as_errors(desk):
    desk.path("market_daily.csv").unlink()
    assert (desk.reconcile().code, len(ElementTree.parse(desk.out / "junit.xml").findall(".//error"))) == (3, 1)


def test_the_archive_is_enough_to_run_again(faulty, monkeypatch):
    (faulty.folder / "own.toml").write_text('participant = "Kept"')
    first = faulty.reconcile(
        "--archive", faulty.folder / "run.zip", "--settings", faulty.folder / "own.toml", "--to", "2025-11-01"
    )
    zipfile.ZipFile(faulty.folder / "run.zip").extractall(faulty.folder / "kept")
    monkeypatch.chdir(faulty.folder / "kept")
    assert contents(faulty.folder / "kept/results") == contents(faulty.out)
    again = reconcile(faulty.folder / "again", *shlex.split((faulty.folder / "kept/command.txt").read_text())[2:])
    assert (again.findings, again.summary, again.json["participant"]) == (first.findings, first.summary, "Kept")


def test_results_inside_the_data_folder_are_not_read_back(faulty):
    faulty.out = faulty.data / "out"
    assert faulty.reconcile().findings == faulty.reconcile().findings != []


def test_an_archive_inside_the_data_folder_brings_no_old_data_back(desk):
    assert desk.reconcile("--archive", desk.data / "run.zip").ties()
    desk.path("loads.csv").unlink()
    assert desk.reconcile("--archive", desk.data / "run.zip").lines["unchecked"] > 0


def test_no_input_is_ever_written_over(desk):
    desk.write_bill()
    before = contents(desk.data), contents(desk.bill)
    for name in ("tccs.csv", "20251101damlbmp_zone.csv"):
        assert shadow("settle", desk.data, "--out", desk.path(name)).refused(name, "also an input")
    assert desk.reconcile("--archive", desk.path("bill.csv")).refused("also an input")
    assert (contents(desk.data), contents(desk.bill)) == before
    # An earlier expected bill is no input, so it can be written again.
    assert [shadow("settle", desk.data, "--out", desk.data / "expected.csv").code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("name", ["discrepancies.csv", "changes.csv"])
def test_no_result_replaces_an_input_under_any_of_its_names(desk, name):
    desk.write_bill()
    desk.out.mkdir()
    os.link(desk.path("rt_schedules.csv"), desk.out / name)
    command = ("diff", desk.bill, desk.bill) if name == "changes.csv" else ("reconcile", desk.bill)
    assert shadow(*command, desk.data, "--out", desk.out).refused(name, "also an input")
    assert list(contents(desk.out)) == [name]


def test_a_packet_or_an_archive_replaces_no_result_and_no_input(faulty):
    assert faulty.reconcile("--archive", faulty.out / "report.html").refused("one of the results")
    faulty.reconcile()
    for target in (faulty.out / "findings.json", faulty.out / "../out/evidence.npz", faulty.path("bill.csv")):
        assert shadow("dispute", faulty.out, "--out", target).refused(target.name, "somewhere else")


@pytest.mark.parametrize("name", ["x.json", "x.xls", "x.parquet.gz"])
def test_settle_writes_no_csv_under_another_formats_name(desk, name):
    assert shadow("settle", desk.data, "--out", desk.folder / name).refused(name, ".csv, .csv.gz")


def test_the_reports_explain_command_runs_when_the_tables_lie_with_the_bill(desk, monkeypatch):
    monkeypatch.setattr("shadow.verdict.exhibits.traces.MOST_TRACES", 0)
    desk.plant()
    desk.write_bill()
    desk.bill = desk.bill.rename(desk.folder / "the bill")
    for name in ("schedules.csv", "transactions.csv"):
        desk.path(name).rename(desk.bill / name)
    desk.reconcile()
    command = html.unescape(re.search("<code>shadow (explain .*?)</code>", (desk.out / "report.html").read_text())[1])
    assert "'" not in command  # cmd.exe would keep a single quote
    assert shadow(*shlex.split(command)).code == 0


def test_a_failed_swap_or_a_full_disk_leaves_the_earlier_results_whole(desk, monkeypatch):
    assert desk.reconcile().ties()
    (desk.out / "my notes.txt").write_text("mine")
    before, replace = contents(desk.out), os.replace
    desk.plant()
    desk.write_bill()

    def locked(source, target):
        if target.name == "junit.xml":
            raise PermissionError(13, "Permission denied")
        replace(source, target)

    def full(path, content):
        raise OSError(28, "No space left on device")

    for name, broken, words in (
        ("os.replace", locked, "open in Excel"),
        ("pathlib.Path.write_bytes", full, "No space"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(name, broken)
            assert desk.reconcile().refused(words)
        assert (contents(desk.out), len(list(desk.out.iterdir()))) == (before, len(before) + 1)
    assert desk.reconcile().code == 1
    assert (set(contents(desk.out)), (desk.out / "my notes.txt").read_text()) == (RESULTS | {"my notes.txt"}, "mine")


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize(
    ("call", "kill", "finishes"), [("link", signal.SIGKILL, False), ("replace", signal.SIGTERM, True)]
)
def test_a_killed_run_leaves_one_whole_set_of_results(desk, call, kill, finishes):
    desk.reconcile()
    before = contents(desk.out)
    desk.plant()
    desk.write_bill()
    script = f"""
import os
from shadow.cli.main import main
real = os.{call}
os.{call} = lambda a, b: (real(a, b), str(a).endswith("report.html") and os.kill(os.getpid(), {int(kill)}))
main()"""
    assert (
        subprocess.run([sys.executable, "-c", script, "reconcile", desk.bill, desk.data, "--out", desk.out]).returncode
        == -kill
    )
    assert [name for name in RESULTS if contents(desk.out)[name] != before[name]] == list(RESULTS) * finishes


def test_hostile_names_stay_text(hostile):
    desk, result, names = hostile
    assert {line["entity"] for finding in result.findings for line in finding["lines"]} == set(names)
    rows = read_csv(desk.out / "discrepancies.csv")
    assert {row["entity"] for row in rows} == {names[0], "'=1+1", "../x"}
    assert any(row["difference"].startswith("-") for row in rows)
    assert "<img" not in (desk.out / "report.html").read_text()
    assert names[0] in ElementTree.parse(desk.out / "junit.xml").find("testsuite").get("name")
    assert shadow("dispute", desk.out, "--out", desk.folder / "packet.zip").code == 0
    with zipfile.ZipFile(desk.folder / "packet.zip") as packet:
        assert packet.namelist() == ["letter.txt", "calculation.xlsx", "source-rows.csv"]
        assert ",=1+1" not in packet.read("source-rows.csv").decode()
        books = [
            openpyxl.load_workbook(desk.out / "reconciliation.xlsx"),
            openpyxl.load_workbook(packet.open("calculation.xlsx")),
        ]
    for book in books:
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if "1+1" in str(cell.value)]
        assert {cell.data_type for cell in cells} == {"s"}


def test_diff_shows_what_a_rebill_changed_and_why(desk):
    desk.plant()
    old = desk.lines() | {(desk.day, None, "LOAD-1", 810): Fraction(-5)}
    closed = desk.reconcile(lines=old).finding
    desk.bill.rename(desk.folder / "old")
    desk.iso.rt_mw.clear()
    desk.plant("410002", day=1)
    new = desk.lines() | {(desk.day, None, "LOAD-1", 810): Fraction(-8)}
    opened = desk.reconcile(lines=new).finding
    result = shadow("diff", desk.folder / "old", desk.bill, desk.data, "--out", desk.out)
    rows = read_csv(desk.out / "changes.csv")
    changed = {
        (str(k[0]), str(k[1]).replace("None", ""), k[2], str(k[3])): new[k] - old[k] for k in old if old[k] != new[k]
    }
    assert {(r["date"], r["hour"], r["entity"], r["code"]): Fraction(r["change"]) for r in rows} == changed
    assert {row["finding"] for row in rows} == {closed["id"], opened["id"], ""}
    assert result.code == 1
    assert re.search(rf"{opened['id']} .*, new .*Closed:\s+{closed['id']} ", result.text, re.DOTALL)
    assert f"{abs(net(new) - net(old)):,}" in (desk.out / "diff.html").read_text()


def test_diff_without_data_and_between_versions_of_one_file(desk):
    first = long_bill(desk.lines(), 1)
    desk.plant()
    bill = desk.folder / "bill.csv"
    bill.write_text(first + long_bill(desk.lines(), 2))
    assert shadow("diff", bill, bill, "--out", desk.out).code == 0
    assert read_csv(desk.out / "changes.csv") == []
    assert shadow("diff", bill, bill, "--old-version", 1, "--out", desk.out).code == 1
    assert {row["entity"] for row in read_csv(desk.out / "changes.csv")} == {"410001"}


def test_days_that_a_rebill_leaves_out_are_not_taken_for_unchanged(desk):
    desk.write_bill()
    desk.bill.rename(desk.folder / "old")
    desk.write_bill({key: value for key, value in desk.lines().items() if key[0] == desk.day})
    result = shadow("diff", desk.folder / "old", desk.bill, "--out", desk.out)
    assert (result.code, "no lines for 2 November 2025" in result.text) == (3, True)
