"""Time and memory of reading a GDP into arrays, at 5,000 and at 50,000 variables.

python -m benchmarks.reading
"""

import gc
import time
import tracemalloc

import pyomo.environ as pyo

from loa.reading.reader import read_model

SIZES = (5_000, 50_000)
VARIABLES_PER_UNIT = 10  # eight streams and two indicators


def build(variables: int) -> pyo.ConcreteModel:
    """A chain of optional units, each with linear, bilinear and concave equations."""
    units = range(variables // VARIABLES_PER_UNIT)
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(units, range(8), bounds=(0, 10))
    m.link = pyo.Constraint(units[1:], rule=lambda _, u: x[u, 0] + x[u, 1] == x[u - 1, 2] + 1)
    m.mix = pyo.Constraint(units, rule=lambda _, u: x[u, 3] * x[u, 4] == x[u, 5] + x[u, 6])

    @m.Disjunction(units)
    def unit(m, u):
        built = [x[u, 2] == pyo.log(1 + x[u, 0]) + x[u, 5], x[u, 7] >= 1 + x[u, 0] ** 0.6]
        return [built, [x[u, 0] == 0, x[u, 2] == x[u, 1]]]

    m.cost = pyo.Objective(expr=sum(x[u, 7] + 2 * x[u, 1] - x[u, 6] for u in units))
    return m


def measure(variables: int) -> tuple[float, float]:
    """Processor seconds, and the peak of the megabytes that reading allocates."""
    model = build(variables)
    gc.collect()
    start = time.process_time()
    read_model(model)
    seconds = time.process_time() - start
    # Tracing slows the code down, so memory has a pass of its own.
    tracemalloc.start()
    read_model(model)
    megabytes = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return seconds, megabytes


def main() -> None:
    read_model(build(100))  # lazy imports
    small, large = rows = [measure(size) for size in SIZES]
    for size, (seconds, megabytes) in zip(SIZES, rows, strict=True):
        print(f"{size:6} variables  {seconds:6.2f} s  {megabytes:6.1f} MB")
    print(
        f"{SIZES[1] // SIZES[0]} times the size takes {large[0] / small[0]:.1f} times the time "
        f"and {large[1] / small[1]:.1f} times the memory"
    )


if __name__ == "__main__":
    main()
