"""Only the user who started the workbench gets in."""

from __future__ import annotations

import secrets

from flask import Flask, Response, redirect, request
from werkzeug.wrappers import Response as AnyResponse

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)


def guard(app: Flask, token: str) -> None:
    def is_the_token(text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> AnyResponse | None:
        host = f"127.0.0.1:{request.environ['SERVER_PORT']}"
        cookie = f"shadow-{request.environ['SERVER_PORT']}"  # a browser shares cookies between ports
        if request.headers.get("Host") != host:
            return _refused(f"Shadow answers only at {host}.")
        is_ours = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refused("Shadow takes requests only from its own pages.")
        if request.method == "GET" and is_the_token(request.args.get("token", "")):
            response = redirect("/")  # which takes the token out of the address bar
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
            return response
        if not is_ours or not is_the_token(request.cookies.get(cookie, "")):
            return _refused("Open the address that `shadow open` printed. It holds your key, which is new each time.")
        return None

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Cache-Control"] = "no-store"
        return response


def _refused(text: str) -> Response:
    return Response(text, 403, mimetype="text/plain")
