"""Finds answers with a trained classifier, by sliding its epoch along the signal in steps of 50 ms.

Live cues come faster than an epoch lasts, and a person's latency wanders by more than a step. So the
epoch is not tied to a cue. Each peak of the score is one answer, and the rule works out whose it is.
"""

from dataclasses import dataclass

import numpy as np

from models.blinks.detector import UNMEASURED, Blink
from models.conditioning import FRAME_HZ
from models.model import STEP_FRAMES, Model

WIDEST_PEAK_S = 1.5  # a score that stays high for longer than an epoch comes from drift, and not from a blink
SCORE_DECIMALS = 4  # a matrix product's last digits depend on its number of rows, and a replay must not
APART_S = 0.25  # two peaks that are closer are one blink's
ELSEWHERE = np.array(
    [*range(-85, -20, STEP_FRAMES), 20, 25]
)  # frames that move a blink well out of its place

# An aligned classifier says where the blink is, and its size is then read from the signal there.
SMOOTHING = np.array([1, 2, 3, 2, 1]) / 9  # about as much as the detector's, so that both give like sizes
REACH_FRAMES = 10  # the classifier times a blink to within this
RISE_FRAMES = (25, 50)  # the lids close within the width of their blink, taken to be within these
MIN_SHARE = 0.4  # of the training answer's height. Where blinks are faint, smaller peaks are mostly noise
MIN_ABOVE_SHARE = 0.3  # of its height, a blink stands above the median of the epoch before it
NARROWEST_FRAMES = 5  # the smoothing leaves nothing narrower

# A sound classifier may give a blink that is wholly out of place up to this share of an answer's score.
RIPPLE_SHARE = 0.25


@dataclass(frozen=True)
class ClassifiedBlink(Blink):
    """A blink that the classifier found. Its `snr` is not measured, and its size only by an aligned one."""


def passes_self_test(model: Model) -> bool:
    """Whether an aligned classifier says yes to its own training answer, and no to all that is not it.

    Any weights at all swing with a wave as large as a blink, so peaks alone prove nothing. Those of a
    training that has failed would have the rule select from a score that means nothing.
    """
    if not model.alignment:
        return True
    answer_uv = model.alignment.answer_uv
    moved_uv = model.preprocessing.shifted(np.array([answer_uv] * len(ELSEWHERE)), ELSEWHERE)
    epochs_uv = np.array([answer_uv, np.zeros_like(answer_uv), -answer_uv, *moved_uv])
    in_place, flat, inverted, *misplaced = model.log_odds(epochs_uv, np.ones(epochs_uv.shape[:2], bool))
    # A slow blink that is moved still lies partly in its place, and may keep so much more of its score.
    overlaps = (moved_uv * answer_uv).sum(axis=(1, 2)) / max((answer_uv**2).sum(), 1e-9)
    allowed = (RIPPLE_SHARE + overlaps.clip(0, None)) * in_place
    return bool(max(flat, inverted) < 0 < in_place and (misplaced < allowed).all())


class SlidingEpoch:
    """Turns the epochs of one unbroken signal, a step apart, into answers."""

    def __init__(self, model: Model, origin_s: float) -> None:
        """`origin_s` is the time of the signal's frame 0."""
        self._model = model
        self._origin_s = origin_s
        self._peak_frames: list[int] = []  # where the epochs of the present peak have their time 0
        self._peak_scores: list[float] = []
        self._answered_s = -np.inf
        column = model.preprocessing.column_at(model.answer_at_s)
        rise_frames = int(np.clip(model.person.answer_width_s * FRAME_HZ, *RISE_FRAMES))
        self._rise_frames = min(rise_frames, column - 3 * REACH_FRAMES)  # a short window has less room
        self._least_uv = 0.0
        if model.alignment:
            answer_uv = model.alignment.mix @ model.alignment.answer_uv
            height_uv, _ = _size(answer_uv, column, self._rise_frames)
            self._least_uv = MIN_SHARE * height_uv

    def feed(self, frames: np.ndarray, epochs_uv: np.ndarray, usable: np.ndarray) -> list[ClassifiedBlink]:
        """The answers whose peaks end within these epochs (n, channels, frames).

        `frames` (n,) has the frame of each one's time 0, and `usable` (n, channels) its good electrodes.
        """
        epochs_uv = self._model.repaired(epochs_uv, usable)
        scores = self._model.log_odds(epochs_uv, usable).round(SCORE_DECIMALS)
        answers = []
        for frame, score, epoch_uv in zip(frames.tolist(), scores.tolist(), epochs_uv, strict=True):
            if score > 0:
                self._peak_frames.append(frame)
                self._peak_scores.append(score)
            elif self._peak_frames:
                answer = self._answer(frame, epoch_uv)
                if answer:
                    answers.append(answer)
                    self._answered_s = answer.shut_s
                self._peak_frames = []
                self._peak_scores = []
        return answers

    def _answer(self, end_frame: int, epoch_uv: np.ndarray) -> ClassifiedBlink | None:
        """The answer that the present peak stands for. `epoch_uv` is the first epoch after the peak."""
        model = self._model
        centre_frame = float(np.average(self._peak_frames, weights=self._peak_scores))
        shut_frame = centre_frame + model.answer_at_s * FRAME_HZ
        shut_s = self._origin_s + shut_frame / FRAME_HZ
        too_wide = len(self._peak_frames) * STEP_FRAMES > WIDEST_PEAK_S * FRAME_HZ
        if too_wide or shut_s < self._answered_s + APART_S:
            return None
        known_frame = end_frame + model.preprocessing.end_frame - 1
        if not model.alignment:
            return ClassifiedBlink(
                shut_s, shut_s, UNMEASURED, model.person.answer_width_s, UNMEASURED, known_frame
            )
        column = round(shut_frame) - end_frame - model.preprocessing.start_frame
        height_uv, width_s = _size(model.alignment.mix @ epoch_uv, column, self._rise_frames)
        if height_uv <= self._least_uv:
            return None
        return ClassifiedBlink(shut_s, shut_s, height_uv, width_s, UNMEASURED, known_frame)


def _size(trace_uv: np.ndarray, column: int, rise_frames: int) -> tuple[float, float]:
    """The height in µV, and the seconds above half of it, of the blink that peaks at about this column."""
    if not rise_frames + REACH_FRAMES <= column < len(trace_uv):
        return 0.0, 0.0
    trace_uv = np.convolve(np.pad(trace_uv, len(SMOOTHING) // 2, "edge"), SMOOTHING, "valid")
    start = column - REACH_FRAMES
    peak = start + int(trace_uv[start : column + REACH_FRAMES + 1].argmax())
    foot_uv = trace_uv[peak - rise_frames : peak + 1].min()
    height_uv = trace_uv[peak] - foot_uv
    # The way back up from a trough is a rise too, but it only returns to where the trace was before.
    if trace_uv[peak] - np.median(trace_uv[:peak]) < MIN_ABOVE_SHARE * height_uv:
        return 0.0, 0.0
    low = np.flatnonzero(trace_uv <= foot_uv + height_uv / 2)
    width = low[low > peak].min(initial=len(trace_uv)) - low[low < peak].max(initial=0) - 1
    return round(float(height_uv), 1), max(NARROWEST_FRAMES, int(width)) / FRAME_HZ
