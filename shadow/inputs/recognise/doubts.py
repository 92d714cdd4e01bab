"""Questions about the columns that could change a figure, where the file cannot answer them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any

from shadow.common.problems import first_few
from shadow.common.quoting import toml_value
from shadow.common.units import MW, MWH
from shadow.inputs.log import quoted
from shadow.inputs.recognise.passed_over import IGNORE
from shadow.inputs.recognise.proposer import Seen
from shadow.inputs.text import header_text
from shadow.inputs.text.money_text import means_money
from shadow.model.tables import Quantity, Table

_MOST_KINDS = 12  # more words than this in a column are names or notes
_FEWEST_READINGS = 6
_NO_AMOUNT = r".*\b(id|no|number|ptid|hour|hr|he|hb|total|version|from|to|poi|pow|source|sink|zone|location)\b.*"


@dataclass(frozen=True)
class Answer:
    """What to put in the layout. A "?" in it is for the user to fill in."""

    meaning: str
    key: str
    value: Any

    @property
    def line(self) -> str:
        if self.key == "columns":
            return ", ".join(
                f"{toml_value(k)} = {toml_value(v)} under [layouts.columns]" for k, v in self.value.items()
            )
        return f"{self.key} = {toml_value(self.value)}"


@dataclass
class Question:
    text: str
    answers: list[Answer]
    column: str = ""  # the header that it is about
    is_about_unused: bool = False


def ignoring(seen: Seen, meaning: str = "If it changes nothing") -> Answer:
    return Answer(meaning, "columns", {seen.header: IGNORE})


def about_unused(seen: Seen, ids: Seen | None, table: Table | None, absent: Sequence[Quantity]) -> Question | None:
    """`absent` are the table's figures that no column gives. A bill has no table."""
    name = quoted(seen.header)
    if seen.stamps or (seen.figures and (seen.is_like(_NO_AMOUNT) or not any(seen.figures))):
        return None
    if seen.figures:
        is_money = header_text.unit(seen.header) == "$" or means_money(seen.header) or "lbmp" in seen.header.lower()
        ours = [quantity.header for quantity in absent if (quantity.unit not in (MW, MWH)) >= is_money]
        if is_money and table and table.power_columns and not any(q.header in ours and not q.optional for q in absent):
            return None
        answers = [Answer(f"If it is {first_few(ours, most=8) or 'a bill code'}", "columns", {seen.header: "?"})]
        formula = Answer("If it goes into a figure", "work_out", {"?": f"? * [{seen.header}]"})
        answers = [*answers[: bool(ours or not table)], formula, ignoring(seen)]
        return Question(f"{name} holds figures, and is not used. What are they?", answers, seen.header, True)
    owners = ids.cells if ids else [""] * len(seen.cells)
    if len(seen.texts) > _MOST_KINDS or len(set(zip(owners, seen.cells, strict=True))) == len(set(owners)):
        return None
    turned = {"by": seen.header, "value": "?", "columns": dict.fromkeys(seen.texts, "?")}
    answers = [
        Answer("If its rows are parts of one total", "add_up", seen.header),
        Answer("If each word is another quantity", "to_columns", turned),
        Answer(
            "If it gives the sign, multiply by it in work_out, with",
            "words",
            {seen.header: dict.fromkeys(seen.texts, "?")},
        ),
        Answer("If only some rows count", "only", {seen.header: ["?"]}),
        ignoring(seen),
    ]
    text = f"{name} has {first_few(map(quoted, seen.texts))} for one id. What does it mean for the figures?"
    return Question(text, answers, seen.header, True)


def only_rises(seen: Seen, ids: Seen | None) -> bool:
    """Whether each id's figures run one way throughout, as a register's do in a file of either order."""
    last: dict[str, Decimal] = {}
    steps = []
    for owner, cell in zip(ids.cells if ids else [""] * len(seen.cells), seen.cells, strict=True):
        try:
            figure = Decimal(cell.replace(",", ""))
        except InvalidOperation:
            continue
        if owner in last and figure.is_finite() and figure != last[owner]:
            steps.append(figure > last[owner])
        last[owner] = figure if figure.is_finite() else Decimal(0)
    return len(steps) >= _FEWEST_READINGS and max(steps.count(True), steps.count(False)) >= 0.95 * len(steps)


def about_a_register(seen: Seen, name: str) -> Question:
    answers = [Answer("If so", "differences", name), Answer("If each is its own period's", "differences", [])]
    return Question(f"{quoted(seen.header)} only rises. Is it a register's running total?", answers, seen.header)
