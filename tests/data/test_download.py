import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from dpplib.errors import RunError
from dpplib.text.download import download
from studies import write

SUM = hashlib.sha256(b">a\nACGT\n").hexdigest()


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    served = write(tmp_path / "served", {"a b.fasta": ">a\nACGT\n"}).parent
    with HTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_good_file_is_fetched_once(url, tmp_path):
    download(url, {"a b.fasta": SUM}, tmp_path / "got")
    (tmp_path / "served/a b.fasta").unlink()
    download(url, {"a b.fasta": SUM}, tmp_path / "got")
    assert (tmp_path / "got/a b.fasta").read_text() == ">a\nACGT\n"


@pytest.mark.parametrize(("name", "message"), [("a b.fasta", "SHA-256"), ("absent", "404")])
def test_a_wrong_or_missing_file_is_not_saved(url, tmp_path, name, message):
    with pytest.raises(RunError, match=message):
        download(url, {name: "0" * 64}, tmp_path / "got")
    assert not (tmp_path / "got").exists()
