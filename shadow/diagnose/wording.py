"""Each finding in plain words. Certainty says what differs, never who is right."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from shadow.common.amounts import CENT, dollars
from shadow.common.arrays import find
from shadow.common.problems import counted, first_few
from shadow.compare.comparison import Comparison
from shadow.compare.lines import CodeList, LineTable
from shadow.diagnose.advised_settings import advice_for
from shadow.diagnose.explanation_words import describe
from shadow.diagnose.finding import (
    DAY_ONLY,
    MANY_HOURS,
    MISPRICED,
    NOT_TRIED,
    ONE_WAY,
    OTHERS_TOO,
    PENNIES,
    SCATTERED,
    STALE_PRICES,
    WHOLE_CODES,
    WHOLE_ENTITY,
    WHOLESALE,
    Cause,
    DraftFinding,
    Explanation,
)
from shadow.market.calendar import HOUR, eastern, period_text, span_text
from shadow.market.grain import Grain
from shadow.model.advice import as_toml
from shadow.model.determinants import Determinant
from shadow.model.settings import BILLED_TO, CODES
from shadow.model.sources.market_wide import IntervalLength
from shadow.model.tables import Table

CHECK_LOCATIONS = (
    "Check its locations in your tables, then the rule book. No location in your price files fits, "
    "so the prices for the "
    "right one may be missing: `shadow fetch-prices --generators` adds those of generator and proxy buses."
)
_DOWNLOAD_AGAIN = "Download the prices again (`shadow fetch-prices --refresh`), as NYISO may have corrected them."
_THEN_DISPUTE = "If your figure is right, dispute it."
_ASK_FOR_DETAIL = "Add the ISO's detail from its Decision Support System to the data, to see the values that it used."
_GIVE_THE_CODE = "match the two under [codes] in shadow.toml, or on the Bill codes screen."
_NEXT = {
    Cause.MISSING: (
        "Check that the position was really scheduled or held, and that the statement is whole. If so, "
        "ask NYISO why it is not billed."
    ),
    Cause.UNEXPECTED: "Look for a position or an hour that your export left out. If there is none, dispute it.",
    Cause.DUPLICATE: (
        "Check whether the file was put together by hand. If the statement came this way, "
        "see whether the invoice has it twice."
    ),
    Cause.FOOTING: "Check that the file has not been edited. If it came this way, ask NYISO which figure was invoiced.",
    Cause.ROUNDING: "Nothing. Published prices are too coarse to check these lines more closely.",
}
_UNEXPLAINED = {
    DAY_ONLY: (
        "A daily line cannot show which hour or determinant differs.",
        "Add the hourly statement to the bill.",
    ),
    PENNIES: (
        "Each of its hours is within tolerance, but the day is not.",
        "Run with a tolerance of 0 to see the hours.",
    ),
    ONE_WAY: (
        "Energy differs by at most 2 cents a MWh, but the same way hour after hour, which rounding does not do.",
        "Look for a fee or an adder in the energy line. Download the prices again, then ask NYISO which it used.",
    ),
    MISPRICED: (
        "Its dollars differ in most of its hours while its MWh agree, which points to a wrong location.",
        CHECK_LOCATIONS,
    ),
    STALE_PRICES: (
        "Real-time dollars differ at several locations while the MWh agree, as they do after a price correction.",
        f"{_DOWNLOAD_AGAIN} If they have not changed, ask NYISO which prices it used.",
    ),
    OTHERS_TOO: (
        "Its MWh agree, and another position's dollars differ at the same time, so a price is the likely cause.",
        f"{_DOWNLOAD_AGAIN} {_ASK_FOR_DETAIL}",
    ),
    SCATTERED: (
        "It differs in most of its hours, with no pattern.",
        "Check that your figures are this position's, and their final version.",
    ),
    NOT_TRIED: (
        "There were too many mismatches to search the RTD intervals of this one.",
        "Reconcile a shorter period.",
    ),
    WHOLESALE: (
        "Most of the bill differs, so Shadow did not try to explain each hour.",
        "Check that the bill, schedules and prices are for the same period and participant.",
    ),
}


def _what_to_check(explanation: Explanation) -> str:
    return explanation.determinant.source.advice or "Check your figure against NYISO's."


def _how_to_confirm(explanation: Explanation) -> str:
    """A weak finding never advises a dispute."""
    detail = f" {_ASK_FOR_DETAIL}" if explanation.determinant.grain <= Grain.HOUR else ""
    return (
        f"Another cause could give the same amounts, so confirm this one first. {_what_to_check(explanation)}{detail}"
    )


class Wording:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._facts = comparison.facts
        self._codes = CodeList(comparison)
        self._with_spans = {
            name: set(comparison.calendar.entity_of(spans.hour_keys).tolist())
            for name, spans in self._facts.spans.items()
        }

    def write(self, finding: DraftFinding, lines: LineTable, reads: set[Determinant]) -> None:
        """`reads` has the determinants that all of the finding's formulas read."""
        tables = [d.source.table for d in sorted(reads, key=lambda d: d.key) if d.source.table]
        finer = next((table for table in tables if table.refines), None)
        entities = set(lines.entity[:2000].tolist())
        is_hourly_only = finer is not None and len(entities) == 1 and not entities & self._with_spans[finer.name]
        if finding.slip and all(explanation.slip for explanation in finding.explanations):
            finding.sentence, finding.next_step = self._slip(finding)
        elif finding.cause is Cause.DETERMINANT:
            finding.lacks_intervals = is_hourly_only and any(
                e.intervals and not isinstance(e.determinant.source, IntervalLength) for e in finding.explanations
            )
            finding.sentence, finding.next_step = self._determinant(finding, lines, finer)
        elif finding.cause is Cause.CONVENTION:
            finding.sentence, finding.next_step = self._convention(finding)
        elif finding.cause is Cause.UNEXPLAINED:
            finding.lacks_intervals = is_hourly_only and finding.scope not in _UNEXPLAINED
            finding.sentence, finding.next_step = self._unexplained(finding, lines, finer)
        else:
            finding.sentence, finding.next_step = self._shape(finding, lines), _NEXT[finding.cause]
            family = self._comparison.families[self._comparison.ids.family(finding.line_sets)[0]]
            if finding.cause is Cause.MISSING and (code := self._code_that_holds(lines)):
                finding.sentence += f" Code {code} on your bill has the same amounts, so it may be this line."
                finding.next_step = f"Look up code {code} in NYISO's manual. If it is this line, {_GIVE_THE_CODE}"
            elif finding.cause is Cause.MISSING and finding.scope == WHOLE_CODES and (codes := self._unknown_codes):
                finding.next_step = (
                    f"The bill has codes that Shadow does not know: {codes}. If one is this line, {_GIVE_THE_CODE}"
                )
            if (
                finding.cause is Cause.UNEXPECTED
                and finding.scope == WHOLE_ENTITY
                and family.rules[0].is_billed_to_companies
            ):
                finding.next_step = f"If it is a company, list its members under [billed_to]. {finding.next_step}"

    @property
    def _unknown_codes(self) -> str:
        return first_few(dict.fromkeys(one.code for one in self._comparison.scope.unruled if not one.is_declared))

    def _code_that_holds(self, lines: LineTable) -> str:
        """A billed code with no rule, whose amounts are those that seem to be absent."""
        lines = lines[lines.counts != 0]
        lines = lines[lines.code == lines.code[:1].sum()]
        keys = self._comparison.ids.keys(lines.line_set)
        for entry in self._comparison.scope.unruled if len(lines) else ():
            at, found = find(entry.lines.keys, keys)
            same = found & (np.abs(np.abs(entry.lines.amounts[at]) - np.abs(lines.expected)) <= CENT)
            if entry.grain is self._codes.grains[lines.code[0]] and same.mean() >= 0.8:
                return entry.code
        return ""

    def _load_intervals(self, table: Table | None) -> str:
        assert table is not None
        assert table.refines is not None
        noun = next(role.noun for role in self._facts.positions.rosters if table in role.tables)
        return (
            f"Load {table.refines.called} (the {table.name} table) for this {noun}. You have only hourly "
            f"{table.refines.values}, so a schedule that moved within the hour would look just like this."
        )

    def _unexplained(self, finding: DraftFinding, lines: LineTable, finer: Table | None) -> tuple[str, str]:
        why, step = _UNEXPLAINED.get(finding.scope, ("No change to one input that Shadow tried explains it.", ""))
        if finding.scope == MANY_HOURS:
            hours = len(set(lines.hour[lines.hour >= 0].tolist()))
            why = (
                f"It differs in {counted(hours, 'hour')}, "
                "and no change to one input that Shadow tried explains any of them."
            )
        if finding.lacks_intervals:
            step = self._load_intervals(finer)
        elif not step:
            has_detail = len(self._facts.detail.keys) > 0
            then = "Then ask NYISO how it was worked out." if has_detail else _ASK_FOR_DETAIL
            step = f"Go through the trace with the statement. {then}"
        elif (
            finding.scope in (DAY_ONLY, NOT_TRIED, SCATTERED, WHOLESALE)
            and finer
            and finer.refines
            and not self._with_spans[finer.name]
        ):
            step += f" You have only hourly {finer.refines.values}: load {finer.refines.called} ({finer.name}) too."
        return f"The bill differs on {self._subject(lines)}. {why}", step

    def _determinant(self, finding: DraftFinding, lines: LineTable, finer: Table | None) -> tuple[str, str]:
        explanations = finding.explanations
        names = list(dict.fromkeys(e.determinant.label for e in explanations))
        steps = list(dict.fromkeys(f"{_what_to_check(e)} {_THEN_DISPUTE}" for e in explanations))
        if finding.lacks_intervals:
            steps = [self._load_intervals(finer)]
        if finding.certainty == "candidates":
            what = " or the ".join(names) if len(names) <= 2 else f"{names[0]}, the {names[1]} or another input"
            sentence = (
                f"The bill differs on {self._subject(lines)}. {len(explanations)} different changes to the {what} "
                "would each explain it, and the bill cannot show which it was."
            )
            if all(e.determinant.grain <= Grain.HOUR for e in explanations):
                return sentence, f"{steps[0]} {_ASK_FOR_DETAIL}"
            return sentence, f"{steps[0]} Your own records for that time would tell them apart."
        if len(explanations) > 1:
            sentence = f"The ISO's detail reports a different {' and '.join(names)} behind {self._subject(lines)}."
            return sentence, " ".join(steps)
        if finding.evidence == "weak" and not finding.lacks_intervals:
            steps = [_how_to_confirm(explanations[0])]
        first = explanations[0]
        column = first.determinant.source.column_on(eastern(first.start).date())
        where = (
            f" Your first figure is in {self._facts.origins.describe(first.origin, column)}." if first.origin else ""
        )
        return describe(first, self._facts), steps[0] + where

    def _slip(self, finding: DraftFinding) -> tuple[str, str]:
        first, *rivals = finding.explanations
        assert first.slip is not None
        if not rivals:
            lead = "Only a few billed amounts support this, so confirm it first. " if first.is_weak else ""
            return describe(first, self._facts), lead + first.slip.remedy
        others = first_few((rival.slip.theirs for rival in rivals if rival.slip), most=3)
        return f"{describe(first, self._facts)} These fit as well: {others}.", first.slip.remedy

    def _convention(self, finding: DraftFinding) -> tuple[str, str]:
        open_settings = self._comparison.engine.book.catalogue.open_settings
        phrases = [open_settings[name].effect for name in finding.settings if name in open_settings]
        if BILLED_TO in finding.settings:
            phrases.append("has the charges on withdrawals under the company's id, which [billed_to] does not list")
        effects = ", and ".join(phrases)
        sentence = f"The bill follows another convention than your settings: it {effects}." if effects else ""
        if BILLED_TO in finding.settings and CODES not in finding.settings:
            return sentence, "Check its members. Then add this finding's [billed_to] to shadow.toml, and run again."
        if CODES not in finding.settings:
            step = "If that is how NYISO bills you, put this at the top of shadow.toml and run again"
            return sentence, f"{step}: {' and '.join(as_toml(advice_for(finding)).splitlines())}"
        codes = cast(dict[str, list[str]], finding.settings[CODES])
        pairs = first_few((self._under_another_code(ours, theirs) for ours, theirs in codes.items()), most=4)
        return (
            f"{sentence} Going by the amounts, the bill uses other codes or signs than Shadow does: {pairs}.".strip(),
            "Check them against NYISO's manual. Then add this finding's [codes] to shadow.toml, and run again.",
        )

    def _under_another_code(self, ours: str, theirs: Sequence[str]) -> str:
        """'NTAC is code 604'."""
        columns = (column for family in self._comparison.families for column in family.columns)
        title = next((column.title for column in columns if ours in column.own_codes), "")
        what = f"{title} ({ours})" if title and ours.isdigit() else title or ours
        sign = " with the opposite sign" if theirs[0].startswith("-") else ""
        codes = [code.lstrip("-") for code in theirs]
        numbers = [code for code in codes if code.isdigit()] or codes  # a line with no number keeps our name for it
        return f"{what} is code {' and '.join(numbers)}{sign}"

    def _shape(self, finding: DraftFinding, lines: LineTable) -> str:
        subject = self._subject(lines)
        if finding.cause is Cause.ROUNDING:
            return (
                f"Energy dollars on {counted(len(lines), 'line')} differ by no more than the rounding of published "
                "prices allows."
            )
        if finding.cause is Cause.MISSING:
            if finding.scope == WHOLE_CODES:
                return (
                    f"Shadow expected {dollars(abs(finding.difference))} of {subject}, and found no bill code for it."
                )
            more = " It has no line at all for this position." if finding.scope == WHOLE_ENTITY else ""
            return f"The bill lacks {subject}.{more}"
        if finding.cause is Cause.UNEXPECTED:
            return (
                f"The bill has {subject}, and your tables have no such "
                f"position{'' if finding.scope == WHOLE_ENTITY else ' at that time'}."
            )
        if finding.cause is Cause.DUPLICATE:
            return f"The bill has {subject} more than once."
        parts = (
            "its hours"
            if (lines.hour < 0).all() and self._comparison.scope.has_level[Grain.HOUR].any()
            else "its parts"
        )
        return f"The bill's own {subject} is not the sum of {parts}."

    def _subject(self, lines: LineTable) -> str:
        """'Real-time LBMP (520) for import 700107 from 01:00 to 02:00 EDT on 2 November 2024'."""
        comparison, calendar = self._comparison, self._comparison.calendar
        hourly = lines.hour >= 0
        lines = lines[hourly] if hourly.any() else lines
        tieouts = [comparison.tieouts[number] for number in sorted(set((lines.code // comparison.width).tolist()))]
        last = {code // comparison.width: code for code in sorted(set(lines.code.tolist()))}
        named = ((tieout.family.title, self._codes.codes[last[tieout.number]]) for tieout in tieouts)
        what = _and(dict.fromkeys(f"{title} ({code})" if code[0].isdigit() else title for title, code in named))
        entities = list(dict.fromkeys(lines.entity.tolist()))
        who = (
            self._facts.positions.entity_text(entities[0], tieouts[0].family.roles)
            if len(entities) == 1
            else counted(len(entities), "position")
        )
        first, final = calendar.dates[lines.day.min()], calendar.dates[lines.day.max()]
        when = f"{'on' if first == final else 'from'} {period_text(first, final)}"
        if first == final and all(tieout.grain is Grain.MONTH for tieout in tieouts):
            when = f"in {first:%B %Y}"
        if hourly.any() and first == final:
            when = span_text(calendar.hour_start(lines.hour.min()), calendar.hour_start(lines.hour.max()) + HOUR)
        return f"{what} for {who} {when}"


def _and(names: Iterable[str]) -> str:
    *most, last = names
    return last if not most else f"{', '.join(most)} and {last}" if len(most) < 4 else first_few([*most, last], most=3)
