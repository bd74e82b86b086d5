"""What the benchmarks share: the peers, the load generator and the workloads."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# Meander and HBase are run as the tests run them.
sys.path[:0] = [str(ROOT / "tests/system"), str(ROOT / "tests/hbase")]


def report(line: str, met: bool) -> bool:
    print(line + ("" if met else "  MISSED"), flush=True)
    return met
