"""Whether another program's cue codes are a board's. Codes that are not would name the wrong need."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from stimulus.layout import STRAY_SHARE, Layout

HOW_TO_FIT = (
    "Give the markers of the cues in the board's order, as in --cue-codes 101-109 or --cue-codes "
    "door,window,…; all others are then left out. Or check --board and --paradigm."
)
CELL_ONLY = (
    "Nothing says which picture stood where in this matrix, so a choice is given as its cell. "
    "To name the item, give --board."
)


@dataclass(frozen=True)
class CueFit:
    """How some codes compare with a board's."""

    paradigm: str
    strays: list[int]  # They came, and the board has none such.
    fault: str  # Why no choice can be read from them, or empty.


def fit_cues(codes: Sequence[int], layout: Layout, wish: str, n_listed: int = 0) -> CueFit:
    """`codes` are in their order. `wish` is a paradigm or "auto", and --cue-codes had `n_listed` markers."""
    counts = Counter(codes)
    paradigm = wish if wish != "auto" else layout.paradigm_of(Counter(range(1, n_listed + 1)) or counts)
    groups = layout.groups(paradigm)
    strays = sorted(counts.keys() - groups.keys())
    missing = [code for code in groups if code not in counts and code <= (n_listed or code)]
    needs = f"As a {paradigm} paradigm, this board has the codes 1 to {max(groups)}"
    if len(strays) == len(counts):
        return CueFit(paradigm, strays, "The board's codes count from 1.")
    if strays and missing:
        return CueFit(paradigm, strays, f"{needs}.")
    usual_count = median(count for code, count in counts.items() if code in groups)
    # A code that marks the start or the end is rare. One that comes like a cue may be one.
    frequent = [code for code in strays if counts[code] > max(1, STRAY_SHARE * usual_count)]
    if frequent and (wish == "auto" or not _mark_blocks(frequent, codes)):
        return CueFit(paradigm, strays, f"{needs}, and no {frequent[0]}.")
    # A trigger channel cannot show a 0, so a missing code may be all that tells of codes that count from it.
    ruled_out = {item for code in missing for item in groups[code]}
    if missing and usual_count > 1 and len(ruled_out) < len(layout.items):
        return CueFit(paradigm, strays, f"{needs}, and its cue {missing[0]} never comes.")
    return CueFit(paradigm, strays, "")


def _mark_blocks(strays: Sequence[int], codes: Sequence[int]) -> bool:
    """Whether they can be a block's start and end: each comes after the same number of cues every time."""
    steps = (np.diff(np.flatnonzero(np.equal(codes, stray))) for stray in strays)
    return len(strays) <= 2 and all(np.ptp(each) == 0 for each in steps)
