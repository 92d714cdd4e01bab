"""`shadow summary`, and a journal by group."""

import json
import shutil
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pytest
from faults import add
from office import COMPANY, Office
from shadow.sample_bills import files
from shadow.sample_bills.calculator import hours_of
from shadow.sample_bills.fleet_calculator import FleetCalculator
from shadow.sample_bills.made_up import make_world
from support import RELEASED, Desk, debit, money, net, read_csv, reconcile, shadow

GROUPS = """
[names]
LOAD-1 = "=SUM(A1) <b>City</b>"
[groups.book]
Retail = ["LOAD-*"]
"@Trading" = ["4100*", "VIRTUAL-?"]
[accounts]
counterparty = "1"
default = "2"
"""
MWH_CODES = {700, 704, 750, 754, 758, 763, 770, 772, 780, 784, 300, 303}
PARTS = {751, 752, 755, 756, 759, 760, 761, 764, 765, 766, 781, 782, 785, 786}


def statement(lines):
    """The daily lines, less MWh and the parts of totals."""
    return money(sum(v for (_, hour, _, code), v in lines.items() if hour is None and code not in MWH_CODES | PARTS))


def month_of_an_office(folder, day, seed):
    office = Office(folder, make_world([day], seed), seed)
    lines = office.lines(**COMPANY)
    assert office.reconcile(lines, toml=GROUPS, **COMPANY).ties()
    return office, lines


@pytest.mark.parametrize("seed", [1, 2])
def test_amounts_add_up_to_the_statement_shares_to_their_charge_and_the_bridge_to_the_change(tmp_path, seed):
    days = date(2025, 10, 31), date(2025, 11, 2)
    months = [month_of_an_office(tmp_path / str(day), day, seed + 10 * n) for n, day in enumerate(days)]
    result = shadow("summary", *(office.folder / "out" for office, _ in months), "--out", tmp_path / "pack")
    assert (result.code, "so that month is not whole" in " ".join(result.text.split())) == (3, True)
    rows = read_csv(tmp_path / "pack/amounts.csv")
    for day, (office, lines) in zip(days, months, strict=True):
        own = [row for row in rows if row["month"] == f"{day:%Y-%m}"]
        assert sum(Decimal(row["dollars"]) for row in own) == statement(lines)
        withdrawn = Counter()
        for _, hour in hours_of(day):
            withdrawn.update({name: mwh for name, _, mwh in FleetCalculator(office.world, office.iso).withdrawn(hour)})
        for code, members in (
            ("ntac_charge", ["LOAD-1", "LOAD-2", "410005"]),
            ("reserve_charge", ["LOAD-1", "LOAD-2"]),
        ):
            shares = {
                row["entity"]: Fraction(row["dollars"])
                for row in own
                if (row["code"], row["billed_to"]) == (code, "CO")
            }
            charge = lines[day, None, "CO", code]
            assert (sorted(shares), sum(shares.values())) == (sorted(members), charge)
            for name, share in shares.items():
                assert abs(share - charge * withdrawn[name] / sum(withdrawn[one] for one in members)) < Fraction(1, 100)
        load = [row for row in own if row["entity"] == "LOAD-1"]
        assert (
            sum(Fraction(row["mwh"]) for row in load)
            == lines[day, None, "LOAD-1", 700] + lines[day, None, "LOAD-1", 704]
        )
        assert {row["product"] for row in load} == {
            "energy",
            "losses",
            "congestion",
            "ancillary services",
            "fees",
            "transmission",
        }
    bridge = read_csv(tmp_path / "pack/bridge.csv")
    change = sum(Decimal(row[part]) for row in bridge for part in ("volume", "price", "other"))
    assert change == statement(months[1][1]) - statement(months[0][1])
    assert f"that is ${abs(change):,} {'in your favour' if change > 0 else 'against you'}" in " ".join(
        result.text.split()
    )

    assert {row["name"] for row in load} | {row["book"] for row in rows} == {
        "'=SUM(A1) <b>City</b>",
        "Retail",
        "'@Trading",
        "(none)",
    }
    assert "&lt;b&gt;City" in (tmp_path / "pack/summary.html").read_text("utf-8")
    sheet = openpyxl.load_workbook(tmp_path / "pack/summary.xlsx")["Amounts"]
    assert {cell.data_type for cell in sheet["C"] if cell.value} == {"s"}
    assert money(sum(Fraction(str(cell.value or 0)) for cell in sheet["H"][1:])) == sum(
        statement(lines) for _, lines in months
    )


def test_a_journal_by_group_has_the_summarys_dollars(tmp_path):
    office, lines = month_of_an_office(tmp_path, date(2025, 11, 1), 4)
    assert shadow("summary", tmp_path / "out", "--out", tmp_path / "pack", "--no-strict").code == 0
    journal = "journal", tmp_path / "bill.csv", "--to", "2025-11-01", "--out", tmp_path / "j.csv"
    assert shadow(*journal, tmp_path / "data", "--by", "book").code == 0
    posted, summed = Counter(), Counter()
    for row in read_csv(tmp_path / "j.csv")[1:]:
        posted[row["book"]] -= debit(row)
    for row in read_csv(tmp_path / "pack/amounts.csv"):
        summed[row["book"]] += Decimal(row["dollars"])
    assert (posted, posted.total()) == (summed, statement(lines))
    (tmp_path / "j.csv").unlink()
    result = shadow(*journal, "--settings", office.folder / "data/shadow.toml", "--by", "book")
    assert (result.code, "on CO cannot be shared" in result.text) == (3, True)
    assert shadow(*journal, tmp_path / "data", "--by", "zone").refused("no groups called 'zone'", "book")


def test_each_days_latest_version_counts(desk):
    first = add(desk.lines(), 70, desk.ours.days[0], 3, "TCC-1", 901, 903)
    first = add(first, 900, desk.ours.days[1], 3, "TCC-1", 901, 903)
    second = {key: value for key, value in desk.lines().items() if key[0] == desk.ours.days[1]}
    for version, lines in ((2, second), (1, first)):
        files.write_files(desk.bill, {"bill.csv": files.long_bill(lines, version)})
        reconcile(
            desk.folder / "results" / f"v{version}",
            desk.bill,
            desk.data,
            "--from",
            min(lines, key=lambda key: key[0])[0],
        )
    assert shadow("summary", desk.folder / "results", "--out", desk.out, "--no-strict").code == 0
    assert sum(Decimal(row["dollars"]) for row in read_csv(desk.out / "amounts.csv")) == net(desk.lines()) + 70


def test_bad_input_is_refused_and_loses_nothing(tmp_path, worlds):
    other = Desk(tmp_path / "november", worlds(date(2025, 11, 1)))
    other.reconcile()
    pack, settings = tmp_path / "pack", tmp_path / "s.toml"
    assert shadow("summary", other.out, "--out", pack).code == 3
    before = (pack / "amounts.csv").read_bytes()
    assert shadow("summary", other.out, other.folder, "--out", pack).refused("given twice")
    march = Desk(tmp_path / "march", worlds(date(2025, 3, 9)))
    march.reconcile()
    assert shadow("summary", other.out, march.out, "--out", pack).refused("none for 2025-04")
    for groups, words in (('A = ["TCC-9"]', "nearest id is TCC-"), ('A = ["TCC-*"]\nB = "TCC-1"', "both A and B")):
        settings.write_text(f"[groups.book]\n{groups}\n")
        assert shadow("summary", other.out, "--settings", settings, "--out", pack).refused("[groups.book]", words)
    assert (pack / "amounts.csv").read_bytes() == before


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_released_folder_gives_what_it_can_and_says_what_it_lacks(release, tmp_path):
    folder = shutil.copytree(RELEASED / release / "results", tmp_path / "old")
    total = Decimal(json.loads((folder / "findings.json").read_bytes())["summary"]["statement_total"])
    for lacks, has_entities in (("did not keep its MWh", True), ("did not keep its dollars by position", False)):
        result = shadow("summary", folder, "--out", tmp_path / "pack")
        assert lacks in " ".join(result.text.split())
        rows = read_csv(tmp_path / "pack/amounts.csv")
        assert (sum(Decimal(row["dollars"]) for row in rows), all(row["entity"] for row in rows)) == (
            total,
            has_entities,
        )
        (folder / "reconciliation.xlsx").write_bytes(b"edited")
