"""TOML as people type it, in settings and in boards.

What is valid is never changed, even in a file that is invalid elsewhere. What is invalid and has one
meaning is repaired. What has two is left as it is, so that the parser refuses it with its line.
"""

import re
import tomllib
import unicodedata
from collections.abc import Callable
from typing import Any

_INVISIBLE = "\u200b\u2060\ufeff\u00ad"  # A word processor or a web page adds these unseen.
_BLANK = rf"(?:[^\S\n]|[{_INVISIBLE}])"
_QUOTES = '"“”„«»'
_INNER_PAIR = "|".join(rf"{pair[0]}[^{_QUOTES}\n]*+{pair[1]}" for pair in ('""', "“”", "„“", "„”", "«»"))
_STRING_ENDS = rf"""(?={_BLANK}*+(?:[,.=}}\]]|$|(?<=[\s"])\#))"""
# Every comment and string is matched, so that nothing within one is taken for the start of another.
_TOKEN = re.compile(
    rf"""
      \#.*
    | ^ (?P<key> {_BLANK}*+ (?: \w (?:[\w.'’-]|{_BLANK})*+ | "[^"\n]*+" {_BLANK}*+ ) ) =
      (?: (?P<gap> {_BLANK}*+ ) (?P<bare> [^\n\#\[{{{_QUOTES}'‘‚] .* ) )?
    | "{{3}} (?s:\\.|[^\\])*? (?:"{{3,5}}|\Z) | '{{3}} (?s:.*?) (?:'{{3,5}}|\Z) | '[^'\n]*'
    | (?P<straight> "(?:[^"\\\n]|\\.)*+" ) {_STRING_ENDS}
    | (?P<curled> ["“”„«] (?: [^{_QUOTES}\n] | {_INNER_PAIR} )*? ["“”»] | [‘‚].*?[‘’] )
      {_STRING_ENDS}
    | [{_QUOTES}'‘‚].*  # A quote that is never closed takes its line, which is then searched only once.
    | (?P<fence> ^```.* )
    | (?P<blank> (?![ \t]) {_BLANK} )
    """,
    re.VERBOSE | re.MULTILINE,
)
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
# In the value of one of these keys, a backslash parts folders.
_PATH_KEY = re.compile(r'(?i)\b(?:photo|sound|opens|board|voice|language.model|headset)"?\s*=\s*\Z')
_LIST_KEYS = ("words", "phrases", "items")  # After one of these, a comma may part two entries or not.
_KEY_REACH = 40  # A value's key is looked for within so many characters before it.
_PATH_CONTROLS = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


def load(text: str, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """The table in the text, or a ValueError whose message names the line and what to do about it."""
    try:
        return tomllib.loads(strict(text), parse_float=parse_float)
    except RecursionError as error:
        raise ValueError("It has too many brackets within one another. Remove some.") from error
    except ValueError as error:
        # The line itself is not quoted, since it may hold a password.
        why, _, place = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        at = re.match(r"line (\d+)", place)
        number = min(int(at[1]), len(lines)) if at else len(lines)
        raise ValueError(f"Line {number} is not valid TOML ({why}). {_advice(lines[number - 1])}") from error


def _advice(line: str) -> str:
    if "\\" in line or re.search(r"(?i)\b(photo|sound)\s*=\s*\w", line):
        return 'Type a path in quotes, as in photo = "photos/dog.jpg", and any other backslash twice.'
    if re.match(r"""[^="]*=[^"'#]*[^\s"'#]\s*#""", line):
        return 'Put the value in quotes, as in "abc#123", to show whether the # belongs to it.'
    return 'Text goes in straight quotes, as in language = "en", and a list is as in ["door", "lamp"].'


def strict(text: str) -> str:
    """The text with its repairs. Each line keeps its number."""
    return text if _is_valid(text) else _TOKEN.sub(_repaired, text)


def _is_valid(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _repaired(token: re.Match[str]) -> str:
    if token["key"]:
        value = plain_spaces(token["gap"]) + _bare(token["key"], token["bare"]) if token["bare"] else ""
        return f"{_key(token['key'])}={value}"
    if token["curled"] or (token["straight"] and not _is_valid(f"a = {token[0]}")):
        is_path = _PATH_KEY.search(token.string, max(0, token.start() - _KEY_REACH), token.start())
        # Elsewhere, nobody can tell whether such a string's \n is a line break or two characters.
        return _quoted(token[0][1:-1]) if is_path or not _ESCAPE.search(token[0]) else token[0]
    if token["fence"]:  # It comes along when a board is copied from a manual or a chat.
        return ""
    return plain_spaces(token[0]) if token["blank"] else token[0]


def _key(typed: str) -> str:
    """A key with a space or an accent in it needs quotes."""
    if _is_valid(f"{typed}= 0"):
        return typed
    plain = plain_spaces(typed)
    return plain if _is_valid(f"{plain}= 0") else f"{_quoted(plain.strip())} "


def _bare(key: str, typed: str) -> str:
    """The rest of a line whose value has no quotes. Only a # between spaces surely begins a comment."""
    if _is_valid(f"a = {typed}"):
        return typed
    comment = re.search(r"\s#(\s.*)?$", typed)
    value = (typed[: comment.start()] if comment else typed).rstrip()
    rest = plain_spaces(typed[len(value) :])
    if re.search(f"[#{_QUOTES}]", value) or ("," in value and keyword(key) in _LIST_KEYS):
        return typed
    plain = plain_spaces(value)
    return (plain if _is_valid(f"a = {plain}") else _quoted(value)) + rest


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def plain_spaces(text: str) -> str:
    """The text without invisible characters, and with a plain space for each odd one."""
    return re.sub(r"[^\S\t\n]", " ", re.sub(f"[{_INVISIBLE}]", "", text))


def keyword(typed: str) -> str:
    """A key or a command in plain small letters, whatever a phone's or an Asian keyboard made of it."""
    return unicodedata.normalize("NFKC", plain_spaces(typed)).strip().rstrip(".").lower()


def as_path(value: str) -> str:
    r"""A string that is known to be a path. No file's name has a line break, so "a\new" has a backslash."""
    return value.translate(_PATH_CONTROLS)
