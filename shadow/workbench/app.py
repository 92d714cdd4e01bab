"""The web app: its screens, and the actions that all of them share."""

from __future__ import annotations

import json
import re
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request, send_from_directory
from werkzeug.exceptions import HTTPException

from shadow.common.problems import Problem
from shadow.inputs.files import limits
from shadow.market.constants import DOWNLOADS
from shadow.report.formats.templating import script_hash, source_of
from shadow.workbench.bench import Bench
from shadow.workbench.built import OUT_OF_DATE, PACK, Built
from shadow.workbench.guard import guard
from shadow.workbench.jobs import problems_in
from shadow.workbench.month_state import Today
from shadow.workbench.replies import bench, field, go, month_called, page, refused, seen, state_of
from shadow.workbench.screens import bills, close, codes, describe, files, finding, findings, journals, matching, months

MOST_BYTES = 4 << 30  # in one drop
_ASSETS = {"report.css": "text/css", "workbench.css": "text/css", "workbench.js": "text/javascript"}
_DOWNLOADS = re.compile(r"((earlier/\d+/)?results|pack|packets|journals|signed)/[^/\\]+")


def create_app(folder: Path, token: str, downloads: str = DOWNLOADS) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.config |= {
        "MAX_CONTENT_LENGTH": MOST_BYTES,
        "MAX_FORM_PARTS": limits.FILES,
        "MAX_FORM_MEMORY_SIZE": 4 * limits.SETTINGS_BYTES,
    }
    app.extensions["bench"] = Bench(folder, downloads)
    guard(app, token)
    app.before_request(app.extensions["bench"].desk.recover)
    for screen in (months, files, describe, matching, codes, findings, finding, close, bills, journals):
        app.register_blueprint(screen.routes)
    app.get("/assets/<name>")(_asset)
    app.get("/state")(_state)
    app.get("/<month>/file/<path:name>")(_download)
    for action in (apply, undo, cancel):
        app.post(f"/{action.__name__}")(action)
    app.register_error_handler(Exception, _failed)
    return app


def _asset(name: str) -> Response:
    return Response(source_of(name), mimetype=_ASSETS[name]) if name in _ASSETS else abort(404)


def _state() -> Response:
    name, job, download = request.args.get("month"), bench().jobs.current, bench().jobs.download
    return jsonify(
        state=state_of(month_called(name) if name else None),
        title=job and job.title,
        stage=job and ("Stopping" if job.is_cancelled else job.stage),
        download=download and download.stage,
    )


def _download(month: str, name: str) -> Response:
    if not _DOWNLOADS.fullmatch(name):
        abort(404)
    built_as = PACK if name.startswith(f"{PACK}/") else name.removesuffix(".zip")
    if Built(month_called(month), Today(bench().store)).standing_of(built_as) == OUT_OF_DATE:
        problem = Problem("It is out of date, and should not be sent.", "Build it again.", name)
        return Response(page("failed", None, problems=[problem]), 410)
    response = send_from_directory(month_called(month).folder, name, as_attachment=not name.endswith(".html"))
    response.headers["Content-Security-Policy"] = (
        f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{script_hash()}'; "
        "form-action 'none'; frame-ancestors 'none'"
    )
    return response


def apply() -> Response:
    bench().store.apply(json.loads(request.form["text"]), request.form["base"], field("what"), field("run"))
    if name := field("run"):
        bench().start_run(month_called(name))
    return go(field("then") if re.fullmatch(r"/\w.*", field("then")) else "")


def undo() -> Response:
    if name := bench().store.undo(seen()):
        bench().start_run(month_called(name))
    return go()


def cancel() -> Response:
    bench().jobs.cancel(downloads=bool(field("download")))
    return go()


def _failed(error: Exception) -> tuple[Response | str, int]:
    """A message in its place, and never a bare error page."""
    status = (error.code or 400) if isinstance(error, HTTPException) else 200
    if status == 413:
        most = f"{limits.size_text(MOST_BYTES)} and {limits.FILES:,} files"
        problems = [Problem(f"That is over the limit of {most} at a time.", "Drop fewer files at once.")]
    elif isinstance(error, HTTPException):
        problems = [
            Problem("There is no such page, month or file.", "It may have been moved. Start again from Months.")
        ]
    else:
        problems = problems_in(error)
    return refused(problems) if request.method == "POST" else page("failed", None, problems=problems), status
