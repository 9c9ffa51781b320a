"""Write a file so that it is either complete or untouched."""

from __future__ import annotations

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayescr.errors import StorageError


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Return the full path, once sure that a file can be written there."""
    try:
        destination = Path(path).expanduser().resolve()
        if os.fspath(path).endswith(("/", os.sep)) or (destination.exists() and not destination.is_file()):
            raise StorageError(
                f"Cannot write {os.fspath(path)!r}: it is not an ordinary file. Give a file name."
            )
        tempfile.TemporaryFile(dir=destination.parent).close()
    except OSError as error:
        raise _refusal(path, error) from error
    return destination


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a file to write beside the destination, then move it there in one step."""
    destination = check_destination(path)
    partial = destination.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(destination)
    except OSError as error:
        raise _refusal(path, error) from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write a whole text file, or nothing."""
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")


def _refusal(path: str | os.PathLike[str], error: OSError) -> StorageError:
    remedy = "Choose a file in a folder that you can write to."
    reason = os.strerror(error.errno) if error.errno else error
    return StorageError(f"Cannot write {os.fspath(path)!r}: {reason}. {remedy}")
