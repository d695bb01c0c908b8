"""Splits the lines of a text recording into fields, whatever its separator and its decimal mark."""

import csv
import re

Row = list[str]
# In the order in which they are looked for. Any of the first four may stand beside decimal commas.
SEPARATORS = ("\t", ";", "|", ", ", ",", " ")
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_NUMBERS = re.compile(r"(?:[-+]?\d+(?:,\d+)? +){2}")
_GROUPED = re.compile(r"[-+]?\d{1,3}(?P<mark>[.,' \u00a0\u202f])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))[.,]\d+")


def separator_of(line: str) -> str:
    """The one of `SEPARATORS` that separates this line's fields."""
    bare = _QUOTED.sub("_", line).strip()
    if _SPACED_NUMBERS.match(bare):
        return " "
    separator = next((mark for mark in SEPARATORS if mark in bare), ",")
    # A number has one decimal mark, so this comma separates two fields although no space follows it.
    return "," if separator == ", " and re.search(r"\.\d+,\S", bare) else separator


def split(line: str, separator: str) -> Row:
    """A line's fields, with decimal points."""
    line = line.strip("\r\n \ufeff\x1a\0").replace("\u2212", "-")
    if not line.strip(",;|\t "):
        return [""]
    if '"' in line:
        fields = next(csv.reader([line.replace("\0", "")], delimiter=separator[0], skipinitialspace=True))
    elif separator == ",":
        return _joined_decimals(line).split(",")
    else:
        fields = line.split(None if separator == " " else separator)
    return [with_point(field) if "," in field else field for field in fields]


def with_point(field: str) -> str:
    """The field with a point for its decimal comma, and with no marks between its thousands."""
    if grouped := _GROUPED.fullmatch(field.strip()):
        field = field.replace(grouped["mark"], "")
    # A marker in JSON needs its commas.
    return field if field.startswith("{") else field.replace(",", ".")


def _joined_decimals(line: str) -> str:
    """A line of BrainFlow's with points for its decimal commas. Any other line is unchanged.

    In a language with a decimal comma, BrainFlow once wrote commas both between and within its numbers.
    They all have six decimals, and every line has a whole number, such as the packet counter.
    """
    return re.sub(r"(\d+),(\d{6})\b", r"\1.\2", line) if ",000000," in line and "." not in line else line


def has_split_numbers(rows: list[Row], n_titles: int) -> bool:
    """Whether splitting these rows at their commas has cut numbers with decimal commas in two."""
    if any(re.fullmatch(r"[-+]?\d+\.\d+", field.strip()) for row in rows for field in row):
        return False
    # What stands beyond the titles may be markers, but those are nearly always zero.
    too_long = sum(any(field.strip("0 ") for field in row[n_titles:]) for row in rows) if n_titles else 0
    # Only the digits after a decimal mark start with a needless zero.
    return too_long > len(rows) / 2 or any(re.fullmatch(r"0\d+", field) for row in rows for field in row[1:])
