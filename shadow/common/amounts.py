"""Bill amounts. They are whole numbers of millionths of a dollar, or of a MWh."""

from __future__ import annotations

from decimal import Decimal
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, magnitude
from shadow.common.units import DOLLARS, MW, MWH, PRICE

PLACES = 6
ONE = 10**PLACES
CENT = ONE // 100
DECIMALS = {DOLLARS: 2, MWH: 4, MW: 4, PRICE: 2}  # the units that a bill line can have


def from_decimal(value: Decimal) -> int:
    return int(value * ONE)


def to_the_cent(amount: int) -> int:
    """Half away from zero."""
    cents = (2 * abs(amount) + CENT) // (2 * CENT)
    return (cents if amount >= 0 else -cents) * CENT


def total(amounts: Array) -> int:
    """The exact sum. The halves are added apart, so that 64 bits cannot wrap."""
    return (int((amounts >> 32).sum()) << 32) + int((amounts & 0xFFFFFFFF).sum())


def totals_by(labels: Array, amounts: Array, count: int) -> list[int]:
    """The exact sum for each label from 0 up to `count`."""
    wide = magnitude(amounts) * len(amounts) >= 2**63
    sums = np.zeros(count, object if wide else np.int64)
    np.add.at(sums, labels, amounts.astype(object) if wide else amounts)
    return sums.tolist()


def ratio_text(numerator: int, denominator: int, least: int = 0, most: int = PLACES, commas: bool = False) -> str:
    """A ratio in decimals, rounded half away from zero at `most` places and trimmed down to `least`."""
    scaled = (2 * abs(numerator) * 10**most + denominator) // (2 * denominator)
    whole, part = divmod(scaled, 10**most)
    digits = f"{part:0{most}d}".rstrip("0").ljust(least, "0")
    sign = "-" if numerator < 0 and scaled else ""
    return f"{sign}{whole:{',' if commas else ''}}{'.' if digits else ''}{digits}"


def fraction_text(value: Fraction, least: int = 0, most: int = 10) -> str:
    return ratio_text(value.numerator, value.denominator, least, most, commas=True)


def text(amount: int, unit: str = DOLLARS, commas: bool = False) -> str:
    """'-1200.50'. Places beyond the unit's own appear only where the bill had them."""
    return ratio_text(int(amount), ONE, DECIMALS.get(unit, 2), PLACES, commas)


def figure(amount: int, unit: str = DOLLARS) -> str:
    """'-1,200.50', for tables that people read."""
    return text(amount, unit, commas=True)


def dollars(amount: int) -> str:
    """'-$1,200.50', for sentences."""
    return ("-$" if amount < 0 else "$") + figure(abs(int(amount)))
