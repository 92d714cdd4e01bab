"""One export may hold the positions of several companies. A run for one of them leaves out the others'."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import pandas as pd

from shadow.common.arrays import distinct
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, Reservation
from shadow.inputs.log import Log, quoted
from shadow.inputs.tables.parts import Tables
from shadow.model.bill import INVOICE_ITEMS, Bill
from shadow.model.facts import Facts
from shadow.model.schema import Schema
from shadow.model.settings import Settings

COLUMN = "company"  # of a table that has no ids
_ADD_IT = "Add it to a company's ids under [companies]."


def for_company(settings: Settings, asked: str | None) -> Settings:
    """With that company's name and accounts, and less the entries that are about another's ids."""
    if (asked := asked or settings.company) is None:
        return settings
    name = next((name for name in settings.companies if name.casefold() == asked.casefold()), None)
    if name is None:
        remedy = f"Choose from {first_few(map(quoted, settings.companies), most=20)}."
        remedy = remedy if settings.companies else "List its ids under [companies] in shadow.toml."
        raise InputError(Problem(f"Your settings have no company {quoted(asked)}.", remedy))

    def is_ours(*ids: str) -> bool:
        return any(not (owners := _owners(settings, id)) or name in owners for id in ids)

    return settings.changed(
        company=name,
        accounts=settings.companies[name].accounts or settings.accounts,
        accepted=tuple(entry for entry in settings.accepted if entry.entity is None or is_ours(*entry.entity)),
        billed_to={payer: members for payer, members in settings.billed_to.items() if is_ours(*members)},
    )


def _owners(settings: Settings, id: str) -> list[str]:
    return [name for name, company in settings.companies.items() if company.has(id)]


def keep_the_companys(tables: Tables, schema: Schema, settings: Settings, log: Log) -> None:
    """An id that no company has stays, so that it is never passed over."""
    if not settings.companies:
        return
    owners, unowned = cache(lambda id: _owners(settings, id)), set[str]()
    positions = {table.name for role in schema.roles for table in schema.tables_of(role)}
    for frames in (tables.frames, tables.blocks):
        for name, frame in frames.items():
            if entity := schema.readable[name].entity:
                ids = frame[entity.name]
                for id in (id for id in ids.cat.categories if len(owners(id)) > 1):
                    cause = f"{quoted(id)} is in both {' and '.join(owners(id)[:2])}."
                    log.refuse.rows(
                        "two companies",
                        frame["origin"].to_numpy()[ids == id],
                        cause,
                        "Narrow their ids under [companies].",
                    )
                unowned.update(id for id in ids.cat.categories if name in positions and not owners(id))
                others = [id for id in ids.cat.categories if owners(id) and settings.company not in owners(id)]
                frames[name] = _less(frame, ids.isin(others)) if settings.company else frame
            elif COLUMN in frame and settings.company:
                frames[name] = _of_the_company(frame, settings, log, needs_one=name == INVOICE_ITEMS)
    tables.drop_empty()
    if settings.company is None:
        log.notice.add(Problem("This run takes in all your companies.", "Choose one with --company."))
    elif unowned:
        cause = f"No company has {first_few(map(quoted, sorted(unowned)))}, so every company's run expects it."
        if len(settings.companies) > 1:
            log.reservations.append(Reservation(Concern.NO_COMPANY, Problem(cause, _ADD_IT), setting="companies"))
        else:
            log.notice.add(Problem(cause, _ADD_IT))


def whose_bill(bill: Bill, facts: Facts, settings: Settings) -> Iterator[Reservation]:
    """A bill of one company is never taken for another's."""
    if settings.company is None:
        return
    billed = (facts.positions.entities[entity] for entity in distinct(facts.calendar.entity_of(bill.position_days)))
    owners = {id: _owners(settings, id) for id in billed if id not in settings.billed_to}
    if others := {id: some[0] for id, some in owners.items() if some and settings.company not in some}:
        whose = first_few(dict.fromkeys(others.values()))
        cause = f"The bill has {first_few(others)}, of {whose}, and this run is for {settings.company}."
        yield Reservation(Concern.OTHER_COMPANY, Problem(cause, "Check the bill, --company and [companies]."))
    if len(settings.companies) > 1 and (unowned := [id for id, some in owners.items() if not some]):
        cause = f"The bill has {first_few(map(quoted, unowned))}, which no company has."
        yield Reservation(Concern.NO_COMPANY, Problem(cause, _ADD_IT), setting="companies")


def _of_the_company(frame: pd.DataFrame, settings: Settings, log: Log, needs_one: bool) -> pd.DataFrame:
    names = frame[COLUMN].astype(object).fillna("").str.casefold()
    is_unknown = ~names.isin(["", *map(str.casefold, settings.companies)])
    if is_unknown.any():
        cause = f"Your settings have no company {quoted(frame[COLUMN][is_unknown].iloc[0])}."
        log.refuse.rows(
            "no such company", frame["origin"][is_unknown].to_numpy(), cause, "Spell it as [companies] does."
        )
    is_others = ~names.isin(["", str(settings.company).casefold()])
    if needs_one and len(settings.companies) > 1 and (is_blank := names == "").any():
        cause = "This invoice item has no company, so it is left out: every company's entry would post it."
        log.reserve(Concern.NO_COMPANY, frame["origin"][is_blank].to_numpy(), cause, "Name it in a column `company`.")
        is_others |= is_blank
    return _less(frame, is_others)


def _less(frame: pd.DataFrame, unwanted: pd.Series) -> pd.DataFrame:
    if not unwanted.any():
        return frame
    kept = frame[~unwanted].reset_index(drop=True)
    return kept.assign(**{name: kept[name].cat.remove_unused_categories() for name in kept.select_dtypes("category")})
