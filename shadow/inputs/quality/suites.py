"""The expectation suites, made from the declarations. `expectations/` has a copy of each, for other tools to use."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from shadow.common.units import DOLLARS, MW, PRICE, SECONDS
from shadow.inputs.recognise.spellings import BILL
from shadow.market.constants import PRICE_FORMATS
from shadow.market.price_sets import PriceFormat
from shadow.model.schema import Schema
from shadow.model.tables import USUAL_BOUNDS, Column, Day, Quantity, Table, Time, Word

Suite = dict[str, Any]
Expectation = dict[str, Any]

_UNIT_WORDS = {DOLLARS: "dollars", SECONDS: "seconds"}
_MOST_VERSIONS = 999


def suites_of(schema: Schema) -> dict[str, Suite]:
    expectations = {name: _of_table(table) for name, table in schema.readable.items()}
    expectations |= {name: _of_prices(prices) for name, prices in PRICE_FORMATS.items()}
    expectations[BILL] = _of_bill()
    return {name: {"name": name, "expectations": list(some)} for name, some in expectations.items()}


def write_suites(schema: Schema, folder: Path) -> None:
    for name, suite in suites_of(schema).items():
        (folder / f"{name}.json").write_text(json.dumps(suite, indent=2) + "\n", "utf-8", newline="\n")


def _of_table(table: Table) -> Iterator[Expectation]:
    for column in table.columns:
        if column.is_required and not isinstance(column, Day):  # the parser refuses a blank day
            yield _filled(column.name, f"{column.header} is blank.", _if_blank(column))
        if isinstance(column, Word):
            cause = f"{column.header} is {{value}}, which Shadow does not know."
            remedy = f"Use one of: {', '.join(column.words)}{', or a blank' if column.optional else ''}."
            yield _expect(
                "values_to_be_in_set", column.name, cause, remedy, column=column.name, value_set=column.folded
            )
        if isinstance(column, Quantity):
            yield _within(column.name, column.name, column.bounds, column.unit, _if_outside(column))
    if table.time is Time.TERM:
        remedy = "Correct start_date or end_date. End dates are inclusive."
        yield _in_order("start_date", "end_date", True, f"The {table.row_noun} ends before it starts.", remedy)
    if table.time is Time.INTERVALS:
        remedy = "Correct start or end. A span that runs to midnight ends at 00:00 of the next day."
        yield _in_order("start", "end", False, "The span does not end after it starts.", remedy)


def _if_blank(column: Column) -> str:
    if column.if_blank:
        return column.if_blank
    if isinstance(column, Quantity) and column.unit == MW:
        return "Fill in the cell, with 0 if there were no MW. A blank is not taken for 0."
    return "Fill in the cell."


def _if_outside(quantity: Quantity) -> str:
    if quantity.if_outside:
        return quantity.if_outside
    if quantity.unit == MW and quantity.bounds[0] == 0:
        return "Give MW, not kW, and no sign: the direction comes from the position."
    return "Give MW, not kW." if quantity.unit == MW else "Check the decimal mark and the units."


def _of_prices(prices: PriceFormat) -> Iterator[Expectation]:
    for column in prices.columns:
        remedy = "Download the file again. A blank price is not taken for 0."
        yield _filled(column.name, f"The {column.label} price is blank.", remedy)
        remedy = "Check the decimal mark, or download the file again."
        yield _within(column.name, column.name, USUAL_BOUNDS[PRICE], PRICE, remedy)


def _of_bill() -> Iterator[Expectation]:
    yield _filled("entity", "The id is blank.", "Give each line the id of its position.")
    remedy = "Check the decimal mark, and that the column holds amounts."
    yield _within("amount", "The size of an amount", (0, USUAL_BOUNDS[DOLLARS][1]), "", remedy)
    yield _within("version", "version", (0, _MOST_VERSIONS), "", "Number the bill's versions from 0 or 1.")


def _filled(name: str, cause: str, remedy: str) -> Expectation:
    return _expect("values_to_not_be_null", name, cause, remedy, column=name)


def _within(name: str, subject: str, bounds: tuple[int, int], unit: str, remedy: str) -> Expectation:
    least, most = bounds
    cause = f"{subject} is {{value}}, outside {least:,} to {most:,} {_UNIT_WORDS.get(unit, unit)}".rstrip() + "."
    return _expect("values_to_be_between", name, cause, remedy, column=name, min_value=least, max_value=most)


def _in_order(first: str, last: str, or_equal: bool, cause: str, remedy: str) -> Expectation:
    pair = {"column_A": last, "column_B": first, "or_equal": or_equal, "ignore_row_if": "either_value_is_missing"}
    return _expect("pair_values_a_to_be_greater_than_b", last, cause, remedy, **pair)


def _expect(kind: str, shown: str, cause: str, remedy: str, **kwargs: Any) -> Expectation:
    """`{value}` in the cause stands for the first failing cell of the column `shown`."""
    return {
        "type": f"expect_column_{kind}",
        "kwargs": kwargs,
        "meta": {"column": shown, "cause": cause, "remedy": remedy},
    }
