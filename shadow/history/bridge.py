"""Why one month differs from the month before: volume, price and other, which add up to the change exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from shadow.common.amounts import CENT
from shadow.history.month_amounts import Amount


@dataclass(slots=True)
class Step:
    """One position's product, from one month to the next."""

    month: str  # the later
    company: str
    entity: str
    product: str
    before: int
    after: int
    mwh_before: int
    mwh_after: int
    volume: int
    price: int
    other: int

    @property
    def change(self) -> int:
        return self.after - self.before


def split(before: int, after: int, mwh_before: int, mwh_after: int) -> tuple[int, int, int]:
    """Volume is the change in MWh at the earlier price, to the cent. Price is the rest."""
    if not (mwh_before and mwh_after):
        return 0, 0, after - before
    numerator, denominator = (mwh_after - mwh_before) * before, mwh_before * CENT
    cents = (2 * abs(numerator) + abs(denominator)) // (2 * abs(denominator))
    volume = cents * CENT * (1 if numerator * denominator > 0 else -1)
    return volume, after - before - volume, 0


class _Month:
    def __init__(self, rows: Sequence[Amount]) -> None:
        self.dollars: dict[tuple[str, str, str], int] = defaultdict(int)
        self.settlements: dict[tuple[str, str, str], set[str]] = defaultdict(set)
        self.withdrawn: dict[tuple[str, str, str], int] = defaultdict(int)
        self.mwh: dict[tuple[str, str, str], int] = defaultdict(int)  # by settlement, in place of product
        for row in rows:
            key = row.company, row.entity, row.product
            self.dollars[key] += row.dollars
            self.settlements[key].add(row.settlement)
            self.withdrawn[key] = max(self.withdrawn[key], row.withdrawn)
            self.mwh[row.company, row.entity, row.settlement] += row.mwh


def steps(month: str, earlier: Sequence[Amount], later: Sequence[Amount]) -> Iterator[Step]:
    """A product's MWh are those of all its settlements, so a load's are its day-ahead and balancing MWh together."""
    both = _Month(earlier), _Month(later)
    for key in sorted(both[0].dollars.keys() | both[1].dollars.keys()):
        is_in_both = all(key in side.dollars for side in both)
        settlements = both[0].settlements[key] | both[1].settlements[key]
        mwh = [sum(side.mwh[*key[:2], settlement] for settlement in settlements) for side in both]
        mwh = mwh if any(mwh) else [-side.withdrawn[key] for side in both]
        before, after = (side.dollars.get(key, 0) for side in both)
        yield Step(month, *key, before, after, mwh[0], mwh[1], *split(before, after, mwh[0] * is_in_both, mwh[1]))
