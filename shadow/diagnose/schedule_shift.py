"""A schedule that the bill has an hour later, or earlier, than we do."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.compare.sheet import MATCHED, NO_LINE
from shadow.diagnose.bench import Bench
from shadow.diagnose.finding import Explanation
from shadow.model.arrays import Array, distinct, find, spread, starts
from shadow.model.calendar import HOUR
from shadow.model.determinants import Determinant, Grain, Section

SCHEDULE_SHIFT = Determinant("schedule_shift", "h", Grain.HOUR, "schedules", "schedule's timing")
_QUIET_HOURS = 48
_SAMPLE = 2_000


def explain(bench: Bench, ids: Array) -> list[Explanation]:
    """`ids` includes lines that seem missing or unexpected, because a shift leaves one of each at its ends."""
    found = []
    sheet, keys = np.divmod(ids, bench.comparison.sheet_span)
    for section in (Section.TRANSACTION, Section.LOAD):
        sheets = [
            s.number for s in bench.comparison.sheets if s.family.section is section and not s.daily and s.codes
        ]
        own = np.isin(sheet, sheets)
        for shift in (1, -1):
            runs = _runs(bench, sheets, distinct(keys[own]), shift)
            found += [
                _describe(bench, section, shift, group, ids[own], keys[own]) for group in _together(bench, runs)
            ]
    return found


def _fits(bench: Bench, sheets: list[int], keys: Array, shift: int) -> Array:
    fits = np.ones(len(keys), bool)
    for number in sheets:
        rows = np.flatnonzero(fits)
        blocks = bench.comparison.blocks(bench.comparison.ids(number, keys[rows]))
        # An hour that neither side has must be empty under the shift too.
        compared = bench.comparison.sheets[number].compared
        status = blocks.status[:, : len(compared)]
        status[(status == NO_LINE) & compared] = MATCHED
        fits[rows] = bench.fits(blocks, bench.settle(blocks.ids, shift=shift))
    return fits


def _runs(bench: Bench, sheets: list[int], wrong: Array, shift: int) -> list[Array]:
    """Stretches of one entity's mismatched hours that the shift explains, along with all the hours between."""
    hours = bench.calendar.hours
    close = (np.diff(wrong) <= _QUIET_HOURS) & (np.diff(wrong // hours) == 0)
    wrong = wrong[np.r_[close, False] | np.r_[False, close]] if len(wrong) else wrong
    if len(wrong) > 10 * _SAMPLE and not _fits(bench, sheets, wrong[:: len(wrong) // _SAMPLE], shift).any():
        return []
    fitting = wrong[_fits(bench, sheets, wrong, shift)] if len(wrong) else wrong
    if len(fitting) < 2:
        return []
    apart = np.diff(fitting)
    linked = (apart <= _QUIET_HOURS) & (np.diff(fitting // hours) == 0)
    of, between = spread(fitting[:-1] + 1, (apart - 1) * linked)
    # Another fault in the middle of a long shift does not end it. A matching hour that the shift would move does.
    linked[of[~_fits(bench, sheets, between, shift) & (~find(wrong, between)[1] | (apart[of] > 4))]] = False
    runs = np.split(fitting, np.flatnonzero(~linked) + 1)
    return [run for run in runs if len(run) > 1 and _is_on_bill(bench, sheets, run)]


def _is_on_bill(bench: Bench, sheets: list[int], keys: Array) -> bool:
    return any(bench.comparison.blocks(bench.comparison.ids(number, keys)).billed.any() for number in sheets)


def _together(bench: Bench, runs: list[Array]) -> list[list[Array]]:
    """Shifts that overlap in time have one cause, such as an export in the wrong time zone."""
    hours, groups, reach = bench.calendar.hours, [], -1  # type: ignore[var-annotated]
    for run in sorted(runs, key=lambda run: run[0] % hours):
        if run[0] % hours > reach:
            groups.append([])
        groups[-1].append(run)
        reach = max(reach, run[-1] % hours)
    return groups


def _describe(
    bench: Bench, section: Section, shift: int, runs: list[Array], ids: Array, keys: Array
) -> Explanation:
    cells = np.sort(np.concatenate(runs))
    entity, hour = bench.calendar.unkey(cells)
    start, end = bench.calendar.hour_start(hour.min()), bench.calendar.hour_start(hour.max()) + HOUR
    blocks, whose = (
        frozenset(ids[find(cells, keys)[1]].tolist()),
        int(entity[0]) if len(starts(entity)) == 1 else None,
    )
    return Explanation(SCHEDULE_SHIFT, section, blocks, start, end, [Fraction(0)], [Fraction(shift)], entity=whose)
