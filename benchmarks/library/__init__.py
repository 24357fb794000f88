"""Seeded GDPs in the classic families. Each module has `build(seed, *sizes)`."""

import importlib
from typing import Any

# Name: the seed and the sizes. They are as large as SCIP can mostly prove within 20 s.
INSTANCES = {
    "strip_packing_a": (1, 12),
    "strip_packing_b": (2, 10),
    "constrained_layout_a": (1, 4, 3),
    "constrained_layout_b": (2, 5, 2),
    "batch_plant_a": (1, 10, 6),
    "batch_plant_b": (2, 8, 8),
    "heat_exchangers_a": (2, 2, 2, 1),
    "heat_exchangers_b": (1, 2, 3, 1),
    "reactor_series_a": (1, 4, 2),
    "reactor_series_b": (2, 4, 3),
    "blending_a": (1, 2, 4, 2),
    "blending_b": (2, 3, 3, 2),
}


def family(name: str) -> str:
    return name.rpartition("_")[0]


def build(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{family(name)}").build(*INSTANCES[name])
