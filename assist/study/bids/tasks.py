"""Exports recordings and lists of runs. Names, dates and words stay out unless they are asked for."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from acquisition.errors import SourceError
from acquisition.files.recording import Recording
from acquisition.files.text import decode
from assist.console import say
from assist.engine.inputs import Round
from assist.errors import UsageError, require_extra
from assist.events import Event
from assist.profile.options import Options
from assist.profile.records import recordings
from assist.study.bids.data_set import DataSet
from assist.study.bids.draft import draft_of
from assist.study.bids.event_table import ABSENT, Target, event_rows, write_events
from assist.study.reading.fingerprints import DistinctRecordings, fingerprint
from assist.study.reading.parts import open_part
from assist.study.reading.playback import Playback, foreign_inputs, paradigm_of
from assist.study.replay import foreign_playback
from assist.study.training.run_lists import ListedRun, listed_layout, read_list, target_index
from stimulus.layout import Layout


@dataclass(frozen=True)
class ExportOptions:
    """What the user tells the export, beyond what the recordings hold."""

    subject: str | None  # None gives each person the next free number.
    with_words: bool  # The patient's words are private, so they are written only on request.
    mains_hz: int | None
    reference: str  # the reference electrode, or "unknown"


@dataclass(frozen=True)
class _Source:
    """A recording, or one part of it, that becomes a run."""

    path: Path
    recording: Recording
    person: Hashable  # a key that one person's recordings share
    plan: Round | None = None  # the board and the paradigm of a listed run
    target: Target | None = None


def _decoded(options: Options, source: _Source) -> Iterable[Event]:
    """A session's events as they were then. Another program's file is decoded as far as it can be."""
    recording = source.recording
    if recordings.is_session(source.path):
        return recordings.read_journal(source.path)
    try:
        if source.plan:
            return Playback(recording, options.model(), foreign_inputs(recording, source.plan)).events()
        return foreign_playback(options, recording).events()
    except SourceError as error:  # A file without this board's cues still has blinks to export.
        if recording.n_listed_codes:  # The markers that --cue-codes left out would be lost.
            raise
        if recording.cues:
            options.console.warn(f"The codes are exported as they are, with no selection. {error}")
    try:
        detector = options.stored_model().detector_only
        return Playback(recording, detector, foreign_inputs(recording, None)).events()
    except SourceError as error:
        options.console.warn(f"No blinks are exported. {error}")
        return []


def _person_of(path: Path) -> Path:
    """A profile is one person's, and any other file is its own."""
    if not recordings.is_session(path):
        return path
    folder = path.resolve()
    session = folder.parent if folder in recordings.parts(folder.parent) else folder
    return session.parent if session.parent.name == "recordings" else session


def _is_run_list(path: Path) -> bool:
    """A headset's recording may be a CSV too, but it has no column "recording"."""
    if not path.is_file() or path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with path.open("rb") as file:
        return bool(
            re.search(
                r'(?im)(^|[,;\t|])[ "]*recording[ "]*[,;\t|]|[,;\t|][ "]*recording[ "]*$',
                decode(file.read(4096)),
            )
        )


def _target(options: Options, entry: ListedRun, layout: Layout, paradigm: str) -> Target:
    index = target_index(entry, layout)
    if layout.as_shown(paradigm) is not layout and entry.target.casefold() == layout.items[index].casefold():
        options.console.warn(
            f"{entry.where} does not say where {entry.target} stood in the matrix, so its cues are not "
            "marked. Give its cell, such as R3C1, or name the board."
        )
        return Target(entry.target, frozenset())
    codes = (code for code, items in layout.groups(paradigm).items() if index in items)
    return Target(entry.target, frozenset(codes))


def _listed(options: Options, path: Path, distinct: DistinctRecordings) -> Iterator[_Source]:
    for file, entry in read_list(path):
        wish = entry.paradigm if entry.paradigm != "auto" else str(options.given.get("paradigm", "auto"))
        for part in recordings.parts(file):
            recording = open_part(part, options.mapping, options.cue_codes)
            distinct.add(f"{part} ({entry.where})", fingerprint(recording))
            layout = listed_layout(options, entry, path.parent, recording)
            paradigm = paradigm_of(recording, layout, wish)
            plan = Round(layout.as_shown(paradigm), paradigm, "vote")
            target = _target(options, entry, layout, paradigm)
            yield _Source(part, recording, entry.person or _person_of(part), plan, target)


def _sources(options: Options, paths: Sequence[Path]) -> Iterator[_Source]:
    distinct = DistinctRecordings()
    for path in dict.fromkeys(part for whole in paths for part in recordings.parts(whole)):
        if _is_run_list(path):
            yield from _listed(options, path, distinct)
        else:
            recording = open_part(path, options.mapping, options.cue_codes)
            yield _Source(path, recording, _person_of(path))


def _require_place(root: Path, subject: str | None) -> None:
    """Refuse a subject that BIDS does not allow, and a `root` that holds anything but a data set."""
    if subject is not None and not re.fullmatch("[A-Za-z0-9]{1,40}", subject):
        raise UsageError(f"The subject {subject!r} must be letters and digits only, as in --subject 01.")
    if root.is_file() or (any(root.glob("[!.]*")) and not (root / "dataset_description.json").is_file()):
        raise UsageError(f"{root} holds other things, and is no BIDS data set. Give --bids a new folder.")


def export(options: Options, paths: Sequence[Path], root: Path, export_options: ExportOptions) -> None:
    """Each part becomes a new run, so nothing is overwritten. If anything fails, none is written."""
    require_extra("bids")
    _require_place(root, export_options.subject)
    sources = list(_sources(options, paths))
    if export_options.subject and len({each.person for each in sources if isinstance(each.person, str)}) > 1:
        raise UsageError("The list names several people, and --subject would make them one. Leave it out.")
    facts = {
        "EEGReference": export_options.reference.replace("unknown", ABSENT),
        "PowerLineFrequency": export_options.mains_hz or ABSENT,
    }
    subjects: dict[Hashable, str] = {}
    written = []
    with draft_of(root) as draft:
        data_set = DataSet(root, draft)
        for source in sources:
            recording = source.recording
            rows = event_rows(recording, _decoded(options, source), source.target, export_options.with_words)
            options.console.warn(*recording.warnings)
            subject = subjects.setdefault(source.person, export_options.subject or data_set.free_subject())
            header = data_set.add_run(recording, subject, facts)
            if rows:
                table = header.with_name(header.name.replace("_eeg.vhdr", "_events.tsv"))
                write_events(table, rows, recording.rate_hz, export_options.with_words)
            whose = f" of {source.person}" if isinstance(source.person, str) else ""
            written.append(f"Wrote {source.path}{whose} as {root / header.relative_to(draft)}")
    say("\n".join(written))
