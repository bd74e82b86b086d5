"""Plays requests against a server with wrk."""

import gzip
import json
import sys
import tempfile
import time
import urllib.request
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from harness.processes import output

OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass
class Result:
    rate: float  # replies a second
    median: float  # milliseconds
    p99: float


def get(url: str, headers: Mapping[str, str] | None = None) -> bytes:
    with OPENER.open(
        urllib.request.Request(url, headers=dict(headers or {})), timeout=600
    ) as reply:
        body: bytes = reply.read()
        return gzip.decompress(body) if reply.headers["Content-Encoding"] == "gzip" else body


def play(
    url: str,
    paths: Sequence[str],
    seconds: int,
    connections: int = 4,
    headers: Mapping[str, str] | None = None,
    pause_ms: int = 0,
) -> Result:
    """Asks for the paths in a loop. Ends the program if one is refused or a connection fails."""
    fields = ",".join(f"[{json.dumps(k)}]={json.dumps(v)}" for k, v in (headers or {}).items())
    listed = ",".join(f'wrk.format("GET", {json.dumps(path)}, {{{fields}}})' for path in paths)
    with tempfile.NamedTemporaryFile("w", suffix=".lua") as script:
        script.write(f"""
            local all, i = nil, 0
            function init() all = {{{listed}}} end
            function request() i = i % #all + 1 return all[i] end
            {f"function delay() return {pause_ms} end" if pause_ms else ""}
            function done(summary, latency)
                local e = summary.errors
                print("result", summary.requests / summary.duration * 1e6,
                      latency:percentile(50) / 1000, latency:percentile(99) / 1000,
                      e.status + e.connect + e.read + e.write + e.timeout)
            end""")
        script.flush()
        load = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "600s"]
        said = output("wrk", *load, "-s", script.name, url)
    rate, median, p99, failures = map(float, said.rsplit("result", 1)[1].split())
    if failures:
        sys.exit(f"{url}{paths[0][:200]}: {failures:.0f} requests failed\n{said}")
    return Result(rate, median, p99)


def one_by_one(url: str, seconds: int) -> float:
    """The rate of a request that is too slow for wrk to count within the time."""
    start, done = time.monotonic(), 0
    while time.monotonic() - start < seconds:
        get(url)
        done += 1
    return done / (time.monotonic() - start)
