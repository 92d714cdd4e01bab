"""Ways to make a bill, or the world that it is settled from, differ from the participant's."""

from fractions import Fraction

from shadow.sample_bills import files
from shadow.sample_bills.calculator import real_time_mw
from shadow.sample_bills.made_up import NYC


def without(lines, unwanted):
    return {key: value for key, value in lines.items() if not unwanted(*key)}


def add(lines, amount, day, hour, entity, *codes):
    for code in codes:
        lines[day, None if code > 699 else hour, entity, code] += Fraction(amount)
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
