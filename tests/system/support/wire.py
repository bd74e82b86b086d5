"""Talks to a server below the level of an HTTP library, and reads what it tells of itself."""

import re
import socket
import subprocess
import time
from http.client import HTTPResponse
from pathlib import Path

from support.program import PATIENCE


def connect(server, source="127.0.0.1"):
    """A socket with a small buffer, so that a reader that pauses soon holds the server up."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 256 << 10)
    client.settimeout(PATIENCE)
    client.bind((source, 0))
    client.connect(("127.0.0.1", server.port))
    return client


def send(client, target, *headers, method="GET", version="1.1"):
    """Sends a request as written, and returns the reply once its headers have come."""
    lines = [f"{method} {target} HTTP/{version}", *headers, "", ""]
    client.sendall("\r\n".join(lines).encode("latin-1"))
    reply = HTTPResponse(client, method=method)
    reply.begin()
    return reply


def ask(server, target, *headers, **options):
    """send() on a connection of its own, which closing the reply closes."""
    with connect(server) as client:
        return send(client, target, *headers, **options)


def eventually(condition):
    """Waits for something that happens just after a reply, or on the server's own clock."""
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def metrics(server, **options):
    """Each sample of /metrics, by its name and labels."""
    samples = re.findall(r"^([^#].*) (\S+)$", server.get("/metrics", **options).text, re.MULTILINE)
    return {name: float(value) for name, value in samples}


def heap_megabytes(server):
    """Resident memory without mapped files, such as LMDB's."""
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(r"RssAnon:\s+(\d+)", status)[1]) / 1024


def make_certificate(folder):
    folder.mkdir(exist_ok=True)
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    return certificate, key


def write_points(path, count):
    """A CSV of points spread over the world, each with a number and a name."""
    rows = (f"{n % 3593 / 10 - 179},{n % 1601 / 10 - 80},{n},point {n}.\n" for n in range(count))
    path.write_text("lon,lat,n,name\n" + "".join(rows))
    return path
