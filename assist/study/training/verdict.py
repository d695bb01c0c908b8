"""Whether a calibration is good enough, in a carer's words, and what to try if it is not."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from assist.study.training.runs import Run
from assist.study.training.scores import Outcome, Score
from models.blinks.calibration import timed_answers
from models.blinks.gestures import Gestures
from models.classifiers.sliding import knows_an_answer
from models.model import Model, Validation


class Grade(StrEnum):
    """How a calibration went. The text is sent in the `calibration` event."""

    GOOD = "good"
    FAINT = "faint"  # It can be used, but choices will be slow.
    WEAK = "weak"  # The blinks are too small, or too few were found.
    UNTIMED = "untimed"  # There are blinks, but they do not follow the cues.
    NO_SIGNAL = "no_signal"


GOOD_ENOUGH = (Grade.GOOD, Grade.FAINT)
SCORERS = {"blink": "the blink detector", "lda": "LDA", "dense": "the dense net"}
# Stricter limits send more patients back to calibrate, and laxer ones leave more with a model that fails.
FEWEST_TARGET_CUES = 10  # With fewer that had a signal, there is too little to judge by.
LEAST_HEARD = 0.6  # the share of the target cues whose answer must be heard on time
WEAK_UV = 45.0  # A median answer that is smaller than this is weak.
WEAK_SNR = 6.5  # So is one that stands less than this many times above the noise.
TARGETS_PER_BLINK = 3  # Blinks are also weak if there is not even one for this many target cues.
FAINT_SNR = 11.0  # A median answer between `WEAK_SNR` and this is faint.
FAINT_ADVICE = (
    " The blinks are faint: choices will be slow, and a call may take several tries. "
    "Try the electrodes just above the eyebrows."
)


def gesture_verdict(runs: Sequence[Run]) -> str:
    """How this patient wakes and calls, and whether each was heard."""
    gestures, heard = Gestures().fitted(runs[-1].tries)
    if gestures.wake_hold_s:
        to_wake = f"a closure of over {gestures.wake_hold_s:.1f} s"
    else:
        to_wake = "three quick blinks, then one at each flash of the dot"
    if gestures.call_hold_s:
        to_call = f"{gestures.call_holds:g} × a closure of over {gestures.call_hold_s:.1f} s"
    else:
        to_call = "keep blinking quickly until the alarm sounds"
    text = f"To wake: {to_wake}. To call: {to_call}."
    unheard = [name for name in ("wake", "call") if name not in heard]
    if unheard:
        text += (
            f" The gesture to {' and to '.join(unheard)} was NOT heard: try it in a session before "
            "relying on it."
        )
    return text


def validation_of(outcomes: Sequence[Outcome]) -> Validation | None:
    """How the prompts were decided, if any could be judged."""
    if not outcomes:
        return None
    right = sum(outcome.right for outcome in outcomes)
    decided = sum(outcome.chosen is not None for outcome in outcomes)
    return Validation(outcomes[0].run.rule, len(outcomes), right, decided - right)


def scorer_verdict(model: Model) -> str:
    """Which scorer the model has, and how it did by the rule that it will be used with."""
    text = f"The scorer is {SCORERS[model.classifier]}."
    validation = model.validation
    if not validation:
        return text
    text += (
        f" On prompts that it was not fitted to, the {validation.rule} rule chose "
        f"{validation.right} of {validation.runs} right, and {validation.wrong} wrong."
    )
    if validation.right + validation.wrong < validation.runs:
        text += " For the rest it would have asked for more blinks."
    return text


def verdict(runs: Sequence[Run], outcomes: list[Outcome], model: Model) -> tuple[Grade, str]:
    """The grade, and what to tell the carer. `outcomes` are of prompts that their model did not fit."""
    n_targets = int(sum(run.is_target.sum() for run in runs))
    if n_targets < FEWEST_TARGET_CUES or not outcomes:
        return Grade.NO_SIGNAL, (
            "Too little of the calibration had a signal. "
            "Check the electrodes and the amplifier, and try again."
        )
    answers = [blink for _, blink in timed_answers([run.for_learner for run in runs])]
    is_weak = False
    is_faint = False
    if answers:
        snr = float(np.median([blink.snr for blink in answers]))
        amplitude_uv = float(np.median([blink.amplitude_uv for blink in answers]))
        is_weak = snr < WEAK_SNR or amplitude_uv < WEAK_UV
        is_faint = snr < FAINT_SNR
    n_blinks = sum(len(run.blinks) for run in runs)
    score = Score.of(outcomes)
    heard = score.rates["recall"]
    if is_weak or n_blinks < n_targets / TARGETS_PER_BLINK:
        return Grade.WEAK, (
            f"The blinks are too weak to use reliably: {heard:.0%} of the answers were heard. "
            "Move the forehead electrodes to just above the eyebrows, check them with `blinkspeak check`, "
            "and ask for firm blinks."
        )
    if heard < LEAST_HEARD or not score.beats_chance or not knows_an_answer(model):
        return Grade.UNTIMED, (
            f"The blinks did not follow the pictures well enough: {heard:.0%} of the answers came on time. "
            "Check that the patient can see the screen, try `blinkspeak run --practice`, "
            "then calibrate with --pace 0.8."
        )
    latency_s, _ = model.person.timing_s
    pace_s = model.person.pace_s or model.person.tempo.pace_s
    text = (
        f"Good enough: {heard:.0%} of the answers were heard, about {latency_s:.2f} s after the picture. "
        f"The pace is set to one picture every {pace_s:.2f} s."
    )
    if is_faint:
        return Grade.FAINT, text + FAINT_ADVICE
    return Grade.GOOD, text
