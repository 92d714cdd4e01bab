"""Read a column of MW or MWh in the unit and the sign that its header and its layout state."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from shadow.common.arrays import BLANK, Array
from shadow.common.problems import Problem
from shadow.common.units import MW, MWH
from shadow.inputs.log import quoted
from shadow.inputs.parse.cells import Cells, clean_id
from shadow.inputs.recognise.passed_over import how_to_ignore
from shadow.inputs.text import header_text
from shadow.market.calendar import HOUR
from shadow.model.tables import Quantity

_IN_MEGA = {"W": Fraction(1, 10**6), "kW": Fraction(1, 1000), "MW": Fraction(1), "GW": Fraction(1000)}


def read_quantity(cells: Cells, quantity: Quantity, seconds: Array | None = None) -> Array:
    """`seconds` is how long each row lasts, where that is not an hour. It is 0 where it is not known."""
    name = quantity.header
    if quantity.words:
        return _from_words(cells, quantity)
    values = cells.numbers(name)
    if quantity.unit in (MW, MWH) and cells.has(name):
        unit = unit_of(cells, name)
        if seconds is not None and unit.endswith("h") and quantity.unit == MW and not quantity.is_per_interval:
            values = _as_power(cells, name, values, seconds)
        if (factor := _IN_MEGA[scale(unit)]) != 1:
            values = _scaled(values, factor.numerator, factor.denominator)
    return cells.to_places(name, values, quantity.places)


def _from_words(cells: Cells, quantity: Quantity) -> Array:
    codes, texts = cells.distinct(quantity.header)
    values = [quantity.words.get(clean_id(text).casefold(), 0 if text else BLANK) for text in texts]
    unknown = (bool(text) and clean_id(text).casefold() not in quantity.words for text in texts)
    usual = {value: word for word, value in reversed(list(quantity.words.items()))}
    remedy = f"Use {' or '.join(reversed(usual.values()))}. A layout's `words` can translate yours."
    cells.refuse_texts("word", unknown, quantity.header, "which Shadow does not know.", remedy)
    return np.array(values, np.int64)[codes]


def unit_of(cells: Cells, name: str) -> str:
    """As its layout, its header or a line above that states it. Blank if none does."""
    header = cells.block.header
    stated, laid_out = header_text.unit(header.said_of(name)), header.layout and header.layout.unit
    whose, remedy = f"The header {quoted(cells.title(name))}", "Correct the layout's unit, or leave it out."
    if stated == "$":
        cells.refuse_header(f"{whose} says dollars, but it is mapped to {name}.", "Correct the mapping.")
        return ""
    captions = {unit: one for one in header.captions_of(name) if (unit := header_text.unit(one.states))}
    own = laid_out or stated or ("" if name in header.mapped else header_text.unit(cells.title(name)))
    if captions and scale(own) not in map(scale, captions if own else ()):
        unit, caption = min(captions.items(), key=lambda item: item[0])
        if own or len(set(map(scale, captions))) > 1:
            other = f"{'its layout' if laid_out else quoted(cells.title(name))} says {own}"
            cause = f"The line {quoted(caption.line)} says {unit}, but {other if own else 'another unit is named too'}."
            cells.refuse_header(cause, f"Give the file a layout with the right unit. {how_to_ignore(caption.name)}")
            return ""
        stated, whose = unit, f"The line {quoted(caption.line)}"
    if stated and laid_out and scale(stated) != scale(laid_out):
        cells.refuse_header(f"{whose} says {stated}, but its layout says {laid_out}.", remedy)
    elif not laid_out and scale(stated) != MW:
        cause = f"{whose} says {stated}, so its figures were converted."
        cells.log.notice.add(Problem(cause, "", cells.block.sheet.name, cells.block.header_line))
    return laid_out or stated


def scale(unit: str) -> str:
    """kW for kWh too, as an hour's figure is the same in both."""
    return unit.removesuffix("h") or MW


def _as_power(cells: Cells, name: str, values: Array, seconds: Array) -> Array:
    """Energy over a span is not its MW, though people often head MW so. Only a layout can say which it is."""
    layout = cells.block.header.layout
    if (seconds == HOUR).all():
        return values
    if layout and layout.unit and (seconds > 0).all():
        return _scaled(values, HOUR, seconds)
    remedy = 'If the figures are MW, give the file a layout with unit = "MW" (or "kW").'
    if (seconds > 0).all():
        remedy += ' If each is the energy of its own row, say unit = "MWh" (or "kWh").'
    cells.refuse_header(f"{quoted(cells.title(name))} is energy, but {name} is MW, and the rows are not hours.", remedy)
    return values


def _scaled(values: Array, times: int, over: Array | int) -> Array:
    """Half away from zero. What is too large to scale is out of bounds anyway."""
    size = np.minimum(np.abs(np.where(values == BLANK, 0, values)), 2**61 // times)
    return np.where(values == BLANK, BLANK, np.sign(values) * ((2 * size * times + over) // (2 * over)))
