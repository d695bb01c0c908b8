"""From markers to cue codes, for files, streams and MNE's objects alike. A marker is any text."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from acquisition.errors import SourceError

HELD_S = 0.1  # A marker that is held, or sent twice, comes again sooner than this; a cue never does.
MAX_CUE_CODES = 1000
MAX_LISTED = 20  # A trigger channel may hold hundreds of codes, which no message should list.
BOARD_NOTE = "Blinkspeak board: "  # In a recording's comment, the name of a built-in board follows this.
Marker = tuple[int, str]  # sample, text
Cue = tuple[int, int]  # sample, code

_CODE = re.compile(
    r"(?:mk\d+=)?(?:stimulus\s*[/,:]\s*|/?(?!response|bad)(?P<kind>[a-z][\w ]{0,30})/\s*)?"
    r"s?\s*(?P<code>\d{1,6})(?:\.0*)?",
    re.IGNORECASE | re.ASCII,
)


def cue_code(text: str) -> int | None:
    """The number in `4`, `S  4`, `mk7=S  4`, `Event/4` or a cue event; None for any other marker."""
    text = text.strip()
    if text.startswith("{"):
        try:
            event = json.loads(text)
        except (ValueError, RecursionError):
            return None
        text = str(event.get("code")) if event.get("event") == "cue" else ""
    match = _CODE.fullmatch(text)
    return int(match["code"]) if match else None


def cue_text(code: int) -> str:
    """A code as BrainVision spells it, such as `S  4`."""
    return f"S{code:3d}"


def board_in(comment: str) -> str:
    """The board that a recording's comment names, or an empty text."""
    named = re.search(rf"(?m)^{BOARD_NOTE}([\w-]+)\s*$", comment)
    return named[1] if named else ""


def texts_of(sample: Sequence[object], labels: Sequence[str]) -> list[str]:
    """The markers in one sample of a marker stream."""
    if isinstance(sample[0], str) or (len(sample) == 1 and cue_code(labels[0]) is None):
        return [str(sample[0])]
    # mne-lsl sends one channel for each kind of marker.
    return [label for label, value in zip(labels, sample, strict=True) if value]


def _plain(text: str) -> str:
    """One spelling for each marker: its number, or its words in lower case."""
    code = cue_code(text)
    return " ".join(text.casefold().split()) if code is None else str(code)


class CueCodes:
    """Which marker is which cue. With no list, each number stands for itself."""

    def __init__(self, typed: str = "") -> None:
        """`typed` lists the markers of the codes 1, 2, …, as in `101-109` or `door,window`."""
        listed: list[str] = []
        for part in filter(str.strip, re.split("[,;]", typed)):
            if span := re.fullmatch(r"(?i)\s*s?\s*(\d{1,6})\s*(?:[-–]|\.\.)\s*s?\s*(\d{1,6})\s*", part):
                first, last = int(span[1]), int(span[2])
                step = 1 if first <= last else -1
                listed += map(str, range(first, last + step, step))
            else:
                listed.append(_plain(part))
            if len(listed) > MAX_CUE_CODES:
                raise SourceError(f"--cue-codes lists over {MAX_CUE_CODES:,} markers. Give one for each cue.")
        self.listed = {text: code for code, text in enumerate(listed, 1)}
        if len(self.listed) < len(listed) or (typed and not listed):
            raise SourceError(
                "--cue-codes must list each cue's marker once, as in 101-109 or door,window,radio."
            )

    def of(self, text: str) -> int | None:
        """A marker's cue code, or None if it is no cue. The list may leave out its type, as `Comment/`."""
        if not self.listed:
            return cue_code(text)
        return self.listed.get(_plain(text)) or self.listed.get(
            " ".join(text.casefold().split("/")[-1].split())
        )


class Repeats:
    """Tells a marker that is held or sent twice from a new cue."""

    def __init__(self) -> None:
        self._last_s: dict[int, float] = {}

    def is_new(self, time_s: float, code: int) -> bool:
        """Ask in order of time."""
        last_s = self._last_s.get(code, -math.inf)
        self._last_s[code] = time_s
        return abs(time_s - last_s) >= HELD_S


def is_reset(n_zeros: int, n_others: int) -> bool:
    """Whether a 0 is sent to end each code, and so is no code itself."""
    return 2 * n_zeros >= n_others


def cues_of(markers: Iterable[Marker], rate_hz: float, codes: CueCodes) -> list[Cue]:
    """The cues among markers of one origin, in order."""
    repeats = Repeats()
    coded = sorted((sample, code) for sample, text in markers if (code := codes.of(text)) is not None)
    # A sample of −1 is a cue that could not be placed. Each of those is kept, to be counted.
    cues = [(sample, code) for sample, code in coded if sample < 0 or repeats.is_new(sample / rate_hz, code)]
    others = [cue for cue in cues if cue[1]]
    return others if is_reset(len(cues) - len(others), len(others)) else cues


def by_type(markers: Iterable[Marker]) -> dict[str, list[Marker]]:
    """Numbers of another type, such as `Comment/5`, are kept apart from the stimuli and from all words."""
    groups: dict[str, list[Marker]] = {"Stimulus": []}
    for sample, text in markers:
        match = _CODE.fullmatch(text.strip())
        groups.setdefault(((match and match["kind"]) or "stimulus").title(), []).append((sample, text))
    return groups


def richest(cues_by_origin: Mapping[str, list[Cue]]) -> str:
    """The origin with the most codes that recur, and then the most cues. In a tie, the first."""

    def richness(origin: str) -> tuple[int, int]:
        counts = Counter(code for _, code in cues_by_origin[origin])
        return sum(count > 1 for count in counts.values()), counts.total()

    return max(cues_by_origin, key=richness)


def counted(texts: Iterable[str]) -> dict[str, int]:
    """How often each marker comes, spelt as --cue-codes takes it. Numbers are first, in order."""
    counts = Counter(map(_plain, texts))
    return dict(sorted(counts.items(), key=lambda pair: (not pair[0].isdecimal(), pair[0].zfill(6))))


def listing(counts: Mapping[str, int]) -> str:
    """What `counted` gives, as in "101 (8×), 102 (8×)"."""
    shown = [f"{text[:40]} ({count}×)" for text, count in list(counts.items())[:MAX_LISTED]]
    more = f" and {len(counts) - MAX_LISTED} more" if len(counts) > MAX_LISTED else ""
    return ", ".join(shown) + more
