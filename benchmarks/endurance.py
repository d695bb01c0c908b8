"""A day through the clock, the engine and the recorder, with dropouts and drift. The patient is grafted."""

import math
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from testbed import harness
from testbed.day_sitting import N_ITEMS, DaySitting
from testbed.donors import donors
from testbed.grafted_patient import GraftedPatient, Manner
from testbed.sitting import Attempt, boards_of, patient_session_for

from acquisition.files.reader import open_recording
from acquisition.lsl.deliveries import Chunk
from acquisition.lsl.discovery import Description
from acquisition.lsl.receivers import MIN_CHUNK_S
from assist.console import say
from assist.conversation.orders import Fed, Output, Submitted
from assist.engine.inputs import Gap
from assist.events import Event
from assist.profile.records.recordings import SIGNAL, RecordingWriter
from assist.session.sample_feed import SampleFeed
from assist.settings import Settings
from assist.source.stream_watch import SILENCE_S
from models.model import Model

# The amplifier's clock runs fast by this share, as an ordinary crystal may.
DRIFT = 50e-6
# LSL's clock counts from the computer's start, so the first stamp is not zero.
FIRST_STAMP_S = 5000
# A chunk is stamped late by a random time with this mean.
STAMP_DELAY_S = 0.004
# Dropouts come at random, this far apart on average. Their lengths are spread evenly on a log scale.
DROPOUT_EVERY_S = 600.0
DROPOUT_LENGTHS_S = (0.1, 20)
# The patient chooses for so long in each hour. A real day is mostly rest too.
CHOOSING_MINUTES = 3.0


class Hour(NamedTuple):
    """One row of the table."""

    number: float
    choices: int
    right: float  # a share
    median_s: float
    worst_cue_ms: float
    memory_mb: float
    disk_mb: float
    cpu_s: float


class LongSitting(DaySitting):
    """Its time is the amplifier's. The engine sees only what arrives, stamped by a drifting clock."""

    def __init__(self, patient: GraftedPatient, folder: Path) -> None:
        donor = patient.donor
        settings = Settings()
        description = Description("grafted", donor.rate_hz, tuple(donor.names), ("",) * len(donor.names))
        self.feed = SampleFeed(
            description,
            settings,
            Model(),
            lambda _: patient_session_for(patient, Model(), settings, boards_of(N_ITEMS)),
        )
        self.writer = RecordingWriter(say)
        self.writer.start(folder, donor.names, donor.rate_hz, Model(), settings, np.inf)
        self.worst_ms = 0.0  # the furthest that a cue was placed from its true sample
        self.dropouts = 0
        self._dropout_s = DROPOUT_EVERY_S  # when the next begins
        self._sent_s = 0.0  # The signal up to this time has been sent, or lost.
        self._cues: list[tuple[int, float]] = []  # the sample given to each, and its true time
        super().__init__(patient, self.feed.conversation)

    def _stamp_s(self, time_s: float) -> float:
        return FIRST_STAMP_S + time_s / (1 + DRIFT)

    def do(self, output: Output) -> None:
        if isinstance(output, Fed | Submitted | Event):
            self.writer.write(output)
        if isinstance(output, Submitted) and isinstance(output.item, Gap):
            self._cues.clear()  # The product drops the cues that waited for the lost samples.
        super().do(output)

    def sample_now(self) -> int | None:
        amplifier = self.feed.amplifier
        sample = amplifier.sample_at(self._stamp_s(self.now_s))
        if sample is not None:
            self._cues.append((sample, self.now_s))
        return sample

    def _judge_cues(self) -> None:
        """Measure how far from its true sample each cue was placed.

        A cue waits until the amplifier holds back no samples of its time, since only then does the
        amplifier's count end where the patient's does.
        """
        amplifier = self.feed.amplifier
        while self._cues and amplifier.covers(self._stamp_s(self._cues[0][1])):
            sample, shown_s = self._cues.pop(0)
            true_sample = amplifier.n_samples + shown_s * amplifier.rate_hz - self.patient.n_samples
            self.worst_ms = max(self.worst_ms, 1000 * abs(sample - true_sample) / amplifier.rate_hz)

    def _drop_out(self) -> None:
        """Lose some signal, and set when that happens next."""
        lost_s = float(np.exp(self.rng.uniform(*np.log(DROPOUT_LENGTHS_S))))
        self.now_s += lost_s
        self._sent_s += lost_s
        self.patient.read(round(self._sent_s * self.engine.rate_hz))
        self._dropout_s = self.now_s + self.rng.exponential(DROPOUT_EVERY_S)
        self.dropouts += 1
        if lost_s > SILENCE_S:
            self.feed.interrupt("the stream has stopped")

    def advance(self) -> None:
        """Send the samples until now, in stamped chunks.

        While the patient chooses, they are as short as a live session's can be. Otherwise each step sends one
        chunk, of up to half a second, which is far cheaper and does not change what is decoded.
        """
        self._judge_cues()
        if self.now_s > self._dropout_s:
            self._drop_out()
        rate_hz = self.engine.rate_hz
        n_chunks = 1
        if self.want:
            n_chunks += int((self.now_s - self._sent_s) / MIN_CHUNK_S)
        for until_s in np.linspace(self._sent_s, self.now_s, n_chunks + 1)[1:]:
            samples_uv = self.patient.read(round(until_s * rate_hz))
            last_sample_s = (self.patient.n_samples - 1) / rate_hz
            stamp_s = self._stamp_s(last_sample_s) + self.rng.exponential(STAMP_DELAY_S)
            if samples_uv.size:
                self.feed.take(Chunk(samples_uv, stamp_s))
                self.feed.poll()
        self._sent_s = self.now_s


def memory_mb() -> float:
    """The resident memory of this process."""
    return psutil.Process().memory_info().rss / 1e6


def disk_mb(folder: Path) -> float:
    """The size of the recording's files."""
    return sum(path.stat().st_size for path in folder.iterdir()) / 1e6


def converse(sitting: LongSitting, until_s: float) -> list[Attempt]:
    """Choose without a break, waking the screen whenever it rests. Gives the choices that needed no wake."""
    attempts = []
    while sitting.now_s < until_s:
        sitting.await_round()
        if sitting.scanning and sitting.round:
            attempts.append(sitting.choose())
        else:
            sitting.wake_and_choose()
    return attempts


def live_through(sitting: LongSitting, folder: Path, until_s: float, choosing_s: float) -> Hour:
    """One hour, or what is left of the last: a conversation, and then a patient who wants nothing."""
    cpu_before_s = time.process_time()
    sitting.worst_ms = 0.0
    attempts = converse(sitting, min(sitting.now_s + choosing_s, until_s))
    sitting.run(until_s - sitting.now_s)
    # The sitting's own list of events would otherwise look like a leak in the product.
    sitting.events.clear()
    return Hour(
        number=until_s / 3600,
        choices=len(attempts),
        right=np.mean([attempt.right for attempt in attempts]) if attempts else 0.0,
        median_s=np.median([attempt.taken_s for attempt in attempts]) if attempts else math.nan,
        worst_cue_ms=sitting.worst_ms,
        memory_mb=memory_mb(),
        disk_mb=disk_mb(folder),
        cpu_s=time.process_time() - cpu_before_s,
    )


def main() -> None:
    parser = harness.parser(__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument(
        "--choosing", type=float, default=CHOOSING_MINUTES, metavar="MINUTES", help="of each hour, up to 60"
    )
    args = parser.parse_args()
    if not (0 < args.hours < math.inf and 0 < args.choosing <= 60):
        parser.error("--hours must be above 0, and --choosing above 0 and at most 60.")
    people = sorted(donors(args.recordings / "natural"), key=lambda donor: len(donor.blinks))
    median_blinker = people[(len(people) - 1) // 2]
    patient = GraftedPatient(median_blinker, Manner(), np.random.default_rng(0))
    hours = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sitting = LongSitting(patient, folder)
        memory_at_start_mb = memory_mb()
        disk_at_start_mb = disk_mb(folder)
        for number in range(1, math.ceil(args.hours) + 1):
            hour = live_through(sitting, folder, 3600 * min(number, args.hours), 60 * args.choosing)
            hours.append(hour)
            say(f"Hour {number}: {hour.memory_mb:.0f} MB of memory, {hour.disk_mb:.0f} MB on disk")
        sitting.writer.close()
        disk_at_end_mb = disk_mb(folder)
        recording = open_recording(folder / SIGNAL)
        assert recording.n_samples == sitting.engine.n_samples
    header = ["Hour", "Choices", "Right", "Median s", "Worst cue ms", "Memory MB", "Disk MB", "CPU s"]
    title = f"{patient.donor.name}, choosing for {args.choosing:g} minutes of each hour"
    harness.show(title, [header, *np.round(hours, 3).tolist()])
    harness.finish(
        {
            "dropouts": sitting.dropouts,
            "gaps_marked": len(recording.breaks),
            "accuracy": [hours[0].right, hours[-1].right],
            "memory_mb": [memory_at_start_mb, hours[-1].memory_mb],
            "memory_after_first_hour_mb": hours[0].memory_mb,
            "disk_mb": [disk_at_start_mb, disk_at_end_mb],
            "worst_cue_ms": max(hour.worst_cue_ms for hour in hours),
            "scanning_share": sitting.scanning_s / sitting.now_s,
        }
    )


if __name__ == "__main__":
    main()
