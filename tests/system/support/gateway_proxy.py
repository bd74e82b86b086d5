"""A proxy on loopback before the real HBase gateway, which fails on request."""

import contextlib
import http.client
import socket
import ssl
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    code: int
    body: bytes = b""
    headers: tuple = ()
    promised: int | None = None  # a Content-Length other than the body's


class Request(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    @property
    def is_read(self):
        return "/multiget" in self.path

    @property
    def is_swap(self):
        return "check=put" in self.path

    def forward(self):
        """The real gateway's reply."""
        headers = {name: self.headers[name] for name in ("Accept", "Content-Type")}
        self.upstream.request(self.command, self.path, self.body, headers)
        reply = self.upstream.getresponse()
        kept = tuple(pair for pair in reply.getheaders() if pair[0] == "Location")
        return Reply(reply.status, reply.read(), kept)

    def hang(self):
        """Says nothing until the client hangs up."""
        self.rfile.read(1)

    def handle(self):
        proxy = self.server.proxy
        self.upstream = http.client.HTTPConnection(proxy.gateway)
        proxy.connections.append(self.connection)
        with contextlib.closing(self.upstream), contextlib.suppress(OSError):
            super().handle()

    def answer(self):
        proxy = self.server.proxy
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.requests.append((self.command, self.path))
        reply = proxy.behave(self)
        self.close_connection = reply is None or reply.promised is not None
        if reply:
            self.send_response(reply.code)
            for header in (*reply.headers, ("Content-Length", reply.promised or len(reply.body))):
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.body)

    do_GET = do_PUT = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


class Listener(ThreadingHTTPServer):
    request_queue_size = 128


class GatewayProxy:
    """Set `behave` to a function from a Request to a Reply, or to None to drop the connection."""

    def __init__(self, store_address, certificate=None):
        self.gateway, self.table = store_address.removeprefix("hbase://").split("/")
        self.certificate = certificate
        self.requests, self.connections = [], []
        self.port, self._listener = 0, None
        self.mend()
        self.host = f"127.0.0.1:{self.port}"
        self.address = f"hbase{'s' if certificate else ''}://{self.host}/{self.table}"

    def mend(self):
        """Listens, and passes everything on."""
        self.behave = Request.forward
        if self._listener:
            return
        self._listener = Listener(("127.0.0.1", self.port), Request)
        self._listener.proxy = self
        self.port = self._listener.server_port
        if self.certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(self.certificate)
            self._listener.socket = context.wrap_socket(self._listener.socket, server_side=True)
        threading.Thread(target=self._listener.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        """Refuses connections and breaks the open ones, as a dead gateway does."""
        if self._listener:
            self._listener.shutdown()
            self._listener.server_close()
            self._listener = None
        while self.connections:
            with contextlib.suppress(OSError):
                self.connections.pop().shutdown(socket.SHUT_RDWR)


def first_row(cell_set):
    """The start of a multiget's reply, which parses as a whole one."""
    size = at = 0
    while at == 0 or cell_set[at] & 0x80:
        at += 1
        size |= (cell_set[at] & 0x7F) << 7 * (at - 1)
    return cell_set[: at + 1 + size]
