"""Hypnograms that are tables, or one code a line: which column has the stages, and when each begins."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from acquisition.files.tables.fields import with_point
from assist.errors import UsageError
from assist.study.reading.file_lists import DELIMITERS, rows_of
from assist.study.sleep.stage_codes import Span, is_stage_name, spans_among, stages_of, until_next
from models.sleep.night import EPOCH_S

MAX_TIME_S = 1e9  # A time beyond this, or one that is no number, means that the file is damaged.
END_TOLERANCE_S = 2 * EPOCH_S  # Scorers round differently, so a hypnogram may end this far from its signal.
STEPS_S = (EPOCH_S, 5, 1)  # A list of codes without times has one code for each of one of these.
DAY_S = 86400
CLOCK = re.compile(r"(?i)(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\b)?")
_STAGE_TITLE = re.compile(r"(sleep[ _-]?)?stages?( ?(name|label|code))?$|hypno(gram)?$|scor(e|ing)$")
_EVENT_TITLE = re.compile(r"(description|annotation|event|trial[ _]type|label|value)s?$")
_ONSET_TITLE = re.compile(r"(epoch[ _]?)?(onset|start|begin|time|elapsed|sec)")
_UNITS_S = {"ms|msec|millisecond": 0.001, "min|minute": 60, "h|hr|hour": 3600}

Columns = dict[str, list[str]]  # the cells, by their title in lower case


@dataclass(frozen=True)
class Scoring:
    """What a hypnogram is read against."""

    source: str  # its name in messages
    duration_s: float  # of its recording
    start: datetime | None  # of its recording
    numbering: str  # a key of `NUMBERINGS`, or empty if the user gave none
    warn: Callable[[str], None]


def clock_s(found: re.Match[str]) -> float:
    """The seconds from midnight to a match of `CLOCK`."""
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return hours * 3600 + int(found[2]) * 60 + float((found[3] or "0").replace(",", "."))


def after_start_s(time_of_day_s: float, start: datetime) -> float:
    """How long after `start` this time of day is, on the day that is nearest."""
    start_s = start.hour * 3600 + start.minute * 60 + start.second
    return (time_of_day_s - start_s + DAY_S / 2) % DAY_S - DAY_S / 2


def _refuse_split_numbers(rows: list[list[str]], n_titles: int, source: str) -> None:
    """A decimal comma between commas would shift the cells, so that a fraction passes for a stage."""
    for cells in rows:
        line = ",".join(cells)
        if any(cells[n_titles:]) and "." not in line and re.search(r"\d,\d", line):
            raise UsageError(
                f"{source} has more commas than columns in {line[:30]!r}, and it cannot be told "
                "which are decimal. Save it with decimal points, or semicolons between columns."
            )


def _columns(text: str, source: str) -> Columns:
    """Text with no title for stages or events has one code a line."""
    for delimiter in (*DELIMITERS, " "):
        rows = [row for row in rows_of(text, delimiter) if any(row)]
        for number, row in enumerate(rows[:30]):  # The titles may follow some lines of remarks.
            titles = [cell.lower() for cell in row]
            is_timed = any(_ONSET_TITLE.match(title) or title == "epoch" for title in titles)
            # With spaces between the cells, "Sleep stage W" must not pass for a row of titles.
            has_stages = any(map(_STAGE_TITLE.match, titles)) and (delimiter != " " or is_timed)
            is_title_row = has_stages or (is_timed and any(map(_EVENT_TITLE.match, titles)))
            body = rows[number + 1 :]
            if is_title_row and body and (len(list(filter(None, row))) > 1 or _is_one_column(body)):
                if delimiter == ",":
                    _refuse_split_numbers(body, len(titles), source)
                return {title: [_cell(cells, i) for cells in body] for i, title in enumerate(titles)}
    lines = [line.strip(DELIMITERS + ' "') for line in text.split("\n")]
    return {"stage": [line for line in lines if line and not line.startswith(("[", "#"))]}


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _is_one_column(body: list[list[str]]) -> bool:
    """Whether a lone word above these rows is their title, and not the heading of a wider table."""
    return not re.search(r"(?i)[a-z].*[,;\t|].*\w", ",".join(body[0]))


def _stage_title(columns: Columns) -> str:
    """A column of names comes before one of numbers, which YASA writes beside it."""
    titles = [title for pattern in (_STAGE_TITLE, _EVENT_TITLE) for title in columns if pattern.match(title)]
    return next((title for title in titles if any(map(is_stage_name, set(columns[title])))), titles[0])


def numbers(cells: Sequence[str]) -> np.ndarray:
    """The cells' numbers, which may have decimal commas. Raises ValueError if one is none."""
    values = np.array([float(with_point(cell)) for cell in cells])
    if not (np.abs(values) < MAX_TIME_S).all():
        raise ValueError("no time")
    return values


def _seconds(title: str, cells: Sequence[str]) -> np.ndarray:
    """A column of numbers, in the unit that its title names."""
    for names, unit_s in _UNITS_S.items():
        if re.search(rf"(?<![a-z])({names})s?(?![a-z])", title):
            return numbers(cells) * unit_s
    if re.search("sample|point", title):
        raise ValueError("no seconds")
    return numbers(cells)


def _clock_onsets_s(cells: Sequence[str], scoring: Scoring) -> np.ndarray:
    """Times such as 23:10:30, which are times of day or count from the recording's start."""
    found = [CLOCK.search(cell) for cell in cells]
    if not all(each and each[3] for each in found):
        raise ValueError("no hours, minutes and seconds")
    times_s = np.unwrap([clock_s(each) for each in found if each], period=DAY_S)
    passed_s = times_s - times_s[0]
    firsts_s = {times_s[0]} if all(map(CLOCK.fullmatch, cells)) else set()
    if scoring.start:
        firsts_s.add(after_start_s(times_s[0], scoring.start))
    latest_s = scoring.duration_s + END_TOLERANCE_S - passed_s[-1]
    fitting_s = [first_s for first_s in firsts_s if -passed_s[-1] <= first_s < latest_s]
    if len(fitting_s) != 1:
        start = f"starts at {scoring.start:%H:%M:%S}" if scoring.start else "does not say when it starts"
        raise UsageError(
            f"{scoring.source} starts at {cells[0][:30]}, and its recording {start}, so it cannot be told "
            "where the stages belong. Give a column onset_s, of seconds from the recording's start."
        )
    return passed_s + fitting_s[0]


def _step_s(n_steps: int, duration_s: float) -> int | None:
    """The length of a step, if so many of them fill the recording."""
    return next((step_s for step_s in STEPS_S if abs(n_steps * step_s - duration_s) <= END_TOLERANCE_S), None)


def _counted(cells: Sequence[str], scoring: Scoring) -> tuple[np.ndarray, int]:
    """The onsets and the length of numbered epochs. Scorers count from 1, and a list with a 0 from 0."""
    counts = numbers(cells)
    if (counts % 1).any() or (np.diff(counts) <= 0).any():
        raise ValueError("no count")
    step_s = _step_s(int(counts[-1]), scoring.duration_s) or EPOCH_S
    if counts[0] > 1:
        scoring.warn(f"{scoring.source} starts at epoch {counts[0]:.0f}. The recording's first is epoch 1.")
    return (counts - min(counts[0], 1)) * step_s, step_s


def _rises(cells: Sequence[str]) -> bool:
    """Whether a column looks like times or a count, whatever its title."""
    try:
        return len(cells) > 2 and bool((np.diff(numbers(cells)) > 0).all())
    except ValueError:
        return all(map(CLOCK.search, cells))


def _onsets_s(columns: Columns, n_rows: int, scoring: Scoring) -> tuple[np.ndarray, int | None]:
    """Each row's onset, and how long a row lasts if all last alike. `columns` are without the stages'."""
    timed = [title for title in columns if _ONSET_TITLE.match(title)]
    for title in timed:
        if not CLOCK.search(columns[title][0]):
            return _seconds(title, columns[title]), None
    counted = [title for title in columns if re.fullmatch(r"(epoch|page)s?[\W_]*(n\w*|index|id)?\W*", title)]
    rising = [title for title in columns if _rises(columns[title])]
    clocks = [title for title in (*timed, *rising) if CLOCK.search(columns[title][0])]
    if clocks and (scoring.start or not counted):
        return _clock_onsets_s(columns[clocks[0]], scoring), None
    if counted:
        return _counted(columns[counted[0]], scoring)
    for title in rising:
        if columns[title] not in ([str(row + first) for row in range(n_rows)] for first in (0, 1)):
            raise UsageError(
                f"It cannot be told what the column {title[:30]!r} of {scoring.source} counts. "
                "Name it onset_s if it has seconds, or epoch if it has the epochs' numbers."
            )
    step_s = _step_s(n_rows, scoring.duration_s)
    if not step_s:
        raise UsageError(
            f"{scoring.source} does not fit its recording: it has {n_rows} stages, and "
            f"{scoring.duration_s / 60:.1f} minutes make {int(scoring.duration_s // EPOCH_S)} epochs of "
            "30 s. Check that the two belong together."
        )
    return np.arange(n_rows) * step_s, step_s


def _durations_s(columns: Columns, onsets_s: np.ndarray) -> np.ndarray | None:
    """From a column of durations or of ends, if there is one."""
    for title, cells in columns.items():
        if title.startswith("duration"):
            return _seconds(title, ["0" if cell in ("", "n/a") else cell for cell in cells])
        if re.match("end|stop|offset", title) and not CLOCK.search(cells[0]):
            return _seconds(title, cells) - onsets_s
    return None


def bad_times(source: str) -> UsageError:
    """The error to raise for times that make no sense."""
    return UsageError(f"The times in {source} must be seconds from the recording's start, in order.")


def table_spans(text: str, scoring: Scoring) -> list[Span]:
    """The stages of a table. Where it has no times, their length is inferred from the recording's."""
    columns = _columns(text, scoring.source)
    title = _stage_title(columns)
    codes = columns.pop(title)
    has_events = not _STAGE_TITLE.match(title)
    stages = [] if has_events else stages_of(codes, scoring.numbering, scoring.source)
    if not codes:
        return []
    try:
        onsets_s, step_s = _onsets_s(columns, len(codes), scoring)
        durations_s = _durations_s(columns, onsets_s)
    except ValueError as error:
        raise bad_times(scoring.source) from error
    if durations_s is None:
        if (np.diff(onsets_s) < 0).any():
            raise bad_times(scoring.source)
        durations_s = np.full(len(codes), step_s or 0)
    if not has_events:
        durations_s = np.where(durations_s, durations_s, until_next(onsets_s, codes))
    if (durations_s < 0).any():
        raise bad_times(scoring.source)
    if has_events:
        notes = list(zip(onsets_s, durations_s, codes, strict=True))
        return spans_among(notes, scoring.numbering, scoring.source, scoring.warn)
    return list(map(Span, onsets_s, durations_s, stages))
