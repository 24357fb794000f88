"""Seeded GDPs in the classic families. Each module has `build(seed, *sizes)`."""

import importlib
from typing import Any

# Name: the seed and the sizes. Sizes a and b are as large as SCIP can mostly prove within 20 s.
# Size c is that of a library GDP, with 300 to 1,500 variables.
INSTANCES = {
    "strip_packing_a": (1, 12),
    "strip_packing_b": (2, 10),
    "strip_packing_c": (3, 16),
    "constrained_layout_a": (1, 4, 3),
    "constrained_layout_b": (2, 5, 2),
    "constrained_layout_c": (3, 11, 6),
    "batch_plant_a": (1, 10, 6),
    "batch_plant_b": (2, 8, 8),
    "batch_plant_c": (3, 12, 12),
    "heat_exchangers_a": (2, 2, 2, 1),
    "heat_exchangers_b": (1, 2, 3, 1),
    "heat_exchangers_c": (3, 4, 4, 3),
    "reactor_series_a": (1, 4, 2),
    "reactor_series_b": (2, 4, 3),
    "reactor_series_c": (3, 30, 5),
    "blending_a": (1, 2, 4, 2),
    "blending_b": (2, 3, 3, 2),
    "blending_c": (3, 4, 4, 2),
}


def family(name: str) -> str:
    return name.rpartition("_")[0]


def build(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{family(name)}").build(*INSTANCES[name])
