"""`notes.json`: a month's owners, notes and sign-offs."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Annotated

from pydantic import Field, ValidationError

from shadow.common.problems import InputError, Problem
from shadow.model.entries import Entry

FORMAT = 1
MOST_LINES = 200
NotedLine = tuple[str, date, int | None, str]  # its entity, day, hour and code


class Note(Entry):
    """It belongs to whichever finding has its id, or one of its lines."""

    finding: str
    lines: tuple[NotedLine, ...]  # some of them
    owner: Annotated[str, Field(max_length=100)] = ""
    text: Annotated[str, Field(max_length=5_000)] = ""
    written: str  # when, in ISO 8601


class SignOff(Entry):
    by: str
    at: str
    verdict: str
    run: str  # the id of the results that were signed
    archive: str  # within the month's folder
    files: dict[str, str]  # the SHA-256 of each input, by its name
    settings: str  # a hash of the settings
    despite: tuple[str, ...] = ()  # what was still to do on the checklist
    withdrawn: str = ""  # when


class Notes(Entry):
    format: int = FORMAT
    advisory: bool = False  # whether the bill is the month to date
    notes: tuple[Note, ...] = ()
    sign_offs: tuple[SignOff, ...] = ()

    @property
    def sign_off(self) -> SignOff | None:
        """The latest that has not been withdrawn."""
        return next((one for one in reversed(self.sign_offs) if not one.withdrawn), None)

    @classmethod
    def read(cls, path: Path) -> Notes:
        remedy = "Restore it from a backup, or move it away to start with no notes."
        try:
            notes = cls.model_validate_json(path.read_text("utf-8-sig"))
        except (ValidationError, UnicodeDecodeError) as error:
            cause = "These notes are damaged, or are from a later version of Shadow."
            raise InputError(Problem(cause, remedy, str(path))) from error
        if notes.format > FORMAT:
            raise InputError(Problem("These notes are from a later version of Shadow.", "Upgrade Shadow.", str(path)))
        return notes
