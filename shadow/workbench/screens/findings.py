"""Findings: the list, and the dispute packets."""

from __future__ import annotations

from datetime import date
from functools import lru_cache
from pathlib import Path

from flask import Blueprint, Response, request

from shadow import pipeline
from shadow.common import amounts
from shadow.diagnose.finding import CAUSES
from shadow.history.notes import notes_by_finding
from shadow.record.run import Run
from shadow.report.packet.dispute import Dispute, beside
from shadow.workbench.built import PACKETS, Built
from shadow.workbench.desk import Month, free_path
from shadow.workbench.jobs import RUN
from shadow.workbench.month_history import MonthHistory
from shadow.workbench.month_state import Today
from shadow.workbench.replies import ask, bench, field, month_called, page, state_of

routes = Blueprint("findings", __name__)
PER_PAGE = 50


@lru_cache(maxsize=4)
def _search_texts(results: Run) -> dict[str, str]:
    """Each finding's words, with its ids, codes, days and amount in the ways that people type them."""
    texts = {}
    for finding in results.findings:
        lines = results.lines_of(finding)
        days = (
            f"{day} {day.month}/{day.day}/{day.year} {day:%m/%d/%Y}"
            for day in map(date.fromordinal, set(lines.day.tolist()))
        )
        codes = {lines.codes[code].code for code in set(lines.code.tolist())}
        words = [finding.id, finding.sentence, amounts.text(finding.difference), *days, *lines.names, *codes]
        texts[finding.id] = _plain(" ".join([*words, *map(results.settings.name_of, lines.names)]))
    return texts


def _plain(text: str) -> str:
    return text.casefold().replace(",", "").replace("$", "")


@routes.get("/<name>/findings")
def findings(name: str) -> str:
    month = month_called(name)
    state, standing, history = state_of(month), bench().state_of(month), MonthHistory(month)
    results, search, status = standing.results, request.args.get("search", ""), request.args.get("status", "")
    noted = notes_by_finding(standing.notes.notes, results.findings, results.lines) if results else {}
    shown = [finding for finding in results.findings if status in ("", finding.status)] if results else []
    if results and (words := _plain(search).split()):
        texts = dict(_search_texts(results))
        for id, notes in noted.items():
            texts[id] += _plain("".join(f" {note.owner} {note.text}" for note in notes))
        shown = [finding for finding in shown if all(word in texts[finding.id] for word in words)]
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
        news=history.news,
        closed=history.closed if status == "closed" else [],
        packets=_packets(month),
        command=""
        if standing.problems
        else month.command(
            "reconcile", month.path_of(pipeline.BILL), *month.data, *month.flags, *with_notes, "--out", month.results
        ),
    )


def _packets(month: Month) -> dict[str, str]:
    """Each with whether it is current."""
    built, paths = Built(month, Today(bench().store)), sorted((month.folder / PACKETS).glob("*.zip"))
    return {path.name: built.standing_of(f"{PACKETS}/{path.stem}") for path in paths}


@routes.post("/<name>/packet")
def packet(name: str) -> Response:
    """Of the findings that the page named, or else of all that are open."""
    month, own, shown, chosen = month_called(name), bench(), field("run"), field("findings").split()

    def build() -> tuple[Dispute, Path]:
        with month.desk.locked():
            own.state_of(month).up_to_date(shown)
            out = free_path(month.folder / PACKETS / "challenge.zip")
            prepared, _ = pipeline.dispute(month.results, chosen, out, strict=True)
            Built(month, Today(own.store)).note(f"{PACKETS}/{out.stem}", [claim.id for claim in prepared.claims])
        return prepared, out

    prepared, out = own.jobs.wait_for(build)
    return ask("packet", month=month, packet=prepared, name=out.name, checklist=beside(out)[0].name)
