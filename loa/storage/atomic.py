"""Write a file or a folder so that it appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from loa.errors import LoaError


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Give a path to write to, beside `path` and on its disk. Nothing of it is left behind."""
    try:
        with tempfile.TemporaryDirectory(prefix=".loa-", dir=path.parent) as folder:
            yield Path(folder, path.name)
    except OSError as error:
        raise LoaError(f"Cannot write {path}: {error.strerror or error}.") from error


def replace_file(path: Path, content: bytes) -> None:
    target = path.resolve()  # a link stays a link
    with staged(target) as draft:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
