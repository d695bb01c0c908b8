"""Blinkspeak from Python: the commands' own code, taking and giving MNE and scikit-learn objects.

    import blinkspeak

    model = blinkspeak.train("sample/runs.csv", classifier="lda")
    for event in blinkspeak.replay("sample/session.vhdr", model):
        if event.event == "selection":
            print(event.item)

Only the names in `__all__` are promised. Each loads its libraries when it is first used.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import TYPE_CHECKING

__all__ = [
    "BinMeans",
    "BlinkspeakError",
    "Event",
    "Model",
    "Study",
    "compare",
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
    "Event": "event",
    "Model": "model",
    "Study": "training",
    "compare": "training",
    "epochs": "signals",
    "evaluate": "training",
    "find_blinks": "signals",
    "load": "model",
    "make_dense": "estimators",
    "make_lda": "estimators",
    "read": "signals",
    "replay": "decoding",
    "train": "training",
}

# Our packages have everyday names, which a user's own files may have too.
_PACKAGES = ("acquisition", "stimulus", "models", "assist")
_HOME = Path(__file__).resolve().parents[1]  # they lie beside this package, however it was installed


class BlinkspeakError(ValueError):
    """Bad input. The message names the cause and the mend.

    It is a ValueError, as MNE's and scikit-learn's own refusals are.
    """


def _claim_packages() -> None:
    """Import ours wherever a plain folder of the same name, with no `__init__.py`, would be taken instead.

    Python passes over such a folder by itself, except when the install is an editable one.
    """
    for name in _PACKAGES:
        if name in sys.modules or ((found := find_spec(name)) and found.origin):
            continue
        if (ours := PathFinder.find_spec(name, [str(_HOME)])) and ours.loader:
            sys.modules[name] = module_from_spec(ours)
            ours.loader.exec_module(sys.modules[name])


def _require_own_packages() -> None:
    """Refuse if one of the names means another's module. That module is not run."""
    for name in _PACKAGES:
        place = _place_of(name)
        if place != _HOME / name:
            raise BlinkspeakError(
                f"The module `{name}` at {place or 'an unknown place'} hides Blinkspeak's own package of "
                f"that name. Rename it, as to my_{name}, or start Python in another folder. "
                "The `blinkspeak` command is not affected."
            )


def _place_of(name: str) -> Path | None:
    """The folder or the file that `import name` gives."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).resolve() if place else None


if TYPE_CHECKING:
    from blinkspeak.decoding import replay
    from blinkspeak.estimators import BinMeans, make_dense, make_lda
    from blinkspeak.event import Event
    from blinkspeak.model import Model, load
    from blinkspeak.signals import epochs, find_blinks, read
    from blinkspeak.training import Study, compare, evaluate, train
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'blinkspeak' has no attribute {name!r}")
        _require_own_packages()
        return getattr(import_module(f"blinkspeak.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


# As in `models`, which cannot be imported yet, since that name may be the user's.
os.environ.update(ORT_DISABLE_TELEMETRY="1", HF_HUB_DISABLE_TELEMETRY="1")
_claim_packages()
