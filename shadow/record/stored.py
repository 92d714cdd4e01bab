"""Write a run's record, and read that of any release."""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from datetime import date
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, TypeAdapter

from shadow.common.origins import Origins
from shadow.common.problems import InputError, Problem
from shadow.record import stored_formula
from shadow.record.bill_days import AccountRows, PositionRows, RecordedAccount, ShareRows
from shadow.record.lines import LineCode, Lines
from shadow.record.migrations.to_format_4 import migrated
from shadow.record.record_file import FORMAT, NAME, Damaged, Groups, packed, refusing_damage, unpacked
from shadow.record.run import Run, RunIndex
from shadow.rules.show.workings import Workings


def record_of(run: Run) -> bytes:
    """The content of evidence.npz."""
    assert run.account is not None
    groups = {
        "lines": run.lines.arrays,
        "carried": run.carried_lines.arrays,
        "positions": run.account.positions.arrays,
        "account": run.account.rows.arrays,
        "shares": run.account.shares.arrays,
        **{str(number): workings.arrays for number, workings in enumerate(run.workings)},
    }
    cited = (values for group in groups.values() for name, values in group.items() if "origin" in name.split("/"))
    index = {
        "run": {field.name: getattr(run, field.name) for field in fields(RunIndex)},
        "carried": {"entities": run.carried_lines.entities, "codes": run.carried_lines.codes},
        "formulas": [stored_formula.as_data(workings.family, workings.plan) for workings in run.workings],
        **run.origins.as_data(cited),
    }
    return packed(index, groups, _as_json)


def _as_json(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True)
    if isinstance(value, frozenset):
        return sorted(value)
    if isinstance(value, date | Fraction):
        return str(value)
    raise TypeError(f"a {type(value).__name__} cannot be stored")


def read_run(folder: Path, with_workings: bool = False) -> Run:
    """The workings are most of the record, and only a packet or a trace needs them."""
    if not (folder / NAME).exists() and not (folder / "findings.json").exists():
        cause = "It holds no results." if folder.exists() else "There is no such folder."
        raise InputError(Problem(cause, "Give the --out folder of a finished `shadow reconcile`.", str(folder)))
    with refusing_damage(folder):
        index, groups = unpacked(folder, lambda group: with_workings or not group.isdigit())
        if index["format"] < FORMAT:
            index, groups = migrated(folder, index, groups, with_workings)
        return _run(folder, index, groups, index["formulas"] if with_workings else [])


def _run(folder: Path, index: dict[str, Any], groups: Groups, formulas: list[dict[str, Any]]) -> Run:
    about = _reader(RunIndex).validate_python(index["run"])
    explained = sum(finding.difference for finding in about.findings) + about.totals.within_tolerance
    if explained != about.totals.difference:
        raise Damaged("its findings do not add up to its difference")
    origins, account, carried = Origins(), None, Lines.none()
    origins.restore(index)
    if "account" in groups:
        rows = PositionRows(**groups["positions"]), AccountRows(**groups["account"]), ShareRows(**groups["shares"])
        account = RecordedAccount(*rows)
    if about.carried:
        codes = _reader(list[LineCode]).validate_python(index["carried"]["codes"])
        carried = Lines(index["carried"]["entities"], codes, **groups["carried"])
    return Run(
        **vars(about),
        lines=Lines(about.entities, about.line_codes, **groups["lines"]),
        origins=origins,
        account=account,
        carried_lines=carried,
        workings=[Workings(*stored_formula.from_data(one), groups[str(n)]) for n, one in enumerate(formulas)],
        folder=folder,
    )


@cache
def _reader(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
