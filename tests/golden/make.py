"""Makes the golden recordings anew, after ENGINE_VERSION has been raised.

    PYTHONPATH=benchmarks python -m tests.golden.make

Each is a short session of a simulated patient with the product's own conversation, stored as a live
command would store it. No part of them was recorded from a person.
"""

import math
import shutil
import sys
from pathlib import Path

import numpy as np
from testbed.sitting import Sitting, boards_of, calibrate, session

from assist.conversation.orders import Fed, Submitted
from assist.engine.inputs import Gap
from assist.engine.version import ENGINE_VERSION
from assist.events import Event
from assist.profile.boards import open_boards
from assist.profile.records import recordings
from assist.settings import Settings
from models.model import Model
from stimulus.language import Language
from tests.simulated_data import simulated

FOLDER = Path(__file__).parent
CALLING_BLINKS = 20  # At a quick pace they outlast the time for which a call must be kept up.
TREMOR_UV = 200.0  # As large as a blink, so that it cannot be passed over for its size.
TREMOR_HZ = 4.0


def no_trouble(samples_uv, times_s):
    return samples_uv


def dead_electrode(samples_uv, times_s):
    return samples_uv * [[0], [1]]


def tremor(samples_uv, times_s):
    return samples_uv + TREMOR_UV * np.sin(2 * np.pi * TREMOR_HZ * times_s)


class RecordedSitting(Sitting):
    """A sitting that is written to `folder`. Its `trouble` alters the samples on their way to the engine."""

    def __init__(self, folder, model, settings, boards):
        patient = simulated()
        super().__init__(patient, session(patient, model, settings, boards).conversation)
        self.trouble = no_trouble
        self.writer = recordings.RecordingWriter(sys.exit)
        self.writer.start(folder, self.engine.names, self.engine.rate_hz, model, settings, math.inf)

    def advance(self):
        numbers = np.arange(self.engine.n_samples, self.sample_now())
        if len(numbers):
            samples_uv = self.trouble(self.patient.read(self.sample_now()), numbers / self.engine.rate_hz)
            self.conversation.feed(samples_uv.astype(np.float32))

    def do(self, output):
        match output:
            case Fed():
                self.writer.samples(output.samples_uv)
            case Submitted():
                self.writer.input(output.at_sample, output.item)
            case Event():
                self.writer.event(output)
        super().do(output)

    def choose_each(self, *items):
        for item in items:
            self.choose(item)

    def blink_quickly(self, count):
        last_s = self.patient.gesture(self.now_s + 1, count)
        self.run(last_s + 2 - self.now_s)

    def suffer(self, trouble, seconds):
        self.trouble = trouble
        self.run(seconds)
        self.trouble = no_trouble

    def finish(self):
        self.conversation.submit(Gap())
        for output in self.conversation.take():
            self.do(output)
        self.writer.close()


def bedside(folder):
    """The blink scorer with no calibration: rest, wake, spelling with an undo, and a call."""
    sitting = RecordedSitting(folder, Model(), Settings(), open_boards("bedside", Language()))
    sitting.choose_each("controls", "rest")
    sitting.wake()
    sitting.choose_each("spell", "h", "undo", "i")
    sitting.blink_quickly(CALLING_BLINKS)
    sitting.finish()


def troubles(folder):
    """The blink scorer on single pictures, through a gap, a dead electrode and a tremor."""
    sitting = RecordedSitting(folder, Model(), Settings(paradigm="single"), boards_of(4))
    sitting.run(4)
    sitting.conversation.submit(Gap("samples are missing"))
    sitting.run(3)
    sitting.trouble = dead_electrode
    sitting.choose("2")
    sitting.suffer(dead_electrode, 3)
    sitting.run(5)
    sitting.suffer(tremor, 10)
    sitting.choose("1")
    sitting.finish()


def lda(folder, model):
    """A calibrated LDA with the adaptive rule, on rows and columns."""
    sitting = RecordedSitting(folder, model, Settings(paradigm="matrix"), boards_of(9))
    sitting.choose_each("5", "0")
    sitting.finish()


def vote(folder, model):
    """One vote on single pictures."""
    settings = Settings(rule="vote", paradigm="single", repetitions=8)
    sitting = RecordedSitting(folder, model, settings, boards_of(4))
    sitting.choose("3")
    sitting.finish()


def main():
    stored = [path.parent for path in FOLDER.glob(f"*/{recordings.FACTS}")]
    if any(recordings.read_facts(folder)["engine"] >= ENGINE_VERSION for folder in stored):
        sys.exit(
            "ENGINE_VERSION has not been raised since the golden recordings were made. If decoding is meant "
            "to change, raise it in assist/engine/version.py first."
        )
    for folder in stored:
        shutil.rmtree(folder)
    calibrated, _, _ = calibrate(simulated(seed=1), boards_of(9), Settings(), "lda")
    bedside(FOLDER / "bedside")
    troubles(FOLDER / "troubles")
    lda(FOLDER / "lda", calibrated)
    vote(FOLDER / "lda-vote", calibrated)
    vote(FOLDER / "blink-vote", Model())


if __name__ == "__main__":
    main()
