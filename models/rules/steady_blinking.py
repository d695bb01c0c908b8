"""How well a run of blinks fits someone who blinks steadily at a pace of their own.

People do that for some seconds, about once a second, which is as often as the mark comes. Against calm
blinking, their number alone would then pass for answers. Against this, only keeping time with the mark does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaincc, gammaln

from models.blinks.natural_blinking import WeighedBlink
from models.rules.evidence import ANSWER_LIKE_SHARE

# The gaps between steady blinks have a gamma distribution.
MEAN_GAPS_S = np.array([0.7, 1.0, 1.4])  # the paces that are tried; quicker ones count as restless
GAMMA_SHAPE = 4  # the gaps' standard deviation is then half their mean
LEAST_GAP_S = 0.1  # so that one blink which was found twice does not rule it out


def steady_over_calm(
    blinks: Sequence[WeighedBlink], start_s: float, end_s: float, calm_per_s: float, stretch: float
) -> float:
    """The likelihood ratio of steady against calm blinking, for the blinks from `start_s` until `end_s`.

    The paces are `stretch` times slower, as the mark's are.
    """
    scales_s = stretch * MEAN_GAPS_S / GAMMA_SHAPE
    blinks = [heard for heard in blinks if heard.blink.shut_s > start_s]
    times_s = [start_s, *(heard.blink.shut_s for heard in blinks)]
    end_s = max(end_s, times_s[-1])

    # These are (gaps, paces), and the gaps are in units of each pace's scale.
    gaps = np.diff(times_s)[:, None].clip(LEAST_GAP_S) / scales_s
    densities = np.exp((GAMMA_SHAPE - 1) * np.log(gaps) - gaps - gammaln(GAMMA_SHAPE)) / scales_s
    # The first gap began at some unknown time before the start, and the last has not yet ended.
    densities[:1] = gammaincc(GAMMA_SHAPE, gaps[:1]) / (stretch * MEAN_GAPS_S)
    still_waiting = gammaincc(GAMMA_SHAPE, (end_s - times_s[-1]) / scales_s)
    steady = np.mean(densities.prod(axis=0) * still_waiting)

    # Steady blinks look like answers as often as restless ones do.
    shapes = np.prod([1 + max(ANSWER_LIKE_SHARE) * (heard.shape_odds - 1) for heard in blinks])
    calm = np.prod([heard.natural_per_s for heard in blinks]) * np.exp(-calm_per_s * (end_s - start_s))
    return float(steady * shapes / calm)
