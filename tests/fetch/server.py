"""A loopback server that gives the documented replies of the download services, and their failures."""

from __future__ import annotations

import re
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PORTAL = b"<html><body>Please log in to the network</body></html>"


class Server(ThreadingHTTPServer):
    """Serves ``files``. ``faults[path]`` lists what goes wrong in the next requests for that path:

    a status code, "cut" (the reply stops halfway), "hang up", "portal" (a web page with status 200), or
    "whole" (the Range header is ignored).
    """

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files: dict[str, bytes | Callable[[], bytes]] = {}
        self.redirects: dict[str, str] = {}
        self.faults: dict[str, list[int | str]] = defaultdict(list)
        self.requests: list[tuple[str, str | None]] = []
        self.sent: dict[str, int] = defaultdict(int)
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self) -> None:
        self.shutdown()
        self.server_close()

    def asked(self, part: str) -> list[str]:
        """The paths that were requested and hold this text."""
        return [path for path, _ in self.requests if part in path]

    def handle_error(self, request: object, client_address: object) -> None:
        """A client may hang up once it has the start of a file."""


class _Handler(BaseHTTPRequestHandler):
    server: Server

    def log_message(self, format: str, *args: object) -> None:
        pass

    def do_GET(self) -> None:
        server = self.server
        server.requests.append((self.path, self.headers["Range"]))
        fault = server.faults[self.path].pop(0) if server.faults[self.path] else None
        if fault == "hang up":
            return
        if fault == "portal":
            return self._reply(200, PORTAL)
        if isinstance(fault, int):
            return self._reply(fault, b"<html>error</html>", {"Retry-After": "7"} if fault == 429 else {})
        if self.path in server.redirects:
            return self._reply(302, b"", {"Location": server.redirects[self.path]})
        if (body := server.files.get(self.path)) is None:
            return self._reply(404, b"<html>Not Found</html>")
        body = body() if callable(body) else body
        status, headers = 200, {"ETag": f'"{zlib.crc32(body)}"'}
        if (asked := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")) and fault != "whole":
            start, end = int(asked[1]), min(int(asked[2] or len(body)), len(body) - 1)
            if start >= len(body):
                return self._reply(416, b"")
            headers["Content-Range"] = f"bytes {start}-{end}/{len(body)}"
            status, body = 206, body[start : end + 1]
        self._reply(status, body, headers, cut=fault == "cut")

    def _reply(
        self, status: int, body: bytes, headers: dict[str, str] | None = None, cut: bool = False
    ) -> None:
        self.send_response(status)
        for name, value in {"Content-Length": str(len(body)), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        body = body[: len(body) // 2] if cut else body
        self.server.sent[self.path] += len(body)
        self.wfile.write(body)
