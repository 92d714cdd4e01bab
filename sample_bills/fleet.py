"""Made-up meters, virtual bids, generators and storage, for a made-up world, and the files that hold them."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from random import Random
from typing import Any

from shadow.sample_bills.calculator import NEW_YORK, Row, World, hours_of
from shadow.sample_bills.files import csv_text, iso, number
from shadow.sample_bills.made_up import CAPITL, HUD_VL, NYC, WEST, cents

PRODUCTS = ("spin_10", "non_sync_10", "reserve_30", "regulation")
COSTS = ("regulation_cost", "reserve_cost", "black_start_cost")
ANCILLARY_HEADER = (
    "Time Stamp,Time Zone,Name,PTID,10 Min Spinning Reserve ($/MWHr),10 Min Non-Synchronous Reserve ($/MWHr),"
    "30 Min Operating Reserve ($/MWHr),NYCA Regulation Capacity ($/MWHr)"
)
_ZONES = {CAPITL: "CAPITL", NYC: "N.Y.C."}
_RATES = {
    "virtual_budget_rate": "0.1291",
    "virtual_ferc_rate": "0.02044",
    "ntac_charge_rate": "0.87",
    "schedule_1_rate": "0.94105",
    "voltage_support_rate": "0.4263",
}

Rows = dict[tuple[str, int], Row]  # by id, and the hour or interval. A row's keys are its table's columns


@dataclass
class Fleet:
    meters: Rows = field(default_factory=dict)
    interval_meters: Rows = field(default_factory=dict)
    virtuals: Rows = field(default_factory=dict)
    generators: dict[str, Row] = field(default_factory=dict)
    generator_schedules: Rows = field(default_factory=dict)
    generator_actuals: Rows = field(default_factory=dict)
    damasp: dict[tuple[int, int], dict[str, Fraction]] = field(default_factory=dict)  # by PTID and time
    rtasp: dict[tuple[int, int], dict[str, Fraction]] = field(default_factory=dict)
    costs: dict[int, dict[str, Fraction]] = field(default_factory=dict)
    rates: dict[tuple[str, str], Fraction] = field(default_factory=dict)


def make_fleet(world: World, random: Random) -> Fleet:
    """A load with a schedule, one without, a gas unit, a battery and a wind farm. Zones stand in for their buses."""

    def mw(low: int, high: int, places: int = 1) -> Fraction:
        return Fraction(random.randint(low * 10**places, high * 10**places), 10**places)

    def award() -> Fraction:
        return mw(1, 9) if random.random() < 0.7 else Fraction(0)

    fleet = Fleet(rates={(name, ""): Fraction(rate) for name, rate in _RATES.items()})
    fleet.rates["ntac_charge_rate", "410002"] = Fraction(0)  # an exempt export
    fleet.generators = {
        "GAS-1": {"location": WEST, "zone": CAPITL, "upper_limit_mw": Fraction(150)},
        "BATTERY-1": {"location": NYC, "zone": NYC, "upper_limit_mw": Fraction(25)},
        "WIND-1": {"location": HUD_VL},
    }
    for hour in (hour for day in world.days for _, hour in hours_of(day)):
        fleet.costs[hour] = {name: cents(random.uniform(500, 9000)) for name in COSTS}
        fleet.damasp |= {(zone, hour): {name: cents(random.uniform(1, 14)) for name in PRODUCTS} for zone in _ZONES}
        fleet.meters["LOAD-1", hour] = {"metered_mwh": mw(30, 120, 4), "bilateral_mwh": mw(0, 20)}
        for name, side, zone in (("VIRTUAL-1", "supply", WEST), ("VIRTUAL-2", "load", NYC)):
            if random.random() < 0.8:
                fleet.virtuals[name, hour] = {"side": side, "location": zone, "dam_virtual_mw": mw(5, 60)}
        gas = {"dam_gen_mw": mw(60, 140), **{f"dam_{name}_mw": award() for name in PRODUCTS}}
        battery = {"dam_gen_mw": mw(-25, 25), "dam_spin_10_mw": award()}
        fleet.generator_schedules |= {("GAS-1", hour): gas, ("BATTERY-1", hour): battery}
        for end, _ in world.intervals[hour]:
            prices = (*PRODUCTS, "movement")
            fleet.rtasp |= {(zone, end): {name: cents(random.uniform(0, 20)) for name in prices} for zone in _ZONES}
            fleet.interval_meters["LOAD-2", end] = {"location": CAPITL, "metered_mw": mw(-15, 25, 6)}
            fleet.generator_actuals["WIND-1", end] = {"actual_mw": mw(0, 80, 4)}
            fleet.generator_actuals["BATTERY-1", end] = {
                "actual_mw": battery["dam_gen_mw"] + mw(-2, 2, 4),
                "base_point_mw": battery["dam_gen_mw"],
                "rt_spin_10_mw": battery["dam_spin_10_mw"] if random.random() < 0.8 else award(),
            }
            fleet.generator_actuals["GAS-1", end] = {
                "actual_mw": gas["dam_gen_mw"] + mw(-8, 8, 4),
                "base_point_mw": gas["dam_gen_mw"] + mw(-3, 3),
                **{f"rt_{name}_mw": gas[f"dam_{name}_mw"] if random.random() < 0.8 else award() for name in PRODUCTS},
                "movement_mw": mw(0, 30),
                "performance_factor": 1 - mw(0, 1, 3) / 10,
            }
    return fleet


def table_text(keys: str, rows: list[tuple[tuple[Any, ...], Row]]) -> str:
    columns = list(dict.fromkeys(column for _, row in rows for column in row))
    return csv_text(",".join([keys, *columns]), ((*key, *map(row.get, columns)) for key, row in rows))


def fleet_files(world: World, fleet: Fleet) -> dict[str, str]:
    """With a `market_hourly.csv` that replaces the world's own."""
    timed = {
        "meters": "load_id,hour_beginning",
        "interval_meters": "load_id,interval_end",
        "virtuals": "virtual_id,hour_beginning",
        "generator_schedules": "generator_id,hour_beginning",
        "generator_actuals": "generator_id,interval_end",
    }
    found = {
        f"{name}.csv": table_text(keys, [((id, iso(time)), row) for (id, time), row in rows.items()])
        for name, keys in timed.items()
        if (rows := getattr(fleet, name))
    }
    found["generators.csv"] = table_text("generator_id", [((id,), row) for id, row in fleet.generators.items()])
    found["market_hourly.csv"] = table_text(
        "hour_beginning,lse_load_mwh,storage_withdrawal_mwh,export_mwh,wheel_mwh",
        [((iso(hour), *totals), fleet.costs[hour]) for hour, totals in world.market_hourly.items()],
    )
    found["more_rates.csv"] = csv_text(
        "name,entity,start_date,end_date,value",
        ((*key, world.days[0], world.days[-1], value) for key, value in fleet.rates.items()),
    )
    return found | ancillary_files(world, fleet)


def ancillary_files(world: World, fleet: Any) -> dict[str, str]:
    found = {}
    for dataset, form, more in (("damasp", "%H:%M", ""), ("rtasp", "%H:%M:%S", ",NYCA Regulation Movement ($/MW)")):
        rows = []
        for (zone, time), prices in getattr(fleet, dataset).items():
            local = datetime.fromtimestamp(time, NEW_YORK)
            stamp = local.strftime(f"%m/%d/%Y {form}"), local.tzname()
            rows.append((*stamp, _ZONES[zone], zone, *(number(price, 2) for price in prices.values())))
        found[f"{world.days[0]:%Y%m%d}{dataset}.csv"] = csv_text(ANCILLARY_HEADER + more, rows)
    return found
