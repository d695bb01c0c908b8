"""Opens the labelling page, or exports its labels."""

import hashlib
import secrets
import time
import webbrowser
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

from acquisition import montage
from assist.console import say
from assist.errors import REFUSALS, UsageError
from assist.profile.atomic_write import write_atomically
from assist.profile.options import Options
from assist.study.labelling.exports import EXPORTS
from assist.study.labelling.label_file import DEFAULT_SEGMENT_S, Labelling, SavedLabels, held, load_saved
from assist.study.labelling.material import read_material
from assist.study.labelling.page import LabellingPage
from assist.study.reading.parts import mapping_for
from assist.web import server

DEFAULT_PORT = 8660


@dataclass(frozen=True)
class SegmentOptions:
    """The segments, channels and classes that the user asks for. None keeps what saved labels have."""

    length_s: float | None  # of a segment; 0 means adaptive segments
    channels: list[str] | None
    classes: list[str]


def _path_in_profile(options: Options, recording: Path) -> Path:
    """Where a recording's labels are kept if the user names no file."""
    assert options.profile
    tag = hashlib.sha256(bytes(recording)).hexdigest()[:6]  # It tells apart recordings that share a name.
    return options.profile.folder / "labels" / f"{recording.stem}-{tag}.json"


def _start_or_resume(
    options: Options, recording: Path, segment_options: SegmentOptions, path: Path
) -> Labelling:
    if not path.exists():
        fresh = SavedLabels(
            recording=str(recording),
            length_s=DEFAULT_SEGMENT_S if segment_options.length_s is None else segment_options.length_s,
            mapping=options.settings.channels if mapping_for(recording, options.mapping) else "",
            channels=segment_options.channels or [],
            classes=segment_options.classes,
        )
        return Labelling(fresh, path)
    saved = load_saved(path)
    # The folder is not compared, since the recording may have moved, even from another system.
    saved_name = PureWindowsPath(saved.recording).name
    if (
        saved_name != recording.name
        or segment_options.length_s not in (None, saved.length_s)
        or segment_options.channels not in (None, saved.channels)
    ):
        raise UsageError(
            f"{path} holds labels of another recording, other segments or other channels. "
            "Give --out a new file."
        )
    if not saved.fingerprint and Path(saved.recording).resolve() != recording:
        # Version 1 kept none, but the recording that it labels may still be where it was.
        with suppress(*REFUSALS, OSError):
            mapping = montage.parse_mapping(saved.mapping)
            labelled = read_material(Path(saved.recording), saved.length_s, mapping, saved.channels)
            saved.fingerprint = labelled.fingerprint
    labelling = Labelling(
        replace(saved, recording=str(recording), classes=[*saved.classes, *segment_options.classes]), path
    )
    say(f"Resuming, with {len(saved.labels)} labels.")
    return labelling


def label(
    options: Options,
    recording: Path,
    segment_options: SegmentOptions,
    out: Path | None,
    exports: list[Path],
    browse: bool,
    port: int = 0,
) -> None:
    """Write the `exports` or, given none, serve the page until Ctrl-C, on `port` if one is chosen."""
    if any(path.suffix.lower() not in EXPORTS for path in exports):
        raise UsageError(
            "Give --export a name that ends in .csv, .arff or, for MNE's annotations, -annot.fif."
        )
    if out and out.suffix.lower() != ".json":
        raise UsageError("Give --out a name that ends in .json, by which train knows a file of labels.")
    options.may_write(*exports)
    say(f"Reading {recording}")
    recording = recording.resolve()
    labels_path = out or _path_in_profile(options, recording)
    with nullcontext() if exports else held(labels_path):  # An export only reads the labels.
        labelling = _start_or_resume(options, recording, segment_options, labels_path)
        options.console.warn(*labelling.material.warnings)
        for path in exports:
            write_atomically(path, EXPORTS[path.suffix.lower()](labelling))
            say(f"Wrote {path}")
        if not exports:
            _serve(labelling, browse, port)


def _serve(labelling: Labelling, browse: bool, port: int) -> None:
    labelling.save()
    token = secrets.token_urlsafe(18)
    routes = LabellingPage(labelling).routes
    with server.serve(routes, lambda: token, port or DEFAULT_PORT, exact=bool(port)) as address:
        say(f"Each label is saved to {labelling.path}\nThe labelling page, until Ctrl-C: {address}")
        if browse:
            webbrowser.open(address)
        while True:
            time.sleep(1)
