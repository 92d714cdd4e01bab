"""Positions, rates and projects, from their tables. Rows that the gate will refuse are left out here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from shadow.inputs.log import Log, quoted
from shadow.inputs.recognise.layouts import PARTICIPANT_TABLES, Holds
from shadow.inputs.tables.numbering import Directory, Numbering
from shadow.inputs.tables.unique_rows import unique_rows
from shadow.model.arrays import BLANK
from shadow.model.calendar import Calendar
from shadow.model.determinants import Section
from shadow.model.positions import (
    EXPORT,
    IMPORT,
    INTERNAL,
    LBMP,
    REFERENCE_BUS,
    TUC,
    WHEEL,
    Capacity,
    Positions,
    Transaction,
)
from shadow.model.tables import Projects, Rate

Tables = Mapping[str, pd.DataFrame]


def location_columns(tables: Tables) -> Iterator[tuple[pd.DataFrame, str]]:
    for name, layout in PARTICIPANT_TABLES.items():
        if name in tables:
            yield from ((tables[name], field.name) for field in layout.fields if field.holds is Holds.LOCATION)


def build_positions(tables: Tables, entities: Numbering, directory: Directory, others: set[str], log: Log) -> Positions:
    """`others` are locations to number even though no position is there."""
    ptids: dict[str, str] = {}
    for table, column in location_columns(tables):
        for text in table[column].cat.categories:
            ptids[text] = directory.resolve(text) or text
            if not directory.resolve(text):
                rows = table["origin"].to_numpy()[(table[column] == text).to_numpy()]
                log.refuse.rows(f"location {text}", rows, *directory.why_not(text))
    locations = Numbering([REFERENCE_BUS, *sorted({*ptids.values(), *others} - {REFERENCE_BUS})])
    number = {text: locations.number[ptid] for text, ptid in ptids.items()}
    positions = Positions(entities.names, locations.names, [directory.name(ptid) for ptid in locations.names])
    for row in _each(tables, "gtrs", "gtr_id", log):
        positions.rights[row.gtr_id] = _capacity(row, number)
    for row in _each(tables, "tccs", "tcc_id", log):
        if BLANK not in (row.start_date, row.end_date):
            term = row.start_date, row.end_date, row.contract_type or ""
            positions.tccs[entities.number[row.tcc_id]] = _capacity(row, number, *term)
    for row in _each(tables, "transactions", "transaction_id", log):
        if held := _transaction(row, number, positions, log):
            positions.transactions[entities.number[row.transaction_id]] = held
    if "loads" in tables:
        _place_loads(tables["loads"], entities, number, positions, log)
    return positions


def _records(table: pd.DataFrame) -> Iterator[Any]:
    plain = table.astype(object)
    return plain.where(table.notna(), None).itertuples(index=False)


def _each(tables: Tables, name: str, key: str, log: Log) -> Iterator[Any]:
    if name in tables:
        codes = tables[name][key].cat.codes.to_numpy()
        rows = np.flatnonzero(codes >= 0)
        yield from _records(tables[name].iloc[unique_rows(name, tables[name], rows, codes[rows], key, log)[0]])


def _capacity(row: Any, number: dict[str, int], *term: Any) -> Capacity:
    ends = number.get(row.source, 0), number.get(row.sink, 0)
    return Capacity(*ends, max(row.summer_mw, 0), max(row.winter_mw, 0), row.origin, *term)


def _transaction(row: Any, number: dict[str, int], positions: Positions, log: Log) -> Transaction | None:
    kind, source, sink = (row.type or "").upper(), number.get(row.source, 0), number.get(row.sink, 0)
    if kind not in (LBMP, TUC) or row.category not in (IMPORT, EXPORT, WHEEL, INTERNAL):
        return None
    if row.hub not in (None, "source", "sink", "both"):
        return None
    lbmp_shape = (row.category, source == 0, sink == 0) in ((IMPORT, False, True), (EXPORT, True, False))
    checks = [
        (
            kind == LBMP and not lbmp_shape,
            "is an LBMP transaction, so it must be an import to, or an export from, the reference bus.",
            f"Give the proxy bus at one end and {REFERENCE_BUS} or a blank at the other, or make its type TUC.",
        ),
        (
            kind == TUC and not (row.source and row.sink),
            "is a TUC transaction with an end left blank.",
            "Give both ends.",
        ),
        (
            bool(row.hub) and (kind, row.category) != (TUC, INTERNAL),
            "has a hub, but is not an internal bilateral.",
            "Make it type TUC and category Internal, or leave hub blank.",
        ),
        (
            bool(row.gtr_id) and kind != TUC,
            "has a gtr_id, but a right relieves only a TUC.",
            "Leave gtr_id blank.",
        ),
        (
            bool(row.gtr_id) and row.gtr_id not in positions.rights,
            f"is under the right {quoted(row.gtr_id)}, which the gtrs table does not have.",
            "Add the right to the gtrs table.",
        ),
    ]
    for failed, cause, remedy in checks:
        if failed:
            log.refuse.rows(remedy, [row.origin], f"{quoted(row.transaction_id)} {cause}", remedy)
            return None
    return Transaction(kind, row.category, source, sink, row.hub or "", row.gtr_id or "", row.origin)


def _place_loads(
    table: pd.DataFrame, entities: Numbering, number: dict[str, int], positions: Positions, log: Log
) -> None:
    for row in _records(table.drop_duplicates(["load_id", "location"])):
        zone = number.get(row.location, 0)
        if row.load_id and positions.load_zones.setdefault(entities.number[row.load_id], zone) != zone and row.location:
            cause = f"{quoted(row.load_id)} is at {quoted(row.location)} here, and elsewhere on an earlier row."
            log.refuse.rows("load moves", [row.origin], cause, "Give each load one location, or use two ids.")


def build_rates(
    tables: Tables, entities: Numbering, whose: Mapping[str, Section], positions: Positions, log: Log
) -> list[Rate]:
    rates: dict[tuple[Any, ...], Rate] = {}
    for row in _records(tables["rates"]) if "rates" in tables else ():
        if row.name not in whose or row.value is None or BLANK in (row.start_date, row.end_date):
            continue
        rate = Rate(row.name, entities.number.get(row.entity, -1), row.start_date, row.end_date, row.value, row.origin)
        key = (rate.name, rate.entity, rate.first_day, rate.last_day, rate.value)
        if whose[row.name] is Section.OWNER and not row.entity:
            log.refuse.rows("rate owner", [row.origin], f"{row.name} belongs to an owner.", "Put its id in entity.")
        elif key in rates and log.origins.locate(rates[key].origin)[0] != log.origins.locate(row.origin)[0]:
            log.notice.rows("rates overlap", [row.origin], "The same rate is in another file. It counts once.")
        else:
            rates[(*key, row.origin) if key in rates else key] = rate
        if whose[row.name] is Section.TCC and row.entity and rate.entity not in positions.tccs:
            cause = f"{row.name} is for {quoted(row.entity)}, which is not in the tccs table."
            log.notice.rows("rate tcc", [row.origin], cause, "Leave entity blank for the market-wide rate.")
    ordered = sorted(rates.values(), key=lambda rate: (rate.name, rate.entity, rate.first_day, rate.origin))
    for one, other in pairwise(ordered):
        if (one.name, one.entity) == (other.name, other.entity) and other.first_day <= one.last_day:
            cause = (
                f"{other.name} overlaps {log.origins.describe(one.origin)} from {date.fromordinal(other.first_day)}."
            )
            log.refuse.rows(
                "rates clash", [other.origin], cause, "End one before the other starts. End dates are inclusive."
            )
    return ordered


def build_projects(tables: Tables, entities: Numbering, calendar: Calendar, log: Log) -> Projects:
    if "projects" not in tables:
        return Projects()
    table = tables["projects"]
    owner, day = entities.of(table["owner"]), np.maximum(table["date"].to_numpy(), 0) - calendar.first.toordinal()
    project = Numbering(sorted(table["project_id"].cat.categories))
    number, recovery = project.of(table["project_id"]), table["net_recovery"].to_numpy()
    rows = np.flatnonzero((owner >= 0) & (number >= 0) & (day >= 0) & (day < calendar.days) & (recovery != BLANK))
    keys = calendar.key(owner[rows], day[rows])
    rows, _ = unique_rows("projects", table, rows, keys * len(project.names) + number[rows], "project and day", log)
    types = [text if isinstance(text, str) else "" for text in table["project_type"].iloc[rows]]
    ids = [project.names[n] for n in number[rows].tolist()]
    return Projects(calendar.key(owner[rows], day[rows]), recovery[rows], table["origin"].to_numpy()[rows], ids, types)
