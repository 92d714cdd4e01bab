"""Made-up exports, each read by a layout's steps. The reader is called directly."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from forms import as_csv

from shadow.common.arrays import BLANK
from shadow.inputs.contents import ContentsReader
from shadow.inputs.files.containers import DATA, Collection
from shadow.inputs.log import Log
from shadow.inputs.settings.find_settings import find_settings
from shadow.market.calendar import eastern, midnight
from shadow.nyiso.built_in import built_in
from shadow.rules.declared.compiler import with_charges

METERS = 'table = "meters"\nconstants = { load_id = "L" }\n'


class Reading:
    def __init__(self, folder, text, layout, name="export.csv"):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        (folder / "shadow.toml").write_text(f'[[layouts]]\nfiles = "{name}"\n{layout}')
        self.log = log = Log()
        collection = Collection(log)
        collection.add(folder / name, DATA)
        schema = with_charges(
            built_in(), settings := find_settings(collection, folder / "shadow.toml", self.schema)
        ).schema
        if not log.refuse:
            self.contents = ContentsReader(schema, settings, schema.graded_codes, log).read(
                collection.files[0], True, True, log
            )
            log.period_is(lambda instants: instants != BLANK)
        self.refused = " ".join(map(str, log.refuse.listed()))

    @staticmethod
    def schema(settings):
        return with_charges(built_in(), settings).schema

    @property
    def frame(self):
        assert not self.refused
        return self.contents.tables[0].frame

    def figures(self, column, scale=10**6):
        return [Decimal(value) / scale for value in self.frame[column].tolist()]

    def clocks(self, column):
        return [f"{eastern(instant):%H:%M}" for instant in self.frame[column].tolist()]

    def cited(self, column, row=0):
        return self.log.origins.describe(self.frame["origin"].iloc[row], column)

    @property
    def bill(self):
        assert not self.refused
        return {
            (entity, code): Decimal(value) / 10**6
            for rows in self.contents.bill_rows
            for code, values in rows.amounts.items()
            for entity, value in zip(rows.entity, values.tolist(), strict=True)
        }


@pytest.fixture
def read(tmp_path):
    return lambda *arguments, **options: Reading(tmp_path, *arguments, **options)


TAGS = """Tag,Request,Profile,Start,Stop,MW
T1,0,Energy,2024-07-16 10:00,2024-07-16 14:00,100
T1,1,Curtail,2024-07-16 11:20,2024-07-16 14:00,40
T1,2,Energy,2024-07-16 13:00,2024-07-16 14:00,30
T1,3,Reload,2024-07-16 12:30,2024-07-16 14:00,
"""
OVERLAID = """columns = { Tag = "transaction_id", Stop = "end", MW = "rt_sched_mw" }
words = { Profile = { Curtail = "limit", Reload = "limit" } }
overlay = { latest = "Request", within = "Profile", lowest = "rt_sched_mw" }
"""


def test_an_e_tag_is_the_lower_of_its_latest_profile_and_its_latest_limit(read):
    got = read(TAGS, 'table = "rt_schedules"\n' + OVERLAID)
    assert got.clocks("start") == ["10:00", "11:20", "12:30", "13:00"]
    assert got.clocks("end") == ["11:20", "12:30", "13:00", "14:00"]
    assert got.figures("rt_sched_mw", 1000) == [100, 40, 100, 30]
    assert got.cited("rt_sched_mw", 1) == "export.csv, line 3, column MW"


def test_an_overlay_goes_on_into_hours(read):
    got = read(TAGS, 'table = "schedules"\nadd_up = "hour"\n' + OVERLAID)
    # 11:00 has 20 minutes at 100 and 40 at 40. 12:00 has half an hour of each.
    assert got.figures("rt_sched_mw", 1000) == [100, 60, 70, 30]
    assert got.cited("rt_sched_mw", 1) == "export.csv, lines 2 to 3, column MW"


LEDGER = """Account,Posted,Charge,Debit,Credit,Memo
A,07/16/2024,701,"1,200.50",,energy
A,07/16/2024,701,,200.25,refund
B,07/16/2024,701,,75,energy
"""
SIDES = """table = "bill"
columns = { Account = "entity", Posted = "date", Charge = "code" }
work_out = { value = "Credit - Debit" }
add_up = "Memo"
"""


def test_a_ledger_with_debit_and_credit_columns(read):
    assert "Debit is '', an empty cell, so the step `work_out`" in read(LEDGER, SIDES).refused.replace(
        "Credit", "Debit"
    )
    got = read(LEDGER, SIDES + 'words = { Debit = { "" = 0 }, Credit = { "" = 0 } }')
    assert got.bill == {("A", "701"): Decimal("-1000.25"), ("B", "701"): 75}
    assert not got.contents.left_out


def test_a_side_that_the_layout_does_not_know_is_refused(read):
    rows = "entity,date,code,Amt,DR/CR\nA,07/16/2024,701,5,DR\nB,07/16/2024,701,6,{}\n"
    layout = 'table = "bill"\nwords = { "DR/CR" = { DR = -1, CR = 1 } }\nwork_out = { value = "Amt * [DR/CR]" }'
    assert read(rows.format("cr"), layout).bill == {("A", "701"): -5, ("B", "701"): 6}
    assert "export.csv, line 3: DR/CR is 'C', which is not a number" in read(rows.format("C"), layout).refused


REGISTERS = """Meter 17
Multiplier: 400
Read At,Import,Export
2024-07-16 00:00,1000,50
2024-07-16 00:30,1003,50
2024-07-16 01:00,{},52
"""
NETTED = """table = "meters"
columns = { "Read At" = "interval_end" }
take = { load_id = { title = "Meter {}" }, multiplier = { title = "Multiplier: {}" } }
differences = ["Import", "Export"]
work_out = { metered_mwh = "(Import - Export) * multiplier" }
add_up = "hour"
unit = "kWh"
"""


def test_two_registers_with_a_multiplier_in_a_title(read):
    got = read(REGISTERS.format(1010), NETTED)
    assert (got.figures("metered_mwh"), got.clocks("hour")) == ([Decimal("3.2")], ["00:00"])  # (10 - 2) * 400 kWh
    assert got.frame["load_id"].tolist() == ["17"]
    assert got.cited("metered_mwh") == (
        "export.csv, lines 4 to 6, column Import and "
        "export.csv, lines 4 to 6, column Export and export.csv, line 2, column A"
    )
    assert "line 6: Import is '2', which is below the reading before" in read(REGISTERS.format(2), NETTED).refused


def test_a_title_holds_until_the_next(read):
    part = "Zone {}\nLoss factor,{}\nDate,HE,kWh\n07/16/2024,1,1000\n\n"
    layout = """table = "meters"
take = { load_id = { title = "Zone {}" }, f = { title = "Loss factor {}" } }
work_out = { metered_mwh = "kWh * f" }
"""
    text = part.format("J", "1.04237891") + part.format("G", "1.1")
    assert "in kWh, and the layout has no unit" in read(text, layout).refused
    got = read(text, layout + 'unit = "kWh"')
    assert got.frame["load_id"].tolist() == ["J", "G"]
    assert got.figures("metered_mwh") == [Decimal("1.042379"), Decimal("1.1")]
    assert "no line above its table is like 'Zone {}'" in read(text[7:], layout + 'unit = "kWh"').refused


@pytest.mark.parametrize(("day", "hours"), [("07/16/2024", 24), ("11/03/2024", 25), ("03/10/2024", 23)])
def test_quarter_hours_across_with_the_id_in_the_file_s_name(read, day, hours):
    rows = [["Date", *range(1, 101)], [day, *(n // 4 if n < 4 * hours else "" for n in range(100))]]
    layout = 'table = "meters"\ntake = { load_id = { file = "site_{}_*" } }\nacross = "metered_mwh"\nunit = '
    for unit, factor in (("MWh", 4), ("MW", 1)):
        got = read(as_csv(rows), f'{layout}"{unit}"', name="site_L9_2024.csv")
        assert got.figures("metered_mwh") == [factor * n for n in range(hours)]
        assert (set(np.diff(got.frame["hour"])), set(got.frame["load_id"])) == ({3600}, {"L9"})


@pytest.mark.parametrize("last_minute", [14, 15])
@pytest.mark.parametrize("is_interleaved", [True, False])
def test_channels_on_the_long_day_are_told_apart_by_their_order(read, last_minute, is_interleaved):
    rows = [
        [
            side,
            "2024-11-03",
            f"{hour}:{minute:02}",
            "{}:{:02}".format(*divmod(hour * 60 + minute + last_minute, 60)),
            value,
        ]
        for n, hour in enumerate((0, 1, 1, 2))
        for minute in (0, 15, 30, 45)
        for side, value in (("In", 10 * (n + 1)), ("Out", 1))
    ]
    layout = """to_columns = { by = "Flow", value = "MWh", columns = { In = "taken", Out = "given" } }
work_out = { metered_mwh = "taken - given" }
add_up = "hour"
unit = "MWh"
"""
    rows = rows if is_interleaved else sorted(rows, key=lambda row: row[0])
    got = read(as_csv([["Flow", "Date", "Start Time", "End Time", "MWh"], *rows]), METERS + layout)
    assert got.figures("metered_mwh") == [36, 76, 116, 156]
    assert (got.frame["hour"] - midnight(date(2024, 11, 3).toordinal())).tolist() == [0, 3600, 7200, 10800]


SPANS = "Meter,Start,End,Use\n"
HALVES = "M1,2024-07-16 00:00,2024-07-16 00:30,1\n", "M1,2024-07-16 00:30,2024-07-16 01:00,2\n"


@pytest.mark.parametrize(
    ("rows", "more", "said"),
    [
        (HALVES[0], 'unit = "MWh"', "do not cover all of it"),
        ("".join(HALVES) + HALVES[0], 'unit = "MWh"', "overlaps another row's"),
        ("".join(HALVES), "", "nothing says whether that is energy or MW"),
        (HALVES[0] + HALVES[1].replace(",2\n", ",\n"), 'unit = "MWh"', "an empty cell"),
    ],
)
def test_an_hour_is_never_quietly_too_small_or_too_large(read, rows, more, said):
    layout = f'{METERS}columns = {{ Use = "metered_mwh" }}\nadd_up = ["Meter", "hour"]\n{more}'
    assert said in read(SPANS + rows, layout).refused


def test_a_class_that_lacks_an_hour_is_a_reservation(read):
    got = read("Class,Date,HE,metered_mwh\nR,7/16/24,1,1\nC,7/16/24,1,2\nR,7/16/24,2,4\n", METERS + 'add_up = "Class"')
    assert got.figures("metered_mwh") == [3, 4]
    assert [one.problem.line for one in got.log.reservations] == [4]


def test_a_unit_that_changes_is_refused_although_its_row_is_added_to_another(read):
    text = "Class,Date,HE,Use,UOM\nR,7/16/24,1,1,kWh\nC,7/16/24,1,2,MWh\n"
    got = read(text, METERS + 'columns = { Use = "metered_mwh" }\nadd_up = "Class"\nunit = "kWh"')
    assert "line 3: The column 'UOM' may give the unit" in got.refused


def test_rates_across_with_a_month_in_each_row(read):
    layout = """table = "rates"
columns = { Month = "month" }
constants = { entity = "" }
to_rows = { into = ["name", "value"], columns = { S1 = "schedule_1_rate", NTAC = "ntac_charge_rate" } }
"""
    frame = read("Month,S1,NTAC\nFeb-2024,0.92845678,\nMar-2024,1,2\n", layout).frame
    assert frame["name"].tolist() == ["schedule_1_rate", "schedule_1_rate", "ntac_charge_rate"]
    assert (frame["value"][0], date.fromordinal(frame["end_date"][0])) == (Decimal("0.92845678"), date(2024, 2, 29))


def test_an_ignored_section_of_a_bill_keeps_its_dollars(read):
    text = "Energy\nentity,date,701\nA,7/16/24,5.00\nMemo items\nentity,date,701\nB,7/16/24,7.00\n"
    got = read(text, 'table = "ignore"\nsection = "Memo"')
    assert (got.bill, [rest.line for rest in got.contents.left_out]) == ({("A", "701"): 5}, [6])
    assert not read(text, 'table = "repeat"\nsection = "Memo"').contents.left_out


@pytest.mark.parametrize(
    ("layout", "said"),
    [
        ('work_out = { metered_mwh = "Use *" }', "shadow.toml, line 5: [[layouts]] cannot work metered_mwh out"),
        ('work_out = { metered_mwh = "a * 2", a = "Use" }', "from a, which comes after it"),
        ("work_out = { metered_mwh = 'where(Use == \"x\", 1, 0)' }", "Turn words into numbers"),
        ('work_out = { metered_mwh = "Usage * 2" }', "names 'Usage', which it lacks"),
        ('work_out = { metered_mwh = "bilateral_mwh * 2" }', "reads 'bilateral_mwh', which it lacks"),
        ('work_out = { metered_mwh = "1 / (Use - 1)" }', "divides by zero"),
        ('work_out = { metred_mwh = "Use" }', "The nearest is metered_mwh"),
        ('take = { metered_mwh = { title = "{}" } }', "its pattern needs one {}"),
        ('columns = { Use = "metered_mwh" }\nquestions = ["Is it kWh?"]', "has a question open: Is it kWh?"),
    ],
)
def test_a_step_that_cannot_apply_says_why(read, layout, said):
    assert said in read("Date,HE,Use\n7/16/24,1,1\n", METERS + layout).refused


def test_a_section_that_its_layout_does_not_fit_is_refused(read):
    text = "Energy\nentity,date,701\nA,7/16/24,5.00\nCapacity\nZone,Month,Dollars\nJ,2024-07,7.00\n"
    layout = 'table = "bill"\nsection = "Capacity"\ncolumns = { Locality = "entity", Dollars = "capacity" }'
    assert "names 'Locality', which it lacks" in read(text, layout).refused


def test_points_between_thousands_are_asked_about(read):
    got = read("Date;HE;metered_mwh\n7/16/24;1;1.417\n7/16/24;2;980\n", METERS)
    assert "line 2: A number such as 1.234 can be read" in got.refused
