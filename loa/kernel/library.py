"""Loads the kernel, and passes NumPy's arrays to it. Every call releases the GIL."""

import ctypes
import os
import sys
import weakref
from typing import Any, ClassVar

import numpy as np

from loa.kernel.build import built_library

# LOA_KERNEL names another build, such as one with sanitizers.
library = ctypes.CDLL(os.environ.get("LOA_KERNEL") or str(built_library()))
TICK = 1e-9  # the kernel's unit of work, in the meter's
_Memory = ctypes.c_char * (sys.maxsize // 2)  # one type for any length, as each is slow to make


def address_of(array: Any) -> int:
    """Of a contiguous array. NumPy's own way is several times slower."""
    if array.size and array.flags.writeable:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return int(array.ctypes.data)


class Array(ctypes.c_void_p):
    """A pointer to numbers. An array of another type is copied, so C's changes to it are lost."""

    dtype: ClassVar[Any]

    @classmethod
    def from_param(cls, array: Any) -> Any:
        return np.ascontiguousarray(array, cls.dtype).ctypes

    def view(self, count: int) -> Any:
        """The memory itself, which is good for as long as its owner lives."""
        memory: Any = _Memory.from_address(self.value or 0)
        return np.frombuffer(memory, self.dtype, count)


class Doubles(Array):
    dtype = np.float64


class Integers(Array):
    dtype = np.intc


class Bytes(Array):
    dtype = np.int8


class Struct(ctypes.Structure):
    """The mirror of a C struct, made by `struct`. It keeps alive what it points to."""

    kinds: ClassVar[dict[str, Any]]

    def __init__(self, **fields: Any) -> None:
        self.given = fields
        for name, value in fields.items():
            if issubclass(kind := self.kinds[name], Array):
                fields[name] = np.ascontiguousarray(value, kind.dtype)
                value = address_of(fields[name])
            setattr(self, name, value)


def struct(**fields: Any) -> Any:
    return type("Struct", (Struct,), {"_fields_": list(fields.items()), "kinds": fields})


def function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *arguments)((f"loa_{name}", library))


def out_of_memory() -> MemoryError:
    return MemoryError("loa's kernel could not get the memory that it needs")


class Handle:
    """Owns an object that the kernel has made, and keeps alive what that object reads."""

    def __init__(self, address: int | None, free: Any, *kept: Any) -> None:
        if not address:
            raise out_of_memory()
        self.address, self._kept = address, kept
        self._as_parameter_ = ctypes.c_void_p(address)
        # At exit a thread that has overrun its time may still be inside the object.
        weakref.finalize(self, free, address).atexit = False
