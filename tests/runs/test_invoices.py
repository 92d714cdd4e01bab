"""Each invoice beside its part of the statement."""

from datetime import date

import pytest
from faults import add
from shadow.sample_bills import files
from support import Desk, net

DAYS = [date(2025, 11, n) for n in (4, 5, 6)]
HEADER = "invoice_id,start_date,end_date,amount,version\n"


@pytest.fixture
def desk(tmp_path, worlds):
    return Desk(tmp_path, worlds(*DAYS))


def of_days(lines, *days):
    return net({key: value for key, value in lines.items() if key[0].day in days})


def invoiced(desk, *rows, options=()):
    text = "".join(f"{id},2025-11-{first:02d},2025-11-{last:02d},{amount},{n}\n" for id, first, last, amount, n in rows)
    (desk.data / "invoices.csv").write_text(HEADER + text)
    return desk.reconcile(*options)


def parts(result):
    return {one["id"]: one["statement"] for one in result.json["invoices"]}


def test_an_invoice_covers_what_those_within_its_days_left_and_a_true_up_only_the_change(desk):
    right = desk.lines()
    wrong = add(dict(right), "-250.10", DAYS[0], 3, "TCC-1", 901, 903)
    files.write_files(desk.bill, {"v1.csv": files.long_bill(wrong, 1), "v2.csv": files.long_bill(right, 2)})
    rows = [("W", 4, 4, of_days(wrong, 4), ""), ("M", 4, 6, of_days(wrong, 5, 6), 1), ("T", 4, 6, "250.10", "v2")]
    result = invoiced(desk, *rows)
    assert result.ties()
    assert parts(result) == {id: str(amount) for id, _, _, amount, _ in rows}
    assert parts(invoiced(desk, *rows, options=("--bill-version", 1)))["T"] is None
    result = invoiced(desk, *rows[:2], ("T", 4, 6, "250.11", 2))
    assert (result.code, result.summary["reservations"]) == (3, ["invoice"])
    assert "invoice T differs from the statement by $0.01 in your favour" in result.summary["verdict"]
    (desk.bill / "v1.csv").unlink()
    assert invoiced(desk, *rows).refused("invoices.csv, line 4", "true-up", "no earlier version")


def test_an_invoice_with_days_beyond_the_run_is_not_compared_and_says_so(desk):
    rows = ("W", 4, 5, of_days(desk.lines(), 4, 5), ""), ("M", 1, 30, 5, ""), ("Later", 29, 30, 1, "")
    result = invoiced(desk, *rows)
    assert (result.code, parts(result)["M"], result.summary["reservations"]) == (3, None, ["invoice"])
    result = desk.reconcile("--from", "2025-11-04", "--to", "2025-11-06")
    assert (result.code, parts(result).keys(), parts(result)["M"]) == (0, {"W", "M"}, None)
    assert "Invoice M. Not compared" in result.notices


def test_the_other_sign_is_named(desk):
    assert "It has the other sign" in invoiced(desk, ("W", 4, 6, -net(desk.lines()), "")).notices


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("A", 4, 5, 1, ""), ("B", 5, 6, 1, "")], "overlap only in part, on 5 November"),
        ([("A", 4, 5, 1, ""), ("B", 4, 5, 1, 1)], "cover the same days"),
        ([("A", 4, 4, 1, ""), ("A", 4, 4, 2, "")], "other figures"),
        ([("A", 5, 4, 1, "")], "before"),
        ([("A", 4, 4, "", "")], "neither amount nor amount_due"),
        ([("A", 4, 4, 1, "final")], "version is 'final'"),
    ],
)
def test_invoices_that_cannot_be_placed_are_refused(desk, rows, words):
    assert invoiced(desk, *rows).refused("invoices.csv, line", words)
