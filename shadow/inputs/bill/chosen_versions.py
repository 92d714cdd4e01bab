"""Which versions of a bill a run puts together: the one that it checks, and for its invoices each earlier one."""

from __future__ import annotations

from shadow.common.arrays import BLANK, distinct
from shadow.inputs.bill.advisories import Issues
from shadow.inputs.bill.bill_file import BillRows
from shadow.model.bill import Bill


class ChosenVersions:
    def __init__(self, parts: list[BillRows], most: int | None, has_invoices: bool, issues: Issues | None) -> None:
        """`most` is the latest version to consider. `parts` is emptied, so that its memory can go."""
        self._issues = issues
        stated = {int(n) for part in parts if has_invoices for n in distinct(part.version) if n != BLANK}
        earlier = sorted(n for n in stated if most is None or n <= most)[:-1]
        rows = issues.parts if issues else parts
        # By version, and None for the one that is checked: the rows, and the latest number among them to take.
        self.wanted: dict[int | None, tuple[list[BillRows], int | None]] = {
            key: (list(rows), issues.up_to(number) if issues else number)
            for key, number in ((None, most), *((n, n) for n in earlier))
        }
        parts.clear()
        rows.clear()

    def joined(self, bills: dict[int | None, Bill]) -> Bill:
        if self._issues:
            for bill in bills.values():
                self._issues.restore_versions(bill)
        bills[None].earlier_versions = {n: bill for n, bill in bills.items() if n is not None}
        return bills[None]
