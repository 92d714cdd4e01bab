"""Price files: what is trusted, what wins, and what leaves lines unchecked."""

import re
import zipfile
from datetime import datetime
from fractions import Fraction

import pandas as pd
import pytest
from shadow.sample_bills import files
from shadow.sample_bills.calculator import NEW_YORK, hours_of
from shadow.sample_bills.made_up import HQ, NAMES
from support import move_price, shadow

import shadow as api

RTD, DAM = "20251101realtime*", "20251101damlbmp*"


def unchecked(desk, words):
    """No false finding, and the reason is given."""
    result = desk.reconcile()
    assert (result.code, result.findings) == (3, []), result.text
    assert words in result.notices
    return result


def test_one_location_lacks_a_stamp(desk):
    desk.drop_lines(RTD, lambda line: line.startswith("11/01/2025 05:10:00,H Q"))
    # Four dollar lines of one import, in the hour and in the day.
    assert unchecked(desk, "H Q (61844) lacks an RTD stamp").lines["unchecked"] == 8


def test_a_location_with_no_prices(desk):
    desk.drop_lines(DAM, lambda line: ",O H," in line)
    assert set(unchecked(desk, "no day-ahead price for O H (61846)").json["unchecked"][0]["codes"]) == {
        "502",
        "503",
        "504",
        "751",
        "752",
        "753",
    }


@pytest.mark.parametrize(
    ("dropped", "words"),
    [
        (r"11/01/2025 05:(05|1\d|2\d)", "over 900 seconds apart"),
        (r"11/01/2025 06:00:00", "crosses the end of an hour"),
        (r"11/01/2025 2[23]|11/02", "stop before midnight"),
        (r"11/01/2025 2[123]:(?!(00|15|30|45):00)", "look-ahead"),
        (r"11/0", "no RTD prices"),
    ],
)
def test_stamps_that_cannot_be_trusted(desk, dropped, words):
    desk.drop_lines(RTD, lambda line: re.match(dropped, line))
    result = unchecked(desk, words)
    assert [gap["dates"] for gap in result.json["unchecked"]] == [["2025-11-01"]]


def test_an_rtd_file_that_lost_its_seconds(desk):
    desk.edit(RTD, lambda text: re.sub(r"(\d\d:\d\d):\d\d", r"\1", text))
    result = unchecked(desk, "through Excel")
    uneven = sum(len(desk.ours.intervals[hour]) != 12 for _, hour in hours_of(desk.day))
    # 505-508 for six transactions, 516-520 for three and 546-549 for two, in each such hour and in the day.
    assert uneven <= result.lines["unchecked"] / (24 + 15 + 8) - 1 <= 2 * uneven


@pytest.mark.parametrize("cut", [2, 14])
def test_a_download_that_stops_within_a_row(desk, cut):
    desk.edit(DAM, lambda text: text[:-cut])
    assert desk.reconcile().refused("damlbmp_zone.csv, line 193", "cut short")


def test_a_lone_one_oclock_on_the_long_day(desk):
    desk.edit("20251102damlbmp*", lambda text: re.sub(r"11/02/2025 01:00,PJM.*\n", "", text, count=1))
    assert desk.reconcile().refused("ambiguous")


def correction(desk, folder):
    move_price(desk.iso.dam, (HQ, desk.hour(5)), 1, 7)
    name = desk.path(DAM).name
    return files.write_files(folder, {name: files.price_files(desk.iso)[name]})


def test_two_prices_are_refused_unless_one_is_preferred(desk):
    corrected = correction(desk, desk.data / "corrected")
    assert desk.reconcile().refused("a different day-ahead price", "--prefer")
    result = desk.reconcile("--prefer", corrected)
    assert result.ties()
    assert "was replaced by the preferred one" in result.notices


def test_the_preferred_prices_may_be_a_dataframe(desk):
    corrected = correction(desk, desk.folder / "corrected") / desk.path(DAM).name
    desk.write_bill()
    frame = pd.read_csv(corrected)
    frame.attrs["name"] = corrected.name
    assert set(api.reconcile(desk.bill, desk.data, prefer=frame)["status"]) == {"matched"}


def test_the_highest_price_version_wins(desk):
    header, *rows = desk.path(DAM).read_text().splitlines()
    newer = set((correction(desk, desk.folder / "new") / desk.path(DAM).name).read_text().splitlines()) - {
        header,
        *rows,
    }
    header = (
        "Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Congestion,DAM Zonal "
        "Price Version"
    )
    desk.path(DAM).unlink()
    (desk.data / "report.csv").write_text(
        "\n".join([header, *(f"{row},2" for row in newer), *(f"{row},1" for row in rows), ""])
    )
    assert desk.reconcile().ties()


def hourly_file(desk):
    rows = []
    for _, hour in hours_of(desk.day):
        for ptid, name in NAMES.items():
            energy, loss, congestion = (
                sum(desk.ours.rt[ptid, end][n] * Fraction(s, 3600) for end, s in desk.ours.intervals[hour])
                for n in range(3)
            )
            figures = (files.number(part, 2) for part in (energy + loss - congestion, loss, congestion))
            rows.append((f"{datetime.fromtimestamp(hour, NEW_YORK):%m/%d/%Y %H:%M}", name, ptid, *figures))
    return files.csv_text(files.PRICE_HEADER, rows)


def test_rtlbmp_cross_checks_the_rtd_prices(desk):
    (desk.data / "20251101rtlbmp_zone.csv").write_text(hourly_file(desk))
    assert "rtlbmp" not in desk.reconcile().notices
    desk.drop_lines(RTD, lambda line: line.startswith("11/01/2025 05:10:00"))
    assert desk.reconcile().summary["reservations"] == ["contradicted"]


def test_hourly_and_rtc_prices_never_stand_in_for_rtd_prices(desk):
    quarter_hours = "".join(
        line for line in desk.path(RTD).read_text().splitlines(True) if re.match(r"T|\S+ \d\d:(00|15|30|45):00", line)
    )
    desk.path(RTD).unlink()
    files.write_files(desk.data, {"20251101rtlbmp_zone.csv": hourly_file(desk), "20251101rtc_zone.csv": quarter_hours})
    unchecked(desk, "no RTD prices")
    for content in (hourly_file(desk), quarter_hours):
        (desk.data / "20251101realtime_zone.csv").write_text(content)
        assert desk.reconcile().refused("named as RTD prices")


def test_a_renamed_hourly_file_needs_its_market_named(desk):
    desk.path(DAM).rename(desk.data / "prices (1).csv")
    assert desk.reconcile().refused("[files]", '"prices (1).csv" = <market>', "damlbmp for day-ahead")


def test_a_generator_that_was_renamed_keeps_its_prices(desk):
    for path in desk.data.glob("2025*"):
        path.write_text(
            path.read_text().replace("H Q,61844", "OLD_NAME,23999" if "1101" in path.name else "NEW_NAME,23999")
        )
    desk.edit("tccs.csv", lambda text: text.replace("61844", "OLD_NAME"))
    desk.edit("transactions.csv", lambda text: text.replace("61844", "old name"))
    assert desk.reconcile().ties()


def test_prices_finer_than_a_cent_are_kept(desk):
    move_price(desk.iso.dam, (HQ, desk.hour(5)), 0, "0.0049")
    desk.edit(DAM, lambda text: re.sub(r"(11/01/2025 05:00,H Q,61844,[\d.]+)", r"\g<1>49", text))
    assert desk.reconcile().ties()


def test_another_days_file_is_passed_over_unless_its_rows_say_otherwise(desk):
    header, *rows = desk.path("20251102realtime*").read_text().splitlines(keepends=True)
    october = [row.replace("11/02/2025", "10/05/2025") for row in rows if row.startswith("11/02/2025 05")]
    broken = "".join([header, *october, '"never closed\n', *october])
    (desk.data / "20251005realtime_zone.csv").write_text(broken)
    with zipfile.ZipFile(desk.data / "20251001realtime_zone_csv.zip", "w") as archive:
        archive.writestr("20251005realtime_zone.csv", broken)
    assert desk.reconcile().ties()
    assert shadow("check", desk.data).refused("quotation mark")
    desk.path("20251102realtime*").unlink()
    (desk.data / "20251005realtime_zone.csv").write_text("".join([header, *october, *rows]))
    assert desk.reconcile().ties()
