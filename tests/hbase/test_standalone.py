"""HBase as the containers run it, and HBase that wants Kerberos."""

import subprocess
import sys
from contextlib import contextmanager

from runtime import HERE
from secure import SecureStandalone

from support.program import Store, write_geojson


@contextmanager
def running(directory):
    command = [sys.executable, HERE / "launch.py", "run", directory, "--hours", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Store(process.stdout.readline().strip())
        finally:
            process.terminate()
    assert process.returncode == 0


def test_data_outlasts_a_restart(tmp_path):
    with running(tmp_path / "hbase") as store:
        store.run("import", write_geojson(tmp_path / "kept.geojson", [((1, 2), {})]))
    with running(tmp_path / "hbase") as store:
        assert "kept" in store.run("layers").stdout
        store.run("check")


def test_kerberos_over_tls(tmp_path, bench_data):
    site = SecureStandalone(tmp_path)
    try:
        site.launch()
        store = Store(site.address)
        secure = site.variables | {
            "MEANDER_HBASE_KERBEROS": "yes",
            "MEANDER_HBASE_CA_FILE": site.certificate,
        }
        assert "ticket" in store.run("layers", env=secure, check=False).stderr
        site.log_in()
        store.run("import", bench_data / "roads.shp", env=secure)
        store.run("check", env=secure)
        assert "roads" in store.run("layers", env=secure).stdout
    finally:
        site.stop()
