"""The part of a run's record that only the report and the workbook keep."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date

from shadow.compare.accounting import AccountingRow
from shadow.model.products import Product
from shadow.rules.engine.totals import Total
from shadow.rules.show.explain import SumTable
from shadow.rules.show.trace import Trace

MOST_FINDINGS, MOST_TRACES = 6_000, 400
LINES_EACH = 10


@dataclass
class StepChart:
    """One value over an hour's intervals: ours, and the ISO's where it differs."""

    title: str
    ours: str
    theirs: str
    bands: list[tuple[float, float]]
    levels: list[tuple[float, str]]
    times: list[tuple[float, str]]


@dataclass
class Billed:
    billed: str
    difference: str
    status: str


@dataclass
class TraceView:
    trace: Trace
    billed: list[Billed]
    marks: dict[int, str] = field(default_factory=dict)  # by slot: the ISO's value, or "?"
    mark_title: str = ""
    changed: dict[str, str] = field(default_factory=dict)  # hourly inputs that the ISO has otherwise
    chart: StepChart | None = None
    sum: SumTable | None = None
    sum_codes: list[str] = field(default_factory=list)
    period: str = ""  # that of the sum
    title: str = "Trace"
    theirs: Trace | None = None  # the same hour with the ISO's values, which gives the billed amounts
    theirs_title: str = ""


@dataclass
class Traced:
    """One finding's traces."""

    traces: list[TraceView] = field(default_factory=list)
    both_ways: list[tuple[str, ...]] = field(default_factory=list)  # a slip's lines, as booked and as corrected
    untraced: int = 0
    command: str = ""  # that prints one of those


@dataclass
class Exhibits:
    days: list[tuple[date, int, int, int]]  # billed, expected and unchecked
    monthly: list[tuple[Total, ...]]  # expected and billed: the rows of the net, and then the net
    named_totals: list[tuple[Total, Total]]
    accounting: list[AccountingRow]
    products: dict[str, Product]  # by code
    charge_titles: dict[str, str]  # by the codes of the accounting rows
    books: list[str]
    open_settings: list[tuple[str, str, str]]  # each one's name, its value and why it is open
    decisions: list[str]
    unconfirmed: list[str]  # code numbers
    traced: list[Traced] = field(default_factory=list)  # for the largest findings, once the run is to be written
