"""Start-up of `tower check` and `tower run`, as a share of the time that importing Qiskit takes.

The target is at most 0.5. Each figure is the median of runs that take turns.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 15
TARGET = 0.5
PROGRAM = """
import ground.list;
import ground.stack;

fun main(l: ptr<list>) -> uint {
    push_front(l, 3);
    push_front(l, 4);
    let total <- sum[2](l);
    return total;
}
"""


def seconds(arguments: list[str]) -> float:
    """How long a fresh Python process takes."""
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> int:
    """Print the ratios; fail if one misses the target."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "total.twr")
        path.write_text(PROGRAM)
        commands = {
            "import qiskit": ["-c", "import qiskit"],
            "tower check": ["-m", "qiskit_tower", "check", str(path)],
            "tower run": ["-m", "qiskit_tower", "run", str(path)],
        }
        rounds = [[seconds(command) for command in commands.values()] for _ in range(RUNS)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(commands, medians, strict=True):
        print(f"{name:<14} {median * 1000:6.0f} ms {median / medians[0]:6.2f}")
    return int(max(medians[1:]) > TARGET * medians[0])


if __name__ == "__main__":
    sys.exit(main())
