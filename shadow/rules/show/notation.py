"""Write a formula out: for people, with names or with numbers, and for a spreadsheet."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from shadow.common.amounts import ratio_text
from shadow.model.reach import BEFORE, WITHIN
from shadow.rules.language.expr import Expr

_ATOM = 5
_BINDING = {">": 1, "+": 2, "-": 2, "*": 3, "/": 3, "neg": 4}
_WORDS = {
    ">": "{} > {}",
    "+": "{} + {}",
    "-": "{} - {}",
    "*": "{} × {}",
    "/": "{} / {}",
    "neg": "-{}",
    "lesser": "lesser({}, {})",
    "greater": "greater({}, {})",
    "where": "where({}, {}, {})",
    "round": "round({}, {places})",
    "truncate": "truncate({}, {places})",
    "sum": "sum({})",
    "greatest": "greatest({})",
    "least": "least({})",
    "last": "last({})",
    "hours": "sum_of_hours({})",
}
_SPREADSHEET = {
    ">": "{}>{}",
    "+": "{}+{}",
    "-": "{}-{}",
    "*": "{}*{}",
    "/": "{}/{}",
    "neg": "-{}",
    "lesser": "MIN({},{})",
    "greater": "MAX({},{})",
    "where": "IF({},{},{})",
    # The inner ROUND removes binary noise, which would tip a half cent the wrong way.
    "round": "ROUND(ROUND({},8),{places})",
    "truncate": "TRUNC(ROUND({},8),{places})",
}
_SPELT_OUT = {"dam": "day-ahead", "rt": "real-time", "sched": "scheduled", "mwh": "MWh"} | {
    word: word.upper() for word in ("mw", "lbmp", "tuc", "tcc", "bme", "scd", "ntac", "lse", "ferc")
}

Namer = Callable[[Expr], str | None]


def name_of(expr: Expr) -> str | None:
    if expr.op == "step":
        return expr.detail
    return expr.detail.key if expr.op in ("read", "pooled") else None


def in_words(expr: Expr, namer: Namer = name_of) -> str:
    """`namer` gives the text for the nodes that should not be spelled out, and None for the rest."""
    return _write(expr, namer, _WORDS)[0]


def in_spreadsheet(expr: Expr, cell: Namer) -> str:
    return "=" + _write(expr, cell, _SPREADSHEET)[0]


def _constant(value: Fraction) -> str:
    text = ratio_text(value.numerator, value.denominator, most=30)
    return text if Fraction(text) == value else f"({value})"


def _write(expr: Expr, namer: Namer, forms: dict[str, str]) -> tuple[str, int]:
    text = _constant(expr.detail) if expr.op == "const" else namer(expr)
    if text is not None:
        return text, _ATOM
    if expr.op == "call" and forms is _SPREADSHEET:
        return _write(expr.args[0], namer, forms)
    if expr.op == "call":
        return f"{expr.detail}({_write(expr.args[1], namer, forms)[0]})", _ATOM
    if expr.op == "across":
        return _across(expr, _write(expr.args[0], namer, forms)[0]), _ATOM
    if expr.op == "each":
        return _write(expr.args[0], namer, forms)
    binding, parts = _BINDING.get(expr.op, _ATOM), []
    if expr.op == ">" and forms is _SPREADSHEET:
        # Sums of prices that tie exactly need not tie in binary.
        one, other = (_write(arg, namer, forms)[0] for arg in expr.args)
        return f"ROUND({one},8)>ROUND({other},8)", binding
    for position, arg in enumerate(expr.args):
        part, inner = _write(arg, namer, forms)
        follows_sign = position > 0 or expr.op == "neg"
        if binding < _ATOM and (inner < binding or (follows_sign and (inner == binding or part.startswith("-")))):
            part = f"({part})"
        parts.append(part)
    if expr.op == "neg" and not parts[0].strip("0."):
        return parts[0], _ATOM
    return forms[expr.op].format(*parts, places=expr.detail), binding


def _across(expr: Expr, inner: str) -> str:
    how, reach = expr.detail
    if reach.kind == BEFORE:
        return f"previous({inner})"
    return f"{how}({inner}, {reach.period if reach.kind == WITHIN else f'each that {reach.kind} it'})"


def in_plain_words(name: str) -> str:
    """'rt_sched_mw' as 'Real-time scheduled MW'."""
    return capitalised(" ".join(_SPELT_OUT.get(word, word) for word in name.replace(".", "_").split("_")))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
