"""Which finding each of the user's notes belongs to. A note follows its lines through reruns and rebills."""

from __future__ import annotations

from collections.abc import Sequence

from shadow.model.notes import MOST_LINES, Note, NotedLine
from shadow.record.finding import Finding
from shadow.record.lines import Lines
from shadow.record.run import Run


def notes_by_finding(notes: Sequence[Note], findings: Sequence[Finding], lines: Lines) -> dict[str, list[Note]]:
    """By id, the latest first."""
    if not notes:
        return {}
    lines = lines[lines.is_own]
    finding_of = dict(zip(_as_noted(lines), lines.finding.tolist(), strict=True))
    known, found = {finding.id for finding in findings}, dict[str, list[Note]]()
    for note in reversed(notes):
        ids = {findings[finding_of[line]].id for line in note.lines if line in finding_of}
        for id in ids or {note.finding} & known:
            found.setdefault(id, []).append(note)
    return found


def attach_notes(notes: Sequence[Note], findings: Sequence[Finding], lines: Lines) -> None:
    noted = notes_by_finding(notes, findings, lines)
    for finding in (finding for finding in findings if finding.id in noted):
        finding.owner = next(filter(None, (note.owner for note in noted[finding.id])), "")
        finding.note = " ".join(note.text for note in noted[finding.id]).strip()


def following(notes: Sequence[Note], run: Run) -> tuple[Note, ...]:
    """With the lines that their findings have gained, so that a note stays when its first lines are mended."""
    noted, gained = notes_by_finding(notes, run.findings, run.lines), dict[int, list[NotedLine]]()
    for finding in (finding for finding in run.findings if finding.id in noted):
        for note in noted[finding.id]:
            gained.setdefault(id(note), []).extend(lines_to_note(run.lines_of(finding)))
    every = (sorted({*note.lines, *gained.get(id(note), ())}, key=str) for note in notes)
    return tuple(
        note.model_copy(update={"lines": tuple(lines[:: -(-len(lines) // MOST_LINES)])})
        if len(lines) > len(note.lines)
        else note
        for note, lines in zip(notes, every, strict=True)
    )


def lines_to_note(lines: Lines) -> tuple[NotedLine, ...]:
    """Some of one finding's lines, from all over it."""
    own = lines[lines.is_own]
    return tuple(_as_noted(own[:: -(-len(own) // MOST_LINES) or 1]))


def _as_noted(lines: Lines) -> list[NotedLine]:
    return [(line.entity, line.day, line.hour, line.code.code) for line in lines]
