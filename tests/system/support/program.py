"""Runs the program under test: its commands, and servers on free loopback ports."""

import json
import os
import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("MEANDER_BIN", ROOT / "build/meander")).resolve()
PATIENCE = 180  # seconds; only a hang takes this long
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


def environment(extra=None):
    """This process's variables without its Meander settings, plus `extra`."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("MEANDER_")}
    return kept | {name: str(value) for name, value in (extra or {}).items()}


def run(*arguments, check=True, env=None, **options):
    """Runs a command to its end. Options go to subprocess.run; output is text unless text=False."""
    options = {"text": True, "timeout": PATIENCE} | options
    done = subprocess.run(
        [BINARY, *map(str, arguments)], capture_output=True, env=environment(env), **options
    )
    errors = done.stderr if options["text"] else done.stderr.decode(errors="replace")
    assert not SANITIZER_REPORT.search(errors), errors
    assert done.returncode >= 0, f"ended by signal {-done.returncode}\n{errors}"
    assert done.returncode == 0 or not check, f"exit code {done.returncode}\n{errors}"
    return done


class Server:
    """`meander serve ARGUMENTS`, ready to answer at `url`. Leaving it as a context stops it."""

    def __init__(self, *arguments, env=None, **options):
        self._output = tempfile.NamedTemporaryFile(prefix="meander-", suffix=".log")  # noqa: SIM115
        listen = [] if "--listen" in arguments else ["--listen", "127.0.0.1:0"]
        with open(self._output.name, "ab") as output:
            self.process = subprocess.Popen(
                [BINARY, "serve", *listen, *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment(env),
                **options,
            )
        self._ended = False
        self.session = requests.Session()
        self.session.trust_env = False
        try:
            ready = self.wait_for(r"listening on (https?://\S+:(\d+))\n")
        except BaseException:
            self.process.kill()
            self.process.wait()
            raise
        self.url, self.port = ready[1], int(ready[2])

    @property
    def log(self):
        """All that the server has printed."""
        return Path(self._output.name).read_text(errors="replace")

    def wait_for(self, pattern):
        """The first match of a pattern in the log, once there is one."""
        deadline = time.monotonic() + PATIENCE
        while True:
            running = self.process.poll() is None
            if match := re.search(pattern, self.log):
                return match
            assert running, f"the server ended before it printed {pattern!r}\n{self.log}"
            assert time.monotonic() < deadline, f"the server never printed {pattern!r}\n{self.log}"
            time.sleep(0.01)

    def request(self, method, path, **options):
        """A requests.Response. `path` may be a whole URL, as in a link."""
        url = path if path.startswith(("http://", "https://")) else self.url + path
        return self.session.request(method, url, **{"timeout": PATIENCE} | options)

    def get(self, path, params=None, **options):
        return self.request("GET", path, params=params, **options)

    def post(self, path, data=None, **options):
        return self.request("POST", path, data=data, **options)

    def json(self, path, params=None, **options):
        """The body of a GET that must succeed."""
        reply = self.get(path, params, **options)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def stop(self):
        """Ends the server, which must exit cleanly."""
        if not self._ended:
            code = self._end(signal.SIGTERM)
            assert code == 0, f"the server's exit code was {code}\n{self.log}"

    def kill(self):
        """Ends the server as a crash would."""
        if not self._ended:
            self._end(signal.SIGKILL)

    def _end(self, signal_number):
        self._ended = True
        if signal_number != signal.SIGKILL:
            self.session.close()
        self.process.send_signal(signal_number)
        try:
            code = self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        assert not SANITIZER_REPORT.search(self.log), self.log
        return code

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Store:
    """A store that may not exist yet. Closing it stops the servers started on it."""

    def __init__(self, address):
        self.address = str(address)
        self.kind = "hbase" if self.address.startswith("hbase") else "lmdb"
        self._servers = []

    def run(self, command, *arguments, **options):
        return run(command, "--store", self.address, *arguments, **options)

    def json(self, command, *arguments, **options):
        return json.loads(self.run(command, "--json", *arguments, **options).stdout)

    def serve(self, *arguments, **options):
        self._servers.append(Server("--store", self.address, *arguments, **options))
        return self._servers[-1]

    def close(self):
        while self._servers:
            try:
                self._servers.pop().stop()
            except BaseException:
                self.close()
                raise


def server_timing(reply):
    """The counts in a reply's Server-Timing: blocks-read, exact-tests and store-reads."""
    counts = re.findall(r'([\w-]+);desc="(\d+)"', reply.headers["Server-Timing"])
    return {name: int(count) for name, count in counts}


def write_geojson(path, features):
    """Writes (geometry, properties) pairs, where a geometry may be a point's (x, y)."""

    def feature(geometry, properties):
        if isinstance(geometry, tuple):
            geometry = {"type": "Point", "coordinates": geometry}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    collection = {"type": "FeatureCollection", "features": [feature(*pair) for pair in features]}
    path.write_text(json.dumps(collection))
    return path
