"""The prices of locations where no position is, for when one is in doubt. A bad row among them refuses nothing."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from shadow.inputs.log import Log
from shadow.inputs.prices.price_file import Wanted
from shadow.inputs.prices.price_grid import PriceGrids
from shadow.inputs.prices.wanted_prices import PriceFiles
from shadow.inputs.tables.numbering import is_ptid
from shadow.model.calendar import Calendar, Intervals
from shadow.model.facts import PricesRead
from shadow.model.positions import Positions
from shadow.model.problems import Gaps, Origins
from shadow.nyiso.market import HOURLY_REAL_TIME


class OtherLocations:
    def __init__(
        self,
        files: PriceFiles,
        calendar: Calendar,
        intervals: Intervals,
        positions: Positions,
        gaps: Gaps,
        origins: Origins,
    ) -> None:
        self._files = files
        self._calendar = calendar
        self._intervals = intervals
        self._positions = positions
        self._gaps = gaps
        self._origins = origins

    def __call__(self, ptids: Collection[str] | None, days: Sequence[int] | None) -> PricesRead:
        calendar, directory, log = self._calendar, self._files.directory, Log(self._origins)
        known = self._positions.locations
        wanted = Wanted(None if ptids is None else frozenset([*known, *ptids]), is_lenient=True)
        stretches = [(calendar.start, calendar.end)]
        if days is not None:
            hours = map(calendar.hours_of, days)
            stretches = [(calendar.hour_start(some.start), calendar.hour_start(some.stop)) for some in hours]
        parts = [
            part
            for start, end in stretches
            for part in self._files.read_again(replace(wanted, start=start, end=end))
            if part.prices is not HOURLY_REAL_TIME
        ]
        if ptids is None:
            ptids = {directory.resolve(text) for part in parts for text in part.locations} - {""}
        locations = [*known, *sorted(set(ptids) - set(known))]
        names = [directory.name(ptid) if is_ptid(ptid) else ptid for ptid in locations]
        positions = replace(self._positions, locations=locations, location_names=names)
        grids = PriceGrids(calendar, self._intervals, positions, directory, self._gaps, log).build(parts, None)
        return PricesRead(locations, names, grids)
