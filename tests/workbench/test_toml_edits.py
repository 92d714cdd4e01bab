"""A change to the settings keeps each comment with its own entry, and leaves the rest of the text as it is."""

from __future__ import annotations

import re
import tomllib
from copy import deepcopy
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shadow.workbench import toml_edits
from shadow.workbench.toml_edits import Values, changed, merge

OPENING = "# The desk's settings\n\n"
FIRST = '# Approved by the controller\n[[accepted]]\nreason = "rounding"  # since May\n'
LAYOUT = '\n# From the meter system\n[[layouts]]\nfile = "m.csv"\n\n# By their names\n[layouts.columns]\nmw = "MW"\n'
SECOND = '\n# Still disputed\n[[accepted]]\nreason = "rounding"  # since June\n'
ALTERNATING = FIRST + LAYOUT + SECOND
INLINE = "accepted = [  # all\n  # one\n  {n = 1},  # beside one\n  # two\n  {n = 1}  # beside two\n]\n"
NEW = {"reason": "new"}

seeded = settings(max_examples=200, derandomize=True, deadline=None, database=None)


def read(text: str) -> Values:
    return tomllib.loads(text, parse_float=Decimal)


@pytest.mark.parametrize(
    ("text", "more", "expected"),
    [
        ("", {"participant": "A"}, 'participant = "A"\n'),
        ("# Alone", {"participant": "A"}, '# Alone\n\nparticipant = "A"\n'),
        (ALTERNATING, {"participant": "A"}, 'participant = "A"\n\n' + ALTERNATING),
        (OPENING + ALTERNATING, {"participant": "A"}, OPENING + 'participant = "A"\n\n' + ALTERNATING),
        ("a = 1\n" + FIRST, {"b": 2}, "a = 1\nb = 2\n" + FIRST),
        (OPENING + "# Of a\na = 1\n" + FIRST, {"a": None}, OPENING + FIRST),
        ("a  =  1  # kept\n", {"a": True}, "a  =  true  # kept\n"),
        ("a = 1", {}, "a = 1"),
        ("\na = 1\n\n", {"a": 2}, "\na = 2\n\n"),
        ("a.b = 1\nc = 2\n", {"a": {"d e": 3}}, 'a.b = 1\na."d e" = 3\nc = 2\n'),
        ("[t]\na.b = 1\n", {"t": {"a": {"b": None}}}, "[t]\na = {}\n"),
        ("a = { b = 0x1, c.d = 2 } # kept\n", {"a": {"c": {"e": 3}}}, "a = { b = 0x1, c.d = 2, c.e = 3 } # kept\n"),
        ("[a.b]\n" + SECOND, {"a": {"c": {"n": 1}}}, "[a.b]\n\n[a.c]\nn = 1\n" + SECOND),
        ("# Of b\n[a.b]\n", {"a": {"n": 1}}, "[a]\nn = 1\n\n# Of b\n[a.b]\n"),
        (FIRST, {"ids": {"a": "b"}}, FIRST + '\n[ids]\na = "b"\n'),
        (ALTERNATING, {"layouts": [NEW]}, FIRST + LAYOUT + '\n[[layouts]]\nreason = "new"\n' + SECOND),
        (FIRST + "# by = 'me'\n", {"accepted": [NEW]}, FIRST + "# by = 'me'\n\n[[accepted]]\nreason = \"new\"\n"),
        ("a = [{n = 1}]\n", {"a": [{"n": 2}]}, "a = [{n = 1}, {n = 2}]\n"),
        ("a = [\n  1,  # one\n]\n", {"a": (1, 2)}, "a = [\n  1,  # one\n  2,\n]\n"),
        ("a = [1 # one\n, 2 # two\n]\n", {"a": [1]}, "a = [1, # one\n]\n"),
        ('a = """\n[b]\n# c\n"""\n' + FIRST, {"b": 1}, 'a = """\n[b]\n# c\n"""\nb = 1\n' + FIRST),
        ("", {"d": Decimal("12345678901234567.10")}, "d = 12345678901234567.10\n"),
        ("", {"d": [Decimal("1E-7"), 0.1, date(2025, 3, 9)]}, "d = [0.0000001, 0.1, 2025-03-09]\n"),
    ],
)
def test_only_what_changes_is_written(text: str, more: Values, expected: str) -> None:
    assert changed(text, partial(merge, more=more)) == expected


@pytest.mark.parametrize(
    ("text", "start", "stop", "others", "expected"),
    [
        (ALTERNATING, 0, 1, [], LAYOUT[1:] + SECOND),
        (ALTERNATING, 1, 2, [], FIRST + LAYOUT),
        (ALTERNATING, 0, 2, [], "accepted = []\n" + LAYOUT),
        (ALTERNATING, 0, 2, [NEW], FIRST.replace("rounding", "new") + LAYOUT),
        (ALTERNATING, 0, 0, [NEW], '[[accepted]]\nreason = "new"\n\n' + ALTERNATING),
        (
            ALTERNATING,
            0,
            1,
            [NEW, {"n": 2}],
            FIRST.replace("rounding", "new") + "\n[[accepted]]\nn = 2\n" + LAYOUT + SECOND,
        ),
        (INLINE, 0, 1, [], "accepted = [  # all\n  # two\n  {n = 1}  # beside two\n]\n"),
        (INLINE, 1, 2, [], "accepted = [  # all\n  # one\n  {n = 1},  # beside one\n]\n"),
        (INLINE, 0, 1, [{"n": 2}], INLINE.replace("n = 1", "n = 2", 1)),
    ],
)
def test_entries_are_deleted_and_replaced(
    text: str, start: int, stop: int, others: list[Values], expected: str
) -> None:
    def change(values: Values) -> None:
        values["accepted"][start:stop] = others

    assert changed(text, change) == expected


def test_an_entry_that_moves_takes_its_comments() -> None:
    text = "# One\n[[a]]\nn = 1\n\n# Two\n[[a]]\nn = 2\n"

    def change(values: Values) -> None:
        values["a"][0]["k"] = 3
        values["a"].reverse()

    assert changed(text, change) == "# Two\n[[a]]\nn = 2\n\n# One\n[[a]]\nn = 1\nk = 3\n"


def test_a_number_that_is_copied_keeps_its_digits() -> None:
    text = "a = 12345678901234567.10\n"
    assert changed(text, lambda values: values.update(b=values["a"])) == text + "b = 12345678901234567.10\n"


@pytest.mark.parametrize("wrong", ["a = 3\n", "a = \n"])
def test_a_text_that_does_not_hold_the_values_is_refused(monkeypatch: pytest.MonkeyPatch, wrong: str) -> None:
    monkeypatch.setattr(toml_edits, "joined", lambda _: wrong)
    with pytest.raises(ValueError, match="would not hold"):
        changed("a = 1\n", lambda values: values.update(a=2))


KEYS = st.sampled_from(["k", "n", "d", "a b"])
VALUES = st.recursive(
    st.integers(0, 2) | st.booleans() | st.dates() | st.decimals(-9, 9, places=2) | st.text("a\"'\\#[=,\n\x1b\x7fé"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=4,
)
BODIES = st.sampled_from(
    [
        "",
        "k = 1.50\n",
        "d.k = 1\nk = 2025-03-09 01:00:00\nd.'a b' = '#'\n",
        'k = """\n[[accepted]]\n# no comment \\"""\n""""\n',
        "k = '''\n[names]\n'''\n",
        "k = [\n[1],\n# in an array\n[2]\n]\n",
        "k = [{n = 1}, {d.k = ']'}]\nd = { k = 1, n = [] }\n",
        "[{name}.d]\nk = 1\n",
        "[{name}.d.k]\n[{name}.k.n]\n",
        "[[{name}.d]]\nk = 1\n[[{name}.d]]\n[{name}.d.n]\n",
    ]
)


def change_somewhere(data: st.DataObject, table: Values) -> None:
    key = data.draw(KEYS)
    inner: Any = table.get(key)
    tables = [one for one in (inner if isinstance(inner, list) else [inner]) if isinstance(one, dict)]
    action = data.draw(st.sampled_from(["enter", "enter", "set", "delete"]))
    if action == "enter" and tables:
        change_somewhere(data, tables[data.draw(st.integers(0, len(tables) - 1))])
    elif action == "delete":
        table.pop(key, None)
    else:
        table[key] = data.draw(VALUES)


@seeded
@given(st.data())
def test_any_change_keeps_each_comment_with_its_entry(data: st.DataObject) -> None:
    names = data.draw(st.lists(st.sampled_from(["accepted", "layouts"]), max_size=6))
    head = data.draw(BODIES.filter(lambda body: "{name}" not in body))
    units = [
        f"# above {n}\n[[{name}]]  # beside {n}\n" + data.draw(BODIES).replace("{name}", name)
        for n, name in enumerate(names)
    ]
    gaps = st.sampled_from(["", "\n", "\n# set apart\n\n"])
    text = OPENING + head + "".join(data.draw(gaps) + unit for unit in units) + data.draw(gaps)
    fates = [data.draw(st.sampled_from(["keep", "edit", "delete"])) for _ in units]
    meant: Values = {}
    owners: dict[str, list[int | None]] = {}

    def change(values: Values) -> None:
        for name in dict.fromkeys(names):
            numbers = [n for n, other in enumerate(names) if other == name]
            entries = dict(zip(numbers, values[name], strict=True))
            for n in numbers:
                if fates[n] == "edit":
                    change_somewhere(data, entries[n])
            owners[name] = [n for n in numbers if fates[n] != "delete"]
            values[name] = [entries[n] for n in numbers if fates[n] != "delete"]
            if data.draw(st.booleans()):
                values[name].append({"new": data.draw(VALUES)})
                # It takes the place of a deleted entry, if one followed the last that is left.
                last = max((n for n in numbers if fates[n] != "delete"), default=-1)
                owners[name].append(next((n for n in numbers if n > last), None))
        for _ in range(data.draw(st.integers(0, 3))):
            change_somewhere(data, values)
        meant.update(deepcopy(values))

    after = changed(text, change)

    assert read(after) == meant
    assert after.startswith(OPENING.rstrip())
    assert after.count("# set apart") == text.count("# set apart")
    without_strings = re.sub(r'"""\n.*?""""', "", after, flags=re.S)
    for name, numbers in owners.items():
        found = re.findall(rf"^((?:# .*\n)*)\[\[{name}\]\](.*)", without_strings, re.M)
        assert found == [("", "") if n is None else (f"# above {n}\n", f"  # beside {n}") for n in numbers]
    assert after.count("# above") == sum(n is not None for numbers in owners.values() for n in numbers)
    places = [after.index(unit) for unit, fate in zip(units, fates, strict=True) if fate == "keep"]
    assert places == sorted(places)


@seeded
@given(BODIES, st.data())
def test_one_change_after_another_gives_the_values_meant(body: str, data: st.DataObject) -> None:
    text = "[k]\n" + body.replace("{name}", "k")
    for _ in range(4):
        change_somewhere(data, (meant := read(text)).setdefault("k", {}))
        text = changed(text, lambda values, meant=meant: values.update(meant))
        assert read(text) == meant
