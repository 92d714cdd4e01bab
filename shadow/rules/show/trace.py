"""One line, worked out for people: each formula with its numbers put in, and every input's file and line."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from shadow.common.amounts import DECIMALS, fraction_text, ratio_text
from shadow.common.origins import Origins
from shadow.common.units import DOLLARS, MW, MWH, PRICE, SECONDS
from shadow.market.calendar import clock, when_text, zone
from shadow.market.grain import Grain
from shadow.model.reach import BEFORE, WITHIN, Reach
from shadow.rules.engine.plan import TOTAL
from shadow.rules.language.declare import Rule
from shadow.rules.language.expr import OVER_SLOTS, SUM, Expr
from shadow.rules.show.cards import line_formula
from shadow.rules.show.derived_prices import FORMULA, derived_energy
from shadow.rules.show.notation import Namer, in_words, name_of
from shadow.rules.show.workings import Workings

MISSING = "missing"
_MOST_ROWS_OPENED = 31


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
class OtherRows:
    """The hours of the day, say, that some of a row's values come from."""

    title: str  # "Each hour of the day"
    names: list[str]
    rows: list[tuple[str, list[str]]]  # a label, and a value under each name
    traces: list[Trace]  # of those rows, or of the largest of many
    example: Trace | None  # the largest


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
    notes: list[tuple[str, str, str]] = field(default_factory=list)  # an evidence column, its text and its place
    others: list[OtherRows] = field(default_factory=list)
    decisions: list[str] = field(default_factory=list)  # for a formula that is wholly our reconstruction
    label: str = ""  # among the other rows of some line
    gives: list[str] = field(default_factory=list)  # to that line
    hour: int = -1  # as the bill numbers it

    @property
    def size(self) -> int:
        return 1 + sum(inner.size for some in self.others for inner in some.traces)


@lru_cache(maxsize=4096)
def unit_of(expr: Expr) -> str:
    """A step's unit goes by its name, unless it states one."""
    if expr.op in ("read", "pooled"):
        return expr.detail.unit
    if expr.op != "step":
        return unit_of(expr.args[0]) if expr.op in ("across", *OVER_SLOTS) else ""
    if expr.unit is not None:
        return expr.unit
    endings = (("_mw", MW), ("mwh", MWH), ("_price", PRICE), ("_ratio", ""))
    return next((unit for ending, unit in endings if expr.detail.endswith(ending)), DOLLARS)


def _shown(pair: tuple[int, int] | None, expr: Expr) -> str:
    least = 2 if unit_of(expr) in (DOLLARS, PRICE) else 0
    return (
        MISSING if pair is None else ratio_text(*pair, least, 14 if expr.op in ("read", "pooled") else 6, commas=True)
    )


def _column(pairs: Sequence[tuple[int, int] | None], expr: Expr) -> list[str]:
    """With as many decimals each, so that the points line up."""
    shown = {pair: _shown(pair, expr) for pair in set(pairs)}
    texts = [shown[pair] for pair in pairs]
    places = max(len(text.partition(".")[2]) for text in texts)
    if places == 0:
        return texts
    return [
        t if t == MISSING else (t if "." in t else t + ".").ljust(len(t.partition(".")[0]) + 1 + places, "0")
        for t in texts
    ]


def trace(
    workings: Workings, row: int, origins: Origins, examples: Collection[int] = (), opens_others: bool = True
) -> Trace:
    """One interval's numbers are put into the formulas: if possible one of `examples`, given by their ends."""
    result, number = _up_to_the_lines(workings, row, origins, examples, _MOST_ROWS_OPENED * opens_others)
    family = workings.family
    result.decisions = workings.plan.decisions if workings.plan.rule.declaration else []
    for line, column in zip(workings.plan.lines, family.columns, strict=True):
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
        code = column.codes.at(family.grain)
        name = f"share of {column.codes.finest}" if family.has_shares or code is None else code
        result.lines.append(Worked(name, formula, numbers, value))
    return result


def trace_within(workings: Workings, row: int, origins: Origins, opens_others: bool = True, most: int = 1) -> Trace:
    """Of one of the other rows that a line reads. Its lines are the values that it gives."""
    result, number = _up_to_the_lines(workings, row, origins, (), most * opens_others)
    for line in (line for line in workings.plan.lines if name_of(line.value) is None):
        value = _shown(workings.ratios(line.value, row)[0], line.value)
        result.lines.append(Worked("gives", in_words(line.value), in_words(line.value, number), value))
    return result


def label_of(workings: Workings, row: int, reach: Reach) -> str:
    arrays, grain = workings.arrays, workings.grain(row)
    if reach.kind not in (WITHIN, BEFORE):
        return str(arrays["entity"][row])
    start, day = int(arrays["start"][row]), str(arrays["date"][row])
    hour = f"{arrays['hour'][row]} ({clock(start)} {zone(start)})"
    if grain is Grain.HOUR:
        return hour if reach.period is Grain.DAY else f"{day}, hour {hour}"
    return day[:7] if grain is Grain.MONTH else day


def title_of(reach: Reach) -> str:
    titles = {WITHIN: f"Each {reach.step} of the {reach.period}", BEFORE: f"The {reach.step} before"}
    return titles.get(reach.kind, f"Each position that {reach.kind} it")


def _other_rows(workings: Workings, row: int, reach: Reach, origins: Origins, most: int) -> OtherRows:
    nodes, rows = [node.args[0] for node in workings.plan.reaches[reach]], workings.reached(reach, row)
    values = [[part.ratios(node, at)[0] for part, at in rows] for node in nodes]
    sizes = [
        max(math.inf if pair is None else abs(Fraction(*pair)) for pair in pairs) for pairs in zip(*values, strict=True)
    ]
    opened = sorted(range(len(rows)), key=lambda n: -sizes[n])[:most]
    traces = {n: trace_within(*rows[n], origins, most=max(most // len(opened), 1)) for n in sorted(opened)}
    cells = zip(*(_column(pairs, node) for pairs, node in zip(values, nodes, strict=True) if rows), strict=True)
    table = [(label_of(part, at, reach), list(some)) for (part, at), some in zip(rows, cells, strict=True)]
    for n, inner in traces.items():
        inner.label, inner.gives = table[n]
    return OtherRows(
        title_of(reach), list(map(in_words, nodes)), table, list(traces.values()), traces[opened[0]] if rows else None
    )


def _up_to_the_lines(
    workings: Workings, row: int, origins: Origins, examples: Collection[int], most_opened: int
) -> tuple[Trace, Namer]:
    plan, arrays = workings.plan, workings.arrays
    when = when_text(int(arrays["start"][row]), workings.grain(row))
    result = Trace(plan.rule, str(arrays["entity"][row]), when, hour=int(arrays["hour"][row]))
    result.others = [_other_rows(workings, row, reach, origins, most_opened) for reach in plan.reaches if most_opened]
    result.notes = [(note.title, note.text, origins.describe(note.origin)) for note in workings.notes(origins, row)]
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
        if expr.op in (*OVER_SLOTS, "across"):
            return _shown(workings.ratios(expr, row)[0], expr.args[0])
        if expr.op == "call" and expr.detail == "previous":
            return _shown(workings.ratios(expr, row)[slot], expr.args[1])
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
    result.gaps += filter(None, (workings.reach_gap(reach, row) for reach in plan.reaches))
    inner = (gap for some in result.others if some.example for gap in some.example.gaps)
    # A branch that is not taken needs no value.
    is_missing = any(None in workings.ratios(line.value, row) for line in plan.lines)
    result.gaps = list(dict.fromkeys([*result.gaps, *inner])) * is_missing
    return result, number


def _bracketed(number: str) -> str:
    return f"({number})" if number.startswith("-") else number


@lru_cache(maxsize=1024)
def _formula(step: Expr) -> str:
    return in_words(step.args[0])


def _citations(
    workings: Workings, row: int, nodes: list[Expr], origins: Origins
) -> tuple[dict[str, list[str]], dict[str, str]]:
    """For each input, where each slot's value is, such as "a:17"; and the file that each letter stands for."""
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
            cited[title] = [
                " ".join(cite(cell, column) for at in some for cell in origins.cells(at, column))
                for some in workings.origins(about, row)
            ]
    return cited, {letter: file for file, letter in letters.items()}


def _subtotals(types: list[str], amounts: Iterable[Fraction | None]) -> list[tuple[str, str]]:
    """The items' amounts by type, if any item has a type."""
    by_type: dict[str, Fraction] = {}
    for kind, amount in zip(types, amounts, strict=True):
        by_type[kind] = by_type.get(kind, Fraction(0)) + (amount or 0)
    return [(kind or "No type", fraction_text(total, 2)) for kind, total in sorted(by_type.items()) if any(by_type)]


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
    cited, result.files = _citations(workings, row, nodes, origins)
    result.origin_columns = list(cited)
    if plan.reads_intervals:
        ends = arrays["end"][row, :count].tolist()
        result.slot_title, labels = "Interval ending", [(clock(end), zone(end)) for end in ends]
    else:
        ends = [0] * count
        result.slot_title = str(arrays["item/title"])
        labels = list(zip(*(arrays[n][row, :count].tolist() for n in ("item/id", "item/kind")), strict=True))
        result.subtotals = _subtotals([kind for _, kind in labels], workings.fractions(nodes[-1], row))
    cells = [_column(values[node], node) for node in nodes]
    for n, (label, note) in enumerate(labels):
        result.slots.append(
            Slot(label, note, ends[n], [column[n] for column in cells], [column[n] for column in cited.values()])
        )
    sums = {node.args[0]: node for node in plan.sums if node.op == SUM}
    result.sums = [_shown(workings.ratios(sums[node], row)[0], node) if node in sums else "" for node in nodes]
    priced = [any((values[node][n] or (0,))[0] for node in sums) for n in range(count)]
    slot = max(range(count), key=lambda n: (ends[n] in examples, priced[n]))
    result.example = " ".join(labels[slot])
    return slot
