"""However an export writes its hours, each figure is read in the hour that was meant, or refused."""

from datetime import date

import pytest
from reading import Read

from shadow.market.shapes import nerc_holidays

SUMMER, LONG, SHORT = "2024-07-16", "2024-11-03", "2024-03-10"


@pytest.fixture
def hours(tmp_path):
    """`mw` is one load's MW by the bill's hour numbers. The rows are all but its id and zone, separated by spaces."""

    def run(header, rows, toml="", days=(SUMMER,)):
        body = "".join(f"L,61761,{row.replace('_', ' ')}\n" for row in rows.split())
        (tmp_path / "loads.csv").write_text(f"load_id,location,{header}\n{body}")
        (tmp_path / "shadow.toml").write_text(toml)
        read = Read(tmp_path, days=days)
        found = read.hourly("loads", "dam_load_mw") if read.facts else {}
        read.mw = {hour if len(days) == 1 else (day[-2:], hour): mw for (day, hour, _), mw in found.items()}
        return read

    return run


def on(day, rows):
    return " ".join(f"{day},{row}" for row in rows.split())


def layout(table="loads", **keys):
    return f'[[layouts]]\nfiles = "*.csv"\ntable = "{table}"\n' + "".join(f"{k} = {v}\n" for k, v in keys.items())


PLAIN, ZONED = "date,HE,dam_load_mw", "date,HE,time_zone,dam_load_mw"


@pytest.mark.parametrize(
    ("day", "header", "rows", "meant"),
    [
        (SUMMER, ZONED, "14,EST,1", {14: 1}),  # 13:00 EST is 14:00 EDT
        (SUMMER, ZONED, "19,UTC,1 20,GMT,2", {14: 1, 15: 2}),
        (SUMMER, ZONED, "14,EPT,1 15,ET,2 16,EDT,3 17,,4", {13: 1, 14: 2, 15: 3, 16: 4}),
        (LONG, ZONED, "1,EDT,1 2,EDT,2 2,EST,3 3,EST,4 24,EST,5", {0: 1, 1: 2, 2: 3, 3: 4, 24: 5}),
        (LONG, ZONED, "1,EDT,1 2,EDT,2 3,EST,3 4,EST,4", {0: 1, 1: 2, 2: 3, 3: 4}),
        (LONG, ZONED, "1,EST,1 2,EST,2 3,EST,3 25,EST,4", {0: 1, 1: 2, 2: 3, 24: 4}),
        (LONG, ZONED, "1,EDT,1 2,EST,2 3,EST,3 25,EST,4", {0: 1, 1: 2, 2: 3, 24: 4}),
        (SHORT, ZONED, "1,EST,1 2,EST,2 4,EDT,3 24,EDT,4", {0: 1, 1: 2, 3: 3, 23: 4}),
        (SHORT, ZONED, "2,EST,1 3,EST,2 23,EST,3", {1: 1, 3: 2, 23: 3}),
        (SUMMER, PLAIN, "23:00,1 24:00,2", {22: 1, 23: 2}),
        (SUMMER, PLAIN, "23:00,1 0:00,2", {22: 1, 23: 2}),
        (SUMMER, PLAIN, "12:00_AM,2 11:00_PM,1", {22: 1, 23: 2}),
        (SUMMER, PLAIN, "23:00,1 1/1/1900_0:00,2", {22: 1, 23: 2}),
        (SHORT, PLAIN, "01:00,1 03:00,2 04:00,3", {0: 1, 1: 2, 3: 3}),
        (SHORT, PLAIN, "01:00,1 02:00,2 04:00,3", {0: 1, 1: 2, 3: 3}),
        (SHORT, PLAIN, "02:00,1 03:00,2 23:00,3", {1: 1, 3: 2, 23: 3}),
        (LONG, PLAIN, "01:00,1 01:00,2 02:00,3 03:00,4", {0: 1, 1: 2, 2: 3, 3: 4}),
        (LONG, PLAIN, "01:00,1 02:00,2 02:00,3 03:00,4", {0: 1, 1: 2, 2: 3, 3: 4}),
        (LONG, PLAIN, "01:00,1 02:00,2 03:00,3 25:00,4", {0: 1, 1: 2, 2: 3, 24: 4}),
        (SUMMER, "Flow Date,Hour Ending (EPT),dam_load_mw", "15,1", {14: 1}),
        (SUMMER, "date,Hour Ending (GMT),dam_load_mw", "19,1", {14: 1}),
        (SUMMER, "Flow Date,Trade Date,HE,dam_load_mw", "2024-07-01,15,1", {14: 1}),
        (SUMMER, "date,Market,HE8,HE9,HE10,Total", "DAM,1,,3,4", {7: 1, 9: 3}),
        (LONG, "date,Market,HE1,HE2,HE2*,HE3", "DA,1,2,3,4", {0: 1, 1: 2, 2: 3, 3: 4}),
        (LONG, "date,Market,HE1,HE2,HE2*,HE3", "DA,1,2,,4", {0: 1, 1: 2, 3: 4}),
        (SHORT, "date,Market,HE2,HE3,HE4,HE24,HE25", "DA,1,0,2,3,0", {1: 1, 3: 2, 23: 3}),
        (SHORT, "date,Market,HE2,HE3,HE23,HE24", "DA,1,2,3,0", {1: 1, 3: 2, 23: 3}),
    ],
)
def test_an_hour_is_where_it_was_meant(hours, day, header, rows, meant):
    assert hours(header, on(day, rows), days=(day,)).mw == meant


@pytest.mark.parametrize(
    ("header", "rows", "toml", "words"),
    [
        (PLAIN, on(SUMMER, "0:00,1"), "", "Write 24:00"),
        (PLAIN, on(SUMMER, "25:00,1"), "", "not a time of day"),
        (ZONED, on("2024-01-16", "3,EDT,1"), "", "not on it"),
        (ZONED, on(SUMMER, "3,PST,1"), "", "not EST, EDT"),
        (ZONED, on(SUMMER, "3,EST,1"), layout(time_zone='"UTC"'), "says UTC"),
        (
            "date,Hour Ending,dam_load_mw",
            on(SUMMER, "15,1"),
            '[columns]\n"Hour Ending" = "hour_beginning"',
            "says ending",
        ),
        ("date,HE CPT,dam_load_mw", on(SUMMER, "15,1"), '[columns]\n"HE CPT" = "hour_ending"', "does not read"),
        ("date,HE (UTC),dam_load_mw", on(SUMMER, "15,1"), layout(time_zone='"EST"'), "EST and UTC"),
        ("date,HE,Price $", on(SUMMER, "15,1"), '[columns]\n"Price $" = "dam_load_mw"', "says dollars"),
        ("date,HE,Load MW", on(SUMMER, "15,1"), layout(unit='"kW"', columns='{"Load MW" = "dam_load_mw"}'), "says MW"),
        (PLAIN, on(SUMMER, "15,1 16,-1"), layout(unsigned="true"), "both signs"),
        (PLAIN, on(SUMMER, "15,1 15,1"), layout(), "duplicate"),
        (
            "date,HE,MW",
            on(SUMMER, "15,1"),
            layout(columns='{Volume = "dam_load_mw"}'),
            "names 'Volume', which it lacks",
        ),
        (PLAIN, on(SUMMER, "15,1"), layout(columns='{HE = "hour_endng"}'), "The nearest is hour_ending"),
        (PLAIN, on(SUMMER, "15,1"), layout("lods"), "The nearest is loads"),
        ("date,HE1,HE2", on(SUMMER, "1,2"), "", "nothing says which MW"),
        ("date,Market,HE1,HE2", on(SUMMER, "Bid,1,2"), "", "no market or MW column"),
        ("date,Market,HE1,HE25", on(SUMMER, "DA,1,2"), "", "that day does not have"),
        ("start_date,end_date,shape,dam_load_mw", on(SUMMER, f"{SUMMER},6x16,1"), "", "does not know"),
        ("start_date,end_date,shape,dam_load_mw", on(SUMMER, f"{SUMMER},7x24,1 {SUMMER},5x16,1"), "", "overlaps"),
        (PLAIN, on(SUMMER, "15,1"), "[codes]\n404 = [604, 605]", "takes only one"),
    ],
)
def test_what_can_be_read_two_ways_is_refused(hours, header, rows, toml, words):
    assert hours(header, rows, toml).refused(words)


def test_midnight_on_the_next_date_is_a_clock_time(hours):
    rows = f"{SUMMER},23:00,1 2024-07-17,0:00,2 2024-07-17,1:00,3"
    assert hours(PLAIN, rows, days=(SUMMER, "2024-07-17")).mw == {("16", 22): 1, ("16", 23): 2, ("17", 0): 3}


def test_standard_time_gets_a_notice_and_a_layout_overrules_it(hours):
    assert "standard time" in hours(ZONED, on(SUMMER, "14,EST,1")).text
    assert hours(ZONED, on(SUMMER, "14,EST,1"), layout(time_zone='"EPT"')).mw == {13: 1}
    assert hours("hour_beginning,dam_load_mw", f"{SUMMER}_13:00,1", layout(time_zone='"EST"')).mw == {14: 1}


def test_hours_from_0_may_be_mapped_against_their_header(hours):
    assert hours(PLAIN, on(SUMMER, "0,1 1,2"), '[columns]\nHE = "hour_beginning"').mw == {0: 1, 1: 2}


def test_rows_that_run_backwards_are_refused_only_within_the_period(hours):
    rows = " ".join(
        f"2024-11-{stamp},{mw}" for mw, stamp in enumerate(["04_00:00", "03_02:00", "03_01:00", "03_01:00"])
    )
    assert hours("hour_beginning,dam_load_mw", rows, days=(LONG,)).refused("ambiguous")
    assert hours("hour_beginning,dam_load_mw", rows, days=("2024-11-04",)).mw == {0: 0}


def test_nerc_holidays():
    # 1 January 2022 was a Saturday, and stays. 25 December 2022 was a Sunday, and moves.
    days = [(1, 1), (5, 30), (7, 4), (9, 5), (11, 24), (12, 26)]
    assert nerc_holidays(2022) == {date(2022, month, day) for month, day in days}


@pytest.mark.parametrize(
    ("day", "shape", "count"),
    [
        ("2024-07-03", "On-Peak", 16),
        ("2024-07-04", "5x16", 0),
        ("2024-07-04", "2x16", 16),
        ("2024-07-03", "off_peak", 8),
        ("2021-12-24", "5x16", 16),  # Christmas fell on the Saturday
        (LONG, "7x8", 9),
        (SHORT, "7x24", 23),
    ],
)
def test_a_long_deal_has_the_hours_of_its_shape(hours, day, shape, count):
    values = hours("start_date,end_date,shape,dam_load_mw", f"2020-01-01,2999-12-31,{shape},5", days=(day,)).mw
    assert sum(values.values()) == 5 * count
    assert len(values) >= 23
    if shape in ("On-Peak", "2x16"):
        assert [hour for hour, mw in values.items() if mw] == list(range(7, 23))
