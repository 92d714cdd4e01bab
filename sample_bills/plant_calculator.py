"""The second, plain calculator for revenue meters, guarantees, margin assurance and capacity."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from shadow.sample_bills.calculator import MONTH, MWH_CODES, Row, World, hours_of, rounded
from shadow.sample_bills.fleet import PRODUCTS
from shadow.sample_bills.plants import Plants, first_of

_DAILY = {202: 300, 204: 301, 207: 303, 209: 304, 238: 313}
_ZERO = Fraction(0)


def cost(bid: Row, mw: Fraction) -> Fraction:
    if mw <= 0:
        return _ZERO
    if mw <= bid["min_gen_mw"]:
        return bid["min_gen_cost"] * mw / bid["min_gen_mw"]
    total, reached, n = bid["min_gen_cost"], bid["min_gen_mw"], 1
    while f"mw_{n + 1}" in bid and mw > bid[f"mw_{n}"]:
        total += bid[f"price_{n}"] * (bid[f"mw_{n}"] - reached)
        reached, n = bid[f"mw_{n}"], n + 1
    return total + bid[f"price_{n}"] * (mw - reached)


class PlantCalculator:
    def __init__(self, world: World, plants: Plants) -> None:
        self.world, self.plants = world, plants
        self._running = {name for name, _ in (*plants.generator_actuals, *plants.generator_meters)}
        self._bidding = {name for name, _, _ in plants.bids}

    def bill(self) -> dict[Any, Fraction]:
        lines: dict[Any, Fraction] = defaultdict(Fraction)
        for day in self.world.days:
            hours = hours_of(day)
            for name in self.plants.generators:
                for label, hour in hours:
                    for code, amount in self._hourly(name, hour):
                        lines[day, label, name, code] = rounded(amount, 4 if code in MWH_CODES else 2)
                        lines[day, None, name, _DAILY.get(code, code)] += lines[day, label, name, code]
                for code, shortfall in ((302, self.day_ahead_shortfall), (305, self.real_time_shortfall)):
                    if name in self._bidding and (code == 302 or name in self._running):
                        lines[day, None, name, code] = rounded(
                            max(sum((shortfall(name, h) for _, h in hours), _ZERO), _ZERO), 2
                        )
        owed: dict[Any, Fraction] = defaultdict(Fraction)
        for row in self.plants.capacity:
            dollars = row["mw"] * 1000 * row["price_per_kw_month"]
            owed[first_of(row["month"]), MONTH, row["capacity_id"], "capacity"] += (
                dollars if row["side"] == "sell" else -dollars
            )
        return dict(lines) | {key: rounded(dollars, 2) for key, dollars in owed.items()}

    def award(self, name: str, hour: int) -> Fraction:
        return self.plants.generator_schedules.get((name, hour), {}).get("dam_gen_mw", _ZERO)

    def _lbmp(self, prices: Any, name: str, time: int) -> Fraction:
        energy, loss, congestion = prices[self.plants.generators[name]["location"], time]
        return energy + loss - congestion

    def intervals(self, name: str, hour: int) -> Iterator[tuple[Row, Fraction, Fraction, Fraction, Fraction]]:
        """Each one's row, length in hours, LBMP, output and basis."""
        slots = [
            (self.plants.generator_actuals.get((name, end), {}), end, Fraction(s, 3600))
            for end, s in self.world.intervals[hour]
        ]
        meter, unit = self.plants.generator_meters.get((name, hour)), self.plants.generators[name]
        for row, end, length in slots:
            output = row.get("actual_mw", _ZERO)
            if meter:
                output = _ZERO
                for sign, mwh in ((1, meter["injected_mwh"]), (-1, meter.get("withdrawn_mwh", 0))):
                    whole = sum(max(sign * other.get("actual_mw", 0), 0) * t for other, _, t in slots)
                    output += sign * (max(sign * row["actual_mw"], 0) * mwh / whole if whole else mwh)
                output = rounded(output, 6)
            price, basis = self._lbmp(self.world.rt, name, end), output
            if price < 0 or (unit.get("kind") == "Intermittent" and row.get("output_limited") != "Y"):
                pass
            elif row.get("rt_regulation_mw") and row.get("agc_base_point_mw") is not None:
                basis = min(output, row["agc_base_point_mw"])
            elif "base_point_mw" in row:
                basis = min(output, row["base_point_mw"] + unit["upper_limit_mw"] * 3 / 100)
            yield row, length, price, output, basis

    def _reserves(self, name: str, hour: int) -> dict[str, Fraction]:
        award, zone = self.plants.generator_schedules.get((name, hour), {}), self.plants.generators[name].get("zone", 0)
        held = {product: award[f"dam_{product}_mw"] for product in PRODUCTS if f"dam_{product}_mw" in award}
        return {f"{product}_dam": mw * self.plants.damasp[zone, hour][product] for product, mw in held.items()}

    def _hourly(self, name: str, hour: int) -> Iterator[tuple[Any, Fraction]]:
        award = self.award(name, hour)
        if (name, hour) in self.plants.generator_schedules:
            yield from ((202, award), (204, award * self._lbmp(self.world.dam, name, hour)))
            yield from self._reserves(name, hour).items()
        if name not in self._running:
            return
        slots = list(self.intervals(name, hour))
        yield 207, sum(((basis - award) * t for _, t, _, _, basis in slots), _ZERO)
        yield 209, sum(((basis - award) * t * price for _, t, price, _, basis in slots), _ZERO)
        if "rt_regulation_mw" in slots[0][0]:
            zone, ends = self.plants.generators[name]["zone"], (end for end, _ in self.world.intervals[hour])
            paid = (
                row["rt_regulation_mw"] * t * self.plants.rtasp[zone, end]["regulation"]
                for (row, t, *_), end in zip(slots, ends, strict=True)
            )
            yield "regulation_rt", sum(paid, _ZERO)
        if name in self._bidding:
            yield 238, max(self.lost_margin(name, hour), _ZERO)

    def lost_margin(self, name: str, hour: int) -> Fraction:
        award, lost = self.award(name, hour), _ZERO
        for row, length, price, output, _ in self.intervals(name, hour):
            if award > 0 and row["base_point_mw"] < award:
                low, bid = min(max(_ZERO, row["base_point_mw"], output), award), self.plants.bids[name, hour, "DA"]
                lost += ((award - low) * price - cost(bid, award) + cost(bid, low)) * length
        return lost

    def day_ahead_shortfall(self, name: str, hour: int) -> Fraction:
        if (award := self.award(name, hour)) <= 0:
            return _ZERO
        bid = self.plants.bids[name, hour, "DA"]
        start = 0 if self.award(name, hour - 3600) > 0 else bid["startup_cost"]
        revenue = award * self._lbmp(self.world.dam, name, hour) + sum(self._reserves(name, hour).values())
        return cost(bid, award) + start - revenue

    def _is_dispatched(self, name: str, hour: int) -> bool:
        return any(
            self.plants.generator_actuals[name, end]["base_point_mw"] > 0 for end, _ in self.world.intervals[hour]
        )

    def real_time_shortfall(self, name: str, hour: int) -> Fraction:
        award, short, bid = self.award(name, hour), _ZERO, self.plants.bids[name, hour, "RT"]
        for _, length, price, _, basis in self.intervals(name, hour):
            if basis > award:
                short += (cost(bid, basis) - cost(bid, award) - (basis - award) * price) * length
        if award <= 0 and self._is_dispatched(name, hour) and not self._is_dispatched(name, hour - 3600):
            short += bid["startup_cost"]
        return short
