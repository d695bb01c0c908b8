"""Text files, however they were saved."""

import codecs
import re
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.limits import MAX_HEADER_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(data: bytes, legacy: str = "cp1252") -> str:
    """The encoding that `data` shows, or `legacy` for a code page, which shows none."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:400]
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)  # tolerates a last character cut in two
    except UnicodeDecodeError:
        text = data.decode(errors="replace")
        whole = len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
        # A stray byte does not make UTF-8 a code page.
        return "utf-8" if whole > text.count("\ufffd") else legacy
    return "utf-8"


def decode(data: bytes, legacy: str = "cp1252") -> str:
    text = data.decode(encoding_of(data, legacy), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def read_bytes(path: Path, max_bytes: int = MAX_HEADER_BYTES) -> bytes:
    try:
        if path.stat().st_size > max_bytes:
            raise SourceError(
                f"{path} is larger than {max_bytes // 2**20} MB, the limit for such a file. "
                "Check that it is the right one."
            )
        return path.read_bytes()
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def read_text(path: Path, max_bytes: int = MAX_HEADER_BYTES, legacy: str = "cp1252") -> str:
    return decode(read_bytes(path, max_bytes), legacy)
