"""Turns one part of an e-mail into plain text, in which a quoted line begins with >. Nothing is fetched."""

import binascii
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from html.parser import HTMLParser

from acquisition.files.text import as_typed, decode

# Programs write these names for text that has Windows' extra characters, such as its quotes and the euro.
_WIDER_CHARSETS = {"iso-8859-1": "cp1252", "latin1": "cp1252", "gb2312": "gb18030", "ks_c_5601-1987": "cp949"}
_JOINERS = "\u200c\u200d"  # Persian, the Indian scripts and emoji need these, which are otherwise unseen.
_UNSEEN_TAGS = {"script", "style", "title", "template", "svg", "object", "iframe", "select"}
_UNSEEN_STYLE = re.compile(r"display:none|visibility:hidden")
_PARAGRAPH_TAGS = {"p", "h1", "h2", "h3", "h4", "h5", "h6", "blockquote", "ul", "ol", "table", "hr"}
_LINE_TAGS = {"div", "li", "tr", "dt", "dd", "pre", "section", "article", *_PARAGRAPH_TAGS}
_VOID_TAGS = {"br", "hr", "img", "meta", "link", "input", "area", "base", "col", "embed", "source", "wbr"}
_MOST_OPEN_TAGS = 200  # Deeper ones are read as mere text, so that the time stays linear.


@dataclass(frozen=True)
class TextPart:
    """What the server says of a part. `parameters` are those of its Content-Type, in small letters."""

    section: str
    is_html: bool
    parameters: dict[str, str]
    encoding: str
    size_bytes: int

    def text(self, data: bytes) -> str:
        """From the part's bytes, which may stop anywhere."""
        if self.encoding == "base64":
            digits = re.sub(rb"[^A-Za-z0-9+/]", b"", data)
            data = binascii.a2b_base64(digits[: -1 if len(digits) % 4 == 1 else None] + b"==")
        elif self.encoding == "quoted-printable":
            data = binascii.a2b_qp(data)
        text = re.sub(r"\r\n?", "\n", decoded(data, self.parameters.get("charset", "")))
        if self.is_html:
            text = _html_text(text)
        elif self.parameters.get("format") == "flowed":
            text = _unflowed(text, deletes_space=self.parameters.get("delsp") == "yes")
        return visible(text)


def decoded(data: bytes, charset: str) -> str:
    """A charset that is missing, unknown or plain ASCII is guessed."""
    if charset not in ("us-ascii", "ascii"):
        with suppress(LookupError, ValueError):
            return data.decode(_WIDER_CHARSETS.get(charset, charset), "replace")
    return decode(data)


def visible(text: str) -> str:
    """Without control characters, nor those that turn the direction of writing or hide other text."""
    text = re.sub(r"[^\S\n]", " ", re.sub("[\u2028\u2029\x85]", "\n", as_typed(text)))
    unseen = {char for char in set(text) if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Co")}
    return text.translate(dict.fromkeys(map(ord, unseen - {"\n", *_JOINERS})))


def _unflowed(text: str, deletes_space: bool) -> str:
    """A line that ends in a space goes on in the next one of the same depth of quoting (RFC 3676)."""
    pieces = []
    flowing_depth = None
    for line in text.split("\n"):
        depth = len(line) - len(line.lstrip(">"))
        words = line[depth:].removeprefix(" ")
        if depth != flowing_depth:
            pieces.append("\n> " if depth else "\n")
        flows = words.endswith(" ") and words != "-- "
        pieces.append(words[:-1] if flows and deletes_space else words)
        flowing_depth = depth if flows else None
    return "".join(pieces)


def _html_text(html: str) -> str:
    reader = _HtmlReader()
    # Python's parser gives up at a <![ that it does not know, which a browser takes for a comment.
    reader.feed(
        html.replace("<![", "<!x[") + "<br>"
    )  # It is not closed, so half a tag at the end is dropped.
    reader.end_line()
    return "\n".join(reader.lines)


@dataclass(frozen=True)
class _Element:
    """An open tag, with what it has inherited."""

    tag: str = ""
    is_unseen: bool = False
    is_quoted: bool = False
    keeps_lines: bool = False
    has_margin: bool = False


class _HtmlReader(HTMLParser):
    """Collects the `lines` that a reader would see."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._words: list[str] = []
        self._open = [_Element()]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: (value or "").lower().replace(" ", "") for name, value in attrs}
        style = given.get("style", "")
        outer = self._open[-1]
        # Gmail indents a paragraph with a blockquote that has no border.
        is_quote = tag == "blockquote" and "border:none" not in style
        element = _Element(
            tag,
            outer.is_unseen or tag in _UNSEEN_TAGS or "hidden" in given or bool(_UNSEEN_STYLE.search(style)),
            outer.is_quoted or is_quote,
            outer.keeps_lines or tag == "pre" or "white-space:pre" in style,
            # Outlook makes a paragraph of each line.
            tag in _PARAGRAPH_TAGS and "msonormal" not in given.get("class", ""),
        )
        self._mark_edge(element)
        if tag not in _VOID_TAGS and len(self._open) < _MOST_OPEN_TAGS:
            self._open.append(element)
        if tag == "br" and not outer.is_unseen:
            self.end_line(even_if_empty=True)
        elif tag == "img" and not any(map(str.isascii, given.get("alt", ""))):
            self.handle_data(given.get("alt", ""))  # Some programs send an emoji as a picture.
        elif tag in ("td", "th"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        for depth in range(len(self._open) - 1, 0, -1):
            if self._open[depth].tag == tag:
                self._mark_edge(self._open[depth])
                del self._open[depth:]
                return

    def handle_data(self, data: str) -> None:
        if not self._open[-1].is_unseen:
            first, *others = data.split("\n") if self._open[-1].keeps_lines else [data]
            self._words.append(first)
            for line in others:
                self.end_line(even_if_empty=True)
                self._words.append(line)

    def _mark_edge(self, element: _Element) -> None:
        if element.tag in _LINE_TAGS and not element.is_unseen:
            self.end_line()
            if element.has_margin:
                self.lines.append("")

    def end_line(self, even_if_empty: bool = False) -> None:
        words = "".join(self._words)
        self._words.clear()
        if even_if_empty or words.strip(" \t\n"):  # A lone &nbsp; is an empty line.
            self.lines.append("> " * self._open[-1].is_quoted + " ".join(words.split()))
