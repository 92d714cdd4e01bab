"""Where a desk keeps its files. docs/workbench.md shows the folder."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import count
from pathlib import Path

from filelock import FileLock

from shadow.common.quoting import command_line
from shadow.disk.manifest import OWN_FOLDER
from shadow.disk.moves import Moves
from shadow.disk.on_windows import hide
from shadow.disk.publish import write_whole
from shadow.inputs.files.containers import DATA, SETTINGS_NAME, is_hidden
from shadow.model import arguments
from shadow.model.notes import Notes
from shadow.pipeline import BILL, Request
from shadow.report.summary.words import month_name
from shadow.workbench.examine import PRICES

MONTH = re.compile(r"20\d\d-(0[1-9]|1[0-2])")
PARTS = BILL, DATA, PRICES
RESULTS, EARLIER, JOURNALS, REMOVED, NOTES = "results", "earlier", "journals", "removed", "notes.json"


class Desk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.settings_path, self.own = self.folder / SETTINGS_NAME, self.folder / OWN_FOLDER
        self.own.mkdir(parents=True, exist_ok=True)
        hide(self.own)
        self.moves, self._lock = Moves(self.folder, self.own / "moves.json"), FileLock(self.own / "desk.lock", 60)

    @property
    def months(self) -> list[Month]:
        names = (entry.name for entry in os.scandir(self.folder) if MONTH.fullmatch(entry.name) and entry.is_dir())
        return [Month(self, name) for name in sorted(names)]

    @property
    def has_shared_prices(self) -> bool:
        """Prices that the user has put straight into prices/ serve every month."""
        prices = self.folder / PRICES
        return prices.is_dir() and any(not (MONTH.fullmatch(name) or is_hidden(name)) for name in os.listdir(prices))

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Around each change, so that two tabs or two workbenches take turns."""
        with self._lock:
            self.moves.undo_unfinished()
            yield

    def recover(self) -> None:
        """Wait for a step that is under way, or take back one that a kill left half done."""
        if self.moves.log.exists():
            with self.locked():
                pass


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
        return month_name(self.name)

    @property
    def folder(self) -> Path:
        return self.desk.folder / self.name

    @property
    def results(self) -> Path:
        return self.folder / RESULTS

    @property
    def journals(self) -> Path:
        return self.folder / JOURNALS

    @property
    def notes_path(self) -> Path:
        return self.folder / NOTES

    def home_of(self, part: str) -> Path:
        """Where new files go."""
        return self.desk.folder / PRICES / self.name if part == PRICES else self.folder / part

    def path_of(self, part: str) -> Path:
        """What a run reads."""
        return self.desk.folder / PRICES if part == PRICES and self.desk.has_shared_prices else self.home_of(part)

    @property
    def files(self) -> list[DeskFile]:
        found = []
        for part in PARTS:
            root = self.path_of(part)
            for path in (Path(entry.path) for entry in files_under(root)):
                names = (path.relative_to(base).as_posix() for base in (root.parent, self.desk.folder))
                found.append(DeskFile(part, path, *names))
        return found

    @property
    def earlier(self) -> list[Path]:
        """The folder of each bill that another has followed, in order."""
        return numbered_in(self.folder / EARLIER)

    @property
    def bill_number(self) -> int:
        return 1 + max((int(path.name) for path in self.earlier), default=0)

    @property
    def notes(self) -> Notes:
        return Notes.read(self.notes_path) if self.notes_path.exists() else Notes()

    def change_notes(self, change: Callable[[Notes], dict[str, object]]) -> None:
        """`change` gives the fields that are to differ from those on disk just now."""
        with self.desk.locked():
            write_whole(self.notes_path, self._notes_with(change(self.notes)))

    def moves_to_change_notes(self, stage: Path, **changes: object) -> list[tuple[Path, Path]]:
        """For a step of which this is a part. `stage` is a folder to work in."""
        write_whole(stage / NOTES, self._notes_with(changes))
        return [*[(self.notes_path, stage / "old notes")] * self.notes_path.exists(), (stage / NOTES, self.notes_path)]

    def _notes_with(self, changes: dict[str, object]) -> bytes:
        return self.notes.model_copy(update=changes).model_dump_json(indent=1).encode()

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


def files_under(folder: str | Path) -> Iterator[os.DirEntry[str]]:
    """In order of name, less the hidden ones."""
    entries = []
    with suppress(OSError):
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    for entry in (entry for entry in entries if not is_hidden(entry.name)):
        if entry.is_dir():
            yield from files_under(entry.path)
        elif entry.is_file():
            yield entry


def numbered_in(folder: Path) -> list[Path]:
    return sorted((path for path in folder.glob("*") if path.name.isdecimal()), key=lambda path: int(path.name))


def stamps(*paths: str | Path) -> str:
    """It changes with any of these files, and with any file in these folders. Months asks it of every month."""
    files, waiting = list[tuple[str, os.stat_result]](), [str(path) for path in paths]
    for path in waiting:
        try:
            for entry in os.scandir(path):
                if is_hidden(entry.name):
                    continue
                if entry.is_dir():
                    waiting.append(entry.path)
                elif entry.is_file():
                    files.append((entry.path, entry.stat()))
        except FileNotFoundError:
            continue
        except OSError:  # it is a file
            with suppress(OSError):
                files.append((path, os.stat(path)))
    found = ((path, about.st_size, about.st_mtime_ns, about.st_ctime_ns) for path, about in files)
    return _digest_of_stamps(frozenset(found))


@lru_cache(maxsize=1024)
def _digest_of_stamps(found: frozenset[tuple[str, int, int, int]]) -> str:
    return digest(sorted(found))


def fingerprint(month: Month) -> str:
    """It changes with the settings, or with any of the month's inputs."""
    return stamps(month.desk.settings_path, *map(month.path_of, PARTS))


def digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def free_path(path: Path) -> Path:
    """This, or the like with a number, so that nothing is replaced."""
    numbered = (path.with_name(f"{path.stem} ({n}){path.suffix}") for n in count(2))
    return path if not path.exists() else next(other for other in numbered if not other.exists())


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
