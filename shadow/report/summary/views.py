"""The summary's tables, as the page shows them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate

from shadow.common import amounts
from shadow.history.bridge import Step
from shadow.history.summary import Summary
from shadow.model.products import Product

MOST_POSITIONS, MOST_GROUPS = 15, 40
_PARTS = "before", "volume", "price", "other", "change", "after"


@dataclass
class Bar:
    """Its ends are in per cent of the chart's width."""

    start: float
    end: float

    @property
    def left(self) -> float:
        return round(min(self.start, self.end), 2)

    @property
    def width(self) -> float:
        return round(max(abs(self.end - self.start), 0.3), 2)


def _scale(levels: Sequence[int]) -> Callable[[int], float]:
    low, high = min(levels), max(levels)
    return lambda level: 1 + 98 * (level - low) / (high - low or 1)


def _added(steps: Sequence[Step], label: Callable[[Step], str]) -> dict[str, Counter[str]]:
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for step in steps:
        found[label(step)].update({name: getattr(step, name) for name in _PARTS})
    return found


@dataclass
class Waterfall:
    total: Counter[str]
    rows: list[tuple[str, Counter[str], Bar]]
    start: float
    end: float


def waterfall(summary: Summary) -> Waterfall:
    """From the month before to the latest, by product. Its axis spans only the steps, which a net would dwarf."""
    steps = summary.steps[summary.months[-1]]
    total, by_product = _added(steps, lambda step: "")[""], _added(steps, lambda step: step.product)
    rows = [(str(product), by_product[product]) for product in Product if product in by_product]
    levels = list(accumulate((parts["change"] for _, parts in rows), initial=total["before"]))
    at = list(map(_scale(levels), levels))
    return Waterfall(total, [(*row, Bar(*at[n : n + 2])) for n, row in enumerate(rows)], at[0], at[-1])


def largest_moves(summary: Summary) -> list[tuple[str, Counter[str]]]:
    by_entity = _added(summary.steps[summary.months[-1]], lambda step: step.entity)
    return sorted(by_entity.items(), key=lambda pair: -abs(pair[1]["change"]))[:MOST_POSITIONS]


def trend(summary: Summary) -> list[tuple[str, int, Counter[str], Bar]]:
    totals = summary.totals(lambda row: row.product)
    nets = [totals[month].total() for month in summary.months]
    at = _scale([0, *nets])
    return [(month, net, totals[month], Bar(at(0), at(net))) for month, net in zip(summary.months, nets, strict=True)]


@dataclass
class GroupRow:
    dollars: Counter[str] = field(default_factory=Counter)  # by product
    by_position: Counter[str] = field(default_factory=Counter)  # the MWh of energy
    on_withdrawals: Counter[str] = field(default_factory=Counter)  # the part of the dollars that is charged on those
    withdrawn: Counter[str] = field(default_factory=Counter)  # the MWh, by position
    sold: Counter[str] = field(default_factory=Counter)  # the part of the MWh of energy that was sold
    before: int = 0

    @property
    def mwh(self) -> int:
        """0 for a group that both buys and sells, as dollars over what is left would mean nothing."""
        net = self.by_position.total()
        gross = sum(abs(self.sold[id]) + abs(mwh - self.sold[id]) for id, mwh in self.by_position.items())
        return net if 10 * abs(net) >= 9 * gross else 0

    @property
    def has_mwh(self) -> bool:
        return bool(self.mwh or self.withdrawn.total())

    def per_mwh(self, product: str = "") -> str:
        """Of one product or all, with the sign of the dollars. A charge on withdrawals goes by the MWh withdrawn."""
        dollars, charged = (some[product] if product else some.total() for some in (self.dollars, self.on_withdrawals))
        parts = [(dollars - charged, abs(self.mwh)), (charged, self.withdrawn.total())]
        if not dollars or any(part and not mwh for part, mwh in parts):
            return "–"
        rate = sum((Fraction(part, mwh) for part, mwh in parts if part), Fraction(0))
        return amounts.ratio_text(rate.numerator, rate.denominator, 2, 2, commas=True)


def by_group(summary: Summary) -> dict[str, list[tuple[str, GroupRow]]]:
    """The latest month, for each kind of group. With none, each position is its own."""
    labels: dict[str, Callable[[str, str], str]] = {"company": lambda company, id: company} if summary.companies else {}
    for kind, groups in summary.groups.items():
        labels[kind] = lambda company, id, groups=groups: groups[id]  # type: ignore[misc]
    found = {}
    for kind, label in (labels or {"position": lambda company, id: f"{id} {summary.name_of(id)}".strip()}).items():
        rows: dict[str, GroupRow] = defaultdict(GroupRow)
        for row in summary.amounts[summary.months[-1]]:
            group = rows[label(row.company, row.entity)]
            group.dollars[row.product] += row.dollars
            group.on_withdrawals[row.product] += row.dollars * bool(row.withdrawn)
            group.withdrawn[row.entity] = max(group.withdrawn[row.entity], row.withdrawn)
            if row.product == Product.ENERGY:
                group.by_position[row.entity] += row.mwh
                group.sold[row.entity] += row.sold_mwh
        for row in summary.amounts[summary.months[-2]] if summary.has_bridge else ():
            rows[label(row.company, row.entity)].before += row.dollars
        ranked = sorted(rows.items(), key=lambda pair: -abs(pair[1].dollars.total()))
        found[kind] = ranked[:MOST_GROUPS]
        if rest := [row for _, row in ranked[MOST_GROUPS:]]:
            found[kind].append((f"{len(rest):,} others", _together(rest)))
        found[kind].append(("Total", _together(list(rows.values()))))
    return found


def _together(rows: Sequence[GroupRow]) -> GroupRow:
    """With no MWh, since sales and purchases would cancel."""
    whole = GroupRow(before=sum(row.before for row in rows))
    for row in rows:
        whole.dollars.update(row.dollars)
    return whole
