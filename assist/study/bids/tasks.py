"""Writes a BIDS data set, through MNE-BIDS. Names, dates and words stay out unless they are asked for."""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import numpy as np

from acquisition.errors import SourceError
from acquisition.files.raws import to_raw, type_by_name
from acquisition.files.recording import Recording
from acquisition.files.text import as_cell
from assist.console import say
from assist.errors import UsageError, require_extra
from assist.events import BlinkFound, Event, Message, Selection
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.reading.parts import open_part
from assist.study.reading.playback import Playback, foreign_inputs
from assist.study.replay import foreign_playback

TASK = "blinkspeak"
PAUSE = "BAD_pause"  # MNE leaves out an epoch that spans an annotation whose name begins with BAD.
ABSENT = "n/a"  # This is how BIDS writes a missing value.
# The `value` of each event that is no cue. These lie above any cue's code, and are the same in every run.
VALUES = {"blink": 1_000_001, "selection": 1_000_002, "message": 1_000_003, PAUSE: 1_000_004}
COLUMNS = {
    "trial_type": "cue/CODE, blink, selection, message, or BAD_pause where samples are missing.",
    "amplitude": "A blink's size in microvolts, as Blinkspeak's detector found it.",
    "confidence": "A selection's probability, from 0 to 1.",
    "words": "The item that was selected, or the sentence that was said.",
}


@dataclass(frozen=True)
class ExportOptions:
    """What the user tells the export, beyond what the recordings hold."""

    subject: str | None  # None gives each person the next free number.
    with_words: bool  # The patient's words are private, so they are written only on request.
    mains_hz: int | None
    reference: str  # the reference electrode, or "unknown"


@dataclass(frozen=True)
class _EventRow:
    """One line of a run's events.tsv. `COLUMNS` describes the fields."""

    time_s: float
    trial_type: str
    value: int
    amplitude: float | str = ABSENT
    confidence: float | str = ABSENT
    words: str = ABSENT


def _decoded(options: Options, path: Path, recording: Recording) -> Iterable[Event]:
    """A session's events as they were then. Another program's file is decoded as far as it can be."""
    if recordings.is_session(path):
        return recordings.read_journal(path)
    with suppress(SourceError):  # A file without this board's cues still has blinks to export.
        return foreign_playback(options, recording).events()
    try:
        return Playback(recording, options.model().detector_only, foreign_inputs(recording, None)).events()
    except SourceError as error:
        options.console.warn(f"No blinks are exported. {error}")
        return []


def _cell(text: str) -> str:
    """The text on one line, in a form that a spreadsheet will not run as a formula."""
    one_line = " ".join(text.replace('"', "'").split())
    return as_cell(one_line) or ABSENT


def _event_rows(recording: Recording, events: Iterable[Event], with_words: bool) -> list[_EventRow]:
    """The cues, pauses, blinks, selections and messages of a recording, in order of time."""
    rows = [_EventRow(sample / recording.rate_hz, f"cue/{code}", code) for sample, code in recording.cues]
    rows += [_EventRow(sample / recording.rate_hz, PAUSE, VALUES[PAUSE]) for sample in recording.breaks]
    for event in events:
        if isinstance(event, BlinkFound):
            rows.append(_EventRow(event.time_s, "blink", VALUES["blink"], amplitude=event.amplitude_uv))
        elif isinstance(event, Selection) and event.kind == "selection":
            words = _cell(event.item) if with_words else ABSENT
            value = VALUES["selection"]
            rows.append(_EventRow(event.time_s, "selection", value, confidence=event.confidence, words=words))
        elif isinstance(event, Message) and with_words:
            rows.append(_EventRow(event.time_s, "message", VALUES["message"], words=_cell(event.text)))
    return sorted(rows, key=lambda row: row.time_s)


def _anonymous_raw(recording: Recording, mains_hz: int | None) -> mne.io.RawArray:
    """The recording without its date. Its cues and pauses are left out too, since they go in as events."""
    types = [
        type_by_name(name) or ("eeg" if re.match(r"(?i)eeg|\d+$", name) else "misc")
        for name in recording.names
    ]
    if "eeg" not in types:  # An EEG data set needs EEG, so channels of no known type are taken for it.
        types = ["eeg" if kind == "misc" else kind for kind in types]
    names = [_cell(name) for name in recording.names]
    misc = [i for i, kind in enumerate(types) if kind == "misc"]
    raw = to_raw(replace(recording, names=names, cues=[], breaks=[], clock={}, not_volts=misc), types)
    raw.info["line_freq"] = mains_hz
    return raw


def _next_run(root: Path, subject: str) -> str:
    """The number after that of the subject's last run."""
    matches = [re.search(r"_run-(\d+)", file.name) for file in root.glob(f"sub-{subject}/eeg/*")]
    last = max((int(match[1]) for match in matches if match), default=0)
    return f"{last + 1:02}"


def _event_arguments(recording: Recording, rows: list[_EventRow], with_words: bool) -> Mapping[str, Any]:
    """The keyword arguments by which `mne_bids.write_raw_bids` takes these events."""
    import pandas

    if not rows:
        return {}
    samples = np.rint([row.time_s * recording.rate_hz for row in rows]).clip(0, recording.n_samples - 1)
    columns = {name: text for name, text in COLUMNS.items() if name != "words" or with_words}
    return {
        "events": np.array([(sample, 0, row.value) for sample, row in zip(samples, rows, strict=True)], int),
        "event_id": {row.trial_type: row.value for row in rows},
        "event_metadata": pandas.DataFrame({name: [getattr(row, name) for row in rows] for name in columns}),
        "extra_columns_descriptions": columns,
    }


def _write_run(
    recording: Recording, rows: list[_EventRow], root: Path, subject: str, export_options: ExportOptions
) -> Path:
    """Add the recording as the subject's next run. Returns the path of its header file."""
    import mne_bids

    target = mne_bids.write_raw_bids(
        _anonymous_raw(recording, export_options.mains_hz),
        mne_bids.BIDSPath(subject, task=TASK, run=_next_run(root, subject), datatype="eeg", root=root),
        format="BrainVision",
        allow_preload=True,
        **_event_arguments(recording, rows, export_options.with_words),
    )
    facts = {
        "TaskDescription": "Choosing by blinks. A cue's value is its code; blinks are model-labelled.",
        "EEGReference": export_options.reference.replace("unknown", ABSENT),
        "Manufacturer": ABSENT,  # MNE-BIDS would name the maker of the file format.
        "RecordingType": "discontinuous" if recording.breaks else "continuous",
        "SoftwareVersions": f"Blinkspeak {version('blinkspeak')}",
    }
    mne_bids.update_sidecar_json(target.copy().update(suffix="eeg", extension=".json"), facts)
    return target.fpath


def _person_of(path: Path) -> Path:
    """A key that one person's recordings share. A profile is one person's, and any other file is its own."""
    if not recordings.is_session(path):
        return path
    folder = path.resolve()
    session = folder.parent if folder in recordings.parts(folder.parent) else folder
    return session.parent if session.parent.name == "recordings" else session


def _require_place(root: Path, subject: str | None) -> None:
    """Refuse a subject that BIDS does not allow, and a `root` that holds anything but a data set."""
    if subject is not None and not re.fullmatch("[A-Za-z0-9]{1,40}", subject):
        raise UsageError(f"The subject {subject!r} must be letters and digits only, as in --subject 01.")
    if root.is_file() or (any(root.glob("[!.]*")) and not (root / "dataset_description.json").is_file()):
        raise UsageError(f"{root} holds other things, and is no BIDS data set. Give --bids a new folder.")


def export(options: Options, paths: Sequence[Path], root: Path, export_options: ExportOptions) -> None:
    """Each part becomes a new run, so nothing is overwritten. If one cannot be read, none is written."""
    require_extra("bids")
    _require_place(root, export_options.subject)
    sources = []
    for path in dict.fromkeys(part for whole in paths for part in recordings.parts(whole)):
        recording = open_part(path, options.mapping)
        options.console.warn(*recording.warnings)
        rows = _event_rows(recording, _decoded(options, path, recording), export_options.with_words)
        sources.append((path, recording, rows))
    free_numbers = (f"{n:02}" for n in itertools.count(1) if not (root / f"sub-{n:02}").exists())
    subjects: dict[Path, str] = {}
    for path, recording, rows in sources:
        person = _person_of(path)
        if person not in subjects:
            subjects[person] = export_options.subject or next(free_numbers)
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            written = _write_run(recording, rows, root, subjects[person], export_options)
        say(f"Wrote {path} as {written}")
