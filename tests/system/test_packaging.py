"""What `make deb` and `make install` deliver, and the build's own rule on includes."""

import os
import re
import subprocess

import pytest

from support import program
from support.program import ROOT, Server, write_geojson

pytestmark = pytest.mark.unsanitized


def shell(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """The package's files."""
    folder = tmp_path_factory.mktemp("package")
    shell("make", "-s", "deb", cwd=ROOT)
    package = max((ROOT / os.environ.get("BUILD", "build")).glob("*.deb"), key=os.path.getmtime)
    shell("dpkg-deb", "--raw-extract", package, folder)
    return folder


def test_the_packaged_program_serves_a_file_and_the_viewer(root, tmp_path, monkeypatch):
    monkeypatch.setattr(program, "BINARY", root / "usr/bin/meander")
    write_geojson(tmp_path / "a.geojson", [((1, 2), {})])
    settings = ["--config", root / "etc/meander/meander.ini", "--store", "store"]
    with Server("a.geojson", *settings, cwd=tmp_path) as server:
        assert server.json("/collections/a/stats")["count"] == 1
        assert "viewer/main.js" in server.get("/", headers={"Accept": "text/html"}).text
        for script in (ROOT / "static").glob("*.js"):
            assert server.get(f"/viewer/{script.name}").content == script.read_bytes()


def test_the_package_declares_its_libraries_and_its_unit_names_its_files(root):
    assert "libgdal" in (root / "DEBIAN/control").read_text()
    unit = (root / "lib/systemd/system/meander.service").read_text()
    assert "ExecStart=/usr/bin/meander serve --config /etc/meander/meander.ini\n" in unit
    assert set(re.findall(r"^Exec\w+=(\S+)", unit, re.MULTILINE)) == {"/usr/bin/meander", "/bin/sh"}
    assert "\nstore = /var/lib/meander/store\n" in (root / "etc/meander/meander.ini").read_text()


def test_the_man_page(root):
    page = root / "usr/share/man/man1/meander.1.gz"
    done = shell("bash", "-c", f"zcat {page} | groff -man -ww -Tascii -P-cbou")
    assert done.stderr == ""
    assert "meander serve [FILE...]" in done.stdout and "--query-seconds" in done.stdout


@pytest.mark.parametrize("typed, offered", [("se", "serve"), ("serve --pub", "--public-url")])
def test_completion(root, typed, offered):
    script = f"""
        source {root}/usr/share/bash-completion/completions/meander
        COMP_WORDS=(meander {typed}) COMP_CWORD={len(typed.split())}
        _meander; echo "${{COMPREPLY[@]}}"
    """
    assert shell("bash", "-c", script).stdout.strip() == offered


def test_install_keeps_settings_and_uninstall_leaves_only_them(tmp_path):
    settings = tmp_path / "etc/meander/meander.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text("# mine\n")
    shell("make", "-s", "install", f"PREFIX={tmp_path}", cwd=ROOT)
    assert shell(tmp_path / "bin/meander", "--version").stdout.startswith("meander ")
    shell("make", "-s", "uninstall", f"PREFIX={tmp_path}", cwd=ROOT)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [settings]
    assert settings.read_text() == "# mine\n"


@pytest.mark.parametrize(
    "include, code",
    [('"base/a.h"', 0), ('"storage/a.h"', 0), ('"service/a.h"', 1), ('"../handlers/a.h"', 1)],
)
def test_lint_refuses_an_include_that_points_up(tmp_path, include, code):
    (tmp_path / "storage").mkdir()
    (tmp_path / "storage/a.c").write_text(f"#include {include}\n")
    done = subprocess.run([ROOT / "tools/check-includes", "storage/a.c"], cwd=tmp_path)
    assert done.returncode == code
