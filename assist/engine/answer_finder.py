"""Slides a trained classifier's epoch along the frames as they come."""

import numpy as np

from assist.engine.frames import Frames
from models.classifiers.sliding import ClassifiedBlink, SlidingEpoch, passes_self_test
from models.conditioning import FRAME_HZ
from models.model import STEP_FRAMES, Model

MAX_AT_ONCE = 1000  # epochs, so that a long stretch takes little memory
KNOWN_AFTER_S = 0.15  # the detector knows a blink so long after its lids have opened
ALIGNED_PEAK_S = 0.2  # from the middle of a classifier's peak until it is seen to have ended
BLURRED_PEAK_S = 0.4  # the same, if it was trained on epochs that were cut at the cues


def answer_lag_s(model: Model) -> float:
    """How long after the lids have shut the model's scorer knows of the blink."""
    if not model.network:
        return KNOWN_AFTER_S + model.person.answer_width_s
    rest_of_epoch_s = model.preprocessing.end_frame / FRAME_HZ - model.answer_at_s
    return rest_of_epoch_s + (ALIGNED_PEAK_S if model.alignment else BLURRED_PEAK_S)


class AnswerFinder:
    """Follows one unbroken signal, whose first frame is at `origin_s`.

    A classifier that does not know its own training answer finds none.
    """

    def __init__(self, model: Model, origin_s: float) -> None:
        self._sliding = SlidingEpoch(model, origin_s)
        self._trusted = passes_self_test(model)
        self._next_frame = -model.preprocessing.start_frame  # of the next epoch's time 0

    def feed(self, frames: Frames, first_frame: int = 0) -> list[ClassifiedBlink]:
        """The answers that the newest frames settle.

        `frames` has the model's channels. It begins at the signal's frame `first_frame`, and reaches back
        at least one epoch before what is new.
        """
        answers = []
        last_frame = first_frame + len(frames) - frames.preprocessing.end_frame
        due = np.arange(self._next_frame, last_frame + 1, STEP_FRAMES)
        for start in range(0, len(due), MAX_AT_ONCE):
            some = due[start : start + MAX_AT_ONCE]
            answers += self._sliding.feed(some, *frames.epochs(some - first_frame))
        self._next_frame += len(due) * STEP_FRAMES
        return answers if self._trusted else []
