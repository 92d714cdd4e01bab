"""An edit as `findings.json` gives it, and as `[[accepted]]` takes it."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any

from shadow.diagnose.edits.edit import Operator
from shadow.diagnose.finding import Explanation

# What an edit's columns may name, besides the determinants, and the positions' places and traits.
OTHER_COLUMNS = ("id", "direction", "dam_lbmp", "rt_lbmp")


@lru_cache(maxsize=1 << 16)
def as_number(value: Fraction) -> int | float:
    return value.numerator if value.denominator == 1 else float(value)


def edit_fields(e: Explanation) -> dict[str, Any]:
    if e.edit is None:
        is_one_value = len(set(e.theirs)) == 1
        entry = {"operator": "set" if is_one_value else "values", "columns": [e.determinant.name]}
        return entry | ({"amount": as_number(e.theirs[0])} if is_one_value else {})
    edit, columns = e.edit, list(dict.fromkeys(part.name for part in e.edit.target.parts))
    match edit.operator:
        case Operator.RENAME:
            return {"operator": "swap", "columns": ["id"], "other": e.other}
        case Operator.MOVE:
            return {
                "operator": "set",
                "columns": [edit.target.name],
                "amount": int(edit.location) if edit.location.isdecimal() else edit.location,
            }
        case Operator.RESTATE:
            return {"operator": "set", "columns": [edit.target.name], "amount": e.slip.theirs if e.slip else ""}
        case Operator.SWAP | Operator.VALUES:
            return {"operator": str(edit.operator), "columns": columns}
    amount = e.theirs[0] if e.bound and edit.operator is Operator.SET and not edit.is_accepted else edit.amount
    return {"operator": str(edit.operator), "columns": columns, "amount": as_number(amount)}
