"""Running commands, and servers on loopback."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path


def output(*command: object, user: str | None = None) -> str:
    words = [str(word) for word in command]
    return subprocess.check_output(words, text=True, user=user, cwd="/" if user else None)


def timed(action: Callable[[], object]) -> float:
    start = time.monotonic()
    action()
    return time.monotonic() - start


def settle(seconds: int = 30) -> None:
    """Waits, at most this long, until what ran before has stopped keeping the processors busy."""

    def idle() -> float:
        return float(Path("/proc/uptime").read_text().split()[1])

    for _ in range(2 * seconds):
        before = idle()
        time.sleep(0.5)
        if idle() - before > 0.5 * ((os.cpu_count() or 1) - 0.2):
            return


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def serving(command: Sequence[object], port: int, user: str | None = None) -> Iterator[None]:
    """Runs a server, from when its port opens to the end of the context."""
    process = subprocess.Popen(
        [str(word) for word in command],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        user=user,
        cwd="/",
    )
    try:
        for _ in range(300):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        yield
    finally:
        process.send_signal(signal.SIGINT)
        process.wait()
        with suppress(ProcessLookupError):  # lighttpd leaves its FastCGI children behind
            os.killpg(process.pid, signal.SIGKILL)
