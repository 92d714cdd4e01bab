"""A position's prices from another location: all those of one end, or one kind of them.

1. Read every location's prices for a day or two, and try each on a few line sets.
2. Read the whole period for those that fit, and find the days on which they do.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from shadow.common.arrays import Ints, distinct, find
from shadow.common.units import MWH
from shadow.diagnose.edits.batch import Batch
from shadow.diagnose.edits.books import edited, with_prices
from shadow.diagnose.edits.edit import Edit, Operator, Target
from shadow.diagnose.edits.score import bits
from shadow.diagnose.edits.trial import Trial, try_batch
from shadow.diagnose.edits.what_if import UNKNOWN, WhatIf
from shadow.diagnose.generators import kinds
from shadow.diagnose.generators.scopes import narrowed
from shadow.diagnose.generators.suspects import Suspects, without_sums_of_wrong_hours
from shadow.market.calendar import HOUR
from shadow.market.constants import LBMP
from shadow.market.price_sets import PriceSet
from shadow.model.determinants import Determinant
from shadow.model.facts import Facts
from shadow.model.roles import Role
from shadow.model.sources.market_wide import Price
from shadow.model.tables import Place

_MOST_POSITIONS = 40
_MOST_DAYS = 4
_SCREENED_ON = 10
_LEAST_HOURS = 3
_BEYOND_A_PRICE = 12  # hours: a wrong price at a busy location hardly lasts so long
_MOST_LOCATIONS = 200  # that fit one end


@dataclass(eq=False)
class _End:
    """A place of a position that may be elsewhere, perhaps once the position is of another kind."""

    target: Target
    entity: int
    ids: Ints
    restated: Edit | None = None
    ptids: list[str] = field(default_factory=list)  # where it may still be
    with_other_end: tuple[Target, str] | None = None  # where only both ends together fit


class Surveyor:
    """It keeps what it has read, so that the facts have the prices of every location that an edit names."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self.facts = facts, facts
        self._sets: set[PriceSet] = set()
        self._ptids: set[str] = set()

    def other_locations(self, what_if: WhatIf, ids: Ints) -> tuple[WhatIf, list[list[Edit]]]:
        """With the prices that they need. Two edits in one list help only together."""
        ends, read = list(_ends_in_doubt(what_if, without_sums_of_wrong_hours(what_if, ids))), self._facts.read_prices
        if not ends or read is None:
            return what_if, []
        days, sets = _days_to_survey(what_if, ends), price_sets(end.target for end in ends)
        surveyed = self._with_prices(what_if, with_prices(self._facts, read(self._sets | sets, None, days)))
        _screen(surveyed, ends, days)
        if not (ends := [end for end in ends if end.ptids]):
            return what_if, []
        self._sets |= sets
        self._ptids.update(*(end.ptids for end in ends), (end.with_other_end[1] for end in ends if end.with_other_end))
        self.facts = with_prices(self._facts, read(self._sets, self._ptids, None))
        what_if, tried = self._with_prices(what_if, self.facts), len(surveyed.facts.positions.locations)
        return what_if, [
            [replace(edit, tried=tried) for edit in some] for end in ends for some in _finalists(what_if, end)
        ]

    @staticmethod
    def _with_prices(what_if: WhatIf, priced: Facts) -> WhatIf:
        """Places that earlier edits moved keep their locations, under the numbers that those have now."""
        old, new = what_if.facts.positions, priced.positions
        number = {ptid: n for n, ptid in enumerate(new.locations)}
        moved = np.array([*(number.get(ptid, -1) for ptid in old.locations), -1])
        rosters = {
            role: replace(
                roster,
                places={name: moved[at] for name, at in roster.places.items()},
                moves={name: {e: moved[at] for e, at in some.items()} for name, some in roster.moves.items()},
            )
            for role, roster in old.rosters.items()
        }
        positions = replace(old, locations=new.locations, location_names=new.location_names, rosters=rosters)
        return what_if.under(what_if.engine.on(replace(what_if.facts, positions=positions, prices=priced.prices)))


def _ends_in_doubt(what_if: WhatIf, ids: Ints) -> Iterator[_End]:
    """An hour in which several positions differ in their dollars alone is more likely a price."""
    facts, line_sets = what_if.facts, what_if.comparison.line_sets(ids)
    is_mwh = np.zeros(what_if.comparison.tolerance.shape, bool)
    for tieout in what_if.comparison.tieouts:
        is_mwh[tieout.number, : len(tieout.family.columns)] = [c.unit == MWH for c in tieout.family.columns]
    moments = what_if.ids.moment(ids)
    with_other_mwh = distinct(moments[(line_sets.wrong & is_mwh[line_sets.tieout]).any(axis=1)])
    in_dollars = what_if.is_pending(ids) & ~find(with_other_mwh, moments)[1]
    start = what_if.spans(ids)[0]
    times, sharing = np.unique(
        np.unique(np.stack([start, line_sets.entity])[:, in_dollars], axis=1)[0], return_counts=True
    )
    shared: set[tuple[int, str]] = set()  # the ends of a right are tried once, for all that hold it
    for role, entity in kinds.in_doubt(what_if, ids)[:_MOST_POSITIONS]:
        is_own, live = line_sets.entity == entity, kinds.live_periods(what_if, entity)
        own = ids[is_own & in_dollars]
        hours = distinct(start[is_own & in_dollars])
        alone = np.count_nonzero(sharing[np.searchsorted(times, hours)] == 1)
        if len(hours) and (alone >= _LEAST_HOURS or len(hours) >= _BEYOND_A_PRICE or 2 * len(hours) >= live):
            kind, places = facts.positions.rosters[role].kinds[entity], kinds.places_of(facts, role, entity)
            read = [price for price, _ in what_if.readers(own) if isinstance(price.source, Price)]
            for place in dict.fromkeys(price.source.place for price in read):
                if not kinds.may_move(role, kind, places, place) or (facts.leaders[entity], place) in shared:
                    continue
                if place not in role.own_places:
                    shared.add((facts.leaders[entity], place))
                yield from (_End(target, entity, own) for target in targets_at(what_if, role, place, read))
        billed = ids[is_own & (line_sets.on_bill & line_sets.wrong).any(axis=1)]
        if 2 * len(distinct(what_if.spans(billed)[0])) >= live > 0:
            for restated, gained in kinds.alternatives(facts, role, entity):
                if gained:
                    under = what_if.under(edited(what_if.engine, [restated]))
                    yield from (
                        _End(target, entity, billed, restated) for target in targets_at(under, role, gained, [])
                    )


def targets_at(what_if: WhatIf, role: Role, place: str, read: Sequence[Determinant]) -> Iterator[Target]:
    """All the prices at a place, and then each kind that is among those read."""
    plans = (plan for family in what_if.comparison.families for plan in what_if.engine.plans_in_use(family))
    by_kind: dict[str, dict[str, Determinant]] = {}
    for price in (price for plan in plans for price in plan.all_determinants):
        if isinstance(source := price.source, Price) and source.role is role and source.place == place:
            label = f"{source.prices.label} LBMP" if source.prices.format is LBMP else price.label
            by_kind.setdefault(label, {})[price.name] = price
    header = next(one.header for table in role.tables for one in table.columns_of(Place) if one.name == place)
    if by_kind:
        yield Target(header, tuple(price for some in by_kind.values() for price in some.values()), role, place)
    for label, prices in by_kind.items() if len(by_kind) > 1 else ():
        if any(price.name in prices for price in read):
            name = next(iter(prices))
            yield Target(
                name if len(prices) == 1 else name.partition("_")[0] + "_lbmp",
                tuple(prices.values()),
                role,
                place,
                label,
            )


def price_sets(targets: Iterable[Target]) -> set[PriceSet]:
    """The price sets that these targets read. A TCC reads no RTD prices, which are most of the files."""
    return {part.source.prices for target in targets for part in target.parts if isinstance(part.source, Price)}


def days_of(what_if: WhatIf, ids: Ints) -> Ints:
    return what_if.calendar.day_of_hour[what_if.calendar.hour_at(what_if.spans(ids)[0])]


def _days_to_survey(what_if: WhatIf, ends: Sequence[_End]) -> list[int]:
    days: set[int] = set()
    for end in ends:
        counts = np.bincount(days_of(what_if, end.ids))
        if not any(day < len(counts) and 2 * counts[day] >= counts.max() for day in days) and len(days) < _MOST_DAYS:
            days.add(int(np.argsort(counts, kind="stable")[-1]))
    return sorted(days)


def _screen(what_if: WhatIf, ends: Sequence[_End], days: list[int]) -> None:
    ptids, calendar = what_if.facts.positions.locations, what_if.calendar
    unfitted: dict[int, tuple[_End, Trial]] = {}
    for end in ends:
        under = what_if.under(edited(what_if.engine, [end.restated])) if end.restated else what_if
        ids = end.ids[np.isin(days_of(what_if, end.ids), days)]
        ids = ids[np.isin(what_if.ids.tieout(ids), [tieout.number for tieout in under.tieouts_reading(end.target)])]
        if not len(ids):
            continue
        ids = ids[np.unique(np.linspace(0, len(ids) - 1, _SCREENED_ON).astype(int))]
        batch = Batch.of(end.target, Operator.MOVE, np.full(len(ptids), end.entity), calendar.start, calendar.end)
        batch = replace(batch, amount=np.arange(len(ptids))).on(
            np.repeat(np.arange(len(ptids)), len(ids)), np.tile(ids, len(ptids))
        )
        trial = try_batch(under, batch)
        helps, earned = (trial.per_edit(some, len(ptids)) for some in (trial.mended.any(axis=1), bits(trial)))
        is_fit = (helps >= 0.3 * len(ids)) & (earned >= max(0.9 * earned.max(), 1))
        fitting: Ints = np.flatnonzero(is_fit)[:_MOST_LOCATIONS]
        if not end.restated:  # or the lines of its old kind would count against every location
            fitting = _for_a_whole_day(under, batch.take(fitting), days_of(what_if, ids))
        end.ptids = [ptids[n] for n in fitting.tolist()]
        if not (trial.per_edit(trial.is_mended, len(ptids)) >= 0.5 * len(ids)).any() and not (
            end.restated or end.target.label
        ):
            if end.entity in unfitted:
                _screen_both(*unfitted[end.entity], end, trial, ptids)
            unfitted[end.entity] = end, trial


def _for_a_whole_day(what_if: WhatIf, batch: Batch, days: Ints) -> Ints:
    """The locations that do more good than harm on one of these days. Among hundreds, some fit a line by chance."""
    calendar, days = what_if.calendar, distinct(days)
    edges = calendar.start + HOUR * np.r_[calendar.first_hour, calendar.hours]
    edit, day = np.repeat(np.arange(len(batch)), len(days)), np.tile(days, len(batch))
    by_day = what_if.touching(replace(batch.take(edit), start=edges[day], end=edges[day + 1]))
    trial = try_batch(what_if, by_day)
    return distinct(by_day.amount[trial.per_edit(bits(trial), len(by_day)) > 0])


def _screen_both(one: _End, first: Trial, other: _End, second: Trial, ptids: list[str]) -> None:
    """Both ends may be wrong, so that neither mends a line alone. Their effects add up, but for rounding."""
    size = len(first.edit) // len(ptids)
    if not np.array_equal(first.before.ids, second.before.ids):
        return
    before, allowed = first.before[:size], 3 * first.what_if.comparison.tolerance[first.before.tieout[:size]].max()
    has_a_say = before.checked & np.isfinite(first.what_if.steps[before.tieout])
    wanted = (before.billed - before.expected)[has_a_say]
    a, b = (
        np.minimum(trial.after, UNKNOWN // 4).reshape(len(ptids), size, -1)[:, has_a_say] - before.expected[has_a_say]
        for trial in (first, second)
    )
    fits = np.stack([(np.abs(some + b - wanted) <= allowed).sum(axis=1) for some in a])
    here, there = np.unravel_index(fits.argmax(), fits.shape)
    if fits.max() >= 0.8 * len(wanted) and a[here].any() and b[there].any():
        one.ptids, one.with_other_end = [ptids[here]], (other.target, ptids[there])


def _finalists(what_if: WhatIf, end: _End) -> Iterator[list[Edit]]:
    calendar, ptids = what_if.calendar, what_if.facts.positions.locations
    throughout = Edit(end.target, Operator.MOVE, end.entity, calendar.start, calendar.end)
    if end.restated:
        yield from (
            [replace(end.restated, places={**end.restated.places, end.target.place: ptid})] for ptid in end.ptids
        )
    elif end.with_other_end:
        target, ptid = end.with_other_end
        yield [replace(throughout, location=end.ptids[0]), replace(throughout, target=target, location=ptid)]
    else:
        batch = Batch.of_edits([replace(throughout, location=ptid) for ptid in end.ptids], what_if.facts)
        suspects = Suspects.of(what_if, end.target, np.full(len(end.ids), end.entity), end.ids)
        found = narrowed(what_if, batch, suspects, least=min(_LEAST_HOURS, len(distinct(what_if.spans(end.ids)[0]))))
        for location, start, stop in zip(found.amount.tolist(), found.start.tolist(), found.end.tolist(), strict=True):
            yield [replace(throughout, location=ptids[location], start=start, end=stop)]
        yield from ([replace(throughout, location=ptids[location])] for location in distinct(found.amount).tolist())
