"""A made-up producer with revenue meters and bids. Its bills come from the sample's separate calculator."""

import copy
from random import Random

from shadow.sample_bills import files
from shadow.sample_bills.plant_calculator import PlantCalculator
from shadow.sample_bills.plants import make_plants, plant_files
from support import EXACT, move_price, reconcile


class Producer:
    def __init__(self, folder, world, seed=5, make=make_plants):
        self.folder, self.world, self.data, self.out = folder, world, folder / "data", folder / "out"
        random = Random(seed)
        for key in random.sample(sorted(world.rt), len(world.rt) // 8):
            move_price(world.rt, key, 2, 150)  # a negative LBMP
        self.ours = make(world, random)
        self.iso = copy.deepcopy(self.ours)

    @property
    def calculator(self):
        return PlantCalculator(self.world, self.iso)

    def lines(self):
        return self.calculator.bill()

    def save(self, toml="", **more):
        texts = files.price_files(self.world) | plant_files(self.world, self.ours)
        files.write_files(
            self.data, texts | {f"{n}.csv": text for n, text in more.items()} | {"shadow.toml": toml + EXACT}
        )

    def reconcile(self, lines=None, *options, toml="", **more):
        self.save(toml, **more)
        (self.folder / "bill.csv").write_text(files.long_bill(self.lines() if lines is None else lines))
        return reconcile(self.out, self.folder / "bill.csv", self.data, *options)
