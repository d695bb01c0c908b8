"""Fits the gestures to what a person did when a calibration asked for them.

A gesture is quick blinks, long closures, or blinks at the patient's own best pace. Natural blinks come
among them and make short runs by chance, so the long call says which, and the wake must agree with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.blinks.detector import Blink
from models.blinks.gestures import CALL_BLINKS, WAKE_BLINKS, Gesture, Gestures
from models.blinks.own_pace import Run, best_run
from models.blinks.person import KEPT, Person

SLOWEST_QUICK_S = 0.75  # with a longer gap, natural blinking would call
ROOM = 1.15  # a gesture may be so many times slower than when it was tried
SHORTEST_HOLD_S = 0.8  # a briefer closure is a slow blink, and not a hold;
HOLD_WIDTHS = 2.5  # so is one that is not so many times as wide as this person's answers
HOLD_SHARE = 0.75  # a hold may be this share of the one that was tried
LONE_HOLD_S = 1.8  # a single closure is taken for the call only if it is at least this long
MOST_HOLDS = 3  # a call never needs more, however many were tried

LEAST_PER_S = 0.25  # natural blinks follow one another at least so readily, however seldom they come
CALL_ODDS = 100.0  # against natural blinking, of a run at the patient's own pace
AMPLE_BLINKS = 9  # a call of so many need not go on,
AMPLE_ODDS = 3000.0  # if it has these odds
SAME_PACE = 1.3  # the gaps of a wake are within this factor of the call's
MOST_CHANCE = 0.02  # natural blinks may make a quick call, or a wake that no call bears out, only so often

TOO_SOON_SHARE = 0.75  # of a gesture's gap: the lids would not have recovered by then
GAP_RETESTS = 5  # a gesture shows the recovery as well as so many answered retests, and as many missed

Tries = Mapping[str, Sequence[Blink]]  # the blinks that followed the prompt for each gesture


@dataclass(frozen=True)
class Tried:
    """What the tries showed."""

    gestures: Gestures
    heard: list[str]  # the names of the gestures
    gap_s: float = 0.0  # between the blinks of a gesture; 0 if none was made by blinking

    @property
    def at_own_pace(self) -> bool:
        """Whether the blinks were too slow for the quick gestures."""
        return self.gap_s > SLOWEST_QUICK_S

    def taught_to(self, person: Person) -> Person:
        """This person with the gestures, and with the recovery that they showed."""
        pair = ((round(self.gap_s, 2), True), (round(TOO_SOON_SHARE * self.gap_s, 2), False))
        retests = (*person.retests, *(pair * GAP_RETESTS if self.gap_s else ()))[-KEPT:]
        return replace(person, gestures=self.gestures, retests=retests, has_woken=bool(self.heard))


def fit_tries(person: Person, tries: Tries) -> Tried:
    """`person` is what the rest of the calibration showed."""
    wake = tries.get(Gesture.WAKE, ())
    call = tries.get(Gesture.CALL, ())
    if run := _own_pace_call(person, call):
        names = ["wake", "call"] if _has_wake_at(wake, run.pace_s) else ["call"]
        return Tried(Gestures(), names, run.pace_s)
    gestures = Gestures()
    heard = []
    gap_s = 0.0
    is_borne_out = _has_quick_run(person, call, CALL_BLINKS)
    for gesture, blinks, count in ((Gesture.WAKE, wake, WAKE_BLINKS), (Gesture.CALL, call, CALL_BLINKS)):
        longest_s = _quickest_s(blinks, count)
        holds_s = _holds_s(person, blinks)
        is_meant = is_borne_out or (gesture is Gesture.WAKE and _is_lone_wake(person, blinks, longest_s))
        if longest_s < SLOWEST_QUICK_S and is_meant:
            quick_s = float(np.clip(ROOM * longest_s, gestures.quick_s, SLOWEST_QUICK_S))
            gestures = replace(gestures, quick_s=quick_s)
            gap_s = longest_s
        elif holds_s and gesture is Gesture.WAKE:
            gestures = replace(gestures, wake_hold_s=HOLD_SHARE * max(holds_s))
        elif len(holds_s) > 1 or max(holds_s, default=0) > max(LONE_HOLD_S, 2 * gestures.wake_hold_s):
            gestures = replace(
                gestures, call_hold_s=HOLD_SHARE * min(holds_s), call_holds=min(len(holds_s), MOST_HOLDS)
            )
        elif gesture is Gesture.WAKE and (pace_s := _lone_wake_pace_s(person, blinks)):
            gap_s = pace_s
        else:
            continue
        heard.append(gesture.value)
    return Tried(gestures, heard, gap_s)


def is_ample(person: Person, tries: Tries, gesture: str, now_s: float) -> bool:
    """Whether this try may end: it is beyond doubt, or it seems made and the lids have come to rest."""
    blinks = tries[gesture]
    if gesture == Gesture.CALL:
        run = _own_pace_call(person, blinks)
        if run:
            return run.count >= AMPLE_BLINKS and run.odds > AMPLE_ODDS
        if _has_quick_run(person, blinks, AMPLE_BLINKS):
            return True
    is_made = gesture in fit_tries(person, tries).heard or (
        gesture == Gesture.WAKE and len(blinks) >= WAKE_BLINKS
    )
    return is_made and now_s > blinks[-1].opened_s + 2 * person.tempo.latency_s + 1


def _gaps_s(blinks: Sequence[Blink]) -> np.ndarray:
    return np.diff([blink.time_s for blink in blinks])


def _quickest_s(blinks: Sequence[Blink], count: int) -> float:
    """The longest gap within the quickest `count` blinks in a row; infinite if there are too few."""
    gaps_s = _gaps_s(blinks)
    longest_s = [gaps_s[i : i + count - 1].max() for i in range(len(blinks) - count + 1)]
    return float(min(longest_s, default=np.inf))


def _has_quick_run(person: Person, blinks: Sequence[Blink], least: int) -> bool:
    """Whether at least so many blinks in a row are quick, and too many for a natural flurry."""
    for count in range(least, len(blinks) + 1):
        gap_s = _quickest_s(blinks, count)
        chance = len(blinks) * min(person.natural_per_s * gap_s, 1) ** (count - 1)
        if gap_s < SLOWEST_QUICK_S and chance < MOST_CHANCE:
            return True
    return False


def _holds_s(person: Person, blinks: Sequence[Blink]) -> list[float]:
    least_s = max(SHORTEST_HOLD_S, HOLD_WIDTHS * person.answer_width_s)
    return [blink.width_s for blink in blinks if blink.width_s > least_s]


def _own_pace_call(person: Person, blinks: Sequence[Blink]) -> Run | None:
    """The run at the patient's own pace, unless chance or a longer run of quick blinks explains it."""
    times_s = [blink.shut_s for blink in blinks]
    per_s = max(person.natural_per_s, LEAST_PER_S)
    run = best_run(times_s, per_s)
    if not run or run.count < CALL_BLINKS:
        return None
    # Among many other blinks some pace is always kept, so those count as natural ones.
    n_others = sum(run.began_s <= time_s <= run.last_s for time_s in times_s) - run.count
    run = best_run(times_s, max(per_s, n_others / (run.last_s - run.began_s)))
    if not run or run.count < CALL_BLINKS or run.odds < CALL_ODDS:
        return None
    return None if _quickest_s(blinks, run.count + 1) < SLOWEST_QUICK_S else run


def _has_wake_at(blinks: Sequence[Blink], pace_s: float) -> bool:
    """Whether three of these blinks keep this pace."""
    times_s = np.array([blink.shut_s for blink in blinks])
    gaps_s = times_s - times_s[:, None]
    follows = (pace_s / SAME_PACE < gaps_s) & (gaps_s < pace_s * SAME_PACE)
    return bool((follows.any(axis=0) & follows.any(axis=1)).any())


def _is_lone_wake(person: Person, blinks: Sequence[Blink], leeway_s: float) -> bool:
    """Whether natural blinks would seldom make a wake, whose two gaps may each be anywhere in `leeway_s`."""
    return len(blinks) * (person.natural_per_s * leeway_s) ** 2 < MOST_CHANCE


def _lone_wake_pace_s(person: Person, blinks: Sequence[Blink]) -> float:
    """The pace of a slow wake that stands out by itself, or 0."""
    run = best_run([blink.shut_s for blink in blinks], person.natural_per_s)
    is_clear = run and run.count >= WAKE_BLINKS and _is_lone_wake(person, blinks, run.pace_s)
    return run.pace_s if run and is_clear else 0.0
