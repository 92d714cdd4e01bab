"""The manual is true: its commands run, its links lead somewhere, and its reference is whole."""

import gzip
import re
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest
from shadow.sample_bills.generate import generate
from support import ROOT, read_csv, shadow

import shadow as api
from shadow import pipeline
from shadow.inputs.settings.settings_file import parse_settings
from shadow.model.settings import Accepted, Settings
from shadow.nyiso.built_in import built_in

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.S | re.M)


PROMISED = {
    "close.md": r"Invoice less statement +\$0\.00",
    "dispute.md": r"(?s)Packet: challenge.zip.*D-17 .* settled",
    "ci.md": "apart from disputed",
    "statements.md": r"contracts\.csv +tccs",
}
# No quotes, pipes or wildcards, so PowerShell and a Unix shell read it alike.
PLAIN_COMMAND = r"(shadow|cd)((?: [\w./=-]+)+)(?:  # exit (\d))?"


@pytest.mark.parametrize("page", PROMISED)
def test_a_guide_can_be_followed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    screen = ""
    steps = r"^```(\w+)\n(.*?)^```(?:\n\nIf that is saved as `(.*?)`)?"
    for language, text, saved_as in re.findall(steps, (DOCS / page).read_text("utf-8"), re.S | re.M):
        if path := saved_as or "".join(re.findall(r"\A# In (.*)", text)):
            with open(path, "a", encoding="utf-8") as file:
                file.write(text)
        for command in text.splitlines() if language == "sh" else ():
            program, words, code = re.fullmatch(PLAIN_COMMAND, command).groups()
            if program == "cd":
                monkeypatch.chdir(words.strip())
                continue
            result = shadow(*words.split())
            assert result.code == int(code or 0), (command, result.text)
            screen += result.text
    assert re.search(PROMISED[page], screen), screen


def test_the_python_example(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_bills", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks("commands.md", "python")[0], names)
    # The nine faults that sample_bills/README.md lists.
    assert sorted(names["findings"]["cause"]) == ["determinant"] * 7 + ["footing", "missing_line"]
    assert names["expected"].attrs["complete"]


def with_the_examples():
    """The built-in catalogue, with the rule and the role of docs/adding-a-rule.md."""
    names = {}
    for block in blocks("adding-a-rule.md", "python"):
        exec(block, names)
    return built_in().extended([names["METER_RENTAL"]], [names["flow_charge"], names["rent"]])


def test_the_example_rule_and_role_need_nothing_but_their_declarations(desk):
    desk.edit("rates.csv", lambda text: text + "flow_rate,,2025-11-01,2025-11-01,0.25\n")
    (desk.data / "schedules.csv").write_text(
        "transaction_id,hour_beginning,dam_sched_mw,rt_sched_mw\n410005,2025-11-01 03:00,0,40\n"
    )
    desk.path("rt_schedules.csv").unlink()
    (desk.data / "rentals.csv").write_text("rental_id,start_date,end_date,daily_rent\nR-1,2025-01-01,2025-12-31,7.5\n")
    (desk.folder / "bill.csv").write_text(
        "date,hour,entity,code,value\n2025-11-01,3,410005,560,-12.00\n2025-11-01,,R-1,791,-8.00\n"
    )
    request = pipeline.Request(desk.data, catalogue=with_the_examples())
    pipeline.reconcile(desk.folder / "bill.csv", request).write(desk.out)
    expected = {row["code"]: row["expected"] for row in read_csv(desk.out / "discrepancies.csv")}
    assert (expected["560"], expected["791"]) == ("-10.00", "-7.50")  # 40 x 0.25, and one day's rent
    assert "Trace: Flow charge" in (desk.out / "report.html").read_text("utf-8")


def test_the_examples_leave_a_clean_bill_clean(desk):
    desk.write_bill()
    run = pipeline.reconcile(desk.bill, pipeline.Request(desk.data, catalogue=with_the_examples())).run
    assert (run.findings, run.totals.lines["unchecked"]) == ([], 0)
    assert run.totals.lines["matched"] == len(desk.lines())


def test_what_is_made_from_the_declarations_is_current(tmp_path):
    for folder in ("docs", "expectations"):
        (tmp_path / folder).mkdir()
    runpy.run_path(DOCS / "generate.py")["generate"](ROOT, tmp_path)
    made = [path.relative_to(tmp_path) for path in tmp_path.glob("*/*")]
    stale = [path for path in made if (tmp_path / path).read_text("utf-8") != (ROOT / path).read_text("utf-8")]
    assert stale == [], "run `make docs`"
    assert {path.name for path in (ROOT / "expectations").glob("*.json")} <= {path.name for path in made}


def test_the_catalogue_marks_exactly_the_codes_that_the_sources_confirm():
    confirmed = {
        *range(504, 509),
        *range(511, 516),
        520,
        544,
        549,
        *range(700, 704),
        *range(751, 763),
        765,
        766,
        767,
        783,
        787,
    }
    confirmed |= {901, 903, 904, 905, 1003, 1005, 1006, 1012, 1014, 1015, 1016, 4006}
    assert set(map(int, re.findall(r"(?<= )(\d{3,4})(?![\d*])", shadow("rules").text))) == confirmed
    assert all(
        words in shadow("rules", 503).text
        for words in ("unconfirmed", "our reconstruction", "OATT Schedule 7", "right_mw")
    )
    assert shadow("rules", 999).refused("no rule for code 999")


def test_the_reference_names_every_setting():
    settings = (DOCS / "settings.md").read_text("utf-8")
    keys = [field.alias or name for model in (Settings, Accepted) for name, field in model.model_fields.items()]
    assert [key for key in keys if f"`{key}`" not in settings and f"## {key}" not in settings] == []
    assert parse_settings("".join(blocks("settings.md", "toml")).encode(), "settings.md").codes["501"] == ("591",)


def test_every_link_leads_somewhere():
    for page in (*ROOT.glob("*.md"), *DOCS.glob("*.md")):
        for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings], (
                page,
                anchor,
            )


def test_the_sample_is_what_its_generator_writes_and_is_small(tmp_path):
    def content(path):
        if path.suffix == ".zip":
            return [(member.filename, member.CRC) for member in zipfile.ZipFile(path).infolist()]
        return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()

    generate(tmp_path)
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [p.name for p in written if content(p) != content(ROOT / "sample_bills" / p.relative_to(tmp_path))] == []
    assert 1_000_000 < sum(path.stat().st_size for path in written) < 4_200_000


def test_help_and_rules_import_nothing_heavy():
    script = "import sys; from shadow.cli.main import run; run(['--help']); run(['rules']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split()
    assert {"shadow.rules.engine.book", "pandas", "pyarrow", "great_expectations"} & set(loaded) == {
        "shadow.rules.engine.book"
    }
    assert api.__all__ == ["InputError", "__version__", "reconcile", "settle"]
