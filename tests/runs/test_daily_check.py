"""Each morning's advisory, held against the run of the day before."""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
import tomllib
from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import pytest
from advisories import COMPANIES, SETTINGS, Month
from faults import add
from shadow.sample_bills import files
from support import RELEASED, ROOT, Desk, money, move_price, net, packet, read_csv, reconcile, shadow

import shadow as api

DAYS = [date(2025, 11, n) for n in (4, 5, 6)]
DAILY = "--month", "2025-11", "--advisory"


@pytest.fixture
def desk(tmp_path, worlds):
    return Desk(tmp_path, worlds(*DAYS))


def morning(desk, days, *options, lines=None, since=None):
    """The run on an advisory of so many days."""
    desk.write_bill({key: value for key, value in (lines or desk.lines()).items() if key[0] <= DAYS[days - 1]})
    out = desk.folder / f"run-{len(list(desk.folder.glob('run-*'))) + 1}"
    since = ("--since", desk.folder / f"run-{since}") if since else ()
    return reconcile(out, desk.bill, desk.data, "--advisory", *since, *options)


def changes(result):
    return sorted(finding["change"] for finding in result.findings)


def test_a_month_for_two_companies_is_red_on_exactly_the_days_with_news(tmp_path):
    month = Month(int(os.environ.get("SHADOW_ADVISORY_SEED", 1)))
    files.write_files(tmp_path / "data", files.tables(month.world) | files.price_files(month.world))
    (tmp_path / "data/shadow.toml").write_text(SETTINGS)
    for company in COMPANIES:
        red, with_news = [], []
        for issue in range(1, 31):
            (tmp_path / "bill.csv").write_text(month.advisory(company, issue))
            out, since = (tmp_path / "results" / company / str(n) for n in (issue, issue - 1))
            options = ["--company", company, *DAILY, *(("--since", since) if issue > 1 else ())]
            result = reconcile(out, tmp_path / "bill.csv", tmp_path / "data", *options)
            assert result.code in (0, 1), result.text
            red += [issue] * result.code
            with_news += [issue] * bool(month.wrong(company, issue) - month.wrong(company, issue - 1))
        assert red == with_news != []
    assert shadow("status", tmp_path / "results", "--out", tmp_path / "status").code == 0
    standing = {row["company"]: row["month_billed"] for row in read_csv(tmp_path / "status/months.csv")}
    for company in COMPANIES:
        rows = (row.split(",") for row in month.advisory(company, 30).splitlines()[1:])
        assert Decimal(standing[company]) == net({(*row[:3], int(row[3])): Fraction(row[4]) for row in rows})


def step(name):
    """The script of one of the workflow's steps."""
    text = (ROOT / "docs/check-bill.yml").read_text()
    return textwrap.dedent(re.search(rf"name: {name}\n(?:.*\n)*? +run: \|\n((?: {{10}}.*\n|\n)+)", text)[1])


def test_the_workflow_passes_actionlint(actionlint):
    done = subprocess.run([actionlint, ROOT / "docs/check-bill.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.skipif(shutil.which("bash") is None, reason="the workflow is for bash")
def test_the_workflows_commands_check_each_bill_from_the_first_day(tmp_path):
    month, company = Month(1), "South, Inc."
    files.write_files(tmp_path / "data/2025-11", files.tables(month.world))
    files.write_files(tmp_path / "prices", files.price_files(month.world))
    (tmp_path / "shadow.toml").write_text(SETTINGS)
    environment = os.environ | {"GITHUB_OUTPUT": "output", "COMPANY": company, "MONTH": "2025-11"}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    def push():
        environment["BEFORE"] = run("git", "rev-parse", "--verify", "-q", "HEAD").stdout.strip() or "0" * 40
        run("git", "add", "bills", "data", "shadow.toml")
        run("git", "-c", "user.name=Desk", "-c", "user.email=desk@example.com", "commit", "-m", "Add a bill")
        return run("bash", "-ec", step("Reconcile"))

    run("git", "init")
    wrong = [month.wrong(company, issue) for issue in range(31)]
    red = next(issue for issue in range(2, 31) if wrong[issue] - wrong[1])
    quiet = next(issue for issue in range(red + 1, 31) if wrong[issue] <= wrong[red])
    for issue, code in ((1, bool(wrong[1])), (red, 1), (quiet, 0)):
        name = f"bills/{company}/2025-11-{issue:02d} advisory.zip"
        files.write_zip(tmp_path / name, {"bill.csv": month.advisory(company, issue)})
        (tmp_path / "shadow.toml").write_text(f'participant = "Name {issue}"\n{SETTINGS}')
        done = push()
        assert done.returncode == code, done.stdout + done.stderr
        if issue == red:  # as "Re-run failed jobs" does
            assert run("bash", "-ec", step("Reconcile")).returncode == 1

    files.write_files(tmp_path / "bills", {"2025-10.csv": ""})
    assert run(sys.executable, "-c", step("List the bills")).returncode == 0
    listed = json.loads((tmp_path / "output").read_text().removeprefix("bills="))
    assert listed == [{"company": "", "month": "2025-10"}, {"company": company, "month": "2025-11"}]
    files.write_files(tmp_path / "bills", {"November.csv": ""})
    assert "November.csv is in no month" in run(sys.executable, "-c", step("List the bills")).stderr


@pytest.mark.parametrize(
    "names", [("adv_20251105.csv", "adv_20251106.csv"), ("11-05-2025/b.csv", "11-06-2025/a.csv"), ("z.csv", "a.csv")]
)
def test_a_later_issue_replaces_an_earlier_one(desk, names):
    right = desk.lines()
    wrong = add(dict(right), 5, DAYS[0], 3, "TCC-1", 901, 903)
    for name, lines, last in zip(names, (wrong, right), DAYS, strict=False):
        header, *rows = files.long_bill({key: value for key, value in lines.items() if key[0] <= last}).splitlines()
        if not re.search(r"\d", name):
            header, rows = f"{header},Issue Date", [f"{row},11/{last.day + 10}/2025" for row in rows]
        files.write_files((desk.bill / name).parent, {Path(name).name: "\n".join([header, *rows, ""])})
    assert desk.reconcile("--advisory").ties()
    assert desk.reconcile().refused("--advisory")


def test_an_advisory_with_no_version_comes_before_version_1_and_an_unknown_order_is_refused(desk):
    right = desk.lines()
    wrong = files.long_bill(add(dict(right), 5, DAYS[0], 3, "TCC-1", 901, 903))
    files.write_files(desk.bill, {"2025-12-31.csv": wrong, "final.csv": files.long_bill(right, version=1)})
    result = desk.reconcile("--advisory")
    assert result.ties()
    assert set(result.json["bill_versions"].values()) == {1}
    assert desk.reconcile("--advisory", "--bill-version", 0).finding["difference"] == "5.00"
    files.write_files(desk.bill, {"final.csv": files.long_bill(right)})
    assert desk.reconcile("--advisory").refused("Code '901'")


def test_a_finding_keeps_its_id_as_it_grows_back_and_shrinks(desk):
    def wrong_on(*days):
        desk.iso.by_day = {("tcc_mw", "TCC-1", DAYS[n]): Fraction(15) for n in days}

    wrong_on(1)
    first = morning(desk, 2).finding
    wrong_on(0, 1, 2)
    grown = morning(desk, 3, since=1)
    assert (grown.code, grown.finding["id"], changes(grown)) == (1, first["id"], ["grown"])
    assert [day["date"] for day in grown.json["since"]["restated"]] == ["2025-11-04"]
    assert Decimal(grown.json["since"]["new_dollars"]) == net(
        {k: v for k, v in desk.lines().items() if k[0] == DAYS[2]}
    )
    wrong_on(2)
    shrunk = morning(desk, 3, since=2)
    assert (shrunk.code, shrunk.finding["id"], changes(shrunk)) == (0, first["id"], ["shrunk"])
    assert (
        f"1 earlier finding for ${abs(Decimal(shrunk.finding['difference'])):,} is still open"
        in shrunk.summary["verdict"]
    )
    assert not ElementTree.parse(desk.folder / "run-3/junit.xml").findall(".//failure")


def test_an_hour_that_gets_worse_or_turns_round_is_news_though_the_net_shrinks(desk):
    def off(first, second):
        return add(add(desk.lines(), first, DAYS[0], 3, "TCC-1", 901, 903), second, DAYS[0], 4, "TCC-1", 901, 903)

    morning(desk, 1, lines=off("100.03", "50.01"))
    for amounts in (("10.03", "60.01"), ("-20.03", "50.01")):
        assert morning(desk, 1, lines=off(*amounts), since=1).code == 1


def test_mwh_that_differ_alone_are_followed_too(desk):
    lines = add(desk.lines(), 3, DAYS[0], 3, "410001", 511, 758)
    assert morning(desk, 1, lines=lines).code == 1
    assert changes(morning(desk, 2, lines=lines, since=1)) == ["same"]
    assert morning(desk, 2, lines=add(lines, 3, DAYS[0], 3, "410001", 511, 758), since=2).code == 1


def test_a_finding_that_goes_unchecked_is_not_closed(desk):
    desk.plant(day=1)
    morning(desk, 2)
    next(desk.data.glob("20251105realtime*")).unlink()
    result = morning(desk, 2, since=1)
    assert (result.code, result.findings, result.json["closed"]) == (3, [], [])


def test_since_refuses_what_is_not_an_earlier_run_of_this_bill(desk, tmp_path, worlds):
    desk.settings('participant = "Ours"')
    morning(desk, 1)
    first = desk.folder / "run-1"
    stored = {path: path.read_bytes() for path in first.iterdir() if path.is_file()}
    assert reconcile(first, desk.bill, desk.data, "--since", first / ".." / "run-1").refused("same folder")
    assert morning(desk, 2, since=9).refused("no such folder", "first day")
    desk.settings('participant = "Theirs"')
    assert morning(desk, 2, since=1).refused("results of Ours, and this run is for Theirs")
    march = Desk(tmp_path / "march", worlds(date(2025, 3, 9)))
    assert march.reconcile("--since", first).refused("4 November 2025, and this run is for 9 March 2025")
    assert {path: path.read_bytes() for path in stored} == stored
    (first / "evidence.npz").write_bytes(stored[first / "evidence.npz"][:-99])
    assert morning(desk, 2, since=1).refused("damaged")


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_folder_compares_with_itself(release, tmp_path):
    folder = RELEASED / release / "results"
    result = shadow("diff", folder, folder, "--out", tmp_path)
    assert "no new finding" in result.text
    assert "cannot show which days were restated" in " ".join(result.text.split())


def test_diff_of_two_result_folders_keeps_a_restatement_apart_from_a_new_day(desk):
    morning(desk, 1)
    morning(desk, 2)
    assert shadow("diff", desk.folder / "run-1", desk.folder / "run-2", "--out", desk.out).code == 0
    morning(desk, 3, lines=add(desk.lines(), "497.80", DAYS[0], 3, "TCC-1", 901, 903))
    result = shadow("diff", desk.folder / "run-2", desk.folder / "run-3", "--out", desk.out)
    assert (result.code, "1 new finding" in result.text) == (1, True)
    assert "restates 4 November 2025, by $497.80 in your favour" in " ".join(result.text.split())
    assert [(row["entity"], row["change"]) for row in read_csv(desk.out / "changes.csv")] == [("TCC-1", "497.80")]
    assert shadow("diff", desk.folder / "run-2", desk.bill, "--out", desk.out).refused("holds no results")


def test_dollars_that_a_new_setting_counts_are_not_called_a_restatement(desk):
    lines = desk.lines() | {(DAYS[0], None, "TCC-1", 999): Fraction(-40)}
    morning(desk, 1, lines=lines)
    settings = desk.folder / "declared.toml"
    settings.write_text('[other_codes.999]\nname = "A fee"\nadds_to_total = true\n')
    for days, words in ((1, "Its files are the same"), (2, "may not be a restatement")):
        said = " ".join(morning(desk, days, "--settings", settings, lines=lines, since=1).text.split())
        assert (words in said, "by $40.00 against you" in said, "restates" in said) == (True, True, False), said


def test_the_api_takes_the_same_options(desk):
    desk.plant(day=1)
    morning(desk, 1)
    desk.write_bill({key: value for key, value in desk.lines().items() if key[0] <= DAYS[1]})
    found = api.reconcile(desk.bill, desk.data, advisory=True, since=desk.folder / "run-1", table="findings")
    assert (list(found["change"]), found.attrs["closed"], found.attrs["since"]["new_days"]) == (
        ["new"],
        [],
        ["2025-11-05"],
    )


def causes_offered(folder):
    page = (folder / "report.html").read_text("utf-8")
    return [html.unescape(text) for text in re.findall(r"(?s)as long as it goes on</summary>.*?<pre>(.*?)</pre>", page)]


def scale(desk):
    desk.iso.loads = {key: (zone, mw * Fraction("1.04")) for key, (zone, mw) in desk.ours.loads.items()}


def other_sink(desk):
    desk.iso.tccs["TCC-1"]["sink"] = 61758


def fewer_mw(desk):
    desk.iso.by_day = {("tcc_mw", "TCC-1", day): Fraction(15) for day in DAYS}


@pytest.mark.parametrize("cause", [scale, other_sink, fewer_mw])
def test_the_reports_entry_accepts_a_cause_for_as_long_as_it_goes_on_and_no_more(desk, cause):
    cause(desk)
    morning(desk, 1)
    (entry,) = causes_offered(desk.folder / "run-1")
    assert tomllib.loads(entry)["accepted"][0].keys() == {"reason", "entity", "from", "edit"}
    desk.settings(entry + 'status = "disputed"\nticket = "D-1"\n')
    result = morning(desk, 3)
    assert (result.code, result.finding["status"]) == (0, "disputed")
    assert shadow("status", desk.folder / "run-1", desk.folder / "run-2", "--out", desk.out).code == 0
    assert read_csv(desk.out / "disputes.csv")[0]["remaining"] == result.finding["difference"]
    explained = desk.lines()
    for zone in (61758, 61761):  # the very lines that the cause moves
        move_price(desk.iso.dam, (zone, desk.hour(9, 2)), 2, -7)
    result = morning(desk, 3)
    assert result.code == 1
    assert sum(Decimal(f["difference"]) for f in result.findings if f["status"] == "open") == money(
        net(desk.lines()) - net(explained)
    )


def test_an_accepted_cause_covers_only_its_own_days_and_ends_quietly(desk):
    fewer_mw(desk)
    entry = (
        '[[accepted]]\nreason = "r"\nentity = "TCC-1"\nedit = { operator = "set", columns = ["tcc_mw"], amount = 15 }\n'
    )
    desk.settings(entry + "from = 2025-11-05\n")
    days = {f["status"]: {line["date"] for line in f["lines"]} for f in morning(desk, 3).findings}
    assert days == {"open": {"2025-11-04"}, "accepted": {"2025-11-05", "2025-11-06"}}
    desk.settings(entry)
    del desk.iso.by_day["tcc_mw", "TCC-1", DAYS[1]]
    assert morning(desk, 3).code == 0
    desk.settings(entry.replace("TCC-1", "TCC-2"))
    assert morning(desk, 3).code == 1


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ('{ operator = "set", columns = ["tcc_mv"], amount = 15 }', "nearest is tcc_mw"),
        ('{ operator = "values", columns = ["tcc_mw"] }', "operator"),
        ('{ operator = "add", columns = ["tcc_mw"] }', "needs an amount"),
        ('{ operator = "shift", columns = ["dam_load_mw"], amount = 0.5 }', "whole hours"),
    ],
)
def test_an_edit_that_cannot_be_made_is_refused(desk, edit, words):
    desk.settings(f'[[accepted]]\nreason = "r"\nedit = {edit}\n')
    assert desk.reconcile().refused("shadow.toml, line 3", words)


def test_each_company_has_its_own_run_journal_and_letter(desk):
    desk.settings(
        '[companies.A]\nids = ["4100*", "LOAD-1", "OWNER-?"]\n'
        '[companies.B]\nids = "TCC-*"\naccounts = { counterparty = "B-1200", default = "B-5000" }\n'
    )
    fewer_mw(desk)
    lines = {key: value for key, value in desk.lines().items() if key[2].startswith("TCC")}
    result = desk.reconcile("--company", "b", lines=lines)
    assert (result.json["participant"], result.finding["lines"][0]["entity"]) == ("B", "TCC-1")
    assert re.search(r"From: +B\n", (packet(desk.out)[1] / "letter.txt").read_text())
    posted = shadow(
        "journal",
        desk.bill,
        desk.data,
        "--company",
        "B",
        "--from",
        DAYS[0],
        "--advisory",
        "--out",
        desk.folder / "j.csv",
    )
    assert posted.code == 0, posted.text
    assert {row["account"] for row in read_csv(desk.folder / "j.csv")} == {"B-1200", "B-5000"}
    assert desk.reconcile("--company", "A").refused("of B, and this run is for A")
    assert desk.reconcile("--company", "C").refused("no company 'C'", "'A'")
    # Another company's line on this bill is not passed over.
    stray = desk.reconcile("--company", "B", lines=lines | {k: v for k, v in desk.lines().items() if k[2] == "LOAD-1"})
    assert stray.lines["unchecked"] == 4 * 25 * len(DAYS)  # four codes, for each hour and for the day


@pytest.mark.parametrize("ids", ['"TCC-1"', '"TCC-*"'])
def test_an_id_in_two_companies_is_refused(desk, ids):
    desk.settings(f'[companies.A]\nids = "TCC-1"\n[companies.B]\nids = {ids}\n')
    assert desk.reconcile("--company", "A").refused("TCC-1", "in both A and B")


def test_only_the_evidence_columns_leave_with_a_claim(desk):
    desk.edit(
        "schedules.csv",
        lambda text: "".join(
            f"{line},{'Tag ID,Reason,Trader' if n == 0 else f'T{n},=cut by <ISO>,secret'}\n"
            for n, line in enumerate(text.splitlines())
        ),
    )
    desk.settings('evidence_columns = ["tag id", "Reason", "Absent"]')
    desk.iso.schedules["410001", desk.hour(5)]["ds"] -= 5
    result = desk.reconcile()
    assert "evidence column 'Absent'" in result.notices
    rows = desk.path("schedules.csv").read_text().splitlines()
    number = next(n for n, row in enumerate(rows) if row.startswith(f"410001,{files.iso(desk.hour(5))}"))
    folder = packet(desk.out)[1]
    carried = {row["column"]: (row["text"], row["line"]) for row in read_csv(folder / "source-rows.csv") if row["text"]}
    assert carried == {"tag id": (f"T{number}", str(number + 1)), "Reason": ("'=cut by <ISO>", str(number + 1))}
    assert f"tag id: T{number}" in (folder / "letter.txt").read_text()
    page = (desk.out / "report.html").read_text("utf-8")
    assert "=cut by &lt;ISO&gt;" in page
    assert "secret" not in page + "".join(path.read_text("utf-8") for path in folder.glob("*.[ct][sx][vt]"))


def test_the_letter_says_how_much_rests_on_our_reconstruction(office):
    hour = min(office.world.intervals) + 5 * 3600
    lines = add(office.lines(), "-70.01", office.world.days[0], 3, "TCC-1", 901, 903)
    office.ours.generator_schedules["GAS-1", hour]["dam_spin_10_mw"] += 50
    ours = next(f for f in office.reconcile(lines).findings if f["lines"][0]["entity"] == "GAS-1")["difference"]
    letter = " ".join((packet(office.folder / "out")[1] / "letter.txt").read_text().split())
    size = abs(Decimal(ours))
    part = f"Of the ${size + Decimal('70.01'):,} owed to us, ${size:,}"
    assert f"{part if ours[0] == '-' else f'All of the ${size:,} billed in our favour'} rests on formulas" in letter


def test_junits_test_names_are_unique(office):
    office.reconcile(office.lines(), without=["rtasp"])
    names = [case.get("name") for case in ElementTree.parse(office.folder / "out/junit.xml").iter("testcase")]
    assert len(names) == len(set(names)) > 50
