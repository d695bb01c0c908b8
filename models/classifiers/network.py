"""Inference for both trained scorers: LDA is a network with no hidden layer."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import expit

SOFT_UV = 30.0  # where compression sets in: about the size of the EEG, and of the least blink


def compress(features_uv: np.ndarray) -> np.ndarray:
    """Linear for EEG and logarithmic for blinks, whose size varies tenfold between people."""
    return np.arcsinh(features_uv / SOFT_UV)


class Classifier(Protocol):
    """Anything that scores bin means or epochs."""

    @property
    def takes_epochs(self) -> bool:
        """Whether it gets (n, channels, frames), and not bin means (n, features)."""

    def log_odds(self, inputs_uv: np.ndarray, /) -> np.ndarray:
        """(n,) log odds of an answer."""


@dataclass(frozen=True)
class Network:
    """A trained scorer as plain arrays: ReLU layers, and then one linear output."""

    mean: np.ndarray  # (features,) of the compressed training features
    scale: np.ndarray
    layers: tuple[tuple[np.ndarray, np.ndarray], ...]  # weights (in, out) and biases (out,)
    compresses: bool = True  # the study's plain LDA does not
    takes_epochs = False

    def inputs(self, features_uv: np.ndarray) -> np.ndarray:
        """(..., features) the features, compressed and standardised as the first layer takes them."""
        return ((compress(features_uv) if self.compresses else features_uv) - self.mean) / self.scale

    def log_odds(self, features_uv: np.ndarray) -> np.ndarray:
        """(...) log odds of an answer, for (..., features), were both classes equally common."""
        values = self.inputs(features_uv)
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights + biases, 0)
        weights, biases = self.layers[-1]
        return (values @ weights + biases)[..., 0]

    def probability(self, features_uv: np.ndarray) -> np.ndarray:
        """(...) the chance of an answer, were both classes equally common."""
        return expit(self.log_odds(features_uv))
