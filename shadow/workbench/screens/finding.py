"""One finding, open or closed: its traces, its history, its owner and note, and the decision on it."""

from __future__ import annotations

from collections.abc import Sequence

from flask import Blueprint, Response, jsonify

from shadow.common.problems import InputError, Problem
from shadow.diagnose.finding import CAUSES
from shadow.history.notes import lines_to_note, notes_by_finding
from shadow.model.notes import Note, Notes
from shadow.record.finding import DISPUTED, Finding
from shadow.record.record_file import refusing_damage
from shadow.record.run import Run
from shadow.report.packet.claim import claims_of
from shadow.rules.show.trace import trace
from shadow.workbench.decisions import WORDS, Decision
from shadow.workbench.desk import Month, now
from shadow.workbench.month_history import MonthHistory, results_in
from shadow.workbench.replies import bench, field, month_called, page, review, state_of
from shadow.workbench.toml_edits import merge

routes = Blueprint("finding", __name__)
_MOST_LINES, _MOST_TRACES = 12, 3


def _noted(results: Run, notes: Sequence[Note]) -> dict[str, list[Note]]:
    return notes_by_finding(notes, results.findings, results.lines)


def _finding(month: Month, id: str) -> tuple[Run, Finding]:
    """In the last results."""
    results = results_in(month.results)
    found = next((finding for finding in results.findings if finding.id == id), None) if results else None
    if results is None or found is None:
        raise InputError(
            Problem(f"The last results have no finding {id}.", "Reload the page to see what became of it.")
        )
    return results, found


@routes.get("/<name>/findings/<id>")
def finding(name: str, id: str) -> str:
    month = month_called(name)
    state, history = state_of(month), MonthHistory(month)
    if (seen := history.last_seen(id)) is None:
        unknown = Problem(f"No check of this month has a finding {id}.", "See the list of findings.")
        return page("failed", month, problems=history.problems or [unknown])
    results, found = seen
    stands, life = results.folder == month.results, history.life_of(id)
    lines, traces = [], []
    if found.claims is not None:
        with refusing_damage(results.folder):
            lines = claims_of(results, [found])[0].lines
            largest = sorted(lines, key=lambda line: -abs(line.counts))
            rows = {
                (line.entity, line.date, line.hour, line.rows[0][0].family.title): line.rows[0]
                for line in largest
                if line.rows
            }
            traces = [trace(*row, results.origins) for row in list(rows.values())[:_MOST_TRACES]]
    return page(
        "finding",
        month,
        state,
        f=found,
        run=results,
        life=[one for n, one in enumerate(life) if n == 0 or one[2].fate != "same"],
        lines=lines[:_MOST_LINES],
        line_count=len(lines),
        traces=traces,
        causes=CAUSES,
        notes=_noted(results, month.notes.notes).get(found.id, []),
        decision=Decision(results, found, bench().store.settings) if stands else None,
    )


@routes.post("/<name>/findings/<id>/advised")
def apply_advice(name: str, id: str) -> Response:
    month = month_called(name)
    advised = _finding(month, id)[1].advice
    then = "" if field("stay") else f"/{name}/findings"
    return review("Apply the advised setting", lambda values: merge(values, advised), then, month)


@routes.post("/<name>/findings/<id>/decide")
def decide(name: str, id: str) -> Response:
    month, how, then = month_called(name), field("how"), f"/{name}/findings"
    if field("run") != (results := _finding(month, id))[0].id:
        raise InputError(Problem("The bill has been checked again since this page was loaded.", "Reload it first."))
    decision = Decision(*results, bench().store.settings)
    if how == "withdraw":
        return review(f"Withdraw the decision on finding {id}", decision.withdraw, then, month)
    words = {key: field(key, "a reason" * (key == "reason")) for key in WORDS}
    if how == "edit":
        return review(f"Edit the decision on finding {id}", lambda values: decision.edit(values, words), then, month)
    what = f"{'Dispute' if how == DISPUTED else 'Accept'} finding {id}"
    return review(what, lambda values: decision.make(values, how, words, bool(field("cause"))), then, month)


@routes.post("/<name>/findings/<id>/note")
def note(name: str, id: str) -> Response:
    month = month_called(name)
    results, found = _finding(month, id)
    if len(field("owner")) > 100 or len(field("text")) > 5_000:
        raise InputError(Problem("An owner may have 100 characters, and a note 5,000."))
    new = Note(
        finding=id,
        lines=lines_to_note(results.lines_of(found)),
        owner=field("owner"),
        text=field("text"),
        written=now(),
    )

    def change(notes: Notes) -> dict[str, object]:
        latest = _noted(results, notes.notes).get(id, [])[:1]
        if [(one.owner, one.text.split()) for one in latest if one.owner or one.text] != _note_seen():
            cause = "This note has been changed in another tab, so yours was not saved."
            raise InputError(Problem(cause, "Copy your text, and reload the page to see the other."))
        # One that other findings share stays theirs.
        shared = sum(latest[0] in some for some in _noted(results, latest).values()) > 1 if latest else False
        return {"notes": (*(one for one in notes.notes if shared or one not in latest), new)}

    was_current = field("state") == state_of(month)
    month.change_notes(change)
    return jsonify(saved=True, state=state_of(month) if was_current else field("state"))


def _note_seen() -> list[tuple[str, list[str]]]:
    return [(field("owner_seen"), field("text_seen").split())] if field("owner_seen") or field("text_seen") else []
