"""Sorts out what would betray private writing, before the session passes anything on.

A keyboard's offers and odds tell what has been spelt, so whole rounds are concealed, and not only their
selections. The engine goes on learning from them, and a checkpoint then brings a replay back into step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from assist.conversation.conversation import Conversation
from assist.conversation.orders import Conceal, Output, Submitted
from assist.engine.inputs import OF_A_CHOICE
from assist.events import CueShown, Selection, Votes, Warned

_QUOTING_CAUSES = ("unspeakable", "voice_failed", "no_prediction")  # Such a warning may quote what was said.


@dataclass(frozen=True)
class Concealed:
    """This must reach neither the guardian nor a recording."""

    output: Output


class Veil:
    """Stands between a conversation and its driver."""

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation
        self._is_wanted = False
        self.is_down = False

    def take(self) -> Iterator[Output | Concealed]:
        """All that the conversation has asked for since the last call."""
        conversation = self._conversation
        for output in conversation.take():
            if isinstance(output, Conceal):
                self._is_wanted = output.is_on
                self.is_down |= output.is_on
            yield _veiled(output) if self.is_down else output
        # Amid a call there is no checkpoint, so the veil stays down a little longer.
        if self.is_down and not self._is_wanted and (checkpoint := conversation.engine.checkpoint()):
            self.is_down = False
            conversation.submit(checkpoint)
            yield from self.take()


def _veiled(output: Output) -> Output | Concealed:
    """The conversation gives a message or an undo only if it may leave the room, as an answer does."""
    match output:
        case CueShown() | Votes() | Selection():
            return Concealed(output)
        case Submitted() if isinstance(output.item, OF_A_CHOICE):
            return Concealed(output)
        case Warned() if output.cause in _QUOTING_CAUSES:
            return replace(output, message=f"Trouble ({output.cause}) came up during private writing.")
        case _:
            return output
