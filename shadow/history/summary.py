"""What each position, group and product came to in each month, from result folders."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from functools import cache
from itertools import pairwise

from shadow.account.groups import groups_of
from shadow.common import amounts
from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation, exit_code
from shadow.history import bridge
from shadow.history.month_amounts import FIGURES, Amount, amounts_of
from shadow.history.months import ServiceMonth
from shadow.history.status import Status
from shadow.market.calendar import days_text, iso_month
from shadow.model import arguments
from shadow.model.products import Product
from shadow.model.settings import Settings


class Summary:
    def __init__(self, status: Status, strict: bool, wants_every_company: bool = True) -> None:
        """Names, groups and products come from the status's settings, or else from the latest run that has them."""
        self.participant, self.not_counted, self.notices = status.participant, status.not_counted, list[Problem]()
        self.disputes = [dispute for dispute in status.disputes if dispute.is_open]
        self.months = sorted({month for month, _ in status.months})
        self.companies = sorted({company for _, company in status.months} - {""})
        if not self.not_counted:  # a damaged folder stops no other month
            _refuse_a_gap(self.months)
        self.reservations = [*status.reservations, *self._parts_lacking(status, wants_every_company)]
        self.exit_code = Exit.INCOMPLETE if self.not_counted else exit_code(self.reservations, strict)
        self.open_findings = dict.fromkeys(self.months, 0)
        self.amounts: dict[str, list[Amount]] = {month: [] for month in self.months}
        for month in status.months.values():
            self.amounts[month.name] += self._standing(month)
            self.open_findings[month.name] += month.findings.open + month.findings.disputed
        self._state_products(status.latest_first)
        ids = {id for run in status.runs for id in (*run.positions, *run.entities)} | {row.entity for row in self.rows}
        self.groups = groups_of(
            status.named.changed(company=self.companies[0] if len(self.companies) == 1 else None), ids
        )
        self.name_of = cache(status.named.name_of)
        self.steps = self._bridge(status)

    def _parts_lacking(self, status: Status, wants_every_company: bool) -> Iterator[Reservation]:
        """Part of a month never passes for the month."""
        stated = next((settings.companies for settings in status.latest_first if settings.companies), {})
        for name in self.months if wants_every_company else ():
            for company in sorted({*self.companies, *stated}) if (name, "") not in status.months else ():
                if (name, company) not in status.months:
                    cause = f"There is no run of {name} for {company}, so it counts as 0 in that month."
                    remedy = "Add its results. If it had no bill, or is left out on purpose, add --no-strict."
                    yield Reservation(Concern.DAYS_UNBILLED, Problem(cause, remedy))
        for month in (month for month in status.months.values() if month.days_lacking):
            whose = f" for {month.company}" * bool(month.company)
            cause = f"No run has {days_text(month.days_lacking)}{whose}, so that month is not whole."
            remedy = (
                f"Add the results of those days. If you had no position on them, reconcile with --month {month.name}."
            )
            yield Reservation(Concern.DAYS_UNBILLED, Problem(cause, remedy))
        for month in status.months.values():
            if lacks := _lacked_by_its_bill(month):
                cause = f"The bill of {month.name} has no {lacks}, which your data has, so it may not be whole."
                yield Reservation(
                    Concern.DAYS_UNBILLED, Problem(cause, "Add the results of the rest of the statement.")
                )

    def _bridge(self, status: Status) -> dict[str, list[bridge.Step]]:
        """By the later month."""
        older = {m.name: run for m in status.months.values() for run in m.standing_runs if run.first_format}
        steps = {}
        for earlier, later in (pair for pair in pairwise(self.months) if _month_after(pair[0]) == pair[1]):
            lacking = [older[name] for name in (earlier, later) if name in older]
            steps[later] = list(bridge.steps(later, self.amounts[earlier], self.amounts[later], not lacking))
            cause = (
                "It is from an earlier release of Shadow, which kept only net MWh. For a position that both buys and "
                "sells, such as a battery, that puts some of the volume under price."
            )
            notices = (Problem(cause, "Reconcile that bill again.", str(run.folder)) for run in lacking if run.account)
            self.notices += [notice for notice in notices if notice not in self.notices]
        return steps

    @property
    def has_bridge(self) -> bool:
        """Whether the month before the latest is there."""
        return self.months[-1] in self.steps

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

    def _standing(self, month: ServiceMonth) -> list[Amount]:
        """Each position's day from its latest run."""
        if month.billed is None:
            folder = next(run.folder for run in month.runs if run.account is None)
            cause = "It is from before Shadow 0.3.0, and a later run replaces only some of its days."
            raise InputError(Problem(cause, "Reconcile that bill again, or leave one of the two out.", str(folder)))
        rows = [
            Amount.of(month.name, month.company, one.entity, one.charge, dollars=one.dollars)
            for one in month.monthly_unchecked
        ]
        for run in month.standing_runs:
            own, lacks = amounts_of(run, month.name, month.bill.left_of(run))
            rows += own
            if lacks:
                cause = f"It is from an earlier release of Shadow, which did not keep {lacks}."
                self.notices.append(Problem(cause, "Reconcile that bill again to get them.", str(run.folder)))
        merged: dict[tuple[str, str, str], Amount] = {}
        for row in rows:
            if (first := merged.setdefault((row.entity, row.code, row.billed_to), row)) is not row:
                for name in FIGURES:
                    setattr(first, name, getattr(first, name) + getattr(row, name))
        if sum(row.dollars for row in merged.values()) != month.billed:
            raise AssertionError(f"the amounts of {month.name} do not add up to {amounts.dollars(month.billed)}")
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


def _month_after(month: str) -> str:
    return iso_month(arguments.month(month)[1] + timedelta(1))


def _lacked_by_its_bill(month: ServiceMonth) -> str:
    """An advisory may come without the monthly lines, and a rebill without most positions."""
    held = {one for run in month.standing_runs for one in run.held if month.first <= one.day <= month.last}
    ours, billed = ({one.entity for one in some} for some in (held, month.bill.runs))
    is_a_rebill = all(min(run.versions_in(month.name), default=0) > 1 for run in month.runs)
    if is_a_rebill and 2 * len(ours - billed) >= len(ours) > 0:
        return f"lines for {first_few(sorted(ours - billed))}"
    has_monthly_lines = month.monthly_unchecked or any(one.is_month for one in month.bill.runs)
    return "monthly lines" * (any(one.is_month for one in held) and not has_monthly_lines)


def _refuse_a_gap(months: Sequence[str]) -> None:
    for earlier, later in pairwise(months):
        if (following := _month_after(earlier)) != later:
            cause = f"There are results for {earlier} and {later}, and none for {following}."
            raise InputError(Problem(cause, "Add the months between, or summarise each stretch by itself."))
