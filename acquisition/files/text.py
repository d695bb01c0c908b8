"""Text files, however they were saved."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

import chardet

from acquisition.errors import SourceError
from acquisition.limits import MAX_HEADER_BYTES

_UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
# Windows' alphabetic code pages. These all have µ at one place, so a wrong guess among them cannot spoil the
# unit of a header, as one of DOS or East Asia would.
_CODE_PAGES = tuple(f"cp{number}" for number in range(1250, 1259))
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f]")
_INVISIBLES = re.compile("[\u200b\u2060\ufeff\u00ad]")


def encoding_of(data: bytes, code_pages: Sequence[str] = _CODE_PAGES) -> str:
    """The encoding of a file, or of its start: Unicode, or else the likeliest of the `code_pages`."""
    found = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=(*_UNICODE, *code_pages),
        no_match_encoding=code_pages[0],
        compat_names=False,
    )
    return "utf-8" if found["encoding"] in (None, "ascii") else str(found["encoding"])


def decode(data: bytes, code_pages: Sequence[str] = _CODE_PAGES) -> str:
    """The text, with plain newlines and no marks at its ends."""
    text = data.decode(encoding_of(data, code_pages), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def as_typed(text: str) -> str:
    """Without what a word processor or a Mac adds unseen: odd spaces, and accents that stand apart."""
    spaced = _ODD_SPACES.sub(" ", _INVISIBLES.sub("", text))
    return unicodedata.normalize("NFC", spaced)


def as_cell(text: str) -> str:
    """The text for a CSV cell, quoted so that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """A CSV file that a spreadsheet opens as it is meant, with no text run as a formula."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([as_cell(v) if isinstance(v, str) else v for v in row] for row in rows)
    text = buffer.getvalue()
    # Excel reads UTF-8 only after a byte order mark, which plain ASCII can do without.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def read_bytes(path: Path, max_bytes: int = MAX_HEADER_BYTES) -> bytes:
    """A whole file. One that is too large or cannot be read raises `SourceError`."""
    try:
        if path.stat().st_size > max_bytes:
            raise SourceError(
                f"{path} is larger than {max_bytes // 2**20} MB, the limit for such a file. "
                "Check that it is the right one."
            )
        return path.read_bytes()
    except OSError as error:
        raise SourceError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def read_text(path: Path, max_bytes: int = MAX_HEADER_BYTES) -> str:
    """A whole file, through `read_bytes` and `decode`."""
    return decode(read_bytes(path, max_bytes))
