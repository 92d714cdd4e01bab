"""Match the user's ids to the bill's, and their places to NYISO's."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches

from flask import Blueprint, Response, request

from shadow.common.problems import InputError, Problem
from shadow.common.quoting import code_value
from shadow.market.constants import REFERENCE_BUS, ZONES
from shadow.workbench.desk import Month
from shadow.workbench.examine import PRICES, parts_of
from shadow.workbench.month_history import results_in
from shadow.workbench.replies import bench, month_called, page, review, state_of
from shadow.workbench.toml_edits import merge

routes = Blueprint("matching", __name__)
_MOST_IDS = 200
_ALIKE = 0.8


def likely_pairs(month: Month, ours: Collection[str], billed: Collection[str]) -> dict[str, tuple[str, str]]:
    """For some of our ids, the bill's that it probably is, and why."""
    found = {id: (near[0], "spelt alike") for id in ours if (near := get_close_matches(id, billed, 1, _ALIKE))}
    for file in (file for file in month.files if file.part != PRICES):
        with suppress(InputError):
            for columns in (part.columns for part in parts_of(file.path)):
                own = next(
                    (column for column in columns if any(text in ours for text in column.texts[:_MOST_IDS])), None
                )
                for other in (column for column in columns if own and column is not own):
                    pairs = set(zip(own.cells if own else (), other.cells, strict=True))
                    if len(pairs) == len({id for id, _ in pairs}) == len({theirs for _, theirs in pairs}):
                        why = f"beside it in {file.path.name}"
                        found |= {id: (theirs, why) for id, theirs in pairs if id in ours and theirs in billed}
    with suppress(InputError):
        for finding in results.open_findings if (results := results_in(month.results)) else ():
            found |= {id: (str(theirs), "its lines are equal") for id, theirs in finding.advice.get("ids", {}).items()}
    return found


@routes.get("/<name>/match")
def match(name: str) -> str:
    month = month_called(name)
    state, checked = state_of(month), bench().checked(month)
    ours = sorted(checked.our_ids - checked.billed_ids)[:_MOST_IDS] if checked else []
    billed = sorted(checked.billed_ids) if checked else []
    return page(
        "match",
        month,
        state,
        checked=checked,
        ours=ours,
        billed=billed,
        likely=likely_pairs(month, ours, billed) if ours else {},
        stated=bench().store.settings.ids,
        places={"the reference bus": REFERENCE_BUS, **ZONES},
    )


@routes.post("/<name>/match")
def save(name: str) -> Response:
    def pairs(key: str) -> dict[str, str]:
        both = zip(request.form.getlist(f"{key}.ours"), request.form.getlist(f"{key}.theirs"), strict=False)
        return {ours: theirs.strip() for ours, theirs in both if theirs.strip()}

    ids, places = pairs("id"), pairs("place")
    if odd := next((text for text in places.values() if not text.isdecimal()), None):
        raise InputError(Problem(f"'{odd}' is not a PTID.", "Give NYISO's number for the location, such as 61761."))
    more = {"ids": ids, "locations": {ours: code_value(ptid) for ours, ptid in places.items()}}
    return review(
        "Match ids and places", lambda values: merge(values, {k: v for k, v in more.items() if v}), f"/{name}/files"
    )
