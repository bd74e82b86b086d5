"""Runs scripts in a headless QGIS, each in a process and a profile of its own."""

import json
import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from support.program import PATIENCE

# QGIS may crash while it takes its providers down, so the process ends without doing that.
FRAME = """
import json, os, sys
from qgis.core import *
from qgis.PyQt.QtCore import *
from qgis.PyQt.QtGui import *

application = QgsApplication([], False, sys.argv[1])
application.initQgis()
globals().update(json.loads(sys.argv[2]))
result = None
exec(compile(sys.stdin.read(), "script", "exec"))
with open(os.path.join(sys.argv[1], "result.json"), "w") as file:
    json.dump(result, file)
os._exit(0)
"""


def run_qgis(script, **variables):
    """Runs the script with qgis.core, QtCore, QtGui and the variables in scope.

    Returns what it leaves in `result`. Both that and the variables must fit JSON.
    """
    with tempfile.TemporaryDirectory() as home:
        private = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_CACHE_HOME", "TMPDIR"], home)
        done = subprocess.run(
            [sys.executable, "-c", FRAME, home, json.dumps(variables, default=str)],
            input=textwrap.dedent(script),
            env=os.environ | private | {"QT_QPA_PLATFORM": "offscreen"},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads((Path(home) / "result.json").read_text())
