"""The refusals that this package raises."""


class SourceError(Exception):
    """A file or stream cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: str, *, cause: str = "", facts: dict[str, object] | None = None) -> None:
        """`cause` is a key of [problems] in the language files, and `facts` fill its placeholders."""
        super().__init__(message)
        self.cause = cause
        self.facts = facts or {}


class DriverHung(SourceError):
    """A headset's driver does not return. Trying again helps only in a new process."""
