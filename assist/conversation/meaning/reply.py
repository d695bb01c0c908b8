"""What a selection leads to."""

from dataclasses import dataclass, field

from assist.conversation.orders import Forget, MarkRead, Post
from stimulus.boards.board import Item


@dataclass
class Reply:
    """All that the session is to do for one selection of `item`."""

    item: Item
    say: str = ""
    commands: list[str] = field(default_factory=list)  # those that the session carries out
    action: str = ""  # its name in the profile
    question: str = ""  # the carer's, which this answers
    undone: str = ""  # the item taken back
    forget: int = 0  # how many selections must teach nothing
    quiet: bool = False  # a key, which needs no screen of its own
    written_in: str = ""  # the language of the words that Speak says
    spelt: str = ""  # what the speller has learnt from it
    disclosed: str = ""  # the beginning of a private message, if that was written before it went private
    times_said: int = 1  # with other messages between
    is_private: bool = False  # `say` is for the room alone
    is_final: bool = False  # Undo cannot reach it, nor anything before it
    orders: list[Post | MarkRead | Forget] = field(default_factory=list)

    @property
    def language(self) -> str:
        """The language of `say`, or nothing if it is the patient's own."""
        return "" if self.undone else self.item.language or self.written_in

    @property
    def sound(self) -> bytes:
        """The recording that stands for `say`, if there is one."""
        return self.item.sound if self.say and self.say == self.item.say else b""
