"""Breaks a long text into lines of one width. Each word is measured only once."""

from functools import lru_cache
from itertools import pairwise

import regex

from stimulus.screens.lettering.directions import levels_of
from stimulus.screens.lettering.line_breaks import line_starts
from stimulus.screens.lettering.shaping import clusters_of, shape

# A line's end, or a word with the space after it. In French a mark stands apart from its word.
WORD = regex.compile(r"\n|(?:« )?[^ \n]+(?: [?!:;»])* ?| ")


@lru_cache(maxsize=4096)
def _pieces(word: str) -> list[tuple[int, float]]:
    """The characters and the ems of each part of a word that stays on one line."""
    clusters = clusters_of(word)
    widths = [each.width for each in shape(clusters, levels_of(clusters))]
    edges = pairwise([0, *line_starts(clusters), len(clusters)])
    return [(sum(map(len, clusters[start:end])), sum(widths[start:end])) for start, end in edges]


def widest_piece(text: str) -> float:
    """In ems, the least width of a line that any part of the text fits on."""
    return max((ems for word in WORD.findall(text) if word != "\n" for _, ems in _pieces(word)), default=0.0)


@lru_cache(maxsize=8)
def lines_of(text: str, room_ems: float) -> list[range]:
    """The characters of each line, with the space or the line break that ends it. There is at least one."""
    starts = [0]
    at = 0
    used_ems = 0.0
    for word in WORD.findall(text):
        if word == "\n":
            at += 1
            starts.append(at)
            used_ems = 0.0
            continue
        for length, ems in _pieces(word):
            if used_ems and used_ems + ems > room_ems:
                starts.append(at)
                used_ems = 0.0
            at += length
            used_ems += ems
    return [range(start, end) for start, end in pairwise([*starts, at])]
