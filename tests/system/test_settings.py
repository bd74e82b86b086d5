"""Settings, and the habits that every command shares."""

import re
import subprocess

import pytest

from support.program import BINARY, ROOT, Server, run


def command_names():
    return re.findall(r"^  ([a-z]+) ", run("--help").stdout.split("Examples:")[0], re.MULTILINE)


def test_version():
    assert re.fullmatch(r"meander \d+\.\d+\.\d+\n", run("--version").stdout)


def test_every_command_has_help_with_examples():
    names = command_names()
    assert {"serve", "import", "export", "layers"} <= set(names)
    for name in names:
        assert f"meander {name}" in run(name, "--help").stdout.split("Examples:")[1]


@pytest.mark.parametrize(
    "words, told",
    [
        ("sevre", "did you mean 'serve'?"),
        ("serve --lisen :0", "did you mean '--listen'?"),
        ("serve -listen :0", "did you mean '--listen'?"),
        ("import a.csv --replce", "did you mean '--replace'?"),
        ("import a.csv --replace=yes", "takes no value"),
        ("import a.csv --layer --replace", "--layer needs a value"),
        ("import a.csv --layer a --layer b", "given twice"),
        ("import", "import needs FILE"),
        ("layers extra", "one argument too many"),
        ("--store a layers", "the command comes before"),
        ("serve --tile-cache lots", "--tile-cache: 'lots' is not a number of megabytes"),
        ("serve --listen nowhere", "not HOST:PORT"),
        ("serve --public-url maps.example", "not a URL"),
        ("serve --tls-key key.pem", "needs both"),
        ("serve --config absent.ini", "No such file"),
    ],
)
def test_wrong_usage(tmp_path, words, told):
    done = run(*words.split(), check=False, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert told in done.stderr and "--help" in done.stderr
    assert not list(tmp_path.iterdir())


def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:
        done = subprocess.run([BINARY, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "cannot write" in done.stderr


@pytest.mark.parametrize(
    "text, told",
    [
        ("[server]\n\n# comment\nlisten = nowhere", "4: listen: 'nowhere' is not HOST:PORT"),
        ("[sever]", "1: there is no section [sever] (did you mean 'server'?)"),
        ("[server]\ntile_cache = 1", "2: there is no setting 'tile_cache' here (did you mean"),
        ("[server]\ntitle = A", "2: 'title' belongs under [service]"),
        ("title = A", "1: 'title' belongs under [service]"),
        ("[service]\ntitle = A\ntitle = B", "3: 'title' is set twice"),
        ("[service]\njust words\ntitle = A", "2: expected [section]"),
        ("[service]\ntitle = " + "a" * 20000, "2: the line is too long"),
        ("[limits]\npixels = 0", "2: pixels: it must be above 0"),
        ("[limits]\npixels = 99999999999999999999", "2: pixels: '99999999999999999999' is too"),
        ("[layer a]\nread =", "2: read: a value is missing"),
        ("[layer a]\nread = anna\n[user ana]", "2: there is no [user anna]"),
        ("[layer a]\n[layer a]", "2: 'a' has a section already"),
        ("[layer]", "1: '' cannot be a layer's name"),
        ("[user anyone]", "1: 'anyone' cannot be a user's name"),
        ("[user ana]\npassword = plain", "2: password: this is not a hash"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_in_the_file_is_told_with_its_line(tmp_path, text, told):
    (tmp_path / "meander.ini").write_text(text)
    done = run("layers", "--config", "meander.ini", check=False, cwd=tmp_path)
    assert done.returncode == 2 and f"meander.ini:{told}" in done.stderr


def test_flags_override_variables_which_override_the_file(lmdb, tmp_path):
    config = tmp_path / "meander.ini"
    config.write_text(
        "\ufeff[service]\r\ntitle = file\r\n  abstract = file\r\ncontact = a ; b #c\r\n"
    )
    variables = {
        "MEANDER_CONFIG": config,
        "MEANDER_TITLE": "variable",
        "MEANDER_ABSTRACT": "variable",
    }
    landing = lmdb.serve("--title=flag", env=variables).json("/")
    told = landing["title"], landing["description"], landing["contact"]
    assert told == ("flag", "variable", "a ; b #c")


def test_paths_start_from_the_files_folder_and_long_layer_names_keep_their_section(tmp_path):
    name = "long_" * 30
    (tmp_path / "etc").mkdir()
    (tmp_path / "etc/a.ini").write_text(f"[storage]\nstore = data\n[layer {name}]\nread = nobody\n")
    (tmp_path / f"{name}.csv").write_text("lon,lat\n1,2\n")
    with Server(f"{name}.csv", "--config", "etc/a.ini", cwd=tmp_path) as server:
        assert server.json("/collections")["collections"] == []
    assert name in run("layers", "--store", tmp_path / "etc/data").stdout


def test_the_annotated_file_and_the_manual_have_every_setting():
    names = set(re.findall(r"^  --([\w-]+)", run("help", "settings").stdout, re.MULTILINE))
    annotated = (ROOT / "config/meander.ini").read_text().split("#[user")[0]
    assert set(re.findall(r"^#([\w-]+) = ", annotated, re.MULTILINE)) == names
    manual = (ROOT / "docs/settings.md").read_text() + (ROOT / "docs/limits.md").read_text()
    assert names <= set(re.findall(r"^\| `([\w-]+)`", manual, re.MULTILINE))


def test_the_annotated_file_is_right_once_uncommented(tmp_path):
    annotated = (ROOT / "config/meander.ini").read_text()
    (tmp_path / "a.ini").write_text(re.sub(r"(?m)^#(?! |.*\.\.\.$)", "", annotated))
    (tmp_path / "a.csv").write_text("lon,lat\n1,2\n")
    run("import", "a.csv", "--config", "a.ini", cwd=tmp_path)
    assert (tmp_path / "meander-data").is_dir()
