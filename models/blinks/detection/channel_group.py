"""What one channel group has shown of a person's blinks, and whether a deflection there is another.

A channel group is electrodes that see a blink alike, such as those of the forehead.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from statistics import median_low
from typing import NamedTuple

import numpy as np

from models.blinks.detection.lookalikes import Features, Lookalikes, feature_vector
from models.blinks.detection.shapes import FAINTEST_UV, MIN_UV, USUAL_WIDTH_S, Shape, UsualBlink

# How large a closing must be. An SNR is its size over the group's background.
MIN_SNR = 4.0  # for a deflection of this person's sign
FIRST_SNR = 5.5  # for any other, and until their sign and size are known
NARROW_S = 0.08  # half a wave of theta or alpha is narrower, and the first of a burst has none before it,
FIRST_NARROW_SNR = 8.0  # so such a deflection needs this SNR in place of the last
MIN_SHARE = 0.42  # of the usual closing, which keeps out small movements of the eyes
QUICK_FRAMES = 40  # so soon after another blink the lids have not opened fully,
QUICK_SHARE = 0.3  # and this share is enough

# Learning the usual blink.
KNOWN_AFTER = 3  # blinks, the fewest whose median ignores one artefact
MAX_FIRST_UV = 140.0  # a single blink is believed up to this closing, since it may have been a jolt
KEPT = 15  # blinks; with more, a change of contact would be followed more slowly
MAX_GROWTH = 1.6  # a blink is learnt as at most so many times the usual, so jolts do not become the measure
MIN_HEIGHT_UV = 1.0  # keeps ratios finite at a group that shows no blinks
FADING_AFTER_S = 15.0  # so long after a blink the expected size fades, since artefacts may have set it
HALF_LIFE_S = 60.0  # of that fading
PLAIN_SNR = 15.0  # a deflection that is so many times the background is tall enough, however low
FADED_UV = 12.0  # if the usual blink is lower, too many fall below the faintest that can be detected
GAIN_BLINKS = 300  # the signal's old size is remembered over so many, which is about twenty minutes
CLEAR_SNR = 7.0  # what was learnt from fainter blinks may be the background itself
SHRUNK_SHARE = 0.45  # a background that sinks below this share has lost gain, and not only muscle

# The sign of this person's blinks is a running vote, in which a blink counts by the square of its SNR.
VOTE_SNR = 25.0  # a blink of this SNR counts 1
MAX_VOTE = 2.25  # no blink counts more, so that one jolt cannot turn a sure sign
VOTE_KEPT = 0.95  # of the earlier votes is kept with each new one
SURE_VOTES = 3.0  # with so many, a small deflection of the other sign is only an echo

# An echo is a deflection that the last blink has caused.
APART_FRAMES = 2  # a deflection that starts sooner after another is one of its ripples
REBOUND_FRAMES = 20  # an opposite one that starts sooner is a trough between blinks, or an overshoot,
REBOUND_TIMES = 2.2  # unless it is so many times taller
BETWEEN_TIMES = 3.0  # a deflection that is so many times narrower than the last is no rebound of it

# The penalties of shapes.py, in the light of what came before. A sum of 1 refuses a deflection.
PLAIN_PENALTY = 0.5  # only a blink with less explains the moving baseline after it
SETTLING_FRAMES = 55  # after a blink, until its overshoot has passed
REPEAT_S = 0.7  # a like deflection so soon after another is part of a run
MOVING_FRAMES = 110  # for so long after one that was refused or had the wrong sign, the head may be moving,
MOVING_PENALTY = 0.7  # and an unusual deflection gets this penalty

# A blink reaches every electrode of a group. Shares are of the rise at the electrode that shows it best.
FAR_SIDE = 0.15  # a wink gives the other eye's electrode a quarter, and a loose electrode gives it none
OPPOSED = -0.25  # a sideways glance moves the two sides apart by more than this
ALONE_S = 1.5  # a deflection stands alone if no other came within this time before it
ABSENT_AFTER = 3  # an electrode that has missed so many lone blinks,
ABSENT_S = 90.0  # and shown none for so long, is no longer expected to


class Measurement(NamedTuple):
    """How one deflection showed at one group."""

    time_s: float
    closing_uv: float  # negative if it points downwards
    height_uv: float
    width_s: float
    noise_uv: float  # the group's background at the time

    @classmethod
    def of(cls, shape: Shape) -> "Measurement":
        """This deflection, at its own group."""
        deflection = shape.deflection
        closing_uv = deflection.sign * shape.closing_uv
        return cls(shape.time_s, closing_uv, deflection.height_uv, shape.width_s, shape.noise_uv)


class _Electrode(NamedTuple):
    """How reliably one electrode shows the group's blinks."""

    shown_s: float = -np.inf  # when it last showed one
    misses: int = 0  # since then


class _Gain:
    """The size that the blinks and the background have had for long, as geometric means."""

    def __init__(self) -> None:
        self.height_uv = 1.0
        self.noise_uv = 1.0
        self._count = 0

    def note(self, blink: Measurement) -> None:
        self._count = min(self._count + 1, GAIN_BLINKS)
        self.height_uv *= (max(blink.height_uv, MIN_HEIGHT_UV) / self.height_uv) ** (1 / self._count)
        self.noise_uv *= (blink.noise_uv / self.noise_uv) ** (1 / self._count)


class ChannelGroup:
    """Learns the sign and the size of a person's blinks at one group, and judges deflections by them."""

    def __init__(self, lookalikes: Lookalikes, answer_width_s: float, blank: bool = False) -> None:
        """A `blank` group takes one electrode's word until the others show blinks."""
        self._lookalikes = lookalikes
        self._answer_width_s = answer_width_s
        self.blinks: deque[Measurement] = deque(maxlen=KEPT)  # the last blinks
        self._votes = 0.0  # positive if blinks point upwards
        self._usual: UsualBlink | None = None  # worked out from `blinks` when it is asked for
        self._gain = _Gain()
        self._last_uv = 0.0  # the height of the last deflection that came from the eyes
        self._last_width_s = 0.0  # and its width
        self._before: dict[int, Measurement] = {}  # by sign, the last well-formed deflection
        unknown = _Electrode(misses=ABSENT_AFTER if blank else 0)
        self._electrodes: defaultdict[int, _Electrode] = defaultdict(lambda: unknown)  # by channel
        self.restart()

    def restart(self) -> None:
        """Forget all that is counted in frames, since a new run of frames begins."""
        self._ends = {1: -np.inf, -1: -np.inf}  # by sign, where the last deflection from the eyes ended
        self._calm_from = -np.inf  # until this frame, a blink explains a moving baseline
        self._moving_until = -np.inf

    @property
    def sign(self) -> int:
        """1 if this person's blinks point upwards here, and -1 if downwards."""
        return 1 if self._votes >= 0 else -1

    @property
    def known(self) -> bool:
        """Whether it has seen enough blinks to judge others by them."""
        return len(self.blinks) >= KNOWN_AFTER

    @property
    def usual(self) -> UsualBlink | None:
        """This person's usual blink here, once two have been seen."""
        if not self._usual and len(self.blinks) > 1:
            _, closings_uv, heights_uv, widths_s, noises_uv = zip(*self.blinks, strict=True)
            sign = self.sign
            self._usual = UsualBlink(
                closing_uv=max(median_low([sign * each for each in closings_uv]), 0.0),
                height_uv=max(median_low(heights_uv), MIN_HEIGHT_UV),
                width_s=max(median_low(widths_s), self._answer_width_s),
                noise_uv=median_low(noises_uv),
                lately_uv=median_low(heights_uv[-KNOWN_AFTER:]),
            )
        return self._usual

    def blink_snr(self, noise_uv: float) -> float:
        """The SNR that a usual blink would have over this background, or 0 if that is not known."""
        usual = self.usual if self.known else None
        return usual.closing_uv / float(noise_uv) if usual else 0.0

    def expected_uv(self, now_s: float) -> float:
        """The usual closing, which fades while none is detected; 0 until a blink has been seen."""
        usual = self.usual
        if not self.blinks:
            return 0.0
        closing_uv = usual.closing_uv if usual else min(abs(self.blinks[0].closing_uv), MAX_FIRST_UV)
        fading_s = max(now_s - self.blinks[-1].time_s - FADING_AFTER_S, 0)
        return closing_uv / 2 ** min(fading_s / HALF_LIFE_S, 15)  # The cap keeps the power finite.

    def vote_on_sign(self, blink: Measurement, wideness: float = 1.0) -> bool:
        """Count this blink's vote for the sign, and say whether it has the sign that is then ahead."""
        vote = min((blink.closing_uv / blink.noise_uv / VOTE_SNR) ** 2, MAX_VOTE) / wideness
        self._votes = VOTE_KEPT * self._votes + (vote if blink.closing_uv > 0 else -vote)
        return blink.closing_uv * self.sign > 0

    def learn(self, blink: Measurement) -> None:
        """Learn from a blink, whether it was found here or elsewhere."""
        if self.blinks:
            max_uv = MAX_GROWTH * max(
                median_low([each.height_uv for each in self.blinks]), self.floor_uv(blink.noise_uv)
            )
            scale = min(1.0, max_uv / max(blink.height_uv, MIN_HEIGHT_UV))
            blink = blink._replace(closing_uv=scale * blink.closing_uv, height_uv=scale * blink.height_uv)
        self.blinks.append(blink)
        self._usual = None
        self._gain.note(blink)

    def start_from(self, blinks: Sequence[Measurement], replaced: "ChannelGroup") -> None:
        """Take these for all that is known of the person's blinks. Only the signal's old size is kept."""
        self.blinks = deque(blinks, KEPT)
        self.forget(np.inf)
        self._gain = replaced._gain

    @property
    def _clear(self) -> UsualBlink | None:
        """The usual blink, if it stands so clear that it cannot have been learnt from the background."""
        usual = self.usual if self.known else None
        return usual if usual and usual.closing_uv > CLEAR_SNR * usual.noise_uv else None

    def shrunk(self, noise_uv: float) -> float:
        """The share of the signal that is left since the last blinks, to judge by this background."""
        clear = self._clear
        share = noise_uv / clear.noise_uv if clear else 1.0
        return share if share < SHRUNK_SHARE else 1.0

    def floor_uv(self, noise_uv: float) -> float:
        """The least height of a blink. It sinks if the blinks and the background have both sunk."""
        floor_uv = min(MIN_UV, PLAIN_SNR * noise_uv)
        # A background that has not sunk so far rules it out.
        if noise_uv / self._gain.noise_uv < SHRUNK_SHARE and (clear := self._clear):
            height_uv = self.shrunk(noise_uv) * clear.height_uv
            gain = max(height_uv / self._gain.height_uv, noise_uv / self._gain.noise_uv)
            floor_uv = min(floor_uv, gain * MIN_UV) if gain < SHRUNK_SHARE else floor_uv
        return max(floor_uv, FAINTEST_UV)

    def has_faded(self, noise_uv: float) -> bool:
        """Whether the last blinks, or ones that have shrunk as the background has, are too low to rely on."""
        clear = self._clear
        return clear is not None and min(clear.lately_uv, self.shrunk(noise_uv) * clear.height_uv) < FADED_UV

    def forget(self, since_s: float = -np.inf) -> None:
        """Unlearn what was taken for blinks since this time, because it was something else."""
        self.blinks = deque((blink for blink in self.blinks if blink.time_s < since_s), KEPT)
        self._votes = float(sum(np.sign(blink.closing_uv) for blink in self.blinks))
        self._usual = None

    def judge(self, shape: Shape) -> Features | None:
        """The deflection's feature vector if it passes for a blink, or else None.

        The caller must `learn` it, unless something else speaks against it.
        """
        if self._is_echo(shape) or not shape.reaches(self._min_closing_uv(shape)) or not shape.well_formed:
            return None
        deflection = shape.deflection
        end_frame = deflection.end + shape.traces.first
        alone = all(shape.time_s > each.time_s + ALONE_S for each in self._before.values())
        wrong_sign = self.known and deflection.sign != self.sign
        penalty = self._penalty(shape)
        refused = penalty >= 1
        if refused or wrong_sign:
            self._moving_until = end_frame + MOVING_FRAMES

        rises_uv = shape.traces.rises_uv(shape.group, deflection.foot, deflection.peak, deflection.sign)
        if refused or not self._from_the_eyes(shape, rises_uv, alone):
            return None
        self._ends[deflection.sign] = end_frame
        self._last_uv = deflection.height_uv
        self._last_width_s = shape.width_s

        shares = [rise_uv / deflection.height_uv for rise_uv in rises_uv.values()]
        features = feature_vector(deflection, shape.trace_uv, shares, shape.muscle)
        if self._lookalikes.is_artefact(features):
            return None
        if penalty < PLAIN_PENALTY and not wrong_sign:
            self._calm_from = end_frame + SETTLING_FRAMES
        return features

    def _penalty(self, shape: Shape) -> float:
        """The sum of its penalties. A likeness to known blinks spares it those for a moving head or brow."""
        deflection = shape.deflection
        first = shape.traces.first
        usual = self.usual if self.known and deflection.sign == self.sign else None
        penalty = shape.size_penalty(usual) if usual else 0.0

        before = self._before.get(deflection.sign)
        self._before[deflection.sign] = Measurement.of(shape)
        # Without this, one refused blink would count against the next, and a call would be lost.
        if (
            before
            and shape.time_s - before.time_s < REPEAT_S
            and shape.resembles(before.height_uv, before.width_s)
        ):
            return penalty

        # A blink that rises from the last one's overshoot only seems slow.
        if deflection.foot + first > self._calm_from:
            penalty += shape.slow_rise_penalty
        if usual and shape.resembles(usual.height_uv, usual.width_s):
            return penalty
        penalty += shape.baseline_penalty(self._calm_from - first)
        if deflection.start + first < self._moving_until:
            penalty += MOVING_PENALTY
        return penalty

    def _is_echo(self, shape: Shape) -> bool:
        """Whether it is a ripple, a rebound or an overshoot of the last blink."""
        deflection = shape.deflection
        start_frame = deflection.start + shape.traces.first
        if start_frame < self._ends[deflection.sign] + APART_FRAMES:
            return True
        if self._last_width_s > BETWEEN_TIMES * max(shape.width_s, USUAL_WIDTH_S / 2):
            return False  # The last may have been only the space between two of these.
        votes_against = -deflection.sign * self._votes
        rebound = start_frame < self._ends[-deflection.sign] + REBOUND_FRAMES and votes_against >= 0
        if rebound and deflection.height_uv < REBOUND_TIMES * self._last_uv:
            return True
        return votes_against > SURE_VOTES and deflection.height_uv < self._last_uv / 2

    def _min_closing_uv(self, shape: Shape) -> float:
        """The closing that it needs, to stand clear of the background and to be of this person's size."""
        deflection = shape.deflection
        soon = deflection.start + shape.traces.first < self._ends[deflection.sign] + QUICK_FRAMES
        share = QUICK_SHARE if soon and shape.width_s < USUAL_WIDTH_S else MIN_SHARE
        if self.known and deflection.sign == self.sign:
            snr = MIN_SNR
        else:
            snr = FIRST_NARROW_SNR if shape.width_s < NARROW_S else FIRST_SNR
        return max(snr * shape.noise_uv, share * self.shrunk(shape.noise_uv) * self.expected_uv(shape.time_s))

    def reaches_all(self, rises_uv: dict[int, float], time_s: float) -> bool:
        """Whether these rises, by channel, reach every electrode that shows blinks at all, as eyelids do."""
        near_uv = max(rises_uv.values(), default=0.0)
        for channel, rise_uv in rises_uv.items():
            electrode = self._electrodes[channel]
            absent = electrode.misses >= ABSENT_AFTER and time_s > electrode.shown_s + ABSENT_S
            min_share = OPPOSED if absent else FAR_SIDE
            if rise_uv <= min_share * near_uv:
                return False
        return near_uv > 0

    def _from_the_eyes(self, shape: Shape, rises_uv: dict[int, float], alone: bool) -> bool:
        """Whether it reaches all electrodes. This also keeps count of those that it does not reach."""
        everywhere = self.reaches_all(rises_uv, shape.time_s)
        if shape.deflection.sign == self.sign or not self._votes:
            for channel, rise_uv in rises_uv.items():
                if rise_uv > FAR_SIDE * max(rises_uv.values()):
                    self._electrodes[channel] = _Electrode(shown_s=shape.time_s)
                elif alone:
                    # A loose electrode is never still, so only a lone deflection counts against the others.
                    electrode = self._electrodes[channel]
                    self._electrodes[channel] = electrode._replace(misses=electrode.misses + 1)
        return everywhere
