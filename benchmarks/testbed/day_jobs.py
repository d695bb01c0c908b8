"""The pieces of work of the day benchmark. Each is one person's, and runs in a process of the pool."""

import csv
import math
from collections import Counter
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np

from assist.events import Signal
from assist.settings import Settings
from assist.study.blinks import with_alarms
from models.model import Model
from testbed.day_sitting import CALL_WITHIN_S, LEAD_S, N_ITEMS, WAKE_WITHIN_S, Wake, default_sitting
from testbed.donors import Donor
from testbed.grafted_patient import MANNERS, GraftedPatient
from testbed.recorded_patient import RecordedPatient
from testbed.selection_conditions import Condition
from testbed.selection_sittings import prepare
from testbed.sitting import boards_of, session

# Between tries the patient rests for a time in this range, so that one try does not run into the next.
PAUSES_S = (15, 25)
# Calls in a sedated recording are this far apart. Closer ones would keep the detector used to real blinks.
SEDATED_PAUSES_S = (100, 140)
# Under this depth index (BIS) a person is unconscious. A negative one is unknown.
UNCONSCIOUS_BIS = 60


class Depth(StrEnum):
    """How deeply a person is sedated."""

    UNCONSCIOUS = "unconscious"
    LIGHTER = "lighter"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Unasked:
    """What came of one person's recordings, in which they meant nothing."""

    seconds: float
    scanning_s: float
    counts: Counter[str]  # those of `DaySitting`, and `signal_alarms`


@dataclass(frozen=True)
class Tries:
    """What came of one grafted patient's gestures."""

    person: str
    wakes: list[Wake]
    calls: list[bool]  # whether each was heard


@dataclass(frozen=True)
class SedatedCall:
    """One call that was grafted into a sedated recording."""

    depth: Depth
    heard: bool


def unasked(paths: list[Path], model: Model, seed: int, forehead_only: bool = False) -> Unasked:
    """Plays each of one person's recordings, unaltered, to a new session that is at rest."""
    seconds = 0.0
    scanning_s = 0.0
    counts = Counter[str]()
    for number, path in enumerate(paths):
        patient = RecordedPatient(path, np.random.default_rng([seed, number]), forehead_only)
        sitting = default_sitting(patient, model)
        sitting.idle(patient.duration_s)
        seconds += patient.duration_s
        scanning_s += sitting.scanning_s
        counts += sitting.counts
        signals = [event for event in sitting.events if isinstance(event, Signal)]
        told = with_alarms(signals, patient.duration_s)
        counts["signal_alarms"] += sum(not isinstance(event, Signal) for event in told)
    return Unasked(seconds, scanning_s, counts)


def _prepared(
    root: Path, donor: Donor, tempo: str, calibrated: bool, seed: int
) -> tuple[GraftedPatient, Model]:
    """A patient who errs, and their model. One who tires has done so, in a run of choices."""
    condition = Condition(calibrated=calibrated, manner=MANNERS[tempo])
    patient, model, _ = prepare(root, donor, condition, np.random.default_rng(seed))
    if not condition.manner.tires_in:
        return patient, model
    sitting = session(patient, model, Settings(rest_after_s=0), boards_of(N_ITEMS))
    for _ in range(condition.manner.tires_in):
        sitting.choose()
    patient.restart()
    return patient, sitting.engine.model


def unasked_calibrated(root: Path, donor: Donor, paths: list[Path], tempo: str, seed: int) -> Unasked:
    """As `unasked`, with the model of a calibration that is grafted from this person's own blinks."""
    _, model = _prepared(root, donor, tempo, True, seed)
    return unasked(paths, model, seed)


def tries(root: Path, donor: Donor, tempo: str, calibrated: bool, count: int, seed: int) -> Tries:
    """A patient who errs wakes the screen and chooses, and calls, `count` times each and always from rest."""
    sitting = default_sitting(*_prepared(root, donor, tempo, calibrated, seed))
    wakes = []
    calls = []
    for _ in range(count):
        sitting.rest(sitting.rng.uniform(*PAUSES_S))
        wakes.append(sitting.try_wake(WAKE_WITHIN_S[tempo]))
        sitting.rest(sitting.rng.uniform(*PAUSES_S))
        calls.append(math.isfinite(sitting.call(CALL_WITHIN_S[tempo])))
    return Tries(donor.name, wakes, calls)


def sedated_calls(path: Path, lender: Donor, seed: int) -> list[SedatedCall]:
    """Calls made of the lender's blinks, all through one sedated recording.

    They are positive, as the blinks are with which these recordings begin, before the anaesthetic.
    """
    patient = RecordedPatient(path, np.random.default_rng(seed), forehead_only=True)
    patient.borrow_blinks(lender)
    sitting = default_sitting(patient, Model())
    indices = _depth_indices(path)
    calls = []
    while True:
        pause_s = sitting.rng.uniform(*SEDATED_PAUSES_S)
        start_s = sitting.now_s + pause_s + LEAD_S
        if start_s + CALL_WITHIN_S["quick"] > patient.duration_s:
            return calls
        sitting.rest(pause_s)
        # The monitor's indices have no times, so they are taken to be spread evenly over the recording.
        index = indices[int(start_s / patient.duration_s * len(indices))]
        calls.append(SedatedCall(_depth(index), math.isfinite(sitting.call())))


def _depth_indices(recording: Path) -> list[float]:
    """The monitor's indices, in order. Without their table, the depth is unknown throughout."""
    table = recording.with_suffix(".bis.csv")
    if not table.exists():
        return [-1.0]
    with table.open(encoding="utf-8") as file:
        return [float(row["bis"]) for row in csv.DictReader(file)]


def _depth(index: float) -> Depth:
    if index >= UNCONSCIOUS_BIS:
        return Depth.LIGHTER
    return Depth.UNCONSCIOUS if index >= 0 else Depth.UNKNOWN
