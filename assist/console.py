"""Standard output holds results, as events or as sentences. Standard error holds everything else."""

import io
import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import partial
from typing import TextIO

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
from assist.outbox import Outbox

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


def can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


def ask_which_stream(summaries: Sequence[str]) -> int | None:
    """The position of the one that whoever is at the terminal chooses, if anyone does."""
    if not can_ask():
        return None
    for number, summary in enumerate(summaries, 1):
        say(f"  {number}. {summary}")
    say("Several streams are here. Type the number of the patient's EEG, then Enter:")
    numbers = [str(number) for number in range(1, len(summaries) + 1)]
    answer = sys.stdin.readline().strip()
    return numbers.index(answer) if answer in numbers else None


class Relay(io.TextIOBase):
    """Stands in for a standard stream, and hands on each line in one piece."""

    def __init__(self, send: Callable[[str], None], in_terminal: bool) -> None:
        self._send, self._in_terminal = send, in_terminal
        self._pieces: list[str] = []

    def isatty(self) -> bool:
        return self._in_terminal

    def write(self, text: str) -> int:
        self._pieces.append(text)
        if text.endswith("\n"):
            self.flush()
        return len(text)

    def flush(self) -> None:
        pieces, self._pieces = self._pieces, []
        if pieces:
            self._send("".join(pieces))


def _write_to(stream: TextIO | None, text: str) -> None:
    """Beneath Python's buffer: a thread stuck holding its lock would abort the program at its end."""
    with suppress(OSError, ValueError):  # a closed stream is no reason to stop
        if raw := getattr(buffer := getattr(stream, "buffer", None), "raw", buffer):
            data = text.replace("\n", os.linesep).encode((stream and stream.encoding) or "utf-8", "replace")
            while data:
                data = data[raw.write(data) or 0 :]
        elif stream:
            stream.write(text)


@contextmanager
def never_blocking() -> Iterator[None]:
    """Within it, printing neither waits nor fails, even if the output is closed or nobody reads it."""
    streams = (sys.stdout, sys.stderr)
    outboxes = [Outbox(partial(_write_to, stream)) for stream in streams]
    out, err = (
        Relay(box.put, bool(stream and stream.isatty()))
        for box, stream in zip(outboxes, streams, strict=True)
    )
    try:
        with redirect_stdout(out), redirect_stderr(err):
            yield
    finally:
        for outbox in outboxes:
            outbox.close()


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
