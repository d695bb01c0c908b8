"""Hypnograms in and out: EDF+ annotations, Profusion's XML, Visbrain's and Elan's text, or a table."""

import re
from collections.abc import Callable
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from acquisition.errors import SourceError
from acquisition.files import edf
from acquisition.files.tables.fields import with_point
from acquisition.files.text import as_typed, decode, read_bytes
from assist.errors import UsageError
from assist.study.reading.file_lists import DELIMITERS, rows_of
from assist.study.sleep.nights import whole_epochs
from models.sleep.night import EPOCH_S, STAGES, UNSCORED

# A stage is an index into STAGES. UNSCORED is -1, so it indexes the last of these names.
NAMES = (*STAGES, "unscored")
EDF_NAMES = ("W", "N1", "N2", "N3", "R", "?")
W, N1, N2, N3, REM = range(len(STAGES))
# The older scoring of Rechtschaffen and Kales ("rk") has stages 3 and 4, which together are N3.
_STAGE_BY_WORD = {
    **dict.fromkeys(("w", "wake", "awake"), W),
    **dict.fromkeys(("n1", "s1", "nrem1", "stage1"), N1),
    **dict.fromkeys(("n2", "s2", "nrem2", "stage2"), N2),
    **dict.fromkeys(("n3", "s3", "nrem3", "stage3", "n4", "s4", "nrem4", "stage4"), N3),
    **dict.fromkeys(("r", "rem"), REM),
    **dict.fromkeys(
        ("?", "unscored", "uns", "art", "m", "mt", "movement", "movementtime", "-1", "-2"), UNSCORED
    ),
}
# The stage that each number means, from 0 upwards.
NUMBERINGS = {
    "aasm": (W, N1, N2, N3, REM),
    "rk": (W, N1, N2, N3, N3, REM, UNSCORED, UNSCORED, UNSCORED, UNSCORED),
    "dreams": (N3, N3, N2, N1, REM, W),
}
MAX_BYTES = 32 * 2**20  # A larger file is no hypnogram, and is not read into memory.
MAX_TIME_S = 1e9  # A time beyond this, or one that is no number, means that the file is damaged.
END_TOLERANCE_S = (
    2 * EPOCH_S
)  # A hypnogram and its recording may end this far apart, as scorers round differently.
STEPS_S = (EPOCH_S, 5, 1)  # A list of codes without times has one code for each of one of these.
DAY_S = 86400
_ONSET_TITLE = re.compile("onset|start_s|time_s")


class Span(NamedTuple):
    """A stretch of one stage."""

    onset_s: float
    duration_s: float
    stage: int

    @property
    def end_s(self) -> float:
        """When the stretch is over."""
        return self.onset_s + self.duration_s


def _stage(code: str, numbering: str, source: str) -> int:
    """The stage that is written as, for example, "Sleep stage W", "N2", "stage_4", "3.0" or "3e+00"."""
    word = re.sub(r"[\s_]", "", code.lower())
    # "stage" stays before a digit, since "stage 4" is deep sleep under every numbering and "4" is not.
    word = re.sub(r"^(sleep)?stage(?=\D)|^sleep(?=stage)|[.,]0*(e\+?0+)?$|(?<=\d)e\+?0+$", "", word)
    stage_by_number = {str(number): stage for number, stage in enumerate(NUMBERINGS[numbering])}
    stage = (_STAGE_BY_WORD | stage_by_number).get(word)
    if stage is None:
        raise UsageError(
            f"{source} has the unknown stage code {code[:30]!r}. "
            "Use W, N1, N2, N3, REM or ?; "
            f"for numbers, say how they count with --codes {', '.join(NUMBERINGS)}."
        )
    return stage


def _edf_spans(path: Path) -> list[Span]:
    try:
        annotations = edf.read_notes(path)
    except (SourceError, OSError, ValueError) as error:
        raise UsageError(
            f"Cannot read the hypnogram {path} as EDF+. Check the path, or export it again."
        ) from error
    return [
        Span(onset_s, duration_s or EPOCH_S, _stage(text, "rk", str(path)))
        for onset_s, duration_s, text in annotations
        if re.match(r"(?i)sleep.?stage|(w|n[1-4]|r|rem|wake)$", text)
    ]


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
    return [Span(onset_s, length_s, _stage(code, "rk", source)) for onset_s, length_s, code in found]


def _visbrain_spans(text: str, source: str) -> list[Span]:
    """Visbrain writes each stage with the second at which it ends, below headers that start with a star."""
    rows = [re.split(r"[\s;,|]+", line.strip(), maxsplit=1) for line in text.replace('"', "").split("\n")]
    rows = [row for row in rows if row[0] and not re.match(r"(?i)\*|stage$", row[0])]
    ends = [row[-1].strip(";,| \t") for row in rows]
    stages = [_stage(row[0], "aasm", source) for row in rows]
    # Each end is the next onset. The last gets a stand-in stage, whose span is dropped again.
    table = [{"onset": onset} for onset in ["0", *ends]]
    return _timed_spans(table, "onset", [*stages, UNSCORED], source)[:-1]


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
    return [Span(i * step_s, step_s, _stage(code, "rk", source)) for i, code in enumerate(codes)]


def _refuse_split_numbers(rows: list[list[str]], n_titles: int, source: str) -> None:
    """A decimal comma between commas would shift the cells, so that a fraction passes for a stage."""
    for cells in rows:
        line = ",".join(cells)
        if any(cells[n_titles:]) and "." not in line and re.search(r"\d,\d", line):
            raise UsageError(
                f"{source} has more commas than columns in {line[:30]!r}, and it cannot be told "
                "which are decimal. Save it with decimal points, or semicolons between columns."
            )


def _stage_table(text: str, source: str) -> list[dict[str, str]]:
    """Each row's cells by their titles in lower case. Text with no title "stage" has one code a line."""
    for delimiter in (*DELIMITERS, " "):
        rows = [row for row in rows_of(text, delimiter) if any(row)]
        for number, row in enumerate(rows[:10]):  # The titles may follow a few lines of remarks.
            titles = [cell.lower() for cell in row]
            # With spaces between the cells, "Sleep stage W" must not pass for a row of titles.
            if "stage" in titles and (delimiter != " " or any(map(_ONSET_TITLE.match, titles))):
                body = rows[number + 1 :]
                if delimiter == ",":
                    _refuse_split_numbers(body, len(titles), source)
                return [dict(zip(titles, cells, strict=False)) for cells in body]
    lines = [line.strip(DELIMITERS + ' "') for line in text.split("\n")]
    return [{"stage": line} for line in lines if line and not line.startswith(("[", "#"))]


def _column(table: list[dict[str, str]], pattern: str) -> str | None:
    """The first title that starts with this pattern."""
    titles = table[0] if table else {}
    return next((title for title in titles if re.match(pattern, title)), None)


def text_spans(
    text: str, source: str, duration_s: float, numbering: str, warn: Callable[[str], None]
) -> list[Span]:
    """The stages of a hypnogram in any of the text formats. `source` names it in messages.

    `numbering` is a key of `NUMBERINGS`, or empty if the user gave none. Where the text has no times, the
    length of a stage is inferred from the recording's `duration_s`.
    """
    text = as_typed(text)
    if text.lstrip().startswith("<"):
        return _xml_spans(text, source)
    if start := re.search(r'(?im)^[ "]*\*duration_sec|\A\s*"?stage[\t ]+duration *$', text):
        return _visbrain_spans(text[start.start() :], source)
    if re.search(r'(?im)^[ "]*(time_base|epoch_list)\b', text):
        return _elan_spans(text, source, warn)
    if not numbering and text.lstrip().lower().startswith("[hypnogram]"):
        numbering = "dreams"
    table = _stage_table(text, source)
    codes = [row.get("stage", "") for row in table]
    stages = [_stage(code, numbering or "aasm", source) for code in codes]
    if not numbering and any(code[:1].isdigit() for code in codes):
        warn(
            f"The numbers in {source} are read as 0 W, 1 N1, 2 N2, 3 N3, 4 REM. "
            "If they are not, give --codes."
        )
    onset_column = _column(table, _ONSET_TITLE.pattern)
    if onset_column:
        return _timed_spans(table, onset_column, stages, source)
    for step_s in STEPS_S:
        if abs(len(stages) * step_s - duration_s) <= END_TOLERANCE_S:
            return [Span(i * step_s, step_s, stage) for i, stage in enumerate(stages)]
    raise UsageError(
        f"{source} does not fit its recording: it has {len(stages)} stages, and "
        f"{duration_s / 60:.1f} minutes make {int(duration_s // EPOCH_S)} epochs of 30 s. "
        "Check that the two belong together."
    )


def _seconds(table: list[dict[str, str]], column: str) -> np.ndarray:
    """A column's numbers, which may have decimal commas."""
    return np.array([float(with_point(row[column])) for row in table])


def _timed_spans(
    table: list[dict[str, str]], onset_column: str, stages: list[int], source: str
) -> list[Span]:
    """The spans of a table with onsets. Without durations, each stage lasts until the next."""
    duration_column = _column(table, "duration")
    try:
        onsets_s = _seconds(table, onset_column)
        if not np.isfinite(onsets_s).all():
            raise ValueError("no time")
        if duration_column:
            durations_s = _seconds(table, duration_column)
        else:
            durations_s = np.diff(onsets_s, append=onsets_s[-1] + EPOCH_S)
        if not ((onsets_s >= 0) & (durations_s >= 0) & (onsets_s + durations_s < MAX_TIME_S)).all():
            raise ValueError("an impossible time")
    except (KeyError, ValueError) as error:
        raise UsageError(
            f"The times in {source} must be seconds from the recording's start, in order."
        ) from error
    return [Span(*fields) for fields in zip(onsets_s, durations_s, stages, strict=True)]


def _aligned_edf_spans(
    path: Path, signal_start: datetime | None, duration_s: float, warn: Callable[[str], None]
) -> list[Span]:
    """The spans from the signal's start. An EDF+ file counts from its own, which need not be the same."""
    spans = _edf_spans(path)
    own_start = edf.start_of(path)
    if not own_start or not signal_start or not spans:
        return spans
    late_s = (own_start - signal_start.replace(microsecond=0)).total_seconds()
    if abs(late_s) > duration_s:  # A date may have been made anonymous, so only the time of day is compared.
        late_s = (late_s + DAY_S / 2) % DAY_S - DAY_S / 2
    if not late_s:
        return spans
    if not -max(span.end_s for span in spans) < late_s < duration_s:
        raise UsageError(
            f"{path} starts at {own_start:%H:%M:%S} and its recording at {signal_start:%H:%M:%S}, "
            "so they do not overlap. Check that the two belong together, or correct the hypnogram's start."
        )
    warn(
        f"{path.name} starts {abs(late_s):.0f} s {'after' if late_s > 0 else 'before'} its recording, "
        "and its stages are moved to fit."
    )
    return [Span(span.onset_s + late_s, span.duration_s, span.stage) for span in spans]


def read_hypnogram(
    path: Path, duration_s: float, numbering: str, warn: Callable[[str], None], start: datetime | None = None
) -> np.ndarray:
    """(epochs,): the commonest stage in each 30 s of a recording with this duration and start.

    A stage is an index into `STAGES`, or `UNSCORED`. `numbering` is as for `text_spans`.
    """
    data = read_bytes(path, MAX_BYTES)
    if edf.is_edf(data[:256]) or path.suffix.lower() == ".edf":
        spans = _aligned_edf_spans(path, start, duration_s, warn)
    else:
        spans = text_spans(decode(data), str(path), duration_s, numbering, warn)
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
