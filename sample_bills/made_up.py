"""A made-up market and a made-up participant, from a seed. Only the zones' names and PTIDs are real."""

from __future__ import annotations

import math
from datetime import date
from fractions import Fraction
from itertools import pairwise
from random import Random

from shadow.sample_bills.calculator import REFERENCE, Components, World, hours_of

WEST, CAPITL, HUD_VL, NYC, HQ, NPX, OH, PJM = 61752, 61757, 61758, 61761, 61844, 61845, 61846, 61847
NAMES = {
    WEST: "WEST",
    CAPITL: "CAPITL",
    HUD_VL: "HUD VL",
    NYC: "N.Y.C.",
    HQ: "H Q",
    NPX: "NPX",
    OH: "O H",
    PJM: "PJM",
}
_LOSS = {WEST: -0.03, CAPITL: 0.04, HUD_VL: 0.05, NYC: 0.07, HQ: -0.015, NPX: 0.045, OH: -0.045, PJM: 0.012}
_CONGESTION = {WEST: 0.1, CAPITL: 0.9, HUD_VL: 0.7, NYC: 1.0, HQ: -0.2, NPX: 0.8, OH: 0.05, PJM: 0.45}
TRANSACTIONS = {
    "410001": ("LBMP", "Import", HQ, REFERENCE, "", ""),
    "410002": ("LBMP", "Export", REFERENCE, NPX, "", ""),
    "410003": ("TUC", "Import", PJM, NYC, "", "GTR-1"),
    "410004": ("TUC", "Export", WEST, NPX, "", ""),
    "410005": ("TUC", "Wheel", OH, PJM, "", ""),
    "410006": ("TUC", "Internal", CAPITL, NYC, "", "GTR-1"),
    "410007": ("TUC", "Internal", WEST, HUD_VL, "sink", ""),
    "410008": ("TUC", "Internal", HUD_VL, NYC, "source", ""),
}


def cents(value: float) -> Fraction:
    return Fraction(round(value * 100), 100)


def make_prices(world: World, random: Random) -> None:
    def components(energy: float, congestion: float, ptid: int) -> Components:
        loss = energy * (_LOSS[ptid] + random.gauss(0, 0.004))
        return cents(energy), cents(loss), cents(-congestion * _CONGESTION[ptid] * random.uniform(0.8, 1.2))

    for day in world.days:
        level = random.uniform(28, 46)
        for label, hour in hours_of(day):
            energy = level * (1 + 0.25 * math.sin((label - 10) * math.pi / 12)) + random.gauss(0, 1.5)
            congestion = random.expovariate(1 / 9) if random.random() < 0.6 else 0
            world.dam |= {(ptid, hour): components(energy, congestion, ptid) for ptid in NAMES}
            stamps = set(range(0, 3601, 300))
            if random.random() < 0.2:  # RTD ran off its schedule
                stamps |= {random.randrange(30, 3570) for _ in range(random.randint(1, 2))}
            world.intervals[hour] = [(hour + end, end - start) for start, end in pairwise(sorted(stamps))]
            for end, _ in world.intervals[hour]:
                spot = energy + random.gauss(0, 5) + (random.expovariate(1 / 150) if random.random() < 0.01 else 0)
                binding = congestion * random.uniform(0.3, 2) if random.random() < 0.7 else 0
                world.rt |= {(ptid, end): components(spot, binding, ptid) for ptid in NAMES}


def make_positions(world: World, random: Random) -> None:
    keys = ("type", "category", "source", "sink", "hub", "right")
    world.transactions = {name: dict(zip(keys, row, strict=True)) for name, row in TRANSACTIONS.items()}
    world.rights = {"GTR-1": {"source": PJM, "sink": NYC, "summer": Fraction(120), "winter": Fraction(90)}}
    first, last = world.days[0], world.days[-1]
    for n, (source, sink) in enumerate([(WEST, NYC), (REFERENCE, CAPITL), (NPX, HQ)], 1):
        mw = {"summer": Fraction(random.randint(20, 90)), "winter": Fraction(random.randint(20, 90))}
        world.tccs[f"TCC-{n}"] = {
            "source": source,
            "sink": sink,
            "start": date(first.year - 1, 11, 1),
            "end": last,
            **mw,
        }
    world.rates = {
        ("tcc_budget_rate", ""): Fraction("0.0171"),
        ("tcc_ferc_rate", ""): Fraction("0.002653"),
        ("ntac_rate", "OWNER-1"): Fraction("0.0029"),
        ("mw_mile_coefficient", "OWNER-1"): Fraction("0.004125"),
        ("ramapo_par_monthly_cost", "OWNER-2"): Fraction("41250.75"),
        ("station_80_monthly_cost", "OWNER-2"): Fraction("9800"),
    }
    for day in world.days:
        world.market_daily[day] = [cents(sign * random.uniform(5e4, 4e5)) for sign in (1, 1, -1, -1, -1)]
        for project, kind in (("P-1", "Reliability"), ("P-2", "Public Policy"), ("P-3", "Reliability")):
            world.projects.append((day, "OWNER-2", project, kind, cents(random.uniform(200, 900))))
        for _, hour in hours_of(day):
            world.loads["LOAD-1", hour] = NYC, Fraction(random.randint(300, 900), 10)
            world.market_hourly[hour] = [
                cents(random.uniform(*span)) for span in ((13e3, 22e3), (0, 60), (900, 2500), (0, 400))
            ]
            for name, held in world.transactions.items():
                _schedule(world, random, name, held["category"], hour)
            world.schedules["410008", hour] = dict(world.schedules["410007", hour])  # a hub must balance


def _schedule(world: World, random: Random, name: str, category: str, hour: int) -> None:
    bid = Fraction(random.randint(4, 24) * 5)
    cleared = bid if category == "Internal" or random.random() < 0.8 else bid - random.randint(1, 15)
    wanted = bid if random.random() < 0.5 else max(bid + random.randint(-15, 30), Fraction(0))
    world.schedules[name, hour] = {"dp": bid, "ds": cleared, "rp": wanted, "rt": wanted}
    if category != "Internal" and random.random() < 0.2:
        levels = [max(wanted + Fraction(random.randint(-200, 200), 10), Fraction(0)) for _ in range(4)]
        world.spans[name, hour] = [(hour + 900 * n, hour + 900 * (n + 1), mw) for n, mw in enumerate(levels)]


def make_world(days: list[date], seed: int) -> World:
    world, random = World(days), Random(seed)
    make_prices(world, random)
    make_positions(world, random)
    return world
