"""Formulas in the terminal: one line's trace, and the catalogue."""

from __future__ import annotations

from itertools import groupby

from shadow.cli import terminal
from shadow.cli.terminal import say
from shadow.common.problems import InputError, Problem
from shadow.market.grain import LINE_GRAINS, Grain
from shadow.rules.declared import vocabulary
from shadow.rules.engine.book import RuleBook
from shadow.rules.engine.catalogue import Catalogue
from shadow.rules.engine.plan import ROUNDING
from shadow.rules.show.cards import Card, cards, code_status, is_doubted
from shadow.rules.show.explain import Explained, SumTable
from shadow.rules.show.trace import Trace, Worked


def explained(result: Explained) -> None:
    family, trace = result.family, result.trace
    if result.sum:
        _sum(result, result.sum)
    say(f"{trace.rule.title} for {trace.entity} {trace.when}", "bold")
    for note in filter(None, (trace.rule.reference, *trace.decisions)):
        say(note, "dim")
    _working(trace)
    say("\nBill lines", "bold")
    for n, (line, column) in enumerate(zip(trace.lines, family.columns, strict=True)):
        say(
            f"{'>' if n == result.column else ' '} {_worked(line, f' {column.title}')}",
            "bold" if n == result.column else "",
        )
    if trace.gaps:
        say()
        terminal.problems(
            "Missing, so not every line can be worked out", [Problem(gap) for gap in trace.gaps], "bold yellow"
        )


def _working(trace: Trace) -> None:
    for some in trace.others:
        say(f"\n{some.title}", "bold")
        if len(some.rows) > 1:
            terminal.table(["", *some.names], ([label, *values] for label, values in some.rows), right=range(1, 99))
        if some.example:
            say(f"\n{'One of those: ' * (len(some.rows) > 1)}{some.example.entity} {some.example.when}", "bold")
            _working(some.example)
            for line in some.example.lines:
                say(f"  {_worked(line)}")
        say(f"\nBack to {trace.entity} {trace.when}", "bold")
    if trace.inputs:
        say()
        terminal.table(
            ["Input", "Value", "Unit", "File and line", "Meaning"],
            ((i.name, i.value, i.unit, i.origin, i.label) for i in trace.inputs),
            right=[1],
        )
    if trace.slots:
        _slots(trace)
    if trace.derived or trace.steps:
        say(f"\nSteps{f', with the numbers of {trace.example}' if trace.example else ''}", "bold")
    for step in (*trace.derived, *trace.steps):
        say(f"  {_worked(step)}")


def _sum(result: Explained, table: SumTable) -> None:
    family = result.family
    if table.is_rounded_once:
        say(f"{family.title} for {result.entity}: the line is the sum of its {table.noun}s, rounded once", "bold")
        codes = [column.codes.at(family.grain) for column in family.columns]
        last_rows = [["Line", *table.whole]]
        then = f"One of those {table.noun}s follows."
    else:
        fine, coarse = family.grains
        say(f"{family.title} for {result.entity}: the {coarse} is the sum of its rounded {fine}s", "bold")
        codes = [column.codes.at(fine) or "" for column in family.columns]
        last_rows = [
            [f"{coarse.adjective.capitalize()} code", *(column.codes.at(coarse) or "" for column in family.columns)],
            [str(coarse).capitalize(), *table.whole],
        ]
        how = "an hourly code and --hour" if fine is Grain.HOUR else "its code and --date"
        then = f"One of those {fine}s follows. Give {how} for another."
    titles = [f"{column.part or column.title}\n{code}" for column, code in zip(family.columns, codes, strict=True)]
    rows = [[label, *values] for label, values in table.parts]
    terminal.table([table.noun.capitalize(), *titles], rows + last_rows, right=range(1, len(titles) + 1))
    say(f"\n{then}\n", "dim")


def _worked(worked: Worked, title: str = "") -> str:
    return " = ".join(dict.fromkeys((worked.name + title, worked.formula, worked.numbers, worked.value)))


def _slots(trace: Trace) -> None:
    say()
    titles = [
        name.replace(".", ".\n").replace("_price", "\n_price").replace("interval_", "") + f"\n{unit}"
        for name, unit in trace.columns
    ]
    header = [
        trace.slot_title.replace(" ", "\n"),
        *titles,
        *("line of\n" + title.partition(":")[0] for title in trace.origin_columns),
    ]
    rows = [[f"{slot.label} {slot.note}", *slot.cells, *slot.origins] for slot in trace.slots]
    terminal.table(
        header, [*rows, ["Sum", *trace.sums, *[""] * len(trace.origin_columns)]], right=range(1, len(titles) + 1)
    )
    for kind, amount in trace.subtotals:
        say(f"  Subtotal, {kind}: {amount}")
    for note in (
        *(title for title in trace.origin_columns if ":" in title),
        *(f"{letter}: {file}" for letter, file in trace.files.items()),
    ):
        say(f"  {note}", "dim")


def catalogue(book: RuleBook) -> None:
    rows = []
    for family in book.families:
        for column in family.columns:
            codes = [
                f"{code}{'' if not is_doubted(column, grain) else '*'}" if code else ""
                for grain, code in zip(LINE_GRAINS, column.codes, strict=True)
            ]
            rows.append([column.title, column.unit, *codes])
    terminal.table(["Name", "Unit", "Hourly", "Daily", "Monthly"], rows, indent=0)
    say("\n* No NYISO document confirms this code. [codes] in shadow.toml renumbers it.")
    say("`shadow rules CODE` shows a code's formula, and which parts of it are our decision.")


def terms_list(catalogue: Catalogue) -> None:
    header = ["Term", "Unit", "For each", "Meaning"]
    say("For any position", "bold")
    terminal.table(header, vocabulary.described(vocabulary.shared_terms(catalogue)))
    for role in catalogue.roles:
        words = [word for word, its_role in vocabulary.positions(catalogue).items() if its_role is role]
        say(f"\nFor {', '.join(words)}", "bold")
        shorthands = [one for one in catalogue.shorthands if any(word in one.positions for word in words)]
        terminal.table(header, vocabulary.described(vocabulary.own_terms(catalogue, role), shorthands))


def catalogue_entry(book: RuleBook, code: str) -> None:
    family, number, grain = book.look_up(code)
    column = family.columns[number]
    say(f"{code}: {column.title} ({column.unit}), {grain.adjective}", "bold")
    say(f"Code number: {code_status(column, grain)}")
    if grain > family.grain:
        finer = [
            one.codes.finest
            for one in (
                [family.columns[n] for n in family.parts] if number == family.total and family.members else [column]
            )
        ]
        say(f"It is the sum of the {grain}'s {family.grain}s of {', '.join(finer)}.")
    for card in cards(book):
        if card.family in (family, *family.members):
            _card(book, card)


def declaration(book: RuleBook, code: str) -> None:
    family = book.look_up(code)[0]
    texts = [rule.declaration for rule in family.rules if rule.declaration]
    if not texts:
        shipped = ", ".join(f.columns[0].codes.finest for f in book.families if f.rules[0].declaration)
        remedy = f"These are: {shipped}. docs/charges.md says how to replace any other."
        raise InputError(Problem(f"The rule for code {code} is not one that Shadow ships as [[charges]].", remedy))
    terminal.write("\n".join(dict.fromkeys(texts)).encode())


def _card(book: RuleBook, card: Card) -> None:
    rule = card.rule
    say(f"\n{rule.title}", "bold")
    say(f"{card.summary}\n")
    facts = [
        ("Applies to", card.eligibility),
        ("Off until you give", card.wakes_with),
        ("Rule books", card.dates),
        ("Tariff", rule.tariff),
        ("Other sources", rule.other_sources),
        ("Manual", rule.manual),
        ("DSS report", rule.report),
    ]
    terminal.table(["", ""], (fact for fact in facts if fact[1]))
    say()
    for rule_book, formulas in groupby(card.formulas, lambda formula: formula.book):
        if rule_book:
            say(f"\n  Under {rule_book}, instead:", "dim")
        for formula in formulas:
            say(f"  {formula.name} = {formula.text}" + (f"    ({formula.condition})" if formula.condition else ""))
    say()
    terminal.table(["Determinant", "Unit", "Meaning"], ((d.key, d.unit, d.label) for d in card.determinants))
    say(f"\n  Formula: {card.standing}.")
    for note in (
        *card.decisions,
        ROUNDING,
        *(
            f"Open setting {name}, whose default is ours: {book.catalogue.open_settings[name].why}."
            for name in card.settings
        ),
    ):
        say(f"  {note}")
