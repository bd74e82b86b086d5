"""What the benchmarks share: the peers, the load generator and the workloads."""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# Meander is run as the tests run it.
sys.path.insert(0, str(ROOT / "tests/system"))
