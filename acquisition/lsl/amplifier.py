"""Makes a stream's chunks into microvolts of the chosen channels, and knows when each was taken."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from acquisition import montage
from acquisition.lsl.clock import JUMP_S, SLIP_FOR_S, SLIP_S, RateMeter, SampleClock
from acquisition.lsl.deliveries import Chunk
from acquisition.lsl.discovery import Description
from acquisition.units import (
    MAX_SWING_UV,
    UV_PER_MV,
    UV_PER_V,
    count_uv,
    is_counts,
    looks_like_mv,
    looks_like_volts,
    spread,
    to_uv,
)

PROBE_S = 0.2  # A stream's unit is told from this much signal, which is held back until then.
COUNTS_PROBE_S = 2.0  # The size of a count takes longer, since it is told from slow changes.


def _uv_per_unit(description: Description, channel: int) -> float | None:
    if description.scaling and is_counts(description.units[channel]):
        with suppress(ValueError):
            factor = float(description.scaling[channel])
            # A factor of 1 may be only a connector's default, so it counts as unknown.
            return factor if 0 < factor < UV_PER_V and factor != 1 else None
    return to_uv(description.units[channel])


class Amplifier:
    """One connection to an EEG stream. It numbers the samples from 0, lost ones included."""

    def __init__(
        self,
        description: Description,
        mapping: Mapping[str, str],
        choose: Callable[[list[str], str], list[int]],
        warn: Callable[[str], None],
        rate_hz: float = 0.0,
    ) -> None:
        """`choose` gives the positions to use, from the standard names and the stream's title.

        `rate_hz` overrules the declared rate.
        """
        source = f"The stream {description.name}"
        names = montage.with_eye_site(montage.rename(description.labels, mapping, source))
        self._picks = choose(names, source)
        self.description = description
        self.names = [names[i] for i in self._picks]
        self.rate_hz = rate_hz or description.rate_hz
        self.meter = RateMeter(self.rate_hz)
        self.n_samples = 0  # passed on
        self.stamp_s = -np.inf  # of the last sample
        self._warn = warn
        # Chunks and their stamps, until it is known what came before them.
        self._held: list[tuple[np.ndarray, float]] = []
        self._clock = SampleClock(self.rate_hz)
        known = [_uv_per_unit(description, i) for i in self._picks]
        # (channels, 1), in µV for each of the stream's units.
        self._scale = np.array([[uv or 1.0] for uv in known])
        self._declared_scale = self._scale
        self._declared = any(known)
        self._in_counts = not self._declared and any(is_counts(description.units[i]) for i in self._picks)
        # The samples from which the unit will be told. It is None once the unit is known.
        self._probe: np.ndarray | None = np.empty((len(self._picks), 0))

    def interrupt(self) -> None:
        """Forget the timing and the held chunks, since what comes next does not follow on."""
        self._clock.reset()
        self._held.clear()

    def sample_at(self, stamp_s: float) -> int | None:
        """The number of the sample taken at this moment of LSL's clock, if that is known."""
        return self._clock.sample_at(stamp_s)

    def accept(self, chunk: Chunk) -> tuple[np.ndarray, bool]:
        """Float32 microvolts (channels, samples), and whether they follow on from the last.

        A short loss is bridged with NaN, so that what follows keeps its time.
        """
        self.meter.observe(chunk.samples.shape[1], chunk.stamp_s)
        samples = chunk.samples[self._picks].astype(float)
        self._drop_refuted_unit(samples)
        if self._probe is not None:
            starting = not self.n_samples
            probe = np.concatenate([self._probe, samples], axis=1)
            self._probe = probe
            if probe.shape[1] >= (COUNTS_PROBE_S if self._in_counts else PROBE_S) * self.rate_hz:
                self._check_unit(probe)
                samples = probe if starting else samples
            elif starting:  # The first samples are held back until the unit is known.
                return np.empty((len(samples), 0), np.float32), True
        self.stamp_s = chunk.stamp_s
        with np.errstate(all="ignore"):
            self._held.append(((samples * self._scale).astype(np.float32), chunk.stamp_s))
        broken = self._lateness_s()[-1] > JUMP_S
        if broken:
            self._clock.reset()
            del self._held[:-1]
        return np.hstack([np.empty((len(samples), 0), np.float32), *self._release()]), not broken

    def _lateness_s(self) -> list[float]:
        """How late each held chunk is, if no sample before it is missing."""
        ends = self.n_samples + np.cumsum([held.shape[1] for held, _ in self._held])
        return [
            self._clock.late_s(end - 1, stamp_s) for end, (_, stamp_s) in zip(ends, self._held, strict=True)
        ]

    def _release(self) -> Iterator[np.ndarray]:
        """The held chunks up to the last that is on time. If none is for long, samples were lost."""
        while self._held:
            late_s = min(self._lateness_s())
            samples_uv, stamp_s = self._held[0]
            if late_s < SLIP_S:
                del self._held[0]
                self.n_samples += samples_uv.shape[1]
                self._clock.observe(self.n_samples - 1, stamp_s)
                yield samples_uv
            elif self.stamp_s - stamp_s >= SLIP_FOR_S:
                missing = round(late_s * self.rate_hz)
                self.n_samples += missing
                yield np.full((len(samples_uv), missing), np.nan, np.float32)
            else:
                return

    def covers(self, stamp_s: float) -> bool:
        """Whether the samples up to this moment have been passed on."""
        return stamp_s <= self.stamp_s and not self._held

    def _drop_refuted_unit(self, samples: np.ndarray) -> None:
        """A nearly flat start looks like volts. Once the signal is too large for that, judge afresh."""
        if (self._scale > self._declared_scale).any() and spread(samples * self._scale) > MAX_SWING_UV:
            self._scale = self._declared_scale
            self._probe = samples[:, :0]
            self._warn(f"The stream {self.description.name} has grown, so its unit is judged again.")

    def _check_unit(self, probe: np.ndarray) -> None:
        """Streams often declare no unit, or a wrong one. The size of the signal tells."""
        scaled = np.nan_to_num(probe * self._scale, posinf=0, neginf=0)
        swing_uv = spread(scaled)
        if np.isnan(swing_uv):  # A flat signal tells nothing yet.
            self._probe = probe[:, :0]
            return
        self._probe = None
        factor: float | np.ndarray
        if self._in_counts:
            factor = count_uv(scaled, self.rate_hz)
            finding = (
                f"is in counts of no stated size; one is taken as {factor:g} µV, so sizes are only rough"
            )
        elif not self._declared and looks_like_mv(scaled):
            factor = UV_PER_MV
            finding = "has no unit, and values too small for µV; they are taken as mV"
        elif looks_like_volts(scaled):
            factor = UV_PER_V
            finding = "has values too small for µV; they are taken as volts"
        elif swing_uv > MAX_SWING_UV and self._scale.max() > 1:
            factor = 1 / self._scale
            finding = "has values too large for its unit; they are taken as µV"
        else:
            return
        self._scale = self._scale * factor
        self._warn(f"The stream {self.description.name} {finding}.")
