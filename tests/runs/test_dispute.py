"""The dispute packet: what it holds, what it must not, and whether a spreadsheet gets our figures."""

import re
import shutil
import zipfile
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pytest
from faults import add, congested_hour, write_detail
from one_day import flat_prices
from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator
from shadow.sample_bills.made_up import NPX, NYC
from support import move_price, net, packet, read_csv, recalculated, reconcile, shadow

from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in
from shadow.nyiso.tccs.role import tcc_mw
from shadow.nyiso.tccs.tcc_rent import tcc_rent
from shadow.rules.engine.book import RuleBook
from shadow.rules.language.declare import Line, rule
from shadow.rules.language.expr import rounded


@pytest.mark.parametrize(
    "settings",
    [{}, {"rounding": "interval", "interval_mwh_decimals": 2, "charges_positive": ["transaction", "lse"]}],
    ids=["defaults", "others"],
)
def test_libreoffice_rebuilds_every_kind_of_settlement_to_the_cent(desk, libreoffice, settings):
    def change(world):
        world.transactions["410008"]["hub"] = "both"
        for name in world.transactions:
            world.schedules[name, desk.hour(labels[0])] = dict(
                zip(("dp", "ds", "rp", "rt"), map(Fraction, ("70.5", "61", "93.1", "88")), strict=True)
            )

    labels = [congested_hour(desk), *(label for label in range(24) if len(desk.ends(label)) != 12)]
    desk.both(change)
    desk.settings("".join(f"{name} = {value!r}\n" for name, value in settings.items()))
    right = Calculator(desk.ours, **settings).bill()
    chosen = {
        key
        for key in right
        if key[0] == desk.day and (key[1] in labels or key[3] in (904, 905, 1014, 4006) or key[2:] == ("410001", 762))
    }
    result = desk.reconcile(lines={key: value + (key in chosen) * 1000 for key, value in right.items()})
    amounts, titles, total = recalculated(libreoffice, packet(desk.out)[1] / "calculation.xlsx")
    assert {(*key[:3], str(key[3])) for key in chosen} <= amounts.keys()
    assert amounts == {key: right[(*key[:3], int(key[3]))] for key in amounts}
    assert titles == {rule.title for rule in RuleBook(built_in(), Settings(), given=()).rules if "rtd" in rule.books}
    assert total == float(result.summary["difference"])


@pytest.mark.parametrize(
    ("book", "wanted"),
    [
        # As worked out in test_rule_books.py, for 10 MW: ECA B, ECA A, MSR-0020; rules A to C, and the supplement.
        ("scd", {("I", "520"): -350, ("I", "failed_transaction"): -80, ("E", "508"): 60}),
        ("bme-proposal", {("I", "520"): -350, ("I", "failed_transaction"): -150, ("C", "curtailment_supplement"): 50}),
    ],
)
def test_libreoffice_rebuilds_the_older_rule_books(tmp_path, libreoffice, book, wanted):
    scd, bme = {1: (40, 2, -8), 2: (40, 5, -15)}, {1: (30, 3, -2), 2: (70, 1, -4)}
    prices = (
        flat_prices("2001-02-05", "damlbmp", scd)
        | flat_prices("2001-02-05", "realtime", scd)
        | flat_prices("2001-02-05", "hamlbmp", bme)
    )
    rows = [("I", 42, "Y", "failed"), ("E", 0, "N", "participant"), ("C", 30, "N", "iso")]
    tables = {
        "t.csv": "transaction_id,type,category,source,sink\nI,LBMP,Import,1,\nE,TUC,Export,1,2\nC,LBMP,Import,1,\n",
        "s.csv": files.csv_text(
            "transaction_id,bme_bid_price,constrained,curtailed_by,hour_beginning,dam_sched_mw,rt_sched_mw,bme_sched_mw",
            [(*row, "2001-02-05 03:00", 10, 0, 10) for row in rows],
        ),
    }
    files.write_files(tmp_path / "data", tables | {name: frame.to_csv(index=False) for name, frame in prices.items()})
    (tmp_path / "bill.csv").write_text(
        files.csv_text("date,hour,entity,code,value", [("2001-02-05", 3, *key, 1) for key in wanted])
    )
    preferred = "--prefer", tmp_path / "data/hamlbmp.csv"  # its energy differs between the two buses
    reconcile(tmp_path / "out", tmp_path / "bill.csv", tmp_path / "data", "--rules", book, *preferred)
    amounts = recalculated(libreoffice, packet(tmp_path / "out")[1] / "calculation.xlsx")[0]
    assert {key[2:]: value for key, value in amounts.items() if key[2:] in wanted} == wanted


def test_a_packet_needs_only_the_folder_and_holds_only_what_was_chosen(desk):
    label = congested_hour(desk)
    desk.iso.schedules["410003", desk.hour(label)]["ds"] -= 3
    desk.plant("410002")
    write_detail(desk, desk.iso)
    desk.settings(
        'participant = "Acme"\n[[accepted]]\nreason = "SECRET"\nticket = "SECRET"\nmax_dollars = 1e6\n'
        'status = "disputed"'
    )
    desk.edit("schedules.csv", lambda text: text.replace("\n", ",SECRET\n"))
    (chosen,) = (finding for finding in desk.reconcile().findings if finding["lines"][0]["entity"] == "410003")
    schedule = desk.path("schedules.csv").read_text().splitlines()
    shutil.rmtree(desk.data)
    shutil.rmtree(desk.bill)
    result, folder = packet(desk.out, chosen["id"])
    with zipfile.ZipFile(folder / "calculation.xlsx") as book:
        texts = [book.read(name).decode() for name in book.namelist() if "theme" not in name]
    text = " ".join([*texts, *(path.read_text() for path in folder.glob("*.[ct]*"))])
    assert set(re.findall(r"(?<![\d.])41000\d|TCC-\d|LOAD-1|OWNER-\d|SECRET|If your", text)) == {"410003"}
    letter = " ".join((folder / "letter.txt").read_text().split())
    for words in ("Acme", "[Deadline", "2025-11-01", chosen["difference"].lstrip("-"), "17.3.3.5", "our schedule has"):
        assert words in letter
    row = next(row for row in read_csv(folder / "source-rows.csv") if row["determinant"] == "dam_sched_mw")
    assert schedule[int(row["line"]) - 1].split(",")[:4:3] == ["410003", row["value"]]
    assert len({row["interval_end"] for row in read_csv(folder / "iso-detail.csv")}) == len(desk.ends(label))
    assert chosen["rests_on"][0] in result.text
    assert re.search(r"Position: 410003, from \S.* \(\d+\) to \S.* \(\d+\) Dates", letter)


def test_the_letter_cites_no_draft_as_tariff(desk):
    desk.plant("410004", mw=300)
    desk.iso.schedules["410002", desk.hour(9)]["ds"] += 3
    desk.iso.loads["LOAD-1", desk.hour(9)] = NYC, Fraction(1)
    desk.reconcile()
    letter = (packet(desk.out)[1] / "letter.txt").read_text()
    assert ("MSR" in letter, "Section 6.7.1.2" in letter, "[Tariff section]" in letter) == (False, True, True)


def test_it_warns_of_a_finding_in_our_favour_or_with_candidates(desk):
    desk.plant(mw=500)
    desk.both(lambda world: world.schedules["410002", desk.hour(9)].update(rt=Fraction(200)))
    move_price(desk.iso.rt, (NPX, desk.ends(9)[2]), 1, 30)
    desk.reconcile()
    text = packet(desk.out)[0].text
    assert ("is in your favour" in text, "several candidate" in text) == (True, True)


def test_it_refuses_a_folder_or_a_finding_that_it_cannot_use(desk):
    def dispute(*findings):
        return shadow("dispute", desk.out, *findings, "--out", desk.folder / "p.zip")

    assert dispute().refused("no such folder")
    desk.reconcile()
    assert dispute().refused("no open finding")
    assert dispute("deadbeef").refused("no finding deadbeef")
    (desk.out / "evidence.npz").write_bytes((desk.out / "evidence.npz").read_bytes()[:99])
    assert dispute().refused("It is damaged")


def test_a_stored_run_outlives_its_rules(desk, monkeypatch):
    def contents():
        folder = packet(desk.out)[1]
        sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(folder / "calculation.xlsx")]
        return sheets, (folder / "letter.txt").read_text(), (folder / "source-rows.csv").read_text()

    @rule("Rent, as corrected", applies=tcc_rent.applies)
    def doubled(r, case):
        r.rent = tcc_mw * 2
        return [Line(901, 903, "", rounded(r.rent, 2))]

    tcc = next(iter(desk.ours.tccs))
    desk.iso.by_day["tcc_mw", tcc, desk.day] = Fraction(200)
    assert desk.reconcile().finding["lines"][0]["entity"] == tcc
    before = contents()
    assert tcc_rent.title in str(before[0])
    changed = built_in().with_only([doubled if one is tcc_rent else one for one in built_in().rules])
    for user in ("shadow.pipeline.job", "shadow.record.migrations.to_format_3"):
        monkeypatch.setattr(f"{user}.built_in", lambda: changed)
    assert "Rent, as corrected" in shadow("explain", desk.data, "--entity", tcc, "--code=901", "--date", desk.day).text
    assert contents() == before


def test_a_packet_works_out_only_so_many_hours_and_claims_them_all(desk, monkeypatch):
    monkeypatch.setattr("shadow.report.packet.dispute.MOST_HOURS_WORKED", 4)
    desk.iso.by_day["tcc_mw", next(iter(desk.ours.tccs)), desk.day] = Fraction(200)
    lines = [line for line in desk.reconcile().finding["lines"] if line["code"] == "901"]
    lines.sort(key=lambda line: -abs(Decimal(line["billed"]) - Decimal(line["expected"])))
    book = openpyxl.load_workbook(packet(desk.out)[1] / "calculation.xlsx")
    rows = [row for row in book["Claim"].values if row[4] == "901"]
    assert len(rows) == len(lines) > 4
    assert {row[2] for row in rows if str(row[7]).startswith("=")} == {line["hour"] for line in lines[:4]}


def test_a_large_packet_has_a_short_letter_and_opens_on_its_summary(desk):
    right, credit = desk.lines(), {"charges_positive": ["transaction"]}
    desk.settings('charges_positive = ["transaction"]')
    for hour in range(2, 9):
        desk.iso.schedules["410003", desk.hour(hour)]["ds"] = Fraction(1)
    moved, lines = net(desk.lines()) - net(right), desk.lines(**credit)
    for n in range(20):  # in the bill's sign, so each of these is $50 short
        add(lines, 50, desk.ours.days[n % 2], n // 2 * 2, "410002", 515, 762)
    assert len(desk.reconcile(lines=lines).findings) == 21
    folder = packet(desk.out)[1]
    letter = (folder / "letter.txt").read_text()
    assert len(letter.splitlines()) < 200
    assert re.search(rf"Owed to us: +\$1,000.00 in 20 items\nBilled in our favour: +\${moved:,} in 1 item", letter)
    assert all(words in " ".join(letter.split()) for words in ("Hours: 2 to 8", "Items 9 to 20", "Owed to us: $600.00"))
    book = openpyxl.load_workbook(folder / "calculation.xlsx", data_only=True)
    assert (book.active.title, {sheet.page_setup.orientation for sheet in book}) == ("Summary", {"landscape"})
    rows = {row[0] or row[2]: row for row in book.active.values}
    totals = [rows[title][6] for title in ("Total owed to us", "Total billed in our favour", "Net")]
    assert totals == [-1000, float(moved), float(moved - 1000)]
    assert (rows["21"][9], round(rows["21"][4] - rows["21"][5], 2)) == ("1 MW", float(moved))


def test_a_formula_too_long_for_excel_is_split_over_cells(office, libreoffice, monkeypatch):
    monkeypatch.setattr("shadow.report.packet.calculation._LONGEST_FORMULA", 60)
    company = {"billed_to": {"CO": ["LOAD-1", "LOAD-2", "410005"]}}
    right = {key: value for key, value in office.lines(**company).items() if key[1] is None}
    key = next(key for key in right if key[2] == "CO")
    assert office.reconcile(right | {key: right[key] + 50}, **company).code == 1
    workbook = packet(office.folder / "out")[1] / "calculation.xlsx"
    book = openpyxl.load_workbook(workbook)
    assert str(book["Claim"]["M2"].value).startswith("=")
    assert not book["Workings"].sheet_properties.pageSetUpPr.fitToPage  # it would override the page breaks
    assert recalculated(libreoffice, workbook)[0][(*key[:3], str(key[3]))] == right[key]
