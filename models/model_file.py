"""How a patient's model is laid out in an archive: which facts and arrays, under which names.

What a model has learnt in use is filed under the hash of its bytes. So the bytes of an existing model
must never change, not even by the order of their entries.
"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from models import archive
from models.blinks.gestures import Gestures
from models.blinks.lookalikes import LOOK_SIZE, Look, Lookalikes
from models.blinks.person import USUAL_LATENCY_S, BlinkSize, Person
from models.classifiers.network import Network
from models.features import BASELINE_FRAMES, BINS, RESPONSE_FRAMES
from models.model_parts import CLASSIFIERS, TRAINED_CLASSIFIERS, Alignment, Validation

if TYPE_CHECKING:
    from models.model import Model

KIND = "blinkspeak model"
FIRST_VERSION = 1  # it is still written for every model that it can hold
ALIGNED_VERSION = 2  # it may say where in the epoch its classifier expects the answer
VERSION = 3  # it may hold the person's retests, and whether they have woken the screen
TOO_LARGE = 1e9  # no true time, size or count comes near this


def to_bytes(model: "Model") -> bytes:
    """The file's content, in the oldest version that can hold this model."""
    facts: dict[str, Any] = {
        "classifier": model.classifier,
        "channels": model.channels,
        "reference": model.reference,
        "trained_on": model.trained_on,
        "person": asdict(model.person),
    }
    has_tempo = bool(model.person.retests) or model.person.has_woken is not None
    if not has_tempo:
        del facts["person"]["retests"], facts["person"]["has_woken"]
    if model.validation:
        facts["validation"] = asdict(model.validation)
    arrays = {
        "artefacts": np.array(model.lookalikes.artefacts).reshape(-1, LOOK_SIZE),
        "blinks": np.array(model.lookalikes.blinks).reshape(-1, LOOK_SIZE),
    }
    if model.network and model.covariance is not None:
        assert isinstance(model.network, Network), "only our own classifiers can be stored"
        arrays["mean"] = model.network.mean
        arrays["scale"] = model.network.scale
        arrays["covariance"] = model.covariance
        for i, (weights, biases) in enumerate(model.network.layers):
            arrays[f"weights{i}"] = weights
            arrays[f"biases{i}"] = biases

    usual_latency_s, _ = model.person.timing_s
    if not model.network or (model.answer_at_s == usual_latency_s and not model.alignment):
        return archive.pack(KIND, VERSION if has_tempo else FIRST_VERSION, facts, arrays)
    facts["answer_at_s"] = model.answer_at_s
    if model.alignment:
        arrays["mix"] = model.alignment.mix
        arrays["answer"] = model.alignment.answer_uv
    return archive.pack(KIND, VERSION if has_tempo else ALIGNED_VERSION, facts, arrays)


def read_fields(path: Path) -> dict[str, Any]:
    """The checked fields of the `Model` in this file, by name. A bad file raises a `ModelError`."""
    facts, arrays = archive.unpack(path, KIND, VERSION)
    try:
        return _fields(facts, arrays)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise archive.damaged(path) from error


def _fields(facts: dict[str, Any], arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    if facts["classifier"] not in CLASSIFIERS:
        raise ValueError("the classifier is unknown")
    channels = tuple(map(str, facts["channels"]))
    person = _person(facts["person"])
    fields: dict[str, Any] = {
        "classifier": facts["classifier"],
        "channels": channels,
        "reference": str(facts["reference"]),
        "trained_on": tuple(map(str, facts["trained_on"])),
        "person": person,
        "lookalikes": Lookalikes(_looks(arrays["artefacts"]), _looks(arrays["blinks"])),
    }
    usual_latency_s = USUAL_LATENCY_S
    if facts["classifier"] in TRAINED_CLASSIFIERS:
        usual_latency_s, _ = person.timing_s
        fields["network"] = _network(arrays, len(channels))
        fields["covariance"] = arrays["covariance"].reshape(len(channels), len(channels))
        fields["alignment"] = _alignment(arrays, len(channels))
    fields["answer_at_s"] = _amount(facts.get("answer_at_s", usual_latency_s))
    if "validation" in facts:
        fields["validation"] = _validation(facts["validation"])
    return fields


def _amount(value: Any) -> float:
    """A stored number that must be finite, and not negative."""
    if not 0 <= float(value) < TOO_LARGE:
        raise ValueError(value)
    return float(value)


def _looks(rows: np.ndarray) -> tuple[Look, ...]:
    return tuple(map(tuple, rows.reshape(-1, LOOK_SIZE).tolist()))


def _blink_sizes(pairs: Any) -> tuple[BlinkSize, ...]:
    sizes = tuple((float(amplitude_uv), float(width_s)) for amplitude_uv, width_s in pairs)
    if not all(0 < value < TOO_LARGE for size in sizes for value in size):
        raise ValueError("a blink has no size")
    return sizes


def _person(facts: dict[str, Any]) -> Person:
    return Person(
        latencies_s=tuple(map(_amount, facts["latencies_s"])),
        deliberate=_blink_sizes(facts["deliberate"]),
        natural=_blink_sizes(facts["natural"]),
        natural_per_s=_amount(facts["natural_per_s"]),
        offered=_amount(facts["offered"]),
        answered=_amount(facts["answered"]),
        pace_s=_amount(facts["pace_s"]),
        gestures=Gestures(**{key: _amount(value) for key, value in dict(facts["gestures"]).items()}),
        retests=tuple((_amount(gap_s), bool(answered)) for gap_s, answered in facts.get("retests", ())),
        has_woken=None if facts.get("has_woken") is None else bool(facts["has_woken"]),
    )


def _validation(facts: dict[str, Any]) -> Validation:
    return Validation(str(facts["rule"]), int(facts["runs"]), int(facts["right"]), int(facts["wrong"]))


def _alignment(arrays: dict[str, np.ndarray], n_channels: int) -> Alignment | None:
    if "mix" not in arrays:
        return None
    return Alignment(
        arrays["mix"].reshape(n_channels),
        arrays["answer"].reshape(n_channels, BASELINE_FRAMES + RESPONSE_FRAMES),
    )


def _network(arrays: dict[str, np.ndarray], n_channels: int) -> Network:
    count = sum(name.startswith("weights") for name in arrays)
    layers = tuple((arrays[f"weights{i}"], arrays[f"biases{i}"]) for i in range(count))
    network = Network(arrays["mean"], arrays["scale"], layers)
    if not (network.scale > 0).all() or network.log_odds(np.zeros(n_channels * BINS)).shape != ():
        raise ValueError("the layers do not fit together")
    return network
