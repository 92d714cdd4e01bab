"""Files that the user drops. They wait in a hidden folder until each has its place, and replace nothing unasked."""

from __future__ import annotations

import filecmp
import re
import secrets
import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from werkzeug.datastructures import FileStorage

from shadow.common.problems import InputError, Problem
from shadow.disk.on_windows import rename
from shadow.inputs.files import limits
from shadow.inputs.files.containers import SETTINGS_NAME, is_hidden
from shadow.model.settings import Settings
from shadow.pipeline import BILL
from shadow.workbench.desk import PARTS, Desk, Month, free_path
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
    def __init__(self, desk: Desk, key: str = "") -> None:
        """With a key, it is an earlier one that waited for an answer."""
        self.key = key or secrets.token_hex(8)
        self.folder = desk.own / "uploads" / self.key
        if key and not (re.fullmatch(r"[0-9a-f]{16}", key) and self.folder.is_dir()):
            raise InputError(Problem("These files are no longer waiting.", "Drop them again."))

    def receive(self, files: Sequence[FileStorage]) -> None:
        """Hidden files, and the lock files of Excel, come along when a whole folder is dropped."""
        named = [
            (file, name) for file in files if (name := file.filename) and not is_hidden(re.split(r"[/\\]", name)[-1])
        ]
        if not named:
            raise InputError(Problem("No file was given.", "Drop files or a folder here, or choose them."))
        self.folder.mkdir(parents=True)
        for file, name in named:
            path = free_path(self.folder / safe_name(name))
            file.save(path)
            if path.name.lower() == SETTINGS_NAME:
                raise InputError(
                    Problem("Settings belong to the whole desk.", "Put it in the desk's own folder.", path.name)
                )
            if path.stat().st_size > limits.FILE_BYTES:
                raise InputError(
                    Problem(f"It is over the limit of {limits.size_text(limits.FILE_BYTES)}.", "Split it.", path.name)
                )

    def sort(self, settings: Settings) -> str:
        """Move each file into a folder for the bill, data or prices. Returns the month that they seem to be of."""
        months = {part: Counter[str]() for part in PARTS}
        for path in sorted(self.folder.iterdir()):
            part, own = sort_out(path, settings, schema_of(settings))
            months[part] += own
            (self.folder / f".{part}").mkdir(exist_ok=True)
            rename(path, self.folder / f".{part}" / path.name)
        return next((month for part in (BILL, *PARTS) for month, _ in months[part].most_common(1)), "")

    def _moves(self, month: Month) -> list[tuple[Path, Path]]:
        return [
            (path, month.home_of(part) / path.name)
            for part in PARTS
            for path in sorted((self.folder / f".{part}").glob("*"))
        ]

    def clashes(self, month: Month) -> list[str]:
        """The names that the month has already, with other contents."""
        moves = self._moves(month)
        return [
            new.name
            for new, old in moves
            if old.exists() and not (old.is_file() and filecmp.cmp(new, old, shallow=False))
        ]

    def place(self, month: Month, may_replace: Sequence[str]) -> None:
        with month.desk.locked():
            clashes = self.clashes(month)
            month.folder.mkdir(exist_ok=True)
            for new, target in self._moves(month):
                if new.name in clashes and new.name in may_replace:
                    set_aside(month, target)
                if not target.exists():
                    target.parent.mkdir(parents=True, exist_ok=True)
                    rename(new, target)
        self.discard()

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def set_aside(month: Month, path: Path) -> None:
    """Nothing is deleted."""
    (month.folder / "removed").mkdir(parents=True, exist_ok=True)
    rename(path, free_path(month.folder / "removed" / path.name))
