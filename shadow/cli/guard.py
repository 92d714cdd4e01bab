"""Turns whatever a command raises into an exit code. A crash must never look like 0 or 1."""

from __future__ import annotations

import functools
import os
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import typer

from shadow.model.exits import Exit
from shadow.model.problems import InputError, Problem


def guarded(command: Callable[..., int]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        from shadow.cli import terminal

        try:
            code = command(**options)
        except InputError as refusal:
            terminal.refusal(refusal.problems)
            code = Exit.REFUSED
        except MemoryError:
            terminal.refusal([Problem("There is not enough memory for this input.", "Reconcile a shorter period.")])
            code = Exit.REFUSED
        except OSError as error:
            file = str(error.filename) if error.filename else None
            terminal.refusal(
                [Problem(f"{error.strerror or error}.", "Check the path, its permissions and the disk.", file)]
            )
            code = Exit.REFUSED
        except KeyboardInterrupt:
            code = Exit.INTERRUPTED
        except Exception as error:
            if os.environ.get("SHADOW_DEBUG"):
                traceback.print_exc()
            place = traceback.extract_tb(error.__traceback__)[-1]
            terminal.say(
                f"This is a bug in Shadow: {error!r} at {Path(place.filename).name}:{place.lineno}.", error=True
            )
            terminal.say("Please report it. SHADOW_DEBUG=1 shows more.", error=True)
            code = Exit.BUG
        raise typer.Exit(int(code))

    return run
