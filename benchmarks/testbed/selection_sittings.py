"""One sitting of the selection benchmark: a calibration, a run of choices, and idle time."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from models.model import Model
from testbed.donors import Donor, everyone
from testbed.erring_responder import reaction_times
from testbed.grafted_patient import GraftedPatient
from testbed.selection_conditions import Condition
from testbed.sitting import PATIENCE_S, Attempt, Sitting, boards_of, calibrate, session
from testbed.switch_scanning import Setup, SwitchSitting, practise

# A sitting has this many choices.
CHOICES = 12
# A choice by the vote takes about a minute and a half, so it has fewer of them, and longer for each.
VOTE_CHOICES = 4
VOTE_PATIENCE_S = 2 * PATIENCE_S
# With fewer blinks than this, a person's are too few to be shared out between calibration and test.
MIN_BLINKS_TO_SPLIT = 6


@dataclass(frozen=True)
class Record:
    """What came of one sitting."""

    person: str
    warned: bool  # whether the calibration was called not good enough
    attempts: list[Attempt]  # in order, from the session's first
    later: Attempt | None  # one more, after the idle time
    false_s: list[float]  # from the start of the idle time to each selection in it
    idle_s: float
    setup: Setup | None = None  # the peer's, as practice chose it


def _patients(
    root: Path, donor: Donor, condition: Condition, rng: np.random.Generator
) -> tuple[GraftedPatient, GraftedPatient]:
    """One person twice: as the pupil who calibrates and practises, and as the patient who is measured."""
    reactions = reaction_times(root / "reactions.csv")
    reactions_s = reactions[rng.integers(len(reactions))]
    pupil = GraftedPatient(donor, replace(condition.manner, tires_in=0), rng, reactions_s)
    patient = GraftedPatient(donor, condition.manner, rng, reactions_s)
    # The test's answers are other blinks than the calibration's.
    if condition.calibrated and len(donor.blinks) >= MIN_BLINKS_TO_SPLIT:
        order = [donor.blinks[i] for i in rng.permutation(len(donor.blinks))]
        pupil.repertoire = order[::2]
        patient.repertoire = order[1::2]
    return pupil, patient


def _model(pupil: GraftedPatient, condition: Condition) -> tuple[Model, bool]:
    """The model that the pupil's calibration gives, and whether it was called good enough."""
    if not condition.calibrated:
        return Model(), True
    model, good, _ = calibrate(pupil, boards_of(condition.n_items), condition.settings, condition.classifier)
    return model, good


def prepare(
    root: Path, donor: Donor, condition: Condition, rng: np.random.Generator
) -> tuple[GraftedPatient, Model, bool]:
    """A patient who errs, their model, and whether its calibration was good enough."""
    pupil, patient = _patients(root, donor, condition, rng)
    model, good = _model(pupil, condition)
    return patient, model, good


def sit(job: tuple[Path, str, Condition, int, int]) -> Record:
    """A fresh calibration and a fresh engine: a run of choices, idle time, and one more choice.

    The job is the folder of data sets, the half of the people, the condition, the seed, and the sitting's
    number. The people take turns by that number.
    """
    root, half, condition, seed, number = job
    people = everyone(root, half)
    donor = people[number % len(people)]
    pupil, patient = _patients(root, donor, condition, np.random.default_rng([seed, number]))
    model, good = _model(pupil, condition)
    boards = boards_of(condition.n_items)
    sitting: Sitting | SwitchSitting
    if condition.peer:
        setup = practise(pupil, model, boards.home.layout, condition.peer)
        sitting = SwitchSitting(patient, model, boards.home.layout, condition.peer, setup)
    else:
        setup = None
        sitting = session(patient, model, replace(condition.settings, rest_after_s=0), boards)
    if condition.settings.rule == "vote":
        attempts = [sitting.choose(patience_s=VOTE_PATIENCE_S) for _ in range(VOTE_CHOICES)]
    else:
        attempts = [sitting.choose() for _ in range(CHOICES)]
    if not condition.idle_s:
        return Record(donor.name, not good, attempts, None, [], 0.0, setup)
    false_s = sitting.idle(condition.idle_s)
    later = sitting.choose()
    return Record(donor.name, not good, attempts, later, false_s, condition.idle_s, setup)
