"""File a further bill, and take it back. Its effect is worked out first, on a copy of what bill/ would hold."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from shadow import pipeline
from shadow.common import amounts
from shadow.common.problems import InputError, Problem, first_few
from shadow.common.reservations import Concern, problems_of
from shadow.disk.manifest import OWN_FOLDER
from shadow.history.next_bill import Kind, Outline, is_a_later_version, kinds_of
from shadow.history.notes import following
from shadow.inputs.bill.rebill_folders import rebill_number
from shadow.market.calendar import days_text
from shadow.pipeline import BILL
from shadow.record.bill_days import PositionDay
from shadow.record.changes import Changes
from shadow.record.run import Run
from shadow.record.stored import read_run
from shadow.workbench.bench import Bench
from shadow.workbench.covered import hash_of_file
from shadow.workbench.desk import EARLIER, REMOVED, RESULTS, Month, files_under, free_path, stamps
from shadow.workbench.month_history import MonthHistory, since, was_an_advisory
from shadow.workbench.postings import TAKEN_BACK, journals_of

_PLAN = "plan.json"
_NOTHING_CHANGED = "Nothing has been changed."


@dataclass(frozen=True)
class Effect:
    kind: Kind
    old: Run
    new: Run
    restates: frozenset[PositionDay]

    @property
    def changes(self) -> Changes:
        return since(self.old, self.new)

    @property
    def sentence(self) -> str:
        days = {"restates": self.changes.restated_text, "adds": self.changes.added_text}
        if self.kind is Kind.PART:
            days = {"adds lines for": ", and ".join(filter(None, days.values()))}
        does = ", and ".join(f"{verb} {some}" for verb, some in days.items() if some) or "changes no line"
        return f"This {does}. {_the_month_goes(self.old, self.new)}"

    @property
    def doubts(self) -> list[Problem]:
        """Those that it brings."""
        had = {reservation.kind for reservation in self.old.reservations}
        other_days = [aside.problem for aside in self.new.other_days if aside not in self.old.other_days]
        return [*problems_of(one for one in self.new.reservations if one.kind not in had), *other_days]

    @property
    def codes_lost(self) -> str:
        """A rebill replaces all of a position's day, so a file of one code would take the others off it."""
        if self.kind not in (Kind.WHOLE, Kind.PARTIAL):
            return ""
        had, has = (run.dollars_by_code(self.restates) for run in (self.old, self.new))
        kept = {charge.settlement for charge in has}
        lost = (f"{one.code} for {amounts.dollars(n)}" for one, n in had.items() if n and one.settlement not in kept)
        return first_few(lost)


def _the_month_goes(old: Run, new: Run) -> str:
    before, after = (amounts.dollars(run.totals.statement_total) for run in (old, new))
    return f"The month stays at {after}." if before == after else f"The month goes from {before} to {after}."


def hashes_in(folder: Path) -> set[str]:
    return {hash_of_file(Path(entry.path), BILL) for entry in files_under(folder)} - {""}


def _is_an_advisory_after(month: Month, kind: Kind) -> bool:
    return kind is Kind.ADVISORY or (kind is Kind.PART and month.notes.advisory)


def _last_rebill(month: Month) -> int:
    return max((rebill_number(file.name) for file in month.files if file.part == BILL), default=0)


def _stands_on(month: Month) -> str:
    """What a step was worked out from."""
    return f"{month.bill_number} {month.notes.advisory} {stamps(month.path_of(BILL))}"


class NextBill:
    """`dropped` has its files. Each way to take them gets a folder in `stage`."""

    def __init__(self, bench: Bench, month: Month, stage: Path, dropped: Path) -> None:
        self._bench, self._month, self._stage, self._dropped = bench, month, stage, dropped

    def effects(self) -> list[Effect]:
        """One, or two if Shadow cannot tell what it is. It changes nothing."""
        month, stands_on = self._month, _stands_on(self._month)
        if not hashes_in(self._dropped):
            names = first_few(entry.name for entry in files_under(self._dropped))
            remedy = "Shadow reads a bill as CSV, .xlsx or .zip. Download it from NYISO in one of those forms."
            raise InputError(Problem("It is not a table, so it cannot be the bill.", remedy, names))
        outline, old = pipeline.outline(self._dropped, month.request()), self._present_results()
        kinds = kinds_of(outline, old, month.notes.advisory)
        if kinds != [Kind.STATEMENT]:  # which may well equal the last advisory
            self._refuse_a_known_file()
        was_rebilled = len(old.versions_in(month.name)) > 1 or _last_rebill(month)
        is_older = any(version < old.versions.get(day, 0) for day, version in outline.versions.items())
        if kinds == [Kind.PART] and (was_rebilled or is_older) and not outline.positions.isdisjoint(old.billed):
            cause = "It has further codes for days that a rebill may have replaced, and those lines would not count."
            remedy = "Take back the rebill, and file this. Then drop the rebill with these codes' lines for its days."
            raise InputError(Problem(cause, remedy))
        effects = [self._try(kind, outline, old) for kind in kinds]
        if len(effects) > 1 and not _differ(*effects):
            effects = effects[1:]
        self._refuse_what_does_not_follow(effects[0], outline)
        (self._stage / _PLAN).write_text(json.dumps([month.name, stands_on]))
        return effects

    def _present_results(self) -> Run:
        """The present bill keeps them. Its dollars must be counted as the new one's will be."""
        state = self._bench.state_of(self._month)
        if not (run := state.results) or not state.check or run.account is None:
            return self._bench.run(self._month)
        is_other_bill = any(name.startswith(f"{BILL}/") for name in state.check.covered.changed)
        is_read_alike = run.settings.for_reading() == self._bench.store.settings.for_reading()
        if is_other_bill or not is_read_alike or state.is_advisory != was_an_advisory(run):
            return self._bench.run(self._month)
        return run

    def _refuse_a_known_file(self) -> None:
        new, month = hashes_in(self._dropped), self._month
        if filed_as := next((path for path in (*month.earlier, month.folder) if new <= hashes_in(path / BILL)), None):
            number = month.bill_number if filed_as == month.folder else filed_as.name
            remedy = "To go back to it, take back the later ones on Close." * (filed_as != month.folder)
            raise InputError(Problem(f"It has been filed already, as bill {number}.", remedy or _NOTHING_CHANGED))

    def _try(self, kind: Kind, outline: Outline, old: Run) -> Effect:
        month, folder = self._month, self._stage / kind.name
        has_all = outline.positions >= old.billed.keys()
        # An earlier version stays beside a later one, since its invoice is held against it.
        is_beside = kind is Kind.PARTIAL or (kind is Kind.WHOLE and has_all and is_a_later_version(outline, old))
        if is_beside or kind is Kind.PART:
            shutil.copytree(month.path_of(BILL), folder / BILL)
        home = folder / BILL / (f"rebill {1 + _last_rebill(month)}" * is_beside)
        home.mkdir(parents=True, exist_ok=True)
        for path in self._dropped.iterdir():
            shutil.copyfile(path, free_path(home / path.name))
        is_advisory = _is_an_advisory_after(month, kind)
        request = replace(self._bench.request(month), advisory=is_advisory)
        reconciled = self._bench.reconcile(month, folder / BILL, request)
        reconciled.write(folder / RESULTS)
        return Effect(kind, old, reconciled.run, outline.positions)

    def _refuse_what_does_not_follow(self, effect: Effect, outline: Outline) -> None:
        changes, ids = effect.changes, {position.entity for position in outline.positions}
        if ids.isdisjoint({*effect.old.positions, *effect.new.held_positions}):
            cause = f"It has only {first_few(sorted(ids))}, which neither the bill nor your files have."
            raise InputError(Problem(cause, "It seems to be another company's. If it is yours, add your files first."))
        if changes.days_lacking and effect.kind is not Kind.STATEMENT:
            cause = f"The bill would lose {days_text(changes.days_lacking)}."
            raise InputError(Problem(cause, "Check that the file is whole, and drop all of the bill's files at once."))
        is_reissued = effect.kind is Kind.STATEMENT or is_a_later_version(outline, effect.old)
        if not (changes.added_text or changes.restated or is_reissued):
            raise InputError(Problem("It changes nothing in the bill that stands.", _NOTHING_CHANGED))


def _differ(partial: Effect, whole: Effect) -> bool:
    is_undecided = any(one.kind is Concern.NOT_RESTATED for one in partial.new.reservations)
    return is_undecided or partial.new.billed != whole.new.billed


def file_bill(month: Month, stage: Path, kind: Kind) -> None:
    """The present bill and its results go under earlier/."""
    new = stage / kind.name
    with month.desk.locked():
        if not new.is_dir() or json.loads((stage / _PLAN).read_text()) != [month.name, _stands_on(month)]:
            raise InputError(Problem("The month's bill has changed since this was worked out.", "Drop it again."))
        kept = month.folder / EARLIER / str(month.bill_number)
        is_advisory = _is_an_advisory_after(month, kind)
        moves = [*_both(month.folder, kept), *_both(new, month.folder)]
        notes = following(month.notes.notes, read_run(new / RESULTS))
        month.desk.moves.make([*moves, *month.moves_to_change_notes(stage, advisory=is_advisory, notes=notes)])


def _both(source: Path, target: Path) -> Iterator[tuple[Path, Path]]:
    return ((source / name, target / name) for name in (BILL, RESULTS) if (source / name).exists())


def effect_of_taking_back(month: Month) -> str:
    *_, before, last = MonthHistory(month).bills
    return _the_month_goes(last.run, before.run) if last.run and before.run else ""


def take_back(month: Month, stage: Path, number: int) -> None:
    """Its files go under removed/, and the bill before stands again."""
    with month.desk.locked():
        if number != month.bill_number or not month.earlier:
            raise InputError(Problem(f"Bill {number} is no longer the last.", "Reload the page."))
        before, removed = MonthHistory(month).bills[-2], free_path(month.folder / REMOVED / f"bill {number}")
        # Its results are hidden, so that `shadow status` does not count them.
        aside = [(month.path_of(BILL), removed / BILL), (month.results, removed / OWN_FOLDER / RESULTS)]
        moves = [*(move for move in aside if move[0].exists()), *_both(before.folder, month.folder)]
        moves.append((before.folder, removed / OWN_FOLDER / EARLIER))
        its_own = [one.name for one in journals_of(month) if one.bill == number and not one.is_for_one_taken_back]
        (stage / TAKEN_BACK).write_text(json.dumps(its_own))
        moves.append((stage / TAKEN_BACK, removed / OWN_FOLDER / TAKEN_BACK))
        is_advisory = bool(before.run and was_an_advisory(before.run))
        month.desk.moves.make([*moves, *month.moves_to_change_notes(stage, advisory=is_advisory)])
