"""From a file's text to a table's values, with no run around it."""

from datetime import UTC, date, datetime

import pytest

from shadow.inputs.contents import ContentsReader
from shadow.inputs.files.containers import DATA, Collection
from shadow.inputs.log import Log
from shadow.inputs.parse.cells import clean_id
from shadow.inputs.text import stamps
from shadow.model.settings import Settings
from shadow.nyiso.built_in import built_in

ROW = {"transaction_id": "T", "hour_beginning": "2025-11-01 03:00", "dam_sched_mw": "1", "rt_sched_mw": "1"}


@pytest.fixture
def read(tmp_path):
    def read(**cells):
        """A schedule of one row. Returns the row, and what was refused."""
        row = ROW | cells
        (tmp_path / "a.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
        log = Log()
        collection = Collection(log)
        collection.add(tmp_path / "a.csv", DATA)
        collection.finish()
        reader = ContentsReader(built_in().schema, Settings(), [], log)
        frame = reader.read(collection.files[0], False, False, log).tables[0].frame
        return frame.iloc[0], " ".join(map(str, log.refuse.listed()))

    return read


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("dam_sched_mw", "#N/A", "not a number"),
        ("rt_sched_mw", "null", "not a number"),
        ("rt_sched_mw", "1 5", "not a number"),
        ("rt_sched_mw", "18446744073709.551617", "not a number"),
        ("transaction_id", "4.1E+05", "Excel has rounded"),
        ("hour_beginning", "2025-11-02 01:00", "ambiguous"),
        ("hour_beginning", "2025-03-09 02:00", "does not exist"),
        ("hour_beginning", "2025-11-01 00:30", "not on the hour"),
        ("hour_beginning", "2025-11-01 00:00 EST", "EST or EDT"),
        ("hour_beginning", "2025-11-31 00:00", "not a date"),
    ],
)
def test_a_cell_that_cannot_be_read(read, column, value, words):
    _, refused = read(**{column: value})
    assert "a.csv, line 2: " in refused
    assert words in refused


def test_mw_are_kept_to_the_kilowatt_and_words_are_folded(read):
    row, refused = read(dam_sched_mw="1.0005", constrained="TRUE", curtailed_by="NYISO")
    assert (refused, row["dam_sched_mw"], row["constrained"], row["curtailed_by"]) == ("", 1001, "y", "iso")


@pytest.mark.parametrize(
    "text",
    ["2024-11-03 14:05", "11/03/2024 14:05:00", "3 Nov 2024 2:05 PM", "Sunday, November 3, 2024 14:05", "45599.586806"],
)
def test_one_moment_in_many_forms(text):
    assert stamps.parse(text)[:2] == (date(2024, 11, 3).toordinal(), 14 * 3600 + 300)


@pytest.mark.parametrize("text", ["2024-02-30", "13/13/2024", "2024-11-03 25:00", "2024-11-03 13:00 PM", "soon"])
def test_what_is_no_moment(text):
    assert stamps.parse(text) is None


@pytest.mark.parametrize(
    ("text", "utc_hours"),
    [
        ("2024-11-03 01:30", [5, 6]),
        ("2024-11-03 01:30 EST", [6]),
        ("2024-11-03T01:30-04:00", [5]),
        ("2024-03-10 02:30", []),
    ],
)
def test_the_instants_that_a_stamp_can_mean(text, utc_hours):
    assert [datetime.fromtimestamp(at, UTC).hour for at in stamps.readings(stamps.parse(text))] == utc_hours


@pytest.mark.parametrize(
    ("text", "id"),
    [('="007"', "007"), ("700101.0", "700101"), ("700,101", "700101"), ("7.00101E+05", "700101"), ("T-1", "T-1")],
)
def test_an_id_is_rid_of_excels_dress(text, id):
    assert clean_id(text) == id
