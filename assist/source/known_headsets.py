"""Which device a profile means by a headset with no address, such as `muse-2`: the one that it first used."""

import json
from contextlib import suppress
from pathlib import Path

from acquisition.errors import SourceError
from assist.profile.atomic_write import write_atomically
from assist.profile.stored_files import read_stored

FILE_NAME = "headsets.json"
VERSION = 1


def _read(folder: Path) -> dict[str, str] | None:
    """Addresses by board. None if they cannot be told."""
    with suppress(OSError, ValueError, AttributeError, KeyError, TypeError):
        data = read_stored(folder / FILE_NAME)
        stored = {} if data is None else json.loads(data)["addresses"]
        return {board: address for board, address in stored.items() if isinstance(address, str)}
    return None


def address_of(folder: Path, board: str) -> str:
    """The address that the profile in `folder` has for this board, or nothing."""
    addresses = _read(folder)
    if addresses is None:
        raise SourceError(
            f"{folder / FILE_NAME} cannot be read, so this patient's headset cannot be told from "
            "another's. Choose it in the set-up, or delete that file while only theirs is on."
        )
    return addresses.get(board, "")


def remember(folder: Path, board: str, address: str) -> None:
    """Keep the address of a headset that has opened. A full disk does not stop the session."""
    known = _read(folder) or {}
    if address != known.get(board, ""):
        stored = {"version": VERSION, "addresses": known | {board: address}}
        with suppress(OSError):
            write_atomically(folder / FILE_NAME, json.dumps(stored).encode())
