"""Made-up generators with revenue meters, bids and capacity, for a made-up world, and the files that hold them."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from random import Random

from shadow.sample_bills.calculator import Row, World, hours_of
from shadow.sample_bills.files import iso
from shadow.sample_bills.fleet import PRODUCTS, Rows, ancillary_files, table_text
from shadow.sample_bills.made_up import CAPITL, HUD_VL, NYC, WEST, cents

_ZERO = Fraction(0)


@dataclass
class Plants:
    generators: dict[str, Row] = field(default_factory=dict)
    generator_schedules: Rows = field(default_factory=dict)
    generator_actuals: Rows = field(default_factory=dict)
    generator_meters: Rows = field(default_factory=dict)
    bids: dict[tuple[str, int, str], Row] = field(default_factory=dict)  # by id, hour and market
    capacity: list[Row] = field(default_factory=list)
    damasp: dict[tuple[int, int], dict[str, Fraction]] = field(default_factory=dict)
    rtasp: dict[tuple[int, int], dict[str, Fraction]] = field(default_factory=dict)


def _bid(random: Random, steps: int, least: int = 20) -> Row:
    bid = {"min_gen_mw": Fraction(least), "min_gen_cost": cents(random.uniform(900, 1500))}
    bid["startup_cost"] = Fraction(random.choice([2400, 2800]))
    for n in range(1, steps + 1):
        bid |= {f"mw_{n}": Fraction(20 + 7 * n), f"price_{n}": cents(random.uniform(25, 35) + 6 * n)}
    return bid


def make_peaker(world: World, random: Random) -> Plants:
    """A unit that runs day-ahead on the evenings of weekdays, and has sold its capacity."""
    plants = Plants({"PEAKER-1": {"location": WEST}})
    for day in world.days:
        for label, hour in hours_of(day):
            runs = day.weekday() < 5 and 16 <= label < 20
            plants.generator_schedules["PEAKER-1", hour] = {"dam_gen_mw": Fraction(random.randint(25, 45) * runs)}
            if runs:
                plants.bids["PEAKER-1", hour, "DA"] = _bid(random, 2)
    month = {"capacity_id": "PEAKER-1", "month": f"{world.days[0]:%Y-%m}", "side": "sell"}
    plants.capacity = [
        month | {"auction": auction, "mw": Fraction(mw), "price_per_kw_month": Fraction(price)}
        for auction, mw, price in (("Strip", "30", "6.85"), ("Spot", "14.5", "5.90"))
    ]
    return plants


def make_plants(world: World, random: Random) -> Plants:
    """A turbine, a wind farm, a battery and a dam with no telemetry, drawn so as to take every branch of the rules."""

    def mw(low: int, high: int, places: int = 1) -> Fraction:
        return Fraction(random.randint(low * 10**places, high * 10**places), 10**places)

    plants = Plants()
    plants.generators = {
        "TURBINE": {"location": WEST, "zone": CAPITL, "upper_limit_mw": Fraction(60)},
        "WIND": {"location": HUD_VL, "upper_limit_mw": Fraction(90), "kind": "Intermittent"},
        "BATTERY": {"location": NYC, "zone": NYC, "upper_limit_mw": Fraction(25)},
        "DAM": {"location": CAPITL},
    }
    for hour in (hour for day in world.days for _, hour in hours_of(day)):
        plants.damasp |= {(z, hour): {name: cents(random.uniform(1, 14)) for name in PRODUCTS} for z in (CAPITL, NYC)}
        is_first = not plants.bids  # then nothing may depend on the hour before
        award = _ZERO if is_first or random.random() < 0.5 else mw(10, 58)
        is_dispatched = not is_first and random.random() < (0.9 if award else 0.4)
        plants.generator_schedules["TURBINE", hour] = {"dam_gen_mw": award, "dam_spin_10_mw": mw(0, 3, 0)}
        for market in ("DA", "RT"):
            plants.bids["TURBINE", hour, market] = _bid(random, random.randint(1, 4), random.choice([0, 20, 20]))
        has_telemetry = random.random() < 0.85
        plants.generator_meters["TURBINE", hour] = {
            "injected_mwh": mw(15, 58, 3) * is_dispatched,
            "withdrawn_mwh": mw(0, 1, 3),
        }
        plants.generator_meters["WIND", hour] = {"injected_mwh": mw(20, 80, 3)}
        plants.generator_meters["BATTERY", hour] = {"injected_mwh": mw(0, 9, 3), "withdrawn_mwh": mw(0, 9, 3)}
        plants.generator_meters["DAM", hour] = {"injected_mwh": mw(0, 9, 3), "withdrawn_mwh": mw(0, 1, 3)}
        for end, _ in world.intervals[hour]:
            prices = (*PRODUCTS, "movement")
            plants.rtasp |= {(z, end): {name: cents(random.uniform(0, 20)) for name in prices} for z in (CAPITL, NYC)}
            point, regulates = mw(0, 58) * is_dispatched, random.random() < 0.5
            plants.generator_actuals["TURBINE", end] = {
                "actual_mw": (point + mw(-4, 4)) * has_telemetry,
                "base_point_mw": point,
            }
            plants.generator_actuals["WIND", end] = {
                "actual_mw": mw(20, 80, 3),
                "base_point_mw": mw(20, 80),
                "output_limited": random.choice("YNN"),
            }
            plants.generator_actuals["BATTERY", end] = {
                "actual_mw": mw(-20, 20, 2),
                "base_point_mw": mw(-10, 10),
                "rt_regulation_mw": Fraction(5 * regulates),
                "agc_base_point_mw": mw(-15, 15) if regulates else None,
            }
    return plants


def first_of(month: str) -> date:
    return date.fromisoformat(f"{month}-01")


def plant_files(world: World, plants: Plants) -> dict[str, str]:
    timed = {
        "generator_schedules": "generator_id,hour_beginning",
        "generator_actuals": "generator_id,interval_end",
        "generator_meters": "generator_id,hour_beginning",
        "bids": "generator_id,hour_beginning,market",
    }
    found = {
        f"{name}.csv": table_text(keys, [((id, iso(time), *more), row) for (id, time, *more), row in rows.items()])
        for name, keys in timed.items()
        if (rows := getattr(plants, name))
    }
    found["generators.csv"] = table_text("generator_id", [((id,), row) for id, row in plants.generators.items()])
    if plants.capacity:
        rows = [
            ((row["capacity_id"],), {k: v for k, v in row.items() if k != "capacity_id"}) for row in plants.capacity
        ]
        found["capacity.csv"] = table_text("capacity_id", rows)
    return found | (ancillary_files(world, plants) if plants.damasp else {})
