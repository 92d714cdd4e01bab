"""Random sequences of all that an analyst does, held against a model that knows only MWh and a price."""

import json
import os
import random
import shlex
import shutil
import tomllib
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from small_bench import FEBRUARY, JANUARY, SmallBench, bill_file, days_of, mws, total_of, visible_files, words
from support import debit, read_csv, shadow

STEPS = 22


@dataclass
class Month:
    name: str
    bills: list = field(default_factory=list)  # each that has stood: its MWh, whether it is an advisory, its version
    signed: object = None  # what it was signed with

    @property
    def billed(self):
        return self.bills[-1][0]

    @property
    def is_advisory(self):
        return self.bills[-1][1]


class Analyst:
    def __init__(self, folder, seed):
        self.dice, self.tab, self.made = random.Random(seed), SmallBench(folder), 0
        self.months = [Month(JANUARY), Month(FEBRUARY)]
        self.has_versions = seed % 2
        self.decided, self.before_the_last, self.notes = {}, None, set()  # each ticket with its month and status

    def draw(self, month, days):
        """No two bills are alike."""
        self.made += 1
        chosen = self.dice.sample(days_of(month.name)[days], 2)
        return mws(month.name, days, **{f"d{day.day}": 10 + self.made for day in chosen})

    def file(self, month, own, name, is_advisory, stands=None):
        version = (9 if is_advisory else 1 + sum(not bill[1] for bill in month.bills)) * self.has_versions
        if month.bills:
            asked = self.tab.offer(own, month.name, name, version)
            before, after = (f"-${-total_of(some):,.2f}" for some in (month.billed, stands or own))
            assert f"from {before} to {after}." in words(asked) or f"stays at {after}." in words(asked), asked
            assert self.tab.agree(asked) == {"go": f"/{month.name}/close"}
        else:
            self.tab.begin(own, month.name, name, version)
        month.bills.append((stands or own, is_advisory, self.made))

    def next_bill(self, month):
        days = len(month.billed) // 2 if month.bills else 0
        if month.bills and not month.is_advisory:
            start = self.dice.randrange(25)
            own = self.draw(month, self.dice.choice([slice(None), slice(start, start + 3)]))
            self.file(month, own, "rebill.csv", False, month.billed | own)
        elif days < 20 and self.dice.random() < 0.6:
            self.file(month, self.draw(month, slice(days + 7)), "advisory.csv", True)
        else:
            self.file(month, self.draw(month, slice(None)), "bill.csv", False)

    def wrong_file(self, month):
        other = FEBRUARY if month.name == JANUARY else JANUARY
        present = sorted((self.tab.folder / month.name / "bill").rglob("*.csv"))[0]
        files = [
            {"bill.pdf": b"%PDF-1.7 and so on"},
            {"bill.csv": bill_file(mws(other))},
            {present.name: present.read_bytes()},
            {"bill.csv": bill_file({("X-9", day): 5 for day in days_of(month.name)})},
            {"advisory.csv": bill_file(mws(month.name, slice(2)))},
        ]
        before = visible_files(self.tab.folder)
        assert "message" in self.tab.drop(self.dice.choice(files), f"/{month.name}/bill")
        assert visible_files(self.tab.folder) == before

    def take_back(self, month):
        if len(month.bills) > 1:
            self.tab.agree(self.tab.on_close("Take back this bill", month.name))
            month.bills.pop()

    def post(self, month):
        assert "dialog" in self.tab.on_close("Write the journal", month.name, format="csv")
        assert self.tab.in_the_ledger(month.name) == total_of(month.billed)

    def unpost(self, month):
        self.tab.close(month.name)
        if rows := self.tab.page.select("[data-journal]"):
            self.tab.agree(self.tab.press("It was not posted", self.dice.choice(rows)))

    def decide(self, month):
        self.tab.show(f"/{month.name}/findings")
        rows = [cell.find_parent("tr") for cell in self.tab.page.select("td.state.open")]
        self.tab.show(f"/{month.name}/findings/{rows[0]['data-finding']}" if rows else "/")
        if rows and "Dispute or accept it" in self.tab.page.text:
            self.made += 1
            status, ticket = self.dice.choice(["Dispute", "Accept"]), f"T-{self.made}"
            assert self.tab.press("Save the note", text=ticket, **self.note_seen())["saved"]
            self.notes = self.notes - {self.tab.field("text_seen")} | {ticket}
            self.tab.agree(self.tab.press(status, reason="We bid 10", ticket=ticket))
            self.before_the_last, self.decided = self.decided, self.decided | {ticket: month.name}

    def note_seen(self):
        return {name: self.tab.field(name) for name in ("owner_seen", "text_seen")}

    def undo(self, month):
        if self.before_the_last is not None:
            self.tab.on_close("Undo", month.name)
            self.decided, self.before_the_last = self.before_the_last, None

    def covered(self, month):
        return month.bills[-1][2], {ticket for ticket, name in self.decided.items() if name == month.name}

    def sign(self, month):
        if "is signed off" not in self.tab.close(month.name):
            assert self.tab.sign(month.name, regardless="on") == {"go": ""}
            month.signed = self.covered(month)

    def restart(self, month):
        self.tab.wait()
        self.tab = SmallBench(self.tab.folder)

    def step(self):
        month = self.dice.choices(self.months, [3, 1])[0]
        steps = "next_bill next_bill next_bill wrong_file take_back post post unpost decide decide undo sign restart"
        name = self.dice.choice(steps.split()) if month.bills else "next_bill"
        print(month.name, name)
        getattr(self, name)(month)
        self.tab.wait()
        for one in (one for one in self.months if one.bills):
            self.check(one)
        self.check_the_command_line(month)

    def check(self, month):
        shown, tab = self.tab.close(month.name), self.tab
        assert "The results are of today's files." in shown
        assert tab.figure("#posted") == tab.in_the_ledger(month.name)
        assert tab.figure("#posted") + tab.figure("#left") == total_of(month.billed)
        assert len(tab.page.select("[data-bill]")) == len(month.bills)
        assert ("The bill is an advisory" in tab.page.select_one(".checklist").text) == month.is_advisory
        if month.signed == self.covered(month):
            assert "is signed off" in shown
        elif month.signed is None or month.signed[0] != month.bills[-1][2]:
            assert "is signed off" not in shown
        entries = tomllib.loads((tab.folder / "shadow.toml").read_text()).get("accepted", [])
        assert {entry["ticket"] for entry in entries} == set(self.decided)
        stored = (json.loads(path.read_text())["notes"] for path in tab.folder.glob("*/notes.json"))
        assert {note["text"] for notes in stored for note in notes} >= self.notes

    def command_on(self, path):
        self.tab.show(path)
        return shlex.split(self.tab.page.select_one(".command pre").text.replace("\\", "/"))[1:]

    def check_the_command_line(self, month):
        command = self.command_on(f"/{month.name}/findings")
        command[command.index("--out") + 1] = "../out"
        shutil.rmtree("../out", ignore_errors=True)
        shadow(*command)
        ours, theirs = (
            json.loads(Path(at, "findings.json").read_bytes()) for at in (f"{month.name}/results", "../out")
        )
        assert (ours["summary"], ours["findings"]) == (theirs["summary"], theirs["findings"]) or self.notes_differ(
            ours, theirs
        )
        wrong = sum(mw - 10 for (load, _), mw in month.billed.items() if load == "L-1")
        assert theirs["summary"]["difference"] == f"{-30 * wrong:.2f}"
        command = self.command_on(f"/{month.name}/close")
        command[command.index("--out") + 1] = "../out/left.csv"
        # Only the workbench knows that a later bill was taken back.
        assert shadow(*command, "--no-strict").code == 0
        assert sum(debit(row) for row in read_csv("../out/left.csv") if row["account"] == "1200") == self.tab.figure(
            "#left"
        )

    def notes_differ(self, ours, theirs):
        """A note reaches the results with the next check."""
        plain = ([{**one, "note": "", "owner": ""} for one in some["findings"]] for some in (ours, theirs))
        return ours["summary"] == theirs["summary"] and next(plain) == next(plain)


@pytest.mark.parametrize("seed", range(int(os.environ.get("SHADOW_DRAWS", 2))))
def test_the_journals_add_up_no_decision_is_lost_and_the_command_line_agrees(folder, monkeypatch, seed):
    analyst = Analyst(folder, seed)
    monkeypatch.chdir(folder)
    for _ in range(STEPS):
        analyst.step()
