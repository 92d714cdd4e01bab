"""The determinants behind some lines, cut loose from the period: all that a trace or a dispute needs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from shadow.common.arrays import Array, find
from shadow.common.exact import Exact
from shadow.common.origins import Note, Origins
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.reach import Reach
from shadow.model.rows import Rows
from shadow.model.series import Keyed
from shadow.model.sources.entities import IntervalValue, ItemValue
from shadow.model.sources.market_wide import Price
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.evaluate import Evaluation, across_rows
from shadow.rules.engine.family import Family
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr


@dataclass(frozen=True)
class Span:
    start: int
    end: int
    value: Fraction
    origin: int


@dataclass
class Workings:
    """Rows of one formula. `arrays` holds only plain arrays, so that a result folder can store it as it is.

    Per row: tag, entity, date, hour (the bill's, or -1), start, slots. Per slot: end, or item/id and item/kind.
    Per determinant KEY: value/KEY over scale/KEY, origin/KEY, and where they apply place/KEY, gap/KEY, iso/KEY.
    Per span of a determinant: span/KEY/row, and likewise start, end, value and origin.
    Per reach N: in/N/period and in/N/gap, and under in/N/PART/ the workings of the rows reached, with `into`.
    """

    family: Family
    plan: Plan
    arrays: dict[str, Array]

    def __len__(self) -> int:
        return len(self.arrays["tag"])

    @cached_property
    def _evaluation(self) -> Evaluation:
        def leaf(expr: Expr) -> Exact:
            if expr.op == "across":
                return self._across(expr)
            key, arrays = expr.detail.key, self.arrays
            values = arrays[f"value/{key}"]
            if values.dtype.kind == "U":
                values = np.vectorize(int, otypes=[object])(values)
            gap = (arrays[f"gap/{key}"] != "").astype(np.int32)[:, None] if f"gap/{key}" in arrays else None
            gap = arrays[f"lacks/{key}"].astype(np.int32) if f"lacks/{key}" in arrays else gap
            return Exact.of(values, int(arrays[f"scale/{key}"]), gap)

        return Evaluation(Exact, leaf)

    @cached_property
    def _parts(self) -> dict[Reach, list[Workings]]:
        found: dict[Reach, list[Workings]] = {}
        for number, (reach, plan) in enumerate(self.plan.inner.items()):
            parts = (_under(self.arrays, f"in/{number}/{part}/") for part in range(2))
            found[reach] = [Workings(self.family, plan, arrays) for arrays in parts if arrays]
        return found

    def _of_reach(self, reach: Reach, name: str) -> Array:
        return self.arrays[f"in/{list(self.plan.inner).index(reach)}/{name}"]

    def _across(self, node: Expr) -> Exact:
        how, reach = node.detail
        parts = [(part._evaluation(node.args[0]), part.arrays["into"]) for part in self._parts[reach]]
        gap = (self._of_reach(reach, "gap") != "").astype(np.int64)
        return across_rows(how, parts, self._of_reach(reach, "period"), gap, Exact)

    def reached(self, reach: Reach, row: int) -> list[tuple[Workings, int]]:
        """The other rows that one row reads."""
        period = self._of_reach(reach, "period")[row]
        parts = self._parts[reach]
        return [
            (part, at) for part in parts for at in range(*np.searchsorted(part.arrays["into"], [period, period + 1]))
        ]

    def reach_gap(self, reach: Reach, row: int) -> str:
        return str(self._of_reach(reach, "gap")[self._of_reach(reach, "period")[row]])

    def at_every_depth(self, row: int) -> Iterator[tuple[Workings, int]]:
        yield self, row
        for reach in self.plan.inner:
            for part, at in self.reached(reach, row):
                yield from part.at_every_depth(at)

    def grain(self, row: int) -> Grain:
        return Grain(int(self.arrays.get("grain", Grain.DAY if self.arrays["hour"][row] < 0 else Grain.HOUR)))

    def ratios(self, expr: Expr, row: int) -> list[tuple[int, int] | None]:
        """A formula's value in one row, for each slot if it has slots. None stands for a missing value."""
        value, count = self._evaluation(expr), int(self.arrays["slots"][row]) if expr.has_slots else 1

        def pick(values: Array) -> list[int]:
            picked = values[row % len(values)].tolist()
            return picked[:count] if len(picked) > 1 else picked * count

        numerators, scale = pick(value.numerators), value.denominators
        pairs = zip(numerators, [scale] * count if isinstance(scale, int) else pick(scale), strict=True)
        return (
            list(pairs)
            if value.gap is None
            else [None if gap else p for p, gap in zip(pairs, pick(value.gap), strict=True)]
        )

    def with_values(self, row: int, values: Mapping[Expr, Mapping[int, Fraction]]) -> Workings:
        """One row alone, with some inputs replaced, by slot. It cites no spans."""
        arrays = {
            name: some[[row % len(some)]] if some.ndim and not _is_of_other_rows(name) else some
            for name, some in self.arrays.items()
            if not name.startswith("span/")
        }
        for leaf, by_slot in values.items():
            width = (
                max(some.shape[1] for name, some in arrays.items() if some.ndim == 2 and name[:3] != "in/")
                if leaf.has_slots
                else 1
            )
            own = [by_slot.get(slot, value or Fraction(0)) for slot, value in enumerate(self.fractions(leaf, row))]
            scale = math.lcm(*(value.denominator for value in own))
            numerators = [str(value * scale) for value in own] + ["0"] * (width - len(own))
            arrays |= {
                f"value/{leaf.detail.key}": np.array([numerators]),
                f"scale/{leaf.detail.key}": np.array(str(scale)),
            }
        return Workings(self.family, self.plan, arrays)

    def fractions(self, expr: Expr, row: int) -> list[Fraction | None]:
        return [pair and Fraction(*pair) for pair in self.ratios(expr, row)]

    def text(self, kind: str, determinant: Determinant, row: int) -> str:
        values = self.arrays.get(f"{kind}/{determinant.key}")
        return "" if values is None else str(values[row])

    def column(self, determinant: Determinant, row: int) -> str:
        """Our name for the column that gave it."""
        return determinant.source.column_on(date.fromisoformat(str(self.arrays["date"][row])))

    def spans(self, determinant: Determinant, row: int) -> list[Span]:
        name = f"span/{determinant.key}"
        if f"{name}/row" not in self.arrays:
            return []
        rows = slice(*np.searchsorted(self.arrays[f"{name}/row"], [row, row + 1]))
        scale = int(self.arrays[f"scale/{determinant.key}"])
        columns = (self.arrays[f"{name}/{part}"][rows].tolist() for part in ("start", "end", "value", "origin"))
        return [
            Span(start, end, Fraction(value, scale), origin) for start, end, value, origin in zip(*columns, strict=True)
        ]

    def notes(self, origins: Origins, row: int) -> list[Note]:
        """The user's own evidence, on the lines of its inputs."""
        read = self.plan.determinants if origins.noted_columns else ()
        return origins.notes(
            at
            for about in read
            if f"origin/{about.key}" in self.arrays
            for some in self.origins(about, row)
            for at in some
        )

    def origins(self, determinant: Determinant, row: int) -> list[list[int]]:
        """Where each value came from. An interval's value may be the mean of several rows."""
        count = int(self.arrays["slots"][row]) if determinant.has_slots else 1
        origins = self.arrays[f"origin/{determinant.key}"][row].tolist()
        origins = origins[:count] if len(origins) > 1 else origins * count
        spans = self.spans(determinant, row)
        if not spans:
            return [[origin] if origin else [] for origin in origins]
        found = []
        edges = [int(self.arrays["start"][row]), *self.arrays["end"][row, :count].tolist()]
        for (start, end), of_the_hour in zip(pairwise(edges), origins, strict=True):
            within = [span for span in spans if span.start < end and span.end > start]
            covered = sum(min(span.end, end) - max(span.start, start) for span in within)
            found.append([span.origin for span in within])
            if covered < end - start and of_the_hour:
                found[-1].append(of_the_hour)
        return found


def _under(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    return {name.removeprefix(prefix): values for name, values in arrays.items() if name.startswith(prefix)}


def _is_of_other_rows(name: str) -> bool:
    return name.startswith("in/") and name.split("/")[2:] != ["period"]


def gather(engine: Engine, family: Family, rows: Rows) -> list[Workings]:
    return [
        Workings(family, plan, _arrays(engine, family, plan, rows.take(members)))
        for plan, members in engine.plans(family, rows)
    ]


def _arrays(engine: Engine, family: Family, plan: Plan, rows: Rows) -> dict[str, Array]:
    facts, calendar = rows.facts, rows.facts.calendar
    hour = rows.time if rows.grain is Grain.HOUR else calendar.first_hour[rows.time]
    arrays = {
        "tag": rows.tag,
        "entity": np.array([facts.positions.entities[entity] for entity in rows.entity.tolist()]),
        "date": np.array(calendar.iso_dates)[rows.day],
        "hour": calendar.bill_hour[hour] if rows.grain is Grain.HOUR else np.full(len(rows), -1),
        "start": calendar.start + hour * HOUR,
        "grain": np.array(int(rows.grain)),
        "slots": np.ones(len(rows), np.int64),
    }
    if plan.reads_intervals:
        arrays |= {"slots": rows.live.sum(axis=1), "end": facts.intervals.ends[rows.interval]}
    value_of = engine.evaluation(family, rows)
    for leaf in plan.leaves:
        arrays |= _values(leaf.detail, value_of(leaf), rows) | _behind(leaf.detail, rows)
        arrays |= _reported(facts.detail, leaf.detail.key, rows)
    for number, (reach, inner) in enumerate(plan.inner.items()):
        reached, prefix = reach.of(rows), f"in/{number}"
        arrays[f"{prefix}/period"] = reached.period
        arrays[f"{prefix}/gap"] = np.array([facts.gaps[gap].message for gap in reached.gap.tolist()])
        for part, (some, into) in enumerate(reached.parts):
            own = _arrays(engine, family, inner, some) | {"into": into}
            arrays |= {f"{prefix}/{part}/{name}": values for name, values in own.items()}
    return arrays


def _values(determinant: Determinant, value: Exact, rows: Rows) -> dict[str, Array]:
    key, facts = determinant.key, rows.facts
    arrays = {
        f"value/{key}": value.numerators.astype(str) if value.numerators.dtype == object else value.numerators,
        f"scale/{key}": np.array(str(value.denominators)),
        f"origin/{key}": rows.origin(determinant),
    }
    if value.gap is not None:
        arrays[f"gap/{key}"] = np.array([facts.gaps[gap].message for gap in value.gap.max(axis=1).tolist()])
        if value.gap.shape[1] > 1:
            arrays[f"lacks/{key}"] = value.gap != 0
    return arrays


def _reported(detail: Keyed, key: str, rows: Rows) -> dict[str, Array]:
    if key not in detail.columns or rows.grain > Grain.HOUR:
        return {}
    ends = rows.facts.intervals.ends
    at, found = find(detail.keys, rows.entity[:, None] * len(ends) + rows.interval)
    origin = detail.origin[at] * (found & rows.live)
    return {f"iso/{key}": detail.columns[key][at], "iso/origin": origin, "iso/end": ends[rows.interval]}


def _behind(determinant: Determinant, rows: Rows) -> dict[str, Array]:
    """What some kinds of source have besides a value: a location, spans or items."""
    source, key, facts = determinant.source, determinant.key, rows.facts
    if isinstance(source, Price):
        locations, which = np.unique(source.subject(rows), return_inverse=True)
        return {f"place/{key}": np.array([facts.positions.location_text(n) for n in locations.tolist()])[which]}
    if isinstance(source, IntervalValue):
        return {f"span/{key}/{part}": values for part, values in vars(source.spans(rows)).items()}
    if isinstance(source, ItemValue):
        at, used = source.items(rows)
        arrays = {"slots": np.maximum(used.sum(axis=1), 1), "item/title": np.array(source.table.row_noun.capitalize())}
        texts = facts.keyed[source.table.name].texts
        for part, column in zip(("id", "kind"), source.table.each or (None, None), strict=True):
            arrays[f"item/{part}"] = np.array([*texts.get(column.name, ()), ""] if column else [""])[
                np.where(used, at, -1)
            ]
        return arrays
    return {}
