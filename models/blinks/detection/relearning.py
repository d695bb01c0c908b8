"""Notices when what was learnt of a person's blinks has stopped being true.

Gel dries, a band slips, and leads are plugged in the other way round. So each deflection that a group has
refused is judged again, by a group that knows nothing. Once that one has found several like blinks, and the
learnt one hardly any, it takes over. A call is then detected as it would be after a fresh start.
"""

from statistics import pstdev

import numpy as np

from models.blinks.detection.channel_group import ChannelGroup, Measurement
from models.blinks.detection.lookalikes import Lookalikes
from models.blinks.detection.shapes import USUAL_WIDTH_S, Shape
from models.blinks.median import median
from models.conditioning import FRAME_HZ

PROOF_BLINKS = 6  # fewer like deflections in a row may be glances
PROOF_S = 90.0  # they must lie within this time
PROOF_SNR = 7.0  # and each must be so many times the background
DETECTED_COST = 3  # a blink that the learnt groups do detect cancels so many
ALIKE_TIMES = 2.5  # the most by which their heights differ
WIDEST_TIMES = 1.5  # of this person's answers; a wider deflection is a glance or a slow wave
STILL_FRAMES = 2 * FRAME_HZ  # over so long before its end,
STILL_SHARE = 0.12  # the trace's median deviation is less than this share of its height
PULSE_FROM_S = 0.55  # peaks that are further apart than this,
PULSE_SPREAD = 0.06  # and whose gaps spread by less than this share, are a pulse


class Relearner:
    """The second opinion on one group's trace."""

    def __init__(self, lookalikes: Lookalikes, answer_width_s: float) -> None:
        self._lookalikes = lookalikes
        self._answer_width_s = max(USUAL_WIDTH_S, answer_width_s)
        self._begin()

    def _begin(self) -> None:
        self.group = ChannelGroup(self._lookalikes, self._answer_width_s, blank=True)
        self._proof: list[Measurement] = []

    def note_detected(self) -> None:
        """The learnt groups have detected a blink, which speaks for what they know."""
        if len(self._proof) > DETECTED_COST:
            del self._proof[:DETECTED_COST]
        elif self._proof:
            self._begin()

    def judge(self, shape: Shape, learnt: ChannelGroup) -> ChannelGroup | None:
        """Take a refused deflection. Gives the group that is to replace `learnt`, once it is proven."""
        if not may_be_proof(shape) or not _stands_out(shape):
            return None
        blink = Measurement.of(shape)
        if not self.group.judge(shape) or not self.group.vote_on_sign(blink):
            return None
        self.group.learn(blink)
        self._proof = [each for each in self._proof if _alike(each, blink)] + [blink]
        if len(self._proof) < PROOF_BLINKS or self._is_pulse():
            return None
        proven = self.group
        proven.start_from(self._proof, learnt)
        self._begin()
        return proven

    def _is_pulse(self) -> bool:
        gaps_s = np.diff([each.time_s for each in self._proof[-PROOF_BLINKS:]])
        gap_s = float(median(gaps_s))
        return gap_s > PULSE_FROM_S and pstdev(gaps_s.tolist()) < PULSE_SPREAD * gap_s


def may_be_proof(shape: Shape) -> bool:
    """Whether a deflection is narrow and clear enough to be given a second opinion."""
    return shape.width_s <= WIDEST_TIMES * shape.answer_width_s and shape.reaches(PROOF_SNR * shape.noise_uv)


def _stands_out(shape: Shape) -> bool:
    """Whether the trace has lately kept still near its foot, which a loose lead's does not."""
    deflection = shape.deflection
    lately_uv = shape.trace_uv[deflection.known_at - STILL_FRAMES : deflection.known_at]
    level_uv = median(lately_uv)
    rises = deflection.sign * (shape.trace_uv[deflection.peak] - level_uv) > deflection.height_uv / 2
    return bool(rises and median(np.abs(lately_uv - level_uv)) < STILL_SHARE * deflection.height_uv)


def _alike(earlier: Measurement, latest: Measurement) -> bool:
    same_sign = earlier.closing_uv * latest.closing_uv > 0
    same_size = 1 / ALIKE_TIMES < earlier.height_uv / latest.height_uv < ALIKE_TIMES
    return same_sign and same_size and earlier.time_s > latest.time_s - PROOF_S
