"""The file that holds a model: arrays and JSON in a zip, and never a pickle."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from models.errors import ModelError

MAX_BYTES = 2**30  # unpacked; far above any model, so a damaged file cannot fill the memory

# What zipfile, json and NumPy raise for a damaged file.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError)
_CONTENT_ERRORS = (KeyError, TypeError, ValueError, RuntimeError, SyntaxError, MemoryError)


def pack(kind: str, version: int, facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    """The bytes of a file of this kind and version. The same content always gives the same bytes."""
    with io.BytesIO() as buffer:
        with zipfile.ZipFile(buffer, "w") as archive:
            text = json.dumps({"format": kind, "version": version, **facts}, indent=1)
            archive.writestr(zipfile.ZipInfo("model.json"), text)
            for name, array in arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(member, np.ascontiguousarray(array), allow_pickle=False)
        return buffer.getvalue()


def damaged(path: Path) -> ModelError:
    """The error to raise for a file whose content makes no sense."""
    return ModelError(
        f"{path} is damaged, or is no Blinkspeak model. Copy it again, or calibrate or train anew."
    )


def unpack(path: Path, kind: str, version: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The facts and the arrays of a file of this `kind`, whose version is `version` or older.

    Any other file raises a `ModelError`.
    """
    if not path.is_file():
        raise ModelError(f"There is no model {path}. Check the path, or make one with calibrate or train.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise damaged(path)
            facts = json.loads(archive.read("model.json"))
            if facts["format"] != kind:
                raise ModelError(
                    f"{path} is a {facts['format']}, and this needs a {kind}. Give the right file."
                )
            if facts["version"] > version:
                raise ModelError(
                    f"{path} is of format version {facts['version']}, which is newer than this program's "
                    f"{version}. Update Blinkspeak."
                )
            arrays = {}
            for name in archive.namelist():
                if name.endswith(".npy"):
                    with archive.open(name) as member:
                        arrays[name.removesuffix(".npy")] = np.lib.format.read_array(
                            member, allow_pickle=False
                        )
                        member.read()  # The checksum is tested only at the member's end.
            if not all(np.isfinite(array).all() for array in arrays.values()):
                raise damaged(path)
    except PermissionError as error:
        raise ModelError(f"Cannot read {path}: permission denied. Run as the user who made it.") from error
    except _ZIP_ERRORS + _CONTENT_ERRORS as error:
        raise damaged(path) from error
    return facts, arrays
