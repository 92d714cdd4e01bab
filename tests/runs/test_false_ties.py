"""Every amount that is passed as the bill is accounted for, or the verdict says that it was not."""

import csv
import io
import os
import re
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from random import Random
from xml.etree import ElementTree

import openpyxl
import pytest
import xlsxwriter
from faults import add, without
from forms import as_csv
from shadow.sample_bills import files
from shadow.sample_bills.calculator import DAILY
from support import Desk, money, net, reconcile, shadow

from shadow.inputs.text.money_text import column_has_amounts, rows_have_amounts

STRANGE = "Trans No,Svc Dt,Hr Beg,901\nTCC-9,11/01/2025,3,-5000.00\n"


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("text", "has_amounts"),
    [
        (STRANGE, True),
        ("Trans No,Svc Dt,Amt\nTCC-9,11/01/2025,5000", True),
        ("2025-11-01,,TCC-9,903,5000", True),
        ("Prior period adjustment,5000", True),
        ("Item,Amount\nUplift for October,5000", True),
        ('Misc,"5,000.00 CR"', True),
        ("Misc,=-2500*2", True),
        ("TCC-9   11/01/2025   3   -5000.00", True),
        ("Downloaded on 4 December. The invoice says $5,250.00, and we agree", False),
        ("Invoice number,20251204\nVersion,1.0\nCustomer,4417\nTotal records,2100", False),
        ("Run date,12/04/2025,Page,1", False),
        ("date,note,ticket\n2025-12-04,Called NYISO,1234", False),
        ("Printed,04.12.2025\nAdjustments,0.00", False),
    ],
)
def test_what_holds_an_amount(text, has_amounts):
    assert rows_have_amounts(rows_of(text)) == has_amounts


def test_a_whole_number_in_a_column_goes_by_its_header():
    assert [column_has_amounts(title, ["", "-", "5000"]) for title in ("Misc", "", "Source PTID", "InvoiceNo")] == [
        True,
        True,
        False,
        False,
    ]


def ignoring(desk, result):
    """Follow the advice, and run again."""
    (line,) = set(re.findall(r'in shadow.toml: (".*" = "ignore")', result.text))
    desk.settings(f"[files]\n{line}")
    return desk.reconcile()


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(rows_of(text)):
                sheet.write_row(at, 0, row)
    return content.getvalue()


EXTRA_FILES = {
    "more.csv": STRANGE.encode(),
    "empty.csv": b"",
    "header.csv": b"date,hour,entity,code,value\n",
    "empty.xlsx": workbook(Sheet1=""),
    "sheet.xlsx": workbook(Notes="Nothing here", Contracts=STRANGE),
    "empty.zip": b"PK\x05\x06" + bytes(18),
    "more.xml": b'<?xml version="1.0"?><line code="903">-5000.00</line>',
    "more.csv.crdownload": b"date,hour",
}


@pytest.mark.parametrize("name", EXTRA_FILES)
def test_a_file_that_was_not_read_is_named_with_the_line_that_ignores_it(desk, name):
    desk.write_bill()
    (desk.bill / name).write_bytes(EXTRA_FILES[name])
    result = desk.reconcile()
    assert (result.code, name in result.summary["verdict"], result.summary["recomputed_share"]) == (3, True, None)
    assert len(ElementTree.parse(desk.out / "junit.xml").findall(".//error")) == 1
    again = ignoring(desk, result)
    is_empty = name in ("empty.csv", "header.csv", "empty.xlsx")
    assert (again.code, again.summary["verdict"] == "The bill ties.") == (0, is_empty)


def beside(text, table):
    rows, extra = rows_of(text), rows_of(table)
    return as_csv([[*row, "", *(extra[n] if n < len(extra) else [""] * len(extra[0]))] for n, row in enumerate(rows)])


BLOCKS = {
    "above": lambda text: f"Contracts\n{STRANGE}\n{text}",
    "below": lambda text: f"{text}\nContracts\n{STRANGE}",
    "between": lambda text: text.replace("2025-11-02,", f"{STRANGE}date,hour,entity,code,value\n2025-11-02,", 1),
    "a footer": lambda text: f'{text}Prior adjustment,"5,000.00 CR"\n',
    "beside": lambda text: beside(text, STRANGE),
}


@pytest.mark.parametrize("place", BLOCKS)
def test_a_block_that_was_not_read_can_be_ignored_by_itself(desk, place):
    desk.write_bill()
    desk.edit("bill.csv", BLOCKS[place])
    result = desk.reconcile()
    assert (result.code, result.lines["matched"]) == (3, len(desk.lines()))
    again = ignoring(desk, result)
    assert (again.code, again.lines["matched"]) == (0, len(desk.lines()))
    assert "your settings leave out" in again.summary["verdict"]
    desk.edit("shadow.toml", lambda text: text.replace('"ignore"', '"repeat"'))
    assert desk.reconcile().summary["verdict"] == "The bill ties."


def test_notes_titles_and_shadows_own_results_do_not_count(desk):
    desk.write_bill()
    desk.edit("bill.csv", lambda text: f"Invoice number,20251204\nRun date,12/04/2025\n{text}Total records,9\n")
    (desk.bill / "notes.txt").write_text("Checked on 4 December against the $5,250.00 invoice.\n")
    (desk.bill / "invoice.pdf").write_bytes(b"%PDF-1.7 -5000.00")
    desk.out = desk.bill / "out"
    desk.reconcile()
    assert shadow("diff", desk.bill, desk.bill, "--out", desk.out).code == 0
    for path in [path for path in desk.out.iterdir() if path.is_file()]:
        path.rename(path.with_stem(f"old {path.stem}"))
    assert desk.reconcile("--strict").summary["verdict"] == "The bill ties."


@pytest.mark.parametrize(("cell", "code", "words"), [("{} CR", 2, "CR and DR"), ("pending", 3, "holds text")])
def test_a_codes_column_of_text(desk, cell, code, words):
    desk.write_bill(stacked=True)
    desk.edit("hourly.csv", lambda text: re.sub(r"(?m)^(TCC-.*,)(.*)", lambda m: m[1] + cell.format(m[2]), text))
    result = desk.reconcile()
    assert (result.code, words in result.text) == (code, True)


@pytest.mark.parametrize("writer", ["openpyxl", "xlsxwriter", "shared"])
def test_a_formula_with_no_stored_value_is_not_a_blank_or_a_zero(desk, writer):
    desk.write_bill()
    path, text = desk.bill / "more.xlsx", "TCC ID,Start Day,903\nTCC-9,2025-11-01,=-5000"
    path.write_bytes(workbook(Days=text))
    if writer != "xlsxwriter":
        openpyxl.load_workbook(path).save(path)
    if writer == "shared":
        with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"<f>-5000</f>", b'<f t="shared" si="0"/>'))
    assert desk.reconcile().refused("more.xlsx [Days], line 2", "Open the workbook in Excel")


@pytest.mark.parametrize(("title", "name"), [("Adjustment", "Adjustment"), ("", "Column A")])
def test_a_column_of_amounts_with_no_code_has_no_rule(desk, title, name):
    desk.write_bill()
    rows = rows_of(desk.path("bill.csv").read_text())
    desk.edit("bill.csv", lambda _: as_csv([{0: title, 4000: "5000"}.get(n, ""), *row] for n, row in enumerate(rows)))
    result = desk.reconcile("--no-strict")
    assert (result.code, [(entry["code"], entry["lines"]) for entry in result.json["no_rule"]]) == (0, [(name, 1)])
    assert (result.summary["verdict"], desk.reconcile("--strict").code) == ("The recomputed codes tie.", 3)
    desk.settings(f'[other_codes."{name}"]\nname = "Uplift"\nadds_to_total = true')
    assert desk.reconcile("--strict").summary["no_rule_billed"] == "5000.00"


def test_a_row_of_totals_must_add_up_its_column(desk):
    lines = desk.lines()
    rent = money(sum(value for key, value in lines.items() if key[3] == 901))
    desk.write_bill(stacked=True)
    desk.edit("hourly.csv", lambda text: text.replace("\n\nLoad Serving", f"\nTotal,,,{rent}\n\nLoad Serving"))
    assert desk.reconcile("--strict").summary["verdict"] == "The bill ties."
    desk.edit("hourly.csv", lambda text: text.replace(f"Total,,,{rent}", f"Total,,,{rent - 5000}"))
    assert (desk.reconcile().summary["reservations"], desk.reconcile("--strict").code) == (["totals"], 3)


def test_the_files_of_a_wildcard_are_one_bill(desk):
    lines = add(desk.lines(), -5000, desk.ours.days[1], 4, "410001", 515, 762)
    texts = {f"{day}.csv": files.long_bill({k: v for k, v in lines.items() if k[0] == day}) for day in desk.ours.days}
    first, second = sorted(files.write_files(desk.bill, texts).iterdir())
    result = reconcile(desk.out, first, second, desk.data)
    assert (result.finding["difference"], [file["role"] for file in result.json["inputs"]].count("bill")) == (
        "-5000.00",
        2,
    )
    # After the data it may be an older bill, so it is not joined, and not forgotten either.
    assert reconcile(desk.out, first, desk.data, second).summary["reservations"][0] == "unread"
    second.write_text(STRANGE)
    assert reconcile(desk.out, first, second, desk.data).code == 3


def test_diff_does_not_say_that_nothing_changed_when_part_was_not_read(desk):
    desk.write_bill()
    (desk.bill / "more.csv").write_text(STRANGE)
    result = shadow("diff", desk.path("bill.csv"), desk.bill, "--out", desk.out)
    assert (result.code, "more.csv" in result.text) == (3, True)


def test_lines_outside_the_period_are_told_with_their_dollars(desk):
    later = {key: value for key, value in desk.lines().items() if key[0] != desk.day}
    result = desk.reconcile("--strict", "--to", desk.day)
    assert (result.code, result.summary["outside_lines"]) == (0, len(later))
    assert Decimal(result.summary["outside_billed"]) == net(later)
    assert f"{abs(net(later)):,}" in result.notices
    assert "outside the period" in result.summary["verdict"]


@pytest.mark.parametrize(("kept", "lacked"), [(1, "2 November 2025"), (2, "1 November 2025")])
def test_a_bill_that_covers_fewer_days_than_the_schedules(desk, kept, lacked):
    result = desk.reconcile(lines=without(desk.lines(), lambda day, *_: day.day != kept))
    assert (result.code, lacked in result.summary["verdict"], desk.reconcile("--no-strict").code) == (3, True, 0)
    day = date(2025, 11, kept)
    assert desk.reconcile("--strict", "--from", day, "--to", day).summary["verdict"] == "The bill ties."


def test_schedules_for_the_next_month_are_no_reservation(tmp_path, worlds):
    desk = Desk(tmp_path, worlds(date(2025, 10, 31), date(2025, 11, 1)))
    assert desk.reconcile("--strict", lines=without(desk.lines(), lambda day, *_: day.month == 11)).code == 0


def test_an_invoice_that_differs_by_a_cent(desk):
    total = net(desk.lines())
    assert desk.reconcile("--strict", "--invoice-total", total).summary["verdict"] == "The bill ties."
    result = desk.reconcile("--invoice-total", total - Decimal("0.01"))
    assert (result.code, "the invoice is $0.01 below the statement" in result.summary["verdict"]) == (3, True)


def test_errors_do_not_cancel_inside_a_finding(desk):
    lines = desk.lines() | {(desk.day, hour, "999", 515): Fraction(dollars) for hour, dollars in ((3, 700), (4, -500))}
    result = desk.reconcile("--fail-above", "1199.99", lines=lines)
    assert (result.code, result.finding["difference"]) == (1, "200.00")
    assert (result.summary["short"], result.summary["overpaid"]) == ("500.00", "700.00")
    assert desk.reconcile("--fail-above", "1200").code == 0


@pytest.mark.parametrize(("out", "code"), [((762,), 1), ((515, 762), 0)])
def test_a_daily_code_out_of_scope_stands_only_for_itself(desk, out, code):
    desk.settings("".join(f'[[out_of_scope]]\ncode = {number}\nreason = "Elsewhere"\n' for number in out))
    lines = without(desk.lines(), lambda *key: key[3] in (*range(511, 516), *range(758, 763)))
    assert desk.reconcile(lines=lines).code == code


@pytest.mark.parametrize(
    ("cents", "cause"),
    [([1] * 12, "unexplained"), ([1, -1, -1, 1, 1, -1] * 4, "rounding"), ([1] * 20 + [-1] * 20, "unexplained")],
    ids=["one way", "both ways", "each way for hours"],
)
def test_rounding_does_not_go_one_way(desk, cents, cause):
    lines = desk.lines()
    for key, cent in zip([key for key in lines if key[3] == 402], cents, strict=False):
        add(lines, round(lines[key] * cent) / Fraction(100), *key[:3], 404, 701)
    assert desk.reconcile(lines=lines).finding["cause"] == cause


def test_a_day_of_two_cents_a_mwh_is_not_rounding(desk):
    lines = without(desk.lines(), lambda day, hour, *_: hour is not None)
    add(lines, round(lines[desk.day, None, "LOAD-1", 700] * Fraction(3, 2)) / Fraction(100), desk.day, 0, "LOAD-1", 701)
    assert desk.reconcile(lines=lines).code == 1


@pytest.mark.parametrize(
    ("status", "now", "applies"),
    [("accepted", -6591, True), ("accepted", 5278, False), ("accepted", -100, False)]
    + [("disputed", now, now < 0) for now in (-100, 100)],
)
def test_an_acceptance_is_for_its_own_dollars(desk, status, now, applies):
    desk.settings(f'[[accepted]]\nreason = "Known"\ndollars = -6591.00\nmax_dollars = 6591.00\nstatus = "{status}"')
    result = desk.reconcile(lines=add(desk.lines(), now, desk.day, 4, "410001", 515, 762))
    words = "it was made for -$6,591.00" if status == "accepted" else "differ by $100.00 more than it covers"
    assert (result.code == 0, words in result.notices) == (applies, not applies)


def test_an_acceptance_for_another_period_is_quiet_and_a_placeholder_is_not(desk):
    desk.settings('[[accepted]]\nreason = "Say why"\nmax_dollars = 5\nfrom = 2025-10-03\nto = 2025-10-03')
    notices = desk.reconcile().notices
    assert ("matches nothing" in notices, "placeholder" in notices) == (False, True)


def test_a_rate_that_is_not_in_force_leaves_nothing_unchecked(desk):
    more = "ntac_rate,OLD,2020-01-01,2020-12-31,0.31\nstation_80_monthly_cost,NEW,2026-01-01,2026-12-31,9\n"
    desk.edit("rates.csv", lambda text: text + more)
    assert desk.reconcile().ties()


# Ways in which people damage a bill. Each takes its files' rows, and the rows that hold the wrong $5,000.
def renamed_headers(random, rows, wrong):
    header = max(n for n in range(wrong[0]) if {"date", "Start Day"} & set(rows[n]))
    some = random.sample(range(len(rows[header])), random.choice([1, len(rows[header])]))
    rows[header] = [f"Fld {chr(65 + n)}" if n in some else cell for n, cell in enumerate(rows[header])]
    return [rows]


def split_without_header(random, rows, wrong):
    cut = random.randint(1, wrong[0])
    return [rows[:cut], rows[cut:]]


def emptied(random, rows, wrong):
    return [rows[: random.choice([0, 1])]]


def moved_to_a_new_column(random, rows, wrong):
    width, title = max(map(len, rows)), random.choice(["Adjustment", "Misc $", "Other"])
    rows = [[*row, *[""] * (width - len(row)), title * bool({"date", "Start Day"} & set(row))] for row in rows]
    for n in wrong:
        at = next(at for at, cell in enumerate(rows[n]) if "5000" in cell)
        rows[n][at], rows[n][-1] = "", rows[n][at]
    return [rows]


def as_text(random, rows, wrong):
    dress = random.choice(["{} CR", "USD {}", "{} (est.)", "={}", "see note", "TBD"])
    for n in wrong:
        rows[n] = [dress.format(cell) if "5000" in cell else cell for cell in rows[n]]
    return [rows]


def cut_off(random, rows, wrong):
    rows = rows[: random.randint(1, wrong[0])]
    rows[-1] = rows[-1][: random.randint(1, 5)]
    return [rows]


def mistyped_year(random, rows, wrong):
    for n in wrong:
        rows[n] = [cell.replace("2025", "2024") for cell in rows[n]]
    return [rows]


DAMAGES = [renamed_headers, split_without_header, emptied, moved_to_a_new_column, as_text, cut_off, mistyped_year]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_DAMAGE_SEEDS", 3)) * len(DAMAGES)))
def test_a_damaged_bill_that_is_5000_wrong_never_just_ties(desk, seed):
    """The $5,000 is a line of its own, so that the rest of the bill would tie without it."""
    random = Random(seed)
    day, (code, hour) = random.choice(desk.ours.days), random.choice([(901, 7), (515, 20), (903, None), (4006, None)])
    extra = {(day, hour, "0-X", code): Fraction(random.choice([-5000, 5000]))}
    if hour is not None and random.random() < 0.5:
        extra[day, None, "0-X", DAILY[code]] = extra[day, hour, "0-X", code]
    right = desk.lines()
    # A line that is wholly lost cannot be missed, so it lies among lines that would be.
    ordered = sorted((extra | right).items(), key=lambda line: (line[0][0], line[0][2]))
    by_day = [{key: value for key, value in ordered if key[0] == one} for one in desk.ours.days]
    is_stacked, texts = random.random() < 0.5, []
    for lines in by_day:
        texts += (
            [files.stacked_bill(lines, daily) for daily in (False, True)] if is_stacked else [files.long_bill(lines)]
        )
    desk.bill.mkdir()
    for number, text in enumerate(texts):
        rows = rows_of(text)
        wrong = [n for n, row in enumerate(rows) if "0-X" in row]
        for part, some in enumerate(DAMAGES[seed % len(DAMAGES)](random, rows, wrong) if wrong else [rows]):
            if random.random() < 0.3:
                (desk.bill / f"{number}-{part}.xlsx").write_bytes(workbook(Bill=as_csv(some).decode()))
            else:
                (desk.bill / f"{number}-{part}.csv").write_bytes(as_csv(some))
    period = random.choice([(), ("--from", desk.day, "--to", desk.day + timedelta(days=1))])
    result = desk.reconcile(*period)
    assert result.code != 0 or result.summary["reservations"], result.text
    assert "The bill ties" not in result.text
