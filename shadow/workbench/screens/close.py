"""Close: the checklist, the month's timeline, its open disputes, the close pack and the sign-off."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from flask import Blueprint, Response

from shadow import pipeline
from shadow.common import amounts
from shadow.common.problems import InputError, Problem, counted
from shadow.history.journal import Journal
from shadow.history.status import Status
from shadow.history.summary import Summary
from shadow.market.calendar import day_text
from shadow.model.notes import Notes, SignOff
from shadow.report.summary.pack import write_summary
from shadow.workbench.bench import Bench
from shadow.workbench.built import PACK, Built, months_of_the_pack
from shadow.workbench.covered import Bearing, Scope, files_of, outcome_of
from shadow.workbench.desk import Month, free_path, now
from shadow.workbench.month_history import MonthHistory
from shadow.workbench.month_state import MonthState, Today
from shadow.workbench.postings import Postings
from shadow.workbench.replies import ask, bench, field, go, month_called, page, state_of

routes = Blueprint("close", __name__)


@dataclass(frozen=True)
class Item:
    is_done: bool
    words: str
    place: str  # the screen where it is put right


def checklist(standing: MonthState, postings: Postings, left: Journal | None) -> Iterator[Item]:
    results, changed = standing.results, standing.changed_since_the_run

    def item(is_done: bool, if_done: str, if_not: str, place: str = "findings") -> Item:
        return Item(is_done, if_done if is_done else if_not, place)

    if results is None:
        yield Item(False, "The bill has not been checked.", "findings")
        return
    count, doubts = len(results.open_findings), sum(one.kind != "invoice" for one in results.reservations)
    yield item(not changed, "The results are of today's files.", f"Since the last check, {changed} changed.")
    if standing.is_advisory:
        yield Item(False, f"The bill is an advisory to {day_text(results.last)}, and not the statement.", "close#bill")
    yield item(not doubts, "Nothing is missing or in doubt.", f"{counted(doubts, 'thing')} could make a figure wrong.")
    yield item(not count, "No finding is open.", f"{counted(count, 'finding')} {'is' if count == 1 else 'are'} open.")
    if any(one.statement is not None for one in results.invoices):
        agree = all(one.kind != "invoice" for one in results.reservations)
        yield item(agree, "Each invoice agrees with the statement.", "An invoice differs from the statement.")
    if postings.has_accounts or postings.written:
        lacks = "What is left to post is not known."
        if left:
            lacks = f"An entry for a net {amounts.dollars(left.net)} is left to post."
        if left and not left.net:
            lacks = "An entry is left to post, which only moves dollars between accounts, codes or groups."
        yield item(bool(left and not left.entries), "The journals add up to the bill.", lacks, "close#post")


@routes.get("/<name>/close")
def close(name: str) -> str:
    month, own = month_called(name), bench()
    state, standing, postings = state_of(month), own.state_of(month), Postings(own, month)
    left, problems = postings.left() if standing.check and not standing.problems else (None, [])
    has_pack = (month.folder / PACK / "summary.html").exists()
    return page(
        "close",
        month,
        state,
        checklist=list(checklist(standing, postings, left)),
        history=MonthHistory(month),
        postings=postings,
        left=left,
        posting_problems=problems,
        pack=Built(month, Today(own.store)).standing_of(PACK) if has_pack else "",
        command=postings.command if postings.has_accounts and not standing.problems else "",
    )


@routes.post("/<name>/pack")
def pack(name: str) -> Response:
    month, own = month_called(name), bench()

    def build() -> None:
        with month.desk.locked():
            own.state_of(month).up_to_date()
            today = Today(own.store)
            histories = [MonthHistory(state.month) for state in months_of_the_pack(month, today)]
            months = [history.followed for history in histories if history.followed]
            status = Status(months, [], own.store.settings, date.today(), strict=True)
            summary = Summary(status, strict=True, wants_every_company=False)
            summary.notices += [problem for history in histories for problem in history.problems]
            write_summary(summary, month.folder / PACK, [])
            Built(month, today).note(PACK)

    own.jobs.wait_for(build)
    return go()


@routes.post("/<name>/sign")
def sign(name: str) -> Response:
    asked = bench(), month_called(name), field("by", "your name"), field("run"), bool(field("regardless"))
    bench().jobs.wait_for(lambda: _sign(*asked))
    return go()


def _sign(own: Bench, month: Month, by: str, shown: str, is_regardless: bool) -> None:
    """The archive is of a new run, which must give what the user saw."""
    with month.desk.locked(), own.staging.for_a_moment() as stage:
        standing = own.state_of(month)
        results, despite = standing.up_to_date(shown), _still_to_do(own, standing)
        if standing.is_signed:
            raise InputError(Problem(f"{month.title} is signed off already.", "Reload the page."))
        if despite and not is_regardless:
            raise InputError(
                Problem("The checklist is not complete.", "Finish it, or tick that you sign all the same.")
            )
        reconciled = own.reconcile(month, month.path_of(pipeline.BILL), own.request(month))
        run, at = reconciled.run, now()
        if outcome_of(run) != outcome_of(results):
            raise InputError(Problem("A new run gives other results than those shown.", "Check the bill again first."))
        archive = free_path(month.folder / "signed" / f"{month.name} signed {at[:10]}.zip")
        signed = SignOff(
            by=by,
            at=at,
            verdict=run.verdict.sentence,
            run=run.id,
            archive=f"signed/{archive.name}",
            files=files_of(run),
            settings=Bearing.of(run.settings, Scope.of(month.name, run)).figures,
            despite=despite,
        )
        texts = {"sign-off.txt": _in_words(month, signed)}
        own.write(month, reconciled, archive=stage / archive.name, flags=month.flags, texts=texts)
        noted = month.moves_to_change_notes(stage, sign_offs=(*month.notes.sign_offs, signed))
        month.desk.moves.make([(stage / archive.name, archive), *noted])


def _still_to_do(own: Bench, standing: MonthState) -> tuple[str, ...]:
    postings = Postings(own, standing.month)
    try:
        left = postings.entry(postings.split_by) if postings.has_accounts else None
    except InputError:  # which the checklist then says
        left = None
    return tuple(item.words for item in checklist(standing, postings, left) if not item.is_done)


def _in_words(month: Month, signed: SignOff) -> str:
    lines = [f"{month.title} was signed off by {signed.by} at {signed.at}.", f"The verdict: {signed.verdict}"]
    lines += ["It was signed although the checklist was not complete:"] * bool(signed.despite)
    return "".join(f"{line}\n" for line in (*lines, *(f"- {words}" for words in signed.despite)))


@routes.post("/<name>/sign/withdraw")
def withdraw(name: str) -> Response:
    month, at = month_called(name), field("at")
    if not field("agreed"):
        return ask("unsign", month=month, at=at)

    def change(notes: Notes) -> dict[str, object]:
        if not notes.sign_off or notes.sign_off.at != at:
            raise InputError(Problem("This is no longer the month's sign-off.", "Reload the page."))
        withdrawn = notes.sign_off.model_copy(update={"withdrawn": now()})
        return {"sign_offs": tuple(withdrawn if one is notes.sign_off else one for one in notes.sign_offs)}

    month.change_notes(change)
    return go()
