"""Capacity, and monthly lines in every command."""

from decimal import Decimal

import pytest
from support import debit, packet, read_csv, recalculated, reconcile, shadow

import shadow as api

# NYC: 40 MW at $15.10 and twice 2.5 MW at $12.62 are bought, for 604,000 + 2 x 31,550. G-1 sells 10 MW at $4.
DEALS = """capacity_id,month,side,mw,price_per_kw_month,auction
NYC,Jun-2024,Buy,40,15.10,Strip
NYC,Jun-2024,Buy,2.5,12.62,Spot
NYC,Jun-2024,Buy,2.5,12.62,Spot
G-1,2024-06-01,sell,10,4,
G-1,07/2024,sell,99,9,
"""
SETTINGS = """[accounts]
counterparty = "1200"
default = "5000"
[[tables]]
name = "sites"
position = "site"
by = "day"
columns = { fee = "$" }
[[charges]]
name = "Site fee"
applies = ["site"]
daily = 4101
formula = "-fee"
"""
DAYS = [f"2024-06-{day:02}" for day in range(1, 31)]


@pytest.fixture
def data(tmp_path):
    (folder := tmp_path / "data").mkdir()
    (folder / "deals.csv").write_text(DEALS)
    (folder / "sites.csv").write_text("site_id,date,fee\n" + "".join(f"G-1,{day},2\n" for day in DAYS))
    (folder / "shadow.toml").write_text(SETTINGS)
    return folder


def bill(data, name="bill", nyc="-667100.00", month="2024-06", days=DAYS, version=1, has_months=True):
    rows = [f"{day},,G-1,4101,-2.00,{version}" for day in days]
    rows += [f"{month},,NYC,capacity,{nyc},{version}", f"{month},,G-1,capacity,40000.00,{version}"] * has_months
    (path := data.parent / f"{name}.csv").write_text("\n".join(["date,hour,entity,code,value,version", *rows, ""]))
    return path


@pytest.mark.parametrize("month", ["2024-06", "06/2024", "Jun-2024", "Jun-24", "June 2024", "6/1/2024"])
def test_a_month_as_people_write_it(data, month):
    result = reconcile(data.parent / "out", bill(data, month=month), data)
    assert (result.ties(), result.summary["statement_total"], result.summary["recomputed_share"]) == (
        True,
        "-627160.00",
        "1.0000",
    )


def test_under_a_month_header(data):
    (data.parent / "m.csv").write_text("Capacity ID,Month,capacity\nNYC,2024-06-01,-667100\nG-1,2024-06-01,40000\n")
    assert reconcile(data.parent / "out", data.parent / "m.csv", data / "deals.csv").ties()
    (data.parent / "m.csv").write_text("Capacity ID,Month,capacity\nNYC,2024-06-15,-667100\n")
    assert reconcile(data.parent / "out", data.parent / "m.csv", data).refused("line 2", "not a month")


def test_the_expected_bill_is_read_back(data):
    assert shadow("settle", data, "--month=2024-06", "--out", data.parent / "e.csv").code == 0
    line = {
        "date": "2024-06-01",
        "hour": "",
        "entity": "NYC",
        "code": "capacity",
        "value": "-667100.00",
        "grain": "month",
    }
    assert line in read_csv(data.parent / "e.csv")
    assert reconcile(data.parent / "out", data.parent / "e.csv", data).ties()
    lines = api.settle(data, month="2024-06")
    assert lines[lines["grain"] == "month"]["value"].tolist() == [40000, -667100]


def test_in_part_of_a_month_they_are_outside_the_period(data):
    result = reconcile(data.parent / "out", bill(data), data, "--to=2024-06-10")
    assert (result.code, result.summary["statement_total"], result.summary["outside_billed"]) == (
        0,
        "-20.00",
        "-627140.00",
    )
    assert "monthly lines of June 2024" in result.notices


def test_a_wrong_or_absent_line_is_a_finding_and_can_be_disputed(data, libreoffice):
    out = data.parent / "out"
    assert reconcile(out, bill(data, has_months=False), data).summary["difference"] == "627100.00"
    (line,) = reconcile(out, bill(data, nyc="-695500.00"), data).finding["lines"]
    assert (line["date"], line["hour"], line["grain"]) == ("2024-06-01", None, "month")
    amounts, _, claimed = recalculated(libreoffice, packet(out)[1] / "calculation.xlsx")
    assert (list(amounts.values()), claimed) == ([-667100], -28400)


@pytest.mark.parametrize(
    ("rebill", "change", "left"),
    [({"days": []}, 28400, "0.00"), ({"days": DAYS[:1], "has_months": False}, 0, "28400.00")],
)
def test_a_month_and_its_first_day_are_restated_apart(data, rebill, change, left):
    folder, old, new = data.parent, bill(data, "old", nyc="-695500.00"), bill(data, "new", version=2, **rebill)
    shadow("journal", new, data, "--less", old, "--month=2024-06", "--out", folder / "j.csv")
    assert sum(debit(row) for row in read_csv(folder / "j.csv") if row["account"] == "1200") == change
    shadow("diff", old, new, data, "--out", folder / "diff")
    assert sum(Decimal(row["change"]) for row in read_csv(folder / "diff/changes.csv")) == change
    runs = [
        reconcile(folder / "results" / path.stem, path, data) and folder / "results" / path.stem for path in (old, new)
    ]
    text = shadow("status", *runs, "--out", folder / "status").text
    assert Decimal(read_csv(folder / "status/months.csv")[-1]["month_billed"]) == Decimal("-655560.00") + change
    assert ("No finding is open" if left == "0.00" else "$28,400.00 is open") in text


def test_capacity_can_be_corrected(data):
    text = shadow("rules", "capacity", "--toml").text
    (data / "shadow.toml").write_text(SETTINGS + text.replace("side * mw", "side * rounded(mw, 0)"))
    assert reconcile(data.parent / "out", bill(data, nyc="-679720.00"), data).ties()  # 604,000 + 2 x 3 x 12,620


def test_a_monthly_code_that_sums_days(data):
    (data / "shadow.toml").write_text(SETTINGS + "monthly = 4201\n")
    path = bill(data)
    path.write_text(path.read_text() + "2024-06,,G-1,4201,-67.00,1\n")
    result = reconcile(data.parent / "out", path, data)
    assert (result.finding["cause"], result.finding["difference"], result.summary["statement_total"]) == (
        "footing",
        "-7.00",
        "-627167.00",
    )
    assert (
        "the month is the sum of its rounded days"
        in shadow("explain", data, "--entity=G-1", "--code=4201", "--date=2024-06-09").text
    )
