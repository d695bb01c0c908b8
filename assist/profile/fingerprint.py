"""Tells today's engine from any other, so that a replay knows whether it can repeat a session."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

# All the code that can change what a recording decodes to.
_SOURCES = {
    "acquisition": ("quality.py", "montage.py"),
    "assist": ("engine/*.py",),
    "models": (
        "conditioning.py",
        "features.py",
        "model.py",
        "blinks/*",
        "rules/*.py",
        "classifiers/network.py",
    ),
    "stimulus": ("layout.py",),
}


@cache
def engine_fingerprint() -> str:
    """A digest of the engine's source. Unlike a version number, nobody can forget to change it."""
    digest = hashlib.sha256()
    for package, patterns in _SOURCES.items():
        for path in (
            path for pattern in patterns for path in sorted(Path(str(files(package))).glob(pattern))
        ):
            if path.is_file():
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
