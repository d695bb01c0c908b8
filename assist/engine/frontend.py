"""From samples to frames, blinks and electrode states, each stamped with the sample that settled it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.limits import MIN_BLINK_RATE_HZ
from acquisition.quality import Contact, Monitor
from assist.engine.answer_finder import AnswerFinder
from assist.engine.frames import Frames
from models.blinks.detector import BlinkDetector, Found
from models.conditioning import FRAME_HZ, BandPass, Decimator
from models.features import STUDY, Preprocessing
from models.model import Model

KEPT_FRAMES = 10 * FRAME_HZ  # for the epoch of a marker that comes late, and for the carer's trace
NO_MODEL = Model()


@dataclass(frozen=True)
class Tick:
    """Twice a second: the state of each electrode."""

    contacts: tuple[int, ...]  # `Contact` codes


def channels_for(names: list[str], model: Model, source: str) -> list[int]:
    """The model's channels, and any others that show blinks, in the source's order."""
    needed = montage.pick(names, model.needed_channels or model.preprocessing.picks, source)
    sites = montage.blink_sites(names)
    others = [i for i, name in enumerate(names) if name in sites and names.count(name) == 1]
    return sorted({*needed, *others})


def require_rate(rate_hz: float, preprocessing: Preprocessing) -> None:
    """Raise a `SourceError` if the rate is too low for blinks, or for the classifier's band."""
    if rate_hz < MIN_BLINK_RATE_HZ:
        raise SourceError(f"A rate of {rate_hz:g} Hz is too low to find blinks. Record at 100 Hz or more.")
    _, high_hz = preprocessing.band_hz
    if high_hz >= rate_hz / 2:
        raise SourceError(
            f"A rate of {rate_hz:g} Hz is too low for a band up to {high_hz:g} Hz. "
            "Record at a higher rate, or train with a lower --band."
        )


class FrontEnd:
    """All the signal processing: filters, contact, the blink detector, and a trained classifier if any."""

    def __init__(self, names: Sequence[str], rate_hz: float, model: Model = NO_MODEL) -> None:
        require_rate(rate_hz, model.preprocessing)
        self.rate_hz = rate_hz
        self._n_channels = len(names)
        self._model = model
        self.picks = [list(names).index(name) for name in model.needed_channels]  # the classifier's channels
        self.detector = BlinkDetector(
            *montage.site_groups(names), model.lookalikes, model.person.answer_width_s
        )
        self.restart(0)

    def restart(self, origin_sample: int) -> None:
        """Begin an unbroken run: no filter, blink or epoch spans a gap."""
        self.origin_sample = origin_sample
        self._decimator = Decimator(self._n_channels, self.rate_hz)
        self._band_pass = BandPass(self._n_channels, self._decimator.rate_hz)
        # The detector always has the usual band, so that no choice of method can make it miss a call.
        band_hz = self._model.preprocessing.band_hz
        self._own_band_pass = None
        if band_hz != STUDY.band_hz:
            self._own_band_pass = BandPass(self._n_channels, self._decimator.rate_hz, band_hz)
        self._monitor = Monitor(self._n_channels, self._decimator.rate_hz)
        self.detector.restart(origin_sample / self.rate_hz)
        self._finder = AnswerFinder(self._model, origin_sample / self.rate_hz)
        self.frames = np.empty((self._n_channels, 0))  # the latest, in µV
        self._own_frames = self.frames  # the same in the classifier's band
        self._contacts = np.empty((self._n_channels, 0), np.int8)  # at each of those frames
        self._first_frame = 0  # the number of the first of them, counted from the origin
        self._n_fresh = 0  # how many of them the last samples completed
        self._n_windows = 0  # that the monitor has judged
        self._last_contacts = np.zeros((self._n_channels, 2), np.int8)  # after the last two of those

    def _sample_for(self, frame: int) -> int:
        """How many samples must be in before this frame comes out."""
        return self.origin_sample + self._band_pass.samples_for(frame) * self._decimator.factor

    def _frame_at(self, sample: int) -> int:
        return round((sample - self.origin_sample) * FRAME_HZ / self.rate_hz)

    def epoch_due(self, cue_sample: int) -> int:
        """How many samples must be in before this cue's epoch is whole."""
        return self._sample_for(self._frame_at(cue_sample) + self._model.preprocessing.end_frame)

    def feed(self, samples_uv: np.ndarray) -> list[tuple[int, Tick | Found]]:
        """What these (channels, samples) settle, each with the count of samples that settled it."""
        reduced_uv = self._decimator.feed(samples_uv)
        window_contacts = self._monitor.feed(reduced_uv)
        frames_uv = self._band_pass.feed(reduced_uv)
        found: list[tuple[int, Tick | Found]] = [*self._ticks(window_contacts)]
        frame_contacts = self._contacts_at_frames(window_contacts, frames_uv.shape[1])
        self._n_windows += window_contacts.shape[1]
        self._keep(frames_uv, frame_contacts, reduced_uv)
        detected = self.detector.feed(frames_uv, frame_contacts < Contact.SWAMPED)
        if self._model.network:
            detected += self._finder.feed(self._kept.of_channels(self.picks), self._first_frame)
        return found + [(self._sample_for(each.known_frame), each) for each in detected]

    def _ticks(self, window_contacts: np.ndarray) -> Iterator[tuple[int, Tick]]:
        """One for each of the monitor's new windows (channels, windows), at the sample that ends it."""
        window_samples = self._monitor.window * self._decimator.factor
        for count, contacts in enumerate(window_contacts.T.tolist(), self._n_windows + 1):
            if count > 1:  # one window cannot outvote the monitor's hopeful start
                yield self.origin_sample + count * window_samples, Tick(tuple(contacts))

    def _contacts_at_frames(self, window_contacts: np.ndarray, n_frames: int) -> np.ndarray:
        """(channels, frames) for the new frames. Each goes by the last window that was whole before it."""
        contacts = np.concatenate([self._last_contacts, window_contacts.astype(np.int8)], axis=1)
        self._last_contacts = contacts[:, -2:]
        n_done = self._first_frame + self.frames.shape[1]
        samples = np.arange(n_done, n_done + n_frames) * (self._decimator.rate_hz / FRAME_HZ)
        windows = samples.astype(int) // self._monitor.window
        # Column 2 is the first new window, so the window before window `w` is column `w − _n_windows + 1`.
        return contacts[:, windows - self._n_windows + 1]

    def _keep(self, frames_uv: np.ndarray, contacts: np.ndarray, reduced_uv: np.ndarray) -> None:
        n_spare = max(0, self.frames.shape[1] - KEPT_FRAMES)
        self._first_frame += n_spare
        self._n_fresh = frames_uv.shape[1]
        self.frames = np.concatenate([self.frames[:, n_spare:], frames_uv], axis=1)
        self._contacts = np.concatenate([self._contacts[:, n_spare:], contacts], axis=1)
        if self._own_band_pass:
            own_uv = self._own_band_pass.feed(reduced_uv)
            self._own_frames = np.concatenate([self._own_frames[:, n_spare:], own_uv], axis=1)
        else:
            self._own_frames = self.frames

    @property
    def _kept(self) -> Frames:
        start_s = self.origin_sample / self.rate_hz + self._first_frame / FRAME_HZ
        return Frames(start_s, self._own_frames, self._contacts, self._model.preprocessing)

    @property
    def fresh(self) -> Frames:
        """A copy of the frames that the last samples completed."""
        first = self.frames.shape[1] - self._n_fresh
        start_s = self._kept.start_s + first / FRAME_HZ
        values_uv = self._own_frames[:, first:].astype(np.float32)
        return Frames(start_s, values_uv, self._contacts[:, first:].copy(), self._model.preprocessing)

    def epoch(self, cue_sample: int) -> tuple[np.ndarray, np.ndarray] | None:
        """The epoch (channels, frames), and which channels were usable throughout."""
        column = self._frame_at(cue_sample) - self._first_frame
        if not self._kept.holds_epoch(column):
            return None
        epochs_uv, usable = self._kept.epochs(np.array([column]))
        return epochs_uv[0], usable[0]
