"""Which versions of a bill a run puts together: the one that it checks, and for its invoices each earlier one."""

from __future__ import annotations

from shadow.common.arrays import BLANK, distinct
from shadow.inputs.bill.advisories import Issues
from shadow.inputs.bill.bill_file import BillRows
from shadow.model.bill import Bill

# By version, and None for the one that is checked: the rows, and the latest number among them to take.
Wanted = dict[int | None, tuple[list[BillRows], int | None]]


def versions_wanted(issues: Issues, has_invoices: bool) -> Wanted:
    rows, most = issues.rows(), issues.most
    stated = {int(n) for part in rows if has_invoices for n in distinct(part.version) if n != BLANK}
    earlier = sorted(n for n in stated if most is None or n <= most)[:-1]
    return {None: (rows, most), **{n: (list(rows), n) for n in earlier}}


def with_earlier_versions(bills: dict[int | None, Bill]) -> Bill:
    bills[None].earlier_versions = {n: bill for n, bill in bills.items() if n is not None}
    return bills[None]
