"""Scored recordings: nights with their hypnograms, for training and comparing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.files.edf import start_of
from assist.errors import UsageError
from assist.study.reading.file_lists import TableRow, read_table
from assist.study.reading.fingerprints import DistinctRecordings, fingerprint
from assist.study.reading.playback import open_signal
from assist.study.sleep.hypnograms import read_hypnogram
from assist.study.sleep.nights import load_night
from models.sleep.night import UNSCORED, Night

MIN_EPOCHS = 6  # A comparison splits a night into thirds, and needs a few epochs in each part.


@dataclass(frozen=True)
class ScoredNight:
    """A night, with the stages that a scorer gave it."""

    name: str
    person: str  # empty if the list names nobody
    fingerprint: str
    channels: tuple[str, ...]  # the names of its EEG channels
    night: Night
    stages: np.ndarray  # (usable epochs,): indices into STAGES, or UNSCORED


def _pairs(paths: Sequence[Path]) -> list[tuple[Path, Path, TableRow]]:
    """(recording, hypnogram, its row), from one CSV list or from the paths themselves."""
    if len(paths) == 1:
        listed = read_table(paths[0], ["recording", "hypnogram"])
        return [(recording, hypnogram, row) for (recording, hypnogram), row in listed]
    if len(paths) % 2:
        raise UsageError(
            "Give each recording followed by its hypnogram, or one CSV list of recording,hypnogram."
        )
    return [(*pair, TableRow({}, "")) for pair in zip(paths[::2], paths[1::2], strict=True)]


def read_scored(
    paths: Sequence[Path],
    mapping: Mapping[str, str],
    wanted: Sequence[str],
    counts: Sequence[int],
    numbering: str,
    warn: Callable[..., None],
) -> list[ScoredNight]:
    """Read one CSV list of nights, or recordings that are each followed by their hypnogram.

    `wanted` and `counts` are as for `load_night`, and `numbering` as for `read_hypnogram`. So that their
    features match, each night keeps only as many channels of each kind as all of them have.
    """
    found = []
    distinct = DistinctRecordings()
    for path, hypnogram, row in _pairs(paths):
        recording = open_signal(path, mapping)
        content = fingerprint(recording)
        distinct.add(str(path), content)
        warn(*recording.warnings)
        start = recording.clock.get(0) or start_of(recording.path)
        stages = read_hypnogram(hypnogram, recording.duration_s, numbering, warn, start)
        loaded_night = load_night(recording, wanted or row.cells.get("channel", "").split(), counts)
        stages = stages[loaded_night.usable]
        if np.sum(stages != UNSCORED) < MIN_EPOCHS:
            raise UsageError(
                f"{path} has under {MIN_EPOCHS} scored epochs with a usable signal. Leave it out."
            )
        found.append(
            ScoredNight(path.name, row.person, content, loaded_night.channels, loaded_night.night, stages)
        )
    shared_counts = tuple(np.min([scored.night.counts for scored in found], axis=0).tolist())
    n_eeg = shared_counts[0]
    return [
        replace(scored, night=scored.night.first(shared_counts), channels=scored.channels[:n_eeg])
        for scored in found
    ]
