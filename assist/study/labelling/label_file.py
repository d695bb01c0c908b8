"""One labelling in progress, and the file that holds it."""

import json
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition import montage
from acquisition.files.paths import find_path
from acquisition.files.text import read_text
from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically
from assist.study.labelling.material import read_material
from models.labelling.nearest import NearestNeighbour
from models.labelling.segments import RATE_HZ, WEIGHTS, principal_components

FORMAT = "blinkspeak labels"
VERSION = 1
DEFAULT_CLASSES = ("normal", "blink", "movement")
DEFAULT_SEGMENT_S = 1.0  # It holds one whole blink.
MAX_CLASSES = 10  # Each has a number key.
MAX_NAME_LENGTH = 40  # in characters, so that a class fits on the page
MAX_BYTES = 2**27  # A larger file is no file of labels, and is not read into memory.
DURATION_TOLERANCE_S = (
    0.1  # A recording may be this much shorter than was saved, and still count as the same.
)


@dataclass
class SavedLabels:
    """What a file of labels holds. The fields' names are its JSON keys."""

    recording: str  # On disk this path starts from the file's folder, where that is possible.
    length_s: float = DEFAULT_SEGMENT_S  # of a segment; 0 means adaptive segments
    mapping: str = ""  # the channels' new names, as --channels takes them
    channels: list[str] = field(default_factory=list)  # empty for the default channels
    duration_s: float = 0.0  # of the recording; 0 until the labels are first saved
    classes: list[str] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)  # (start_s, end_s, class), in order


class LabelEffect(NamedTuple):
    """What one label changed. The page draws its learning curve from these, which it gets as pairs."""

    was_predicted: bool  # whether the segment had that class already
    changed_share: float  # of all the segments, those whose class it changed


def load_saved(path: Path) -> SavedLabels:
    """Read and check a file of labels."""
    try:
        stored = json.loads(read_text(path, MAX_BYTES))
        if stored.pop("format") != FORMAT:
            raise ValueError("another format")
        if stored.pop("version") > VERSION:
            raise UsageError(f"{path} is from a newer version of Blinkspeak. Update this one.")
        saved = SavedLabels(**stored)
        # Looking each name up raises if the file does not declare that class.
        saved.labels = [
            (float(start_s), float(end_s), saved.classes[saved.classes.index(name)])
            for start_s, end_s, name in saved.labels
        ]
        if not 0 <= saved.length_s + saved.duration_s < math.inf:
            raise ValueError("an impossible length")
        saved.recording = str(find_path(path.parent, saved.recording) or path.parent / saved.recording)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise UsageError(
            f"{path} is damaged, or is no file of labels. Give the one that `label` wrote."
        ) from error
    return saved


class Labelling:
    """A recording's segments and their labels, which are kept in the file at `path`.

    Segment i lasts from `edges_s[i]` to `edges_s[i + 1]`. `nearest` holds the labels that were given, and
    predicts the rest, as indices into `classes`. `effects` has an entry for each label, in order.
    """

    def __init__(self, saved: SavedLabels, path: Path) -> None:
        self.path = path
        self.recording = Path(saved.recording).resolve()
        self._saved = saved
        self.mapping = montage.parse_mapping(saved.mapping)
        self.material = read_material(self.recording, saved.length_s, self.mapping, saved.channels)
        self.edges_s = self.material.edges / RATE_HZ
        if saved.labels and self.edges_s[-1] < saved.duration_s - DURATION_TOLERANCE_S:
            raise UsageError(
                f"{self.recording} is shorter than the recording that {path} labels. Give --out a new file."
            )
        # The weights are for our own features. A table's features all count alike.
        weights = np.ones(1) if self.material.is_table else WEIGHTS
        self.nearest = NearestNeighbour(principal_components(self.material.table, weights))
        self.classes: list[str] = []
        self.effects: list[LabelEffect] = []
        for name in saved.classes or self.material.classes or DEFAULT_CLASSES:
            self.add_class(name)
        if saved.duration_s:
            # Labels go by time, so they outlive a change in how segments are cut.
            earlier = [
                (self.segment_at((start_s + end_s) / 2), name) for start_s, end_s, name in saved.labels
            ]
        else:  # Nothing has been saved yet, but a table may bring labels of its own.
            earlier = self.material.given
        for segment, name in earlier:
            self._add(segment, self.add_class(name))

    def segment_at(self, time_s: float) -> int:
        """The index of the segment that holds this moment, or of the nearest if none does."""
        return int(np.clip(self.edges_s.searchsorted(time_s, "right") - 1, 0, len(self.edges_s) - 2))

    def add_class(self, name: str) -> int:
        """The index of this class, which is added if it is new."""
        if name not in self.classes:
            # ARFF reads a question mark as a missing value.
            if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH or name == "?":
                raise UsageError(
                    f"A class needs a name of 1 to {MAX_NAME_LENGTH} printable characters, other than ?."
                )
            if len(self.classes) == MAX_CLASSES:
                raise UsageError(
                    f"There can be {MAX_CLASSES} classes, one for each number key. Give --classes fewer."
                )
            self.classes.append(name)
        return self.classes.index(name)

    def _add(self, segment: int, class_index: int) -> None:
        before = self.nearest.classes
        self.nearest.add(segment, class_index)
        was_predicted = bool(before[segment] == class_index)
        changed_share = float(np.mean(before != self.nearest.classes))
        self.effects.append(LabelEffect(was_predicted, changed_share))

    def label(self, segment: int, class_index: int) -> None:
        """Give a segment a class, and save. If saving fails, the label is taken back."""
        if not (0 <= segment < len(self.edges_s) - 1 and 0 <= class_index < len(self.classes)):
            raise UsageError("There is no such segment or class. Reload the page.")
        self._add(segment, class_index)
        try:
            self.save()
        except OSError:  # The page must never show a label that is not on disk.
            self.effects.pop()
            self.nearest.undo()
            raise

    def undo(self) -> int:
        """Take back the last label, and save. Returns its segment."""
        self.effects.pop()
        segment = self.nearest.undo()
        self.save()
        return segment

    def save(self) -> None:
        """Write the labels that were given. Predictions are not stored, since they follow from those."""
        recording = str(self.recording)
        with suppress(ValueError):  # There is no relative path to another drive.
            recording = Path(os.path.relpath(recording, self.path.resolve().parent)).as_posix()
        labels = [
            (self.edges_s[segment], self.edges_s[segment + 1], self.classes[class_index])
            for segment, class_index in self.nearest.labels
        ]
        saved = replace(
            self._saved, recording=recording, duration_s=self.edges_s[-1], classes=self.classes, labels=labels
        )
        stored = {"format": FORMAT, "version": VERSION, **asdict(saved)}
        write_atomically(self.path, json.dumps(stored).encode())

    def among(self, names: Sequence[str], predicted: bool) -> np.ndarray:
        """(segments,): whether each was given one of these classes or, with `predicted`, is taken for one."""
        indices = [self.classes.index(name) for name in names if name in self.classes]
        found = np.isin(self.nearest.classes, indices)
        if predicted:
            return found
        return found & np.isin(np.arange(len(found)), list(self.nearest.given))
