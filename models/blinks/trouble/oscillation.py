"""Finds eyes that swing to and fro at the pace of a call, as in nystagmus.

A chain of peaks shows such a rhythm only while no blink or noise moves a peak, and a call is complete in
five seconds. A sine that is fitted to the whole wave is not put off by either. If the way in which the wave
began is hidden, a longer stretch is folded at the sine's period, and its usual cycle tells.
"""

from typing import NamedTuple

import numpy as np

from models.blinks.median import median
from models.conditioning import FRAME_HZ, HIGH_PASS_HZ

WAVE_FRAMES = 250  # the stretch that is fitted: half of a call
REST_FRAMES = 150  # the stretch that gives the resting level,
BETWEEN_FRAMES = 50  # which ends so long before the wave, since that is sought only twice a second
FREQUENCIES_HZ = np.arange(1.5, 3.5, 0.025)  # slower waves make no call, and quicker ones chain soon enough
MAX_MISFIT = 0.3  # the median error over the sine's amplitude; a sawtooth has 0.25, and blinks' spikes more
PLAIN_MISFIT = 0.18  # a swing that has not been seen before must fit this well, since it may be a call
MAX_EXCESS = 1.4  # times the sine's size, that a usual cycle may span; blinks' spikes stick out further
MAX_UNREST = 0.25  # of the amplitude, by which the rest may stray, since it must be no part of the wave
LAST_REST_FRAMES = 40  # hold most of a cycle, and so show whether the wave had begun already
MAX_OFFSET = 0.25  # of the amplitude, between the rest and the first cycles' middle; blinks lie to one side
FIRST_CYCLES = 2  # later ones are centred by the high-pass filter, even if they are blinks

# Blinks are spikes, and no two are alike. A swing repeats one cycle, whose crest mirrors its trough.
FOLDED_FRAMES = 350  # the stretch that is folded; a longer one would leave too few tries before a call
MAX_SCATTER = 0.2  # the cycles' median error over the usual cycle's RMS, which a few blinks hardly raise
MAX_SKEW = 0.2  # of the usual cycle; real blinks that keep time as closely have over 0.3
MIN_FIRST_SHARE = 0.5  # of the usual cycle's size, that the first must have, or the wave is too young
ASIDE_SHARE = 0.35  # of its size, by which a wave's middle lies off the rest; blinks have a half or more

_TIMES_S = np.arange(1 - FOLDED_FRAMES, 1) / FRAME_HZ
_PHASORS = np.exp(2j * np.pi * FREQUENCIES_HZ[:, None] * _TIMES_S)


class Oscillation(NamedTuple):
    """A sine that fits the end of a trace."""

    period_s: float
    size_uv: float  # from trough to crest
    crest_ago_s: float  # from its last crest to the end of the trace
    about_rest: bool = False  # a plain sine that has just begun, and swings to both sides of the level before


class _Sine(NamedTuple):
    """The sine that fits a wave best, however badly."""

    period_s: float
    amplitude_uv: float
    crest_ago_s: float
    error_uv: float  # the median


def skew(wave_uv: np.ndarray) -> float:
    """How far a wave (points,) sticks out upwards more than downwards; 0 for a sine or a sawtooth."""
    return float(np.mean((wave_uv - wave_uv.mean()) ** 3) / wave_uv.std() ** 3)


def without_high_pass(trace_uv: np.ndarray) -> np.ndarray:
    """A trace (frames,) as it was before the high-pass filter, which soon centres any wave."""
    return trace_uv + np.cumsum(trace_uv) * 2 * np.pi * HIGH_PASS_HZ / FRAME_HZ


def _fit_sine(wave_uv: np.ndarray) -> _Sine:
    middle_uv = median(wave_uv)
    # Clipping keeps a blink on top of the wave from pulling the fit.
    reach_uv = 2 * median(np.abs(wave_uv - middle_uv))
    centred_uv = np.clip(wave_uv - middle_uv, -reach_uv, reach_uv)
    centred_uv -= centred_uv.mean()
    phasors = _PHASORS[:, -len(wave_uv) :]
    weights_uv = (phasors @ centred_uv).conj() * 2 / len(wave_uv)
    best = int(np.abs(weights_uv).argmax())
    errors_uv = centred_uv - (weights_uv[best] * phasors[best]).real
    period_s = float(1 / FREQUENCIES_HZ[best])
    crest_ago_s = float(np.angle(weights_uv[best]) / (2 * np.pi) % 1 * period_s)
    return _Sine(period_s, float(np.abs(weights_uv[best])), crest_ago_s, float(median(np.abs(errors_uv))))


def find_steady_swing(trace_uv: np.ndarray) -> Oscillation | None:
    """The wave without a spike that the end of this trace (frames,) repeats, if there is one."""
    wave_uv = trace_uv[-FOLDED_FRAMES:]
    sine = _fit_sine(wave_uv)
    period = sine.period_s * FRAME_HZ
    last = FOLDED_FRAMES - 1
    starts = last - period * np.arange(int(last / period), 0, -1)
    # Each cycle is resampled to about one point a frame.
    columns = starts[:, None] + period * np.arange(1, 32 + 1) / 32
    cycles_uv = np.interp(columns, np.arange(FOLDED_FRAMES), wave_uv)
    # Each cycle is judged about its own level, since a glance shifts that.
    cycles_uv -= median(cycles_uv)[:, None]
    usual_uv = median(cycles_uv.T)
    errors_uv = cycles_uv - usual_uv
    errors_uv -= median(errors_uv)[:, None]
    repeats = median(np.abs(errors_uv).ravel()) < MAX_SCATTER * usual_uv.std()
    has_lasted = np.ptp(cycles_uv[0]) > MIN_FIRST_SHARE * np.ptp(usual_uv)
    if not (repeats and has_lasted) or abs(skew(usual_uv)) > MAX_SKEW:
        return None
    return Oscillation(sine.period_s, 2 * sine.amplitude_uv, sine.crest_ago_s)


def lies_aside(trace_uv: np.ndarray, swing: Oscillation) -> bool:
    """Whether a steady swing keeps to one side of the level before it, as slow blinks that run together do.

    The trace (frames,) must begin before the swing did.
    """
    restored_uv = without_high_pass(trace_uv)
    rest_uv = median(restored_uv[:-FOLDED_FRAMES])
    middle_uv = median(restored_uv[-FOLDED_FRAMES:][:WAVE_FRAMES])
    return bool(abs(middle_uv - rest_uv) > ASIDE_SHARE * swing.size_uv)


def find_oscillation(trace_uv: np.ndarray) -> Oscillation | None:
    """The sine that the end of this trace (frames,) follows, if there is one."""
    wave_uv = trace_uv[-WAVE_FRAMES:]
    period_s, amplitude_uv, crest_ago_s, error_uv = _fit_sine(wave_uv)
    if error_uv >= MAX_MISFIT * amplitude_uv:
        return None

    period = round(period_s * FRAME_HZ)
    cycles_uv = wave_uv[: WAVE_FRAMES // period * period].reshape(-1, period)
    if median(np.ptp(cycles_uv, axis=1)) > MAX_EXCESS * 2 * amplitude_uv:
        return None

    rest_uv = trace_uv[: -WAVE_FRAMES - BETWEEN_FRAMES][-REST_FRAMES:]
    level_uv = median(rest_uv)
    strays_uv = np.abs(rest_uv - level_uv)
    was_still = max(median(strays_uv), strays_uv[-LAST_REST_FRAMES:].mean()) < MAX_UNREST * amplitude_uv
    first_uv = cycles_uv[:FIRST_CYCLES]
    offset_uv = (first_uv.max(axis=1).min() + first_uv.min(axis=1).max()) / 2 - level_uv
    about_rest = (
        error_uv < PLAIN_MISFIT * amplitude_uv and was_still and abs(offset_uv) < MAX_OFFSET * amplitude_uv
    )
    return Oscillation(period_s, 2 * amplitude_uv, crest_ago_s, bool(about_rest))
