"""What users stored with a release opens whole."""

import json
import shlex
import shutil
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from support import RELEASED, read_csv, reconcile, shadow


@pytest.fixture(params=["0.1.0", "0.2.0", "0.4.0"])
def release(request):
    return RELEASED / request.param


@pytest.fixture
def stored(release):
    return json.loads((release / "results/findings.json").read_bytes())


def lasting(findings, stored):
    """A finding's words may improve. So may the cause of one that was unexplained, and then its id changes."""
    unexplained = [finding["lines"] for finding in stored["findings"] if finding["cause"] == "unexplained"]
    always, if_explained = ("difference", "status", "lines"), ("id", "cause", "certainty")
    return [[f[name] for name in always + if_explained * (f["lines"] not in unexplained)] for f in findings]


def test_the_result_folder_still_gives_a_packet_for_every_finding(release, stored, tmp_path):
    shutil.copytree(release / "results", tmp_path / "results")
    ids = [finding["id"] for finding in stored["findings"]]
    result = shadow("dispute", tmp_path / "results", *ids, "--out", tmp_path / "packet.zip")
    assert result.code == 0, result.text
    with zipfile.ZipFile(tmp_path / "packet.zip") as packet:
        claimed = list(openpyxl.load_workbook(packet.open("calculation.xlsx"), data_only=True)["Claim"].values)
        assert ("iso-detail.csv" in packet.namelist()) == (release.name == "0.1.0")
    assert {row[0] for row in claimed[1:] if row[4]} == set(ids)
    for finding in stored["findings"]:
        if finding["cause"] != "convention":  # whose dollars are not all on its own lines
            total = sum(Decimal(str(row[9] or 0)) for row in claimed if row[0] == finding["id"])
            assert total == Decimal(finding["difference"])


def test_status_shows_the_stored_figures(release, stored, tmp_path):
    assert shadow("status", release / "results", "--out", tmp_path).code in (0, 3)
    (month,) = read_csv(tmp_path / "months.csv")
    assert (month["billed"], month["disputed"]) == (stored["summary"]["statement_total"], stored["summary"]["disputed"])


def test_the_archive_runs_again_to_the_same_findings(release, stored, tmp_path, monkeypatch):
    zipfile.ZipFile(release / "run.zip").extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    words = shlex.split((tmp_path / "command.txt").read_text())[2:]
    result = reconcile(tmp_path / "again", *words, "--settings", release / "shadow.toml")
    assert lasting(result.findings, stored) == lasting(stored["findings"], stored)
    for name in ("billed", "expected", "disputed", "statement_total", "lines", "exit_code"):
        assert result.summary[name] == stored["summary"][name]


@pytest.mark.parametrize("release", [RELEASED / "0.1.0", RELEASED / "0.2.0"])  # whose record needs findings.json
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda text, run: text.replace(run, "another"), "different runs"),
        (lambda text, run: text[:900], "not as Shadow wrote them"),
    ],
)
def test_a_damaged_folder_is_refused(release, stored, tmp_path, change, words):
    path = shutil.copytree(release / "results", tmp_path / "results") / "findings.json"
    path.write_text(change(path.read_text("utf-8"), stored["run"]), "utf-8")
    assert shadow("status", path.parent).refused(words)
    assert shadow("dispute", path.parent, "--out", tmp_path / "packet.zip").refused(words)
