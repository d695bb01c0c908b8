"""Text files, however they were saved."""

import codecs
import re
import unicodedata
from itertools import pairwise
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
# Of Windows, old Macs and DOS, likeliest first.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp852", "cp437"),
    *("cp1253", "cp932", "gbk", "cp949"),
)
_USUAL_SIGNS = "µ°²³±×€£§¿¡«»“”„‘’–—…\u00a0"
_RARE_LETTERS = "ƒªºˆÐðÞþŸ"
_JUDGED_BYTES = 2**10  # of the words that are not ASCII: a hundred or so


def _oddities(text: str) -> int:
    """How much of it no one would write, as when it is read in the wrong code page."""
    count = 0
    for word in re.findall(r"[A-Za-z]*[^\0-\x7f][^\0-@\[-`{-\x7f]*", text):
        scripts = {unicodedata.name(char, "?").split()[0] for char in word if char.isalpha() and char != "µ"}
        count += sum(char in _RARE_LETTERS or not (char.isalpha() or char in _USUAL_SIGNS) for char in word)
        count += sum(
            a.islower() and b.isupper() and not (a == "µ" or (a + b).isascii()) for a, b in pairwise(word)
        )
        count += len(re.findall(r"[^\W\d][‘„“”°±×€£§¿¡«»²³…][^\W\d]|\w[‘„¿¡]", word))
        count += "LATIN" in scripts and len(scripts) > 1
        count += 2 * (scripts == {"LATIN"} and len(word) > 3 and not re.search("[A-Za-z]", word))
    return count


def encoding_of(data: bytes, legacy: str = "cp1252") -> str:
    """The encoding that `data` shows. A code page shows none, so it is the one that reads best."""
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
        if whole > text.count("\ufffd"):
            return "utf-8"
        telling = b" ".join(word for word in re.split(rb"[\0-?]+", data) if not word.isascii())[
            :_JUDGED_BYTES
        ]
        return min(
            dict.fromkeys((legacy, *CODE_PAGES)), key=lambda page: _oddities(telling.decode(page, "replace"))
        )
    return "utf-8"


def decode(data: bytes, legacy: str = "cp1252") -> str:
    text = data.decode(encoding_of(data, legacy), errors="replace")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\x00")


def as_typed(text: str) -> str:
    """Without what a word processor or a Mac adds unseen: odd spaces, and accents that stand apart."""
    spaced = re.sub("[\u00a0\u2000-\u200a\u202f]", " ", re.sub("[\u200b\u2060\ufeff\u00ad]", "", text))
    return unicodedata.normalize("NFC", spaced)


def as_cell(text: str) -> str:
    """So that a spreadsheet does not run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) else text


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
