"""Seeded mixes of faults on real prices. Whatever else happens, a confident answer must be the planted one."""

import copy
import os
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from fractions import Fraction
from random import Random

import pytest
from faults import real_world, shift
from shadow.sample_bills import files
from shadow.sample_bills.calculator import (
    DAILY,
    MWH_CODES,
    NEW_YORK,
    Calculator,
    hours_of,
    real_time_mw,
)
from shadow.sample_bills.made_up import NAMES, NYC
from support import instants, move_price, reconcile

MONTHS = [date(2024, month, 1) for month in (4, 5, 6, 7, 8, 9, 10, 12)] + [date(2025, 1, 1), date(2025, 2, 1)]
EXTERNAL = ["410001", "410002", "410003", "410004", "410005"]
PARTS = ["energy", "loss", "congestion"]


@dataclass
class Fault:
    determinant: str
    subject: object
    ends: list = field(default_factory=list)
    theirs: list | None = None


class Planter:
    """Each fault has hours of its own, so that a finding's hour says which fault it is about."""

    def __init__(self, ours, random):
        self.ours, self.iso, self.random = ours, copy.deepcopy(ours), random

    def interval_mw(self, hours):
        name, random = self.random.choice(EXTERNAL), self.random
        slots = [(hour, end, seconds) for hour in hours for end, seconds in self.ours.intervals[hour]]
        first = random.randrange(len(self.ours.intervals[hours[0]]))
        last = random.randrange(max(first, len(slots) - len(self.ours.intervals[hours[-1]])), len(slots))
        level, offset = (
            Fraction(random.choice([0, random.randint(0, 200_000)]), 1000),
            random.choice([0, 0, random.randint(-4, 60)]),
        )
        changed = {}
        for hour, end, seconds in slots[first : last + 1]:
            ours = real_time_mw(self.ours, name, hour, end, seconds)
            theirs = self.iso.rt_mw[name, end] = max(ours + offset, Fraction(0)) if offset else level
            floor = self.ours.schedules[name, hour]["ds"] if name in ("410004", "410005") else 0
            changed |= {end: max(theirs, floor)} if max(theirs, floor) != max(ours, floor) else {}
        return Fault("rt_sched_mw", name, list(changed), list(changed.values()))

    def hourly_mw(self, hours):
        name, (key, label) = (
            self.random.choice(list(self.ours.transactions)),
            self.random.choice([("dp", "dam_profile_mw"), ("ds", "dam_sched_mw"), ("rp", "rt_profile_mw")]),
        )
        self.iso.schedules[name, hours[0]][key] = Fraction(self.random.randint(0, 1800), 10)
        return Fault(label, name, theirs=[self.iso.schedules[name, hours[0]][key]])

    def load(self, hours):
        self.iso.loads["LOAD-1", hours[0]] = NYC, Fraction(self.random.randint(0, 1800), 10)
        return Fault("dam_load_mw", "LOAD-1", theirs=[self.iso.loads["LOAD-1", hours[0]][1]])

    def price(self, hours):
        random, ends = self.random, [end for end, _ in self.ours.intervals[hours[0]]]
        ptid, part, amount = (
            random.choice(list(NAMES)),
            random.randrange(3),
            Fraction(random.choice([-1, 1]) * random.randint(50, 20_000), 100),
        )
        market, times = random.choice([("dam", hours[:1]), ("rt", ends), ("rt", [random.choice(ends)])])
        for time in times:
            move_price(getattr(self.iso, market), (ptid, time), part, amount)
        return Fault(f"{market}_{PARTS[part]}_price", ptid, times * (market == "rt"))

    def market_total(self, hours):
        self.iso.market_hourly[hours[0]][0] += self.random.randint(100, 3000)
        return Fault("lse_load_mwh", None)


def explains(fault, explanation):
    subject = explanation["location"] or explanation["entity"]
    if (explanation["determinant"], subject, instants(explanation["intervals"])) != (
        fault.determinant,
        fault.subject,
        fault.ends,
    ):
        return False
    for ours, theirs, end in zip(fault.theirs or [], explanation["theirs"], fault.ends or [None], strict=False):
        if explanation["bound"] and not fault.ends:
            return ours <= theirs if explanation["bound"] == "at most" else ours >= theirs
        # 0.001 MWh of tolerance is 3.6 MW in an interval of one second.
        if abs(ours - Fraction(theirs)) > (4 if end and end % 300 else Fraction(1, 4)):
            return False
    return True


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_FAULT_SEEDS", 6))))
def test_no_confident_answer_is_wrong(shared, tmp_path, seed):
    random = Random(seed)
    first = MONTHS[seed % len(MONTHS)] + timedelta(days=random.randrange(24))
    days = [first + timedelta(days=n) for n in range(4)]
    ours = real_world(shared, days, random)
    planter, by_hour, noise = Planter(ours, random), {}, []
    hours = [hour for day in days[:3] for _, hour in hours_of(day)]
    kinds = (
        [planter.interval_mw] * 5
        + [planter.hourly_mw] * 3
        + [planter.price] * 3
        + [planter.load, planter.market_total, None]
    )
    while len(hours) > 3:
        kind = random.choice(kinds)
        length = random.choice([1, 1, 2, 3]) if kind == planter.interval_mw else 1
        own, hours = hours[:length], hours[length + 1 :]
        by_hour |= dict.fromkeys(own, kind(own) if kind else Fault("noise", None))
        noise += own * (kind is None)

    # The last day has one of the faults that last.
    last_day = [hour for _, hour in hours_of(days[3])]
    lasting = copy.deepcopy(ours)
    if seed % 2:
        name = random.choice(EXTERNAL)
        shift(lasting, [name], 1)
        by_hour |= dict.fromkeys(last_day, Fault("schedule_shift", name))
    else:
        lasting.even_intervals = True
        by_hour |= dict.fromkeys(last_day, Fault("interval_seconds", None))
    planter.iso.by_day |= {("tcc_ferc_rate", "", day): Fraction("0.0044") for day in days[1:3]}
    planter.iso.days, lasting.days = days[:3], days[3:]
    settings = random.choice(
        [{}, {}, {"rounding": "interval"}, {"interval_mwh_decimals": 2}, {"charges_positive": ["transaction"]}]
    )
    lines = Calculator(planter.iso, **settings).bill() | Calculator(lasting, **settings).bill()
    for hour in noise:
        when = datetime.fromtimestamp(hour, NEW_YORK)
        for code in (516, 517, 518, 519):
            amount = Fraction(random.randint(1, 400_000), 10_000 if code in MWH_CODES else 100)
            for moved in (code, 520)[: 1 + (code != 516)]:
                lines[when.date(), when.hour, "410001", moved] += amount
                lines[when.date(), None, "410001", DAILY[moved]] += amount
    twice = f"{days[0]},,OWNER-2,4006,{files.number(lines[days[0], None, 'OWNER-2', 4006], 2)}\n"
    files.write_files(tmp_path / "data", files.tables(ours))
    (tmp_path / "bill.csv").write_text(files.long_bill(lines) + twice)
    result = reconcile(tmp_path / "out", tmp_path / "bill.csv", tmp_path / "data", shared / "prices" / f"{first:%Y-%m}")

    causes = [finding["cause"] for finding in result.findings]
    assert (causes.count("duplicate_line"), causes.count("convention")) == (1, bool(settings))
    explained, missed = 0, []
    for finding in result.findings:
        line = finding["lines"][0]
        if finding["cause"] in ("convention", "duplicate_line", "rounding") or (
            line["hour"] is None and line["code"] != "905"
        ):
            continue
        fault = (
            Fault("tcc_ferc_rate", None)
            if line["code"] == "905"
            else by_hour[dict(hours_of(date.fromisoformat(line["date"])))[line["hour"]]]
        )
        if fault.determinant == "interval_seconds":
            right = any(e["determinant"] == fault.determinant for e in finding["explanations"])
        else:
            right = any(explains(fault, e) for e in finding["explanations"])
        assert right or finding["certainty"] != "inferred", (fault, finding["explanations"])
        explained += right
        missed += [(fault, finding["sentence"])] * (not right and fault.determinant != "noise")
    assert explained >= 10
    assert len(missed) <= int(os.environ.get("SHADOW_MISSES", 1)), missed
