"""Orders text that runs both ways, by Unicode's bidirectional algorithm (UAX #9)."""

import unicodedata
from itertools import groupby
from typing import Any

from bidi import algorithm

BRACKETS = {"(": ")", "[": "]", "{": "}"}
# The algorithm is given one character for each cluster, and must keep them all. So these classes, which
# it would drop or does not know, count as neutral. They are invisible controls, and unassigned codes.
NEUTRALISED = ("", "B", "S", "BN", "LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
NEUTRAL = "!"
# Between brackets, a number counts as running right to left, unless it follows Latin letters.
SIDES = {"L": "L", "R": "R", "EN": "R", "AN": "R"}


def base_level(text: str) -> int:
    """1 if the text's first letter runs right to left, and otherwise 0."""
    return int(algorithm.get_base_level(text))


def levels_of(clusters: list[str], base: int | None = None) -> list[int]:
    """Each cluster's depth of embedding. It is odd where the text runs right to left.

    One line of a longer text is given the `base` level of the whole.
    """
    firsts = (cluster[0] for cluster in clusters)
    text = "".join(NEUTRAL if unicodedata.bidirectional(char) in NEUTRALISED else char for char in firsts)
    storage = algorithm.get_empty_storage()
    storage["base_level"] = base_level(text) if base is None else base
    storage["base_dir"] = "R" if storage["base_level"] else "L"
    algorithm.get_embedding_levels(text, storage)
    algorithm.explicit_embed_and_overrides(storage)
    algorithm.resolve_weak_types(storage)
    _pair_brackets(storage["chars"], storage["base_dir"])
    algorithm.resolve_neutral_types(storage, False)
    algorithm.resolve_implicit_levels(storage, False)
    return [char["level"] for char in storage["chars"]]


def _pair_brackets(chars: list[dict[str, Any]], base: str) -> None:
    """Give both brackets of a pair one direction. This is rule N0, which the library lacks."""
    unclosed: list[int] = []
    pairs = []
    for i, char in enumerate(chars):
        if char["ch"] in BRACKETS:
            unclosed.append(i)
        elif unclosed and char["ch"] == BRACKETS[chars[unclosed[-1]]["ch"]]:
            pairs.append((unclosed.pop(), i))
    for start, end in sorted(pairs):
        inside = [SIDES[char["type"]] for char in chars[start:end] if char["type"] in SIDES]
        before = [base, *(SIDES[char["type"]] for char in chars[:start] if char["type"] in SIDES)]
        if inside:
            chars[start]["type"] = chars[end]["type"] = base if base in inside else before[-1]


def left_to_right(line: range, levels: list[int]) -> list[int]:
    """The indices of a line's clusters, in the order in which they stand on the screen."""
    order = list(line)
    for level in range(max((levels[i] for i in line), default=0), 0, -1):
        deep = {i for i in line if levels[i] >= level}
        runs = [(is_deep, list(run)) for is_deep, run in groupby(order, deep.__contains__)]
        order = [i for is_deep, run in runs for i in (reversed(run) if is_deep else run)]
    return order
