"""Hypnograms in and out: EDF+ annotations, Profusion's XML, Visbrain's and Elan's text, or a table."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from itertools import groupby, pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from acquisition.errors import SourceError
from acquisition.files import edf
from acquisition.files.text import as_typed, decode, read_bytes
from assist.errors import UsageError
from assist.study.sleep.nights import whole_epochs
from assist.study.sleep.stage_codes import Span, spans_among, stages_of
from assist.study.sleep.stage_tables import (
    CLOCK,
    END_TOLERANCE_S,
    MAX_TIME_S,
    Scoring,
    after_start_s,
    bad_times,
    clock_s,
    numbers,
    table_spans,
)
from models.sleep.night import EPOCH_S, STAGES, UNSCORED

# A stage is an index into STAGES. UNSCORED is -1, so it indexes the last of these names.
NAMES = (*STAGES, "unscored")
EDF_NAMES = ("W", "N1", "N2", "N3", "R", "?")
MAX_BYTES = 32 * 2**20  # A larger file is no hypnogram, and is not read into memory.


def _edf_spans(path: Path, scoring: Scoring) -> list[Span]:
    """The spans from the signal's start. An EDF+ file counts from its own, which need not be the same."""
    try:
        notes = edf.read_notes(path)
    except (SourceError, OSError, ValueError) as error:
        raise UsageError(
            f"Cannot read the hypnogram {path} as EDF+. Check the path, or export it again."
        ) from error
    spans = spans_among(notes, scoring.numbering, scoring.source, scoring.warn)
    own_start = edf.start_of(path)
    return _aligned(spans, f"{own_start:%H:%M:%S}", scoring, own_start) if own_start else spans


def _aligned(
    spans: list[Span], own_clock: str, scoring: Scoring, own_start: datetime | None = None
) -> list[Span]:
    """Spans that count from the time of day `own_clock`, moved so that they count from the recording's."""
    source, start = scoring.source, scoring.start
    clock = CLOCK.search(own_clock)
    if not spans or not clock:
        return spans
    if not start:
        scoring.warn(
            f"{source} starts at {own_clock}, and its recording does not say when it starts. "
            "They are taken to start together."
        )
        return spans
    late_s = (own_start - start.replace(microsecond=0)).total_seconds() if own_start else np.inf
    if abs(late_s) > scoring.duration_s:  # A date may be missing or made anonymous.
        late_s = after_start_s(clock_s(clock), start)
    if not late_s or (not clock[3] and -60 < late_s < 0):  # A time without seconds names the same minute.
        return spans
    if not -max(span.end_s for span in spans) < late_s < scoring.duration_s:
        raise UsageError(
            f"{source} starts at {own_clock} and its recording at {start:%H:%M:%S}, "
            "so they do not overlap. Check that the two belong together, or correct the hypnogram's start."
        )
    scoring.warn(
        f"{source} starts {abs(late_s):.0f} s {'after' if late_s > 0 else 'before'} its recording, "
        "and its stages are moved to fit."
    )
    return [span._replace(onset_s=span.onset_s + late_s) for span in spans]


def _xml_codes(root: ElementTree.Element) -> list[tuple[float, float, str]]:
    """(onset_s, duration_s, code) from Profusion's list of epochs, or the events that the NSRR made of it."""
    epoch_s = float(root.findtext(".//EpochLength") or EPOCH_S)
    epochs = [(i * epoch_s, epoch_s, each.text or "?") for i, each in enumerate(root.iter("SleepStage"))]
    if epochs:
        return epochs
    events = []
    for event in root.iter("ScoredEvent"):
        concept = event.findtext("EventConcept")  # such as "Stage 2 sleep|2"
        if concept and event.findtext("EventType", "").startswith("Stages"):
            onset_s = float(event.findtext("Start", ""))
            duration_s = float(event.findtext("Duration", ""))
            events.append((onset_s, duration_s, concept.split("|")[-1]))
    return events


def _xml_spans(text: str, source: str) -> list[Span]:
    """The stages of Profusion's XML, or of the NSRR's. Both count 5 as REM."""
    try:
        if "<!DOCTYPE" in text:  # Neither has one, and its entities could fill the memory.
            raise ValueError("a document type")
        found = _xml_codes(ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text)))
        in_range = all(0 <= onset_s <= onset_s + length_s < MAX_TIME_S for onset_s, length_s, _ in found)
        if not found or not in_range:
            raise ValueError("no stages at possible times")
    except (ElementTree.ParseError, ValueError) as error:
        raise UsageError(
            f"{source} is damaged, or has no sleep stages as Profusion writes them. Export it again."
        ) from error
    onsets_s, lengths_s, codes = zip(*found, strict=True)
    return list(map(Span, onsets_s, lengths_s, stages_of(codes, "rk", source)))


def _visbrain_spans(text: str, source: str, numbering: str) -> list[Span]:
    """Visbrain writes each stage with the second at which it ends, below headers that start with a star."""
    rows = [re.split(r"[\s;,|]+", line.strip(), maxsplit=1) for line in text.replace('"', "").split("\n")]
    rows = [row for row in rows if row[0] and not re.match(r"(?i)\*|stage$", row[0])]
    stages = stages_of([row[0] for row in rows], numbering, source)
    try:
        edges_s = numbers(["0", *(row[-1].strip(";,| \t") for row in rows)])
    except ValueError as error:
        raise bad_times(source) from error
    if (np.diff(edges_s) < 0).any():
        raise bad_times(source)
    return list(map(Span, edges_s, np.diff(edges_s), stages))


def _elan_spans(text: str, source: str, warn: Callable[[str], None]) -> list[Span]:
    """Elan's .hyp has a code for each `time_base` seconds, and counts 5 as REM. Visbrain writes it too."""
    header, *listed = re.split(r"(?i)epoch_list", text, maxsplit=1)
    codes = re.findall(r'[^\s;,|"]+', re.sub(r"[.,]0+[;,|\t \"]*$", "", "".join(listed), flags=re.MULTILINE))
    base = re.search(r'(?i)time_base[\s;,|"]+(\d{1,6}(?:[.,]\d+)?)', header)
    step_s = float(base[1].replace(",", ".")) if base else 0
    if not step_s or not codes:
        raise UsageError(
            f"{source} is damaged: Elan's hypnogram needs a time_base in seconds, and stages after "
            "epoch_list. Export it again."
        )
    declared = re.search(r'(?i)epoch_nb[\s;,|"]+(\d{1,9})', header)
    if declared and (int(declared[1]) - len(codes)) * step_s >= EPOCH_S:
        warn(f"{source} is cut short: it has {len(codes)} of its {declared[1]} stages. The rest is unscored.")
    return [Span(i * step_s, step_s, stage) for i, stage in enumerate(stages_of(codes, "rk", source))]


def text_spans(text: str, scoring: Scoring) -> list[Span]:
    """The stages of a hypnogram in any of the text formats."""
    text = as_typed(text)
    if text.lstrip().startswith("<"):
        return _xml_spans(text, scoring.source)
    if first := re.search(r'(?im)^[ "]*\*duration_sec|\A\s*"?stage[\t ]+duration *$', text):
        spans = _visbrain_spans(text[first.start() :], scoring.source, scoring.numbering)
    elif re.search(r'(?im)^[ "]*(time_base|epoch_list)\b', text):
        spans = _elan_spans(text, scoring.source, scoring.warn)
    else:
        if not scoring.numbering and text.lstrip().lower().startswith("[hypnogram]"):
            scoring = replace(scoring, numbering="dreams")
        spans = table_spans(text, scoring)
    # A remark above the stages may say when they start. Rows that have times of day are placed already.
    remarks = [line for line in text.split("\n") if CLOCK.search(line)]
    stated = [CLOCK.search(line) for line in remarks if re.search("(?i)start|begin", line)]
    if stated and stated[0] and len(remarks) < len(spans):
        return _aligned(spans, stated[0][0], scoring)
    return spans


def _refuse_overlap(spans: list[Span], source: str) -> None:
    """Two stages at one time mean two scorers, or times that were misread, as 1,020 for 1.02."""
    for earlier, later in pairwise(sorted(span for span in spans if span.stage != UNSCORED)):
        if earlier.stage != later.stage and earlier.end_s - later.onset_s > EPOCH_S / 2:
            raise UsageError(
                f"{source} has both {NAMES[earlier.stage]} and {NAMES[later.stage]} at {later.onset_s:g} s. "
                "Keep one scoring, with its times as plain seconds."
            )


def read_hypnogram(
    path: Path, duration_s: float, numbering: str, warn: Callable[[str], None], start: datetime | None = None
) -> np.ndarray:
    """(epochs,): the commonest stage in each 30 s of a recording with this duration and start.

    A stage is an index into `STAGES`, or `UNSCORED`. `numbering` is as in `Scoring`.
    """
    data = read_bytes(path, MAX_BYTES)
    scoring = Scoring(str(path), duration_s, start, numbering, warn)
    if edf.is_edf(data[:256]) or path.suffix.lower() == ".edf":
        spans = _edf_spans(path, scoring)
    else:
        spans = text_spans(decode(data), scoring)
    _refuse_overlap(spans, scoring.source)
    end_s = max((span.end_s for span in spans if span.stage != UNSCORED), default=0)
    if not 0 < end_s <= duration_s + END_TOLERANCE_S:
        raise UsageError(
            f"{path} does not fit its recording: it scores up to {end_s / 60:.1f} minutes, and the recording "
            f"lasts {duration_s / 60:.1f}. Check that the two belong together."
        )
    each_second = np.full(whole_epochs(duration_s) * EPOCH_S, UNSCORED)
    for span in spans:
        each_second[max(0, round(span.onset_s)) : max(0, round(span.end_s))] = span.stage
    # bincount takes no negative number, so the stages are counted upwards from UNSCORED.
    epochs = each_second.reshape(-1, EPOCH_S)
    return np.array([np.bincount(epoch - UNSCORED).argmax() + UNSCORED for epoch in epochs])


def to_csv(stages: np.ndarray, confidences: np.ndarray, step_s: int) -> bytes:
    """A line for each step of `step_s`. Both arrays are (steps,), and a confidence is from 0 to 1."""
    lines = ["onset_s,duration_s,stage,confidence\n"]
    for i, (stage, confidence) in enumerate(zip(stages, confidences, strict=True)):
        lines.append(f"{i * step_s},{step_s},{NAMES[stage]},{confidence:.3f}\n")
    return "".join(lines).encode()


def to_edf(stages: np.ndarray, step_s: int, start: datetime | None) -> bytes:
    """An EDF+ file with no signal, and an annotation for each stretch of one stage. `stages` is (steps,)."""
    import edfio

    annotations = []
    onset_s = 0
    for stage, stretch in groupby(stages):
        length_s = step_s * len(list(stretch))
        annotations.append(edfio.EdfAnnotation(onset_s, length_s, f"Sleep stage {EDF_NAMES[stage]}"))
        onset_s += length_s
    file = edfio.Edf([], annotations=annotations, starttime=start.time() if start else None)
    if start and 1985 <= start.year < 2085:  # EDF writes a year in two digits.
        file.startdate = start.date()
    return file.to_bytes()
