"""Open what the user passed (folders, zips, gzip, DataFrames) down to single files."""

from __future__ import annotations

import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from shadow.common.problems import InputError, Problem, first_few
from shadow.disk.manifest import OWN_FOLDER, Kind, Written, sha256_of
from shadow.disk.on_windows import has_hidden_attribute
from shadow.inputs.files import limits
from shadow.inputs.files.archives import Opener, Zip
from shadow.inputs.files.file_stamps import Stamp, stamp_of
from shadow.inputs.log import Log
from shadow.inputs.text.money_text import mentions_cents

DATA, PREFER = "data", "prefer"
SETTINGS_NAME = "shadow.toml"
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError)

_CLUTTER_SUFFIXES = {
    *(".pdf", ".doc", ".docx", ".ppt", ".pptx", ".rtf", ".msg", ".eml", ".png", ".jpg", ".jpeg", ".gif", ".svg"),
    *(".html", ".htm", ".xml", ".json", ".md", ".toml", ".yml", ".yaml", ".ini", ".log", ".py", ".pyc", ".lnk"),
    *(".db", ".exe", ".tmp", ".bak", ".xlk", ".part", ".crdownload"),
}
_UNFINISHED = {".part", ".crdownload"}
_MAY_BE_A_STATEMENT = {".html", ".htm", ".xml", ".json", ".tmp", ".bak"}
_OTHER_FORMATS = {".xls", ".xlsb", ".ods", ".numbers", ".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz"}


class _TooManyFiles(InputError):
    """It stops the run at once, as reading them would be slow."""

    def __init__(self, name: str) -> None:
        super().__init__(Problem(f"There are over {limits.FILES:,} files.", "Pass only those for this period.", name))


@dataclass
class Given:
    """A file on disk, or a DataFrame, as the run's record keeps it."""

    name: str
    role: str  # a bill's name, "data", "prefer" or "settings"
    path: Path | None = None
    argument: Path | None = None  # the path that the user gave, which is the file or a folder above it
    sha256: str = ""
    stamp: Stamp | None = None  # taken before it is read

    def hash(self) -> None:
        if self.path is not None:
            self.sha256 = sha256_of(self.path)


@dataclass
class File:
    name: str
    form: str  # text, workbook, parquet, frame, settings or unreadable
    given: Given
    open: Opener = io.BytesIO
    frame: Any = None
    why: tuple[str, str] = ("", "")  # the cause and remedy, if it is unreadable


@dataclass
class Collection:
    """The files behind a list of paths. A file that is reached twice keeps its first role."""

    log: Log
    takes_results: bool = False  # whether what Shadow wrote is read too
    files: list[File] = field(default_factory=list)
    given: list[Given] = field(default_factory=list)
    arguments: list[tuple[Path, str]] = field(default_factory=list)  # each with its role
    _seen: set[Path] = field(default_factory=set)
    _names: set[str] = field(default_factory=set)
    _clutter: list[str] = field(default_factory=list)
    _unpacked: int = 0
    _members: int = 0

    def add(self, source: Any, role: str) -> None:
        if isinstance(source, str | os.PathLike):
            self.arguments.append((Path(source), role))
            self._add_path(Path(source), role)
        elif isinstance(source, dict):
            for name, frame in source.items():
                self._add_frame(frame, str(name), role)
        elif isinstance(source, list | tuple):
            for item in source:
                self.add(item, role)
        else:
            number = 1 + sum(file.form == "frame" for file in self.files)
            self._add_frame(source, str(getattr(source, "attrs", {}).get("name", f"DataFrame {number}")), role)

    def forget(self) -> None:
        self._seen.clear()

    def finish(self) -> None:
        if self._clutter:
            self.log.notice.add(
                Problem(f"These files are not tables, and were not read: {first_few(self._clutter, most=12)}.")
            )

    def _add_frame(self, frame: Any, name: str, role: str) -> None:
        if not hasattr(frame, "columns") or not hasattr(frame, "iloc"):
            cause = f"An object of type {type(frame).__name__} is neither a path nor a DataFrame."
            self.log.refuse.add(Problem(cause, "Pass paths, pandas DataFrames, or a dict of named DataFrames."))
            return
        self.given.append(Given(name, role))
        self.files.append(File(name, "frame", self.given[-1], frame=frame))

    def _add_path(self, path: Path, role: str) -> None:
        try:
            if path.is_dir():
                self._add_folder(path, role)
            elif path.is_file():
                # An expected bill or an archive is input where it is asked for by name.
                if self.takes_results or Written(path.parent).kind_of(path) in (None, Kind.EXPECTED_BILL, Kind.ARCHIVE):
                    self._add_file(path, path.name, role, path)
                else:
                    self._clutter.append(path.name)
            elif path.exists():
                self.log.refuse.add(Problem("This is not a plain file.", "Save it to a file first.", str(path)))
            else:
                self.log.refuse.add(Problem("There is no such file or folder.", "Check the path.", str(path)))
        except OSError as error:
            self.log.refuse.add(unreadable(str(path), error))

    def _add_folder(self, folder: Path, role: str) -> None:
        found = list(islice(self._walk(folder, Path(folder.resolve().name), 0), limits.FILES + 1))
        if self._members + len(found) > limits.FILES:
            raise _TooManyFiles(str(folder))
        written, before = cache(Written), len(self.files)
        kinds = [None if self.takes_results else written(path.parent).kind_of(path) for path, _ in found]
        for (path, name), kind in zip(found, kinds, strict=True):
            if kind is None:
                self._add_file(path, name, role, folder)
        # Beside a real bill, an expected one would fill in the lines that it lacks.
        is_the_bill = role not in (DATA, PREFER) and len(self.files) == before
        for (path, name), kind in zip(found, kinds, strict=True):
            if kind is Kind.EXPECTED_BILL and is_the_bill:
                self._add_file(path, name, role, folder)
            elif kind is not None:
                self._clutter.append(name)

    def _walk(self, folder: Path, shown: Path, depth: int) -> Iterator[tuple[Path, str]]:
        if folder.resolve() in self._seen:
            return
        self._seen.add(folder.resolve())
        if depth > limits.FOLDER_DEPTH:
            raise _refusal(
                shown.parts[0], f"Its folders are nested more than {limits.FOLDER_DEPTH} deep.", "Flatten them."
            )
        for path in sorted(path for path in folder.iterdir() if path.name != OWN_FOLDER):
            name = (shown / path.name).as_posix()
            if is_hidden(path.name) or has_hidden_attribute(path):
                self._clutter.append(name)
            elif path.is_dir():
                yield from self._walk(path, shown / path.name, depth + 1)
            elif path.is_file():
                yield path, name
            else:
                self.log.refuse.add(
                    Problem("This is a broken link, or not a plain file.", "Repair or remove it.", name)
                )

    def _add_file(self, path: Path, name: str, role: str, argument: Path) -> None:
        if path.resolve() in self._seen:
            return
        self._seen.add(path.resolve())
        name = name.encode(errors="replace").decode()
        if name in self._names:
            name = f"{path.resolve().parent.name}/{name}"
        given, before = Given(name, role, path, argument, stamp=stamp_of(path)), len(self.files)
        self._unpacked = 0
        try:
            self._sort(name, given, on_disk(path), path.stat().st_size, 0)
        except _TooManyFiles:
            raise
        except InputError as refusal:
            self.log.refuse.add(*refusal.problems)
            del self.files[before:]
        if len(self.files) > before:
            self.given.append(given)
            self._names.add(name)

    def _sort(self, name: str, given: Given, opener: Opener, size: int, depth: int) -> None:
        """Go by the first bytes, since names mislead."""
        plain = PurePosixPath(name.lower().removesuffix(".gz"))
        self._count(given, 1)
        if plain.name == SETTINGS_NAME:
            self.files.append(File(name, "settings", given, opener))
            return
        try:
            if plain.suffix in _CLUTTER_SUFFIXES or is_hidden(plain.name):
                self._add_clutter(name, plain.suffix, given, opener)
                return
            with opener() as stream:
                head = stream.read(4)
            if head.startswith(b"\x1f\x8b"):
                self._add_gzip(name, given, opener, size, depth + 1)
            elif head.startswith(b"PK") and head[2:3] < b" ":
                self._add_zip(name, given, _seekable(name, opener, size, depth), depth + 1)
            elif plain.suffix in _OTHER_FORMATS or head.startswith(b"\xd0\xcf\x11\xe0"):
                remedy = "Save it as CSV or .xlsx with no password, or pack it as .zip."
                raise _refusal(name, "Shadow does not read this format.", remedy)
            elif head.startswith(b"PAR1"):
                self.files.append(File(name, "parquet", given, _seekable(name, opener, size, depth)))
            elif plain.suffix in (".zip", ".xlsx", ".parquet"):
                raise _refusal(name, f"This is not a whole {plain.suffix} file.", "Download or save it again.")
            elif size > limits.FILE_BYTES:
                raise _too_large(name, limits.FILE_BYTES)
            else:
                self.files.append(File(name, "text", given, opener))
        except (*DAMAGE, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(unreadable(name, error)) from error

    def _add_clutter(self, name: str, suffix: str, given: Given, opener: Opener) -> None:
        """Among a bill's files, some of it may be part of the bill."""
        why = None
        if given.role not in (DATA, PREFER) and suffix in _UNFINISHED:
            why = "It is a download that did not finish.", "Download it again."
        elif given.role not in (DATA, PREFER) and suffix in _MAY_BE_A_STATEMENT:
            with opener() as stream:
                head = stream.read(1 << 20)
            if mentions_cents(head):
                why = f"It holds amounts, and Shadow does not read {suffix} files.", "Save it as CSV or .xlsx."
        if why:
            self.files.append(File(name, "unreadable", given, opener, why=why))
        else:
            self._clutter.append(name)

    def _count(self, given: Given, more: int) -> None:
        self._members += more
        if self._members > limits.FILES:
            raise _TooManyFiles(given.name)

    def _add_gzip(self, name: str, given: Given, opener: Opener, packed: int, depth: int) -> None:
        _check_depth(name, depth)

        unpack = partial(_gunzipped, opener)
        # The size in a gzip trailer wraps at 4 GB and is lost in a cut download, so count.
        size = 0
        with unpack() as stream:
            while chunk := stream.read(1 << 22):
                size += len(chunk)
                _check_size(name, size, packed)
        self._sort(name, given, unpack, size, depth)

    def _add_zip(self, name: str, given: Given, opener: Opener, depth: int) -> None:
        archive = Zip(opener)
        members = archive.members
        is_named = depth == 1 and given.path == given.argument
        # An archive is often moved, and the old inputs in it must not come back.
        if not is_named and {"command.txt", "results/findings.json"} <= archive.names:
            self._clutter.append(name)
            return
        if "xl/workbook.xml" in archive.names:
            if sum(member.file_size for member in members) > limits.WORKBOOK_BYTES:
                raise _too_large(name, limits.WORKBOOK_BYTES)
            self.files.append(File(name, "workbook", given, opener))
            return
        if PurePosixPath(name.lower()).suffix in _OTHER_FORMATS:
            raise _refusal(name, "Shadow does not read this format.", "Save it as CSV or .xlsx.")
        _check_depth(name, depth)
        if self._members + len(members) > limits.FILES:
            self._count(given, len(members))
        size = sum(member.file_size for member in members)
        self._unpacked += size
        if self._unpacked > limits.ARCHIVE_BYTES:
            raise _too_large(name, limits.ARCHIVE_BYTES)
        _check_ratio(name, size, sum(member.compress_size for member in members))
        if not members:
            self.files.append(File(name, "unreadable", given, why=("The archive is empty.", "Download it again.")))
        for member in sorted(members, key=lambda member: member.filename):
            inner = f"{name}/{member.filename}"
            if any(map(is_hidden, member.filename.split("/"))):
                self._clutter.append(inner)
            elif member.flag_bits & 1:
                raise _refusal(inner, "It is protected by a password.", "Unpack it first.")
            else:
                _check_size(inner, member.file_size, member.compress_size)
                self._sort(inner, given, partial(archive.open, member), member.file_size, depth)


def is_input(path: Path, role: str, argument: Path) -> bool:
    """Whether a run would read this file, or refuse it. `argument` is the path that leads to it."""
    collection = Collection(Log())
    if has_hidden_attribute(path) or Written(path.parent).kind_of(path):
        return False
    try:
        collection._add_file(path, path.name, role, argument)
    except InputError:
        return True
    return bool(collection.files or collection.log.refuse)


def on_disk(path: Path) -> Opener:
    def open_file() -> IO[bytes]:
        return path.open("rb")

    return open_file


@contextmanager
def _gunzipped(opener: Opener) -> Iterator[Any]:
    with opener() as packed, gzip.GzipFile(fileobj=packed, mode="rb") as stream:
        yield stream


def _seekable(name: str, opener: Opener, size: int, depth: int) -> Opener:
    if depth == 0:
        return opener
    if size > limits.NESTED_BYTES:
        raise _too_large(name, limits.NESTED_BYTES)
    with opener() as stream:
        content = stream.read()
    return lambda: io.BytesIO(content)


@lru_cache(maxsize=4096)
def is_hidden(name: str) -> bool:
    return name not in (".", "..") and (name.startswith((".", "~$")) or name.lower() in ("__macosx", "__pycache__"))


def _check_depth(name: str, depth: int) -> None:
    if depth > limits.NESTING:
        raise _refusal(name, f"Archives are nested more than {limits.NESTING} deep, which is the limit.", "Unpack it.")


def _check_size(name: str, size: int, packed: int) -> None:
    if size > limits.FILE_BYTES:
        raise _too_large(name, limits.FILE_BYTES)
    _check_ratio(name, size, packed)


def _check_ratio(name: str, size: int, packed: int) -> None:
    if size > limits.PACKING_RATIO_FROM and size > limits.PACKING_RATIO * packed:
        cause = f"It unpacks to over {limits.PACKING_RATIO} times its size, which is the limit."
        raise _refusal(
            name, cause, "A real table does not compress that much. Check where it came from, or unpack it yourself."
        )


def _too_large(name: str, limit: int) -> InputError:
    return _refusal(
        name, f"Unpacked, it is over the size limit of {limits.size_text(limit)}.", "Split it, say by month."
    )


def _refusal(name: str, cause: str, remedy: str) -> InputError:
    return InputError(Problem(cause, remedy, name))


def unreadable(name: str, error: BaseException) -> Problem:
    if isinstance(error, PermissionError):
        return Problem(
            "It cannot be opened: permission denied.",
            "Close it in other programs, or check that you may read it.",
            name,
        )
    reason = str(getattr(error, "strerror", None) or error)[:120] or type(error).__name__
    return Problem(f"It is damaged or cut short ({reason}).", "Download or save it again.", name)
