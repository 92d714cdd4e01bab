"""Only the workbench's own user gets in, and nothing that they send leaves the desk or becomes markup."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from tab import HOME, TOKEN, Tab

from shadow.common.problems import InputError
from shadow.workbench.server import open_server
from shadow.workbench.uploads import safe_name

MARKUP = '"><img src=x onerror=alert(1)>'


def files_under(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_every_address_needs_the_token(app):
    stranger = app.test_client()
    stranger.set_cookie("shadow-8123", "a guess", domain="127.0.0.1")
    addresses = app.url_map.bind("")
    for rule in app.url_map.iter_rules():
        method = "POST" if "POST" in rule.methods else "GET"
        path = addresses.build(rule.endpoint, dict.fromkeys(rule.arguments, "2025-11"), method)
        for query in ("", "?token=", "?token=another", "?token=é"):
            assert stranger.open(path + query, method=method, base_url=HOME).status_code == 403, path


def test_the_token_becomes_a_cookie_that_no_script_or_other_site_gets(app):
    answer = app.test_client().get(f"/?token={TOKEN}", base_url=f"{HOME}/secret")
    assert "url=/secret/" in answer.text
    assert {"HttpOnly", "SameSite=Strict", "Path=/secret/"} <= set(answer.headers["Set-Cookie"].split("; "))


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "shadow.example:8123"},
        {"Host": "127.0.0.1:8124"},
        {"Origin": "http://shadow.example"},
        {"Origin": "http://127.0.0.1:8124"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
    ids=str,
)
def test_another_host_or_origin_is_refused_even_with_the_cookie(app, folder, headers):
    client, cookie = app.test_client(use_cookies=False), {"Cookie": f"shadow-8123={TOKEN}"}
    assert client.get("/", base_url=HOME, headers=cookie | {"Origin": HOME}).status_code == 200
    assert client.get("/", base_url=HOME, headers=cookie | headers).status_code == 403
    assert client.post("/sample", base_url=HOME, headers=cookie | headers).status_code == 403
    assert not (folder / "2025-11").exists()


def test_it_listens_on_loopback_with_a_new_token_and_names_a_port_that_is_taken(folder):
    (server, address), (other, other_address) = open_server(folder, 0), open_server(folder, 0)
    try:
        assert server.socket.getsockname()[0] == "127.0.0.1"
        assert address.partition("token=")[2] != other_address.partition("token=")[2]
        with pytest.raises(InputError, match="cannot be used"):
            open_server(folder, int(server.effective_port))
    finally:
        server.close()
        other.close()


@pytest.mark.parametrize(
    ("name", "kept_as"),
    [
        ("../../up.csv", "up.csv"),
        ("C:\\Windows\\up.csv", "up.csv"),
        ("a:b.csv", "a_b.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("..", "file"),
        ("Zähler Süd.xlsx", "Zähler Süd.xlsx"),
        ("é" * 400 + ".csv", "é" * 75 + ".csv"),  # 150 bytes
    ],
    ids=range(7),
)
def test_a_files_name_is_only_a_name(name, kept_as):
    assert safe_name(name) == kept_as


def test_the_printed_address_opens_from_another_page_whose_server_gets_no_key(analyst):
    heard = []

    class Neighbour(BaseHTTPRequestHandler):
        def do_GET(self):
            heard.append(str(self.headers))
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(f'<a href="{analyst.address}">Shadow</a>'.encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Neighbour) as neighbour:
        threading.Thread(target=neighbour.serve_forever, args=(0.01,), daemon=True).start()
        analyst.page.goto(f"http://127.0.0.1:{neighbour.server_port}/")
        analyst.context.clear_cookies()
        page = analyst.context.new_page()
        page.goto(f"http://localhost:{neighbour.server_port}/")  # to a browser, that is another site
        page.get_by_text("Shadow").click()
        page.get_by_text("Welcome to Shadow").wait_for()
        neighbour.shutdown()
    assert len(heard) >= 2
    assert analyst.address.partition("token=")[2] not in "".join(heard)


def test_an_upload_stays_in_its_month(tab, folder):
    assert tab.drop({"../../up.csv": b"a,b\n", "/up.csv": b"c,d\n"}, month="2025-11") == {"go": "/2025-11/files"}
    assert "is not a month" in tab.drop({"up.csv": b"a,b\n"}, month="../2025-11")["message"]
    assert "no longer waiting" in tab.post("/place", upload="../..", month="2025-11")["message"]
    shown = {name for name in files_under(folder.parent) if "/.shadow/" not in name}
    assert shown == {"my desk/2025-11/data/up.csv", "my desk/2025-11/data/up (2).csv"}


def test_an_upload_obeys_the_limits_and_leaves_nothing(app, tab, folder, monkeypatch):
    monkeypatch.setattr("shadow.inputs.files.limits.FILE_BYTES", 1_000)
    assert "over the limit" in tab.drop({"fine.csv": b"a", "large.csv": b"a" * 1_001}, month="2025-11")["message"]
    app.config["MAX_CONTENT_LENGTH"] = 1_500
    assert "fewer files" in tab.drop({"a.csv": b"a" * 900, "b.csv": b"a" * 900}, month="2025-11")["message"]
    assert [name for name in files_under(folder) if not name.endswith("lock")] == []


def test_only_results_can_be_downloaded_and_only_the_months_files_moved(tab, month, folder):
    (folder / "private.csv").write_text("secret")
    tab.run()
    assert tab.get("/2025-11/file/results/findings.json").status_code == 200
    for name in ("../private.csv", "results/../../private.csv", "results/..%2F..%2Fprivate.csv", "notes.json"):
        assert tab.get(f"/2025-11/file/{name}").status_code == 404
    assert tab.get("/assets/..%2Fpyproject.toml").status_code == 404
    assert "no longer among" in tab.post("/2025-11/move", file="2025-11/../private.csv", to="data")["message"]
    assert "secret" not in tab.get("/2025-11/describe?file=private.csv").text


def test_users_text_stays_text_on_every_screen(app, month, folder):
    for path in (
        (month / "data").glob("*schedules.csv"),
        (month / "data").glob("transactions.csv"),
        month.glob("bill/*"),
    ):
        for one in path:
            one.write_text(one.read_text().replace("410001", "<img src=x>"))
    (month / "data" / "a&b's.csv").write_text("<img src=x>,Day,MW\n<img src=x>,2025-11-01,3\n")
    tab = Tab(app)
    tab.show("/")
    tab.agree(tab.post("/participant", participant=MARKUP))
    tab.run()
    finding = f"/2025-11/findings/{tab.findings[0]}"
    tab.post(f"{finding}/note", owner=MARKUP, text=MARKUP)
    asked = tab.post(f"{finding}/decide", reason=MARKUP, how="disputed", run=tab.field("run"))
    assert "<img" not in asked["dialog"]
    tab.agree(asked)
    describe = "/2025-11/describe?file=2025-11/data/a%26b's.csv"
    for path in ("/", "/2025-11/findings", f"/2025-11/findings?search={MARKUP}", finding, describe, "/2025-11/close"):
        assert "<img src=x" in tab.show(path) or "search" in path
        assert not tab.page.select("img"), path
