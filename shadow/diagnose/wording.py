"""Each finding in plain words. Certainty says what differs, never who is right."""

from __future__ import annotations

import json
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from shadow.compare.comparison import Comparison
from shadow.compare.lines import CodeList, LineTable
from shadow.diagnose.finding import (
    DAY_ONLY,
    MISPRICED,
    NOT_TRIED,
    ONE_WAY,
    PENNIES,
    WHOLE_CODES,
    WHOLE_ENTITY,
    WHOLESALE,
    Cause,
    Explanation,
    Finding,
)
from shadow.model.amounts import DOLLARS, fraction_text
from shadow.model.calendar import HOUR, eastern, period_text, span_text
from shadow.model.determinants import PRICE, Grain, Section
from shadow.model.facts import Facts
from shadow.model.problems import counted, first_few

LOAD_INTERVALS = (
    "Load interval schedules (the rt_schedules table) for this transaction. You have only hourly real-time MW, "
    "so a schedule that moved within the hour would look just like this."
)
CHECK_LOCATIONS = "Check its locations in your tables, then the rule book and the price files."
_CHECK = {
    "rt_sched_mw": (
        "Check the e-tag and the operator's log for a curtailment or a late change. If your schedule stands, "
        "dispute it."
    ),
    "schedules": "Check your schedule export against the bid that NYISO confirmed. If your figure stands, dispute it.",
    "loads": "Check your load export against the schedule that NYISO confirmed. If your figure stands, dispute it.",
    "prices": (
        "Download the day's prices again, as NYISO may have corrected them, and pass them with --prefer. "
        "If the price stands, dispute it."
    ),
    "tccs": (
        "Check the contract's MW for this capability period, and any sale of part of it. If your figure stands, "
        "dispute it."
    ),
    "rates": "Check the rate against the one that NYISO posted for these days. If yours stands, dispute it.",
    "schedule_shift": "Check your export's time zone, and whether its hours are beginning or ending.",
    "intervals": "Download the RTD prices again, and check their stamps. If the uneven intervals stand, dispute it.",
}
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
        "It does in most hours of this position, so Shadow does not blame this hour's price.",
        CHECK_LOCATIONS,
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


def toml_lines(settings: dict[str, Any]) -> list[str]:
    return [
        f"# remove {name}" if value is None else f"{name} = {json.dumps(value)}" for name, value in settings.items()
    ]


def quantity(value: Fraction, unit: str) -> str:
    if unit in (PRICE, DOLLARS):
        return f"{'-' if value < 0 else ''}${fraction_text(abs(value), 2)}{unit[1:]}"
    return f"{fraction_text(value)} {unit}".strip()


def _quantities(values: list[Fraction], unit: str) -> str:
    low, high = min(values), max(values)
    if low == high:
        return quantity(low, unit)
    return f"{quantity(low, DOLLARS if unit == PRICE else '')} to {quantity(high, unit)}"


def describe(explanation: Explanation, facts: Facts, as_letter: bool = False) -> str:
    """'The bill implies 52 MW on import 700107 from 01:50 to 02:00 EDT on 2 November 2024; your schedule has 40 MW.'"""
    e, about, positions = explanation, explanation.determinant, facts.positions
    you, your = ("we", "our") if as_letter else ("you", "your")
    says = f"{'NYISO' if as_letter else 'The ISO'}'s detail reports" if e.reported else "The bill implies"
    whose = "" if e.entity is None else positions.entity_text(e.entity, e.section)
    when = span_text(e.start, e.end)
    if about.grain is Grain.DAY or (e.end - e.start > HOUR and about.table == "market_hourly"):
        days = eastern(e.start).date(), eastern(e.end - 1).date()
        when = f"{'on' if days[0] == days[1] else 'from'} {period_text(*days)}"
    if about.name == "schedule_shift":
        hours, direction = abs(int(e.theirs[0])), "later" if e.theirs[0] > 0 else "earlier"
        moved = f"ran {'one hour' if hours == 1 else f'{hours} hours'} {direction} than {your}s"
        edge = f" That could not be tested on {counted(e.untested_hours, 'hour')} at the period's edge."
        return f"{says} that the {about.label} of {whose or 'several positions'} {moved}, {when}." + (
            edge if e.untested_hours else ""
        )
    if about.name == "interval_seconds":
        lengths = f"the price files give {counted(len(e.ours), 'interval')} a length of {_quantities(e.ours, 's')}"
        return f"{says} RTD intervals of {_quantities(e.theirs, 's')}{whose and ' on ' + whose} {when}; {lengths}."
    where = f" at {positions.location_text(e.location)}" if e.location is not None else whose and f" on {whose}"
    have = {"prices": f"{your} price files have", "schedules": f"{your} schedule has"}.get(about.table, f"{you} have")
    ours, offsets = _quantities(e.ours, about.unit), {b - a for a, b in zip(e.ours, e.theirs, strict=True)}
    if len(offsets) == 1 and (len(set(e.theirs)) > 1 or (about.table == "market_hourly" and e.end - e.start > HOUR)):
        offset = offsets.pop()
        change = f"{quantity(abs(offset), about.unit)} {'higher' if offset > 0 else 'lower'}"
        return f"{says} {_a(about.label)} {change} than {your}s{where} {when}" + (
            f"; {have} {ours}." if e.intervals else "."
        )
    theirs = f"{e.bound} {_quantities(e.theirs, about.unit)}".strip()
    value = theirs if about.name in ("rt_sched_mw", "tcc_mw") else f"{_a(about.label)} of {theirs}"
    return f"{says} {value}{where} {when}; {have} {ours}."


def _a(label: str) -> str:
    return (
        label
        if label.startswith("market-wide")
        else f"an {label}"
        if label.startswith(("NTAC", "MW"))
        else f"a {label}"
    )


class Wording:
    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._facts, self._codes = comparison, comparison.facts, CodeList(comparison)
        self._has_spans = set((comparison.facts.spans.hour_keys // comparison.calendar.hours).tolist())

    def write(self, finding: Finding, lines: LineTable, reads: set[str]) -> None:
        """`reads` names the determinants that all of the finding's formulas read."""
        entities = set(lines.entity[:2000].tolist())
        hourly_only = "rt_sched_mw" in reads and len(entities) == 1 and not entities & self._has_spans
        if finding.cause is Cause.DETERMINANT:
            finding.sentence, finding.next_step = self._determinant(finding, lines, hourly_only)
        elif finding.cause is Cause.CONVENTION:
            finding.sentence, finding.next_step = self._convention(finding)
        elif finding.cause is Cause.UNEXPLAINED:
            why, step = _UNEXPLAINED.get(finding.scope, ("No single determinant that Shadow tried explains it.", ""))
            finding.sentence = f"The bill differs on {self._subject(lines)}. {why}"
            has_detail = len(self._facts.detail.keys) > 0
            usual = "Go through the trace with the statement. " + (
                "Then ask NYISO how it was worked out." if has_detail else _ASK_FOR_DETAIL
            )
            finding.next_step = step or (LOAD_INTERVALS if hourly_only else usual)
            if (
                step
                and finding.scope not in (PENNIES, MISPRICED, ONE_WAY)
                and "rt_sched_mw" in reads
                and not self._has_spans
            ):
                finding.next_step += " You have only hourly real-time MW: load interval schedules (rt_schedules) too."
        else:
            finding.sentence, finding.next_step = self._shape(finding, lines), _NEXT[finding.cause]

    def _determinant(self, finding: Finding, lines: LineTable, hourly_only: bool) -> tuple[str, str]:
        explanations = finding.explanations
        names = list(dict.fromkeys(e.determinant.label for e in explanations))
        steps = [
            _CHECK.get(e.determinant.name)
            or _CHECK.get(e.determinant.table)
            or _CHECK["rates"].replace("rate", "total")
            for e in explanations
        ]
        steps = list(dict.fromkeys(steps))
        if hourly_only and any(e.intervals and e.determinant.table != "intervals" for e in explanations):
            steps = [LOAD_INTERVALS]
        if finding.certainty == "candidates":
            what = " or ".join(names) if len(names) <= 2 else "determinant or value"
            sentence = f"{len(explanations)} explanations fit {self._subject(lines)}, each a different {what}."
            has_detail = explanations[0].section is Section.TRANSACTION
            return sentence, " ".join([steps[0], *[_ASK_FOR_DETAIL] * has_detail])
        if len(explanations) > 1:
            return (
                f"The ISO's detail reports a different {' and '.join(names)} behind {self._subject(lines)}.",
                " ".join(steps),
            )
        return describe(explanations[0], self._facts), steps[0]

    def _convention(self, finding: Finding) -> tuple[str, str]:
        lines = toml_lines(finding.settings)
        what = {
            "charges_positive": "prints charges with the other sign, which moves no money",
            "rounding": "rounds dollars at another step",
            "interval_mwh_decimals": "rounds each interval's MWh another way",
            "balancing_tuc_credit": "credits decreases in balancing TUC for other categories, which moves real money",
            "hub_rt": "settles other real-time MW at a hub, which moves real money",
        }
        sentence = (
            "The bill follows another convention than your settings: "
            f"it {', and '.join(what[name] for name in finding.settings)}."
        )
        return (
            sentence,
            f"If that is how NYISO bills you, put this at the top of shadow.toml and run again: {' and '.join(lines)}",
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
        parts = "its hours" if (lines.hour < 0).all() and self._comparison.scope.has_level[False].any() else "its parts"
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
            self._facts.positions.entity_text(entities[0], tieouts[0].family.section)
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
