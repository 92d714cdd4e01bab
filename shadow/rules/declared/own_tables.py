"""Make tables and kinds of position of the `[[tables]]` that a user declares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from shadow.common.units import FLAG, MW
from shadow.model.roles import Role
from shadow.model.schema import AddedTable
from shadow.model.settings import BadDeclaration, OwnTable
from shadow.model.tables import YES_OR_NO, Absent, Id, Label, Quantity, Table, Time
from shadow.rules.declared import vocabulary
from shadow.rules.engine.catalogue import Catalogue

MARKET = "market"
_TIMES = {
    "interval": Time.INTERVALS,
    "hour": Time.HOURS,
    "day": Time.DAYS,
    "month": Time.MONTHS,
    "term": Time.TERM,
    "position": Time.NONE,
}
_NOT_TABLES = "bill", "gridstatus", "lbmp", "ancillary", "ignore", "repeat"


def with_tables(base: Catalogue, entries: Sequence[OwnTable]) -> Catalogue:
    known, taken = vocabulary.positions(base), vocabulary.names_in_use(base)
    added: list[AddedTable] = []
    of_new_kinds: dict[str, list[Table]] = {}
    for number, entry in enumerate(entries):
        if any(other.name == entry.name for other in entries[:number]):
            raise _bad(number, entry, "name", "another entry has this name", "Put all its columns in one entry.")
        for name in (*entry.columns, *filter(None, [entry.each])):
            if name in taken and name != entry.each:
                raise _bad(number, entry, "columns", f"{name} is the name of something else", "Give it another name.")
            taken.add(name)
        if entry.name in base.schema.readable or entry.name in _NOT_TABLES:
            added.append(_more_columns(base, number, entry))
        elif entry.position in (*known, MARKET):
            role = known.get(entry.position)
            added.append(AddedTable(role, _new_table(number, entry, role.tables[0].entity if role else None)))
        else:
            alike = of_new_kinds.setdefault(entry.position or "", [])
            alike.append(_new_table(number, entry, alike[0].entity if alike else Id(f"{entry.position}_id")))
    roles = [
        Role(name, noun=name.replace("_", " "), tables=sorted(tables, key=lambda table: not table.is_timed))
        for name, tables in of_new_kinds.items()
    ]
    return base.extended(roles, added=added)


def _bad(number: int, entry: OwnTable, key: str, cause: str, remedy: str) -> BadDeclaration:
    return BadDeclaration(("tables", number, key), f"[[tables]] '{entry.name}', {key}: {cause}.", remedy)


def _more_columns(base: Catalogue, number: int, entry: OwnTable) -> AddedTable:
    ours = base.schema.tables.get(entry.name)
    role = next((role for role in base.roles if ours in role.own_tables), None)
    if ours is None or ours.one_row_per or not (role or (ours.is_timed and not ours.entity)):
        raise _bad(number, entry, "name", "this table of Shadow's takes no more columns", "Give yours another name.")
    for key in (key for key in ("position", "by", "each") if getattr(entry, key)):
        remedy = f"To add columns to it, leave {key} out. For a table of your own, choose another name."
        raise _bad(number, entry, key, "Shadow has a table of this name", remedy)
    values = [replace(quantity, optional=True) for quantity in _quantities(entry)]
    absent = Absent[entry.absent.upper()] if entry.absent else ours.absent
    return AddedTable(role, replace(ours, fixed=(), values=values, absent=absent, refines=None))


def _new_table(number: int, entry: OwnTable, entity: Id | None) -> Table:
    if entry.position is None or entry.by is None:
        remedy = 'Say whose it is and how often it has a row, as in position = "load" and by = "hour".'
        raise _bad(number, entry, "name", "Shadow has no table of this name, so it needs position and by", remedy)
    time = _TIMES[entry.by]
    if entity is None and (time in (Time.NONE, Time.TERM) or entry.each):
        raise _bad(number, entry, "by", "the market has one row for each interval, hour, day or month", "Use rates.")
    if entry.each and time not in (Time.DAYS, Time.MONTHS):
        raise _bad(number, entry, "each", "only a day or a month can have several rows", "Leave it out.")
    return Table(
        entry.name,
        entity=entity,
        time=time,
        absent=Absent.ZERO if entry.absent == "zero" else Absent.MISSING,
        each=(Id(entry.each), Label(f"{entry.each}_type", optional=True)) if entry.each else None,
        values=_quantities(entry),
        advice=f"Check your {entry.name} table.",
    )


def _quantities(entry: OwnTable) -> list[Quantity]:
    found = []
    for name, unit in entry.columns.items():
        quantity = Quantity(name, unit, name, between=(-100_000, 100_000) if unit == MW else None, decimals=6)
        if unit.casefold() in (FLAG, "y/n"):
            quantity = Quantity(name, FLAG, name, between=(0, 1), decimals=0, words=YES_OR_NO)
        found.append(replace(quantity, may_be_blank=True))
    return found
