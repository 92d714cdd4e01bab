"""Bad input gets exit 2, with the file, the line, the cause and the remedy."""

import gzip
import io
import os
import subprocess
import sys
import zipfile
from random import Random

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from forms import as_csv, parquet, workbook, zipped
from reading import Read
from support import shadow


def read(desk):
    if not desk.bill.exists():
        desk.write_bill()
    return Read(desk.data, bill=desk.bill)


CELLS = [
    ("schedules.csv", "dam_sched_mw", "#N/A", "not a number"),
    ("schedules.csv", "rt_sched_mw", "", "A blank is not taken for 0"),
    ("schedules.csv", "dam_profile_mw", "150000", "Give MW, not kW"),
    ("schedules.csv", "transaction_id", "0410002", "It has '410002'"),
    ("schedules.csv", "transaction_id", "410001", "duplicate"),
    ("rt_schedules.csv", "end", "2025-10-01T00:00-04:00", "does not end after it starts"),
    ("transactions.csv", "category", "Exprot", "Import, Export, Wheel, Internal"),
    ("transactions.csv", "category", "Wheel", "reference bus"),
    ("transactions.csv", "sink", "NPXX", "The nearest name is 'NPX' (61845)"),
    ("transactions.csv", "hub", "sink", "not an internal bilateral"),
    ("tccs.csv", "end_date", "2020-01-01", "ends before it starts"),
    ("rates.csv", "name", "tcc_budget_rate", "overlaps data/rates.csv, line 2"),
    ("rates.csv", "name", "ferc", "tcc_ferc_rate"),
    ("loads.csv", "location", "61752", "one location"),
    ("20251101realtime*", 3, "null", "not a number"),
    ("20251101realtime*", 3, "", "A blank price is not taken for 0"),
    ("20251101damlbmp*", 3, "2000000", "outside"),
    ("bill.csv", "value", "#REF!", "not a number"),
    ("bill.csv", "hour", "24", "hour_ending"),
    ("bill.csv", "entity", "", "The id is blank"),
]


@pytest.mark.parametrize(("file", "column", "value", "words"), CELLS)
def test_a_bad_cell(desk, file, column, value, words):
    desk.write_bill()
    desk.set_cell(file, 4 if (file, column) == ("bill.csv", "hour") else 3, column, value)
    assert read(desk).refused(f"{desk.path(file).name}, line {4 if column == 'hour' else 3}: ", words)


def test_every_problem_comes_at_once_and_many_rows_make_one_message(desk):
    desk.edit("loads.csv", lambda text: text.replace("00,", "00,-"))
    desk.set_cell("schedules.csv", 9, "rt_sched_mw", "x")
    desk.settings("roundng = 'hour'")
    assert desk.reconcile().refused(
        "3 problems", "49 rows: lines 2, 3, 4, 5, 6", "schedules.csv, line 9", "The nearest one is rounding"
    )
    assert not desk.out.exists()


def test_spans_must_not_overlap(desk):
    desk.edit(
        "rt_schedules.csv",
        lambda text: (
            text
            + (
                "410001,2025-11-01T03:00-04:00,2025-11-01T03:20-04:00,1\n"
                "410001,2025-11-01T03:19-04:00,2025-11-01T04:00-04:00,2\n"
            )
        ),
    )
    assert read(desk).refused("overlaps the one in data/rt_schedules.csv, line")


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("schedules.csv", "dam_sched_mw", "DA Sched", '"DA Sched" = "dam_sched_mw"'),
        ("schedules.csv", "dam_profile_mw", "DAM Sched MW", "Two columns stand for dam_sched_mw"),
        ("schedules.csv", "hour_beginning", "Start Time", '"Start Time" = "hour_beginning"'),
        ("hourly.csv", "TCC ID", "Contract No", '"Contract No" = "entity"'),
        ("hourly.csv", ",502,", ",501,", "Two columns stand for 501"),
    ],
)
def test_a_header_that_settings_would_cure_shows_the_line(desk, file, old, new, words):
    desk.write_bill(stacked=True)
    desk.edit(file, lambda text: text.replace(old, new, 1))
    assert read(desk).refused(f"{file}, line", words)


@pytest.mark.parametrize(
    ("text", "setting", "value"),
    [
        ("TCC-9;61752;61761;1,250;1,250;2025-11-01;2025-11-01", 'decimal_mark = ","', "1.25"),
        ("TCC-9;61752;61761;1,250;1,250;2025-11-01;2025-11-01", 'decimal_mark = "."', "1,250"),
        ("TCC-9;61752;61761;5;5;01.11.2025;02.11.2025", 'date_order = "dmy"', "5"),
    ],
)
def test_what_can_be_read_two_ways_needs_a_setting(desk, text, setting, value):
    (desk.data / "more.csv").write_text(f"tcc_id;source;sink;summer_mw;winter_mw;start_date;end_date\n{text}\n")
    explain = ("explain", desk.data, "--entity", "TCC-9", "--code", 904, "--date", "2025-11-01")
    assert shadow(*explain).refused("more.csv, line 2", setting)
    desk.settings(setting)
    assert f"tcc_mw × hours_in_day = {value} × 24" in shadow(*explain).text


def test_an_unquoted_thousands_separator_shifts_no_column(desk):
    desk.edit("projects.csv", lambda text: text + "2025-11-01,OWNER-2,P-9,Reliability,1,234.50\n")
    assert read(desk).refused("projects.csv, line 8", "more cells than the header")


def test_an_id_that_lost_its_zeros_on_the_bill(desk):
    desk.write_bill()
    desk.edit("tccs.csv", lambda text: text.replace("TCC-1", "007"))
    desk.edit("bill.csv", lambda text: text.replace("TCC-1", "7"))
    assert read(desk).refused("bill.csv, line", "leading zeros")


def test_clock_hours_on_the_long_day_are_not_taken_for_duplicates(desk):
    rows = [
        f"{d},{h - 1 if h and h > 1 and d.day == 2 else '' if h is None else h},{e},{c},1\n"
        for d, h, e, c in desk.lines()
    ]
    desk.write_bill()
    desk.edit("bill.csv", lambda _: "date,hour,entity,code,value\n" + "".join(rows))
    assert read(desk).refused("25 hours in sequence")


def test_an_hour_2_beside_an_hour_23_on_the_short_day(spring):
    assert spring.reconcile(lines=spring.lines() | {(spring.day, 2, "TCC-1", 901): 1}).refused("has 23 hours")


def test_an_error_cell_in_a_workbook_is_not_a_blank(desk):
    desk.bill.mkdir()
    with xlsxwriter.Workbook(desk.bill / "bill.xlsx") as book:
        sheet = book.add_worksheet("Days")
        sheet.write_row(0, 0, ["TCC ID", "Start Day", 903])
        sheet.write_row(1, 0, ["TCC-1", "2025-11-01"])
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")
    assert read(desk).refused("bill.xlsx [Days], line 2", "#N/A")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rounding = 'daily'", "line 1: rounding is not valid"),
        ("\n[tolerance]\ndollar = 1", "line 3: tolerance.dollar is not a setting"),
        ("[tolerance]\ndollars = -1", "greater than or equal to 0"),
        ("[tolerance]\ndollars = nan", "finite"),
        ("[tolerance]\nhub_rt = 'whole'", "Move it above the first [section]"),
        ("participant = Acme", "not valid TOML"),
        ("[[accepted]]\nreason = 'x'", "lacks max_dollars"),
        ("[[out_of_scope]]\nreason = 'x'", "an entity or a code"),
        ("[codes]\n999 = 1", "not one of Shadow's codes"),
        ("[files]\n'a*' = 'schedule'", "The nearest is schedules"),
        ("[columns]\nMW = 'dam_shed_mw'", "The nearest is dam_sched_mw"),
    ],
)
def test_bad_settings(tmp_path, text, words):
    (tmp_path / "shadow.toml").write_text(text)
    assert shadow("check", tmp_path).refused("shadow.toml", words)


@pytest.mark.parametrize(
    "options",
    [
        ("--month", "2025-13"),
        ("--month", "2025-11", "--to", "2025-11-02"),
        ("--from", "2025-11-02", "--to", "2025-11-01"),
        ("--rules", "old"),
        ("--bill-version", "1"),
        ("no-such-folder",),
    ],
    ids=" ".join,
)
def test_bad_usage(desk, options):
    assert desk.reconcile(*options).refused("1 problem")


@pytest.mark.parametrize("content", ["", "date,hour,entity,code,value\n", "Dear customer,\nyour bill is attached.\n"])
def test_no_bill_is_never_a_tie(desk, content):
    desk.write_bill()
    desk.path("bill.csv").write_text(content)
    assert read(desk).refused("No bill lines")


def test_check_says_what_each_file_was_taken_for(desk):
    desk.write_bill(stacked=True)
    desk.path("20251102damlbmp*").unlink()
    result = shadow("check", desk.bill, desk.data)
    rows = {line.split()[0]: " ".join(line.split()[1:]) for line in result.text.splitlines() if line}
    assert rows["data/loads.csv"] == "loads 49 2025-11-01 to 2025-11-02"
    assert rows["data/20251102realtime_zone.csv"].startswith("RTD prices")
    assert rows["bill/hourly.csv"].startswith("bill (stacked)")
    assert (result.code, "There are no day-ahead prices" in result.text) == (0, True)


def test_init_writes_tables_and_settings_that_load_and_overwrites_nothing(tmp_path):
    (tmp_path / "rates.csv").write_text("name,entity,start_date,end_date,value\nntac_rate,A,2025-01-01,2025-01-02,1\n")
    assert shadow("init", tmp_path).code == 0
    assert "ntac_rate" in (tmp_path / "rates.csv").read_text()
    lines = (tmp_path / "shadow.toml").read_text().splitlines()
    (tmp_path / "shadow.toml").write_text(
        "\n".join(line[2:] for line in lines if " = " in line or line.startswith("# ["))
    )
    result = shadow("check", tmp_path)
    assert (result.code, result.text.count(".csv ")) == (0, 19), result.text


def damaged(content, random):
    content = bytearray(content)
    for _ in range(random.choice([1, 1, 3, 20])):
        at = (
            random.randrange(len(content) or 1)
            if random.random() < 0.6
            else random.randrange(min(len(content), 200) or 1)
        )
        junk = random.choice(
            [b'"', b",", b"\n", b"\r", b"\0", b"-", b"9" * 25, b"e9", b"\xff\xfe", b" ", random.randbytes(3), b""]
        )
        content[at : at + random.choice([0, 1, 1, 7, 90, len(content)])] = junk
    return bytes(content)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_DAMAGE_SEEDS", 3))))
def test_damaged_bytes_never_crash(spring, seed):
    spring.plant()
    spring.write_bill(stacked=seed % 2 == 0)
    spring.settings(
        'participant = "A"\n[tolerance]\ndollars = 0.02\n[[accepted]]\nreason = "r"\nmax_dollars = 1\n'
        "from = 2025-03-09\n"
    )
    random, codes = Random(seed), []
    for _ in range(15):
        path = random.choice(sorted([*spring.data.iterdir(), *spring.bill.iterdir(), *spring.bill.iterdir()]))
        original = content = path.read_bytes()
        if path.parent == spring.data and path.suffix == ".csv" and random.random() < 0.3:
            rows = [line.split(",") for line in original.decode().splitlines()]
            (content,) = random.choice([workbook, parquet, zipped])(path.name, rows).values()
        path.write_bytes(damaged(content, random))
        codes.append(spring.reconcile().code)
        path.write_bytes(original)
    assert 2 in codes
    assert set(codes) <= {0, 1, 2, 3}


def bomb(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=6) as archive,
        archive.open("a.csv", "w") as member,
    ):
        for _ in range(80):
            member.write(b"1,2\n" * 2**18)


def nested(path):
    content = b"a,b\n"
    for _ in range(5):
        content = gzip.compress(content)
    path.write_bytes(content)


def sparse(path):
    with path.open("wb") as file:
        file.truncate(2**30 + 1)


def far_cell(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_number(1_000_000, 900, 1)


def stray_cell(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write("T999001", 1)


def many_members(path):
    with zipfile.ZipFile(path, "w") as archive:
        for n in range(20_001):
            archive.writestr(f"{n}.csv", "a,b\n")


def many_rows(path):
    pd.DataFrame({"a": pd.Categorical.from_codes(np.zeros(31_000_000, "int8"), ["x"])}).to_parquet(path)


LIMITS = {
    "bomb.zip": (bomb, "200 times its size"),
    "bomb.csv.gz": (lambda path: path.write_bytes(gzip.compress(b"\n" * 2**26)), "200 times its size"),
    "nested.gz": (nested, "nested more than 3 deep"),
    "huge.csv": (sparse, "size limit of 1 GB"),
    "line.csv": (lambda path: path.write_bytes(b"a,b\n" + b"x" * 30_000_000), "line 2: The line is longer"),
    "wide.csv": (lambda path: path.write_bytes(as_csv([["a"] * 1001])), "limit is 1,000"),
    "far.xlsx": (far_cell, "20,000,000 cells"),
    "stray.xlsx": (stray_cell, "1 filled cell, but reaches to T999001"),
    "rows.parquet": (many_rows, "size limit"),
    "years.csv": (
        lambda path: path.write_text("date,hour,entity,code,value\n2015-01-01,,A,904,1\n2025-01-01,,A,904,1\n"),
        "800 days",
    ),
    "zip-of-many.zip": (many_members, "over 20,000 files"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limits(tmp_path, name):
    LIMITS[name][0](tmp_path / name)
    assert shadow("check", tmp_path / name).refused(name, LIMITS[name][1])


@pytest.mark.skipif(sys.platform != "linux", reason="it caps memory with ulimit")
def test_limits_hold_under_a_2_gb_cap(tmp_path):
    limits = {name: limit for name, limit in LIMITS.items() if name != "zip-of-many.zip"}  # that one stops the run
    for name, (make, _) in limits.items():
        make(tmp_path / name)
    capped = ["sh", "-c", 'ulimit -v 2000000; exec "$@"', "sh", sys.executable, "-m", "shadow", "check", tmp_path]
    result = subprocess.run(capped, capture_output=True, text=True, timeout=300)
    assert result.returncode == 2, result.stderr
    assert [name for name, (_, words) in limits.items() if words not in result.stderr] == []


def test_a_zip_that_was_cut_short(desk):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.write(desk.path("20251101realtime*"), "20251101realtime_zone.csv")
    (desk.data / "prices.zip").write_bytes(packed.getvalue()[:-900])
    assert read(desk).refused("prices.zip", "cut short")


def test_a_zip_member_with_a_changed_digit(desk):
    text = desk.path("loads.csv").read_bytes()
    desk.write_bill()
    desk.path("loads.csv").unlink()
    with zipfile.ZipFile(desk.data / "loads.zip", "w") as archive:
        archive.writestr("loads.csv", text + b"\n" * 9_000)
    (desk.data / "loads.zip").write_bytes((desk.data / "loads.zip").read_bytes().replace(b"T03:00", b"T04:00", 1))
    assert read(desk).refused("loads.zip/loads.csv", "damaged")


def test_a_zips_directory_is_read_once_however_many_members_it_has(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "rates.zip", "w") as archive:
        for n in range(30):
            archive.writestr(
                f"{n}.csv", f"name,entity,start_date,end_date,value\nntac_rate,{n},2025-01-01,2025-01-02,1\n"
            )
    readings, real = [], zipfile.ZipFile.__init__
    monkeypatch.setattr(zipfile.ZipFile, "__init__", lambda *arguments: readings.append(real(*arguments)))
    assert (shadow("check", tmp_path).text.count("rates.zip/"), len(readings)) == (30, 1)
