"""Standard output holds results, as events or as sentences. Standard error holds everything else."""

import sys
from collections.abc import Collection, Iterable, Sequence

from assist.events import Event, warning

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
    fields = event.fields
    match event.kind:
        case "selection" | "practice":
            cell = f" (row {fields['row']}, column {fields['column']})" if "row" in fields else ""
            verb = "Selected" if event.kind == "selection" else "Practised"
            return f"{verb}: {fields['item']}{cell}, confidence {fields['confidence']:.3f}"
        case "votes":
            tally = ", ".join(
                f"{vote['name']} {vote['votes']}/{vote['cues']}"
                + (f" ({vote['strength']:g})" if "strength" in vote else "")
                for vote in fields["votes"]
            )
            return f"Votes: {tally}" + (
                "" if fields["decided"] else "\nNothing selected: no item clearly leads."
            )
        case "message":
            return f"Said: {fields['text']}"
        case "answered":
            return "The alarm was answered."
        case "blink":
            return f"Blink of {fields['amplitude_uv']:.0f} µV, {1000 * fields['width_s']:.0f} ms wide"
        case _:
            return f"{event.kind.capitalize()}: " + "; ".join(
                str(value) for value in fields.values() if value
            )


class Console:
    def __init__(self, as_json: bool, kinds: Collection[str] = USUAL) -> None:
        self.as_json = as_json
        self._kinds = kinds

    def __call__(self, event: Event) -> None:
        if event.kind == "warning":
            say(f"Warning: {event['message']}")
        if self.as_json:
            print(event.to_json(), flush=True)
        elif event.kind in self._kinds:
            wipe = "\x1b[2K" if sys.stdout.isatty() and sys.platform != "win32" else ""
            when = "" if event.time_s is None else f"{event.time_s:8.2f} s  "
            print(wipe + when + printable(_sentence(event)), flush=True)

    def warn(self, *messages: str) -> None:
        for message in messages:
            self(warning(message))

    def result(self, text: str, events: Iterable[Event] = ()) -> None:
        """A result in both its forms."""
        if self.as_json:
            for event in events:
                self(event)
            say(text)
        else:
            print(printable(text), flush=True)
