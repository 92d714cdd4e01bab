"""Write results whole or not at all, and touch nothing else."""

from __future__ import annotations

import os
import secrets
import shutil
import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from shadow.model.problems import InputError, Problem

Content = bytes | Callable[[Path], None]
_STAGING = ".shadow-staging-"
_ABANDONED_AFTER = 3600


def publish(files: Mapping[Path, Content], inputs: Iterable[Path]) -> None:
    """Stage every file beside its place, then swap them in. If one swap fails, those before it are undone."""
    _refuse_to_replace(files, inputs)
    target = next(iter(files))
    try:
        with ExitStack() as cleanup:
            staged, stages = {}, {}
            for target, content in files.items():
                if target.parent not in stages:
                    stages[target.parent] = cleanup.enter_context(_staging(target.parent))
                _check_free(target)
                staged[target] = stages[target.parent] / target.name
                if isinstance(content, bytes):
                    staged[target].write_bytes(content)
                else:
                    content(staged[target])
                if target.exists():
                    _keep_copy(target, _previous(staged[target]))
            with _uninterrupted():
                swapped: list[Path] = []
                try:
                    for target, new in staged.items():
                        os.replace(new, target)
                        swapped.append(target)
                except BaseException:
                    for done in reversed(swapped):
                        previous = _previous(staged[done])
                        os.replace(previous, done) if previous.exists() else done.unlink()
                    raise
    except OSError as error:
        cause = f"It cannot be written ({error.strerror or error}). Any earlier results are as they were."
        remedy = "Close it if it is open in Excel, and check the folder and the space on the disk."
        raise InputError(Problem(cause, remedy, str(target))) from error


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


def _check_free(target: Path) -> None:
    if target.is_dir():
        raise IsADirectoryError(0, "a folder has that name")


def _previous(staged: Path) -> Path:
    return staged.with_name(staged.name + ".previous")


def _keep_copy(target: Path, copy: Path) -> None:
    try:
        os.link(target, copy)
    except OSError:
        shutil.copy2(target, copy)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    for left_over in folder.glob(_STAGING + "*"):
        with suppress(OSError):
            if time.time() - left_over.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(left_over)
    # Not tempfile.mkdtemp. On Windows its files stay private to their owner after they are renamed, and it retries
    # for hours in a folder that denies writes.
    stage = folder / (_STAGING + secrets.token_hex(8))
    stage.mkdir()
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
