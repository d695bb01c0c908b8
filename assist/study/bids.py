"""Writes a BIDS data set, through MNE-BIDS. Names, dates and words stay out unless they are asked for."""

import itertools
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np

from acquisition import montage
from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.files.text import as_cell
from assist.console import say
from assist.errors import UsageError
from assist.events import BlinkFound, Event, Message, Selection
from assist.profile import recordings
from assist.profile.options import Options
from assist.profile.pretrained import require_extra
from assist.study.reading.playback import Playback, foreign_inputs
from assist.study.replay import foreign_playback, signal_of

TASK = "blinkspeak"
PAUSE = "BAD_pause"  # MNE leaves out an epoch that spans it
# Above any cue's code, and the same in every run.
VALUES = {"blink": 1_000_001, "selection": 1_000_002, "message": 1_000_003, PAUSE: 1_000_004}
COLUMNS = {
    "trial_type": "cue/CODE, blink, selection, message, or BAD_pause where samples are missing.",
    "amplitude": "A blink's size in microvolts, as Blinkspeak's detector found it.",
    "confidence": "A selection's probability, from 0 to 1.",
    "words": "The item that was selected, or the sentence that was said.",
}


@dataclass(frozen=True)
class Wishes:
    subject: str | None
    with_words: bool
    mains_hz: int | None
    reference: str


@dataclass(frozen=True)
class _Mark:
    time_s: float
    trial_type: str
    value: int
    amplitude: float | str = "n/a"
    confidence: float | str = "n/a"
    words: str = "n/a"


def _decoded(options: Options, path: Path, recording: Recording) -> Iterable[Event]:
    """A session's events as they were then. Another program's file is decoded as far as it can be."""
    if recordings.is_session(path):
        return recordings.read_journal(path)
    with suppress(SourceError):  # it has no cues of this board
        return foreign_playback(options, recording).events()
    try:
        return Playback(recording, options.model().detector_only, foreign_inputs(recording, None)).events()
    except SourceError as error:
        options.console.warn(f"No blinks are exported. {error}")
        return []


def _cell(text: str) -> str:
    """On one line, and no formula for a spreadsheet."""
    return as_cell(" ".join(text.replace('"', "'").split())) or "n/a"


def _marks(recording: Recording, events: Iterable[Event], with_words: bool) -> list[_Mark]:
    marks = [_Mark(sample / recording.rate_hz, f"cue/{code}", code) for sample, code in recording.cues]
    marks += [_Mark(sample / recording.rate_hz, PAUSE, VALUES[PAUSE]) for sample in recording.breaks]
    for event in events:
        if isinstance(event, BlinkFound):
            marks.append(_Mark(event.time_s, "blink", VALUES["blink"], amplitude=event.amplitude_uv))
        elif isinstance(event, Selection) and event.kind == "selection":
            words = _cell(event.item * with_words)
            marks.append(_Mark(event.time_s, event.kind, VALUES[event.kind], "n/a", event.confidence, words))
        elif isinstance(event, Message) and with_words:
            marks.append(_Mark(event.time_s, "message", VALUES["message"], words=_cell(event.text)))
    return sorted(marks, key=lambda mark: mark.time_s)


def _kind(name: str) -> str:
    if own := re.search("(?i)e[ocm]g", name):
        return own[0].lower()
    return "eeg" if montage.is_site(name) or re.match(r"(?i)eeg|\d+$", name) else "misc"


def _raw(recording: Recording, wishes: Wishes) -> mne.io.RawArray:
    """A new one, so that nothing of the file's own header comes along."""
    kinds = [_kind(name) for name in recording.names]
    kinds = kinds if "eeg" in kinds else [kind.replace("misc", "eeg") for kind in kinds]
    values, at = np.empty((len(kinds), recording.n_samples)), 0
    for chunk in recording.chunks(range(len(kinds))):
        values[:, at : at + chunk.shape[1]] = chunk
        at += chunk.shape[1]
    values *= [[1.0 if kind == "misc" else 1e-6] for kind in kinds]
    info = mne.create_info([_cell(name) for name in recording.names], recording.rate_hz, kinds)
    info["line_freq"] = wishes.mains_hz
    return mne.io.RawArray(values, info)


def _write(recording: Recording, marks: list[_Mark], root: Path, subject: str, wishes: Wishes) -> Path:
    import mne_bids
    import pandas

    taken = {
        int(run[1])
        for file in root.glob(f"sub-{subject}/eeg/*")
        if (run := re.search(r"_run-(\d+)", file.name))
    }
    target = mne_bids.BIDSPath(
        subject, task=TASK, run=f"{max(taken, default=0) + 1:02}", datatype="eeg", root=root
    )
    samples = np.rint([mark.time_s * recording.rate_hz for mark in marks]).clip(0, recording.n_samples - 1)
    columns = {name: text for name, text in COLUMNS.items() if name != "words" or wishes.with_words}
    events = {
        "events": np.array(
            [(sample, 0, mark.value) for sample, mark in zip(samples, marks, strict=True)], int
        ),
        "event_id": {mark.trial_type: mark.value for mark in marks},
        "event_metadata": pandas.DataFrame({name: [getattr(m, name) for m in marks] for name in columns}),
        "extra_columns_descriptions": columns,
    }
    target = mne_bids.write_raw_bids(
        _raw(recording, wishes), target, format="BrainVision", allow_preload=True, **events if marks else {}
    )
    facts = {
        "TaskDescription": "Choosing by blinks. A cue's value is its code; blinks are model-labelled.",
        "EEGReference": wishes.reference.replace("unknown", "n/a"),
        "Manufacturer": "n/a",  # and not that of the file format
        "RecordingType": "discontinuous" if recording.breaks else "continuous",
        "SoftwareVersions": f"Blinkspeak {version('blinkspeak')}",
    }
    mne_bids.update_sidecar_json(target.copy().update(suffix="eeg", extension=".json"), facts)
    return target.fpath


def _require_place(root: Path, subject: str | None) -> None:
    if subject is not None and not re.fullmatch("[A-Za-z0-9]{1,40}", subject):
        raise UsageError(f"The subject {subject!r} must be letters and digits only, as in --subject 01.")
    if root.is_file() or (any(root.glob("[!.]*")) and not (root / "dataset_description.json").is_file()):
        raise UsageError(f"{root} holds other things, and is no BIDS data set. Give --bids a new folder.")


def export(options: Options, paths: Sequence[Path], root: Path, wishes: Wishes) -> None:
    """Each recording becomes a new run, so nothing is overwritten. If one cannot be read, none is written."""
    require_extra("bids")
    _require_place(root, wishes.subject)
    sources = []
    for path in dict.fromkeys(paths):
        recording = signal_of(options, path)
        options.console.warn(*recording.warnings)
        sources.append(
            (path, recording, _marks(recording, _decoded(options, path, recording), wishes.with_words))
        )
    numbers = (f"{n:02}" for n in itertools.count(1) if not (root / f"sub-{n:02}").exists())
    subjects: dict[Path, str] = {}
    for path, recording, marks in sources:
        in_profile = recordings.is_session(path) and path.resolve().parent.name == "recordings"
        person = path.resolve().parent if in_profile else path
        subjects[person] = subjects.get(person) or wishes.subject or next(numbers)
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            written = _write(recording, marks, root, subjects[person], wishes)
        say(f"Wrote {path} as {written}")
