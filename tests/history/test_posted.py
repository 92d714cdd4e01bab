"""An entry is what stands, less what was posted. L-1 and L-2 cost $300 and $600 a day, and $27,000 a month."""

import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_desk import ACCOUNTS, CODES, DAYS, MONTH, energy_lines, flat
from support import RELEASED, debit, read_csv, shadow

from shadow.model.postings import Memo

OURS = flat({"L-1": 10, "L-2": 20})
DEARER = OURS | {("L-1", DAYS[17], 2): 11}  # by $30
BOOKS = '[groups.book]\nEast = "L-1"\nWest = "L-2"\n'


def on(days, mws=OURS):
    return energy_lines({key: mw for key, mw in mws.items() if key[1] in days})


def week(number):
    return "--from", DAYS[7 * number], "--to", DAYS[7 * number + 6]


@pytest.fixture
def posted(small):
    assert small.post(small.bill("bills/v1.csv", on(DAYS), 1)).code == 0
    return small


def test_a_rebill_that_is_taken_back_and_filed_again_has_another_number(posted):
    rebill = posted.bill("v2.csv", on(DAYS, DEARER), 2)
    balances = [(posted.post(bill).code, posted.balance()) for bill in (rebill, "bills", rebill, rebill)]
    assert balances == [(0, -27_030), (0, -27_000), (0, -27_030), (0, -27_030)]
    assert len({row["entry"] for row in posted.postings}) == 4


def test_a_journal_is_never_replaced_by_another_entry(posted):
    first, rebill = posted.journal, posted.bill("v2.csv", on(DAYS, DEARER), 2)
    content = first.read_bytes()
    assert shadow("journal", rebill, "data", "--out", first).refused("holds another entry")
    assert shadow("journal", rebill, "data", "--posted", "journals", "--out", first).refused("holds another entry")
    for again in ((), ("--posted", "journals")):
        assert shadow("journal", "bills", "data", *again, "--out", first).code == 0
    assert first.read_bytes() == content


def test_weeks_add_up_and_the_month_posts_only_the_rest(small):
    small.table(
        "items", "date,description,amount,month", [(DAYS[9], "Fee", -50, ""), ("2025-12-08", "Late", -7, "2025-11")]
    )
    bill = small.bill("bill.csv", on(DAYS))
    balances = [(small.post(bill, *period).code, small.balance()) for period in (week(0), week(1), week(1), ())]
    assert balances == [(0, -6_300), (0, -12_650), (0, -12_650), (0, -27_057)]
    assert small.post(bill, *week(2)).refused("the whole of 2025-11")


@pytest.mark.parametrize("has_data", [False, True])
def test_a_partial_rebill_by_itself_reverses_no_other_day(posted, has_data):
    if has_data:
        posted.loads(OURS)
    rebill = posted.bill("v2.csv", on(DAYS[17:20], DEARER), 2)
    assert posted.post(rebill).refused("would be reversed", "one folder")
    shutil.move(rebill, "bills")
    assert (posted.post("bills").code, posted.balance()) == (0, -27_030)


def test_a_rebill_of_one_position_by_itself_is_in_doubt(posted):
    posted.loads(OURS)
    result = posted.post(posted.bill("v2.csv", energy_lines(flat({"L-1": 11})), 2))
    assert (result.code, "no lines for L-2" in result.text) == (3, True)


def test_an_accrual_leaves_posted_items_alone(small):
    small.loads(OURS)
    small.table("items", "date,description,amount", [(DAYS[3], "Weekly payment", 500)])
    small.post(small.bill("advisory.csv", on(DAYS[:5])), "--advisory")
    shadow("settle", "data", "prices", "--out", "expected.csv")
    assert (small.post("expected.csv").code, small.balance()) == (0, -27_000 + 500)
    assert not any("payment" in row["memo"] for row in read_csv(small.journal))


def test_a_copy_of_an_accrual_is_reversed_whole(small):
    small.loads(OURS)
    shadow("settle", "data", "prices", "--out", "first/expected.csv")
    small.post(shutil.copy("first/expected.csv", "accrual November.csv"))
    small.post(small.bill("bill.csv", energy_lines(flat({"L-1": 10}))), against=("--less", "accrual November.csv"))
    assert small.balance() == -9_000


def test_a_charge_that_cannot_be_shared_lands_in_no_group(small):
    small.settings(
        f'{ACCOUNTS}{CODES}[billed_to]\nCO = ["L-1", "L-2"]\n[groups.book]\nEast = ["L-1", "CO"]\nWest = "L-2"\n'
    )
    small.loads(OURS)
    bill = small.bill("bill.csv", on(DAYS) | {(day, "", "CO", 810): -60 for day in DAYS})
    result = small.post(bill, "--by", "book")
    assert (result.code, "$1,800.00 on CO cannot be shared" in result.text) == (3, True)
    assert [small.balance("5000", book=book) for book in ("East", "West", "(not shared)")] == [9_000, 18_000, 1_800]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("2025-11-30", "11/30/2025").replace("27000.00", '"27,000.00"').replace("\n", "\r\n"),
        lambda text: text.replace(",", ";").replace(".00", ",00"),
        lambda text: "November's entry\n\n" + text + ",,27000,27000,,\n",
        lambda text: "".join(f"{line},{'Posted by' if n == 0 else 'JK'}\n" for n, line in enumerate(text.splitlines())),
    ],
)
def test_a_journal_that_excel_has_saved_counts_the_same(posted, saved):
    posted.journal.write_text(saved(posted.journal.read_text()))
    result = posted.post("bills")
    assert (result.code, "There is nothing to post" in result.text) == (0, True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",,27000.00", ",,27001.00", "out by $1.00"),
        ("NYISO 2025-11: net", "November's bill", "line 2: The memo"),
        ("memo", "text", "looks like a journal"),
        (",,27000.00", ",,2.7E+04x", "not an amount"),
    ],
)
def test_a_journal_that_was_edited_is_refused(posted, old, new, words):
    posted.journal.write_text(posted.journal.read_text().replace(old, new))
    assert posted.post("bills").refused("01.csv", words)


@pytest.mark.parametrize(
    ("ours", "saved"),
    [("01200", "1200"), ("1300", "1 300"), ("5000.10", "5000.1"), ("12-10", "10-Dec"), ("123456789012", "1.23457E+11")],
)
@pytest.mark.parametrize("is_a_group", [False, True])
def test_an_account_or_a_group_that_excel_has_changed_is_refused(small, ours, saved, is_a_group):
    small.settings((ACCOUNTS + BOOKS).replace("East", f'"{ours}"') if is_a_group else ACCOUNTS.replace("1200", ours))
    by = ["--by", "book"] * is_a_group
    assert small.post(small.bill("v1.csv", on(DAYS)), *by).code == 0
    small.journal.write_text(small.journal.read_text("utf-8").replace(f",{ours}", f",{saved}"), "utf-8")
    assert small.post("v1.csv", *by).refused("Excel changes")


def test_a_journal_that_was_emptied_does_not_count_as_nothing(posted):
    posted.journal.write_text("")
    assert posted.post("bills").refused("no longer reads as one")


def test_an_entry_that_was_pasted_twice_counts_once(posted):
    text = posted.journal.read_text("utf-8")
    posted.journal.write_text(text + text.partition("\n")[2], "utf-8")
    assert "There is nothing to post" in posted.post("bills").text


def test_with_no_data_the_items_that_were_posted_stand(small):
    small.loads(OURS)
    small.table("items", "date,description,amount", [(DAYS[3], "Weekly payment", 500)])
    small.post(small.bill("v1.csv", on(DAYS)))
    settings = "--settings", "data/shadow.toml"
    shadow(
        "journal", small.bill("v2.csv", on(DAYS, DEARER)), *settings, "--posted", "journals", "--out", "journals/2.csv"
    )
    assert small.balance() == -27_000 - 30 + 500


def test_reversing_every_item_is_a_reservation_until_they_are_listed_as_nothing(small):
    small.loads(OURS)
    small.table("items", "date,description,amount", [(DAYS[3], "Weekly payment", 500)])
    small.post(small.bill("v1.csv", on(DAYS)))
    (small.folder / "data/items.csv").unlink()
    assert small.post("v1.csv").code == 3
    small.journal.unlink()
    small.table("items", "date,description,amount", [(DAYS[3], "Weekly payment", 0)])
    assert (small.post("v1.csv").code, small.balance()) == (0, -27_000)


def test_no_advisory_or_accrual_undoes_a_statement_unasked(posted):
    posted.loads(OURS)
    shadow("settle", "data", "prices", "--out", "expected.csv")
    assert posted.post("expected.csv").refused("this accrual would undo")
    assert posted.post(posted.bill("a.csv", on(DAYS[:5])), "--advisory").refused("this advisory would undo")
    assert (posted.post("a.csv", "--advisory", "--no-strict").code, posted.balance()) == (0, -4_500)


def test_an_advisory_of_every_day_does_not_undo_the_statement(posted):
    assert posted.post(posted.bill("advisory_2025-12-01.csv", on(DAYS, DEARER))).refused("this advisory would undo")


def test_a_rebill_of_one_position_with_no_version_is_in_doubt(posted):
    posted.loads(OURS)
    result = posted.post(posted.bill("b.csv", on(DAYS, flat({"L-1": 11}))))
    assert (result.code, "no lines for L-2" in result.text) == (3, True)


def test_the_accrual_of_one_week_does_not_reverse_anothers(small):
    small.loads(OURS)
    for number in (0, 1):
        shadow("settle", "data", "prices", *week(number), "--out", f"expected {number}.csv")
    small.post("expected 0.csv", "--no-strict")
    assert small.post("expected 1.csv").refused("--from and --to")
    assert (small.post("expected 1.csv", *week(1)).code, small.balance()) == (0, -14 * 900)


def test_one_entry_in_two_files_counts_once(posted):
    assert shadow("journal", "bills", "data", "--out", "journals/copy.xlsx").code == 0
    assert "There is nothing to post" in posted.post("bills").text
    assert posted.post("bills", against=("--posted", "jornals")).refused("no such journal")


@pytest.mark.parametrize(
    ("journals", "by", "left"),
    [
        # Version 2 is $27,300, and the interest $125. See released/README.md for what each folder has posted.
        ("0.2.0/journals", (), {"1200": -125, "5000": 125}),
        ("0.4.0/journals", ("--by", "book"), {"1200": 420, "5000 East": -420}),
        ("0.4.0/desk/2025-11/journals", (), {}),
    ],
)
def test_the_journals_of_every_release_are_read(small, journals, by, left):
    desk = RELEASED / "0.4.0/desk"
    data = desk / "2025-11/bill", desk / "2025-11/data", "--settings", desk / "shadow.toml"
    assert shadow("journal", *data, *by, "--posted", RELEASED / journals, "--out", "rest.csv").code == 0
    assert {f"{row['account']} {row.get('book', '')}".strip(): debit(row) for row in read_csv("rest.csv")} == left


def test_with_several_companies_each_item_and_id_needs_one(small):
    small.settings(f'{ACCOUNTS}[companies.A]\nids = "L-1"\n[companies.B]\nids = "L-9"\n')
    small.table("items", "date,description,amount", [(DAYS[3], "Interest", -70)])
    result = small.post(small.bill("bill.csv", on(DAYS)), "--company", "A", *MONTH)
    assert (result.code, small.balance()) == (3, -27_000)
    assert all(words in result.text for words in ("'L-2', which no company has", "item has no company"))
    assert small.post("bill.csv").refused("--company")


names = st.text(st.sampled_from("ab :1(."), min_size=1).map(str.strip).filter(bool) | st.just("Exchange change")
days = st.none() | st.tuples(st.integers(1, 9), st.integers(10, 31)) | st.just((4, 4))


@given(st.just("") | names, days, st.tuples(*[st.booleans()] * 5), names)
def test_a_memo_reads_back_as_it_was_written(company, days, marks, label):
    memo = Memo("2025-11", company, days, marks[0] and bool(days), *marks[1:], label=label)
    assert Memo.read(str(memo), [company] if company else []) == memo
