"""Read a formula that a user has written into the same tree as a built-in one. The text is never run as code."""

from __future__ import annotations

import ast
import difflib
import re
import warnings
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce

from shadow.rules.language.expr import Expr, constant, greater, lesser, rounded, where

MOST_CHARACTERS = 1_000
MOST_DEPTH = 40
MOST_PLACES = 12
_NUMBER = re.compile(r"\d{1,12}(\.\d{0,12})?|\.\d{1,12}")
_AS_TYPED = str.maketrans({"\N{MULTIPLICATION SIGN}": "*", "\N{MINUS SIGN}": "-", "\n": " ", "\r": " ", "\t": " "})
_ALLOWED = "A formula has numbers, terms, + - * /, comparisons, lesser, greater, where and rounded."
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


def parse(text: str, terms: Mapping[str, Expr], is_zero: Callable[[Expr], bool]) -> Expr:
    """`is_zero` works out a formula that reads no term."""
    if len(text) > MOST_CHARACTERS:
        raise BadFormula(f"it is over {MOST_CHARACTERS:,} characters long", "Split it into several charges.")
    reader = _Reader(text.translate(_AS_TYPED).strip(), terms, is_zero)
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
    return reader.read(tree.body, 0)


class _Reader:
    def __init__(self, text: str, terms: Mapping[str, Expr], is_zero: Callable[[Expr], bool]) -> None:
        self.text = text
        self._terms = terms
        self._is_zero = is_zero

    def bad(self, at: int, cause: str, remedy: str = _ALLOWED) -> BadFormula:
        excerpt = "".join(c if c.isprintable() else "?" for c in self.text[at : at + 24])
        place = f'at character {at + 1} ("{excerpt}")' if excerpt else "at its end"
        return BadFormula(f"{place}, {cause}", remedy)

    def too_deep(self, at: int) -> BadFormula:
        return self.bad(at, f"it is over {MOST_DEPTH} operations deep", "Split it into several charges.")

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
                if isinstance(node.op, ast.Div) and not right.reads and self._is_zero(right):
                    raise self.bad(node.right.col_offset, "it divides by zero", "Correct the divisor.")
                return _ARITHMETIC[type(node.op)](left, right)
            case ast.Compare():
                return self._choice(node, constant(1), constant(0), depth)
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(node, name, depth)
        raise self.bad(node.col_offset, "this is not something that a formula can have")

    def _term(self, node: ast.expr, name: str) -> Expr:
        if name not in self._terms:
            (nearest,) = difflib.get_close_matches(name, self._terms, 1, 0)
            remedy = (
                f"The nearest is {nearest}. `shadow rules --terms` lists them, and a new one is listed under rates, "
                "market_hourly or market_daily."
            )
            raise self.bad(node.col_offset, f"there is no term called {name[:60]}", remedy)
        return self._terms[name]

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
        forms = f"lesser(a, b), greater(a, b), where(condition, a, b) and rounded(a, places) to {MOST_PLACES} places"
        raise self.bad(node.col_offset, "there is no such function", f"They are {forms}.")
