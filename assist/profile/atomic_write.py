"""Writes a file whole or not at all, and leaves no copy of it behind."""

import errno
import glob
import os
import secrets
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

# Windows cannot replace a file that any process has open. A virus scanner, or another of our processes that
# is reading it, lets go within this time. Elsewhere a refusal has another cause, which waiting cannot cure.
IN_USE_PATIENCE_S = 1.0 if sys.platform == "win32" else 0.0
DRAFT_NAME_BYTES = 6  # So many random bytes keep the drafts of two writers apart.
_DRAFT_ENDING = "[0-9a-f]" * 2 * DRAFT_NAME_BYTES


def write_atomically(path: Path, data: bytes) -> None:
    """Readers see the old file or the new, whenever the program dies. Only its owner can read it."""
    while not _try_writing(path, data):
        pass
    _remove(path.parent.glob(f".{glob.escape(path.name)}.{_DRAFT_ENDING}"))


def remove_drafts(folder: Path) -> None:
    """Remove the hidden copies that killed saves have left anywhere in a profile."""
    _remove(folder.rglob(f".*.{_DRAFT_ENDING}"))


def _remove(drafts: Iterable[Path]) -> None:
    """A draft that is still being written may go too, since its writer then begins again."""
    with suppress(OSError):
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def _try_writing(path: Path, data: bytes) -> bool:
    """Gives False if another writer took the draft for a dead one's, and removed it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # In a folder that Windows forbids it to write in, `tempfile` would try other names for hours.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(DRAFT_NAME_BYTES)}")
    try:
        _write_draft(draft, data)
        try:
            _replace(draft, path)
        except FileNotFoundError:
            if draft.exists():
                raise
            return False
    finally:
        draft.unlink(missing_ok=True)
    return True


def _write_draft(draft: Path, data: bytes) -> None:
    if sys.platform == "linux":
        # The file gets its name only once it is whole, so a kill while the disk is at work leaves nothing.
        # Some file systems cannot do that.
        with (
            suppress(OSError),
            os.fdopen(os.open(draft.parent, os.O_TMPFILE | os.O_WRONLY, 0o600), "wb") as file,
        ):
            _fill(file, data)
            # Python follows the link in /proc only if it is given a descriptor too.
            os.link(f"/proc/self/fd/{file.fileno()}", draft, src_dir_fd=file.fileno())
            return
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        _fill(file, data)


def _fill(file: BinaryIO, data: bytes) -> None:
    file.write(data)
    file.flush()
    os.fsync(file.fileno())


def _replace(draft: Path, path: Path) -> None:
    deadline_s = time.monotonic() + IN_USE_PATIENCE_S
    while True:
        try:
            draft.replace(path)
            return
        except PermissionError as error:
            if time.monotonic() >= deadline_s:
                cause = "The file is open in another program, or is read-only"
                raise PermissionError(errno.EACCES, cause, str(path)) from error
        time.sleep(0.02)  # Our own readers hold a file for less than this.
