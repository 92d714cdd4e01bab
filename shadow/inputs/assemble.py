"""Join the tables, the prices and the bills on one calendar."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shadow.common.arrays import joined
from shadow.common.problems import Gaps, Problem, first_few
from shadow.inputs.bill.bill_file import BillRows
from shadow.inputs.bill.bill_lines import assemble_bill
from shadow.inputs.log import Log, quoted
from shadow.inputs.prices.price_file import PriceRows
from shadow.inputs.prices.price_grid import PriceGrids
from shadow.inputs.prices.rtd_intervals import build_intervals, intervals_ending
from shadow.inputs.tables.detail_clock import on_the_clock
from shadow.inputs.tables.given import given_by_entity
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.inputs.tables.on_calendar import SeriesBuilder
from shadow.inputs.tables.rates import build_rates, reserve_idle_rates
from shadow.inputs.tables.reader import Frames
from shadow.inputs.tables.rosters import PositionsBuilder, resolve_places
from shadow.market.calendar import Calendar
from shadow.market.constants import REAL_TIME
from shadow.model.bill import Bill
from shadow.model.facts import Facts
from shadow.model.roles import IDS
from shadow.model.schema import PriceNeeds, Schema
from shadow.model.series import Keyed, Spans
from shadow.model.settings import Settings
from shadow.model.tables import Link, Time


@dataclass(frozen=True)
class Prices:
    parts: Sequence[PriceRows]
    directory: Directory
    needs: PriceNeeds | None  # None for every price at every location


class Assembly:
    def __init__(
        self,
        schema: Schema,
        frames: Frames,
        bills: Mapping[Any, tuple[list[BillRows], int | None]],
        settings: Settings,
        log: Log,
    ) -> None:
        """Each bill has its rows, and the latest version to consider."""
        self._schema = schema
        self._frames = frames
        self._bills = bills
        self._log = log
        self._settings = settings
        billed_to = settings.billed_to
        self._companies = set(billed_to)
        ours = self._our_ids()
        if unknown := [member for members in billed_to.values() for member in members if member not in ours]:
            cause = f"[billed_to] names {first_few(map(quoted, unknown))}, which none of your tables has."
            log.notice.add(Problem(cause, "Check the spelling. Until then, the company's lines leave it out."))
        for listed in (wanted.name.splitlines() for wanted in schema.asked if wanted.table == IDS):
            if unknown := [id for id in listed if id not in ours]:
                cause = f"[[charges]] applies to {first_few(map(quoted, unknown))}, which none of your tables has."
                log.notice.add(Problem(cause, "Check the spelling."))
        ours |= self._companies
        billed = {text for parts, _ in bills.values() for part in parts for text in part.entity.categories}
        self._refuse_lookalikes(ours, billed)
        # In order of name, so that nothing depends on the order of the files.
        self._entities = Numbering(sorted(ours | billed))

    def _our_ids(self) -> set[str]:
        tables = [self._schema.rates_table]
        for role in self._schema.roles:
            tables += [role.register] if role.register else self._schema.tables_of(role)
        named = ((t.name, column.name) for t in tables for column in (t.entity, *t.columns_of(Link)) if column)
        columns = (self._frames[table][column] for table, column in named if table in self._frames)
        return {text for column in columns for text in column.cat.categories}

    def _refuse_lookalikes(self, ours: set[str], billed: set[str]) -> None:
        """Excel turns 007 into 7. Taken at its word, that is one position unbilled and an unknown one billed."""
        unbilled = {text.lstrip("0").casefold(): text for text in ours - billed}
        for text in sorted(billed - ours):
            if twin := unbilled.get(text.lstrip("0").casefold()):
                parts = (part for parts, _ in self._bills.values() for part in parts)
                rows = next(rows for part in parts if len(rows := part.origin[np.asarray(part.entity == text)]))
                cause = f"The bill has {quoted(text)}, and your tables have {quoted(twin)}, which may be the same id."
                remedy = "Spell it alike in both. Excel drops leading zeros unless the column is formatted as text."
                self._log.refuse.rows("lookalike", rows, cause, remedy)

    def build(self, calendar: Calendar, prices: Prices) -> tuple[Facts, dict[Any, Bill]]:
        def bills() -> dict[Any, Bill]:
            return {
                name: assemble_bill(rows, calendar, self._entities, most, self._log)
                for name, (rows, most) in self._bills.items()
            }

        with ThreadPoolExecutor(1) as pool:
            assembled = pool.submit(bills)
            return self.facts(calendar, prices), assembled.result()

    def earlier(self, calendar: Calendar, frames: Frames, prices: Prices, period: Facts) -> Facts:
        """The days before the period. What would be refused in them is missing, and only where a line needs it."""
        aside = Log(self._log.origins)
        facts = self._facts(calendar, frames, prices, aside, period.gaps, is_earlier=True)
        if aside.refuse:
            facts.keyed = {name: Keyed() for name in facts.keyed}
            facts.spans = {name: Spans() for name in facts.spans}
            facts = replace(facts, _days_with_rows={})
        return replace(facts, given=period.given, is_earlier=True)

    def facts(self, calendar: Calendar, prices: Prices) -> Facts:
        return self._facts(calendar, self._frames, prices, self._log, Gaps())

    def _facts(
        self, calendar: Calendar, frames: Frames, prices: Prices, log: Log, gaps: Gaps, is_earlier: bool = False
    ) -> Facts:
        schema, entities = self._schema, self._entities
        rates = build_rates(schema, frames, entities, log)
        given = given_by_entity(schema, frames, entities, rates)
        others: set[str] = set()
        if prices.needs is None:
            others = {prices.directory.resolve(text) for part in prices.parts for text in part.locations} - {""}
        builder = PositionsBuilder(frames, entities, resolve_places(schema, frames, prices.directory, log), others, log)
        positions = builder.build(schema, rates, given, prices.directory)
        positions.companies = self._companies
        reserve_idle_rates(schema, rates, positions, calendar, log)
        intervals = build_intervals([part for part in prices.parts if part.prices is REAL_TIME], calendar, gaps)
        if is_earlier and intervals.gap.all():  # the user's rows need no prices
            ends = [
                frames[t.name]["end"].to_numpy()
                for t in schema.tables.values()
                if t.time is Time.INTERVALS and t.name in frames
            ]
            intervals = intervals_ending(joined(ends), calendar)
        grids = PriceGrids(calendar, intervals, positions, prices.directory, gaps, log).build(
            prices.parts, prices.needs
        )

        series = SeriesBuilder(frames, entities, calendar, intervals, self._settings.rt_defaults_to_dam, log)
        keyed, spans = {}, {}
        for whose in (None, *schema.roles):
            for table in schema.tables_of(whose) if whose else schema.market_tables:
                if table.time is Time.INTERVALS:
                    spans[table.name] = series.spans(table, whose)
                elif table.is_timed:
                    keyed[table.name] = series.keyed(table, whose)
        facts = Facts(
            calendar, intervals, positions, grids, keyed, spans, builder.terms, rates, given, log.origins, gaps
        )
        facts.links = builder.links
        if schema.detail.entity and (frame := frames.get(schema.detail.name)) is not None:
            usable = on_the_clock(frame, entities.of(frame[schema.detail.entity.name]), facts, log)
            facts.detail = series.detail(schema.detail, usable)
        for role in schema.roles:
            for messages, found in ((log.notice, role.notices(facts)), (log.refuse, role.refusals(facts))):
                for one in found:
                    messages.rows(one.problem.cause, one.origins, one.problem.cause, one.problem.remedy)
        return facts
