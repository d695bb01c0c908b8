"""Reads a profile's files, and keeps words that were erased from being written back."""

import time
from contextlib import suppress
from pathlib import Path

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


def write_unless_erased(path: Path, data: bytes, profile_folder: Path, erased_at: float) -> None:
    """Write words that were read when the last erasure was at `erased_at`, unless one has come since."""
    if last_erasure_at(profile_folder) == erased_at:
        write_atomically(path, data)
        if last_erasure_at(profile_folder) != erased_at:  # It came during this very save.
            path.unlink(missing_ok=True)
