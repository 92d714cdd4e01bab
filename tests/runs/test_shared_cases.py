"""The acceptance cases and real NYISO prices of ../shared, read in place."""

import csv
import gzip
import io
import runpy
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pytest
from support import EXACT, SHARED, read_csv, reconcile, shadow

import shadow as api

PRICES = {"november-2024": ["2024-11"], "march-2024": ["2024-03"], "february-2001": []}
CONVENTIONS = {
    "charges-positive": 'charges_positive = ["transaction", "lse"]',
    "interval-rounding": 'rounding = "interval"',
    "tuc-credit": 'balancing_tuc_credit = ["export", "wheel", "internal"]',
    "whole-hub": 'hub_rt = "whole"',
}
RIGHT_BILLS = [
    ("november-2024", "clean", ""),
    ("march-2024", "clean", ""),
    ("february-2001", "scd", ""),
    ("february-2001", "bme-proposal", 'rules = "bme-proposal"'),
    *(("march-2024", name, line) for name, line in CONVENTIONS.items()),
]
MONTHS = [f"2024-{n:02d}" for n in range(3, 13)] + ["2025-01", "2025-02"]


def data(shared, case):
    return [shared / "cases" / case / "inputs", *(shared / "prices" / month for month in PRICES[case])]


@pytest.mark.parametrize(("case", "name", "setting"), RIGHT_BILLS)
def test_every_line_matches_at_zero_tolerance(shared, tmp_path, case, name, setting):
    bill = shared / "cases" / case / f"bill-{name}.csv.gz"
    (tmp_path / "s.toml").write_text(f"{setting}\n{EXACT}")
    result = reconcile(tmp_path, bill, *data(shared, case), "--settings", tmp_path / "s.toml")
    lines = len(gzip.decompress(bill.read_bytes()).splitlines()) - 1
    assert (result.code, result.lines) == (0, {"matched": lines, "mismatched": 0, "unchecked": 0, "no_rule": 0})


@pytest.mark.parametrize(("case", "detail"), [("november-2024", False), ("march-2024", False), ("march-2024", True)])
def test_planted_faults_are_scored(shared, tmp_path, case, detail):
    folder = shared / "cases" / case
    assert (
        reconcile(tmp_path, folder / "bill-faulty", *data(shared, case), *[folder / "iso-detail.csv.gz"] * detail).code
        == 1
    )
    command = [
        sys.executable,
        shared / "score.py",
        folder / "faults.json",
        tmp_path / "findings.json",
        *["--detail"] * detail,
    ]
    scored = subprocess.run(command, capture_output=True, text=True)
    assert scored.returncode == 0, scored.stdout


@pytest.mark.parametrize("name", CONVENTIONS)
def test_another_convention_is_one_finding(shared, tmp_path, name):
    finding = reconcile(
        tmp_path, shared / "cases" / "march-2024" / f"bill-{name}.csv.gz", *data(shared, "march-2024")
    ).finding
    assert (finding["cause"], finding["toml"]) == ("convention", CONVENTIONS[name])


def test_the_daily_statement_alone_gives_the_same_dollars(shared, tmp_path):
    result = reconcile(tmp_path, shared / "cases/november-2024/bill-faulty/daily.csv", *data(shared, "november-2024"))
    truth = pd.read_json(shared / "cases/november-2024/faults.json", typ="series", dtype=False)["difference"]
    assert result.summary["difference"] == truth


@pytest.mark.parametrize("month", MONTHS)
def test_a_flat_import_settles_at_nyisos_own_hourly_price(shared, month):
    folder, start = shared / "prices" / month, pd.Timestamp(month, tz="America/New_York")
    hours = pd.date_range(start, start + pd.offsets.MonthBegin(), freq="h", inclusive="left")
    buses = ["61844", "61845", "61846", "61847"]
    transactions = pd.DataFrame(
        {"transaction_id": buses, "type": "LBMP", "category": "Import", "source": buses, "sink": ""}
    )
    schedules = pd.concat(
        pd.DataFrame({"transaction_id": bus, "hour_beginning": hours, "dam_sched_mw": 0, "rt_sched_mw": 100})
        for bus in buses
    )
    lines = api.settle(transactions, schedules, *folder.glob("*realtime*"), month=month)
    with zipfile.ZipFile(next(folder.glob("*rtlbmp*"))) as archive:
        rows = [row for name in sorted(archive.namelist()) for row in csv.reader(io.TextIOWrapper(archive.open(name)))]
    for bus in buses:
        # Half a cent of NYISO's rounding on 100 MWh, and ours on each component.
        for code, column, sign in (("520", 3, 1), ("518", 4, 1), ("519", 5, -1)):
            ours = lines[(lines["entity"] == bus) & (lines["code"] == code)]["value"].tolist()
            theirs = [100 * sign * Decimal(row[column]) for row in rows if row[2] == bus]
            assert len(ours) == len(theirs) == len(hours)
            assert max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) <= Decimal("0.515")


@pytest.mark.parametrize("folders", [MONTHS, ["other-shapes"]], ids=["months", "other shapes"])
def test_real_prices_pass_the_checks(shared, folders):
    result = shadow("check", *(shared / "prices" / folder for folder in folders))
    assert result.code == 0, result.text
    assert "No problem found" in result.text
    assert "rtlbmp)" not in result.text


def one_hour(tmp_path, prices, ptid, hour):
    """100 MW day-ahead and 200 MW in real time, so that each block is 100 times the price."""
    (tmp_path / "t.csv").write_text(f"transaction_id,type,category,source,sink\nT,LBMP,Import,{ptid},\n")
    (tmp_path / "s.csv").write_text(f"transaction_id,hour_beginning,dam_sched_mw,rt_sched_mw\nT,{hour},100,200\n")
    result = shadow("settle", tmp_path / "t.csv", tmp_path / "s.csv", prices, "--out", tmp_path / "e.csv")
    return result, {row["code"]: Decimal(row["value"]) for row in read_csv(tmp_path / "e.csv")}


@pytest.mark.parametrize(
    ("file", "location", "hour", "lbmp"),
    [
        ("20190228damlbmp_zone.csv", "CAPITL", "2019-02-28 00:00", "37.80"),
        ("20240413damlbmp_zone.csv", 61754, "2024-04-13 00:00", "19.58"),
        ("OASIS_Day-Ahead_Market_Zonal_LBMP.csv", "N.Y.C.", "2024-06-01 01:00", "20.66"),
        ("2020_Day-Ahead_Market_Generator_LBMP.csv.gz", 23603, "2020-11-01T01:00-04:00", "6.57"),
        ("2020_Day-Ahead_Market_Generator_LBMP.csv.gz", "GINNA____", "2020-11-01T01:00-05:00", "7.08"),
    ],
)
def test_other_day_ahead_shapes(shared, tmp_path, file, location, hour, lbmp):
    assert one_hour(tmp_path, shared / "prices/other-shapes" / file, location, hour)[1]["515"] == 100 * Decimal(lbmp)


def test_the_custom_rtd_report_agrees_with_the_daily_file(shared, tmp_path):
    names = "OASIS_Real_Time_Dispatch_Zonal_LBMP.csv", "20190228realtime_zone.csv"
    custom, daily = (
        one_hour(tmp_path, shared / "prices/other-shapes" / name, 61758, "2019-02-28 07:00")[1] for name in names
    )
    assert custom["520"] == daily["520"] != 0


def test_rtc_prices_are_never_used(shared, tmp_path):
    result, lines = one_hour(
        tmp_path, shared / "prices/other-shapes/OASIS_Real_Time_Commitment_Zonal_LBMP.csv", 61757, "2024-03-01 01:00"
    )
    assert (result.code, "520" in lines, "RTC prices" in result.text) == (3, False, True)


@pytest.mark.parametrize(("day", "settled"), [("2025-03-04", True), ("2025-03-05", False)])
def test_an_unfinished_day_is_not_settled(shared, tmp_path, day, settled):
    result, lines = one_hour(tmp_path, shared / "prices/2025-03", 61847, f"{day} 04:00")
    assert ("520" in lines, "515" in lines, result.code) == (settled, True, 0 if settled else 3)


GROUPS = "false-ties whole-bill back-office misreads everyday defaults ledger exports misnamed daily history"
SCENARIOS = sorted(path.parent for group in GROUPS.split() for path in SHARED.glob(f"cases/{group}/*/case.json"))


@pytest.mark.parametrize("folder", SCENARIOS or [None], ids=lambda folder: folder and folder.name)
def test_scenario(shared, folder, tmp_path, monkeypatch):
    runner = runpy.run_path(str(shared / "run_cases.py"))
    case = runner["lay_out"](folder, tmp_path)
    monkeypatch.chdir(tmp_path)
    for command in case.get("before", ()):
        printed_to = command[-1] if ">" in command else None
        done = shadow(*(command[:-2] if printed_to else command))
        assert done.code in (0, 1, 3)
        if printed_to:
            (tmp_path / printed_to).write_text(done.text, encoding="utf-8")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    result = shadow(*case["run"])
    assert runner["judge"](case, tmp_path, result.code, result.text) == []
    assert [path.name for path, content in before.items() if path.read_bytes() != content] == []


@pytest.fixture
def in_this_process(monkeypatch):
    """The scorers start `shadow` for each command. Calling it instead saves the imports every time."""
    start = subprocess.run

    def run(command, **options):
        if command[0] != "shadow":
            return start(command, **options)
        done = shadow(*command[1:])
        return subprocess.CompletedProcess(command, done.code, done.text, "")

    monkeypatch.setattr(subprocess, "run", run)


@pytest.mark.parametrize("check", ["tie", "new-england", "faults", "invoices", "summary"])
def test_desks(shared, check, in_this_process, monkeypatch, capsys):
    arguments = "check_desks.py", "--settings", Path(__file__).parents[1] / "desks", shared / "cases/desks", check
    monkeypatch.setattr(sys, "argv", list(map(str, arguments)))
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(shared / "check_desks.py"), run_name="__main__")
    assert not ended.value.code, capsys.readouterr().out


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_month_that_is_played_at_random(shared, seed, in_this_process, tmp_path, monkeypatch):
    month = runpy.run_path(str(shared / "play_month.py"))["Month"]("shadow", tmp_path, seed)
    monkeypatch.chdir(tmp_path)
    month.play()  # which asserts each law


def test_a_sample_of_the_draws(shared, in_this_process, capsys):
    score = runpy.run_path(str(shared / "score_draws.py"))["score"]
    for bill in sorted(shared.glob("cases/draws/draw-*.csv.gz"))[::9]:
        tally = score("shadow", bill)
        assert (tally["named"], tally["wrong"]) == (tally["faults"], 0), capsys.readouterr().out
