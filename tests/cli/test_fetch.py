"""`shadow fetch-prices`, against a server of our own on loopback."""

import io
import select
import socket
import ssl
import struct
import sys
import threading
import zipfile
from contextlib import ExitStack, suppress
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme
from support import shadow

from shadow.inputs.prices.fetch import Fetcher
from shadow.market.constants import archives

REALTIME = "20241101realtime_zone_csv.zip"
BLOCKED = ("A proxy or firewall may be the cause", "Ask IT to allow 127.0.0.1", "HTTPS_PROXY", "in a browser")


def archive(text, days=30, last_day=""):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as packed:
        for day in range(1, days + 1):
            rows = last_day if last_day and day == days else text * 200
            packed.writestr(zipfile.ZipInfo(f"202411{day:02d}realtime_zone.csv"), rows)
    return content.getvalue()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, body = self.server, self.server.archive or archive(self.server.text)
        server.paths.append(self.path)
        trouble = server.troubles.pop(0) if server.troubles and "realtime" in self.path else None
        trouble = server.ancillary if "asp" in self.path or "rtlbmp" in self.path else trouble
        trouble = server.everywhere or trouble
        if trouble == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
            return
        if trouble == "silence":
            server.finished.wait(5)
            return
        body = {"page": b"<html>Maintenance</html>", "corrupt": body[:100] + b"?" + body[101:]}.get(trouble, body)
        self.send_response(trouble if isinstance(trouble, int) else 200)
        self.send_header("Content-Length", str(len(body)))
        if server.modified:
            self.send_header("Last-Modified", server.modified)
        self.end_headers()
        self.wfile.write(body[:50] if trouble == "cut" else body)

    def do_CONNECT(self):
        """As a proxy, which leads only to the test's other server."""
        self.server.paths.append(self.path)
        self.send_response(self.server.troubles[0] if self.server.troubles else 200)
        self.end_headers()
        if self.server.troubles:
            return
        with socket.create_connection(self.server.behind.server_address) as far, suppress(OSError):
            other = {far: self.connection, self.connection: far}
            while (ready := select.select(list(other), [], [], 5)[0]) and (data := ready[0].recv(1 << 16)):
                other[ready[0]].sendall(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Starts a server, with https if it is given an authority."""
    for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.lower(), raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr("shadow.inputs.prices.fetch._LONGEST_WAIT", 0)

    def start(authority=None):
        server = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        if authority:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.paths, server.troubles, server.text, server.finished = [], [], "first", threading.Event()
        server.ancillary = server.modified = server.archive = server.everywhere = None
        server.url = f"{'https' if authority else 'http'}://127.0.0.1:{server.server_port}"
        server.fetch = lambda *more: fetch(tmp_path, f"{server.url}/csv", *more)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        stack.callback(server.shutdown)
        stack.callback(server.finished.set)
        return server

    with ExitStack() as stack:
        yield start


@pytest.fixture
def server(serve):
    return serve()


def fetch(folder, url, *more):
    return shadow("fetch-prices", "--month", "2024-11", "--out", folder, "--base-url", url, "--timeout", 1, *more)


def put_proxy_before(server, proxy, monkeypatch):
    proxy.behind = server
    monkeypatch.setenv("HTTPS_PROXY", proxy.url)
    monkeypatch.setenv("NO_PROXY", "localhost")


def test_it_asks_each_time_whether_an_archive_changed(server, tmp_path):
    assert server.fetch("--generators").code == 0
    assert server.paths == [
        f"/csv/{d}/20241101{d}_{kind}_csv.zip" for d in ("damlbmp", "realtime", "rtlbmp") for kind in ("zone", "gen")
    ] + ["/csv/damasp/20241101damasp_csv.zip", "/csv/rtasp/20241101rtasp_csv.zip"]
    server.text = "corrected"
    assert server.fetch().text.count(": changed") == 5
    assert (tmp_path / REALTIME).read_bytes() == archive("corrected")


def test_it_takes_the_servers_word_that_nothing_changed_unless_told_to_refresh(server):
    server.modified = "Mon, 02 Dec 2024 10:00:00 GMT"
    server.fetch()
    server.text = "other"  # of the same length
    assert server.fetch().text.count(": unchanged") == 5
    assert server.fetch("--refresh").text.count(": changed") == 5
    server.text, server.modified = "third", "Tue, 03 Dec 2024 10:00:00 GMT"
    assert server.fetch().text.count(": changed") == 5


@pytest.mark.parametrize("trouble", [503, "cut", "page", "corrupt", "silence"])
def test_it_tries_again_a_bounded_number_of_times_and_keeps_only_whole_zips(server, tmp_path, trouble):
    server.troubles = [trouble]
    assert server.fetch().code == 0
    server.troubles, server.text = [trouble] * 9, "corrected"
    assert server.fetch("--refresh", "--retries", 1).refused(REALTIME, "earlier copy is kept")
    assert len(server.troubles) == 7
    assert (tmp_path / REALTIME).read_bytes() == archive("first")
    assert len(list(tmp_path.iterdir())) == 5


def test_a_missing_month_is_not_tried_again(server, tmp_path):
    server.troubles = [404, 404]
    assert server.fetch().refused("404")
    assert (server.troubles, (tmp_path / REALTIME).exists()) == ([404], False)


@pytest.mark.parametrize(
    ("days", "stamps", "is_whole"),
    [
        (29, (), False),
        (30, ("11/30/2024 13:55:00", "11/30/2024 14:00:00"), False),
        (30, ("11/30/2024 23:45:00", "12/01/2024 00:00:00"), False),
        (30, ("11/30/2024 23:55:00", "12/01/2024 00:00:00"), True),
    ],
)
def test_an_archive_is_complete_by_its_days(server, days, stamps, is_whole):
    server.archive = archive("first", days, "".join(f'"{stamp}",WEST\n' for stamp in stamps))
    assert (f"{REALTIME}: downloaded, but it lacks 1 day" not in server.fetch().text) == is_whole


@pytest.mark.parametrize("proxy_scheme", [None, "http", "https"])
@pytest.mark.parametrize("store", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_it_trusts_the_systems_certificates_and_the_bundle(serve, tmp_path, monkeypatch, store, proxy_scheme):
    if store == "SSL_CERT_FILE" and sys.platform != "linux":
        pytest.skip("Only on Linux does a file stand in for the system's store.")
    authority = trustme.CA()
    server = last = serve(authority)
    if proxy_scheme:
        last = serve(authority if proxy_scheme == "https" else None)
        put_proxy_before(server, last, monkeypatch)
    assert server.fetch().refused("certificate could not be verified", "REQUESTS_CA_BUNDLE", *BLOCKED)
    assert not server.paths
    authority.cert_pem.write_to_path(tmp_path / "root.pem")
    monkeypatch.setenv(store, str(tmp_path / "root.pem"))
    assert server.fetch().text.count(": downloaded") == 5
    assert last.paths
    assert ssl.SSLContext.__module__ == "ssl"


@pytest.mark.parametrize("name", ["missing.pem", "text.pem"])
def test_a_bundle_that_cannot_be_read_is_named(serve, tmp_path, monkeypatch, name):
    (tmp_path / "text.pem").write_text("not a certificate")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / name))
    assert serve(trustme.CA()).fetch().refused("no certificates could be read", name, "REQUESTS_CA_BUNDLE")


@pytest.mark.parametrize("trouble", [403, "page", "cut", "reset", "silence"])
def test_a_proxy_is_suspected_and_the_other_archives_still_come(server, tmp_path, trouble):
    server.troubles = [trouble]
    assert server.fetch("--retries", 0).refused(REALTIME, *BLOCKED)
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("trouble", [404, 503, "corrupt"])
def test_a_proxy_is_not_blamed_for_the_servers_own_trouble(server, trouble):
    server.troubles = [trouble]
    result = server.fetch("--retries", 0)
    assert result.refused(REALTIME)
    assert "firewall" not in result.text


def is_one_message(result, *words):
    counts = result.text.count("could not be downloaded"), result.text.count(".zip: failed")
    return result.refused(*words, *BLOCKED, f"did not try {REALTIME}") and counts == (1, 5)


@pytest.mark.parametrize(("trouble", "tries"), [("silence", 2), ("reset", 2), (407, 1)])
def test_a_host_that_never_answers_is_asked_for_one_archive(server, trouble, tries):
    server.everywhere = trouble
    assert is_one_message(server.fetch("--retries", 1))
    assert len(server.paths) == tries


def test_a_refused_connection_is_one_message(serve, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert is_one_message(fetch(tmp_path, f"http://127.0.0.1:{closed.getsockname()[1]}"))


def test_a_name_that_is_not_found_is_one_message(server, monkeypatch):
    def not_found(*_):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", not_found)
    assert is_one_message(server.fetch(), "name could not be found")


@pytest.mark.parametrize(("status", "words"), [(403, "did not let it through"), (407, "user name and password")])
def test_a_proxy_that_refuses_is_one_message(serve, monkeypatch, status, words):
    server, proxy = serve(trustme.CA()), serve()
    put_proxy_before(server, proxy, monkeypatch)
    proxy.troubles = [status]
    assert is_one_message(server.fetch(), words)


def test_it_gives_up_on_a_host_that_stops_answering(server):
    server.ancillary = "reset"
    assert server.fetch("--retries", 0).refused("did not try 20241101rtasp_csv.zip")
    assert len(server.paths) == 4


class Cancelled(BaseException):
    pass


@pytest.mark.parametrize(("step", "asked"), [("Asking for", 1), ("Trying", 2), ("Downloading", 3), ("Saving", 3)])
def test_a_cancelled_fetch_files_nothing_more(server, tmp_path, step, asked):
    def progress(text):
        if text.startswith(f"{step} {REALTIME}"):
            raise Cancelled

    server.troubles = [503]
    fetcher = Fetcher(tmp_path, server.url, 1, 2, False, progress)
    with pytest.raises(Cancelled):
        list(fetcher.fetch([date(2024, 11, 1)], lambda month: archives(month, False)))
    assert [path.name for path in tmp_path.iterdir()] == ["20241101damlbmp_zone_csv.zip"]
    assert len(server.paths) == asked


def test_a_server_may_lack_the_hourly_and_ancillary_prices_but_not_fail_on_them(server):
    server.ancillary = 404
    result = server.fetch()
    assert (result.code, result.text.count("not on the server")) == (0, 3)
    server.ancillary = 503
    assert server.fetch("--retries", 0).refused("rtasp", "503")
