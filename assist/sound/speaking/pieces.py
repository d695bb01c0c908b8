"""Cuts a long text into pieces, so that the voice starts at once and makes each while the last is played."""

import re
import unicodedata
from bisect import bisect_right
from itertools import accumulate

# Lengths are in letters, of which a voice says about 17 a second.
WHOLE = 80  # A text up to this long is one sentence or so, and sounds better uncut.
FIRST_PIECE = 20
LONGEST_PIECE = 160
_WORD_END = re.compile(r"(?<!\d)\s|\s(?!\d)")  # "10 000" is one word.
# A piece ends at the best of these places that it has: after a sentence, after a clause, or after a word.
_ENDS = (re.compile(r"[.?!…]\s|[。？！]"), re.compile(r"[,;:]\s|[，、]"), _WORD_END)


def letters_for(character: str) -> int:
    """How many letters take as long to say. A digit or a sign is a word or two, as in "seven hundred"."""
    return 1 if unicodedata.category(character)[0] in "LM" or character in " .,;?!'-" else 8


def _end_of_piece(text: str, start: int, wanted: int, latest: int) -> int:
    """A word is cut only if it goes on past `latest`, since half of a number is another number."""
    for kind in _ENDS:
        places = [place for place in kind.finditer(text, start, latest + 2) if place.start() <= wanted]
        if places:
            return places[-1].end()
    later = _WORD_END.search(text, wanted, latest + 2)
    return later.end() if later else latest


def pieces(text: str) -> list[str]:
    """The whole text, in pieces that may each be twice as long as the one before."""
    said = [0, *accumulate(map(letters_for, text))]  # by the time that each character is reached
    most = WHOLE if said[-1] <= WHOLE else FIRST_PIECE
    found = []
    start = 0
    while start < len(text):
        end = bisect_right(said, said[start] + most) - 1
        if end < len(text):
            end = _end_of_piece(text, start, end, bisect_right(said, said[start] + LONGEST_PIECE) - 1)
        found.append(text[start:end].strip())
        start = end
        most = min(2 * most, LONGEST_PIECE)
    return [piece for piece in found if piece]
