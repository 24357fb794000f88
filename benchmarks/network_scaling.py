"""Time and memory of building a water network, from the size of K4 to ten times its units.

python -m benchmarks.network_scaling
"""

import gc
import time
import tomllib
import tracemalloc
from typing import Any

import loa
from loa.formats.targets import example_path

COPIES = (1, 3, 10)
REPEATS = 3


def tables(copies: int, pipes: bool = False) -> dict[str, Any]:
    """K4 with each unit repeated. Any unit may feed any other, so connections grow as a square."""
    data = tomllib.loads(example_path("k4").read_text(encoding="utf-8"))
    del data["version"], data["kind"]
    for table in ("processes", "treatments"):
        data[table] = [
            row | {"name": f"{row['name']}.{i}"} for i in range(copies) for row in data[table]
        ]
    for row in (*data["sources"], *data["sinks"]):
        row["max_flow"] *= copies
    if pipes:
        data["connections"] = [{"from": "*", "to": "*", "fixed_cost": 6, "investment": 100}]
    return data


def measure(data: dict[str, Any]) -> tuple[int, float, float]:
    """Connections, the least seconds of several builds, and the peak megabytes."""
    seconds = []
    for _ in range(REPEATS):
        gc.collect()
        start = time.perf_counter()
        loa.water_network(**data)
        seconds.append(time.perf_counter() - start)
    # Tracing slows the code down, so memory has a pass of its own.
    tracemalloc.start()
    model = loa.water_network(**data)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return len(model.flow), min(seconds), megabytes


def main() -> None:
    loa.water_network(**tables(1))  # lazy imports
    for pipes in (False, True):
        print("With a choice for each pipe" if pipes else "Without pipe costs")
        rows = [measure(tables(copies, pipes)) for copies in COPIES]
        for copies, (connections, seconds, megabytes) in zip(COPIES, rows, strict=True):
            print(
                f"  {copies:2} x K4  {connections:5} connections  {seconds:6.3f} s  "
                f"{megabytes:6.1f} MB"
            )
        size, slower, larger = (big / small for small, big in zip(rows[0], rows[-1], strict=True))
        print(
            f"  {size:.0f} times the connections take {slower:.0f} times the time "
            f"and {larger:.0f} times the memory"
        )


if __name__ == "__main__":
    main()
