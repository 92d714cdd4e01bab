"""The words of `[[charges]]`: the positions that one may apply to, and the terms that its formula may read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from shadow.common.units import PRICE
from shadow.market.grain import Grain
from shadow.model.roles import Role
from shadow.model.sources.market_wide import DatedRate, MarketTotal
from shadow.model.tables import Place
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.language.expr import Expr, step, summed
from shadow.rules.language.lbmp import Location
from shadow.rules.language.shorthand import Shorthand
from shadow.rules.language.terms import hours_in_day, hours_in_month, interval_seconds


def positions(catalogue: Catalogue) -> dict[str, Role]:
    """Each word of `applies`, with its role."""
    return {word_for(role, kind.traits): role for role in catalogue.roles for kind in role.kinds}


def word_for(role: Role, traits: Iterable[tuple[str, str]]) -> str:
    return dict(traits)[role.named_by] if role.named_by else role.name


def shared_terms(catalogue: Catalogue) -> dict[str, Expr]:
    """Those that any position may read."""
    terms = {term.detail.key: term for term in (interval_seconds, hours_in_day, hours_in_month)}
    for leaf in _leaves(catalogue, catalogue.roles):
        source = leaf.detail.source
        if isinstance(source, MarketTotal) or (isinstance(source, DatedRate) and not source.is_owned):
            terms.setdefault(leaf.detail.key, leaf)
    return terms


def own_terms(catalogue: Catalogue, role: Role) -> dict[str, Expr]:
    """Under their names in a trace. A shorthand is not here, because its form depends on the position."""
    shared = shared_terms(catalogue)
    terms: dict[str, Expr] = {}
    for leaf in _leaves(catalogue, [role]):
        if leaf.detail.key not in shared:
            terms.setdefault(leaf.detail.key, leaf)
    for name, leaf in terms.items():
        if leaf.has_items:
            terms[name] = step(f"day_{name}", summed(leaf), leaf.detail.unit)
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
    parts = ((*name.partition("."), term) for name, term in terms.items())
    return {f"{headers[place]}.{rest}": term for place, _, rest, term in parts if place in headers}


def described(terms: dict[str, Expr], shorthands: Sequence[Shorthand] = ()) -> list[tuple[str, str, str, str]]:
    """Each term's name, unit, grain and meaning."""
    rows = [(one.name, one.unit, str(Grain.HOUR), one.label) for one in shorthands]
    for name, term in sorted(terms.items(), key=lambda item: ("." in item[0], item[0])):
        first = next(node.detail for node in term.walk() if node.op == "read")
        meaning = first.label.replace("energy price", "LBMP") if name.endswith("_lbmp") else first.label
        rows.append((name, first.unit, str(first.grain), meaning))
    return rows


def _leaves(catalogue: Catalogue, roles: Iterable[Role]) -> Iterable[Expr]:
    wanted = list(roles)
    plans = (plan for rule, forms in catalogue.forms.items() if rule.role in wanted for _, plan in forms)
    return [leaf for plan in dict.fromkeys(plans) for leaf in plan.leaves if leaf.op == "read"]
