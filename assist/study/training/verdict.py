"""Whether a calibration is good enough, in a carer's words, and what to try if it is not."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from assist.conversation.calibration import FOLLOWING_ODDS
from assist.study.training.runs import Run
from assist.study.training.scores import Outcome, chooses_well
from assist.study.training.trainer import gesture_tries
from models.blinks.learning.calibration import fit_answers
from models.classifiers.sliding import passes_self_test
from models.model import Model, Validation


class Grade(StrEnum):
    """How a calibration went. The text is sent in the `calibration` event."""

    GOOD = "good"
    FAINT = "faint"  # It can be used, but choices will be slow.
    WEAK = "weak"  # The blinks are too small, or too few were found.
    UNTIMED = "untimed"  # There are blinks, but they do not follow the cues.
    NO_SIGNAL = "no_signal"


GOOD_ENOUGH = (Grade.GOOD, Grade.FAINT)
SCORERS = {"blink": "the blink detector", "lda": "LDA", "lda-svd": "plain LDA", "dense": "the dense net"}
# Stricter limits send more patients back to calibrate, and laxer ones leave more with a model that fails.
MIN_TARGET_CUES = 10  # With fewer that had a signal, there is too little to judge by.
MIN_HEARD = 0.6  # the share of the target cues whose answer must be heard on time
WEAK_UV = 45.0  # A median answer that is smaller than this is weak.
WEAK_SNR = 6.5  # So is one that stands less than this many times above the noise.
FAINT_SNR = 11.0  # A median answer between `WEAK_SNR` and this is faint.
FAINT_ADVICE = (
    " The blinks are faint: choices will be slow, and a call may take several tries. "
    "Try the electrodes just above the eyebrows."
)


def gesture_verdict(runs: Sequence[Run]) -> str:
    """How this patient wakes and calls, and whether each was heard."""
    tried = gesture_tries(runs)
    gestures = tried.gestures
    if not tried.heard:
        return (
            "Neither the gesture to wake nor the one to call was heard, so the screen will stay on and never "
            "rest. Do NOT rely on a call by blinking until it has worked in a session."
        )
    pace = f"about every {tried.gap_s:.1f} s" if tried.at_own_pace else "quickly"
    if gestures.wake_hold_s:
        to_wake = f"a closure of over {gestures.wake_hold_s:.1f} s"
    else:
        to_wake = f"blink three times, {pace}, then once at each flash of the dot"
    if gestures.call_hold_s:
        to_call = f"{gestures.call_holds:g} × a closure of over {gestures.call_hold_s:.1f} s"
    elif tried.at_own_pace:
        to_call = f"keep blinking {pace} until the dot flashes, then blink once at each flash"
    else:
        to_call = "keep blinking quickly until the alarm sounds"
    text = f"To wake: {to_wake}. To call: {to_call}."
    unheard = [name for name in ("wake", "call") if name not in tried.heard]
    if unheard:
        text += f" The gesture to {unheard[0]} was NOT heard: try it in a session before relying on it."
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
    text = f"The scorer is {SCORERS.get(model.classifier, model.classifier)}."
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
    if n_targets < MIN_TARGET_CUES:
        return Grade.NO_SIGNAL, (
            "Too little of the calibration had a signal. "
            "Check the electrodes and the amplifier, and try again."
        )
    fit = fit_answers([run.calibration_run for run in runs])
    follows = fit.odds > FOLLOWING_ODDS
    heard = len(fit.answers) / n_targets
    blinks = [blink for _, blink in fit.answers] if follows else [b for run in runs for b in run.blinks]
    if not blinks:
        return Grade.WEAK, (
            "No blink was heard. If the patient did blink, move the forehead electrodes to just above the "
            "eyebrows, and check them with `blinkspeak check`. If not, explain the task, and try again."
        )
    snr = float(np.median([blink.snr for blink in blinks]))
    if snr < WEAK_SNR or np.median([blink.amplitude_uv for blink in blinks]) < WEAK_UV:
        return Grade.WEAK, (
            f"The blinks are too weak to use reliably: {heard:.0%} of the answers were heard. "
            "Move the forehead electrodes to just above the eyebrows, check them with `blinkspeak check`, "
            "and ask for firm blinks."
        )
    if not follows:
        return Grade.UNTIMED, (
            "Blinks were heard clearly, but they did not follow the pictures. Check that the patient is "
            "awake, explain the task, and try again. If they cannot see the screen, use spoken cues."
        )
    if fault := _fault_in_choosing(outcomes, model, heard):
        return Grade.UNTIMED, (
            f"{fault} Explain that only the asked picture gets a blink, let the patient rest, and try again."
            + (FAINT_ADVICE if snr < FAINT_SNR else "")
        )
    tempo = model.person.tempo
    text = (
        f"Good enough: {heard:.0%} of the answers were heard, about {tempo.latency_s:.2f} s after the "
        f"picture. The pace is set to one picture every {model.person.pace_s or tempo.pace_s:.2f} s."
    )
    return (Grade.FAINT, text + FAINT_ADVICE) if snr < FAINT_SNR else (Grade.GOOD, text)


def _fault_in_choosing(outcomes: list[Outcome], model: Model, heard: float) -> str:
    """Why blinks that follow the cues would still not choose well, or nothing if they would."""
    validation = validation_of(outcomes)
    if heard < MIN_HEARD:
        return f"The blinks did not follow the pictures well enough: {heard:.0%} of the answers came on time."
    if not passes_self_test(model):
        return "The classifier did not learn these blinks, though the blink detector heard them."
    if not validation:
        return "The blinks did not tell the asked picture from the others."
    if not chooses_well(outcomes):
        return f"The blinks chose only {validation.right} of the {validation.runs} asked pictures."
    return ""
