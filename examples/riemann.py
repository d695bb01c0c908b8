"""Your own classifier of epochs, here pyRiemann's. In this folder, after `pip install pyriemann`:

blinkspeak demo --classifier riemann:make
"""

from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline


def make() -> Pipeline:
    """Unfitted. It gets (epochs, channels, samples) in volts at 100 Hz, and the labels 0 and 1."""
    return make_pipeline(XdawnCovariances(2, estimator="oas"), TangentSpace(), LogisticRegression())
