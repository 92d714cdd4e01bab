"""A workbench on months that can be worked out by hand: L-1 and L-2 buy 10 and 20 MWh a day at $30, in one hour."""

import csv
import html
import io
import re
from datetime import date, timedelta
from decimal import Decimal

from small_desk import ACCOUNTS, PRICE, energy_lines, write
from tab import TOKEN, Tab

from shadow.workbench.app import create_app

LOADS = {"L-1": 10, "L-2": 20}
JANUARY, FEBRUARY = "2026-01", "2026-02"  # no clock changes in them
HOUR = 2


def days_of(month):
    first = date.fromisoformat(f"{month}-01")
    return [day for n in range(31) if (day := first + timedelta(n)).month == first.month]


def mws(month=JANUARY, days=slice(None), **changed):
    """By load and day. d10=17 bills L-1 for 17 MWh on the 10th."""
    own = {(load, day): mw for load, mw in LOADS.items() for day in days_of(month)[days]}
    return own | {("L-1", days_of(month)[int(day[1:]) - 1]): mw for day, mw in changed.items()}


def total_of(billed):
    return Decimal(-PRICE * sum(billed.values()))


def bill_file(billed, version=None):
    lines = energy_lines({(load, day, HOUR): mw for (load, day), mw in billed.items()})
    text = io.StringIO()
    header = ["date", "hour", "entity", "code", "value", *["version"] * bool(version)]
    csv.writer(text).writerows([header, *([*key, value, *[version] * bool(version)] for key, value in lines.items())])
    return text.getvalue().encode()


def add_month(folder, month):
    rows = ((load, 61752, f"{day}T0{HOUR}:00-05:00", mw) for (load, day), mw in mws(month).items())
    write(folder / month / "data/loads.csv", "load_id,location,hour_beginning,dam_load_mw", rows)
    header = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr),Marginal Cost Congestion ($/MWHr)"
    stamps = (f"{day:%m/%d/%Y} {hour:02d}:00" for day in days_of(month) for hour in range(24))
    write(folder / "prices" / month / "damlbmp.csv", header, ((stamp, "WEST", 61752, PRICE, 0, 0) for stamp in stamps))


def words(answer):
    """Of a dialog or a message."""
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", answer.get("dialog") or answer["message"])).split())


def visible_files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in paths if ".shadow" not in path.parts}


class SmallBench(Tab):
    def __init__(self, folder):
        self.folder = folder
        if not folder.exists():
            for month in (JANUARY, FEBRUARY):
                add_month(folder, month)
            (folder / "shadow.toml").write_text(ACCOUNTS)
        super().__init__(create_app(folder, TOKEN, downloads=""))

    def begin(self, billed, month=JANUARY, name="statement.csv", version=None):
        self.drop({name: bill_file(billed, version)}, month=month)
        return self.run(month)

    def offer(self, billed, month=JANUARY, name="rebill.csv", version=None):
        return self.drop({name: bill_file(billed, version)}, f"/{month}/bill")

    def close(self, month=JANUARY):
        return self.show(f"/{month}/close")

    def on_close(self, button, month=JANUARY, **typed):
        self.close(month)
        return self.press(button, **typed)

    def on_finding(self, button, id=None, month=JANUARY, **typed):
        """With no id, the first."""
        self.show(f"/{month}/findings")
        self.show(f"/{month}/findings/{id or self.findings[0]}")
        return self.press(button, **typed)

    def sign(self, month=JANUARY, **typed):
        return self.on_close("Sign off", month, by="The controller", **typed)

    def figure(self, selector):
        return Decimal(self.page.select_one(selector).contents[0].replace(",", ""))

    def in_the_ledger(self, month=JANUARY):
        """From the journals' own rows."""
        paths = (self.folder / month / "journals").glob("*.csv")
        rows = (row for path in paths for row in csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))
        return sum(Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0) for row in rows if row["account"] == "1200")
