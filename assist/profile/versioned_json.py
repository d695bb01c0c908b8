"""Reads a profile's file of the patient's words. No damage to it may keep them from speaking."""

import json
from pathlib import Path
from typing import Any

from acquisition.files.text import decode
from assist.console import say
from assist.errors import UsageError
from assist.profile.profile import unused
from assist.profile.stored_files import read_stored

DAMAGE = (ValueError, KeyError, TypeError, RecursionError)  # Parsing a damaged file raises one of these.


def read_json(path: Path, version: int) -> Any:
    """The file's JSON, or None if there is no file. Raises OSError, one of `DAMAGE`, or UsageError."""
    data = read_stored(path)
    if data is None:
        return None
    stored = json.loads(decode(data))
    if stored["version"] > version:
        raise UsageError(f"{path} is from a newer version of Blinkspeak. Update this one.")
    return stored


def set_aside(path: Path, loss: str) -> None:
    """Keep a damaged file under another name, and warn of the `loss`."""
    aside = path.replace(unused(path.with_suffix(".damaged")))
    say(f"Warning: {path} is damaged. It is set aside as {aside.name}, and {loss}.")
