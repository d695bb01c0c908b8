"""What a blink's size and width say about whether it was meant.

It is linear discriminant analysis of the two logarithms, learnt from this person's last few dozen answers and
natural blinks. So few cannot be trusted far, so each estimate leans on what holds for most people.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from models.blinks.learning.person import BlinkSize

MIN_NATURAL = 5  # with fewer natural blinks, shape says nothing

# Pairs are (amplitude, width), as logarithms. Answers are modelled as the natural blinks, shifted.
USUAL_SHIFT = np.array([0.15, 0.0])  # most people's answers are somewhat larger, and no wider
LATEST_ANSWERS = 16  # so many give the answers' middle, since blinks shrink and widen as a patient tires
SHIFT_WEIGHT = 4  # the usual shift counts as so many of this person's own answers
CHANCE_SHIFT = np.array([0.0, 0.05])  # widths differ by this much by chance, so it is taken off a shift
MIN_SPREAD = np.array([0.12, 0.15])  # so that a few like blinks do not make every other one look odd
NORMAL_MAD = ndtri(3 / 4)  # the median absolute deviation of a standard normal variable

# A wider blink is mostly a taller one too, so a blink that is tall for its width says more than a tall one.
USUAL_CORRELATION = 0.3
CORRELATION_WEIGHT = 10  # the usual correlation counts as so many of this person's own blinks
MAX_CORRELATION = 0.7  # with more, the error in measuring a width would decide
OUTLIER_SPREADS = 2.0  # a blink that lies further out counts as lying there, so that no jolt sets it

# The limits of what one blink can say.
FARTHEST_SPREADS = 0.7  # beyond the answers' middle, past which a larger blink is no likelier to be one
PLAIN_SHARE = 0.06  # of answers look like any blink, so shape alone never rules an answer out
MAX_ODDS = 10.0  # and it never speaks for one by more than this
LATELY = 12  # so many of the last natural blinks show whether all blinks have changed
EVEN_BLINKS = 3  # are counted with odds of 1 beside the natural ones, of which none may happen to be large


def shape_odds(shape: BlinkSize, deliberate: Sequence[BlinkSize], natural: Sequence[BlinkSize]) -> float:
    """How much likelier this size and width are in an answer than in a natural blink."""
    if len(natural) < MIN_NATURAL:
        return 1.0
    unmeant = np.log(natural)
    middle = np.median(unmeant, axis=0)
    meant = np.log(deliberate).reshape(-1, 2)
    meant_middle = np.median(meant[-LATEST_ANSWERS:], axis=0) if len(meant) else middle
    deviations = np.vstack([unmeant - middle, meant - meant_middle])
    spread = np.maximum(np.median(np.abs(deviations), axis=0) / NORMAL_MAD, MIN_SPREAD)

    # How far this person's answers lie from their natural blinks, in spreads.
    shift = (len(meant) * (meant_middle - middle) + SHIFT_WEIGHT * USUAL_SHIFT) / (len(meant) + SHIFT_WEIGHT)
    shift = np.sign(shift) * np.maximum(np.abs(shift) - CHANCE_SHIFT, 0) / spread
    shift[1] = max(shift[1], 0)  # answers that seem narrower than natural blinks were natural ones
    weights = np.linalg.solve(_correlations(deviations / spread), shift)
    distance = np.sqrt(weights @ shift)

    # The ratio of two normal densities, for each natural blink and, in the last row, for this one.
    scores = (np.vstack([unmeant, np.log(shape)]) - middle) / spread @ weights
    log_odds = np.minimum(scores, distance * (distance + FARTHEST_SPREADS)) - distance**2 / 2
    odds = np.minimum(PLAIN_SHARE + (1 - PLAIN_SHARE) * np.exp(log_odds), MAX_ODDS)
    # Fresh electrodes can make every blink look deliberate. Natural ones must gain nothing on average.
    natural_odds = odds[:-1]
    usual_odds = max(_mean_odds(natural_odds), _mean_odds(natural_odds[-LATELY:]))
    return min(float(odds[-1]) / usual_odds, MAX_ODDS)


def _correlations(deviations: np.ndarray) -> np.ndarray:
    """(2, 2) the correlation matrix of these deviations (blinks, 2), which are in spreads."""
    heights, widths = deviations.clip(-OUTLIER_SPREADS, OUTLIER_SPREADS).T
    scale = np.linalg.norm(heights) * np.linalg.norm(widths)
    seen = heights @ widths / scale if scale else 0.0
    count = len(deviations)
    correlation = (count * seen + CORRELATION_WEIGHT * USUAL_CORRELATION) / (count + CORRELATION_WEIGHT)
    correlation = np.clip(correlation, -MAX_CORRELATION, MAX_CORRELATION)
    return np.array([[1, correlation], [correlation, 1]])


def _mean_odds(odds: np.ndarray) -> float:
    return float((odds.sum() + EVEN_BLINKS) / (len(odds) + EVEN_BLINKS))
