"""Adds a run to a BIDS data set. MNE-BIDS describes it, and the signal is copied piece by piece."""

import itertools
import re
import shutil
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np

from acquisition.files.brainvision.vhdr import Channel, header_text
from acquisition.files.raws import type_by_name
from acquisition.files.recording import Recording
from acquisition.markers import BOARD_NOTE, cue_text
from assist.study.bids.event_table import ABSENT, cell

TASK = "blinkspeak"


def _channel_types(recording: Recording) -> list[str]:
    types = [
        type_by_name(name) or ("eeg" if re.match(r"(?i)eeg|\d+$", name) else "misc")
        for name in recording.names
    ]
    if "eeg" not in types:  # An EEG data set needs EEG, so channels of no known type are taken for it.
        types = ["eeg" if kind == "misc" else kind for kind in types]
    return ["misc" if i in recording.triggers else kind for i, kind in enumerate(types)]


def _write_signal(header: Path, recording: Recording, info: mne.Info) -> None:
    """Fill the files that MNE-BIDS wrote of a stand-in. It would hold the whole signal many times over."""
    data, markers = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    units = [ABSENT if kind == "misc" else "µV" for kind in info.get_channel_types()]
    channels = [Channel(name, 1, unit) for name, unit in zip(info.ch_names, units, strict=True)]
    text = header_text(data.name, recording.rate_hz, channels, MarkerFile=markers.name)
    comment = f"\n[Comment]\n{BOARD_NOTE}{recording.board}\n" if recording.board else ""
    header.write_text(text + comment, "utf-8")
    marks = [(sample, "New Segment,") for sample in (0, *recording.breaks)]
    marks += [(sample, f"Stimulus,{cue_text(code)}") for sample, code in recording.cues]
    lines = [f"Mk{i}={label},{sample + 1},1,0\n" for i, (sample, label) in enumerate(sorted(marks), 1)]
    with markers.open("a", encoding="utf-8") as marker_file:
        marker_file.writelines(lines)
    with data.open("wb") as file:
        for chunk in recording.chunks(range(len(channels))):
            file.write(chunk.T.astype("<f4").tobytes())


class DataSet:
    """The data set at `root`, which may be absent. Whatever is new or changed is written to `draft`."""

    def __init__(self, root: Path, draft: Path) -> None:
        self._root = root
        self._draft = draft
        self._copy_to_draft("README*", "participants.*", "dataset_description.json")

    def _copy_to_draft(self, *patterns: str) -> None:
        """MNE-BIDS must find the files that it adds to, or leaves as they are."""
        for path in (path for pattern in patterns for path in self._root.glob(pattern)):
            copy = self._draft / path.relative_to(self._root)
            if not copy.exists():
                copy.parent.mkdir(exist_ok=True)
                shutil.copy2(path, copy)

    def _find(self, pattern: str) -> list[Path]:
        return [*self._root.glob(pattern), *self._draft.glob(pattern)]

    def free_subject(self) -> str:
        """The lowest number that no subject has."""
        return next(f"{n:02}" for n in itertools.count(1) if not self._find(f"sub-{n:02}"))

    def _next_run(self, subject: str) -> str:
        matches = [re.search(r"_run-(\d+)", file.name) for file in self._find(f"sub-{subject}/eeg/*")]
        return f"{max((int(match[1]) for match in matches if match), default=0) + 1:02}"

    def add_run(self, recording: Recording, subject: str, facts: Mapping[str, object]) -> Path:
        """Write the subject's next run, with these `facts` in its sidecar. Gives its header in the draft."""
        import mne_bids

        self._copy_to_draft(f"sub-{subject}/sub-{subject}_scans.*")
        place = mne_bids.BIDSPath(
            subject, task=TASK, run=self._next_run(subject), datatype="eeg", root=self._draft
        )
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            info = mne.create_info(
                list(map(cell, recording.names)), recording.rate_hz, _channel_types(recording)
            )
            bad = recording.raw.info["bads"]
            info["bads"] = [
                ours for ours, its in zip(info.ch_names, recording.raw.ch_names, strict=True) if its in bad
            ]
            stand_in = mne.io.RawArray(np.zeros((len(info.ch_names), 2)), info)
            written = mne_bids.write_raw_bids(stand_in, place, format="BrainVision", allow_preload=True)
            sidecar = {
                "TaskDescription": "Choosing by blinks, which are model-labelled. A cue's value is its code.",
                "Manufacturer": ABSENT,  # MNE-BIDS would name the maker of the file format.
                "RecordingDuration": (recording.n_samples - 1) / recording.rate_hz,  # as MNE-BIDS counts it
                "RecordingType": "discontinuous" if recording.breaks else "continuous",
                "SoftwareVersions": f"Blinkspeak {version('blinkspeak')}",
                **facts,
            }
            mne_bids.update_sidecar_json(written.copy().update(suffix="eeg", extension=".json"), sidecar)
        _write_signal(written.fpath, recording, info)
        return Path(written.fpath)
