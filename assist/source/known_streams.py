"""Which LSL stream a profile means by a name, or by none: the one that it last used under that name."""

import json
import socket
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.lsl.identity import Identity
from assist.profile.atomic_write import write_atomically

FILE_NAME = "streams.json"
VERSION = 1
MOST_KEPT = 50  # Some connectors have a new id at each start.


def _read(folder: Path) -> list[Identity] | None:
    """The streams that were used, the latest first. None if that cannot be told."""
    try:
        stored = json.loads((folder / FILE_NAME).read_bytes())
        streams = [Identity(**fields) for fields in stored["streams"]]
        if stored["version"] == VERSION:
            return [replace(each, host=each.host or socket.gethostname()) for each in streams]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def meant_by(folder: Path, name: str) -> Identity | None:
    """The stream that the profile in `folder` keeps to, or None if `name` is new to it."""
    used = _read(folder)
    if used is None and not name:
        raise SourceError(
            f"{folder / FILE_NAME} cannot be read, so this patient's amplifier cannot be told from "
            "another's. Choose it in the set-up, or name it once with --stream."
        )
    return next((each for each in used or [] if not name or name in (each.name, each.source_id)), None)


def remember(folder: Path, stream: Identity) -> None:
    """Make this the profile's stream. A full disk does not stop the session."""
    used = _read(folder) or []
    if used[:1] == [stream]:
        return
    kept = list(dict.fromkeys([stream, *used]))[:MOST_KEPT]
    # This computer's own name is left out, since a laptop's changes with the network that it joins.
    here = socket.gethostname()
    streams = [asdict(replace(each, host="") if each.host == here else each) for each in kept]
    with suppress(OSError):
        write_atomically(folder / FILE_NAME, json.dumps({"version": VERSION, "streams": streams}).encode())
