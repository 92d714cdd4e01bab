"""A made-up participant with every role. Its bills come from the sample's separate calculators."""

import copy
from random import Random

from shadow.sample_bills import files
from shadow.sample_bills.calculator import Calculator
from shadow.sample_bills.fleet import fleet_files, make_fleet
from shadow.sample_bills.fleet_calculator import FleetCalculator
from support import reconcile

COMPANY = {"billed_to": {"CO": ["LOAD-1", "LOAD-2", "410005"]}}
OTHERS = {
    "rounding": "interval",
    "interval_mwh_decimals": 2,
    "charges_positive": ["lse", "virtual", "supplier", "withdrawal"],
}


class Office:
    def __init__(self, folder, world, seed=3):
        self.folder, self.world = folder, world
        self.ours = make_fleet(world, Random(seed))
        self.iso = copy.deepcopy(self.ours)

    def lines(self, **settings):
        return Calculator(self.world, **settings).bill() | FleetCalculator(self.world, self.iso, **settings).bill()

    def save(self, without=(), toml="", billed_to=None, **settings):
        texts = files.tables(self.world) | files.price_files(self.world) | fleet_files(self.world, self.ours)
        toml = "".join(f"{name} = {value!r}\n" for name, value in settings.items()) + toml
        toml += "".join(f"[billed_to]\n{name} = {members!r}\n" for name, members in (billed_to or {}).items())
        kept = {name: text for name, text in texts.items() if not any(word in name for word in without)}
        files.write_files(self.folder / "data", kept | {"shadow.toml": toml})

    def reconcile(self, lines, *options, **saved):
        self.save(**saved)
        (self.folder / "bill.csv").write_text(files.long_bill(lines))
        return reconcile(self.folder / "out", self.folder / "bill.csv", self.folder / "data", *options)
