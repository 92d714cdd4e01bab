"""Serve the workbench on this machine alone."""

from __future__ import annotations

import logging
import secrets
import shutil
from pathlib import Path
from typing import Any

import waitress

from shadow.common.problems import InputError, Problem
from shadow.market.constants import DOWNLOADS
from shadow.workbench.app import MOST_BYTES, create_app


def open_server(folder: Path, port: int, downloads: str = DOWNLOADS) -> tuple[Any, str]:
    """A server that listens, and serves once it is run; and the address with its token. Port 0 takes any free one."""
    token = secrets.token_urlsafe(24)
    app = create_app(folder, token, downloads)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    try:
        server = waitress.create_server(
            app, host="127.0.0.1", port=port, threads=8, max_request_body_size=MOST_BYTES + 1
        )
    except OSError as error:
        raise InputError(Problem(f"Port {port} cannot be used ({error.strerror}).", "Leave --port out.")) from error
    shutil.rmtree(app.extensions["bench"].desk.own / "uploads", ignore_errors=True)  # copies that a kill left behind
    return server, f"http://127.0.0.1:{server.effective_port}/?token={token}"
