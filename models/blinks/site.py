"""What one group of electrodes has shown of a person's blinks, and whether a hump there is another."""

from collections import deque
from statistics import median_low
from typing import NamedTuple

import numpy as np

from models.blinks.lookalikes import Look, Lookalikes, look_of
from models.blinks.shapes import LEAST_UV, USUAL_WIDTH_S, Shape, Usual

LEAST_SNR = 4.0
FIRST_SNR = 5.5  # until this person's sign and size are known
KNOWN_AFTER, KEPT = 3, 15  # blinks
MOST_GROWTH = 1.6  # times the usual size, so that a few jolts do not become the measure
LEAST_SHARE = 0.42  # of the usual closing
QUICK_SHARE, QUICK_FRAMES = 0.3, 40  # so soon after another, the lids have not opened fully
FADING_AFTER_S, HALF_LIFE_S = 15.0, 60.0  # so that large artefacts cannot deafen it for good

# The sign is a running vote, in which a blink of this SNR counts 1.
VOTE_SNR, MOST_VOTE, VOTE_KEPT, SURE_VOTES = 25.0, 2.25, 0.95, 3.0
APART_FRAMES = 2  # a hump that starts sooner after another is one of its ripples
REBOUND_FRAMES, REBOUND_TIMES = 20, 2.2  # the trough between two blinks, or an amplifier's overshoot
BETWEEN_TIMES = 3.0  # a hump that is so much narrower than the last is no rebound of it
SETTLING_FRAMES = 55  # after a blink, until its overshoot has passed
PLAIN_DOUBT = 0.5  # only a blink with less explains the unrest after it
REPEAT_S = 0.7  # a like hump so soon after another is part of a run
STIRRED_FRAMES, STIRRED_DOUBT = 110, 0.7  # so soon after a hump that was refused, or had the wrong sign
MOST_REFUSED = 3  # lone humps in a row. After more, what was learnt must be wrong

FAR_SIDE = 0.15  # of the near side. A wink gives the other eye's electrode a quarter, and a loose lead none
OPPOSED = -0.25  # of the near side: a sideways glance moves the two sides apart
ALONE_S = 1.5  # since any other hump
ABSENT_AFTER, ABSENT_S = 3, 90.0  # an electrode that shows none of so many blinks, for so long, never will


class Seen(NamedTuple):
    time_s: float
    closing_uv: float  # with its sign
    height_uv: float
    width_s: float


class Site:
    def __init__(self, lookalikes: Lookalikes, answer_width_s: float) -> None:
        self._lookalikes, self._answer_width_s = lookalikes, answer_width_s
        self.seen: deque[Seen] = deque(maxlen=KEPT)
        self.votes = 0.0
        self._refused = 0
        self._usual: Usual | None = None
        self._last_uv = self._last_width_s = 0.0
        self._before: dict[int, Seen] = {}  # the last well-formed hump of each sign
        self._shown: dict[int, tuple[float, int]] = {}  # by channel: its last blink, and its misses since
        self.restart()

    def restart(self) -> None:
        self._ends = {1: -np.inf, -1: -np.inf}  # the frame of the last well-formed hump of each sign
        self._calm_from = self._stirred_until = -np.inf

    @property
    def sign(self) -> int:
        return 1 if self.votes >= 0 else -1

    @property
    def known(self) -> bool:
        return len(self.seen) >= KNOWN_AFTER

    @property
    def usual(self) -> Usual | None:
        if not self._usual and len(self.seen) > 1:
            _, closings_uv, heights_uv, widths_s = zip(*self.seen, strict=True)
            closing_uv = median_low(self.sign * each for each in closings_uv)
            width_s = max(median_low(widths_s), self._answer_width_s)
            self._usual = Usual(max(closing_uv, 0.0), max(median_low(heights_uv), 1.0), width_s)
        return self._usual

    def expected_uv(self, now_s: float) -> float:
        """The usual closing, which fades while none is heard."""
        if not (usual := self.usual):
            return 0.0
        return usual.closing_uv / 2 ** min(
            max(now_s - self.seen[-1].time_s - FADING_AFTER_S, 0) / HALF_LIFE_S, KEPT
        )

    def agrees(self, seen: Seen, noise_uv: float, wideness: float = 1.0) -> bool:
        """Count its vote for the sign, and say whether it has the sign that leads."""
        vote = min((seen.closing_uv / noise_uv / VOTE_SNR) ** 2, MOST_VOTE) / wideness
        self.votes = VOTE_KEPT * self.votes + (vote if seen.closing_uv > 0 else -vote)
        return seen.closing_uv * self.sign > 0

    def note(self, seen: Seen) -> None:
        """Learn from a blink, whether it was found here or elsewhere."""
        if self.seen:
            most = MOST_GROWTH * max(median_low(each.height_uv for each in self.seen), LEAST_UV)
            scale = min(1.0, most / max(seen.height_uv, 1.0))
            seen = seen._replace(closing_uv=scale * seen.closing_uv, height_uv=scale * seen.height_uv)
        self.seen.append(seen)
        self._usual = None

    def forget(self, since_s: float) -> None:
        """What was taken for blinks since then was something else."""
        self.seen = deque((seen for seen in self.seen if seen.time_s < since_s), KEPT)
        self.votes = float(sum(np.sign(seen.closing_uv) for seen in self.seen))
        self._usual = None

    def judge(self, shape: Shape) -> Look | None:
        """The look of a hump that is a blink. `note` it, unless something else speaks against it."""
        hump, first = shape.hump, shape.traces.first
        if self._is_echo(shape) or not shape.reaches(self._least_uv(shape)) or not shape.well_formed:
            return None
        alone = all(shape.time_s > each.time_s + ALONE_S for each in self._before.values())
        contrary, doubt = self.known and hump.sign != self.sign, self._doubt(shape)
        if doubt >= 1 or contrary:
            self._stirred_until = hump.end + first + STIRRED_FRAMES
        if not contrary:
            self._refused = self._refused + alone if doubt >= 1 else 0
        if self._refused > MOST_REFUSED:
            self.forget(-np.inf)
        rises_uv = shape.traces.rises_uv(shape.group, hump.foot, hump.peak, hump.sign)
        if doubt >= 1 or not self._from_the_eyes(shape, rises_uv, alone):
            return None
        self._ends[hump.sign], self._last_uv, self._last_width_s = (
            hump.end + first,
            hump.height_uv,
            shape.width_s,
        )
        look = look_of(hump, shape.trace_uv, [uv / hump.height_uv for uv in rises_uv.values()], shape.muscle)
        if self._lookalikes.is_artefact(look):
            return None
        if doubt < PLAIN_DOUBT and not contrary:
            self._calm_from = hump.end + first + SETTLING_FRAMES
        return look

    def _doubt(self, shape: Shape) -> float:
        """Head and brows keep the trace moving, both ways. Amid that, only a telling likeness will do."""
        hump, first = shape.hump, shape.traces.first
        usual = self.usual if self.known and hump.sign == self.sign else None
        settling = (
            hump.foot + first <= self._calm_from
        )  # it rises from the last one's overshoot, so seems wide
        doubt = shape.oddness(usual) if usual else 0.0
        before = self._before.get(hump.sign)
        self._before[hump.sign] = Seen(shape.time_s, shape.closing_uv, hump.height_uv, shape.width_s)
        # Without this, one refused blink would cast doubt on the next, and a call be lost.
        if (
            before
            and shape.time_s - before.time_s < REPEAT_S
            and shape.resembles(before.height_uv, before.width_s)
        ):
            return doubt
        if not settling:
            doubt += shape.sluggishness
        if usual and shape.resembles(usual.height_uv, usual.width_s):
            return doubt
        stirred = hump.start + first < self._stirred_until
        return doubt + shape.unrest(self._calm_from - first) + STIRRED_DOUBT * stirred

    def _is_echo(self, shape: Shape) -> bool:
        hump = shape.hump
        if self._last_width_s > BETWEEN_TIMES * max(shape.width_s, USUAL_WIDTH_S / 2) and not self._is_ripple(
            shape
        ):
            return False  # the last may have been only the space between two of these
        start, against = hump.start + shape.traces.first, -hump.sign * self.votes
        rebound = start < self._ends[-hump.sign] + REBOUND_FRAMES and against >= 0
        return (
            self._is_ripple(shape)
            or (rebound and hump.height_uv < REBOUND_TIMES * self._last_uv)
            or (against > SURE_VOTES and hump.height_uv < self._last_uv / 2)
        )

    def _is_ripple(self, shape: Shape) -> bool:
        return shape.hump.start + shape.traces.first < self._ends[shape.hump.sign] + APART_FRAMES

    def _least_uv(self, shape: Shape) -> float:
        hump = shape.hump
        soon = hump.start + shape.traces.first < self._ends[hump.sign] + QUICK_FRAMES
        share = QUICK_SHARE if soon and shape.width_s < USUAL_WIDTH_S else LEAST_SHARE
        snr = LEAST_SNR if self.known and hump.sign == self.sign else FIRST_SNR
        return max(snr * shape.noise_uv, share * self.expected_uv(shape.time_s))

    def reaches_all(self, rises_uv: dict[int, float], time_s: float) -> bool:
        """One eye or both reach every electrode that shows blinks at all."""
        near_uv = max(rises_uv.values(), default=0.0)
        for channel, rise_uv in rises_uv.items():
            shown_s, misses = self._shown.get(channel, (-np.inf, 0))
            absent = misses >= ABSENT_AFTER and time_s > shown_s + ABSENT_S
            if rise_uv <= (OPPOSED if absent else FAR_SIDE) * near_uv:
                return False
        return near_uv > 0

    def _from_the_eyes(self, shape: Shape, rises_uv: dict[int, float], alone: bool) -> bool:
        everywhere = self.reaches_all(rises_uv, shape.time_s)
        for channel, rise_uv in rises_uv.items() if shape.hump.sign == self.sign or not self.votes else ():
            shown_s, misses = self._shown.get(channel, (-np.inf, 0))
            shown = rise_uv > FAR_SIDE * max(rises_uv.values())
            # A loose lead is never still, so only a hump that stands alone counts against the others.
            self._shown[channel] = (shape.time_s, 0) if shown else (shown_s, misses + alone)
        return everywhere
