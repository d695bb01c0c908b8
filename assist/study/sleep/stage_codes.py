"""The words and numbers by which scorers write sleep stages, and the stretches that they mark."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from assist.errors import UsageError
from models.sleep.night import EPOCH_S, STAGES, UNSCORED

W, N1, N2, N3, REM = range(len(STAGES))
# The older scoring of Rechtschaffen and Kales ("rk") has stages 3 and 4, which together are N3.
_STAGE_BY_WORD = {
    **dict.fromkeys(("w", "wk", "wake", "awake", "wakefulness", "s0"), W),
    **{
        prefix + number: stage
        for prefix in ("n", "s", "nrem", "nonrem", "stage")
        for number, stage in zip("1234", (N1, N2, N3, N3), strict=True)
    },
    **{"i": N1, "ii": N2, "iii": N3, "iv": N3, "sws": N3, "r": REM, "rem": REM},
    **dict.fromkeys(("?", "unscored", "notscored", "uns", "unknown", "-1", "-2"), UNSCORED),
    **dict.fromkeys(("art", "artefact", "artifact", "m", "mt", "movement", "movementtime"), UNSCORED),
}
# The stage that each number means, from 0 upwards.
NUMBERINGS = {
    "aasm": (W, N1, N2, N3, REM),
    "rk": (W, N1, N2, N3, N3, REM, UNSCORED, UNSCORED, UNSCORED, UNSCORED),
    "dreams": (N3, N3, N2, N1, REM, W),
}
MAX_NOTES_LISTED = 10  # More would bury the message that lists them.


class Span(NamedTuple):
    """A stretch of one stage."""

    onset_s: float
    duration_s: float
    stage: int

    @property
    def end_s(self) -> float:
        """When the stretch is over."""
        return self.onset_s + self.duration_s


def _word(code: str) -> str:
    """The core of a code such as "Sleep stage W", "SLEEP-S2", "Stage 2 sleep|2", "3.0" or "3e+00"."""
    word = re.sub(r"sleep|[\s_:/()]|(?<=.)-|\|\d$", "", code.lower())
    # "stage" stays before a digit, since "stage 4" is deep sleep under every numbering and "4" is not.
    return re.sub(r"^stage(?=\D)|[.,]0*(e\+?0+)?$|(?<=\d)e\+?0+$", "", word)


def is_stage_name(code: str) -> bool:
    """Whether the code is a word for a stage, which needs no numbering."""
    return _STAGE_BY_WORD.get(_word(code), UNSCORED) != UNSCORED


def _unknown(code: str, source: str) -> UsageError:
    return UsageError(
        f"{source} has the unknown stage code {code[:30]!r}. Use W, N1, N2, N3, REM or ?; "
        f"for numbers, say how they count with --codes {', '.join(NUMBERINGS)}."
    )


def _evident_numbering(words: set[str], source: str) -> str:
    """Numbers are the stages' own only beside words for the rest, as in W, 1, 2, 3, 4, R."""
    numbers = {word for word in words if re.fullmatch("[0-9]", word)}
    named = {_STAGE_BY_WORD.get(word) for word in words}
    evident = set("1234" if REM in named else "123") if W in named else set()
    if numbers - evident:
        raise UsageError(
            f"{source} gives stages as the numbers {', '.join(sorted(numbers))}, which programs count in "
            "different ways. Give --codes aasm (0 W, 1 to 3 N1 to N3, 4 REM), --codes rk (0 W, 3 and 4 N3, "
            "5 REM) or --codes dreams (5 W, 4 REM, 3 N1, 2 N2, 1 and 0 N3)."
        )
    return "rk"


def stages_of(codes: Sequence[str], numbering: str, source: str) -> list[int]:
    """Each code's index into `STAGES`, or `UNSCORED`. `numbering` is a key of `NUMBERINGS`, or empty."""
    words = {code: _word(code) for code in dict.fromkeys(codes)}
    by_number = NUMBERINGS[numbering or _evident_numbering(set(words.values()), source)]
    known = _STAGE_BY_WORD | {str(number): stage for number, stage in enumerate(by_number)}
    for code, word in words.items():
        if word not in known:
            raise _unknown(code, source)
    return [known[words[code]] for code in codes]


def until_next(onsets_s: np.ndarray, codes: Sequence[str]) -> np.ndarray:
    """The durations of stages that have only onsets. Where each epoch is listed, a gap stays unscored."""
    steps_s = np.diff(onsets_s, append=onsets_s[-1] + EPOCH_S)
    repeats = sum(code == following for code, following in pairwise(codes))
    return np.minimum(steps_s, np.median(steps_s)) if repeats > len(codes) / 2 else steps_s


def spans_among(
    notes: Sequence[tuple[float, float, str]], numbering: str, source: str, warn: Callable[[str], None]
) -> list[Span]:
    """The stages among events of any kind, each (onset_s, duration_s, text). A duration of 0 is unknown.

    An unknown event that stands in place of an epoch's stage is refused. A warning names the others.
    """
    notes = sorted(notes, key=lambda note: note[0])
    texts = dict.fromkeys(text for _, _, text in notes)
    named = {text for text in texts if _word(text) in _STAGE_BY_WORD or re.match(r"(?i)sleep.?stage", text)}
    # A number may be a trigger, and a movement may lie within a stage, so these count only as whole epochs.
    doubtful = {text for text in texts if re.fullmatch("[0-9]", _word(text))}
    doubtful |= {text for text in named if not is_stage_name(text) and "stage" not in text.lower()}
    certain = [note for note in notes if note[2] in named - doubtful]
    starts_s = np.array([onset_s for onset_s, _, _ in certain])
    ends_s = np.array([onset_s + (duration_s or EPOCH_S) for onset_s, duration_s, _ in certain])
    origin_s = (certain or notes)[0][0] if notes else 0.0

    def stands_for_stage(onset_s: float, duration_s: float) -> bool:
        before = np.searchsorted(starts_s, onset_s, "right") - 1
        is_free = before < 0 or ends_s[before] <= onset_s + 0.5
        return is_free and round(onset_s - origin_s) % EPOCH_S == round(duration_s) % EPOCH_S == 0

    found = []
    others = {}
    for onset_s, duration_s, text in notes:
        is_remark = re.search(r"(?i)lights?\W*o|record|start|end\b", text)
        if text in named - doubtful or (not is_remark and stands_for_stage(onset_s, duration_s)):
            found.append((onset_s, duration_s, text))
        else:
            others[text] = repr(text[:30])
    if others:
        listed = ", ".join(list(others.values())[:MAX_NOTES_LISTED])
        warn(f"These events of {source} are not taken for sleep stages, and are left out: {listed}.")
    if not found:
        return []
    onsets_s, durations_s, codes = zip(*found, strict=True)
    lengths_s = np.where(durations_s, durations_s, until_next(np.array(onsets_s), codes))
    return list(map(Span, onsets_s, lengths_s, stages_of(codes, numbering, source)))
