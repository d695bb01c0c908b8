"""Chooses the channel group on which blinks are detected: the primary one.

That is the group on which this person's blinks have the highest SNR. The others learn from the same blinks,
so that one can take over when the primary fails.
"""

from collections.abc import Sequence

import numpy as np

from models.blinks.detection.channel_group import FIRST_SNR, KNOWN_AFTER, ChannelGroup, Measurement
from models.blinks.detection.lookalikes import Lookalikes
from models.blinks.detection.relearning import Relearner
from models.blinks.detection.shapes import Shape

SWITCH_TIMES = 1.5  # another group needs so many times the primary's SNR, so that equals do not swap
SILENT_S = 20.0  # once the primary has had no blink for so long, the less likely groups are searched too
MISSED_WITHIN_S = 60.0  # a group takes over if, in this time, it finds a few blinks that the primary misses
SAME_S = 0.3  # two groups that each find a blink within this time have found the same one
CLEAR_SNR = 8.0  # a fainter blink does not count towards taking over
PLAIN_SNR = 20.0  # a single blink as plain as this lets a likelier group take over again
MANY_BLINKS = 8  # are needed by a group that did not show the earlier ones, since brows make a few


class GroupChoice:
    """What each channel group has learnt, and which is the primary. The likeliest groups come first."""

    def __init__(self, n_groups: int, n_likely: int, lookalikes: Lookalikes, answer_width_s: float) -> None:
        """A group beyond the first `n_likely` is trusted only once it has shown this person's blinks."""
        self.groups = [ChannelGroup(lookalikes, answer_width_s) for _ in range(n_groups)]
        self.n_likely = n_likely
        self.primary = 0
        self.last_blink_s = -np.inf
        self._missed: list[list[Measurement]] = [[] for _ in self.groups]  # by the primary, and found there
        self._relearners = [Relearner(lookalikes, answer_width_s) for _ in range(n_likely)]

    @property
    def current(self) -> ChannelGroup:
        """The primary group."""
        return self.groups[self.primary]

    def restart(self) -> None:
        """Begin an unbroken run of frames."""
        for group in (*self.groups, *(relearner.group for relearner in self._relearners)):
            group.restart()

    def forget(self, since_s: float = -np.inf) -> None:
        """Have every group unlearn what it took for blinks since this time."""
        for group in self.groups:
            group.forget(since_s)

    def is_searched(self, index: int, time_s: float, noise_uv: float) -> bool:
        """Whether this group's deflections are judged at this time, when it has this background."""
        if index == self.primary:
            return True
        if index > self.primary and self.current.known and time_s <= self.last_blink_s + SILENT_S:
            return False
        return index < self.n_likely or self.groups[index].blink_snr(noise_uv) > FIRST_SNR

    def accept(self, shape: Shape) -> bool:
        """Whether a blink that its own group has passed counts. If so, every group learns from it."""
        if shape.group == self.primary:
            self.current.learn(Measurement.of(shape))
        elif not self._takes_over(shape):
            return False
        self.last_blink_s = shape.time_s
        self._teach_others(shape)
        for relearner in self._relearners:
            relearner.note_detected()
        return True

    def relearn(self, shape: Shape) -> bool:
        """Get a second opinion on a refused deflection. Says whether it has replaced what was learnt."""
        index = shape.group
        if index >= self.n_likely or shape.traces.time_s(shape.deflection.start) < self.last_blink_s + SAME_S:
            return False
        fresh = self._relearners[index].judge(shape, self.groups[index])
        if not fresh:
            return False
        self.forget()
        self.groups[index] = fresh
        self.primary = index
        self.last_blink_s = shape.time_s
        return True

    def review(self, noises_uv: Sequence[float], troubled: Sequence[bool]) -> None:
        """Move to a better group, given each one's background and whether it is in trouble."""
        if troubled[self.primary]:
            to_beat = FIRST_SNR
        elif self.current.known:
            to_beat = max(FIRST_SNR, SWITCH_TIMES * self.current.blink_snr(noises_uv[self.primary]))
        else:
            to_beat = np.inf
        for index, group in enumerate(self.groups):
            if index == self.primary:
                continue
            snr = group.blink_snr(noises_uv[index])
            untried = index < self.n_likely and not group.known
            more_promising = index < self.primary and not self.current.blinks
            better = snr > to_beat or (untried and (troubled[self.primary] or more_promising))
            if better and not troubled[index]:
                self.primary = index
                to_beat = max(to_beat, snr)

    def _takes_over(self, shape: Shape) -> bool:
        """Make this group the primary if it has now found enough blinks that the primary missed."""
        if shape.time_s < self.last_blink_s + SAME_S or shape.snr < CLEAR_SNR:
            return False
        index = shape.group
        missed = [each for each in self._missed[index] if each.time_s > shape.time_s - MISSED_WITHIN_S]
        missed.append(Measurement.of(shape))
        self._missed[index] = missed
        if len(missed) < self._blinks_to_take_over(shape):
            return False
        self.current.forget()
        self.primary = index
        self._missed[index] = []
        self.current.forget()
        for each in missed:
            self.current.vote_on_sign(each)
            self.current.learn(each)
        return True

    def _blinks_to_take_over(self, shape: Shape) -> int:
        primary_snr = self.current.blink_snr(shape.traces.noise_uv[self.primary, shape.deflection.peak])
        if shape.group < self.primary and shape.snr > max(PLAIN_SNR, primary_snr):
            return 1
        if not self.current.blinks or self.groups[shape.group].blink_snr(shape.noise_uv) > FIRST_SNR:
            return KNOWN_AFTER
        return MANY_BLINKS

    def _teach_others(self, shape: Shape) -> None:
        """Each other group learns how this blink showed there."""
        deflection = shape.deflection
        for index, group in enumerate(self.groups):
            noise_uv = float(shape.traces.noise_uv[index, deflection.peak])
            self._missed[index] = [
                each for each in self._missed[index] if each.time_s < shape.time_s - SAME_S
            ]
            if index != self.primary and noise_uv < np.inf:
                trace_uv = shape.traces.mixed_uv[index]
                rise_uv = float(trace_uv[deflection.peak] - trace_uv[deflection.foot])
                closing_uv = rise_uv * shape.closing_uv / deflection.height_uv
                measured = Measurement(shape.time_s, closing_uv, abs(rise_uv), shape.width_s, noise_uv)
                group.vote_on_sign(measured)
                group.learn(measured)
