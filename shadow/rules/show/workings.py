"""The determinants behind some lines, cut loose from the period: all that a trace or a dispute needs."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from shadow.model.arrays import Array, find, spread
from shadow.model.calendar import HOUR
from shadow.model.determinants import Determinant, Grain
from shadow.model.exact import Exact
from shadow.model.rows import Rows
from shadow.rules.engine.book import Family
from shadow.rules.engine.engine import Engine
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.engine.plan import Plan
from shadow.rules.language.expr import Expr


@dataclass
class Workings:
    """Rows of one formula. `arrays` holds only plain arrays, so that a result folder can store it as it is.

    Per row: tag, entity, date, hour (the bill's, or -1), start, slots. Per slot: end, or project and type.
    Per determinant KEY: value/KEY over scale/KEY, origin/KEY, and where they apply place/KEY, gap/KEY, iso/KEY.
    Per span of real-time MW: span/row, span/start, span/end, span/kw, span/origin.
    """

    family: Family
    plan: Plan
    arrays: dict[str, Array]

    def __len__(self) -> int:
        return len(self.arrays["tag"])

    @cached_property
    def _evaluation(self) -> Evaluation:
        def leaf(expr: Expr) -> Exact:
            key, arrays = expr.detail.key, self.arrays
            values = arrays[f"value/{key}"]
            if values.dtype.kind == "U":
                values = np.vectorize(int, otypes=[object])(values)
            gap = (arrays[f"gap/{key}"] != "").astype(np.int32)[:, None] if f"gap/{key}" in arrays else None
            return Exact.of(values, int(arrays[f"scale/{key}"]), gap)

        return Evaluation(Exact, leaf)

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

    def fractions(self, expr: Expr, row: int) -> list[Fraction | None]:
        return [pair and Fraction(*pair) for pair in self.ratios(expr, row)]

    def text(self, kind: str, determinant: Determinant, row: int) -> str:
        values = self.arrays.get(f"{kind}/{determinant.key}")
        return "" if values is None else str(values[row])

    def spans(self, row: int) -> list[tuple[int, int, int, int]]:
        """Start, end, kW and origin."""
        if "span/row" not in self.arrays:
            return []
        rows = slice(*np.searchsorted(self.arrays["span/row"], [row, row + 1]))
        return list(
            zip(
                *(self.arrays[f"span/{part}"][rows].tolist() for part in ("start", "end", "kw", "origin")),
                strict=True,
            )
        )

    def origins(self, determinant: Determinant, row: int) -> list[list[int]]:
        """Where each value came from. An interval's real-time MW may be the mean of several rows."""
        count = int(self.arrays["slots"][row]) if determinant.grain.has_slots else 1
        origins = self.arrays[f"origin/{determinant.key}"][row].tolist()
        origins = origins[:count] if len(origins) > 1 else origins * count
        if determinant.name != "rt_sched_mw" or not (spans := self.spans(row)):
            return [[origin] if origin else [] for origin in origins]
        found, ends = [], self.arrays["end"][row, :count].tolist()
        for start, end, hourly in zip([int(self.arrays["start"][row]), *ends], ends, origins, strict=False):
            within = [(min(b, end) - max(a, start), origin) for a, b, _, origin in spans if a < end and b > start]
            found.append([origin for _, origin in within] + [hourly] * (sum(s for s, _ in within) < end - start))
        return found


def gather(engine: Engine, family: Family, rows: Rows) -> list[Workings]:
    return [
        Workings(family, plan, _arrays(engine, family, plan, rows.take(members)))
        for plan, members in engine.plans(family, rows)
    ]


def _arrays(engine: Engine, family: Family, plan: Plan, rows: Rows) -> dict[str, Array]:
    facts, calendar = engine.facts, engine.facts.calendar
    hour = calendar.first_hour[rows.time] if rows.daily else rows.time
    arrays = {
        "tag": rows.tag,
        "entity": np.array([facts.positions.entities[entity] for entity in rows.entity.tolist()]),
        "date": np.array(calendar.iso_dates)[rows.day],
        "hour": np.full(len(rows), -1) if rows.daily else calendar.bill_hour[hour],
        "start": calendar.start + hour * HOUR,
        "slots": np.ones(len(rows), np.int64),
    }
    if plan.slots is Grain.INTERVAL:
        arrays |= {"slots": rows.live.sum(axis=1), "end": facts.intervals.ends[rows.interval]}
    elif plan.slots is Grain.PROJECT:
        at, used = rows.projects
        arrays |= {
            "slots": used.sum(axis=1),
            "project": np.array(facts.projects.ids)[at],
            "type": np.array(facts.projects.types)[at],
        }
    value_of = engine.evaluation(family, rows)
    for leaf in plan.leaves:
        determinant, value, key = leaf.detail, value_of(leaf), leaf.detail.key
        arrays[f"value/{key}"] = value.numerators.astype(str) if value.numerators.dtype == object else value.numerators
        arrays[f"scale/{key}"] = np.array(str(value.denominators))
        arrays[f"origin/{key}"] = rows.origin(determinant) if leaf.op == "read" else np.zeros((len(rows), 1), np.int64)
        if determinant.end:
            places, place = np.unique(rows.subject(determinant), return_inverse=True)
            arrays[f"place/{key}"] = np.array([facts.positions.location_text(n) for n in places.tolist()])[place]
        if value.gap is not None:
            arrays[f"gap/{key}"] = np.array([facts.gaps[gap].message for gap in value.gap.max(axis=1).tolist()])
        if key in facts.detail.columns and rows.section == "transaction":
            at, found = find(facts.detail.keys, rows.entity[:, None] * len(facts.intervals.ends) + rows.interval)
            arrays[f"iso/{key}"] = facts.detail.columns[key][at]
            arrays["iso/origin"] = facts.detail.origin[at] * (found & rows.live)
            arrays["iso/end"] = facts.intervals.ends[rows.interval]
    if "rt_sched_mw" in plan.reads:
        row, at = spread(*rows.spans())
        spans, back = facts.spans, calendar.start - rows.entity[row] * calendar.hours * HOUR
        parts = row, spans.start[at] + back, spans.end[at] + back, spans.kw[at], spans.origin[at]
        arrays |= dict(zip(("span/row", "span/start", "span/end", "span/kw", "span/origin"), parts, strict=True))
    return arrays
