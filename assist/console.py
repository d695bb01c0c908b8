"""Standard output holds results, as events or as sentences. Standard error holds everything else."""

import sys
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from assist.events import (
    Alarm,
    Answered,
    Asked,
    BlinkFound,
    Event,
    Forgotten,
    Message,
    Paused,
    Practice,
    PrivacySet,
    Selection,
    Timed,
    Votes,
    Warned,
)

# These kinds of event are printed as sentences. Cues and blinks would drown them.
USUAL_KINDS = (
    "selection",
    "practice",
    "votes",
    "message",
    "prompt",
    "signal",
    "state",
    "alarm",
    "answered",
    "paused",
    "undo",
    "question",
    "unanswered",
    "privacy",
    "forget",
)
# These tell how the program is running, and nothing of what the patient chose, spelt or was asked.
DISCREET_KINDS = ("signal", "state", "alarm", "answered", "paused")
_WIPE_LINE = "\x1b[2K"  # This clears the line on which a terminal screen shows its cue.


def printable(text: str) -> str:
    """The text with no control characters. Labels come from files, and must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def say(message: str) -> None:
    """Print a message that is no result, on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[object]]) -> str:
    """The rows as lines of text, with their columns aligned on the left."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _tally_of(vote: dict[str, Any]) -> str:
    strength = f" ({vote['strength']:g})" if "strength" in vote else ""
    return f"{vote['name']} {vote['votes']}/{vote['cues']}{strength}"


def _sentence(event: Event) -> str:
    match event:
        case Selection():
            cell = f" (row {event.row}, column {event.column})" if event.row else ""
            verb = "Practised" if isinstance(event, Practice) else "Selected"
            return f"{verb}: {event.item}{cell}, confidence {event.confidence:.3f}"
        case Votes():
            tally = "Votes: " + ", ".join(map(_tally_of, event.votes))
            return tally if event.decided else f"{tally}\nNothing selected: no item clearly leads."
        case Message():
            return f"Said: {event.text}"
        case Asked() if event.choices:
            return f"Question: {event.text} ({' / '.join(event.choices)})"
        case Asked():
            return f"Question: {event.text}"
        case PrivacySet():
            drafts = "are" if event.shows_drafts and not event.private else "are not"
            return f"Private mode is {'on' if event.private else 'off'}. Phones {drafts} shown drafts."
        case Forgotten():
            return "The last message is forgotten."
        case Answered():
            return "The alarm was answered."
        case Paused() if event.duration_s:
            return f"Alarms are paused for {event.duration_s / 60:g} minutes; calls are not."
        case Paused():
            return "Alarms are on again."
        case Warned():
            return f"Warning: {event.message}"
        case BlinkFound():
            return f"Blink of {event.amplitude_uv:.0f} µV, {1000 * event.width_s:.0f} ms wide"
        case _:
            values = (value for name, value in vars(event).items() if value and name != "time_s")
            return f"{event.kind.capitalize()}: " + "; ".join(map(str, values))


class Console:
    """Call it with an event to print it: any as JSON, or those of the given `kinds` as sentences."""

    def __init__(self, as_json: bool, kinds: Collection[str] = USUAL_KINDS, discreet: bool = False) -> None:
        """`discreet` is for output that a system may keep. Only JSON, which a program asks for, stays whole.

        A warning or an alarm's detail may quote a board or a password, so their text is left out too.
        """
        self.as_json = as_json
        self.discreet = discreet
        self._kinds = DISCREET_KINDS if discreet else kinds

    def __call__(self, event: Event) -> None:
        if isinstance(event, Warned):
            say("Warning: See the carer's page." if self.discreet else f"Warning: {event.message}")
        if self.as_json:
            print(event.to_json(), flush=True)
        elif event.kind in self._kinds:
            if self.discreet and isinstance(event, Alarm):
                event = replace(event, detail=None)
            wipe = _WIPE_LINE if sys.stdout.isatty() and sys.platform != "win32" else ""
            when = f"{event.time_s:8.2f} s  " if isinstance(event, Timed) else ""
            print(wipe + when + printable(_sentence(event)), flush=True)

    def warn(self, *messages: str, cause: str | None = None) -> None:
        """Print each on standard error, and with --json as an event too."""
        for message in messages:
            self(Warned(message, cause=cause))

    def result(self, text: str, events: Iterable[Event] = ()) -> None:
        """Print a result: as `text`, or with --json as `events`, when the text goes to standard error."""
        if self.as_json:
            for event in events:
                self(event)
            say(text)
        else:
            print(printable(text), flush=True)
