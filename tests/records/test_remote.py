"""Input behind URLs, from servers that run here on loopback."""

import io
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from importlib import import_module
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
from fsspec import AbstractFileSystem

from pipeline.errors import FatigueError
from pipeline.records.faults import UnreadableFile
from pipeline.records.files import remote, remote_folders
from pipeline.records.files.listing import list_inputs
from pipeline.records.zarr_writer import write_zarr
from tests.execution.archives import BLOCK, Site, assert_same, waves
from tests.records.formats.writers import write_bladed, write_hawc2_binary
from tests.records.helpers import Read, csv_text, record, write

pytestmark = pytest.mark.filterwarnings("ignore:The async(ore|hat) module")
TIME, VALUES = record()


@pytest.fixture(autouse=True)
def hasty(monkeypatch):
    monkeypatch.setattr(remote, "PAUSES", (0, 0))


class Pages(SimpleHTTPRequestHandler):
    """Serves a folder. The server's `status` may answer a request with an error instead."""

    def send_head(self):
        if status := self.server.status(self):
            return self.send_error(status)
        if not (self.server.ranges and "Range" in self.headers):
            return super().send_head()
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        content = Path(self.translate_path(self.path)).read_bytes()[first : last + 1]
        self.send_response(206)
        self.send_header("Content-Length", len(content))
        self.end_headers()
        return io.BytesIO(content)

    def send_header(self, keyword, value):
        if keyword not in self.server.withheld:
            super().send_header(keyword, value)

    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path):
    pytest.importorskip("aiohttp")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Pages, directory=tmp_path)) as server:
        server.status, server.ranges, server.withheld = lambda request: None, True, ()
        server.url = f"http://logger:secret@127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def ftp(tmp_path):
    pytest.importorskip("pyftpdlib")
    from pyftpdlib import authorizers, handlers, ioloop, servers

    class Handler(handlers.FTPHandler):
        authorizer, auth_failed_timeout, busy = authorizers.DummyAuthorizer(), 0.001, 0

        def ftp_MLSD(self, path):
            Handler.busy -= 1
            return self.respond("450 Busy.") if Handler.busy >= 0 else super().ftp_MLSD(path)

    Handler.authorizer.add_user("logger", "secret", str(tmp_path))
    server, done = servers.FTPServer(("127.0.0.1", 0), Handler, ioloop.IOLoop()), threading.Event()
    server.url = f"ftp://logger:secret@127.0.0.1:{server.address[1]}"

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    thread = threading.Thread(target=serve)
    thread.start()
    yield server
    done.set()
    thread.join()


def halves(folder):
    write(folder / "log 1.csv", csv_text(TIME[:30], VALUES[:30]))
    write(folder / "late" / "log2.CSV", csv_text(TIME[30:], VALUES[30:]))
    write(folder / "desktop.ini", "[ViewState]")


@pytest.mark.parametrize("kind", ["web", "ftp"])
def test_folders_patterns_and_files(tmp_path, request, kind):
    halves(tmp_path / "site")
    url = request.getfixturevalue(kind).url
    for files in ("site", "site/", "site/**/*.csv", "s*/**"):
        assert Read(f"{url}/{files}").equals(TIME, VALUES)
    assert Read(f"simplecache::{url}/site/late/log2.CSV").equals(TIME[30:], VALUES[30:])
    assert list_inputs([f"{url}/none/*.csv", f"{url}/site/none.csv"]) == []


@pytest.mark.parametrize(
    ("kind", "withheld"), [("ftp", ()), ("web", ()), ("web", ("Last-Modified", "Content-Length"))]
)
def test_a_file_that_grows_or_is_corrected_is_read_again(tmp_path, request, kind, withheld):
    server, x = request.getfixturevalue(kind), waves(2 * BLOCK)
    server.withheld = withheld
    far, near = Site(tmp_path / "far"), Site(tmp_path / "near")
    far.edit("archive/*", f"{server.url}/far/archive/*.csv")
    far.write("a.csv", x, 0, BLOCK)
    far.run()
    for values in (x, x[::-1]):  # The second has the size of the first.
        for site in (far, near):
            site.write("a.csv", values)
        assert_same(far.run(), near.run())
    assert far.run()["blocks_computed"] == 0
    assert (list_inputs(f"{server.url}/far/archive") == list_inputs(f"{server.url}/far/archive")) != bool(
        withheld
    )
    assert not any(b"secret" in path.read_bytes() for path in far.store.rglob("*") if path.is_file())


@pytest.mark.parametrize("ranges", [True, False])
def test_a_file_larger_than_one_request(tmp_path, web, monkeypatch, small_pieces, ranges):
    monkeypatch.setattr(remote, "_BLOCK", 500)
    web.ranges = ranges
    write(tmp_path / "a.csv", csv_text(TIME, VALUES))
    assert Read(f"{web.url}/a.csv").equals(TIME, VALUES)


@pytest.mark.parametrize("name", ["a.csv", "a.zarr"])
def test_any_request_may_fail_once(tmp_path, web, name):
    write(tmp_path / "a.csv", csv_text(TIME, VALUES))
    write_zarr(tmp_path / "a.zarr", [(TIME, {"SG1": VALUES})], {})
    seen = set()

    def once(request):
        key = request.command, request.path, request.headers["Range"]
        # zarr asks for several of these at once, and stops at the first that fails.
        return None if key in seen or "/.z" in request.path else seen.add(key) or 503

    web.status = once
    assert Read(f"{web.url}/*{name[1:]}").equals(TIME, VALUES)


@pytest.mark.parametrize(("status", "said"), [(503, r"failed 3 times \(HTTP 503\)"), (403, "refuses it")])
def test_a_failing_server_is_no_damaged_file_and_no_empty_folder(tmp_path, web, status, said):
    halves(tmp_path)
    web.status = lambda request: request.path.endswith(".CSV") and status
    with pytest.raises(UnreadableFile, match=rf"log2\.CSV: the server {said}") as caught:
        Read(f"{web.url}/**/*.csv")
    assert "secret" not in str(caught.value)
    web.status = lambda request: "late" in request.path and status
    for pattern in ("**/*.csv", "late/log2.CSV"):
        with pytest.raises(FatigueError, match=f"logger@.*the server {said}"):
            list_inputs(f"{web.url}/{pattern}")


def test_a_busy_ftp_server_and_a_wrong_password(tmp_path, ftp):
    halves(tmp_path / "site")
    ftp.handler.busy = 1
    assert len(list_inputs(f"{ftp.url}/site/**/*.csv")) == 2
    ftp.handler.busy = 100
    with pytest.raises(FatigueError, match="the server failed 3 times"):
        list_inputs(f"{ftp.url}/site/**/*.csv")
    with pytest.raises(FatigueError, match=r"logger@.*refuses it \(530"):
        list_inputs(ftp.url.replace("secret", "wrong") + "/*.csv")


def test_zarr_over_ftp_is_refused_by_name(tmp_path, ftp):
    write_zarr(tmp_path / "a.zarr", [(TIME, {"SG1": VALUES})], {})
    with pytest.raises(UnreadableFile, match="not read over FTP"):
        Read(f"{ftp.url}/*.zarr")


def test_a_bucket_is_listed_afresh(tmp_path, monkeypatch):
    class Bucket(AbstractFileSystem):
        """Remembers its listings, as the file systems of object stores do."""

        protocol = "bucket"

        def ls(self, path, detail=True, **_):
            if path not in self.dircache:
                self.dircache[path] = [
                    {
                        "name": f"{path}/{own.name}",
                        "size": 1,
                        "type": "file" if own.is_file() else "directory",
                    }
                    for own in (tmp_path / path).iterdir()
                ]
            return self.dircache[path]

        def info(self, path, **_):
            return {"name": path, "size": 0, "type": "directory"}

        def invalidate_cache(self, path=None):
            self.dircache.pop(path, None) if path else self.dircache.clear()

    monkeypatch.setitem(import_module("fsspec.registry")._registry, "bucket", Bucket)
    monkeypatch.setattr(remote_folders, "_BUCKETS", ("bucket",))
    halves(tmp_path / "site")
    assert len(list_inputs("bucket://site/")) == 2
    write(tmp_path / "site/late/log3.csv", "1")
    found = [entry.path for entry in list_inputs("bucket://site/")]
    assert found == [f"bucket://site/{name}" for name in ("late/log2.CSV", "late/log3.csv", "log 1.csv")]


@pytest.mark.parametrize("writer", [write_bladed, write_hawc2_binary])
def test_a_header_and_its_data_on_a_web_server_are_one_record(tmp_path, web, writer):
    data = writer(tmp_path / "data" / "a", 0, np.arange(8.0))
    (header,) = set(data.parent.iterdir()) - {data}
    urls = [f"{web.url}/data/{name}" for name in ("*", quote(header.name), quote(data.name))]
    before = [list_inputs(url) for url in urls]
    assert [[source.rows for source in Read(url).sources] for url in urls] == [[8]] * 3
    write(header, header.read_bytes() + b"\n")
    assert all(list_inputs(url) != listed for url, listed in zip(urls, before, strict=True))
