"""Seeded random faults on a made-up participant with every role, and a score of how they were diagnosed."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from random import Random

from office import Office
from shadow.sample_bills import files
from shadow.sample_bills.calculator import hours_of, midnight, rounded
from shadow.sample_bills.made_up import CAPITL, HUD_VL, NYC, WEST, make_world
from support import copy_of, move_price, reconcile

HOUR, DAYS = 3600, 4
CLOCK_CHANGES = [date(2024, 3, 9), date(2024, 11, 1), date(2025, 3, 7), date(2025, 11, 1)]
ZONES = [WEST, CAPITL, HUD_VL, NYC]
# The fleet's table, a position in it, a column, and that column's decimals.
READINGS = [
    ("meters", "LOAD-1", "metered_mwh", 6),
    ("interval_meters", "LOAD-2", "metered_mw", 6),
    ("virtuals", "VIRTUAL-1", "dam_virtual_mw", 3),
    ("virtuals", "VIRTUAL-2", "dam_virtual_mw", 3),
    ("generator_schedules", "GAS-1", "dam_gen_mw", 3),
    ("generator_schedules", "GAS-1", "dam_regulation_mw", 3),
    ("generator_schedules", "BATTERY-1", "dam_gen_mw", 3),
    ("generator_schedules", "BATTERY-1", "dam_spin_10_mw", 3),
    ("generator_actuals", "WIND-1", "actual_mw", 6),
    ("generator_actuals", "GAS-1", "rt_reserve_30_mw", 3),
    ("generator_actuals", "GAS-1", "movement_mw", 3),
]


@dataclass
class Fault:
    operator: str
    column: str
    entity: str | None
    amount: object
    start: int
    end: int


class Draw:
    """One to three faults, in the books that the bill is settled from. Two may share a position and hours."""

    def __init__(self, folder, seed):
        random = self.random = Random(seed)
        first = random.choice(
            [*CLOCK_CHANGES, *(date(2024 + n // 12, n % 12 + 1, random.randint(1, 24)) for n in range(20))]
        )
        self.days = [first + timedelta(days=n) for n in range(DAYS)]
        self.hours = [hour for day in self.days for _, hour in hours_of(day)]
        self.office = Office(folder, make_world(self.days, seed), seed)
        self.world, self.fleet = copy_of(self.office.world), self.office.iso
        self.absent, self.swapped, self.faults = [], {}, []
        kinds = [self.reading] * 6 + [self.shift] * 2 + [self.place] * 2
        kinds += [self.schedule, self.load, self.tcc_mw, self.rate, self.price, self.swap, self.missing_day]
        self.taken, count = set(), random.randint(1, 3)
        while len(self.faults) < count:
            if fault := random.choice(kinds)():
                self.faults.append(fault)

    def _claim(self, *what):
        """Two faults in one column would be one of neither's size."""
        is_free = self.taken.isdisjoint(what)
        self.taken.update(what if is_free else ())
        return is_free

    def _stretch(self, least=2):
        length = self.random.choice([least, least + 3, 24, 40, len(self.hours)])
        first = self.random.randint(0, len(self.hours) - length)
        return self.hours[first], self.hours[first] + length * HOUR

    def _whole_days(self):
        first = self.random.randrange(DAYS)
        days = self.days[first : self.random.randint(first + 1, DAYS)]
        return days, (midnight(days[0]), midnight(days[-1] + timedelta(days=1)))

    def _arithmetic(self, places):
        operator = self.random.choice(["set", "add", "scale"])
        amount = Fraction(self.random.randint(11, 190), 10)
        if operator == "scale":
            amount = self.random.choice([Fraction(1, 10), Fraction(self.random.randint(301, 989), 1000), Fraction(2)])
        change = {"set": lambda _: amount, "add": lambda value: value + amount, "scale": lambda value: value * amount}
        return operator, amount, lambda value: rounded(change[operator](value), places)

    def reading(self):
        table, name, column, places = self.random.choice(READINGS)
        if not self._claim((name, column)):
            return None
        (start, end), (operator, amount, change) = self._stretch(), self._arithmetic(places)
        by_interval = table in ("interval_meters", "generator_actuals")  # these go by their ends
        for (whose, time), row in getattr(self.fleet, table).items():
            if whose == name and start <= time - by_interval < end:
                row[column] = change(row[column])
        return Fault(operator, column, name, amount, start, end)

    def schedule(self):
        name = self.random.choice(["410001", "410002", "410004", "410005"])
        if not self._claim((name, "dam_sched_mw")):
            return None
        (start, end), (operator, amount, change) = self._stretch(), self._arithmetic(3)
        for hour in range(start, end, HOUR):
            self.world.schedules[name, hour]["ds"] = change(self.world.schedules[name, hour]["ds"])
        return Fault(operator, "dam_sched_mw", name, amount, start, end)

    def load(self):
        if not self._claim(("LOAD-1", "dam_load_mw")):
            return None
        (start, end), (operator, amount, change) = self._stretch(), self._arithmetic(3)
        for hour in range(start, end, HOUR):
            zone, mw = self.world.loads["LOAD-1", hour]
            self.world.loads["LOAD-1", hour] = zone, change(mw)
        return Fault(operator, "dam_load_mw", "LOAD-1", amount, start, end)

    def shift(self):
        table, name, column, _ = self.random.choice(
            [one for one in READINGS if one[0] in ("meters", "generator_schedules")]
        )
        if not self._claim((name, column)):
            return None
        hours, rows = self.random.choice([-1, 1]) * self.random.randint(1, 26), getattr(self.fleet, table)
        before = {time: row[column] for (whose, time), row in rows.items() if whose == name}
        start, end = self._stretch(least=32)
        start, end = max(start, self.hours[0] + hours * HOUR), min(end, self.hours[-1] + (hours + 1) * HOUR)
        for hour in range(start, end, HOUR):
            rows[name, hour][column] = before[hour - hours * HOUR]
        return Fault("shift", column, name, hours, start, end)

    def place(self):
        held, name, column = self.random.choice(
            [
                (self.world.transactions, "410004", "source"),
                (self.world.tccs, "TCC-1", "source"),
                (self.world.tccs, "TCC-1", "sink"),
                (self.world.tccs, "TCC-2", "sink"),
                (self.fleet.generators, "WIND-1", "location"),
                (self.fleet.generators, "GAS-1", "location"),
            ]
        )
        if not self._claim((name, column)):
            return None
        held[name][column] = self.random.choice([zone for zone in ZONES if zone not in held[name].values()])
        return Fault("set", column, name, held[name][column], self.hours[0], self.hours[-1] + HOUR)

    def tcc_mw(self):
        name, (days, times), mw = (
            self.random.choice(list(self.world.tccs)),
            self._whole_days(),
            self.random.randint(91, 200),
        )
        if not self._claim((name, "tcc_mw")):
            return None
        self.world.by_day |= {("tcc_mw", name, day): Fraction(mw) for day in days}
        return Fault("set", "tcc_mw", name, mw, *times)

    def rate(self):
        name = self.random.choice(["schedule_1_rate", "voltage_support_rate", "virtual_budget_rate"])
        if not self._claim(name):
            return None
        rate = self.fleet.rates[name, ""] = Fraction(self.random.randint(1000, 19_999), 10_000)
        return Fault("set", name, None, rate, self.hours[0], self.hours[-1] + HOUR)

    def price(self):
        if not self._claim("price"):
            return None
        zone, hour, amount = (
            self.random.choice(ZONES),
            self.random.choice(self.hours),
            Fraction(self.random.randint(50, 4000), 100),
        )
        move_price(self.world.dam, (zone, hour), 1, amount)
        return Fault("add", "dam_loss_price", None, amount, hour, hour + HOUR)

    def swap(self):
        one, other = self.random.choice([("TCC-2", "TCC-3"), ("410006", "410003"), ("410007", "410008")])
        if not self._claim(*((name, column) for name in (one, other) for column in ("tcc_mw", "sink"))):
            return None
        self.swapped |= {one: other, other: one}
        return Fault("swap", "id", one, other, self.hours[0], self.hours[-1] + HOUR)

    def missing_day(self):
        name, day = self.random.choice(["410001", "410005", "WIND-1", "VIRTUAL-2"]), self.random.choice(self.days)
        if not self._claim(*((name, column) for column in ("dam_sched_mw", "actual_mw", "dam_virtual_mw"))):
            return None
        self.absent.append((day, name))
        return Fault("absent", "", name, day, 0, 0)

    def findings(self):
        office = self.office
        office.save()
        office.world = self.world
        lines = {
            (day, hour, self.swapped.get(name, name), code): value
            for (day, hour, name, code), value in office.lines().items()
            if (day, name) not in self.absent
        }
        (office.folder / "bill.csv").write_text(files.long_bill(lines))
        return reconcile(office.folder / "out", office.folder / "bill.csv", office.folder / "data").findings


def _names(explanation, fault):
    edit = explanation["edit"]
    if fault.operator == "swap":
        return {explanation["entity"], edit.get("other")} == {fault.entity, fault.amount}
    start, end = (datetime.fromisoformat(explanation[side]).timestamp() for side in ("from", "to"))
    # Where a change moves no line, the bill cannot show its end: it may fall two hours short, or reach a day too far.
    if not all(-25 * HOUR <= short <= 2 * HOUR for short in (start - fault.start, fault.end - end)):
        return False
    if fault.column not in edit["columns"] or fault.entity not in (None, explanation["entity"]):
        return False
    amount = edit.get("amount") if edit["operator"] == fault.operator else None
    if fault.operator in ("add", "scale") and len(explanation["ours"]) == 1 and edit["operator"] == "set":
        (ours,), (theirs,) = explanation["ours"], explanation["theirs"]  # one value shows no operator
        amount = theirs - ours if fault.operator == "add" else theirs / (ours or 1)
    is_share = fault.operator == "scale" or fault.column.endswith("_rate")
    return amount is not None and abs(amount - fault.amount) <= (0.002 * fault.amount if is_share else 0.02)


def _is_named(fault, finding):
    if fault.operator == "absent":
        lines = {(line["date"], line["entity"]) for line in finding["lines"]}
        return finding["cause"] == "missing_line" and lines == {(str(fault.amount), fault.entity)}
    return any(_names(explanation, fault) for explanation in finding["explanations"][:3])


def _is_part_of(fault, finding):
    """The right column of the right position, within the fault's time, as when another fault parts it in two."""
    explanation = finding["explanations"][0]
    start, end = (datetime.fromisoformat(explanation[side]).timestamp() for side in ("from", "to"))
    part = Fault(fault.operator, fault.column, fault.entity, fault.amount, max(start, fault.start), min(end, fault.end))
    return part.start < part.end and _names(explanation, part)


def score(folder, seed):
    """The counts, and a line for each fault that was not named and each strong finding that is wrong."""
    draw = Draw(folder, seed)
    findings, notes = draw.findings(), []
    tally = Counter(faults=len(draw.faults), findings=len(findings))
    for fault in draw.faults:
        naming = [finding for finding in findings if _is_named(fault, finding)]
        tally["named"] += bool(naming)
        tally["firmly"] += any(one["evidence"] == "strong" or one["cause"] == "missing_line" for one in naming)
        notes += [] if naming else [f"seed {seed}, not named: {fault}"]
    for finding in (finding for finding in findings if finding["evidence"] == "strong"):
        tally["strong"] += 1
        if not any(_is_named(fault, finding) or _is_part_of(fault, finding) for fault in draw.faults):
            tally["wrong"] += 1
            notes.append(f"seed {seed}, wrong and strong: {finding['sentence']}")
    return tally, notes


def meets_the_targets(tally):
    return (
        tally["findings"] <= 1.3 * tally["faults"]
        and tally["named"] >= 0.9 * tally["faults"]
        and tally["firmly"] >= 0.7 * tally["faults"]
        and tally["wrong"] <= 0.01 * tally["strong"]
    )
