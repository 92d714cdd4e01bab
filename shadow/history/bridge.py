"""Why one month differs from the month before: volume, price and other, which add up to the change exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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


class Traded(NamedTuple):
    dollars: int
    mwh: int


def split(before: Traded, after: Traded, is_in_both: bool) -> tuple[int, int, int]:
    """Volume is the change in MWh at the earlier price, to the cent. Price is the rest."""
    change = after.dollars - before.dollars
    if not is_in_both or not (before.mwh or after.mwh):
        return 0, 0, change
    if not (before.mwh and after.mwh):  # as when a battery that sold in one month only buys in the next
        return change, 0, 0
    numerator, denominator = (after.mwh - before.mwh) * before.dollars, before.mwh * CENT
    cents = (2 * abs(numerator) + abs(denominator)) // (2 * abs(denominator))
    volume = cents * CENT * (1 if numerator * denominator > 0 else -1)
    return volume, change - volume, 0


def steps(month: str, earlier: Sequence[Amount], later: Sequence[Amount], by_side: bool = True) -> Iterator[Step]:
    """`by_side` takes what is bought and what is sold apart, as a price for their net MWh would mean nothing."""
    both = _by_position(earlier), _by_position(later)
    for position in sorted(both[0].keys() | both[1].keys()):
        rows = [side.get(position, []) for side in both]
        for product in sorted({row.product for some in rows for row in some}):
            yield Step(month, *position, product, *_figures(rows, product, by_side))


def _by_position(rows: Sequence[Amount]) -> dict[tuple[str, str], list[Amount]]:
    found: dict[tuple[str, str], list[Amount]] = defaultdict(list)
    for row in rows:
        found[row.company, row.entity].append(row)
    return found


def _figures(months: list[list[Amount]], product: str, by_side: bool) -> tuple[int, int, int, int, int, int, int]:
    """Of one position's product, in the order of `Step`. `months` has the position's rows in each."""
    own = [row for rows in months for row in rows if row.product == product]
    on_withdrawals = {row.settlement for row in own if row.withdrawn}
    others = {row.settlement for row in own} - on_withdrawals
    before, after = (_sides(rows, product, others, on_withdrawals, by_side) for rows in months)
    is_in_both = all(any(row.product == product for row in rows) for rows in months)
    trades_in_both = is_in_both and all(sold.mwh or bought.mwh for sold, bought, _ in (before, after))
    has_a_price = trades_in_both, trades_in_both, is_in_both and bool(before[2].mwh and after[2].mwh)
    volume, price, other = map(sum, zip(*map(split, before, after, has_a_price), strict=True))
    has_traded = any(side.mwh for sides in (before, after) for side in sides[:2])
    mwh = [sides[0].mwh + sides[1].mwh if has_traded else sides[2].mwh for sides in (before, after)]
    dollars = [sum(side.dollars for side in sides) for sides in (before, after)]
    return dollars[0], dollars[1], mwh[0], mwh[1], volume, price, other


def _sides(
    rows: list[Amount], product: str, settlements: set[str], on_withdrawals: set[str], by_side: bool
) -> tuple[Traded, Traded, Traded]:
    """What was sold, what was bought, and the charges on what was withdrawn.

    A product's MWh are those of all its settlements, so a load's are its day-ahead and balancing MWh together.
    """
    traded = [row for row in rows if row.settlement in settlements]
    own = [row for row in traded if row.product == product]
    sold = Traded(sum(row.sold_dollars for row in own) * by_side, sum(row.sold_mwh for row in traded) * by_side)
    bought = Traded(sum(row.dollars for row in own) - sold.dollars, sum(row.mwh for row in traded) - sold.mwh)
    charges = [row for row in rows if row.settlement in on_withdrawals and row.product == product]
    withdrawn = max((row.withdrawn for row in charges), default=0)
    return sold, bought, Traded(sum(row.dollars for row in charges), -withdrawn)
