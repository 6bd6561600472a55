"""Writing files so that a crash or a full disk leaves the old content or the new, never a part."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from vaxgame.errors import InputError

UNFINISHED, LOCK = ".unfinished", ".lock"


@contextmanager
def atomically(path: Path) -> Iterator[BinaryIO]:
    draft = path.with_name(path.name + UNFINISHED)
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    with atomically(path) as file:
        file.write(content)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """The system frees the lock when its holder dies, however that happens."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def as_json(data: Any) -> str:
    return json.dumps(data, indent=2, allow_nan=False)


def check_writable(folder: Path) -> None:
    """Fail before the work, not after it."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be used as a folder ({error}).") from None
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: you cannot write in this folder. Choose another --out.")


def check_free(folder: Path, *, overwrite: bool) -> None:
    check_writable(folder)
    if (folder / LOCK).exists():
        with claimed(folder):
            pass
    if not overwrite and folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder} is not empty. Choose another --out, or give --overwrite.")


def unused_folder(stem: str) -> Path:
    folder, number = Path(stem), 1
    while folder.exists():
        number += 1
        folder = Path(f"{stem}-{number}")
    return folder
