"""What users stored with a release opens whole, and what they wrote against it still runs."""

import json
import runpy
import shlex
import shutil
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from support import RELEASED, read_csv, reconcile, shadow

STORED = json.loads((RELEASED / "results/findings.json").read_bytes())


@pytest.fixture
def unpacked(tmp_path, monkeypatch):
    zipfile.ZipFile(RELEASED / "run.zip").extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def lasting(finding):
    """Its words may improve. So may the cause of one that was unexplained, and then its id changes."""
    was_unexplained = any(f["lines"] == finding["lines"] for f in STORED["findings"] if f["cause"] == "unexplained")
    names = (
        ("difference", "status", "lines")
        if was_unexplained
        else ("id", "cause", "certainty", "difference", "status", "lines")
    )
    return [finding[name] for name in names]


def test_the_result_folder_still_gives_a_packet_for_every_finding(tmp_path):
    shutil.copytree(RELEASED / "results", tmp_path / "results")
    ids = [finding["id"] for finding in STORED["findings"]]
    result = shadow("dispute", tmp_path / "results", *ids, "--out", tmp_path / "packet.zip")
    assert result.code == 0, result.text
    with zipfile.ZipFile(tmp_path / "packet.zip") as packet:
        claimed = list(openpyxl.load_workbook(packet.open("calculation.xlsx"), data_only=True)["Claim"].values)
        assert "iso-detail.csv" in packet.namelist()
    assert {row[0] for row in claimed[1:] if row[4]} == set(ids)
    for finding in STORED["findings"][1:]:  # the first is a convention, whose dollars are not all on its own lines
        assert sum(Decimal(str(row[9] or 0)) for row in claimed if row[0] == finding["id"]) == Decimal(
            finding["difference"]
        )


def test_the_archive_runs_again_to_the_same_findings(unpacked):
    words = shlex.split((unpacked / "command.txt").read_text())[2:]
    result = reconcile(unpacked / "again", *words, "--settings", RELEASED / "shadow.toml")
    assert list(map(lasting, result.findings)) == list(map(lasting, STORED["findings"]))
    for name in ("billed", "expected", "disputed", "statement_total", "lines", "exit_code"):
        assert result.summary[name] == STORED["summary"][name]
    old, new = (read_csv(unpacked / folder / "discrepancies.csv")[0] for folder in ("results", "again"))
    assert list(new)[: len(old)] == list(old)


def test_a_script_that_uses_the_three_public_names(unpacked):
    names = runpy.run_path(str(RELEASED / "script.py"))
    assert list(names["expected"].columns) == ["date", "hour", "entity", "code", "value"]
    assert {"complete", "gaps", "totals", "notices"} <= names["expected"].attrs.keys()
    assert names["lines"].attrs["summary"]["difference"] == STORED["summary"]["difference"]
    assert list(map(lasting, names["findings"].astype({"difference": str}).to_dict("records"))) == list(
        map(lasting, STORED["findings"])
    )
    assert [problem[0] for problem in names["problems"]] == ["no-such-folder"]
