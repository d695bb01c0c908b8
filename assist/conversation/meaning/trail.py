"""Which of the profile's boards is up, and how the patient came to it."""

from dataclasses import dataclass


@dataclass
class Trail:
    """The ids of the boards from home to the one that is up."""

    ids: tuple[str, ...]

    @property
    def board_id(self) -> str:
        """The board that is up."""
        return self.ids[-1]

    def open(self, board_id: str) -> None:
        """Put a board up. One that is on the trail already is gone back to."""
        depth = self.ids.index(board_id) if board_id in self.ids else len(self.ids)
        self.ids = (*self.ids[:depth], board_id)

    def home(self) -> None:
        """Put the first board up."""
        self.ids = self.ids[:1]

    def back(self) -> None:
        """Put up the board before this one."""
        self.ids = self.ids[:-1] or self.ids
