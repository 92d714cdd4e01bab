"""Write results whole or not at all, one run at a time, and replace only what Shadow wrote there."""

from __future__ import annotations

import os
import shutil
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from shadow.common.problems import InputError, Problem
from shadow.disk.manifest import OWN_FOLDER, Kind, Manifest, Written, manifest_path, sha256_of
from shadow.disk.on_windows import hide, rename

Content = bytes | Callable[[Path], None]
_LOCK_SECONDS = 60
_ELSEWHERE = "Write the results somewhere else, or move it away first."


@dataclass(frozen=True)
class Result:
    kind: Kind
    files: Mapping[Path, Content]  # all in one folder
    period: Sequence[date] = ()  # its first and last day, if a result for another month must not replace it
    company: str = ""  # nor may one for another company

    @property
    def folder(self) -> Path:
        return next(iter(self.files)).parent


def publish(results: Sequence[Result], inputs: Iterable[Path]) -> list[Problem]:
    """Returns a notice for each edited file that was kept under another name."""
    _refuse_to_replace([target for result in results for target in result.files], inputs)
    target = next(iter(results[0].files))
    try:
        for result in results:
            _plan(result)  # so that a refusal leaves nothing behind
        with ExitStack() as cleanup:
            folders = sorted({result.folder.resolve() for result in results})
            stages = {folder: cleanup.enter_context(_staging(folder)) for folder in folders}
            staged: dict[Path, Path] = {}
            notices = []
            for result in results:
                stage, (manifest, edited) = stages[result.folder.resolve()], _plan(result)
                files: dict[Path, Path] = {}
                for target, copy in edited.items():
                    _keep_copy(target, files.setdefault(copy, stage / copy.name))
                    notices.append(Problem(f"It may have been edited, so it was kept as {copy.name}.", "", str(target)))
                for target, content in result.files.items():
                    new = files[target] = stage / target.name
                    new.write_bytes(content) if isinstance(content, bytes) else content(new)
                    manifest.files[target.name] = sha256_of(new)
                # The manifest goes first: after a crash, an old file is then taken for an edited one, and kept.
                target = manifest_path(next(iter(result.files)))
                staged |= {target: stage / target.name} | files
                staged[target].write_bytes(manifest.content())
            _swap(staged)
            return notices
    except Timeout as error:
        raise InputError(
            Problem("Another run is writing here.", "Try again when it ends.", str(target.parent))
        ) from error
    except OSError as error:
        raise _unwritable(target, error) from error


def _plan(result: Result) -> tuple[Manifest, dict[Path, Path]]:
    """Its manifest, as yet with no files, and where each edited file is to be kept."""
    written, edited = Written(result.folder), {}
    manifest = Manifest(
        result.kind, {}, [day.isoformat() for day in result.period], written=time.time(), company=result.company
    )
    if (own := manifest_path(next(iter(result.files)))) in written.damaged:
        cause = "This record of what Shadow wrote here is damaged, so nothing is replaced."
        raise InputError(Problem(cause, "Restore it, or delete it and run again.", str(own)))
    for target in result.files:
        if target.is_dir():
            raise _unwritable(target, OSError("a folder has that name"))
        earlier = written.under_the_name(target.name)
        if earlier and earlier.kind is result.kind:
            manifest.kept = list(earlier.kept)
        if not target.exists() or (target.is_file() and not target.stat().st_size):
            continue
        if earlier is None or not target.is_file():
            raise InputError(
                Problem("Shadow has no record of writing it, so it is not replaced.", _ELSEWHERE, str(target))
            )
        if earlier.kind is not result.kind:
            raise InputError(
                Problem(
                    f"It is Shadow's {earlier.kind}, which the {result.kind} would replace.", _ELSEWHERE, str(target)
                )
            )
        _refuse_another_bill(earlier, manifest, result.folder if result.kind is Kind.RECONCILIATION else target)
        sha256 = earlier.hash_of(target.name)
        # With no hash to go by, keep what people add their notes to.
        if sha256 != sha256_of(target) and (sha256 or target.suffix in (".xlsx", ".csv")):
            edited[target] = _free_name(target)
    manifest.kept += (copy.name for copy in edited.values())
    return manifest, edited


def _refuse_another_bill(earlier: Manifest, new: Manifest, place: Path) -> None:
    if earlier.company and new.company and earlier.company != new.company:
        cause = f"It holds the {earlier.kind} of {earlier.company}, and this run is for {new.company}."
        raise InputError(Problem(cause, "Give each company's results a place of their own.", str(place)))
    if earlier.period and new.period:
        before, after = _months(earlier.period), _months(new.period)
        if before[0] not in after or after[0] not in before:
            cause = f"It holds the {earlier.kind} of {before[0]}, and this run is for {after[0]}."
            raise InputError(Problem(cause, "Give each service month a place of its own.", str(place)))


def _months(period: Sequence[str]) -> list[str]:
    """The months of a period, starting with the one that has most of its days."""
    first, last = map(date.fromisoformat, period)
    days = Counter((first + timedelta(n)).isoformat()[:7] for n in range((last - first).days + 1))
    return [month for month, _ in days.most_common()]


def _free_name(target: Path) -> Path:
    names = (f"{target.stem} (kept {date.today()}{f', {n}' * (n > 1)}){target.suffix}" for n in count(1))
    return next(path for path in map(target.with_name, names) if not path.exists())


def _swap(staged: Mapping[Path, Path]) -> None:
    """If one file cannot take its place, those before it are undone."""
    for target, new in staged.items():
        if target.exists():
            _keep_copy(target, _previous(new))
    swapped: list[Path] = []
    with _uninterrupted():
        try:
            for target, new in staged.items():
                rename(new, target)
                swapped.append(target)
        except OSError as error:
            for done in reversed(swapped):
                previous = _previous(staged[done])
                rename(previous, done) if previous.exists() else done.unlink()
            raise _unwritable(target, error) from error


def _unwritable(target: Path, error: OSError) -> InputError:
    cause = f"It cannot be written ({error.strerror or error}). Any earlier results are as they were."
    remedy = "Close it if it is open in Excel, and check the folder and the space on the disk."
    return InputError(Problem(cause, remedy, str(target)))


def _refuse_to_replace(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """By identity, since links, letter case and short names give one file several paths."""
    existing = {identity: target for target in targets if (identity := _identity(target))}
    for path in inputs if existing else ():
        if (identity := _identity(path)) in existing:
            cause = "It is also an input, which would be lost."
            raise InputError(Problem(cause, "Write the results somewhere else.", str(existing[identity])))


def _identity(path: Path) -> object:
    try:
        about = path.stat()
    except OSError:
        return None
    # Some network drives number every file 0.
    return (about.st_dev, about.st_ino) if about.st_ino else os.path.normcase(path.resolve())


def _previous(staged: Path) -> Path:
    return staged.with_name(staged.name + ".previous")


def _keep_copy(target: Path, copy: Path) -> None:
    try:
        os.link(target, copy)
    except OSError:
        shutil.copy2(target, copy)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """Lock the folder while files are staged in it."""
    own = folder / OWN_FOLDER
    own.mkdir(parents=True, exist_ok=True)
    hide(own)
    with FileLock(own / "lock", timeout=_LOCK_SECONDS):
        # Not tempfile.mkdtemp. On Windows its files stay private to their owner after they are renamed.
        stage = own / "staging"
        shutil.rmtree(stage, ignore_errors=True)  # what a crash left
        stage.mkdir(exist_ok=True)
        try:
            yield stage
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill for the moment that the swap takes."""
    caught: list[int] = []
    try:
        before = {
            number: signal.signal(number, lambda n, _: caught.append(n)) for number in (signal.SIGINT, signal.SIGTERM)
        }
    except ValueError:  # not the main thread
        before = {}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for waiting in caught:
            signal.raise_signal(waiting)


def write_whole(path: Path, content: bytes) -> None:
    """For a file that is edited in place. Whenever the process is killed, it is either the old one or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    new = path.with_name(f".{path.name}.new")
    with new.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    rename(new, path)
