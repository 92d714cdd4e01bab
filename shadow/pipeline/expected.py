"""The expected bill: all of it, an estimate, or one line worked through."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from shadow.account.estimated import Estimates
from shadow.common.problems import Problem
from shadow.common.reservations import Reservation, in_order
from shadow.disk.manifest import Kind
from shadow.disk.publish import Result, publish
from shadow.inputs.kept import Kept
from shadow.market.calendar import month_of
from shadow.nyiso.built_in import estimates
from shadow.pipeline.job import Job, Request
from shadow.report.line_tables import expected_file
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.expected import ExpectedBill
from shadow.rules.engine.stand_ins import stand_ins
from shadow.rules.show.explain import Explained, explain_line, needs_the_month


@dataclass
class Settled:
    expected: ExpectedBill
    reservations: list[Reservation]
    notices: list[Problem]
    paths: list[Path]  # those that the expected bill must not replace
    estimates: Estimates | None = None

    def write(self, out: Path) -> None:
        content = expected_file(self.expected, out, not self.reservations, self.estimates)
        self.notices[:0] = publish([Result(Kind.EXPECTED_BILL, {out: content})], self.paths)


def settle(request: Request) -> Settled:
    job = Job(request, {})
    with job.loaded() as (engine, _):
        expected = ExpectedBill(engine)
        left_out = [] if request.first or request.last else engine.monthly_lines_left_out()
        reservations = in_order([*job.reservations, *expected.reservations(), *left_out])
    return Settled(expected, reservations, expected.notices() + job.notices, job.paths)


def estimate(request: Request) -> Settled:
    """Settle once to see what is missing, and again with rows that stand in for it."""
    import pandas as pd

    firm = settle(request := replace(request, kept=request.kept or Kept()))
    calendar, filled = firm.expected.facts.calendar, stand_ins(firm.expected.engine, estimates())
    data = [request.data, {name: pd.DataFrame(columns) for name, columns in filled.tables.items()}]
    settled = settle(replace(request, data=data, first=calendar.first, last=calendar.last)) if filled.tables else firm
    left_out = [] if request.first or request.last else firm.expected.engine.monthly_lines_left_out()
    settled.reservations = in_order([*settled.reservations, *filled.reservations, *left_out])
    settled.estimates = Estimates(settled.expected, firm.expected, filled.sentences)
    return settled


def explain(
    request: Request, entity: str, code: str, day: date, hour: int | None
) -> tuple[Explained, list[Reservation]]:
    job = Job(request, {})
    first, last = month_of(day) if needs_the_month(RuleBook(job.catalogue, job.settings), code) else (day, day)
    job.request = replace(request, first=first, last=last)
    with job.loaded() as (engine, _):
        is_billed_id = entity in engine.facts.positions.entities
        explained = explain_line(
            engine, entity if is_billed_id else job.settings.ids.get(entity, entity), code, day, hour
        )
    return explained, job.reservations
