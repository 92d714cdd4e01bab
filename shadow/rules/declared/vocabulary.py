"""The words of `[[charges]]`: the positions that one may apply to, and the terms that its formula may read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from shadow.common.units import PRICE
from shadow.model.roles import Role
from shadow.model.sources.entities import ItemInUse, ValueInRowFor
from shadow.model.sources.market_wide import DatedRate, MarketTotal
from shadow.model.tables import Place, Quantity, Table, Time
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language.expr import Expr, step
from shadow.rules.language.lbmp import Location
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import hours_in_day, hours_in_month, interval_seconds, term

_RESERVED = {"interval_mwh", "charge", "hour", "day", "origin", "time_zone", "gives", "rank", "is_interval", "shape"}


def positions(catalogue: Catalogue) -> dict[str, Role]:
    """Each word of `applies`, with its role."""
    return {word_for(role, kind.traits): role for role in catalogue.roles for kind in role.kinds}


def word_for(role: Role, traits: Iterable[tuple[str, str]]) -> str:
    return dict(traits)[role.named_by] if role.named_by else role.name


def shared_terms(catalogue: Catalogue) -> dict[str, Expr]:
    """Those that any position may read."""
    terms = {one.detail.key: one for one in (interval_seconds, hours_in_day, hours_in_month)}
    for leaf in _leaves(catalogue, catalogue.roles):
        source = leaf.detail.source
        if isinstance(source, MarketTotal) or (isinstance(source, DatedRate) and not source.is_owned):
            terms.setdefault(leaf.detail.key, leaf)
    return terms | _columns(added.table for added in catalogue.added if added.role is None)


def _columns(tables: Iterable[Table]) -> dict[str, Expr]:
    single = (table for table in tables if not table.one_row_per)
    return {q.name: term(table, q.name) for table in single for q in table.columns_of(Quantity)}


def tables_of(catalogue: Catalogue, role: Role) -> list[Table]:
    """The role's tables. A built-in table with the user's own columns is listed twice."""
    return [*role.own_tables, *(added.table for added in catalogue.added if added.role is role)]


def names_in_use(catalogue: Catalogue) -> set[str]:
    """Those that a new term or column may not have."""
    names = {d.name for rule in catalogue.rules for d in catalogue.determinants_of(rule)}
    names |= {name for table in catalogue.schema.readable.values() for name in table.header}
    names |= {name for time in Time for option in time.value for name in option}
    return names | _RESERVED | {one.name for one in catalogue.shorthands}


def own_terms(catalogue: Catalogue, role: Role) -> dict[str, Expr]:
    """Under their names in a trace. A shorthand is not here, because its form depends on the position."""
    shared = shared_terms(catalogue)
    terms: dict[str, Expr] = {}
    for leaf in _leaves(catalogue, [role]):
        source = leaf.detail.source
        if leaf.detail.key not in shared and not (source.why_not_for(role) or isinstance(source, ItemInUse)):
            terms.setdefault(leaf.detail.key, leaf)
    terms = _columns(tables_of(catalogue, role)) | terms
    for place in sorted(role.places):
        location = Location(role, place)
        for market, price in (("dam", location.dam), ("rt", location.rt)):
            parts = (terms.setdefault(part.detail.key, part) for part in (price.energy, price.loss, price.congestion))
            terms[f"{place}.{market}_lbmp"] = step(f"{place}.{market}_lbmp", type(price)(*parts).lbmp, PRICE)
    return terms


def by_column(role: Role, terms: dict[str, Expr]) -> dict[str, Expr]:
    """A place may also go by the header of its column, as in `location.rt_lbmp`."""
    places = (place for table in role.own_tables for place in table.columns_of(Place))
    headers = {place.name: place.header for place in places if place.header not in role.places}
    parts = ((*name.partition("."), value) for name, value in terms.items())
    return {f"{headers[place]}.{rest}": value for place, _, rest, value in parts if place in headers}


def described(terms: dict[str, Expr], shorthands: Sequence[Shorthand] = ()) -> list[tuple[str, str, str, str]]:
    """Each term's name, unit, grain and meaning."""
    rows = [
        (one.name + f"({one.argument})" * bool(one.argument), one.unit, str(one.grain), one.label) for one in shorthands
    ]
    for name, value in sorted(terms.items(), key=lambda item: ("." in item[0], item[0])):
        first = next(node.detail for node in value.walk() if node.op == "read")
        meaning = first.label.replace("energy price", "LBMP") if name.endswith("_lbmp") else first.label
        rows.append((name, first.unit, "row" if value.has_items else str(first.grain), meaning))
    return rows


def _leaves(catalogue: Catalogue, roles: Iterable[Role]) -> Iterable[Expr]:
    wanted = list(roles)
    plans = (plan for rule, forms in catalogue.forms.items() if rule.role in wanted for _, plan in forms)
    every = (inner for plan in dict.fromkeys(plans) for inner in plan.at_every_depth())
    leaves = dict.fromkeys(leaf for plan in every for leaf in plan.leaves if leaf.op == "read")
    return [leaf for leaf in leaves if not isinstance(leaf.detail.source, ValueInRowFor)]
