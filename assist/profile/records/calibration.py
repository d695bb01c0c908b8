"""The figures of a calibration, which its report, the set-up and the progress page show."""

from dataclasses import asdict
from pathlib import Path
from statistics import median
from typing import Any

from assist.errors import REFUSALS
from assist.profile import models
from assist.profile.profile import Profile
from models.model import Model, load_model


def calibration_figures(model: Model) -> dict[str, Any]:
    """Plain values, ready for JSON. A figure that the calibration did not measure is None.

    `wake` and `call` are each "quick", "own_pace" or "closure".
    """
    person = model.person
    sizes_uv = [amplitude_uv for amplitude_uv, _ in person.deliberate]
    times_s = {name: time_s if person.latencies_s else None for name, time_s in asdict(person.tempo).items()}
    by_blinks = "own_pace" if person.tempo.is_slow else "quick"
    return {
        **times_s,
        "amplitude_uv": median(sizes_uv) if sizes_uv else None,
        "width_s": person.answer_width_s if sizes_uv else None,
        "recovery_s": times_s["recovery_s"] if person.retests else None,
        "wake": "closure" if person.gestures.wake_hold_s else by_blinks,
        "call": "closure" if person.gestures.call_hold_s else by_blinks,
        "can_wake": person.can_wake,
        "validation": asdict(model.validation) if model.validation else None,
    }


def describe_scorer(profile: Profile) -> dict[str, Any]:
    """The model's `classifier`, and the fields of its validation if it has one. Empty if it is damaged."""
    try:
        model = models.installed(profile)
    except REFUSALS:  # A session rings about it, and calibrating again mends it.
        return {}
    validation = asdict(model.validation) if model.validation else {}
    return {"classifier": model.classifier, **validation}


class StoredCalibration:
    """Reads a model's file in a `Worker`."""

    def __init__(self, path: Path) -> None:
        self._model = load_model(path)

    def figures(self) -> dict[str, Any]:
        """As `calibration_figures`."""
        return calibration_figures(self._model)
