"""Findings: the list, and on each its traces, its settings, its owner and its note."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, request

from shadow import pipeline
from shadow.common.problems import InputError, Problem
from shadow.diagnose.finding import CAUSES
from shadow.model.notes import MOST_LINES, Note, Notes
from shadow.record.record_file import refusing_damage
from shadow.report.packet.dispute import beside, claim_of
from shadow.rules.show.trace import trace
from shadow.workbench.desk import Month, free_path, now
from shadow.workbench.jobs import RUN
from shadow.workbench.month_state import MonthState
from shadow.workbench.replies import ask, bench, field, go, month_called, page, review, state_of
from shadow.workbench.shown_results import Results, results_in
from shadow.workbench.toml_edits import merge, values_of

routes = Blueprint("findings", __name__)
PER_PAGE, _MOST_LINES, _MOST_TRACES = 50, 12, 3


@lru_cache(maxsize=4)
def _search_texts(results: Results) -> dict[str, str]:
    """Each finding's words, with its ids, codes, days and amount in the ways that people type them."""
    texts = {}
    for id, finding in results.findings.items():
        lines = results.lines[id]
        days = (f"{day} {day.month}/{day.day}/{day.year} {day:%m/%d/%Y}" for day in {line.day for line in lines})
        ids = {line.entity for line in lines}
        words = [id, finding["sentence"], finding["difference"], *days, *ids, *{line.code for line in lines}]
        texts[id] = _plain(" ".join([*words, *map(results.stored.settings.name_of, ids)]))
    return texts


def _plain(text: str) -> str:
    return text.casefold().replace(",", "").replace("$", "")


@routes.get("/<name>/findings")
def findings(name: str) -> str:
    month = month_called(name)
    state, standing = state_of(month), MonthState(month, bench().store)
    results, search, status = standing.results, request.args.get("search", ""), request.args.get("status", "")
    noted = results.snapshot.noted(standing.notes.notes) if results and standing.notes.notes else {}
    shown = [finding for finding in results.findings.values() if status in ("", finding["status"])] if results else []
    if results and (words := _plain(search).split()):
        texts = dict(_search_texts(results))
        for id, notes in noted.items():
            texts[id] += _plain("".join(f" {note.owner} {note.text}" for note in notes))
        shown = [finding for finding in shown if all(word in texts[finding["id"]] for word in words)]
    pages = max(-(-len(shown) // PER_PAGE), 1)
    number = min(max(request.args.get("page", 1, type=int), 1), pages)
    with_notes: list[str | Path] = ["--notes", month.notes_path] if month.notes_path.exists() else []
    return page(
        "findings",
        month,
        state,
        found=shown[(number - 1) * PER_PAGE : number * PER_PAGE],
        count=len(shown),
        number=number,
        pages=pages,
        search=search,
        status=status,
        noted=noted,
        causes=CAUSES,
        last_run=bench().jobs.latest(name, RUN),
        packets=sorted(path.name for path in (month.folder / "packets").glob("*.zip")),
        command=""
        if standing.problems
        else month.command(
            "reconcile", month.path_of(pipeline.BILL), *month.data, *month.flags, *with_notes, "--out", month.results
        ),
    )


def _finding(month: Month, id: str) -> tuple[Results, dict[str, Any]]:
    results = results_in(month.results)
    if results is None or id not in results.findings:
        raise InputError(
            Problem(f"The last results have no finding {id}.", "It may be closed. See the list of findings.")
        )
    return results, results.findings[id]


@routes.get("/<name>/findings/<id>")
def finding(name: str, id: str) -> str:
    month = month_called(name)
    try:
        results, found = _finding(month, id)
    except InputError as refusal:
        return page("failed", month, problems=refusal.problems)
    stored, lines, traces = results.workings, [], []
    if id in stored.index["findings"]:
        with refusing_damage(results.folder):
            lines = claim_of(found, stored).lines
            largest = sorted(lines, key=lambda line: -abs(line.counts))
            rows = {
                (line.entity, line.date, line.hour, line.rows[0][0].family.title): line.rows[0]
                for line in largest
                if line.rows
            }
            traces = [trace(*row, stored.origins) for row in list(rows.values())[:_MOST_TRACES]]
    return page(
        "finding",
        month,
        f=found,
        lines=lines[:_MOST_LINES],
        line_count=len(lines),
        traces=traces,
        origins=stored.origins,
        causes=CAUSES,
        notes=results.snapshot.noted(month.notes.notes).get(id, []),
        name_of=results.stored.settings.name_of,
    )


@routes.post("/<name>/findings/<id>/advised")
def apply_advice(name: str, id: str) -> Response:
    month = month_called(name)
    advised = _finding(month, id)[1].get("advised", {})
    then = "" if field("stay") else f"/{name}/findings"
    return review("Apply the advised setting", lambda values: merge(values, advised), then, month)


@routes.post("/<name>/findings/<id>/accept")
def accept(name: str, id: str) -> Response:
    month, is_disputed = month_called(name), field("status") == "disputed"
    lines, cause = _finding(month, id)[1].get("accept", ("", ""))
    about = {"reason": field("reason", "a reason")} | {key: text for key in ("by", "ticket") if (text := field(key))}
    about |= {"status": "disputed"} if is_disputed else {}
    entries = [entry | about for entry in values_of(cause if field("cause") else lines).get("accepted", [])]
    what = f"{'Dispute' if is_disputed else 'Accept'} finding {id}"
    return review(
        what, lambda values: merge(values, {"accepted": entries} if entries else {}), f"/{name}/findings", month
    )


@routes.post("/<name>/findings/<id>/note")
def note(name: str, id: str) -> Response:
    month = month_called(name)
    results, _ = _finding(month, id)
    lines = results.lines[id]
    if len(field("owner")) > 100 or len(field("text")) > 5_000:
        raise InputError(Problem("An owner may have 100 characters, and a note 5,000."))
    new = Note(
        finding=id,
        lines=tuple(lines[:: -(-len(lines) // MOST_LINES) or 1]),
        owner=field("owner"),
        text=field("text"),
        written=now(),
    )

    def change(notes: Notes) -> dict[str, object]:
        latest = results.snapshot.noted(notes.notes).get(id, [])[:1]
        if [(one.owner, one.text.split()) for one in latest if one.owner or one.text] != _note_seen():
            cause = "This note has been changed in another tab, so yours was not saved."
            raise InputError(Problem(cause, "Copy your text, and reload the page to see the other."))
        # One that other findings share stays theirs.
        shared = sum(latest[0] in some for some in results.snapshot.noted(latest).values()) > 1 if latest else False
        return {"notes": (*(one for one in notes.notes if shared or one not in latest), new)}

    month.change_notes(change)
    return go()


def _note_seen() -> list[tuple[str, list[str]]]:
    return [(field("owner_seen"), field("text_seen").split())] if field("owner_seen") or field("text_seen") else []


@routes.post("/<name>/packet")
def packet(name: str) -> Response:
    """Of one finding, or else of those that are disputed, or else of all that are open."""
    month = month_called(name)
    results = results_in(month.results)
    disputed = [id for id, one in results.findings.items() if one["status"] == "disputed"] if results else []
    out, chosen = free_path(month.folder / "packets" / "challenge.zip"), request.form.getlist("finding") or disputed
    prepared, _ = bench().jobs.wait_for(lambda: pipeline.dispute(month.results, chosen, out, strict=True))
    return ask("packet", month=month, packet=prepared, name=out.name, checklist=beside(out)[0].name)
