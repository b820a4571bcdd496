"""A server on loopback that has the traps of the real FRED site."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from samples import FRED_FILES, PAGE, vintage


class Asked(list):
    """The paths that the server was asked for. `failures` holds the statuses to answer a name with first."""

    def __init__(self):
        self.failures, self.waits = {}, []


@pytest.fixture
def site(monkeypatch):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("Historical/FRED-MD_2024m03.csv", vintage(24))
    pages = {
        f"{FRED_FILES}/monthly/current.csv": vintage(1),
        f"{FRED_FILES}/monthly/2026-03-md.csv": vintage(3),
        f"{FRED_FILES}/monthly/2026-04-md.csv?hash=a&b=1": vintage(4),
        f"{FRED_FILES}/quarterly/2026-02-qd.csv": vintage(2),
        f"{FRED_FILES}/historical-vintages-of-fred-md-2015-01-to-2026-12.zip": archive.getvalue(),
    }
    pages[PAGE] = "".join(f'<a href="{path.replace("&", "&amp;")}">x</a>' for path in pages).encode()
    pages[f"{FRED_FILES}/monthly/2018-01.csv"] = vintage(18)
    pages[f"{FRED_FILES}/monthly/2019-01.csv"] = vintage(19).replace(b"A,B", b"B")
    pages[f"{FRED_FILES}/monthly/2020-01.csv"] = vintage(20)
    asked = Asked()
    asked.pages = pages
    monkeypatch.setattr("time.sleep", asked.waits.append)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            asked.agent = self.headers["User-Agent"]
            asked.proxy_login = self.headers["Proxy-Authorization"]
            if statuses := asked.failures.get(self.path.rpartition("/")[2], asked.failures.get("all")):
                self.send_response(statuses.pop())
                self.send_header("Retry-After", "7")
                return self.end_headers()
            body = pages.get(self.path, b"<!DOCTYPE html><html>No such page</html>")
            self.send_response(200)
            self.send_header("Content-Length", str(len(body) + 50 * self.path.endswith("2020-01.csv")))
            self.end_headers()
            return self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("MACROML_FRED_URL", f"http://127.0.0.1:{server.server_port}")
        yield asked
        server.shutdown()
