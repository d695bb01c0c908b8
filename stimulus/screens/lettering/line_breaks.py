"""Finds where a line of text may end, also in scripts that put no spaces between words."""

from functools import cache
from itertools import accumulate, pairwise

import budoux
import regex

UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Line_Break=SA}\u3001-\u30ff\uff01-\uff9f]")
# Closing marks, small kana and the speller's cursor start no line. Nor do the vowels that follow their
# consonant in Thai and Lao.
NEVER_FIRST = regex.compile(r"[\p{M}\p{Pe}\p{Pf}\p{Po}\p{Line_Break=NS}\p{Line_Break=CJ}_ะาๅๆฯະາໆ]")
# Opening marks end no line. Nor do the vowels that are written before their consonant, nor the signs
# that stack two consonants in Khmer and Burmese.
NEVER_LAST = regex.compile(r"[\p{Ps}\p{Pi}\p{Logical_Order_Exception}]|.*[\u17d2\u1039]$")
LONGEST_PHRASE = 8  # in clusters; a longer one may be broken within, or its letters would be tiny
LONGEST_WORD = 28  # the same in scripts with spaces, where only an address or a run of letters is longer


@cache
def _parser(language: str) -> budoux.Parser:
    return getattr(budoux, f"load_default_{language}_parser")()


def _phrase_ends(text: str) -> set[int]:
    """In characters. BudouX has no model of Lao, Khmer or Burmese, so there it finds none."""
    scripts = {
        "japanese": r"[\p{Hiragana}\p{Katakana}]",
        "thai": r"\p{Thai}",
        "simplified_chinese": r"\p{Han}",
    }
    for language, letters in scripts.items():
        if regex.search(letters, text):
            return set(accumulate(map(len, _parser(language).parse(text))))
    return set()


def line_starts(clusters: list[str]) -> list[int]:
    """The indices of the clusters, after the first, with which a line may start."""
    phrase_ends = _phrase_ends("".join(clusters))
    offsets = [0, *accumulate(map(len, clusters))]
    good = set()
    possible: set[int] = set()
    for i, (before, after) in enumerate(pairwise(clusters), 1):
        if after == " ":
            continue
        is_bound = NEVER_FIRST.match(after) or NEVER_LAST.match(before)
        # French puts a space before these marks, which still belong to the word before them.
        follows_space = before in (" ", "\u200b") and after not in "?!:;»" and clusters[i - 2] != "«"
        if follows_space or (before in "-/" and i > 1 and after.isalpha()):
            good.add(i)
        elif not is_bound and (UNSPACED.match(before) or UNSPACED.match(after)):
            (good if offsets[i] in phrase_ends else possible).add(i)
    for start, end in pairwise([0, *sorted(good), len(clusters)]):
        if end - start > LONGEST_PHRASE:
            good |= possible.intersection(range(start, end))
    for start, end in pairwise([0, *sorted(good), len(clusters)]):
        if end - start > LONGEST_WORD:
            good.update(range(start + 1, end - 1))
    return sorted(good)


def balanced(clusters: list[str], widths: list[float], starts: list[int], count: int) -> list[range]:
    """At most `count` lines of clusters, of which the widest is as narrow as it can be."""
    edges = [0.0, *accumulate(widths)]

    def line(start: int, end: int) -> range:
        return range(start, end - 1 if clusters[end - 1] == " " else end)

    def filled(room: float) -> list[range]:
        lines = []
        start = 0
        for end, further in pairwise([*starts, len(clusters)]):
            if edges[line(start, further).stop] - edges[start] > room:
                lines.append(line(start, end))
                start = end
        return [*lines, line(start, len(clusters))]

    too_narrow = 0.0
    wide_enough = edges[-1]
    while wide_enough - too_narrow > 0.01:  # in ems
        room = (too_narrow + wide_enough) / 2
        if len(filled(room)) <= count:
            wide_enough = room
        else:
            too_narrow = room
    return filled(wide_enough)
