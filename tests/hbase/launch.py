#!/usr/bin/env python3
"""Starts and stops a real HBase on loopback, and sets up Hadoop's local runner."""

import argparse
import fcntl
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runtime import LOOPBACK, LaunchError, jars
from sites import Cluster, Standalone, local_hadoop


def is_running(directory: Path) -> bool:
    """Whether a `run` holds the directory's lock, which unlike a process id cannot be stale."""
    if not (directory / "lock").exists():
        return False
    with open(directory / "lock") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def supervise(options: argparse.Namespace) -> None:
    directory = options.directory
    site: Cluster | Standalone
    site = (
        Cluster(directory) if options.cluster else Standalone(directory, options.port, options.host)
    )
    try:
        site.launch(*([options.heap] if options.heap else []))
        if isinstance(site, Cluster):
            site.presplit("meander")
        (directory / "address.new").write_text(site.address + "\n")
        (directory / "address.new").rename(directory / "address")
        print(site.address, flush=True)
        deadline = time.monotonic() + options.hours * 3600
        while not options.hours or time.monotonic() < deadline:
            if not options.cluster:  # a cluster is there to have its members killed
                site.check_running()
            time.sleep(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        site.stop(grace=0 if options.scratch else 120)


def run(options: argparse.Namespace) -> int:
    """Runs HBase in the foreground until SIGTERM. Its data stays in the directory."""
    directory = options.directory
    directory.mkdir(parents=True, exist_ok=True)
    if is_running(directory):
        raise LaunchError(f"HBase already runs in {directory}")
    with open(directory / "lock", "w", buffering=1) as lock:
        lock.write(f"{os.getpid()}\n")
        fcntl.flock(lock, fcntl.LOCK_EX)
        if options.scratch:
            shutil.rmtree(directory / "data", ignore_errors=True)
        shutil.rmtree(directory / "logs", ignore_errors=True)
        try:
            supervise(options)
        finally:
            (directory / "address").unlink(missing_ok=True)
            if options.scratch:
                shutil.rmtree(directory / "data", ignore_errors=True)
    return 0


def start(options: argparse.Namespace) -> int:
    """Starts an empty HBase in the background unless one runs there, and prints its address."""
    directory = options.directory
    address, log = directory / "address", directory / "launch.log"
    if not is_running(directory):
        jars()
        directory.mkdir(parents=True, exist_ok=True)
        address.unlink(missing_ok=True)
        command = [sys.executable, __file__, "run", "--scratch", *sys.argv[2:]]
        with log.open("wb") as output:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        while child.poll() is None and not is_running(directory):
            time.sleep(0.05)
    while not address.exists():
        if not is_running(directory):
            raise LaunchError(log.read_text().strip())
        time.sleep(0.1)
    print(address.read_text(), end="")
    return 0


def stop(options: argparse.Namespace) -> int:
    """Stops the HBase that runs in the directory, if one does."""
    if is_running(options.directory):
        os.kill(int((options.directory / "lock").read_text()), signal.SIGTERM)
    while is_running(options.directory):
        time.sleep(0.1)
    return 0


def around(options: argparse.Namespace) -> int:
    """Runs a command with MEANDER_TEST_HBASE set: as it is, or to an HBase of its own."""
    if os.environ.get("MEANDER_TEST_HBASE"):
        return subprocess.call(options.command)
    with tempfile.TemporaryDirectory(prefix="meander-hbase-") as directory:
        site = Standalone(Path(directory))
        try:
            site.launch()
            variables = os.environ | {"MEANDER_TEST_HBASE": site.address}
            return subprocess.call(options.command, env=variables)
        finally:
            site.stop()


def hadoop(options: argparse.Namespace) -> int:
    """Writes mapred and hadoop, for the local runner, into the directory's bin."""
    print(local_hadoop(options.directory))
    return 0


def print_jars(_: argparse.Namespace) -> int:
    """Fetches the jars if need be, and prints their folder."""
    print(jars())
    return 0


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    actions = {"start": start, "run": run, "stop": stop, "hadoop": hadoop}
    for name, action in (actions | {"around": around, "jars": print_jars}).items():
        command = commands.add_parser(name, help=action.__doc__, description=action.__doc__)
        command.set_defaults(action=action)
        if name in actions:
            command.add_argument("directory", type=Path, help="for settings, logs and data")
        if action is around:
            command.add_argument("command", nargs=argparse.REMAINDER)
        if action in (start, run):
            command.add_argument("--cluster", action="store_true", help="three servers on HDFS")
            command.add_argument("--host", default=LOOPBACK, help="of a standalone's gateway")
            command.add_argument("--port", type=int, help="likewise; a free one by default")
            command.add_argument("--heap", help="of each region server, as 2g")
            command.add_argument("--hours", type=float, default=12, help="until it stops; 0: never")
        if action is run:
            command.add_argument("--scratch", action="store_true", help="keep no data")
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0 if options.action is run else 143))
    try:
        return int(options.action(options))
    except LaunchError as error:
        print(error, file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
