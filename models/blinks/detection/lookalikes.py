"""Artefacts that pass for blinks in one patient, known by example.

An example is a deflection's waveform as a short feature vector. They are compared by Euclidean distance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from models.blinks.detection.deflections import Deflection

N_FEATURES = 12  # the numbers that `feature_vector` gives; stored models depend on it
SIZE_WEIGHT = 0.4  # brings the logarithm of the height to about the spread of the other numbers
MUSCLE_WEIGHT = 8.0  # does the same for the share of muscle
_BEFORE_PEAK_FRAMES = np.array([60, 45, 32, 22, 14, 7])  # where the run-up to the peak is sampled
_EDGE_FLOOR_FRAMES = 3  # is added to each edge, so that a frame's error does not swing its logarithm

KEPT = 300  # examples of each kind, which bounds the model's size and the time to judge a blink
NEARER = 0.85  # an artefact must be nearer than this share of the nearest blink, so a tie stays a blink
FEW_ARTEFACTS = 3  # with fewer examples, neither their spacing nor a second opinion is used
REACH_SPACINGS = 3  # a look-alike lies within so many of the examples' usual spacings from them
MIN_REACH = 0.5  # the reach where the examples are all alike
MAX_REACH = 1.5  # the reach where they are few or scattered

Features = tuple[float, ...]


def feature_vector(
    deflection: Deflection, trace_uv: np.ndarray, shares: Sequence[float], muscle: float
) -> Features:
    """A deflection's waveform, in units that weigh about equally.

    `shares` is its height at each electrode of the group, as a share of its height on `trace_uv` (frames,).
    Size counts least, since a deliberate blink is larger than a natural one.
    """
    peak = deflection.peak
    run_up = deflection.sign * (trace_uv[peak - _BEFORE_PEAK_FRAMES] - trace_uv[peak]) / deflection.height_uv
    width = deflection.end - deflection.start
    closing = peak - deflection.start + _EDGE_FLOOR_FRAMES
    opening = deflection.end - peak + _EDGE_FLOOR_FRAMES
    size = SIZE_WEIGHT * np.log(deflection.height_uv)
    lopsided = shares[0] - shares[-1]
    features = np.array([*run_up, *np.log([width, closing, opening]), size, lopsided, MUSCLE_WEIGHT * muscle])
    return tuple(features.round(3).tolist())


@dataclass(frozen=True)
class Lookalikes:
    """Examples of one patient's artefacts and of their true blinks, oldest first."""

    artefacts: tuple[Features, ...] = ()
    blinks: tuple[Features, ...] = ()

    def joined(self, newer: "Lookalikes") -> "Lookalikes":
        """These examples and the newer ones, less the oldest beyond KEPT."""
        return Lookalikes((*self.artefacts, *newer.artefacts)[-KEPT:], (*self.blinks, *newer.blinks)[-KEPT:])

    @cached_property
    def _reach(self) -> float:
        """The more alike the examples are, the closer a look-alike must be."""
        if len(self.artefacts) < FEW_ARTEFACTS:
            return MAX_REACH
        spacings = np.sort(cdist(self.artefacts, self.artefacts), axis=1)[:, 1]
        return float(np.clip(REACH_SPACINGS * np.median(spacings), MIN_REACH, MAX_REACH))

    def is_artefact(self, features: Features) -> bool:
        """Whether this vector is close to the known artefacts, and closer to them than to any known blink."""
        if not self.artefacts or not self.blinks:
            return False
        to_artefacts = _sorted_distances(self.artefacts, features)
        to_blink = _sorted_distances(self.blinks, features)[0]
        # A real blink may have fallen into a labelled artefact, so the second nearest decides if it can.
        to_artefact = to_artefacts[0] if len(to_artefacts) < FEW_ARTEFACTS else to_artefacts[1]
        return bool(to_artefact < min(NEARER * to_blink, self._reach))


def _sorted_distances(examples: Sequence[Features], features: Features) -> np.ndarray:
    return np.sort(np.linalg.norm(np.subtract(examples, features), axis=1))


NONE_KNOWN = Lookalikes()
