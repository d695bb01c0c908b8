"""The LSL streams and the headsets that a profile has used. It keeps to them, and takes no other bed's."""

import json
import socket
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.lsl.identity import Identity
from assist.profile.atomic_write import write_atomically
from assist.profile.stored_files import read_stored

HEADSETS_FILE = "headsets.json"
STREAMS_FILE = "streams.json"
VERSION = 1
MAX_STREAMS = 50  # Some connectors have a new id at each start.


def _read_streams(folder: Path) -> list[Identity] | None:
    """The streams that were used, the latest first. None if that cannot be told."""
    try:
        stored = json.loads((folder / STREAMS_FILE).read_bytes())
        streams = [Identity(**fields) for fields in stored["streams"]]
        if stored["version"] == VERSION:
            return [replace(each, host=each.host or socket.gethostname()) for each in streams]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def stream_named(folder: Path, name: str) -> Identity | None:
    """The stream that the profile last used under `name`, which may be empty. None if it is new."""
    used = _read_streams(folder)
    if used is None and not name:
        raise SourceError(
            f"{folder / STREAMS_FILE} cannot be read, so this patient's amplifier cannot be told from "
            "another's. Choose it in the set-up, or name it once with --stream.",
            cause="source_forgotten",
        )
    return next((each for each in used or [] if not name or name in (each.name, each.source_id)), None)


def remember_stream(folder: Path, stream: Identity) -> None:
    """Make this the profile's stream. A full disk does not stop the session."""
    used = _read_streams(folder) or []
    if used[:1] == [stream]:
        return
    kept = list(dict.fromkeys([stream, *used]))[:MAX_STREAMS]
    # This computer's own name is left out, since a laptop's changes with the network that it joins.
    here = socket.gethostname()
    streams = [asdict(replace(each, host="") if each.host == here else each) for each in kept]
    with suppress(OSError):
        write_atomically(folder / STREAMS_FILE, json.dumps({"version": VERSION, "streams": streams}).encode())


def _read_headsets(folder: Path) -> dict[str, str] | None:
    """Addresses by board. None if they cannot be told."""
    with suppress(OSError, ValueError, AttributeError, KeyError, TypeError):
        data = read_stored(folder / HEADSETS_FILE)
        stored = {} if data is None else json.loads(data)["addresses"]
        return {board: address for board, address in stored.items() if isinstance(address, str)}
    return None


def headset_address(folder: Path, board: str) -> str:
    """The address that the profile in `folder` has for this board, or nothing."""
    addresses = _read_headsets(folder)
    if addresses is None:
        raise SourceError(
            f"{folder / HEADSETS_FILE} cannot be read, so this patient's headset cannot be told from "
            "another's. Choose it in the set-up, or delete that file while only theirs is on.",
            cause="source_forgotten",
        )
    return addresses.get(board, "")


def remember_headset(folder: Path, board: str, address: str) -> None:
    """Keep the address of a headset that has opened. A full disk does not stop the session."""
    known = _read_headsets(folder) or {}
    if address != known.get(board, ""):
        stored = {"version": VERSION, "addresses": known | {board: address}}
        with suppress(OSError):
            write_atomically(folder / HEADSETS_FILE, json.dumps(stored).encode())
