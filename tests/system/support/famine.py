"""Drives meander-starved, in which any one allocation can be made to fail."""

import itertools
import mmap
import os
import signal
import socket
import struct
import subprocess
import tempfile

from support.program import BINARY, PATIENCE, SANITIZER_REPORT, environment

STARVED = BINARY.with_name("meander-starved")


class Famine:
    """The counter that the program reads, and the variables that tell it where."""

    def __init__(self, path):
        path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 8)
        self.env = {"STARVE_FILE": path, "MEANDER_WRITE_TOKEN": "secret"}

    def during(self, action, nth):
        """What the action returns when its nth allocation fails, and how many it asked for."""
        self._memory[:] = struct.pack("q", nth)
        result = action()
        (left,) = struct.unpack("q", self._memory[:])
        self._memory[:] = bytes(8)
        return result, nth - left

    def each(self, action):
        """What the action returns when its first allocation fails, its second, and so on."""
        for nth in itertools.count(1):
            result, count = self.during(action, nth)
            yield result
            if count < nth:
                assert nth > 1
                return


class Repeater:
    """One command line. Each call runs it again, for (exit code, output, errors)."""

    def __init__(self, arguments, folder, env):
        self._files = [tempfile.TemporaryFile(buffering=0) for _ in range(2)]  # noqa: SIM115
        self._socket, theirs = socket.socketpair()
        self._socket.settimeout(PATIENCE)
        with theirs:
            self._process = subprocess.Popen(
                [STARVED, *arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=self._files[0],
                stderr=self._files[1],
                env=environment(env | {"STARVE_SOCKET": theirs.fileno()}),
                pass_fds=[theirs.fileno()],
                process_group=0,
            )

    def __call__(self):
        for file in self._files:
            file.seek(0)
            file.truncate()
        self._socket.send(b".")
        (status,) = struct.unpack("i", self._socket.recv(4))
        output, errors = (os.pread(file.fileno(), 1 << 20, 0).decode() for file in self._files)
        code = os.waitstatus_to_exitcode(status)
        if code < 0 or SANITIZER_REPORT.search(errors):
            return min(code, -1), output, errors
        return code, output, errors

    def close(self):
        os.killpg(self._process.pid, signal.SIGKILL)  # with any run that hangs
        self._process.wait()
        for held in (self._socket, *self._files):
            held.close()
