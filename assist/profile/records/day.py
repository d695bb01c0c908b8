"""The day's summary: the signal, how choosing went, what came unasked, and whether to calibrate again."""

import json
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from datetime import date, timedelta
from enum import StrEnum
from pathlib import Path
from statistics import median
from typing import Annotated, Any

from pydantic import Field, OnErrorOmit, TypeAdapter

from assist.console import say
from assist.errors import UsageError
from assist.events import (
    Answered,
    Asked,
    CueShown,
    Event,
    Practice,
    Selection,
    Signal,
    State,
    Undone,
    is_patients_call,
)
from assist.outbox import Outbox
from assist.profile.atomic_write import write_atomically
from assist.profile.profile import unused
from assist.profile.records.decline import DeclineWatch
from assist.profile.stored_files import last_erasure_at, read_stored

VERSION = 1
SAVE_EVERY_S = 60.0  # A power cut loses no more of the figures than this.
LONGEST_STEP_S = 5.0  # A longer step of time means that the computer slept, or its clock was set.
IN_A_ROW_S = 45.0  # A choice is timed only if it follows the last so soon, or its beginning is unknown.
ENOUGH_CHOICES = 10  # Fewer are not judged, since one bad choice would tip the balance.
EARLIER_DAYS = 7  # The usual time of a choice is taken from so many days before this one.
SLOWER_TIMES = 1.5  # Choosing is slow if its median is this many times the usual one.
SLOW_S = 12.0  # It is also slow if its median is above this, whatever is usual.
QUICK_LATENCY_S = 0.6  # `SLOW_S` and `IN_A_ROW_S` hold up to this latency, and then grow in proportion.
UNDONE_SHARE = 0.2  # The patient is erring if they undo more than this share of their selections.
LAST_DAY_S = 24 * 3600  # Unasked wakes and calls are counted over so long, so that a night is seen whole.
JUST_ANSWERED_S = 3600.0  # For so long after its answer, the carer can still say that a call was not meant.
FIGURES = ("blinks", "amplitude_uv", "width_s", "latency_s", "spread_s")  # These are kept of each selection.
SWITCH_FIGURES = ("blinks", "latency_s", "spread_s")  # A press has no size or width of the patient's.

# An impossible value in a stored list is left out, so that it does not cost the whole day.
_Duration = OnErrorOmit[Annotated[float, Field(ge=0, allow_inf_nan=False)]]
_Figure = OnErrorOmit[Annotated[float, Field(gt=0, allow_inf_nan=False)]]


class Hint(StrEnum):
    """Why the page suggests a new calibration."""

    NONE = ""
    SLOW = "slow"
    ERRING = "erring"


@dataclass
class Tally:
    """One date's figures, as they are stored."""

    running_s: float = 0.0
    good_s: float = 0.0  # The part of that in which the patient could call.
    selections: int = 0
    undone: int = 0
    choices_s: list[_Duration] = field(default_factory=list)
    # These are times of day, in Unix time. A file of an earlier release has none of them.
    unasked_wakes_at: list[int] = field(default_factory=list)
    calls_at: list[int] = field(default_factory=list)
    unmeant_calls_at: list[int] = field(default_factory=list)  # Those that the carer marked on this date.
    # The figures of the selections, by the names in `FIGURES`.
    figures: dict[str, list[_Figure]] = field(default_factory=dict)

    def add(self, other: "Tally") -> None:
        """Count the figures of another part of the same date in."""
        for name, figure in vars(other).items():
            if name != "figures":
                setattr(self, name, figure + getattr(self, name))
        for name, values in list(other.figures.items()):  # A session may be adding to them.
            self.figures[name] = values + self.figures.get(name, [])


_TALLY = TypeAdapter(Tally)


def read_tally(path: Path, will_write: bool = False) -> Tally:
    """A day's file. One that is missing or damaged has no figures. Raises OSError if the disk is at fault.

    For a reader that `will_write` the file, a damaged one is set aside first.
    """
    data = read_stored(path)
    if data is None:
        return Tally()
    try:
        return _TALLY.validate_python(json.loads(data))
    except (ValueError, RecursionError):
        if will_write:
            aside = path.replace(unused(path.with_suffix(".damaged")))
            say(f"Warning: {path} is damaged. It is set aside as {aside.name}, and its figures start afresh.")
        return Tally()


class Day:
    """Counts into the tally of whatever date the clock shows. A date that returns goes on where it was."""

    def __init__(self, folder: Path | None, by_switch: bool = False) -> None:
        """`folder` is directly in the profile. With none, nothing is kept."""
        self._folder = folder
        self._by_switch = by_switch
        self._decline = DeclineWatch()
        self._writer: Outbox[tuple[Path, bytes]] = Outbox(self._write)
        self._counted: dict[date, Tally] = {}  # These may be newer than their files.
        self._unread: set[date] = set()  # The files of these could not be read, and are not counted in yet.
        self._erased_at = last_erasure_at(folder.parent) if folder else 0.0
        self._unix_s = time.time()
        self._saved_s = self._unix_s
        self._first_cue_s: float | None = None  # Of the choice that is being timed.
        self._just_selected = False
        self._brain_waves = False  # Whether the EEG is that of deep sleep or sedation.
        self._is_wake_unused = False  # The screen has woken, and no selection, call or question has followed.
        self._was_cued = (
            False  # Since the last wake. Private writing tells neither its cues nor its selections.
        )
        self._ringing_calls_at: list[int] = []  # Nobody has answered these yet.
        self._answered_calls_at: list[int] = []  # The last answer ended these.
        self._marked_on: dict[int, date] = {}  # The date in whose tally each mark of those stands.
        self._amended: list[
            date
        ] = []  # A mark was taken from these, which may be over, since they were saved.
        self._answered_unix_s = -math.inf
        self._switch_to(date.fromtimestamp(self._unix_s))

    def pass_time(self, can_call: bool, unix_s: float) -> None:
        """Count the time since the last call. `unix_s` is the time of day, which may step either way."""
        passed_s = min(max(unix_s - self._unix_s, 0.0), LONGEST_STEP_S)
        self._unix_s = unix_s
        self._tally.running_s += passed_s
        if can_call:
            self._tally.good_s += passed_s
        today = date.fromtimestamp(unix_s)
        if today != self._date:
            self._save()
            self._switch_to(today)
        elif abs(unix_s - self._saved_s) > SAVE_EVERY_S:
            self._save()

    def follow(self, event: Event, steady_s: float) -> None:
        """Count an event. `steady_s` is its time in seconds, on a clock that never steps."""
        now_at = math.floor(self._unix_s)
        self._count_unasked_wake(event, now_at)
        if is_patients_call(event.to_dict()):
            self._is_wake_unused = False
            self._tally.calls_at.append(now_at)
            self._ringing_calls_at.append(now_at)
        match event:
            case Answered() if self._ringing_calls_at:
                self._answered_calls_at = self._ringing_calls_at
                self._marked_on = {}
                self._answered_unix_s = self._unix_s
                self._ringing_calls_at = []
            case Signal():
                self._brain_waves = event.cause == "brain_waves"
            # A drowsy patient is slow and errs, which neither the electrodes nor a calibration would mend.
            case Selection() | Undone() if self._brain_waves:
                self._stop_timing()
            case Practice() | State(state="resting"):
                self._stop_timing()
            case CueShown() if self._just_selected:
                self._first_cue_s = steady_s
                self._just_selected = False
            case Selection():
                self._tally.selections += 1
                self._keep_figures(event)
                if (
                    self._first_cue_s is not None
                    and steady_s < self._first_cue_s + IN_A_ROW_S * self._latency_ratio
                ):
                    self._tally.choices_s.append(round(steady_s - self._first_cue_s, 1))
                self._first_cue_s = None
                self._just_selected = True
            case Undone():
                self._tally.undone += 1

    def _count_unasked_wake(self, event: Event, now_at: int) -> None:
        match event:
            case State(state="scanning"):
                # A session begins by scanning, at its time 0, and that is no wake.
                self._is_wake_unused = event.time_s > 0
                self._was_cued = False
            case CueShown():
                self._was_cued = True
            case State() if self._is_wake_unused and self._was_cued:
                self._tally.unasked_wakes_at.append(now_at)
                self._is_wake_unused = False
            case Selection() | Asked():
                self._is_wake_unused = False

    def _stop_timing(self) -> None:
        self._first_cue_s = None
        self._just_selected = False

    def _keep_figures(self, selection: Selection) -> None:
        """A vote has none, and a size of 0 was not measured."""
        names = SWITCH_FIGURES if self._by_switch else FIGURES
        figures = {name: value for name in names if (value := getattr(selection, name))}
        for name, value in figures.items():
            self._tally.figures.setdefault(name, []).append(value)
        if not self._by_switch:
            self._decline.follow(figures, self._unix_s)

    @property
    def _latency_ratio(self) -> float:
        """How many times as long as a quick patient this one takes to answer today."""
        return max(median(self._tally.figures.get("latency_s") or [0]) / QUICK_LATENCY_S, 1)

    @property
    def tallies(self) -> dict[date, Tally]:
        """The dates that were counted here, whether or not they are stored."""
        return dict(self._counted)

    def mark(self, call_at: int, is_unmeant: bool) -> None:
        """The carer says that one of the calls just answered was not meant, or takes that back."""
        if call_at not in self._markable_calls_at():
            raise UsageError("That call can no longer be marked.", cause="call_unmarkable")
        if is_unmeant and call_at not in self._marked_on:
            self._marked_on[call_at] = self._date
            self._tally.unmeant_calls_at.append(call_at)
        elif not is_unmeant and call_at in self._marked_on:
            day = self._marked_on.pop(call_at)
            self._counted[day].unmeant_calls_at.remove(call_at)
            self._amended.append(day)
        # The page's server calls this from its own thread, so the saving is left to the next `pass_time`.
        self._saved_s = -math.inf

    def summary(self, entries: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """All that the page shows of the day, given the entries of its history."""
        tally = self._tally
        todays = [entry for entry in entries if entry["at"] >= midnight_at(self._unix_s)]
        return {
            "said": sum(entry["event"] == "message" for entry in todays),
            "calls": _calls(todays),
            "good_s": tally.good_s,
            "running_s": tally.running_s,
            "choice_s": median(tally.choices_s) if tally.choices_s else None,
            "hint": self._hint(),
            "decline": self._decline.notices(self._unix_s),
            "last_day": self._last_day(),
            "markable": [{"at": at, "is_unmeant": at in self._marked_on} for at in self._markable_calls_at()],
        }

    def close(self) -> None:
        """Save the figures."""
        self._save()
        self._writer.close()

    def _markable_calls_at(self) -> list[int]:
        is_just_answered = self._unix_s < self._answered_unix_s + JUST_ANSWERED_S
        return self._answered_calls_at if is_just_answered else []

    def _last_day(self) -> dict[str, int]:
        """The counts of the last 24 hours."""
        tallies = [self._tally, *self._earlier]

        def count(times_at: list[int]) -> int:
            return sum(self._unix_s - LAST_DAY_S < at <= self._unix_s for at in times_at)

        return {
            "unasked_wakes": sum(count(tally.unasked_wakes_at) for tally in tallies),
            "calls": sum(count(tally.calls_at) for tally in tallies),
            "unmeant_calls": sum(count(tally.unmeant_calls_at) for tally in tallies),
        }

    def _hint(self) -> Hint:
        tally = self._tally
        if tally.selections >= ENOUGH_CHOICES and tally.undone > UNDONE_SHARE * tally.selections:
            return Hint.ERRING
        limit_s = SLOW_S * self._latency_ratio
        earlier_choices_s = [choice_s for earlier in self._earlier for choice_s in earlier.choices_s]
        if len(earlier_choices_s) >= ENOUGH_CHOICES:
            limit_s = min(SLOWER_TIMES * median(earlier_choices_s), limit_s)
        if len(tally.choices_s) >= ENOUGH_CHOICES and median(tally.choices_s) > limit_s:
            return Hint.SLOW
        return Hint.NONE

    def _switch_to(self, day: date) -> None:
        """Count into this date from now on: at the start, at midnight, or after a step of the clock."""
        self._date = day
        self._tally = self._tally_of(day)
        self._counted[day] = self._tally
        self._earlier = [self._tally_of(day - timedelta(days=ago)) for ago in range(1, EARLIER_DAYS + 1)]

    def _tally_of(self, day: date) -> Tally:
        if day in self._counted:
            return self._counted[day]
        self._unread.add(day)
        return self._read(day)

    def _read(self, day: date) -> Tally:
        """The stored figures, if any can be had. The date stays unread only if the disk is at fault."""
        try:
            tally = read_tally(self._folder / f"{day}.day.json", will_write=True) if self._folder else Tally()
        except OSError:
            return Tally()
        self._unread.discard(day)
        return tally

    def _save(self) -> None:
        self._saved_s = self._unix_s
        if not self._folder:
            return
        erased_at = last_erasure_at(self._folder.parent)
        if erased_at != self._erased_at:
            self._erased_at = erased_at
            self._counted.clear()
            self._answered_calls_at = []
            self._amended = []
            self._switch_to(self._date)
            return
        if self._date in self._unread:
            self._tally.add(self._read(self._date))
        self._write_tally(self._date)
        while self._amended:
            self._write_tally(self._amended.pop())

    def _write_tally(self, day: date) -> None:
        if self._folder and day not in self._unread:
            data = json.dumps({"version": VERSION, **asdict(self._counted[day])}).encode()
            self._writer.put((self._folder / f"{day}.day.json", data))

    @staticmethod
    def _write(file: tuple[Path, bytes]) -> None:
        path, data = file
        with suppress(OSError):  # The recorder reports a full disk.
            path.parent.mkdir(mode=0o700, exist_ok=True)
            write_atomically(path, data)


def midnight_at(unix_s: float) -> float:
    """When the date of this time began, in Unix time."""
    return time.mktime(date.fromtimestamp(unix_s).timetuple())


def _calls(entries: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """When the patient called, and how long each waited."""
    calls: list[dict[str, Any]] = []
    for entry in entries:
        if is_patients_call(entry):
            calls.append({"at": entry["at"], "waited_s": None})
        elif entry["event"] == "answered":
            for call in calls:
                if call["waited_s"] is None:
                    call["waited_s"] = round(entry["at"] - call["at"])
    return calls
