"""A run's events.tsv, and the file that describes its columns."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.files.recording import Recording
from acquisition.files.text import as_cell
from assist.events import BlinkFound, Event, Message, Selection

PAUSE = "BAD_pause"  # MNE leaves out an epoch that spans an annotation whose name begins with BAD.
ABSENT = "n/a"  # This is how BIDS writes a missing value.
# The `value` of each event that is no cue. These lie above any cue's code, and are the same in every run.
VALUES = {"blink": 1_000_001, "selection": 1_000_002, "message": 1_000_003, PAUSE: 1_000_004}
COLUMNS = {
    "trial_type": "cue/CODE, blink, selection, message, or BAD_pause where samples are missing.",
    "value": "A cue's code, or a number above a million for each other type.",
    "sample": "The event's sample, counted from 0.",
    "amplitude": "A blink's size in microvolts, as Blinkspeak's detector found it.",
    "confidence": "A selection's probability, from 0 to 1.",
}
OPTIONAL_COLUMNS = {
    "words": "The item that was selected, or the sentence that was said.",
    "target": "The item or the cell that the person was to choose, as the list of runs gave it.",
    "is_target": "1 if the cue showed the target, and 0 if it did not.",
}


@dataclass(frozen=True)
class EventRow:
    """One line of events.tsv. `COLUMNS` and `OPTIONAL_COLUMNS` describe the fields."""

    sample: int
    trial_type: str
    value: int
    amplitude: float | str = ABSENT
    confidence: float | str = ABSENT
    words: str = ABSENT
    target: str = ABSENT
    is_target: int | str = ABSENT


@dataclass(frozen=True)
class Target:
    """What a listed run was meant to choose."""

    name: str
    codes: frozenset[int]  # of the cues that showed it; empty if that is not known


def cell(text: str) -> str:
    """The text on one line, in a form that a spreadsheet will not run as a formula."""
    one_line = " ".join(text.replace('"', "'").split())
    return as_cell(one_line) or ABSENT


def event_rows(
    recording: Recording, events: Iterable[Event], target: Target | None, with_words: bool
) -> list[EventRow]:
    """The cues, pauses, blinks, selections and messages of a recording, in order of time."""

    def row(time_s: float, trial_type: str) -> EventRow:
        sample = min(max(round(time_s * recording.rate_hz), 0), recording.n_samples - 1)
        return EventRow(sample, trial_type, VALUES[trial_type])

    rows = [EventRow(sample, f"cue/{code}", code) for sample, code in recording.cues]
    if target:
        rows = [
            replace(
                cue,
                target=cell(target.name),
                is_target=int(cue.value in target.codes) if target.codes else ABSENT,
            )
            for cue in rows
        ]
    rows += [EventRow(sample, PAUSE, VALUES[PAUSE]) for sample in recording.breaks]
    for event in events:
        if isinstance(event, BlinkFound):
            rows.append(replace(row(event.time_s, "blink"), amplitude=event.amplitude_uv))
        elif isinstance(event, Selection) and event.kind == "selection":
            words = cell(event.item) if with_words else ABSENT
            rows.append(replace(row(event.time_s, "selection"), confidence=event.confidence, words=words))
        elif isinstance(event, Message) and with_words:
            rows.append(replace(row(event.time_s, "message"), words=cell(event.text)))
    return sorted(rows, key=lambda each: each.sample)


def write_events(path: Path, rows: Sequence[EventRow], rate_hz: float, with_words: bool) -> None:
    """Write the table to `path`, and its description beside it."""
    wanted = ["words"] if with_words else []
    if any(row.target != ABSENT for row in rows):
        wanted += ["target", "is_target"]
    columns = COLUMNS | {name: OPTIONAL_COLUMNS[name] for name in wanted}
    with path.open("w", encoding="utf-8", newline="\n") as file:
        print("onset", "duration", *columns, sep="\t", file=file)
        for row in rows:
            print(row.sample / rate_hz, 0.0, *(getattr(row, name) for name in columns), sep="\t", file=file)
    descriptions = {name: {"Description": text} for name, text in columns.items()}
    path.with_suffix(".json").write_text(json.dumps(descriptions, indent=4) + "\n", "utf-8")
