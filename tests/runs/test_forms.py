"""Files as people save them must give the same findings, with the same ids, as the clean files."""

import csv
import re
import zlib
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

import pandas as pd
import pytest
from forms import as_csv, parquet, workbook, zipped
from reading import Read
from shadow.sample_bills import files
from shadow.sample_bills.calculator import NEW_YORK, hours_of, real_time_mw
from shadow.sample_bills.made_up import NAMES
from shapes import SHAPES, tccs_by_the_day
from support import Desk, reconcile

ISO_TIME, DAY, NUMBER = r"\d{4}-\d\d-\d\dT[\d:]+-0[45]:00", r"\d{4}-\d\d-\d\d", r"-?\d+\.\d+"


def _found(result):
    """Less the file and line of the user's own figure, which each form has elsewhere."""
    return [one | {"next_step": one["next_step"].partition(" Your first figure")[0]} for one in result.findings]


@pytest.fixture(scope="module")
def clean(tmp_path_factory, worlds):
    desk = Desk(tmp_path_factory.mktemp("clean"), worlds(date(2025, 11, 1), date(2025, 11, 2)))
    desk.plant(label=2, day=1)
    desk.plant("410002", label=23, day=1)
    desk.write_bill(stacked=True)
    result = desk.reconcile()
    assert len(result.findings) == 2
    return desk, result


def rewrite(desk, into, form):
    """`form(name, rows)` gives rows, or a dict of files."""
    for folder in (desk.bill, desk.data):
        (into / folder.name).mkdir(exist_ok=True)
        for path in folder.iterdir():
            rows = list(csv.reader(path.read_text().splitlines()))
            made = form(path.name, rows) or rows
            for name, content in (made if isinstance(made, dict) else {path.name: made}).items():
                (into / folder.name / name).write_bytes(content if isinstance(content, bytes) else as_csv(content))


@pytest.fixture(scope="module")
def clean_figures(clean):
    return Read(clean[0].data, bill=clean[0].bill).figures


@pytest.fixture
def same(clean, tmp_path):
    """A whole run on the rewritten files, compared with the clean run."""
    desk, reference = clean

    def check(form, settings=""):
        rewrite(desk, tmp_path, form)
        (tmp_path / "data/shadow.toml").write_text(settings)
        result = reconcile(tmp_path / "out", tmp_path / "bill", tmp_path / "data")
        assert result.code == 1, result.text
        assert (_found(result), result.summary) == (_found(reference), reference.summary)

    return check


def cells(pattern, change):
    return lambda name, rows: [[change(cell) if re.fullmatch(pattern, cell) else cell for cell in row] for row in rows]


def is_bill(name):
    return name in ("hourly.csv", "daily.csv")


def tables_only(form):
    return lambda name, rows: None if is_bill(name) else form(name, rows)


def accounting(text):
    return f" ${Decimal(text):,f} " if text[0] != "-" else f"(${-Decimal(text):,f})"


def european(text):
    return f"{Decimal(text):,f}".translate(str.maketrans(",.", ".,"))


def shuffled_columns(name, rows):
    order = Random(name).sample(range(len(rows[0])), len(rows[0]))
    return [["ñote" if n == 0 else "a, b", *(row[at] for at in order)] for n, row in enumerate(rows)]


def backwards(name, rows):
    """Only the order of their rows tells two hourly 01:00 stamps apart, so those must run forward."""
    has_bare_hours = "damlbmp" in name or any(re.fullmatch(r".*T01:00", cell) for row in rows for cell in row)
    return None if is_bill(name) or has_bare_hours else rows[:1] + rows[:0:-1]


def padded(name, rows):
    return [row + [""] * (max(map(len, rows)) + 2 - len(row)) for row in rows]


def with_titles(name, rows):
    return [
        ["Café export – made up"],
        ["Run by:", "settlements"],
        [],
        *rows[:2],
        [],
        *([] if is_bill(name) else rows[:1]),
        *rows[2:],
        [],
    ]


def zones_for_offsets(name, rows):
    if name not in ("schedules.csv", "loads.csv", "market_hourly.csv"):
        return None
    at = rows[0].index("hour_beginning")
    times = [datetime.fromisoformat(row[at]).astimezone(NEW_YORK) for row in rows[1:]]
    body = [
        [*row[:at], f"{t:%m/%d/%y %I:%M %p}", *row[at + 1 :], t.tzname()]
        for row, t in zip(rows[1:], times, strict=True)
    ]
    return [[*rows[0], "Time Zone"], *Random(1).sample(body, len(body))]


def hour_numbers(header, number):
    def form(name, rows):
        if "hour_beginning" not in rows[0]:
            return None
        at, body = rows[0].index("hour_beginning"), []
        for row in rows[1:]:
            time = datetime.fromisoformat(row[at])
            position = [start for _, start in hours_of(time.date())].index(time.timestamp())
            body.append([*row[:at], f"{time:%m/%d/%Y}", number(position, time), *row[at + 1 :]])
        return [[*rows[0][:at], "Date", header, *rows[0][at + 1 :]], *body]

    return form


def split(name, rows):
    """Into files that overlap by a row, under names that say nothing."""
    if name[0].isdigit() or len(rows) < 4:
        return None
    return {
        f"export-{zlib.crc32(name.encode())}-{n}.txt": [rows[0], *part] for n, part in enumerate((rows[3:], rows[1:4]))
    }


def code_headers(form):
    def change(name, rows):
        found = []
        for row in rows:
            found += form(row) if "Start Day" in row else [row]
        return found

    return change


def titled(row):
    return [f"Amount {chr(65 + n)} $" if cell.isdigit() else cell for n, cell in enumerate(row)]


def numbered(row):
    return [cell * cell.isdigit() for cell in row]


def with_a_name_column(name, rows):
    return (
        [[*row[:1], "509" if "Start Day" in row else "Desk 4", *row[1:]] if len(row) > 1 else row for row in rows]
        if is_bill(name)
        else None
    )


def gridstatus(name, rows):
    if not name[0].isdigit():
        return None
    real_time, seen, body = "realtime" in name, set(), []
    for stamp, place, _, lbmp, loss, congestion in rows[1:]:
        wall = pd.Timestamp(stamp).to_pydatetime()
        second_time = any(p == place and t >= wall for p, t in seen if t.hour == 1) if wall.hour == 1 else False
        seen |= {(place, wall)} if wall.hour == 1 else set()
        seen |= {(place, wall.replace(minute=59, second=59))} if second_time else set()
        at = pd.Timestamp(wall.replace(tzinfo=NEW_YORK, fold=second_time).timestamp(), unit="s", tz=NEW_YORK)
        start, end = (at - timedelta(minutes=5), at) if real_time else (at, at + timedelta(hours=1))
        market = "REAL_TIME_5_MIN" if real_time else "DAY_AHEAD_HOURLY"
        body.append(
            [
                start,
                start,
                end,
                market,
                place,
                lbmp,
                Decimal(lbmp) - Decimal(loss) + Decimal(congestion),
                -Decimal(congestion),
                loss,
            ]
        )
    body.append([*body[5][:3], "REAL_TIME_15_MIN", body[5][4], 999, 999, 0, 0])
    return {
        f"export{name[:9]}.csv": [
            ["Time", "Interval Start", "Interval End", "Market", "Location", "LMP", "Energy", "Congestion", "Loss"],
            *body,
        ]
    }


def by_name(name, rows):
    return None if name[0].isdigit() else cells(r"61\d\d\d", lambda ptid: NAMES[int(ptid)].lower())(name, rows)


VALUES = {
    "accounting numbers": cells(NUMBER, accounting),
    "binary noise": cells(
        NUMBER, lambda text: f"{float(text):.13f}" if len(text) < 7 or abs(float(text)) > 1 else text
    ),
    "ids as floats": cells(r"41000\d|61\d\d\d", lambda text: text + ".0"),
    "ids in exponent form with every digit": cells(r"41000\d|61\d\d\d", lambda text: f"{int(text):.5E}"),
    "US dates": cells(DAY, lambda text: f"{date.fromisoformat(text):%m/%d/%y}"),
    "dates with month names": cells(rf"{DAY}|\d\d/\d\d/\d{{4}}", lambda text: f"{pd.Timestamp(text):%d-%b-%Y}"),
    "UTC": cells(ISO_TIME, lambda text: f"{pd.Timestamp(text).tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}"),
    "wall clock in order": lambda name, rows: (
        None if name == "rt_schedules.csv" else cells(ISO_TIME, lambda text: text[:16])(name, rows)
    ),
    "wall clock with a zone column": zones_for_offsets,
    "hour beginning": hour_numbers("HB", lambda position, time: position),
    "hour ending": hour_numbers("HE", lambda position, time: position + 1),
    "hour 25": hour_numbers(
        "hour_beginning", lambda position, time: 25 if (position, time.hour) == (2, 1) else time.hour
    ),
    "locations by name": by_name,
}
LAYOUTS = {
    "headers in other spellings": tables_only(
        lambda name, rows: [[f" {cell.upper().replace('_', ' ')} " for cell in rows[0]], *rows[1:]]
    ),
    "columns in another order": tables_only(shuffled_columns),
    "rows backwards": backwards,
    "padded by Excel": padded,
    "titles, blank rows and repeated headers": with_titles,
    "code before title": code_headers(
        lambda row: [[f"{cell} Day Ahead $" if cell.isdigit() else cell for cell in row]]
    ),
    "code after title": code_headers(
        lambda row: [[f"Station 80 $ ({cell})" if cell.isdigit() else cell for cell in row]]
    ),
    "codes above titles": code_headers(lambda row: [numbered(row), titled(row)]),
    "codes below titles": code_headers(lambda row: [titled(row), numbered(row)]),
    "every column numbered": code_headers(
        lambda row: [[cell if cell.isdigit() else str(100 + n) for n, cell in enumerate(row)], titled(row)]
    ),
    "titles above codes and keys": code_headers(
        lambda row: [[t * c.isdigit() for t, c in zip(titled(row), row, strict=True)], row]
    ),
    "a text column under a number": with_a_name_column,
}
SAVING = {
    "semicolons": lambda name, rows: {name: as_csv(rows, ";")},
    "decimal commas": lambda name, rows: {name: as_csv(cells(NUMBER, european)(name, rows), ";", "cp1252", "\r\n")},
    "tabs in UTF-16": lambda name, rows: {name: as_csv(rows, "\t", "utf-16", "\r\n")},
    "bars and old line ends": lambda name, rows: {name: as_csv(rows, "|", end="\r")},
    "all quoted, with a BOM": lambda name, rows: {
        name: as_csv(rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL).rstrip()
    },
    "nested archives": zipped,
    "workbooks": workbook,
}
WHOLE = {"parquet": tables_only(parquet), "split and renamed": tables_only(split), "gridstatus": gridstatus}
FORMS = VALUES | LAYOUTS | SAVING | WHOLE


@pytest.mark.parametrize("name", FORMS)
def test_form(clean, clean_figures, tmp_path, name):
    rewrite(clean[0], tmp_path, FORMS[name])
    figures = Read(tmp_path / "data", bill=tmp_path / "bill").figures
    assert [part for part, clean_part in clean_figures.items() if figures[part] != clean_part] == []


@pytest.mark.parametrize("seed", range(6))
def test_mixed_forms(same, seed):
    def mixed(name, rows):
        random = Random(f"{seed} {name}")
        value, layout, saving = (random.choice(list(forms)) for forms in (VALUES, LAYOUTS, SAVING))
        for form in (VALUES[value], LAYOUTS[layout]):
            rows = [list(map(str, row)) for row in form(name, rows) or rows]
        return SAVING[
            "semicolons"
            if saving == "decimal commas"
            and value in ("accounting numbers", "ids as floats", "ids in exponent form with every digit")
            else saving
        ](name, rows)

    same(mixed)


@pytest.fixture(scope="module", params=[(date(2025, 11, 1), date(2025, 11, 2)), (date(2025, 3, 9), date(2025, 3, 10))])
def on_a_clock_change(request, tmp_path_factory, worlds):
    desk = Desk(tmp_path_factory.mktemp("change"), worlds(*request.param))
    desk.plant(label=3, day=1)
    desk.plant("410002", label=23, day=0)
    return desk, desk.reconcile()


@pytest.mark.parametrize("seed", range(5))
def test_mixed_shapes(on_a_clock_change, tmp_path, seed):
    desk, reference = on_a_clock_change
    random, settings = Random(f"{seed} {desk.day}"), []
    shapes = {name: some[seed % len(some)] for name, some in SHAPES.items()}
    shapes["tccs.csv"] = lambda rows: tccs_by_the_day(rows, desk.ours.days)
    for folder in (desk.bill, desk.data):
        (tmp_path / folder.name).mkdir()
        for path in folder.iterdir():
            rows = list(csv.reader(path.read_text().splitlines()))
            made, toml = shapes[path.name](rows) if path.name in shapes else ({path.name: rows}, "")
            settings.append(toml)
            for name, table in made.items():
                saving = random.choice(["workbooks", "workbooks", "semicolons", "decimal commas", "tabs in UTF-16"])
                for saved, content in SAVING[saving if path.name in shapes else "semicolons"](name, table).items():
                    (tmp_path / folder.name / saved).write_bytes(content)
    (tmp_path / "data/shadow.toml").write_text(
        "".join(sorted(settings, key=lambda toml: ("[ids]" in toml, "[" in toml)))
    )
    result = reconcile(tmp_path / "out", tmp_path / "bill", tmp_path / "data")
    assert result.code == 1, result.text
    assert len(reference.findings) == 2
    assert (_found(result), result.summary) == (_found(reference), reference.summary)


def test_settings_adapt_a_users_own_export(same):
    def own(name, rows):
        renamed = {"dam_sched_mw": "DA Award", "504": "Day Ahead TUC $", "61761": "Zone J"}
        if "damlbmp" in name:
            return {f"da_{name[:8]}.csv": rows}
        return None if name[0].isdigit() else cells("|".join(renamed), renamed.get)(name, rows)

    same(
        own,
        '[columns]\n"da award" = "dam_sched_mw"\n"Day Ahead TUC $" = 504\n[locations]\n"Zone J" = 61761\n'
        '[files]\n"da_*" = "damlbmp"',
    )


def test_spans_by_interval_end(desk):
    world = desk.ours
    rows = [
        (n, files.iso(end), real_time_mw(world, n, hour, end, s))
        for n, hour in world.spans
        for end, s in world.intervals[hour]
    ]
    desk.edit("rt_schedules.csv", lambda _: files.csv_text("transaction_id,interval_end,rt_sched_mw", rows))
    assert desk.reconcile().ties()


def test_clutter_is_passed_over_with_a_notice(desk):
    clutter = {
        "~$book.xlsx": b"\x05owner",
        "scan.pdf": b"%PDF-1.7",
        ".DS_Store": b"\0\0",
        "notes.csv": b"who,what\nA,B\n",
        "blob": b"\0\1\2",
    }
    for name, content in clutter.items():
        (desk.data / name).write_bytes(content)
    result = desk.reconcile()
    assert result.ties()
    for name in clutter:
        assert name in result.text


def test_leading_zeros_are_part_of_an_id(desk):
    def rename(world):
        world.tccs = dict(zip(("007", "7", "TCC-3"), world.tccs.values(), strict=True))

    desk.both(rename)
    assert desk.reconcile().ties()


def test_the_short_day_may_count_in_sequence(spring):
    lines = spring.lines()
    assert spring.reconcile().ties()
    assert spring.reconcile(
        lines={(d, h - 1 if h and h > 2 else h, *rest): v for (d, h, *rest), v in lines.items()}
    ).ties()


def test_a_quoted_line_break_keeps_later_line_numbers_right(desk):
    desk.edit(
        "loads.csv",
        lambda text: text.replace("\n", ",\n").replace("mw,\n", "mw,note\n").replace(",\n", ',"two\nlines"\n', 1),
    )
    desk.edit("loads.csv", lambda text: text + "LOAD-1,61761,2025-11-03T00:00:00-05:00,-4,\n")
    assert desk.reconcile().refused(f"loads.csv, line {len(desk.path('loads.csv').read_text().splitlines())}:")
