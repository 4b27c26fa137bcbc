"""Writing a file so that it survives a power cut."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO


@contextmanager
def synced_file(path: Path, *, replace: bool = True) -> Iterator[IO[bytes]]:
    """The file appears whole or not at all, with mode 600.

    Without `replace`, a file that is there already stays, even if it has only just appeared.
    """
    handle, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.stem}.")
    draft = Path(name)
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if replace:
            draft.replace(path)
        else:
            with suppress(FileExistsError):
                path.hardlink_to(draft)
    finally:
        draft.unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)
