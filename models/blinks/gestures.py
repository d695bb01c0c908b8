"""The gestures: three quick blinks wake the screen, and blinking on calls. Slow lids use long closures."""

from bisect import insort
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median

import numpy as np

from models.blinks.detector import Blink

WAKE_BLINKS, CALL_BLINKS = 3, 6  # the brief call, which is a setting
QUICK_S = 0.55  # half a second, and the detector's own error
SLOWEST_QUICK_S = 0.75  # beyond it, natural blinking would call
ROOM = 1.15  # a gesture may be so much slower than when it was tried
SHORTEST_HOLD_S = 0.8
HOLD_SHARE = 0.75  # of the closure that was tried
LONE_HOLD_S = 1.8  # a single closure calls only if it is at least this long
BETWEEN_HOLDS_S = 2.5
MOST_HOLDS = 3

# A call is counted in seconds of quick blinking. Natural flurries seldom reach three.
BEGUN_S, CALL_S = 2.0, 5.0
TIRING = 1.15  # times the quick gap, since nobody keeps up their best pace
MISSED_COST = 0.3  # for each second of a gap that is not quick, and may hide a faint blink
EVEN_TIMES = 2.5  # its strokes are within this of their usual size; a shifting headband's are not
STOPPED_GAPS = 3.0  # so many quick gaps without a stroke end it
PASSED_SHARE = 0.3  # of its strokes must have passed as blinks
SAME_S = 0.16  # a blink and a stroke that are closer are one
KEPT_S = 4 * CALL_S


@dataclass(frozen=True)
class Gestures:
    """How one person makes them. A hold of 0 is not used."""

    quick_s: float = QUICK_S
    wake_hold_s: float = 0.0
    call_hold_s: float = 0.0
    call_holds: float = 0

    def fitted(self, tries: Mapping[str, Sequence[Blink]]) -> tuple["Gestures", list[str]]:
        """From the blinks that followed each prompt. Also names the gestures that were heard."""
        result, heard = self, []
        for name, count in (("wake", WAKE_BLINKS), ("call", CALL_BLINKS)):
            blinks = tries.get(name, ())
            gaps_s = np.diff([blink.time_s for blink in blinks])
            slowest_s = min(
                (gaps_s[i : i + count - 1].max() for i in range(len(blinks) - count + 1)), default=np.inf
            )
            holds_s = [blink.width_s for blink in blinks if blink.width_s > SHORTEST_HOLD_S]
            if slowest_s < SLOWEST_QUICK_S:
                result = replace(
                    result, quick_s=float(np.clip(ROOM * slowest_s, result.quick_s, SLOWEST_QUICK_S))
                )
            elif holds_s and name == "wake":
                result = replace(result, wake_hold_s=HOLD_SHARE * max(holds_s))
            elif len(holds_s) > 1 or max(holds_s, default=0) > max(LONE_HOLD_S, 2 * result.wake_hold_s):
                result = replace(
                    result, call_hold_s=HOLD_SHARE * min(holds_s), call_holds=min(len(holds_s), MOST_HOLDS)
                )
            else:
                continue
            heard.append(name)
        return result, heard


class GestureWatch:
    def __init__(self, gestures: Gestures) -> None:
        self._gestures = gestures
        self.brief = False  # six quick blinks are enough to call
        self._strokes: list[
            tuple[float, float]
        ] = []  # (time_s, size_uv), blinks too, since the lids last stopped
        self._blinks_s: list[float] = []
        self._called = False
        self._opened_s = -np.inf
        self._holds = 0
        self.run = 0  # quick blinks so far
        self.kept_up_s = 0.0  # how far a call has come

    @property
    def calling(self) -> bool:
        """Whether a call has begun, and is not yet complete."""
        return self.kept_up_s >= BEGUN_S and not self._called

    def hear(self, blink: Blink) -> str:
        """The gesture that this blink completes: "call", "wake" or none. A long run calls once."""
        own = self._gestures
        self.run = self.run + 1 if self._blinks_s and blink.time_s - self._blinks_s[-1] < own.quick_s else 1
        self.wait(blink.time_s)
        self._blinks_s.append(blink.time_s)
        gesture = self.stroke(blink.time_s, blink.amplitude_uv, max(SAME_S, blink.width_s / 2))
        if self._held_to_call(blink):
            return "call"
        return gesture or "wake" * (self.run >= WAKE_BLINKS or 0 < own.wake_hold_s < blink.width_s)

    def stroke(self, time_s: float, size_uv: float, same_s: float = SAME_S) -> str:
        """The gesture that a quick movement of the lids completes. Quick blinks run together into these."""
        self.wait(time_s)
        if all(abs(time_s - other_s) > same_s for other_s, _ in self._strokes):
            insort(self._strokes, (time_s, size_uv))
        self.kept_up_s, count, passed = self._tally()
        brief = self.brief and (self.run >= CALL_BLINKS or CALL_BLINKS <= count <= 2 * passed)
        if (self.kept_up_s >= CALL_S or brief) and not self._called:
            self._called = True
            return "call"
        return "wake" * (WAKE_BLINKS <= count <= 2 * passed)

    def wait(self, now_s: float) -> None:
        """Let time pass, so that a call which has stopped is over."""
        if self._strokes and now_s > self._strokes[-1][0] + STOPPED_GAPS * self._gestures.quick_s:
            self._strokes, self._blinks_s, self._called, self.kept_up_s = [], [], False, 0.0
        self._strokes = [stroke for stroke in self._strokes if stroke[0] > now_s - KEPT_S]
        self._blinks_s = [time_s for time_s in self._blinks_s if time_s > now_s - KEPT_S]

    def _tally(self) -> tuple[float, int, int]:
        """The seconds of quick blinking; and the strokes of the last unbroken run, and its blinks."""
        quick_s, kept_up_s, strokes = self._gestures.quick_s, 0.0, self._strokes
        usual_uv = median(size_uv for _, size_uv in strokes)
        began = unbroken = 0
        for i, ((last_s, _), (time_s, size_uv)) in enumerate(pairwise(strokes), 1):
            gap_s = time_s - last_s
            even = usual_uv / EVEN_TIMES < size_uv < usual_uv * EVEN_TIMES
            kept_up_s += gap_s if even and gap_s < TIRING * quick_s else -MISSED_COST * gap_s
            if kept_up_s <= 0:
                kept_up_s, began = 0.0, i
            if gap_s >= quick_s:
                unbroken = i
        passed, last_passed = (
            sum(t > strokes[i][0] - SAME_S for t in self._blinks_s) for i in (began, unbroken)
        )
        credit = min(1.0, passed / (PASSED_SHARE * (len(strokes) - began)))
        self._called &= kept_up_s > 0
        return credit * kept_up_s, len(strokes) - unbroken, last_passed

    def _held_to_call(self, blink: Blink) -> bool:
        if not 0 < self._gestures.call_hold_s < blink.width_s:
            return False
        follows = blink.time_s - blink.width_s / 2 < self._opened_s + BETWEEN_HOLDS_S
        self._holds, self._opened_s = self._holds * follows + 1, blink.time_s + blink.width_s / 2
        return self._holds == self._gestures.call_holds or self._gestures.call_holds == 1
