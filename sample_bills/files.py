"""Write a made-up world as the files that a participant would have."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from shadow.sample_bills.calculator import MONTH, MWH_CODES, NEW_YORK, Lines, World, hours_of
from shadow.sample_bills.made_up import NAMES

PRICE_HEADER = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
_SECTIONS = [
    ("Transaction Customer", "Transaction ID", [range(500, 550), range(750, 800)]),
    ("Transmission Congestion Contract", "TCC ID", [range(900, 910)]),
    ("Load Serving Entity", "Load Bus", [range(400, 500), range(700, 750), range(800, 900)]),
    ("Power Supplier", "Generator ID", [range(200, 400)]),
    ("Transmission Provider", "Owner", [range(1000, 5000)]),
]


def number(value: Fraction, places: int | None = None) -> str:
    exact = Decimal(value.numerator) / value.denominator
    return f"{exact:f}" if places is None else f"{exact:.{places}f}"


def iso(instant: int) -> str:
    return datetime.fromtimestamp(instant, NEW_YORK).isoformat()


def csv_text(header: str, rows: Iterable[Sequence[Any]]) -> str:
    lines = (
        ",".join(number(cell) if isinstance(cell, Fraction) else "" if cell is None else str(cell) for cell in row)
        for row in rows
    )
    return "\n".join([header, *lines, ""])


def tables(world: World) -> dict[str, str]:
    first, last = world.days[0], world.days[-1]
    found = {
        "transactions": (
            "transaction_id,type,category,source,sink,hub,gtr_id",
            [(n, *t.values()) for n, t in world.transactions.items()],
        ),
        "schedules": (
            "transaction_id,hour_beginning,dam_profile_mw,dam_sched_mw,rt_profile_mw,rt_sched_mw",
            [(name, iso(hour), s["dp"], s["ds"], s["rp"], s["rt"]) for (name, hour), s in world.schedules.items()],
        ),
        "rt_schedules": (
            "transaction_id,start,end,rt_sched_mw",
            [(name, iso(a), iso(b), mw) for (name, _), spans in world.spans.items() for a, b, mw in spans],
        ),
        "gtrs": (
            "gtr_id,source,sink,summer_mw,winter_mw",
            [(name, *right.values()) for name, right in world.rights.items()],
        ),
        "tccs": (
            "tcc_id,source,sink,summer_mw,winter_mw,start_date,end_date",
            [
                (n, t["source"], t["sink"], t["summer"], t["winter"], t["start"], t["end"])
                for n, t in world.tccs.items()
            ],
        ),
        "loads": (
            "load_id,location,hour_beginning,dam_load_mw",
            [(n, at, iso(hour), mw) for (n, hour), (at, mw) in world.loads.items()],
        ),
        "rates": (
            "name,entity,start_date,end_date,value",
            [(*key, first, last, value) for key, value in world.rates.items()],
        ),
        "market_hourly": (
            "hour_beginning,lse_load_mwh,storage_withdrawal_mwh,export_mwh,wheel_mwh",
            [(iso(hour), *totals) for hour, totals in world.market_hourly.items()],
        ),
        "market_daily": (
            "date,supplier_congestion,tcc_congestion,lse_congestion,lbmp_congestion,tuc_congestion",
            [(day, *totals) for day, totals in world.market_daily.items()],
        ),
        "projects": ("date,owner,project_id,project_type,net_recovery", world.projects),
    }
    return {f"{name}.csv": csv_text(header, rows) for name, (header, rows) in found.items() if rows}  # type: ignore[arg-type]


def price_files(world: World) -> dict[str, str]:
    """NYISO's daily files: wall-clock stamps, and LBMP in place of energy."""
    files = {}
    for day in world.days:
        hours = [hour for _, hour in hours_of(day)]
        ends = [end for hour in hours for end, _ in world.intervals[hour]]
        for dataset, prices, times, form in (
            ("damlbmp", world.dam, hours, "%H:%M"),
            ("realtime", world.rt, ends, "%H:%M:%S"),
        ):
            rows = []
            for time in times:
                stamp = datetime.fromtimestamp(time, NEW_YORK).strftime(f"%m/%d/%Y {form}")
                for ptid, name in NAMES.items():
                    energy, loss, congestion = prices[ptid, time]
                    rows.append(
                        (
                            stamp,
                            name,
                            ptid,
                            *(number(part, 2) for part in (energy + loss - congestion, loss, congestion)),
                        )
                    )
            files[f"{day:%Y%m%d}{dataset}_zone.csv"] = csv_text(PRICE_HEADER, rows)
    return files


def _amount(code: int, value: Fraction) -> str:
    return number(value, 4 if code in MWH_CODES else 2)


def long_bill(lines: Lines, version: int | None = None) -> str:
    extra = [] if version is None else [version]
    rows = (
        (*((f"{day:%Y-%m}", None) if hour == MONTH else (day, hour)), entity, code, _amount(code, value), *extra)
        for (day, hour, entity, code), value in lines.items()
    )
    return csv_text("date,hour,entity,code,value" + ",version" * len(extra), rows)


def stacked_bill(lines: Lines, daily: bool, version: int | None = None) -> str:
    text = f"{'Daily' if daily else 'Hourly'} Advisory Billing Statement\nMade-up participant; not issued by NYISO\n"
    for title, id_header, spans in _SECTIONS:
        rows: dict[tuple[Any, ...], dict[int, str]] = {}
        for (day, hour, entity, code), value in lines.items():
            if hour != MONTH and (hour is None) == daily and any(code in span for span in spans):
                key = entity, f"{day:%m/%d/%Y}", *[hour] * (not daily), *[version] * (version is not None)
                rows.setdefault(key, {})[code] = _amount(code, value)
        codes = sorted({code for row in rows.values() for code in row})
        header = ",".join(
            [
                id_header,
                "Start Day",
                *["Start Hour"] * (not daily),
                *["Version"] * (version is not None),
                *map(str, codes),
            ]
        )
        text += (
            f"\n{title}\n" + csv_text(header, ((*key, *map(row.get, codes)) for key, row in rows.items()))
            if rows
            else ""
        )
    return text


def write_files(folder: Path, files: dict[str, str]) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())
    return folder


def write_zip(path: Path, files: dict[str, str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
