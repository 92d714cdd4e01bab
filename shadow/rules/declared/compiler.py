"""Make rules of the `[[charges]]` that a user declares, and of those that Shadow ships in the same language."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from shadow.common.units import DOLLARS, MW, MWH, PRICE
from shadow.market.grain import Grain
from shadow.model.settings import TURNED, BadDeclaration, Charge, OwnTable, Settings
from shadow.model.tables import DeclarationError
from shadow.rules.declared import vocabulary
from shadow.rules.declared.entry import Entry
from shadow.rules.declared.own_tables import with_tables
from shadow.rules.declared.replacing import replacing
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language import shared_tables
from shadow.rules.language.expr import Expr

_UNIT_BY_ENDING = {"_mwh": MWH, "_mw": MW, "_price": PRICE, "_rate": PRICE, "_ratio": "", "_factor": "", "_share": ""}


def with_charges(catalogue: Catalogue, settings: Settings) -> Catalogue:
    if not (settings.charges or settings.tables):
        return catalogue
    renumbered = tuple((theirs.removeprefix(TURNED), ours) for ours, some in settings.codes.items() for theirs in some)
    return _with_charges(catalogue, settings.tables, settings.charges, renumbered, settings.charges_positive)


def with_shipped(catalogue: Catalogue, texts: Iterable[str]) -> Catalogue:
    entries = (Entry(catalogue, 0, Charge(**tomllib.loads(text)["charges"][0]), {}, shipped=text) for text in texts)
    return catalogue.extended(rules=[rule for entry in entries for rule in entry.rules])


@lru_cache(maxsize=8)
def _with_charges(
    base: Catalogue,
    tables: tuple[OwnTable, ...],
    charges: tuple[Charge, ...],
    renumbered: tuple[tuple[str, str], ...],
    flipped: tuple[str, ...],
) -> Catalogue:
    catalogue = base = with_tables(base, tables) if tables else base
    new_terms = _new_terms(base, charges)
    accepted = [term.detail for term in new_terms.values()]
    for number, charge in enumerate(charges):
        entry = Entry(base, number, charge, new_terms)
        rules = (
            replacing(entry, catalogue.rules, dict(renumbered)) if charge.replaces else [*catalogue.rules, *entry.rules]
        )
        if len({rule.sign_group in flipped for rule in entry.rules}) > 1:
            remedy = 'Give each its own code. Put its kind before an id, as in "load L-1".'
            raise entry.bad("applies", "charges_positive turns the sign for only some of these", remedy)
        try:
            catalogue = catalogue.with_only(rules, accepted)
        except DeclarationError as error:
            raise entry.bad("name", str(error).rstrip("."), "docs/charges.md has examples.") from error
    return catalogue


def in_full(catalogue: Catalogue, applies: Sequence[str], formula: str, grain: Grain) -> Catalogue:
    """One rule alone, which gives a formula's value to six decimals."""
    code = {grain.adjective: "value"}
    charge = Charge.model_validate({"name": formula[:100], "applies": applies, "formula": formula, **code})
    return catalogue.with_only(Entry(catalogue, 0, charge, {}, places=6).rules)


def _new_terms(base: Catalogue, charges: Sequence[Charge]) -> dict[str, Expr]:
    """Any entry may read those that another lists."""
    makers: dict[str, Callable[[str], Expr]] = {
        "rates": lambda name: shared_tables.rate(name, "", name),
        "market_hourly": lambda name: shared_tables.market_hourly(name, f"market-wide {name}", _unit(name)),
        "market_daily": lambda name: shared_tables.market_daily(
            name, f"market-wide {name}", _unit(name), optional=True
        ),
    }
    known = {d.name: d.source.table for rule in base.rules for d in base.determinants_of(rule)}
    taken = vocabulary.names_in_use(base)
    found = {}
    for number, charge in enumerate(charges):
        for key, make in makers.items():
            for name in getattr(charge, key):
                if name not in known and name not in taken:
                    found[name] = make(name)
                    known[name] = found[name].detail.source.table
                elif (table := known.get(name)) is None or table.name != key:
                    cause = (
                        f"[[charges]] '{charge.name}' lists {name} under {key}, but that is the name of something else."
                    )
                    raise BadDeclaration(("charges", number, key), cause, "Give it another name.")
    return found


def _unit(name: str) -> str:
    return next((unit for ending, unit in _UNIT_BY_ENDING.items() if name.endswith(ending)), DOLLARS)
