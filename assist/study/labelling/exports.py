"""Labels as CSV, ARFF and MNE annotations. Each says which were given, and which predicted."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import mne

from acquisition.files.text import csv_bytes
from assist.errors import UsageError
from assist.study.labelling.label_file import Labelling
from assist.study.labelling.material import LabelSource


@dataclass(frozen=True)
class _Segment:
    """One segment, as it is exported."""

    start_s: float
    end_s: float
    label: str
    source: LabelSource


def _segments(labelling: Labelling) -> Iterator[_Segment]:
    given = labelling.nearest.given
    if not given:  # Nothing can be predicted either.
        raise UsageError(
            f"{labelling.path} has no labels to export. Label some segments first, or give the --out or "
            "--profile with which you labelled."
        )
    edges_s = labelling.edges_s.tolist()
    for i, class_index in enumerate(labelling.nearest.classes.tolist()):
        source = LabelSource.GIVEN if i in given else LabelSource.PREDICTED
        yield _Segment(edges_s[i], edges_s[i + 1], labelling.classes[class_index], source)


def to_csv(labelling: Labelling) -> bytes:
    """A line for each segment."""
    rows = [(each.start_s, each.end_s, each.label, each.source.value) for each in _segments(labelling)]
    return csv_bytes([("start_s", "end_s", "label", "source"), *rows])


def to_arff(labelling: Labelling) -> bytes:
    """A table for Weka, with each segment's times, features, source and class."""
    import arff

    material = labelling.material
    numeric = [(name, "NUMERIC") for name in ("start_s", "end_s", *material.feature_names)]
    sources = [source.value for source in LabelSource]
    attributes = [*numeric, ("source", sources), ("class", labelling.classes)]
    rows = []
    for segment, features in zip(_segments(labelling), material.table.tolist(), strict=True):
        rounded = [float(f"{value:.7g}") for value in features]
        rows.append([segment.start_s, segment.end_s, *rounded, segment.source.value, segment.label])
    return str(arff.dumps({"relation": "segments", "attributes": attributes, "data": rows})).encode()


def _for_fif(name: str) -> str:
    """FIF holds Latin-1, and MNE restores other letters only from references of six digits."""
    return "".join(char if ord(char) < 256 and char != "&" else f"&#{ord(char):06d};" for char in name)


def to_annotations(labelling: Labelling) -> bytes:
    """An annotation for each stretch of like segments. It is FIF, as MNE's text formats split at commas."""
    onsets_s = []
    durations_s = []
    descriptions = []
    for (label, source), group in groupby(_segments(labelling), lambda each: (each.label, each.source)):
        stretch = list(group)
        onsets_s.append(stretch[0].start_s)
        durations_s.append(stretch[-1].end_s - stretch[0].start_s)
        descriptions.append(_for_fif(label if source is LabelSource.GIVEN else f"predicted/{label}"))
    with tempfile.TemporaryDirectory() as folder:  # MNE writes annotations only to a named file.
        path = Path(folder, "labels-annot.fif")
        mne.Annotations(onsets_s, durations_s, descriptions).save(path, verbose="error")
        return path.read_bytes()


EXPORTS: dict[str, Callable[[Labelling], bytes]] = {".csv": to_csv, ".arff": to_arff, ".fif": to_annotations}
