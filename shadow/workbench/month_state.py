"""Where a month stands under today's settings, and the one thing to do next."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache

from shadow.common.problems import InputError, Problem, first_few
from shadow.model.notes import Notes
from shadow.record.run import Run
from shadow.workbench.covered import Bearing
from shadow.workbench.desk import Month
from shadow.workbench.month_history import results_in
from shadow.workbench.month_index import Covered, MonthIndex, NextStep, index_of
from shadow.workbench.settings_store import SettingsStore, checked

_SETTINGS = "the settings"


class Today:
    """What all of a desk's months share, read once."""

    def __init__(self, store: SettingsStore) -> None:
        self.text, self.problems, self.has_shared_prices = "", list[Problem](), store.desk.has_shared_prices
        try:
            self.text = store.text
            checked(self.text)
        except InputError as refusal:
            self.problems = refusal.problems

    def bearing_on(self, covered: Covered) -> Bearing:
        return Bearing("", "") if self.problems else Bearing.of(checked(self.text), covered.scope)

    def state_of(self, month: Month) -> MonthState:
        index = index_of(month, self.has_shared_prices)
        return MonthState(month, index, self) if self.problems else _state_under(month, index, self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Today) and other.text == self.text

    def __hash__(self) -> int:
        return hash(self.text)


@lru_cache(maxsize=1024)
def _state_under(month: Month, index: MonthIndex, today: Today) -> MonthState:
    return MonthState(month, index, today)


class MonthState:
    def __init__(self, month: Month, index: MonthIndex, today: Today) -> None:
        self.month, self.check, self.signed = month, index.check, index.signed
        self.lacking, self.is_advisory, self.own_problems = index.lacking, index.is_advisory, index.problems
        self.problems = [*index.problems, *today.problems]
        self.changed_since_the_run = self.changed_since_signing = ""  # what has, in words
        self.figures_hold = False
        if self.check:
            covered, now = self.check.covered, today.bearing_on(self.check.covered)
            self.changed_since_the_run = _in_words(covered, now != covered.settings)
            self.figures_hold = not covered.changed and now.figures == covered.settings.figures
        if self.signed and (signed := self.signed.covered):
            # Settings that might have borne on the month did not, if a check under them gives what was signed.
            is_borne_out = self.figures_hold and self.check and self.check.covered.outcome == signed.outcome
            has_moved = not is_borne_out and today.bearing_on(signed).figures != signed.settings.figures
            self.changed_since_signing = _in_words(signed, has_moved)
        elif self.signed:
            self.changed_since_signing = "its archive"
        self.is_signed = bool(self.signed) and not self.changed_since_signing

    @property
    def results(self) -> Run | None:
        return results_in(self.month.results) if self.check else None

    @property
    def notes(self) -> Notes:
        with suppress(InputError):  # which is among the problems
            return self.month.notes
        return Notes()

    def up_to_date(self, shown: str | None = None) -> Run:
        """The results, or else a refusal. `shown` is the id of those that the user's page had."""
        if self.problems:
            raise InputError(*self.problems)
        if self.results is None or self.changed_since_the_run:
            raise InputError(Problem("The results are out of date.", "Check the bill again first."))
        if shown not in (None, self.results.id):
            raise InputError(Problem("The results on this page are out of date.", "Reload it to see the new ones."))
        return self.results

    @property
    def tone(self) -> int:
        """The exit code whose colour the month is shown in."""
        if self.is_signed and self.signed and not self.signed.is_qualified:
            return 0
        return 3 if self.check is None or self.changed_since_the_run else self.check.exit_code

    @property
    def next_step(self) -> NextStep:
        if self.is_signed:
            return NextStep("See the close", "close")
        if self.check is None:
            return (
                NextStep(f"Add {' and '.join(self.lacking)}", "files")
                if self.lacking
                else NextStep("Check the bill", "")
            )
        return NextStep("Check it again", "") if self.changed_since_the_run else self.check.next_step


def _in_words(covered: Covered, have_settings_changed: bool) -> str:
    if not (covered.changed or have_settings_changed):
        return ""
    names = (name.rpartition("/")[2] for name in covered.changed)
    return first_few(dict.fromkeys([*[_SETTINGS] * have_settings_changed, *names]), most=3)
