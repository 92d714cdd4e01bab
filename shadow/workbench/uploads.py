"""Files that the user drops. They wait in a hidden folder until each has its place, and replace nothing unasked."""

from __future__ import annotations

import filecmp
import re
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from werkzeug.datastructures import FileStorage

from shadow.common.problems import InputError, Problem
from shadow.disk.on_windows import rename
from shadow.inputs.bill.issue_dates import ADVISORY, called
from shadow.inputs.files import limits
from shadow.inputs.files.containers import SETTINGS_NAME, is_hidden
from shadow.model.settings import Settings
from shadow.pipeline import BILL
from shadow.record.record_file import NAME
from shadow.report.summary.words import month_name
from shadow.workbench.desk import MONTH, PARTS, REMOVED, Month, files_under, free_path
from shadow.workbench.examine import sort_out
from shadow.workbench.settings_store import schema_of

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\.|$)", re.I)
_LONGEST_NAME = 150  # bytes


def safe_name(name: str) -> str:
    """The last part of a path, as a name that any system takes for a plain file."""
    last = re.split(r"[/\\]", name.encode(errors="replace").decode())[-1]
    plain = re.sub(r'[\x00-\x1f\x7f<>:"|?*]', "_", last).strip(". ") or "file"
    stem, dot, ending = plain.partition(".")
    stem, ending = (
        text.encode()[:most].decode(errors="ignore") for text, most in ((stem, _LONGEST_NAME), (ending, 60))
    )
    return ("_" * bool(_DEVICE.match(plain)) + stem + dot + ending).strip(". ")


class Upload:
    def __init__(self, stage: Path) -> None:
        self.stage, self.bill, self._unsorted = stage, stage / BILL, stage / "dropped"

    def receive(self, files: Sequence[FileStorage]) -> None:
        """Hidden files, and the lock files of Excel, come along when a whole folder is dropped."""
        named = [
            (file, name) for file in files if (name := file.filename) and not is_hidden(re.split(r"[/\\]", name)[-1])
        ]
        if not named:
            raise InputError(Problem("No file was given.", "Drop files or a folder here, or choose them."))
        self._unsorted.mkdir()
        for file, name in named:
            path = free_path(self._unsorted / safe_name(name))
            file.save(path)
            if path.name.lower() == SETTINGS_NAME:
                raise InputError(
                    Problem("Settings belong to the whole desk.", "Put it in the desk's own folder.", path.name)
                )
            if path.stat().st_size > limits.FILE_BYTES:
                raise InputError(
                    Problem(f"It is over the limit of {limits.size_text(limits.FILE_BYTES)}.", "Split it.", path.name)
                )

    def sort(self, settings: Settings, month: str, otherwise: str) -> str:
        """Move each file into a folder for the bill, data or prices, or `otherwise` if it is not recognised.

        Returns the month that they are for: `month`, or if that is blank, the one that they seem to be of.
        """
        months, bills = {part: Counter[str]() for part in PARTS}, dict[str, Counter[str]]()
        for path in sorted(self._unsorted.iterdir()):
            part, own = sort_out(path, settings, schema_of(settings))
            months[part := part or otherwise] += own
            bills |= {path.name: own} if part == BILL and own else {}
            (self.stage / part).mkdir(exist_ok=True)
            rename(path, self.stage / part / path.name)
        month = month or next((name for part in (BILL, *PARTS) for name, _ in months[part].most_common(1)), "")
        for name, own in bills.items() if MONTH.fullmatch(month) else ():
            if month not in own:
                cause = f"It is a bill of {month_name(min(own))}, and cannot go under {month_name(month)}."
                raise InputError(Problem(cause, "Drop each month's files by themselves, on Months.", name))
        return month

    def _moves(self, month: Month) -> list[tuple[Path, Path]]:
        """A bill that follows another waits until the user has seen its effect."""
        parts = (part for part in PARTS if part != BILL or not has_a_checked_bill(month))
        return [
            (path, month.home_of(part) / path.name) for part in parts for path in sorted((self.stage / part).glob("*"))
        ]

    def clashes(self, month: Month) -> list[str]:
        """The names that the month has already, with other contents."""
        moves = self._moves(month)
        return [
            new.name
            for new, old in moves
            if old.exists() and not (old.is_file() and filecmp.cmp(new, old, shallow=False))
        ]

    def place(self, month: Month, may_replace: Sequence[str]) -> int:
        """Returns how many files it had to place, whether or not the month had them."""
        with month.desk.locked():
            clashes, wanted, moves = self.clashes(month), self._moves(month), []
            for new, target in wanted:
                is_replaced = new.name in clashes and new.name in may_replace
                moves += [(target, set_aside_as(month, target))] * is_replaced
                moves += [(new, target)] * (is_replaced or not target.exists())
            names = [new.name for new, _ in moves if new.parent == self.bill]
            if names and not any(files_under(month.path_of(BILL))):
                is_advisory = all(called(name) == ADVISORY for name in names)
                moves += month.moves_to_change_notes(self.stage, advisory=is_advisory) * (
                    is_advisory != month.notes.advisory
                )
            month.folder.mkdir(exist_ok=True)
            month.desk.moves.make(moves)
        if any(new.parent == self.bill for new, _ in wanted):
            shutil.rmtree(self.bill, ignore_errors=True)
        return len(wanted)


def has_a_checked_bill(month: Month) -> bool:
    return (month.results / NAME).exists() and any(files_under(month.path_of(BILL)))


def set_aside_as(month: Month, path: Path) -> Path:
    """Nothing is deleted."""
    return free_path(month.folder / REMOVED / path.name)
