"""What of the patient's choices leaves the room, for the phones and the ward. It does no I/O.

A message is spoken aloud, and so is for others. But the selections of letters would spell out a draft. So
while the patient is writing, a selection or its undoing is shared only if it has said something.
"""

from assist.events import CueShown, Draft, Event, Message, Selection, Undone


class Sharing:
    """Follows one bed's events."""

    def __init__(self) -> None:
        self._held: Selection | None = None  # The last that was made while writing, until its message comes.
        self._spoken_items: set[str] = set()

    def of(self, event: Event, is_writing: bool) -> list[Event]:
        """What may be shared now that this event has come."""
        match event:
            case Selection():
                self._held = event if is_writing else None
                return [] if is_writing else [event]
            case Message():
                held, self._held = self._held, None
                self._spoken_items.add(event.item)
                return [held, event] if held and held.item == event.item else [event]
            case Undone() if is_writing and event.item not in self._spoken_items:
                return []
            case CueShown() | Draft():
                return []
            case _:
                return [event]
