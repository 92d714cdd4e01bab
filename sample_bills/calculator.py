"""A second, plain calculator for today's rule book: loops and Fractions, and none of Shadow's code.

It makes the sample's bills, and the tests hold Shadow against it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")
REFERENCE = 24008
MWH_CODES = {402, 501, 505, 511, 516, 540, 545, 700, 750, 754, 758, 763}
MONTH = "month"  # in place of the hour of a monthly line, which has its month's first day
MWH_CODES |= {202, 207, 300, 303, 407, 412, 414, 704, 770, 772}
DAILY = {
    **dict(zip([*range(501, 509), *range(511, 521)], range(750, 768), strict=True)),
    **dict(zip([*range(541, 545), *range(546, 550)], range(780, 788), strict=True)),
    **{402: 700, 404: 701, 405: 702, 406: 703, 901: 903, 1003: 1012, 1005: 1015, 1006: 1016},
}

Components = tuple[Fraction, Fraction, Fraction]  # energy, losses, congestion
Row = dict[str, Any]
Lines = dict[tuple[date, int | None, str, int], Fraction]  # by day, the bill's hour, entity and code


@dataclass
class World:
    """Times are seconds since 1970. An hour goes by its start, and an interval by its end."""

    days: list[date]
    intervals: dict[int, list[tuple[int, int]]] = field(default_factory=dict)  # by hour: end and seconds
    dam: dict[tuple[int, int], Components] = field(default_factory=dict)  # by PTID and hour
    rt: dict[tuple[int, int], Components] = field(default_factory=dict)  # by PTID and interval
    transactions: dict[str, Row] = field(default_factory=dict)
    schedules: dict[tuple[str, int], Row] = field(default_factory=dict)  # dp, ds, rp, rt
    spans: dict[tuple[str, int], list[tuple[int, int, Fraction]]] = field(default_factory=dict)  # by their hour
    rights: dict[str, Row] = field(default_factory=dict)
    tccs: dict[str, Row] = field(default_factory=dict)
    loads: dict[tuple[str, int], tuple[int, Fraction]] = field(default_factory=dict)
    rates: dict[tuple[str, str], Fraction] = field(default_factory=dict)  # by name and entity
    market_hourly: dict[int, list[Fraction]] = field(default_factory=dict)
    market_daily: dict[date, list[Fraction]] = field(default_factory=dict)
    projects: list[tuple[date, str, str, str, Fraction]] = field(default_factory=list)
    # What the ISO has otherwise, to plant faults:
    rt_mw: dict[tuple[str, int], Fraction] = field(default_factory=dict)  # by interval
    by_day: dict[tuple[str, str, date], Fraction] = field(default_factory=dict)  # tcc_mw and rates
    even_intervals: bool = False


def midnight(day: date) -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=NEW_YORK).timestamp())


def hours_of(day: date) -> list[tuple[int, int]]:
    """Each hour's number on the bill, and its start."""
    starts = range(midnight(day), midnight(day + timedelta(days=1)), 3600)
    return [
        (n if len(starts) == 25 else datetime.fromtimestamp(start, NEW_YORK).hour, start)
        for n, start in enumerate(starts)
    ]


def rounded(value: Fraction, places: int) -> Fraction:
    units = (2 * abs(value.numerator) * 10**places + value.denominator) // (2 * value.denominator)
    return Fraction(units if value.numerator >= 0 else -units, 10**places)


def real_time_mw(world: World, name: str, hour: int, end: int, seconds: int) -> Fraction:
    if (name, end) in world.rt_mw:
        return world.rt_mw[name, end]
    hourly = world.schedules[name, hour]["rt"]
    if (name, hour) not in world.spans:
        return rounded(hourly, 3)
    energy = hourly * seconds
    for first, last, mw in world.spans[name, hour]:
        energy += (mw - hourly) * max(0, min(last, end) - max(first, end - seconds))
    return rounded(energy / seconds, 3)


class Calculator:
    def __init__(self, world: World, **settings: Any) -> None:
        self.world, self.settings = world, settings

    def bill(self) -> Lines:
        lines: Lines = defaultdict(Fraction)
        flipped = self.settings.get("charges_positive", ())
        for day in self.world.days:
            for label, hour in hours_of(day):
                for entity, code, value in self._hour(day, hour):
                    flips = (
                        "lse" in flipped
                        if code < 500
                        else "transaction" in flipped and code < 550 and code not in (501, 505)
                    )
                    lines[day, label, entity, code] = -value if flips else value
                    if code in DAILY:
                        lines[day, None, entity, DAILY[code]] += lines[day, label, entity, code]
            for entity, code, value in self._day(day):
                lines[day, None, entity, code] += value
        return dict(lines)

    def _cents(self, dollars: Fraction) -> Fraction:
        return Fraction(int(dollars * 100), 100) if self.settings.get("cents") == "truncate" else rounded(dollars, 2)

    def _price(self, market: dict[tuple[int, int], Components], ptid: int, time: int) -> Components:
        return (Fraction(0),) * 3 if ptid == REFERENCE else market[ptid, time]

    def _capacity(self, held: Row, day: date) -> Fraction:
        return held["summer"] if 5 <= day.month <= 10 else held["winter"]

    def _tccs(self, day: date) -> Iterator[tuple[str, Row, Fraction]]:
        for name, tcc in self.world.tccs.items():
            if tcc["start"] <= day <= tcc["end"]:
                yield name, tcc, self.world.by_day.get(("tcc_mw", name, day), self._capacity(tcc, day))

    def _rates(self, name: str, day: date) -> dict[str, Fraction]:
        world = self.world
        return {
            who: world.by_day.get((name, who, day), value) for (rate, who), value in world.rates.items() if rate == name
        }

    def _hour(self, day: date, hour: int) -> Iterator[tuple[str, int, Fraction]]:
        world = self.world
        for name, held in world.transactions.items():
            if (name, hour) in world.schedules:
                for first, (mwh, *dollars) in self._transaction(name, held, day, hour):
                    cents = [self._cents(part) for part in dollars]
                    yield from (
                        (name, first + n, value) for n, value in enumerate([rounded(mwh, 4), *cents, sum(cents)])
                    )  # type: ignore[misc]
        for name in dict.fromkeys(name for name, at in world.loads if at == hour):
            ptid, mw = world.loads[name, hour]
            mwh, *dollars = _energy(-mw, world.dam[ptid, hour])
            yield name, 402, mwh
            yield from ((name, code, self._cents(part)) for code, part in zip((404, 405, 406), dollars, strict=True))
        for name, tcc, mw in self._tccs(day):
            source, sink = (self._price(world.dam, tcc[end], hour)[2] for end in ("source", "sink"))
            yield name, 901, self._cents(mw * (source - sink))
        for owner, rate in self._rates("ntac_rate", day).items():
            load, storage, exports, wheels = world.market_hourly[hour]
            yield (
                owner,
                1003,
                sum(
                    (max(self._cents(rate * mwh), Fraction(0)) for mwh in (load, storage, exports + wheels)),
                    Fraction(0),
                ),
            )
        month_hours = (
            midnight((day.replace(day=28) + timedelta(days=4)).replace(day=1)) - midnight(day.replace(day=1))
        ) // 3600
        for code, cost in ((1005, "ramapo_par_monthly_cost"), (1006, "station_80_monthly_cost")):
            yield from (
                (owner, code, self._cents(value / month_hours)) for owner, value in self._rates(cost, day).items()
            )

    def _day(self, day: date) -> Iterator[tuple[str, int, Fraction]]:
        for code, name in ((904, "tcc_budget_rate"), (905, "tcc_ferc_rate")):
            rates = self._rates(name, day)
            for tcc, _, mw in self._tccs(day):
                yield tcc, code, rounded(-rates.get(tcc, rates[""]) * mw * len(hours_of(day)), 2)
        for owner, share in self._rates("mw_mile_coefficient", day).items():
            if share > 0:
                yield owner, 1014, rounded(-share * sum(self.world.market_daily[day]), 2)
        yield from ((owner, 4006, amount) for on, owner, _, _, amount in self.world.projects if on == day)

    def _tuc_mw(self, name: str, hour: int) -> Fraction:
        schedule = self.world.schedules.get((name, hour), {"dp": Fraction(0), "ds": Fraction(0)})
        return schedule["dp" if self.world.transactions[name]["category"] == "Import" else "ds"]

    def _transaction(self, name: str, held: Row, day: date, hour: int) -> Iterator[tuple[int, list[Fraction]]]:
        """Each block's first code, with its unrounded MWh and dollars."""
        world, category, source, sink = self.world, held["category"], held["source"], held["sink"]
        dp, ds, rp = (world.schedules[name, hour][key] for key in ("dp", "ds", "rp"))
        slots = [
            (end, 300 if world.even_intervals else s, real_time_mw(world, name, hour, end, s))
            for end, s in world.intervals[hour]
        ]
        if held["type"] == "LBMP":
            sign, bus = (1, source) if category == "Import" else (-1, sink)
            yield 511, _energy(sign * ds, world.dam[bus, hour])
            yield (
                516,
                self._add([_energy(self._mwh(sign * (rt - ds), s), world.rt[bus, end]) for end, s, rt in slots]),
            )
            return
        tuc = _tuc(self._tuc_mw(name, hour), self._price(world.dam, source, hour), self._price(world.dam, sink, hour))
        if right := world.rights.get(held["right"]):
            under = sum(
                self._tuc_mw(other, hour) for other, t in world.transactions.items() if t["right"] == held["right"]
            )
            spread = self._price(world.dam, right["sink"], hour)[2] - self._price(world.dam, right["source"], hour)[2]
            tuc[2] += tuc[0] * min(1, self._capacity(right, day) / under) * -spread if under else 0
        yield 501, tuc
        parts = []
        for end, s, rt in slots:
            mw = rp - dp if category in ("Import", "Internal") else rt - ds
            mw = mw if category.lower() in self.settings.get("balancing_tuc_credit", ()) else max(mw, Fraction(0))
            parts.append(_tuc(self._mwh(mw, s), self._price(world.rt, source, end), self._price(world.rt, sink, end)))
        yield 505, self._add(parts)
        if category == "Import":
            short = max(dp - ds, Fraction(0))
            yield 511, _energy(-short, world.dam[source, hour])
            bought = ((end, s, ds - rt if dp > rp else rp - rt - short) for end, s, rt in slots)
            yield 516, self._add([_energy(self._mwh(-mw, s), world.rt[source, end]) for end, s, mw in bought])
        if legs := [
            (sign, bus)
            for side, sign, bus in (("sink", 1, sink), ("source", -1, source))
            if held["hub"] in (side, "both")
        ]:
            change = rp if self.settings.get("hub_rt") == "whole" else rp - dp
            yield 540, _sum([_energy(sign * ds, world.dam[bus, hour]) for sign, bus in legs])
            means = {
                bus: _sum([[part * s / 3600 for part in world.rt[bus, end]] for end, s, _ in slots]) for _, bus in legs
            }
            yield 545, _sum([_energy(sign * change, means[bus]) for sign, bus in legs])

    def _mwh(self, mw: Fraction, seconds: int) -> Fraction:
        places = self.settings.get("interval_mwh_decimals")
        mwh = Fraction(mw.numerator * seconds, mw.denominator * 3600)
        return mwh if places is None else rounded(mwh, places)

    def _add(self, intervals: list[list[Fraction]]) -> list[Fraction]:
        if self.settings.get("rounding") == "interval":
            intervals = [[mwh, *(self._cents(part) for part in dollars)] for mwh, *dollars in intervals]
        return _sum(intervals)


def _energy(mwh: Fraction, price: Any) -> list[Fraction]:
    return [mwh, mwh * price[0], mwh * price[1], -mwh * price[2]] if mwh else [mwh] * 4


def _tuc(mwh: Fraction, source: Components, sink: Components) -> list[Fraction]:
    return [mwh, -mwh * (sink[1] - source[1]), mwh * (sink[2] - source[2])] if mwh else [mwh] * 3


def _sum(rows: list[list[Fraction]]) -> list[Fraction]:
    return [sum(filter(None, column), Fraction(0)) for column in zip(*rows, strict=True)]
