"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the target's name, and move it there if the block succeeds."""
    target = Path(target).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write {target.name}: the folder {target.parent} does not exist. "
            "Create it or choose another."
        )
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {target}: it is a folder. Give a file name.")
    # Beside the target, because a rename is atomic only within one file system. Not by tempfile,
    # because on Windows a file from its private folders stays unreadable to other users.
    folder = target.parent / f".bagus-{secrets.token_hex(6)}"
    folder.mkdir()
    scratch = folder / target.name
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(scratch, target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _replace(scratch: Path, target: Path) -> None:
    mode = scratch.stat().st_mode
    if target.exists():
        shutil.copymode(target, scratch)
    try:
        os.replace(scratch, target)
    except PermissionError as error:
        scratch.chmod(mode)  # Windows would not delete a read-only file.
        raise PermissionError(
            f"Cannot replace {target}, which is left as it was. It may be read-only, or open in "
            "another program, such as Excel. Close it, or choose another name."
        ) from error
