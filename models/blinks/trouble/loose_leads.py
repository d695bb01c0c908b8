"""Finds an electrode that keeps swinging on its own, as when its lead is loose.

Spells of a few seconds do not raise the background, so the electrode keeps its share of the trace. Its swings
then hide a call, or drive the detector to a group that shows blinks less well.
"""

from collections import defaultdict

import numpy as np

from models.blinks.detection.channel_group import FAR_SIDE
from models.blinks.detection.traces import LAG_FRAMES, MIN_WEIGHT, Traces
from models.conditioning import FRAME_HZ

# An electrode's activity is its median change over the edge of a blink, which a lone blink hardly raises.
SWING_FRAMES = 3 * FRAME_HZ // 2  # over which that is taken
SWING_UV = 50.0  # with less, an ordinary blink still stands out
ALONE_TIMES = 3.0  # the activity of the group's stillest electrode; the lids move them all more alike

# Seconds of swinging add up, and drain more slowly, so that a lead is loose between its spells too.
LOOSE_S = 10.0  # is more than one tug, and than a call that only one electrode shows
MOST_S = 14.0  # a mended lead is then well again in 16 s
DRAIN_SHARE = 0.25


class LooseLeads:
    """Follows the electrodes of the primary group, and those that began to swing while they were in it."""

    def __init__(self) -> None:
        self._swung_s: defaultdict[int, float] = defaultdict(float)  # by channel
        self._swinging: set[int] = set()  # at the last review

    @property
    def channels(self) -> tuple[int, ...]:
        """Those that are loose."""
        return tuple(sorted(channel for channel, swung_s in self._swung_s.items() if swung_s >= LOOSE_S))

    def review(self, traces: Traces, column: int, primary: int, passed_s: float) -> None:
        """Take the traces up to this column, which is `passed_s` after that of the last review."""
        self._swinging = set()
        for index, group in enumerate(traces.groups):
            if index != primary and not any(self._swung_s[channel] for channel in group):
                continue
            self._swinging.update(_swinging(traces, group, column))
            for channel in group:
                step_s = passed_s if channel in self._swinging else -DRAIN_SHARE * passed_s
                self._swung_s[channel] = min(max(self._swung_s[channel] + step_s, 0.0), MOST_S)

    def explains(self, rises_uv: dict[int, float]) -> bool:
        """Whether these rises, by channel, show only where a loose lead is swinging."""
        loose = self._swinging.intersection(self.channels, rises_uv)
        others_uv = [rise_uv for channel, rise_uv in rises_uv.items() if channel not in loose]
        return bool(loose and others_uv) and max(others_uv) < FAR_SIDE * max(rises_uv.values())


def _swinging(traces: Traces, group: list[int], column: int) -> list[int]:
    """The channels of this group that swing on their own, among those that count in its trace."""
    used = [channel for channel in group if traces.weights[channel, column] > 0]
    if len(used) < 2:
        return []
    recent_uv = traces.smooth_uv[used, column - SWING_FRAMES - LAG_FRAMES : column]
    changes_uv = np.abs(recent_uv[:, LAG_FRAMES:] - recent_uv[:, :-LAG_FRAMES])
    activity_uv = np.sort(changes_uv)[:, SWING_FRAMES // 2]
    limit_uv = max(SWING_UV, ALONE_TIMES * activity_uv.min())
    return [
        channel
        for channel, own_uv in zip(used, activity_uv, strict=True)
        if own_uv > limit_uv and traces.weights[channel, column] > MIN_WEIGHT
    ]
