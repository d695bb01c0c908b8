"""A sitting in which the signal or the patient changes after the program has learnt them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfilt

from assist.events import Alarm, Signal
from assist.settings import Settings
from assist.study.blinks import with_alarms
from models.model import Model
from testbed.donors import Donor
from testbed.grafted_patient import QUICK_GAPS_S, GraftedPatient, Manner
from testbed.sitting import Sitting, boards_of, calibrate, session

CHANGE_S = 120.0  # into the sitting
CALL_AFTER_S = 5.0  # from the end of the change
CHOOSE_AFTER_S = 120.0
ALARM_WITHIN_S = 60.0  # of the end of the change, if the patient cannot call or choose
CHOICES = 3
PATIENCE_S = 30.0


@dataclass(frozen=True)
class Change:
    """What happens at `CHANGE_S`, and how the patient then calls."""

    gain: float = 1.0
    over_s: float = 0.0
    blind: int = 0  # so many of the electrodes that show blinks best show only brain waves from then on
    gaps_s: tuple[float, float] = QUICK_GAPS_S
    call_within_s: float = 20.0


CHANGES = {
    **{f"size × {gain:g}": Change(gain) for gain in (0.15, 0.3, 0.5, 5)},
    **{f"size × {gain:g} over ten minutes": Change(gain, over_s=600) for gain in (0.15, 5)},
    "the other sign": Change(-1),
    "the other sign, size × 0.3": Change(-0.3),
    "the best electrode shows no blinks": Change(blind=1),
    "a tired call": Change(gaps_s=(0.6, 0.8), call_within_s=30),
    **{
        f"a metronome's call, {gap_s:g} s": Change(gaps_s=(gap_s, gap_s), call_within_s=30)
        for gap_s in (0.3, 0.7)
    },
}


class ChangedPatient(GraftedPatient):
    """Their blinks and their background change alike."""

    def __init__(self, donor: Donor, change: Change, rng: np.random.Generator) -> None:
        super().__init__(donor, Manner(), rng)
        self._change = change
        sizes_uv = np.median([np.abs(graft.wave_uv[:, graft.peak]) for graft in donor.blinks], axis=0)
        self._blind = np.argsort(-sizes_uv)[: change.blind]
        white = rng.standard_normal(round(60 * donor.rate_hz))
        waves = sosfilt(butter(2, (0.5, 14), "band", fs=donor.rate_hz, output="sos"), white)
        self._brain_steps_uv = np.diff(6 * waves / waves.std(), prepend=0)
        self._last_uv = donor.samples_uv[:, :1]  # before the change was applied to it
        self._level_uv = donor.samples_uv[:, :1]  # and after

    def read(self, until_sample: int) -> np.ndarray:
        """It is the steps that change, so that an electrode's offset makes no jump."""
        samples = np.arange(self.n_samples, until_sample)
        samples_uv = super().read(until_sample)
        if not len(samples):
            return samples_uv
        since_s = samples / self.donor.rate_hz - CHANGE_S
        done = np.clip(since_s / max(self._change.over_s, 1e-9), 0, 1)
        gains = np.where(done > 0, np.sign(self._change.gain), 1) * abs(self._change.gain) ** done
        steps_uv = gains * np.diff(samples_uv, prepend=self._last_uv)
        brain_uv = self._brain_steps_uv.take(samples, mode="wrap")
        steps_uv[self._blind] = np.where(done > 0, brain_uv, steps_uv[self._blind])
        changed_uv = self._level_uv + steps_uv.cumsum(axis=1)
        self._last_uv = samples_uv[:, -1:].astype(float)
        self._level_uv = changed_uv[:, -1:]
        return changed_uv.astype(np.float32)


@dataclass(frozen=True)
class ChangeOutcome:
    """What came of two sittings with one change: one for a call, and one for choices."""

    call_s: float | None  # from the call's first blink until it rang
    call_rung: bool  # whether the signal alarm rang in time instead
    right_choices: int
    wrong_choices: int
    choices_rung: bool

    @property
    def mute(self) -> bool:
        """The worst outcome: the patient could not call, and nobody was told."""
        return self.call_s is None and not self.call_rung


def _signal_alarm_rang(sitting: Sitting, by_s: float) -> bool:
    signals = [event for event in sitting.events if isinstance(event, Signal)]
    told = with_alarms(signals, sitting.now_s)
    return any(isinstance(event, Alarm) and CHANGE_S < event.time_s <= by_s for event in told)


def undergo(donor: Donor, change: Change, classifier: str | None, seed: int = 0) -> ChangeOutcome:
    """The patient is calibrated with this classifier before the change. With None, they are not."""
    rng = np.random.default_rng(seed)
    boards = boards_of(9)
    settings = Settings(rest_after_s=0)
    model = Model()
    if classifier:
        model, *_ = calibrate(GraftedPatient(donor, Manner(), rng), boards, settings, classifier)
    changed_s = CHANGE_S + change.over_s

    def until(after_s: float) -> Sitting:
        sitting = session(ChangedPatient(donor, change, rng), model, settings, boards)
        sitting.idle(changed_s + after_s)
        return sitting

    calling = until(CALL_AFTER_S - 1)
    start_s = calling.now_s + 1
    calling.patient.gesture(start_s, round(change.call_within_s / np.mean(change.gaps_s)), change.gaps_s)
    calling.idle(ALARM_WITHIN_S)
    calls_s = [event.time_s - start_s for event in calling.events if isinstance(event, Alarm)]

    choosing = until(CHOOSE_AFTER_S)
    attempts = [choosing.choose(patience_s=PATIENCE_S) for _ in range(CHOICES)]
    return ChangeOutcome(
        call_s=next((call_s for call_s in calls_s if 0 < call_s <= change.call_within_s), None),
        call_rung=_signal_alarm_rang(calling, changed_s + ALARM_WITHIN_S),
        right_choices=sum(attempt.right for attempt in attempts),
        wrong_choices=sum(attempt.item is not None and not attempt.right for attempt in attempts),
        choices_rung=_signal_alarm_rang(choosing, changed_s + ALARM_WITHIN_S),
    )
