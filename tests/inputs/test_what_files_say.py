"""What a file says about its figures is used, or asked about."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from reading import Read

from shadow.inputs.text.header_text import statements

DAY = "2024-06-20"
HEADER = "load_id,location,hour_beginning,dam_load_mw"
MAPPED = "load_id,location,hour_beginning,Quantity"
RENAME = '[columns]\nQuantity = "dam_load_mw"\n'


@pytest.fixture
def read(tmp_path):
    def run(tables, toml="", day=DAY):
        """What was read, with `mw` as the day-ahead MW by load and hour."""
        for name, content in (tables | {"shadow.toml": toml}).items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        result = Read(tmp_path, days=(day,))
        found = result.hourly("loads", "dam_load_mw") if result.facts else {}
        result.mw = {(load, hour): float(mw) for (_, hour, load), mw in found.items()}
        return result

    return run


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("line", "stated"),
    [
        ("All values in kW", ["kW"]),
        ("Usage for June 2024 kWh, times in UTC", ["kWh", "UTC"]),
        ("Generated 16:46 GMT", []),
        ("Run at 4:46 PM (Central Time) for the 20 kW array", []),
        ("Prices in $/MWh", []),
        ("Central Hudson: Est. load of Eastern Mills", []),
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)", ["UTC-05) Eastern"]),
    ],
)
def test_what_a_line_states(line, stated):
    assert statements(line) == stated


@pytest.mark.parametrize(
    "text",
    [
        f"All values in kW\n{MAPPED}\nL,1,{DAY} 03:00,20700\n",
        f"Units:,kWh\nReport date:,07/01/2024\n\n{MAPPED}\nL,1,{DAY} 03:00,20700\n",
        f"{MAPPED}\n,,UTC,kW\nL,1,{DAY} 07:00,20700\n",
        f"Times are GMT\n{HEADER}\nL,1,{DAY} 07:00,20.7\n",
        f"Times are UTC-5\n{HEADER}\nL,1,{DAY} 02:00,20.7\n",
        f"(UTC-05:00) Eastern Time\n{HEADER}\nL,1,{DAY} 03:00,20.7\n",
        f"Generated 16:46 GMT for the 500 kW site\n{MAPPED}\nL,1,{DAY} 03:00,20.7\n",
        f"In kW\n{MAPPED}\nL,1,2024-06-19 03:00,1\nPage two\n{MAPPED}\nL,1,{DAY} 03:00,20700\n",
        f"In kW\nload_id,location,date,HB2,HB3,HB4,HB5,{','.join(f'HB{n}' for n in (0, 1, *range(6, 24)))},market\n"
        f"L,1,{DAY},,20700{',' * 22},DA\n",
    ],
)
def test_a_line_by_the_header_gives_the_unit_and_the_zone(read, text):
    result = read({"loads.csv": text}, RENAME)
    assert result.mw == {("L", 3): 20.7}, result.text


def test_a_title_that_the_header_contradicts_is_asked_about(read):
    table = {"loads.csv": f"Demand in kW\n{HEADER}\nL,1,{DAY} 03:00,20700\n"}
    assert read(table).refused("Demand in kW", "dam_load_mw")
    assert read(table, '[[layouts]]\nfiles = "loads.csv"\ntable = "loads"\nunit = "kW"').mw == {("L", 3): 20.7}
    assert read(table, '[files]\n"loads.csv [Demand in kW]" = "ignore"').mw == {("L", 3): 20700}


@pytest.mark.parametrize(
    ("title", "neutral", "other"),
    [
        ("Deal Status", "Confirmed", "Cancelled"),
        ("IsDeleted", "false", "true"),
        ("Buy/Sell", "", "Sell"),
        ("UOM", "MWh", "kWh"),
        ("Meter Constant", "1.0", "40"),
        ("Currency", "USD", "CAD"),
        ("Channel", "1", "2"),
    ],
)
def test_a_column_that_changes_a_rows_meaning(read, title, neutral, other):
    def table(value):
        return {"loads.csv": f"{HEADER},{title},Trader\nL,1,{DAY} 03:00,5,{neutral},Al\nL,1,{DAY} 04:00,6,{value},Bo\n"}

    result = read(table(neutral))
    assert (len(result.mw), "'Trader'" in result.text) == (2, True)
    assert read(table(other)).refused(title, other, "line 3")
    assert len(read(table(other), f'[columns]\n"{title}" = "ignore"').mw) == 2


def test_dates_that_run_day_by_day_only_with_the_day_first(read):
    table = {"loads.csv": f"{HEADER}\nL,1,05/06/2024 03:00,5\nL,1,06/06/2024 03:00,6\n"}
    assert read(table, day="2024-06-05").refused("date_order")
    assert read(table, 'date_order = "dmy"', "2024-06-05").mw == {("L", 3): 5}


def test_24_numbers_on_the_long_day(read):
    rows = (f"L,1,{day},{hour},{hour}\n" for day in ("2024-11-02", "2024-11-03") for hour in range(1, 25))
    table = {"loads.csv": "load_id,location,date,hour_ending,dam_load_mw\n" + "".join(rows)}
    assert read(table, day="2024-11-03").refused("long_day_hours")
    assert read(table, 'long_day_hours = "sequence"', "2024-11-03").mw["L", 23] == 24
    assert read(table, 'long_day_hours = "clock"', "2024-11-03").mw["L", 24] == 24
    assert read(table, day="2024-11-02").mw["L", 23] == 24


def test_hidden_sheets_are_asked_about_and_hidden_rows_count(read):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = True
        old = sheet.parent.create_sheet("Old")
        old.sheet_state = "hidden"
        old.append(HEADER.split(","))
        old.append(["M", 1, f"{DAY} 03:00", 9])

    table = {"book.xlsx": workbook([HEADER.split(","), ["L", 1, f"{DAY} 03:00", 5]], hide)}
    assert read(table).refused("book.xlsx [Old]", "hidden")
    result = read(table, '[files]\n"book.xlsx [Old]" = "ignore"')
    assert (result.mw, "1 hidden row" in result.text) == ({("L", 3): 5}, True)
    assert len(read(table, '[files]\n"book.xlsx [Old]" = "loads"').mw) == 2


def test_merged_ids_fill_their_rows_and_merged_figures_are_refused(read):
    rows = [HEADER.split(","), [700, 1, f"{DAY} 03:00", 5], [None, None, f"{DAY} 04:00", 6]]

    def merged(*columns):
        return {"book.xlsx": workbook(rows, lambda sheet: [sheet.merge_cells(f"{c}2:{c}3") for c in columns])}

    assert read(merged("A", "B")).mw == {("700", 3): 5, ("700", 4): 6}
    assert read(merged("A", "B", "D")).refused("merged cells", "line 3")


def test_an_error_cell_with_single_quotes_and_no_reference(read):
    plain = zipfile.ZipFile(io.BytesIO(workbook([HEADER.split(","), ["L", 1, f"{DAY} 03:00", "#REF!"]])))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).replace(b'r="D2" t="e"', b"t='e'"))
    assert read({"book.xlsx": content.getvalue()}).refused("#REF!")


def test_int96_stamps_have_no_zone(read):
    table = pa.table(
        {"load_id": ["L"], "location": [1], "hour_beginning": [datetime(2024, 6, 20, 7)], "dam_load_mw": [5]}
    )
    parquet.write_table(table, content := io.BytesIO(), use_deprecated_int96_timestamps=True)
    assert read({"l.parquet": content.getvalue()}).refused("INT96")
    assert read({}, '[[layouts]]\nfiles = "l.parquet"\ntable = "loads"\ntime_zone = "UTC"').mw == {("L", 3): 5}


@pytest.mark.parametrize("end", [",", ""])
def test_a_thousands_comma_with_no_quotes(read, end):
    text = f"{HEADER},note\nL,1,{DAY} 03:00,950{end}\nL,1,{DAY} 04:00,1,250{end}\n"
    assert read({"loads.csv": text}).refused("1,250", "line 3")


def test_a_constant_that_the_file_contradicts(read):
    layout = '[[layouts]]\nfiles = "l.csv"\ntable = "loads"\nconstants.location = 1'
    assert read({"l.csv": f"{HEADER}\nL,1,{DAY} 03:00,5\n"}, layout).mw == {("L", 3): 5}
    assert read({"l.csv": f"{HEADER}\nL,2,{DAY} 03:00,5\n"}, layout).refused("location is '2'")


def test_two_deals_may_share_an_id_only_at_different_times(read):
    ids, first = '[ids]\nA = "L"\nB = "L"', {"a.csv": f"{HEADER}\nA,1,{DAY} 03:00,5\n"}
    assert len(read(first | {"b.csv": f"{HEADER}\nB,1,{DAY} 04:00,5\n"}, ids).mw) == 2
    assert read(first | {"b.csv": f"{HEADER}\nB,1,{DAY} 03:00,5\n"}, ids).refused("[ids]", "'A'", "'B'")
