"""Running a server: logs, reloading, stopping and HTTPS."""

import json
import re
import signal
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor
from http.client import IncompleteRead

import pytest
import requests

from support.program import PATIENCE
from support.wire import ask, eventually, make_certificate, write_points

COUNT = 100_000
LONG = f"/collections/points/items?limit={COUNT}"


@pytest.fixture(scope="module")
def loaded(module_lmdb, tmp_path_factory):
    module_lmdb.run("import", write_points(tmp_path_factory.mktemp("data") / "points.csv", COUNT))
    return module_lmdb


def reload(server):
    """Sends SIGHUP, and returns what the server says to it."""

    def verdicts():
        return re.findall(r"reloaded the settings|kept the old settings: .*", server.log)

    before = len(verdicts())
    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: len(verdicts()) > before)
    return verdicts()[-1]


def test_a_port_in_use_is_found_before_any_import(lmdb, tmp_path):
    taken = f"127.0.0.1:{lmdb.serve().port}"
    done = lmdb.run("serve", write_points(tmp_path / "a.csv", 3), "--listen", taken, check=False)
    assert done.returncode == 5 and "--listen" in done.stderr
    assert "a" not in lmdb.run("layers").stdout.split()


def test_the_access_log_has_one_line_a_request_and_can_be_rotated(lmdb, tmp_path):
    log = tmp_path / "access.log"
    server = lmdb.serve("--access-log", log, "--write-token", "secret")
    headers = ["Authorization: Bearer secret", 'User-Agent: a "b" \x1b[2J']
    body = ask(server, "/health?a=%0A", *headers).read()
    eventually(log.read_text)
    assert re.fullmatch(
        rf'127.0.0.1 - write-token \[.*\] "GET /health\?a=%0A HTTP/1.1" 200 {len(body)} '
        r'"-" "a \\x22b\\x22 \\x1b\[2J" [\d.]+\n',
        log.read_text(),
    )

    log.rename(tmp_path / "old.log")
    reload(server)
    server.get("/nothing")
    eventually(lambda: " 404 " in log.read_text())


@pytest.mark.parametrize("level, logged", [("info", False), ("debug", True)])
def test_clients_mistakes_are_logged_only_for_debugging(lmdb, level, logged):
    server = lmdb.serve("--log-level", level)
    server.get("/no%0Athing")
    assert ("debug: GET /no\\x0athing" in server.log) == logged


def test_reload_takes_good_settings_and_keeps_the_old_for_bad(lmdb, tmp_path):
    config = tmp_path / "meander.ini"
    config.write_text("[service]\ntitle = First\n")
    server = lmdb.serve("--config", config)
    config.write_text("[service]\ntitle = Second\n")
    assert reload(server) == "reloaded the settings"

    for mistake, told in [
        ("titel = Third", "meander.ini:2: there is no setting 'titel'"),
        ("[storage]\nblock-cache = 1", "changing block-cache needs a restart"),
        ("[layer a]\nstyles = missing.sld", "missing.sld"),
    ]:
        config.write_text(f"[service]\n{mistake}\n")
        assert told in reload(server)
        assert server.json("/")["title"] == "Second"


def test_reload_reads_styles_again_and_drops_cached_tiles(loaded, tmp_path):
    def write_style(colour):
        (tmp_path / "dots.sld").write_text(
            '<StyledLayerDescriptor xmlns="http://www.opengis.net/sld" version="1.0.0"><NamedLayer>'
            "<UserStyle><FeatureTypeStyle><Rule><PointSymbolizer><Graphic><Mark><Fill>"
            f'<CssParameter name="fill">{colour}</CssParameter></Fill></Mark></Graphic>'
            "</PointSymbolizer></Rule></FeatureTypeStyle></UserStyle>"
            "</NamedLayer></StyledLayerDescriptor>"
        )

    write_style("#ff0000")
    (tmp_path / "meander.ini").write_text("[layer points]\nstyles = dots.sld\n")
    with loaded.serve("--config", tmp_path / "meander.ini") as server:
        red = server.get("/tiles/points/4/8/8.png")
        write_style("#0000ff")
        reload(server)
        blue = server.get("/tiles/points/4/8/8.png", headers={"If-None-Match": red.headers["ETag"]})
    assert (red.status_code, blue.status_code) == (200, 200)
    assert red.content != blue.content


@pytest.mark.concurrent
def test_reloads_disturb_no_request(loaded):
    with loaded.serve() as server, ThreadPoolExecutor(4) as pool:
        begun = ask(server, LONG)
        paths = ["/tiles/points/5/9/9.png", "/collections/points/items", "/metrics"] * 20
        replies = pool.map(lambda path: requests.get(server.url + path), paths)
        for _ in range(5):
            assert reload(server) == "reloaded the settings"
        assert all(reply.ok for reply in replies)
        assert len(json.loads(begun.read())["features"]) == COUNT


@pytest.mark.concurrent
def test_sigterm_refuses_new_connections_and_finishes_replies(loaded):
    with loaded.serve("--drain", PATIENCE) as server:
        reply = ask(server, LONG)
        server.process.terminate()
        server.wait_for("stopping once")
        with pytest.raises(ConnectionRefusedError):
            ask(server, "/health")
        assert len(json.loads(reply.read())["features"]) == COUNT
        assert server.process.wait(PATIENCE) == 0


@pytest.mark.concurrent
@pytest.mark.parametrize("drain", [0, 3600])
def test_the_drain_time_or_a_second_signal_cuts_replies_off(loaded, drain):
    with loaded.serve("--drain", drain) as server:
        reply = ask(server, LONG)
        if drain:
            server.process.send_signal(signal.SIGINT)
            server.wait_for("stopping once")
    with pytest.raises((ConnectionResetError, IncompleteRead)):
        reply.read()


def test_https_with_a_certificate_renewed_while_it_runs(loaded, tmp_path):
    certificate, key = make_certificate(tmp_path)
    with loaded.serve("--tls-certificate", certificate, "--tls-key", key) as server:
        page = server.json(LONG, verify=certificate)
        assert len(page["features"]) == COUNT
        assert page["links"][0]["href"].startswith("https://127.0.0.1:")
        with pytest.raises(requests.ConnectionError):
            requests.get(f"http://127.0.0.1:{server.port}/health")

        make_certificate(tmp_path)
        reload(server)
        trusting = ssl.create_default_context(cafile=certificate)
        plain = socket.create_connection(("127.0.0.1", server.port))
        with trusting.wrap_socket(plain, server_hostname="127.0.0.1") as secure:
            assert secure.version() == "TLSv1.3"


def test_a_certificate_that_cannot_work_stops_the_start(lmdb, tmp_path):
    certificate, key = make_certificate(tmp_path)
    _, other_key = make_certificate(tmp_path / "other")
    for files, told in [
        ((certificate, other_key), "is not the key of"),
        ((key, key), "is not a readable PEM certificate"),
        ((certificate, tmp_path / "absent"), "No such file"),
    ]:
        done = lmdb.run("serve", "--tls-certificate", files[0], "--tls-key", files[1], check=False)
        assert done.returncode == 3 and told in done.stderr
