"""What of the patient's choices leaves the room, for the phones and the ward. It does no I/O.

A message is spoken aloud, and so is for others. The selections that led to it are not: those of letters would
spell out a draft. So a selection, or its undoing, is shared only if it has said something.
"""

from assist.events import CueShown, Draft, Event, Message, Selection, Undone


class Sharing:
    """Follows one bed's events."""

    def __init__(self) -> None:
        self._selection: Selection | None = None  # The last one, until its message comes.
        self._spoken_items: set[str] = set()

    def of(self, event: Event) -> list[Event]:
        """What may be shared now that this event has come."""
        match event:
            case Selection():
                self._selection = event
                return []
            case Message():
                selection, self._selection = self._selection, None
                self._spoken_items.add(event.item)
                return [selection, event] if selection and selection.item == event.item else [event]
            case Undone():
                return [event] if event.item in self._spoken_items else []
            case CueShown() | Draft():
                return []
            case _:
                return [event]
