"""Call the readers alone: files in, and facts or a refusal out. Nothing is settled, compared or written."""

import dataclasses
from datetime import date
from fractions import Fraction

import numpy as np

from shadow.common.problems import InputError
from shadow.inputs.intake import Intake, Sources
from shadow.nyiso.built_in import built_in
from shadow.rules.engine.book import RuleBook


class Read:
    """`facts` and `bill` are None if it was refused. `text` has all that was said."""

    def __init__(self, *data, bill=None, days=(None,)):
        self.facts = self.bill = None
        self.reservations = []
        try:
            problems = self._read(list(data), bill, [day and date.fromisoformat(day) for day in days])
        except InputError as refusal:
            self.facts, self.bill, problems = None, None, refusal.problems
        self.text = "\n".join(f"{problem.place}: {problem.cause} {problem.remedy}" for problem in problems)

    def _read(self, data, bill, days):
        intake = Intake(Sources({"bill": bill} if bill else {}, data), lambda settings: built_in().schema)
        try:
            intake.read_tables(RuleBook(built_in(), intake.settings).codes)
            calendar = intake.calendar(days[0], days[-1])
            book = RuleBook(built_in(), intake.settings, intake.inputs_given(calendar))
            self.facts, bills = intake.load(calendar, book.prices_needed(calendar.dates), book.looks_back)
            self.bill = bills.get("bill")
        except InputError as refusal:
            intake.log.refuse.add(*refusal.problems)
        notices = intake.finish()
        self.reservations = [*intake.log.reservations, *(self.bill.reservations if self.bill else ())]
        return [*notices, *(one.problem for one in self.reservations)]

    def refused(self, *words):
        assert self.facts is None, self.text
        for word in words:
            assert word in self.text, self.text
        return True

    def hourly(self, table, column):
        """{(day, the bill's hour number, id): value}."""
        assert self.facts, self.text
        rows, calendar = self.facts.keyed[table], self.facts.calendar
        (scale,) = (one.scale for one in built_in().schema.tables[table].columns if one.name == column)
        entities, hours = calendar.unkey(rows.keys)
        return {
            (
                calendar.iso_dates[calendar.day_of_hour[hour]],
                calendar.bill_hour[hour],
                self.facts.positions.entities[entity],
            ): Fraction(int(value), scale)
            for entity, hour, value in zip(entities, hours, rows.columns.get(column, ()), strict=True)
        }

    @property
    def figures(self):
        """Every value that was read, without the file and line that it came from."""
        assert self.facts, self.text
        facts = self.facts
        prices = {
            (prices.dataset, part): (values[grid.row] * 10**6 // grid.scale).tolist()
            for prices, grid in facts.prices.items()
            for part, values in grid.components.items()
        }
        positions = facts.positions.entities, facts.positions.locations, list(facts.positions.rosters.values())
        tables = {"keyed": facts.keyed, "spans": facts.spans, "terms": facts.terms, "positions": positions}
        rest = {"rates": sorted(map(str, map(_plain, facts.rates))), "intervals": facts.intervals.ends.tolist()}
        return _plain(tables | {"bill": self.bill.codes}) | prices | rest


def _plain(value):
    if dataclasses.is_dataclass(value):
        names = (one.name for one in dataclasses.fields(value) if "origin" not in one.name and one.name[0] != "_")
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.ndarray) else value
