"""The prices of locations where no position is, for when one is in doubt. A bad row among them refuses nothing."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from shadow.inputs.log import Log
from shadow.inputs.prices.price_file import Wanted
from shadow.inputs.prices.price_grid import PriceGrids
from shadow.inputs.prices.wanted_prices import PriceFiles
from shadow.inputs.tables.numbering import is_ptid
from shadow.market.price_sets import PriceSet
from shadow.model.facts import Facts, PricesRead


class OtherLocations:
    def __init__(self, files: PriceFiles, facts: Facts) -> None:
        self._files = files
        self._facts = replace(facts)  # a copy, so that the two do not hold each other

    def __call__(
        self, sets: Collection[PriceSet], ptids: Collection[str] | None, days: Sequence[int] | None
    ) -> PricesRead:
        facts, directory = self._facts, self._files.directory
        calendar = facts.calendar
        known = facts.positions.locations
        wanted = Wanted(None if ptids is None else frozenset([*known, *ptids]), is_lenient=True)
        stretches = [(calendar.start, calendar.end)]
        if days is not None:
            hours = map(calendar.hours_of, days)
            stretches = [(calendar.hour_start(some.start), calendar.hour_start(some.stop)) for some in hours]
        parts = [
            part
            for start, end in stretches
            for part in self._files.read_again(replace(wanted, start=start, end=end), sets)
            if part.prices in sets
        ]
        if ptids is None:
            ptids = {directory.resolve(text) for part in parts for text in part.locations} - {""}
        locations = [*known, *sorted(set(ptids) - set(known))]
        names = [directory.name(ptid) if is_ptid(ptid) else ptid for ptid in locations]
        positions = replace(facts.positions, locations=locations, location_names=names)
        builder = PriceGrids(calendar, facts.intervals, positions, directory, facts.gaps, Log(facts.origins))
        grids = builder.build(parts, None)
        for prices, old in facts.prices.items():
            if prices not in sets:  # as it was, with nothing at the new locations
                row, gap = grids[prices].row, grids[prices].gap
                row[: len(known)], gap[: len(known)] = old.row, old.gap
                grids[prices] = replace(old, row=row, gap=gap)
        return PricesRead(locations, names, grids)
