"""Training examples in which every answer lies at the same place in its epoch.

Epochs that are cut at the cues blur the answer by the person's wandering latency, and at a live pace
they hold the neighbouring cues' answers too. Aligned ones teach a classifier where a blink is.
"""

from collections.abc import Sequence

import numpy as np

from assist.engine.frames import Frames
from assist.study.training.runs import Run
from models.blinks.learning.calibration import timed_answers
from models.classifiers.examples import Examples
from models.conditioning import FRAME_HZ
from models.features import Preprocessing
from models.model import Alignment

OPENING_S = 0.2  # The lids need so much of an epoch to open again.
MIN_WINDOW_S = 0.7  # A shorter epoch has no room for a whole blink and what came before it.
CLEAR_S = 0.145  # A blink that is nearer to that place than this would count as being there.
# Epochs without an answer are cut at these ten offsets from each cue, which at a live pace cover the signal.
BESIDE_CUE_S = np.arange(-0.25, 0.25, 0.05)
# Each answer also serves as a blink in the wrong place: a near miss, or one that upsets the baseline.
BESIDE_ANSWER_S = (-0.3, -0.2, -0.15, 0.15, 0.2, 0.3)
BEFORE_CUE_S = np.array([-0.05, 0.05, 0.15])
CLOSING_S = (0.2, 0.5)  # The lids were still open a blink's width before they were shut, within these.
MIN_NOISE_UV = 1.0  # It keeps a very quiet electrode from getting all the weight.


def answer_at_s(preprocessing: Preprocessing) -> float:
    """An answer is known only once its epoch is whole, so it lies as late there as it can."""
    return round(preprocessing.window_s[1] - OPENING_S, 2)


def aligned_examples(runs: Sequence[Run], channels: Sequence[str], preprocessing: Preprocessing) -> Examples:
    """Epochs with an answer at `answer_at_s`, and epochs with no blink there.

    A target cue that was not answered gives no example, and neither does a natural blink at that place.
    """
    at_s = answer_at_s(preprocessing)
    misplaced_s = [*BESIDE_ANSWER_S, *(at_s + BEFORE_CUE_S).round(2)]
    answers = set()
    for person in {run.person for run in runs}:
        own_runs = [run.calibration_run for run in runs if run.person == person]
        answers |= {blink for _, blink in timed_answers(own_runs)}
    targets = []
    others = []
    for run in runs:
        assert run.frames
        frames = run.frames.of_channels(run.picks(channels))
        answers_s = np.array([blink.shut_s for blink in run.blinks if blink in answers])
        blinks_s = np.array([blink.shut_s for blink in run.blinks])
        beside_cues_s = np.add.outer(run.times_s, BESIDE_CUE_S).ravel() + at_s
        beside_answers_s = np.add.outer(answers_s, misplaced_s).ravel()
        places_s = np.concatenate([beside_cues_s, beside_answers_s])
        clear = (np.abs(np.subtract.outer(places_s, blinks_s)) > CLEAR_S).all(axis=1)
        targets.append(_epochs_around(frames, answers_s))
        others.append(_epochs_around(frames, places_s[clear]))
    target_uv = np.concatenate(targets)
    other_uv = np.concatenate(others)
    is_target = np.arange(len(target_uv) + len(other_uv)) < len(target_uv)
    return Examples(
        np.concatenate([target_uv, other_uv]), is_target, aligned=True, preprocessing=preprocessing
    )


def _epochs_around(frames: Frames, places_s: np.ndarray) -> np.ndarray:
    """The epochs that have these moments at `answer_at_s`, and in which every electrode was usable."""
    columns = [frames.column_at(place_s - answer_at_s(frames.preprocessing)) for place_s in places_s]
    whole = [column for column in columns if frames.holds_epoch(column)]
    epochs_uv, usable = frames.epochs(np.array(whole, int))
    return epochs_uv[usable.all(axis=1)]


def alignment_of(examples: Examples, width_s: float) -> Alignment:
    """What aligned examples show of a blink: the channels' weights, and its median epoch in µV."""
    return Alignment(
        _channel_weights(examples, width_s), np.median(examples.epochs[examples.is_target], axis=0)
    )


def _channel_weights(examples: Examples, width_s: float) -> np.ndarray:
    """(channels,) weights that favour clear electrodes, and give a blink its size on its largest channel."""
    peak = examples.preprocessing.column_at(answer_at_s(examples.preprocessing))
    foot = peak - round(np.clip(width_s, *CLOSING_S) * FRAME_HZ)
    rises_uv = examples.epochs[:, :, peak] - examples.epochs[:, :, foot]
    pattern_uv = np.median(rises_uv[examples.is_target], axis=0).astype(float)
    noise_uv = np.median(np.abs(rises_uv[~examples.is_target]), axis=0) + MIN_NOISE_UV
    weights = pattern_uv / noise_uv**2
    return weights * np.abs(pattern_uv).max() / max(weights @ pattern_uv, 1e-9)
