"""Time the whole process of `loa solve flash_column` against importing pyomo.environ.

python -m benchmarks.startup
"""

import statistics
import subprocess
import sys
import time

REPEATS = 7
COMMANDS = {
    "import pyomo.environ": [sys.executable, "-c", "import pyomo.environ"],
    "loa solve flash_column": [sys.executable, "-m", "loa", "solve", "flash_column"],
}


def seconds(command: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    # The commands take turns, so that a change in the machine's load meets both. The first
    # round fills the caches and is dropped.
    rounds = [[seconds(command) for command in COMMANDS.values()] for _ in range(REPEATS + 1)][1:]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    for name, median in zip(COMMANDS, medians, strict=True):
        print(f"{name:24} {median:5.2f} s  {median / medians[0]:4.2f} times")


if __name__ == "__main__":
    main()
