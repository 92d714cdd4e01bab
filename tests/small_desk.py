"""A made-up November that is simple enough to work out by hand: loads at $30, NTAC at $2, and capacity by the month."""

import csv
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

from support import debit, read_csv, reconcile, shadow

DAYS = [date(2025, 11, 1) + timedelta(n) for n in range(30)]
MONTH = "--month", "2025-11"
PRICE, NTAC, CAPACITY = 30, 2, 4120  # $/MWh, $/MWh, and $ for each MW of capacity
ACCOUNTS = '[accounts]\ncounterparty = "1200"\ndefault = "5000"\n'
CODES = "[codes]\ncapacity = 350\nntac_charge = [610, 810]\n"
_PRICES = "Time Stamp", "Name", "PTID", "LBMP ($/MWHr)", "Marginal Cost Losses ($/MWHr)"


def write(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def hours_of(day):
    """The bill's number for each hour, with its stamp. 2 November has 25, and 01:00 comes twice."""
    summer = [f"{hour:02d}:00-04:00" for hour in range(24 if day.day == 1 else 2 * (day.day == 2))]
    winter = [f"{hour:02d}:00-05:00" for hour in range(24 * (day.day == 1) + (day.day == 2), 24)]
    return {number: f"{day}T{time}" for number, time in enumerate(summer + winter)}


def flat(loads, days=DAYS, hours=(2,)):
    """The MWh of each (load, day, hour). On the long day, hour 2 is the repeated one."""
    return {(load, day, hour): mw for load, mw in loads.items() for day in days for hour in hours}


def energy_lines(mws):
    lines = Counter()
    for (load, day, hour), mw in mws.items():
        for hourly, daily, value in ((402, 700, -mw), (404, 701, -mw * PRICE)):
            lines[day, hour, load, hourly] += value
            lines[day, "", load, daily] += value
    return dict(lines)


def capacity_lines(mws):
    return {("2025-11", "", id, 350): -mw * CAPACITY for id, mw in mws.items()}


class SmallDesk:
    """Its commands run in the current folder."""

    def __init__(self, folder, settings=ACCOUNTS):
        self.folder, self._written = folder, 0
        (folder / "journals").mkdir()
        stamps = (f"{day:%m/%d/%Y} {stamp[11:16]}" for day in DAYS for stamp in hours_of(day).values())
        header = ",".join([*_PRICES, "Marginal Cost Congestion ($/MWHr)"])
        write(folder / "prices/damlbmp.csv", header, ((stamp, "WEST", 61752, PRICE, 0, 0) for stamp in stamps))
        self.settings(settings)

    def settings(self, text):
        (self.folder / "data").mkdir(exist_ok=True)
        (self.folder / "data/shadow.toml").write_text(text)

    def table(self, name, header, rows):
        write(self.folder / f"data/{name}.csv", header, rows)

    def loads(self, mws):
        rows = ((load, 61752, hours_of(day)[hour], mw) for (load, day, hour), mw in mws.items())
        self.table("loads", "load_id,location,hour_beginning,dam_load_mw", rows)

    def meters(self, mws):
        rows = ((load, hours_of(day)[hour], mw) for (load, day, hour), mw in mws.items())
        self.table("meters", "load_id,hour_beginning,metered_mwh", rows)

    def capacity(self, mws):
        rows = ((id, "2025-11", "buy", mw, Decimal(CAPACITY) / 1000) for id, mw in mws.items())
        self.table("capacity", "capacity_id,month,side,mw,price_per_kw_month", rows)

    def bill(self, name, lines, version=None):
        rows = ([*key, value, *[version] * bool(version)] for key, value in lines.items())
        write(self.folder / name, "date,hour,entity,code,value" + ",version" * bool(version), rows)
        return name

    def check(self, bill, out, *options):
        return reconcile(self.folder / out, bill, "data", "prices", *options)

    def post(self, bill, *options, against=("--posted", "journals")):
        self._written += 1
        self.journal = self.folder / f"journals/{self._written:02d}.csv"
        return shadow("journal", bill, "data", *against, *options, "--out", self.journal)

    @property
    def postings(self):
        return [row for path in sorted((self.folder / "journals").glob("*.csv")) for row in read_csv(path)]

    def balance(self, account="1200", **where):
        return sum(debit(row) for row in self.postings if ({"account": account} | where).items() <= row.items())
