"""Made-up desk months, from a seed. These files are for timing only: their bills are settled by Shadow itself."""

from __future__ import annotations

import shutil
import tempfile
import zipfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from shadow import pipeline
from shadow.common import amounts
from shadow.common.units import DOLLARS
from shadow.market.calendar import HOUR, Calendar, eastern, month_of
from shadow.market.constants import DAY_AHEAD
from shadow.market.grain import Grain
from shadow.report.formats import csv_text
from shadow.rules.engine.expected import ExpectedBill

BUSES = 675
ZONES, PROXIES = np.arange(61752, 61763), np.arange(61844, 61848)
GENERATORS = 23500 + np.arange(BUSES) + (23500 + np.arange(BUSES) >= 24008)
KINDS = ["LBMP,Import", "LBMP,Export", "TUC,Import", "TUC,Export", "TUC,Wheel", "TUC,Internal"]
HEADER = (
    '"Time Stamp","Name","PTID","LBMP ($/MWHr)","Marginal Cost Losses ($/MWHr)","Marginal Cost Congestion ($/MWHr)"'
)


@dataclass(frozen=True)
class Size:
    transactions: int
    tccs: int
    faults: int


SIZES = {"desk": Size(200, 500, 300), "tenfold": Size(2_000, 5_000, 3_000), "many-findings": Size(2_000, 500, 5_200)}


def cents(values: np.ndarray) -> pa.Array:
    return csv_text.amounts(values.ravel().astype(np.int64) * 10_000, np.zeros(values.size, bool))


def body(columns: list[pa.Array]) -> bytes:
    return csv_text.table({str(n): column for n, column in enumerate(columns)}).partition(b"\n")[2]


def write_prices(folder: Path, month: date, seed: int) -> None:
    random, calendar = np.random.default_rng([seed, month.month]), Calendar(*month_of(month))
    folder.mkdir(parents=True)
    ptids = np.r_[ZONES, PROXIES, GENERATORS]
    names = pa.array([f'"BUS_{ptid}___{"GEN" * (ptid % 4)}",{ptid}' for ptid in ptids.tolist()])
    factors = np.random.default_rng(seed).uniform([[-0.05], [-0.3]], [[0.08], [1.0]], (2, len(ptids)))
    for dataset in ("damlbmp", "realtime"):
        archives = {
            kind: zipfile.ZipFile(folder / f"{month:%Y%m01}{dataset}_{kind}_csv.zip", "w", zipfile.ZIP_DEFLATED)
            for kind in ("zone", "gen")
        }
        for day in range(calendar.days):
            start, length = calendar.hour_start(calendar.first_hour[day]), int(calendar.day_length[day]) * HOUR
            times, form = np.arange(start, start + length, HOUR), "%H:%M"
            if dataset == "realtime":
                times, form = (
                    np.union1d(np.arange(300, length + 1, 300), random.integers(4 * HOUR, length, 7)) + start,
                    "%H:%M:%S",
                )
            energy = np.round(random.normal(3500, 900, (len(times), 1)))
            loss = np.round(energy * (factors[0] + random.normal(0, 0.003, (len(times), len(ptids)))))
            congestion = np.round(
                -random.exponential(900, (len(times), 1)) * (random.random((len(times), 1)) < 0.5) * factors[1]
            )
            stamps = pa.array([f'"{eastern(time):%m/%d/%Y {form}}"' for time in times.tolist()])
            for kind, buses in (("zone", np.arange(15)), ("gen", np.arange(15, len(ptids)))):
                keys = (
                    stamps.take(np.repeat(np.arange(len(times)), len(buses))),
                    names.take(np.tile(buses, len(times))),
                )
                rows = body(
                    [
                        *keys,
                        *(cents(values[:, buses]) for values in (energy + loss - congestion, loss, congestion)),
                    ]
                )
                archives[kind].writestr(
                    f"{calendar.dates[day]:%Y%m%d}{dataset}_{kind}.csv", HEADER.encode() + b"\n" + rows
                )
        for archive in archives.values():
            archive.close()


def write_positions(folder: Path, size: Size, year: int, seed: int) -> None:
    random = np.random.default_rng(seed)
    folder.mkdir(parents=True)
    rows = ["transaction_id,type,category,source,sink"]
    for n in range(size.transactions):
        (proxy, other), bus, zone = (
            random.choice(PROXIES, 2, replace=False),
            random.choice(GENERATORS),
            random.choice(ZONES),
        )
        source, sink = [(proxy, 24008), (24008, proxy), (proxy, zone), (bus, proxy), (proxy, other), (bus, zone)][n % 6]
        rows.append(f"{700000 + n},{KINDS[n % 6]},{source},{sink}")
    (folder / "transactions.csv").write_text("\n".join([*rows, ""]))
    rows = ["tcc_id,source,sink,summer_mw,winter_mw,start_date,end_date"]
    for n in range(size.tccs):
        (source, sink), (summer, winter) = random.choice(GENERATORS, 2, replace=False), random.integers(5, 120, 2)
        rows.append(f"TCC-{n},{source},{sink},{summer},{winter},{year}-01-01,{year}-12-31")
    (folder / "tccs.csv").write_text("\n".join([*rows, ""]))
    rates = [
        f"{name},,{year}-01-01,{year}-12-31,{value}\n"
        for name, value in (("tcc_budget_rate", 0.0168), ("tcc_ferc_rate", 0.002714))
    ]
    (folder / "rates.csv").write_text("name,entity,start_date,end_date,value\n" + "".join(rates))


def write_schedules(folder: Path, calendar: Calendar, hourly: np.ndarray, spans: np.ndarray) -> None:
    """`hourly` is four MW by transaction by hour, in tenths. A span is a transaction, start, end and tenths of a MW."""
    folder.mkdir(parents=True)
    stamps = pa.array([eastern(time).isoformat() for time in range(calendar.start, calendar.end + 1, 300)])

    def mw(tenths: np.ndarray) -> pa.Array:
        return pa.array([f"{n / 10:g}" for n in range(int(tenths.max()) + 1)]).take(tenths.ravel())

    entity, hour = np.divmod(np.arange(hourly[0].size), calendar.hours)
    rows = body([pa.array(700000 + entity), stamps.take(hour * 12), *map(mw, hourly)])
    (folder / "schedules.csv").write_bytes(
        b"transaction_id,hour_beginning,dam_profile_mw,dam_sched_mw,rt_profile_mw,rt_sched_mw\n" + rows
    )
    rows = body([pa.array(700000 + spans[0]), stamps.take(spans[1]), stamps.take(spans[2]), mw(spans[3])])
    (folder / "rt_schedules.csv").write_bytes(b"transaction_id,start,end,rt_sched_mw\n" + rows)


def write_month(folder: Path, positions: Path, prices: Path, month: date, size: Size, seed: int) -> None:
    """Our schedules, and a stacked bill settled from the ISO's slightly different ones."""
    random, calendar = np.random.default_rng([seed, month.month, 1]), Calendar(*month_of(month))
    shape = size.transactions, calendar.hours
    bid = random.integers(200, 1500, shape)
    wanted = np.maximum(bid + random.integers(-300, 400, shape) * (random.random(shape) < 0.6), 0)
    hourly = np.stack([bid, bid - random.integers(0, 150, shape) * (random.random(shape) < 0.2), wanted, wanted])
    has_spans = random.random(shape) < 0.25
    entity, hour = (np.repeat(axis, 4) for axis in np.nonzero(has_spans))
    start = hour * 12 + np.tile([0, 3, 6, 9], len(hour) // 4)
    spans = np.stack([entity, start, start + 3, random.integers(0, 1500, len(hour))])
    write_schedules(folder / "schedules", calendar, hourly, spans)

    # Seven faults in ten are runs of intervals, two are hourly MW, and one is a price at a bus.
    entity, hour = np.divmod(
        random.choice(np.flatnonzero(~has_spans), size.faults * 9 // 10, replace=False), calendar.hours
    )
    runs = size.faults * 7 // 10
    first = random.integers(0, 12, runs)
    moved = entity[:runs] % 6 < 5
    cuts = np.stack(
        [
            entity[:runs],
            hour[:runs] * 12 + first,
            hour[:runs] * 12 + random.integers(first + 1, 13),
            random.integers(1600, 2200, runs),
        ]
    )
    hourly[2, entity[:runs][~moved], hour[:runs][~moved]] += 700
    hourly[1, entity[runs:], hour[runs:]] -= 40
    with tempfile.TemporaryDirectory() as scratch:
        write_schedules(Path(scratch, "iso"), calendar, hourly, np.c_[spans, cuts[:, moved]])
        bill = pipeline.settle(
            pipeline.Request([positions, Path(scratch, "iso"), prices], first=calendar.first, last=calendar.last)
        ).expected
    _move_prices(bill, size.faults // 10, random)
    write_bill(folder / "bill", ExpectedBill(bill.engine))


def _move_prices(bill: ExpectedBill, count: int, random: np.random.Generator) -> None:
    facts = bill.facts
    grid = facts.prices[DAY_AHEAD]
    for _ in range(count):
        location, hour = random.integers(1, len(facts.positions.locations)), random.integers(facts.calendar.hours)
        grid.components["congestion"][grid.row[location], hour] += random.integers(500, 5000)
    grid.__dict__.pop("bound", None)


def write_bill(folder: Path, bill: ExpectedBill) -> None:
    folder.mkdir()
    calendar, codes = bill.facts.calendar, bill.codes()
    names, days = pa.array(bill.facts.positions.entities), pa.array([f"{day:%m/%d/%Y}" for day in calendar.dates])
    for grain, daily in ((Grain.HOUR, False), (Grain.DAY, True)):
        text = b"Advisory Billing Statement\nMade-up participant; not issued by NYISO\n"
        for title, is_tcc in (("ID", False), ("TCC ID", True)):
            some = [c for c in codes if c.grain is grain and c.column.title.startswith("TCC") == is_tcc]
            if not some:
                continue
            keys = np.unique(np.concatenate([code.keys for code in some]))
            entity, time = calendar.unkey(keys)
            columns = [
                names.take(entity),
                days.take(time if daily else calendar.day_of_hour[time]),
                *[pa.array(calendar.bill_hour[time])] * (not daily),
            ]
            for code in some:
                at = np.minimum(np.searchsorted(code.keys, keys), len(code.keys) - 1)
                values = csv_text.amounts(code.amounts, np.full(len(code.keys), code.column.unit != DOLLARS))
                columns.append(values.take(pa.array(at, mask=code.keys[at] != keys)))
            order = np.lexsort((entity, time))
            header = ",".join(
                [
                    title,
                    "Start Day",
                    *["Start Hour"] * (not daily),
                    *(str(code.column.codes.at(grain)) for code in some),
                ]
            )
            text += f"\n{header}\n".encode() + body([pc.take(column, order) for column in columns])
        (folder / ("daily.csv" if daily else "hourly.csv")).write_bytes(text)
    rows = [
        f"{calendar.first:%Y-%m},{bill.facts.positions.entities[entity]},{code.column.codes.at(Grain.MONTH)},{text}\n"
        for code in codes
        if code.grain is Grain.MONTH
        for entity, text in zip(calendar.entity_of(code.keys).tolist(), map(amounts.text, code.amounts), strict=True)
    ]
    if rows:
        (folder / "monthly.csv").write_text("month,entity,code,value\n" + "".join(rows))


def month_of_prices(root: Path, month: date, seed: int) -> Path:
    path = root / "prices" / f"{month:%Y-%m}"
    if not path.exists():
        shutil.rmtree(partial := path.with_suffix(".part"), ignore_errors=True)
        write_prices(partial, month, seed)
        partial.rename(path)
    return path


def workload(root: Path, name: str, size: Size, months: list[date], seed: int = 7) -> tuple[Path, list[Path]]:
    """The bill and the data, written only if they are not there yet."""
    folder, prices = root / name, [month_of_prices(root, month, seed) for month in months]
    if not folder.exists():
        shutil.rmtree(partial := folder.with_suffix(".part"), ignore_errors=True)
        write_positions(partial / "inputs", size, months[0].year, seed)
        (partial / "bill").mkdir()
        for path, month in zip(prices, months, strict=True):
            write_month(partial / "month", partial / "inputs", path, month, size, seed)
            (partial / "month" / "bill").rename(partial / "bill" / path.name)
            (partial / "schedules").mkdir(exist_ok=True)
            (partial / "month" / "schedules").rename(partial / "schedules" / path.name)
        (partial / "month").rmdir()
        partial.rename(folder)
    return folder / "bill", [folder / "inputs", folder / "schedules", *prices]
