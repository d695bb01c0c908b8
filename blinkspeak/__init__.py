"""Blinkspeak from Python: the commands' own code, taking and giving MNE and scikit-learn objects.

    import blinkspeak

    model = blinkspeak.train("sample/runs.csv", classifier="lda")
    for event in blinkspeak.replay("sample/session.vhdr", model):
        if event.event == "selection":
            print(event.item)

Only the names in `__all__` are promised. Each loads its libraries when it is first used.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from blinkspeak.errors import BlinkspeakError
from blinkspeak.packages import claim_packages, require_own_packages

__all__ = [
    "BinMeans",
    "BlinkspeakError",
    "Event",
    "Model",
    "epochs",
    "evaluate",
    "find_blinks",
    "load",
    "make_dense",
    "make_lda",
    "read",
    "replay",
    "train",
]

_MODULES = {
    "BinMeans": "estimators",
    "Event": "results",
    "Model": "results",
    "epochs": "signals",
    "evaluate": "training",
    "find_blinks": "signals",
    "load": "results",
    "make_dense": "estimators",
    "make_lda": "estimators",
    "read": "signals",
    "replay": "decoding",
    "train": "training",
}

if TYPE_CHECKING:
    from blinkspeak.decoding import replay
    from blinkspeak.estimators import BinMeans, make_dense, make_lda
    from blinkspeak.results import Event, Model, load
    from blinkspeak.signals import epochs, find_blinks, read
    from blinkspeak.training import evaluate, train
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'blinkspeak' has no attribute {name!r}")
        require_own_packages()
        return getattr(import_module(f"blinkspeak.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


# As in `models`, which cannot be imported yet, since that name may be the user's.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")
claim_packages()
