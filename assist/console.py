"""Standard output holds results, as events or as sentences. Standard error holds everything else."""

import sys
from collections.abc import Collection, Iterable, Sequence

from assist.events import (
    Answered,
    BlinkFound,
    Event,
    Message,
    Paused,
    Practice,
    Selection,
    Timed,
    Votes,
    Warned,
)

USUAL = (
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
)


def printable(text: str) -> str:
    """Labels come from files, and must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def table(rows: Sequence[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _sentence(event: Event) -> str:
    match event:
        case Selection():
            cell = f" (row {event.row}, column {event.column})" if event.row else ""
            verb = "Practised" if isinstance(event, Practice) else "Selected"
            return f"{verb}: {event.item}{cell}, confidence {event.confidence:.3f}"
        case Votes():
            tally = ", ".join(
                f"{vote['name']} {vote['votes']}/{vote['cues']}"
                + (f" ({vote['strength']:g})" if "strength" in vote else "")
                for vote in event.votes
            )
            return f"Votes: {tally}" + ("" if event.decided else "\nNothing selected: no item clearly leads.")
        case Message():
            return f"Said: {event.text}"
        case Answered():
            return "The alarm was answered."
        case Paused():
            minutes = event.duration_s / 60
            return (
                f"Alarms are paused for {minutes:g} minutes; calls are not."
                if minutes
                else "Alarms are on again."
            )
        case BlinkFound():
            return f"Blink of {event.amplitude_uv:.0f} µV, {1000 * event.width_s:.0f} ms wide"
        case _:
            values = (value for name, value in vars(event).items() if value and name != "time_s")
            return f"{event.kind.capitalize()}: " + "; ".join(map(str, values))


class Console:
    def __init__(self, as_json: bool, kinds: Collection[str] = USUAL) -> None:
        self.as_json = as_json
        self._kinds = kinds

    def __call__(self, event: Event) -> None:
        if isinstance(event, Warned):
            say(f"Warning: {event.message}")
        if self.as_json:
            print(event.to_json(), flush=True)
        elif event.kind in self._kinds:
            wipe = "\x1b[2K" if sys.stdout.isatty() and sys.platform != "win32" else ""
            when = f"{event.time_s:8.2f} s  " if isinstance(event, Timed) else ""
            print(wipe + when + printable(_sentence(event)), flush=True)

    def warn(self, *messages: str) -> None:
        for message in messages:
            self(Warned(message))

    def result(self, text: str, events: Iterable[Event] = ()) -> None:
        """A result in both its forms."""
        if self.as_json:
            for event in events:
                self(event)
            say(text)
        else:
            print(printable(text), flush=True)
