"""The errors that this package raises."""


class BoardError(Exception):
    """A board or language cannot be used. The message names the cause and what to do."""

    def __init__(self, message: str, *, cause: str = "", facts: dict[str, object] | None = None) -> None:
        """`cause` is a key of [problems] in the language files, and `facts` fill its placeholders."""
        super().__init__(message)
        self.cause = cause
        self.facts = facts or {}


class ScreenError(Exception):
    """The window cannot be opened."""
