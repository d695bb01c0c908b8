"""Grafted patients: a person's real EEG, natural blinks and all, with their own blinks pasted in."""

from bisect import insort
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import resample

from assist.simulation.responder import Responder
from testbed.donors import Donor
from testbed.erring_responder import ErringResponder

# A cue is seen only if the eyes are open for this much of it.
SEEING_S = 0.12
# A natural blink that is drawn by a cue peaks this long after it, with this standard deviation.
FOLLOWING_DELAY_S = 0.4
FOLLOWING_SPREAD_S = 0.05
# The blinks of a gesture are this far apart, at least and at most.
QUICK_GAPS_S = (0.3, 0.48)
# A quick patient cannot answer twice within this time.
QUICK_RECOVERY_S = 0.45
# A stretch that would be no longer than this begins at the recording's start instead, to keep joins rare.
SHORTEST_STRETCH_S = 20
# The level on each side of a join is the mean of this many samples.
JOIN_SAMPLES = 20
# The signal is made this far ahead of a cue, so that the natural blinks that hide it are known.
LOOKAHEAD_S = 3
# Only the next few closures of the eyes can overlap a cue, so no more than these are looked at.
NEAR_CLOSURES = 12
# A closure is forgotten this long after its end.
CLOSURE_KEPT_S = 1


@dataclass(frozen=True)
class Manner:
    """How the patient answers."""

    sizes: tuple[float, float] = (0.9, 1.1)  # the range of an answer's size, over that of the real blink
    latency_s: float = 0.0  # the median reaction time; 0 takes the donor's
    slowness: float = 1.0  # how many times longer an answer lasts than the real blink
    following: float = 0.0  # the share of all cues that draw a natural blink
    unevenness: float = 1.0  # how many times further from their median the real reaction times lie
    recovery_s: float = QUICK_RECOVERY_S  # the least time from one deliberate blink to the next
    tires_in: int = 0  # after so many choices a quick patient has become `TIRED`; 0 means never

    @property
    def gesture_gaps_s(self) -> tuple[float, float]:
        """The least and the most time between the blinks of a gesture."""
        return (
            QUICK_GAPS_S if self.recovery_s <= QUICK_RECOVERY_S else (self.recovery_s, 1.3 * self.recovery_s)
        )

    def towards(self, other: "Manner", share: float) -> "Manner":
        """This manner, so far on its way to the other."""

        def between(name: str) -> Any:
            return (
                (1 - share) * np.array(getattr(self, name)) + share * np.array(getattr(other, name))
            ).tolist()

        names = ("sizes", "latency_s", "slowness", "unevenness", "recovery_s")
        return replace(self, **{name: between(name) for name in names})


# No timing has been published for the blinks of slow patients, so these three are assumptions.
SLOW = Manner(latency_s=1.0, unevenness=2.5, recovery_s=1.2, slowness=1.5)
VERY_SLOW = Manner(latency_s=1.6, unevenness=4.0, recovery_s=2.0, slowness=2.5)
TIRED = replace(SLOW, sizes=(0.54, 0.66))
MANNERS = {"quick": Manner(), "slow": SLOW, "very slow": VERY_SLOW, "tiring": Manner(tires_in=12)}


class GraftedPatient:
    """An endless signal that answers cues. It knows only the cues that it is shown.

    Times are in seconds from its first sample. Given a person's real `reactions_s`, it is the patient who
    errs, as `ErringResponder` describes.
    """

    def __init__(
        self, donor: Donor, manner: Manner, rng: np.random.Generator, reactions_s: np.ndarray | None = None
    ) -> None:
        self.donor = donor
        self._rng = rng
        self.responder = Responder(rng) if reactions_s is None else ErringResponder(rng, reactions_s)
        self._fresh = replace(manner, latency_s=manner.latency_s or donor.latency_s)
        self._n_choices = 0
        self._behave(self._fresh)
        self.repertoire = donor.blinks  # the blinks that answers are drawn from
        self.restart()

    def restart(self) -> None:
        """Begin a new signal at time zero, in the manner that the patient has come to."""
        self.n_samples = 0  # read so far
        self.n_blinks = 0  # deliberate ones, so far
        self._ahead_uv = self.donor.samples_uv[:, :1].copy()  # the signal that is made but not yet read
        self._closures_s: list[tuple[float, float]] = []  # when the eyes shut and open, in order
        self.responder.restart()

    def _behave(self, manner: Manner) -> None:
        self.manner = manner
        self.responder.latency_s = manner.latency_s
        self.responder.jitter_s = manner.unevenness * Responder.jitter_s
        self.responder.recovery_s = manner.recovery_s

    def tire(self, choices: int = 1) -> None:
        """So many more choices have been tried, which a tiring patient feels."""
        self._n_choices += choices
        if self._fresh.tires_in:
            self._behave(self._fresh.towards(TIRED, min(self._n_choices / (self._fresh.tires_in - 1), 1)))

    def read(self, until_sample: int) -> np.ndarray:
        """The samples (channels, samples) in µV, from the last that was read up to this one."""
        count = max(0, until_sample - self.n_samples)
        # One sample is always left, for the next stretch to go on from.
        self._extend(count + 1)
        samples_uv = self._ahead_uv[:, :count]
        self._ahead_uv = self._ahead_uv[:, count:]
        self.n_samples += count
        forgotten_s = self.n_samples / self.donor.rate_hz - CLOSURE_KEPT_S
        while self._closures_s and self._closures_s[0][1] < forgotten_s:
            del self._closures_s[0]
        return samples_uv.astype(np.float32)

    def see(self, cue_s: float, lasts_s: float, wanted: bool | None) -> None:
        """Show a cue, which may be answered. `wanted` is None while the patient wants nothing."""
        if self.manner.following and self._rng.random() < self.manner.following:
            delay_s = self._rng.normal(FOLLOWING_DELAY_S, FOLLOWING_SPREAD_S)
            self._graft(cue_s + delay_s, size=1, slowness=1)
        if wanted is None:
            return
        if not wanted and not isinstance(self.responder, ErringResponder):
            return
        if self._open_s(cue_s, lasts_s) < SEEING_S:
            return
        peak_s = self.responder.answer(cue_s) if wanted else self.responder.stray(cue_s)
        if peak_s:
            self.blink(peak_s)

    def blink(self, peak_s: float) -> None:
        """Blink on purpose, in this patient's manner."""
        self._graft(peak_s, self._rng.uniform(*self.manner.sizes), self.manner.slowness)
        self.n_blinks += 1

    def gesture(self, start_s: float, count: int, gaps_s: tuple[float, float] | None = None) -> float:
        """Blink at their best pace, so many times, with their shorter blinks. Gives the last one's time."""
        usual = self.repertoire
        widths = [graft.shut[1] - graft.shut[0] for graft in usual]
        median_width = np.median(widths)
        self.repertoire = [graft for graft, width in zip(usual, widths, strict=True) if width <= median_width]
        peaks_s = start_s + np.cumsum(self._rng.uniform(*(gaps_s or self.manner.gesture_gaps_s), count))
        for peak_s in peaks_s:
            self.blink(peak_s)
        self.repertoire = usual
        self.responder.blinked(float(peaks_s[-1]))
        return float(peaks_s[-1])

    def paste(self, wave_uv: np.ndarray, start: int) -> None:
        """Add a wave (channels, samples) to the signal from sample `start`. What lies in the past is lost."""
        first = start - self.n_samples
        stop = first + wave_uv.shape[1]
        self._extend(stop)
        self._ahead_uv[:, max(0, first) : max(0, stop)] += wave_uv[:, max(0, -first) :]

    def _open_s(self, cue_s: float, lasts_s: float) -> float:
        """For how much of a cue the eyes are open."""
        self._extend(round(LOOKAHEAD_S * self.donor.rate_hz))
        hidden_s = sum(
            max(0, min(opened_s, cue_s + lasts_s) - max(shut_s, cue_s))
            for shut_s, opened_s in self._closures_s[:NEAR_CLOSURES]
        )
        return lasts_s - hidden_s

    def _graft(self, peak_s: float, size: float, slowness: float) -> None:
        """Paste in one blink of the repertoire, scaled by `size` and stretched by `slowness`."""
        graft = self.repertoire[self._rng.integers(len(self.repertoire))]
        wave_uv = graft.wave_uv * size
        if slowness != 1:
            wave_uv = resample(wave_uv, round(wave_uv.shape[1] * slowness), axis=1)
        start = round(peak_s * self.donor.rate_hz - graft.peak * slowness)
        self._note_closure(start, (graft.shut[0] * slowness, graft.shut[1] * slowness))
        self.paste(wave_uv, start)

    def _note_closure(self, start: int, shut: tuple[float, float]) -> None:
        """The eyes are shut between these two samples of a wave that begins at sample `start`."""
        rate_hz = self.donor.rate_hz
        insort(self._closures_s, ((start + shut[0]) / rate_hz, (start + shut[1]) / rate_hz))

    def _extend(self, count: int) -> None:
        """Join on stretches of the recording, from random seams, until so many samples lie ahead."""
        donor = self.donor
        while self._ahead_uv.shape[1] < count:
            start = int(self._rng.choice(donor.seams))
            stop = donor.seams[-1]
            if stop - start <= SHORTEST_STRETCH_S * donor.rate_hz:
                start = donor.seams[0]
            stretch_uv = donor.samples_uv[:, start:stop]
            shift = self.n_samples + self._ahead_uv.shape[1] - start
            for blink in donor.blinks:
                if start <= blink.start < stop:
                    self._note_closure(shift + blink.start, blink.shut)
            # The stretch goes on from where the signal stands. That offset then fades, so that hours of
            # joins do not wander off.
            level_uv = self._ahead_uv[:, -JOIN_SAMPLES:].mean(axis=1)
            offset_uv = level_uv - stretch_uv[:, :JOIN_SAMPLES].mean(axis=1)
            fading_uv = np.outer(offset_uv, np.linspace(1, 0, stretch_uv.shape[1]))
            self._ahead_uv = np.hstack([self._ahead_uv, stretch_uv + fading_uv])
