"""Where a desk keeps its files. docs/workbench.md shows the folder."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from filelock import FileLock

from shadow.common.quoting import command_line
from shadow.disk.manifest import OWN_FOLDER
from shadow.disk.on_windows import hide
from shadow.disk.publish import write_whole
from shadow.inputs.files.containers import DATA, SETTINGS_NAME, is_hidden
from shadow.inputs.files.file_stamps import stamp_of
from shadow.model import arguments
from shadow.model.notes import Notes
from shadow.pipeline import BILL, Request
from shadow.workbench.examine import PRICES

MONTH = re.compile(r"20\d\d-(0[1-9]|1[0-2])")
PARTS = BILL, DATA, PRICES


class Desk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.settings_path, self.own = self.folder / SETTINGS_NAME, self.folder / OWN_FOLDER
        self.own.mkdir(parents=True, exist_ok=True)
        hide(self.own)

    @property
    def months(self) -> list[Month]:
        return [
            Month(self, path.name)
            for path in sorted(self.folder.iterdir())
            if MONTH.fullmatch(path.name) and path.is_dir()
        ]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Around each change, so that two tabs or two workbenches take turns."""
        with FileLock(self.own / "desk.lock", timeout=60):
            yield


@dataclass(frozen=True)
class DeskFile:
    part: str
    path: Path
    name: str  # as a run's messages call it
    key: str  # its path within the desk


@dataclass(frozen=True)
class Month:
    desk: Desk
    name: str

    @property
    def title(self) -> str:
        return f"{arguments.month(self.name)[0]:%B %Y}"

    @property
    def folder(self) -> Path:
        return self.desk.folder / self.name

    @property
    def results(self) -> Path:
        return self.folder / "results"

    @property
    def previous(self) -> Path:
        """The record of the run before the last."""
        return self.folder / OWN_FOLDER / "previous"

    @property
    def notes_path(self) -> Path:
        return self.folder / "notes.json"

    def home_of(self, part: str) -> Path:
        """Where new files go."""
        return self.desk.folder / PRICES / self.name if part == PRICES else self.folder / part

    def path_of(self, part: str) -> Path:
        """What a run reads. Prices that the user has put straight into prices/ serve every month."""
        prices = self.desk.folder / PRICES
        if (
            part == PRICES
            and prices.is_dir()
            and any(not (MONTH.fullmatch(p.name) or is_hidden(p.name)) for p in prices.iterdir())
        ):
            return prices
        return self.home_of(part)

    @property
    def files(self) -> list[DeskFile]:
        found = []
        for part in PARTS:
            root = self.path_of(part)
            for path in sorted(path for path in root.rglob("*") if path.is_file()):
                if not any(map(is_hidden, path.relative_to(root).parts)):
                    names = (path.relative_to(base).as_posix() for base in (root.parent, self.desk.folder))
                    found.append(DeskFile(part, path, *names))
        return found

    @property
    def earlier(self) -> list[Path]:
        """The folder of each bill that a rebill has followed, in order."""
        found = (path for path in (self.folder / "earlier").glob("*") if path.name.isdecimal())
        return sorted(found, key=lambda path: int(path.name))

    @property
    def all_results(self) -> list[Path]:
        return [path for path in (*(one / "results" for one in self.earlier), self.results) if path.is_dir()]

    @property
    def notes(self) -> Notes:
        return Notes.read(self.notes_path) if self.notes_path.exists() else Notes()

    def change_notes(self, change: Callable[[Notes], dict[str, object]]) -> None:
        """`change` gives the fields that are to differ from those on disk just now."""
        with self.desk.locked():
            notes = self.notes
            write_whole(self.notes_path, notes.model_copy(update=change(notes)).model_dump_json(indent=1).encode())

    @property
    def data(self) -> list[Path]:
        return [path for part in (DATA, PRICES) if (path := self.path_of(part)).exists()]

    def request(self) -> Request:
        settings = self.desk.settings_path if self.desk.settings_path.exists() else None
        first, last = arguments.month(self.name)
        return Request(self.data, settings, first=first, last=last, advisory=self.notes.advisory)

    @property
    def flags(self) -> list[str]:
        return ["--month", self.name, *["--advisory"] * self.notes.advisory]

    def command(self, *words: str | Path) -> str:
        """As it is typed in the desk's folder."""
        settings = ["--settings", SETTINGS_NAME] * self.desk.settings_path.exists()
        plain = (word.relative_to(self.desk.folder).as_posix() if isinstance(word, Path) else word for word in words)
        return command_line(["shadow", *plain, *settings])


def fingerprint(desk: Desk, month: Month | None) -> str:
    """It changes with the settings, or with any of the month's inputs."""
    stamps = []
    for path in (desk.settings_path, *(file.path for file in (month.files if month else ()))):
        with suppress(OSError):
            stamps.append((str(path), stamp_of(path)))
    return hashlib.sha256(ascii(stamps).encode()).hexdigest()[:16]


def free_path(path: Path) -> Path:
    """This, or the like with a number, so that nothing is replaced."""
    numbered = (path.with_name(f"{path.stem} ({n}){path.suffix}") for n in count(2))
    return path if not path.exists() else next(other for other in numbered if not other.exists())


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
