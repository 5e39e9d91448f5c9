"""The download path, against a server of our own on loopback."""

import hashlib
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from epibook.execute import execute
from epilabs.datasets import _download, load_survey
from epilabs.datasets._catalogue import CATALOGUE
from epilib import InputError

NAME = "bulgaria-hepatitis-a"
MADE_UP = b"Age\tPos\tTot\n1\t2\t10\n2\t5\t10\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.paths.append(self.path)
        self.send_response(self.server.status)
        self.send_header("Content-Length", str(len(MADE_UP)))
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Serves a made-up file in the place of the Bulgarian survey."""
    entry = CATALOGUE[NAME]
    remote = replace(entry.remote, sha256=hashlib.sha256(MADE_UP).hexdigest())
    monkeypatch.setitem(CATALOGUE, NAME, replace(entry, remote=remote))
    monkeypatch.setenv("EPILIB_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("EPILIB_DATA_DIR", raising=False)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.status, server.body = [], 200, MADE_UP
        monkeypatch.setattr(_download, "_HOST", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def cached(tmp_path):
    return [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_one_quiet_download_from_the_pinned_commit(server, capfd):
    for _ in range(2):
        assert load_survey(NAME).frame["positive"].tolist() == [2, 5]
    assert server.paths == [
        "/OUCRU-Modelling/serosv/d05c164031a03855f543bb47239ae541045b5570"
        "/data-raw/serobook_datasets/HAV-BUL.dat"
    ]
    assert capfd.readouterr() == ("", "")


def test_a_damaged_cache_is_fetched_again(server, tmp_path):
    load_survey(NAME)
    cached(tmp_path)[0].write_bytes(MADE_UP.replace(b"5", b"6"))
    assert load_survey(NAME).frame["positive"].tolist() == [2, 5]
    assert len(server.paths) == 2


@pytest.mark.parametrize(
    ("status", "body", "cause"),
    [
        (404, MADE_UP, "status 404"),
        (200, MADE_UP.replace(b"5", b"6"), "wrong checksum"),
        (200, MADE_UP[:5], "download failed|wrong checksum"),
    ],
)
def test_a_bad_download_gives_one_message_and_keeps_nothing(
    server, tmp_path, capfd, status, body, cause
):
    server.status, server.body = status, body
    with pytest.raises(InputError, match=cause) as caught:
        load_survey(NAME)
    assert all(
        part in str(caught.value) for part in ("by hand", "as HAV-BUL.dat", "EPILIB_DATA_DIR")
    )
    assert caught.value.__context__ is None
    assert capfd.readouterr() == ("", "")
    assert cached(tmp_path) == []


def test_a_server_that_never_answers(server, monkeypatch):
    server.shutdown()
    monkeypatch.setattr(_download, "_TIMEOUT_SECONDS", 0.05)
    with pytest.raises(InputError, match=r"download failed.*EPILIB_DATA_DIR"):
        load_survey(NAME)


def test_a_cache_that_cannot_be_written(server, tmp_path):
    (tmp_path / "cache").write_bytes(b"a file where the folder should be")
    with pytest.raises(InputError, match=r"Could not get.*cache.*EPILIB_DATA_DIR"):
        load_survey(NAME)


def test_the_data_folder_comes_first(server, monkeypatch, tmp_path):
    monkeypatch.setenv("EPILIB_DATA_DIR", str(tmp_path))
    (tmp_path / "HAV-BUL.dat").write_bytes(MADE_UP)
    assert len(load_survey(NAME).frame) == 2
    assert server.paths == []


def test_a_data_folder_without_the_file_falls_back_on_the_download(server, monkeypatch, tmp_path):
    monkeypatch.setenv("EPILIB_DATA_DIR", str(tmp_path))
    assert len(load_survey(NAME).frame) == 2
    assert len(server.paths) == 1


def test_a_changed_file_in_the_data_folder_is_refused_and_left_alone(server, monkeypatch, tmp_path):
    monkeypatch.setenv("EPILIB_DATA_DIR", str(tmp_path))
    (tmp_path / "HAV-BUL.dat").write_bytes(b"my own notes")
    with pytest.raises(InputError, match=r"HAV-BUL\.dat has the wrong checksum"):
        load_survey(NAME)
    assert (tmp_path / "HAV-BUL.dat").read_bytes() == b"my own notes"


def test_a_supplied_file_leaves_no_warning_in_a_notebook(monkeypatch, tmp_path):
    (tmp_path / "own.dat").write_bytes(MADE_UP)
    monkeypatch.setenv("EPILIB_DATA_DIR", str(tmp_path))
    code = (
        "from epilabs.datasets._download import Remote, fetch\n"
        f"print(fetch(Remote('', '', 'own.dat', {hashlib.sha256(MADE_UP).hexdigest()!r})).name)"
    )
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=[new_code_cell(code)], metadata={"kernelspec": kernel})
    (cell,) = execute("own", notebook, {}, chapter=False)[0].cells
    assert [output.text for output in cell.outputs] == ["own.dat\n"]
