"""One bill stands, and part of a month never passes for the month."""

from decimal import Decimal

import pytest
from small_desk import CODES, DAYS, MONTH, capacity_lines, energy_lines, flat, hours_of, write
from support import read_csv, shadow

from shadow.record.stored import read_run

OURS = flat({"L-1": 10, "L-2": 20})  # $900 a day


def on(days, mws=OURS):
    return energy_lines({key: mw for key, mw in mws.items() if key[1] in days})


@pytest.mark.parametrize("flags", [(), ("--advisory",)])
def test_a_statement_replaces_advisories_whatever_their_versions(small, flags):
    small.loads(OURS)
    small.bill("bills/advisory_2025-11-21.csv", on(DAYS[:20], flat({"L-1": 99, "L-2": 20, "L-3": 5})), 9)
    small.bill("bills/statement.csv", on(DAYS, OURS | {("L-1", DAYS[4], 2): 11}), 1)
    small.bill("bills/v2.csv", on(DAYS[4:5]), 2)
    result = small.check("bills", "out", *flags)
    assert (result.ties(), result.summary["statement_total"]) == (True, "-27000.00")


@pytest.mark.parametrize(
    ("statement", "rebill"),
    [
        ("statement.csv", "rebill_2025-11-02_to_2025-11-03.csv"),
        ("statement_2025-11-01_to_2025-11-30.csv", "correction_2025-11-03.csv"),
        ("statement_2025-11-30.csv", "rebill_2025-11-03.csv"),
    ],
)
def test_a_date_in_the_name_of_a_statement_or_a_rebill_does_not_make_it_an_advisory(small, statement, rebill):
    small.loads(OURS)
    small.bill("bills/advisory_2025-12-01.csv", on(DAYS), 1)
    small.bill(f"bills/{statement}", on(DAYS, OURS | {("L-1", DAYS[20], 2): 11}), 1)
    small.bill(f"bills/{rebill}", on(DAYS[1:3], OURS | {("L-1", DAYS[2], 2): 12}), 2)
    assert small.check("bills", "out", "--advisory").summary["statement_total"] == "-27090.00"  # 3 MWh more


@pytest.mark.parametrize("name", ["NYISO_2025-11-21.csv", "daily Nov 21, 2025.csv", "21Nov2025.csv"])
def test_a_bill_that_was_issued_within_its_month_gives_way_to_the_statement(small, name):
    small.loads(OURS)
    small.bill(f"bills/{name}", on(DAYS[:20], flat({"L-1": 99, "L-2": 20})), 20)
    small.bill("bills/statement.csv", on(DAYS), 1)
    assert small.check("bills", "out").ties()


def test_a_rebill_below_an_advisorys_version_is_not_dropped_quietly(small):
    small.loads(OURS)
    small.bill("bills/advisory_2025-12-01.csv", on(DAYS), 30)
    small.bill("bills/rebill.csv", on(DAYS[:1], flat({"L-1": 11, "L-2": 20})), 2)
    assert small.check("bills", "out").code == 3


@pytest.mark.parametrize("flags", [(), ("--advisory",)])
def test_a_statement_that_stops_short_of_an_advisory_is_in_doubt(small, flags):
    small.loads(OURS)
    small.bill("bills/advisory_2025-12-01.csv", on(DAYS))
    small.bill("bills/statement.csv", on(DAYS[:15]))
    assert small.check("bills", "out", *flags).code == 3


def test_no_advisory_replaces_a_rebill(small):
    small.loads(OURS)
    small.bill("bills/advisory_2025-12-01.csv", on(DAYS))
    small.bill("bills/rebill 1/statement.csv", on(DAYS[:1], flat({"L-1": 11, "L-2": 20})))
    assert small.check("bills", "out", "--advisory").summary["statement_total"] == "-27030.00"
    assert small.check("bills", "out").json["reservations"] == []


def test_the_statements_monthly_lines_are_new_and_a_summary_wants_them(small):
    small.settings(CODES)
    small.loads(OURS)
    small.capacity({"C-1": 10})
    small.check(small.bill("a.csv", on(DAYS)), "a", "--advisory")
    assert shadow("summary", "a", "--out", "pack").code == 3
    said = small.check(small.bill("s.csv", on(DAYS) | capacity_lines({"C-1": 10})), "s", "--since", "a").text
    assert "adds the monthly lines, for -$41,200.00. No earlier day is restated." in " ".join(said.split())


def test_a_rebill_of_one_position_does_not_pass_for_the_month(small):
    small.loads(OURS)
    small.check(small.bill("v2.csv", on(DAYS, flat({"L-2": 20})), 2), "out")
    assert (shadow("summary", "out", "--out", "pack").code, small.post("v2.csv").code) == (3, 3)


def test_of_two_advisories_with_no_day_of_issue_the_longer_stands(small):
    small.loads(OURS)
    small.bill("bills/advisory_Nov 4.csv", on(DAYS[:3]))
    lacking = {key: mw for key, mw in OURS.items() if key[:2] != ("L-2", DAYS[1])}
    small.bill("bills/advisory_Nov 10.csv", on(DAYS[:9], lacking))
    assert small.check("bills", "out", "--advisory").finding["difference"] == "600.00"


def test_a_rebill_that_is_checked_in_parts_keeps_its_monthly_lines(small):
    small.settings(CODES)
    small.loads(OURS)
    small.capacity({"C-1": 10})
    small.check(small.bill("v1.csv", on(DAYS) | capacity_lines({"C-1": 10}), 1), "results/a")
    small.bill("v2.csv", on(DAYS) | capacity_lines({"C-1": 11}), 2)
    small.check("v2.csv", "results/b", "--from", DAYS[0], "--to", DAYS[14])
    small.check("v2.csv", "results/c", "--from", DAYS[15], "--to", DAYS[29])
    assert shadow("summary", "results", "--out", "pack").code == 3
    assert sum(Decimal(row["dollars"]) for row in read_csv("pack/amounts.csv")) == -27_000 - 11 * 4_120


@pytest.mark.parametrize("period", [(), MONTH])
def test_what_a_rebill_does_not_restate_is_not_missing_from_the_month(small, period):
    small.settings(CODES)
    small.loads(OURS)
    small.capacity({"C-1": 10})
    small.check(small.bill("v1.csv", on(DAYS) | capacity_lines({"C-1": 10}), 1), "results/1")
    small.check(small.bill("v2.csv", on(DAYS[17:20], OURS | {("L-1", DAYS[18], 2): 11}), 2), "results/2", *period)
    result = shadow("status", "results", "--out", "status")
    assert (result.code, "1 finding for $30.00 is open" in result.text) == (0, True)


def test_a_wrong_day_with_right_hours_counts_against_the_dollars_allowed(small):
    small.loads(OURS)
    bill = small.bill("bill.csv", on(DAYS) | {(DAYS[3], "", "L-1", 701): -700})  # and not -300
    assert [small.check(bill, "out", "--fail-above", most).code for most in (399, 400)] == [1, 0]


def test_an_advisorys_run_fills_no_gap_of_a_later_run(small):
    small.loads(OURS)
    small.check(small.bill("a.csv", on(DAYS[:20]), 9), "results/b", "--advisory")
    small.check(small.bill("s.csv", energy_lines(flat({"L-1": 10})), 1), "results/a")
    shadow("status", "results", "--out", "status")
    assert [(row["state"], row["month_billed"]) for row in read_csv("status/months.csv")] == [
        ("replaced", "-9000.00"),
        ("stands", "-9000.00"),
    ]


def test_files_of_one_day_each_are_the_parts_of_one_bill(small):
    small.loads(OURS)
    for day in DAYS[:3]:
        small.bill(f"bills/{day}.csv", on([day]))
    assert small.check("bills", "out", "--advisory").summary["statement_total"] == "-2700.00"


def test_a_later_advisory_that_is_shorter_is_in_doubt(small):
    small.loads(OURS)
    small.bill("bills/2025-11-10.csv", on(DAYS[:9]))
    small.bill("bills/2025-11-11.csv", on(DAYS[:4]))
    result = small.check("bills", "out", "--advisory")
    assert (result.code, "no lines for 5 to 9 November 2025" in result.notices) == (3, True)


@pytest.mark.parametrize(
    ("our_days", "flags", "code"),
    [(7, ["--advisory"], 0), (6, ["--advisory"], 3), (7, ["--from", DAYS[0], "--to", DAYS[9]], 3)],
)
def test_data_that_is_not_yet_due(small, our_days, flags, code):
    small.settings("data_lag_days = 3")
    small.loads(flat({"L-1": 10, "L-2": 20}, DAYS[:our_days]))
    result = small.check(small.bill("bill.csv", on(DAYS[:10])), "out", *flags)
    # Each day has two loads, with two hourly lines and four daily ones, as losses and congestion are sought too.
    assert (result.code, result.lines["unchecked"]) == (code, 12 * (10 - our_days))
    assert ("your data for 36 lines is not yet due" in result.summary["verdict"]) == ("--advisory" in flags)


def test_missing_prices_are_always_due(small):
    small.settings("data_lag_days = 3")
    small.loads(OURS)
    prices = small.folder / "prices/damlbmp.csv"
    prices.write_text(prices.read_text().partition("11/10/2025")[0])
    assert small.check(small.bill("bill.csv", on(DAYS[:10])), "out", "--advisory").code == 3


def test_with_no_period_the_monthly_lines_are_not_left_out_quietly(small):
    small.loads(flat({"L-1": 10}, DAYS[:28]))
    small.capacity({"C-1": 10})
    assert shadow("settle", "data", "prices", "--out", "a.csv").code == 3
    assert shadow("settle", "data", "prices", "--from", DAYS[0], "--to", DAYS[27], "--out", "b.csv").code == 0
    result = small.check(small.bill("bill.csv", energy_lines(flat({"L-1": 10}, DAYS[:28]))), "out")
    assert (result.code, "monthly lines" in result.summary["verdict"]) == (3, True)


@pytest.mark.parametrize(("invoiced", "code"), [(-8_400, 0), (-99_999, 3)])
def test_the_months_invoice_is_compared_although_the_bill_ends_early(small, invoiced, code):
    small.loads(ours := flat({"L-1": 10}, DAYS[:28]))
    small.table("invoices", "invoice_id,start_date,end_date,amount", [("M-1", DAYS[0], DAYS[-1], invoiced)])
    result = small.check(small.bill("bill.csv", energy_lines(ours)), "out")
    assert (result.code, result.json["invoices"][0]["statement"]) == (code, "-8400.00")


def test_a_summary_of_parts(small):
    small.settings(CODES)
    small.loads(OURS)
    small.capacity({"C-1": 10})
    bill = small.bill("bill.csv", on(DAYS) | capacity_lines({"C-1": 10}))

    def summary():
        result = shadow("summary", "results", "--out", "pack")
        return result.code, sum(Decimal(row["dollars"]) for row in read_csv("pack/amounts.csv")), result.text

    small.check(bill, "results/a", "--from", DAYS[0], "--to", DAYS[14])
    code, total, said = summary()
    assert (code, total, "No run has 16 to 30 November 2025" in said) == (3, -13_500, True)
    small.check(bill, "results/b", "--from", DAYS[15], "--to", DAYS[29])
    code, total, said = summary()
    assert (code, total, "no run has checked its monthly lines" in said) == (3, -27_000 - 41_200, True)
    small.check(bill, "results/c", *MONTH)
    assert summary()[:2] == (0, -27_000 - 41_200)


def test_a_summary_that_lacks_a_company(small):
    small.settings('[companies.A]\nids = "L-1"\n[companies.B]\nids = "L-2"\n')
    small.loads(OURS)
    small.check(small.bill("a.csv", energy_lines(flat({"L-1": 10}))), "results/a", "--company", "A")
    result = shadow("summary", "results", "--out", "pack")
    assert (result.code, "no run of 2025-11 for B" in result.text) == (3, True)


def test_a_batterys_sales_and_purchases_are_kept_apart_on_a_bill_of_days(small):
    small.table("generators", "generator_id,location,zone,upper_limit_mw", [("S-1", 61752, 61752, 100)])
    rows = (("S-1", hours_of(day)[hour], mw) for day in DAYS for hour, mw in ((3, -100), (17, 90)))
    small.table("schedules", "generator_id,hour_beginning,dam_gen_mw", rows)
    shadow("settle", "data", "prices", "--out", "lines.csv")
    days = [row.values() for row in read_csv("lines.csv") if not row["hour"]]
    small.check(write(small.folder / "bill.csv", "date,hour,entity,code,value", days), "results")
    rows = read_run(small.folder / "results").account.rows
    # Each day it sells 90 MWh, and buys 100, at $30.
    assert [int(column.sum()) // 10**6 for column in (rows.sold_mwh, rows.sold_dollars, rows.mwh)] == [
        2_700,
        81_000,
        -300,
    ]
