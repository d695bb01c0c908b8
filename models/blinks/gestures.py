"""The two gestures: three quick blinks wake the screen, and six call. Slow eyelids use long closures."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.blinks.detector import Blink

WAKE_BLINKS, CALL_BLINKS = 3, 6
QUICK_S = 0.55  # half a second, and the detector's own error
SLOWEST_QUICK_S = 0.75  # beyond it, natural blinking would call
SHORTEST_HOLD_S = 0.8
LONE_HOLD_S = 1.8  # a single closure calls only if it is at least this long
BETWEEN_HOLDS_S = 2.5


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
                    result, quick_s=float(np.clip(1.15 * slowest_s, result.quick_s, SLOWEST_QUICK_S))
                )
            elif holds_s and name == "wake":
                result = replace(result, wake_hold_s=0.75 * max(holds_s))
            elif len(holds_s) > 1 or max(holds_s, default=0) > max(LONE_HOLD_S, 2 * result.wake_hold_s):
                result = replace(result, call_hold_s=0.75 * min(holds_s), call_holds=min(len(holds_s), 3))
            else:
                continue
            heard.append(name)
        return result, heard


class GestureWatch:
    def __init__(self, gestures: Gestures) -> None:
        self._gestures = gestures
        self._recent: deque[Blink] = deque(maxlen=CALL_BLINKS)
        self._called = False
        self._answering_s = self._opened_s = -np.inf
        self._holds = 0
        self.run = 0  # quick blinks so far

    def hear(self, blink: Blink, answering: bool = False) -> str:
        """The gesture that this blink completes: "call", "wake" or none. A long run calls once.

        `answering`: an item is gaining, so answers may be mixed in, and only the exact gesture counts.
        """
        own, gap_s = self._gestures, blink.time_s - self._recent[-1].time_s if self._recent else np.inf
        self.run = self.run + 1 if gap_s < own.quick_s else 1
        self._called &= gap_s < 2 * own.quick_s
        self._recent.append(blink)
        if answering and self.run <= 2:
            self._answering_s = blink.time_s
        lenient = blink.time_s > self._answering_s + CALL_BLINKS * own.quick_s
        count = max(self.run, self._peaks(blink) * lenient)
        if self._held_to_call(blink) or (count >= CALL_BLINKS and not self._called):
            self._called = True
            return "call"
        return "wake" if count >= WAKE_BLINKS or 0 < own.wake_hold_s < blink.width_s else ""

    def _peaks(self, blink: Blink) -> int:
        """The run of quick peaks that ends here. At least half of them must have passed as blinks."""
        peaks_s = np.array(blink.peaks_s)
        if not len(peaks_s) or peaks_s[-1] < blink.time_s - blink.width_s:
            return 0
        run_s = np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) >= self._gestures.quick_s) + 1)[-1]
        passed = sum(each.time_s + each.width_s / 2 > run_s[0] for each in self._recent)
        return min(len(run_s), 2 * passed)

    def _held_to_call(self, blink: Blink) -> bool:
        if not 0 < self._gestures.call_hold_s < blink.width_s:
            return False
        follows = blink.time_s - blink.width_s / 2 < self._opened_s + BETWEEN_HOLDS_S
        self._holds, self._opened_s = self._holds * follows + 1, blink.time_s + blink.width_s / 2
        return self._holds == self._gestures.call_holds or self._gestures.call_holds == 1
