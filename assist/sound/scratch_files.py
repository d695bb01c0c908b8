"""Files through which a sound passes to or from another program. A spoken sentence must not stay behind."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_PREFIX = "blinkspeak-voice-"


@contextmanager
def scratch_file(data: bytes = b"") -> Iterator[Path]:
    """A file that holds `data` within the block. On Linux it is in memory, and ends with this process."""
    if sys.platform == "linux" and hasattr(os, "memfd_create") and _can_share_descriptors():
        with os.fdopen(os.memfd_create("sound"), "wb") as file:
            path = Path(f"/proc/{os.getpid()}/fd/{file.fileno()}")
            path.write_bytes(data)
            yield path
    else:
        with tempfile.TemporaryDirectory(
            "", f"{_PREFIX}{os.getpid()}-", ignore_cleanup_errors=True
        ) as folder:
            path = Path(folder, "sound.wav")
            path.write_bytes(data)
            yield path


def _can_share_descriptors() -> bool:
    """Those of a Python that was given capabilities, as for Bluetooth, are closed to its children."""
    with suppress(OSError):
        return Path(f"/proc/{os.getpid()}/fd").stat().st_uid == psutil.Process().uids().effective
    return False


def remove_leftover_speech() -> None:
    """Remove what killed sessions left. Earlier releases kept all speech there, with no process's number."""
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            owner = re.match(rf"{_PREFIX}(\d{{1,9}})-", folder.name)
            if not (owner and psutil.pid_exists(int(owner[1]))):
                shutil.rmtree(folder, ignore_errors=True)
