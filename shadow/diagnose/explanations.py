"""From an edit to what a finding shows of it: whose, when, and both values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from shadow.common.arrays import Array, Ints, distinct, joined, less, spread
from shadow.diagnose.edit_words import in_words
from shadow.diagnose.edits.batch import Batch, hours_in
from shadow.diagnose.edits.edit import EVERYONE, Edit, Operator
from shadow.diagnose.edits.score import Candidate
from shadow.diagnose.edits.trial import try_batch
from shadow.diagnose.edits.what_if import WhatIf
from shadow.diagnose.finding import AT_LEAST, AT_MOST, Explanation, OwnBooks, Timing
from shadow.diagnose.solver.bends import unseen
from shadow.market.calendar import HOUR
from shadow.market.grain import Grain
from shadow.model.determinants import Determinant
from shadow.model.positions import REFERENCE
from shadow.model.rows import Rows
from shadow.model.sources.entities import ItemValue
from shadow.model.sources.market_wide import Price


def explain(what_if: WhatIf, candidates: Sequence[Candidate]) -> dict[Candidate, Explanation]:
    """An edit whose every change is hidden from the rules has none."""
    alike: dict[object, list[Candidate]] = {}
    for candidate in candidates:
        edit = candidate.edit
        alike.setdefault((edit.target, edit.operator, _has_values(edit)), []).append(candidate)
    found: dict[Candidate, Explanation] = {}
    for some in alike.values():
        explained = (
            _with_values(what_if, some) if _has_values(some[0].edit) else [_by_its_name(what_if, one) for one in some]
        )
        found |= {candidate: explanation for candidate, explanation in zip(some, explained, strict=True) if explanation}
        _find_caps(what_if, [(one, found[one]) for one in some if one in found])
        _widen(what_if, [(one, found[one]) for one in some if one in found and one.periods > 1])
    return found


def _has_values(edit: Edit) -> bool:
    return edit.operator.has_a_number and not edit.may_be_of_a_file


def _by_its_name(what_if: WhatIf, candidate: Candidate) -> Explanation:
    edit, roles = candidate.edit, what_if.roles_reading(candidate.edit.target)
    whose = [edit.subject]
    if edit.subject == EVERYONE:
        whose = distinct(what_if.ids.entity(less(candidate.helped, candidate.shared))).tolist()
    words, ours, theirs = None, Fraction(0), edit.amount
    about = Determinant(edit.target.name, "h", edit.target.label, Timing())
    if edit.operator is not Operator.SHIFT:
        name = "scale" if edit.operator is Operator.SCALE else edit.target.name
        about = Determinant(name, "", name.replace("_", " "), OwnBooks())
        words, ours, theirs = in_words(what_if, replace(edit, subject=whose[0]), roles[0])
    found = Explanation(about, roles, frozenset(), edit.start, edit.end, [ours], [theirs], slip=words, edit=edit)
    found.entity, found.positions = whose[0] if len(whose) == 1 else None, len(whose)
    if edit.operator is Operator.RENAME:
        found.other = what_if.facts.positions.entities[int(edit.amount)]
    return found


def _with_values(what_if: WhatIf, candidates: Sequence[Candidate]) -> list[Explanation | None]:
    facts, calendar, edits = what_if.facts, what_if.calendar, [candidate.edit for candidate in candidates]
    target, operator, roles = edits[0].target, edits[0].operator, what_if.roles_reading(edits[0].target)
    lead, batch = target.lead, Batch.of_edits(edits, facts)
    edit_of, rows = _rows(what_if, candidates, batch)
    if isinstance(source := lead.source, Price):
        locations = np.array(
            [_a_location(what_if, one) if one.edit.subject == EVERYONE else one.edit.subject for one in candidates]
        )
        value = source.value_at(rows, locations[edit_of])
        everyone = replace(batch, subject=np.full(len(batch), EVERYONE))
        after, hit = everyone.changed(rows, lead, value, edit_of), everyone.reaches(rows, lead, edit_of)
    else:
        value = rows.value(lead)
        after, hit = batch.changed(rows, lead, value, edit_of), batch.reaches(rows, lead, edit_of)
    floor, roof = _unseen(what_if, batch, edit_of, rows)
    ours, theirs = (np.broadcast_to(side.floats(), hit.shape) for side in (value, after))
    slack = np.array([min(edit.width, 0.05) / 2 * (operator is not Operator.SCALE) for edit in edits])[edit_of, None]
    bound = np.select([theirs <= floor + np.maximum(slack, 0.001), theirs >= roof - 0.001], [1, 2], 0) * hit
    theirs = np.choose(bound, [theirs, floor, roof])
    is_shown = hit & ((np.abs(theirs - np.maximum(ours, floor)) > slack) | (lead.grain is not Grain.INTERVAL))
    exact = [np.broadcast_arrays(side.numerators, np.asarray(side.denominators), hit)[:2] for side in (value, after)]
    row, slot = np.nonzero(is_shown)
    edges, origin = np.searchsorted(edit_of[row], np.arange(len(edits) + 1)), _origins(rows, lead)
    shown = Determinant(target.name, lead.unit, target.label, lead.source) if len(target.parts) > 1 else lead
    found: list[Explanation | None] = []
    for number, edit in enumerate(edits):
        at = row[edges[number] : edges[number + 1]], slot[edges[number] : edges[number + 1]]
        if not len(at[0]):
            found.append(None)
            continue
        mine, billed = (_fractions(numerators[at], denominators[at]) for numerators, denominators in exact)
        bounds = bound[at]
        for n in np.flatnonzero(bounds).tolist():
            billed[n] = Fraction(round(theirs[at][n] * 1000), 1000)
        e = Explanation(
            shown, roles, frozenset(), edit.start, edit.end, mine, billed, edit=edit, origin=int(origin[at[0][0]])
        )
        if bounds.all() or (bounds.any() and lead.grain is Grain.INTERVAL):
            e.bound = AT_MOST if bounds.max() == 1 else AT_LEAST
        elif operator is Operator.SET and bounds.any():
            e.theirs = [edit.amount] * len(mine)
        if edit.subject >= 0:
            e.location, e.entity = (edit.subject, None) if target.is_price else (None, edit.subject)
        if lead.grain is Grain.INTERVAL:
            e.intervals = rows.interval[at].tolist()
            e.start, e.end = facts.intervals.stretch(e.intervals)
        elif lead.grain is Grain.HOUR and len(at[0]) > 1:
            e.hours = rows.time[at[0]].tolist()
            e.start, e.end = calendar.hour_start(e.hours[0]), calendar.hour_start(e.hours[-1]) + HOUR
        if isinstance(lead.source, ItemValue):
            e.item = lead.source.name_of(rows.take(at[0][:1]), int(at[1][0]))
        found.append(e)
    return found


def _fractions(numerators: Array, denominators: Array) -> list[Fraction]:
    pairs = list(zip(numerators.tolist(), denominators.tolist(), strict=True))
    made = {pair: Fraction(*pair) for pair in set(pairs)}
    return [made[pair] for pair in pairs]


def _origins(rows: Rows, determinant: Determinant) -> Ints:
    return np.zeros(len(rows), np.int64) if isinstance(determinant.source, Price) else rows.origin(determinant)[:, 0]


def _rows(what_if: WhatIf, candidates: Sequence[Candidate], batch: Batch) -> tuple[Ints, Rows]:
    """For each edit, the hours in which it moves a line, or the first of them if its value goes by days."""
    calendar, target = what_if.calendar, batch.target
    ids = joined([candidate.moved for candidate in candidates])
    edit = np.repeat(np.arange(len(batch)), [len(candidate.moved) for candidate in candidates])
    is_hourly = what_if.ids.grain(ids) == Grain.HOUR
    keep = is_hourly | (np.bincount(edit, is_hourly, len(batch)) == 0)[edit]
    ids, edit = ids[keep], edit[keep]
    start, end = what_if.spans(ids)
    first, stop = hours_in(np.maximum(start, batch.start[edit]), np.minimum(end, batch.end[edit]), what_if.facts)
    of, hour = spread(first, np.maximum(stop - first, 0))
    _, once = np.unique(edit[of] * calendar.hours + hour * (not target.goes_by_days), return_index=True)
    edit, ids, hour = edit[of][once], ids[of][once], hour[once]
    is_own = (batch.subject[edit] >= 0) & (not target.is_price)
    return edit, Rows.at(
        what_if.facts, Grain.HOUR, calendar.key(np.where(is_own, batch.subject[edit], what_if.ids.entity(ids)), hour)
    )


def _a_location(what_if: WhatIf, candidate: Candidate) -> int:
    """Where to show a price that is the whole market's."""
    read = [rows.subject(price) for price, rows in what_if.readers(candidate.moved) if candidate.edit.target.has(price)]
    locations = distinct(joined(read))
    return int(locations[locations > REFERENCE].min(initial=locations.max()))


def _unseen(what_if: WhatIf, batch: Batch, edit_of: Ints, rows: Rows) -> tuple[Array, Array]:
    """For each row: the values at and below which, and from which on, the rules see no change."""
    target, nothing = batch.target, np.full((len(rows), 1), np.inf)
    is_own = not target.is_price and target.lead.source.quantity is not None and (batch.subject >= 0).all()
    if not is_own or batch.operator is Operator.VALUES:
        return -nothing, nothing
    start, end = (batch.start[edit_of], batch.end[edit_of]) if target.goes_by_days else (rows.start, rows.start + HOUR)
    each = Batch.of(target, Operator.SET, batch.subject[edit_of], start, end, batch.item[edit_of])
    floor, roof = unseen(what_if, what_if.touching(each))
    if target.lead.grain is Grain.INTERVAL:
        return floor[:, None] if target.lead.is_floored else -nothing, nothing
    return floor[:, None], roof[:, None]


def _find_caps(what_if: WhatIf, pairs: Sequence[tuple[Candidate, Explanation]]) -> None:
    """Where the rules cap a position's figure, any larger amount gives the same lines."""
    pairs = [(one, e) for one, e in pairs if e.intervals and not e.bound and one.edit.target.is_a_reading]
    if not pairs or pairs[0][0].edit.operator not in (Operator.SET, Operator.ADD, Operator.SCALE):
        return
    batch = what_if.touching(Batch.of_edits([candidate.edit for candidate, _ in pairs], what_if.facts))
    further = replace(batch, amount=batch.amount + np.abs(batch.amount) // 10 + batch.unit)
    moves = (try_batch(what_if, further).after != try_batch(what_if, batch).after).any(axis=1)
    for (_, explanation), count in zip(pairs, np.bincount(batch.edit, moves, len(pairs)), strict=True):
        explanation.bound = "" if count else AT_LEAST


def _widen(what_if: WhatIf, pairs: Sequence[tuple[Candidate, Explanation]]) -> None:
    """The bill cannot show when an edit began, if it would change nothing in the hours before. So take those in."""
    edits = [candidate.edit for candidate, _ in pairs]
    if not edits or edits[0].target.goes_by_days or edits[0].operator is Operator.VALUES:
        return
    calendar, batch = what_if.calendar, Batch.of_edits(edits, what_if.facts)
    first, stop = hours_in(batch.start, batch.end, what_if.facts)
    edges = calendar.start + HOUR * np.r_[calendar.first_hour, calendar.hours]
    start, end = edges[calendar.day_of_hour[first]], edges[calendar.day_of_hour[stop - 1] + 1]
    for side, (begins, ends) in enumerate(((start, batch.start), (batch.end, end))):
        some = np.flatnonzero(ends > begins)
        beside = what_if.touching(replace(batch, start=begins, end=ends).take(some))
        trial = try_batch(what_if, beside)
        speaks = trial.is_moved & (trial.before.grain == Grain.HOUR)
        times = what_if.spans(beside.line_set[speaks])[1 - side]
        (np.minimum if side else np.maximum).at(end if side else start, some[beside.edit[speaks]], times)
    for (_, explanation), *reach in zip(
        pairs, np.minimum(start, batch.start).tolist(), np.maximum(end, batch.end).tolist(), strict=True
    ):
        explanation.reach = reach[0], reach[1]
