"""Whether a deflection has the shape of eyelids closing and opening, and of this person's.

Shares are of the deflection's own height, unless a name says otherwise. A gross fault refuses it at once.
Lesser faults each give a penalty, which is 0 for an ordinary blink; a sum of 1 refuses it.
"""

from dataclasses import dataclass
from functools import cached_property
from math import log2
from operator import sub
from typing import NamedTuple

import numpy as np

from models.blinks.detection.deflections import BEFORE_FRAMES, EDGE_FRAMES, RISE_FRAMES, Deflection
from models.blinks.detection.traces import SMOOTHING, Traces
from models.conditioning import FRAME_HZ

USUAL_WIDTH_S = 0.2  # at half height; most blinks are narrower
NARROWEST_S = 0.06  # a spike is this wide once smoothed
MIN_UV = 30.0  # a lower deflection cannot be told from the EEG
FAINTEST_UV = 8.0  # unless the whole signal has shrunk. Then this is the limit,
FAINTEST_SNR = 5.5  # for a deflection that is so many times the background
MAX_UV = 2000.0  # no eyelid makes a taller one
CLOSING_FRAMES = 15  # ordinary lids close within this
MAX_SLOWNESS = 2  # slow lids get up to so many times as long
SNAP_FRAMES = 6  # the length of the snap, which is the quickest part of a closing
SHUT_FRAMES = 12  # from half closed to shut, however long the lids are then held
STEEPEST = 0.75  # the share of a closing that may come within two frames; an electrode's pop is steeper
MAX_MUSCLE = 0.18  # the share of muscle ripple in a blink; chewing and frowning carry more
_MUSCLE_BAND = np.array([-1, 0, 2, 0, -1]) / 4  # a filter that passes about 25 Hz

# Drift and eye movements make low, wide deflections, so a wide one must close more decidedly.
MAX_WIDENESS = 3.0  # the demands stop growing at so many times this person's width, so that holds pass
WIDE_POWER = 0.4  # the closing that is needed grows with this power of the wideness
WIDE_S = 0.35  # a deflection may be a slow wave if it is wider than this,
WIDE_TIMES = 1.5  # and than so many of this person's answers
ONE_MOVEMENT = 0.75  # lids make this share of their rise within one edge, and a slow wave does not
MAX_RUN_UP = 0.25  # a slow rise that was preceded by more than this share is part of a wave

# The penalty for a moving baseline: the swing just before it, beyond what noise and other blinks explain.
NOISE_SWING = 4.5  # noise explains a swing of so many times the background
CALM = 0.2  # up to this share there is no penalty
RESTLESS = 0.65  # at this share the penalty is 1

# The penalty for a slow closing. Slow lids have a snap of 0.35, so this alone refuses no blink.
CRISP = 0.5  # a snap of this share has no penalty
SLUGGISH = 0.1  # one of this share has a penalty of 1

# The penalties for being unlike this person's blinks, as multiples of the usual height or width.
ALIKE_TIMES = 1.4  # two deflections resemble each other within this factor, in height and in width
LARGE_TIMES = 2.2  # up to this height there is no penalty, since a firm blink has up to 2
HUGE_TIMES = 6.5  # at this height the penalty is 1; raised brows have 4 to 20
WIDER_TIMES = 1.5  # up to this width there is no penalty
WIDEST_TIMES = 12.0  # at this width the penalty would be 1,
MAX_WIDTH_PENALTY = 0.5  # but it stops here, since a long closure may be a gesture
HELD = 2.4  # if more rises at the snap's speed fit in its width, it has a flat top
FULLY_SHUT = 0.92  # lids that are held shut reach this height, and eyes that look up do not
GLANCE_PENALTY = 0.9  # for a flat top that is lower; any other fault then refuses it


class UsualBlink(NamedTuple):
    """The medians of a person's recent blinks at one group."""

    closing_uv: float
    height_uv: float
    width_s: float
    noise_uv: float  # the background round them
    lately_uv: float  # the height of the last few


@dataclass
class Shape:
    """The measures of one deflection at one group. The dearer ones are taken only when asked for."""

    deflection: Deflection
    traces: Traces
    group: int
    answer_width_s: float  # of this person's deliberate blinks
    floor_uv: float  # the least height of a blink, at the signal's present size

    def __post_init__(self) -> None:
        deflection = self.deflection
        self.trace_uv = self.traces.mixed_uv[self.group]
        self.noise_uv = self.traces.noise_uv.item(self.group, deflection.peak)
        self.width_s = (deflection.end - deflection.start) / FRAME_HZ
        self.time_s = self.traces.time_s((deflection.start + deflection.end) / 2)
        self.wideness = min(max(self.width_s / self.answer_width_s, 1), MAX_WIDENESS)
        self.closing_uv = self._move_uv(self._closing_frames)  # the part of the rise that is quick enough

    @property
    def snr(self) -> float:
        """The size of its closing over the background."""
        return self.closing_uv / self.noise_uv

    @property
    def _closing_frames(self) -> int:
        return round(CLOSING_FRAMES * min(MAX_SLOWNESS, self.answer_width_s / USUAL_WIDTH_S))

    @property
    def shut_s(self) -> float:
        """When the lids had closed."""
        return self.traces.time_s(min(self.deflection.peak, self.deflection.start + SHUT_FRAMES))

    def _move_uv(self, frames: int) -> float:
        """The furthest that the closing moves in so many frames."""
        deflection = self.deflection
        middle = int(deflection.start)
        first = max(deflection.foot, middle - self._closing_frames)
        last = min(deflection.peak, middle + self._closing_frames)
        edge_uv = self.trace_uv[first : last + 1].tolist()
        moves_uv = map(sub, edge_uv[min(frames, last - first) :], edge_uv)
        return max(moves_uv) if deflection.sign > 0 else -min(moves_uv)

    def reaches(self, min_uv: float) -> bool:
        """Whether it has a blink's height, and closes by `min_uv`, or by more if it is wide."""
        tall = self.floor_uv * self.wideness <= self.deflection.height_uv <= MAX_UV
        return tall and self.closing_uv >= min_uv * self.wideness**WIDE_POWER

    def _unsmoothed_uv(self, stop: int) -> np.ndarray:
        """The group's trace before smoothing, pointing upwards, from just before the foot until `stop`."""
        deflection = self.deflection
        channels = self.traces.groups[self.group]
        frames_uv = self.traces.frames_uv[channels, deflection.foot - len(_MUSCLE_BAND) : stop]
        return deflection.sign * self.traces.weights[channels, deflection.peak] @ frames_uv

    @cached_property
    def muscle(self) -> float:
        """The root mean square of its fast ripple, as a share of its height."""
        ripple_uv = np.convolve(self._unsmoothed_uv(self.deflection.known_at + 1), _MUSCLE_BAND, "valid")
        return float(np.sqrt(ripple_uv @ ripple_uv / len(ripple_uv)) / self.deflection.height_uv)

    @cached_property
    def well_formed(self) -> bool:
        """Whether it is no spike, pop, slow wave or burst of muscle."""
        if self.width_s < NARROWEST_S or self._is_slow_wave():
            return False
        closing_uv = self._unsmoothed_uv(self.deflection.peak)
        if (closing_uv[2:] - closing_uv[:-2]).max() > STEEPEST * np.ptp(closing_uv):
            return False
        return self.muscle <= MAX_MUSCLE

    def _is_slow_wave(self) -> bool:
        deflection = self.deflection
        trace_uv = self.trace_uv
        if self.width_s <= max(WIDE_S, WIDE_TIMES * self.answer_width_s):
            return False
        shut = min(int(deflection.start) + EDGE_FRAMES, deflection.peak)
        rise = deflection.sign * (trace_uv[shut] - trace_uv[deflection.foot]) / deflection.height_uv
        run_up = (
            deflection.sign
            * (trace_uv[deflection.foot] - trace_uv[deflection.foot - EDGE_FRAMES])
            / deflection.height_uv
        )
        slow = deflection.peak - deflection.foot > RISE_FRAMES - len(SMOOTHING)
        return bool(rise < ONE_MOVEMENT or (slow and run_up > MAX_RUN_UP))

    def baseline_penalty(self, calm_from: float) -> float:
        """The penalty from what came just before. Until the column `calm_from`, a blink moved the trace."""
        deflection = self.deflection
        start = int(max(deflection.start - BEFORE_FRAMES, calm_from))
        stop = int(deflection.start) - self._closing_frames
        swing_uv = float(np.ptp(self.trace_uv[start:stop])) if stop > start else 0.0
        return _ramp((swing_uv - NOISE_SWING * self.noise_uv) / deflection.height_uv, CALM, RESTLESS)

    @cached_property
    def _snap(self) -> float:
        """The share of its height that it gains in its quickest SNAP_FRAMES."""
        return self._move_uv(SNAP_FRAMES) / self.deflection.height_uv

    @property
    def slow_rise_penalty(self) -> float:
        """The penalty from a slow closing."""
        return _ramp(self._snap, CRISP, SLUGGISH)

    def size_penalty(self, usual: UsualBlink) -> float:
        """The penalty from a size or width that this person's blinks do not have."""
        deflection = self.deflection
        height = deflection.height_uv / usual.height_uv
        width = self.width_s / usual.width_s
        flat_top = self._snap * (deflection.end - deflection.start) / SNAP_FRAMES > HELD
        like_a_glance = flat_top and width > WIDER_TIMES and height < FULLY_SHUT
        for_glance = GLANCE_PENALTY if like_a_glance else 0.0
        for_height = _ramp(log2(height), log2(LARGE_TIMES), log2(HUGE_TIMES))
        for_width = min(_ramp(log2(width), log2(WIDER_TIMES), log2(WIDEST_TIMES)), MAX_WIDTH_PENALTY)
        return for_glance + for_height + for_width

    def resembles(self, height_uv: float, width_s: float) -> bool:
        """Whether it has about this height and this width."""
        height_off = abs(log2(self.deflection.height_uv / height_uv))
        width_off = abs(log2(self.width_s / width_s))
        return max(height_off, width_off) < log2(ALIKE_TIMES)


def _ramp(value: float, none: float, full: float) -> float:
    """0 up to `none`, 1 at `full`, and more beyond."""
    return max(0.0, (value - none) / (full - none))
