"""Training examples, balanced and varied."""

from dataclasses import dataclass, replace

import numpy as np

from models.conditioning import FRAME_HZ
from models.errors import ModelError
from models.features import STUDY, Preprocessing

# Training sees many varied copies of each epoch. They span what the few true examples do not.
COPIES_PER_CLASS = 600  # at least; more would vary better, and train more slowly
SHIFT_BETWEEN_PEOPLE_S = 0.2  # the most that a copy is moved, for a model that must serve other people
SHIFT_WITHIN_PERSON_S = 0.03  # and for a model of one person
MIN_LOG_GAIN = -0.7  # a copy may be half the size,
MAX_LOG_GAIN = 0.5  # or about 1.6 times the size
CHANNEL_LOG_GAIN = 0.15  # the spread of each channel's own gain, so no electrode's exact share is leaned on
FEATURE_NOISE_UV = 2.0  # the spread of the noise in each feature, so that tiny differences are not learnt
# A calibration has only some twenty answers. Half of the copies get another epoch's background added, so
# that they also show an answer after a blink, or on a drift.
BACKGROUND_SHARE = 0.5
BACKGROUND_GAIN = 0.7  # less than 1, since a copy has a background of its own already


@dataclass(frozen=True)
class Examples:
    """Epochs in µV, each with whether it holds an answer. Indexing picks some of them."""

    epochs: np.ndarray  # (examples, channels, frames)
    is_target: np.ndarray  # (examples,)
    aligned: bool = False  # every answer lies at one place in its epoch
    preprocessing: Preprocessing = STUDY  # by which the epochs were cut

    def __getitem__(self, which: np.ndarray) -> "Examples":
        return replace(self, epochs=self.epochs[which], is_target=self.is_target[which])

    def require_both_classes(self) -> None:
        """Raise a `ModelError` unless there are both targets and others."""
        targets = int(self.is_target.sum())
        if min(targets, len(self.is_target) - targets) < 1:
            raise ModelError(
                f"The training data has only one class: {targets} of its {len(self.is_target)} cues show "
                "the target. It needs cues that show it and cues that do not; check the target column."
            )


def augment(
    examples: Examples, shift_s: float, rng: np.random.Generator, as_epochs: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Features and labels of equally many copies of each class, earlier or later, smaller or larger.

    People differ in the latency and the size of their answer, and a few people do not span that.
    Gives bin means (copies, features) in µV, or `as_epochs` (copies, channels, frames), and labels (copies,).
    Copies move by up to `shift_s`.
    """
    classes = [np.flatnonzero(examples.is_target == label) for label in (False, True)]
    count = max(COPIES_PER_CLASS, len(classes[1]))
    drawn = np.concatenate([np.resize(rng.permutation(members), count) for members in classes])
    shifts = np.rint(rng.uniform(-shift_s, shift_s, len(drawn)) * FRAME_HZ).astype(int)
    epochs = examples.preprocessing.shifted(examples.epochs[drawn], shifts)
    if examples.aligned:
        backgrounds = examples.epochs[rng.choice(classes[0], len(drawn))]
        chosen = rng.random((len(drawn), 1, 1)) < BACKGROUND_SHARE
        epochs = epochs + backgrounds * BACKGROUND_GAIN * chosen
    log_gains = rng.uniform(MIN_LOG_GAIN, MAX_LOG_GAIN, (len(drawn), 1, 1))
    channel_log_gains = rng.normal(0, CHANNEL_LOG_GAIN, (*epochs.shape[:2], 1))
    epochs = epochs * np.exp(log_gains + channel_log_gains)
    features_uv = epochs if as_epochs else examples.preprocessing.bin_means(epochs)
    return features_uv + rng.normal(0, FEATURE_NOISE_UV, features_uv.shape), examples.is_target[drawn]
