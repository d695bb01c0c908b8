"""What a selection leads to."""

from dataclasses import dataclass, field

from stimulus.boards.board import Item


@dataclass
class Reply:
    """What a selection leads to."""

    item: Item
    say: str = ""
    commands: list[str] = field(default_factory=list)  # those that the session carries out
    action: str = ""  # its name in the profile
    question: str = ""  # the carer's, which this answers
    undone: str = ""  # the item taken back
    forget: int = 0  # how many selections must teach nothing
    quiet: bool = False  # a letter, which needs no screen of its own
    written_in: str = ""  # the language of the words that Speak says

    @property
    def language(self) -> str:
        """The language of `say`, or nothing if it is the patient's own."""
        return "" if self.undone else self.item.language or self.written_in

    @property
    def sound(self) -> bytes:
        """The recording that stands for `say`, if there is one."""
        return self.item.sound if self.say and self.say == self.item.say else b""
