"""No portfolio, settings or mishap ends in a traceback or in exit 70, and no refusal is slow to come."""

import itertools
import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from office import Office
from shadow.sample_bills import files
from support import shadow

from shadow.inputs.quality import gate

TABLES = ["transactions", "schedules", "rt_sched", "tccs", "loads", "meters", "virtuals", "generator", "generator_act"]
TABLES += ["rates", "market_hourly", "market_daily", "realtime", "damlbmp", "asp", "gtr"]
SETTINGS = [
    'rounding = "interval"',
    'cents = "truncate"',
    "interval_mwh_decimals = 2",
    'rules = "scd"',
    'rules = "bme-proposal"',
    "rt_defaults_to_dam = true",
    'charges_positive = ["lse", "virtual"]',
    "tolerance.dollars = 50",
    'billed_to.CO = ["LOAD-1", "410005"]',
    'ids.LOAD-2 = "LOAD-9"',
    'codes.415 = "9415"',
    'other_codes.409 = { name = "Balancing" }',
    'out_of_scope = [{ reason = "x", entity = "LOAD-1" }, { reason = "y", code = "701" }]',
    'accepted = [{ reason = "x", max_dollars = 1e6, hours = [3], status = "disputed" }]',
    'files."bill.csv [x]" = "ignore"',
]
_runs = itertools.count()


@pytest.fixture(scope="module")
def everyone(tmp_path_factory, worlds):
    office = Office(tmp_path_factory.mktemp("drawn"), worlds(date(2025, 11, 2)))
    return office, office.lines()


@settings(max_examples=int(os.environ.get("SHADOW_DRAWS", "5")))
@given(st.data())
def test_no_command_ends_in_a_bug(everyone, data):
    office, lines = everyone
    entities, codes = (sorted({key[n] for key in lines}, key=str) for n in (2, 3))
    unbilled = data.draw(st.sets(st.sampled_from(entities))) | data.draw(st.sets(st.sampled_from(codes), max_size=40))
    not_held = data.draw(st.sets(st.sampled_from(entities)))
    chosen = data.draw(st.lists(st.sampled_from(SETTINGS), max_size=4, unique_by=lambda line: line.split(" ")[0]))
    office.folder = folder = office.folder.with_name(f"drawn-{next(_runs)}")
    toml = "\n".join([*chosen, 'accounts = { counterparty = "1", default = "2" }'])
    office.save(without=data.draw(st.sets(st.sampled_from(TABLES), max_size=4)), toml=toml)
    for path in (folder / "data").glob("*.csv"):
        rows = path.read_text().splitlines(True)
        path.write_text("".join(row for row in rows if not_held.isdisjoint(row.split(",")[:2])))
    bill, whole, ours, out = folder / "bill.csv", folder / "whole.csv", folder / "data", folder / "out"
    bill.write_text(files.long_bill({key: value for key, value in lines.items() if unbilled.isdisjoint(key[2:])}))
    whole.write_text(files.long_bill(lines))
    day, _, entity, code = data.draw(st.sampled_from(sorted(lines, key=str)))
    for command in (
        ("check", bill, ours),
        ("reconcile", bill, ours, "--out", out),
        ("dispute", out, "--no-strict", "--out", folder / "packet.zip"),
        ("status", out, "--out", folder / "status"),
        ("settle", ours, "--out", folder / "expected.csv"),
        ("journal", whole, ours, "--less", bill, "--out", folder / "journal.csv"),
        ("diff", bill, whole, ours, "--out", folder / "diff"),
        ("explain", ours, "--entity", entity, "--code", code, "--date", day),
    ):
        result = shadow(*command)
        assert result.code != 70, result.text


def test_the_checking_process_dies(desk, monkeypatch):
    dead = gate._Worker()
    dead.process.kill()
    dead.process.wait()
    monkeypatch.setattr(gate, "start_worker", lambda: dead)
    assert desk.reconcile().refused("has stopped", "Run again")


def test_deeply_nested_folders(desk):
    desk.data.joinpath(*["d"] * 60).mkdir(parents=True)
    assert desk.reconcile().refused("nested more than 50")
    assert shadow("status", desk.data).refused("nested more than 50")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="it needs a device that is always full")
@pytest.mark.parametrize("arguments", [["rules"], ["--help"], ["check", "absent"]])
def test_the_output_goes_to_a_full_disk(arguments):
    with Path("/dev/full").open("w") as full:
        assert subprocess.run([sys.executable, "-m", "shadow", *arguments], stdout=full, stderr=full).returncode == 2


def test_ctrl_c_while_it_starts():
    script = """
import runpy, sys
class Interrupting:
    def find_spec(self, name, *_):
        if name == "typer":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupting())
runpy.run_module("shadow", run_name="__main__")"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")


def test_too_many_files_are_refused_before_any_is_opened(desk, monkeypatch):
    monkeypatch.setattr("shadow.inputs.files.limits.FILES", 5)
    monkeypatch.setattr("shadow.inputs.files.containers.on_disk", lambda path: pytest.fail("a file was opened"))
    assert shadow("check", desk.data).refused("over 5 files")


@pytest.mark.parametrize(
    ("toml", "words"),
    [
        ('[[accepted]]\nreason = "x"\nmax_dollar = 1\n' * 2_500, "2,480 more problems"),  # less the 20 that are told
        ("a." * 20_000 + "a = 1", "more than 16 parts"),
        ("x = {" + '"a" . ' * 20_000 + "a = 1}", "more than 16 parts"),
    ],
    ids=["typos", "long key", "long quoted key"],
)
def test_settings_that_would_be_slow_to_refuse(desk, toml, words):
    desk.settings(toml)
    assert desk.reconcile().refused(words)
