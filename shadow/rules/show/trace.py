"""One hour or day, worked out for people: each formula with its numbers put in, and every input's file and line."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from functools import lru_cache

from shadow.common.amounts import DECIMALS, fraction_text, ratio_text
from shadow.common.problems import Origins
from shadow.common.units import DOLLARS, MW, MWH, PRICE, SECONDS
from shadow.market.calendar import HOUR, clock, day_text, span_text, zone
from shadow.rules.engine.plan import TOTAL
from shadow.rules.language.declare import Rule
from shadow.rules.language.expr import Expr
from shadow.rules.show.cards import line_formula
from shadow.rules.show.derived_prices import FORMULA, derived_energy
from shadow.rules.show.notation import in_words, name_of
from shadow.rules.show.workings import Workings

MISSING = "missing"


@dataclass
class Input:
    name: str
    label: str
    value: str
    unit: str
    origin: str


@dataclass
class Worked:
    name: str
    formula: str
    numbers: str
    value: str


@dataclass
class Slot:
    """An RTD interval, or one of a day's items."""

    label: str
    note: str  # EST or EDT, or the item's kind
    end: int
    cells: list[str]
    origins: list[str]


@dataclass
class Trace:
    rule: Rule
    entity: str
    when: str
    inputs: list[Input] = field(default_factory=list)
    slot_title: str = ""
    columns: list[tuple[str, str]] = field(default_factory=list)  # name and unit
    origin_columns: list[str] = field(default_factory=list)
    slots: list[Slot] = field(default_factory=list)
    sums: list[str] = field(default_factory=list)
    subtotals: list[tuple[str, str]] = field(default_factory=list)
    files: dict[str, str] = field(default_factory=dict)  # the letter that stands for each file in `Slot.origins`
    example: str = ""  # the slot whose numbers are put into the formulas
    derived: list[Worked] = field(default_factory=list)  # energy prices, from the LBMP in the cited line
    lbmps: list[tuple[str, list[str]]] = field(default_factory=list)  # those by the slot, each with its name
    steps: list[Worked] = field(default_factory=list)
    lines: list[Worked] = field(default_factory=list)  # one for each column of the family, in the bill's sign
    gaps: list[str] = field(default_factory=list)


def unit_of(expr: Expr) -> str:
    """A step's unit goes by its name, unless it states one."""
    if expr.op != "step":
        return expr.detail.unit
    if expr.unit is not None:
        return expr.unit
    endings = (("_mw", MW), ("mwh", MWH), ("_price", PRICE), ("_ratio", ""))
    return next((unit for ending, unit in endings if expr.detail.endswith(ending)), DOLLARS)


def _shown(pair: tuple[int, int] | None, expr: Expr) -> str:
    least = 2 if unit_of(expr) in (DOLLARS, PRICE) else 0
    return MISSING if pair is None else ratio_text(*pair, least, 6 if expr.op == "step" else 14, commas=True)


def _column(pairs: Sequence[tuple[int, int] | None], expr: Expr) -> list[str]:
    """With as many decimals each, so that the points line up."""
    texts = [_shown(pair, expr) for pair in pairs]
    places = max(len(text.partition(".")[2]) for text in texts)
    if places == 0:
        return texts
    return [
        t if t == MISSING else (t if "." in t else t + ".").ljust(len(t.partition(".")[0]) + 1 + places, "0")
        for t in texts
    ]


def trace(workings: Workings, row: int, origins: Origins, examples: Collection[int] = ()) -> Trace:
    """One interval's numbers are put into the formulas: if possible one of `examples`, given by their ends."""
    plan, family, arrays = workings.plan, workings.family, workings.arrays
    start = int(arrays["start"][row])
    when = (
        f"on {day_text(date.fromisoformat(str(arrays['date'][row])))}"
        if arrays["hour"][row] < 0
        else span_text(start, start + HOUR)
    )
    result = Trace(plan.rule, str(arrays["entity"][row]), when)
    values = {node: workings.ratios(node, row) for node in (*plan.leaves, *plan.steps)}
    for leaf in plan.leaves:
        about, place = leaf.detail, workings.text("place", leaf.detail, row)
        result.gaps += [gap for gap in [workings.text("gap", about, row)] if gap and gap not in result.gaps]
        if not leaf.has_slots:
            found = [origins.describe(at, workings.column(about, row)) for at in workings.origins(about, row)[0]]
            label = f"{about.label} at {place}" if place else about.label
            result.inputs.append(Input(about.key, label, _shown(values[leaf][0], leaf), about.unit, "; ".join(found)))
    slot = _add_slots(result, workings, row, values, origins, examples) if plan.has_slots else 0

    def number(expr: Expr) -> str | None:
        if expr.op == "sum":
            return _shown(workings.ratios(expr, row)[0], expr.args[0])
        return _shown(values[expr][slot if expr.has_slots else 0], expr) if expr in values else None

    for price in derived_energy(plan):
        lbmps = _column(
            [None if lbmp is None else lbmp.as_integer_ratio() for lbmp in price.lbmps(workings, row)], price.energy
        )
        parts = lbmps[slot if price.energy.has_slots else 0], str(number(price.loss)), str(number(price.congestion))
        numbers = FORMULA.format(parts[0], *map(_bracketed, parts[1:]))
        result.derived.append(Worked(price.energy.detail.key, price.formula, numbers, str(number(price.energy))))
        if price.energy.has_slots:
            result.lbmps.append((price.lbmp_name, lbmps))
    for step in plan.steps:
        result.steps.append(Worked(step.detail, _formula(step), in_words(step.args[0], number), str(number(step))))
    for line, column in zip(plan.lines, family.columns, strict=True):
        pair = workings.ratios(line.value, row)[0]
        value = (
            MISSING if pair is None else ratio_text(pair[0] * column.sign, pair[1], DECIMALS[column.unit], commas=True)
        )
        formula = line_formula(line, family)
        if line.part == TOTAL:
            numbers = " + ".join(_bracketed(result.lines[part].value) for part in family.parts)
        else:
            numbers = in_words(line.value, number)
            if column.sign < 0:
                formula, numbers = f"-({formula})", f"-({numbers})"
        code = str(column.codes.at(family.grain))
        result.lines.append(Worked(f"share of {code}" if family.has_shares else code, formula, numbers, value))
    return result


def _bracketed(number: str) -> str:
    return f"({number})" if number.startswith("-") else number


@lru_cache(maxsize=1024)
def _formula(step: Expr) -> str:
    return in_words(step.args[0])


def _add_slots(
    result: Trace,
    workings: Workings,
    row: int,
    values: dict[Expr, list[tuple[int, int] | None]],
    origins: Origins,
    examples: Collection[int],
) -> int:
    plan, arrays, count = workings.plan, workings.arrays, int(workings.arrays["slots"][row])
    nodes = sorted(
        (node for node in values if node.has_slots), key=lambda node: (unit_of(node) != SECONDS, node.op == "step")
    )
    result.columns = [(str(name_of(node)), unit_of(node)) for node in nodes]
    letters: dict[str, str] = {}

    def cite(origin: int, column: str) -> str:
        file, line = origins.locate(origin)
        if heading := origins.heading(origin, column):
            file += f", column {heading}"
        return f"{letters.setdefault(file, chr(ord('a') + len(letters)))}:{line}"

    cited: dict[str, list[str]] = {}
    for leaf in (node for node in nodes if node.op == "read" and node.detail.source.is_cited):
        about = leaf.detail
        title = f"{about.source.place}: {workings.text('place', about, row)}" if about.source.place else about.key
        if title not in cited:
            column = workings.column(about, row)
            cited[title] = [" ".join(cite(at, column) for at in some) for some in workings.origins(about, row)]
    result.origin_columns, result.files = list(cited), {letter: file for file, letter in letters.items()}
    if plan.reads_intervals:
        ends = arrays["end"][row, :count].tolist()
        result.slot_title, labels = "Interval ending", [(clock(end), zone(end)) for end in ends]
    else:
        ends = [0] * count
        result.slot_title = str(arrays["item/title"])
        labels = list(zip(*(arrays[n][row, :count].tolist() for n in ("item/id", "item/kind")), strict=True))
        by_type: dict[str, Fraction] = {}
        for (_, kind), amount in zip(labels, workings.fractions(nodes[-1], row), strict=True):
            by_type[kind] = by_type.get(kind, Fraction(0)) + (amount or 0)
        result.subtotals = [(kind or "No type", fraction_text(amount, 2)) for kind, amount in sorted(by_type.items())]
    cells = [_column(values[node], node) for node in nodes]
    for n, (label, note) in enumerate(labels):
        result.slots.append(
            Slot(label, note, ends[n], [column[n] for column in cells], [column[n] for column in cited.values()])
        )
    sums = {node.args[0]: node for node in plan.sums}
    result.sums = [_shown(workings.ratios(sums[node], row)[0], node) if node in sums else "" for node in nodes]
    priced = [any((values[node][n] or (0,))[0] for node in sums) for n in range(count)]
    slot = max(range(count), key=lambda n: (ends[n] in examples, priced[n]))
    result.example = " ".join(labels[slot])
    return slot
