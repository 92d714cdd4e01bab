"""The second, plain calculator for meters, virtuals, generators and the charges on withdrawals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from shadow.sample_bills.calculator import MWH_CODES, Components, World, hours_of, real_time_mw, rounded
from shadow.sample_bills.fleet import PRODUCTS, Fleet

DAILY = {407: 704, 409: 705, 410: 706, 411: 707, 202: 300, 204: 301, 207: 303, 209: 304}
DAILY |= {412: 770, 413: 771, 414: 772, 415: 773, 416: 774, 417: 775, 418: 778, 419: 779}
_ZERO = Fraction(0)

Amounts = Iterator[tuple[str, Any, Fraction]]  # entity, code and unrounded amount


def _lbmp(price: Components) -> Fraction:
    return price[0] + price[1] - price[2]


class FleetCalculator:
    def __init__(self, world: World, fleet: Fleet, **settings: Any) -> None:
        self.world = world
        self.fleet = fleet
        self.settings = settings
        self._metered_loads = sorted({name for name, _ in (*fleet.meters, *fleet.interval_meters)})

    def bill(self) -> dict[Any, Fraction]:
        lines: dict[Any, Fraction] = defaultdict(Fraction)
        sections = {
            "lse": self._loads,
            "virtual": self._virtuals,
            "supplier": self._generators,
            "withdrawal": self._withdrawals,
        }
        for day in self.world.days:
            for label, hour in hours_of(day):
                for section, amounts in sections.items():
                    sign = -1 if section in self.settings.get("charges_positive", ()) else 1
                    for entity, code, amount in amounts(hour):
                        lines[day, label, entity, code] = sign * rounded(amount, 4 if code in MWH_CODES else 2)
                        lines[day, None, entity, DAILY.get(code, code)] += lines[day, label, entity, code]
        return dict(lines)

    def _balancing(self, hour: int, mw: list[Fraction], prices: list[Fraction] | None = None) -> Fraction:
        """The hour's MWh, or its dollars at these prices, under the two rounding settings."""
        places = self.settings.get("interval_mwh_decimals")
        parts = [some * seconds / 3600 for some, (_, seconds) in zip(mw, self.world.intervals[hour], strict=True)]
        if places is not None:
            parts = [rounded(mwh, places) for mwh in parts]
        if prices is not None:
            parts = [mwh * price for mwh, price in zip(parts, prices, strict=True)]
            if self.settings.get("rounding") == "interval":
                parts = [rounded(dollars, 2) for dollars in parts]
        return sum(parts, _ZERO)

    def _real_time(self, ptid: int, hour: int) -> list[Components]:
        return [self.world.rt[ptid, end] for end, _ in self.world.intervals[hour]]

    def _metered(self, hour: int) -> Iterator[tuple[str, list[Fraction], Any]]:
        """Each load with its MW in each interval, and its first row."""
        ends = [end for end, _ in self.world.intervals[hour]]
        for name in self._metered_loads:
            if row := self.fleet.meters.get((name, hour)):
                yield name, [row["metered_mwh"]] * len(ends), row
            elif row := self.fleet.interval_meters.get((name, ends[0])):
                yield name, [self.fleet.interval_meters[name, end]["metered_mw"] for end in ends], row

    def _loads(self, hour: int) -> Amounts:
        for name, metered, row in self._metered(hour):
            zone, scheduled = self.world.loads.get((name, hour), (row.get("location", 0), _ZERO))
            sold = [scheduled + row.get("bilateral_mwh", 0) - mw for mw in metered]
            yield name, 407, self._balancing(hour, sold)
            for code, part, sign in ((409, 0, 1), (410, 1, 1), (411, 2, -1)):
                yield name, code, self._balancing(hour, sold, [sign * p[part] for p in self._real_time(zone, hour)])

    def _rate(self, name: str, entity: str) -> Fraction:
        return self.fleet.rates.get((name, entity), self.fleet.rates[name, ""])

    def _virtuals(self, hour: int) -> Amounts:
        for name in ("VIRTUAL-1", "VIRTUAL-2"):
            if bid := self.fleet.virtuals.get((name, hour)):
                mw, zone = bid["dam_virtual_mw"], bid["location"]
                sold, codes = (mw, (414, 415, 417)) if bid["side"] == "supply" else (-mw, (412, 413, 416))
                prices = [_lbmp(price) for price in self._real_time(zone, hour)]
                yield name, codes[0], sold
                yield name, codes[1], sold * _lbmp(self.world.dam[zone, hour])
                yield name, codes[2], self._balancing(hour, [-sold] * len(prices), prices)
                yield name, 418, -mw * self._rate("virtual_budget_rate", name)
                yield name, 419, -mw * self._rate("virtual_ferc_rate", name)

    def _generators(self, hour: int) -> Amounts:
        fleet, intervals = self.fleet, self.world.intervals[hour]
        for name, unit in fleet.generators.items():
            award = fleet.generator_schedules.get((name, hour), {})
            if award:
                yield name, 202, award["dam_gen_mw"]
                yield name, 204, award["dam_gen_mw"] * _lbmp(self.world.dam[unit["location"], hour])
            actuals = [fleet.generator_actuals[name, end] for end, _ in intervals]
            prices = [_lbmp(price) for price in self._real_time(unit["location"], hour)]
            sold = []
            for row, price in zip(actuals, prices, strict=True):
                paid = row["actual_mw"]
                if price >= 0 and "base_point_mw" in row:
                    paid = min(paid, row["base_point_mw"] + unit["upper_limit_mw"] * 3 / 100)
                sold.append(paid - award.get("dam_gen_mw", 0))
            yield name, 207, self._balancing(hour, sold)
            yield name, 209, self._balancing(hour, sold, prices)
            if "zone" in unit:
                yield from ((name, *line) for line in self._ancillary(unit["zone"], hour, award, actuals))

    def _ancillary(self, zone: int, hour: int, award: Any, actuals: list[Any]) -> Iterator[tuple[str, Fraction]]:
        intervals = self.world.intervals[hour]
        slots = [(row, s, self.fleet.rtasp[zone, end]) for row, (end, s) in zip(actuals, intervals, strict=True)]
        for product in PRODUCTS:
            held, column = award.get(f"dam_{product}_mw", _ZERO), f"rt_{product}_mw"
            if f"dam_{product}_mw" in award:
                yield f"{product}_dam", held * self.fleet.damasp[zone, hour][product]
            if column in actuals[0]:
                yield f"{product}_rt", sum(((row[column] - held) * p[product] * s / 3600 for row, s, p in slots), _ZERO)
        if "movement_mw" in actuals[0]:
            paid = (row["movement_mw"] * p["movement"] * row.get("performance_factor", 1) for row, _, p in slots)
            yield "regulation_movement", sum(paid, _ZERO)

    def withdrawn(self, hour: int) -> Iterator[tuple[str, str, Fraction]]:
        world, intervals = self.world, self.world.intervals[hour]
        for name, metered, _ in self._metered(hour):
            mwh = sum((mw * seconds / 3600 for mw, (_, seconds) in zip(metered, intervals, strict=True)), _ZERO)
            yield name, "Load", max(mwh, _ZERO)
        for name, held in world.transactions.items():
            if held["category"] in ("Export", "Wheel") and (name, hour) in world.schedules:
                flows = (real_time_mw(world, name, hour, end, seconds) * seconds / 3600 for end, seconds in intervals)
                yield name, held["category"], sum(flows, _ZERO)

    def _withdrawals(self, hour: int) -> Amounts:
        payer = {name: company for company, names in self.settings.get("billed_to", {}).items() for name in names}
        load, _, exports, _ = self.world.market_hourly[hour]
        costs = self.fleet.costs[hour]
        owed: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
        for name, kind, mwh in self.withdrawn(hour):
            rates = {
                "ntac_charge": self._rate("ntac_charge_rate", name),
                "schedule_1_charge": self._rate("schedule_1_rate", name),
                "voltage_support_charge": self._rate("voltage_support_rate", name),
            }
            if kind != "Wheel":
                rates["reserve_charge"] = costs["reserve_cost"] / (load + exports)
            if kind == "Load":
                rates["regulation_charge"] = costs["regulation_cost"] / load
                rates["black_start_charge"] = costs["black_start_cost"] / load
            for code, rate in rates.items():
                owed[payer.get(name, name), code] -= rate * mwh
        yield from ((name, code, amount) for (name, code), amount in owed.items())
