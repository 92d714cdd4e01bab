"""A made-up month with every role, the guarantees, and exports that need layouts. For timing only."""

from __future__ import annotations

import shutil
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from generate import GENERATORS, ZONES, Size, body, cents, month_of_prices, write_bill, write_positions, write_schedules

from shadow import pipeline
from shadow.market.calendar import Calendar, eastern, month_of

LOADS, VIRTUALS, UNITS, TRANSACTIONS, TCCS, FAULTS = 200, 200, 50, 60, 100, 300
PRODUCTS = ("spin_10", "non_sync_10", "reserve_30", "regulation")
RATES = ("ntac_charge_rate", "schedule_1_rate", "voltage_support_rate", "virtual_budget_rate", "virtual_ferc_rate")
ANCILLARY = (
    "Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr),10 Min Non-Synchronous Reserve ($/MWHr),"
    "30 Min Operating Reserve ($/MWHr),NYCA Regulation Capacity ($/MWHr)"
)
LAYOUTS = """
[[layouts]]
files = "utility.csv"
table = "meters"
columns = { Account = "load_id", "Start (UTC)" = "hour_beginning", Usage = "metered_mwh" }
unit = "kWh"

[[layouts]]
files = "etrm.csv"
table = "virtuals"
only = { Status = ["Confirmed"] }
columns = { Deal = "virtual_id", Node = "location", Type = "side", Start = "hour_beginning", MW = "dam_virtual_mw" }
words = { side = { INC = "supply", DEC = "load" } }

[[layouts]]
files = "historian.csv"
table = "generator_actuals"
columns = { Unit = "generator_id", "RTD End" = "interval_end", Telemetry = "actual_mw" }

[[layouts]]
files = "revenue_meters.csv"
table = "generator_meters"
columns = { Site = "generator_id" }
to_columns = { by = "Channel", value = "Reading", columns = { DEL = "injected_mwh", REC = "withdrawn_mwh" } }
"""

Values = dict[str, np.ndarray]  # by column: hundredths, as positions by times


def _write(
    path: Path, id_column: str, fixed: dict[str, list], time_column: str, times: np.ndarray, values: Values
) -> None:
    position, time = np.divmod(np.arange(next(iter(values.values())).size), len(times))
    columns = {
        id_column: pa.array([f"{id_column[0].upper()}-{n}" for n in range(position.max() + 1)]).take(position),
        **{name: pa.array(cells).take(position) for name, cells in fixed.items()},
        time_column: pa.array([eastern(instant).isoformat() for instant in times.tolist()]).take(time),
        **{name: cents(some) for name, some in values.items()},
    }
    path.write_bytes(",".join(columns).encode() + b"\n" + body(list(columns.values())))


def _write_tables(folder: Path, hours: np.ndarray, ends: np.ndarray, tables: dict[str, Values]) -> None:
    folder.mkdir(parents=True)
    zones = {"location": np.resize(ZONES, LOADS).tolist()}
    sides = {"side": ["supply", "load"] * (VIRTUALS // 2)}
    for name, id_column, fixed in (
        ("loads", "load_id", zones),
        ("meters", "load_id", {}),
        ("virtuals", "virtual_id", zones | sides),
        ("generator_schedules", "generator_id", {}),
        ("generator_meters", "generator_id", {}),
    ):
        _write(folder / f"{name}.csv", id_column, fixed, "hour_beginning", hours, tables[name])
    _write(folder / "generator_actuals.csv", "generator_id", {}, "interval_end", ends, tables["generator_actuals"])


def _as_exports(folder: Path) -> None:
    """Rewrite four of the tables as other systems would export them, for LAYOUTS to read."""

    def export(table: str, name: str, change, **headers: str) -> None:
        frame = pd.read_csv(folder / f"{table}.csv", dtype=str)
        change(frame).rename(columns=headers).to_csv(folder / name, index=False)
        (folder / f"{table}.csv").unlink()

    def in_kwh_and_utc(frame: pd.DataFrame) -> pd.DataFrame:
        starts = pd.to_datetime(frame["hour_beginning"], utc=True).dt.strftime("%m/%d/%Y %H:%M")
        return frame.assign(
            hour_beginning=starts, metered_mwh=frame["metered_mwh"].str.replace(".", "").astype(int) * 10
        )

    def with_void_deals(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.assign(side=frame["side"].map({"supply": "INC", "load": "DEC"}), Status="Confirmed")
        return pd.concat([frame, frame[::20].assign(Status="Void")])

    def by_channel(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.rename(columns={"injected_mwh": "DEL", "withdrawn_mwh": "REC"})
        return frame.melt(["generator_id", "hour_beginning"], var_name="Channel", value_name="Reading")

    export(
        "meters", "utility.csv", in_kwh_and_utc, load_id="Account", hour_beginning="Start (UTC)", metered_mwh="Usage"
    )
    etrm = {"virtual_id": "Deal", "location": "Node", "side": "Type", "hour_beginning": "Start", "dam_virtual_mw": "MW"}
    export("virtuals", "etrm.csv", with_void_deals, **etrm)
    export(
        "generator_actuals",
        "historian.csv",
        pd.DataFrame,
        generator_id="Unit",
        interval_end="RTD End",
        actual_mw="Telemetry",
    )
    export("generator_meters", "revenue_meters.csv", by_channel, generator_id="Site")
    (folder / "shadow.toml").write_text(LAYOUTS)


def _write_other_roles(folder: Path, calendar: Calendar, hours: np.ndarray, random: np.random.Generator) -> None:
    """Transactions and TCCs, the generators' bids and capacity, and a transmission owner."""
    write_positions(folder / "desk", Size(TRANSACTIONS, TCCS, 0), calendar.first.year, seed=1)
    day_ahead, real_time = random.integers(200, 1500, (2, TRANSACTIONS, len(hours)))
    mw = np.stack([day_ahead, day_ahead, real_time, real_time])
    write_schedules(folder / "schedules", calendar, mw, np.array([[0], [0], [3], [500]]))
    for market in ("DA", "RT"):
        steps = {"min_gen_mw": 2_000, "min_gen_cost": 90_000, "startup_cost": 250_000, "mw_1": 10_000, "mw_2": 30_000}
        bids = {name: np.full((UNITS, len(hours)), value) for name, value in steps.items()}
        price = random.integers(2_000, 5_000, (UNITS, len(hours)))
        bids |= {"price_1": price, "price_2": price + 800}
        _write(
            folder / f"bids_{market}.csv", "generator_id", {"market": [market] * UNITS}, "hour_beginning", hours, bids
        )
    rows = [f"G-{n},{calendar.first:%Y-%m},sell,250,5.9\n" for n in range(UNITS)]
    (folder / "capacity.csv").write_text("capacity_id,month,side,mw,price_per_kw_month\n" + "".join(rows))
    rows = [f"{day},OWNER-1,P-1,Reliability,861.11\n" for day in calendar.dates]
    (folder / "projects.csv").write_text("date,owner,project_id,project_type,net_recovery\n" + "".join(rows))


def _write_market(
    folder: Path, calendar: Calendar, hours: np.ndarray, ends: np.ndarray, random: np.random.Generator
) -> None:
    rows = [f"G-{n},{GENERATORS[n]},{ZONES[n % len(ZONES)]},300\n" for n in range(UNITS)]
    (folder / "generators.csv").write_text("generator_id,location,zone,upper_limit_mw\n" + "".join(rows))
    rows = [f"{name},,{calendar.first},{calendar.last},{random.integers(100, 9999) / 10_000}\n" for name in RATES]
    (folder / "rates.csv").write_text("name,entity,start_date,end_date,value\n" + "".join(rows))
    totals = {"lse_load_mwh": 20_000, "storage_withdrawal_mwh": 100, "export_mwh": 2_000, "wheel_mwh": 400}
    totals |= {"regulation_cost": 8_000, "reserve_cost": 3_000, "black_start_cost": 700}
    columns = [pa.array([eastern(hour).isoformat() for hour in hours.tolist()])]
    columns += [cents(random.integers(70 * most, 100 * most, len(hours))) for most in totals.values()]
    (folder / "market_hourly.csv").write_bytes(f"hour_beginning,{','.join(totals)}\n".encode() + body(columns))
    for name, times, form, more in (("damasp", hours, "%H:%M", 0), ("rtasp", ends, "%H:%M:%S", 1)):
        time, zone = np.divmod(np.arange(len(times) * len(ZONES)), len(ZONES))
        stamps = pa.array([f"{eastern(instant):%m/%d/%Y {form},%Z}" for instant in times.tolist()])
        columns = [stamps.take(time), pa.array([f"ZONE_{ptid},{ptid}" for ptid in ZONES]).take(zone)]
        columns += [cents(random.integers(0, 2_000, len(time))) for _ in range(4 + more)]
        header = ANCILLARY + ",NYCA Regulation Movement ($/MW)" * more
        (folder / f"{name}.csv").write_bytes(f"{header}\n".encode() + body(columns))


def _interval_ends(prices: Path, calendar: Calendar, scratch: Path) -> np.ndarray:
    (scratch / "loads.csv").write_text(
        f"load_id,location,hour_beginning,dam_load_mw\nL,61752,{calendar.first} 00:00,1\n"
    )
    request = pipeline.Request([scratch / "loads.csv", prices], first=calendar.first, last=calendar.last)
    return pipeline.settle(request).expected.facts.intervals.ends


def workload(root: Path, month: date, seed: int = 7) -> tuple[Path, list[Path]]:
    folder, prices = root / "whole-bill", month_of_prices(root, month, seed)
    if not folder.exists():
        shutil.rmtree(partial := folder.with_suffix(".part"), ignore_errors=True)
        with tempfile.TemporaryDirectory() as scratch:
            _generate(partial, prices, Calendar(*month_of(month)), np.random.default_rng(seed), Path(scratch))
        partial.rename(folder)
    return folder / "bill", [folder / "inputs", folder / "tables", prices]


def diagnosis_workload(root: Path, month: date, seed: int = 7) -> tuple[dict[str, Path], list[Path]]:
    """Bills for a month of virtuals: a clean one, one with three faults, and one that is wrong in every hour."""
    folder, prices, calendar = root / "diagnosis", month_of_prices(root, month, seed), Calendar(*month_of(month))
    hours, random = np.arange(calendar.start, calendar.end, 3600), np.random.default_rng(seed)
    ours, unrelated = random.integers(10, 600, (2, VIRTUALS, len(hours))) * 10
    faulty = ours.copy()
    faulty[3, 100:300] *= 2
    faulty[40, 400:500] = ours[40, 394:494]
    faulty[77, 20:25] += 1_250
    bills = {"clean": ours, "three faults": faulty, "wrong everywhere": unrelated}
    fixed = {"location": np.resize(ZONES, VIRTUALS).tolist(), "side": ["supply", "load"] * (VIRTUALS // 2)}
    for name, mw in bills.items():
        if not (folder / name / "bill").exists():
            (folder / name).mkdir(parents=True, exist_ok=True)
            _write(
                table := folder / name / "virtuals.csv",
                "virtual_id",
                fixed,
                "hour_beginning",
                hours,
                {"dam_virtual_mw": mw},
            )
            write_bill(folder / name / "bill", pipeline.settle(pipeline.Request([table, prices])).expected)
    return {name: folder / name / "bill" for name in bills}, [folder / "clean" / "virtuals.csv", prices]


def _generate(folder: Path, prices: Path, calendar: Calendar, random: np.random.Generator, scratch: Path) -> None:
    hours, ends = np.arange(calendar.start, calendar.end, 3600), _interval_ends(prices, calendar, scratch)

    def tenths(count: int, times: np.ndarray, most: int) -> np.ndarray:
        return random.integers(10, 10 * most, (count, len(times))) * 10

    loads, actual = tenths(LOADS, hours, 90), tenths(UNITS, ends, 200)
    tables = {
        "loads": {"dam_load_mw": loads},
        "meters": {"metered_mwh": loads + random.integers(-90, 500, loads.shape)},
        "virtuals": {"dam_virtual_mw": tenths(VIRTUALS, hours, 60)},
        "generator_schedules": {"dam_gen_mw": tenths(UNITS, hours, 200)}
        | {f"dam_{product}_mw": tenths(UNITS, hours, 15) for product in PRODUCTS},
        "generator_actuals": {"actual_mw": actual, "base_point_mw": actual + tenths(UNITS, ends, 9) - 100}
        | {f"rt_{product}_mw": tenths(UNITS, ends, 15) for product in PRODUCTS}
        | {"movement_mw": tenths(UNITS, ends, 30), "performance_factor": random.integers(70, 101, actual.shape)},
    }
    tables["generator_meters"] = {"injected_mwh": tenths(UNITS, hours, 200), "withdrawn_mwh": tenths(UNITS, hours, 2)}
    _write_tables(folder / "tables", hours, ends, tables)
    _as_exports(folder / "tables")
    (folder / "inputs").mkdir()
    _write_market(folder / "inputs", calendar, hours, ends, random)
    _write_other_roles(folder / "inputs", calendar, hours, random)

    def bill(name: str, tables: Path) -> None:
        request = pipeline.Request([folder / "inputs", tables, prices], first=calendar.first, last=calendar.last)
        write_bill(folder / name, pipeline.settle(request).expected)

    bill("clean-bill", folder / "tables")
    wrong = [("meters", "metered_mwh"), ("virtuals", "dam_virtual_mw"), ("generator_schedules", "dam_gen_mw")]
    wrong += [("generator_actuals", "actual_mw"), ("generator_actuals", "rt_spin_10_mw")]
    for table, column in wrong:
        values = tables[table][column]
        values.flat[random.choice(values.size, FAULTS // len(wrong), replace=False)] += 3_000
    _write_tables(scratch / "iso", hours, ends, tables)
    bill("bill", scratch / "iso")
