"""Fits the gestures to what a person did when a calibration asked for them.

A gesture is quick blinks, long closures, or blinks at the patient's own best pace. Natural blinks come
among them and make short runs by chance, so the long call says which, and the wake must agree with it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import binom

from models.blinks.detector import Blink
from models.blinks.gestures.own_pace import PACES_S, PaceWatch, Run, natural_rate_per_s, pace_weights
from models.blinks.gestures.quick import CALL_BLINKS, QUICK_S, WAKE_BLINKS, Gesture, Gestures
from models.blinks.learning.person import KEPT, Person
from models.blinks.learning.shape_odds import shape_odds

SLOWEST_QUICK_S = 0.75  # with a longer gap, natural blinking would call
QUICK_SHARE = 0.75  # of the gaps of a quick call must be quick
ROOM = 1.15  # a gesture may be so many times slower than when it was tried
SHORTEST_HOLD_S = 0.8  # a briefer closure is a slow blink, and not a hold;
HOLD_WIDTHS = 2.5  # so is one that is not so many times as wide as this person's answers
HOLD_SHARE = 0.75  # a hold may be this share of the one that was tried
LONE_HOLD_S = 1.8  # a single closure is taken for the call only if it is at least this long
MAX_HOLDS = 3  # a call never needs more, however many were tried

CALL_ODDS = 100.0  # against natural blinking, of a run at the patient's own pace
MIN_CALL_BLINKS = 5  # that are found of such a run
AMPLE_BLINKS = 9  # a call of so many need not go on,
AMPLE_ODDS = 3000.0  # if it has these odds
SAME_PACE = 1.3  # the gaps of a wake are within this factor of the call's
MAX_CHANCE = 0.005  # natural blinks may make a quick call, or a wake that no call bears out, only so often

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
        span_s = run.last_s - run.began_s
        gap_s = span_s / max(round(span_s / run.pace_s), run.blinks - 1)  # The run's own pace is from a grid.
        return Tried(Gestures(), ["wake", "call"] if _has_wake_at(wake, gap_s) else ["call"], gap_s)
    call_gaps_s = _quick_call_s(person, call)
    quick_gaps_s = {Gesture.CALL: float(np.percentile(call_gaps_s, 65))} if len(call_gaps_s) else {}
    wake_gap_s = _quickest_s(wake, WAKE_BLINKS)
    if wake_gap_s < SLOWEST_QUICK_S and (quick_gaps_s or _is_lone_wake(person, wake, wake_gap_s)):
        quick_gaps_s[Gesture.WAKE] = wake_gap_s
    # One gap of a wake may hide a lost blink, and a limit that is too long lets natural bursts call.
    gap_s = quick_gaps_s.get(Gesture.CALL) or quick_gaps_s.get(Gesture.WAKE, 0.0)
    gestures = Gestures(quick_s=float(np.clip(ROOM * gap_s, QUICK_S, SLOWEST_QUICK_S)))
    heard = set(quick_gaps_s)
    if Gesture.WAKE not in heard and (holds_s := _holds_s(person, wake)):
        gestures = replace(gestures, wake_hold_s=HOLD_SHARE * max(holds_s))
        heard.add(Gesture.WAKE)
    holds_s = [] if Gesture.CALL in heard else _holds_s(person, call)
    if len(holds_s) > 1 or max(holds_s, default=0) > max(LONE_HOLD_S, 2 * gestures.wake_hold_s):
        gestures = replace(
            gestures, call_hold_s=HOLD_SHARE * min(holds_s), call_holds=min(len(holds_s), MAX_HOLDS)
        )
        heard.add(Gesture.CALL)
    if not heard and (gap_s := _lone_wake_pace_s(person, wake)):
        heard.add(Gesture.WAKE)
    return Tried(gestures, [each.value for each in Gesture if each in heard], gap_s)


def is_ample(person: Person, tries: Tries, gesture: str, now_s: float) -> bool:
    """Whether this try may end: it is beyond doubt, or it seems made and the lids have come to rest."""
    blinks = tries[gesture]
    if gesture == Gesture.CALL:
        run = _own_pace_call(person, blinks)
        if run:
            # Blinks that come sooner than this patient can react may be a natural spell before the call.
            is_theirs = run.pace_s > person.tempo.latency_s
            return is_theirs and run.blinks >= AMPLE_BLINKS and run.odds > AMPLE_ODDS
        if len(_quick_call_s(person, blinks)) >= AMPLE_BLINKS:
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


def _quick_call_s(person: Person, blinks: Sequence[Blink]) -> np.ndarray:
    """The quick gaps of the spell that natural blinking explains least; none if it explains them all.

    Blinks that run together are often lost, so a few gaps of the spell may be longer.
    """
    gaps_s = _gaps_s(blinks)
    firsts, stops = np.triu_indices(len(gaps_s) + 1, CALL_BLINKS - 1)
    least_chance = MAX_CHANCE / max(len(blinks), 1)
    found_s = gaps_s[:0]
    for quick_s in (QUICK_S, SLOWEST_QUICK_S) if len(firsts) else ():
        totals = np.cumsum([0, *(gaps_s < quick_s)])
        counts = totals[stops] - totals[firsts]
        by_chance = -np.expm1(-natural_rate_per_s(person) * quick_s)
        chances = binom.sf(counts - 1, stops - firsts, by_chance)
        chances[counts < np.maximum(CALL_BLINKS - 1, QUICK_SHARE * (stops - firsts))] = 1
        i = chances.argmin()
        if chances[i] < least_chance:
            least_chance = chances[i]
            spell_s = gaps_s[firsts[i] : stops[i]]
            found_s = spell_s[spell_s < quick_s]
    return found_s


def _holds_s(person: Person, blinks: Sequence[Blink]) -> list[float]:
    least_s = max(SHORTEST_HOLD_S, HOLD_WIDTHS * person.answer_width_s)
    return [blink.width_s for blink in blinks if blink.width_s > least_s]


def _best_run(person: Person, blinks: Sequence[Blink], natural_per_s: float) -> Run | None:
    """The likeliest run at any pace. A slow patient's own blinks are often known by their width."""
    watch = PaceWatch()
    weights = (pace_weights(person.tempo) + 1 / len(PACES_S)) / 2  # The recovery is only a guess so far.
    shapes = [shape_odds(blink.shapes[0], person.deliberate, person.natural) for blink in blinks]
    runs = [
        watch.hear(blink.shut_s, natural_per_s, odds, weights)
        for blink, odds in zip(blinks, shapes, strict=True)
    ]
    return max(runs, default=None)


def _own_pace_call(person: Person, blinks: Sequence[Blink]) -> Run | None:
    """The run at the patient's own pace, unless chance or a longer run of quick blinks explains it."""
    per_s = natural_rate_per_s(person)
    run = _best_run(person, blinks, per_s)
    if not run or run.blinks < MIN_CALL_BLINKS:
        return None
    # Among many other blinks some pace is always kept, so those count as natural ones.
    n_others = sum(run.began_s <= blink.shut_s <= run.last_s for blink in blinks) - run.blinks
    run = _best_run(person, blinks, max(per_s, n_others / (run.last_s - run.began_s)))
    if not run or run.blinks < MIN_CALL_BLINKS or run.odds < CALL_ODDS:
        return None
    return None if len(_quick_call_s(person, blinks)) >= run.blinks else run


def _has_wake_at(blinks: Sequence[Blink], pace_s: float) -> bool:
    """Whether three of these blinks keep this pace."""
    times_s = np.array([blink.shut_s for blink in blinks])
    gaps_s = times_s - times_s[:, None]
    follows = (pace_s / SAME_PACE < gaps_s) & (gaps_s < pace_s * SAME_PACE)
    return bool((follows.any(axis=0) & follows.any(axis=1)).any())


def _is_lone_wake(person: Person, blinks: Sequence[Blink], leeway_s: float) -> bool:
    """Whether natural blinks would seldom make a wake, whose two gaps may each be anywhere in `leeway_s`."""
    return len(blinks) * (person.natural_per_s * leeway_s) ** 2 < MAX_CHANCE


def _lone_wake_pace_s(person: Person, blinks: Sequence[Blink]) -> float:
    """The pace of a slow wake that stands out by itself, or 0."""
    run = _best_run(person, blinks, person.natural_per_s)
    is_clear = run and run.blinks >= WAKE_BLINKS and _is_lone_wake(person, blinks, run.pace_s)
    return run.pace_s if run and is_clear else 0.0
