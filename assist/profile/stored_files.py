"""Reads a profile's files, and replaces or restores them without losing what they held."""

import time
from contextlib import suppress
from pathlib import Path

from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically

READ_PAUSES_S = (0.02, 0.1, 0.3)  # A virus scanner or a backup mostly lets go of a small file within these.
ERASED = "erased"  # An empty file in the profile, whose time is that of the last erasure.


def read_stored(path: Path) -> bytes | None:
    """The file's bytes, or None if there is none.

    Raises OSError if it stays unreadable. That says nothing of its contents, so it must not be replaced.
    """
    pauses_s = list(READ_PAUSES_S)
    while True:
        try:
            return path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError:
            if not pauses_s:
                raise
        time.sleep(pauses_s.pop(0))


def last_erasure_at(profile_folder: Path) -> float:
    """When the patient's words were last erased, in Unix time, or 0.

    A process that holds words in its memory writes them only while this stays what it was.
    """
    with suppress(OSError):
        return (profile_folder / ERASED).stat().st_mtime
    return 0.0


def _backup_of(path: Path) -> Path:
    """Where the version before the last change is kept."""
    return path.with_name(f"{path.name}.before")


def replace_file(path: Path, data: bytes) -> None:
    """Write it whole or not at all, and keep what it replaces."""
    try:
        if path.exists() and path.read_bytes() != data:
            write_atomically(_backup_of(path), path.read_bytes())
        write_atomically(path, data)
    except OSError as error:
        raise UsageError(f"Cannot write {path}: {error.strerror}. Nothing was changed.") from error


def restore(path: Path) -> None:
    """Swap it with the version before, so that this too can be taken back."""
    if not _backup_of(path).exists():
        raise UsageError("There is no earlier version to restore.")
    replace_file(path, _backup_of(path).read_bytes())
