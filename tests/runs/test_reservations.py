"""What could make a figure wrong exits 3 in every command, travels with the result, and can be answered."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from shadow.sample_bills import files
from support import Desk, move_price, net, read_csv, shadow

import shadow as api

ACCOUNTS = '[accounts]\ncounterparty = "1200"\ndefault = "5000"\n'
STRANGE = "Deal,Flow,Lots\nX-1,2025-11-01,12.5\nX-2,2025-11-01,7.5\n"


@pytest.fixture
def three_days(tmp_path, worlds):
    return Desk(tmp_path, worlds(date(2025, 6, 1), date(2025, 6, 2), date(2025, 6, 3)))


def settle(desk, *options, name="expected.csv"):
    return shadow("settle", desk.data, "--out", desk.folder / name, *options)


def test_a_table_that_was_not_read_reaches_every_command(desk):
    desk.plant()
    (desk.data / "desk2.csv").write_text(STRANGE)
    (reservation,) = desk.reconcile().json["reservations"]
    assert (reservation["kind"], reservation["file"], reservation["setting"]) == (
        "data_unread",
        "data/desk2.csv",
        "files",
    )
    explained = shadow("explain", desk.data, "--entity", "410001", "--code", "520", "--date", desk.day)
    compared = shadow("diff", desk.bill, desk.bill, desk.data, "--out", desk.folder / "diff", "--no-strict")
    for result in (settle(desk), explained, compared, shadow("status", desk.out)):
        assert (result.code, "desk2.csv" in result.text) == (3, True), result.text
    assert shadow("dispute", desk.out, "--out", desk.folder / "p.zip").refused("may be right", "desk2.csv")
    assert api.settle(desk.data).attrs["complete"] is False
    assert shadow("check", desk.data).code == 0
    desk.settings('[files]\n"desk2.csv" = "ignore"')
    assert settle(desk).code == 0


@pytest.mark.parametrize(
    "text", ["Call Pat about the 1,200.50 credit, and the 12 MW.\n", "Account,998\nMeter,12345\n", "a,b,c\nx,y,z\n"]
)
def test_text_with_no_table_is_only_a_notice(desk, text):
    (desk.data / "misc.txt").write_text(text)
    assert settle(desk).code == 0


@pytest.mark.parametrize(("name", "text"), [("fix.csv", STRANGE), ("fix.pdf", "%PDF")])
def test_preferred_prices_that_give_none_are_refused(desk, name, text):
    (desk.folder / name).write_text(text)
    assert settle(desk, "--prefer", desk.folder / name).refused(name)


@pytest.mark.parametrize("name", ["e.csv", "e.csv.gz", "e.xlsx", "e.parquet"])
def test_an_incomplete_expected_bill_says_so_and_is_not_posted(desk, name):
    desk.settings(ACCOUNTS)
    desk.path("20251102realtime*").unlink()
    assert settle(desk, name=name).code == 3
    result = shadow("journal", desk.folder / name, desk.data, "--out", desk.folder / "j.csv", "--no-strict")
    assert result.refused("incomplete")


def test_a_journal_that_lacks_days_says_so_in_every_memo(desk):
    desk.settings(ACCOUNTS)
    desk.write_bill()
    out = desk.folder / "j.csv"
    assert shadow("journal", desk.bill, "--settings", desk.path("*.toml"), "--month=2025-11", "--out", out).code == 3
    assert all("INCOMPLETE" in row["memo"] for row in read_csv(out))


@pytest.mark.parametrize("by_time", [False, True])
def test_an_export_that_stops_within_its_last_day(three_days, by_time):
    desk = three_days
    header, *rows = desk.path("loads.csv").read_text().splitlines(True)
    rows.sort(key=lambda row: row.split(",")[2 if by_time else 0])
    desk.path("loads.csv").write_text("".join([header, *rows[:-9]]))
    result = settle(desk)
    assert (result.code, "loads.csv" in result.text, "3 June 2025" in result.text) == (3, True, True)
    assert settle(desk, "--to", "2025-06-02").code == 0
    (desk.data / "rest.csv").write_text("".join([header, *rows[-9:]]))
    assert settle(desk).code == 0


@pytest.mark.parametrize(("cents", "code"), [(10, 0), (11, 3)])
def test_energy_has_one_price(desk, cents, code):
    desk.both(lambda world: move_price(world.dam, (61844, desk.hour(5)), 0, Fraction(cents, 100)))
    assert desk.reconcile().code == code
    corrected = desk.path("20251101damlbmp*")
    corrected = corrected.rename(desk.folder / corrected.name)
    assert desk.reconcile("--prefer", corrected).code == 0


def test_a_packet_leaves_out_only_the_findings_in_doubt(desk):
    desk.both(lambda world: move_price(world.dam, (61844, desk.hour(5)), 0, 1))
    desk.plant(day=0)
    desk.plant(day=1)
    by_day = {finding["lines"][0]["date"]: finding["id"] for finding in desk.reconcile().findings}
    result = shadow("dispute", desk.out, "--out", desk.folder / "p.zip")
    assert (result.code, "1 finding," in result.text, f"right: {by_day['2025-11-01']}" in result.text) == (
        3,
        True,
        True,
    )
    assert shadow("dispute", desk.out, *by_day.values(), "--out", desk.folder / "p.zip").refused(by_day["2025-11-01"])


@pytest.mark.parametrize(("each", "code"), [("49.99", 0), ("50", 3)])
def test_a_wide_tolerance_passes_less_than_100_dollars(desk, each, code):
    lines = desk.lines()
    for hour, sign in ((3, 1), (4, -1)):
        lines[desk.day, hour, "TCC-1", 901] += sign * Fraction(each)
    desk.settings("[tolerance]\ndollars = 60")
    result = desk.reconcile("--no-strict", lines=lines)
    assert (result.code, "tolerance" in result.summary["reservations"]) == (code, code == 3), result.text


def test_a_stray_line_is_reserved_and_a_whole_day_is_only_shown(desk):
    stray = {(desk.day - timedelta(20), None, "TCC-1", 903): Fraction(-900)}
    result = desk.reconcile("--from", desk.day, lines=desk.lines() | stray)
    assert (result.code, result.json["reservations"][0]["dollars"]) == (3, "-900.00")
    result = desk.reconcile("--to", desk.day, lines=desk.lines())
    second_day = {key: value for key, value in desk.lines().items() if key[0] != desk.day}
    assert (result.code, Decimal(result.summary["outside_billed"])) == (0, net(second_day))


def test_rows_that_a_layout_leaves_out_are_shown_unless_they_repeat(desk):
    header, *rows = files.long_bill(desk.lines()).splitlines()
    text = "\n".join([f"{header},Kind", *(f"{row},Original" for row in rows), "2025-11-01,,TCC-1,903,250,Memo", ""])
    files.write_files(desk.bill, {"bill.csv": text})
    layout = '[[layouts]]\nfiles = "bill.csv"\ntable = "bill"\n'
    desk.settings(layout + 'only = { Kind = "Original" }')
    result = desk.reconcile()
    assert (result.code, result.summary["left_out_billed"]) == (0, "250.00")
    assert Decimal(result.summary["recomputed_share"]) < 1
    desk.settings(layout + 'repeats = { Kind = "Memo" }')
    assert desk.reconcile().summary["verdict"] == "The bill ties."


@pytest.mark.parametrize("month", ["2025-11", "Nov-25", "11/1/2025", "November 2025"])
def test_an_item_belongs_to_its_month_and_equal_payments_count_as_one_file_has_them(desk, month):
    payment = f"2025-12-05,Weekly payment,100,{month}\n"
    header = "date,description,amount,month\n"
    files.write_files(
        desk.data, {"a.csv": header + payment, "b.csv": header + 2 * payment + "2025-11-03,Late,7,2025-10\n"}
    )
    assert desk.reconcile(f"--invoice-total={net(desk.lines()) + 200}").ties()


def test_an_entry_with_hours_does_not_accept_a_daily_line(desk):
    lines = desk.lines()
    lines[desk.day, None, "TCC-1", 903] += 500
    desk.settings('[[accepted]]\nreason = "x"\nmax_dollars = 1000\nentity = "TCC-1"\nhours = [3]')
    assert desk.reconcile(lines=lines).code == 1


def test_settle_names_the_charges_that_it_left_out(office):
    office.save(without=["meters"])
    result = shadow("settle", office.folder / "data", "--out", office.folder / "e.csv")
    assert (result.code, "NTAC" in result.text, "the meters table" in result.text) == (3, True, True)
