"""Only the user who started the workbench gets in."""

from __future__ import annotations

import secrets

from flask import Flask, Response, request
from markupsafe import Markup

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)
# Not a redirect: after a click in another site's page, the browser would hold the cookie back.
_ONWARD = Markup('<!doctype html><meta http-equiv="refresh" content="0; url={home}"><a href="{home}">Open Shadow</a>')


def guard(app: Flask, token: str) -> None:
    """A browser sends a cookie to every port of a host. So ours is kept to the app's own path, which is secret too."""

    def is_the_token(text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), token.encode())

    @app.before_request
    def admit() -> Response | None:
        host = f"127.0.0.1:{request.environ['SERVER_PORT']}"
        cookie = f"shadow-{request.environ['SERVER_PORT']}"
        if request.headers.get("Host") != host:
            return _refused(f"Shadow answers only at {host}.")
        is_ours = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refused("Shadow takes requests only from its own pages.")
        if request.method == "GET" and is_the_token(request.args.get("token", "")):
            response = Response(_ONWARD.format(home=f"{request.script_root}/"))
            response.set_cookie(cookie, token, path=f"{request.script_root}/", httponly=True, samesite="Strict")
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
