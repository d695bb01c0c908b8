"""Weighs the answers to the mark, which a wake gesture brings up on the resting screen.

People blink three times quickly by accident, but they do not then keep time with a mark that comes at
uneven intervals. This is Wald's sequential test of "the marks are being answered" against "the blinks are
natural", each taken over every timing and every level of restlessness. Natural blinks may also be steady.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammaln

from models.blinks.detector import Blink
from models.blinks.learning.natural_blinking import WeighedBlink
from models.blinks.learning.person import Person
from models.blinks.learning.tempo import ANYONE, JITTER_S, LATENCY_S
from models.rules.evidence import ANSWER_LIKE_SHARE, Evidence

# The odds that wake the board are in proportion to the person's calm rate of blinking, since someone who
# blinks more also makes the gesture by accident more often. They hardly fall for those who blink little,
# since the drowsy do, and then blink in bursts.
WAKING_ODDS = 20.0  # at the next rate; with less, a wake is quicker and unasked ones are commoner
USUAL_CALM_PER_S = 0.3
SLOW_WAKING_ODDS = 40.0  # after a slow gesture, which natural blinks make all the time
CALLING_ODDS = 6.0  # after the least run that passes for a slow call; a surer run needs less
UNEXPECTED_CALLING_ODDS = 30.0  # after such a run from someone who is not known to be slow
CALL_FADING_ODDS = 0.005  # a call is given up later than a wake, since to lose one is worse
FADING_ODDS = 0.03  # end the test; about three marks in a row that get no answer bring the odds so low
MIN_ANSWERS = 3  # two natural blinks fit two marks too often
RENEWED_BELOW = 0.3  # another gesture restarts the test below these odds; above, it may be answers and chance
FAINT_FOUND_SHARE = 0.7  # of faint answers are found, so a mark that seems unanswered says less
MAX_MARKS = 14  # leave room for someone who blinks much by nature, and so proves little with each answer
SPARE_MARKS = 6  # that came before the last gesture are not counted, since it may be the first that is meant

# The chance of each level of restlessness, from calm to very restless.
MEANT_LEVELS = (0.8, 0.18, 0.02)
ACCIDENT_LEVELS = (0.55, 0.35, 0.1)  # a gesture that was not meant is itself a sign of a restless spell
SLOW_ACCIDENT_LEVELS = (0.8, 0.17, 0.03)  # but calm blinks make a slow one too
STEADY_SHARE = 0.2  # of the accidents are followed by steady blinking, in place of any of those levels
CALM_SHARE = 0.8  # of a learnt rate is the calm level's, since what is learnt includes restless spells
RATE_KNOWN_AFTER = 8  # natural blinks; until then the rate is mostly a guess that holds for anyone
UNKNOWN_RATE_FACTOR = 1.6  # multiplies that guess, since those who blink much make most of the accidents
MIN_PER_S = 0.12  # the calm rate is never taken to be lower, so that no single blink says too much
SHAPE_WEIGHT = 0.5  # the power of each blink's shape odds, since the blinks of one burst are large together

# A mark is noticed sooner than an item is recognised, so a learnt timing may not hold for it.
ANYONES_SHARE = 0.2  # of the weight goes to the timings of an unknown person
# Whoever has made the quick gesture has one of these. Any burst would fit the others, at a quick mark's pace.
_QUICK_TIMINGS = ((LATENCY_S < 1) & (JITTER_S < 0.15)) | ((LATENCY_S < 1.3) & (JITTER_S < 0.1))

# The gaps between steady blinks have a gamma distribution.
MEAN_GAPS_S = np.array([0.7, 1.0, 1.4])  # the paces that are tried; quicker ones count as restless
GAMMA_SHAPE = 4  # the gaps' standard deviation is then half their mean
MIN_GAP_S = 0.1  # so that one blink which was found twice does not rule it out


@dataclass(frozen=True)
class Waking:
    """The answers that woke the board, with what can be learnt from them."""

    answers: tuple[tuple[float, Blink], ...]  # (latency_s, blink)
    levels: tuple[float, ...]  # the chance of each level of restlessness


class WakeThresholds(NamedTuple):
    """What a mark must prove."""

    odds: float = 0.0  # 0 means those that follow the quick gesture
    fading_odds: float = FADING_ODDS
    answers: int = MIN_ANSWERS
    anyones_share: float = ANYONES_SHARE


QUICK_WAKE = WakeThresholds()
SLOW_WAKE = WakeThresholds(SLOW_WAKING_ODDS)


def call_thresholds(gain_ratio: float, is_slow: bool) -> WakeThresholds:
    """After a slow call whose run has gained `gain_ratio` times the least."""
    if not is_slow:
        return WakeThresholds(UNEXPECTED_CALLING_ODDS, CALL_FADING_ODDS, anyones_share=0.8)
    return WakeThresholds(max(CALLING_ODDS / gain_ratio**0.3, 1.2), CALL_FADING_ODDS, MIN_ANSWERS - 1)


class WakeRule:
    """One showing of the mark. Call `cue` for each mark and `add_blink` for each blink, and ask `decide`."""

    def __init__(
        self, person: Person, mark_lasts_s: float, lag_s: float, faint: bool, thresholds: WakeThresholds
    ) -> None:
        """The scorer knows of a blink `lag_s` after the lids have shut, and may lose a `faint` one."""
        self._evidence = Evidence(person, mark_lasts_s, lag_s, FAINT_FOUND_SHARE if faint else 1.0)
        share = thresholds.anyones_share
        self._weights = (1 - share) * self._evidence.weights + share * ANYONE
        if not thresholds.odds:
            self._weights = self._weights * _QUICK_TIMINGS / (self._weights @ _QUICK_TIMINGS)
        factor = CALM_SHARE if len(person.natural) >= RATE_KNOWN_AFTER else UNKNOWN_RATE_FACTOR
        self._calm_per_s = max(MIN_PER_S, factor * person.natural_per_s)
        self._needed_odds = thresholds.odds or WAKING_ODDS * max(self._calm_per_s / USUAL_CALM_PER_S, 0.9)
        self._accident_levels = SLOW_ACCIDENT_LEVELS if thresholds.odds else ACCIDENT_LEVELS
        self._thresholds = thresholds
        self._lag_s = lag_s
        self._cues_s: list[float] = []
        self._most_marks = MAX_MARKS
        self._blinks: list[WeighedBlink] = []
        self.odds = 1.0  # that the marks are being answered, as of the last `decide`

    @property
    def has_failed(self) -> bool:
        """Whether more marks would be of no use."""
        return self.odds < self._thresholds.fading_odds or len(self._cues_s) > self._most_marks

    def cue(self, time_s: float) -> None:
        """Take note that the mark appeared at `time_s`."""
        self._cues_s.append(time_s)

    def add_blink(self, weighed: WeighedBlink) -> None:
        """Take a blink that the scorer has found."""
        per_s = max(self._calm_per_s, CALM_SHARE * weighed.natural_per_s)
        weighed = replace(weighed, natural_per_s=per_s, shape_odds=weighed.shape_odds**SHAPE_WEIGHT)
        self._blinks.append(weighed)
        self._evidence.add_blink(weighed)

    def renew(self) -> None:
        """Take note of another gesture. It may be the first that is meant, so earlier misses are dropped."""
        if self.odds < RENEWED_BELOW:
            self._cues_s = []
            self.odds = 1.0
        self._most_marks = MAX_MARKS + min(len(self._cues_s), SPARE_MARKS)

    def decide(self, now_s: float) -> Waking | None:
        """The answers, if they are proof enough. This also updates `odds`."""
        if not self._cues_s:
            return None
        cues_s = np.array(self._cues_s)
        ratios, _ = self._evidence.factors(cues_s, now_s)
        by_level = self._evidence.restlessness(cues_s, cues_s[0], now_s).prod(axis=0)
        meant = self._weights[:, None] * ratios.prod(axis=0) * by_level * MEANT_LEVELS  # (timings, levels)
        steady = _steady_over_calm(
            self._blinks, cues_s[0], now_s - self._lag_s, self._calm_per_s, self._evidence.tempo.stretch
        )
        accident = (1 - STEADY_SHARE) * by_level @ self._accident_levels + STEADY_SHARE * steady
        self.odds = float(meant.sum() / accident)
        if self.odds < self._needed_odds:
            return None
        answers = self._evidence.answers(cues_s, int(meant.sum(axis=1).argmax()))
        if len(answers) < self._thresholds.answers:
            return None
        return Waking(
            answers=tuple((blink.shut_s - cue_s, blink) for cue_s, blink in answers),
            levels=tuple(meant.sum(axis=0) / meant.sum()),
        )


def _steady_over_calm(
    blinks: Sequence[WeighedBlink], start_s: float, end_s: float, calm_per_s: float, stretch: float
) -> float:
    """The likelihood ratio of steady against calm blinking, for the blinks from `start_s` until `end_s`.

    People blink steadily for some seconds, about as often as the mark comes. Against calm blinking, their
    number alone would pass for answers. Against this, only keeping time with the mark does.
    The paces are `stretch` times slower, as the mark's are.
    """
    scales_s = stretch * MEAN_GAPS_S / GAMMA_SHAPE
    blinks = [weighed for weighed in blinks if weighed.blink.shut_s > start_s]
    times_s = [start_s, *(weighed.blink.shut_s for weighed in blinks)]
    end_s = max(end_s, times_s[-1])

    # These are (gaps, paces), and the gaps are in units of each pace's scale.
    gaps = np.diff(times_s)[:, None].clip(MIN_GAP_S) / scales_s
    densities = np.exp((GAMMA_SHAPE - 1) * np.log(gaps) - gaps - gammaln(GAMMA_SHAPE)) / scales_s
    # The first gap began at some unknown time before the start, and the last has not yet ended.
    densities[:1] = gammaincc(GAMMA_SHAPE, gaps[:1]) / (stretch * MEAN_GAPS_S)
    still_waiting = gammaincc(GAMMA_SHAPE, (end_s - times_s[-1]) / scales_s)
    steady = np.mean(densities.prod(axis=0) * still_waiting)

    # Steady blinks look like answers as often as restless ones do.
    shapes = np.prod([1 + max(ANSWER_LIKE_SHARE) * (weighed.shape_odds - 1) for weighed in blinks])
    calm = np.prod([weighed.natural_per_s for weighed in blinks]) * np.exp(-calm_per_s * (end_s - start_s))
    return float(steady * shapes / calm)
