"""Recognise the bill's codes by their values, where it has a line of ours under another number or sign."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from shadow.common.amounts import CENT
from shadow.common.arrays import Ints, Mask, distinct, find, starts
from shadow.common.problems import Problem
from shadow.compare.comparison import Comparison
from shadow.compare.tieout import MATCHED, MISMATCHED, Tieout, tolerances
from shadow.market.calendar import Calendar
from shadow.market.grain import LINE_GRAINS, Code, Grain
from shadow.model.bill import BilledCode
from shadow.model.settings import TURNED
from shadow.rules.engine.family import Column

LEAST_VALUES = 10  # distinct, and not 0
_LEAST_SHARE = 0.8  # so that a few real faults do not spoil a match
_SAMPLE = 200
# Under another rounding, a line is still within this of ours.
_ROUNDING = 3 * CENT


@dataclass(frozen=True)
class _Line:
    """One of ours, at one level."""

    tieout: Tieout
    number: int

    @property
    def column(self) -> Column:
        return self.tieout.family.columns[self.number]


@dataclass(frozen=True, eq=False)
class _Match:
    code: str
    line: _Line
    sign: int  # the bill's amount over ours
    agrees: Mask  # by the code's billed line
    agrees_ours: Mask  # by the tie-out's row


@dataclass
class Recognised:
    codes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # to add under [codes]
    lines: set[tuple[int, int]] = field(default_factory=set)  # each one's tie-out and column
    notices: list[Problem] = field(default_factory=list)


def recognise(comparison: Comparison) -> Recognised:
    found = Recognised()
    open_codes = {(entry.code, entry.grain) for entry in comparison.scope.unruled if not entry.is_declared}
    open_codes -= comparison.engine.book.codes.keys()
    open_codes |= set(_codes_that_hardly_match(comparison))
    billed = {code: lines for code, lines in comparison.bill.codes.items() if code in open_codes}
    billed = {code: lines for code, lines in billed.items() if code[0] not in comparison.bill.uncoded}
    if not billed:
        return found
    open_lines = [line for line in _our_lines(comparison) if _is_lacking_or_contradicted(line)]
    chosen: dict[_Line, tuple[str, int]] = {}
    for grain in LINE_GRAINS:
        if grain is Grain.DAY:
            chosen |= _days_that_follow(comparison, open_lines, billed, chosen)
        taken = {(code, line.tieout.grain) for line, (code, _) in chosen.items()}
        lines = [line for line in open_lines if line.tieout.grain == grain and line not in chosen]
        codes = {code[0]: some for code, some in billed.items() if code[1] == grain and code not in taken}
        for match in _clear_matches(comparison, codes, lines, found.notices):
            hourly = _hourly_sign(comparison, match.line, chosen) if grain is Grain.DAY else None
            if hourly in (None, match.sign):  # a line has one sign for both of its codes
                chosen[match.line] = match.code, match.sign
    _write(comparison, chosen, found)
    return found


def _our_lines(comparison: Comparison) -> Iterator[_Line]:
    for tieout in comparison.tieouts:
        for number, column in enumerate(tieout.family.columns):
            if column.codes.at(tieout.grain) and not column.has_users_codes and tieout.ours.any():
                yield _Line(tieout, number)


def _codes_that_hardly_match(comparison: Comparison) -> Iterator[Code]:
    """Also those whose own rule has no position, or no data, to go by."""
    for tieout in comparison.tieouts:
        for number in tieout.codes:
            has_amount = tieout.billed[number] != 0
            others = np.count_nonzero(has_amount & (tieout.status[number] != MATCHED))
            if others and others >= _LEAST_SHARE * np.count_nonzero(has_amount):
                yield str(tieout.family.columns[number].codes.at(tieout.grain)), tieout.grain


def _is_lacking_or_contradicted(line: _Line) -> bool:
    tieout, number = line.tieout, line.number
    if number not in tieout.codes:
        return bool(tieout.expected[number].any())
    wrong = int((tieout.status[number] == MISMATCHED).sum())
    right = int(((tieout.status[number] == MATCHED) & (tieout.billed[number] != 0)).sum())
    return wrong > 0 and wrong >= _LEAST_SHARE * (wrong + right)


def _clear_matches(
    comparison: Comparison, codes: dict[str, BilledCode], lines: list[_Line], notices: list[Problem]
) -> Iterator[_Match]:
    """Each code takes the line that fits it clearly best, and then each line the code."""
    by_line: dict[_Line, list[_Match]] = {}
    for code, billed in codes.items():
        matches = _matches(comparison, code, billed, lines, 0) or _matches(comparison, code, billed, lines, _ROUNDING)
        if best := _clearly_best(matches, [match.agrees for match in matches]):
            by_line.setdefault(best.line, []).append(best)
        elif matches:
            notices.append(_neither(f"Code {code} fits both", [match.line.column.title for match in matches]))
    for line, matches in by_line.items():
        if best := _clearly_best(matches, [match.agrees_ours for match in matches]):
            yield best
        else:
            notices.append(_neither(f"{line.column.title} fits both of the codes", [match.code for match in matches]))


def _neither(lead: str, names: list[str]) -> Problem:
    remedy = "Look it up in NYISO's manual, and say which under [codes]."
    return Problem(f"{lead} {' and '.join(names)}, so Shadow chose neither.", remedy)


def _clearly_best(matches: list[_Match], agreements: list[Mask]) -> _Match | None:
    """Where they differ, it must agree with the bill several times, and the others hardly ever."""
    for match, mine in zip(matches, agreements, strict=True):
        rivals = (other for other in agreements if other is not mine)
        if all(int((mine & ~other).sum()) >= max(3, 10 * int((other & ~mine).sum())) for other in rivals):
            return match
    return None


def _matches(comparison: Comparison, code: str, billed: BilledCode, lines: list[_Line], slack: int) -> list[_Match]:
    """A sample screens the lines first."""
    has_amount = np.flatnonzero(billed.amounts)
    if len(has_amount) < LEAST_VALUES:
        return []
    sample = has_amount[:: max(1, len(has_amount) // _SAMPLE)]
    found = []
    for line in lines:
        allowed = max(int(tolerances(line.tieout.family, comparison.settings.tolerance)[line.number]), slack)
        allowed = min(allowed, _ROUNDING)  # a wide tolerance must not make everything fit
        ours, is_known = _ours_at(line, billed.keys[sample])
        for sign in (1, -1):
            agrees = is_known & (np.abs(billed.amounts[sample] - sign * ours) <= allowed)
            if (
                agrees.any()
                and 2 * agrees.sum() >= is_known.sum()
                and (match := _match(code, billed, line, sign, allowed))
            ):
                found.append(match)
    return found


def _ours_at(line: _Line, keys: Ints) -> tuple[Ints, Mask]:
    """Our amounts at these keys, 0 where we have no line, and whether each is known."""
    at, found = find(line.tieout.keys, keys)
    return line.tieout.expected[line.number][at] * found, ~found | (line.tieout.gaps[line.number][at] == 0)


def _match(code: str, billed: BilledCode, line: _Line, sign: int, allowed: int) -> _Match | None:
    tieout = line.tieout
    ours, is_known = _ours_at(line, billed.keys)
    agrees = is_known & (np.abs(billed.amounts - sign * ours) <= allowed)
    is_live = is_known & ((billed.amounts != 0) | (ours != 0))
    unbilled = (
        ~find(billed.keys, tieout.keys)[1] & (tieout.expected[line.number] != 0) & (tieout.gaps[line.number] == 0)
    )
    values = distinct(billed.amounts[agrees & (np.abs(billed.amounts) > 2 * allowed)])
    if len(values) < LEAST_VALUES or (agrees & is_live).sum() < _LEAST_SHARE * (is_live.sum() + unbilled.sum()):
        return None
    return _Match(code, line, sign, agrees, find(billed.keys[agrees], tieout.keys)[1])


def _hourly_line(comparison: Comparison, day: _Line) -> _Line:
    return _Line(comparison.tieouts[day.tieout.number - 1], day.number)


def _hourly_sign(comparison: Comparison, day: _Line, chosen: dict[_Line, tuple[str, int]]) -> int | None:
    hours = _hourly_line(comparison, day)
    if hours in chosen:
        return chosen[hours][1]
    return day.column.sign if day.number in hours.tieout.codes else None


def _days_that_follow(
    comparison: Comparison, lines: list[_Line], billed: dict[Code, BilledCode], chosen: dict[_Line, tuple[str, int]]
) -> dict[_Line, tuple[str, int]]:
    """A daily code goes with the hourly code that it sums, however few its values."""
    found = {}
    for line in (line for line in lines if line.tieout.grain > Grain.HOUR):
        hours = _hourly_line(comparison, line)
        if hours in chosen or (line.number in hours.tieout.codes and hours not in lines):
            code, sign = chosen.get(hours, (str(line.column.codes.hourly), line.column.sign))
            sums = daily_sums(comparison.bill.codes[code, Grain.HOUR], billed, comparison.calendar)
            if len(sums) == 1:
                found[line] = sums[0], sign
    codes = [code for code, _ in found.values()]
    return {line: match for line, match in found.items() if codes.count(match[0]) == 1}


def daily_sums(hours: BilledCode, among: dict[Code, BilledCode], calendar: Calendar) -> list[str]:
    """The daily codes whose lines are the sums of these hours."""
    day_keys = calendar.day_keys(hours.keys)
    first = starts(day_keys)
    sums = np.add.reduceat(hours.amounts, first)
    found = []
    for (code, grain), days in among.items():
        if grain is not Grain.DAY:
            continue
        at, has_hours = find(day_keys[first], days.keys)
        if has_hours.any():
            apart = np.abs(days.amounts - sums[at] * has_hours)
            agreed = np.count_nonzero((apart <= CENT // 2) & (np.abs(days.amounts) > CENT))
            if agreed and agreed >= _LEAST_SHARE * max(
                np.count_nonzero(np.abs(some) > CENT) for some in (days.amounts, sums)
            ):
                found.append(code)
    return found


def _write(comparison: Comparison, chosen: dict[_Line, tuple[str, int]], found: Recognised) -> None:
    new = {(line.tieout.number, line.number): (line, *match) for line, match in chosen.items()}
    taken_by = {code: line.column for line, (code, _) in chosen.items()}
    for family in comparison.families:
        for number, column in enumerate(family.columns):
            tieouts = dict(zip(family.grains, count(2 * family.number)))
            matches = [new.get((tieouts.get(grain, -1), number)) for grain in LINE_GRAINS]
            sign = next((match[2] for match in matches if match), column.sign)
            # A line whose number the bill uses for another must give it up.
            codes = [
                match[1] if match else f"not_{code}" if taken_by.get(code or "", column) is not column else code
                for match, code in zip(matches, column.codes, strict=True)
            ]
            if tuple(codes) == column.codes and sign == column.sign:
                continue
            stated = (text for own in column.own_codes for text in comparison.settings.codes.get(own or "", ()))
            is_turned = any(text.startswith(TURNED) for text in stated) != (sign != column.sign)
            for own, code in zip(column.own_codes, codes, strict=True):
                if own and code:
                    texts = (*found.codes.get(own, ()), TURNED + code if is_turned else code)
                    found.codes[own] = tuple(dict.fromkeys(texts))
            found.lines |= {(tieout, number) for tieout in tieouts.values() if (tieout, number) in new}
    found.codes = {
        own: texts for own, texts in found.codes.items() if texts != comparison.settings.codes.get(own, (own,))
    }
