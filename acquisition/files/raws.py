"""Between our recordings and MNE's Raw objects."""

import re
from datetime import UTC

import mne
import numpy as np

from acquisition import montage
from acquisition.files.cues import trigger_levels
from acquisition.files.mne_formats import read_raw
from acquisition.files.reader import checked
from acquisition.files.recording import Recording
from acquisition.markers import BOARD_NOTE, cue_text


def from_raw(raw: mne.io.BaseRaw, cue_codes: str = "") -> Recording:
    """A view of `raw`, which is neither loaded nor changed. A channel marked bad is not used."""
    recording = read_raw(raw, "The Raw")
    recording.names = [f"{name} (bad)" if name in raw.info["bads"] else name for name in raw.ch_names]
    return checked(recording, {}, cue_codes=cue_codes)


def type_by_name(name: str) -> str:
    """MNE's type for a channel, if its name tells. Otherwise empty."""
    if named := re.search("(?i)e[ocm]g", name):
        return named[0].lower()
    return "eeg" if montage.is_site(name) else ""


def channel_types(recording: Recording) -> list[str]:
    """By name, and otherwise the file's own. MNE calls any channel EEG in a format that has no types."""
    own = recording.raw.get_channel_types()
    own = ["misc" if kind == "eeg" and i in recording.not_volts else kind for i, kind in enumerate(own)]
    kinds = [type_by_name(name) or kind for name, kind in zip(recording.names, own, strict=True)]
    return ["stim" if i in recording.triggers else kind for i, kind in enumerate(kinds)]


def to_raw(recording: Recording) -> mne.io.RawArray:
    """All of it in memory, in volts, with its cues and pauses as annotations."""
    kinds = channel_types(recording)
    values = np.empty((len(kinds), recording.n_samples))
    done = 0
    for chunk in recording.chunks(range(len(kinds))):
        values[:, done : done + chunk.shape[1]] = chunk
        done += chunk.shape[1]
    for i, kind in enumerate(kinds):
        if kind in ("eeg", "eog", "ecg", "emg") or (kind != "stim" and i not in recording.not_volts):
            values[i] *= 1e-6
        elif kind == "stim":
            values[i] = trigger_levels(recording, i)
    info = mne.create_info(recording.names, recording.rate_hz, kinds, verbose="error")
    info["description"] = BOARD_NOTE + recording.board if recording.board else None
    raw = mne.io.RawArray(values, info, verbose="error")
    bad = recording.raw.info["bads"]
    raw.info["bads"] = [
        ours for ours, its in zip(raw.ch_names, recording.raw.ch_names, strict=True) if its in bad
    ]
    if 0 in recording.clock:
        raw.set_meas_date(recording.clock[0].replace(tzinfo=UTC))  # as MNE does with a local time
    notes = [(sample, f"Stimulus/{cue_text(code)}") for sample, code in recording.cues]
    notes = notes or [marker for marker in recording.markers if 0 <= marker[0] < recording.n_samples]
    # MNE leaves out an epoch that spans the first of these, and filters each side of the second apart.
    notes += [(sample, text) for sample in recording.breaks for text in ("BAD boundary", "EDGE boundary")]
    onsets_s = [sample / recording.rate_hz for sample, _ in notes]
    return raw.set_annotations(mne.Annotations(onsets_s, 0.0, [text for _, text in notes]), verbose="error")
