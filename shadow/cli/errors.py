"""Turns whatever a command raises into an exit code. A crash must never look like 0 or 1."""

from __future__ import annotations

import functools
import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from shadow.common.exits import Exit
from shadow.common.problems import InputError, Problem


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        raise typer.Exit(exit_code_of(lambda: command(**options)))

    return run


def exit_code_of(work: Callable[[], int]) -> int:
    from shadow.cli import terminal

    try:
        return int(work())
    except InputError as refusal:
        terminal.refusal(refusal.problems)
    except MemoryError:
        terminal.refusal([Problem("There is not enough memory for this input.", "Reconcile a shorter period.")])
    except OSError as error:
        file = str(error.filename) if error.filename else None
        terminal.refusal(
            [Problem(f"{error.strerror or error}.", "Check the path, its permissions and the disk.", file)]
        )
    except KeyboardInterrupt:
        return int(Exit.INTERRUPTED)
    except Exception as error:
        if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):  # as while a library loads
            return int(Exit.INTERRUPTED)
        if os.environ.get("SHADOW_DEBUG"):
            traceback.print_exc()
        place = traceback.extract_tb(error.__traceback__)[-1]
        terminal.say(f"This is a bug in Shadow: {error!r} at {Path(place.filename).name}:{place.lineno}.", error=True)
        terminal.say("Please report it. SHADOW_DEBUG=1 shows more.", error=True)
        return int(Exit.BUG)
    return int(Exit.REFUSED)
