"""A made-up month of daily advisories for two companies, with errors that begin, go on and are corrected."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from random import Random

from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator, hours_of
from shadow.sample_bills.made_up import make_world
from support import copy_of

COMPANIES = {"North Co": ["410001", "TCC-1"], "South, Inc.": ["410002", "TCC-2"]}
SETTINGS = "".join(f'[companies."{name}"]\nids = {ids!r}\n' for name, ids in COMPANIES.items())


@dataclass
class Error:
    entity: str
    days: list[date]  # those that it is on
    first_issue: int  # the advisories that have it, each by the number of its last day
    last_issue: int
    hour: int

    def shown_in(self, issue):
        shown = self.first_issue <= issue <= self.last_issue
        return {(self.entity, day, self.hour) for day in self.days if shown and day.day <= issue}


class Month:
    def __init__(self, seed, days=30):
        random = Random(seed)
        world = self.world = make_world([date(2025, 11, 1) + timedelta(n) for n in range(days)], seed)
        ids = {id for some in COMPANIES.values() for id in some}
        world.transactions, world.tccs = (
            {n: row for n, row in held.items() if n in ids} for held in (world.transactions, world.tccs)
        )
        world.schedules, world.spans = (
            {k: row for k, row in rows.items() if k[0] in ids} for rows in (world.schedules, world.spans)
        )
        world.loads, world.projects, world.rights = {}, [], {}
        world.rates = {key: rate for key, rate in world.rates.items() if key[0].startswith("tcc")}
        self.errors = []
        for transaction, tcc in COMPANIES.values():
            start, length = random.randint(2, days // 2), random.randint(2, 4)
            going_on = world.days[start - 1 : start - 1 + length]
            self.errors.append(Error(tcc, going_on, start, start + length + random.randint(1, days // 3), -1))
            for hour in random.sample(range(3, 23), 3):
                day = random.choice(world.days)
                first = day.day + random.choice([0, 0, 2, 5])  # a restatement may bring an error, too
                self.errors.append(Error(transaction, [day], first, first + random.randint(0, 9), hour))
        self._days = {}

    def wrong(self, company, issue):
        return {spot for error in self.errors if error.entity in COMPANIES[company] for spot in error.shown_in(issue)}

    def advisory(self, company, issue):
        lines = {}
        for day in self.world.days[:issue]:
            wrong = frozenset(spot for spot in self.wrong(company, issue) if spot[1] == day)
            lines |= {key: value for key, value in self._day(day, wrong).items() if key[2] in COMPANIES[company]}
        return files.long_bill(lines)

    def _day(self, day, wrong):
        if (day, wrong) not in self._days:
            iso = replace(
                self.world, days=[day], by_day={}, schedules=copy_of(replace(self.world, rt={}, dam={})).schedules
            )
            for entity, _, hour in wrong:
                if entity in iso.tccs:
                    iso.by_day["tcc_mw", entity, day] = Fraction(15)
                else:
                    iso.schedules[entity, dict(hours_of(day))[hour]]["ds"] += 9
            self._days[day, wrong] = Calculator(iso).bill()
        return self._days[day, wrong]
