"""What each position, group and product came to in each month, from result folders."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import pairwise
from pathlib import Path

from shadow.account.groups import groups_of
from shadow.common import amounts
from shadow.common.problems import InputError, Problem, first_few
from shadow.history import bridge
from shadow.history.month_amounts import Amount, amounts_of
from shadow.history.months import Month
from shadow.history.status import Status
from shadow.market.calendar import days_text
from shadow.model import arguments
from shadow.model.products import Product
from shadow.model.settings import Settings
from shadow.record.folders import refuse_repeats
from shadow.record.stored_run import month_of


class Summary:
    def __init__(self, paths: Sequence[Path], settings: Settings, strict: bool) -> None:
        """Names, groups and products come from `settings`, or else from the latest run that has them."""
        refuse_repeats(paths)
        status = Status(paths, settings, date.today(), strict)
        self.participant, self.reservations, self.not_counted = (
            status.participant,
            status.reservations,
            status.not_counted,
        )
        self.exit_code, self.notices = status.exit_code, list[Problem]()
        self.months = sorted({month for month, _ in status.months})
        self.companies = sorted({company for _, company in status.months} - {""})
        _refuse_a_gap(self.months)
        self.open_findings = dict.fromkeys(self.months, 0)
        self.amounts: dict[str, list[Amount]] = {month: [] for month in self.months}
        for month in status.months.values():
            self.amounts[month.name] += self._standing(month)
            self.open_findings[month.name] += month.findings.open + month.findings.disputed
        for name, company in ((m, c) for m in self.months for c in self.companies if (m, c) not in status.months):
            self.notices.append(Problem(f"There is no run of {name} for {company}, so it counts as 0 in that month."))
        self._state_products(status.latest_first)
        ids = {id for run in status.runs for id in run.entities} | {row.entity for row in self.rows}
        self.groups = groups_of(
            status.named.changed(company=self.companies[0] if len(self.companies) == 1 else None), ids
        )
        self.name_of = cache(status.named.name_of)
        self.steps = {
            later: list(bridge.steps(later, self.amounts[earlier], self.amounts[later]))
            for earlier, later in pairwise(self.months)
        }

    @property
    def rows(self) -> Iterator[Amount]:
        return (row for some in self.amounts.values() for row in some)

    @property
    def products(self) -> list[str]:
        used = {row.product for row in self.rows}
        return [product for product in Product if product in used]

    def totals(self, label: Callable[[Amount], str]) -> dict[str, Counter[str]]:
        """The dollars of each month, by label."""
        found: dict[str, Counter[str]] = defaultdict(Counter)
        for row in self.rows:
            found[row.month][label(row)] += row.dollars
        return found

    def _standing(self, month: Month) -> list[Amount]:
        """Each position's day from its latest run."""
        if month.billed is None:
            folder = next(version.run.folder for version in month.versions if version.run.dollars is None)
            cause = "It is from before Shadow 0.3.0, and a later run replaces only some of its days."
            raise InputError(Problem(cause, "Reconcile that bill again, or leave one of the two out.", str(folder)))
        merged: dict[tuple[str, str, str], Amount] = {}
        days = set()
        for run in (version.run for version in month.versions if version.standing):
            rows, lacks = amounts_of(run, month.name, month.replaced_in(run))
            days |= {day for day, _ in run.periods_billed}
            if lacks:
                cause = f"It is from an earlier release of Shadow, which did not keep {lacks}."
                self.notices.append(Problem(cause, "Reconcile that bill again to get them.", str(run.folder)))
            for row in rows:
                if (first := merged.setdefault((row.entity, row.code, row.billed_to), row)) is not row:
                    first.dollars, first.mwh = first.dollars + row.dollars, first.mwh + row.mwh
                    first.withdrawn += row.withdrawn
        if sum(row.dollars for row in merged.values()) != month.billed:
            raise AssertionError(f"the amounts of {month.name} do not add up to {amounts.dollars(month.billed)}")
        start, end = arguments.month(month.name)
        if lacking := [day for n in range(end.day) if (day := start + timedelta(n)) not in days]:
            whose = f" for {month.company}" * bool(month.company)
            self.notices.append(Problem(f"No run has {days_text(lacking)}{whose}, so that month is not whole."))
        return list(merged.values())

    def _state_products(self, latest_first: Sequence[Settings]) -> None:
        """A product that the user has given a code since a run holds for that run too."""
        stated: dict[str | None, Product | None] = {}
        for settings in reversed(latest_first):
            stated |= {code: about.product for code, about in settings.other_codes.items() if about.product}
            stated |= {code: charge.product for charge in settings.charges if charge.product for code in charge.codes}
        for row in self.rows:
            row.product = stated.get(row.code) or row.product
        if codes := sorted({row.code for row in self.rows if row.product == Product.NOT_STATED and row.code}):
            remedy = 'Give each one under [[charges]] or [other_codes], as in product = "fees".'
            self.notices.append(Problem(f"These codes have no product: {first_few(codes)}.", remedy))


def _refuse_a_gap(months: Sequence[str]) -> None:
    for earlier, later in pairwise(months):
        if (following := month_of(arguments.month(earlier)[1] + timedelta(1))) != later:
            cause = f"There are results for {earlier} and {later}, and none for {following}."
            raise InputError(Problem(cause, "Add the months between, or summarise each stretch by itself."))
