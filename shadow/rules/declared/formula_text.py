"""Read a formula that a user has written into the same tree as a built-in one. The text is never run as code."""

from __future__ import annotations

import ast
import difflib
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce

from shadow.common.exact import Exact
from shadow.common.units import DOLLARS, MWH
from shadow.market.grain import Grain
from shadow.rules.engine.evaluate import Evaluation
from shadow.rules.language.expr import OVER_SLOTS, SUM, Expr, constant, greater, lesser, rounded, step, where
from shadow.rules.language.over_time import over, previous

MOST_CHARACTERS = 1_000
MOST_DEPTH = 40
MOST_PLACES = 12
_NUMBER = re.compile(r"\d{1,12}(\.\d{0,12})?|\.\d{1,12}")
_AS_TYPED = str.maketrans({"\N{MULTIPLICATION SIGN}": "*", "\N{MINUS SIGN}": "-", "\n": " ", "\r": " ", "\t": " "})
_ALLOWED = "A formula has numbers, terms, + - * /, comparisons, and the functions that docs/charges.md lists."
_ARITHMETIC: dict[type, Callable[[Expr, Expr], Expr]] = {
    ast.Add: lambda a, b: a + b,
    ast.Sub: lambda a, b: a - b,
    ast.Mult: lambda a, b: a * b,
    ast.Div: lambda a, b: a / b,
}
# Each gives a condition, and whether the comparison holds where that does not.
_COMPARISONS: dict[type, Callable[[Expr, Expr], tuple[Expr, bool]]] = {
    ast.Gt: lambda a, b: (a > b, False),
    ast.Lt: lambda a, b: (a < b, False),
    ast.GtE: lambda a, b: (a < b, True),
    ast.LtE: lambda a, b: (a > b, True),
    ast.NotEq: lambda a, b: (a - b, False),
    ast.Eq: lambda a, b: (a - b, True),
}


class BadFormula(ValueError):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy


class Names:
    """What a formula may read. A kind of it may work its terms out only when they are asked for."""

    def __init__(self, terms: Mapping[str, Expr]) -> None:
        self.terms = terms
        self.functions: dict[str, Callable[[Expr], Expr]] = {}
        self.has_summed = False
        self._unnamed = 0

    def all(self) -> Iterable[str]:
        return self.terms

    def term(self, name: str) -> Expr | None:
        return self.terms.get(name)

    def named(self, value: Expr) -> Expr:
        """What is summed over intervals or rows has a column of its own in the trace."""
        if not value.has_slots or value.op in ("step", "read"):
            return value
        self._unnamed += 1
        return step(f"part_{self._unnamed}", value, "")


def hourly_amounts(value: Expr) -> list[str]:
    """The MWh and dollars of a whole hour, which a value by the interval reads."""
    seen, to_see = {}, [value]
    while to_see:
        if (node := to_see.pop()) not in seen and node.op not in (*OVER_SLOTS, "across"):
            seen[node] = node.op == "read" and node.grain is Grain.HOUR and node.detail.unit in (MWH, DOLLARS)
            to_see += node.args
    return [node.detail.name for node, is_an_amount in seen.items() if is_an_amount]


def parse(text: str, names: Names) -> Expr:
    reader = _Reader(text.translate(_AS_TYPED).strip(), names)
    return reader.read(_tree(reader.text), 0)


@lru_cache(maxsize=1024)
def _tree(text: str) -> ast.expr:
    if len(text) > MOST_CHARACTERS:
        raise BadFormula(f"it is over {MOST_CHARACTERS:,} characters long", "Split it into steps.")
    reader = _Reader(text, Names({}))
    if stray := re.search(r"[^\w .,()+*/<>=!-]", reader.text, re.ASCII):
        raise reader.bad(stray.start(), "this character cannot be used")
    if split := re.search(r"(?<![\w.])[1-9]\d{0,2},\d{3}(?!\d)", reader.text):
        remedy = "Write a number with no comma, and put a space after a comma between two numbers."
        raise reader.bad(split.start(), "this may be one number or two", remedy)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(reader.text, mode="eval")
    except SyntaxError as error:
        at = error.offset - 1 if error.offset else len(reader.text)
        raise reader.bad(at, "it cannot be read", f"Check its brackets and operators. {_ALLOWED}") from error
    except (RecursionError, MemoryError) as error:
        raise reader.too_deep(0) from error
    return tree.body


def _is_zero(value: Expr) -> bool:
    return not Evaluation(Exact, lambda leaf: None)(value).numerators.any()


class _Reader:
    def __init__(self, text: str, names: Names) -> None:
        self.text = text
        self._names = names

    def bad(self, at: int, cause: str, remedy: str = _ALLOWED) -> BadFormula:
        excerpt = "".join(c if c.isprintable() else "?" for c in self.text[at : at + 24])
        place = f'at character {at + 1} ("{excerpt}")' if excerpt else "at its end"
        return BadFormula(f"{place}, {cause}", remedy)

    def too_deep(self, at: int) -> BadFormula:
        return self.bad(at, f"it is over {MOST_DEPTH} operations deep", "Split it into steps.")

    def read(self, node: ast.expr, depth: int) -> Expr:
        if depth > MOST_DEPTH:
            raise self.too_deep(node.col_offset)
        written = self.text[node.col_offset : node.end_col_offset]
        match node:
            case ast.Constant() if _NUMBER.fullmatch(written):
                return constant(Fraction(written))
            case ast.Name(id=name):
                return self._term(node, name)
            case ast.Attribute(value=ast.Name(id=place), attr=name):
                return self._term(node, f"{place}.{name}")
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                value = self.read(node.operand, depth + 1)
                return -value if isinstance(sign, ast.USub) else value
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                left, right = self.read(node.left, depth + 1), self.read(node.right, depth + 1)
                if isinstance(node.op, ast.Div) and not right.reads and _is_zero(right):
                    raise self.bad(node.right.col_offset, "it divides by zero", "Correct the divisor.")
                return _ARITHMETIC[type(node.op)](left, right)
            case ast.Compare():
                return self._choice(node, constant(1), constant(0), depth)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(node, name, depth)
        raise self.bad(node.col_offset, "this is not something that a formula can have")

    def _term(self, node: ast.expr, name: str) -> Expr:
        if (term := self._names.term(name)) is None:
            (nearest,) = difflib.get_close_matches(name, list(self._names.all()), 1, 0)
            remedy = (
                f"The nearest is {nearest}. `shadow rules --terms` lists them, and a new one is listed under steps, "
                "rates, market_hourly, market_daily or [[tables]]."
            )
            raise self.bad(node.col_offset, f"there is no term called {name[:60]}", remedy)
        return term

    def _choice(self, condition: ast.expr, yes: Expr, no: Expr, depth: int) -> Expr:
        match condition:
            case ast.Compare(ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                sides = self.read(condition.left, depth + 1), self.read(right, depth + 1)
                test, is_turned = _COMPARISONS[type(op)](*sides)
                return where(test, no, yes) if is_turned else where(test, yes, no)
            case ast.Compare():
                raise self.bad(condition.col_offset, "a comparison has two sides, and one of < <= > >= == !=")
        return where(self.read(condition, depth + 1), yes, no)

    def _call(self, node: ast.Call, name: str, depth: int) -> Expr:
        match name, node.args:
            case (("lesser" | "greater"), [_, _, *_]) if depth + len(node.args) <= MOST_DEPTH:
                values = [self.read(arg, depth + len(node.args) - 1) for arg in node.args]
                return reduce(lesser if name == "lesser" else greater, values)
            case "where", [condition, yes, no]:
                return self._choice(condition, self.read(yes, depth + 1), self.read(no, depth + 1), depth)
            case (("rounded" | "round"), [value, ast.Constant(value=int(places))]) if places <= MOST_PLACES:
                return rounded(self.read(value, depth + 1), int(places))
            case (("sum" | "greatest" | "least"), [value, ast.Name(id="hour" | "day" | "month" as period)]):
                return self._over(node, name, self.read(value, depth + 1), Grain[period.upper()])
            case "previous", [value]:
                earlier = self.read(value, depth + 1)
                if earlier.has_items or not earlier.reads:
                    raise self.bad(node.col_offset, "this has no one value before", "Give previous a term, or a sum.")
                return previous(self._names.named(earlier))
            case _, [value] if name in self._names.functions:
                return self._names.functions[name](self.read(value, depth + 1))
        forms = (
            f"lesser(a, b), greater(a, b), where(condition, a, b), rounded(a, places) to {MOST_PLACES} places, "
            "previous(a), and sum, greatest or least(a, hour), with day or month in place of hour"
        )
        others = "".join(f" This position also has {name}(mw)." for name in self._names.functions)
        raise self.bad(node.col_offset, "there is no such function", f"They are {forms}.{others}")

    def _over(self, node: ast.Call, how: str, value: Expr, period: Grain) -> Expr:
        self._names.has_summed = True
        if value.grain > period or (value.grain is period and not value.has_items):
            raise self.bad(node.col_offset, f"this has only one value in each {period}", f"Leave {how} out.")
        is_weighted = how != SUM or "interval_seconds" in value.reads
        if value.grain is Grain.INTERVAL and not is_weighted and (whole := hourly_amounts(value)):
            cause = f"the hour's {whole[0]} would count in every one of its intervals"
            raise self.bad(node.col_offset, cause, "Multiply by interval_seconds / 3600, or take it out of the sum.")
        return over(how, self._names.named(value), period)
