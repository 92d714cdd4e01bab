"""Write the sample: `python -m shadow.sample_bills.generate sample_bills`. README.md lists the planted faults."""

from __future__ import annotations

import copy
import gzip
import sys
from datetime import date
from fractions import Fraction
from pathlib import Path
from random import Random

from shadow.sample_bills import files
from shadow.sample_bills.calculator import DAILY, MONTH, Calculator, Lines, World, hours_of
from shadow.sample_bills.fleet import fleet_files, make_fleet
from shadow.sample_bills.fleet_calculator import FleetCalculator
from shadow.sample_bills.made_up import NPX, NYC, make_world
from shadow.sample_bills.plant_calculator import PlantCalculator
from shadow.sample_bills.plants import Plants, make_peaker, plant_files

SEED = 20251102
SETTINGS = """\
participant = "Example Energy LLC (made up)"

[other_codes.810]
name = "Made-up ancillary charge"
unit = "$"
adds_to_total = true
product = "ancillary services"

[names]
410001 = "Quebec import"
410002 = "New England export"
LOAD-1 = "City load"
PEAKER-1 = "Western peaker"

[groups.book]
Trading = ["4100*"]
Retail = ["LOAD-1"]
Generation = ["PEAKER-1"]
TCCs = ["TCC-*"]
Wires = ["OWNER-*"]
"""
_NET_CODES = {
    301,
    302,
    701,
    702,
    703,
    753,
    757,
    762,
    767,
    783,
    787,
    810,
    903,
    904,
    905,
    1012,
    1014,
    1015,
    1016,
    4006,
    "capacity",
}
BILLED_TO = {"EXAMPLE-LSE": ["LOAD-1", "LOAD-2"]}
EVERY_ROLE_SETTINGS = """\
participant = "Example Energy LLC (made up)"

[billed_to]
"EXAMPLE-LSE" = ["LOAD-1", "LOAD-2"]
"""


def _day(number: int) -> date:
    return date(2025, 11, number)


def _hour(day: int, label: int) -> int:
    return dict(hours_of(_day(day)))[label]


def as_the_iso_has_it(ours: World) -> World:
    theirs = copy.deepcopy(ours)
    hour = _hour(2, 2)  # the repeated 01:00
    theirs.rt_mw |= {("410001", end): Fraction(12) for end, _ in ours.intervals[hour] if end > hour + 3000}
    start = _hour(12, 16)
    cut = [end for n in range(3) for end, _ in ours.intervals[start + 3600 * n] if start + 1200 < end <= start + 9000]
    theirs.rt_mw |= {("410002", end): Fraction(0) for end in cut}
    energy, loss, congestion = ours.dam[NYC, _hour(18, 17)]
    theirs.dam[NYC, _hour(18, 17)] = energy, loss, congestion - Fraction("41.30")
    theirs.by_day |= {("tcc_mw", "TCC-2", _day(n)): ours.tccs["TCC-2"]["winter"] - 10 for n in range(24, 31)}
    end = ours.intervals[_hour(7, 9)][4][0]
    energy, loss, congestion = ours.rt[NPX, end]
    theirs.rt[NPX, end] = energy, loss + Fraction("18.40"), congestion
    del theirs.schedules["410005", _hour(21, 6)]
    return theirs


def bill(world: World, peaker: Plants) -> Lines:
    other = {(day, None, "LOAD-1", 810): Fraction(-14_000 - 37 * day.day, 100) for day in world.days}
    return Calculator(world).bill() | other | PlantCalculator(world, peaker).bill()


def generate_every_role(folder: Path) -> None:
    """Two days on which the participant has meters, virtuals and generators too."""
    world = make_world([_day(3), _day(4)], SEED)
    ours = make_fleet(world, Random(SEED))
    tables = files.tables(world) | files.price_files(world) | fleet_files(world, ours)
    files.write_zip(folder / "data.zip", tables | {"shadow.toml": EVERY_ROLE_SETTINGS})
    theirs = copy.deepcopy(ours)
    theirs.meters["LOAD-1", _hour(3, 8)]["metered_mwh"] += 25
    theirs.virtuals[next(key for key in ours.virtuals if key[1] >= _hour(3, 15))]["dam_virtual_mw"] = Fraction(75)
    theirs.generator_schedules["BATTERY-1", _hour(4, 3)]["dam_gen_mw"] = Fraction("-24.5")
    for end, _ in world.intervals[_hour(4, 18)][4:9]:
        theirs.generator_actuals["GAS-1", end]["actual_mw"] = Fraction(10)
    lines = Calculator(world).bill() | FleetCalculator(world, theirs, billed_to=BILLED_TO).bill()
    files.write_zip(folder / "bill.zip", {"bill.csv": files.long_bill(lines)})


def generate_advisories(folder: Path, ours: World, peaker: Plants) -> None:
    """Those of two mornings. The second corrects one error, carries another on, and has a new one."""
    for last in (2, 3):
        theirs = as_the_iso_has_it(ours) if last == 2 else copy.deepcopy(ours)
        theirs.by_day |= {("tcc_mw", "TCC-1", _day(n)): Fraction(15) for n in (2, 3)}
        theirs.loads |= {("LOAD-1", _hour(3, n)): (NYC, ours.loads["LOAD-1", _hour(3, n)][1] + 12) for n in (7, 8, 9)}
        lines = {key: value for key, value in bill(theirs, peaker).items() if key[0] <= _day(last) and key[1] != MONTH}
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"advisory_{_day(last + 1)}.csv.gz").write_bytes(
            gzip.compress(files.long_bill(lines).encode(), mtime=0)
        )


def generate_october(folder: Path) -> None:
    """The month before, with a bill that ties."""
    world = make_world([date(2025, 10, n) for n in range(1, 32)], SEED + 1)
    world.tccs = {name: tcc | {"start": date(2025, 5, 1)} for name, tcc in world.tccs.items()}
    peaker = make_peaker(world, Random(SEED + 1))
    tables = files.tables(world) | plant_files(world, peaker) | files.price_files(world)
    files.write_zip(folder / "data.zip", tables | {"shadow.toml": SETTINGS})
    files.write_zip(folder / "bill.zip", {"bill.csv": files.long_bill(bill(world, peaker), version=1)})


def write_invoices(folder: Path, first: Lines, second: Lines) -> None:
    """Two weeks and the month for version 1, and the true-up for version 2."""

    def net(lines: Lines, days: range, with_the_month: bool = False) -> Fraction:
        wanted = ((key, value) for key, value in lines.items() if key[3] in _NET_CODES and key[0].day in days)
        return sum((v for key, v in wanted if key[1] is None or (key[1] == MONTH and with_the_month)), Fraction(0))

    weeks, month = [net(first, range(1, 8)), net(first, range(8, 15))], net(first, range(1, 31), True)
    rows = [("W-1", 1, 7, weeks[0], 1), ("W-2", 8, 14, weeks[1], 1), ("M-1", 1, 30, month - sum(weeks), 1)]
    rows.append(("T-2", 1, 30, net(second, range(1, 31), True) - month, 2))
    cells = ((id, _day(start), _day(end), files.number(amount, 2), n) for id, start, end, amount, n in rows)
    files.write_files(folder, {"invoices.csv": files.csv_text("invoice_id,start_date,end_date,amount,version", cells)})


def generate(folder: Path) -> None:
    generate_october(folder / "october")
    generate_every_role(folder / "every-role")
    ours = make_world([_day(n) for n in range(1, 31)], SEED)
    peaker = make_peaker(ours, Random(SEED))
    files.write_files(folder / "inputs", files.tables(ours) | plant_files(ours, peaker) | {"shadow.toml": SETTINGS})
    prices = files.price_files(ours)
    for dataset in ("damlbmp", "realtime"):
        files.write_zip(
            folder / "prices" / f"20251101{dataset}_zone_csv.zip",
            {n: text for n, text in prices.items() if dataset in n},
        )
    clean = bill(ours, peaker)
    (folder / "bill-clean.csv.gz").write_bytes(gzip.compress(files.long_bill(clean, version=2).encode(), mtime=0))
    generate_advisories(folder / "advisories", ours, peaker)
    peaker.capacity[1]["price_per_kw_month"] -= Fraction("0.25")
    peaker.bids["PEAKER-1", _hour(14, 16), "DA"]["startup_cost"] -= 1000
    faulty = bill(as_the_iso_has_it(ours), peaker)
    monthly = files.long_bill({key: value for key, value in faulty.items() if key[1] == MONTH}, version=1)
    for key in ((_day(9), 13, "410001", 515), (_day(9), None, "410001", DAILY[515])):
        faulty[key] -= 270
    write_invoices(folder / "invoices", faulty, clean)
    files.write_files(
        folder / "bill-faulty",
        {f"{name}.csv": files.stacked_bill(faulty, name == "daily", 1) for name in ("hourly", "daily")}
        | {"monthly.csv": monthly},
    )


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
