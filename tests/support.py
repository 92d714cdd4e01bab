"""What the tests share. Expected bills come from the sample's separate calculator, never from Shadow."""

import csv
import io
import json
import os
import re
import subprocess
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from importlib import resources
from pathlib import Path

import jsonschema
import openpyxl
from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator, hours_of, rounded

from shadow.cli.main import run

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
SCHEMA = json.loads(resources.files("shadow.report").joinpath("findings.schema.json").read_text())
RELEASED = ROOT / "tests/released"
EXACT = "[tolerance]\ndollars = 0\nmwh = 0\n"
os.environ["SHADOW_DEBUG"] = "1"


@dataclass
class Run:
    code: int
    text: str
    json: dict | None = None

    @property
    def findings(self):
        return self.json["findings"]

    @property
    def summary(self):
        return self.json["summary"]

    @property
    def lines(self):
        return self.summary["lines"]

    @property
    def notices(self):
        return " ".join(notice["message"] for notice in self.json["notices"])

    @property
    def finding(self):
        assert len(self.findings) == 1, [finding["sentence"] for finding in self.findings]
        return self.findings[0]

    def ties(self):
        assert self.code == 0, self.text
        assert (self.lines["mismatched"], self.lines["unchecked"]) == (0, 0)
        assert self.lines["matched"] > 0
        return True

    def refused(self, *words):
        assert self.code == 2, self.text
        assert "Traceback" not in self.text
        for word in words:
            assert word in self.text, self.text
        return True


def shadow(*arguments):
    text = io.StringIO()
    with redirect_stdout(text), redirect_stderr(text):
        code = run([str(argument) for argument in arguments])
    return Run(code, text.getvalue())


def reconcile(out, *arguments):
    """Every result is held against the schema, and its dollars must add up."""
    result = shadow("reconcile", *arguments, "--out", out)
    assert result.code != 70, result.text
    if result.code != 2:
        result.json = json.loads((out / "findings.json").read_bytes())
        jsonschema.Draft202012Validator(SCHEMA).validate(result.json | {"findings": result.findings[:100]})
        total = {name: Decimal(result.summary[name]) for name in ("billed", "expected", "within_tolerance")}
        parts = sum(Decimal(finding["difference"]) for finding in result.findings)
        assert parts + total["within_tolerance"] == total["billed"] - total["expected"]
    return result


def read_csv(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def instants(texts):
    return [int(datetime.fromisoformat(text).timestamp()) for text in texts]


def copy_of(world):
    """Tuples and fractions cannot change, so they are shared. That makes a copy quick to take and to compare."""

    def copied(value):
        if isinstance(value, dict):
            return {key: copied(part) for key, part in value.items()}
        return [copied(part) for part in value] if isinstance(value, list) else value

    return replace(world, **copied(vars(world)))


def _remembered(work):
    """Most tests start from the same world, so its files and its bill are worked out once."""
    recent = []

    def remembered(world, **settings):
        entry = next((entry for entry in recent if entry[:2] == (world, settings)), None)
        entry = entry or (copy_of(world), settings, work(world, **settings))
        recent[:] = [entry, *(other for other in recent if other is not entry)][:8]
        return dict(entry[2])

    return remembered


_bill = _remembered(lambda world, **settings: Calculator(world, **settings).bill())
_texts = _remembered(lambda world: files.tables(world) | files.price_files(world))


class Desk:
    """`ours` is what the participant's files say. `iso` is what the bill is settled from."""

    def __init__(self, folder, world):
        self.folder, self.ours, self.iso = folder, world, copy_of(world)
        self.data, self.out, self.bill = folder / "data", folder / "out", folder / "bill"
        self.day = world.days[0]
        self.save()

    def save(self):
        files.write_files(self.data, _texts(self.ours))

    def hour(self, label, day=0):
        return dict(hours_of(self.ours.days[day]))[label]

    def ends(self, label, day=0):
        return [end for end, _ in self.ours.intervals[self.hour(label, day)]]

    def both(self, change):
        change(self.ours)
        change(self.iso)
        self.save()

    def lines(self, **settings):
        return _bill(self.iso, **settings)

    def write_bill(self, lines=None, stacked=False):
        lines = self.lines() if lines is None else lines
        texts = {"bill.csv": files.long_bill(lines)}
        if stacked:
            texts = {"hourly.csv": files.stacked_bill(lines, False), "daily.csv": files.stacked_bill(lines, True)}
        for old in self.bill.glob("*"):
            old.unlink()
        files.write_files(self.bill, texts)

    def settings(self, text):
        (self.data / "shadow.toml").write_text(text, encoding="utf-8")

    def path(self, name):
        (found,) = [*self.data.glob(name), *self.bill.glob(name)]
        return found

    def edit(self, name, change):
        """`change` takes and returns the file's text."""
        before = self.path(name).read_text()
        after = change(before)
        assert after != before, "the edit changed nothing"
        self.path(name).write_bytes(after if isinstance(after, bytes) else after.encode())

    def drop_lines(self, name, unwanted):
        self.edit(name, lambda text: "".join(line for line in text.splitlines(True) if not unwanted(line)))

    def set_cell(self, name, line, column, value):
        def change(text):
            rows = [row.split(",") for row in text.splitlines()]
            rows[line - 1][rows[0].index(column) if isinstance(column, str) else column] = value
            return "".join(",".join(row) + "\n" for row in rows)

        self.edit(name, change)

    def reconcile(self, *options, lines=None):
        if lines is not None or not self.bill.exists():
            self.write_bill(lines)
        return reconcile(self.out, self.bill, self.data, *options)

    def plant(self, name="410001", label=5, mw=7, first=3, count=2, day=0):
        """The ISO has `mw` over a run of intervals, which are returned."""
        ends = self.ends(label, day)[first : first + count]
        self.iso.rt_mw |= {(name, end): Fraction(mw) for end in ends}
        return ends


def move_price(prices, key, component, amount):
    prices[key] = tuple(part + Fraction(amount) * (n == component) for n, part in enumerate(prices[key]))


def net(lines):
    """The net of recomputed codes, by the list in the specification."""
    codes = {701, 702, 703, 753, 757, 762, 767, 783, 787, 903, 904, 905, 1012, 1014, 1015, 1016, 4006}
    return money(sum(value for key, value in lines.items() if key[3] in codes))


def money(value):
    return Decimal(files.number(rounded(Fraction(value), 2), 2))


def recalculated(libreoffice, workbook):
    """The claimed lines' expected amounts, worked out by LibreOffice from the formulas alone."""
    book = openpyxl.load_workbook(workbook)
    assert all(str(row[7].value).startswith("=") for row in book["Claim"].iter_rows(min_row=2) if row[4].value)
    book.save(bare := workbook.with_name("bare.xlsx"))  # openpyxl saves no formula's value
    profile = f"-env:UserInstallation={(workbook.parent / 'profile').as_uri()}"
    subprocess.run(
        [libreoffice, profile, "--headless", "--convert-to", "xlsx", "--outdir", workbook.parent / "done", bare],
        check=True,
        capture_output=True,
        timeout=300,
    )
    rows = list(openpyxl.load_workbook(workbook.parent / "done/bare.xlsx", data_only=True)["Claim"].values)[1:]
    titles = {
        re.sub(r"^\w+: | for .*", "", row[0])
        for row in book["Workings"].values
        if re.match(r"[0-9a-f]{8}: ", row[0] or "")
    }
    return (
        {(row[1].date(), row[2], row[3], row[4]): Fraction(str(row[7])) for row in rows if row[4]},
        titles,
        rows[-1][9],
    )


def packet(folder, *findings):
    result = shadow("dispute", folder, *findings, "--out", folder / "packet.zip")
    assert result.code == (3 if "The run is incomplete:" in result.text else 0), result.text
    zipfile.ZipFile(folder / "packet.zip").extractall(folder / "packet")
    return result, folder / "packet"


def debit(row):
    """A journal's line, as a debit less a credit. One side of it is blank."""
    assert bool(row["debit"]) != bool(row["credit"])
    return Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)
