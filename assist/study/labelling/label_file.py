"""One labelling in progress, and the file that holds it."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import filelock
import numpy as np

from acquisition import montage
from acquisition.files.paths import find_path
from acquisition.files.text import read_text
from assist.errors import UsageError
from assist.profile.atomic_write import write_atomically
from assist.study.labelling.material import read_material
from assist.study.reading.fingerprints import is_among
from models.labelling.nearest import NearestNeighbour
from models.labelling.segments import RATE_HZ, WEIGHTS, principal_components

FORMAT = "blinkspeak labels"
VERSION = 2  # It added the fingerprint.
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
    fingerprint: str = ""  # of the recording; empty until then, and in version 1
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
        if saved.fingerprint and not is_among(saved.fingerprint, [saved.fingerprint]):
            raise ValueError("an impossible fingerprint")
        saved.recording = str(find_path(path.parent, saved.recording) or path.parent / saved.recording)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise UsageError(
            f"{path} is damaged, or is no file of labels. Give the one that `label` wrote."
        ) from error
    return saved


@contextmanager
def held(path: Path) -> Iterator[None]:
    """Keep other commands from saving to this file. The system frees the lock however this process ends."""
    real = path.resolve()
    lock = filelock.FileLock(real.with_name(f".{real.name}.lock"), timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise UsageError(
            f"Another `label` command has {path} open. Use its page, end it with Ctrl-C, "
            "or give --out a new file."
        ) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()


def _check_name(name: str) -> None:
    # ARFF reads a question mark as a missing value.
    if not name.strip() or not name.isprintable() or len(name) > MAX_NAME_LENGTH or name == "?":
        raise UsageError(
            f"A class needs a name of 1 to {MAX_NAME_LENGTH} printable characters, other than ?."
        )


class Labelling:
    """A recording's segments and their labels, which are kept in the file at `path`.

    Segment i lasts from `edges_s[i]` to `edges_s[i + 1]`. `nearest` holds the labels that were given, and
    predicts the rest, as indices into `classes`. `effects` has an entry for each label, in order.

    Each change is written before it is made here, so one that cannot be saved does not happen.
    """

    def __init__(self, saved: SavedLabels, path: Path) -> None:
        self.path = path
        self.recording = Path(saved.recording).resolve()
        self._saved = saved
        self.mapping = montage.parse_mapping(saved.mapping)
        self.material = read_material(self.recording, saved.length_s, self.mapping, saved.channels)
        self.edges_s = self.material.edges / RATE_HZ
        if saved.labels:
            self._check_recording()
        # The weights are for our own features. A table's features all count alike.
        weights = np.ones(1) if self.material.is_table else WEIGHTS
        self.nearest = NearestNeighbour(principal_components(self.material.table, weights))
        self.classes: list[str] = []
        self.effects: list[LabelEffect] = []
        self.undone: list[tuple[int, int]] = []  # (segment, class) of the labels that `redo` can give again
        for name in saved.classes or self.material.classes or DEFAULT_CLASSES:
            self.classes = self._classes_with(name)
        if saved.duration_s:
            # Labels go by time, so they outlive a change in how segments are cut.
            earlier = [
                (self.segment_at((start_s + end_s) / 2), name) for start_s, end_s, name in saved.labels
            ]
        else:  # Nothing has been saved yet, but a table may bring labels of its own.
            earlier = self.material.given
        for segment, name in earlier:
            self.classes = self._classes_with(name)
            self._add(segment, self.classes.index(name))

    def _check_recording(self) -> None:
        """Refuse a recording other than the one that was labelled. It may have grown since."""
        saved = self._saved
        if saved.fingerprint and not is_among(self.material.fingerprint, [saved.fingerprint]):
            raise UsageError(
                f"{self.path} holds labels of another recording than {self.recording}, whose signal differs. "
                "Use the one that was labelled, or label this one with a new file for --out."
            )
        if self.edges_s[-1] < saved.duration_s - DURATION_TOLERANCE_S:
            raise UsageError(
                f"{self.recording} is shorter than the recording that {self.path} labels. "
                "Give --out a new file."
            )

    def segment_at(self, time_s: float) -> int:
        """The index of the segment that holds this moment, or of the nearest if none does."""
        return int(np.clip(self.edges_s.searchsorted(time_s, "right") - 1, 0, len(self.edges_s) - 2))

    def _classes_with(self, name: str) -> list[str]:
        if name in self.classes:
            return self.classes
        _check_name(name)
        if len(self.classes) == MAX_CLASSES:
            raise UsageError(
                f"There can be {MAX_CLASSES} classes, one for each number key. Give --classes fewer."
            )
        return [*self.classes, name]

    def add_class(self, name: str) -> None:
        """Add this class if it is new, and save."""
        self._set_classes(self._classes_with(name))

    def rename_class(self, old: str, new: str) -> None:
        """Give a class another name, and save. It keeps its labels and its key."""
        if old not in self.classes:
            raise UsageError(f"There is no class {old}. Reload the page.")
        if new != old and new in self.classes:
            raise UsageError(f"There is a class {new} already. Choose another name.")
        _check_name(new)
        self._set_classes([new if name == old else name for name in self.classes])

    def _set_classes(self, classes: list[str]) -> None:
        self._write(classes, self.nearest.labels)
        self.classes = classes

    def _add(self, segment: int, class_index: int) -> None:
        before = self.nearest.classes
        self.nearest.add(segment, class_index)
        was_predicted = bool(before[segment] == class_index)
        changed_share = float(np.mean(before != self.nearest.classes))
        self.effects.append(LabelEffect(was_predicted, changed_share))

    def label(self, segment: int, class_index: int) -> None:
        """Give a segment a class, and save."""
        if not (0 <= segment < len(self.edges_s) - 1 and 0 <= class_index < len(self.classes)):
            raise UsageError("There is no such segment or class. Reload the page.")
        self._write(self.classes, [*self.nearest.labels, (segment, class_index)])
        self._add(segment, class_index)
        self.undone = [label for label in self.undone if label[0] != segment]

    def undo(self) -> int:
        """Take back the last label, and save. Returns its segment."""
        *kept, last = self.nearest.labels
        self._write(self.classes, kept)
        self.undone.append(last)
        self.effects.pop()
        return self.nearest.undo()

    def redo(self) -> int:
        """Give again the label that was last taken back, and save. Returns its segment."""
        *earlier, (segment, class_index) = self.undone
        self.label(segment, class_index)
        self.undone = earlier  # Those of the same segment stay too, unlike after a new label.
        return segment

    def save(self) -> None:
        """Write the labels that were given. Predictions are not stored, since they follow from those."""
        self._write(self.classes, self.nearest.labels)

    def _write(self, classes: list[str], labels: list[tuple[int, int]]) -> None:
        recording = str(self.recording)
        with suppress(ValueError):  # There is no relative path to another drive.
            recording = Path(os.path.relpath(recording, self.path.resolve().parent)).as_posix()
        saved = replace(
            self._saved,
            recording=recording,
            duration_s=self.edges_s[-1],
            fingerprint=self.material.fingerprint,
            classes=classes,
            labels=[
                (self.edges_s[segment], self.edges_s[segment + 1], classes[class_index])
                for segment, class_index in labels
            ],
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
