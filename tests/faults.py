"""Ways to make a bill, or the world that it is settled from, differ from the participant's."""

import csv
import io
import zipfile
from datetime import datetime
from fractions import Fraction

from shadow.sample_bills import files
from shadow.sample_bills.calculator import NEW_YORK, World, midnight, real_time_mw
from shadow.sample_bills.made_up import NYC, make_positions


def without(lines, unwanted):
    return {key: value for key, value in lines.items() if not unwanted(*key)}


def add(lines, amount, day, hour, entity, *codes):
    for code in codes:
        lines[day, hour if code < 700 or code == 901 else None, entity, code] += Fraction(amount)
    return lines


def congested_hour(desk):
    return next(label for label in range(24) if desk.ours.dam[NYC, desk.hour(label)][2] < -5)


def shift(world, names, hours, with_spans=True):
    seconds, last = 3600 * hours, max(world.intervals)
    inside = range(min(world.intervals), last + 1)
    world.schedules = {
        (n, h + seconds * (n in names)): s
        for (n, h), s in world.schedules.items()
        if n not in names or h + seconds in inside
    }
    seconds *= with_spans
    world.spans = {
        (n, h + seconds * (n in names)): [
            (a + seconds * (n in names), b + seconds * (n in names), mw) for a, b, mw in spans
        ]
        for (n, h), spans in world.spans.items()
    }


def write_detail(desk, world):
    header = (
        "Transaction ID,Interval End,RTD Interval Seconds,Hr DAM Energy Profile (MW),Hr DAM Sched Trans (MW): Trans,"
        "RTD RT Sched Trans (MW): Trans,RTD RT Loss Price: Src ($/MWh),RTD RT Loss Price: Sink ($/MWh)"
    )
    rows = [
        (
            name,
            files.iso(end),
            seconds,
            mw["dp"],
            mw["ds"],
            real_time_mw(world, name, hour, end, seconds),
            *(world.rt.get((world.transactions[name][side], end), (None,) * 3)[1] for side in ("source", "sink")),
        )
        for (name, hour), mw in world.schedules.items()
        for end, seconds in world.intervals[hour]
    ]
    (desk.data / "dss.csv").write_text(files.csv_text(header, rows))


def real_world(shared, days, random):
    world = World(days)
    for dataset, prices in (("damlbmp", world.dam), ("realtime", world.rt)):
        with zipfile.ZipFile(next((shared / "prices" / f"{days[0]:%Y-%m}").glob(f"*{dataset}*"))) as archive:
            for day in days:
                for stamp, _, ptid, *figures in list(
                    csv.reader(io.TextIOWrapper(archive.open(f"{day:%Y%m%d}{dataset}_zone.csv")))
                )[1:]:
                    time = datetime.strptime((stamp + ":00")[:19], "%m/%d/%Y %H:%M:%S").replace(tzinfo=NEW_YORK)
                    lbmp, loss, congestion = map(Fraction, figures)
                    prices[int(ptid), int(time.timestamp())] = lbmp - loss + congestion, loss, congestion
    start = midnight(days[0])
    for end in sorted({end for _, end in world.rt}):
        world.intervals.setdefault(start // 3600 * 3600, []).append((end, end - start))
        start = end
    make_positions(world, random)
    return world
