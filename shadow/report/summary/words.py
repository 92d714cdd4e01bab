"""Why the latest month moved, in a few sentences."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from shadow.common import amounts
from shadow.history.summary import Summary
from shadow.model import arguments

_MOST_PRODUCTS = 3
_WORTH_TELLING = 20  # a move is, if it is at least one part in so many of the largest


def month_name(month: str) -> str:
    return f"{arguments.month(month)[0]:%B %Y}"


def span_of_months(months: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys(map(month_name, (months[0], months[-1]))))


def _for_or_against(amount: int) -> str:
    return f"{amounts.dollars(abs(amount))} {'in your favour' if amount > 0 else 'against you'}" if amount else "$0.00"


def _net(amount: int) -> str:
    return f"{'NYISO paid you' if amount >= 0 else 'you paid NYISO'} a net {amounts.dollars(abs(amount))}"


def why_it_moved(summary: Summary) -> list[str]:
    month = summary.months[-1]
    net = sum(row.dollars for row in summary.amounts[month])
    if not summary.has_bridge:
        return [f"For {month_name(month)}, {_net(net)}.", "Add the month before to see why it moved."]
    steps, earlier = summary.steps[month], month_name(summary.months[-2])
    change = sum(step.change for step in steps)
    said = [
        f"For {month_name(month)}, {_net(net)}. "
        + (f"Compared with {earlier}, that is {_for_or_against(change)}." if change else f"That is as in {earlier}.")
    ]
    volume, price, other = (sum(getattr(step, name) for step in steps) for name in ("volume", "price", "other"))
    if volume or price:
        said.append(
            f"Volume accounts for {_for_or_against(volume)}, and price for {_for_or_against(price)}."
            + f" The other {_for_or_against(other)} has no MWh, or is in one month only." * bool(other)
        )
    by_product: Counter[str] = Counter()
    for step in steps:
        by_product[step.product] += step.change
    largest = sorted(by_product.items(), key=lambda pair: -abs(pair[1]))[:_MOST_PRODUCTS]
    for product, moved in (pair for pair in largest if pair[1] and _WORTH_TELLING * abs(pair[1]) >= abs(largest[0][1])):
        most = max((step for step in steps if step.product == product), key=lambda step: step.change * moved)
        name = summary.name_of(most.entity)
        whose = f"{name} ({most.entity})" if name else most.entity
        led = (
            f", all of it on {whose}"
            if most.change == moved
            else f", led by {whose} with {amounts.dollars(abs(most.change))}"
        )
        subject = "Charges with no product" if product == "not stated" else product.capitalize()
        said.append(f"{subject} moved {_for_or_against(moved)}{led * bool(most.entity)}.")
    return said
