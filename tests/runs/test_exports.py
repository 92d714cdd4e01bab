"""A back office's own exports. Each figure is read where and as it was meant, or refused."""

import io
import uuid
import zipfile
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from forms import as_csv
from shadow.sample_bills.calculator import real_time_mw
from shapes import hours_across
from support import packet, read_csv, shadow

import shadow as api

SUMMER, LONG, SHORT = "2024-07-16", "2024-11-03", "2024-03-10"
DEALS = "transaction_id,type,category,source,sink\nA,LBMP,Import,61847,24008\nB,LBMP,Import,61847,24008\n"
PRICES = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)\n"


@pytest.fixture
def settle(tmp_path):
    """The lines of one code, as {(day, hour, entity): value}, and all that was said."""

    def run(files, toml="", code="402", days=(SUMMER, SUMMER)):
        for name, content in (files | {"shadow.toml": toml}).items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        frame = api.settle(*(tmp_path / name for name in [*files, "shadow.toml"]), start=days[0], end=days[-1])
        rows = frame[frame["code"].astype(str) == code].itertuples()
        values = {(str(row.date)[:10], row.hour, row.entity): abs(row.value) for row in rows}
        return values, " ".join([*frame.attrs["notices"], *frame.attrs["gaps"]])

    return run


def refusal(call, *arguments, **options):
    with pytest.raises(api.InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


def layout(table="loads", **keys):
    return f'[[layouts]]\nfiles = "*.csv"\ntable = "{table}"\n' + "".join(f"{k} = {v}\n" for k, v in keys.items())


def workbook_of(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("midnight", [timedelta(hours=24), datetime(1900, 1, 1), time(0)])
def test_24_00_in_a_workbook(settle, midnight):
    rows = [["L", 61761, date(2024, 7, 16), hour, mw] for mw, hour in enumerate([time(23), midnight], 1)]
    values, _ = settle({"l.xlsx": workbook_of([["load_id", "location", "date", "HE", "dam_load_mw"], *rows])})
    assert values == {(SUMMER, 22, "L"): 1, (SUMMER, 23, "L"): 2}


def test_dates_that_excel_swapped(settle):
    def book(twelfth):
        rows = [["L", 61761, day, 1, 5] for day in (twelfth, "07/13/2024", "07/16/2024")]
        return {"l.xlsx": workbook_of([["load_id", "location", "date", "HE", "dam_load_mw"], *rows])}

    assert "swapped day and month" in refusal(settle, book(date(2024, 12, 7)))
    assert settle(book(date(2024, 7, 12)))[0] == {(SUMMER, 0, "L"): 5}


def schedule(column, rows):
    return f"transaction_id,date,HB,{column}\n" + "".join(f"{row[0]},2024-07-{row[1:]}\n" for row in rows.split())


def test_an_hour_that_one_file_lacks(settle):
    files = {
        "t.csv": DEALS,
        "dam.csv": schedule("dam_sched_mw", "A16,1,10 A17,1,20 B16,1,30"),
        "rt.csv": schedule("rt_sched_mw", "A16,2,5 A17,1,20 A18,1,7"),
    }
    values, said = settle(files, code="511", days=(SUMMER, "2024-07-18"))
    # On the 18th the day-ahead file has no row at all, so A's MW are missing and not 0.
    assert values == {(SUMMER, 1, "A"): 10, (SUMMER, 2, "A"): 0, ("2024-07-17", 1, "A"): 20, (SUMMER, 1, "B"): 30}
    assert "no real-time row" in said
    assert "has no day-ahead schedule (dam_sched_mw) for some lines" in said


def test_real_time_mw_that_are_left_out(desk):
    """Without the setting they are 0, and an id that has none at all is unchecked."""
    rows = read_csv(desk.path("schedules.csv"))
    desk.path("schedules.csv").unlink()
    for market in ("dam", "rt"):
        kept = [row for row in rows if market == "dam" or row["transaction_id"] != "410002"]
        columns = ["transaction_id", "hour_beginning", f"{market}_sched_mw", f"{market}_profile_mw"]
        pd.DataFrame(kept)[columns].to_csv(desk.data / f"{market}.csv", index=False)
    result = desk.reconcile()
    assert (result.code, result.findings) == (3, [])


def test_two_files_may_not_disagree_on_a_column(settle):
    both = schedule("dam_sched_mw,rt_sched_mw", "A16,1,10,10")
    assert "duplicate" in refusal(settle, {"t.csv": DEALS, "a.csv": both, "b.csv": schedule("rt_sched_mw", "A16,1,9")})


def test_a_generators_columns_may_have_their_own_spans(office):
    lines = office.lines()
    office.save()
    frame = pd.read_csv(path := office.folder / "data/generator_actuals.csv", dtype=str)
    keys = [name for name in frame if name in ("generator_id", "interval_end", "start", "end")]
    frame[[*keys, "actual_mw"]].to_csv(path, index=False)
    frame.drop(columns="actual_mw").to_csv(path.with_name("instructions.csv"), index=False)
    assert office.reconcile(lines, without=["generator_actuals"]).ties()


def test_energy_over_a_span_is_not_its_mw(settle):
    meter = f"load_id,location,start,end,Usage kWh\nL,61761,{SUMMER} 14:00,{SUMMER} 14:15,500\n"
    mapped = '{ "Usage kWh" = "metered_mw" }'
    assert "rows are not hours" in refusal(settle, {"m.csv": meter}, layout("interval_meters", columns=mapped))


def test_tcc_rows_may_not_overlap_or_be_cut_short(settle):
    rows = "TCC ID,Start Date,End Date,POI,POW,MW\nTCC 1,07/01/2024,07/16/2024,61752,61761,5\n"
    assert "overlaps" in refusal(settle, {"t.csv": rows + "TCC 1,07/16/2024,07/31/2024,61752,61761,3\n"})
    for cut in ("TCC 2,07/17/2024\n", "TCC 1,07/17/2024\n"):
        assert "line 3" in refusal(settle, {"t.csv": rows + cut})


def test_a_total_of_something_that_the_bill_lacks_is_an_amount(desk):
    desk.write_bill()
    desk.edit("bill.csv", lambda text: text + "Uplift Total,,,,-500.00\n")
    assert desk.reconcile().code == 3


def test_extra_columns_of_any_type(tmp_path):
    columns = {"load_id": ["L"], "location": [61761], "hour_beginning": [f"{SUMMER} 14:00"], "dam_load_mw": [5]}
    extra = {"key": [uuid.UUID(int=2**127)], "blob": [b"\xff\x00"], "tags": [[1, 2]], "age": [timedelta(days=1)]}
    frame = pd.DataFrame(columns | extra).set_index(["load_id", "hour_beginning"], drop=False)
    typed = extra | {"key": pa.array([b"\xff" * 16], pa.binary(16)).cast(pa.uuid())}
    parquet.write_table(pa.table(columns | typed), tmp_path / "a.parquet")
    frame.drop(columns="key").to_parquet(tmp_path / "b.parquet")
    for source in (frame, tmp_path / "a.parquet", tmp_path / "b.parquet"):
        lines = api.settle(source)
        assert [abs(value) for value in lines[lines["code"].astype(str) == "402"]["value"]] == [5]


def load_at(location, stamps=(f"{SUMMER} 14:00",)):
    return "load_id,location,hour_beginning,dam_load_mw\n" + "".join(f"L,{location},{stamp},1\n" for stamp in stamps)


def prices(*rows):
    return PRICES + "".join(f"07/16/2024 14:00,{row}\n" for row in rows)


def test_a_turned_sign_is_refused_and_a_bad_row_elsewhere_is_not(settle):
    # Energy is 100 everywhere: 130 = 100 + 10 - (-20).
    right = ["N.Y.C.,61761,130,10,-20", "WEST,61752,95,-5,0", "NORTH,61755,99,-1,0"]
    files = {"l.csv": load_at(61761)}
    for other in ("LONGIL,61762,150,10,40", "LONGIL,61762,#N/A,1,1"):
        assert settle(files | {"damlbmp.csv": prices(*right, other)}, code="404")[0] == {(SUMMER, 14, "L"): 100}
    assert "sign turned" in refusal(settle, files | {"damlbmp.csv": prices("N.Y.C.,61761,130,10,20", *right[1:])})


def test_an_exact_bus_name_wins(settle):
    buses = {"damlbmp.csv": prices("CALPINE BETH_PAGE_GT4,24209,11,0,0", "CALPINE_BETH_PAGE_GT_4,323586,22,0,0")}
    for name, energy in (("CALPINE BETH_PAGE_GT4", 11), ("CALPINE_BETH_PAGE_GT_4", 22)):
        assert settle(buses | {"l.csv": load_at(name)}, code="404")[0] == {(SUMMER, 14, "L"): energy}
    assert "24209 and 323586" in refusal(settle, buses | {"l.csv": load_at("calpine bethpage gt4")})
    values, said = settle({"damlbmp.csv": prices("N.Y.C.,61761,7,0,0"), "l.csv": load_at("NYC")}, code="404")
    assert (values, "was taken for 'N.Y.C.'" in said) == ({(SUMMER, 14, "L"): 7}, True)


def test_a_price_version_does_not_disturb_the_long_day(settle):
    header = (
        "Eastern Date Hour,Zone Name,Zone PTID,DAM Zonal LBMP,DAM Zonal Losses,DAM Zonal Congestion,DAM Zonal Price "
        "Version\n"
    )
    rows = [("00", 10, 1), ("01", 11, 2), ("01", 12, 1), ("02", 13, 1)]
    text = header + "".join(f"2024/11/03 {hour}:00:00,N.Y.C.,61761,{price},0,0,{v}\n" for hour, price, v in rows)
    files = {"p.csv": text, "l.csv": load_at(61761, [f"{LONG}T01:00-04:00", f"{LONG}T01:00-05:00"])}
    assert settle(files, code="404", days=(LONG,))[0] == {(LONG, 1, "L"): 11, (LONG, 2, "L"): 12}


def test_backslashes_in_a_zip(settle):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("realtime\\damlbmp.csv", prices("N.Y.C.,61761,7,0,0"))
        archive.writestr("old\\damlbmp.csv", prices("N.Y.C.,61761,8,0,0"))
    values, _ = settle({"p.zip": content.getvalue(), "l.csv": load_at(61761)}, '[files]\n"old/*" = "ignore"', "404")
    assert values == {(SUMMER, 14, "L"): 7}


def test_ends_that_do_not_suit_the_category(settle):
    deals = DEALS.replace("A,LBMP,Import,61847", "A,LBMP,Import,61752") + "C,TUC,Internal,61847,61845\n"
    _, said = settle({"t.csv": deals})
    assert ("A has the category Import" in said, "C has the category Internal" in said, "B has" in said) == (
        True,
        True,
        False,
    )


def test_detail_in_gmt_is_not_used_until_a_layout_says_so(desk):
    desk.plant()
    world, rows = desk.iso, ["Transaction ID,Interval End,RTD RT Sched Trans (MW): Trans"]
    for hour, intervals in world.intervals.items():
        for end, seconds in intervals if ("410001", hour) in world.schedules else ():
            mw = real_time_mw(world, "410001", hour, end, seconds)
            rows.append(
                f"410001,{datetime.fromtimestamp(end, UTC):%Y-%m-%d %H:%M:%S},{Decimal(mw.numerator) / mw.denominator}"
            )
    (desk.data / "detail.csv").write_text("\n".join(row for row in rows if "11-02 01:" not in row) + "\n")
    result = desk.reconcile()
    assert ("only after a shift of" in result.notices, result.finding["certainty"] == "proven") == (True, False)
    (desk.data / "detail.csv").write_text("\n".join(rows) + "\n")
    desk.settings('[[layouts]]\nfiles = "detail.csv"\ntable = "iso_detail"\ntime_zone = "UTC"')
    assert desk.reconcile().finding["certainty"] == "proven"


def test_a_value_traces_to_its_column(desk):
    made, _ = hours_across([line.split(",") for line in desk.path("schedules.csv").read_text().splitlines()])
    desk.path("schedules.csv").write_bytes(as_csv(made["grid.csv"]))
    desk.plant(label=5)
    desk.reconcile()
    line = 1 + next(n for n, row in enumerate(made["grid.csv"]) if row[:3] == ["410001", "11/01/2025", "DA"])
    assert f"schedules.csv, line {line}, column HE6" in (desk.out / "report.html").read_text()
    cited = read_csv(packet(desk.out)[1] / "source-rows.csv")
    assert [(row["line"], row["column"]) for row in cited if row["determinant"] == "dam_sched_mw"] == [
        (str(line), "HE6")
    ]


def test_init_writes_only_the_tables_of_a_role_with_examples_that_work(tmp_path):
    assert shadow("init", tmp_path, "--role", "virtuals", "--role", "tcc").code == 0
    assert sorted(path.stem for path in tmp_path.glob("*.csv")) == ["rates", "tccs", "virtuals"]
    assert shadow("init", tmp_path, "--role", "banker").refused("Choose from")
    shadow("init", tmp_path)
    assert api.settle(tmp_path, month="2024-11").empty
    for path in tmp_path.glob("*.csv"):
        path.write_text(path.read_text().replace("# example: ", ""))
    assert shadow("check", tmp_path).code == 0


def test_the_report_and_the_packet_cite_every_cell_of_a_sum(tmp_path):
    files = {
        "loads.csv": f"load_id,location,Book,date,HB,MW\nL,61761,East,{SUMMER},0,4\nL,61761,West,{SUMMER},0,6\n",
        "20240716damlbmp_zone.csv": PRICES + "07/16/2024 00:00,N.Y.C.,61761,30,0,0\n",
        "shadow.toml": '[[layouts]]\nfiles = "loads.csv"\ntable = "loads"\ncolumns.MW = "dam_load_mw"\nadd_up = "Book"',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "bill.csv").write_text(f"entity,date,HB,402,404\nL,{SUMMER},0,-12,-360\n")
    out = tmp_path / "out"
    assert shadow("reconcile", tmp_path / "bill.csv", *(tmp_path / name for name in files), "--out", out).code == 1
    assert "loads.csv, lines 2 to 3, column MW" in (out / "report.html").read_text(encoding="utf-8")
    cited = [row for row in read_csv(packet(out)[1] / "source-rows.csv") if row["column"].startswith("MW")]
    assert [(row["line"], row["column"]) for row in cited] == [(n, "MW (one of 2 cells in this value)") for n in "23"]
