"""Serve the workbench on this machine alone."""

from __future__ import annotations

import logging
import secrets
import socket
from pathlib import Path
from typing import Any

import waitress

from shadow.common.problems import InputError, Problem
from shadow.market.constants import DOWNLOADS
from shadow.workbench.app import MOST_BYTES, create_app


def open_server(folder: Path, port: int, downloads: str = DOWNLOADS) -> tuple[Any, str]:
    """A server that listens, and serves once it is run; and the address with its token. Port 0 takes any free one."""
    listener, token, root = _listening_on(port), secrets.token_urlsafe(24), f"/{secrets.token_hex(8)}"
    logging.getLogger("waitress").setLevel(logging.ERROR)
    app = create_app(folder, token, downloads)
    server = waitress.create_server(
        app, sockets=[listener], url_prefix=root, threads=8, max_request_body_size=MOST_BYTES + 1
    )
    return server, f"http://127.0.0.1:{server.effective_port}{root}/?token={token}"


def _listening_on(port: int) -> socket.socket:
    """Waitress would set SO_REUSEADDR, with which Windows lets two servers share a port."""
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
    try:
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError as error:
        listener.close()
        raise InputError(Problem(f"Port {port} cannot be used ({error.strerror}).", "Leave --port out.")) from error
    return listener
