"""Each finding in plain words. Certainty says what differs, never who is right."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from shadow.common.amounts import CENT
from shadow.common.arrays import find
from shadow.common.problems import counted, first_few
from shadow.compare.comparison import Comparison
from shadow.compare.lines import CodeList, LineTable
from shadow.diagnose.advised_settings import toml_lines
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
    Explanation,
    Finding,
)
from shadow.market.calendar import HOUR, eastern, period_text, span_text
from shadow.market.grain import Grain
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
_USUAL_ADVICE = "Check your figure against NYISO's. If yours stands, dispute it."
_ASK_FOR_DETAIL = "Add the ISO's detail from its Decision Support System to the data, to see the values that it used."
_NEXT = {
    Cause.MISSING: (
        "Check that it was really scheduled or held, and that the statement is whole. If so, "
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
        "Its dollars differ in most of its hours while its MWh agree, so Shadow blames no one hour's price.",
        CHECK_LOCATIONS,
    ),
    STALE_PRICES: (
        "Real-time dollars differ at several locations, no MWh do, and no one price fits, as after a price correction.",
        f"{_DOWNLOAD_AGAIN} If they have not changed, ask NYISO which prices it used.",
    ),
    OTHERS_TOO: (
        "Its MWh agree, as do those of another position whose dollars differ then, so a price is the likely cause.",
        f"{_DOWNLOAD_AGAIN} {_ASK_FOR_DETAIL}",
    ),
    SCATTERED: (
        "It does in most of its hours, and in no one way.",
        "Check that your figures are this position's, and their final version.",
    ),
    NOT_TRIED: (
        "There were too many mismatches to try MW explanations for this one.",
        "Reconcile a shorter period.",
    ),
    WHOLESALE: (
        "The mismatch is wholesale, so Shadow did not try to explain its hours.",
        "Check that the bill, schedules and prices are for the same period and participant.",
    ),
}


def _how_to_confirm(explanation: Explanation) -> str:
    """The usual checks, less the advice to dispute."""
    advice = re.split(r"(?<=\.) ", explanation.determinant.source.advice or _USUAL_ADVICE)
    checks = " ".join(sentence for sentence in advice if "dispute" not in sentence)
    detail = f" {_ASK_FOR_DETAIL}" if explanation.determinant.grain <= Grain.HOUR else ""
    return f"Another cause could give the same amounts, so confirm it first. {checks}{detail}"


class Wording:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._facts = comparison.facts
        self._codes = CodeList(comparison)
        self._with_spans = {
            name: set(comparison.calendar.entity_of(spans.hour_keys).tolist())
            for name, spans in self._facts.spans.items()
        }

    def write(self, finding: Finding, lines: LineTable, reads: set[Determinant]) -> None:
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
                finding.sentence = f"The bill lacks {self._subject(lines)}, but its code {code} has the same amounts."
                finding.next_step = (
                    f"Look {code} up in NYISO's manual. If it is this line, number ours so under [codes]."
                )
            if (
                finding.cause is Cause.UNEXPECTED
                and finding.scope == WHOLE_ENTITY
                and family.rules[0].is_billed_to_companies
            ):
                finding.next_step = f"If it is a company, list its members under [billed_to]. {finding.next_step}"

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

    def _unexplained(self, finding: Finding, lines: LineTable, finer: Table | None) -> tuple[str, str]:
        why, step = _UNEXPLAINED.get(finding.scope, ("No single determinant that Shadow tried explains it.", ""))
        if finding.scope == MANY_HOURS:
            hours = len(set(lines.hour[lines.hour >= 0].tolist()))
            why = (
                f"It does in {counted(hours, 'hour')}, "
                "and no single determinant that Shadow tried explains any of them."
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

    def _determinant(self, finding: Finding, lines: LineTable, finer: Table | None) -> tuple[str, str]:
        explanations = finding.explanations
        names = list(dict.fromkeys(e.determinant.label for e in explanations))
        steps = list(dict.fromkeys(e.determinant.source.advice or _USUAL_ADVICE for e in explanations))
        if finding.lacks_intervals:
            steps = [self._load_intervals(finer)]
        if finding.certainty == "candidates":
            what = " or ".join(names) if len(names) <= 2 else "determinant or value"
            sentence = f"{len(explanations)} explanations fit {self._subject(lines)}, each a different {what}."
            if all(e.determinant.grain <= Grain.HOUR for e in explanations):
                return sentence, f"{steps[0]} {_ASK_FOR_DETAIL}"
            return sentence, f"{steps[0]} Your own record of each for that time would tell them apart."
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

    def _slip(self, finding: Finding) -> tuple[str, str]:
        first, *rivals = finding.explanations
        assert first.slip is not None
        if not rivals:
            lead = "Few amounts bear this out, so confirm it first. " if first.is_weak else ""
            return describe(first, self._facts), lead + first.slip.remedy
        others = first_few((rival.slip.theirs for rival in rivals if rival.slip), most=3)
        return f"{describe(first, self._facts)} These fit as well: {others}.", first.slip.remedy

    def _convention(self, finding: Finding) -> tuple[str, str]:
        open_settings = self._comparison.engine.book.catalogue.open_settings
        phrases = [open_settings[name].effect for name in finding.settings if name in open_settings]
        if BILLED_TO in finding.settings:
            phrases.append("has the charges on withdrawals under the company's id, which [billed_to] does not list")
        effects = ", and ".join(phrases)
        sentence = f"The bill follows another convention than your settings: it {effects}." if effects else ""
        lines = toml_lines(finding.settings)
        if BILLED_TO in finding.settings and CODES not in finding.settings:
            return sentence, "Check its members. Then add this finding's [billed_to] to shadow.toml, and run again."
        if CODES not in finding.settings:
            step = "If that is how NYISO bills you, put this at the top of shadow.toml and run again"
            return sentence, f"{step}: {' and '.join(lines)}"
        pairs = first_few((line.replace(" = ", " is ") for line in lines[lines.index(f"[{CODES}]") + 1 :]), most=4)
        return (
            f"{sentence} By their values, the bill has some of our lines under other codes or signs: {pairs}.".strip(),
            "Check them against NYISO's manual. Then add this finding's [codes] to shadow.toml, and run again.",
        )

    def _shape(self, finding: Finding, lines: LineTable) -> str:
        subject = self._subject(lines)
        if finding.cause is Cause.ROUNDING:
            return (
                f"Energy dollars on {counted(len(lines), 'line')} differ by no more than the rounding of published "
                "prices allows."
            )
        if finding.cause is Cause.MISSING:
            tail = {
                WHOLE_ENTITY: " It has no line at all for this position.",
                WHOLE_CODES: " It has these dollars under no code.",
            }
            return f"The bill lacks {subject}.{tail.get(finding.scope, '')}"
        if finding.cause is Cause.UNEXPECTED:
            return (
                f"The bill has {subject}, and your tables have no such "
                f"position{'' if finding.scope == WHOLE_ENTITY else ' then'}."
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
        what = _and(
            dict.fromkeys(f"{tieout.family.title} ({self._codes.codes[last[tieout.number]]})" for tieout in tieouts)
        )
        entities = list(dict.fromkeys(lines.entity.tolist()))
        who = (
            self._facts.positions.entity_text(entities[0], tieouts[0].family.roles)
            if len(entities) == 1
            else counted(len(entities), "position")
        )
        first, final = calendar.dates[lines.day.min()], calendar.dates[lines.day.max()]
        when = f"{'on' if first == final else 'from'} {period_text(first, final)}"
        if hourly.any() and first == final:
            when = span_text(calendar.hour_start(lines.hour.min()), calendar.hour_start(lines.hour.max()) + HOUR)
        return f"{what} for {who} {when}"


def _and(names: Iterable[str]) -> str:
    *most, last = names
    return last if not most else f"{', '.join(most)} and {last}" if len(most) < 4 else first_few([*most, last], most=3)
