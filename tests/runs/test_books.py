"""One month from its accrual to its last rebill: `shadow journal`, `shadow status` and the invoice's items."""

import io
import json
import shutil
import zipfile
from collections import Counter
from datetime import date
from decimal import Decimal
from fractions import Fraction

import openpyxl
import pytest
from faults import add
from shadow.sample_bills import files
from support import RELEASED, Desk, debit, money, net, packet, read_csv, reconcile, shadow

ACCOUNTS = '[accounts]\ncounterparty = "1200"\ndefault = "5000"\ncodes = { 903 = "4100" }\n'
DISPUTE = (
    '[[accepted]]\nreason = "Curtailed"\nmax_dollars = 1e6\nstatus = "disputed"\nticket = "CH-1"\nentity = "410002"\n'
)
HEAD = 'participant = "Acme"\nchallenge_months = 3\n'


def short(desk, by_hour, entity="410002"):
    """The right bill, with so many dollars taken off the day-ahead energy of some hours."""
    lines = desk.lines()
    for hour, dollars in by_hour.items():
        add(lines, -dollars, desk.day, hour, entity, 512, 515, 759, 762)
    return lines


def run_version(desk, number, lines, *options, name=None):
    bill = desk.folder / f"v{number}.csv"
    header, *rows = files.long_bill(lines).splitlines()
    bill.write_text("\n".join([f"{header},version", *(f"{row},{number}" for row in rows), ""]))
    return reconcile(desk.folder / "results" / (name or f"v{number}"), bill, desk.data, *options)


def status(desk, *arguments):
    out = desk.folder / "status"
    result = shadow("status", *(arguments or [desk.folder / "results"]), "--out", out, "--as-of", "2025-12-15")
    assert result.code == (3 if "ncomplete" in result.text else 0), result.text
    return result, read_csv(out / "months.csv"), read_csv(out / "disputes.csv")


def standing(desk, *arguments):
    (row,) = status(desk, *arguments)[2]
    return row["claimed"], row["remaining"], row["recovered"], row["state"]


def journal(desk, bill, *options):
    """Debits less credits, by account."""
    out = desk.folder / "journal.csv"
    out.unlink(missing_ok=True)
    result = shadow("journal", bill, "--settings", desk.data / "shadow.toml", "--out", out, *options)
    assert result.code == 0, result.text
    sums = Counter()
    for row in read_csv(out):
        sums.update({row["account"]: debit(row)})
    assert sum(sums.values()) == 0
    return sums


def test_an_accrual_and_three_versions(desk):
    results, accrual = desk.folder / "results", desk.folder / "accrual.csv"
    desk.settings(HEAD + ACCOUNTS + DISPUTE)
    assert shadow("settle", desk.data, "--out", accrual).code == 0
    bills = [short(desk, {3: 700, 4: 300}), short(desk, {4: 300}), desk.lines()]
    for number, name in ((1, "c"), (2, "b"), (3, "a")):  # the versions decide, and not the folders' names
        run_version(desk, number, bills[number - 1], name=name)

    assert standing(desk, results / "c") == ("-1000.00", "-1000.00", "0.00", "open")
    assert standing(desk, results / "b", results / "c") == ("-1000.00", "-300.00", "700.00", "partly settled")
    _, months, (dispute,) = status(desk)
    assert dispute == {
        **{"ticket": "CH-1", "month": "2025-11", "entity": "410002", "claimed": "-1000.00", "remaining": "0.00"},
        **{"recovered": "1000.00", "state": "settled", "deadline": "2026-02-28", "company": ""},
    }
    assert [(m["version"], Decimal(m["billed"]), m["change"], m["disputed"], m["open"]) for m in months] == [
        ("1", net(bills[0]), "", "1000.00", "0.00"),
        ("2", net(bills[1]), "700.00", "300.00", "0.00"),
        ("3", net(bills[2]), "300.00", "0.00", "0.00"),
    ]
    assert "Challenge deadline:  2026-02-28" in (packet(results / "c")[1] / "letter.txt").read_text()

    paths = [accrual, *(desk.folder / f"v{number}.csv" for number in (1, 2, 3))]
    entries = [journal(desk, accrual), *(journal(desk, paths[n + 1], "--less", paths[n]) for n in range(3))]
    assert [entry["1200"] for entry in entries] == [net(bills[2]), -1000, 700, 300]
    rents = money(sum(value for key, value in bills[2].items() if key[3] == 903))
    assert {account: sum(entry[account] for entry in entries) for account in entries[0]} == {
        "1200": net(bills[2]),
        "4100": -rents,
        "5000": rents - net(bills[2]),
    }


@pytest.mark.parametrize(
    ("rebilled", "expected"),
    [
        ({3: 900, 4: 300}, ("-1200.00", "-200.00", "worse")),
        ({3: 700, 4: -700}, ("0.00", "1000.00", "worse")),  # one error does not settle another
        ({9: 50}, ("0.00", "1000.00", "settled")),  # another hour is another matter
    ],
)
def test_the_same_hours_are_followed(desk, rebilled, expected):
    desk.settings(DISPUTE)
    run_version(desk, 1, short(desk, {3: 700, 4: 300}))
    run_version(desk, 2, short(desk, rebilled))
    assert standing(desk)[1:] == expected


def test_a_rebill_that_mends_the_hour_and_not_its_day_settles_nothing(desk):
    desk.settings(DISPUTE)
    run_version(desk, 1, short(desk, {3: 700}))
    run_version(desk, 2, add(desk.lines(), -700, desk.day, None, "410002", 759, 762))
    assert standing(desk)[1:] == ("-700.00", "0.00", "open")


def test_an_entry_that_was_added_after_its_run(desk):
    run_version(desk, 1, short(desk, {3: 700, 4: 300}))
    desk.settings(f"{DISPUTE}dollars = -1000.00\n")
    assert standing(desk, desk.folder / "results", desk.data / "shadow.toml")[::3] == ("-1000.00", "open")
    run_version(desk, 2, short(desk, {4: 300}))
    assert standing(desk) == ("-1000.00", "-300.00", "700.00", "partly settled")


@pytest.mark.parametrize("how", ["no prices", "out of scope", "other days"])
def test_lines_that_went_unchecked_are_never_settled(desk, how):
    desk.settings(DISPUTE)
    run_version(desk, 1, lines := short(desk, {3: 700}))
    if how == "out of scope":
        desk.settings(f'{DISPUTE}[[out_of_scope]]\nentity = "410002"\nreason = "Another desk"\n')
    elif how != "other days":
        desk.path("20251101damlbmp*").unlink()
    later = run_version(desk, 2, lines, *["--from", "2025-11-02"] * (how == "other days"))
    assert not later.findings
    assert standing(desk) == ("-700.00", "-700.00", "0.00", "open")


@pytest.mark.parametrize(
    ("as_of", "warning"),
    [("2026-01-28", ""), ("2026-01-29", "in 30 days"), ("2026-03-01", "passed on 28 February 2026")],
)
def test_a_deadline_that_is_near_or_past(desk, as_of, warning):
    run_version(desk, 1, short(desk, {3: 700}))
    assert "Warning" not in shadow("status", desk.folder / "results", "--as-of", as_of).text
    (desk.folder / "results/shadow.toml").write_text(HEAD)
    text = shadow("status", desk.folder / "results", "--as-of", as_of).text
    assert ("1 open finding for $700.00" in text, warning in text) == (bool(warning), True)


def with_index(record, change):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(record)) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == "index.json" else old.read(name))
    return changed.getvalue()


def test_status_reads_the_record_alone(desk):
    desk.settings(DISPUTE)
    run_version(desk, 1, short(desk, {3: 700}))
    for name in ("findings.json", "discrepancies.csv", "reconciliation.xlsx"):
        (desk.folder / "results/v1" / name).write_text("saved over in Excel")
    assert standing(desk) == ("-700.00", "-700.00", "0.00", "open")


def test_a_damaged_or_foreign_folder_is_named_and_not_counted(desk):
    results = desk.folder / "results"
    desk.settings('participant = "Other Co"')
    run_version(desk, 2, desk.lines(), name="foreign")
    desk.settings(HEAD)
    run_version(desk, 1, short(desk, {3: 700}))
    run_version(desk, 3, desk.lines())
    record = (results / "v1/evidence.npz").read_bytes()
    damages = {
        "cut": record[:900],
        "edited": with_index(
            record, lambda text: text.replace(b'"difference": -700000000', b'"difference": -7000000', 1)
        ),
        "list": with_index(record, lambda text: b"[]"),
        "later": with_index(record, lambda text: text.replace(b'"format": 4', b'"format": 99')),
        "lost": None,
    }
    for name, content in damages.items():
        path = shutil.copytree(results / "v1", results / name) / "evidence.npz"
        path.write_bytes(content) if content else path.unlink()
    result, months, _ = status(desk)
    assert (result.code, [month["version"] for month in months]) == (3, ["1", "3"])
    assert all(f"{name}: It is damaged" in result.text for name in damages)
    assert "foreign: It belongs to another participant, Other Co" in result.text
    assert shadow("status", results / "cut").refused("It is damaged")
    assert shadow("status", results / "none").refused("no such folder")


def test_a_folder_of_the_first_release(desk):
    stored = json.loads((RELEASED / "0.1.0/results/findings.json").read_bytes())["summary"]
    _, (month,), (dispute,) = status(desk, RELEASED / "0.1.0/results")
    assert (month["billed"], month["disputed"]) == (stored["statement_total"], stored["disputed"])
    assert (dispute["claimed"], dispute["state"]) == ("-100.00", "open")


def test_a_run_over_two_months(tmp_path, worlds):
    desk = Desk(tmp_path, worlds(date(2025, 6, 30), date(2025, 7, 1)))
    desk.settings(ACCOUNTS)
    run_version(desk, 1, lines := short(desk, {3: 700}))
    billed = [net({key: value for key, value in lines.items() if key[0] == day}) for day in desk.ours.days]
    months = status(desk)[1]
    assert [(Decimal(month["billed"]), month["open"]) for month in months] == [
        (billed[0], "700.00"),
        (billed[1], "0.00"),
    ]
    journal(desk, tmp_path / "v1.csv")
    rows = [row for row in read_csv(tmp_path / "journal.csv") if row["account"] == "1200"]
    assert [(row["date"], debit(row)) for row in rows] == [
        ("2025-06-30", billed[0]),
        ("2025-07-31", billed[1]),
    ]


def test_a_journal_counts_each_dollar_once_whatever_the_bill_shows(desk):
    lines, bill = desk.lines(), desk.bill / "bill.csv"
    losses = money(sum(value for key, value in lines.items() if key[3] == 760))
    desk.settings(ACCOUNTS.replace("903", "760"))
    whole = {"1200": net(lines), "4100": -losses, "5000": losses - net(lines)}
    for keep in (lambda key: True, lambda key: key[1] is None, lambda key: key[3] not in (515, 762)):
        desk.write_bill({key: value for key, value in lines.items() if keep(key)})
        assert journal(desk, bill) == whole
    desk.settings('charges_positive = ["transaction", "lse"]\n' + ACCOUNTS.replace("903", "760"))
    desk.write_bill(desk.lines(charges_positive=["transaction", "lse"]))
    assert journal(desk, bill) == whole


def test_a_code_is_refused_until_it_is_declared(desk):
    lines, bill, out = desk.lines(), desk.bill / "bill.csv", desk.folder / "journal.xlsx"
    desk.write_bill(lines | {(desk.day, None, "410001", 9001): Fraction(-40)})
    assert shadow("journal", bill, "--out", out).refused("[accounts]")
    desk.settings(ACCOUNTS)
    assert shadow("journal", bill, desk.data, "--out", out).refused("bill.csv, line", "no rule for code 9001")
    for declared, dollars in (('unit = "MWh"', 0), ("adds_to_total = false", 0), ("adds_to_total = true", -40)):
        desk.settings(f'{ACCOUNTS.replace("5000", "=1+1")}[other_codes.9001]\nname = "Fee"\n{declared}')
        assert journal(desk, bill).keys() == {"1200", "4100", "'=1+1"}
        assert journal(desk, bill)["1200"] == net(lines) + dollars
    assert shadow("journal", bill, desk.data, "--out", out, "--date", "2025-12-08").code == 0
    header, *rows = openpyxl.load_workbook(out).active.iter_rows()
    assert [cell.value for cell in header] == ["date", "account", "debit", "credit", "memo", "entry"]
    assert {(row[0].value.date(), row[1].data_type) for row in rows} == {(date(2025, 12, 8), "s")}


def test_a_rebill_of_one_day_reverses_no_other(desk):
    desk.settings(ACCOUNTS)
    old, new = desk.folder / "old.csv", desk.folder / "new.csv"
    old.write_text(files.long_bill(short(desk, {3: 700})))
    new.write_text(files.long_bill({key: value for key, value in desk.lines().items() if key[0] == desk.day}))
    assert journal(desk, new, "--less", old, "--no-strict") == {"1200": 700, "5000": -700}
    assert journal(desk, new, "--less", old, "--to", desk.day) == {"1200": 700, "5000": -700}
    assert journal(desk, old, "--less", old) == {}


ITEMS = (
    "date,description,amount\n2025-11-01,Weekly payment,500\n2025-11-01,Weekly payment,500\n"
    "2025-11-02,<b>Capacity,-80.25\n"
)


def test_only_what_the_invoice_items_leave_counts(desk):
    (desk.data / "extras.csv").write_text(ITEMS + "2025-12-05,October adjustment,7\n")
    whole = net(desk.lines()) + Decimal("919.75")
    for invoice, code, remainder, items in (
        (whole, 0, "0.00", 3),
        (whole + 7, 3, "7.00", 3),
        (whole + 9, 3, "9.00", 3),
    ):
        result = desk.reconcile("--strict", f"--invoice-total={invoice}")
        assert (result.code, result.summary["invoice_remainder"], len(result.json["invoice_items"])) == (
            code,
            remainder,
            items,
        )
    assert "leaves out 1 invoice item" in result.notices
    assert "&lt;b&gt;Capacity" in (desk.out / "report.html").read_text()


def test_such_a_sheet_in_the_bill_is_not_taken_for_invoice_items(desk):
    desk.write_bill()
    (desk.bill / "adjustments.csv").write_text(ITEMS)
    assert desk.reconcile().summary["reservations"] == ["unread"]
    expanded = desk.bill / "bill.csv", desk.bill / "adjustments.csv"  # as by a wildcard
    assert reconcile(desk.out, *expanded, desk.data).summary["reservations"] == ["unread"]
    named = shutil.copy(expanded[1], desk.folder / "invoice_items.csv")
    assert len(reconcile(desk.out, expanded[0], named, desk.data).json["invoice_items"]) == 3
    desk.settings('[files]\n"adjustments.csv" = "invoice_items"')
    assert desk.reconcile().ties()
