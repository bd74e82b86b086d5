"""Runs the Java programs of HBase and Hadoop from the jars that pom.xml names."""

import fcntl
import hashlib
import os
import shlex
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree

HERE = Path(__file__).resolve().parent
LOOPBACK = "127.0.0.1"
PATIENCE = 600  # seconds for a daemon to come up, on a busy machine

Settings = Mapping[str, object]

OPENED = "java.io java.nio sun.nio.ch java.lang java.lang.reflect jdk.internal.ref java.util"
EXPORTED = "jdk.internal.misc sun.net.dns sun.net.util"
JAVA_FLAGS = [
    *(f"--add-opens=java.base/{name}=ALL-UNNAMED" for name in OPENED.split()),
    "--add-opens=java.base/java.util.concurrent=ALL-UNNAMED",
    *(f"--add-exports=java.base/{name}=ALL-UNNAMED" for name in EXPORTED.split()),
    "--add-exports=java.security.jgss/sun.security.krb5=ALL-UNNAMED",
    "--add-modules=jdk.unsupported",
    "-Dorg.apache.hbase.thirdparty.io.netty.tryReflectionSetAccessible=true",
    "-Djava.net.preferIPv4Stack=true",
    "-Dzookeeper.admin.enableServer=false",
    "-XX:+UseParallelGC",
    "-Xms64m",
]

LOGGING = """\
log4j.rootLogger={level},console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{{ISO8601}} %p %c{{2}}: %m%n
"""


class LaunchError(Exception):
    """Something did not start. The message is for the user."""


def jars() -> Path:
    """The folder of jars, fetched on first use into the user's cache."""
    if given := os.environ.get("MEANDER_HBASE_JARS"):
        return Path(given)
    pom = HERE / "pom.xml"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "meander"
    folder = cache / f"hbase-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / "hbase.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            fetch_jars(pom, folder)
    return folder


def fetch_jars(pom: Path, folder: Path) -> None:
    print("Fetching HBase and Hadoop with Maven (about 140 MB, once)", file=sys.stderr)
    if not shutil.which("mvn"):
        raise LaunchError("HBase needs Maven and a JDK: install maven and default-jdk-headless")
    partial = folder.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    command = ["mvn", "-B", "-q", "-f", str(pom), "dependency:copy-dependencies"]
    command += ["-DincludeScope=runtime", f"-DoutputDirectory={partial}"]
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
        raise LaunchError("Maven could not fetch the jars")
    partial.rename(folder)


def free_ports(count: int) -> list[int]:
    """Ports below the range that the kernel hands out, so none is taken before a JVM binds it."""
    first = 10000 + int.from_bytes(os.urandom(2)) % 20000
    ports: list[int] = []
    for port in range(first, 32768):
        with socket.socket() as probe:
            try:
                probe.bind((LOOPBACK, port))
            except OSError:
                continue
        ports.append(port)
        if len(ports) == count:
            return ports
    raise LaunchError("there are no free ports")


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def fetch(port: int, path: str) -> bytes | None:
    """A gateway's reply as JSON, or None unless it is a success."""
    url = f"http://{LOOPBACK}:{port}{path}"
    request = urllib.request.Request(url, headers={"Accept": "application/json"})
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(request, timeout=30) as reply:
            return bytes(reply.read())
    except OSError:
        return None


def read_settings(path: Path) -> dict[str, object]:
    found = ElementTree.parse(path).iter("property")
    return {entry.findtext("name", ""): entry.findtext("value") for entry in found}


class Site:
    """A directory of settings, logs and data, and the daemons that run from it."""

    def __init__(self, directory: Path, log_level: str = "INFO") -> None:
        self.directory = directory.resolve()
        self.conf = self.directory / "conf"
        self.classpath = [str(self.conf), str(jars() / "*")]
        self.daemons: dict[str, subprocess.Popen[bytes]] = {}
        self._commands: dict[str, list[str]] = {}
        self.conf.mkdir(parents=True, exist_ok=True)
        (self.conf / "log4j.properties").write_text(LOGGING.format(level=log_level))

    def configure(self, name: str, settings: Settings) -> None:
        """Writes NAME-site.xml."""
        root = ElementTree.Element("configuration")
        for key, value in settings.items():
            entry = ElementTree.SubElement(root, "property")
            ElementTree.SubElement(entry, "name").text = key
            text = str(value).lower() if isinstance(value, bool) else str(value)
            ElementTree.SubElement(entry, "value").text = text
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(self.conf / f"{name}-site.xml")

    def java(self, heap: str = "512m", flags: Sequence[str] = ()) -> list[str]:
        """A command that takes a class and its arguments."""
        return ["java", *JAVA_FLAGS, *flags, f"-Xmx{heap}", "-cp", ":".join(self.classpath)]

    def write_script(self, name: str, command: Sequence[str], before: str = "") -> Path:
        script = self.directory / "bin" / name
        script.parent.mkdir(exist_ok=True)
        script.write_text(f'#!/bin/sh\n{before}exec {shlex.join(command)} "$@"\n')
        script.chmod(0o755)
        return script

    def log(self, name: str) -> Path:
        (self.directory / "logs").mkdir(exist_ok=True)
        return self.directory / "logs" / f"{name}.log"

    def run(self, name: str, *arguments: str) -> None:
        """Runs a class to its end."""
        with self.log(name).open("ab") as log:
            command = [*self.java(flags=["-XX:TieredStopAtLevel=1"]), *arguments]
            done = subprocess.run(command, stdout=log, stderr=log, timeout=PATIENCE, check=False)
        if done.returncode:
            raise LaunchError(f"{name} failed:\n{self.log(name).read_text()[-3000:]}")

    def start(self, name: str, command: list[str] | None = None) -> None:
        """Starts a daemon, which dies with this thread. Without a command, starts it again."""
        self._commands[name] = command or self._commands[name]
        home = Path(shutil.which("java") or "").resolve().parent.parent
        with self.log(name).open("ab") as log:
            self.daemons[name] = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *self._commands[name]],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=self.directory,
                env=os.environ | {"JAVA_HOME": str(home)},
                start_new_session=True,
            )
        self.log(name).with_suffix(".pid").write_text(f"{self.daemons[name].pid}\n")

    def check_running(self) -> None:
        for name, daemon in self.daemons.items():
            if daemon.poll() is not None:
                tail = self.log(name).read_text(errors="replace")[-3000:]
                raise LaunchError(f"{name} has ended; its log says:\n{tail}")

    def wait_until(self, what: str, ready: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not ready():
            self.check_running()
            if time.monotonic() > deadline:
                raise LaunchError(f"gave up waiting for {what}; see {self.directory / 'logs'}")
            time.sleep(0.2)

    def kill(self, name: str) -> None:
        """Ends a daemon as a crash would."""
        daemon = self.daemons.pop(name)
        daemon.kill()
        daemon.wait()

    def stop(self, grace: float = 0) -> None:
        """Ends the daemons, newest first, giving each `grace` seconds to save its data."""
        for name, daemon in reversed(list(self.daemons.items())):
            daemon.terminate()
            deadline = time.monotonic() + grace
            while daemon.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            self.kill(name)
