"""Downloading, against a server on loopback."""

import hashlib
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hawkes_est.datasets.fetching import MissingDataError, RemoteFile, fetch_file

CONTENT = b"day,cases\n1,3\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.path == "/absent":
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(CONTENT)))
        self.end_headers()
        self.wfile.write({"/whole": CONTENT, "/cut": CONTENT[:5], "/changed": CONTENT.upper()}[self.path])

    def log_message(self, *args):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.delenv("HAWKES_EST_OFFLINE")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests = []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def remote(server, path="whole"):
    return RemoteFile("cases.csv", f"http://127.0.0.1:{server.server_port}/{path}", hashlib.sha256(CONTENT).hexdigest())


def test_a_file_is_downloaded_once(server, tmp_path):
    for _ in range(2):
        assert fetch_file(remote(server), tmp_path / "new" / "folder").read_bytes() == CONTENT
    assert server.requests == ["/whole"]


def test_data_home_then_the_environment_then_the_cache(server, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_dir", lambda name: tmp_path / name)
    monkeypatch.setenv("HAWKES_EST_DATA", str(tmp_path / "named"))
    assert fetch_file(remote(server), tmp_path / "given").parent.name == "given"
    assert fetch_file(remote(server)).parent.name == "named"
    monkeypatch.delenv("HAWKES_EST_DATA")
    assert fetch_file(remote(server)).parent.name == "hawkes_est"


@pytest.mark.parametrize("path", ["absent", "cut", "changed"])
def test_a_failed_download_leaves_nothing(server, tmp_path, path):
    with pytest.raises(MissingDataError, match=f"(?s)download failed.*/{path} to that folder"):
        fetch_file(remote(server, path), tmp_path)
    assert not list(tmp_path.iterdir())


def test_downloading_can_be_switched_off(server, tmp_path, monkeypatch):
    with pytest.raises(MissingDataError, match="downloading is off"):
        fetch_file(remote(server), tmp_path, download_if_missing=False)
    monkeypatch.setenv("HAWKES_EST_OFFLINE", "1")
    with pytest.raises(MissingDataError, match="downloading is off"):
        fetch_file(remote(server), tmp_path)
    assert not server.requests


def test_a_changed_local_file_is_refused_and_kept(server, tmp_path):
    (tmp_path / "cases.csv").write_text("my own notes")
    with pytest.raises(ValueError, match="checksum"):
        fetch_file(remote(server), tmp_path)
    assert (tmp_path / "cases.csv").read_text() == "my own notes" and not server.requests


def test_missing_extra_is_named(server, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match="datasets extra"):
        fetch_file(remote(server), tmp_path)
