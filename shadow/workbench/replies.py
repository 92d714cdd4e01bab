"""What the screens answer with. An action answers in JSON, which workbench.js shows beside the form that sent it."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from typing import Any

from flask import Response, abort, current_app, jsonify, request

from shadow.common.problems import InputError, Problem
from shadow.market.constants import PRICE_SETS
from shadow.report.formats.templating import render_html
from shadow.workbench.bench import Bench
from shadow.workbench.desk import MONTH, DeskFile, Month, fingerprint, stamps
from shadow.workbench.toml_edits import Change

_SPELT_OUT = {"rt": "real-time", "tccs": "TCCs", "gtrs": "grandfathered rights", "iso": "NYISO's own"}
_ADDRESS = re.compile(r' (href|src|action|formaction|data-live|data-ask)="(?=/)')


def bench() -> Bench:
    return current_app.extensions["bench"]


def month_called(name: str) -> Month:
    month = Month(bench().desk, name)
    return month if MONTH.fullmatch(name) and month.folder.is_dir() else abort(404)


def file_called(month: Month, key: str) -> DeskFile:
    """Only one that the month lists, so that no other path can be asked for."""
    found = next((file for file in month.files if file.key == key), None)
    if found is None:
        raise InputError(Problem("This file is no longer among the month's.", "Go back to Files.", key))
    return found


def state_of(month: Month | None) -> str:
    """It changes whenever a page about this month is out of date."""
    desk = bench().desk
    if month is None:
        return f"{stamps(desk.settings_path)}-{len(os.listdir(desk.folder))}-{bench().jobs.finished}"
    marks = stamps(month.notes_path, month.results / "findings.json", month.journals)
    return f"{fingerprint(month)}-{marks}-{bench().jobs.finished}"


def table_title(name: str) -> str:
    """'rt_schedules' as a list shows it."""
    if name in PRICE_SETS:
        words = f"{PRICE_SETS[name].title} prices"
    else:
        words = " ".join(_SPELT_OUT.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def fragment(name: str, /, **values: Any) -> str:
    """Its addresses are put under the app's secret path. The user's text has no bare quote, so it is left alone."""
    html = render_html(f"workbench/{name}.html.j2", table_title=table_title, **values).decode()
    return _ADDRESS.sub(rf"\g<0>{request.script_root}", html)


def page(name: str, month: Month | None, state: str = "", /, **values: Any) -> str:
    """`state` is that from before the values were gathered, if a job may have ended since."""
    own = bench()
    state, job = state or state_of(month), own.jobs.current
    return fragment(
        name,
        month=month,
        standing=own.state_of(month) if month else None,
        desk=own.desk,
        job=job,
        download=own.jobs.download,
        state=state,
        seen=json.dumps(own.store.sections),
        last_change=own.store.last_change,
        **values,
    )


def go(path: str = "") -> Response:
    """With no path, the page is loaded again."""
    return jsonify(go=path and request.script_root + path)


def ask(name: str, /, **values: Any) -> Response:
    return jsonify(dialog=fragment(name, **values))


def refused(problems: Sequence[Problem]) -> Response:
    return jsonify(message=fragment("problems", problems=problems))


def seen() -> dict[str, str]:
    try:
        return dict(json.loads(request.form.get("seen", "{}")))
    except (ValueError, TypeError):
        return {}


def review(what: str, change: Change, then: str = "", run: Month | None = None) -> Response:
    """Show a change to the settings before it is made. Afterwards, go to `then`, and check this month's bill again."""
    proposal = bench().store.propose(change, seen())
    return ask("review", what=what, proposal=proposal, text=json.dumps(proposal.after), then=then, run=run)


def field(name: str, needed_for: str = "") -> str:
    text = request.form.get(name, "").strip()
    if needed_for and not text:
        raise InputError(Problem(f"Give {needed_for}."))
    return text


def one_or_many(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else list(values)
