"""Holds what the Hadoop jobs give equal to what one machine gives."""

import os
import random

from support.program import write_geojson

# Runs each first attempt at the second reducer to its end, and only then fails it.
FAILING_MAPRED = """\
#!/bin/bash
arguments=()
for argument; do
    [[ $argument == *'hadoop-task reduce' ]] && argument="{folder}/reduce $argument"
    arguments+=("$argument")
done
exec {mapred} "${{arguments[@]}}"
"""
FAILING_REDUCER = """\
#!/bin/bash
"$@" || exit
[[ $mapreduce_task_attempt_id == *_r_000001_0 ]] || exit 0
echo "$mapreduce_task_attempt_id" >>{folder}/failed
exit 1
"""


def on_path(*folders):
    return {"PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]])}


def with_a_failing_reducer(commands, folder):
    """Variables for a run in which one reducer of each job fails once, as folder/failed records."""
    for name, text in ("mapred", FAILING_MAPRED), ("reduce", FAILING_REDUCER):
        (folder / name).write_text(text.format(folder=folder, mapred=commands / "mapred"))
        (folder / name).chmod(0o755)
    return on_path(folder, commands)


def write_shapes(path, count, seed):
    """Skewed squares and points, a heap of equal ones, some with no place, and awkward text."""
    chance = random.Random(seed)

    def geometry(n):
        spread = chance.choice([0.01, 0.01, 3])
        x, y = chance.gauss(10, spread), chance.gauss(45, spread)
        if n % 10 < 2:
            return None if n % 100 == 0 else (11.5, 44.5) if n % 50 == 1 else (x, y, float(n))
        side = 2 if n % 997 == 5 else spread / 40
        ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
        return {"type": "Polygon", "coordinates": [ring]}

    def properties(n):
        text = None if n % 7 == 0 else f"tab\t line\r\n escape\x1b é {chance.randbytes(20).hex()}"
        return {"n": n, "text": text, "at": f"2024-03-{n % 28 + 1:02}T{n % 24:02}:00:00Z"}

    return write_geojson(path, [(geometry(n), properties(n)) for n in range(count)])


def expect_same_file(store, command, *arguments, file, env, hadoop=("--hadoop",)):
    """Runs a command that ends with a file to write, without and with Hadoop. Returns the file."""
    written = []
    for more in [], hadoop:
        store.run(command, *arguments, file, *more, env=env, timeout=900)
        written.append(file.read_bytes())
        file.unlink()
    same = written[0] == written[1]  # too long for pytest to explain
    assert same
    return written[0]
