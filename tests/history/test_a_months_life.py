"""The laws of a month's history, on lives that are drawn at random and held against a simple model."""

import os
from collections import Counter
from decimal import Decimal
from random import Random

import pytest
from small_desk import CAPACITY, CODES, DAYS, MONTH, NTAC, PRICE, capacity_lines, energy_lines, flat, hours_of, write
from support import read_csv, shadow

LOADS = {"North": ["N-1", "N-2"], "South, Inc.": ["S-1"]}
COUNTERPARTY = {"North": "1200", "South, Inc.": "1210"}
OWN_IDS = {"North": ("N-CO", "N-CAP"), "South, Inc.": ("S-CO", "S-CAP")}  # for NTAC, and for capacity


class Life:
    """`ours`, `theirs` and `billed` hold day-ahead MWh. Each load is metered at `metered`, and only at hour 2."""

    def __init__(self, desk, seed):
        self.desk, self.random = desk, Random(seed)
        self.metered = flat({load: self.random.randint(20, 80) for some in LOADS.values() for load in some})
        self.ours, self.theirs = dict(self.metered), dict(self.metered)
        self.billed, self.known, self.last_run, self.version = {}, {}, {}, Counter()
        self.items, self.invoices, self.steps = [], [], 0
        ends = [*(stamp for day in DAYS for stamp in hours_of(day).values()), "2025-12-01T00:00-05:00"][1:]
        rows = (
            (f"{stamp[5:7]}/{stamp[8:10]}/2025 {time}:00", "WEST", 61752, PRICE, 0, 0)
            for start, end in zip([hours_of(DAYS[0])[0], *ends], ends, strict=False)
            for stamp, time in (*((start, f"{start[11:13]}:{n:02d}") for n in range(5, 60, 5)), (end, end[11:16]))
        )
        header = (desk.folder / "prices/damlbmp.csv").read_text().splitlines()[0]
        write(desk.folder / "prices/realtime.csv", header, rows)
        desk.table("rates", "name,entity,start_date,end_date,value", [("ntac_charge_rate", "", *DAYS[::29], NTAC)])
        desk.capacity({capacity: 3 for _, capacity in OWN_IDS.values()})
        self.regroup()

    def regroup(self):
        self.books = {id: self.random.choice("XY") for name in LOADS for id in (*LOADS[name], OWN_IDS[name][1])}
        self.expenses = self.random.choice(["5000", "5100"])
        text = f"data_lag_days = 2\n{CODES}[groups.book]\n"
        text += "".join(
            f"{book} = {[id for id in self.books if self.books[id] == book]}\n" for book in {*self.books.values()}
        )
        text += "[billed_to]\n" + "".join(f"{OWN_IDS[name][0]} = {loads}\n" for name, loads in LOADS.items())
        for name, account in COUNTERPARTY.items():
            text += f'[companies."{name}"]\nids = "{name[0]}-*"\n'
            text += f'accounts = {{ counterparty = "{account}", default = "{self.expenses}" }}\n'
        self.desk.settings(text)

    def export(self, metered_days=30):
        self.desk.loads(self.ours)
        every_hour = {(load, day, hour): 0 for load, day, _ in self.metered for hour in hours_of(day)} | self.metered
        self.desk.meters({key: mw for key, mw in every_hour.items() if key[1].day <= metered_days})
        self.desk.table("items", "date,description,amount,month,company", self.items)
        self.desk.table("invoices", "invoice_id,start_date,end_date,amount,version,company", self.invoices)

    def lines(self, company, mws):
        """What is not bought day-ahead is bought in real time, at the same price."""
        lines = Counter(energy_lines(mws))
        for (load, day, hour), mw in mws.items():
            used = self.metered[load, day, hour]
            for entity, hourly, daily, value in (
                (load, 407, 704, mw - used),
                (load, 409, 705, (mw - used) * PRICE),
                (OWN_IDS[company][0], 610, 810, -used * NTAC),
            ):
                lines.update({(day, hour, entity, hourly): value, (day, "", entity, daily): value})
        return dict(lines)

    def dollars(self, company, mws, used, has_capacity):
        """By book."""
        sums = Counter({self.books[OWN_IDS[company][1]]: -3 * CAPACITY * has_capacity})
        for key in mws:
            sums[self.books[key[0]]] -= used[key] * (PRICE + NTAC)
        return sums

    def change(self, company, days):
        own = [key for key in self.metered if key[0] in LOADS[company] and key[1] in days]
        wrong = [key for key in own if self.theirs[key] != self.ours[key]]
        kind = self.random.choice(["nothing", "error", "slip", *["mend", "other"] * bool(wrong)])
        for key in self.random.sample(own, 2) if kind in ("error", "slip") else ():
            (self.theirs if kind == "error" else self.ours)[key] += self.random.choice([-9, 7, 15])
        for key in wrong[::2] if kind in ("mend", "other") else ():
            self.theirs[key] = self.ours[key] + 3 * (kind == "other")

    def receive(self, company, name, days, is_statement):
        self.change(company, days)
        mws = {key: mw for key, mw in self.theirs.items() if key[0] in LOADS[company] and key[1] in days}
        self.billed[company] = (self.billed[company] if self.version[company] else {}) | mws
        self.version[company] += is_statement
        monthly = capacity_lines({OWN_IDS[company][1]: 3}) if is_statement and len(days) == 30 else {}
        # The advisories' versions are higher than the statement's, which replaces them all the same.
        self.desk.bill(f"{company}/{name}", self.lines(company, mws) | monthly, self.version[company] or 7)

    def check(self, company, *options, metered_days=30):
        """It is red if, and only if, a line is wrong in a way that it was not wrong before."""
        self.export(metered_days)
        self.steps += 1
        # The balancing lines of a day with no meter are not checked, so they can be news later.
        wrong = {
            (key, market, mw, self.ours[key])
            for key, mw in self.billed[company].items()
            for market in ("day-ahead", "balancing")[: 1 + (key[1].day <= metered_days)]
            if mw != self.ours[key]
        }
        since = ("--since", self.last_run[company]) if company in self.last_run else ()
        out = self.last_run[company] = f"results/{company}/{self.steps:02d}"
        result = self.desk.check(company, out, *MONTH, "--company", company, *options, *since)
        known = self.known.get(company, set())
        assert result.code == bool(wrong - known), result.text
        unseen = {line for line in known if line[1] == "balancing" and line[0][1].day > metered_days}
        self.known[company] = wrong | unseen

    def post(self, company, bill, stands, *options, **against):
        """After any entry, the month's entries add up to its bill and items, for each account and group too."""
        by = ("--by", "book") if against else ("--by", "book") * self.random.randint(0, 1)
        result = self.desk.post(bill, "prices", *MONTH, "--company", company, *by, *options, **against)
        assert result.code == 0, result.text
        items = sum(item[2] for item in self.items if item[-1] == company)
        balances = Counter()
        for row in (row for row in self.desk.postings if company in row["memo"]):
            balances[row["account"], row.get("book", "")] += Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)
        expected = Counter({(COUNTERPARTY[company], ""): stands.total() + items, (self.expenses, ""): -items})
        for book, dollars in stands.items():
            expected[self.expenses, book if by else ""] -= dollars
        assert {key: n for key, n in balances.items() if n} == {key: n for key, n in expected.items() if n}
        numbers = [
            n for path in self.desk.journal.parent.glob("*.csv") for n in {row["entry"] for row in read_csv(path)}
        ]
        assert len(numbers) == len(set(numbers))

    def post_the_bill(self, company, *options, **against):
        stands = self.dollars(company, self.billed[company], self.metered, has_capacity=bool(self.version[company]))
        self.post(company, company, stands, *options, **against)

    def accrue(self, company, **against):
        """The last three days have no meters yet, and are taken to be as scheduled."""
        self.export(metered_days=27)
        out = f"{company} estimate.csv"
        assert shadow("settle", "data", "prices", *MONTH, "--company", company, "--estimate", "--out", out).code == 0
        own = {key: mw for key, mw in self.ours.items() if key[0] in LOADS[company]}
        used = {key: self.metered[key] if key[1].day <= 27 else mw for key, mw in own.items()}
        self.post(company, out, self.dollars(company, own, used, has_capacity=True), **against)
        return out

    def live(self, company):
        chance, uses_less = self.random.random, self.random.random() < 0.4
        for count in sorted(self.random.sample(range(4, 29), 2)):
            self.receive(company, f"advisory_{DAYS[count]}.csv", DAYS[:count], is_statement=False)
            self.check(company, "--advisory", metered_days=count - self.random.randint(0, 2))
            if chance() < 0.5 and not uses_less:
                self.export()
                self.post_the_bill(company, "--advisory")
        self.ours[LOADS[company][0], DAYS[-1], 2] += 11  # so that the estimate is wrong
        self.theirs[LOADS[company][0], DAYS[-1], 2] += 11
        accrual = self.accrue(company, against=()) if uses_less else self.accrue(company) if chance() < 0.6 else None
        self.receive(company, "statement.csv", DAYS, is_statement=True)
        total = self.dollars(company, self.billed[company], self.metered, has_capacity=True).total()
        self.invoices.append((f"{company} 1", *DAYS[::29], total, 1, company))
        self.check(company)
        if uses_less:
            self.post_the_bill(company, against=("--less", accrual))
        self.invoices.pop()
        for number in (2, 3):
            days = DAYS if chance() < 0.3 else self.random.sample(DAYS, 5)
            self.receive(company, f"rebill {number}.csv", days, is_statement=True)
            self.items += [("2026-03-31", "Interest", self.random.choice([-700, 125]), "2025-11", company)] * (
                chance() < 0.5
            )
            self.regroup()
            self.check(company)
            if chance() < 0.6 or number == 3:
                self.post_the_bill(company)
                if chance() < 0.3 and number < 3:
                    self.desk.journal.unlink()  # it is taken back


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_DRAWS", 2))))
def test_two_companies_live_through_a_month(small, seed):
    life = Life(small, seed)
    for company in LOADS:
        life.live(company)
    assert shadow("summary", "results", "--out", "pack").code == 0
    totals = Counter()
    for row in read_csv("pack/amounts.csv"):
        totals[row["company"]] += Decimal(row["dollars"])
    assert totals == {name: life.dollars(name, life.billed[name], life.metered, True).total() for name in LOADS}
